"""Fast LZW: Unix .Z files, the streams inside GIF, TIFF and PDF, and the .lzw format.

The interface is that of the gzip and lzma modules:

    text = lzw.open("brdc2800.15n.Z", "rt").read()
    packed = lzw.compress(data)
    count = lzw.decompress_into(strip, pixels, format="tiff")

The keywords are listed in CompressOptions and DecompressOptions.
"""

from . import _native
from ._errors import LZWError, LZWWarning, TruncatedError
from ._file import LZWFile, open
from ._fsspec import register_fsspec
from ._incremental import LZWCompressor, LZWDecompressor
from ._native import compress, decompress, decompress_into
from ._options import CompressOptions, DecompressOptions

__version__: str = _native.VERSION

__all__ = [
    "CompressOptions",
    "DecompressOptions",
    "LZWCompressor",
    "LZWDecompressor",
    "LZWError",
    "LZWFile",
    "LZWWarning",
    "TruncatedError",
    "compress",
    "decompress",
    "decompress_into",
    "open",
    "register_fsspec",
]

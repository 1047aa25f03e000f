"""Fast LZW: Unix .Z files, the streams inside GIF, TIFF and PDF, and the .lzw format.

The calls follow those of the gzip and lzma modules:

    text = lzw.open("brdc2800.15n.Z", "rt").read()
    packed = lzw.compress(data)
    count = lzw.decompress_into(strip, pixels, format="tiff")

The keywords are listed in CompressOptions and DecompressOptions.
"""

import os as _os

from . import _native
from ._errors import LZWError, LZWWarning, TruncatedError
from ._file import LZWFile
from ._fsspec import register_fsspec
from ._native import LZWCompressor, LZWDecompressor, compress, decompress, decompress_into
from ._open import open
from ._options import CompressOptions, DecompressOptions
from ._pypdf import register_pypdf
from ._tifffile import register_tifffile

__version__: str = _native.VERSION

if hasattr(_os, "register_at_fork"):
    _os.register_at_fork(after_in_child=_native.note_fork)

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
    "register_pypdf",
    "register_tifffile",
]

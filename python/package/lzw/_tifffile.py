"""tifffile's codec for LZW."""

import functools
import io
from typing import Any

from . import _native

_LZW = 5
"""The value of TIFF's tag Compression."""


def register_tifffile() -> None:
    """Make tifffile read and write LZW through this package, in this process.

    It raises RuntimeError, and changes nothing, if this release of tifffile does not fit.
    """
    import tifffile

    # For packed samples and tiles at the edge, tifffile asks for more than a strip has. So it is
    # left to tifffile to refuse one that is too short.
    decode = _native.decode_strip
    encode = functools.partial(_native.compress, format="tiff", threads=1)

    # tifffile has no hook, but keeps the codecs that it has looked up in two tables.
    tables: list[tuple[dict[int, Any], dict[int, Any]]] = []
    try:
        for codecs, codec in (
            (tifffile.TIFF.COMPRESSORS, encode),
            (tifffile.TIFF.DECOMPRESSORS, decode),
        ):
            table = codecs._codecs  # type: ignore[attr-defined]
            tables.append((table, table.copy()))
            table[_LZW] = codec
        _try_out(table)
    except Exception as error:
        for table, before in tables:
            table.clear()
            table.update(before)
        message = f"lzw.register_tifffile() does not fit tifffile {tifffile.__version__}"
        raise RuntimeError(message) from error


def _try_out(decoders: dict[int, Any]) -> None:
    """Raise unless an image goes through both of our functions, and comes back."""
    import numpy
    import tifffile

    decode = decoders[_LZW]
    strips = []

    def watched(data: bytes, /, **keywords: int) -> object:
        strips.append(data)
        return decode(data, **keywords)

    image = numpy.arange(256, dtype="uint16").reshape(16, 16)
    file = io.BytesIO()
    # No other encoder takes this keyword.
    tifffile.imwrite(file, image, compression="lzw", compressionargs={"verify": True})
    file.seek(0)
    decoders[_LZW] = watched
    if not numpy.array_equal(tifffile.imread(file), image) or not strips:
        raise ValueError("tifffile did not read a trial image through this package")
    decoders[_LZW] = decode

"""tifffile's codec for LZW."""

import contextlib
import functools
import io
import threading
from collections.abc import Callable
from typing import Any

from . import _native
from ._errors import LZWError

_LZW = 5
"""The value of TIFF's tag Compression."""

_last = threading.local()
"""Its attribute size is that of the strip or tile which this thread decoded last."""


def register_tifffile() -> None:
    """Make tifffile read and write LZW through this package, in this process.

    It raises RuntimeError, and changes nothing, if this release of tifffile does not fit.
    """
    import tifffile

    # tifffile has no hook, but keeps the codecs that it has looked up in two tables.
    tiff: Any = tifffile.TIFF
    try:
        with contextlib.ExitStack() as undo:
            page_decode = vars(vars(tifffile.TiffPage)["decode"])
            if page_decode["func"].__module__ == __name__:
                return
            for table, key, value in [
                (tiff.COMPRESSORS._codecs, _LZW, _encode),
                (tiff.DECOMPRESSORS._codecs, _LZW, _decode),
                (page_decode, "func", _refusing_short_strips(page_decode["func"])),
            ]:
                undo.callback(table.update, table.copy())
                undo.callback(table.pop, key)
                table[key] = value
            _try_out()
            undo.pop_all()
    except Exception as error:
        message = f"lzw.register_tifffile() does not fit tifffile {tifffile.__version__}"
        raise RuntimeError(message) from error


_encode = functools.partial(_native.compress, format="tiff", threads=1)


def _decode(data: bytes, /, *, out: Any = None) -> Any:
    # Other packages take this from tifffile's table too, and call it as they would imagecodecs.
    if out is None:
        return _native.decompress(data, format="tiff", threads=1)
    if not isinstance(out, int):
        return out[: _native.decompress_into(data, out, format="tiff", threads=1)]
    # out is only an upper bound: for packed samples, for the last strip and for tiles at the edge.
    pixels = _native.decode_strip(data, out)
    _last.size = len(pixels)
    return pixels


def _refusing_short_strips(make_decoder: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Wrap TiffPage.decode, which since 2026.11.12 would fill in missing pixels."""

    def make_checked_decoder(page: Any) -> Any:
        decode = make_decoder(page)
        if page.compression != _LZW:
            return decode
        _, depth, length, width, samples = page.shaped
        bits = page.bitspersample
        pixel_bits = sum(bits) if isinstance(bits, tuple) else bits * samples

        def checked(data: bytes | None, index: int, /, **keywords: object) -> Any:
            result = _, (_, z, y, x, _), (planes, rows, columns, _) = decode(
                data, index, **keywords
            )
            row_size = (columns * pixel_bits + 7) // 8
            if data is None or _last.size >= planes * rows * row_size:
                return result
            # At the image's edge a segment may stop early, or be cropped to the image.
            planes, used_rows = min(planes, depth - z), min(rows, length - y)
            cropped_row_size = (min(columns, width - x) * pixel_bits + 7) // 8
            cropped = planes * used_rows * row_size, planes * used_rows * cropped_row_size
            needed = ((planes - 1) * rows + used_rows) * row_size
            if _last.size < needed and _last.size not in cropped:
                raise LZWError(f"strip or tile {index} has only {_last.size} of {needed} bytes")
            return result

        return checked

    return make_checked_decoder


def _try_out() -> None:
    """Raise unless an image goes through our functions, and comes back."""
    import numpy
    import tifffile

    image = numpy.arange(256, dtype="uint16").reshape(16, 16)
    file = io.BytesIO()
    # No other encoder takes this keyword.
    tifffile.imwrite(file, image, compression="lzw", compressionargs={"verify": True})
    file.seek(0)
    _last.size = 0
    if not numpy.array_equal(tifffile.imread(file), image) or _last.size != image.nbytes:
        raise ValueError("tifffile did not read a trial image through this package")

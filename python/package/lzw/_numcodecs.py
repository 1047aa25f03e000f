"""The codec "lzw" of numcodecs, and so of zarr's format 2. An entry point names it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray

from . import _native
from ._errors import LZWError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_ALSO_FOR_READING = ("format", "symbol_width", "early_change")


class LZW(Codec):  # type: ignore[misc]
    """Compresses each chunk as lzw.compress() does with these arguments, on one thread."""

    codec_id = "lzw"

    def __init__(self, level: int | None = None, **options: Any) -> None:
        given = {"level": level, **options}
        self.options = {name: value for name, value in given.items() if value is not None}
        self._writing: dict[str, Any] = {**self.options, "threads": 1}
        self._reading: dict[str, Any] = {name: given.get(name) for name in _ALSO_FOR_READING}
        self._reading["threads"] = 1
        # A wrong option is refused now, before an array is made with it.
        _native.LZWCompressor(**self._writing)

    def encode(self, buf: ReadableBuffer) -> bytes:
        """Compress a buffer in C or Fortran order, as it lies in memory."""
        return _native.compress(ensure_contiguous_ndarray(buf), **self._writing)

    def decode(self, buf: ReadableBuffer, out: WriteableBuffer | None = None) -> ReadableBuffer:
        """Return the content, or put it into out, which must be just as large."""
        if out is None:
            return _native.decompress(ensure_contiguous_ndarray(buf), **self._reading)
        room = ensure_contiguous_ndarray(out)
        count = self.decode_within(buf, room)
        if count < room.nbytes:
            raise LZWError(f"the chunk has {count} bytes, where {room.nbytes} were expected")
        return out

    def decode_within(self, buf: ReadableBuffer, room: Any) -> int:
        """Fill the front of the flat array room, and return how much. More than fits is refused."""
        packed = ensure_contiguous_ndarray(buf)
        if (self._reading["format"] or "lzw").lower() in ("lzw", "z"):
            return _native.decompress_into(packed, room, **self._reading)
        # Into a buffer, a raw stream would stop in silence once that is full.
        content = _native.decompress(packed, max_output=room.nbytes, **self._reading)
        room.view("u1").data[: len(content)] = content
        return len(content)

    def get_config(self) -> dict[str, Any]:
        """Return what a store keeps of the codec."""
        return {"id": self.codec_id, **self.options}

    def __repr__(self) -> str:
        return f"LZW({', '.join(f'{name}={value!r}' for name, value in self.options.items())})"

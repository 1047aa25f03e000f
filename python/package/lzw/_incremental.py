"""Coders for data that arrives in pieces."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Final, Unpack

from . import _native
from ._options import CompressOptions, DecompressOptions

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class LZWCompressor:
    """Compresses one stream, piece by piece. The arguments are those of compress()."""

    FLUSH_BLOCK: Final = 1
    FLUSH_FRAME: Final = 2

    def __init__(self, level: int | None = None, **options: Unpack[CompressOptions]) -> None:
        self._coder = _native.Compressor(level=level, **options)
        self._lock = threading.RLock()

    def compress(self, data: ReadableBuffer) -> bytes:
        """Take more data, and return the compressed bytes that are ready, which may be none."""
        with self._lock:
            return self._coder.compress(data)

    def flush(self, mode: int = FLUSH_FRAME) -> bytes:
        """End the stream, and return the rest of it. The compressor cannot be used again.

        With FLUSH_BLOCK the stream stays open. In the .lzw format, all the data so far can then be
        decoded; the other formats give only their full blocks.
        """
        if mode not in (self.FLUSH_BLOCK, self.FLUSH_FRAME):
            raise ValueError("mode must be FLUSH_BLOCK or FLUSH_FRAME")
        with self._lock:
            return self._coder.flush() if mode == self.FLUSH_BLOCK else self._coder.finish()


class LZWDecompressor:
    """Decompresses one stream, piece by piece. The keywords are those of decompress().

    A stream is a .lzw frame or archive, a gzip member, or a raw stream up to its end code. .Z has
    no end mark, so call flush() after its last piece.
    """

    def __init__(self, **options: Unpack[DecompressOptions]) -> None:
        self._coder = _native.Decompressor(**options)
        self._lock = threading.RLock()

    def decompress(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Take more data, and return the content that is ready, which may be none.

        If max_length is not negative, at most that many bytes are returned. The rest is kept, and
        while needs_input is false, b"" is enough to get more. After eof, this raises EOFError.
        """
        with self._lock:
            return self._coder.decompress(data, max_length)

    def flush(self) -> bytes:
        """Say that no more data will come, and return the rest of the content.

        A stream that is cut short raises TruncatedError, or warns where the format cannot be sure.
        """
        with self._lock:
            return self._coder.finish()

    @property
    def eof(self) -> bool:
        """Whether the stream has ended, and all its content is returned."""
        with self._lock:
            return self._coder.eof

    @property
    def needs_input(self) -> bool:
        """Whether decompress() must be given more data before it can return more."""
        with self._lock:
            return self._coder.needs_input

    @property
    def unused_data(self) -> bytes:
        """The bytes that were given after the end of the stream."""
        with self._lock:
            return self._coder.unused_data() if self._coder.eof else b""

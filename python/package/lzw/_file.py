"""Compressed binary files."""

from __future__ import annotations

import atexit
import contextlib
import io
import operator
import os
import sys
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from . import _native
from ._options import FileOptions
from ._targets import format_for, size_before_appending

if TYPE_CHECKING:
    from _typeshed import (
        ReadableBuffer,
        StrOrBytesPath,
        SupportsRead,
        SupportsWrite,
        WriteableBuffer,
    )

    PathOrFile: TypeAlias = StrOrBytesPath | SupportsRead[bytes] | SupportsWrite[bytes]

_PATH = (str, bytes, os.PathLike)

_writers: weakref.WeakValueDictionary[int, LZWFile] = weakref.WeakValueDictionary()


class LZWFile(io.BufferedIOBase):
    """A binary file whose content is compressed as it is written, or decompressed as it is read.

    file is a path, or a file object, which is left open. mode is "r", "w", "x" or "a", with or
    without "b".

    Reading tells .lzw, .Z and gzip by their content. Writing makes .Z if the name ends in .Z, and
    else .lzw or what the format keyword says. Only .lzw can be appended to. The keywords are those
    of compress() or decompress().
    """

    _tells_whole_content = False
    """Whether, in appending, the position counts the content that was there."""

    def __init__(
        self,
        file: PathOrFile,
        mode: str = "r",
        level: int | None = None,
        **options: Unpack[FileOptions],
    ) -> None:
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode = "rb" if mode[0] == "r" else "wb"
        self._is_own = isinstance(file, _PATH)
        if not (self._is_own or hasattr(file, "read" if mode[0] == "r" else "write")):
            raise TypeError(f"file must be a path or a file object, not {type(file).__name__}")

        self._file: Any = os.fspath(file) if isinstance(file, _PATH) else file
        if mode[0] == "r":
            self._open_for_reading({"level": level, **options})
        else:
            self._open_for_writing(mode[0], {"level": level, **options})

    def _open_for_reading(self, options: dict[str, Any]) -> None:
        with contextlib.ExitStack() as on_error:
            descriptor = None
            if self._is_own:
                self._file = on_error.enter_context(io.FileIO(self._file))
                if os.path.isfile(self._file.fileno()):
                    descriptor = self._file.fileno()
            start = _position_if_seekable(self._file)
            self._is_seekable = start is not None
            self._stream = _native.File.reading(
                self._file, self._is_own, start, descriptor, options
            )
            on_error.pop_all()

    def _open_for_writing(self, mode: str, options: dict[str, Any]) -> None:
        # All that can be refused comes first, so that a mistake does not cost an existing file.
        name = self._file if self._is_own else getattr(self._file, "name", None)
        name = os.fsdecode(name) if isinstance(name, _PATH) else ""
        # The name of any other file object need not be a path on this machine.
        inner = getattr(self._file, "file", self._file)
        on_disk = getattr(inner, "raw", inner)
        is_on_disk = self._is_own or isinstance(on_disk, io.FileIO)
        options["format"] = format_for(name, options.get("format"), is_on_disk=is_on_disk)
        _native.LZWCompressor(**options)

        existing = 0
        if mode == "a" or (isinstance(on_disk, io.FileIO) and _follows_content(on_disk)):
            if options["format"].lower() != "lzw":
                raise ValueError(f"cannot append {options['format']!r}: only .lzw can be joined")
            if is_on_disk:
                existing = size_before_appending(name if self._is_own else _path_of(on_disk, name))

        if self._is_own:
            self._file = io.FileIO(self._file, mode)
        is_raw = self._is_own or isinstance(inner, io.RawIOBase)
        position = existing if self._tells_whole_content else 0
        self._is_seekable = True
        self._stream = _native.File.writing(self._file, self._is_own, is_raw, position, options)
        _writers[id(self)] = self

    def read(self, size: int | None = -1) -> bytes:
        """Read size bytes, or fewer at the end. With no size, read all that is left."""
        return self._stream.read(size)

    def read1(self, size: int = -1) -> bytes:
        """Read up to size bytes, and no more than are decoded at once."""
        return self._stream.read1(size)

    def readinto(self, buffer: WriteableBuffer) -> int:
        """Fill buffer, or its front at the end, and return the number of bytes."""
        return self._stream.readinto(buffer, False)

    def readinto1(self, buffer: WriteableBuffer) -> int:
        """Like readinto(), with no more than is decoded at once."""
        return self._stream.readinto(buffer, True)

    def readline(self, size: int | None = -1) -> bytes:
        """Read a line with its newline, or at most size bytes of it."""
        return self._stream.readline(size)

    def peek(self, size: int = 0) -> bytes:
        """Return some of the next bytes, at least one before the end, and stay in place."""
        return self._stream.peek(size)

    def write(self, data: ReadableBuffer) -> int:
        """Compress data, and return its size in bytes. The file is complete only after close()."""
        return self._stream.write(data)

    def flush(self) -> None:
        """Write out the compressed data. In .lzw and .Z, all that was written can then be read."""
        self._stream.flush()

    def tell(self) -> int:
        """Return the position in the content."""
        return self._stream.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Go to a position in the content, and return it.

        Reading stops at the end. In .lzw it decodes only the block that is reached; the other
        formats read on, or start again to go back. Writing goes only forward, and fills in zeros.
        """
        # zipfile, as under numpy.savez, takes one seek that works to mean that it can go back.
        if self._mode == "wb" and sys._getframe(1).f_globals.get("__name__") == "zipfile":
            raise io.UnsupportedOperation("a file that is being written can only seek forward")
        return self._stream.seek(offset, whence)

    def close(self) -> None:
        """End the stream, if the file is open for writing, and close it."""
        try:
            self._stream.close()
        finally:
            if self.closed:
                file, self._file = self._file, None
                if file is not None and self._is_own:
                    file.close()

    # At exit, the module's names may be gone already.
    def __del__(self, is_exiting: Callable[[], bool] = sys.is_finalizing) -> None:
        # Unlike that of the base class, this lets an error be seen.
        if hasattr(self, "_stream"):
            self._stream.disown()
            # A wrapper that still holds data may be finalised after this. But another package's
            # subclass may have more to write in its close().
            if is_exiting() and self._mode == "wb" and type(self).__module__.startswith("lzw."):
                self._stream.conclude()
            else:
                self.close()

    # A text file asks at each line, so this runs no Python code.
    closed = property(operator.attrgetter("_stream.closed"), doc="Whether the file is closed.")

    @property
    def name(self) -> str | bytes | int:
        """The name of the compressed file, if it has one."""
        self._checkClosed()
        name: str | bytes | int = self._file.name
        return os.fspath(name) if isinstance(name, os.PathLike) else name

    @property
    def mode(self) -> str:
        """Either "rb" or "wb"."""
        return self._mode

    def readable(self) -> bool:
        """Return whether the file is open for reading."""
        self._checkClosed()
        return self._mode == "rb"

    def writable(self) -> bool:
        """Return whether the file is open for writing."""
        return not self.readable()

    def seekable(self) -> bool:
        """Return whether seek() can go back in reading. In writing this is true, as in gzip."""
        self._checkClosed()
        return self._is_seekable


def _position_if_seekable(file: Any) -> int | None:
    # Some files that cannot seek say so only by failing, as members of a streamed tar do.
    try:
        can_seek = file.seekable() if hasattr(file, "seekable") else hasattr(file, "seek")
        return int(file.tell()) if can_seek else None
    except (AttributeError, OSError):
        return None


def _path_of(file: io.FileIO, name: str) -> str:
    # A file object may have been made from a descriptor, or been renamed since it was opened.
    path = f"/proc/self/fd/{file.fileno()}"
    return os.path.realpath(path) if os.path.exists(path) else name


def _follows_content(file: io.FileIO) -> bool:
    return "a" in file.mode and os.fstat(file.fileno()).st_size > 0


@atexit.register
def _conclude_writers() -> None:
    """Make each open file whole, since later its file object may be closed first, or it never.

    The files stay open for the exit handlers that follow.
    """
    with contextlib.ExitStack() as each_despite_errors:
        for reference in _writers.valuerefs():
            if (file := reference()) is not None:
                each_despite_errors.callback(file._stream.conclude)

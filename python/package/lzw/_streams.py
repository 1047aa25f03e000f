"""The two directions of an open file."""

from __future__ import annotations

import errno
import io
import operator
import os
import sys
import threading
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

BinaryFile: TypeAlias = Any
"""An object with read() or write(). Its other methods are called only where they are needed."""

HEADER_SIZE = 32
"""This many bytes are enough to tell a file's format."""

_LARGEST_WRITE = 4 << 20
"""A long write is taken in pieces of this size, so that its output is not all held at once."""


def _position_if_seekable(file: BinaryFile) -> int | None:
    # Some files that cannot seek say so only by failing, as members of a streamed tar do.
    try:
        return None if hasattr(file, "seekable") and not file.seekable() else int(file.tell())
    except (AttributeError, OSError):
        return None


class UnsharedFile:
    """Reads a regular file at a position of its own, since a forked child shares the system's."""

    def __init__(self, file: BinaryFile) -> None:
        self._file = file
        self._position = int(file.tell())

    def read(self, size: int) -> bytes:
        data = os.pread(self._file.fileno(), size, self._position)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> None:
        """Go to offset, from the start or with SEEK_END from the end."""
        origin = os.fstat(self._file.fileno()).st_size if whence == io.SEEK_END else 0
        self._position = origin + offset

    def tell(self) -> int:
        return self._position


class Content(io.RawIOBase):
    """The decompressed content of a file, for io.BufferedReader, whose lock guards it."""

    def __init__(self, file: BinaryFile, reader: _native.Reader) -> None:
        self._file = file
        self._reader = reader
        self._start = _position_if_seekable(file)
        # A seek that fails leaves this as it was, as io.BufferedReader assumes, wherever the reader
        # has got to. The next read brings the reader back.
        self._position = 0
        self._size: int | None = None
        self._has_sought_index = False
        self._is_indexed = False
        self._must_restart = False

    @property
    def can_go_back(self) -> bool:
        return self._start is not None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        """True even for a pipe, in which one can still seek forward and within the buffer."""
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: WriteableBuffer) -> int:
        self._catch_up()
        count = self._reader.readinto(buffer)
        self._position += count
        return count

    def readall(self) -> bytes:
        self._catch_up()
        try:
            return self._reader.readall()
        finally:
            self._position = self._reader.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset = operator.index(offset)
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            if self._size is None:
                self._size = self._move_reader(sys.maxsize)
            offset += self._size
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence: {whence}")
        elif offset < 0:
            raise ValueError(f"negative seek position: {offset}")
        if offset != self._position:
            self._position = self._move_reader(max(offset, 0))
        return self._position

    def _catch_up(self) -> None:
        """Bring the reader to the position, if a failed seek or a fork has left it elsewhere."""
        if self._is_reader_lost() or self._reader.position != self._position:
            self._move_reader(self._position)

    def _is_reader_lost(self) -> bool:
        # In a forked child, the reader's threads are gone.
        return self._must_restart or (self._reader.is_inherited and self.can_go_back)

    def _move_reader(self, target: int) -> int:
        """Move the reader to target, or to the end if that comes first, and return where it is."""
        if not self._has_sought_index:
            self._is_indexed = self._must_restart = self._has_index()
            self._has_sought_index = True
        if self._is_reader_lost() or (target < self._reader.position and not self._is_indexed):
            self._restart()
        self._reader.go_to(target)
        return self._reader.position

    def _has_index(self) -> bool:
        if self._start is None or not self._reader.may_index:
            return False
        here = self._file.tell()
        try:
            self._file.seek(self._start)
            return _native.is_lzw(bytes(self._file.read(HEADER_SIZE)))
        finally:
            self._file.seek(here)

    def _restart(self) -> None:
        if self._start is None:
            raise io.UnsupportedOperation(
                "the compressed file cannot seek, so there is no way back"
            )
        self._must_restart = True
        self._file.seek(self._start)
        if self._is_indexed:
            self._reader.restart_indexed(self._start)
        else:
            self._reader.restart()
        self._must_restart = False


class Writer:
    """Compresses into a file. After a failure the stream is never ended, lest it look whole."""

    def __init__(self, file: BinaryFile, compressor: _native.Compressor) -> None:
        self._file = file
        self._compressor = compressor
        self._lock = threading.RLock()
        self._has_failed = False
        # A forked child that only exits must not end its parent's stream.
        self._process = os.getpid()
        self.position = 0

    def write(self, data: ReadableBuffer) -> int:
        with self._lock, memoryview(data) as view:
            if not view.c_contiguous:
                raise BufferError("the data is not C-contiguous")
            size = view.nbytes
            self._process = os.getpid()
            self._begin()
            if size <= _LARGEST_WRITE:
                self._put(self._compressor.compress(view))
            else:
                with view.cast("B") as content:
                    for start in range(0, size, _LARGEST_WRITE):
                        self._put(
                            self._compressor.compress(content[start : start + _LARGEST_WRITE])
                        )
            self.position += size
            self._has_failed = False
            return size

    def flush(self) -> None:
        if self._process != os.getpid():
            return
        with self._lock:
            if self._has_failed:
                return
            self._begin()
            self._put(self._compressor.flush())
            self._has_failed = False
            if hasattr(self._file, "flush"):
                self._file.flush()

    def finish(self) -> None:
        """End the stream, unless it has failed. That failure was raised already."""
        if self._process != os.getpid():
            return
        with self._lock:
            if not self._has_failed:
                self._put(self._compressor.finish())

    def _begin(self) -> None:
        """Count the stream as failed until the caller has come to its end."""
        if self._has_failed:
            raise ValueError("the stream was cut short by an earlier error")
        self._has_failed = True

    def _put(self, packed: bytes) -> None:
        while packed:
            count = self._file.write(packed)
            # Only a raw file may take less than all. Others need not return a count.
            if not isinstance(self._file, io.RawIOBase):
                return
            if not count:
                raise BlockingIOError(errno.EAGAIN, "the file takes no data for now")
            packed = packed[count:]

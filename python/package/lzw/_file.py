"""Compressed files."""

from __future__ import annotations

import builtins
import io
import os
from typing import TYPE_CHECKING, Literal, TypeAlias, Unpack, overload

from . import _native
from ._errors import warn
from ._options import FileOptions
from ._streams import HEADER_SIZE, BinaryFile, Content, UnsharedFile, Writer

if TYPE_CHECKING:
    from _typeshed import (
        ReadableBuffer,
        StrOrBytesPath,
        SupportsRead,
        SupportsWrite,
        WriteableBuffer,
    )

    PathOrFile: TypeAlias = StrOrBytesPath | SupportsRead[bytes] | SupportsWrite[bytes]

BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode: TypeAlias = Literal["rt", "wt", "xt", "at"]

_BUFFER_SIZE = 128 << 10
_Z_SUFFIXES = (".Z", ".taz", ".TAZ")
_GZIP_SUFFIXES = (".gz", ".tgz")


class LZWFile(io.BufferedIOBase):
    """A binary file whose content is compressed as it is written, or decompressed as it is read.

    file is a path, or a file object, which is left open. mode is "r", "w", "x" or "a", with or
    without "b".

    Reading tells .lzw, .Z and gzip by their content. Writing makes .Z if the name ends in .Z, and
    else .lzw, unless the format keyword says otherwise. Only .lzw can be appended to. The keywords
    are those of compress() or decompress().
    """

    def __init__(self, file: PathOrFile, mode: str = "r", **options: Unpack[FileOptions]) -> None:
        self._file: BinaryFile = None
        self._reader: io.BufferedReader[Content] | None = None
        self._writer: Writer | None = None
        self._owns_file = False

        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode = "rb" if mode[0] == "r" else "wb"
        try:
            if mode[0] == "r":
                source = self._open(file, "rb")
                if self._owns_file and hasattr(os, "fork") and os.path.isfile(source.fileno()):
                    source = UnsharedFile(source)
                content = Content(source, _native.Reader(source, **options))
                self._reader = io.BufferedReader(content, _BUFFER_SIZE)
            else:
                # First, so that wrong options do not cost an existing file.
                compressor = _compressor_for(file, mode, options)
                self._writer = Writer(self._open(file, mode[0] + "b"), compressor)
        except BaseException:
            self.close()
            raise

    def _open(self, file: PathOrFile, mode: str) -> BinaryFile:
        if isinstance(file, (str, bytes, os.PathLike)):
            self._file = builtins.open(file, mode, buffering=0)  # noqa: SIM115
            self._owns_file = True
        elif hasattr(file, "read" if mode == "rb" else "write"):
            self._file = file
        else:
            raise TypeError(f"file must be a path or a file object, not {type(file).__name__}")
        return self._file

    def close(self) -> None:
        """End the stream, if the file is open for writing, and close it."""
        file, self._file = self._file, None
        writer, self._writer = self._writer, None
        self._reader = None
        try:
            if writer is not None:
                writer.finish()
        finally:
            if file is not None and self._owns_file:
                file.close()

    @property
    def closed(self) -> bool:
        """Whether the file is closed."""
        return getattr(self, "_file", None) is None

    @property
    def name(self) -> str | bytes | int:
        """The name of the compressed file, if it has one."""
        name: str | bytes | int = self._open_file().name
        return os.fspath(name) if isinstance(name, os.PathLike) else name

    @property
    def mode(self) -> str:
        """Either "rb" or "wb"."""
        return self._mode

    def fileno(self) -> int:
        """Return the descriptor of the compressed file."""
        file = self._open_file()
        if not hasattr(file, "fileno"):
            raise io.UnsupportedOperation("fileno")
        return int(file.fileno())

    def readable(self) -> bool:
        """Return whether the file is open for reading."""
        self._open_file()
        return self._reader is not None

    def writable(self) -> bool:
        """Return whether the file is open for writing."""
        self._open_file()
        return self._writer is not None

    def seekable(self) -> bool:
        """Return whether seek() can reach any position."""
        return self.readable() and self._for_reading().raw.can_go_back

    def read(self, size: int | None = -1) -> bytes:
        """Read size bytes, or fewer at the end. With no size, read all that is left."""
        return self._for_reading().read(-1 if size is None or size < 0 else size)

    def read1(self, size: int = -1) -> bytes:
        """Read up to size bytes, and no more than are decoded at once."""
        return self._for_reading().read1(size)

    def readinto(self, buffer: WriteableBuffer) -> int:
        """Fill buffer, or its front at the end, and return the number of bytes."""
        return self._for_reading().readinto(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        """Read a line with its newline, or at most size bytes of it."""
        return self._for_reading().readline(size)

    def peek(self, size: int = 0) -> bytes:
        """Return some of the next bytes, at least one before the end, and stay in place."""
        return self._for_reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Go to a position in the content, or to the end if that comes first, and return it.

        In .lzw this decodes only the block that is reached. The other formats read on, or start
        again to go back.
        """
        return self._for_reading().seek(offset, whence)

    def tell(self) -> int:
        """Return the position in the content."""
        return self._for_reading().tell() if self._writer is None else self._writer.position

    def write(self, data: ReadableBuffer) -> int:
        """Compress data, and return its size in bytes. The file is complete only after close()."""
        if self._writer is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._writer.write(data)

    def flush(self) -> None:
        """Write out the compressed data. In .lzw, all that was written can then be read."""
        self._open_file()
        if self._writer is not None:
            self._writer.flush()

    def _open_file(self) -> BinaryFile:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _for_reading(self) -> io.BufferedReader[Content]:
        if self._reader is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader


def _compressor_for(file: PathOrFile, mode: str, options: FileOptions) -> _native.Compressor:
    """Choose the format by the options or the name, and check that mode allows it."""
    is_path = isinstance(file, (str, bytes, os.PathLike))
    found = file if is_path else getattr(file, "name", None)
    name = os.fsdecode(found) if isinstance(found, (str, bytes, os.PathLike)) else ""
    format = options.get("format")
    if format is None:
        format = "z" if name.endswith(_Z_SUFFIXES) else "lzw"
        if name.endswith(_GZIP_SUFFIXES):
            warn(f"{name!r} is written in the .lzw format, which gzip cannot read")
    compressor = _native.Compressor(**{**options, "format": format})

    if mode[0] == "a":
        if format.lower() != "lzw":
            raise ValueError(f"cannot append in the format {format!r}: only .lzw can be joined")
        # The name of any other file object need not be a path on this machine.
        is_on_disk = is_path or isinstance(getattr(file, "raw", file), io.FileIO)
        if is_on_disk and os.path.isfile(name):
            with builtins.open(name, "rb") as existing:
                front = existing.read(HEADER_SIZE)
            if front and not _native.is_lzw(front):
                raise ValueError(f"cannot append to {name!r}: it is not in the .lzw format")
    return compressor


@overload
def open(file: PathOrFile, mode: BinaryMode = "rb", **options: Unpack[FileOptions]) -> LZWFile: ...
@overload
def open(
    file: PathOrFile,
    mode: TextMode,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> io.TextIOWrapper: ...
@overload
def open(
    file: PathOrFile,
    mode: str,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> LZWFile | io.TextIOWrapper: ...
def open(
    file: PathOrFile,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> LZWFile | io.TextIOWrapper:
    """Open a compressed file, in binary or text mode.

    The arguments are those of LZWFile. With "t" in the mode, the file is wrapped in an
    io.TextIOWrapper, which takes encoding, errors and newline.
    """
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are only for text mode")
        return LZWFile(file, mode, **options)

    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    # Tried first, so that a wrong encoding does not cost an existing file.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary = LZWFile(file, mode.replace("t", "", 1), **options)
    return io.TextIOWrapper(binary, encoding, errors, newline)

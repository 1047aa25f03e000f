"""Opening a file, for bytes or for text."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Literal, Unpack, overload

from ._file import LZWFile
from ._options import FileOptions

if TYPE_CHECKING:
    from ._file import PathOrFile


class _UnderText(LZWFile):
    # By the position, io.TextIOWrapper knows not to append a second byte-order mark.
    _tells_whole_content = True


class _TextFile(io.TextIOWrapper):
    """Text that threads can share, and that is not lost in the wrapper."""

    buffer: LZWFile
    _read = io.TextIOWrapper.read
    _readline = io.TextIOWrapper.readline

    def read(self, size: int | None = -1, /) -> str:
        return self.buffer._stream.read_text(self, "_read", size)

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        return self.buffer._stream.read_text(self, "_readline", size)

    def close(self) -> None:
        # The wrapper holds nothing, and its flush would change the bytes of .Z.
        if self.write_through:
            self.buffer.close()
        else:
            super().close()

    def __del__(self) -> None:
        if self.buffer is not None:
            self.buffer._stream.disown()
            self.close()


@overload
def open(
    file: PathOrFile,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    level: int | None = None,
    **options: Unpack[FileOptions],
) -> LZWFile: ...
@overload
def open(
    file: PathOrFile,
    mode: Literal["rt", "wt", "xt", "at"],
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> io.TextIOWrapper: ...
@overload
def open(
    file: PathOrFile,
    mode: str,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> LZWFile | io.TextIOWrapper: ...
def open(
    file: PathOrFile,
    mode: str = "rb",
    level: int | None = None,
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
        return LZWFile(file, mode, level, **options)

    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    # Tried first, so that a wrong encoding does not cost an existing file.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    binary = _UnderText(file, mode.replace("t", "", 1), level, **options)
    return _TextFile(binary, encoding, errors, newline, write_through=True)

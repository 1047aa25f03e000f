"""The exceptions and the warning."""

import sys
import warnings
from types import FrameType


class LZWError(Exception):
    """The data is damaged, is in an unknown format, or passes a limit.

    The message gives the cause. The attribute offset says where in the compressed data the fault
    lies, and is None for a limit.
    """

    __module__ = "lzw"

    def __init__(self, message: str, offset: int | None = None) -> None:
        super().__init__(message, offset)
        self.offset = offset

    def __str__(self) -> str:
        return str(self.args[0])


class TruncatedError(LZWError, EOFError):
    """The data is cut short."""

    __module__ = "lzw"


class LZWWarning(UserWarning):
    """The data was decoded, but there is a reason to doubt it; or a file's name is misleading."""

    __module__ = "lzw"


def warn(message: str) -> None:
    """Issue an LZWWarning at the line that called this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level += 1
        frame = frame.f_back
    warnings.warn(message, LZWWarning, stacklevel=level)

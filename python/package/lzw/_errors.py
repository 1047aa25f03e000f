"""The exceptions and the warning."""

import sys
import warnings
from types import FrameType


class LZWError(Exception):
    """The data is damaged, is in an unknown format, or passes a limit.

    The message gives the cause. For a limit, the offset is None.
    """

    __module__ = "lzw"

    @property
    def offset(self) -> int | None:
        """Where in the compressed data the fault lies."""
        return self.args[1] if len(self.args) > 1 else None

    def __str__(self) -> str:
        return str(self.args[0])


class TruncatedError(LZWError, EOFError):
    """The data is cut short."""

    __module__ = "lzw"


class LZWWarning(UserWarning):
    """Something was lost under recover=True, or the data is whole but odd."""

    __module__ = "lzw"


def warn(message: str) -> None:
    """Issue an LZWWarning at the line that called this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level += 1
        frame = frame.f_back
    warnings.warn(message, LZWWarning, stacklevel=level)

"""What is checked before anything is written to a file."""

import os

from . import _native
from ._errors import LZWError

_OUR_SUFFIXES = {"lzw": "lzw", "z": "z", "taz": "z"}
_FOREIGN_SUFFIXES = {
    *("gz", "tgz", "bz2", "bz", "tbz", "tbz2", "tb2", "tz2", "xz", "txz", "lzma", "tlz", "lz"),
    *("lzo", "tzo", "lz4", "zst", "zstd", "tzst", "br"),
    *("tar", "cpio", "zip", "jar", "7z", "rar", "gif", "tif", "tiff", "pdf"),
}

_last_checked: dict[tuple[int, int], tuple[int, int]] = {}
"""By device and inode, the length of a file that was found whole, and that of its content."""
_MOST_REMEMBERED = 1000


def format_for(name: str, format: str | None, *, is_on_disk: bool) -> str:
    """Return the format to write, and refuse a name on disk that stands for another."""
    suffix = os.path.splitext(name)[1][1:].lower()
    named = _OUR_SUFFIXES.get(suffix)
    if format is None:
        format = named or "lzw"
    if is_on_disk and (suffix in _FOREIGN_SUFFIXES or named not in (None, str(format).lower())):
        raise ValueError(f"the name {name!r} stands for another format than this {format} stream")
    return format


def size_before_appending(path: str) -> int:
    """Return the length of the content at path, and refuse anything but whole .lzw.

    What follows a stream with no end, or one in another format, could not be read.
    """
    if not os.path.isfile(path) or not (status := os.stat(path)).st_size:
        return 0
    # Only the new part is checked, or appending record by record would take quadratic time.
    identity = status.st_dev, status.st_ino
    offset, size = _last_checked.pop(identity, (0, 0))
    try:
        added = _native.content_size(path, offset)
    except LZWError as error:
        if not offset:
            raise ValueError(f"cannot append to {path!r}: {error}") from error
        added = None
    if added is None and offset:
        return size_before_appending(path)
    if added is None:
        raise ValueError(f"cannot append to {path!r}: it is not in the .lzw format")

    if len(_last_checked) >= _MOST_REMEMBERED:
        _last_checked.clear()
    _last_checked[identity] = status.st_size, size + added
    return size + added

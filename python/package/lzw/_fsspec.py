"""The compressions that fsspec, and through it Dask, can be taught."""

import functools

from ._file import LZWFile


def register_fsspec() -> None:
    """Teach fsspec the compressions "lzw" and "z", for names that end in .lzw and .Z.

    It holds for this process only. On a Dask cluster, call client.run(lzw.register_fsspec) too.
    """
    from fsspec.compression import register_compression

    for format in ("lzw", "z"):
        # fsspec puts a suffix in lower case before it looks it up.
        register_compression(format, functools.partial(LZWFile, format=format), format, force=True)

"""The keywords, which are the flags of the lzw command. None stands for the default."""

from typing import TypedDict


class _CommonOptions(TypedDict, total=False):
    format: str | None
    symbol_width: int | None
    early_change: int | None
    threads: int | None
    memory_limit: int | str | None


class CompressOptions(_CommonOptions, total=False):
    """The keywords for compressing, besides level. A size is in bytes, or text such as "4M".

    format             "lzw" (the default), "z", "gif", "tiff" or "pdf"
    symbol_width       GIF's minimum code size, 2 to 8 (default 8)
    early_change       PDF's EarlyChange (default True)
    code_width         the bits in the first codes
    max_code_width     the bits in the longest codes
    coding             "plain", "phased", "modelled", "extended" or "modelled-extended"
    method             "lzw" or "huffman", to use only that
    when_full          "freeze", "reset", "monitor" or "recycle": what to do with a full table
    monitor_threshold  how many times worse compression may get before "monitor" resets
    block_size         the size of the blocks that are compressed on their own
    rsyncable          whether a small change to the input should change little of the output
    filter             "auto", "none", "planes:N", "delta:N", "x86" or "arm64"
    long               how far back to look for long-range matches; True means 128M
    verify             whether to decode each block and compare it before it is given out
    threads            the most threads to use (default: one for each core)
    memory_limit       a size to stay within, by using fewer threads

    Without coding, the widths, monitor_threshold, method="lzw" and when_full (except "recycle")
    ask for textbook LZW.
    """

    code_width: int | None
    max_code_width: int | None
    coding: str | None
    method: str | None
    when_full: str | None
    monitor_threshold: float | None
    block_size: int | str | None
    rsyncable: bool | None
    filter: str | None
    long: int | str | None
    verify: bool | None


class DecompressOptions(_CommonOptions, total=False):
    """The keywords for decompressing. A size is in bytes, or text such as "4M".

    format        "gif", "tiff" or "pdf"; the others are told by their content
    symbol_width  GIF's minimum code size, 1 to 11 (default 8)
    early_change  PDF's EarlyChange (default True)
    recover       whether to give what is left of damaged data, with an LZWWarning for each loss
    max_output    the largest size of the content; more raises LZWError
    threads       the most threads to use (default: one for each core)
    memory_limit  the most memory for tables and buffers (default 3G)
    """

    recover: bool | None
    max_output: int | str | None


class FileOptions(CompressOptions, DecompressOptions, total=False):
    """The keywords of a file, whose mode says which of them apply."""

"""Seeded data, and its compressed forms."""

import functools
import gzip
import random

import lzw

KINDS = ["lzw", "long", "z", "z9", "gzip", "tiff", "gif", "pdf"]
RAW = ["tiff", "gif", "pdf"]


@functools.cache
def text(size, seed=1):
    """Lines of made-up words."""
    rng = random.Random(seed)
    words = [bytes(rng.choices(b"etaoinshrdlu", k=rng.randint(1, 9))) + b" " for _ in range(2000)]
    return b"".join(rng.choices(words + [b"\n"] * 200, k=size // 3 + 20))[:size]


def pack(kind, data):
    """Returns the compressed data, and the keywords that read it."""
    if kind in RAW:
        return lzw.compress(data, format=kind), {"format": kind}
    if kind == "gzip":
        return gzip.compress(data, 1), {}
    options = {
        "lzw": {"block_size": "64K"},
        "long": {"block_size": "64K", "long": "1M"},
        "z": {"format": "z", "block_size": "64K"},
        "z9": {"format": "z", "max_code_width": 9},
    }
    return lzw.compress(data, **options[kind]), {}

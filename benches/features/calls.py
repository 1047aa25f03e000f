"""Calls of the package, and the same of `gzip` or `lzma` at their fastest levels.

`calls.py CALL MODULE` makes one on the files of the current folder, and writes the
time that it took to `seconds`. Each function prepares, and returns the work to time.
"""

import importlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

Work = Callable[[], object]
PACKET = 1400
PIECE = 100

name = sys.argv[2]
module = importlib.import_module(name)
is_ours = name == "lzw"
packed = Path("x.lzw" if is_ours else "x.gz")
fastest = {} if is_ours else {"compresslevel": 1}


def files_under(tree: str) -> list[bytes]:
    return [path.read_bytes() for path in Path(tree).glob("*/*")]


def packets(data: bytes) -> Iterator[bytes]:
    return (data[start : start + PACKET] for start in range(0, len(data), PACKET))


def compress() -> Work:
    data = Path("x").read_bytes()
    return lambda: module.compress(data, **fastest)


def decompress() -> Work:
    data = packed.read_bytes()
    return lambda: module.decompress(data)


def compress_each() -> Work:
    files = files_under("plain")
    return lambda: [module.compress(data, **fastest) for data in files]


def decompress_each() -> Work:
    files = files_under(name)
    return lambda: [module.decompress(data) for data in files]


def open_each() -> Work:
    paths = list(Path(name).glob("*/*"))
    return lambda: [module.open(path).read() for path in paths]


def write_lines() -> Work:
    def work() -> None:
        with module.open("out", "wb", **fastest) as file, open("x", "rb") as lines:
            for line in lines:
                file.write(line)

    return work


def read_lines() -> Work:
    return lambda: sum(1 for _ in module.open(packed))


def read_text() -> Work:
    return lambda: sum(1 for _ in module.open(packed, "rt", encoding="latin-1"))


def read_pieces() -> Work:
    file = module.open(packed)
    return lambda: sum(1 for _ in iter(lambda: file.read(PIECE), b""))


def seek() -> Work:
    file = module.open(packed)
    size = Path("x").stat().st_size
    return lambda: [(file.seek(n * size // 10), file.read(PIECE)) for n in range(10)]


def compress_packets() -> Work:
    data = Path("part").read_bytes()
    coder = module.LZWCompressor() if is_ours else module.LZMACompressor(preset=0)
    return lambda: ([coder.compress(it) for it in packets(data)], coder.flush())


def decompress_packets() -> Work:
    data = Path("part.lzw" if is_ours else "part.xz").read_bytes()
    coder = module.LZWDecompressor() if is_ours else module.LZMADecompressor()
    return lambda: [coder.decompress(packet) for packet in packets(data)]


work = globals()[sys.argv[1]]()
start = time.perf_counter()
work()
Path("seconds").write_text(str(time.perf_counter() - start))

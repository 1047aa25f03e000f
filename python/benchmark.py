"""Whole jobs of tifffile, pypdf and zarr, with this package and without it.

    pip install --group python/pyproject.toml:benchmark ./python
    python python/benchmark.py [--only PACKAGE] [--runs N] [FILE[:DTYPE[:COLUMNS]] ...]

The data is sample images of scikit-image and Matplotlib, or else the files that you name: images,
.npy arrays, or raw samples of a type such as ">f4". Both sides take turns on one thread, in memory,
and a ratio of speeds is the median of the pairs.
"""

import argparse
import functools
import gzip
import importlib.util
import io
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import imagecodecs
import numcodecs
import numpy
import pypdf.filters
import tifffile
import zarr
from numpy.typing import NDArray
from PIL import Image

import lzw

Arrays = dict[str, NDArray[Any]]
Work = Callable[[], object]

LAYOUTS: dict[str, dict[str, Any]] = {
    "strips": {},
    "tiles": {"tile": (256, 256)},
    "predictor": {"predictor": True},
    "one-row strips": {"rowsperstrip": 1},
}
PDF_BYTES = 2_000_000
CHUNK_BYTES = 1 << 20


def load(name: str) -> NDArray[Any]:
    """Read FILE[:DTYPE[:COLUMNS]]."""
    path, *raw = name.split(":")
    if not raw:
        return numpy.load(path) if path.endswith(".npy") else numpy.asarray(Image.open(path))
    samples = numpy.fromfile(path, raw[0])
    columns = int(raw[1]) if raw[1:] else 1024
    return samples[: len(samples) // columns * columns].reshape(-1, columns)


def shipped() -> Arrays:
    """Read the samples that come with the two packages."""

    def folder(package: str) -> Path:
        spec = importlib.util.find_spec(package)
        if spec is None or spec.origin is None:
            raise SystemExit(f"install {package}, or name some files")
        return Path(spec.origin).parent

    photos = folder("skimage") / "data"
    samples = folder("matplotlib") / "mpl-data" / "sample_data"
    scan = gzip.decompress((samples / "s1045.ima.gz").read_bytes())
    return {
        **{name: load(str(photos / name)) for name in ["camera.png", "ihc.png", "retina.jpg"]},
        "brain scan": numpy.frombuffer(scan, ">u2").astype("u2").reshape(256, 256),
        "elevation": numpy.load(samples / "jacksboro_fault_dem.npz")["elevation"],
        "disparity": numpy.load(photos / "motorcycle_disp.npz")["arr_0"],
    }


def race(ours: Work, theirs: Work, runs: int) -> str:
    """Return both times, and how many times as fast ours is."""

    def seconds(work: Work) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    pairs = [(seconds(ours), seconds(theirs)) for _ in range(runs)]
    our_time, their_time = (1000 * statistics.median(times) for times in zip(*pairs, strict=True))
    ratio = statistics.median(other / own for own, other in pairs)
    return f"{our_time:8.2f} /{their_time:8.2f} ms {ratio:6.2f}x"


def label(name: str, array: NDArray[Any]) -> str:
    """Return the first columns of a row."""
    return f"{name:<14}{array.dtype.name:<8}{array.nbytes / 1e6:5.1f} MB"


@functools.cache
def tifffile_sides() -> list[Callable[[], None]]:
    """Return a function that switches tifffile to this package, and one that switches it back."""
    tiff: Any = tifffile.TIFF
    tables: list[Any] = [tiff.COMPRESSORS._codecs, tiff.DECOMPRESSORS._codecs]
    tables.append(vars(tifffile.TiffPage.decode))

    def as_now() -> Callable[[], None]:
        copies = [table.copy() for table in tables]

        def switch() -> None:
            for table, copy in zip(tables, copies, strict=True):
                table.update(copy)

        return switch

    tables[0][5], tables[1][5] = imagecodecs.lzw_encode, imagecodecs.lzw_decode
    theirs = as_now()
    lzw.register_tifffile()
    return [as_now(), theirs]


def with_tifffile(name: str, image: NDArray[Any], runs: int) -> None:
    """Print imread and imwrite beside imagecodecs."""
    ours, theirs = tifffile_sides()

    def write(switch: Work, layout: dict[str, Any]) -> bytes:
        switch()
        file = io.BytesIO()
        tifffile.imwrite(file, image, compression="lzw", maxworkers=1, **layout)
        return file.getvalue()

    def read(switch: Work, file: bytes) -> NDArray[Any]:
        switch()
        return tifffile.imread(io.BytesIO(file), maxworkers=1)

    def compare(kind: str, layout: dict[str, Any]) -> None:
        file = write(theirs, layout)
        numpy.testing.assert_array_equal(read(ours, file), image)
        numpy.testing.assert_array_equal(read(theirs, write(ours, layout)), image)
        reading = race(lambda: read(ours, file), lambda: read(theirs, file), runs)
        writing = race(lambda: write(ours, layout), lambda: write(theirs, layout), runs)
        print(f"{label(name, image)} {kind:<15} read {reading}   write {writing}")

    for kind, layout in LAYOUTS.items():
        compare(kind, layout)


def with_pypdf(name: str, image: NDArray[Any], runs: int) -> None:
    """Print LZWDecode beside pypdf's own, for the first 2 MB."""
    lzw.register_pypdf()
    filters: Any = pypdf.filters
    pixels = image.reshape(-1)[: PDF_BYTES // image.itemsize]
    stream = lzw.compress(pixels.data, format="pdf")

    def ours() -> object:
        return filters.LZWDecode.decode(stream)

    def theirs() -> object:
        with mock.patch.object(filters, "_LzwCodec", filters._LzwCodec.__base__):
            return ours()

    if ours() != pixels.tobytes():
        raise SystemExit(f"{name} does not come back")
    print(f"{label(name, pixels)} read {race(ours, theirs, runs)}")


def with_zarr(arrays: Arrays, runs: int) -> None:
    """Print size and speed beside Blosc with zstd 3 and shuffle, in chunks of 1 MiB."""
    zarr.config.set({"async.concurrency": 1})
    numcodecs.blosc.set_nthreads(1)
    blosc = {"cname": "zstd", "clevel": 3, "shuffle": "shuffle"}
    ours: Any = {"name": "lzw"}
    theirs: Any = {"name": "blosc", "configuration": blosc}

    def compare(title: str, data: list[NDArray[Any]]) -> None:
        def create(codec: Any, array: NDArray[Any]) -> Any:
            rows = min(max(CHUNK_BYTES // array[0].nbytes, 1), len(array))
            chunks = (rows, *array.shape[1:])
            return zarr.create_array({}, data=array, chunks=chunks, compressors=codec)

        def write(stores: list[Any]) -> None:
            for store, array in zip(stores, data, strict=True):
                store[...] = array

        own, other = ([create(codec, array) for array in data] for codec in (ours, theirs))
        for store, array in zip(own, data, strict=True):
            numpy.testing.assert_array_equal(store[...], array)
        size = sum(s.nbytes_stored() for s in own) / sum(s.nbytes_stored() for s in other)
        reading = race(
            lambda: [s[...].size for s in own], lambda: [s[...].size for s in other], runs
        )
        writing = race(lambda: write(own), lambda: write(other), runs)
        print(f"{title:<30} size {size:.3f}   read {reading}   write {writing}")

    for name, array in arrays.items():
        compare(label(name, array), [array])
    compare("all", list(arrays.values()))


def main() -> None:
    """Run the jobs that the arguments name."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*")
    parser.add_argument("--only", choices=["tifffile", "pypdf", "zarr"])
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    arrays = {Path(name.split(":")[0]).name: load(name) for name in arguments.files} or shipped()

    for package, job in [("tifffile", with_tifffile), ("pypdf", with_pypdf)]:
        if arguments.only in (None, package):
            print(f"\n{package}: ours / theirs")
            for name, array in arrays.items():
                job(name, array, arguments.runs)
    if arguments.only in (None, "zarr"):
        print("\nzarr: ours / theirs")
        with_zarr(arrays, arguments.runs)


if __name__ == "__main__":
    main()

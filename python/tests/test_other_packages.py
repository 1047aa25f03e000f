"""NumPy, pandas, tarfile, Pillow, fsspec and Dask."""

import io
import os
import tarfile

import dask.bag
import distributed
import fsspec
import numpy
import pandas
import pytest
from PIL import Image, TiffImagePlugin
from samples import text

import lzw

SUFFIXES = [".lzw", ".Z"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_numpy(tmp_path, suffix):
    field = numpy.random.default_rng(1).normal(size=(300, 400)).cumsum(axis=1)
    path = tmp_path / f"field{suffix}"
    with lzw.open(path, "w") as file:
        numpy.save(file, field)
    assert (numpy.load(lzw.open(path)) == field).all()

    with lzw.open(path, "w") as file:
        numpy.savez(file, field=field)
    assert (numpy.load(lzw.open(path))["field"] == field).all()

    with lzw.open(path, "wt") as file:
        numpy.savetxt(file, field[:9])
    assert (numpy.loadtxt(lzw.open(path, "rt")) == field[:9]).all()


@pytest.mark.parametrize("kind", ["b", "t"])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_pandas(tmp_path, suffix, kind):
    table = pandas.DataFrame({"day": range(20_000), "place": ["Tromsø", "Quito"] * 10_000})
    path = tmp_path / f"table.csv{suffix}"
    options = {"encoding": "utf-8"} if kind == "t" else {}
    with lzw.open(path, "w" + kind, **options) as file:
        table.to_csv(file, index=False)
    with lzw.open(path, "r" + kind, **options) as file:
        pandas.testing.assert_frame_equal(pandas.read_csv(file), table)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_tarfile(tmp_path, suffix):
    members = {f"member{seed}": text(200_000, seed) for seed in range(4)}
    path = tmp_path / f"all.tar{suffix}"
    with lzw.open(path, "w") as file, tarfile.open(fileobj=file, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))

    with lzw.open(path) as file, tarfile.open(fileobj=file) as archive:
        for name in reversed(archive.getnames()):
            assert archive.extractfile(name).read() == members.pop(name)
    assert not members


def test_tarfile_reads_the_commands_archives(command, tmp_path):
    (tmp_path / "member").write_bytes(text(5000))
    command("archive", "create", tmp_path / "a.tar.lzw", "-C", tmp_path, "member")
    with tarfile.open(fileobj=lzw.open(tmp_path / "a.tar.lzw")) as archive:
        assert archive.extractfile("member").read() == text(5000)


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_tiff_strips_that_libtiff_wrote_give_pillows_pixels(mode):
    picture = Image.effect_mandelbrot((500, 333), (-2, -1, 1, 1), 100).convert(mode)
    file = io.BytesIO()
    picture.save(file, "TIFF", compression="tiff_lzw", strip_size=8192)
    image = Image.open(file)
    offsets = image.tag_v2[TiffImagePlugin.STRIPOFFSETS]
    sizes = image.tag_v2[TiffImagePlugin.STRIPBYTECOUNTS]
    rows = image.tag_v2[TiffImagePlugin.ROWSPERSTRIP]
    assert len(offsets) > 10

    expected = numpy.asarray(image)
    pixels = numpy.empty_like(expected)
    for number, (offset, size) in enumerate(zip(offsets, sizes, strict=True)):
        out = pixels[number * rows : (number + 1) * rows]
        strip = file.getvalue()[offset : offset + size]
        assert lzw.decompress_into(strip, out, format="tiff") == out.nbytes
    assert (pixels == expected).all()


@pytest.mark.parametrize(("suffix", "magic"), [(".lzw", b"\x8cLZW"), (".Z", b"\x1f\x9d")])
def test_fsspec(suffix, magic):
    lzw.register_fsspec()
    lzw.register_fsspec()
    url = f"memory://notes.txt{suffix}"
    with fsspec.open(url, "wt", compression="infer") as file:
        file.write("one\ntwo\n")
    with fsspec.open(url) as file:
        assert file.read().startswith(magic)
    with fsspec.open(url, "rt", compression="infer") as file:
        assert list(file) == ["one\n", "two\n"]


def test_dask_spreads_a_folder_over_two_processes(tmp_path):
    expected = []
    for day in range(12):
        lines = [f"{day} {number}\n" for number in range(2000)]
        with lzw.open(tmp_path / f"{day:02}.txt{SUFFIXES[day % 2]}", "wt") as file:
            file.writelines(lines)
        expected += lines

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        lzw.register_fsspec()
        client.run(lzw.register_fsspec)
        lines = dask.bag.read_text([f"{tmp_path}/*{suffix}" for suffix in SUFFIXES])
        results = lines.map(lambda line: (line, os.getpid())).compute()

    assert sorted(line for line, _ in results) == sorted(expected)
    assert len({process for _, process in results} - {os.getpid()}) == 2

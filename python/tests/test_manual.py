"""The manual's examples, run as they stand."""

import io
import re
import subprocess
import sys
from pathlib import Path

import numpy
import pypdf
import pytest
from astropy.io import fits
from PIL import Image
from pypdf.generic import DictionaryObject, EncodedStreamObject, NameObject

import lzw

TOP = Path(__file__).resolve().parents[2]
FIELD = numpy.arange(600, dtype="uint16").reshape(20, 30)


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", (TOP / page).read_text(), re.DOTALL | re.MULTILINE)


def run(sources, **names):
    for source in sources:
        exec(source, names)
    return names


def write_report(path):
    def dictionary(**entries):
        return DictionaryObject({NameObject(f"/{key}"): value for key, value in entries.items()})

    writer = pypdf.PdfWriter()
    page = writer.add_blank_page(200, 200)
    stream = EncodedStreamObject()
    stream.update(dictionary(Filter=NameObject("/LZWDecode")))
    stream._data = lzw.compress(b"BT /F1 12 Tf (Results) Tj ET", format="pdf")
    font = dictionary(Subtype=NameObject("/Type1"), BaseFont=NameObject("/Helvetica"))
    resources = dictionary(Font=dictionary(F1=font))
    page.update(dictionary(Contents=writer._add_object(stream), Resources=resources))
    writer.write(path)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("orbits").mkdir()
    image = io.BytesIO()
    fits.PrimaryHDU(FIELD).writeto(image)
    for name, content in {
        "brdc2800.15n.Z": b"orbits\n",
        "stations.csv.Z": b"name,height\nQuito,2850\n",
        "m31.fits.Z": image.getvalue(),
        "orbits/1.Z": b"one\ntwo\n",
        "orbits/2.Z": b"three\n",
    }.items():
        Path(name).write_bytes(lzw.compress(content, format="z"))
    write_report("report.pdf")


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_the_calls(size):
    streams = lzw.compress(b"one, ") + lzw.compress(b"two, ") + lzw.compress(b"three", format="z")
    pieces = []
    names = run(
        examples("docs/python.md"),
        field=FIELD,
        strip=lzw.compress(FIELD, format="tiff"),
        rows=numpy.zeros_like(FIELD),
        packets=[streams[start : start + size] for start in range(0, len(streams), size)],
        handle=pieces.append,
    )
    assert (names["field"] == FIELD).all() and (names["rows"] == FIELD).all()
    assert names["text"] == "orbits\n"
    assert lzw.decompress(names["packed"]) == FIELD.tobytes()
    assert b"".join(pieces) == b"one, two, three"


def test_the_readme():
    Image.fromarray(FIELD).save("scan.tif", compression="tiff_lzw")
    strip = lzw.compress(FIELD, format="tiff")
    names = run(examples("README.md"), strip=strip, pixels=numpy.zeros_like(FIELD))
    assert (names["pixels"] == FIELD).all() and names["text"] == "orbits\n"


def test_the_plugins():
    *sources, cluster = examples("docs/python-plugins.md")
    names = run(sources, field=FIELD)
    assert (names["field"] == FIELD).all() and (names["image"] == FIELD).all()
    assert names["text"] == "Results"
    assert names["table"].to_dict("list") == {"name": ["Quito"], "height": [2850]}

    Path("count.py").write_text(cluster)
    assert subprocess.check_output([sys.executable, "count.py"], text=True) == "3\n"

"""tifffile, pypdf, numcodecs and zarr."""

import io
import pickle
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numcodecs
import numpy
import pypdf
import pypdf.filters
import pytest
import tifffile
import zarr
from PIL import Image
from pypdf.generic import DictionaryObject, EncodedStreamObject, NameObject, NumberObject
from samples import text

import lzw

GOLDEN = Path(__file__).parent / "golden"
PIXELS = (numpy.add.outer(numpy.arange(150), numpy.arange(203) ** 2) // 50).astype("uint16")


def run(script, *arguments):
    subprocess.run([sys.executable, "-c", script, *arguments], check=True)


def test_no_other_package_is_imported_until_asked():
    others = {"fsspec", "numcodecs", "numpy", "pypdf", "tifffile", "zarr"}
    run(f"import lzw, sys; assert not {others} & set(sys.modules)")


def tiff_of(pixels, **layout):
    lzw.register_tifffile()
    file = io.BytesIO()
    tifffile.imwrite(file, pixels, compression="lzw", **layout)
    file.seek(0)
    return file


def tiff_of_strip(strip, like):
    return tiff_of(iter([strip]), shape=like.shape, dtype=like.dtype, rowsperstrip=len(like))


@pytest.mark.parametrize(
    "layout", [{}, {"rowsperstrip": 1}, {"tile": (128, 128)}, {"predictor": True}], ids=str
)
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_tifffile_and_libtiff_agree(dtype, layout):
    pixels = PIXELS.astype(dtype)
    file = tiff_of(pixels, maxworkers=2, **layout)
    assert (tifffile.imread(file, maxworkers=2) == pixels).all()
    assert (numpy.array(Image.open(file)) == pixels).all()

    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "TIFF", compression="tiff_lzw")
    file.seek(0)
    assert (tifffile.imread(file) == pixels).all()


def test_tifffile_needs_no_imagecodecs():
    run("""if True:
        import io, sys
        sys.modules["imagecodecs"] = None
        import lzw, numpy, tifffile
        lzw.register_tifffile()
        ramp = numpy.arange(6000, dtype="uint16").reshape(60, 100)
        for pixels, layout in [(ramp, {"predictor": 2}), (ramp % 3 == 0, {"tile": (32, 32)})]:
            file = io.BytesIO()
            tifffile.imwrite(file, pixels, compression="lzw", **layout)
            file.seek(0)
            assert (tifffile.imread(file) == pixels).all()
    """)


@pytest.mark.parametrize("pixels", [PIXELS, PIXELS % 3 == 0], ids=["16 bits", "1 bit"])
def test_odd_strips_decode_and_short_ones_raise(pixels):
    content = (numpy.packbits(pixels, axis=1) if pixels.dtype == bool else pixels).tobytes()
    strip = bytes(imagecodecs.lzw_encode(content))
    old_bit_order = lzw.compress(content, format="gif")
    too_long = lzw.compress(content + b"more", format="tiff")
    for odd in [strip[:-1], strip + b"\xff junk", old_bit_order, too_long]:
        assert (tifffile.imread(tiff_of_strip(odd, pixels)) == pixels).all()
    for short in [strip[:-30], lzw.compress(content[:-406], format="tiff"), b"\xff" * 99]:
        with pytest.raises((tifffile.TiffFileError, lzw.LZWError)):
            tifffile.imread(tiff_of_strip(short, pixels))


def test_the_decoder_in_the_table_of_tifffile_is_called_as_that_of_imagecodecs():
    lzw.register_tifffile()
    strip = imagecodecs.lzw_encode(b"hello")
    for decode in [imagecodecs.lzw_decode, tifffile.TIFF.DECOMPRESSORS[5]]:
        assert decode(strip) == b"hello"
        for out in [None, 9, bytearray(9)]:
            assert bytes(decode(strip, out=out)) == b"hello"
    # No such memory is asked for.
    assert decode(strip, out=1 << 60) == b"hello"


def test_a_tile_at_the_edge_may_be_cropped_but_not_short():
    pixels = PIXELS[:20, :10]

    def read(tile):
        tiles = iter([lzw.compress(tile.tobytes(), format="tiff")])
        return tifffile.imread(tiff_of(tiles, shape=(20, 10), dtype="uint16", tile=(32, 16)))

    for tile in [PIXELS[:32, :16], PIXELS[:20, :16], pixels]:
        assert (read(tile) == pixels).all()
    with pytest.raises((tifffile.TiffFileError, lzw.LZWError)):
        read(PIXELS[:19, :16])


@pytest.mark.parametrize(
    ("package", "change"),
    [
        ("tifffile", "tifffile.TIFF.DECOMPRESSORS = {}"),
        ("tifffile", "type(tifffile.TIFF.COMPRESSORS).__getitem__ = lambda *_: bytes"),
        ("pypdf", "del pypdf.filters._LzwCodec"),
        ("pypdf", "pypdf.filters.LZWDecode.decode = lambda *_: b''"),
    ],
)
def test_a_release_that_does_not_fit_is_refused(package, change):
    run(f"""if True:
        import lzw, pypdf.filters, pytest, tifffile
        {change}
        with pytest.raises(RuntimeError, match="does not fit"):
            lzw.register_{package}()
    """)


def pdf_stream(packed, **parameters):
    lzw.register_pypdf()
    stream = EncodedStreamObject()
    stream._data = packed
    stream[NameObject("/Filter")] = NameObject("/LZWDecode")
    stream[NameObject("/DecodeParms")] = DictionaryObject(
        {NameObject(f"/{name}"): NumberObject(value) for name, value in parameters.items()}
    )
    return stream.get_data()


def test_pypdf_minds_the_parameters_and_its_limit():
    data = text(50_000)
    for early in [0, 1]:
        packed = lzw.compress(data, format="pdf", early_change=early)
        assert pdf_stream(packed, EarlyChange=early) == data
    differences = lzw.compress(bytes([1, 1, 1, 5, 1, 1]), format="pdf")
    assert pdf_stream(differences, Predictor=2, Columns=3) == bytes([1, 2, 3, 5, 6, 7])

    with pypdf.apply_configuration(lzw_maximum_output_length=sys.maxsize):
        assert pdf_stream(packed) == data
    with pypdf.apply_configuration(lzw_maximum_output_length=len(data)):
        assert pdf_stream(packed) == data
        with pytest.raises(pypdf.errors.LimitReachedError):
            pdf_stream(lzw.compress(data + b"!", format="pdf"))


def test_pypdf_reads_odd_streams_as_it_did():
    lzw.register_pypdf()
    own_codec = pypdf.filters._LzwCodec.__base__
    packed = lzw.compress(text(3000), format="pdf")
    without_clear = (int.from_bytes(packed) << 9).to_bytes(len(packed) + 2)[2:]
    impossible_code = int("".join(f"{code:09b}" for code in [256, 65, 66, 400, 257]) + "000", 2)
    cuts = [packed[:size] for size in [0, 1, 2, *range(280, 300), -1]]
    for odd in [*cuts, packed + b"junk", without_clear, impossible_code.to_bytes(6)]:
        assert pdf_stream(odd) == own_codec().decode(odd)
    assert pdf_stream(packed, EarlyChange=0) == text(3000)


@pytest.mark.parametrize(
    "options", [{}, {"level": 6, "verify": True}, {"format": "z"}, {"format": "tiff"}], ids=str
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_numcodecs(options, order):
    codec = numcodecs.get_codec({"id": "lzw", **options})
    assert codec.get_config() == {"id": "lzw", **options}
    assert pickle.loads(pickle.dumps(codec)) == codec

    days = numpy.asarray(PIXELS.astype("M8[D]"), order=order)
    packed = codec.encode(days)
    assert packed == lzw.compress(days.tobytes(order), **options)
    assert codec.decode(packed) == days.tobytes(order)
    out = numpy.zeros_like(days)
    assert codec.decode(packed, out) is out and (out == days).all()
    for size in [days.nbytes - 1, days.nbytes + 1]:
        with pytest.raises(lzw.LZWError):
            codec.decode(packed, bytearray(size))


def test_numcodecs_refuses_wrong_options_and_objects():
    with pytest.raises(ValueError, match="level"):
        numcodecs.get_codec({"id": "lzw", "level": 10})
    with pytest.raises(TypeError):
        numcodecs.get_codec({"id": "lzw"}).encode(numpy.empty(3, object))


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.parametrize(
    "layout",
    [
        {"zarr_format": 2, "compressors": {"id": "lzw"}, "order": "F"},
        {"compressors": {"name": "lzw"}},
        {"compressors": {"name": "lzw", "configuration": {"level": 5}}, "shards": (128, 128)},
        {"compressors": [{"name": "crc32c"}, {"name": "lzw"}]},
    ],
    ids=str,
)
def test_zarr(layout):
    long_strings = (PIXELS[:9].astype("U99") + "x" * 90).astype(numpy.dtypes.StringDType())
    for data in [PIXELS, PIXELS.astype(">f8"), long_strings]:
        store = {}
        zarr.create_array(store, data=data, chunks=(64, 64), **layout)
        assert (pickle.loads(pickle.dumps(zarr.open_array(store)))[:] == data).all()


@pytest.mark.parametrize(("size", "error"), [(101, ValueError), (10**7, lzw.LZWError)])
def test_zarr_refuses_a_chunk_that_is_too_large(tmp_path, size, error):
    array = zarr.create_array(tmp_path, data=numpy.ones(100, "u1"), compressors={"name": "lzw"})
    (tmp_path / "c" / "0").write_bytes(lzw.compress(bytes(size)))
    with pytest.raises(error):
        array[:]


@pytest.mark.parametrize("store", ["format-2.zarr", "format-3.zarr"])
def test_golden_stores_open_in_a_process_that_never_imports_the_package(store):
    script = """if True:
        import numpy, sys, zarr
        expected = (numpy.add.outer(numpy.arange(60), numpy.arange(70) ** 2) / 8).astype("float32")
        assert (zarr.open_array(sys.argv[1], mode="r")[:] == expected).all()
    """
    run(script, GOLDEN / store)

"""compress, decompress and decompress_into, their keywords and their errors."""

import array
import ctypes
import io
import mmap
import pickle
import random

import numpy
import pytest
from samples import KINDS, RAW, pack, text

import lzw


@pytest.mark.parametrize("size", [0, 1, 5000, 1_500_000])
@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(kind, size):
    data = text(size)
    packed, options = pack(kind, data)
    assert lzw.decompress(packed, **options) == data

    out = bytearray(b"?" * (size + 3))
    assert lzw.decompress_into(packed, out, **options) == size
    assert out == data + b"???"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"level": 1},
        {"level": 6, "verify": True},
        {"code_width": 9, "max_code_width": 16},
        {"max_code_width": 12, "when_full": "monitor", "monitor_threshold": 1.5},
        {"coding": "phased", "threads": 1},
        {"method": "huffman"},
        {"block_size": "64K", "rsyncable": True},
        {"block_size": 100_000, "long": True},
        {"long": 20, "filter": "delta:2", "memory_limit": "1G"},
        {"format": "Z", "max_code_width": 12},
        {"format": "tiff"},
        {"format": "gif", "symbol_width": 7, "when_full": "freeze"},
        {"format": "pdf", "early_change": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("size", [9000, 1_200_000])
def test_the_same_options_give_the_commands_bytes(command, tmp_path, options, size):
    data = text(size)
    flags = [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in options.items()
    ]
    expected = command("compress", "-c", *flags, input=data)
    assert lzw.compress(data, **options) == expected

    with lzw.open(tmp_path / "out", "wt", encoding="ascii", newline="", **options) as file:
        file.writelines(data.decode().splitlines(keepends=True))
    assert (tmp_path / "out").read_bytes() == expected


def test_a_coder_that_is_kept_remembers_nothing():
    rng = random.Random(1)
    numbers = numpy.arange(300_000, dtype="f4").cumsum().tobytes()
    sources = [text(1_200_000), numbers, rng.randbytes(1_200_000)]
    choices = [{"level": level} for level in range(1, 5)]
    choices += [{"format": "z"}, {"max_code_width": 12}, {"method": "huffman"}, {"verify": True}]
    for _ in range(100):
        data = rng.choice(sources)[: int(2 ** rng.uniform(0, 20))]
        options = rng.choice(choices)
        fresh = lzw.LZWCompressor(**options)
        packed = fresh.compress(data) + fresh.flush()
        assert lzw.compress(data, **options) == packed
        assert lzw.decompress(packed, threads=1) == data


def test_golden_files(golden):
    sample = (golden / "sample").read_bytes()
    for name in ["sample.Z", "level-3.lzw", "plain-reset.lzw"]:
        assert lzw.decompress((golden / name).read_bytes()) == sample
    assert lzw.decompress((golden / "sample.tiff-lzw").read_bytes(), format="tiff") == sample


def test_any_contiguous_buffer_is_taken():
    for buffer in [
        bytearray(b"abc"),
        memoryview(b"abcdef")[2:],
        array.array("d", [1.5, 2.5]),
        (ctypes.c_int * 3)(1, 2, 3),
        numpy.arange(12.0).reshape(3, 4),
        numpy.array(7),
        mmap.mmap(-1, 100),
    ]:
        assert lzw.decompress(lzw.compress(buffer)) == memoryview(buffer).tobytes()

    pixels = numpy.zeros((3, 4), "u2")
    packed = numpy.frombuffer(lzw.compress(numpy.ones(12, "u2")), "u1")
    assert lzw.decompress_into(packed, pixels) == 24
    assert pixels.all()


def test_unfit_buffers_are_refused():
    packed = lzw.compress(b"abc")
    with pytest.raises(TypeError):
        lzw.compress("text")
    with pytest.raises(BufferError):
        lzw.compress(memoryview(b"abcdef")[::2])
    for out in [bytes(3), memoryview(bytearray(6))[::2], None]:
        with pytest.raises(TypeError, match="writable"):
            lzw.decompress_into(packed, out)
    both = memoryview(bytearray(packed) + bytes(3))
    with pytest.raises(ValueError, match="share"):
        lzw.decompress_into(both[: len(packed)], both[-4:])
    assert lzw.decompress_into(both[: len(packed)], both[-3:]) == 3


@pytest.mark.parametrize("room", [0, 1, 4000, 1_400_000])
@pytest.mark.parametrize("kind", RAW)
def test_a_raw_stream_stops_when_the_output_is_full(kind, room):
    data = text(1_500_000)
    out = bytearray(room)
    assert lzw.decompress_into(pack(kind, data)[0][:-100], out, format=kind) == room
    assert out == data[:room]


@pytest.mark.parametrize("kind", ["lzw", "z", "gzip"])
def test_a_file_that_does_not_fit_is_an_error(kind):
    with pytest.raises(lzw.LZWError, match="4999"):
        lzw.decompress_into(pack(kind, text(5000))[0], bytearray(4999))


@pytest.mark.parametrize("kind", KINDS)
def test_max_output_is_exact(kind):
    packed, options = pack(kind, text(5000))
    assert lzw.decompress(packed, max_output=5000, **options) == text(5000)
    with pytest.raises(lzw.LZWError, match="limit"):
        lzw.decompress(packed, max_output=4999, **options)
    with pytest.raises(lzw.LZWError, match="limit"):
        lzw.decompress_into(packed, bytearray(5000), max_output=4999, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 10},
        {"level": -1},
        {"level": 1 << 70},
        {"format": "zip"},
        {"format": "z", "max_code_width": 17},
        {"format": "tiff", "coding": "phased"},
        {"symbol_width": 4},
        {"format": "pdf", "early_change": 2},
        {"block_size": "4X"},
        {"filter": "delta"},
        {"threads": -1},
        {"long": 40},
        {"max_output": 1},
    ],
    ids=str,
)
def test_wrong_options(options, tmp_path):
    with pytest.raises(ValueError):
        lzw.compress(b"", **options)
    with pytest.raises(ValueError):
        lzw.LZWCompressor(**options)
    (tmp_path / "kept").write_bytes(b"precious")
    with pytest.raises(ValueError):
        lzw.open(tmp_path / "kept", "w", **options)
    assert (tmp_path / "kept").read_bytes() == b"precious"


def test_a_mistake_names_its_keyword():
    with pytest.raises(TypeError, match="levle"):
        lzw.compress(b"", levle=3)
    with pytest.raises(TypeError, match="threads"):
        lzw.compress(b"", threads="two")
    with pytest.raises(ValueError, match=r"coding='x'.*plain"):
        lzw.compress(b"", coding="x")
    with pytest.raises(ValueError, match="level is only for compressing"):
        lzw.decompress(b"", level=3)
    with pytest.raises(ValueError, match="byte 16 at offset 1"):
        lzw.compress(b"\0\x10", format="gif", symbol_width=4)
    assert lzw.compress(b"abc", None, threads=None) == lzw.compress(b"abc", 3)


def test_damage_gives_its_cause_and_offset_and_can_be_pickled():
    packed = lzw.compress(text(5000))
    flipped = packed[:100] + bytes([packed[100] ^ 1]) + packed[101:]
    for data, kind, cause, offsets in [
        (flipped, lzw.LZWError, "corrupt", range(1, 101)),
        (packed[:100], lzw.TruncatedError, "unexpected end", [100]),
        (b"", lzw.TruncatedError, "unexpected end", [0]),
        (b"<html>Not found", lzw.LZWError, "HTML", [0]),
    ]:
        with pytest.raises(lzw.LZWError, match=cause) as caught:
            lzw.decompress(data)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (type(copy), str(copy)) == (kind, str(caught.value))
        assert copy.offset == caught.value.offset
        assert copy.offset in offsets
    assert issubclass(lzw.TruncatedError, EOFError)


def in_pieces(data, **options):
    decompressor = lzw.LZWDecompressor(**options)
    return decompressor.decompress(data) + decompressor.flush()


def into(size):
    def read(data, **options):
        out = bytearray(size)
        return out[: lzw.decompress_into(data, out, **options)]

    return read


def from_a_file(data, **options):
    return lzw.open(io.BytesIO(data), **options).read()


WHOLE_READS = [lzw.decompress, into(400_000), into(2 << 20), from_a_file]


@pytest.mark.parametrize("read", [*WHOLE_READS, in_pieces])
@pytest.mark.parametrize("kind", ["lzw", "z", "gzip", "tiff"])
def test_a_cut_raises_unless_recover_is_set(kind, read):
    packed, options = pack(kind, text(300_000))
    # In .Z, the ninth byte after 9-bit codes cannot hold another.
    cut = packed[: 3 + 9 * 10 + 1] if kind == "z" else packed[:-2000]
    with pytest.raises(lzw.TruncatedError):
        read(cut, **options)
    with pytest.warns(lzw.LZWWarning) as caught:
        saved = read(cut, recover=True, **options)
    assert len(saved) >= 80 and text(300_000).startswith(saved)
    assert caught[0].filename == __file__
    assert read(packed, recover=True, **options) == text(300_000)


@pytest.mark.parametrize("read", WHOLE_READS)
@pytest.mark.parametrize("kind", ["gzip", "tiff"])
def test_bytes_after_the_end_raise_unless_recover_is_set(kind, read):
    packed, options = pack(kind, b"hello")
    with pytest.raises(lzw.LZWError):
        read(packed + b"more than padding", **options)
    with pytest.warns(lzw.LZWWarning):
        assert read(packed + b"more than padding", recover=True, **options) == b"hello"


@pytest.mark.parametrize("read", [*WHOLE_READS, in_pieces])
def test_recovery_fills_a_damaged_block_with_zeros(read):
    data = text(300_000)
    packed = bytearray(pack("lzw", data)[0])
    packed[1000] ^= 1
    with pytest.warns(lzw.LZWWarning):
        assert read(packed, recover=True) == bytes(65536) + data[65536:]


@pytest.mark.parametrize(
    "objects",
    [
        numpy.empty(4, object),
        memoryview(numpy.empty(4, object)),
        numpy.zeros(4, [("when", "M8[s]"), ("what", object)]),
        numpy.array(["a long string, which lies elsewhere"], numpy.dtypes.StringDType()),
        (ctypes.py_object * 4)(1, 2, 3, 4),
    ],
)
def test_no_call_takes_references_to_objects(objects):
    packed = lzw.compress(b"0123456789abcdef")
    for call in [
        lzw.compress,
        lzw.decompress,
        lzw.LZWCompressor().compress,
        lzw.LZWDecompressor().decompress,
        lzw.open(io.BytesIO(), "w").write,
        lzw.open(io.BytesIO(packed)).readinto,
        lzw.open(io.BytesIO(packed)).readinto1,
        lambda out: lzw.decompress_into(packed, out),
    ]:
        with pytest.raises(TypeError, match="objects"):
            call(objects)


@pytest.mark.parametrize("dtype", ["M8[D]", [("when", "m8[s]")], [("Odd name", "i8")]])
def test_every_call_takes_dates_and_records(dtype):
    days = numpy.arange(50_000).view(dtype)
    target = io.BytesIO()
    with lzw.open(target, "w") as file:
        assert file.write(days) == days.nbytes
    coder = lzw.LZWCompressor()
    assert target.getvalue() == lzw.compress(days) == coder.compress(days) + coder.flush()

    first, second = numpy.zeros_like(days), numpy.zeros_like(days)
    lzw.decompress_into(target.getvalue(), first)
    lzw.open(io.BytesIO(target.getvalue())).readinto(second)
    assert first.tobytes() == second.tobytes() == days.tobytes()

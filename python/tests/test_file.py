"""open and LZWFile."""

import contextlib
import gc
import gzip
import io
import lzma
import os
import random
import sys
import tarfile
import types
import weakref

import pytest
from samples import KINDS, pack, text

import lzw


class Pipe:
    """Has only read(), which gives little at a time."""

    def __init__(self, data):
        self.source = io.BytesIO(data)

    def read(self, size):
        return self.source.read(min(size, 1000))


class Counting(io.BytesIO):
    count = 0

    def read(self, size):
        data = super().read(size)
        self.count += len(data)
        return data


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_reads_lines_and_seeks_agree_with_bytesio(kind, seed):
    rng = random.Random(seed)
    data = text(700_000)
    packed, options = pack(kind, data)
    source = io.BytesIO(b"prefix" + packed)
    source.seek(6)
    ours = lzw.open(source, threads=seed, **options)
    model = io.BytesIO(data)

    for _ in range(200):
        size = rng.choice([0, 1, rng.randrange(200), rng.randrange(300_000)])
        target = rng.choice([0, len(data), rng.randrange(len(data))])
        name, *arguments = rng.choice(
            [
                ("read", size),
                ("read", rng.choice([size, -1, None])),
                ("readline",),
                ("readline", size),
                ("readinto",),
                ("read1",),
                ("peek",),
                ("seek", target),
                ("seek", target - model.tell(), io.SEEK_CUR),
                ("seek", target - len(data), io.SEEK_END),
                ("seek", min(model.tell() + size, len(data))),
            ]
        )
        rest = data[model.tell() :]
        if name == "readinto":
            buffers = bytearray(size), bytearray(size)
            assert ours.readinto(buffers[0]) == model.readinto(buffers[1])
            assert buffers[0] == buffers[1]
        elif name in ("read1", "peek"):
            some = getattr(ours, name)(size + 1)
            assert rest.startswith(some) and bool(some) == bool(rest)
            model.read(len(some) if name == "read1" else 0)
        else:
            assert getattr(ours, name)(*arguments) == getattr(model, name)(*arguments)
        assert ours.tell() == model.tell()
    assert list(ours) == list(model)


@pytest.mark.parametrize("kind", ["lzw", "z"])
def test_seeks_stay_within_the_content_as_in_gzip(kind):
    file = lzw.open(io.BytesIO(pack(kind, b"hello")[0]))
    assert (file.seek(99), file.tell(), file.read()) == (5, 5, b"")
    assert (file.seek(-99, io.SEEK_CUR), file.read(1)) == (0, b"h")
    with pytest.raises(ValueError):
        file.seek(-1)


def test_a_seek_uses_the_index_and_passes_a_damaged_block():
    data = random.Random(1).randbytes(4 << 20)
    packed = bytearray(lzw.compress(data, block_size="256K"))
    packed[1 << 20] ^= 1
    source = Counting(packed)
    file = lzw.open(source)
    file.seek(-10, io.SEEK_END)
    assert file.read() == data[-10:]
    assert source.count < len(packed) / 4


def test_max_output_does_not_count_what_is_read_twice():
    file = lzw.open(io.BytesIO(lzw.compress(text(500_000))), max_output=500_000)
    for _ in range(3):
        file.seek(0)
        assert file.read() == text(500_000)


@pytest.mark.parametrize("kind", KINDS)
def test_a_pipe_goes_only_forward(kind):
    packed, options = pack(kind, text(700_000))
    file = lzw.open(Pipe(packed), **options)
    assert not file.seekable()
    file.seek(400_000)
    assert file.read(10) == text(700_000)[400_000:400_010]
    with pytest.raises(io.UnsupportedOperation):
        file.seek(0)
    assert file.read() == text(700_000)[400_010:]


def test_a_member_of_a_streamed_tar(tmp_path):
    (tmp_path / "a.Z").write_bytes(lzw.compress(b"hello", format="z"))
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.add(tmp_path / "a.Z")
    with tarfile.open(tmp_path / "a.tar", "r|") as archive:
        assert lzw.open(archive.extractfile(archive.next())).read() == b"hello"


def test_the_name_chooses_the_format_for_writing_only(tmp_path):
    for name, options, magic in [
        ("a.Z", {}, b"\x1f\x9d"),
        ("a.lzw", {}, b"\x8cLZW"),
        ("a", {"format": "z"}, b"\x1f\x9d"),
        ("b.taz", {}, b"\x1f\x9d"),
    ]:
        path = tmp_path / name
        with lzw.open(os.fsencode(path), "x", **options) as file:
            assert (file.write(memoryview(b"four").cast("H")), file.tell()) == (4, 4)
        assert path.read_bytes().startswith(magic)
        with lzw.open(path) as file:
            assert (file.read(), file.name, file.mode) == (b"four", str(path), "rb")
        with pytest.raises(FileExistsError):
            lzw.open(path, "x")


@pytest.mark.parametrize(
    ("name", "format"),
    [("a.gz", None), ("a.GZ", "z"), ("a.tar.zst", "lzw"), ("a.Z", "lzw"), ("a.lzw", "tiff")],
)
def test_a_name_that_stands_for_another_format_is_refused(tmp_path, name, format):
    with pytest.raises(ValueError, match="another format"):
        lzw.open(tmp_path / name, "w", format=format)
    assert not os.listdir(tmp_path)
    with open(tmp_path / name, "wb") as file, pytest.raises(ValueError, match="another format"):
        lzw.open(file, "w", format=format)


def test_text(tmp_path):
    with lzw.open(tmp_path / "a", "wt", encoding="utf-8", newline="\r\n") as file:
        file.write("süß\nzwei\n")
    assert lzw.decompress((tmp_path / "a").read_bytes()) == "süß\r\nzwei\r\n".encode()
    with lzw.open(tmp_path / "a", "rt", encoding="ascii", errors="ignore") as file:
        assert list(file) == ["s\n", "zwei\n"]


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        *((mode, {}) for mode in ["", "t", "rw", "w+", "wtb", "wtt"]),
        ("wb", {"encoding": "ascii"}),
        ("wt", {"newline": "x"}),
        ("wt", {"encoding": "no such"}),
        ("r", {"level": 1}),
    ],
)
def test_a_wrong_mode_leaves_the_file_alone(tmp_path, mode, options):
    (tmp_path / "a").write_bytes(b"precious")
    with pytest.raises((ValueError, LookupError)):
        lzw.open(tmp_path / "a", mode, **options)
    assert (tmp_path / "a").read_bytes() == b"precious"


def test_only_lzw_is_appended_to(tmp_path):
    for line in ["one\n", "", "two\n"]:
        with lzw.open(tmp_path / "log.lzw", "at") as file:
            file.write(line)
    assert lzw.open(tmp_path / "log.lzw").read() == b"one\ntwo\n"

    other = gzip.compress(b"one\n")
    (tmp_path / "other.lzw").write_bytes(other)
    for name, options in [("a.Z", {}), ("a", {"format": "tiff"}), ("other.lzw", {})]:
        with pytest.raises(ValueError, match="cannot append"):
            lzw.open(tmp_path / name, "a", **options)
    with open(tmp_path / "other.lzw", "ab") as file, pytest.raises(ValueError, match="append"):
        lzw.open(file, "a")
    assert sorted(os.listdir(tmp_path)) == ["log.lzw", "other.lzw"]
    assert (tmp_path / "other.lzw").read_bytes() == other


def test_a_stream_with_no_end_is_not_appended_to(tmp_path):
    path = tmp_path / "log.lzw"
    for _ in range(3):
        with lzw.open(path, "a") as file:
            file.write(b"whole")
    coder = lzw.LZWCompressor()
    # Stored as it is, so the cut file ends as a whole one does.
    inner = lzw.compress(random.Random(1).randbytes(999))
    cut = path.read_bytes() + coder.compress(inner) + coder.flush(coder.FLUSH_BLOCK)
    path.write_bytes(cut)
    with pytest.raises(ValueError, match="cannot append"):
        lzw.open(path, "a")
    with open(path, "ab") as file, pytest.raises(ValueError, match="cannot append"):
        lzw.open(file, "w")
    assert path.read_bytes() == cut

    path.write_bytes(lzw.compress(text(50_000)))
    lzw.open(path, "a").close()
    assert lzw.open(path).read() == text(50_000)


def test_zeros_at_the_end_are_not_appended_to(tmp_path):
    path = tmp_path / "log.lzw"
    padded = lzw.compress(b"whole") + bytes(512)
    path.write_bytes(padded)
    with pytest.raises(ValueError, match="cannot append"):
        lzw.open(path, "a")
    assert path.read_bytes() == padded


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names the file of a descriptor")
def test_a_file_object_with_no_name_is_checked_before_appending(tmp_path):
    path = tmp_path / "log.lzw"
    path.write_bytes(lzw.compress(b"cut")[:-3])
    with open(os.open(path, os.O_WRONLY), "ab") as file, pytest.raises(ValueError, match="append"):
        lzw.open(file, "a")


@pytest.mark.parametrize("format", ["lzw", "z", "tiff"])
@pytest.mark.parametrize("zeros", [0, 9_000_000])
def test_large_content_is_whole_whatever_size_was_expected(tmp_path, format, zeros):
    data = random.Random(1).randbytes(600_000) + bytes(zeros)
    packed = lzw.compress(data, format=format)
    assert lzw.decompress(packed, format=format) == data
    (tmp_path / "a").write_bytes(packed)
    with lzw.open(tmp_path / "a", format=format) as file:
        assert file.read(10) + file.read() == data
        assert file.tell() == len(data)
    with pytest.raises(lzw.LZWError, match="limit"):
        lzw.decompress(packed, format=format, max_output=len(data) - 1)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "utf-8-sig"])
def test_text_has_one_byte_order_mark(tmp_path, encoding):
    for mode in ["wt", "at"]:
        with lzw.open(tmp_path / "a", mode, 1, encoding) as file:
            file.write("höhe")
    assert lzw.open(tmp_path / "a").read() == "höhehöhe".encode(encoding)


@pytest.mark.parametrize("module", [gzip, lzw])
def test_writing_seeks_only_forward(tmp_path, module):
    with module.open(tmp_path / "a", "wb") as file:
        assert (file.seek(0), file.write(b"head"), file.tell(), file.seek(4)) == (0, 4, 4, 4)
        file.seek(3_000_004)
        assert file.tell() == 3_000_004
        with pytest.raises(OSError):
            file.seek(2)
        file.write(b"tail")
    assert module.open(tmp_path / "a").read() == b"head" + bytes(3_000_000) + b"tail"


@pytest.mark.parametrize("mode", ["rb", "rt", "wb", "wt"])
def test_there_is_no_descriptor_by_which_to_go_round_the_coder(tmp_path, mode):
    (tmp_path / "a").write_bytes(lzw.compress(b"hello"))
    with lzw.open(tmp_path / "a", mode) as file, pytest.raises(io.UnsupportedOperation):
        file.fileno()


@pytest.mark.parametrize("kind", KINDS)
def test_a_pipe_goes_back_a_short_way(kind):
    packed, options = pack(kind, text(700))
    file = lzw.open(Pipe(packed), **options)
    assert (file.read(6), file.seek(-6, io.SEEK_CUR), file.read()) == (text(700)[:6], 0, text(700))


def read_into_a_buffer(file):
    buffer = bytearray(7000)
    return buffer[: file.readinto(buffer)]


class Halting:
    """A pipe whose every other read has nothing, or times out."""

    def __init__(self, data, error):
        self.pipe, self.error, self.calls = Pipe(data), error, 0

    def read(self, size):
        self.calls += 1
        if self.calls % 2:
            return self.pipe.read(size)
        if self.error is TimeoutError:
            raise TimeoutError
        return None


@pytest.mark.parametrize("error", [BlockingIOError, TimeoutError])
@pytest.mark.parametrize("kind", ["lzw", "z", "gzip"])
@pytest.mark.parametrize(
    "read",
    [
        lambda file: file.read(),
        lambda file: file.read(7000),
        lambda file: file.read1(),
        lambda file: file.readline(),
        read_into_a_buffer,
    ],
)
def test_trying_a_read_again_gives_every_byte(read, kind, error):
    file = lzw.open(Halting(pack(kind, text(200_000))[0], error))
    content, piece = bytearray(), None
    while piece != b"":
        with contextlib.suppress(error):
            piece = read(file)
            content += piece
    assert content == text(200_000)


def test_text_that_the_wrapper_dropped_is_an_error():
    file = lzw.open(Halting(pack("z", text(200_000))[0], TimeoutError), "rt")
    with pytest.raises(TimeoutError):
        list(file)
    with pytest.raises(ValueError, match="lost"):
        file.readline()


@pytest.mark.parametrize("module", [lzma, lzw])
@pytest.mark.parametrize("mode", ["rb", "rt", "wb", "wt"])
def test_a_cycle_through_the_file_object_is_collected(module, mode):
    class Holder(io.BytesIO):
        def __del__(self):
            pass

    holder = Holder(module.compress(b"hello"))
    holder.file = module.open(holder, mode)
    reference = weakref.ref(holder)
    del holder
    gc.collect()
    assert reference() is None


def test_closing_and_the_wrong_direction():
    target = io.BytesIO()
    with lzw.open(target, "w") as writer:
        with pytest.raises(io.UnsupportedOperation):
            writer.read()
        with pytest.raises(TypeError):
            writer.write("text")
        writer.write(b"hello")
    writer.close()

    with lzw.open(io.BytesIO(target.getvalue())) as reader:
        with pytest.raises(io.UnsupportedOperation):
            reader.write(b"")
        assert reader.read() == b"hello"
    for call in [
        reader.read,
        reader.tell,
        reader.readable,
        writer.flush,
        lambda: writer.write(b""),
    ]:
        with pytest.raises(ValueError, match="closed"):
            call()
    with pytest.raises(TypeError):
        lzw.open(3.5)


@pytest.mark.parametrize("format", ["lzw", "z"])
def test_flush_makes_all_so_far_readable_and_dropping_ends_the_stream(tmp_path, format):
    file = lzw.open(tmp_path / "a", "w", format=format)
    file.write(b"hello")
    file.flush()
    assert lzw.LZWDecompressor().decompress((tmp_path / "a").read_bytes()) == b"hello"
    del file
    assert lzw.decompress((tmp_path / "a").read_bytes()) == b"hello"


@pytest.mark.parametrize("base", [io.RawIOBase, object])
def test_a_long_write_into_a_file_that_takes_little(base):
    taken = bytearray()

    class Narrow(base):
        def write(self, data):
            taken.extend(data[:50_000])
            return min(len(data), 50_000)

    data = text(1_000_000) * 9
    with lzw.open(Narrow(), "w") as file:
        assert file.write(data) == len(data)
    assert lzw.decompress(taken) == data


def test_a_full_pipe_behind_a_wrapper_is_an_error():
    out, into = os.pipe()
    os.set_blocking(into, False)
    with open(out, "rb"), open(into, "wb", buffering=0) as pipe:
        file = lzw.open(types.SimpleNamespace(write=pipe.write), "w")
        file.write(random.Random(1).randbytes(2_000_000))
        with pytest.raises(BlockingIOError):
            file.close()
        assert file.closed


def test_lines_before_a_cut_are_given_and_the_error_stays():
    data = text(700_000)
    file = lzw.open(io.BytesIO(pack("lzw", data)[0][:-5000]))
    lines = []
    for _ in range(2):
        with pytest.raises(lzw.TruncatedError):
            lines.extend(file)
    assert len(b"".join(lines)) > 600_000
    assert data.startswith(b"".join(lines))


@pytest.mark.parametrize("error", [KeyError("mine"), TimeoutError(), EOFError()])
@pytest.mark.parametrize("failing_call", [1, 2, 4])
@pytest.mark.parametrize("kind", ["lzw", "z", "gzip"])
def test_an_exception_from_reading_comes_through_and_spoils_nothing(kind, failing_call, error):
    class Faulty(io.BytesIO):
        calls = 0

        def read(self, size):
            self.calls += 1
            if self.calls == failing_call:
                raise error
            return super().read(size)

    for first_step in [lambda file: file.read(), lambda file: file.seek(690_000), list]:
        file = lzw.open(Faulty(pack(kind, text(700_000))[0]))
        with pytest.raises(type(error)) as caught:
            first_step(file)
        assert caught.value is error
        position = file.tell()
        assert file.read() == text(700_000)[position:]


@pytest.mark.parametrize("failing_call", range(1, 5))
@pytest.mark.parametrize("kind", ["lzw", "long", "z", "gzip"])
def test_a_seek_that_fails_stays_in_place_and_can_be_tried_again(kind, failing_call):
    class Faulty(io.BytesIO):
        calls_left = -1

        def read(self, size):
            self.calls_left -= 1
            if self.calls_left == 0:
                raise TimeoutError
            return super().read(min(size, 5000))

    data = text(1_500_000)
    for tries_again in [False, True]:
        source = Faulty(pack(kind, data)[0])
        file = lzw.open(source, threads=1)
        assert file.read(10) == data[:10]
        source.calls_left = failing_call
        with pytest.raises(TimeoutError):
            file.seek(-8, io.SEEK_END)
        assert file.tell() == 10
        if tries_again:
            assert file.seek(-8, io.SEEK_END) == len(data) - 8
        assert file.read() == (data[-8:] if tries_again else data[10:])


def test_a_seek_that_would_block_can_be_tried_again():
    class Empty(io.BytesIO):
        is_ready = False

        def read(self, size):
            return super().read(size) if self.is_ready else None

    source = Empty(lzw.compress(b"hello"))
    file = lzw.open(source)
    with pytest.raises(BlockingIOError):
        file.seek(-2, io.SEEK_END)
    source.is_ready = True
    file.seek(-2, io.SEEK_END)
    assert file.read() == b"lo"


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_after_a_failed_write_the_stream_is_never_ended(mode):
    error = OSError("the disk is full")

    class Faulty(io.BytesIO):
        calls = 0

        def write(self, data):
            self.calls += 1
            if self.calls == 2:
                raise error
            return super().write(data)

    target = Faulty()
    with pytest.raises(OSError) as caught, lzw.open(target, mode) as file:
        for _ in range(3):
            file.write(b"line" if mode == "wb" else "line")
            file.flush()
    assert caught.value is error
    with pytest.raises(lzw.TruncatedError):
        lzw.decompress(target.getvalue())

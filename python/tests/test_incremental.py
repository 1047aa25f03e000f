"""LZWCompressor and LZWDecompressor."""

import random

import pytest
from samples import KINDS, RAW, pack, text

import lzw

WITH_END = ["lzw", "long", "gzip", *RAW]


def pieces(data, rng, most):
    start = 0
    while start < len(data):
        end = start + rng.randint(0, most)
        yield data[start:end]
        start = end


@pytest.mark.parametrize(
    "options", [{}, {"level": 5}, {"format": "z"}, {"format": "tiff"}], ids=str
)
def test_pieces_compress_to_the_same_bytes_as_the_whole(options):
    data = text(2_500_000)
    compressor = lzw.LZWCompressor(**options)
    packed = b"".join(map(compressor.compress, pieces(data, random.Random(1), 200_000)))
    assert packed + compressor.flush() == lzw.compress(data, **options)
    with pytest.raises(ValueError, match="finished"):
        compressor.compress(b"more")


def test_a_flushed_block_can_be_read_at_once():
    compressor = lzw.LZWCompressor()
    decompressor = lzw.LZWDecompressor()
    for message in [b"one", b"two"]:
        packed = compressor.compress(message) + compressor.flush(compressor.FLUSH_BLOCK)
        assert decompressor.decompress(packed) == message
        assert not decompressor.eof
    assert decompressor.decompress(compressor.flush()) == b""
    assert decompressor.eof


@pytest.mark.parametrize(("size", "most"), [(3000, 1), (400_000, 5000), (400_000, 10**6)])
@pytest.mark.parametrize("kind", KINDS)
def test_any_pieces_in_and_out(kind, size, most):
    rng = random.Random(size + most)
    packed, options = pack(kind, text(size))
    tail = b"\0after the end" * 1000 if kind in WITH_END else b""
    source = pieces(packed + tail, rng, most)
    decompressor = lzw.LZWDecompressor(**options)
    content = bytearray()
    while not decompressor.eof:
        assert decompressor.unused_data == b""
        piece = next(source, None) if decompressor.needs_input else b""
        if piece is None:
            assert kind not in WITH_END
            content += decompressor.flush()
            break
        limit = rng.choice([0, 1, 100, 70_000])
        output = decompressor.decompress(piece, limit)
        assert len(output) <= limit
        content += output

    assert content == text(size)
    assert decompressor.eof and not decompressor.needs_input
    assert decompressor.unused_data + b"".join(source) == tail
    with pytest.raises(EOFError):
        decompressor.decompress(b"more")


@pytest.mark.parametrize("kind", WITH_END)
def test_a_second_stream_is_unused_and_an_exact_limit_sees_the_end(kind):
    packed, options = pack(kind, b"hello")
    decompressor = lzw.LZWDecompressor(**options)
    assert decompressor.decompress(packed * 2, max_length=5) == b"hello"
    assert decompressor.eof
    assert decompressor.unused_data == packed


def test_an_archive_is_one_stream(command, tmp_path):
    (tmp_path / "member").write_bytes(text(5000))
    command("archive", "create", tmp_path / "a.tar.lzw", "-C", tmp_path, "member")
    archive = (tmp_path / "a.tar.lzw").read_bytes()
    decompressor = lzw.LZWDecompressor()
    assert decompressor.decompress(archive + b"tail") == lzw.decompress(archive)
    assert decompressor.unused_data == b"tail"


def test_flush_tells_of_a_cut():
    decompressor = lzw.LZWDecompressor()
    decompressor.decompress(lzw.compress(b"hello")[:-1])
    with pytest.raises(lzw.TruncatedError):
        decompressor.flush()


def test_an_error_is_raised_again():
    decompressor = lzw.LZWDecompressor()
    for piece in [b"not compressed", lzw.compress(b"hello")]:
        with pytest.raises(lzw.LZWError, match="not in"):
            decompressor.decompress(piece)


def test_content_before_a_limit_comes_before_its_error():
    decompressor = lzw.LZWDecompressor(max_output=3)
    assert decompressor.decompress(lzw.compress(b"hello"), 3) == b"hel"
    with pytest.raises(lzw.LZWError, match="limit"):
        decompressor.decompress(b"")

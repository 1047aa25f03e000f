//! The library's speed on one thread: each kind of setting, and GIF and TIFF streams beside weezl.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod data;

use std::hint::black_box;
use std::io::{self, BufRead, Read};

use criterion::measurement::WallTime;
use criterion::{
    BenchmarkGroup, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use lzw::{DecodeOptions, Decoder, Encoder, Format, Method, Options, RawDecoder, RawEncoder};
use weezl::{BitOrder, LzwStatus};

const GIF: Format = Format::Gif { symbol_width: 8 };

fn group<'a>(
    criterion: &'a mut Criterion,
    name: &str,
    bytes: usize,
) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group
        .throughput(Throughput::BytesDecimal(bytes as u64))
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat);
    group
}

fn settings(criterion: &mut Criterion) {
    let data = data::load();
    let base = || Options::new().threads(1);
    for (name, options) in [
        ("fast", base().level(1)),
        ("default", base()),
        ("rsyncable", base().rsyncable(true)),
        ("best", base().level(9)),
        ("huffman", base().method(Method::Huffman)),
        ("textbook", base().code_width(9).max_code_width(16)),
        ("z", base().format(Format::Z)),
    ] {
        let mut group = group(criterion, name, data.len());
        group.bench_function("compress", |bencher| {
            bencher.iter(|| {
                let mut encoder = Encoder::new(io::sink(), &options).unwrap();
                encoder
                    .read_from(&data[..])
                    .and_then(|_| encoder.finish())
                    .unwrap()
            });
        });
        let packed = std::cell::LazyCell::new(|| lzw::compress(&data, &options).unwrap());
        group.bench_function("decompress", |bencher| {
            let packed = &packed[..];
            bencher.iter(|| {
                let mut decoder = Decoder::new(packed, &DecodeOptions::new().threads(1)).unwrap();
                while let len @ 1.. = black_box(decoder.fill_buf().unwrap()).len() {
                    decoder.consume(len);
                }
            });
        });
    }
}

fn weezl_encode(encoder: &mut weezl::encode::Encoder, mut input: &[u8], out: &mut [u8]) -> usize {
    encoder.reset();
    encoder.finish();
    let mut len = 0;
    loop {
        let step = encoder.encode_bytes(input, &mut out[len..]);
        input = &input[step.consumed_in..];
        len += step.consumed_out;
        if matches!(step.status.unwrap(), LzwStatus::Done) {
            return len;
        }
    }
}

fn weezl_decode(decoder: &mut weezl::decode::Decoder, mut stream: &[u8], out: &mut [u8]) -> usize {
    let mut len = 0;
    loop {
        let step = decoder.decode_bytes(stream, &mut out[len..]);
        stream = &stream[step.consumed_in..];
        len += step.consumed_out;
        if matches!(step.status.unwrap(), LzwStatus::Done) {
            return len;
        }
    }
}

/// The streams that `encoder` makes of the pieces of `data`. Both sides decode these.
fn weezl_streams(
    mut encoder: weezl::encode::Encoder,
    data: &[u8],
    piece_len: usize,
) -> Vec<Vec<u8>> {
    let mut buffer = vec![0; 2 * piece_len + 100];
    data.chunks(piece_len)
        .map(|piece| {
            let len = weezl_encode(&mut encoder, piece, &mut buffer);
            buffer[..len].to_vec()
        })
        .collect()
}

/// Times `decode`, which returns the length of its output, over streams that hold `total` bytes.
fn bench_decoding(
    group: &mut BenchmarkGroup<WallTime>,
    name: &str,
    streams: &[Vec<u8>],
    total: usize,
    mut decode: impl FnMut(&[u8]) -> usize,
) {
    group.bench_function(format!("decompress/{name}"), |bencher| {
        bencher.iter(|| {
            let decoded: usize = streams.iter().map(|stream| decode(stream)).sum();
            assert_eq!(decoded, total);
        });
    });
}

/// Each side reuses its coder and its output buffer.
fn tiff(criterion: &mut Criterion) {
    let data = data::load();
    let flat: Vec<u8> = (0..=255).flat_map(|value| [value; 8192]).collect();
    for (name, data, strip_len) in [
        ("tiff-large", &data, data.len()),
        ("tiff-64kB", &data, 64 << 10),
        ("tiff-8kB", &data, 8192),
        ("tiff-flat", &flat, 8192),
    ] {
        let mut group = group(criterion, name, data.len());
        let mut buffer = vec![0; 2 * strip_len + 100];

        let mut encoder = RawEncoder::new(&Options::new().format(Format::Tiff)).unwrap();
        group.bench_function("compress/lzw", |bencher| {
            bencher.iter(|| {
                data.chunks(strip_len)
                    .map(|strip| encoder.encode(strip).unwrap().len())
                    .sum::<usize>()
            })
        });
        let mut encoder = weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8);
        group.bench_function("compress/weezl", |bencher| {
            bencher.iter(|| {
                data.chunks(strip_len)
                    .map(|strip| weezl_encode(&mut encoder, strip, &mut buffer))
                    .sum::<usize>()
            })
        });

        let streams = weezl_streams(encoder, data, strip_len);
        let mut decoder = RawDecoder::new(Format::Tiff).unwrap();
        bench_decoding(&mut group, "lzw", &streams, data.len(), |stream| {
            decoder.decode(stream, &mut buffer).unwrap()
        });
        let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
        bench_decoding(&mut group, "weezl", &streams, data.len(), |stream| {
            decoder.reset();
            weezl_decode(&mut decoder, stream, &mut buffer)
        });
    }
}

/// Each side makes a new decoder for each image of 256 bytes.
fn tiny_gifs(criterion: &mut Criterion) {
    let mut data = data::load();
    data.truncate(1 << 20);
    let streams = weezl_streams(weezl::encode::Encoder::new(BitOrder::Lsb, 8), &data, 256);
    let mut group = group(criterion, "gif-256B", data.len());
    let mut image = Vec::with_capacity(512);
    let options = DecodeOptions::new().format(GIF);
    bench_decoding(&mut group, "lzw", &streams, data.len(), |stream| {
        image.clear();
        let mut decoder = Decoder::new(stream, &options).unwrap();
        decoder.read_to_end(&mut image).unwrap()
    });
    let mut image = [0; 512];
    bench_decoding(&mut group, "lzw-raw", &streams, data.len(), |stream| {
        RawDecoder::new(GIF)
            .unwrap()
            .decode(stream, &mut image)
            .unwrap()
    });
    bench_decoding(&mut group, "weezl", &streams, data.len(), |stream| {
        let mut decoder = weezl::decode::Decoder::new(BitOrder::Lsb, 8);
        weezl_decode(&mut decoder, stream, &mut image)
    });
}

/// Input comes in sub-blocks of 255 bytes, and output leaves in rows of 640.
fn gif_rows(criterion: &mut Criterion) {
    let data = data::load();
    let streams = weezl_streams(
        weezl::encode::Encoder::new(BitOrder::Lsb, 8),
        &data,
        640 * 480,
    );
    let mut group = group(criterion, "gif-rows", data.len());
    let mut row = [0; 640];
    let mut decoder = RawDecoder::new(GIF).unwrap();
    bench_decoding(&mut group, "lzw", &streams, data.len(), |stream| {
        decoder.reset(GIF).unwrap();
        by_sub_blocks(stream, |piece| {
            let progress = decoder.decode_some(piece, &mut row).unwrap();
            (progress.consumed, progress.written)
        })
    });
    let mut decoder = weezl::decode::Decoder::new(BitOrder::Lsb, 8);
    bench_decoding(&mut group, "weezl", &streams, data.len(), |stream| {
        decoder.reset();
        by_sub_blocks(stream, |piece| {
            let step = decoder.decode_bytes(piece, &mut row);
            (step.consumed_in, step.consumed_out)
        })
    });
}

/// Offers each sub-block until `decode` neither takes nor gives a byte. Returns all that it gave.
fn by_sub_blocks(stream: &[u8], mut decode: impl FnMut(&[u8]) -> (usize, usize)) -> usize {
    let mut total = 0;
    for mut piece in stream.chunks(255) {
        loop {
            let (consumed, written) = decode(piece);
            piece = &piece[consumed..];
            total += written;
            if consumed + written == 0 {
                break;
            }
        }
    }
    total
}

criterion_group!(benches, settings, tiff, tiny_gifs, gif_rows);
criterion_main!(benches);

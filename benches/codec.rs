//! The library's speed on one thread: each kind of setting, and TIFF streams beside weezl.

#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod data;

use std::hint::black_box;
use std::io::{self, BufRead};

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use lzw::{DecodeOptions, Decoder, Encoder, Format, Method, Options, RawDecoder, RawEncoder};
use weezl::{BitOrder, LzwStatus};

fn settings(criterion: &mut Criterion) {
    let data = data::load();
    let base = || Options::new().threads(1);
    for (name, options) in [
        ("fast", base().level(1)),
        ("default", base()),
        ("best", base().level(9)),
        ("huffman", base().method(Method::Huffman)),
        ("z", base().format(Format::Z)),
    ] {
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::BytesDecimal(data.len() as u64))
            .sample_size(10)
            .sampling_mode(SamplingMode::Flat);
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

/// Each side reuses its coder and its output buffer, and both decode the streams that weezl wrote.
fn tiff(criterion: &mut Criterion) {
    let data = data::load();
    for (name, strip_len) in [("tiff-large", data.len()), ("tiff-8kB", 8192)] {
        let mut group = criterion.benchmark_group(name);
        group
            .throughput(Throughput::BytesDecimal(data.len() as u64))
            .sample_size(10)
            .sampling_mode(SamplingMode::Flat);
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
        let mut weezl_encode = |mut strip: &[u8], out: &mut [u8]| {
            encoder.reset();
            encoder.finish();
            let mut len = 0;
            loop {
                let step = encoder.encode_bytes(strip, &mut out[len..]);
                (strip, len) = (&strip[step.consumed_in..], len + step.consumed_out);
                if matches!(step.status.unwrap(), LzwStatus::Done) {
                    return len;
                }
            }
        };
        group.bench_function("compress/weezl", |bencher| {
            bencher.iter(|| {
                data.chunks(strip_len)
                    .map(|strip| weezl_encode(strip, &mut buffer))
                    .sum::<usize>()
            })
        });

        let streams: Vec<Vec<u8>> = data
            .chunks(strip_len)
            .map(|strip| {
                let len = weezl_encode(strip, &mut buffer);
                buffer[..len].to_vec()
            })
            .collect();
        let mut decoder = RawDecoder::new(Format::Tiff).unwrap();
        group.bench_function("decompress/lzw", |bencher| {
            bencher.iter(|| {
                assert_eq!(
                    streams
                        .iter()
                        .map(|stream| decoder.decode(stream, &mut buffer).unwrap())
                        .sum::<usize>(),
                    data.len()
                )
            })
        });
        let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8);
        let mut weezl_decode = |mut stream: &[u8]| {
            decoder.reset();
            let mut len = 0;
            loop {
                let step = decoder.decode_bytes(stream, &mut buffer[len..]);
                (stream, len) = (&stream[step.consumed_in..], len + step.consumed_out);
                if matches!(step.status.unwrap(), LzwStatus::Done) {
                    return len;
                }
            }
        };
        group.bench_function("decompress/weezl", |bencher| {
            bencher.iter(|| {
                assert_eq!(
                    streams
                        .iter()
                        .map(|stream| weezl_decode(stream))
                        .sum::<usize>(),
                    data.len()
                )
            })
        });
    }
}

criterion_group!(benches, settings, tiff);
criterion_main!(benches);

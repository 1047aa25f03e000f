//! The `Read`, `Write` and `Seek` adapters, with awkward readers and writers, and their limits.

use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use lzw::{DecodeOptions, Decoder, Encoder, Error, Format, Options, SeekableDecoder};

use crate::common::{Random, block_places, mixed, text};

/// Gives one byte a call, and is interrupted before each.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            Err(io::ErrorKind::Interrupted.into())
        } else {
            (&mut self.0).take(1).read(out)
        }
    }
}

struct Broken;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::ConnectionReset.into())
    }
}

const FORMATS: [Format; 3] = [Format::Lzw, Format::Z, Format::Tiff];

#[test]
fn one_byte_and_interrupted_reads() {
    let data = mixed(1, 300_000);
    for format in FORMATS {
        let options = Options::new().format(format).block_size(64 << 10);
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        assert_eq!(encoder.read_from(Trickle(&data, false)).unwrap(), 300_000);
        let (packed, mut back) = (encoder.finish().unwrap(), Vec::new());
        assert!(packed == lzw::compress(&data, &options).unwrap());
        Decoder::new(
            Trickle(&packed, false),
            &DecodeOptions::new().format(format),
        )
        .unwrap()
        .read_to_end(&mut back)
        .unwrap();
        assert!(back == data);
    }
}

#[test]
fn a_read_error_is_passed_on_and_never_looks_like_the_end() {
    for format in FORMATS {
        let packed = lzw::compress(&text(1, 2 << 20), &Options::new().format(format)).unwrap();
        let mut decoder = Decoder::new(
            packed[..packed.len() / 2].chain(Broken),
            &DecodeOptions::new().format(format).threads(2),
        )
        .unwrap();
        assert_eq!(
            io::copy(&mut decoder, &mut io::sink()).unwrap_err().kind(),
            io::ErrorKind::ConnectionReset
        );
        assert!(decoder.read(&mut [0]).is_err());
    }
}

#[test]
fn an_encoder_that_failed_cannot_be_finished() {
    let mut room = [0; 1000];
    let mut encoder = Encoder::new(&mut room[..], &Options::new().block_size(64 << 10)).unwrap();
    assert_eq!(
        encoder
            .write_all(&text(1, 200_000))
            .and_then(|()| encoder.flush())
            .unwrap_err()
            .kind(),
        io::ErrorKind::WriteZero
    );
    assert!(encoder.finish().is_err());
}

#[test]
fn flush_makes_all_so_far_readable_and_drop_leaves_the_stream_cut() {
    let (mut packed, mut back) = (Vec::new(), Vec::new());
    let mut encoder = Encoder::new(&mut packed, &Options::new()).unwrap();
    encoder
        .write_all(b"so far")
        .and_then(|()| encoder.flush())
        .unwrap();
    drop(encoder);
    let error = Decoder::new(&packed[..], &DecodeOptions::new())
        .unwrap()
        .read_to_end(&mut back)
        .unwrap_err();
    assert!(matches!(error.into(), Error::UnexpectedEnd { .. }));
    assert_eq!(back, b"so far");
}

#[test]
fn auto_finish_ends_the_stream_on_a_drop_but_not_in_a_panic() {
    for panics in [false, true] {
        let mut packed = Vec::new();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let encoder = Encoder::new(&mut packed, &Options::new()).unwrap();
            let mut writer: Box<dyn Write> = Box::new(encoder.auto_finish());
            writer.write_all(b"so ").unwrap();
            writer.flush().unwrap();
            writer.write_all(b"far").unwrap();
            assert!(!panics, "this writer fails on purpose");
        }));
        assert_eq!(outcome.is_err(), panics);
        match lzw::decompress(&packed, &DecodeOptions::new()) {
            Ok(back) => assert!(!panics && back == b"so far"),
            Err(error) => assert!(panics && error.is_damage()),
        }
    }
}

#[test]
fn a_stream_that_is_finished_in_place_takes_no_more() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new()).unwrap();
    encoder.write_all(b"all").unwrap();
    encoder.try_finish().unwrap();
    assert!(encoder.write_all(b"more").is_err());
    encoder.flush().unwrap();
    assert_eq!(
        encoder.finish().unwrap(),
        lzw::compress(b"all", &Options::new()).unwrap()
    );
}

#[test]
fn the_coders_can_be_shared_by_threads() {
    fn shareable<T: Send + Sync>() {}
    shareable::<Encoder<Vec<u8>>>();
    shareable::<Decoder<std::fs::File>>();
    shareable::<SeekableDecoder<std::fs::File>>();
    shareable::<lzw::FedDecoder>();

    let packed = lzw::compress(b"moved", &Options::new()).unwrap();
    let decoder = Decoder::new(Cursor::new(packed), &DecodeOptions::new()).unwrap();
    let content = std::thread::spawn(|| std::io::read_to_string(decoder));
    assert_eq!(content.join().unwrap().unwrap(), "moved");
}

#[test]
fn a_memory_limit_changes_no_byte_of_the_output() {
    let data = mixed(1, 2 << 20);
    for format in [Format::Lzw, Format::Z] {
        let options = Options::new().format(format).block_size(256 << 10);
        let needed = options.memory_needed().unwrap();
        assert!((512 << 10..32 << 20).contains(&needed), "{needed}");
        let expected = lzw::compress(&data, &options).unwrap();
        for limit in [0, needed, 4 * needed] {
            let limited = options.clone().threads(8).memory_limit(limit);
            assert!(lzw::compress(&data, &limited).unwrap() == expected);
        }
    }
    assert!(Options::new().level(0).memory_needed().is_err());
}

#[test]
fn max_output_is_exact_in_every_format() {
    for format in FORMATS {
        let packed = lzw::compress(&[0; 500_000], &Options::new().format(format)).unwrap();
        let limited = |limit| {
            lzw::decompress(
                &packed,
                &DecodeOptions::new().format(format).max_output(limit),
            )
        };
        assert_eq!(limited(500_000).unwrap().len(), 500_000);
        assert!(matches!(
            limited(499_999),
            Err(Error::OutputLimit { limit: 499_999, .. })
        ));
    }
}

#[test]
fn the_memory_that_a_refusal_names_is_enough() {
    let data = text(1, 3 << 20);
    for options in [
        Options::new(),
        Options::new().level(9),
        Options::new().format(Format::Z),
    ] {
        let packed = lzw::compress(&data, &options).unwrap();
        let limited = |limit| {
            lzw::decompress(
                &packed,
                &DecodeOptions::new().threads(8).memory_limit(limit),
            )
        };
        let Err(Error::MemoryLimit { needed, .. }) = limited(1 << 20) else {
            panic!("not refused")
        };
        assert!(limited(needed).unwrap() == data);
    }
}

#[test]
fn seeks_reach_any_offset_across_frames() {
    let data = mixed(1, 5 << 20);
    let frames = data
        .chunks(1_300_000)
        .flat_map(|part| lzw::compress(part, &Options::new().block_size(50_000)).unwrap());
    let mut file = Cursor::new(b"prefix".iter().copied().chain(frames).collect::<Vec<u8>>());
    file.set_position(6);
    let (mut reader, mut random) = (
        SeekableDecoder::new(file, &DecodeOptions::new().threads(3)).unwrap(),
        Random(1),
    );
    for round in 0..200 {
        let (start, len) = (random.below(data.len() + 50_000), random.below(300_000));
        let to = match round % 3 {
            0 => SeekFrom::Start(start as u64),
            1 => SeekFrom::End(start as i64 - data.len() as i64),
            _ => SeekFrom::Current(start as i64 - reader.stream_position().unwrap() as i64),
        };
        assert_eq!(reader.seek(to).unwrap(), start as u64);
        let mut part = Vec::new();
        (&mut reader)
            .take(len as u64)
            .read_to_end(&mut part)
            .unwrap();
        assert!(part == data[start.min(data.len())..(start + len).min(data.len())]);
    }
    assert!(reader.seek(SeekFrom::Current(i64::MIN)).is_err());
}

struct Counted<'a>(Cursor<Vec<u8>>, &'a Cell<usize>);

impl Read for Counted<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(out)
            .inspect(|count| self.1.set(self.1.get() + count))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_seek_reads_little_and_passes_damaged_blocks() {
    let (data, count) = (text(1, 16 << 20), Cell::new(0));
    let mut packed = lzw::compress(&data, &Options::new().block_size(1 << 20)).unwrap();
    let (len, damaged) = (packed.len(), block_places(&packed)[2].start + 100);
    packed[damaged] ^= 1;
    let (mut reader, mut part) = (
        SeekableDecoder::new(Counted(Cursor::new(packed), &count), &DecodeOptions::new()).unwrap(),
        [0; 100],
    );
    let mut read_at = |offset: usize| {
        reader
            .seek(SeekFrom::Start(offset as u64))
            .and_then(|_| reader.read_exact(&mut part))
            .map(|()| part == data[offset..][..100])
    };
    assert!(read_at(10 << 20).unwrap());
    assert!(count.get() < len / 8);
    assert!(read_at(2 << 20).is_err());
    assert!(read_at(1 << 20).unwrap());
}

#[test]
fn the_streaming_types_return_what_they_wrap() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new()).unwrap();
    encoder.write_all(b"abc").unwrap();
    assert!(encoder.get_ref().is_empty());
    encoder.flush().unwrap();
    let flushed = encoder.get_mut().clone();
    assert_eq!(encoder.into_inner(), flushed);

    let packed = Cursor::new(lzw::compress(b"abc", &Options::new()).unwrap());
    let mut decoder = Decoder::new(packed.clone(), &DecodeOptions::new()).unwrap();
    decoder.read_exact(&mut [0; 2]).unwrap();
    assert_eq!(decoder.get_ref().get_ref(), packed.get_ref());
    decoder.get_mut().rewind().unwrap();
    assert_eq!(decoder.into_inner(), packed);

    let mut decoder = SeekableDecoder::new(packed.clone(), &DecodeOptions::new()).unwrap();
    assert_eq!(decoder.get_ref().get_ref(), packed.get_ref());
    decoder.get_mut().rewind().unwrap();
    assert_eq!(decoder.into_inner(), packed);
}

#[test]
fn a_decoder_reads_ahead_only_as_far_as_it_is_told_or_shown() {
    const BLOCK: usize = 256 << 10;
    let data = text(1, 32 * BLOCK);
    for format in [Format::Lzw, Format::Z] {
        let packed =
            lzw::compress(&data, &Options::new().format(format).block_size(BLOCK)).unwrap();
        let blocks_taken = |expected_end: Option<u64>, len: usize| {
            let mut decoder = Decoder::new(&packed[..], &DecodeOptions::new().threads(4)).unwrap();
            if let Some(end) = expected_end {
                decoder.expect_end(end);
            }
            let mut front = vec![0; len];
            decoder.read_exact(&mut front).unwrap();
            assert!(data.starts_with(&front));
            (packed.len() - decoder.get_ref().len()) * 32 / packed.len()
        };
        assert!(blocks_taken(None, 80) <= 1, "{format:?}");
        assert!(blocks_taken(None, 4 * BLOCK) >= 8, "{format:?}");
        assert!(blocks_taken(Some(u64::MAX), 80) >= 7, "{format:?}");
        assert!(blocks_taken(Some(80), 80) <= 1, "{format:?}");
        assert_eq!(blocks_taken(Some(80), data.len()), 32);
    }
}

/// Programs move these between threads, and the boxes inside them must not stop that.
const _: () = {
    const fn is_send<T: Send>() {}
    const fn is_send_and_sync<T: Send + Sync>() {}
    is_send::<Decoder<&[u8]>>();
    is_send_and_sync::<Encoder<Vec<u8>>>();
    is_send_and_sync::<SeekableDecoder<Cursor<Vec<u8>>>>();
    is_send_and_sync::<lzw::RawEncoder>();
    is_send_and_sync::<lzw::RawDecoder>();
};

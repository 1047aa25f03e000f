//! Frames, what lies between and after them, their summary, and recovery.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use lzw::{
    BlockKind, Coding, DecodeOptions, Decoder, Encoder, Error, FileFormat, Format, Header, Info,
    Loss, Options, SeekableDecoder, skippable,
};

use crate::common::{noise, text};

pub fn recover(stream: &[u8]) -> lzw::Result<(Vec<u8>, Vec<Loss>)> {
    let mut decoder = Decoder::recovering(stream, &DecodeOptions::new())?;
    let mut data = Vec::new();
    decoder.read_to_end(&mut data)?;
    Ok((data, decoder.take_losses()))
}

fn size_by_seeking(stream: &[u8]) -> lzw::Result<u64> {
    let mut decoder = SeekableDecoder::new(Cursor::new(stream), &DecodeOptions::new())?;
    let size = decoder.seek(SeekFrom::End(0))?;
    decoder.rewind()?;
    assert_eq!(decoder.read_to_end(&mut Vec::new())? as u64, size);
    Ok(size)
}

#[test]
fn every_reader_ignores_zeros_that_run_to_the_end() {
    let data = text(1, 5000);
    let frame = lzw::compress(&data, &Options::new()).unwrap();
    for zeros in [1, 3, 28, 512, 100_000] {
        let padded = [frame.clone(), vec![0; zeros]].concat();
        assert!(lzw::decompress(&padded, &DecodeOptions::new()).unwrap() == data);
        assert!(recover(&padded).unwrap() == (data.clone(), Vec::new()));
        assert_eq!(size_by_seeking(&padded).unwrap(), 5000);
        let info = Info::read(&padded[..]).unwrap();
        assert_eq!(
            (info.size, info.compressed_size),
            (Some(5000), padded.len() as u64)
        );
        assert_eq!(Info::read_seekable(Cursor::new(padded)).unwrap(), info);
    }
}

#[test]
fn every_reader_objects_to_other_bytes_after_zeros() {
    let frame = lzw::compress(b"abc", &Options::new()).unwrap();
    let end = frame.len() as u64;
    for (tail, saved) in [(&b"x"[..], &b"abc"[..]), (&frame, b"abcabc")] {
        let stream = [&frame, &[0; 20_000][..], tail].concat();
        for error in [
            lzw::decompress(&stream, &DecodeOptions::new()).unwrap_err(),
            size_by_seeking(&stream).unwrap_err(),
            Info::read(&stream[..]).unwrap_err(),
        ] {
            assert!(matches!(error, Error::Corrupt { offset, .. } if offset == end));
        }
        assert_eq!(
            recover(&stream).unwrap(),
            (saved.to_vec(), vec![Loss::Damage(end), Loss::Missing(3)])
        );
    }
}

#[test]
fn zeros_are_no_frame_and_do_not_end_one() {
    let mut cut = lzw::compress(b"abc", &Options::new()).unwrap();
    cut.truncate(cut.len() - 3);
    for stream in [vec![0; 512], [cut, vec![0; 512]].concat()] {
        assert!(lzw::decompress(&stream, &DecodeOptions::new()).is_err());
    }
    assert!(matches!(
        recover(&[0; 512]),
        Err(Error::UnknownFormat { .. })
    ));
}

#[test]
fn each_frame_decodes_between_the_ends_that_are_reported() {
    let parts = [text(1, 700_000), Vec::new(), text(2, 10), text(3, 64 << 10)];
    let options = Options::new().block_size(64 << 10).threads(3);
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    let mut ends = vec![0];
    for part in &parts {
        encoder.write_all(part).unwrap();
        encoder.end_frame().unwrap();
        ends.extend(encoder.take_frame_ends());
    }
    encoder.flush().unwrap();
    ends.extend(encoder.take_frame_ends());
    let stream = encoder.finish().unwrap();

    assert_eq!(ends[parts.len()..], [stream.len() as u64]);
    for (part, ends) in parts.iter().zip(ends.windows(2)) {
        let frame = &stream[ends[0] as usize..ends[1] as usize];
        assert!(lzw::decompress(frame, &DecodeOptions::new()).unwrap() == *part);
    }
}

#[test]
fn a_frame_is_known_by_its_end() {
    let frame = lzw::compress(&noise(1, 100), &Options::new()).unwrap();
    let ends = (0..=frame.len()).filter(|&len| lzw::ends_a_frame(&frame[..len]));
    assert_eq!(Vec::from_iter(ends), [frame.len()]);
}

#[test]
fn only_the_native_format_has_frames() {
    let mut encoder = Encoder::new(Vec::new(), &Options::new().format(Format::Z)).unwrap();
    assert!(matches!(encoder.end_frame(), Err(Error::InvalidOptions(_))));
    assert_eq!(encoder.finish().unwrap(), b"\x1F\x9D\x90");
}

#[test]
fn a_skippable_frame_is_verified_and_limited() {
    let mut frame = Vec::new();
    skippable::write(&mut frame, b"a note").unwrap();
    assert_eq!(frame.len(), skippable::HEADER_LEN + 6);
    assert_eq!(skippable::read(&frame[..], 6).unwrap(), b"a note");
    assert!(matches!(
        skippable::read(&frame[..], 5),
        Err(Error::MemoryLimit { needed: 6, .. })
    ));
    for place in 0..frame.len() {
        assert!(skippable::read(&frame[..place], 6).unwrap_err().is_damage());
        let mut damaged = frame.clone();
        damaged[place] ^= 1;
        assert!(skippable::read(&damaged[..], 6).unwrap_err().is_damage());
        assert!(lzw::decompress(&damaged, &DecodeOptions::new()).is_err());
    }
}

#[test]
fn info_counts_frames_and_blocks() {
    let options = Options::new()
        .coding(Coding::Phased)
        .max_code_width(12)
        .block_size(4096);
    let mut stream = Vec::new();
    skippable::write(&mut stream, b"first").unwrap();
    stream.extend(lzw::compress(&text(1, 10_000), &options).unwrap());
    stream.extend(lzw::compress(&noise(1, 100), &Options::new()).unwrap());

    let info = Info::read(&stream[..]).unwrap();
    let phased = BlockKind::Lzw(Coding::Phased);
    assert_eq!(
        (info.frames, info.skippable_frames, info.size),
        (2, 1, Some(10_100))
    );
    assert_eq!(info.blocks, [(phased, 3), (BlockKind::Stored, 1)]);
    assert_eq!(info.header.kind, Some(phased));
    assert_eq!(
        (info.header.max_code_width, info.header.block_size),
        (Some(12), Some(4096))
    );
}

#[test]
fn a_header_asks_for_more_until_it_can_tell() {
    for (format, told) in [(Format::Lzw, FileFormat::Lzw), (Format::Z, FileFormat::Z)] {
        let stream = lzw::compress(&text(1, 1000), &Options::new().format(format)).unwrap();
        let header = Header::parse(&stream[..32]).unwrap();
        assert_eq!(header.format, told);
        for len in 0..32 {
            match Header::parse(&stream[..len]) {
                Ok(early) => assert_eq!(early, header),
                Err(error) => assert!(matches!(error, Error::UnexpectedEnd { .. })),
            }
        }
    }
    assert!(matches!(
        Header::parse(b"plain"),
        Err(Error::UnknownFormat { .. })
    ));
}

/// Two frames between an opening and its closing, as in an archive.
pub fn enclosed_frames() -> Vec<u8> {
    let mut stream = Vec::new();
    skippable::write(&mut stream, skippable::OPENING).unwrap();
    for content in [b"one", b"two"] {
        stream.extend(lzw::compress(content, &Options::new()).unwrap());
    }
    skippable::write(&mut stream, b"an index").unwrap();
    stream
}

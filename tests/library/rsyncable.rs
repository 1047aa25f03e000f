//! Blocks that end where the content says.

use std::io::Write;

use lzw::{DecodeOptions, Encoder, Error, Format, Info, Options};

use crate::common::{mixed, text};

fn rsyncable(format: Format) -> Options {
    Options::new()
        .format(format)
        .block_size(256 << 10)
        .rsyncable(true)
}

#[test]
fn most_of_the_output_survives_an_insertion() {
    let old = text(1, 3 << 20);
    let new = [b"first\n", &old[..]].concat();
    for format in [Format::Lzw, Format::Z] {
        let [old, new] = [&old, &new].map(|data| lzw::compress(data, &rsyncable(format)).unwrap());
        let kept = old
            .chunks_exact(old.len() / 40)
            .filter(|part| memchr::memmem::find(&new, &part[..200]).is_some())
            .count();
        assert!(kept >= 34, "{format:?}: {kept} of 40");
    }
}

#[test]
fn neither_threads_nor_write_sizes_move_the_ends() {
    let data = mixed(2, 2 << 20);
    for format in [Format::Lzw, Format::Z] {
        let packed = lzw::compress(&data, &rsyncable(format).threads(1)).unwrap();
        assert!(lzw::decompress(&packed, &DecodeOptions::new()).unwrap() == data);
        for piece_len in [1, 63, 70_001, usize::MAX] {
            let mut encoder = Encoder::new(Vec::new(), &rsyncable(format).threads(3)).unwrap();
            for piece in data.chunks(piece_len) {
                encoder.write_all(piece).unwrap();
            }
            assert!(
                encoder.finish().unwrap() == packed,
                "{format:?}, {piece_len}"
            );
        }
    }
}

#[test]
fn blocks_stay_large_and_within_the_block_size() {
    let blocks = |data: &[u8]| -> u64 {
        let packed = lzw::compress(data, &rsyncable(Format::Lzw).block_size(16 << 10)).unwrap();
        let info = Info::read(&packed[..]).unwrap();
        info.blocks.iter().map(|(_, count)| count).sum()
    };
    assert!((110..=160).contains(&blocks(&text(1, 1 << 20))));
    assert_eq!(blocks(&[0; 1 << 20]), 64);
}

#[test]
fn raw_streams_cannot_be_rsyncable() {
    let result = lzw::compress(b"", &rsyncable(Format::Tiff));
    assert!(matches!(result, Err(Error::InvalidOptions(_))));
}

//! Textbook LZW through the library.

use std::io::Write;

use lzw::{
    BlockKind, Coding, DecodeOptions, Encoder, Format, Header, Info, Method, Options, WhenFull,
};

use crate::common::{mixed, noise, text};

fn unpack(packed: &[u8]) -> Vec<u8> {
    lzw::decompress(packed, &DecodeOptions::new()).unwrap()
}

#[test]
fn after_each_flush_z_is_a_whole_file() {
    let data = text(1, 100_000);
    for width in [9, 12, 16] {
        let options = Options::new().format(Format::Z).max_code_width(width);
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        let mut done = 0;
        for len in (0..40).chain([0, 250, 400, 700, 9000, 80_000]) {
            encoder.write_all(&data[done..done + len]).unwrap();
            encoder.flush().unwrap();
            done += len;
            assert!(unpack(encoder.get_ref()) == data[..done], "{width}, {done}");
        }
        let flushed = encoder.get_ref().clone();
        assert!(encoder.finish().unwrap() == flushed);
    }
}

#[test]
fn every_new_frame_is_of_version_3() {
    for options in [Options::new(), Options::new().code_width(9)] {
        assert_eq!(lzw::compress(b"abc", &options).unwrap()[4], 3);
    }
}

#[test]
fn options_of_textbook_lzw_select_it_unless_a_coding_is_named() {
    let kind = |options: Options| {
        Header::parse(&lzw::compress(b"abc", &options).unwrap())
            .unwrap()
            .kind
    };
    for level in [1, 3, 9] {
        let new = || Options::new().level(level);
        for options in [
            new().code_width(10),
            new().max_code_width(12),
            new().method(Method::Lzw),
            new().when_full(WhenFull::Freeze),
            new().when_full(WhenFull::Reset),
            new().when_full(WhenFull::Monitor),
            new().monitor_threshold(1.1),
        ] {
            assert_eq!(kind(options.clone()), Some(BlockKind::Lzw(Coding::Plain)));
            assert_eq!(
                kind(options.coding(Coding::Extended)),
                Some(BlockKind::Lzw(Coding::Extended))
            );
        }
        assert_eq!(
            kind(new().max_code_width(12).when_full(WhenFull::Recycle)),
            kind(new())
        );
    }
}

#[test]
fn blocks_that_are_cut_for_lanes_are_the_same_on_any_threads() {
    let data = text(1, 700_000);
    let resetting = || Options::new().max_code_width(12).when_full(WhenFull::Reset);
    let formats = [
        Format::Lzw,
        Format::Z,
        Format::Tiff,
        Format::Gif { symbol_width: 8 },
    ];
    for format in formats {
        let options = resetting().format(format).block_size(300_000).verify(true);
        let packed = lzw::compress(&data, &options.clone().threads(1)).unwrap();
        assert!(packed == lzw::compress(&data, &options.threads(3)).unwrap());
        assert!(lzw::decompress(&packed, &DecodeOptions::new().format(format)).unwrap() == data);
    }
    let packed = lzw::compress(&data, &resetting()).unwrap();
    assert_eq!(
        Info::read(&packed[..]).unwrap().blocks,
        [(BlockKind::Lzw(Coding::Plain), 3)]
    );
}

#[test]
fn the_encoder_counts_the_blocks_that_it_stores() {
    let data = [text(1, 1 << 17), noise(1, 1 << 18), mixed(1, 1 << 17)].concat();
    let options = Options::new().code_width(9).block_size(1 << 17);
    let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
    encoder.write_all(&data).unwrap();
    encoder.try_finish().unwrap();
    assert_eq!(encoder.stored_blocks(), 2);
    assert!(unpack(encoder.get_ref()) == data);
}

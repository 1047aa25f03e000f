//! Textbook LZW through the library.

use std::io::Write;

use lzw::{DecodeOptions, Encoder, Format, Options};

use crate::common::text;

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
        for len in (1..40).chain([0, 250, 400, 700, 9000, 80_000]) {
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

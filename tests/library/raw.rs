//! The raw coders, stopped and resumed at every byte.

use lzw::{Error, Format, Options, RawDecoder, RawEncoder};

use crate::common::{mixed, pack};

const GIF: Format = Format::Gif { symbol_width: 8 };
const FORMATS: [Format; 4] = [
    GIF,
    Format::Gif { symbol_width: 2 },
    Format::Tiff,
    Format::Pdf {
        early_change: false,
    },
];

fn image(format: Format, len: usize) -> Vec<u8> {
    let shift = match format {
        Format::Gif { symbol_width } => 8 - symbol_width,
        _ => 0,
    };
    mixed(1, len)
        .iter()
        .map(|byte| byte & (255 >> shift))
        .collect()
}

fn encoded(data: &[u8], format: Format) -> Vec<u8> {
    lzw::compress(data, &Options::new().format(format)).unwrap()
}

/// Decodes `pieces` through a buffer of `room` bytes, up to the end code. Returns the output and
/// how much input was consumed.
fn decode<'a>(
    decoder: &mut RawDecoder,
    pieces: impl IntoIterator<Item = &'a [u8]>,
    room: usize,
) -> (Vec<u8>, usize) {
    let mut buffer = vec![0; room];
    let mut output = Vec::new();
    let mut consumed = 0;
    for mut piece in pieces {
        loop {
            let progress = decoder.decode_some(piece, &mut buffer).unwrap();
            piece = &piece[progress.consumed..];
            consumed += progress.consumed;
            output.extend_from_slice(&buffer[..progress.written]);
            if progress.ended {
                return (output, consumed);
            }
            if progress.written < room {
                assert!(piece.is_empty());
                break;
            }
        }
    }
    panic!("the stream did not end");
}

fn encode<'a>(
    encoder: &mut RawEncoder,
    pieces: impl IntoIterator<Item = &'a [u8]>,
    room: usize,
) -> Vec<u8> {
    let mut buffer = vec![0; room];
    let mut output = Vec::new();
    for mut piece in pieces {
        while !piece.is_empty() {
            let progress = encoder.encode_some(piece, &mut buffer).unwrap();
            assert!(progress.consumed + progress.written > 0 && !progress.ended);
            piece = &piece[progress.consumed..];
            output.extend_from_slice(&buffer[..progress.written]);
        }
    }
    loop {
        let progress = encoder.finish(&mut buffer).unwrap();
        output.extend_from_slice(&buffer[..progress.written]);
        if progress.ended {
            return output;
        }
    }
}

#[test]
fn decoding_at_every_split_stops_at_the_end_code() {
    let mut decoder = RawDecoder::new(GIF).unwrap();
    for format in FORMATS {
        let data = image(format, 400);
        let stream = encoded(&data, format);
        let followed = [&stream[..], b"the next block"].concat();
        for split in 0..=stream.len() {
            for room in 1..=data.len() + 1 {
                decoder.reset(format).unwrap();
                let pieces = [&followed[..split], &followed[split..]];
                let (output, consumed) = decode(&mut decoder, pieces, room);
                assert!(output == data, "{format:?}, {split}, {room}");
                assert_eq!(consumed, stream.len());
            }
        }
    }
}

#[test]
fn decoding_long_streams_in_pieces_of_any_size() {
    let mut decoder = RawDecoder::new(GIF).unwrap();
    for format in FORMATS {
        let data = [image(format, 150_000), vec![1; 300_000]].concat();
        let stream = encoded(&data, format);
        for piece_len in [1, 2, 255, 5000, usize::MAX] {
            for room in [1, 7, 640, data.len()] {
                decoder.reset(format).unwrap();
                let result = decode(&mut decoder, stream.chunks(piece_len), room);
                assert!(
                    result == (data.clone(), stream.len()),
                    "{piece_len}, {room}"
                );
            }
        }
    }
}

#[test]
fn old_style_tiff_is_told_apart_a_byte_at_a_time() {
    let data = image(GIF, 3000);
    let mut decoder = RawDecoder::new(Format::Tiff).unwrap();
    assert!(decode(&mut decoder, encoded(&data, GIF).chunks(1), 1).0 == data);
}

#[test]
fn an_output_of_the_exact_size_sees_the_end() {
    let data = image(GIF, 50_000);
    let stream = encoded(&data, GIF);
    let mut decoder = RawDecoder::new(GIF).unwrap();
    let progress = decoder
        .decode_some(&stream, &mut vec![0; data.len()])
        .unwrap();
    assert_eq!((progress.written, progress.ended), (data.len(), true));
    let after = decoder.decode_some(b"more", &mut [0; 10]).unwrap();
    assert_eq!((after.consumed, after.written, after.ended), (0, 0, true));
}

#[test]
fn damage_comes_after_the_output_before_it() {
    let codes = [256, 97, 98, 99, 100, 101, 102, 103, 500];
    let stream = pack(codes.map(|code| (code, 9)), false);
    let mut decoder = RawDecoder::new(GIF).unwrap();
    let mut row = [0; 20];
    assert_eq!(
        decoder.decode_some(&stream[..5], &mut row).unwrap().written,
        3
    );
    let progress = decoder.decode_some(&stream[5..], &mut row[3..]).unwrap();
    assert_eq!(&row[..3 + progress.written], b"abcdefg");
    for _ in 0..2 {
        let result = decoder.decode_some(&stream[5 + progress.consumed..], &mut row);
        assert!(matches!(result, Err(Error::Corrupt { offset: 9, .. })));
    }
}

#[test]
fn encoding_at_every_split_gives_the_same_stream() {
    let mut encoder = RawEncoder::new(&Options::new().format(GIF)).unwrap();
    for format in FORMATS {
        let options = Options::new().format(format).block_size(1024);
        for len in [0, 1, 2048, 2100] {
            let data = image(format, len);
            let stream = lzw::compress(&data, &options).unwrap();
            let mut check = |pieces: Vec<&[u8]>, room| {
                encoder.reset(&options).unwrap();
                assert!(
                    encode(&mut encoder, pieces, room) == stream,
                    "{len}, {room}"
                );
            };
            for split in 0..=len {
                check(vec![&data[..split], &data[split..]], 255);
            }
            for room in 1..=stream.len() {
                check(vec![&data], room);
            }
            check(data.chunks(1).collect(), 1);
        }
    }
}

#[test]
fn the_encoder_refuses_what_it_cannot_write() {
    let options = Options::new().format(Format::Gif { symbol_width: 2 });
    let mut encoder = RawEncoder::new(&options).unwrap();
    assert!(encoder.reset(&Options::new().format(Format::Z)).is_err());
    let mut out = [0; 100];
    assert_eq!(encoder.encode_some(&[1, 4], &mut out).unwrap().consumed, 2);
    let result = encoder.finish(&mut out);
    assert!(matches!(
        result,
        Err(Error::SymbolTooLarge { offset: 1, .. })
    ));

    encoder.reset(&options).unwrap();
    assert!(encoder.finish(&mut out).unwrap().ended);
    let result = encoder.encode_some(&[1], &mut out);
    assert!(matches!(result, Err(Error::InvalidOptions(_))));
}

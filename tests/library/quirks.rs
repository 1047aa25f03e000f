//! What real `.Z`, GIF, TIFF and PDF writers do, each on a stream built here.

use std::io::{Read, Write};

use lzw::{DecodeOptions, Decoder, Error, FedDecoder, Format, Loss, Options, RawDecoder, Warning};

use crate::common::{noise, pack, text, z_file, z_of_zeros};

const CLEAR: u32 = 256;
const END: u32 = 257;
const GIF: Format = Format::Gif { symbol_width: 8 };

fn read(stream: &[u8], format: Format) -> Result<Vec<u8>, Error> {
    lzw::decompress(stream, &DecodeOptions::new().format(format))
}

/// All that comes before the error, and the error, whatever the threads and the size of the reads.
#[track_caller]
fn failure(stream: &[u8], format: Format) -> (Vec<u8>, Error) {
    let [whole, threaded, trickled] = [(1, false), (3, false), (3, true)].map(|(threads, slow)| {
        let options = DecodeOptions::new().format(format).threads(threads);
        let input: Box<dyn Read> = if slow {
            Box::new(Trickle(stream, false))
        } else {
            Box::new(stream)
        };
        let mut decoder = Decoder::new(input, &options.count_bytes_after_end(true)).unwrap();
        let mut data = Vec::new();
        let error = read_on(&mut decoder, &mut data).unwrap_err();
        assert!(error.is_damage(), "{error}");
        (data, error)
    });
    assert!(whole.0.starts_with(&trickled.0) || trickled.0.starts_with(&whole.0));
    assert!(whole.0.len().abs_diff(threaded.0.len()) < 32);
    whole
}

/// Reads to the end, past any stalls.
fn read_on(decoder: &mut Decoder<impl Read>, data: &mut Vec<u8>) -> Result<(), Error> {
    while let Err(error) = decoder.read_to_end(data) {
        if error.kind() != std::io::ErrorKind::WouldBlock {
            return Err(error.into());
        }
    }
    Ok(())
}

#[track_caller]
fn check_z(stream: &[u8], data: &[u8]) {
    for threads in [1, 3] {
        let mut decoder = Decoder::new(stream, &DecodeOptions::new().threads(threads)).unwrap();
        let mut back = Vec::new();
        decoder.read_to_end(&mut back).unwrap();
        assert!(back == data && decoder.warnings().is_empty());
    }
    assert!(recover(Trickle(stream, false)).unwrap() == (data.to_vec(), Vec::new()));
}

fn nine(codes: &[u32]) -> Vec<(u32, u32)> {
    codes.iter().map(|&code| (code, 9)).collect()
}

fn bytes(data: &[u8], width: u32) -> Vec<(u32, u32)> {
    data.iter().map(|&byte| (byte.into(), width)).collect()
}

#[test]
fn z_header_alone_is_empty() {
    check_z(&z_file(0x90, []), b"");
}

#[test]
fn z_reserved_bits_warn() {
    let stream = z_file(0xB0, nine(&[97]));
    let decoder = Decoder::new(&stream[..], &DecodeOptions::new()).unwrap();
    assert_eq!(decoder.warnings(), [Warning::ReservedBits]);
    assert_eq!(read(&stream, Format::Z).unwrap(), b"a");
}

#[test]
fn z_widths_outside_9_to_16_are_corrupt() {
    assert!([0x88, 0x91].iter().all(|&flags| matches!(
        read(&z_file(flags, []), Format::Z),
        Err(Error::Corrupt { offset: 2, .. })
    )));
}

#[test]
fn z_without_block_mode_uses_256_as_a_string_and_pads_its_first_width() {
    check_z(&z_file(0x10, nine(&[97, 98, 256])), b"abab");
    let data = text(1, 300);
    check_z(&z_file(0x10, bytes(&data[..257], 9)), &data[..257]);
    check_z(
        &z_file(
            0x10,
            [
                bytes(&data[..257], 9),
                nine(&[511; 7]),
                bytes(&data[257..], 10),
            ]
            .concat(),
        ),
        &data,
    );
}

#[test]
fn z_clear_at_any_point_with_any_padding() {
    for before in 0..17 {
        let codes = [
            vec![97; before],
            vec![CLEAR],
            vec![0x155; 7 - before % 8],
            vec![98, 257],
        ]
        .concat();
        check_z(
            &z_file(0x90, nine(&codes)),
            &[vec![b'a'; before], b"bbb".to_vec()].concat(),
        );
    }
}

#[test]
fn z_bits_after_the_last_code_are_ignored() {
    check_z(&z_file(0x90, [(97, 9), (0x7F, 7)]), b"a");
}

#[test]
fn z_trailing_zero_bytes_are_data() {
    check_z(&z_file(0x90, nine(&[97, 0, 0])), b"a\0\0");
}

#[test]
fn z_nine_bits_widen_or_stay() {
    let data = text(1, 400);
    check_z(
        &z_file(
            0x89,
            [bytes(&data[..256], 9), bytes(&data[256..], 10)].concat(),
        ),
        &data,
    );
    check_z(&z_file(0x89, bytes(&data, 9)), &data);
}

#[test]
fn z_that_stays_at_nine_bits_fails_only_at_a_code_that_may_have_been_512() {
    let mut data = text(1, 400);
    data[200] = 0;
    check_z(&z_file(0x89, bytes(&data, 9)), &data);

    data[300] = 0;
    let stream = z_file(0x89, bytes(&data, 9));
    let (before, error) = failure(&stream, Format::Z);
    assert!(before == data[..300] && error.to_string().contains("ncompress"));
    let saved = recover(&stream[..]).unwrap();
    assert_eq!(saved, (data, vec![Loss::Doubtful(300)]));
}

#[test]
fn z_that_ends_inside_a_code_is_cut_short() {
    let stream = z_file(0x90, bytes(b"abcdefghi", 9));
    let (before, error) = failure(&stream[..13], Format::Z);
    assert_eq!(before, b"abcdefgh");
    assert!(matches!(error, Error::UnexpectedEnd { offset: 13, .. }));
    assert!(error.to_string().ends_with("in the middle of a code"));
}

#[test]
fn z_may_end_in_a_stray_byte() {
    let data = text(1, 100);
    for len in 0..data.len() {
        let stream = z_file(0x90, bytes(&data[..len], 9));
        check_z(&[&stream[..], &[0xFF]].concat(), &data[..len]);
        failure(&[&stream[..], &[0xFF, 0xFF]].concat(), Format::Z);
    }
}

#[test]
fn z_may_be_padded_with_zeros() {
    let options = Options::new().format(Format::Z).block_size(64 << 10);
    for len in [0, 1, 10, 5000, 1_000_000] {
        let data = text(1, len);
        let stream = lzw::compress(&data, &options).unwrap();
        for zeros in (1..8).chain([512, 10_240, 700_000]) {
            let padded = [stream.clone(), vec![0; zeros]].concat();
            let back = read(&padded, Format::Z).unwrap();
            let rest = back.strip_prefix(&data[..]).unwrap();
            assert!(rest.len() >= zeros / 2 && rest.iter().all(|&byte| byte == 0));
            if zeros > 1 && len < 10_000 || zeros == 512 {
                check_z(&padded, &back);
            }
        }
    }
}

#[test]
fn z_with_a_wiped_sector_fails_there_and_is_recovered_from_the_next_clear() {
    const BLOCK: usize = 64 << 10;
    let data = text(1, 24 * BLOCK);
    let stream = lzw::compress(&data, &Options::new().format(Format::Z).block_size(BLOCK)).unwrap();
    // The second sector lies across the end of the first read.
    for (at, len) in [
        (1024, 512),
        (65_536 - 24, 80),
        (300_032, 4096),
        (512, 300_000),
    ] {
        let mut wiped = stream.clone();
        wiped[at..at + len].fill(0);
        let (before, error) = failure(&wiped, Format::Z);
        assert!(error.to_string().contains("wiped sector"), "{at}: {error}");
        assert!(data.starts_with(&before[..before.len() - 50]));

        let (saved, losses) = recover(Trickle(&wiped, false)).unwrap();
        let [Loss::Skipped(_), Loss::Missing(gap)] = losses[..] else {
            panic!("{at}: {losses:?}");
        };
        let after = &saved[gap as usize..];
        assert!(after.len() > data.len() / 4 && data.ends_with(after));
    }
}

#[test]
fn z_zero_codes_are_data_in_a_full_table() {
    let data = [text(1, 20_000), vec![0; 1000], text(2, 100)].concat();
    let options = Options::new().format(Format::Z).max_code_width(10);
    let stream = lzw::compress(&data, &options.when_full(lzw::WhenFull::Freeze)).unwrap();
    check_z(&stream, &data);
}

#[test]
fn z_impossible_code_has_its_offset_and_numbers() {
    let stream = z_file(0x90, [bytes(b"abcdefgh", 9), nine(&[400])].concat());
    let error = read(&stream, Format::Z).unwrap_err();
    assert!(matches!(
        error,
        Error::Corrupt {
            offset: 12,
            reason: "an impossible code",
            ..
        }
    ));
    assert!(
        error
            .to_string()
            .ends_with("400 in 9 bits, where the next free code is 264")
    );
}

/// Gives a few bytes at a time, and stalls before each piece.
struct Trickle<'a>(&'a [u8], bool);

impl Read for Trickle<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.1 = !self.1;
        if self.1 {
            return Err(std::io::ErrorKind::WouldBlock.into());
        }
        let len = out.len().min(777);
        self.0.read(&mut out[..len])
    }
}

fn recover(stream: impl Read) -> Result<(Vec<u8>, Vec<Loss>), Error> {
    let mut decoder = Decoder::recovering(stream, &DecodeOptions::new())?;
    let mut data = Vec::new();
    read_on(&mut decoder, &mut data)?;
    Ok((data, decoder.take_losses()))
}

#[test]
fn z_recovery_goes_on_from_the_next_clear() {
    const BLOCK: usize = 64 << 10;
    let data = text(1, 4 * BLOCK);
    for width in [12, 16] {
        let options = Options::new().format(Format::Z).max_code_width(width);
        let options = options.when_full(lzw::WhenFull::Freeze).block_size(BLOCK);
        let stream = lzw::compress(&data, &options).unwrap();
        let wiped = [&[0xFF; 4][..], &[0; 5000]].concat();
        for (len, new) in [
            (4, &[0xFF; 4][..]),
            (0, &[0xFF; 3]),
            (9, &[0xFF; 4]),
            (5004, &wiped),
        ] {
            let mut damaged = stream.clone();
            damaged.splice(1000..1000 + len, new.iter().copied());
            let (saved, losses) = recover(&damaged[..]).unwrap();
            let [Loss::Skipped(skipped), Loss::Missing(gap)] = &losses[..] else {
                panic!("{width}, {len}: {losses:?}");
            };
            assert!((999..1003).contains(&skipped.start));
            assert!(saved[..1000] == data[..1000] && saved[*gap as usize..] == data[BLOCK..]);
            let rest = [&stream[..3], &damaged[skipped.end as usize..]].concat();
            assert!(read(&rest, Format::Z).unwrap() == data[BLOCK..]);
            assert!(recover(Trickle(&damaged, false)).unwrap() == (saved, losses));
        }
    }
}

#[test]
fn z_recovery_passes_a_long_filler() {
    let data = text(1, 200_000);
    let options = Options::new().format(Format::Z).block_size(100_000);
    let stream = lzw::compress(&data, &options).unwrap();
    for filler in [&[0][..], b" ", &[0x80], &[0, 1], b"\xDE\xAD\xBE\xEF"] {
        let damage = [vec![0xFF; 64], filler.repeat((256 << 10) / filler.len())].concat();
        let (saved, _) =
            recover(&[&stream[..1000], &damage, &stream[2000..]].concat()[..]).unwrap();
        assert!(saved.ends_with(&data[100_000..]) && saved.len() < 110_000);
    }
}

#[test]
fn z_recovery_fails_where_no_clear_follows() {
    let mut stream = lzw::compress(&text(1, 50_000), &Options::new().format(Format::Z)).unwrap();
    stream[1000..1004].fill(0xFF);
    stream.extend(noise(1, 50_000));
    assert!(matches!(
        recover(&stream[..]),
        Err(Error::Corrupt {
            offset: 999..1003,
            ..
        })
    ));
}

#[test]
fn z_strings_outlive_the_window() {
    let (stream, len) = z_of_zeros(7000, 100);
    assert!(read(&stream, Format::Z).unwrap() == vec![0; len as usize]);
}

#[test]
fn gzip_under_a_z_name() {
    let member = |data: &[u8]| {
        let mut encoder = flate2::GzBuilder::new()
            .filename(vec![b'n'; 20_000])
            .write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(data).unwrap();
        encoder.finish().unwrap()
    };
    let data = text(1, 400_000);
    let stream = [
        member(&data[..300_000]),
        member(b""),
        vec![0; 100],
        member(&data[300_000..]),
    ]
    .concat();
    check_z(&[&stream[..], &[0; 20_000]].concat(), &data);
    for len in [2, 9, 15_000, 30_000, stream.len() - 1] {
        assert!(
            matches!(
                read(&stream[..len], Format::Z),
                Err(Error::UnexpectedEnd { .. })
            ),
            "{len}"
        );
    }
    let mut damaged = stream.clone();
    damaged[stream.len() - 6] ^= 1;
    assert!(matches!(
        read(&damaged, Format::Z),
        Err(Error::Corrupt { .. })
    ));
}

#[test]
fn anything_but_zeros_after_gzip_data_is_an_error() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(b"half").unwrap();
    let member = encoder.finish().unwrap();

    let mut tails = vec![member[1..].to_vec(), b"\n".to_vec(), b"\0\0junk".to_vec()];
    tails.extend((1..member.len()).map(|len| member[..len].to_vec()));
    for (place, byte) in (0..3).flat_map(|place| (0..=255).map(move |byte| (place, byte))) {
        let mut damaged = member.clone();
        damaged[place] = byte;
        tails.extend((damaged != member).then_some(damaged));
    }
    for tail in tails {
        let (before, _) = failure(&[&member[..], &tail].concat(), Format::Z);
        assert!(before.starts_with(b"half"), "{tail:x?}");
    }
}

#[track_caller]
fn check_raw(codes: &[u32], data: &[u8]) {
    for format in [
        GIF,
        Format::Tiff,
        Format::Pdf {
            early_change: false,
        },
    ] {
        assert_eq!(
            read(&pack(nine(codes), format != GIF), format).unwrap(),
            data
        );
    }
}

#[test]
fn raw_without_a_first_clear() {
    check_raw(&[97, 258, END], b"aaa");
}

#[test]
fn raw_repeated_clears() {
    check_raw(&[CLEAR, CLEAR, 97, CLEAR, CLEAR, 98, END], b"ab");
}

#[test]
fn raw_clear_then_end() {
    check_raw(&[CLEAR, END], b"");
}

#[test]
fn raw_without_an_end_code() {
    for format in [GIF, Format::Tiff] {
        let stream = pack(nine(&[CLEAR, 97, 98]), format != GIF);
        for (stream, data) in [(&stream[..], &b"ab"[..]), (b"", b"")] {
            let (before, error) = failure(stream, format);
            assert!(before == data && matches!(error, Error::UnexpectedEnd { .. }));
            assert!(error.to_string().ends_with("no end code"));

            let mut decoder = RawDecoder::new(format).unwrap();
            assert!(decoder.decode_whole(stream, &mut [0; 3]).is_err());
            assert_eq!(decoder.decode(stream, &mut [0; 3]).unwrap(), data.len());
            let known_size = &mut vec![0; data.len()];
            assert_eq!(
                decoder.decode_whole(stream, known_size).unwrap(),
                data.len()
            );
        }
    }
}

/// A CLEAR and a code for each byte of `data`, at the widths of `format`.
fn single_bytes(data: &[u8], format: Format) -> Vec<(u32, u32)> {
    let highest = 257 + u32::from(format == Format::Tiff)..;
    let codes = data
        .iter()
        .zip(highest)
        .map(|(&byte, highest)| (byte.into(), highest.ilog2() + 1));
    [(CLEAR, 9)].into_iter().chain(codes).collect()
}

#[test]
fn raw_end_code_one_bit_too_narrow() {
    for format in [
        GIF,
        Format::Tiff,
        Format::Pdf {
            early_change: false,
        },
    ] {
        for width in 9..12 {
            let data = noise(1, (1 << width) - 257 - usize::from(format == Format::Tiff));
            let codes = [single_bytes(&data, format), vec![(END, width)]].concat();
            for padding in 0..3 {
                let stream = [pack(codes.clone(), format != GIF), vec![0; padding]].concat();
                assert_eq!(read(&stream, format).unwrap(), data);
                let filled = RawDecoder::new(format)
                    .unwrap()
                    .decode_whole(&stream, &mut [0; 4000]);
                assert_eq!(filled.unwrap(), data.len());
            }
        }
    }
}

#[test]
fn raw_code_that_looks_like_a_narrow_end_code() {
    let data = noise(1, 1024 - 258);
    let rest = vec![(2 * END, 11), (0, 11), (END, 11)];
    let stream = pack([single_bytes(&data, Format::Tiff), rest].concat(), true);
    let whole = [&data[..], &data[256..258], &[0]].concat();
    assert_eq!(read(&stream, Format::Tiff).unwrap(), whole);
}

#[test]
fn raw_bytes_after_the_end_code_fail_unless_they_are_padding() {
    for format in [GIF, Format::Tiff] {
        let stream = lzw::compress(b"a", &Options::new().format(format)).unwrap();
        let mut decoder = RawDecoder::new(format).unwrap();
        for padding in [&b"\0"[..], b"\r\n", &[0; 200_000]] {
            let padded = [&stream[..], padding].concat();
            assert_eq!(read(&padded, format).unwrap(), b"a");
            assert_eq!(decoder.decode_whole(&padded, &mut [0; 2]).unwrap(), 1);
        }
        let late = [vec![0; 200_000], vec![1]].concat();
        for more in [&stream[..], b"\0\0x", &late] {
            let followed = [&stream[..], more].concat();
            let (before, error) = failure(&followed, format);
            assert_eq!(before, b"a");
            assert!(matches!(error, Error::Corrupt { offset: 4, .. }));
            assert!(read(&followed, format).is_err());
            assert!(decoder.decode(&followed, &mut [0; 2]).is_err());
            assert_eq!(decoder.decode(&followed, &mut [0; 1]).unwrap(), 1);
        }
    }
}

#[test]
fn by_default_nothing_is_read_after_a_raw_end_code() {
    /// A socket that stays open.
    struct Silent;

    impl Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            panic!("this read would never return");
        }
    }

    for format in [GIF, Format::Tiff] {
        let stream = lzw::compress(b"abc", &Options::new().format(format)).unwrap();
        let options = DecodeOptions::new().format(format);
        for rest in [&b""[..], b"the rest of a larger file"] {
            let arrived = [&stream[..], rest].concat();
            let mut decoder = Decoder::new(arrived.chain(Silent), &options).unwrap();
            let mut data = Vec::new();
            decoder.read_to_end(&mut data).unwrap();
            assert_eq!(data, b"abc");
            assert_eq!(decoder.warnings(), []);

            let warnings = lzw::list_codes(arrived.chain(Silent), &options, |_| Ok(()));
            assert_eq!(warnings.unwrap(), []);
        }
    }
}

#[test]
fn a_fed_decoder_leaves_what_follows_a_raw_stream_or_a_gzip_member() {
    let data = text(1, 30_000);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&data).unwrap();
    let tiff = lzw::compress(&data, &Options::new().format(Format::Tiff)).unwrap();
    for (format, stream) in [(Format::Z, gzip.finish().unwrap()), (Format::Tiff, tiff)] {
        for rest in [&[][..], b"x", &stream] {
            let mut decoder = FedDecoder::new(&DecodeOptions::new().format(format)).unwrap();
            decoder.feed(&[&stream[..], rest].concat()).unwrap();
            let mut back = Vec::new();
            decoder.read_to_end(&mut back).unwrap();
            assert!(back == data && decoder.warnings().is_empty());
            assert!(decoder.unused_input().unwrap() == rest);
        }
    }
}

#[test]
fn an_impossible_code_names_the_format_that_fits() {
    let likely = |stream: &[u8], format| match read(stream, format) {
        Err(Error::Corrupt {
            code: Some(code), ..
        }) => code.likely_format,
        other => panic!("{format:?}: {:?}", other.err()),
    };
    let data: Vec<u8> = text(1, 30_000).iter().map(|byte| byte % 16).collect();
    let four_bits = Format::Gif { symbol_width: 4 };
    let late_change = Format::Pdf {
        early_change: false,
    };
    for (written, asked) in [
        (four_bits, GIF),
        (GIF, Format::Pdf { early_change: true }),
        (Format::Tiff, GIF),
        (Format::Tiff, late_change),
        (late_change, Format::Tiff),
    ] {
        let mut stream = lzw::compress(&data, &Options::new().format(written)).unwrap();
        assert_eq!(likely(&stream, asked), Some(written));
        stream[100..110].fill(0xFF);
        assert_eq!(likely(&stream, written), None);
    }
}

/// A stream of single bytes that never clears.
fn never_cleared(data: &[u8], early_change: u32, msb_first: bool) -> Vec<u8> {
    let codes = data
        .iter()
        .map(|&byte| byte.into())
        .chain([END])
        .zip(257 + early_change..)
        .map(|(code, highest)| (code, (highest.ilog2() + 1).min(12)));
    pack([(CLEAR, 9)].into_iter().chain(codes), msb_first)
}

#[test]
fn raw_full_table_that_is_never_cleared() {
    let data = noise(1, 6000);
    assert_eq!(read(&never_cleared(&data, 0, false), GIF).unwrap(), data);
    assert_eq!(
        read(&never_cleared(&data, 1, true), Format::Tiff).unwrap(),
        data
    );
    assert_eq!(
        read(
            &never_cleared(&data, 0, true),
            Format::Pdf {
                early_change: false
            }
        )
        .unwrap(),
        data
    );
}

#[test]
fn old_style_tiff() {
    let data = noise(1, 1000);
    assert_eq!(
        read(&never_cleared(&data, 0, false), Format::Tiff).unwrap(),
        data
    );
}

#[test]
fn a_caller_that_knows_the_size_stops_before_a_botched_end_code() {
    let (stream, mut decoder) = (
        pack(nine(&[CLEAR, 97, 258, 511]), true),
        RawDecoder::new(Format::Tiff).unwrap(),
    );
    assert!(matches!(
        decoder.decode(&stream, &mut [0; 4]),
        Err(Error::Corrupt { .. })
    ));
    assert_eq!(
        [
            decoder.decode(&stream, &mut [0; 3]).unwrap(),
            decoder.decode(&stream, &mut [0; 2]).unwrap()
        ],
        [3, 2]
    );
}

#[test]
fn gif_symbol_widths_of_1_and_11() {
    assert_eq!(
        read(
            &pack([(2, 2), (1, 2), (0, 3), (4, 3), (3, 3)], false),
            Format::Gif { symbol_width: 1 }
        )
        .unwrap(),
        [1, 0, 1, 0]
    );
    let wide = |codes: &[u32]| {
        read(
            &pack(codes.iter().map(|&code| (code, 12)), false),
            Format::Gif { symbol_width: 11 },
        )
    };
    assert_eq!(wide(&[2048, 255, 2050, 2049]).unwrap(), [255; 3]);
    assert!(
        [256, 257, 2047]
            .iter()
            .all(|&symbol| matches!(wide(&[2048, 1, symbol]), Err(Error::Corrupt { .. })))
    );
}

#[test]
fn a_byte_too_large_for_the_symbol_width_is_an_error() {
    let options = Options::new()
        .format(Format::Gif { symbol_width: 2 })
        .block_size(1024);
    assert!(matches!(
        lzw::compress(&[vec![3; 3000], vec![4]].concat(), &options),
        Err(Error::SymbolTooLarge {
            byte: 4,
            offset: 3000,
            width: 2,
            ..
        })
    ));
}

#[test]
fn pdf_stream_code_by_code() {
    let stream = pack(nine(&[CLEAR, 45, 258, 258, 65, 259, 66, END]), true);
    assert_eq!(
        lzw::compress(
            b"-----A---B",
            &Options::new().format(Format::Pdf { early_change: true })
        )
        .unwrap(),
        stream
    );
}

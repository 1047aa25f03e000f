//! The raw coders do not allocate once they are warm, and a refused allocation is an error.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use lzw::{DecodeOptions, Error, Filter, Format, Options, RawDecoder, RawEncoder};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// How many more large allocations succeed.
    static LARGE_LEFT: Cell<usize> = const { Cell::new(usize::MAX) };
}

const LARGE: usize = 256 << 10;

struct Counting;

// SAFETY: each call is refused or goes to the system's allocator unchanged, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // A backtrace that is refused memory deadlocks, so a failing test would hang.
        if layout.size() >= LARGE && !std::thread::panicking() {
            let Some(left) = LARGE_LEFT.get().checked_sub(1) else {
                return std::ptr::null_mut();
            };
            LARGE_LEFT.set(left);
        }
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_thousand_strips_allocate_only_for_the_first() {
    let image = [vec![0; 8192], common::mixed(1, 999 * 8192)].concat();
    let (mut encoder, mut decoder) = (
        RawEncoder::new(&Options::new().format(Format::Tiff)).unwrap(),
        RawDecoder::new(Format::Tiff).unwrap(),
    );
    let (mut back, mut after_first) = ([0; 8192], None);
    for strip in image.chunks(8192) {
        assert_eq!(
            decoder
                .decode(encoder.encode(strip).unwrap(), &mut back)
                .unwrap(),
            8192
        );
        assert!(back == strip);
        assert_eq!(
            *after_first.get_or_insert(ALLOCATIONS.get()),
            ALLOCATIONS.get()
        );
    }
}

#[test]
fn a_new_symbol_width_allocates_nothing() {
    let options = |symbol_width| Options::new().format(Format::Gif { symbol_width });
    let mut encoder = RawEncoder::new(&options(8)).unwrap();
    let mut decoder = RawDecoder::new(Format::Tiff).unwrap();
    let mut frame = [0; 20_000];
    let mut packed = [0; 40_000];
    let mut back = [0; 20_000];
    let noise = common::noise(1, frame.len());
    let mut after_first = None;
    for symbol_width in [8, 2, 5, 7, 3, 8] {
        for (pixel, byte) in frame.iter_mut().zip(&noise) {
            *pixel = byte >> (8 - symbol_width);
        }
        encoder.reset(&options(symbol_width)).unwrap();
        let start = encoder.encode_some(&frame, &mut packed).unwrap().written;
        let len = start + encoder.finish(&mut packed[start..]).unwrap().written;
        decoder.reset(Format::Gif { symbol_width }).unwrap();
        assert!(
            decoder
                .decode_some(&packed[..len], &mut back)
                .unwrap()
                .ended
        );
        assert!(back == frame);
        assert_eq!(
            *after_first.get_or_insert(ALLOCATIONS.get()),
            ALLOCATIONS.get()
        );
    }
}

/// Runs `action` with room for one more large allocation each time, until it succeeds.
/// It must need at least one.
fn with_least_memory(action: impl Fn() -> lzw::Result<Vec<u8>>) -> Vec<u8> {
    let mut allowed = 0;
    loop {
        LARGE_LEFT.set(allowed);
        let result = action();
        LARGE_LEFT.set(usize::MAX);
        match result {
            Ok(bytes) => {
                assert!(allowed > 0, "no allocation was refused");
                return bytes;
            }
            Err(error) => assert!(matches!(error, Error::OutOfMemory), "{error}"),
        }
        allowed += 1;
    }
}

/// Compresses and decompresses on the caller's thread, with each large allocation refused in turn.
fn round_trip_with_least_memory(data: &[u8], options: Options) {
    let options = options.threads(1);
    let expected = lzw::compress(data, &options).unwrap();
    let packed = with_least_memory(|| lzw::compress(data, &options));
    assert!(packed == expected);
    let options = DecodeOptions::new().format(options.get_format()).threads(1);
    assert!(with_least_memory(|| lzw::decompress(&packed, &options)) == data);
}

#[test]
fn running_out_of_memory_is_an_error_and_no_abort() {
    let data = common::text(1, 1_500_000);
    for options in [
        Options::new(),
        Options::new().level(1),
        Options::new().level(9),
        Options::new().coding(lzw::Coding::Phased),
        Options::new().format(Format::Z),
        Options::new().format(Format::Tiff).block_size(700_000),
    ] {
        round_trip_with_least_memory(&data, options);
    }
}

#[test]
fn running_out_of_memory_is_an_error_with_filters_long_matches_and_verifying_too() {
    let data = [
        common::binary::assorted(1, 1_500_000),
        common::echoes(1, 500_000),
    ]
    .concat();
    for options in [
        Options::new(),
        Options::new().filter(Filter::Delta(2)),
        Options::new().long(1 << 24),
        Options::new().verify(true),
        Options::new().format(Format::Z).verify(true),
    ] {
        round_trip_with_least_memory(&data, options);
    }
}

//! The raw coders do not allocate once they are warm.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use lzw::{Format, Options, RawDecoder, RawEncoder};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: each call goes to the system's allocator unchanged, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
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

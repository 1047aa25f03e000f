//! Buffers for which running out of memory is an error, and no abort.

mod buffer;
mod bytes;
mod vec;

pub(crate) use buffer::{Buffer, HUGE_PAGE, footprint};
pub(crate) use bytes::Bytes;
pub(crate) use vec::{FallibleVec, try_extend};

/// A source of zeros, a piece at a time.
pub(crate) static ZEROS: [u8; 64 << 10] = [0; _];

/// `value` in the narrower type of a field of the format.
///
/// # Panics
///
/// If it does not fit. The limits on blocks rule that out, and the panic of a worker is an error to
/// its caller, where a cast would write a file that cannot be read.
#[track_caller]
pub(crate) fn narrow<T: TryFrom<usize>>(value: usize) -> T {
    let Ok(narrowed) = T::try_from(value) else {
        panic!("{value} does not fit its field");
    };
    narrowed
}

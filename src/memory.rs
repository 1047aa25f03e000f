//! Large zeroed buffers that fail with an error, not an abort, and sit on huge pages.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::error::{Error, Result};

pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// Below this size, zeroing a whole huge page costs more than the faults and TLB misses it saves.
const HUGE_FROM: usize = 512 << 10;
const CACHE_LINE: usize = 64;

/// What stands for lost bytes, a piece at a time.
pub(crate) static ZEROS: [u8; 64 << 10] = [0; _];

/// The most that huge pages add to a buffer.
const MOST_ROUNDING: usize = HUGE_PAGE - HUGE_FROM;

/// What large buffers are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pages {
    /// Faster, but a buffer is rounded up to whole ones.
    Huge,
    /// For a memory limit that has no room for the rounding.
    Small,
}

thread_local! {
    static PAGES: Cell<Pages> = const { Cell::new(Pages::Huge) };
}

impl Pages {
    /// Huge pages, if what is `needed` with them is within `limit`.
    pub fn within(needed: u64, limit: u64) -> Self {
        if needed <= limit {
            Self::Huge
        } else {
            Self::Small
        }
    }

    /// Runs `body`, and makes the buffers that it allocates on this thread of these pages.
    pub fn apply<R>(self, body: impl FnOnce() -> R) -> R {
        let before = PAGES.replace(self);
        let result = body();
        PAGES.set(before);
        result
    }
}

/// The most memory that `bytes` take with their rounding to huge pages, if they lie in at most
/// `buffers` buffers.
pub(crate) fn footprint(bytes: u64, buffers: u64) -> u64 {
    bytes + buffers.min(bytes / HUGE_FROM as u64) * MOST_ROUNDING as u64
}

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

/// A slice of `T` that can grow. It starts on a cache line, or on a huge page if it is large.
#[derive(Default)]
pub(crate) struct Buffer<T> {
    storage: Vec<u64>,
    /// The word at which the `len` items start in `storage`, which always holds them all.
    start: usize,
    len: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// Allocates `len` zeros. The system supplies large buffers page by page, as they are touched.
    fn zeroed(len: usize) -> Result<Self> {
        let bytes = len.checked_mul(size_of::<T>()).ok_or(Error::OutOfMemory)?;
        let huge = cfg!(all(target_os = "linux", not(fuzzing)))
            && bytes >= HUGE_FROM
            && PAGES.get() == Pages::Huge;
        // A short tail, such as a few bytes of slack, does not earn a huge page of its own.
        let advised = if huge {
            bytes.saturating_add(MOST_ROUNDING) / HUGE_PAGE * HUGE_PAGE
        } else {
            0
        };
        let boundary = if huge { HUGE_PAGE } else { CACHE_LINE };
        let mut storage: Vec<u64> =
            bytemuck::try_zeroed_vec(bytes.max(advised).saturating_add(boundary).div_ceil(8))
                .map_err(|()| Error::OutOfMemory)?;
        let start = storage.as_ptr().addr().wrapping_neg() % boundary / 8;
        if huge {
            advise_huge_pages(bytemuck::cast_slice_mut(
                &mut storage[start..start + advised / 8],
            ));
        }
        Ok(Self {
            storage,
            start,
            len,
            items: PhantomData,
        })
    }

    /// Makes the first `len` items zero, and grows if there are fewer.
    pub fn reset(&mut self, len: usize) -> Result<()> {
        match self.get_mut(..len) {
            Some(items) => bytemuck::fill_zeroes(items),
            None => self.grow(len, 0)?,
        }
        Ok(())
    }

    /// Grows to at least `len` items, of which the first `keep` keep their values.
    pub fn grow(&mut self, len: usize, keep: usize) -> Result<()> {
        if len > self.len {
            if keep == 0 {
                // The old memory goes first, so that the two are never held at once.
                self.len = 0;
                self.start = 0;
                self.storage = Vec::new();
            }
            let mut grown = Self::zeroed(len)?;
            let keep = keep.min(self.len);
            grown[..keep].copy_from_slice(&self[..keep]);
            *self = grown;
        }
        Ok(())
    }
}

// The inner loops index buffers directly, so these cost no checks of their own.
impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        const { assert!(align_of::<T>() <= align_of::<u64>()) };
        // SAFETY: `zeroed` put `len` items within the storage, whose words are aligned enough for
        // `T`. Any bytes are a valid `Pod`.
        unsafe {
            std::slice::from_raw_parts(self.storage.as_ptr().add(self.start).cast(), self.len)
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        const { assert!(align_of::<T>() <= align_of::<u64>()) };
        // SAFETY: as in `deref`, and the storage is borrowed mutably.
        unsafe {
            std::slice::from_raw_parts_mut(
                self.storage.as_mut_ptr().add(self.start).cast(),
                self.len,
            )
        }
    }
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(bytes: &mut [u8]) {
    // SAFETY: the range is memory that we own, and this advice changes neither its contents nor
    // its mapping. A refusal only costs speed.
    unsafe { libc::madvise(bytes.as_mut_ptr().cast(), bytes.len(), libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_: &mut [u8]) {}

/// Bytes at the front of a [`Buffer`], which grows only as data arrives.
#[derive(Default)]
pub(crate) struct Bytes {
    buffer: Buffer<u8>,
    len: usize,
}

impl Bytes {
    const FIRST_SIZE: usize = 32 << 10;

    /// Free room at the end: at most `most` bytes, and at least one if `most` is not zero.
    /// [`Self::advance`] keeps what is written there.
    pub fn room(&mut self, most: usize) -> Result<&mut [u8]> {
        if self.len == self.buffer.len() {
            // Steps of eight keep the copies small; rounding up lets the next block fit too.
            let enough = self.len.saturating_add(most);
            let enough = enough
                .saturating_add(enough.min(HUGE_PAGE) / 2)
                .max(self.len * 2);
            self.buffer
                .grow((self.len * 8).max(Self::FIRST_SIZE).min(enough), self.len)?;
        }
        let end = self.buffer.len().min(self.len.saturating_add(most));
        Ok(&mut self.buffer[self.len..end])
    }

    /// How many bytes fit without growing.
    pub fn capacity(&self) -> usize {
        self.buffer.len()
    }

    pub fn advance(&mut self, count: usize) {
        self.len += count;
    }

    pub fn extend(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let room = self.room(bytes.len())?;
            let (now, later) = bytes.split_at(room.len());
            room.copy_from_slice(now);
            self.advance(now.len());
            bytes = later;
        }
        Ok(())
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn remove_front(&mut self, count: usize) {
        self.buffer.copy_within(count..self.len, 0);
        self.len -= count;
    }

    /// Appends what one successful `read` of at most `most` bytes gives; zero means the end.
    pub fn read_once(&mut self, reader: &mut impl std::io::Read, most: usize) -> Result<usize> {
        loop {
            match reader.read(self.room(most)?) {
                Ok(count) => {
                    self.advance(count);
                    return Ok(count);
                }
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

impl DerefMut for Bytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.len]
    }
}

/// Appends `bytes` to `out`, or gives [`Error::OutOfMemory`] where `extend_from_slice` would abort.
pub(crate) fn try_extend(out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    out.try_reserve(bytes.len())?;
    out.extend_from_slice(bytes);
    Ok(())
}

/// A `Vec` to write to, which gives [`Error::OutOfMemory`] where a plain one would abort.
#[derive(Default)]
pub(crate) struct FallibleVec(pub Vec<u8>);

impl std::io::Write for FallibleVec {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        try_extend(&mut self.0, bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

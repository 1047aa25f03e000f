//! Zeroed buffers, of which the large ones sit on huge pages.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::error::{Error, Result};

pub(crate) const HUGE_PAGE: usize = 2 << 20;
/// Below this size, zeroing a whole huge page costs more than the faults and TLB misses it saves.
pub(super) const HUGE_FROM: usize = 512 << 10;
const CACHE_LINE: usize = 64;

/// The most that huge pages add to a buffer.
const MOST_ROUNDING: usize = HUGE_PAGE - HUGE_FROM;

/// The most memory that `bytes` take with their rounding to huge pages, if they lie in at most
/// `buffers` buffers.
pub(crate) fn footprint(bytes: u64, buffers: u64) -> u64 {
    bytes + buffers.min(bytes / HUGE_FROM as u64) * MOST_ROUNDING as u64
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
        let huge = cfg!(all(target_os = "linux", not(fuzzing))) && bytes >= HUGE_FROM;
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

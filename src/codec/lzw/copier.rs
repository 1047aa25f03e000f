//! The decoder's fast path: strings that are complete and lie in the output.

use super::output::WIDE_COPY;
use crate::simd::prefetch;

/// How many codes ahead a string's bytes are prefetched. Its start is prefetched twice as far ahead.
const PREFETCH_AHEAD: usize = 16;

/// The parts of a decoder and its output that the loop keeps in registers.
pub(super) struct Copier<'a> {
    pub starts: &'a mut [u32],
    pub first_free: usize,
    pub next: usize,
    pub bytes: &'a mut [u8],
    /// Where the output ends in `bytes`.
    pub end: usize,
    /// No string starts at or after this.
    pub goal: usize,
}

impl Copier<'_> {
    /// Decodes codes until one needs the slow path, and returns how many it took.
    ///
    /// # Safety
    ///
    /// - `next` is not zero and not past the end of `starts`, even after growing by one for each code.
    /// - `bytes` has room for a wide copy at `goal`, and at each of the first `next` starts.
    #[inline(always)]
    pub unsafe fn run<const GROW: bool>(&mut self, codes: &[u32]) -> usize {
        let mask = (1 << self.starts.len().ilog2()) - 1;
        let mut done = 0;
        for ahead in codes.windows(2 * PREFETCH_AHEAD + 1) {
            // Loads the start of a far code, for the prefetch of its bytes.
            prefetch(self.starts, ahead[2 * PREFETCH_AHEAD] as usize);
            // SAFETY: the mask is less than the length. A wrong start only wastes the prefetch.
            let start = unsafe {
                *self
                    .starts
                    .get_unchecked(ahead[PREFETCH_AHEAD] as usize & mask)
            };
            // Loads the bytes of a nearer code, for its copy.
            prefetch(self.bytes, start as usize);
            // SAFETY: the caller's conditions hold, and each step keeps them.
            if !unsafe { self.step::<GROW>(ahead[0] as usize) } {
                return done;
            }
            done += 1;
        }
        // SAFETY: as above.
        while done < codes.len() && unsafe { self.step::<GROW>(codes[done] as usize) } {
            done += 1;
        }
        done
    }

    /// Decodes one code, or returns false. The conditions are those of [`Self::run`].
    #[inline(always)]
    unsafe fn step<const GROW: bool>(&mut self, code: usize) -> bool {
        let end = self.end;
        if code >= self.next - 1 || end >= self.goal {
            return false;
        }
        // SAFETY: `code + 1` is less than `next`.
        let [start, next_start] =
            [code, code + 1].map(|place| unsafe { *self.starts.get_unchecked(place) } as usize);
        let len = next_start
            .wrapping_sub(start)
            .wrapping_add(usize::from(code >= self.first_free));
        if len <= WIDE_COPY {
            let base = self.bytes.as_mut_ptr();
            // SAFETY: there is room at `start`, and at `end`, which is less than `goal`.
            unsafe { std::ptr::copy(base.add(start), base.add(end), WIDE_COPY) };
        } else if code >= self.first_free && len <= self.goal - end {
            for done in (0..len).step_by(WIDE_COPY) {
                self.bytes
                    .copy_within(start + done..start + done + WIDE_COPY, end + done);
            }
        } else {
            return false;
        }
        if GROW {
            // SAFETY: `starts` has room to grow, and the new start is less than `goal`.
            unsafe { *self.starts.get_unchecked_mut(self.next) = end as u32 };
            self.next += 1;
        }
        self.end += len;
        true
    }
}

//! The one decoder loop: batches of codes to bytes.
//!
//! Each new string is a phrase plus the first byte of the next, so it already stands whole in the
//! output. The array of strings therefore holds only where each phrase starts: string `code` runs
//! from `starts[code]` to `starts[code + 1]` inclusive, and decoding a code is one copy.

use std::ops::Range;

use super::linked::LinkedStrings;
use super::space::CodeSpace;
use super::window::{WIDE_COPY, Window};
use crate::bits::cpu;
use crate::error::Result;
use crate::memory::Buffer;

/// Why [`Decoder::decode`] stopped before the end of its batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The output has reached its goal, or the next string does not fit the window.
    Full,
    /// The next code is no string: it is reserved, or does not exist.
    Code(u32),
}

/// An LZW decoder whose memory is kept between streams.
#[derive(Default)]
pub(crate) struct Decoder {
    starts: Buffer<u32>,
    space: CodeSpace,
    /// The place in `starts` for the next phrase. The string before it still lacks its last byte.
    /// Stops at one past the capacity, when every string is complete.
    next: usize,
    /// The last code decoded.
    previous: u32,
    /// Strings defined since [`Self::stop_growing_in_window`].
    linked: LinkedStrings,
}

impl Decoder {
    /// The bytes that [`Self::start`] allocates.
    pub fn memory(space: &CodeSpace, most_codes: u64) -> u64 {
        4 * (u64::from(space.codes_at(most_codes)) + 1)
    }

    /// Starts on an empty table, for at most `most_codes` codes.
    pub fn start(&mut self, space: CodeSpace, most_codes: u64) -> Result<()> {
        self.starts
            .grow(space.codes_at(most_codes.saturating_add(1)) as usize + 1, 0)?;
        self.space = space;
        for (code, start) in (0..space.first_free).zip(self.starts.iter_mut()) {
            // Codes that are no byte get starts so far apart that they seem long strings,
            // which takes them off the fast path at no cost to it.
            *start = if code <= space.symbols.min(256) {
                code
            } else {
                320 + 64 * (code % 2)
            };
        }
        self.clear();
        Ok(())
    }

    /// Obeys a CLEAR code.
    pub fn clear(&mut self) {
        self.next = self.space.first_free as usize;
        self.linked.clear();
    }

    /// Appends the strings of `codes` to `window`, starting none at or after position `goal`.
    /// Returns how many codes were decoded and, unless that is all of them, why.
    pub fn decode(
        &mut self,
        codes: &[u32],
        window: &mut Window,
        goal: usize,
    ) -> (usize, Option<Stop>) {
        let goal = goal.min(window.capacity());
        let mut done = 0;
        let stop = loop {
            let rest = &codes[done..];
            let growth = self.space.capacity as usize + 1 - self.next;
            done += match growth {
                _ if self.linked.is_active() => 0,
                0 => self.copy_strings::<false>(rest, window, goal),
                _ => self.copy_strings::<true>(&rest[..rest.len().min(growth)], window, goal),
            };
            self.previous = codes[..done].last().copied().unwrap_or(self.previous);
            let Some(&code) = codes.get(done) else {
                break None;
            };
            if window.end >= goal {
                break Some(Stop::Full);
            }
            match self.decode_one(code, window) {
                Ok(()) => done += 1,
                Err(stop) => break Some(stop),
            }
        };
        (done, stop)
    }

    /// Takes as many codes as it can on the fast path, and returns how many.
    fn copy_strings<const GROW: bool>(
        &mut self,
        codes: &[u32],
        window: &mut Window,
        goal: usize,
    ) -> usize {
        let (starts, bytes) = (&mut self.starts[..], &mut window.bytes[..]);
        let (first_free, next, output) =
            (self.space.first_free as usize, self.next, window.end..goal);
        let done;
        (done, window.end) = cpu::accelerated(
            #[inline(always)]
            move || copy_complete_strings::<GROW>(codes, starts, first_free, next, bytes, output),
        );
        self.next += if GROW { done } else { 0 };
        done
    }

    /// Decodes any code, with every check.
    fn decode_one(&mut self, code: u32, window: &mut Window) -> std::result::Result<(), Stop> {
        let space = &self.space;
        let is_byte = code < space.symbols.min(256);
        if !is_byte
            && !(space.first_free as usize..self.next.min(space.capacity as usize))
                .contains(&(code as usize))
        {
            return Err(Stop::Code(code));
        }
        let growing = self.next <= space.capacity as usize;
        // The code that is used before it is defined: the last phrase, then its own first byte.
        let pending = !is_byte && growing && code as usize + 1 == self.next;
        let known = if pending { self.previous } else { code };
        let starts = &self.starts;
        let place = |code: u32| match code < space.first_free {
            true => code as usize..code as usize + 1,
            false => starts[code as usize] as usize..starts[code as usize + 1] as usize + 1,
        };
        let (at, known_len) = (
            window.end,
            self.linked.len(known).unwrap_or_else(|| place(known).len()),
        );
        let end = at + known_len + usize::from(pending);
        if end > window.capacity() {
            return Err(Stop::Full);
        }
        let in_window = self
            .linked
            .write_suffix(known, &mut window.bytes[at..at + known_len]);
        window.bytes.copy_within(place(in_window), at);
        if pending {
            window.bytes[end - 1] = window.bytes[at];
        }
        if growing && self.linked.is_active() {
            let previous_len = self
                .linked
                .len(self.previous)
                .unwrap_or_else(|| place(self.previous).len());
            self.linked
                .push(self.previous, previous_len, window.bytes[at]);
        } else if growing {
            self.starts[self.next] = at as u32;
        }
        self.next += usize::from(growing);
        (window.end, self.previous) = (end, code);
        Ok(())
    }

    /// Where the bytes that strings refer to end in `window`. What follows may be overwritten.
    pub fn pinned_end(&self, window: &Window) -> usize {
        match self.linked.pinned_end() {
            Some(end) => end,
            None if self.next == self.space.first_free as usize => Window::START,
            None if self.next > self.space.capacity as usize => {
                self.starts[self.next - 1] as usize + 1
            }
            None => window.end(),
        }
    }

    /// Pins no more of `window` until the next CLEAR. Without this, the strings of one 16-bit
    /// table could span 2 GiB.
    pub fn stop_growing_in_window(&mut self, window: &Window) {
        if !self.linked.is_active()
            && (self.space.first_free as usize + 1..=self.space.capacity as usize)
                .contains(&self.next)
        {
            self.linked.activate(self.next as u32 - 1, window.end());
        }
    }
}

/// How many codes ahead a string's bytes are prefetched. Its start is prefetched twice as far ahead.
const LOOK_AHEAD: usize = 16;

/// The fast path: copies strings that are complete and lie in `bytes`, starting each within
/// `output`. Returns how many codes it took, and where their bytes end.
#[inline(always)]
fn copy_complete_strings<const GROW: bool>(
    codes: &[u32],
    starts: &mut [u32],
    first_free: usize,
    first_next: usize,
    bytes: &mut [u8],
    output: Range<usize>,
) -> (usize, usize) {
    let (mut end, goal) = (output.start, output.end);
    assert!(first_next > 0 && first_next + if GROW { codes.len() } else { 0 } <= starts.len());
    assert!(goal <= bytes.len().saturating_sub(WIDE_COPY));
    for (done, &code) in codes.iter().enumerate() {
        let (code, next) = (
            code as usize,
            if GROW { first_next + done } else { first_next },
        );
        if code >= next - 1 || end >= goal {
            return (done, end);
        }
        if let Some(&later) = codes.get(done + 2 * LOOK_AHEAD) {
            cpu::prefetch(starts, later as usize);
            if let Some(&start) = starts.get(codes[done + LOOK_AHEAD] as usize) {
                cpu::prefetch(bytes, start as usize);
            }
        }
        // SAFETY: `code + 1 < next`, which the first assertion holds within `starts`.
        let (start, next_start) = unsafe {
            (
                *starts.get_unchecked(code) as usize,
                *starts.get_unchecked(code + 1) as usize,
            )
        };
        let len = next_start
            .wrapping_sub(start)
            .wrapping_add(usize::from(code >= first_free));
        if len <= WIDE_COPY && start <= end {
            // SAFETY: `start <= end < goal`, and the second assertion leaves room for a copy at `goal`.
            unsafe {
                let base = bytes.as_mut_ptr();
                std::ptr::copy(base.add(start), base.add(end), WIDE_COPY);
            }
        } else if code >= first_free && len <= goal - end {
            for done in (0..len).step_by(WIDE_COPY) {
                bytes.copy_within(start + done..start + done + WIDE_COPY, end + done);
            }
        } else {
            return (done, end);
        }
        if GROW {
            // SAFETY: the first assertion holds `next` within `starts`.
            unsafe { *starts.get_unchecked_mut(next) = end as u32 };
        }
        end += len;
    }
    (codes.len(), end)
}

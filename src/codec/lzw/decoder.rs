//! The decoder: batches of codes to bytes.
//!
//! Each new string is a phrase plus the first byte of the next, so it already stands whole in the
//! output. The array of strings therefore holds only where each phrase starts: string `code` runs
//! from `starts[code]` to `starts[code + 1]` inclusive, and decoding a code is one copy.

use super::copier::Copier;
use super::linked::LinkedStrings;
use super::output::{Output, WIDE_COPY};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::Buffer;
use crate::simd::with_simd;

/// Why [`CodeDecoder::decode`] stopped before the end of its batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The output has reached its goal, or the next string does not fit its buffer.
    Full,
    /// The next code is no string: it is reserved, or does not exist.
    Code(u32),
}

/// An LZW decoder whose memory is kept between streams.
#[derive(Default)]
pub(crate) struct CodeDecoder {
    starts: Buffer<u32>,
    /// No start that the fast path may read is higher.
    highest_start: usize,
    space: CodeSpace,
    /// The place in `starts` for the next phrase. The string before it still lacks its last byte.
    /// Stops at one past the capacity, when every string is complete.
    next: usize,
    /// The last code decoded.
    previous: u32,
    /// Strings defined since [`Self::stop_growing_in_output`].
    linked: LinkedStrings,
}

impl CodeDecoder {
    /// The bytes that the table takes for `most_codes` codes.
    pub fn memory(space: &CodeSpace, most_codes: u64) -> u64 {
        4 * (u64::from(space.codes_at(most_codes)) + 1)
    }

    /// Starts on an empty table, with room for `most_codes` codes.
    pub fn start(&mut self, space: CodeSpace, most_codes: u64) -> Result<()> {
        self.starts
            .grow(space.codes_at(most_codes) as usize + 1, 0)?;
        self.space = space;
        self.highest_start = Output::START;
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

    /// Makes room for `codes` more codes, if [`Self::start`] was told of too few.
    pub fn make_room(&mut self, codes: usize) -> Result<()> {
        let needed = self.next + codes;
        let most = self.space.capacity as usize + 1;
        if needed.min(most) > self.starts.len() {
            self.starts.grow(most.min(2 * needed), self.next)?;
        }
        Ok(())
    }

    /// The index of the next code. In a full table, it counts no further.
    pub fn index(&self) -> u64 {
        self.next as u64 - u64::from(self.space.first_free)
    }

    /// Obeys a CLEAR code.
    pub fn clear(&mut self) {
        self.next = self.space.first_free as usize;
        self.linked.clear();
    }

    /// Appends the strings of `codes` to `output`, starting none at or after position `goal`.
    /// Returns how many codes were decoded and, unless that is all of them, why.
    pub fn decode(
        &mut self,
        codes: &[u32],
        output: &mut Output,
        goal: usize,
    ) -> (usize, Option<Stop>) {
        let goal = goal.min(output.capacity());
        let mut done = 0;
        let stop = loop {
            let rest = &codes[done..];
            let growth = self.space.capacity as usize + 1 - self.next;
            done += match growth {
                _ if self.linked.is_active() => 0,
                0 => self.copy_strings::<false>(rest, output, goal),
                _ => self.copy_strings::<true>(&rest[..rest.len().min(growth)], output, goal),
            };
            done += self.copy_pending(&codes[done..], output, goal);
            self.previous = codes[..done].last().copied().unwrap_or(self.previous);
            let Some(&code) = codes.get(done) else {
                break None;
            };
            if output.end >= goal {
                break Some(Stop::Full);
            }
            match self.decode_one(code, output) {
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
        output: &mut Output,
        goal: usize,
    ) -> usize {
        let copier = Copier {
            starts: &mut self.starts,
            first_free: self.space.first_free as usize,
            next: self.next,
            bytes: &mut output.bytes,
            end: output.end,
            goal,
        };
        assert!(
            copier.next > 0
                && copier.next + if GROW { codes.len() } else { 0 } <= copier.starts.len()
        );
        assert!(self.highest_start.max(goal) + WIDE_COPY <= copier.bytes.len());
        let (done, next, end) = with_simd!(move |_| {
            // A local of this closure can live in registers.
            let mut copier = copier;
            // SAFETY: the two assertions are the conditions that `Copier::run` names.
            (
                unsafe { copier.run::<GROW>(codes) },
                copier.next,
                copier.end,
            )
        });
        self.next = next;
        output.end = end;
        self.highest_start = self.highest_start.max(end.min(goal));
        done
    }

    /// Takes the codes that are used before they are defined, of which a run of one value consists,
    /// and returns how many. Each is the last phrase and then that phrase's first byte.
    fn copy_pending(&mut self, codes: &[u32], output: &mut Output, goal: usize) -> usize {
        if self.linked.is_active() {
            return 0;
        }
        let growing = self.space.first_free as usize + 1..=self.space.capacity as usize;
        let mut done = 0;
        while growing.contains(&self.next) && codes.get(done) == Some(&(self.next as u32 - 1)) {
            let start = self.starts[self.next - 1] as usize;
            let at = output.end;
            let end = at + (at - start) + 1;
            if end > goal {
                break;
            }
            output.bytes.copy_within(start..at, at);
            output.bytes[end - 1] = output.bytes[start];
            output.end = end;
            self.starts[self.next] = at as u32;
            self.highest_start = self.highest_start.max(at);
            self.next += 1;
            done += 1;
        }
        done
    }

    /// Decodes any code, with every check.
    fn decode_one(&mut self, code: u32, output: &mut Output) -> std::result::Result<(), Stop> {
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
        let place = |code: u32| {
            if code < space.first_free {
                code as usize..code as usize + 1
            } else {
                starts[code as usize] as usize..starts[code as usize + 1] as usize + 1
            }
        };
        let at = output.end;
        let known_len = self.linked.len(known).unwrap_or_else(|| place(known).len());
        let end = at + known_len + usize::from(pending);
        if end > output.capacity() {
            return Err(Stop::Full);
        }
        let in_output = self
            .linked
            .write_suffix(known, &mut output.bytes[at..at + known_len]);
        output.bytes.copy_within(place(in_output), at);
        if pending {
            output.bytes[end - 1] = output.bytes[at];
        }
        if growing && self.linked.is_active() {
            let previous_len = self
                .linked
                .len(self.previous)
                .unwrap_or_else(|| place(self.previous).len());
            self.linked
                .push(self.previous, previous_len, output.bytes[at]);
        } else if growing {
            self.starts[self.next] = at as u32;
            self.highest_start = self.highest_start.max(at);
        }
        self.next += usize::from(growing);
        output.end = end;
        self.previous = code;
        Ok(())
    }

    /// Where the bytes that strings refer to end in `output`. What follows may be overwritten.
    pub fn pinned_end(&self, output: &Output) -> usize {
        match self.linked.pinned_end() {
            Some(end) => end,
            None if self.next == self.space.first_free as usize => Output::START,
            None if self.next > self.space.capacity as usize => {
                self.starts[self.next - 1] as usize + 1
            }
            None => output.end(),
        }
    }

    /// Pins no more of `output` until the next CLEAR. Without this, the strings of one 16-bit
    /// table could span 2 GiB.
    pub fn stop_growing_in_output(&mut self, output: &Output) -> Result<()> {
        if !self.linked.is_active()
            && (self.space.first_free as usize + 1..=self.space.capacity as usize)
                .contains(&self.next)
        {
            self.linked
                .activate(self.next as u32 - 1, self.space.capacity, output.end())?;
        }
        Ok(())
    }
}

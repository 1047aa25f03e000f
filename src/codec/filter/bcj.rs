//! Turns the relative targets in machine code into absolute ones, so that references to one place
//! become equal strings. xz calls this BCJ.

use std::ops::Range;

use crate::codec::hash::hash;
use crate::codec::scan::find_all;
use crate::error::Result;
use crate::memory::Buffer;

/// An x86 operand is changed only if it fits in this many bits with its sign. Others are seldom
/// operands at all.
const X86_BITS: u32 = 28;
const X86_CALL: u8 = 0xE8;
/// The top six bits of ARM64's `BL`, and the bits of its offset.
const ARM64_CALL: u32 = 0b10_0101;
const ARM64_BITS: u32 = 26;
/// Opcodes are gathered for this many bytes at a time.
const CHUNK: usize = 2 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Machine {
    X86,
    Arm64,
}

impl Machine {
    /// Makes the targets absolute in `code`, which stands at `address`.
    pub fn apply(self, code: &mut [u8], address: usize) {
        self.add_to_targets(code, |at| (address + at) as u32);
    }

    /// Undoes [`Self::apply`].
    pub fn undo(self, code: &mut [u8], address: usize) {
        self.add_to_targets(code, |at| ((address + at) as u32).wrapping_neg());
    }

    /// Adds the `addend` for its place to each operand.
    #[inline(always)]
    fn add_to_targets(self, code: &mut [u8], addend: impl Fn(usize) -> u32) {
        let mut operands = Operands::new(self);
        while let Some(places) = operands.next_chunk(code) {
            for &at in places {
                let operand = self.shifted(word_at(code, at as usize), addend(at as usize));
                code[at as usize..][..4].copy_from_slice(&operand.to_le_bytes());
            }
        }
    }

    /// The `operand`, with its target `bytes` further on.
    #[inline(always)]
    fn shifted(self, operand: u32, bytes: u32) -> u32 {
        match self {
            Self::X86 if sign_extend(operand) == operand => {
                sign_extend(operand.wrapping_add(bytes))
            }
            Self::X86 => operand,
            Self::Arm64 => {
                // The quotient is rounded towards zero, so that opposite shifts cancel.
                let offset = operand.wrapping_add_signed(bytes as i32 / 4);
                ARM64_CALL << ARM64_BITS | offset & ((1 << ARM64_BITS) - 1)
            }
        }
    }
}

fn sign_extend(operand: u32) -> u32 {
    ((operand << (32 - X86_BITS)) as i32 >> (32 - X86_BITS)) as u32
}

fn word_at(code: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(code[at..at + 4].try_into().unwrap_or_default())
}

/// A call, a call through a pointer, or a `mov` or `lea` from an address relative to the instruction.
#[inline(always)]
fn is_x86_opcode([first, second, ..]: [u8; 4]) -> bool {
    let loads = ((first == 0x8B) | (first == 0x8D)) & (second & 0xC7 == 0x05);
    (first == X86_CALL) | (first == 0xFF) & (second == 0x15) | loads
}

/// Walks over the places of the operands. They are the same before and after the filter, since it
/// changes no opcode, and none is looked for within an operand.
struct Operands {
    machine: Machine,
    /// Where the search goes on.
    next: usize,
    places: Vec<u32>,
}

impl Operands {
    fn new(machine: Machine) -> Self {
        Self {
            machine,
            next: 0,
            places: Vec::new(),
        }
    }

    fn next_chunk(&mut self, code: &[u8]) -> Option<&[u32]> {
        let start = self.next;
        let chunk = code.get(start..code.len().min(start + CHUNK + 3))?;
        self.places.clear();
        match self.machine {
            Machine::X86 => find_all(
                chunk,
                is_x86_opcode,
                #[inline(always)]
                |place| {
                    let at = start + place + if chunk[place] == X86_CALL { 1 } else { 2 };
                    if start + place >= self.next && at + 4 <= code.len() {
                        self.places.push(at as u32);
                        self.next = at + 4;
                    }
                },
            ),
            Machine::Arm64 => {
                let words = (start as u32..).step_by(4).zip(chunk.as_chunks().0);
                let calls = words
                    .filter(|(_, word)| u32::from_le_bytes(**word) >> ARM64_BITS == ARM64_CALL);
                self.places.extend(calls.map(|(at, _)| at));
            }
        }
        self.next = self.next.max(start + CHUNK);
        Some(&self.places)
    }
}

/// How many x86 calls with a short reach `sample` seems to hold.
pub(crate) fn count_x86_calls(sample: &[u8]) -> usize {
    let mut count = 0;
    find_all(sample, is_x86_opcode, |at| {
        let at = at + if sample[at] == X86_CALL { 1 } else { 2 };
        if at + 4 <= sample.len() {
            count += usize::from(sign_extend(word_at(sample, at)) == word_at(sample, at));
        }
    });
    count
}

/// How many ARM64 calls with a reach under 16 MiB `sample` seems to hold, for each place modulo
/// four at which instructions may start.
pub(crate) fn count_arm64_calls(sample: &[u8]) -> [usize; 4] {
    let mut counts = [0; 4];
    let is_call =
        |[.., high, top]: [u8; 4]| (top == 0x94) & (high < 0x40) | (top == 0x97) & (high >= 0xC0);
    find_all(sample, is_call, |at| counts[at % 4] += 1);
    counts
}

/// Judges the filter by what it does to the operands of a block: a coder gains where one equals an
/// earlier one. Object files, whose operands are still zero, and near copies of a program lose.
#[derive(Default)]
pub(crate) struct Judge {
    /// The last relative and absolute operand for each hash.
    seen: Buffer<[u32; 2]>,
    bits: u32,
}

impl Judge {
    /// Starts on a block with `len` bytes of code.
    pub fn start(&mut self, len: usize) -> Result<()> {
        self.bits = (len / 64).max(1).ilog2().clamp(10, 16);
        self.seen.reset(1 << self.bits)
    }

    /// About how many bytes the filter saves on the `piece` of `block`.
    pub fn gain(&mut self, machine: Machine, block: &[u8], piece: Range<usize>) -> i64 {
        /// A repeated relative operand is often part of a longer match, which the filter cuts.
        const WORTH: [i64; 2] = [-3, 2];

        let code = &block[piece.clone()];
        let mut operands = Operands::new(machine);
        let mut gain = 0;
        while let Some(places) = operands.next_chunk(code) {
            for &at in places {
                let relative = word_at(code, at as usize);
                let absolute = machine.shifted(relative, piece.start as u32 + at);
                if absolute == relative {
                    continue;
                }
                for (form, operand) in [relative, absolute].into_iter().enumerate() {
                    let last =
                        std::mem::replace(&mut self.seen[hash(operand, self.bits)][form], operand);
                    gain += WORTH[form] * i64::from(last == operand);
                }
            }
        }
        gain
    }
}

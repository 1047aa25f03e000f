//! Plain and phased codes, as bits in a `.lzw` block.
//!
//! A phased code, also called truncated binary, spends no bits on codes that do not exist yet: the
//! oldest codes are one bit shorter than the rest. Each code's last bit goes in a stream of its own,
//! so that the main stream has one width for thousands of codes and unpacks in batches.

use super::CodeSink;
use super::explainer::PlacedCode;
use crate::bits::{BitOrder, BitReader, BitWriter};
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::memory::narrow;
use crate::simd::with_simd;

/// Turns bits into codes.
pub(crate) trait CodeSource {
    /// Fills the front of `batch`, or none of it at the end of the data, and returns how much.
    /// Only the last code may be a CLEAR.
    fn next_batch(&mut self, batch: &mut [u32]) -> Result<usize>;
}

/// How the phased code at some index splits its `width` bits.
struct Phase {
    /// Codes below this have no extra bit. It falls by one with each code.
    short: u32,
    /// What a set extra bit adds. It rises by one with each code.
    step: u32,
}

/// `None` where phased codes are plain: at the least width, and in a full table.
fn phase(space: &CodeSpace, index: u64) -> Option<Phase> {
    let (width, codes) = (space.width(index), space.codes_at(index));
    (width > space.min_width && index < space.full_at()).then(|| Phase {
        short: (1 << width) - codes,
        step: codes - (1 << (width - 1)),
    })
}

/// Packs one block's codes.
#[derive(Default)]
pub(crate) struct Packer {
    space: CodeSpace,
    phased: bool,
    main: BitWriter,
    extra: BitWriter,
    lows: Vec<u32>,
}

impl Packer {
    pub fn start(&mut self, space: CodeSpace, phased: bool) {
        self.space = space;
        self.phased = phased;
        self.main.restart(BitOrder::LsbFirst);
        self.extra.restart(BitOrder::LsbFirst);
    }

    /// Appends the block's payload to `out`.
    pub fn finish(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.main.pad_to_byte();
        self.extra.pad_to_byte();
        out.try_reserve(4 + self.main.bytes().len() + self.extra.bytes().len())?;
        if self.phased {
            out.extend_from_slice(&narrow::<u32>(self.main.bytes().len()).to_le_bytes());
        }
        out.extend_from_slice(self.main.bytes());
        out.extend_from_slice(self.extra.bytes());
        Ok(())
    }
}

impl CodeSink for Packer {
    fn put(&mut self, codes: &[u32], index: u64) -> Result<()> {
        self.main.reserve(0)?;
        self.extra.reserve(0)?;
        let width = self.space.width(index);
        let Some(Phase { short, step }) = phase(&self.space, index).filter(|_| self.phased) else {
            self.main.put_all(codes, width);
            return Ok(());
        };
        let half = 1 << (width - 1);
        self.lows.clear();
        self.lows
            .extend(codes.iter().enumerate().map(|(nth, &code)| {
                if code >= half {
                    code - step - nth as u32
                } else {
                    code
                }
            }));
        self.main.put_all(&self.lows, width - 1);
        self.extra
            .put_each(codes.chunks(32).enumerate().map(|(group, codes)| {
                let (mut bits, mut count) = (0u64, 0);
                for (&code, nth) in codes.iter().zip(32 * group as u32..) {
                    bits |= u64::from(code >> (width - 1)) << count;
                    count += u32::from(code + nth >= short);
                }
                (bits, count)
            }));
        Ok(())
    }
}

/// Unpacks one block's codes.
#[derive(Clone, Copy)]
pub(crate) struct Unpacker<'a> {
    space: CodeSpace,
    index: u64,
    main: BitReader<'a>,
    /// `None` for plain codes.
    extra: Option<BitReader<'a>>,
}

impl<'a> Unpacker<'a> {
    /// `None` if the payload is shorter than it says.
    pub fn new(space: CodeSpace, phased: bool, payload: &'a [u8]) -> Option<Self> {
        let (main, extra) = if phased {
            let (main_len, streams) = payload.split_first_chunk()?;
            let (main, extra) = streams.split_at_checked(u32::from_le_bytes(*main_len) as usize)?;
            (main, Some(BitReader::new(extra)))
        } else {
            (payload, None)
        };
        Some(Self {
            space,
            index: 0,
            main: BitReader::new(main),
            extra,
        })
    }

    /// The next code alone, with its place in the main stream.
    pub fn next_code(&mut self) -> Result<Option<PlacedCode>> {
        let bits_read =
            |this: &Self| this.main.position() + this.extra.map_or(0, |extra| extra.position());
        let before = *self;
        let mut code = [0];
        Ok((self.next_batch(&mut code)? > 0).then(|| PlacedCode {
            value: code[0],
            position: before.main.position(),
            width: (bits_read(self) - bits_read(&before)) as u32,
            index: before.index,
        }))
    }

    fn read(&mut self, batch: &mut [u32]) -> usize {
        let phased = self.extra.as_mut().zip(phase(&self.space, self.index));
        let width = self.space.width(self.index) - u32::from(phased.is_some());
        let count = (self.main.remaining() / u64::from(width)).min(batch.len() as u64) as usize;
        self.main.read_all(width, &mut batch[..count]);
        if let Some((extra, Phase { short, step })) = phased {
            extra.read_extra_bits(short, step, &mut batch[..count]);
        }
        self.index += count as u64;
        count
    }
}

impl CodeSource for Unpacker<'_> {
    fn next_batch(&mut self, batch: &mut [u32]) -> Result<usize> {
        let most = self
            .space
            .run(self.index, batch_len(self.index, batch.len()));
        let before = *self;
        let mut count = self.read(&mut batch[..most]);
        if let Some(place) = find_code(&batch[..count], self.space.clear_code()) {
            // What followed the CLEAR was read at the wrong width.
            *self = before;
            count = self.read(&mut batch[..=place]);
            self.index = 0;
        }
        Ok(if self.extra.is_some_and(|extra| extra.overran()) {
            0
        } else {
            count
        })
    }
}

/// How many codes to unpack at `index`. Batches start small after a CLEAR, so that the work
/// which the next one throws away is in proportion to the work kept.
pub(crate) fn batch_len(index: u64, most: usize) -> usize {
    (4 * index + 16).min(most as u64) as usize
}

/// The place of the first `code` in `codes`; quick when there is none.
pub(crate) fn find_code(codes: &[u32], code: u32) -> Option<usize> {
    let found = |all, &other| all | u32::from(other == code).wrapping_neg();
    let present = with_simd!(|_| codes.iter().fold(0, found) != 0);
    present
        .then(|| codes.iter().position(|&other| other == code))
        .flatten()
}

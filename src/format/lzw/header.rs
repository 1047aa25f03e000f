//! The four kinds of record, as bytes. Numbers are little-endian, and each record ends with the
//! CRC-32 of its other bytes.
//!
//! ```text
//! frame      | magic 4  | version 1    | parameters 2 | block size 4 | tag 2 | window 4, if any | crc 4 |
//! block      | marker 2 | parameters 2 | tag 2 | offset 6 | size 4 | packed size 4 | check 4 | crc 4 |
//! end        | marker 2 | tag 2        | total size 6 | digest 4 | crc 4 |
//! skippable  | magic 4  | length 4     | check 4 | crc 4 |
//! ```

use crate::codec::space::CodeSpace;
use crate::error::{Error, Result};
use crate::options::WhenFull;

pub(crate) const FRAME_MAGIC: [u8; 4] = *b"\x8CLZW";
pub(crate) const SKIPPABLE_MAGIC: [u8; 4] = *b"\x8CLZS";
const BLOCK_MARKER: [u8; 2] = *b"\x8CB";
const END_MARKER: [u8; 2] = *b"\x8CE";
/// That of every new frame, and the first whose frames may have a window.
pub(crate) const VERSION: u8 = 3;
/// In a block's method: its payload is filtered.
const FILTERED: u8 = 8;
/// In a frame's block size: a window follows the tag.
const HAS_WINDOW: u64 = 1 << 31;

pub(crate) const LONGEST_RECORD: usize = 28;
pub(crate) const SKIPPABLE_HEADER_LEN: usize = 16;
pub(crate) const MAX_BLOCK_SIZE: usize = 256 << 20;
pub(crate) const MAX_WINDOW: u64 = 2 << 30;
/// Offsets in a frame take six bytes.
pub(crate) const MAX_FRAME_SIZE: u64 = (1 << 48) - 1;

/// How a block's payload is coded. The values are those in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BlockMethod {
    Stored = 0,
    Plain = 1,
    Phased = 2,
    Modelled = 3,
    Huffman = 4,
    Extended = 5,
    ModelledExtended = 6,
    /// Huffman streams, which only a part of a filtered block may have.
    Streams = 7,
}

impl BlockMethod {
    /// All, by their numbers.
    pub const PARTS: [Self; 8] = [
        Self::Stored,
        Self::Plain,
        Self::Phased,
        Self::Modelled,
        Self::Huffman,
        Self::Extended,
        Self::ModelledExtended,
        Self::Streams,
    ];

    /// Whether its payload starts with a count of its steps or codes.
    pub fn is_modelled(self) -> bool {
        matches!(self, Self::Modelled | Self::ModelledExtended)
    }

    /// Whether it writes textbook codes, each in bits of its own.
    pub fn has_packed_codes(self) -> bool {
        matches!(self, Self::Plain | Self::Phased)
    }

    /// Whether a part may have it in a filtered block of the method `block`. The rule lets a header
    /// tell how much memory the tables take.
    pub fn may_be_part_of(self, block: Self) -> bool {
        self == block
            || matches!(self, Self::Stored | Self::Huffman | Self::Streams)
            || (self, block) == (Self::Extended, Self::ModelledExtended)
    }

    /// Whether it can make `size` bytes into `packed_size`.
    pub fn fits(self, packed_size: u64, size: u64) -> bool {
        let least = if self == Self::Stored { size } else { 1 };
        (least.max(1)..=size).contains(&packed_size)
    }
}

/// All that decoding needs. Each block repeats it, so that it can be decoded on its own.
///
/// ```text
/// bit | 15 14     | 13 12 11 10 9 | 8 7 6 5 4     | 3        | 2 1 0  |
///     | when full | max width - 9 | min width - 9 | filtered | method |
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Parameters {
    pub method: BlockMethod,
    /// Whether the payload has filters or long matches, and parts that may have the method.
    pub filtered: bool,
    pub min_width: u8,
    pub max_width: u8,
    /// Only for people to read: resets are signalled in the codes.
    pub when_full: WhenFull,
}

impl Parameters {
    pub fn space(&self) -> CodeSpace {
        CodeSpace::bytes(self.min_width.into(), self.max_width.into())
    }

    /// The same for an unfiltered block of another `method`.
    pub fn with(self, method: BlockMethod) -> Self {
        Self {
            method,
            filtered: false,
            ..self
        }
    }

    /// Whether the payload is the content.
    pub fn is_stored(&self) -> bool {
        self.method == BlockMethod::Stored
    }

    fn to_bits(self) -> u64 {
        let policy = match self.when_full {
            WhenFull::Freeze => 0,
            WhenFull::Reset => 1,
            WhenFull::Monitor => 2,
            WhenFull::Recycle => 3,
        };
        self.method as u64
            | u64::from(u8::from(self.filtered) * FILTERED)
            | u64::from(self.min_width - 9) << 4
            | u64::from(self.max_width - 9) << 9
            | policy << 14
    }

    fn from_bits(bits: u64, at: u64) -> Result<Self> {
        let number = (bits & 15) as u8;
        let method = BlockMethod::PARTS[usize::from(number & !FILTERED)];
        let filtered = number & FILTERED != 0;
        if method == BlockMethod::Streams || filtered && method == BlockMethod::Stored {
            return Err(Error::NewerVersion {
                feature: "block method",
                number,
            });
        }
        let (min_width, max_width) = (9 + (bits >> 4 & 31) as u8, 9 + (bits >> 9 & 31) as u8);
        if min_width > max_width || max_width > 32 {
            return Err(Error::corrupt(at, "impossible code widths"));
        }
        let when_full = match bits >> 14 {
            0 => WhenFull::Freeze,
            1 => WhenFull::Reset,
            2 => WhenFull::Monitor,
            _ => WhenFull::Recycle,
        };
        Ok(Self {
            method,
            filtered,
            min_width,
            max_width,
            when_full,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FrameHeader {
    pub parameters: Parameters,
    pub block_size: u32,
    /// How far before its block a long match may start.
    pub window: u32,
    /// Repeated in each of the frame's records, so that recovery can tell frames apart.
    pub tag: u16,
}

impl FrameHeader {
    fn parse(bytes: &[u8], at: u64) -> Result<Self> {
        // Before the CRC, which a later version may move.
        if let Some(&number) = bytes.get(4).filter(|&&number| number > VERSION) {
            return Err(Error::NewerVersion {
                feature: "format version",
                number,
            });
        }
        let has_window = matches!(
            *bytes,
            [_, _, _, _, VERSION, _, _, _, _, _, 0x80..=0xFF, ..]
        );
        let window_len = if has_window { 4 } else { 0 };
        let [version, parameters, mut block_size, tag, window] =
            fields(bytes, at, 4, [1, 2, 4, 2, window_len])?;
        if has_window {
            block_size -= HAS_WINDOW;
        }
        if version == 0
            || !(1..=MAX_BLOCK_SIZE as u64).contains(&block_size)
            || has_window && !(1..=MAX_WINDOW).contains(&window)
        {
            return Err(Error::corrupt(at, "an impossible frame header"));
        }
        Ok(Self {
            parameters: Parameters::from_bits(parameters, at)?,
            block_size: block_size as u32,
            window: window as u32,
            tag: tag as u16,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockHeader {
    pub parameters: Parameters,
    pub tag: u16,
    /// Where the content belongs in its frame.
    pub offset: u64,
    pub size: u32,
    pub packed_size: u32,
    /// The CRC-32 of the payload and then, unless it is stored, the content.
    pub check: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Record {
    Frame(FrameHeader),
    Block(BlockHeader),
    End {
        tag: u16,
        total_size: u64,
        digest: u32,
    },
    Skippable {
        len: u32,
        check: u32,
    },
}

impl Record {
    pub fn len(&self) -> usize {
        match self {
            Self::Frame(frame) if frame.window > 0 => 21,
            Self::Frame(_) => 17,
            Self::Block(_) => LONGEST_RECORD,
            Self::End { .. } => 18,
            Self::Skippable { .. } => SKIPPABLE_HEADER_LEN,
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let (opening, fields): (&[u8], &[(u64, usize)]) = match *self {
            Self::Frame(frame) => {
                let has_window = frame.window > 0;
                (
                    &FRAME_MAGIC,
                    &[
                        (VERSION.into(), 1),
                        (frame.parameters.to_bits(), 2),
                        (
                            u64::from(frame.block_size) | (u64::from(has_window) * HAS_WINDOW),
                            4,
                        ),
                        (frame.tag.into(), 2),
                        (frame.window.into(), if has_window { 4 } else { 0 }),
                    ],
                )
            }
            Self::Block(block) => (
                &BLOCK_MARKER,
                &[
                    (block.parameters.to_bits(), 2),
                    (block.tag.into(), 2),
                    (block.offset, 6),
                    (block.size.into(), 4),
                    (block.packed_size.into(), 4),
                    (block.check.into(), 4),
                ],
            ),
            Self::End {
                tag,
                total_size,
                digest,
            } => (
                &END_MARKER,
                &[(tag.into(), 2), (total_size, 6), (digest.into(), 4)],
            ),
            Self::Skippable { len, check } => {
                (&SKIPPABLE_MAGIC, &[(len.into(), 4), (check.into(), 4)])
            }
        };
        let start = out.len();
        out.extend_from_slice(opening);
        for (value, len) in fields {
            assert!(value >> (8 * len) == 0, "{value} does not fit its field");
            out.extend_from_slice(&value.to_le_bytes()[..*len]);
        }
        out.extend_from_slice(&crc32fast::hash(&out[start..]).to_le_bytes());
    }

    /// Parses the record that starts `bytes`, which lie at offset `at`. Fewer than
    /// [`LONGEST_RECORD`] bytes must mean that the input ends there.
    pub fn parse(bytes: &[u8], at: u64) -> Result<Self> {
        let opens = |opening: &[u8]| {
            opening
                .iter()
                .zip(bytes)
                .all(|(expected, byte)| expected == byte)
        };
        if opens(&BLOCK_MARKER) {
            let [parameters, tag, offset, size, packed_size, check] =
                fields(bytes, at, 2, [2, 2, 6, 4, 4, 4])?;
            let parameters = Parameters::from_bits(parameters, at)?;
            if !parameters.method.fits(packed_size, size) || size > MAX_BLOCK_SIZE as u64 {
                return Err(Error::corrupt(at, "impossible block sizes"));
            }
            Ok(Self::Block(BlockHeader {
                parameters,
                tag: tag as u16,
                offset,
                size: size as u32,
                packed_size: packed_size as u32,
                check: check as u32,
            }))
        } else if opens(&END_MARKER) {
            let [tag, total_size, digest] = fields(bytes, at, 2, [2, 6, 4])?;
            Ok(Self::End {
                tag: tag as u16,
                total_size,
                digest: digest as u32,
            })
        } else if opens(&FRAME_MAGIC) {
            FrameHeader::parse(bytes, at).map(Self::Frame)
        } else if opens(&SKIPPABLE_MAGIC) {
            let [len, check] = fields(bytes, at, 4, [4, 4])?;
            Ok(Self::Skippable {
                len: len as u32,
                check: check as u32,
            })
        } else {
            Err(Error::corrupt(at, "no header where one should be"))
        }
    }
}

/// Checks a record's CRC, and reads the numbers of the given lengths from byte `start` on.
fn fields<const N: usize>(
    bytes: &[u8],
    at: u64,
    mut start: usize,
    lens: [usize; N],
) -> Result<[u64; N]> {
    let cut = || Error::cut_short(at + bytes.len() as u64);
    let (record, rest) = bytes
        .split_at_checked(start + lens.iter().sum::<usize>())
        .ok_or_else(cut)?;
    if !checks_agree(
        crc32fast::hash(record),
        u32::from_le_bytes(*rest.first_chunk().ok_or_else(cut)?),
    ) {
        return Err(Error::corrupt(at, "a header fails its checksum"));
    }
    Ok(lens.map(|len| {
        start += len;
        record[start - len..start]
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | u64::from(byte))
    }))
}

/// Fuzzers cannot forge checksums, so their builds accept most wrong ones too.
pub(crate) fn checks_agree(computed: u32, stored: u32) -> bool {
    computed == stored || cfg!(fuzzing) && stored != 0
}

/// A frame's digest after one more block: the CRC-32 of the blocks' checks.
pub(crate) fn extend_digest(digest: u32, check: u32) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(digest);
    hasher.update(&check.to_le_bytes());
    hasher.finalize()
}

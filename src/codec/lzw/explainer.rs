//! A slow decoder that tells what each code does. It keeps only the front of each string, so its
//! memory does not depend on how far the codes expand.

use crate::codec::space::{CodeRole, CodeSpace};
use crate::error::Result;

/// The most bytes in an [`Excerpt`].
const EXCERPT_LEN: usize = 32;

/// One code of textbook LZW, as a decoder meets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Code {
    /// Whether the input holds it. A block that textbook LZW would not shrink is stored as it is, and
    /// is listed with the codes that it would have had.
    pub is_in_file: bool,
    /// Where it starts in the input, in bits. Codes that are not in the file count from their first.
    pub bit_offset: u64,
    /// How many bits it takes. Of a phased code, one may lie apart from the rest.
    pub width: u32,
    /// Whether the width grows with this code.
    pub widens: bool,
    /// The code itself.
    pub value: u32,
    /// What it does.
    pub role: CodeRole,
    /// The bytes that it stands for. CLEAR and the end code have none.
    pub string: Excerpt,
    /// The code and the string that it adds to the table: the string before, and the first byte of
    /// this one. The first code after a CLEAR adds none, and neither does any in a full table.
    pub adds: Option<(u32, Excerpt)>,
}

/// The length of a string, and its first 32 bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Excerpt {
    bytes: [u8; EXCERPT_LEN],
    len: usize,
}

impl Excerpt {
    /// The string, or its front if it is long.
    pub fn front(&self) -> &[u8] {
        &self.bytes[..self.len.min(EXCERPT_LEN)]
    }

    /// The length of the whole string.
    pub fn whole_len(&self) -> usize {
        self.len
    }
}

/// A code, and where it stands.
#[derive(Clone, Copy)]
pub(crate) struct PlacedCode {
    pub value: u32,
    /// The bit at which it starts.
    pub position: u64,
    pub width: u32,
    /// The number of codes since the last CLEAR.
    pub index: u64,
}

/// A string of `len` bytes, whose excerpt is that of `prefix` followed by `byte`.
#[derive(Clone, Copy)]
struct Entry {
    prefix: u32,
    byte: u8,
    len: u32,
}

#[derive(Default)]
pub(crate) struct Explainer {
    space: CodeSpace,
    /// The strings from the first free code on.
    entries: Vec<Entry>,
    previous: u32,
}

impl Explainer {
    /// The most memory that `codes` codes take, in a list that grows by doubling.
    pub fn memory(space: &CodeSpace, codes: u64) -> u64 {
        2 * size_of::<Entry>() as u64 * u64::from(space.codes_at(codes))
    }

    /// Takes the next `code` of a stream. `None` if it is impossible.
    pub fn explain(&mut self, space: CodeSpace, code: PlacedCode) -> Result<Option<Code>> {
        let PlacedCode { value, index, .. } = code;
        let Some(role) = space.role(value, index) else {
            return Ok(None);
        };
        if index == 0 {
            self.space = space;
            self.entries.clear();
        }

        let mut string = Excerpt::default();
        let mut adds = None;
        if matches!(role, CodeRole::String | CodeRole::Pending) {
            if let Some(entry) = space.entry_made_at(index) {
                let known = if role == CodeRole::Pending {
                    self.previous
                } else {
                    value
                };
                self.add(self.previous, self.excerpt(known).bytes[0])?;
                adds = Some((entry, self.excerpt(entry)));
            }
            string = self.excerpt(value);
            self.previous = value;
        }
        Ok(Some(Code {
            is_in_file: true,
            bit_offset: code.position,
            width: code.width,
            widens: space.width(index) > space.width(index.saturating_sub(1)),
            value,
            role,
            string,
            adds,
        }))
    }

    fn add(&mut self, prefix: u32, byte: u8) -> Result<()> {
        let len = self.len(prefix) as u32 + 1;
        let entry = match self.entry(prefix) {
            Some(long) if len as usize > EXCERPT_LEN => Entry { len, ..long },
            _ => Entry { prefix, byte, len },
        };
        self.entries.try_reserve(1)?;
        self.entries.push(entry);
        Ok(())
    }

    fn excerpt(&self, mut code: u32) -> Excerpt {
        let len = self.len(code);
        let mut bytes = [0; EXCERPT_LEN];
        for byte in bytes[..len.min(EXCERPT_LEN)].iter_mut().rev() {
            match self.entry(code) {
                Some(entry) => {
                    *byte = entry.byte;
                    code = entry.prefix;
                }
                None => *byte = code as u8,
            }
        }
        Excerpt { bytes, len }
    }

    fn len(&self, code: u32) -> usize {
        self.entry(code).map_or(1, |entry| entry.len as usize)
    }

    /// `None` for a single byte.
    fn entry(&self, code: u32) -> Option<Entry> {
        let place = code.checked_sub(self.space.first_free)?;
        Some(self.entries[place as usize])
    }
}

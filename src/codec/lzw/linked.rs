//! Strings kept as links to their prefixes, for when the output is too long to keep.

use crate::error::Result;

/// Bytes a link carries, so that long strings are rebuilt a word at a time.
const SUFFIX: usize = 8;

/// The string `prefix`, followed by the first `suffix_len` bytes of `suffix`.
#[derive(Clone, Copy)]
struct Link {
    suffix: [u8; SUFFIX],
    suffix_len: u8,
    prefix: u32,
    len: u32,
}

/// The strings from one code on; lower codes stay in the output.
#[derive(Default)]
pub(super) struct LinkedStrings {
    links: Vec<Link>,
    first_code: u32,
    pinned_end: Option<usize>,
}

impl LinkedStrings {
    /// Takes over from `first_code`; the lower strings end at `pinned_end` in the output. Room is made
    /// for every code below `capacity`.
    pub fn activate(&mut self, first_code: u32, capacity: u32, pinned_end: usize) -> Result<()> {
        self.links.try_reserve((capacity - first_code) as usize)?;
        self.first_code = first_code;
        self.pinned_end = Some(pinned_end);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.links.clear();
        self.pinned_end = None;
    }

    pub fn is_active(&self) -> bool {
        self.pinned_end.is_some()
    }

    pub fn pinned_end(&self) -> Option<usize> {
        self.pinned_end
    }

    /// The length of string `code`, if it is one of these.
    pub fn len(&self, code: u32) -> Option<usize> {
        self.get(code).map(|link| link.len as usize)
    }

    /// Defines the next code as string `prefix`, of `prefix_len` bytes, followed by `byte`.
    pub fn push(&mut self, prefix: u32, prefix_len: usize, byte: u8) {
        let mut link = match self.get(prefix) {
            Some(link) if usize::from(link.suffix_len) < SUFFIX => *link,
            _ => Link {
                suffix: [0; SUFFIX],
                suffix_len: 0,
                prefix,
                len: prefix_len as u32,
            },
        };
        link.suffix[usize::from(link.suffix_len)] = byte;
        link.suffix_len += 1;
        link.len += 1;
        self.links.push(link);
    }

    /// Writes the linked part of string `code` at the end of `string`, which has its length.
    /// Returns the code of what comes before that part, which is in the output.
    pub fn write_suffix(&self, mut code: u32, string: &mut [u8]) -> u32 {
        while let Some(link) = self.get(code) {
            let end = link.len as usize;
            match usize::from(link.suffix_len) {
                SUFFIX => string[end - SUFFIX..end].copy_from_slice(&link.suffix),
                len => string[end - len..end].copy_from_slice(&link.suffix[..len]),
            }
            code = link.prefix;
        }
        code
    }

    fn get(&self, code: u32) -> Option<&Link> {
        self.links.get(code.wrapping_sub(self.first_code) as usize)
    }
}

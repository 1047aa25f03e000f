//! POSIX access control lists: the text in a tar, and the bytes that Linux keeps.
//!
//! The text has an entry such as `user:1000:rw-` after each comma or on each line. bsdtar puts the ID
//! in a fourth field if the second is a name. The bytes are a version, and then for each entry a tag
//! of two bytes, rights of two and an ID of four, all little-endian.

use anyhow::{Context, Result, bail};

use crate::files::text::escape;

const VERSION: u32 = 2;
const ENTRY_LEN: usize = 8;
/// The ID of an entry that names nobody.
const NO_ID: u32 = u32::MAX;
const RIGHTS: [(u8, u8); 3] = [(b'r', 4), (b'w', 2), (b'x', 1)];

const OWNER: u8 = 0x01;
const NAMED_USER: u8 = 0x02;
const OWNING_GROUP: u8 = 0x04;
const NAMED_GROUP: u8 = 0x08;
const MASK: u8 = 0x10;
const OTHERS: u8 = 0x20;

/// What a name or an ID is that of.
#[derive(Clone, Copy, Hash)]
pub(crate) enum Class {
    User,
    Group,
}

/// It has IDs and no names, as the headers that we write do.
pub(crate) fn to_text(bytes: &[u8]) -> Vec<u8> {
    let entries = bytes.get(size_of_val(&VERSION)..).unwrap_or_default();
    let mut text = Vec::new();
    for &[tag, _, rights, _, id @ ..] in entries.as_chunks::<ENTRY_LEN>().0 {
        let id = u32::from_le_bytes(id);
        let whom = match tag {
            OWNER => "user::".to_owned(),
            NAMED_USER => format!("user:{id}:"),
            OWNING_GROUP => "group::".to_owned(),
            NAMED_GROUP => format!("group:{id}:"),
            MASK => "mask::".to_owned(),
            _ => "other::".to_owned(),
        };
        text.extend(whom.bytes());
        text.extend(RIGHTS.map(|(letter, bit)| if rights & bit != 0 { letter } else { b'-' }));
        text.push(b',');
    }
    text.pop();
    text
}

/// `id_of` is given each name, and the ID that stands beside it.
pub(crate) fn from_text(
    text: &[u8],
    mut id_of: impl FnMut(Class, &[u8], Option<u32>) -> Option<u32>,
) -> Result<Vec<u8>> {
    let number = |field: &[u8]| str::from_utf8(field).ok()?.parse::<u32>().ok();
    let mut entries = Vec::new();
    for line in text.split(|byte| b",\n".contains(byte)) {
        let entry = line.split(|&byte| byte == b'#').next().unwrap_or(line);
        let fields: Vec<&[u8]> = entry.trim_ascii().split(|&byte| byte == b':').collect();
        let mut id = |class: Class, name: &[u8]| {
            let stored = fields.get(3).and_then(|field| number(field));
            (number(name).or_else(|| id_of(class, name, stored)))
                .with_context(|| format!("this system does not know {}", escape(name)))
        };
        let (tag, id, rights) = match fields[..] {
            [b""] => continue,
            [b"user", b"", rights] => (OWNER, NO_ID, rights),
            [b"user", name, rights, ..] => (NAMED_USER, id(Class::User, name)?, rights),
            [b"group", b"", rights] => (OWNING_GROUP, NO_ID, rights),
            [b"group", name, rights, ..] => (NAMED_GROUP, id(Class::Group, name)?, rights),
            [b"mask", .., rights] => (MASK, NO_ID, rights),
            [b"other", .., rights] => (OTHERS, NO_ID, rights),
            _ => bail!("it is malformed"),
        };
        let bits = RIGHTS.map(|(letter, bit)| if rights.contains(&letter) { bit } else { 0 });
        entries.push((tag, id, bits.iter().sum::<u8>()));
    }

    // Linux takes them in no other order.
    entries.sort_unstable();
    let mut bytes = VERSION.to_le_bytes().to_vec();
    for (tag, id, rights) in entries {
        bytes.extend([tag, 0, rights, 0]);
        bytes.extend(id.to_le_bytes());
    }
    Ok(bytes)
}

/// Whether it has only the three entries that every mode stands for.
pub(crate) fn is_mere_mode(bytes: &[u8]) -> bool {
    bytes.len() <= size_of_val(&VERSION) + 3 * ENTRY_LEN
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_of_each_program_gives_the_same_entries() {
        let ours = "user::rw-,user:7:r--,user:1000:rwx,group::r--,group:4:-w-,mask::rw-,other::---";
        for text in [
            ours,
            "user::rw-\nuser:ann:rwx\t#effective:rw-\nuser:7:r--\ngroup::r--\ngroup:4:-w-\nmask::rw-\nother::---\n",
            "user::rw-,group::r--,other:---,user:ann:rwx:5,user:bob:r--:7,group:adm:-w-:4,mask:rw-",
        ] {
            let id_of = |_, name: &[u8], stored| if name == b"ann" { Some(1000) } else { stored };
            let bytes = from_text(text.as_bytes(), id_of).unwrap();
            assert_eq!(to_text(&bytes), ours.as_bytes());
        }
        for text in ["user:bob:r--", "owner@:rwx::allow", "user"] {
            assert!(from_text(text.as_bytes(), |_, _, stored| stored).is_err());
        }
    }
}

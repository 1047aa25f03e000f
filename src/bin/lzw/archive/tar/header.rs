//! The fields of one header record, read as tolerantly as GNU tar reads them.

use std::ops::Range;

use tar::{EntryType, Header};

use super::input::RECORD;

const MODE: Range<usize> = 100..108;
const CHECKSUM: Range<usize> = 148..156;
const MAGIC: Range<usize> = 257..263;
const OWNER_NAMES: Range<usize> = 265..329;
pub(super) const DEVICE_MAJOR: Range<usize> = 329..337;
pub(super) const DEVICE_MINOR: Range<usize> = 337..345;
const PREFIX: Range<usize> = 345..500;

/// Whether `record` is whole and has the right checksum.
pub(crate) fn is_header(record: &[u8]) -> bool {
    if record.len() != RECORD {
        return false;
    }
    let Some(stored) = unsigned(&record[CHECKSUM]) else {
        return false;
    };
    // The checksum's own field counts as spaces.
    let rest = || {
        record[..CHECKSUM.start]
            .iter()
            .chain(&record[CHECKSUM.end..])
    };
    let spaces = CHECKSUM.len() as i32 * i32::from(b' ');
    let sum = |value: fn(&u8) -> i32| u64::try_from(rest().map(value).sum::<i32>() + spaces);
    // Some old programs summed signed bytes.
    sum(|&byte| byte.into()) == Ok(stored) || sum(|&byte| (byte as i8).into()) == Ok(stored)
}

/// Whether less than a record, at the end of the data, is a header that was cut. If not, it is
/// filler from a transfer, such as line ends or control-Z.
pub(super) fn is_cut_header(front: &[u8]) -> bool {
    let starts_with_name = front.first().is_some_and(|byte| !byte.is_ascii_control());
    starts_with_name && front.get(MODE).is_none_or(|mode| number(mode).is_some())
}

/// Octal digits with any spaces or NULs around them, or base 256. A blank field is zero.
pub(super) fn number(field: &[u8]) -> Option<i64> {
    const POSITIVE_BASE_256: u8 = 0x80;
    const NEGATIVE_BASE_256: u8 = 0xFF;
    let base_256 = |sign: i64| {
        field[1..].iter().try_fold(sign, |value, &byte| {
            value.checked_mul(256)?.checked_add(byte.into())
        })
    };
    match *field.first()? {
        POSITIVE_BASE_256 => base_256(0),
        NEGATIVE_BASE_256 => base_256(-1),
        _ => octal(field),
    }
}

/// A [`number`] that is not negative.
pub(super) fn unsigned(field: &[u8]) -> Option<u64> {
    number(field)?.try_into().ok()
}

fn octal(field: &[u8]) -> Option<i64> {
    let is_filler = |byte: &&u8| **byte == 0 || byte.is_ascii_whitespace();
    // Old programs left rubbish after the byte that ends the digits.
    let mut digits = field
        .iter()
        .skip_while(is_filler)
        .take_while(|byte| !is_filler(byte));
    digits.try_fold(0, |value, &digit| {
        Some(value * 8 + i64::from(char::from(digit).to_digit(8)?))
    })
}

/// A text field, which ends at its first NUL if it has one.
pub(super) fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Whether the magic is that of POSIX. Programs disagree on the version after it.
pub(super) fn is_ustar(header: &Header) -> bool {
    header.as_bytes()[MAGIC] == *b"ustar\0"
}

/// The name, after its prefix if the format has one.
pub(super) fn name(header: &Header) -> Vec<u8> {
    let name = text(&header.as_old().name);
    let prefix = text(&header.as_bytes()[PREFIX]);
    if is_ustar(header) && !prefix.is_empty() {
        [prefix, b"/", name].concat()
    } else {
        name.to_vec()
    }
}

/// Whether this program wrote the header in `record`. Every release gives it seven digits of checksum,
/// where six are the custom, and leaves empty the owner's names and any device numbers that it can.
pub(crate) fn is_ours(record: &[u8]) -> bool {
    let header = Header::from_byte_slice(record);
    let is_seven_digits =
        |field: &[u8]| matches!(field, [digits @ .., 0] if digits.iter().all(u8::is_ascii_digit));
    let is_empty = |field: Range<usize>| record[field].iter().all(|&byte| byte == 0);
    let is_device = matches!(header.entry_type(), EntryType::Char | EntryType::Block);
    header.as_ustar().is_some()
        && is_seven_digits(&record[CHECKSUM])
        && is_seven_digits(&record[MODE])
        && is_empty(OWNER_NAMES)
        && (is_device || is_empty(DEVICE_MAJOR.start..DEVICE_MINOR.end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_every_style() {
        let cases: [(&[u8], Option<i64>); 13] = [
            (b"0000644\0", Some(0o644)),
            (b"   644 \0", Some(0o644)),
            (b"644     ", Some(0o644)),
            (b"\0  644\0 ", Some(0o644)),
            (b"644\0junk", Some(0o644)),
            (b"777777777777", Some(0o7777_7777_7777)),
            (b"        ", Some(0)),
            (b"\0\0\0\0\0\0\0\0", Some(0)),
            (b"\x80\0\0\0\0\0\0\x02\0\0\0\x01", Some((2 << 32) + 1)),
            (
                b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xfe",
                Some(-2),
            ),
            (b"\x80\x01\0\0\0\0\0\0\0\0\0\0", None),
            (b"0000648\0", None),
            (b"text\0\0\0\0", None),
        ];
        for (field, expected) in cases {
            assert_eq!(number(field), expected, "{}", field.escape_ascii());
        }
    }
}

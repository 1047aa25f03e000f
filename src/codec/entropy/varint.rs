//! Counts in a payload: seven bits a byte, lowest first, with the top bit set on all but the last.

/// No count takes more bytes.
const LONGEST: usize = 4;

/// Appends `count`, which must be less than the size of the largest block.
pub(crate) fn write(mut count: usize, out: &mut Vec<u8>) {
    assert!(
        count >> (7 * LONGEST) == 0,
        "{count} does not fit its field"
    );
    while count >= 0x80 {
        out.push(count as u8 | 0x80);
        count >>= 7;
    }
    out.push(count as u8);
}

/// Takes a count off the front of `bytes`.
pub(crate) fn read(bytes: &mut &[u8]) -> Option<usize> {
    let mut count = 0;
    for place in 0..LONGEST {
        let byte = *bytes.split_off_first()?;
        count |= usize::from(byte & 0x7F) << (7 * place);
        if byte < 0x80 {
            return Some(count);
        }
    }
    None
}

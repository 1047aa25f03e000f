//! Counts in a payload: LEB128 numbers of up to four bytes.

use std::io::Read;

/// No count takes more bytes.
const LONGEST: usize = 4;

/// Appends `count`, which must be less than the size of the largest block.
pub(crate) fn write(count: usize, out: &mut Vec<u8>) {
    assert!(
        count >> (7 * LONGEST) == 0,
        "{count} does not fit its field"
    );
    leb128::write::unsigned(out, count as u64).expect("a vector takes any write");
}

/// Takes a count off the front of `bytes`.
pub(crate) fn read(bytes: &mut &[u8]) -> Option<usize> {
    let mut field = bytes.take(LONGEST as u64);
    Some(leb128::read::unsigned(&mut field).ok()? as usize)
}

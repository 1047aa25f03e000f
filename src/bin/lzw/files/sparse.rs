//! Writes long runs of zeros as holes, which take no room on the disk.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;

/// Zeros are looked for in pieces of this size. Other data is told apart by its first few bytes,
/// so the search reads next to none of it.
const PIECE: usize = 4 << 10;
/// A shorter hole would cost more in system calls and fragments than it saves.
const SHORTEST_HOLE: usize = 16 << 10;

/// Writes at the end of a regular file that is not open for appending. The file has its full
/// length after each call, so there is nothing to finish.
pub(crate) struct SparseWriter<'a>(pub &'a File);

impl SparseWriter<'_> {
    /// Adds a hole of `len` bytes.
    pub fn skip(&mut self, len: u64) -> io::Result<()> {
        let distance = i64::try_from(len).map_err(|_| io::ErrorKind::FileTooLarge)?;
        let end = self.0.seek(SeekFrom::Current(distance))?;
        self.0.set_len(end)
    }
}

impl Write for SparseWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(hole) = first_hole(bytes) else {
            return self.0.write(bytes);
        };
        self.0.write_all(&bytes[..hole.start])?;
        if hole.end == bytes.len() {
            self.skip(hole.len() as u64)?;
        } else {
            // The bytes that follow will give the file its length.
            self.0.seek_relative(hole.len() as i64)?;
        }
        Ok(hole.end)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The first run of zeros that is long, or that is all of `bytes` and so may be part of a long one.
fn first_hole(bytes: &[u8]) -> Option<Range<usize>> {
    static ZEROS: [u8; PIECE] = [0; PIECE];

    let mut run = 0..0;
    for piece in bytes.chunks(PIECE) {
        let end = run.end + piece.len();
        if piece == &ZEROS[..piece.len()] {
            run.end = end;
        } else if run.len() >= SHORTEST_HOLE {
            break;
        } else {
            run = end..end;
        }
    }
    let is_all = !bytes.is_empty() && run.len() == bytes.len();
    (is_all || run.len() >= SHORTEST_HOLE).then_some(run)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn only_long_runs_are_holes() {
        let between_ones = |zeros: usize| [vec![1; PIECE], vec![0; zeros], vec![1]].concat();
        assert_eq!(first_hole(&between_ones(SHORTEST_HOLE - 1)), None);
        assert_eq!(
            first_hole(&between_ones(SHORTEST_HOLE)),
            Some(PIECE..PIECE + SHORTEST_HOLE)
        );
        assert_eq!(first_hole(&[0; 5]), Some(0..5));
        assert_eq!(first_hole(&[]), None);
    }

    #[test]
    fn the_content_is_the_same_however_it_is_split() {
        let zeros = vec![0; 70_001];
        let content = [&zeros[..], b"one", &zeros, &zeros[..9], b"two", &zeros].concat();
        for step in [100, PIECE, SHORTEST_HOLE + 1, 70_002, content.len()] {
            let mut file = tempfile::tempfile().unwrap();
            for part in content.chunks(step) {
                SparseWriter(&file).write_all(part).unwrap();
            }
            let mut found = Vec::new();
            file.rewind().unwrap();
            file.read_to_end(&mut found).unwrap();
            assert!(found == content, "in steps of {step}");
        }
    }
}

//! Appending to a `Vec`, with an error where the standard library would abort.

use crate::error::Result;

/// Appends `bytes` to `out`, or gives [`Error::OutOfMemory`] where `extend_from_slice` would abort.
pub(crate) fn try_extend(out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    out.try_reserve(bytes.len())?;
    out.extend_from_slice(bytes);
    Ok(())
}

/// A `Vec` to write to, which gives [`Error::OutOfMemory`] where a plain one would abort.
#[derive(Default)]
pub(crate) struct FallibleVec(pub Vec<u8>);

impl std::io::Write for FallibleVec {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        try_extend(&mut self.0, bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

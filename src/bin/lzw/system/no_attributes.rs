//! For the systems on which extended attributes are not handled.

use std::io;

use super::common::{ExtendedAttribute, FileRef, Links};

pub(crate) fn read_attributes(_: FileRef, _: Links) -> io::Result<Vec<ExtendedAttribute>> {
    Ok(Vec::new())
}

pub(crate) fn write_attribute(_: FileRef, _: &[u8], _: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn remove_attribute(_: FileRef, _: &[u8]) -> io::Result<()> {
    Ok(())
}

pub(crate) fn read_attribute(_: FileRef, _: Links, _: &[u8]) -> io::Result<Option<Vec<u8>>> {
    Ok(None)
}

//! Ways into the parsers that only the command reaches, for the targets in `fuzz/`.

use std::io::{self, Cursor};

use crate::archive::index::Index;
use crate::archive::scan;
use crate::files::console::{Console, Verbosity};
use crate::format::input::Input;
use crate::format::native::salvage::Losses;
use crate::{DecodeOptions, Decoder, Error};

/// The number of bytes that recovery gives.
pub fn recover(data: &[u8], options: &DecodeOptions) -> Result<u64, Error> {
    let mut decoder = Decoder::salvaging(Input::new(data), options, Losses::default());
    Ok(io::copy(&mut decoder, &mut io::sink())?)
}

/// Parses the index at the end of `data`. If it is sound, it must survive being written again.
pub fn archive_index(data: &[u8]) {
    if let Ok(Some(index)) = Index::read(&mut Cursor::new(data), 64 << 20) {
        assert!(
            index
                .resolve()
                .iter()
                .enumerate()
                .all(|(number, (_, holder))| holder.is_none_or(|holder| holder < number))
        );
        let frames = &data[..index
            .frames
            .last()
            .map_or(0, |last| last.bytes.end as usize)];
        let again = Index::read(
            &mut Cursor::new([frames, &index.to_bytes().unwrap()].concat()),
            64 << 20,
        );
        assert_eq!(again.unwrap().unwrap().members, index.members);
    }
}

/// Reads every member of a compressed tar.
pub fn archive_scan(data: &[u8], options: &DecodeOptions) {
    let console = Console::new("fuzz", Verbosity::Quiet);
    let _ = scan(data, "input", options, &console, &mut |_, _, data| {
        io::copy(data, &mut io::sink()).map(drop)
    });
}

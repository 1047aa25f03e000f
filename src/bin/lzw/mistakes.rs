//! A first word that was meant as a subcommand, and must not be taken for a file to compress.

use std::path::PathBuf;

use lzw::Format;

use crate::convert::Suffix;
use crate::files::identity::is_taken;

/// What other programs call their commands, and what to type here. A single letter counts only before
/// a compressed file, since it could well be a file that is missing.
const FOREIGN_COMMANDS: [(&str, &str); 5] = [
    (
        "extract x e xf xvf xzf xzvf xvzf unpack untar unzip unarchive restore",
        "lzw decompress, or lzw archive extract for an archive",
    ),
    (
        "list l ls tf tvf tzf show",
        "lzw info, or lzw archive list for an archive",
    ),
    (
        "create add a c cf cvf czf czvf cvzf pack zip tar",
        "lzw compress, or lzw archive create for an archive",
    ),
    (
        "d uncompress decode inflate expand unlzw cat recover",
        "lzw decompress",
    ),
    ("t check verify", "lzw test"),
];

/// What to type instead, if `paths` start with a word that is no file and is another program's command.
pub(crate) fn command_meant(paths: &[PathBuf]) -> Option<&'static str> {
    let word = paths.first()?.to_str()?;
    let is_known = |words: &str| {
        words
            .split(' ')
            .any(|known| known.eq_ignore_ascii_case(word))
    };
    let (_, advice) = FOREIGN_COMMANDS.iter().find(|(words, _)| is_known(words))?;

    let is_compressed = |path: &PathBuf| Suffix::of(Format::Lzw).remove_from(path).is_some();
    let is_command = word.len() > 1 || paths.get(1).is_some_and(is_compressed);
    (is_command && !is_taken(word.as_ref())).then_some(advice)
}

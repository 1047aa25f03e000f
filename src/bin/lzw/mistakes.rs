//! A first word that was meant as a subcommand and must not be taken for a file, or the reverse.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use clap::Command;
use clap::error::{ContextKind, ErrorKind};
use lzw::Format;

use crate::convert::Suffix;
use crate::files::identity::is_taken;
use crate::files::source::source_info;
use crate::files::text::show;

/// What other programs call their commands, and what to type here. A single letter counts only before
/// a compressed file, since it could well be a file that is missing.
const FOREIGN_COMMANDS: [(&str, &str); 6] = [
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
    ("grep egrep fgrep zgrep search", "lzw --grep"),
];

/// Fails if `word`, the only argument, names a file and also a subcommand that would succeed without
/// compressing it. `lzw "$f" && rm "$f"` would then lose the file. `cli` builds the command line.
pub(crate) fn refuse_file_named_alike(
    word: &OsStr,
    cli: fn() -> Command,
) -> Result<(), clap::Error> {
    let has_input =
        || source_info("-".as_ref()).is_ok_and(|stdin| stdin.is_file() || stdin.is_pipe);
    let would_succeed = word == "man" || word == "help" || word == "compress" && !has_input();
    if !would_succeed || !Path::new(word).is_file() {
        return Ok(());
    }
    let word = word.display();
    let advice = format!(
        "'{word}' is both a subcommand and a file; write ./{word} for the file, and run the subcommand in another directory"
    );
    Err(cli().error(ErrorKind::InvalidSubcommand, advice))
}

/// Fails if the first of `paths` was meant as a subcommand of the command line that `cli` builds.
pub(crate) fn refuse_command_word(
    paths: &[PathBuf],
    cli: fn() -> Command,
) -> Result<(), clap::Error> {
    let Some(first) = paths.first() else {
        return Ok(());
    };
    let word = show(first);
    let is_word = word.len() > 2 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    let advice = if is_word && cli().find_subcommand(first).is_some() {
        format!("options come after the subcommand; for a file of that name, write ./{word}")
    } else if let Some(meant) = command_meant(paths) {
        format!("'{word}' is no subcommand; use {meant}, or ./{word} for a file of that name")
    } else if is_word && !is_taken(first) {
        // clap knows whether it is close to a subcommand.
        return match cli().try_get_matches_from(["lzw", &word]) {
            Err(error) if error.get(ContextKind::SuggestedSubcommand).is_some() => Err(error),
            _ => Ok(()),
        };
    } else {
        return Ok(());
    };
    Err(cli().error(ErrorKind::InvalidSubcommand, advice))
}

/// What to type instead, if `paths` start with a word that is no file and is another program's command.
fn command_meant(paths: &[PathBuf]) -> Option<&'static str> {
    let word = paths.first()?.to_str()?;
    let is_known = |words: &str| {
        words
            .split(' ')
            .any(|known| known.eq_ignore_ascii_case(word))
    };
    let (_, advice) = FOREIGN_COMMANDS.iter().find(|(words, _)| is_known(words))?;

    let is_compressed = |path: &PathBuf| Suffix::of(Format::Lzw).remove_from(path).is_some();
    let is_command = word.len() > 1 || paths.get(1).is_some_and(is_compressed);
    // A pattern and a file may both exist beside a file named grep.
    let is_search = word == "grep" && paths.len() > 1;
    (is_search || is_command && !is_taken(word.as_ref())).then_some(advice)
}

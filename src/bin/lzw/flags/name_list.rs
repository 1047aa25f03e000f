//! `--files-from` and `--null`: names that come from a list instead of the command line.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::files::budget::{Budget, Limit, NAME_MEMORY};
use crate::files::descriptor::Waiting;
use crate::files::source::{is_stdin, open, source_name};
use crate::system::path_from_bytes;

/// More than any system allows in a path. It stops a file that is no list from being read whole.
const MAX_NAME_LEN: u64 = 128 << 10;
const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
const UTF16_MARKS: [&[u8]; 2] = [b"\xFF\xFE", b"\xFE\xFF"];

#[derive(Args, Default)]
pub(crate) struct NameList {
    /// Take more names from FILE, one on each line; - means standard input
    #[arg(long, value_name = "FILE")]
    files_from: Vec<PathBuf>,
    /// The names in --files-from end with NUL, as from find -print0
    #[arg(long, requires = "files_from", hide_short_help = true)]
    null: bool,
}

impl NameList {
    /// Whether there is a list, even an empty one.
    pub fn is_given(&self) -> bool {
        !self.files_from.is_empty()
    }

    pub fn reads_stdin(&self) -> bool {
        self.files_from.iter().any(|list| is_stdin(list))
    }

    /// The names in each list. Each is a path: `-` comes back as `./-`.
    pub fn each(&self) -> impl Iterator<Item = Result<Vec<PathBuf>>> {
        let end = if self.null { b'\0' } else { b'\n' };
        let to_path = |name: &[u8]| match name {
            b"-" => Path::new(".").join("-"),
            name => path_from_bytes(name),
        };
        (self.files_from.iter())
            .map(move |list| Ok(Names::read(list, end)?.iter().map(to_path).collect()))
    }

    /// The lines of another kind of list, by the same rules.
    pub fn lines_of(list: &Path) -> Result<Vec<Vec<u8>>> {
        let lines = Names::read(list, b'\n')?;
        Ok(lines.iter().map(<[u8]>::to_vec).collect())
    }
}

/// The names of a list, each with a NUL after it. So a list without end is refused before it has
/// taken much memory, and with an error where there is none left.
#[derive(Debug)]
struct Names(Vec<u8>);

impl Names {
    fn read(list: &Path, end: u8) -> Result<Self> {
        let read = || parse(BufReader::new(Waiting(open(list)?)), end, NAME_MEMORY);
        read().with_context(|| source_name(list))
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.0
            .split(|&byte| byte == 0)
            .filter(|name| !name.is_empty())
    }
}

/// Reads names that each close with the byte `end`, which the last may lack.
fn parse(mut input: impl BufRead, end: u8, most_memory: u64) -> Result<Names> {
    let memory = Budget::new(Limit::List(most_memory));
    let mut names = Vec::new();
    let mut record = Vec::new();
    let mut is_first = true;
    while (input.by_ref().take(MAX_NAME_LEN)).read_until(end, &mut record)? > 0 {
        let mut name = record.strip_suffix(&[end]).unwrap_or(&record);
        let is_only_line = is_first && (name.len() == record.len() || input.fill_buf()?.is_empty());
        ensure!(
            !(is_first && is_utf16(name)),
            "the list of names is in UTF-16; save it as UTF-8"
        );
        // Lists that were joined have a mark each. `find -print0` writes none.
        if std::mem::take(&mut is_first) || end == b'\n' {
            name = name.strip_prefix(UTF8_MARK).unwrap_or(name);
        }
        ensure!(
            !(is_only_line && end == b'\n' && name.trim_ascii_end().contains(&b'\r')),
            "the lines of the list end with a carriage return (CR) alone; save it with LF or CRLF line ends"
        );
        ensure!(
            !name.contains(&0),
            "a name in the list holds a NUL; give --null for the output of find -print0, and save UTF-16 as UTF-8"
        );
        ensure!(
            (record.len() as u64) < MAX_NAME_LEN,
            "a name in the list is too long for a path"
        );

        if end == b'\n' {
            name = line_text(name);
        }
        memory.spend_on_name(name.len())?;
        names.try_reserve(name.len() + 1)?;
        names.extend_from_slice(name);
        names.push(0);
        record.clear();
    }
    Ok(Names(names))
}

fn is_utf16(start: &[u8]) -> bool {
    UTF16_MARKS.iter().any(|mark| start.starts_with(mark))
}

/// A line without the CR of a CRLF, or nothing if it is blank. Other spaces belong to the name.
fn line_text(line: &[u8]) -> &[u8] {
    if line.trim_ascii().is_empty() {
        return b"";
    }
    line.strip_suffix(b"\r").unwrap_or(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_holds(list: &[u8], end: u8, expected: &[&str]) {
        let names = parse(list, end, NAME_MEMORY).unwrap();
        let names: Vec<_> = names.iter().map(String::from_utf8_lossy).collect();
        assert_eq!(names, expected);
    }

    #[test]
    fn a_list_works_as_editors_save_it() {
        let list = b"\xEF\xBB\xBFa\r\n\r\n \t\n-v\n b \n-\n\xEF\xBB\xBFlast";
        assert_holds(list, b'\n', &["a", "-v", " b ", "-", "last"]);
    }

    #[test]
    fn names_that_end_with_nul_are_taken_as_they_are() {
        assert_holds(b"a\r\n\0\0 \0last", 0, &["a\r\n", " ", "last"]);
    }

    #[test]
    fn a_list_without_end_is_refused() {
        let endless = BufReader::new(std::io::repeat(b'\n'));
        let error = parse(endless, b'\n', 1 << 20).unwrap_err();
        assert!(error.to_string().contains("the list is too long"));
    }

    #[test]
    fn what_is_no_list_is_refused_with_the_reason() {
        let refusal = |list: &[u8], end: u8| parse(list, end, NAME_MEMORY).unwrap_err().to_string();
        assert!(refusal(b"\xFF\xFEa\0\n\0", b'\n').contains("is in UTF-16"));
        assert!(refusal(b"\xFE\xFF\0a\0\0", 0).contains("is in UTF-16"));
        assert!(refusal(b"a\0b\0", b'\n').contains("--null"));
        assert!(refusal(b"a\rb\r", b'\n').contains("(CR)"));
        assert!(refusal(&b"name\r".repeat(1 << 16), b'\n').contains("(CR)"));
        assert!(refusal(&[b'a'; 1 << 20], b'\n').contains("too long"));
    }
}

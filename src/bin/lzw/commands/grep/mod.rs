//! `lzw --grep`: has the system's grep search the content of each file.

mod arguments;
mod content;
mod job;
mod program;
mod search;

use std::env;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, ensure};
use walkdir::WalkDir;

use crate::files::console::{Console, Verbosity};
use crate::files::failure::io_kind;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin, source_name};
use crate::files::temporary::TemporaryName;
use crate::files::text::walk_error;
use crate::flags::environment;
use crate::system;
use arguments::{Arguments, GrepOption, Role};
use program::{CLOSED_PIPE, FOUND, TROUBLE};
use search::Search;

const USAGE: &str = "lzw --grep [grep's options] PATTERN [FILE]...";
pub(crate) const ABOUT: &str = "\
Search .lzw, .Z, gzip and plain files with grep, or with the program that GREP names.
The output is what grep prints for the plain files. The exit status is 0 if a line was
selected, 1 if none was, and 2 after an error, such as a damaged file or one in another
compressed format. Of the options that choose files, only -r is supported. For the others,
see grep --help.";

/// `words` are grep's arguments.
pub(crate) fn run(words: &[OsString]) -> ExitCode {
    // grep stops reading as soon as it has its answer.
    system::survive_closed_pipes();
    // It outlives the run, as a thread that waits for input may.
    let console = Box::leak(Box::new(Console::without_bar("lzw", Verbosity::Normal)));
    ExitCode::from(search(words, console).unwrap_or_else(|error| {
        if io_kind(&error) == Some(io::ErrorKind::BrokenPipe) {
            return CLOSED_PIPE;
        }
        console.error(error);
        TROUBLE
    }))
}

/// Returns the exit status.
fn search(words: &[OsString], console: &'static Console) -> Result<u8> {
    let mut arguments = Arguments::parse(words)?;
    if arguments.has(Role::Help) {
        return Output::print(format!("Usage: {USAGE}\n\n{ABOUT}\n")).map(|()| FOUND);
    }
    if arguments.has(Role::Version) {
        return Output::print(concat!("lzw ", env!("CARGO_PKG_VERSION"), "\n")).map(|()| FOUND);
    }
    ensure!(arguments.has_pattern(), "no pattern was given; use {USAGE}");
    let _copies = copy_piped_patterns(&mut arguments.options, console)?;

    let several_files = match &arguments.paths[..] {
        [] => arguments.has(Role::Recursive),
        [path] => is_tree(path, &arguments),
        _ => true,
    };
    let threads = environment::threads(console);
    let mut search = Search::new(&arguments, several_files, threads, console)?;
    for file in files_to_search(&arguments) {
        match file {
            Ok(path) => search.add_file(path)?,
            Err(error) => search.add_unreadable(anyhow!(walk_error(&error)))?,
        }
        if search.has_answer() {
            break;
        }
    }
    search.finish()
}

/// Each run of grep reads the patterns anew, so a `-f` that can be read only once is pointed at a copy.
fn copy_piped_patterns(
    options: &mut [GrepOption],
    console: &Console,
) -> Result<Vec<TemporaryName>> {
    let mut copies = Vec::new();
    let is_file_of_patterns = |option: &&mut GrepOption| option.role == Role::PatternFile;
    for option in options.iter_mut().filter(is_file_of_patterns) {
        let path = PathBuf::from(option.value.clone().unwrap_or_default());
        let mut source = Source::open(&path, console).with_context(|| source_name(&path))?;
        if source.is_named_file() && !path.starts_with("/dev") {
            continue;
        }
        let create = |name: &Path| system::new_file_options(0o600).create_new(true).open(name);
        let copy = TemporaryName::make_beside(&env::temp_dir().join("patterns"), create)
            .and_then(|(mut file, name)| io::copy(&mut source, &mut file).map(|_| name))
            .context("cannot copy the patterns to a temporary file")?;
        option.value = Some(copy.path().into());
        copies.push(copy);
    }
    Ok(copies)
}

fn is_tree(path: &Path, arguments: &Arguments) -> bool {
    arguments.has(Role::Recursive) && !is_stdin(path) && path.is_dir()
}

type Files<'a> = Box<dyn Iterator<Item = walkdir::Result<PathBuf>> + 'a>;

fn files_to_search(arguments: &Arguments) -> Files<'_> {
    if !arguments.paths.is_empty() {
        return Box::new(arguments.paths.iter().flat_map(|path| -> Files {
            if is_tree(path, arguments) {
                Box::new(files_under(path))
            } else {
                Box::new([Ok(path.clone())].into_iter())
            }
        }));
    }
    if !arguments.has(Role::Recursive) {
        return Box::new([Ok("-".into())].into_iter());
    }
    let as_grep_names_it = |path: PathBuf| match path.strip_prefix(".") {
        Ok(name) if !is_stdin(name) => name.to_owned(),
        _ => path,
    };
    Box::new(files_under(".".as_ref()).map(move |file| file.map(as_grep_names_it)))
}

/// As in grep, links and devices within a tree are passed over.
fn files_under(directory: &Path) -> impl Iterator<Item = walkdir::Result<PathBuf>> {
    let entries = WalkDir::new(directory).sort_by_file_name().into_iter();
    entries.filter_map(|entry| match entry {
        Ok(entry) => entry.file_type().is_file().then(|| Ok(entry.into_path())),
        Err(error) => Some(Err(error)),
    })
}

//! `lzw --grep`: runs the system's grep once for each file, and feeds it the content through a pipe.

mod arguments;

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, ExitStatus, Stdio};
use std::sync::mpsc;
use std::{env, thread};

use anyhow::{Context, Result, bail, ensure};
use lzw::DecodeOptions;

use crate::convert::{Decompress, Input, Kind, with_files_under};
use crate::files::console::{Console, Verbosity};
use crate::files::failure::io_kind;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin, source_name};
use crate::files::temporary::TemporaryName;
use crate::files::text::show;
use crate::flags::environment;
use crate::system;
use arguments::{Arguments, GrepOption, Role};

const FOUND: u8 = 0;
const NOT_FOUND: u8 = 1;
const TROUBLE: u8 = 2;
/// What a shell reports of a program that SIGPIPE has ended.
const CLOSED_PIPE: u8 = 141;

const USAGE: &str = "lzw --grep [grep's options] PATTERN [FILE]...";
pub(crate) const ABOUT: &str = "\
Search .lzw, .Z, gzip and plain files with grep, or with the program that GREP names.
The output is what grep prints for the plain files. The exit status is 0 if a line was
selected, 1 if none was, and 2 after an error, such as a damaged file. Of the options that
choose files, only -r is supported. For the others, see grep --help.";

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

    let (paths, shows_names) = files_to_search(&arguments, console);
    let mut search = Searcher {
        arguments: &arguments,
        shows_names,
        options: DecodeOptions::new().threads(environment::threads(console)),
        output: Output::stdout()?,
        console,
    };
    let mut status = NOT_FOUND;
    let mut has_skipped = false;
    for path in &paths {
        let Some(source) = search.open(path) else {
            has_skipped = true;
            if path.is_dir() {
                // grep takes it for an empty file, which `-c` and `-L` show.
                search.start_grep(path)?.wait()?;
            }
            continue;
        };
        match search.grep(source)? {
            FOUND if arguments.has(Role::Quiet) => return Ok(FOUND),
            FOUND => status = FOUND,
            NOT_FOUND => {}
            // Such as for a bad pattern, which would fail on every file.
            failure => return Ok(failure),
        }
    }
    search.output.commit()?;
    Ok(if has_skipped || console.has_failed() {
        TROUBLE
    } else {
        status
    })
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

/// The files, and whether grep would print their names unasked.
fn files_to_search(arguments: &Arguments, console: &Console) -> (Vec<PathBuf>, bool) {
    let is_recursive = arguments.has(Role::Recursive);
    let mut inputs: Vec<Input> = arguments.paths.iter().map(Input::named).collect();
    if inputs.is_empty() {
        inputs.push(Input::named(if is_recursive { "." } else { "-" }));
    }
    let shows_names = inputs.len() > 1 || is_recursive && inputs[0].kind == Kind::Directory;
    if is_recursive {
        inputs = with_files_under(inputs, |_| true, console);
    }
    let name = |input: Input| match input.path.strip_prefix(".") {
        Ok(name) if arguments.paths.is_empty() && !is_stdin(name) => name.to_owned(),
        _ => input.path,
    };
    (inputs.into_iter().map(name).collect(), shows_names)
}

struct Searcher<'a> {
    arguments: &'a Arguments,
    shows_names: bool,
    options: DecodeOptions,
    output: Output,
    console: &'static Console,
}

impl Searcher<'_> {
    /// Reports a file that cannot be searched, unless `-s` was given.
    fn open(&self, path: &Path) -> Option<Source<'static>> {
        let opened = Source::open(path, self.console).and_then(|source| {
            // Its lines would be found again and again, until the disk is full.
            let loops = self.arguments.prints_lines() && self.output.is_same_file(&source.metadata);
            ensure!(!loops, "the input is also the output");
            Ok(source)
        });
        if let Err(error) = &opened
            && !self.arguments.has(Role::NoMessages)
        {
            self.console.fail(&source_name(path), error);
        }
        opened.ok()
    }

    /// Returns grep's exit status. A fault in the file is reported, and is no error here.
    fn grep(&mut self, mut source: Source<'static>) -> Result<u8> {
        let mut grep = self.start_grep(&source.path)?;
        let mut pipe = grep.stdin.take().expect("it was asked for");
        let name = source.name.clone();
        let may_wait_for_input = !source.metadata.is_file();

        let task = Decompress::new(self.options.clone());
        let (done, result) = mpsc::channel();
        // The result is sent before the pipe closes, so it is there if grep has read to the end.
        thread::Builder::new()
            .spawn(move || done.send(task.cat(&mut source, &mut pipe)))
            .context("cannot start a thread")?;
        let relayed = self.relay(&mut grep);
        let status = grep.wait()?;

        let fed = if may_wait_for_input {
            result.try_recv().ok()
        } else {
            result.recv().ok()
        };
        // grep closes the pipe once it has its answer.
        if let Some(Err(error)) = fed
            && io_kind(&error) != Some(io::ErrorKind::BrokenPipe)
        {
            self.console.fail(&name, error);
        }
        relayed?;
        exit_code(status)
    }

    fn start_grep(&self, path: &Path) -> Result<Child> {
        let mut command = grep_command();
        // It comes first, so that the user's -h wins.
        command.args(self.shows_names.then_some("-H"));
        command.args(self.arguments.options.iter().flat_map(GrepOption::words));
        if !is_stdin(path) {
            command.arg("--label").arg(path);
        }
        if self.shows_names && self.arguments.separator().is_some() {
            command.stdout(Stdio::piped());
            if io::stdout().is_terminal() {
                command.arg("--line-buffered");
                if self.arguments.colours_a_terminal() {
                    command.arg("--color=always");
                }
            }
        }
        let started = command.arg("-").stdin(Stdio::piped()).spawn();
        started.with_context(|| format!("cannot run {}", show(command.get_program().as_ref())))
    }

    /// Passes on the output of a grep that prints context. A separator goes between two files, but only
    /// once the second turns out to have any lines.
    fn relay(&mut self, grep: &mut Child) -> io::Result<()> {
        let (Some(lines), Some(separator)) = (grep.stdout.take(), self.arguments.separator())
        else {
            return Ok(());
        };
        let mut lines = BufReader::new(lines);
        if !lines.fill_buf()?.is_empty() && self.output.written > 0 {
            self.output
                .write_all(&[separator.as_encoded_bytes(), b"\n"].concat())?;
        }
        io::copy(&mut lines, &mut self.output).map(drop)
    }
}

/// `GREP` is a program, or a program and options with spaces between, as `grep -E` is.
fn grep_command() -> Command {
    let chosen = env::var_os("GREP").unwrap_or_default();
    let mut words: Vec<PathBuf> = vec![chosen.clone().into()];
    if !words[0].is_file() {
        let parts = chosen.as_encoded_bytes().split(u8::is_ascii_whitespace);
        words = parts
            .filter(|part| !part.is_empty())
            .map(system::path_from_bytes)
            .collect();
    }
    let mut command = Command::new(words.first().map_or(Path::new("grep"), PathBuf::as_path));
    // If it named lzwgrep, that would otherwise start itself without end.
    command.args(words.iter().skip(1)).env_remove("GREP");
    command
}

fn exit_code(status: ExitStatus) -> Result<u8> {
    match status.code() {
        Some(code) => Ok(code.try_into().unwrap_or(TROUBLE)),
        None if system::died_of_closed_pipe(status) => Ok(CLOSED_PIPE),
        None => bail!("grep was ended by {status}"),
    }
}

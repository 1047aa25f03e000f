//! Takes each input through a task to its output, without ever losing the input.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use walkdir::WalkDir;

use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::output::Output;
use crate::files::pending::{Access, IfExists};
use crate::files::platform;
use crate::files::source::{Source, is_stdin, source_name};
use crate::files::text::{grouped, ratio, show, walk_error};
use crate::flags::{Files, Inputs};
use lzw::Error;
use lzw::thread_count;

/// Files up to this size are too small to keep several threads busy, so they get one each.
const SMALL_FILE: u64 = 4 << 20;

/// Compression or decompression of one input.
pub(crate) trait Task: Sync {
    fn compresses(&self) -> bool;

    /// Whether `-r` takes a file of this name.
    fn selects(&self, path: &Path) -> bool;

    fn output_path(&self, input: &Path) -> Result<PathBuf>;

    /// `sharers` is how many tasks run at once, and so share the threads and the memory.
    fn run(
        &self,
        source: &mut Source,
        name: &str,
        output: &mut Output,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Whole,
    /// The output stands, but so must the input.
    Doubtful,
    /// The output is of no use, and that is no error.
    Unwanted,
}

pub(crate) enum Destination {
    /// A file beside each input, or standard output for standard input.
    Beside,
    Stdout,
    File(PathBuf),
    Nowhere,
}

pub(crate) struct Batch {
    pub destination: Destination,
    pub force: bool,
    pub remove: bool,
    pub threads: usize,
    /// POSIX wants `compress` to keep the whole mode; zstd and xz drop these bits.
    pub keeps_set_id: bool,
}

/// The `threads` option for a task on `source`, where the user asked for `wanted`.
pub(crate) fn threads_for(source: &Source, sharers: usize, wanted: usize) -> usize {
    if sharers > 1 || source.is_tiny() {
        1
    } else {
        wanted
    }
}

/// The files that `inputs` names, with their sizes.
pub(crate) fn list_inputs(
    inputs: &Inputs,
    selects: impl Fn(&Path) -> bool,
    console: &Console,
) -> Vec<(PathBuf, Option<u64>)> {
    let mut found = Vec::new();
    for path in if inputs.paths.is_empty() {
        vec!["-".into()]
    } else {
        inputs.paths.clone()
    } {
        let metadata = fs::metadata(&path).ok().filter(|_| !is_stdin(&path));
        if !(inputs.recursive && metadata.as_ref().is_some_and(fs::Metadata::is_dir)) {
            found.push((
                path,
                metadata
                    .filter(fs::Metadata::is_file)
                    .map(|metadata| metadata.len()),
            ));
            continue;
        }
        for entry in WalkDir::new(&path).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() && selects(entry.path()) => {
                    let size = entry.metadata().ok().map(|metadata| metadata.len());
                    found.push((entry.into_path(), size));
                }
                Ok(_) => {}
                Err(error) => console.error(walk_error(&error)),
            }
        }
    }
    found
}

impl Batch {
    pub fn new(files: &Files, threads: usize) -> Self {
        let destination = match &files.output {
            Some(path) if !is_stdin(path) => Destination::File(path.clone()),
            None if !files.stdout => Destination::Beside,
            _ => Destination::Stdout,
        };
        Self {
            destination,
            force: files.force,
            remove: files.remove,
            keeps_set_id: false,
            threads,
        }
    }

    /// Reports each failure, and goes on with the other inputs.
    pub fn run(
        &self,
        task: &dyn Task,
        inputs: &[(PathBuf, Option<u64>)],
        console: &mut Console,
    ) -> Result<()> {
        console.expect(inputs.iter().filter_map(|(_, size)| *size).sum());
        if matches!(self.destination, Destination::Stdout)
            || inputs.iter().any(|(path, _)| is_stdin(path))
        {
            console.yield_terminal();
        }
        if let (Destination::File(path), [_, _, ..]) = (&self.destination, inputs) {
            return self.concatenate(task, inputs, path, console);
        }
        // With both -f and --rm, one file's output may be another's input, so order matters.
        let independent = matches!(self.destination, Destination::Beside | Destination::Nowhere)
            && !(self.force && self.remove)
            && inputs.len() > 1;
        let threads = if independent {
            thread_count(self.threads)
        } else {
            1
        };
        let (small, large): (Vec<_>, Vec<_>) = inputs
            .iter()
            .partition(|(_, size)| threads > 1 && size.is_some_and(|size| size <= SMALL_FILE));
        let deferred = self.run_side_by_side(task, &small, threads.min(small.len()), console);
        for (path, _) in deferred.into_iter().chain(large) {
            if let Err(error) = self.convert(task, path, 1, console) {
                console.error(error.context(source_name(path)));
            }
        }
        Ok(())
    }

    /// Returns the inputs that need more than their share of the memory.
    fn run_side_by_side<'a>(
        &self,
        task: &dyn Task,
        inputs: &[&'a (PathBuf, Option<u64>)],
        threads: usize,
        console: &Console,
    ) -> Vec<&'a (PathBuf, Option<u64>)> {
        let (next, deferred) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = || {
            while let Some(&input) = inputs.get(next.fetch_add(1, Ordering::Relaxed)) {
                let Err(error) = self.convert(task, &input.0, threads, console) else {
                    continue;
                };
                match (error.downcast_ref(), deferred.lock()) {
                    (Some(Error::MemoryLimit { .. }), Ok(mut deferred)) => deferred.push(input),
                    _ => console.error(error.context(source_name(&input.0))),
                }
            }
        };
        thread::scope(|scope| {
            // The threads that do start take up the share of any that cannot.
            (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        deferred.into_inner().unwrap_or_default()
    }

    /// Takes one input to its own output.
    pub fn convert(
        &self,
        task: &dyn Task,
        path: &Path,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome> {
        let name = source_name(path);
        let named = !is_stdin(path);
        let beside = named && matches!(self.destination, Destination::Beside);
        if named
            && (beside || self.remove)
            && !self.force
            && fs::symlink_metadata(path)?.is_symlink()
            && fs::metadata(path)?.is_file()
        {
            bail!("it is a symbolic link; use -f to follow it");
        }
        let mut source = Source::open(path, console)?;
        let regular = named && source.metadata.is_file();
        let access = if regular {
            Access::Private
        } else {
            Access::Usual
        };
        let mut output = match &self.destination {
            Destination::Beside if beside => {
                self.create(&task.output_path(path)?, &[path], access)?
            }
            Destination::File(target) => self.create(target, &[path], access)?,
            Destination::Beside | Destination::Stdout => Output::stdout()?,
            Destination::Nowhere => Output::nowhere(),
        };
        let outcome = self.transfer(task, &mut source, &name, &mut output, sharers, console)?;
        if outcome == Outcome::Unwanted {
            return Ok(outcome);
        }
        if let Some(file) = output.pending().filter(|_| regular)
            && let Err(error) = file
                .copy_access(&source.metadata)
                .and_then(|()| {
                    if self.keeps_set_id {
                        file.copy_special_bits(&source.metadata)
                    } else {
                        Ok(())
                    }
                })
                .and(file.copy_times(&source.metadata))
        {
            console.warn(
                &output.name,
                format_args!("cannot set its mode and time: {error}"),
            );
        }
        let removable = regular && output.pending().is_some() && outcome == Outcome::Whole;
        if self.remove && removable {
            output.commit_durably()?;
        } else {
            output.commit()?;
        }
        match (self.remove, removable) {
            (true, true) if source.is_unchanged(path) => {
                fs::remove_file(path).context("cannot remove it")?
            }
            (true, true) => {
                bail!("it changed while it was read, so it is kept; the output may not match it")
            }
            (true, false) if named => console.warn(&name, "the input is kept"),
            _ if regular && !source.is_unchanged(path) => {
                console.warn(&name, "it changed while it was read")
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// Takes several inputs to one file.
    fn concatenate(
        &self,
        task: &dyn Task,
        inputs: &[(PathBuf, Option<u64>)],
        target: &Path,
        console: &Console,
    ) -> Result<()> {
        if self.remove {
            return Err(usage(
                "--rm cannot go with several inputs in one output, which loses their names",
            ));
        }
        let paths: Vec<&Path> = inputs.iter().map(|(path, _)| path.as_path()).collect();
        let is_private = |path: &&Path| {
            fs::metadata(path).is_ok_and(|metadata| platform::mode(&metadata) & 0o004 == 0)
        };
        let mut output = self.create(
            target,
            &paths,
            if paths.iter().any(is_private) {
                Access::Private
            } else {
                Access::Usual
            },
        )?;
        let mut any_done = false;
        for path in paths {
            let (name, before) = (source_name(path), output.written);
            match Source::open(path, console).and_then(|mut source| {
                self.transfer(task, &mut source, &name, &mut output, 1, console)
            }) {
                Ok(_) => any_done = true,
                Err(error) if output.written == before => console.error(error.context(name)),
                Err(error) => return Err(error.context(name)),
            }
        }
        if any_done { output.commit() } else { Ok(()) }
    }

    fn create(&self, target: &Path, inputs: &[&Path], access: Access) -> Result<Output> {
        // Only regular files are opened to compare them, since opening a FIFO may wait.
        let is_input = |input: &&Path| match is_stdin(input) {
            true => same_file::Handle::stdin().is_ok_and(|stdin| {
                same_file::Handle::from_path(target).is_ok_and(|target| target == stdin)
            }),
            false => input.is_file() && same_file::is_same_file(input, target).unwrap_or(false),
        };
        if target.is_file() && inputs.iter().any(is_input) {
            bail!("{} is both the input and the output", show(target));
        }
        Output::create(target, IfExists::forced(self.force), access)
    }

    fn transfer(
        &self,
        task: &dyn Task,
        source: &mut Source,
        name: &str,
        output: &mut Output,
        sharers: usize,
        console: &Console,
    ) -> Result<Outcome> {
        if output.pending().is_none() && output.is_same_file(&source.metadata) {
            bail!("it is both the input and the output");
        }
        if !self.force {
            if task.compresses() {
                output.refuse_terminal()
            } else {
                source.refuse_terminal()
            }?;
        }
        let (start, before) = (Instant::now(), output.written);
        let outcome = task.run(source, name, output, sharers, console)?;
        console.detail(|| {
            let (read, written) = (source.bytes_read, output.written - before);
            let (size, packed) = if task.compresses() {
                (read, written)
            } else {
                (written, read)
            };
            let saved = 100.0 - 100.0 * if size == 0 { 1.0 } else { ratio(packed, size) };
            let speed = size as f64 / 1e6 / start.elapsed().as_secs_f64();
            let end = if output.name.is_empty() {
                "OK".to_owned()
            } else {
                format!("to {}", output.name)
            };
            match outcome {
                Outcome::Unwanted => format!("{name}: unchanged, since it would grow"),
                _ => format!(
                    "{name}: {} -> {} bytes, ratio {:.2} ({saved:.1}% saved), {speed:.1} MB/s, {end}",
                    grouped(read),
                    grouped(written),
                    ratio(size, packed)
                ),
            }
        });
        Ok(outcome)
    }
}

//! Searches files side by side, and prints their results in order.
//!
//! A grep that runs ahead of its turn prints into a pipe, and waits once that is full. So no result is
//! held in memory.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::{mem, thread};

use anyhow::{Result, anyhow, ensure};
use lzw::DecodeOptions;

use super::arguments::{Arguments, Role};
use super::content::Front;
use super::job::{Event, Job};
use super::program::{self, FOUND, NOT_FOUND, TROUBLE};
use crate::files::console::Console;
use crate::files::output::Output;
use crate::files::source::{Source, is_stdin, source_info, source_name};

/// Each job holds a few descriptors and a decoder.
const MOST_JOBS: usize = 32;
/// Of the names that one grep is given. Windows allows a command line twice as long.
const MOST_NAME_BYTES: usize = 16 << 10;
/// Of the plain files that one grep is given, so that large ones are shared among the cores.
const MOST_PLAIN_BYTES: u64 = 16 << 20;

/// Plain files that wait for one grep, since to start it takes longer than to search a small file.
#[derive(Default)]
struct PlainFiles {
    paths: Vec<PathBuf>,
    name_bytes: usize,
    bytes: u64,
}

pub(super) struct Search<'a> {
    arguments: &'a Arguments,
    several_files: bool,
    options: DecodeOptions,
    most_jobs: usize,
    output: Output,
    console: &'static Console,
    plain: PlainFiles,
    jobs: VecDeque<Job>,
    has_found: bool,
    has_trouble: bool,
    /// What the last grep said, if it failed.
    last_complaint: Vec<u8>,
    /// The exit status, once no further file can change it.
    answer: Option<u8>,
}

impl<'a> Search<'a> {
    pub fn new(
        arguments: &'a Arguments,
        several_files: bool,
        threads: usize,
        console: &'static Console,
    ) -> Result<Self> {
        let threads = lzw::thread_count(threads);
        Ok(Self {
            arguments,
            several_files,
            options: DecodeOptions::new().threads(if several_files { 1 } else { threads }),
            // Half of them are starting or ending.
            most_jobs: (2 * threads - 1).min(MOST_JOBS),
            output: Output::stdout()?,
            console,
            plain: PlainFiles::default(),
            jobs: VecDeque::new(),
            has_found: false,
            has_trouble: false,
            last_complaint: Vec::new(),
            answer: None,
        })
    }

    pub fn has_answer(&self) -> bool {
        self.answer.is_some()
    }

    pub fn add_file(&mut self, path: PathBuf) -> Result<()> {
        let info = source_info(&path);
        if info.as_ref().is_ok_and(|info| info.is_dir()) && !is_stdin(&path) {
            // grep has its own ways with one.
            return self.add_plain(path, 0);
        }
        // To open or read a pipe may wait, and takes bytes that others may want.
        if info.is_ok_and(|info| !info.is_file()) {
            self.finish_jobs()?;
        }
        if self.has_answer() {
            return Ok(());
        }

        let (front, source) = match self.open(&path) {
            Ok(opened) => opened,
            Err(error) => return self.add_unreadable(error.context(source_name(&path))),
        };
        // What cannot be judged here is read through, which reports the cause.
        let is_plain = || front.is_of_plain_file(&source.file, &path).unwrap_or(false);
        if source.is_named_file() && !path.starts_with("/dev") && is_plain() {
            return self.add_plain(path, source.metadata.len());
        }

        let runs_alone = front.has_window() || !source.metadata.is_file();
        if runs_alone {
            self.finish_jobs()?;
        }
        self.start_plain()?;
        let job = Job::of_content(self.grep(), front, source, self.options.clone())?;
        self.push(job)?;
        if runs_alone {
            self.finish_jobs()?;
        }
        Ok(())
    }

    /// Reports in its turn a file or directory that cannot be read, unless `-s` was given.
    pub fn add_unreadable(&mut self, error: anyhow::Error) -> Result<()> {
        self.has_trouble = true;
        if self.arguments.has(Role::NoMessages) {
            return Ok(());
        }
        self.start_plain()?;
        self.push(Job::of(Event::Failed(error)))
    }

    /// Returns the exit status.
    pub fn finish(mut self) -> Result<u8> {
        self.finish_jobs()?;
        mem::replace(&mut self.output, Output::nowhere()).commit()?;
        Ok(match self.answer {
            Some(status) => status,
            None if self.has_trouble => TROUBLE,
            None if self.has_found => FOUND,
            None => NOT_FOUND,
        })
    }

    fn open(&self, path: &Path) -> Result<(Front, Source<'static>)> {
        let mut source = Source::open(path, self.console)?;
        // Its lines would be found again and again, until the disk is full.
        let loops = self.arguments.prints_lines() && self.output.is_same_file(&source.metadata);
        ensure!(!loops, "the input is also the output");
        Ok((Front::read(&mut source)?, source))
    }

    fn grep(&self) -> Command {
        program::command(self.arguments, self.several_files)
    }

    fn add_plain(&mut self, path: PathBuf, len: u64) -> Result<()> {
        self.plain.name_bytes += path.as_os_str().len() + 1;
        self.plain.bytes += len;
        self.plain.paths.push(path);
        if self.plain.name_bytes > MOST_NAME_BYTES || self.plain.bytes > MOST_PLAIN_BYTES {
            self.start_plain()?;
        }
        Ok(())
    }

    fn start_plain(&mut self) -> Result<()> {
        let paths = mem::take(&mut self.plain).paths;
        if paths.is_empty() || self.has_answer() {
            return Ok(());
        }
        self.push(Job::of_plain_files(self.grep(), paths))
    }

    fn push(&mut self, job: Job) -> Result<()> {
        self.jobs.push_back(job);
        self.finish_all_but(self.most_jobs - 1)
    }

    fn finish_jobs(&mut self) -> Result<()> {
        self.start_plain()?;
        self.finish_all_but(0)
    }

    fn finish_all_but(&mut self, count: usize) -> Result<()> {
        while self.jobs.len() > count
            && !self.has_answer()
            && let Some(job) = self.jobs.pop_front()
        {
            let mut event = job.events.recv().ok();
            if let Some(Event::Started(grep)) = event {
                self.finish_grep(grep?)?;
                event = if job.is_live {
                    job.events.try_recv().ok()
                } else {
                    job.events.recv().ok()
                };
            }
            if let Some(Event::Failed(error)) = event {
                self.has_trouble = true;
                self.console.error(error);
            }
        }
        Ok(())
    }

    fn finish_grep(&mut self, mut grep: Child) -> Result<()> {
        let relayed = self.relay(&mut grep);
        let status = program::exit_code(grep.wait()?);
        let messages = relayed?;

        let last_complaint = mem::take(&mut self.last_complaint);
        match status? {
            FOUND if self.arguments.has(Role::Quiet) => self.answer = Some(FOUND),
            FOUND => self.has_found = true,
            NOT_FOUND => {}
            // It names no file, so it is about the pattern or the options, and every file would bring it.
            TROUBLE if !messages.is_empty() && messages == last_complaint => {
                self.answer = Some(TROUBLE);
                return Ok(());
            }
            TROUBLE => {
                self.has_trouble = true;
                self.last_complaint.clone_from(&messages);
            }
            other => self.answer = Some(other),
        }
        // With standard error gone there is nobody left to tell.
        let _ = io::stderr().write_all(&messages);
        Ok(())
    }

    /// Passes on the lines of a grep that prints into pipes, and returns its messages.
    fn relay(&mut self, grep: &mut Child) -> Result<Vec<u8>> {
        let (Some(lines), Some(mut stderr)) = (grep.stdout.take(), grep.stderr.take()) else {
            return Ok(Vec::new());
        };
        let mut messages = Vec::new();
        thread::scope(|scope| {
            let listen = || stderr.read_to_end(&mut messages);
            let listener = thread::Builder::new().spawn_scoped(scope, listen);
            listener.map_err(|error| anyhow!("cannot start a thread: {error}"))?;
            let copied = self.copy_lines(BufReader::with_capacity(64 << 10, lines));
            if copied.is_err() {
                // It may have ended already.
                let _ = grep.kill();
            }
            copied
        })?;
        Ok(messages)
    }

    /// With context, a separator goes between two files, once the second turns out to have any lines.
    fn copy_lines(&mut self, mut lines: impl BufRead) -> Result<()> {
        if let Some(separator) = self.arguments.separator()
            && !lines.fill_buf()?.is_empty()
            && self.output.written > 0
        {
            let line = [separator.as_encoded_bytes(), b"\n"].concat();
            self.output.write_all(&line)?;
        }
        io::copy(&mut lines, &mut self.output)?;
        Ok(())
    }
}

impl Drop for Search<'_> {
    fn drop(&mut self) {
        self.jobs.drain(..).for_each(Job::cancel);
    }
}

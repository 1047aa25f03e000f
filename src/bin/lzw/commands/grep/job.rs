//! One run of grep, which may start before its turn to print has come.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use anyhow::{Context, Result};
use lzw::DecodeOptions;

use super::content::{Content, Front};
use super::program;
use crate::files::source::{Source, is_stdin};
use crate::system;

/// What a job reports, in this order. Either may be left out.
pub(super) enum Event {
    /// An error is one that every job would have.
    Started(Result<Child>),
    /// The file's name is part of the error.
    Failed(anyhow::Error),
}

pub(super) struct Job {
    pub events: Receiver<Event>,
    /// Whether its input may never end, as a pipe's. Its events then may not end either.
    pub is_live: bool,
}

impl Job {
    /// One grep reads all these plain files itself.
    pub fn of_plain_files(mut grep: Command, paths: Vec<PathBuf>) -> Self {
        grep.arg("--").args(paths);
        Self::of(Event::Started(program::start(grep)))
    }

    pub fn of(event: Event) -> Self {
        let (sender, events) = mpsc::channel();
        sender.send(event).expect("the receiver is at hand");
        Self {
            events,
            is_live: false,
        }
    }

    /// A thread feeds grep the content of `source`, of which `front` has been read.
    pub fn of_content(
        grep: Command,
        front: Front,
        source: Source<'static>,
        options: DecodeOptions,
    ) -> Result<Self> {
        let (sender, events) = mpsc::channel();
        let is_live = !source.metadata.is_file();
        let work = move || {
            let name = source.name.clone();
            // It closes after a failure is sent, so that is there once grep has read to the end.
            let mut pipe = None;
            if let Err(error) = feed(grep, front, source, &options, &mut pipe, &sender) {
                // Nobody listens once the search has its answer.
                let _ = sender.send(Event::Failed(error.context(name)));
            }
        };
        let started = thread::Builder::new().spawn(work);
        started.context("cannot start a thread")?;
        Ok(Self { events, is_live })
    }

    /// Ends a grep whose answer is not needed.
    pub fn cancel(self) {
        if let Ok(Event::Started(Ok(mut grep))) = self.events.recv() {
            // It may have ended already.
            let _ = grep.kill().and_then(|()| grep.wait());
        }
    }
}

fn feed(
    mut grep: Command,
    front: Front,
    mut source: Source,
    options: &DecodeOptions,
    pipe: &mut Option<Box<dyn Write>>,
    events: &Sender<Event>,
) -> Result<()> {
    let path = source.path.clone();
    // A file gives grep full reads, and what it does with binary data depends on that.
    let (reader, writer): (Stdio, Box<dyn Write>) = if source.metadata.is_file() {
        let (reader, writer) = system::pipe_with_full_reads()?;
        (reader, Box::new(writer))
    } else {
        let (reader, writer) = io::pipe()?;
        system::enlarge_pipe(&writer);
        (reader.into(), Box::new(writer))
    };
    let content = Content::open(front, &mut source, &path, options)?;

    if !is_stdin(&path) {
        grep.arg("--label").arg(&path);
    }
    grep.arg("-").stdin(reader);
    let _ = events.send(Event::Started(program::start(grep)));
    content.feed(pipe.insert(writer))?;
    source.check_unchanged()
}

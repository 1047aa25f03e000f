//! The threads that work on many files at once. The coders have threads of their own, for blocks.

use std::io;
use std::panic::resume_unwind;
use std::sync::Mutex;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};

use super::lock;

/// Calls `work` for each job, on up to `threads` threads, of which the caller's is one. Returns what
/// it gave, in any order.
pub(crate) fn side_by_side<J, R: Send>(
    jobs: impl Iterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(J) -> Option<R> + Sync,
) -> Vec<R> {
    let threads = threads.min(jobs.size_hint().1.unwrap_or(usize::MAX));
    let jobs = Mutex::new(jobs);
    let next_job = || lock(&jobs).next();
    let take_turns = || -> Vec<R> { std::iter::from_fn(next_job).filter_map(&work).collect() };
    thread::scope(|scope| {
        // The threads that do start take up the share of any that cannot.
        let start = |_| thread::Builder::new().spawn_scoped(scope, take_turns).ok();
        let others: Vec<_> = (1..threads).filter_map(start).collect();
        let mut results = take_turns();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    })
}

/// [`side_by_side`] for jobs that come one by one, while the caller goes on with other work.
pub(crate) struct Background<J> {
    jobs: Sender<J>,
    thread: JoinHandle<Vec<()>>,
}

impl<J: Send + 'static> Background<J> {
    pub fn start(threads: usize, work: fn(J)) -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel();
        let work = move |job| {
            work(job);
            None
        };
        let run = move || side_by_side(queue.into_iter(), threads, work);
        let thread = thread::Builder::new().spawn(run)?;
        Ok(Self { jobs, thread })
    }

    pub fn add(&self, job: J) {
        // It fails only after a panic, which `finish` passes on.
        let _ = self.jobs.send(job);
    }

    /// Waits until all jobs are done.
    pub fn finish(self) {
        drop(self.jobs);
        if let Err(panic) = self.thread.join() {
            resume_unwind(panic);
        }
    }
}

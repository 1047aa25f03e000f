//! An ordered, bounded, parallel map over jobs. It knows nothing of LZW.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};
use crate::threads::start_elsewhere;

/// A piece of work that carries its own input and output, so that its buffers can be used again.
pub(crate) trait Job: Send + 'static {
    /// Tables that each thread keeps from one job to the next.
    type Scratch: Default + Send;

    fn run(&mut self, scratch: &mut Self::Scratch);
}

/// Runs jobs on up to `threads` threads and hands them back in the order given.
///
/// The caller's thread is one of them: [`Self::pop`] runs jobs instead of waiting. The others start
/// only once a second job is on its way, and all goes on without any that the system refuses.
pub(crate) struct Pipeline<J: Job> {
    shared: Arc<Shared<J>>,
    workers: Vec<JoinHandle<()>>,
    threads: usize,
    len: usize,
    scratch: J::Scratch,
}

struct Shared<J> {
    queue: Mutex<Queue<J>>,
    work_waits: Condvar,
    oldest_done: Condvar,
}

struct Queue<J> {
    waiting: VecDeque<J>,
    /// A place for each job taken from `waiting` and not yet popped; `None` while it runs.
    started: VecDeque<Option<Result<J>>>,
    popped: usize,
    closed: bool,
}

impl<J: Job> Pipeline<J> {
    pub fn new(threads: usize) -> Self {
        let queue = Queue {
            waiting: VecDeque::new(),
            started: VecDeque::new(),
            popped: 0,
            closed: false,
        };
        Self {
            shared: Arc::new(Shared {
                queue: Mutex::new(queue),
                work_waits: Condvar::new(),
                oldest_done: Condvar::new(),
            }),
            workers: Vec::new(),
            threads,
            len: 0,
            scratch: J::Scratch::default(),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Two jobs a thread keep the threads busy while the oldest job holds up the rest.
    pub fn is_full(&self) -> bool {
        let most = if self.threads > 1 {
            2 * self.threads
        } else {
            1
        };
        self.len >= most
    }

    pub fn oldest_is_done(&self) -> bool {
        !self.is_empty() && matches!(self.shared.lock().started.front(), Some(Some(_)))
    }

    pub fn push(&mut self, job: J) {
        self.shared.lock().waiting.push_back(job);
        self.len += 1;
        self.start_threads(self.len);
        if !self.workers.is_empty() {
            self.shared.work_waits.notify_one();
        }
    }

    /// Says that the caller is busy with another job's input, so that none waits for its thread.
    pub fn expect_more(&mut self) {
        self.start_threads(self.len + 1);
    }

    /// Starts workers until there are `wanted` threads with the caller's, or as many as allowed.
    fn start_threads(&mut self, wanted: usize) {
        while self.workers.len() + 1 < self.threads.min(wanted) {
            let shared = Arc::clone(&self.shared);
            match thread::Builder::new().spawn(move || shared.work()) {
                Ok(worker) => {
                    start_elsewhere(&worker);
                    self.workers.push(worker);
                }
                Err(_) => self.threads = self.workers.len() + 1,
            }
        }
    }

    /// Waits for the oldest job. A job that panicked is an error.
    pub fn pop(&mut self) -> Result<Option<J>> {
        if self.is_empty() {
            return Ok(None);
        }
        self.len -= 1;
        let mut queue = self.shared.lock();
        while !matches!(queue.started.front(), Some(Some(_))) {
            queue = match queue.waiting.pop_front() {
                Some(job) => self.shared.run(queue, job, &mut self.scratch),
                None => self
                    .shared
                    .oldest_done
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner),
            };
        }
        queue.popped = queue.popped.wrapping_add(1);
        queue.started.pop_front().flatten().transpose()
    }
}

impl<J: Job> Drop for Pipeline<J> {
    fn drop(&mut self) {
        self.shared.lock().closed = true;
        self.shared.work_waits.notify_all();
        for worker in self.workers.drain(..) {
            // Workers catch their jobs' panics, so there is nothing to report.
            let _ = worker.join();
        }
    }
}

impl<J: Job> Shared<J> {
    fn lock(&self) -> MutexGuard<'_, Queue<J>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        let mut scratch = J::Scratch::default();
        let mut queue = self.lock();
        while !queue.closed {
            queue = match queue.waiting.pop_front() {
                Some(job) => self.run(queue, job, &mut scratch),
                None => self
                    .work_waits
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    /// Runs a job that was just taken from `queue`, which is unlocked meanwhile.
    fn run<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<J>>,
        mut job: J,
        scratch: &mut J::Scratch,
    ) -> MutexGuard<'a, Queue<J>> {
        let number = queue.popped.wrapping_add(queue.started.len());
        queue.started.push_back(None);
        drop(queue);
        let done = match catch_unwind(AssertUnwindSafe(|| job.run(scratch))) {
            Ok(()) => Ok(job),
            Err(_) => {
                *scratch = J::Scratch::default();
                Err(Error::WorkerFailed)
            }
        };
        let mut queue = self.lock();
        let place = number.wrapping_sub(queue.popped);
        queue.started[place] = Some(done);
        if place == 0 {
            self.oldest_done.notify_one();
        }
        queue
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Square(u64);

    impl Job for Square {
        type Scratch = ();

        fn run(&mut self, (): &mut ()) {
            assert_ne!(self.0, 1000, "this job fails on purpose");
            thread::sleep(std::time::Duration::from_micros(self.0 % 7 * 50));
            self.0 *= self.0;
        }
    }

    #[test]
    fn results_keep_their_order() {
        for threads in [1, 2, 5] {
            let mut pipeline = Pipeline::new(threads);
            let mut results = Vec::new();
            for number in 0..200 {
                while pipeline.is_full() || pipeline.oldest_is_done() {
                    results.extend(pipeline.pop().unwrap().map(|Square(square)| square));
                }
                pipeline.push(Square(number));
                assert!(pipeline.len <= 2 * threads);
            }
            while let Some(Square(square)) = pipeline.pop().unwrap() {
                results.push(square);
            }
            assert_eq!(results, (0..200).map(|n| n * n).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_failing_worker_is_an_error_and_not_a_hang() {
        for threads in [1, 3] {
            let mut pipeline = Pipeline::new(threads);
            [2, 1000, 3]
                .into_iter()
                .for_each(|number| pipeline.push(Square(number)));
            assert!(matches!(pipeline.pop(), Ok(Some(Square(4)))));
            assert!(matches!(pipeline.pop(), Err(Error::WorkerFailed)));
            assert!(matches!(pipeline.pop(), Ok(Some(Square(9)))));
        }
    }
}

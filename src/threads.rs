//! How many threads fit the memory that there is, and where they start.

use std::sync::LazyLock;
use std::thread::JoinHandle;

use crate::limits::{address_space_left, available_memory};

const MOST_THREADS: usize = 256;
/// The address space that a thread takes before it does any work: its stack, and the arena that
/// glibc's `malloc` reserves for it.
const THREAD_OVERHEAD: u64 = (2 + 64) << 20;
/// The memory that a worker's stack and small allocations take.
const WORKER_MEMORY: u64 = 256 << 10;
/// The work at the usual levels.
const USUAL_WORK: Work = Work {
    job: 8 << 20,
    tables: 8 << 20,
    shared: 0,
};

/// The number of threads that a `threads` option stands for, for a program that shares them out
/// among files: 0 gives one for each core.
///
/// It is lower where a limit such as `ulimit -v` or a cgroup's leaves no room for that many.
pub fn thread_count(option: usize) -> usize {
    ThreadBudget::new(option, u64::MAX).threads(USUAL_WORK)
}

/// The memory that a pipeline's work takes, with its rounding to huge pages.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    /// Of a job's input and output.
    pub job: u64,
    /// Of what each thread keeps from job to job.
    pub tables: u64,
    /// Of what there is only once.
    pub shared: u64,
}

impl Work {
    /// One thread has one job. Several have two each, and the caller fills or empties one more.
    pub fn memory(self, threads: usize) -> u64 {
        let threads = threads as u64;
        let jobs = if threads > 1 { 2 * threads + 1 } else { 1 };
        self.shared + jobs * self.job + threads * self.tables + (threads - 1) * WORKER_MEMORY
    }

    /// Buffers have room to spare and to align. An arena is cut from a mapping of twice its size,
    /// so there is room for one more than the workers need.
    fn address_space(self, threads: usize) -> u64 {
        2 * self.memory(threads) + threads as u64 * THREAD_OVERHEAD
    }
}

/// The threads that were asked for, and the room that there was for them at the start.
#[derive(Clone, Copy)]
pub(crate) struct ThreadBudget {
    wanted: usize,
    memory: u64,
    address_space: u64,
}

impl ThreadBudget {
    pub fn new(option: usize, memory_limit: u64) -> Self {
        // Asking reads several files, which would show over thousands of small inputs.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        let wanted = if option == 0 { *CORES } else { option };
        let limit = |ask: fn() -> Option<u64>| (wanted > 1).then(ask).flatten().unwrap_or(u64::MAX);
        Self {
            wanted: wanted.min(MOST_THREADS),
            memory: memory_limit.min(limit(available_memory)),
            address_space: limit(address_space_left),
        }
    }

    /// How many threads to use for `work`. The caller's thread exists already, and always counts.
    pub fn threads(self, work: Work) -> usize {
        let fits = |&threads: &usize| {
            work.memory(threads) <= self.memory && work.address_space(threads) <= self.address_space
        };
        (2..=self.wanted).take_while(fits).last().unwrap_or(1)
    }
}

/// Moves a new `thread` off the caller's processor, and then lets it run anywhere again.
///
/// On a virtual machine, Linux often takes an idle processor for a busy one and queues the new
/// thread behind its parent. They then share a core for up to 10 ms, in which 15 MB could be decoded.
/// Without this, two threads take a tenth longer to decode 100 MB.
#[cfg(target_os = "linux")]
pub(crate) fn start_elsewhere(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: a set of zeros is valid, each call gets a set of the size that it is told, and the
    // handle keeps the thread's ID alive. A refusal only costs speed.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        let here = libc::sched_getcpu() as usize;
        if here < 8 * SIZE && libc::sched_getaffinity(0, SIZE, &mut allowed) == 0 {
            let mut others = allowed;
            libc::CPU_CLR(here, &mut others);
            libc::pthread_setaffinity_np(thread.as_pthread_t() as _, SIZE, &others);
            libc::pthread_setaffinity_np(thread.as_pthread_t() as _, SIZE, &allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn start_elsewhere(_: &JoinHandle<()>) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_and_their_overhead_stay_within_the_room() {
        let threads = |memory: u64, address_space: u64| {
            let budget = ThreadBudget {
                wanted: 64,
                memory,
                address_space,
            };
            budget.threads(USUAL_WORK)
        };
        assert_eq!(threads(u64::MAX, 0), 1);
        assert_eq!(threads(u64::MAX, 200 << 20), 1);
        assert_eq!(threads(u64::MAX, 250 << 20), 2);
        assert_eq!(threads(u64::MAX, 1 << 30), 8);
        assert_eq!(threads(0, u64::MAX), 1);
        assert_eq!(threads(60 << 20, u64::MAX), 2);
        assert_eq!(threads(256 << 20, u64::MAX), 10);
        assert_eq!(threads(u64::MAX, u64::MAX), 64);
    }

    #[cfg(target_os = "linux")] // Only there are threads moved.
    #[test]
    fn a_thread_that_was_moved_may_run_wherever_its_parent_may() {
        let allowed = || {
            let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
            let line = status
                .lines()
                .find(|line| line.starts_with("Cpus_allowed:"));
            line.unwrap().to_owned()
        };
        let parents = allowed();
        let expected = parents.clone();
        let (moved, wait) = std::sync::mpsc::channel();
        let thread = std::thread::spawn(move || {
            wait.recv().unwrap();
            assert_eq!(allowed(), expected);
        });
        start_elsewhere(&thread);
        moved.send(()).unwrap();
        thread.join().unwrap();
        assert_eq!(allowed(), parents);
    }
}

//! How many threads to use, as far as the process's memory limits allow, and where they start.

use std::sync::LazyLock;
use std::thread::JoinHandle;

const MOST_THREADS: usize = 256;
/// The address space that a thread takes before it does any work: its stack, and the arena that
/// glibc's `malloc` reserves for it.
const THREAD_OVERHEAD: u64 = (2 + 64) << 20;
/// The buffers and tables of one thread at the usual levels.
const USUAL_WORK: u64 = 48 << 20;

/// The number of threads that a `threads` option stands for, for a program that shares them out
/// among files: 0 gives one for each core.
///
/// It is lower where a limit such as `ulimit -v` leaves no room for that many.
pub fn thread_count(option: usize) -> usize {
    ThreadBudget::new(option).threads(USUAL_WORK)
}

/// The threads that were asked for, and the address space that was free for them at the start.
#[derive(Clone, Copy)]
pub(crate) struct ThreadBudget {
    wanted: usize,
    address_space: Option<u64>,
}

impl ThreadBudget {
    pub fn new(option: usize) -> Self {
        // Asking reads several files, which would show over thousands of small inputs.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        let wanted = if option == 0 { *CORES } else { option };
        Self {
            wanted,
            address_space: (wanted > 1).then(address_space_left).flatten(),
        }
    }

    /// How many threads to use, if each needs `bytes_each` for its work.
    pub fn threads(self, bytes_each: u64) -> usize {
        let room = self
            .address_space
            .map_or(MOST_THREADS, |left| fitting(left, bytes_each));
        self.wanted.min(room)
    }
}

/// The caller's thread exists already, and is always counted.
fn fitting(left: u64, bytes_each: u64) -> usize {
    // An arena is cut from a mapping of twice its size, so one more is kept free.
    let for_workers = left.saturating_sub(bytes_each + THREAD_OVERHEAD);
    let workers = for_workers / (bytes_each + THREAD_OVERHEAD);
    (1 + workers).min(MOST_THREADS as u64) as usize
}

/// How much more this process may map, if there is a limit.
#[cfg(unix)]
fn address_space_left() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};

    #[cfg(not(target_os = "openbsd"))]
    let resources = [Resource::As, Resource::Data];
    #[cfg(target_os = "openbsd")]
    let resources = [Resource::Data];
    let limits = resources.map(|resource| getrlimit(resource).current);
    let limit = limits.into_iter().flatten().min()?;
    // Where the system does not say what is mapped, guess on the safe side.
    Some(limit.saturating_sub(mapped_bytes().unwrap_or(limit / 4)))
}

#[cfg(not(unix))]
fn address_space_left() -> Option<u64> {
    None
}

#[cfg(unix)]
fn mapped_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("VmSize:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

/// Moves a new `thread` off the caller's processor, and then lets it run anywhere again.
///
/// On a virtual machine, Linux often takes an idle processor for a busy one and queues the new
/// thread behind its parent. They then share a core for up to 10 ms, in which 15 MB could be decoded.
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
        assert_eq!(fitting(0, USUAL_WORK), 1);
        assert_eq!(fitting(200 << 20, USUAL_WORK), 1);
        assert_eq!(fitting(250 << 20, USUAL_WORK), 2);
        assert_eq!(fitting(1 << 30, USUAL_WORK), 8);
        assert_eq!(fitting(1 << 30, 500 << 20), 1);
        assert_eq!(fitting(u64::MAX, USUAL_WORK), MOST_THREADS);
    }

    #[cfg(target_os = "linux")]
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

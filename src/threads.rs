//! How many threads to use: what was asked for, as far as the process's memory limits allow.

use std::sync::LazyLock;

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
}

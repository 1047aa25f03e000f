//! Tells an idle pipe or socket from a busy one, which `Read` cannot.

/// A second handle on the descriptor behind a reader.
pub(crate) struct IdleProbe {
    #[cfg(unix)]
    descriptor: std::os::fd::OwnedFd,
    /// Whether the last look found nothing, so that the next need not wait again.
    #[cfg(unix)]
    was_idle: bool,
}

#[cfg(unix)]
impl IdleProbe {
    pub fn new(descriptor: std::os::fd::BorrowedFd) -> std::io::Result<Self> {
        Ok(Self {
            descriptor: descriptor.try_clone_to_owned()?,
            was_idle: false,
        })
    }

    /// Whether a read would have to wait, even after a moment.
    pub fn is_idle(&mut self) -> bool {
        use rustix::event::{Nsecs, PollFd, PollFlags, Timespec, poll};

        /// Long enough for a busy writer to get its turn on a core, and too short for a person to notice.
        const GRACE_NANOSECONDS: Nsecs = 20_000_000;

        let timeout = Timespec {
            tv_sec: 0,
            tv_nsec: if self.was_idle { 0 } else { GRACE_NANOSECONDS },
        };
        let mut descriptors = [PollFd::new(&self.descriptor, PollFlags::IN)];
        self.was_idle = !matches!(poll(&mut descriptors, Some(&timeout)), Ok(1..));
        self.was_idle
    }
}

#[cfg(not(unix))]
impl IdleProbe {
    /// Nothing makes an `IdleProbe` on these systems.
    pub fn is_idle(&mut self) -> bool {
        false
    }
}

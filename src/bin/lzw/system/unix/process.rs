//! The process: its arguments, user, limits, terminal and signals.

use std::ffi::OsString;
use std::io;
use std::sync::{LazyLock, OnceLock, mpsc};
use std::thread;

use libc::c_int;
use nix::unistd::{Group, User};
use rustix::fs::Mode;
use rustix::process::{Resource, geteuid, getpgrp, getrlimit, umask};
use rustix::termios::{LocalModes, tcgetattr, tcgetpgrp};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// The command line, with its wildcards expanded. Here the shell has done that.
pub(crate) fn arguments() -> Vec<OsString> {
    std::env::args_os().collect()
}

pub(crate) fn is_root() -> bool {
    geteuid().is_root()
}

/// Reading it changes it for a moment, so [`set_up_process`] does that before there are other threads.
static UMASK: LazyLock<Mode> = LazyLock::new(|| {
    let mask = umask(Mode::RWXG | Mode::RWXO);
    umask(mask);
    mask
});

pub(crate) fn current_umask() -> u32 {
    // The type is narrower on some systems.
    #[allow(clippy::useless_conversion)]
    UMASK.bits().into()
}

pub(crate) fn user_id(name: &[u8]) -> Option<u32> {
    let user = User::from_name(str::from_utf8(name).ok()?).ok()??;
    Some(user.uid.as_raw())
}

pub(crate) fn group_id(name: &[u8]) -> Option<u32> {
    let group = Group::from_name(str::from_utf8(name).ok()?).ok()??;
    Some(group.gid.as_raw())
}

/// How many files the process may have open.
pub(in crate::system) fn most_open_files() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Whether a program such as a pager has turned off the echo of the terminal on standard error.
pub(crate) fn is_terminal_taken() -> bool {
    tcgetattr(io::stderr()).is_ok_and(|modes| !modes.local_modes.contains(LocalModes::ECHO))
}

/// Whether reading the terminal on standard input would stop the process, as after `&`.
pub(crate) fn is_in_background() -> bool {
    tcgetpgrp(io::stdin()).is_ok_and(|group| group != getpgrp())
}

/// Those that end a process unless they are caught, and that come from outside and not from a bug.
const ENDING: [c_int; 9] = [
    libc::SIGALRM,
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGPIPE,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGXCPU,
];

static CLEAN_UP: OnceLock<fn()> = OnceLock::new();

/// Reads the umask. Makes a closed pipe end the run quietly, and a file size limit an ordinary write error.
pub(crate) fn set_up_process() {
    LazyLock::force(&UMASK);
    // SAFETY: both are standard actions, so no handler of ours runs.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// From now on, a write to a closed pipe is an ordinary error.
pub(crate) fn survive_closed_pipes() {
    // SAFETY: it is a standard action, so no handler of ours runs.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
}

/// Whether a child process ended because nothing reads its output any more.
pub(crate) fn died_of_closed_pipe(status: std::process::ExitStatus) -> bool {
    std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGPIPE)
}

/// Has `clean_up` run before a signal ends the run. Only the first call counts.
pub(crate) fn on_interrupt(clean_up: fn()) {
    if CLEAN_UP.set(clean_up).is_err() {
        return;
    }
    let (ready, wait) = mpsc::channel::<()>();
    // The thread registers the handlers itself, so that if it cannot start, signals still end the run.
    let _ = thread::Builder::new().spawn(move || {
        let signals = Signals::new(ENDING.into_iter().filter(|&signal| !is_ignored(signal)));
        drop(ready);
        if let Ok(mut signals) = signals
            && let Some(signal) = signals.forever().next()
        {
            clean_up();
            let _ = emulate_default_handler(signal);
        }
    });
    let _ = wait.recv();
}

/// Call this when a write has failed on a closed pipe. If [`on_interrupt`] has caught the signal that
/// came with it, the run ends here, before the failure can be reported as an error.
pub(crate) fn on_closed_pipe() {
    if let Some(clean_up) = CLEAN_UP.get()
        && !is_ignored(libc::SIGPIPE)
    {
        clean_up();
        let _ = emulate_default_handler(libc::SIGPIPE);
    }
}

/// A signal that the parent ignores, as `nohup` does, must stay ignored.
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

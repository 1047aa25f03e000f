//! A temporary directory, with `lzw` on the path.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub struct Sandbox {
    folder: TempDir,
    programs: TempDir,
}

impl Sandbox {
    /// It starts with the 200 kB text file `a`.
    pub fn new() -> Self {
        let sandbox = Self {
            folder: TempDir::new().unwrap(),
            programs: TempDir::new().unwrap(),
        };
        sandbox.link_as("lzw");
        sandbox.write("a", crate::common::text(1, 200_000));
        sandbox
    }

    pub fn link_as(&self, name: &str) {
        symlink(env!("CARGO_BIN_EXE_lzw"), self.programs.path().join(name)).unwrap();
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, data: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), data).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn edit(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut data = self.read(name);
        change(&mut data);
        self.write(name, data);
    }

    pub fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().permissions().mode() & 0o7777
    }

    /// The names in a directory, in order and with spaces between.
    pub fn list(&self, name: &str) -> String {
        let mut names: Vec<_> = fs::read_dir(self.path(name))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names.join(" ")
    }

    /// The script stops at the first failure, also one in the middle of a pipeline. That takes bash, since
    /// Debian's `sh` has no `pipefail`.
    pub fn command(&self, script: &str) -> Command {
        let mut command = Command::new("bash");
        let path = format!(
            "{}:{}",
            self.programs.path().display(),
            std::env::var("PATH").unwrap()
        );
        command
            .args(["--posix", "-o", "pipefail", "-ec", script])
            .current_dir(&self.folder)
            .env("PATH", path)
            .env_remove("GREP")
            .env_remove("LZW_CODING")
            .env_remove("LZW_LEVEL")
            .env_remove("LZW_THREADS")
            .stdin(Stdio::null());
        command
    }

    /// Runs a script, and returns its output and its messages.
    #[track_caller]
    pub fn exits(&self, status: i32, script: &str) -> (Vec<u8>, String) {
        let output = self.command(script).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{script}\n{messages}");
        (output.stdout, messages)
    }

    /// Runs a script that must succeed in silence, and returns its output.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Vec<u8> {
        let (output, messages) = self.exits(0, script);
        assert_eq!(messages, "", "{script}");
        output
    }

    #[track_caller]
    pub fn text(&self, script: &str) -> String {
        String::from_utf8(self.ok(script)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_slice(&self.ok(script)).unwrap()
    }

    /// Runs a script that must end with `status` and a message that holds `words`.
    #[track_caller]
    pub fn says(&self, status: i32, script: &str, words: &str) -> Vec<u8> {
        let (output, messages) = self.exits(status, script);
        assert!(messages.contains(words), "{script}\n{messages}");
        output
    }

    /// Makes `./lzw` a copy of the program, and returns a command that root's rights do not help.
    pub fn unprivileged(&self, script: &str) -> Command {
        self.ok(&format!(
            "cp '{}' lzw; chmod 755 . lzw",
            env!("CARGO_BIN_EXE_lzw")
        ));
        let mut command = self.command(script);
        // SAFETY: this call has no arguments and cannot fail.
        if unsafe { libc::geteuid() } == 0 {
            command.uid(65534).gid(65534);
        }
        command
    }
}

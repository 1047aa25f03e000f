//! Runs and times shell scripts in a temporary directory.

// Each benchmark uses a part.
#![allow(dead_code)]

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use tempfile::TempDir;

pub struct Shell(TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Runs a script with `lzw` on the path, and returns the seconds that it took.
    pub fn run(&self, script: &str) -> f64 {
        let programs = Path::new(env!("CARGO_BIN_EXE_lzw")).parent().unwrap();
        let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
        let start = Instant::now();
        let status = Command::new("/bin/sh")
            .args(["-ec", script])
            .current_dir(&self.0)
            .env("PATH", path)
            .stdout(Stdio::null())
            .status()
            .unwrap();
        assert!(status.success(), "{script}");
        start.elapsed().as_secs_f64()
    }

    pub fn write(&self, name: &str, data: &[u8]) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, data).unwrap();
    }

    /// Copies `program` into the directory.
    pub fn install(&self, name: &str, program: &Path) {
        fs::copy(program, self.0.path().join(name)).unwrap();
    }

    pub fn size(&self, name: &str) -> u64 {
        fs::metadata(self.0.path().join(name)).unwrap().len()
    }

    /// The number in a file, if a script has made that.
    pub fn number(&self, name: &str) -> Option<f64> {
        let text = fs::read_to_string(self.0.path().join(name)).ok()?;
        Some(text.trim().parse().unwrap())
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

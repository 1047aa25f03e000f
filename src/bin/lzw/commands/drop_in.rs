//! `compress`, `uncompress` and `zcat`, as in POSIX 2024, and as in ncompress 5 where that is silent.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use lzw::{DecodeOptions, Format, Options};

use crate::convert::{self, Codec, Compress, Conventions, Decompress, Destination, Settings};
use crate::convert::{Input, Kind, Suffix, Task, files_under};
use crate::files::console::{Console, Verbosity};
use crate::files::output::Output;
use crate::files::source::is_stdin;
use crate::files::text::{escape, show};
use crate::flags::environment;

const FAILED: u8 = 1;
const WOULD_GROW: u8 = 2;
const UNKNOWN_ALGORITHM: u8 = 3;

const EXIT_STATUS: &str = "\
The exit status is 1 after an error or if there was nothing to do, 2 if a file was left
alone because it would grow, and 3 for an unknown algorithm.";

/// Replace each FILE with FILE.Z, or the reverse. This is lzw, under a traditional name.
#[derive(Parser)]
#[command(version, args_override_self = true, after_help = EXIT_STATUS, max_term_width = 100)]
struct DropIn {
    /// Files to replace; - or none means standard input, which goes to standard output
    #[arg(value_name = "FILE")]
    paths: Vec<PathBuf>,
    /// Bits in the longest codes, 9 to 16 [default: 16]; for gzip, the level, 1 to 9 [default: 6]
    #[arg(short, value_name = "VALUE")]
    bits: Option<u32>,
    /// Write to standard output, and change no file
    #[arg(short = 'c')]
    stdout: bool,
    /// Decompress
    #[arg(short)]
    decompress: bool,
    /// Overwrite files, and compress those that would grow or have other hard links; with -cd, copy
    /// data that is not compressed (also -F)
    #[arg(short, short_alias = 'F')]
    force: bool,
    /// The same as -m gzip
    #[arg(short, overrides_with = "algorithm")]
    gzip: bool,
    /// Keep the input
    #[arg(short)]
    keep: bool,
    /// The algorithm: lzw writes FILE.Z, and gzip or deflate writes FILE.gz [default: lzw]
    #[arg(short = 'm', value_name = "ALGO")]
    algorithm: Option<String>,
    /// Ignored, as in ncompress: the header is always written
    #[arg(short)]
    no_header: bool,
    /// Show errors only (also -s)
    #[arg(short, short_alias = 's', overrides_with = "verbose")]
    quiet: bool,
    /// Work on the files in directories, recursively (also -R)
    #[arg(short, short_alias = 'R')]
    recursive: bool,
    /// Print a line for each file
    #[arg(short)]
    verbose: bool,
}

/// Runs as the traditional program, if the first of `arguments` is the name of one.
pub(crate) fn run(arguments: &[OsString]) -> Option<ExitCode> {
    let program = Path::new(arguments.first()?).file_stem()?;
    let name = ["compress", "uncompress", "zcat"]
        .into_iter()
        .find(|name| program == *name)?;
    let parsed = DropIn::command()
        .name(name)
        .try_get_matches_from(arguments)
        .and_then(|matches| DropIn::from_arg_matches(&matches));
    let mut args = match parsed {
        Ok(args) => args,
        Err(message) => return Some(show_message(name, &message)),
    };
    args.decompress |= name != "compress";
    args.stdout |= name == "zcat";

    // POSIX keeps standard error for diagnostics, so there is no progress bar.
    let console = Console::without_bar(name, args.verbosity());
    Some(ExitCode::from(args.run(&console)))
}

/// Prints the help, the version, or what is wrong with the command line.
fn show_message(name: &'static str, message: &clap::Error) -> ExitCode {
    if message.use_stderr() {
        let _ = message.print();
        // Not clap's usual 2, which here means that a file would grow.
        return ExitCode::from(FAILED);
    }
    if let Err(error) = Output::print(message.to_string()) {
        Console::without_bar(name, Verbosity::Normal).error(error);
        return ExitCode::from(FAILED);
    }
    ExitCode::SUCCESS
}

impl DropIn {
    fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        }
    }

    /// As a filter it removes nothing, and so need not verify.
    fn names_a_file(&self) -> bool {
        !self.paths.iter().all(|path| is_stdin(path))
    }

    /// Returns the exit status.
    fn run(&self, console: &Console) -> u8 {
        let threads = environment::threads(console).unwrap_or(0);
        let settings = Settings {
            destination: if self.stdout {
                Destination::Stdout
            } else {
                Destination::Beside
            },
            conventions: Conventions::Posix,
            force: self.force,
            remove: !self.stdout && !self.keep && self.names_a_file(),
            sparse: true,
            threads,
        };
        if self.decompress {
            let task = Decompress {
                passes_through: self.force && self.stdout,
                ..Decompress::new(DecodeOptions::new().format(Format::Z).threads(threads))
            };
            return self.convert(&task, &task.suffix, &settings, console);
        }
        let algorithm = if self.gzip {
            "gzip"
        } else {
            self.algorithm.as_deref().unwrap_or("lzw")
        };
        let Some(task) = self.compression(algorithm, &settings, console) else {
            console.error(format_args!(
                "unknown algorithm {}; use lzw, gzip or deflate",
                escape(algorithm.as_bytes())
            ));
            return UNKNOWN_ALGORITHM;
        };
        self.convert(&task, &task.suffix, &settings, console)
    }

    fn compression(
        &self,
        algorithm: &str,
        settings: &Settings,
        console: &Console,
    ) -> Option<Compress> {
        let (codec, suffix) = match algorithm {
            "lzw" => {
                let width = self.bits.unwrap_or(16).clamp(9, 16) as u8;
                let mut options = Options::new().format(Format::Z).max_code_width(width);
                if let Some(level) = environment::level(console) {
                    options = options.level(level);
                }
                (
                    Codec::Lzw(options.threads(settings.threads)),
                    Suffix::of(Format::Z),
                )
            }
            "gzip" | "deflate" => {
                let level = self.bits.unwrap_or(6).clamp(1, 9);
                (Codec::Gzip { level }, Suffix::new(".gz"))
            }
            _ => return None,
        };
        let mut task = Compress::new(codec, suffix, settings);
        task.only_if_smaller = !self.force;
        Some(task)
    }

    fn convert(
        &self,
        task: &dyn Task,
        suffix: &Suffix,
        settings: &Settings,
        console: &Console,
    ) -> u8 {
        let inputs = self.inputs(suffix, console);
        if inputs.is_empty() && !console.has_failed() {
            console.error("found no file to work on");
        }
        let summary = convert::run(settings, task, &inputs, console)
            .inspect_err(|error| console.error(error));
        match summary {
            _ if console.has_failed() => FAILED,
            Ok(summary) if summary.any_grew => WOULD_GROW,
            _ => 0,
        }
    }

    /// The files to work on. Those that are left out are reported.
    fn inputs(&self, suffix: &Suffix, console: &Console) -> Vec<Input> {
        if self.paths.is_empty() {
            return vec![Input::named("-")];
        }
        let mut inputs = Vec::new();
        for path in &self.paths {
            let input = self.find(path, suffix);
            if self.recursive && input.kind == Kind::Directory && !input.is_symlink {
                let selects = |path: &Path| suffix.ends(path) == self.decompress;
                inputs.extend(files_under(path, selects, console));
            } else if let Some(reason) = self.reason_to_pass_over(&input, suffix) {
                console.warn(&show(&input.path), reason);
            } else {
                inputs.push(input);
            }
        }
        if !(self.decompress || self.stdout || self.force || self.keep) {
            inputs.retain(|input| has_one_link(input, console));
        }
        inputs
    }

    /// The file that an operand stands for: when decompressing, `x` may mean `x.Z`.
    fn find(&self, path: &Path, suffix: &Suffix) -> Input {
        let named = Input::named(path);
        if !self.decompress || is_stdin(path) || suffix.ends(path) {
            return named;
        }
        let stands = match named.kind {
            Kind::Missing => false,
            Kind::Directory => self.stdout || self.recursive || !suffix.add_to(path).exists(),
            _ => self.stdout || suffix.remove_from(path).is_some(),
        };
        if stands {
            named
        } else {
            Input::named(suffix.add_to(path))
        }
    }

    /// An operand that is passed over does not fail the run, unless all are.
    fn reason_to_pass_over(&self, input: &Input, suffix: &Suffix) -> Option<String> {
        if input.kind == Kind::Directory {
            return Some("is a directory -- ignored".to_owned());
        }
        if self.stdout || is_stdin(&input.path) {
            return None;
        }
        if input.is_symlink || input.kind == Kind::Stream {
            return Some("is not a regular file -- ignored".to_owned());
        }
        if !self.decompress && input.kind != Kind::Missing && suffix.ends(&input.path) {
            return Some(format!(
                "already has {} suffix -- no change",
                suffix.as_os_str().display()
            ));
        }
        None
    }
}

/// Replacing one of several links would save no room, so it is an error.
fn has_one_link(input: &Input, console: &Console) -> bool {
    let Kind::File {
        links: links @ 2.., ..
    } = input.kind
    else {
        return true;
    };
    let message = format!("has {} other links -- unchanged", links - 1);
    console.fail(&show(&input.path), message);
    false
}

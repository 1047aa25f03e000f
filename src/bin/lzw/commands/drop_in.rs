//! `compress`, `uncompress` and `zcat`, as in POSIX 2024, and as in ncompress 5 where that is silent.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use lzw::{DecodeOptions, Format, Options};

use crate::convert::{self, Codec, Compress, Conventions, Decompress, Destination, Settings};
use crate::convert::{Input, Kind, Suffix, files_under};
use crate::files::console::{Console, Verbosity};
use crate::files::output::Output;
use crate::files::source::is_stdin;
use crate::files::text::{escape, show};
use crate::flags::{VerbosityArgs, environment};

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
    #[arg(short, hide = true)]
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
        let Self { quiet, verbose, .. } = *self;
        VerbosityArgs { quiet, verbose }.chosen()
    }

    /// As a filter it removes nothing, and so need not verify.
    fn names_a_file(&self) -> bool {
        !self.paths.iter().all(|path| is_stdin(path))
    }

    fn settings(&self, console: &Console) -> Settings {
        Settings {
            destination: if self.stdout {
                Destination::Stdout
            } else {
                Destination::Beside
            },
            conventions: Conventions::Posix,
            force: self.force,
            skips_existing: false,
            remove: !self.stdout && !self.keep && self.names_a_file(),
            sparse: true,
            threads: environment::threads(console),
        }
    }

    /// Returns the exit status.
    fn run(&self, console: &Console) -> u8 {
        let settings = self.settings(console);
        let any_grew = if self.decompress {
            let options = DecodeOptions::new().format(Format::Z);
            let mut task = Decompress::new(options.threads(settings.threads));
            task.passes_through = self.force && self.stdout;
            let selects = |path: &Path| match settings.destination {
                Destination::Beside => task.suffix.ends(path),
                _ => task.selects(path, &settings.destination),
            };
            let inputs = self.inputs(&task.suffix, selects, console);
            convert::run(&settings, &task, inputs, console)
        } else if let Some((codec, suffix)) = self.codec(settings.threads, console) {
            let mut task = Compress::new(codec, suffix, &settings);
            task.only_if_smaller = !self.force;
            let inputs = self.inputs(&task.suffix, |path| !task.suffix.ends(path), console);
            convert::run(&settings, &task, inputs, console)
        } else {
            return UNKNOWN_ALGORITHM;
        };
        match any_grew.inspect_err(|error| console.error(error)) {
            _ if console.has_failed() => FAILED,
            Ok(true) => WOULD_GROW,
            _ => 0,
        }
    }

    /// What `-g`, `-m` and `-b` ask for, with its suffix. An unknown algorithm is reported.
    fn codec(&self, threads: usize, console: &Console) -> Option<(Codec, Suffix)> {
        let default = if self.gzip { "gzip" } else { "lzw" };
        match self.algorithm.as_deref().unwrap_or(default) {
            "lzw" => {
                let width = self.bits.unwrap_or(16).clamp(9, 16) as u8;
                let mut options = Options::new().format(Format::Z).max_code_width(width);
                if let Some(level) = environment::level(console) {
                    options = options.level(level);
                }
                Some((Codec::Lzw(options.threads(threads)), Suffix::of(Format::Z)))
            }
            "gzip" | "deflate" => {
                let level = self.bits.unwrap_or(6).clamp(1, 9);
                Some((Codec::Gzip { level }, Suffix::new(".gz")))
            }
            unknown => {
                let name = escape(unknown.as_bytes());
                console.error(format!(
                    "unknown algorithm {name}; use lzw, gzip or deflate"
                ));
                None
            }
        }
    }

    /// The files to work on. Those that are left out are reported, and so is finding none.
    fn inputs(
        &self,
        suffix: &Suffix,
        selects: impl Fn(&Path) -> bool,
        console: &Console,
    ) -> Vec<Input> {
        if self.paths.is_empty() {
            return vec![Input::named("-")];
        }
        let mut inputs = Vec::new();
        for path in &self.paths {
            let input = self.find(path, suffix);
            if self.recursive && input.kind == Kind::Directory && !input.is_symlink {
                inputs.extend(files_under(path, &selects, console));
            } else if let Some(reason) = self.reason_to_pass_over(&input, suffix) {
                console.warn(&show(&input.path), reason);
            } else {
                inputs.push(input);
            }
        }
        if !(self.decompress || self.stdout || self.force || self.keep) {
            inputs.retain(|input| has_one_link(input, console));
        }
        if inputs.is_empty() && !console.has_failed() {
            console.error("found no file to work on");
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
            let suffix = suffix.as_os_str().display();
            return Some(format!("already has {suffix} suffix -- no change"));
        }
        None
    }
}

/// Replacing one of several links would save no room, so it is an error.
fn has_one_link(input: &Input, console: &Console) -> bool {
    if let Kind::File { links, .. } = input.kind
        && links > 1
    {
        let message = format!("has {} other links -- unchanged", links - 1);
        console.fail(&show(&input.path), message);
        return false;
    }
    true
}

//! The flags that choose how to compress.

use std::path::Path;

use anyhow::Result;
use clap::Args;
use lzw::{Coding, Filter, Format, Method, Options, WhenFull};

use super::environment;
use super::groups::Resources;
use super::level::Level;
use super::values::{self, Choice, DEFAULT_WINDOW};
use crate::files::console::Console;
use crate::files::failure::usage;
use crate::files::identity::is_taken;

#[derive(Args)]
#[command(next_help_heading = "Compression")]
pub(crate) struct Tuning {
    #[command(flatten)]
    level: Level,
    /// Use only this compression method; lzw asks for textbook LZW
    #[arg(long, value_parser = Method::parser())]
    method: Option<Method>,
    /// Which coder to use, and how it stores its codes [default: set by the level]
    ///
    /// Without it, the flags of textbook LZW give the plain coding, whatever the level: either code
    /// width, --method=lzw, --monitor-threshold, and --when-full with any policy but recycle.
    #[arg(long, value_parser = Coding::parser())]
    coding: Option<Coding>,
    /// Bits in the first codes, 9 to 32; asks for textbook LZW [default: 9]
    #[arg(long, value_name = "BITS")]
    pub code_width: Option<u8>,
    /// Bits in the longest codes, 9 to 32, which sets the table's size; asks for textbook LZW [default: set by the level]
    #[arg(long, value_name = "BITS")]
    pub max_code_width: Option<u8>,
    /// What to do when the table is full; all but recycle ask for textbook LZW [default: monitor there, else recycle]
    #[arg(long, value_name = "POLICY", value_parser = WhenFull::parser())]
    when_full: Option<WhenFull>,
    /// With --when-full=monitor, reset when compression is RATIO times worse than its average [default: 1.05]
    #[arg(long, value_name = "RATIO")]
    monitor_threshold: Option<f64>,
    /// Compress in independent blocks of SIZE, 1K to 256M [default: set by the level]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    block_size: Option<u64>,
    /// Make the output friendly to rsync: a small change to the input changes little of it
    #[arg(long)]
    rsyncable: bool,
    /// Prepare numbers or programs for the coder: auto, none, planes:N, delta:N, x86 or arm64
    ///
    /// The default is auto for the extended codings, which chooses for each stretch of the input, and
    /// none for textbook LZW. planes:N codes each byte of N-byte records apart, and delta:N does so with
    /// the differences between records.
    #[arg(long)]
    filter: Option<Filter>,
    /// Find long-range matches up to SIZE back, for large trees and backups [default: 128M]
    ///
    /// SIZE is up to 2G, and a bare number from 10 to 31 is a power of two. Both compressing and
    /// decompressing take that much more memory, --range is slower, and damage loses more.
    #[arg(long, value_name = "SIZE", value_parser = values::window)]
    #[arg(num_args = 0..=1, require_equals = true)]
    long: Option<Option<u64>>,
    /// Decode each block as it is written, and fail unless it gives the input again; --rm always does
    #[arg(long)]
    verify: bool,
}

impl Tuning {
    /// The options that the flags and the environment give, once they are known to be valid.
    pub fn options(
        &self,
        format: Format,
        resources: &Resources,
        console: &Console,
    ) -> Result<Options> {
        let level = self.level.chosen(console);
        let mut options = self.flags_alone(level).format(format);
        options.check().map_err(usage)?;

        // Flags that ask for textbook LZW write the same bytes in any environment.
        if !(format == Format::Lzw && options.asks_for_textbook()) {
            if level.is_none() {
                options = set_if_valid(options, Options::level, environment::level(console));
            }
            if self.coding.is_none() {
                options = set_if_valid(options, Options::coding, environment::coding(console));
            }
        }
        if let Some(limit) = resources.memory_limit {
            warn_if_over(limit, &options, console)?;
            options = options.memory_limit(limit);
        }
        Ok(options.threads(resources.threads(console)))
    }

    /// Fails for `--long 1G`, in which the size would be taken for the `name` of a file in `base`.
    pub fn refuse_size_as_name(&self, base: &Path, name: &Path) -> Result<()> {
        if self.long == Some(None)
            && let Some(size) = name.to_str()
            && values::window(size).is_ok()
            && !is_taken(&base.join(name))
        {
            return Err(usage(format!(
                "there is no file {size}; to give --long a size, write --long={size}, and for a new file ./{size}"
            )));
        }
        Ok(())
    }

    fn flags_alone(&self, level: Option<u8>) -> Options {
        let block_size = self
            .block_size
            .map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let window = self.long.map(|size| size.unwrap_or(DEFAULT_WINDOW));
        let mut options = Options::new().rsyncable(self.rsyncable).verify(self.verify);
        options = set(options, Options::level, level);
        options = set(options, Options::method, self.method);
        options = set(options, Options::coding, self.coding);
        options = set(options, Options::code_width, self.code_width);
        options = set(options, Options::max_code_width, self.max_code_width);
        options = set(options, Options::when_full, self.when_full);
        options = set(options, Options::monitor_threshold, self.monitor_threshold);
        options = set(options, Options::filter, self.filter);
        options = set(options, Options::long, window);
        set(options, Options::block_size, block_size)
    }
}

/// The work goes on all the same, on one thread, since a limit must not change the output.
fn warn_if_over(limit: u64, options: &Options, console: &Console) -> Result<()> {
    let needed = options.memory_needed()?;
    if needed > limit {
        let message = format_args!(
            "even one thread needs up to {} MiB of memory, which is over the limit; a lower level or --block-size needs less",
            needed.div_ceil(1 << 20)
        );
        console.warn("--memory-limit", message);
    }
    Ok(())
}

/// Applies a default, unless it does not go with the rest, as a coding does not with `.Z`.
fn set_if_valid<T>(
    options: Options,
    setter: fn(Options, T) -> Options,
    value: Option<T>,
) -> Options {
    let changed = value.map(|value| setter(options.clone(), value));
    changed
        .filter(|changed| changed.check().is_ok())
        .unwrap_or(options)
}

/// Applies a flag's value, if it was given.
fn set<T>(options: Options, setter: fn(Options, T) -> Options, value: Option<T>) -> Options {
    match value {
        Some(value) => setter(options, value),
        None => options,
    }
}

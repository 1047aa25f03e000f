//! What the options mean for `.lzw`.

use super::header::{BlockMethod, MAX_BLOCK_SIZE, Parameters};
use crate::error::{Result, require};
use crate::format::settings::{self, Level, Settings};
use crate::options::{Coding, Method, Options, WhenFull};

const _: () = assert!(settings::MOST_BLOCK_SIZE <= MAX_BLOCK_SIZE);

/// Checks `options`, and fills in what they leave open.
pub(crate) fn for_writing(options: &Options) -> Result<(Parameters, Settings)> {
    let level = Level::of(options)?;
    let parameters = parameters(options, &level)?;
    let mut settings = Settings::new(options, level.block_size, parameters.when_full)?;
    // Searching means trying the other method too.
    settings.thorough &= options.method.is_none();
    Ok((parameters, settings))
}

fn parameters(options: &Options, level: &Level) -> Result<Parameters> {
    let min_width = options.code_width.unwrap_or(9);
    let max_width = options
        .max_code_width
        .unwrap_or(level.max_width.max(min_width));
    require(
        [min_width, max_width]
            .iter()
            .all(|width| (9..=32).contains(width)),
        "code widths must be from 9 to 32",
    )?;
    require(
        min_width <= max_width,
        "the code width cannot be more than the maximum code width",
    )?;
    let coding = options.coding.unwrap_or(if options.code_width.is_some() {
        Coding::Plain
    } else {
        level.coding
    });
    let method = match (options.method, coding) {
        (Some(Method::Huffman), _) => BlockMethod::Huffman,
        (_, Coding::Plain) => BlockMethod::Plain,
        (_, Coding::Phased) => BlockMethod::Phased,
        (_, Coding::Modelled) => BlockMethod::Modelled,
    };
    let for_lzw = options.coding.is_some()
        || options.code_width.or(options.max_code_width).is_some()
        || options.when_full.is_some();
    require(
        method != BlockMethod::Huffman || !for_lzw,
        "the Huffman method has no coding, code widths or table",
    )?;
    Ok(Parameters {
        method,
        min_width,
        max_width,
        when_full: options.when_full.unwrap_or(WhenFull::Monitor),
    })
}

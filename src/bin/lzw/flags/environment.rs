//! Defaults from the environment. A flag wins over them, and a bad value draws a warning.

use std::env;

use lzw::Coding;

use super::values::Choice;
use crate::files::console::Console;
use crate::files::text::escape;

/// `LZW_LEVEL`, which may be above 9 as the flag may.
pub(crate) fn level(console: &Console) -> Option<u8> {
    let parse = |text: &str| text.parse().ok().filter(|&level: &u64| level > 0);
    let level = read("LZW_LEVEL", parse, "a level from 1 to 9", console)?;
    Some(super::level::at_most_9(level, "LZW_LEVEL", console))
}

/// `LZW_CODING`.
pub(super) fn coding(console: &Console) -> Option<Coding> {
    let names: Vec<&str> = Coding::HELP
        .iter()
        .map(|(coding, _)| coding.name())
        .collect();
    let expected = format!("one of {}", names.join(", "));
    read("LZW_CODING", |text| text.parse().ok(), &expected, console)
}

/// `LZW_THREADS`, or else 0, which means one for each core.
pub(crate) fn threads(console: &Console) -> usize {
    read("LZW_THREADS", |text| text.parse().ok(), "a number", console).unwrap_or(0)
}

/// An empty variable counts as unset.
fn read<T>(
    name: &str,
    parse: impl Fn(&str) -> Option<T>,
    expected: &str,
    console: &Console,
) -> Option<T> {
    let text = env::var_os(name).filter(|text| !text.is_empty())?;
    let value = text.to_str().map(str::trim).and_then(parse);
    if value.is_none() {
        let text = escape(text.as_encoded_bytes());
        console.warn(
            name,
            format_args!("'{text}' is ignored, since it is not {expected}"),
        );
    }
    value
}

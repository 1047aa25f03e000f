//! The flags `-1` to `-9` and `--level`, of which the last one counts.

use std::ffi::{OsStr, OsString};

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::files::console::Console;
use crate::system::path_from_bytes;

const MAX_LEVEL: u8 = 9;
const IDS: [&str; 10] = ["1", "2", "3", "4", "5", "6", "7", "8", "9", "level"];

/// The level as it was given, which may be too high.
pub(super) struct Level(Option<u64>);

impl Level {
    pub fn chosen(&self, console: &Console) -> Option<u8> {
        Some(at_most_9(self.0?, "--level", console))
    }
}

/// zstd's levels go up to 22, and whoever types such a one wants our highest.
pub(super) fn at_most_9(level: u64, source: &str, console: &Console) -> u8 {
    if level > MAX_LEVEL.into() {
        let message = format_args!("there is no level {level}, so the highest, 9, is used");
        console.warn(source, message);
    }
    level.min(MAX_LEVEL.into()) as u8
}

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        let digits = IDS.into_iter().zip('1'..='9').map(|(id, digit)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("Compress fastest; levels are -1 to -9, default -3"),
                '9' => flag.long("best").help("Compress smallest"),
                _ => flag.hide(true),
            }
        });
        let number = Arg::new("level")
            .long("level")
            .value_name("N")
            .value_parser(value_parser!(u64).range(1..))
            .help("The same as -N; above 9, it uses 9 and warns");
        let all = digits.chain([number]);
        command.args(all.map(|flag| flag.overrides_with_all(IDS).help_heading("Compression")))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let digit = (1..=9).zip(IDS).find(|(_, id)| matches.get_flag(id));
        let number = matches.get_one("level").copied();
        Ok(Self(number.or(digit.map(|(level, _)| level))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}

/// Rewrites a level of several digits, which clap would read as several flags: `-k19c` becomes
/// `-k --level=19 -c`.
pub(crate) fn spell_out_levels(arguments: Vec<OsString>) -> Vec<OsString> {
    let mut words = Vec::new();
    let mut arguments = arguments.into_iter();
    while let Some(word) = arguments.next() {
        let bytes = word.as_encoded_bytes();
        let verbatim = match bytes {
            b"--" => usize::MAX,
            // A suffix is the one value that may start with a dash.
            b"--suffix" => 1,
            _ if matches!(split_group(bytes), Some((_, b"S"))) => 1,
            _ => 0,
        };
        push_spelt_out(&word, &mut words);
        words.extend(arguments.by_ref().take(verbatim));
    }
    words
}

fn push_spelt_out(word: &OsStr, words: &mut Vec<OsString>) {
    let (flags, with_value) = split_group(word.as_encoded_bytes()).unwrap_or_default();
    let is_number = |pair: &[u8]| pair.iter().all(u8::is_ascii_digit);
    if !flags.windows(2).any(is_number) {
        return words.push(word.to_owned());
    }
    let mut push = |prefix: &str, rest: &[u8]| {
        words.push(path_from_bytes(&[prefix.as_bytes(), rest].concat()).into());
    };
    for run in flags.chunk_by(|one, next| one.is_ascii_digit() == next.is_ascii_digit()) {
        push(if is_number(run) { "--level=" } else { "-" }, run);
    }
    if !with_value.is_empty() {
        push("-", with_value);
    }
}

/// Splits a group of short flags before the first that takes a value, and drops its dash.
fn split_group(word: &[u8]) -> Option<(&[u8], &[u8])> {
    const TAKING_VALUES: &[u8] = b"CSTo";
    let group = word.strip_prefix(b"-")?;
    let is_bare = |flag: &&u8| flag.is_ascii_alphanumeric() && !TAKING_VALUES.contains(flag);
    Some(group.split_at(group.iter().take_while(is_bare).count()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_digits_that_are_flags_are_joined() {
        let spelt_out = |line: &str| {
            let words = spell_out_levels(line.split(' ').map(OsString::from).collect());
            words.join(OsStr::new(" "))
        };
        assert_eq!(
            spelt_out("-11 -k19cT12"),
            "--level=11 -k --level=19 -c -T12"
        );
        for line in [
            "-9c -1 - 11",
            "-T12 -o11 --x11",
            "-kS -11",
            "--suffix -11",
            "-- -11",
        ] {
            assert_eq!(spelt_out(line), line);
        }
    }
}

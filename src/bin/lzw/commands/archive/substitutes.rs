//! The flags that make an archive the same from any checkout: `--mtime`, `--owner` and `--group`.

use std::{env, fs};

use anyhow::Result;
use clap::Args;
use filetime::FileTime;
use parse_datetime::parse_datetime;

use crate::archive::member::{NANOSECONDS, time_at};
use crate::archive::pack::Substitutes;
use crate::files::failure::usage;
use crate::system;

const SOURCE_DATE_EPOCH: &str = "SOURCE_DATE_EPOCH";

#[derive(Args)]
#[command(next_help_heading = "The same bytes from any checkout")]
pub(super) struct SubstituteArgs {
    /// Store this time for every member: @SECONDS, a date such as '2024-01-31 12:00Z', or that of ./FILE.
    /// Without it, $SOURCE_DATE_EPOCH is the latest time that is stored
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    mtime: Option<FileTime>,
    /// Store the time of --mtime only for members that are newer
    #[arg(long, requires = "mtime")]
    clamp_mtime: bool,
    /// Store this user for every member: a name or a number
    #[arg(long, value_name = "USER", value_parser = |text: &str| parse_id(text, system::user_id))]
    owner: Option<u32>,
    /// Store this group for every member: a name or a number
    #[arg(long, value_parser = |text: &str| parse_id(text, system::group_id))]
    group: Option<u32>,
    /// Changes nothing, since owners are always stored as numbers
    #[arg(long, hide = true)]
    numeric_owner: bool,
}

impl SubstituteArgs {
    pub fn resolve(&self) -> Result<Substitutes> {
        Ok(Substitutes {
            time: self.mtime.map_or_else(source_date, |time| Ok(Some(time)))?,
            clamps_time: self.clamp_mtime || self.mtime.is_none(),
            user: self.owner,
            group: self.group,
        })
    }
}

/// The variable's specification asks for an error if it is malformed.
fn source_date() -> Result<Option<FileTime>> {
    let Some(value) = env::var_os(SOURCE_DATE_EPOCH).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    let seconds: i64 = (value.to_string_lossy().parse()).map_err(|_| {
        usage(format!(
            "{SOURCE_DATE_EPOCH} must be a whole number of seconds, as from date +%s"
        ))
    })?;
    Ok(Some(time_at(i128::from(seconds) * NANOSECONDS)))
}

/// As in GNU tar, a date that names no zone is in local time.
fn parse_date(text: &str) -> Result<FileTime, String> {
    if text.starts_with(['/', '.']) {
        let file = fs::metadata(text).map_err(|error| error.to_string())?;
        return Ok(FileTime::from_last_modification_time(&file));
    }
    // The parser takes an empty text, as from a command that failed, for today.
    let time = parse_datetime(text)
        .ok()
        .filter(|_| !text.trim().is_empty());
    let time = time.ok_or(
        "give @SECONDS, ./FILE, or a date such as 2024-01-31 or '2024-01-31 12:00:00 +0100'",
    )?;
    let seconds = i128::from(time.unix_epoch_second());
    Ok(time_at(
        seconds * NANOSECONDS + i128::from(time.subsec_nanosecond()),
    ))
}

/// Takes GNU tar's forms: `NAME`, `ID`, `+ID` and `NAME:ID`.
fn parse_id(text: &str, look_up: fn(&[u8]) -> Option<u32>) -> Result<u32, &'static str> {
    let number = text.rsplit(':').next().and_then(|id| id.parse().ok());
    (number.or_else(|| look_up(text.as_bytes())))
        .ok_or("this system has no such name, and only numbers are stored")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_in_the_forms_that_build_scripts_use() {
        for text in [
            "@1577836800",
            "2020-01-01T00:00:00Z",
            "2020-01-01 00:00Z",
            "2020-01-01Z",
            "2020-01-01 00:00:00 UTC",
            "UTC 2020-01-01",
            "2020-01-01 01:00:00 +0100",
            "2019-12-31T19:00:00-05:00",
            "Wed, 01 Jan 2020 01:00:00 +0100",
            "Wed, 01 Jan 2020 09:00:00 +0900 (JST)",
            "Tue, 31 Dec 2019 19:00:00 EST",
            "1 Jan 2020 00:00 utc",
            "Wed, 01 Jan 2020 09:00:00 JST",
        ] {
            let expected = FileTime::from_unix_time(1_577_836_800, 0);
            assert_eq!(parse_date(text), Ok(expected), "{text}");
        }
        assert_eq!(
            parse_date("@-1.25"),
            Ok(FileTime::from_unix_time(-2, 750_000_000))
        );
        for text in [
            "",
            "@",
            "2020-13-01",
            "1 Jan 2020 01:00 XYZ",
            "./no such file",
        ] {
            assert!(parse_date(text).is_err(), "{text}");
        }
    }
}

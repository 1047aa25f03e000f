//! Prints members as they come, so that a scan needs no memory for them.

use std::io::{BufWriter, Write};
use std::sync::LazyLock;

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::archive::member::{Member, MemberKind};
use crate::archive::tar::entry::Entry;
use crate::files::output::Output;
use crate::files::text::{self, escape, grouped, json_name, ratio};

/// Tar headers compress so well that a member's weigh about as much as this many bytes of content.
const HEADER_WEIGHT: u128 = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Table,
    /// With modes, owners and times.
    LongTable,
    Json,
}

/// A compressed size.
#[derive(Clone, Copy, Default)]
pub(super) struct CompressedSize {
    len: u64,
    is_estimate: bool,
}

/// Divides a frame of `len` bytes among its members, in proportion to their sizes.
pub(super) fn shares(len: u64, members: &[Member]) -> impl Iterator<Item = CompressedSize> {
    let weight = |member: &Member| u128::from(member.size) + HEADER_WEIGHT;
    let mut weight_left: u128 = members.iter().map(weight).sum();
    let mut len_left = len;
    members.iter().map(move |member| {
        // Dividing what is left makes the shares add up to the whole.
        let share = (u128::from(len_left) * weight(member) / weight_left) as u64;
        len_left -= share;
        weight_left -= weight(member);
        CompressedSize {
            len: share,
            is_estimate: members.len() > 1,
        }
    })
}

pub(super) struct Listing {
    out: BufWriter<Output>,
    style: Style,
    members: u64,
    size: u64,
    /// The sum of the members' compressed sizes, if each has one.
    compressed: Option<CompressedSize>,
}

impl Listing {
    pub fn new(style: Style, buffer_len: usize) -> Result<Self> {
        Ok(Self {
            out: BufWriter::with_capacity(buffer_len, Output::stdout()?),
            style,
            members: 0,
            size: 0,
            compressed: Some(CompressedSize::default()),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.members == 0
    }

    pub fn shows_attributes(&self) -> bool {
        self.style != Style::Table
    }

    /// `entry` is the member's headers, if they were read.
    pub fn add(
        &mut self,
        member: &Member,
        entry: Option<&Entry>,
        compressed: Option<CompressedSize>,
    ) -> Result<()> {
        if self.is_empty() {
            self.print_heading()?;
        }
        let line = match self.style {
            Style::Table => row(member.size, compressed, &label(member)),
            Style::LongTable => row(member.size, compressed, &long_label(member, entry)),
            Style::Json if self.is_empty() => member_json(member, entry, compressed),
            Style::Json => format!(",{}", member_json(member, entry, compressed)),
        };
        self.out.write_all(line.as_bytes())?;

        self.members += 1;
        self.size = self.size.saturating_add(member.size);
        let both = self.compressed.zip(compressed);
        self.compressed = both.map(|(sum, share)| CompressedSize {
            len: sum.len + share.len,
            is_estimate: sum.is_estimate || share.is_estimate,
        });
        Ok(())
    }

    /// Prints the total. `archive_len` is given if all members were listed.
    pub fn finish(mut self, archive_len: Option<u64>) -> Result<()> {
        if self.is_empty() {
            self.print_heading()?;
        }
        let is_estimate = false;
        let whole = archive_len.map(|len| CompressedSize { len, is_estimate });
        let compressed = whole.or(self.compressed);
        let total = match self.style {
            Style::Table | Style::LongTable => {
                let plural = if self.members == 1 { "" } else { "s" };
                let label = format!("total of {} member{plural}", grouped(self.members));
                row(self.size, compressed, &label)
            }
            Style::Json => {
                let total = with_sizes(json!({ "members": self.members }), self.size, compressed);
                format!("], \"total\": {total:#}}}\n")
            }
        };
        self.out.write_all(total.as_bytes())?;
        Output::commit_buffered(self.out)
    }

    fn print_heading(&mut self) -> Result<()> {
        let heading = match self.style {
            Style::Table => columns("size", "compressed", "ratio", "name"),
            Style::LongTable => {
                let rest = long_columns("mode", "owner", "modified", "name");
                columns("size", "compressed", "ratio", &rest)
            }
            Style::Json => "{\"members\": [".to_owned(),
        };
        Ok(self.out.write_all(heading.as_bytes())?)
    }
}

fn columns(size: &str, compressed: &str, ratio: &str, name: &str) -> String {
    format!("{size:>15} {compressed:>15} {ratio:>7}  {name}\n")
}

fn row(size: u64, compressed: Option<CompressedSize>, label: &str) -> String {
    let Some(compressed) = compressed else {
        return columns(&grouped(size), "-", "-", label);
    };
    let mark = if compressed.is_estimate { "~" } else { "" };
    let len = format!("{mark}{}", grouped(compressed.len));
    let ratio = format!("{mark}{:.2}", ratio(size, compressed.len));
    columns(&grouped(size), &len, &ratio, label)
}

fn label(member: &Member) -> String {
    let mark = match member.kind {
        MemberKind::Directory if !member.name.ends_with(b"/") => "/",
        MemberKind::Symlink => " -> ",
        MemberKind::HardLink => " link to ",
        _ => "",
    };
    escape(&member.name) + mark + &escape(&member.link)
}

fn long_columns(mode: &str, owner: &str, time: &str, name: &str) -> String {
    format!("{mode:<10} {owner:<11} {time:<16}  {name}")
}

fn long_label(member: &Member, entry: Option<&Entry>) -> String {
    let Some(entry) = entry else {
        return long_columns("-", "-", "-", &label(member));
    };
    let attributes = &entry.attributes;
    let name_or = |name: &[u8], id: u64| match name {
        [] => id.to_string(),
        name => escape(name),
    };
    let user = name_or(&entry.user_name, attributes.user);
    let group = name_or(&entry.group_name, attributes.group);
    long_columns(
        &mode_text(member.kind, attributes.mode),
        &format!("{user}/{group}"),
        &local_time(attributes.modified.unix_seconds()),
        &label(member),
    )
}

/// As `tar -tv` has it, such as `drwxr-sr-x`.
fn mode_text(kind: MemberKind, mode: u32) -> String {
    let mut text = String::from(match kind {
        MemberKind::File => '-',
        MemberKind::Directory => 'd',
        MemberKind::Symlink => 'l',
        MemberKind::HardLink => 'h',
        MemberKind::Fifo => 'p',
        MemberKind::CharacterDevice => 'c',
        MemberKind::BlockDevice => 'b',
    });
    for (shift, special_bit, letter) in [(6, 0o4000, 's'), (3, 0o2000, 's'), (0, 0o1000, 't')] {
        let has = |bit: u32| mode >> shift & bit != 0;
        text.push(if has(4) { 'r' } else { '-' });
        text.push(if has(2) { 'w' } else { '-' });
        text.push(match (mode & special_bit != 0, has(1)) {
            (true, true) => letter,
            (true, false) => letter.to_ascii_uppercase(),
            (false, true) => 'x',
            (false, false) => '-',
        });
    }
    text
}

/// A time whose year has more than four digits is given as `@SECONDS`.
fn local_time(seconds: i64) -> String {
    static ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);
    match Timestamp::from_second(seconds) {
        Ok(time) => ZONE.to_datetime(time).strftime("%F %R").to_string(),
        Err(_) => format!("@{seconds}"),
    }
}

fn member_json(
    member: &Member,
    entry: Option<&Entry>,
    compressed: Option<CompressedSize>,
) -> String {
    let kind = match member.kind {
        MemberKind::File => "file",
        MemberKind::Directory => "directory",
        MemberKind::Symlink => "symlink",
        MemberKind::HardLink => "hard_link",
        MemberKind::Fifo => "fifo",
        MemberKind::CharacterDevice => "character_device",
        MemberKind::BlockDevice => "block_device",
    };
    let link = (!member.link.is_empty()).then(|| json_name(&member.link));
    let object = json!({ "name": json_name(&member.name), "type": kind, "link": link });
    let mut object = with_sizes(object, member.size, compressed);

    let attributes = entry.map(|entry| &entry.attributes);
    let name = |name: &[u8]| (!name.is_empty()).then(|| json_name(name));
    object["mode"] = attributes.map(|all| format!("{:04o}", all.mode)).into();
    object["uid"] = attributes.map(|all| all.user).into();
    object["gid"] = attributes.map(|all| all.group).into();
    object["user"] = entry.and_then(|entry| name(&entry.user_name)).into();
    object["group"] = entry.and_then(|entry| name(&entry.group_name)).into();
    object["mtime"] = attributes.map(|all| all.modified.unix_seconds()).into();
    text::json(&object)
}

fn with_sizes(mut object: Value, size: u64, compressed: Option<CompressedSize>) -> Value {
    let len = compressed.map(|compressed| compressed.len);
    let is_estimate = compressed.is_some_and(|compressed| compressed.is_estimate);
    object["size"] = size.into();
    object["compressed_size"] = len.into();
    object["ratio"] = len.map(|len| ratio(size, len)).into();
    object["estimated"] = is_estimate.into();
    object
}

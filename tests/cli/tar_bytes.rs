//! Builds tars byte by byte, as other programs wrote them, and extracts them.

use crate::sandbox::Sandbox;

pub const END: &[u8] = &[0; 1024];
pub const MTIME: i64 = 700_000_000;

/// Where a header's fields start.
pub mod field {
    pub const MODE: usize = 100;
    pub const SIZE: usize = 124;
    pub const MTIME: usize = 136;
    pub const CHECKSUM: usize = 148;
    pub const TYPE: usize = 156;
    pub const LINK: usize = 157;
    pub const MAGIC: usize = 257;
    pub const PREFIX: usize = 345;
}

/// A ustar header and its data, until told otherwise.
pub struct Member {
    header: [u8; 512],
    data: Vec<u8>,
}

pub fn file(name: impl AsRef<[u8]>, data: impl AsRef<[u8]>) -> Member {
    let data = data.as_ref().to_vec();
    let len = data.len() as u64;
    let header = [0; 512];
    Member { header, data }
        .set(0, name)
        .mode(0o644)
        .size(len)
        .set(field::MTIME, format!("{MTIME:011o}"))
        .kind(b'0')
        .set(field::MAGIC, b"ustar\x0000")
}

pub fn directory(name: &str) -> Member {
    file(name, "").kind(b'5').mode(0o755)
}

pub fn hard_link(name: &str, target: &str, data: impl AsRef<[u8]>) -> Member {
    file(name, data).kind(b'1').set(field::LINK, target)
}

/// An extended header of type `x`.
pub fn pax(records: &[(&str, &str)]) -> Member {
    let mut data = String::new();
    for (key, value) in records {
        let rest = format!(" {key}={value}\n");
        let is_right = |len: &usize| len.to_string().len() + rest.len() == *len;
        data += &format!("{}{rest}", (rest.len()..).find(is_right).unwrap());
    }
    file("PaxHeader", data).kind(b'x')
}

impl Member {
    pub fn set(mut self, offset: usize, value: impl AsRef<[u8]>) -> Self {
        let value = value.as_ref();
        self.header[offset..][..value.len()].copy_from_slice(value);
        self
    }

    pub fn kind(self, flag: u8) -> Self {
        self.set(field::TYPE, [flag])
    }

    pub fn mode(self, mode: u32) -> Self {
        self.set(field::MODE, format!("{mode:07o}"))
    }

    /// Changes the size field, and not the data.
    pub fn size(self, size: u64) -> Self {
        self.set(field::SIZE, format!("{size:011o}"))
    }

    /// In the format before ustar.
    pub fn v7(self) -> Self {
        self.set(field::MAGIC, [0; 8])
    }

    pub fn gnu(self) -> Self {
        self.set(field::MAGIC, b"ustar  \0")
    }

    pub fn bytes(self) -> Vec<u8> {
        self.bytes_with_checksum(|header| {
            let sum: u32 = header.iter().copied().map(u32::from).sum();
            format!("{sum:06o}\0 ")
        })
    }

    pub fn bytes_with_checksum(self, checksum: impl Fn(&[u8]) -> String) -> Vec<u8> {
        let blank = self.set(field::CHECKSUM, [b' '; 8]);
        let checksum = checksum(&blank.header);
        let done = blank.set(field::CHECKSUM, checksum);
        let mut bytes = [&done.header[..], &done.data].concat();
        bytes.resize(bytes.len().next_multiple_of(512), 0);
        bytes
    }
}

/// The members without the end records.
pub fn joined(members: impl IntoIterator<Item = Member>) -> Vec<u8> {
    members.into_iter().flat_map(Member::bytes).collect()
}

/// A sandbox in which `x.tar.Z` holds `tar`.
pub fn holding_bytes(tar: &[u8]) -> Sandbox {
    let s = Sandbox::new();
    let options = lzw::Options::new().format(lzw::Format::Z);
    s.write("x.tar.Z", lzw::compress(tar, &options).unwrap());
    s
}

/// A sandbox in which `x.tar.Z` holds the members and the end records.
pub fn holding(members: impl IntoIterator<Item = Member>) -> Sandbox {
    holding_bytes(&[&joined(members), END].concat())
}

pub const EXTRACT: &str = "lzw archive extract -C out x.tar.Z";

/// A sandbox in which the members have been extracted to `out`, without a message.
#[track_caller]
pub fn extracted(members: impl IntoIterator<Item = Member>) -> Sandbox {
    let s = holding(members);
    s.ok(EXTRACT);
    s
}

/// The names and sizes that `list` gives for `x.tar.Z`.
#[track_caller]
pub fn listed(s: &Sandbox) -> String {
    let list = s.json("lzw archive list --json x.tar.Z");
    let members = list["members"].as_array().unwrap().iter();
    let entries: Vec<String> = members
        .map(|member| format!("{}={}", member["name"].as_str().unwrap(), member["size"]))
        .collect();
    entries.join(" ")
}

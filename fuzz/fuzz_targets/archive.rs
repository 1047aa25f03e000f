//! The index, the tar reader with its sparse maps, and the scan of compressed tars.
//!
//! These belong to the command and not to the library, so their modules are compiled in here.
#![no_main]

#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/lzw/archive/mod.rs"]
mod archive;
#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/lzw/files/mod.rs"]
mod files;
#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/lzw/system/mod.rs"]
mod system;

use std::io::{self, Cursor, Read, Write};

use archive::acl;
use archive::index::Index;
use archive::member::MemberKind;
use archive::relations::Relations;
use archive::tar::entry::{ContentWriter, Entry};
use archive::tar::input::{BadTar, RECORD, padding, skip};
use archive::tar::reader::{Next, Reader};
use archive::tar::writer::headers;
use files::console::{Console, Verbosity};
use lzw_fuzz::limited;

const MEMORY_LIMIT: u64 = 64 << 20;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    read_index(data);
    scan(data);
    let tar = with_checksums(data);
    read_tar(&tar);
    let quick = lzw::Options::new().method(lzw::Method::Huffman).threads(1);
    scan(&lzw::compress(&tar, &quick).unwrap());
});

/// Mends each record that looks like a header, so that changes to it get past the checksum.
fn with_checksums(data: &[u8]) -> Vec<u8> {
    let mut tar = data.to_vec();
    for record in tar.chunks_exact_mut(RECORD) {
        if record[155] == b' ' || record[257] == b'u' {
            record[148..156].fill(b' ');
            let sum: u32 = record.iter().copied().map(u32::from).sum();
            record[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
    }
    tar
}

/// An index that is sound must survive being written again.
fn read_index(data: &[u8]) {
    let Ok(Some(index)) = Index::read(&mut Cursor::new(data), MEMORY_LIMIT) else {
        return;
    };
    for (link, holder) in Relations::of_all(&index).holders {
        assert!(holder < link);
    }
    let mut copy = data[..index.frames_end() as usize].to_vec();
    index.write(&mut copy).unwrap();
    let again = Index::read(&mut Cursor::new(copy), MEMORY_LIMIT);
    let again = again.unwrap().unwrap();
    assert_eq!(again.member_count(), index.member_count());
    let mut members = again.members();
    index.for_each_member(|number, member| assert_eq!(members.get(number), member));
}

/// Each member must give exactly its size, from exactly its stored bytes.
fn read_tar(tar: &[u8]) {
    let mut reader = Reader::new(tar, MEMORY_LIMIT);
    loop {
        let entry = match reader.next() {
            Ok(Next::Entry(entry)) => entry,
            Err(error) if BadTar::within(&error) != Some(BadTar::CutShort) => continue,
            _ => return,
        };
        let mut data = (&mut reader.input).take(entry.stored);
        let mut content = Counter(0);
        if entry.fault.is_none() && entry.unpack(&mut data, &mut content).is_ok() {
            assert_eq!(content.0, entry.member.size);
            if entry.member.kind == MemberKind::File {
                assert_eq!(data.limit(), 0);
                assert_reads_back(&entry);
            }
        }
        let unread = data.limit() + padding(entry.stored);
        if skip(&mut reader.input, unread).is_err() {
            return;
        }
    }
}

/// `add` writes the headers of members that it has read.
fn assert_reads_back(entry: &Entry) {
    if entry.member.name.is_empty() || entry.member.name.ends_with(b"/") {
        return;
    }
    let written = headers(entry);
    let Ok(Next::Entry(back)) = Reader::new(&written[..], MEMORY_LIMIT).next() else {
        panic!("cannot read back {entry:?}");
    };
    assert_eq!(back.member, entry.member);
    assert_eq!(back.extents, entry.extents);
    let [back, written] = [&back, entry].map(|entry| &entry.attributes.extended);
    assert_eq!(back.acls, written.acls);
    for text in written.acls.values() {
        let Ok(bytes) = acl::from_text(text, |_, _, stored| stored) else {
            continue;
        };
        let again = acl::from_text(&acl::to_text(&bytes), |_, _, _| None);
        assert_eq!(again.unwrap(), bytes);
    }
}

fn scan(compressed: &[u8]) {
    let console = Console::new("fuzz", Verbosity::Quiet);
    let mut visit = |entry: Entry, data: &mut dyn io::BufRead| entry.unpack(data, &mut Counter(0));
    if let Ok(decoder) = lzw::Decoder::recovering(compressed, &limited()) {
        let _ = archive::scan::scan_decoder(decoder, "input", &limited(), &console, &mut visit);
    }
}

/// Counts content, and takes no time over holes.
struct Counter(u64);

impl Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl ContentWriter for Counter {
    fn write_hole(&mut self, len: u64) -> io::Result<()> {
        self.0 += len;
        Ok(())
    }
}

//! Reads a compressed tar from start to end, without an index, and goes on past damage in `.lzw`.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use anyhow::Result;

use super::RECORD;
use super::member::{Attributes, Member, padding};
use super::tar_reader::{bad, cut_short, is_header, next_member, read_up_to};
use crate::files::console::Console;
use crate::files::source::read_header;
use crate::files::text::escape;
use lzw::DecodeOptions;
use lzw::Error;
use lzw::{Decoder, Loss};

/// Is shown each member. It may read the member's data, and must pass on any error from that.
type Visitor<'a> = dyn FnMut(&Member, Attributes, &mut dyn BufRead) -> io::Result<()> + 'a;

/// The tar stream. Reading fails at each hole that damage left, until that hole is passed.
struct Content<'a, R: Read> {
    decoder: Decoder<R>,
    position: u64,
    holes: VecDeque<Range<u64>>,
    name: &'a str,
    console: &'a Console,
}

impl<R: Read> Content<'_, R> {
    fn at_hole(&self) -> bool {
        self.holes
            .front()
            .is_some_and(|hole| hole.start <= self.position)
    }

    /// Whether the next hole is of unknown length, so that offsets do not hold past it.
    fn hole_is_open(&self) -> bool {
        self.holes.front().is_some_and(Range::is_empty)
    }

    fn pass_hole(&mut self) -> io::Result<()> {
        let hole = self.holes.pop_front().unwrap_or_default();
        skip(&mut self.decoder, hole.end.saturating_sub(self.position))?;
        self.position = self.position.max(hole.end);
        Ok(())
    }

    /// Goes to `end`, through holes. Returns false if a hole hides that place.
    fn skip_to(&mut self, end: u64) -> io::Result<bool> {
        while self.position < end {
            let distance = end - self.position;
            match skip(self, distance) {
                Err(_) if self.at_hole() && self.hole_is_open() => return Ok(false),
                Err(_) if self.at_hole() => self.pass_hole()?,
                result => result?,
            }
        }
        Ok(self.position == end)
    }

    /// Reads on to the next record that is a tar header, and returns it; or nothing at the end.
    fn find_header(&mut self, base: &mut u64) -> io::Result<Vec<u8>> {
        loop {
            let to_boundary = padding(self.position - *base);
            match read_up_to(self, to_boundary).and_then(|_| read_up_to(self, RECORD)) {
                Ok(record) if record.len() < RECORD as usize => return Ok(Vec::new()),
                Ok(record) if is_header(&record) => return Ok(record),
                Ok(_) => {}
                Err(error) if !self.at_hole() => return Err(error),
                Err(_) => {
                    if self.hole_is_open() {
                        // Frames start on records, so counting starts again with the next frame.
                        *base = self.position;
                    }
                    self.pass_hole()?;
                }
            }
        }
    }
}

impl<R: Read> Read for Content<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> BufRead for Content<'_, R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.decoder.fill_buf()?;
        for loss in self.decoder.take_losses() {
            match loss {
                Loss::Zeroed(range) => self.holes.push_back(range),
                Loss::Missing(offset) => {
                    self.holes.push_back(offset..offset);
                    self.console
                        .error(format_args!("{}: unexpected end of a frame", self.name));
                }
                _ => self.console.error(format_args!("{}: {loss}", self.name)),
            }
        }
        // A hole starts with a chunk, so none lies within the bytes that are returned.
        if self.at_hole() {
            Err(bad("part of it is lost"))
        } else {
            self.decoder.fill_buf()
        }
    }

    fn consume(&mut self, count: usize) {
        self.decoder.consume(count);
        self.position += count as u64;
    }
}

/// Consumes `len` bytes.
pub(super) fn skip(tar: &mut dyn BufRead, mut len: u64) -> io::Result<()> {
    while len > 0 {
        let count = len.min(tar.fill_buf()?.len() as u64);
        if count == 0 {
            return Err(cut_short());
        }
        tar.consume(count as usize);
        len -= count;
    }
    Ok(())
}

/// Shows each member to `visit`, and reports those that are damaged.
pub(crate) fn scan(
    mut reader: impl Read,
    name: &str,
    options: &DecodeOptions,
    console: &Console,
    visit: &mut Visitor,
) -> Result<()> {
    let (header, front) = read_header(&mut reader)?;
    if let Err(error @ (Error::NewerVersion { .. } | Error::UnknownFormat { .. })) = header {
        return Err(error.into());
    }
    let decoder = Decoder::recovering(front.as_slice().chain(reader), options)?;
    let mut tar = Content {
        decoder,
        position: 0,
        holes: VecDeque::new(),
        name,
        console,
    };
    let result = visit_all(&mut tar, visit);
    tar.decoder
        .warnings()
        .iter()
        .for_each(|warning| console.warn(name, warning));
    Ok(result.map_err(Error::from)?)
}

fn visit_all<R: Read>(tar: &mut Content<R>, visit: &mut Visitor) -> io::Result<()> {
    let (mut found, mut base) = (Vec::new(), 0);
    loop {
        let start = tar.position;
        let in_step = match next_member(&mut found.chain(&mut *tar)) {
            // A cut between two frames shows in no other way.
            Ok(None) if tar.position == start => return Err(cut_short()),
            Ok(None) => break,
            Ok(Some((member, attributes))) => {
                let end = tar.position + member.size + padding(member.size);
                let result = visit(&member, attributes, &mut tar.take(member.size));
                let unread = end - tar.position;
                if let Err(error) = result.and_then(|()| skip(tar, unread)) {
                    tar.console.error(format_args!(
                        "{}: {}: damaged or cut short",
                        tar.name,
                        escape(&member.name)
                    ));
                    if !tar.at_hole() {
                        return Err(error);
                    }
                }
                tar.skip_to(end)?
            }
            Err(error) if !tar.at_hole() => return Err(error),
            Err(_) => false,
        };
        found.clear();
        if !in_step {
            let start = tar.position;
            found = tar.find_header(&mut base)?;
            tar.console.error(format_args!(
                "{}: any members in bytes {start} to {} of the tar data are lost",
                tar.name,
                tar.position - found.len() as u64
            ));
        }
    }
    // What follows the tar's end must still pass its checks.
    while let Err(error) = io::copy(tar, &mut io::sink()) {
        if !tar.at_hole() {
            return Err(error);
        }
        tar.pass_hole()?;
    }
    Ok(())
}

//! Reads a compressed tar from start to end, without an index, and goes on past damage.

use std::fmt::Display;
use std::io::{self, BufRead, Read};

use anyhow::{Result, bail};
use lzw::{DecodeOptions, Decoder, Error};

use super::gaps::WithGaps;
use super::open::OpenArchive;
use super::tar::entry::{Entry, Unreadable};
use super::tar::header::distance_to_candidate;
use super::tar::input::{BadTar, RECORD, padding, skip};
use super::tar::reader::{Next, Reader};
use crate::files::console::Console;
use crate::files::source::read_header;
use crate::files::text::escape;

/// Is shown each member, and may read its stored data. The scan goes on after an [`Unreadable`] if
/// it can; any other error ends it.
pub(crate) type Visitor<'a> = dyn FnMut(Entry, &mut dyn BufRead) -> Result<()> + 'a;

const NO_TAR: &str =
    "it does not look like a tar archive; for a single compressed file, use lzw decompress";

/// What a scan does at damage to the compressed data.
#[derive(Clone, Copy)]
pub(crate) enum OnDamage {
    GoOn,
    Stop,
}

/// Shows each member to `visit`, and reports those that are damaged.
pub(crate) fn scan(
    archive: &mut OpenArchive,
    on_damage: OnDamage,
    visit: &mut Visitor,
) -> Result<()> {
    let source = &mut archive.source;
    let name = source.name.clone();
    let pipe_probe = source.pipe_probe()?;
    let (header, front) = read_header(source)?;
    if let Err(error @ (Error::NewerVersion { .. } | Error::UnknownFormat { .. })) = header {
        return Err(error.into());
    }
    let input = front.as_slice().chain(source);
    let mut decoder = match on_damage {
        OnDamage::GoOn => Decoder::recovering(input, &archive.options),
        OnDamage::Stop => Decoder::new(input, &archive.options),
    }?;
    pipe_probe.give_to_decoder(&mut decoder)?;
    scan_decoder(decoder, &name, &archive.options, archive.console, visit)
}

/// [`scan`] for a decoder. `name` is for messages.
pub(crate) fn scan_decoder(
    decoder: Decoder<impl Read>,
    name: &str,
    options: &DecodeOptions,
    console: &Console,
    visit: &mut Visitor,
) -> Result<()> {
    let content = WithGaps::new(decoder, name, console);
    let mut scan = Scan {
        tar: Reader::new(content, options.get_memory_limit()),
        origin: Some(0),
        name,
        console,
    };
    let result = scan.visit_all(visit).and_then(|()| Ok(scan.drain()?));
    for warning in scan.content().warnings() {
        console.warn(name, warning);
    }
    result
}

struct Scan<'a, R: Read> {
    tar: Reader<WithGaps<'a, R>>,
    /// A place where a record is known to start. There is none after a gap of unknown length.
    origin: Option<u64>,
    name: &'a str,
    console: &'a Console,
}

/// Where the scan stands after a step.
enum ScanState {
    /// Where a header or the end should be.
    BetweenMembers,
    Lost,
    End,
}

impl<'a, R: Read> Scan<'a, R> {
    fn visit_all(&mut self, visit: &mut Visitor) -> Result<()> {
        let mut state = ScanState::BetweenMembers;
        loop {
            state = match state {
                ScanState::BetweenMembers => self.step(visit)?,
                ScanState::Lost => self.find_next_member()?,
                ScanState::End => return Ok(()),
            };
        }
    }

    fn step(&mut self, visit: &mut Visitor) -> Result<ScanState> {
        let is_first = self.position() == 0;
        let error = match self.tar.next() {
            Ok(Next::Entry(entry)) => return self.visit_entry(entry, visit),
            Ok(Next::EndRecord) if is_first => return self.end_at_first_record(),
            Ok(Next::EndRecord) => return Ok(self.end_at_record()?),
            Ok(Next::EndOfData) => return self.end_without_record(),
            Err(_) if self.content().at_gap() => return Ok(ScanState::Lost),
            Err(error) => error,
        };
        match BadTar::within(&error) {
            Some(BadTar::Malformed(_)) if is_first && self.position() == RECORD as u64 => {
                return self.find_first_member();
            }
            Some(BadTar::CutShort) if self.position() == 0 => {
                bail!("{NO_TAR}; if it is a tar, its first header ends too soon")
            }
            Some(BadTar::Malformed(_)) => self.report(error),
            _ => return Err(error.into()),
        }
        Ok(ScanState::Lost)
    }

    fn visit_entry(&mut self, entry: Entry, visit: &mut Visitor) -> Result<ScanState> {
        let name = entry.member.name.clone();
        let stored = entry.stored;
        let end = self.position() + stored + padding(stored);

        let mut outcome = Ok(());
        if let Some(fault) = entry.fault {
            self.report(format_args!("{}: left out, since {fault}", escape(&name)));
        } else if let Err(error) = visit(entry, &mut (&mut self.tar.input).take(stored)) {
            outcome = Err(error.downcast::<Unreadable>()?.0);
        }

        let unread = end - self.position();
        let Err(error) = outcome.and_then(|()| skip(&mut self.tar.input, unread)) else {
            return Ok(ScanState::BetweenMembers);
        };
        if is_damage(&error) {
            self.report(format_args!("{}: damaged or cut short", escape(&name)));
        }
        if !self.content().at_gap() {
            return Err(error.into());
        }
        Ok(self.skip_through_gaps(end)?)
    }

    /// Goes to `end`, unless a gap hides that place.
    fn skip_through_gaps(&mut self, end: u64) -> io::Result<ScanState> {
        while self.position() < end {
            let distance = end - self.position();
            match skip(&mut self.tar.input, distance) {
                Err(_) if self.content().at_gap() && self.content().gap_is_open() => break,
                Err(_) if self.content().at_gap() => self.pass_gap()?,
                result => result?,
            }
        }
        if self.position() == end {
            Ok(ScanState::BetweenMembers)
        } else {
            Ok(ScanState::Lost)
        }
    }

    /// The data does not start with a header. It may yet be a tar whose first header is damaged.
    fn find_first_member(&mut self) -> Result<ScanState> {
        if let ScanState::End = self.pass_to_header()? {
            bail!(NO_TAR);
        }
        self.report_lost(0);
        Ok(ScanState::BetweenMembers)
    }

    fn find_next_member(&mut self) -> io::Result<ScanState> {
        let start = self.position();
        let state = self.pass_to_header()?;
        self.report_lost(start);
        Ok(state)
    }

    /// Reads on to the next record that is a header, or to the end.
    fn pass_to_header(&mut self) -> io::Result<ScanState> {
        loop {
            match self.look_at_next_record() {
                Ok(ScanState::Lost) => {}
                Err(_) if self.content().at_gap() => self.pass_gap()?,
                result => return result,
            }
        }
    }

    fn report_lost(&self, start: u64) {
        let end = self.position();
        if end > start {
            self.report(format_args!(
                "any members in bytes {start} to {end} of the tar data are lost"
            ));
        }
    }

    /// If it is no header, this moves on to the next place where one could be.
    fn look_at_next_record(&mut self) -> io::Result<ScanState> {
        if let Some(origin) = self.origin {
            let to_boundary = padding(self.position() - origin);
            io::copy(
                &mut (&mut self.tar.input).take(to_boundary),
                &mut io::sink(),
            )?;
        }
        if self.tar.input.peek_record()?.len() < RECORD {
            return Ok(ScanState::End);
        }
        if self.tar.at_header()? {
            self.origin = Some(self.position());
            return Ok(ScanState::BetweenMembers);
        }
        let distance = match self.origin {
            Some(_) => RECORD,
            None => distance_to_candidate(self.tar.input.peek_record()?),
        };
        self.tar.input.consume(distance);
        Ok(ScanState::Lost)
    }

    /// A tar without members is all zeros. A disk image, for one, only starts with them.
    fn end_at_first_record(&mut self) -> Result<ScanState> {
        loop {
            match self.tar.input.peek_record() {
                Ok([]) => return Ok(ScanState::End),
                Ok(record) if record.iter().all(|&byte| byte == 0) => self.tar.input.discard_held(),
                _ => return self.find_first_member(),
            }
        }
    }

    /// One record of zeros is the end, as in tar; but it may also be a header that was wiped.
    fn end_at_record(&mut self) -> io::Result<ScanState> {
        match self.tar.at_header() {
            Ok(true) => self.warn("members that follow a lone record of zeros were ignored"),
            Err(error) if !self.content().at_gap() => return Err(error),
            _ => {}
        }
        Ok(ScanState::End)
    }

    /// Old programs left out the records of zeros. We never do, so there it shows a cut.
    fn end_without_record(&mut self) -> Result<ScanState> {
        if self.position() == 0 {
            bail!(NO_TAR);
        }
        if self.tar.last_was_ours() {
            bail!(BadTar::CutShort);
        }
        if self.tar.input.peek_record()?.iter().any(|&byte| byte != 0) {
            self.warn("bytes after the last member were ignored");
        }
        Ok(ScanState::End)
    }

    /// What follows the tar's end must still pass its checks.
    fn drain(&mut self) -> io::Result<()> {
        while let Err(error) = io::copy(&mut self.tar.input, &mut io::sink()) {
            if !self.content().at_gap() {
                return Err(error);
            }
            self.pass_gap()?;
        }
        Ok(())
    }

    fn pass_gap(&mut self) -> io::Result<()> {
        self.tar.input.discard_held();
        if self.content().gap_is_open() {
            self.origin = None;
        }
        self.tar.input.inner.pass_gap()
    }

    fn content(&self) -> &WithGaps<'a, R> {
        &self.tar.input.inner
    }

    fn position(&self) -> u64 {
        self.content().position() - self.tar.input.held_len() as u64
    }

    fn report(&self, message: impl Display) {
        self.console.fail(self.name, message);
    }

    fn warn(&self, message: &str) {
        self.console.warn(self.name, message);
    }
}

/// Whether the archive is at fault, as opposed to the system or a limit.
fn is_damage(error: &io::Error) -> bool {
    let from_decoder = error.get_ref().and_then(|inner| inner.downcast_ref());
    BadTar::within(error).is_some() || from_decoder.is_some_and(Error::is_damage)
}

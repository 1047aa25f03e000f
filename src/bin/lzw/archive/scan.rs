//! Reads a compressed tar from start to end, without an index, and goes on past damage.
//!
//! A member may itself be a tar, so a record that looks like a header proves nothing. A header counts
//! only where the member before it ends, or where a frame of one of our own archives starts.

use std::fmt::Display;
use std::io::{self, BufRead, Read};

use anyhow::{Result, bail, ensure};
use lzw::{DecodeOptions, Decoder, Error};

use super::gaps::WithGaps;
use super::open::OpenArchive;
use super::tar::entry::{Entry, Unreadable};
use super::tar::header::{is_header, is_ours};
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
const MORE_MEMBERS: &str = "more follows the tar's end, as when archives are joined or a header is wiped; tar --ignore-zeros reads on";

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
    decoder.expect_end(u64::MAX);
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
        name,
        console,
    };
    let result = scan.visit_all(visit);
    for warning in scan.content().decoder.warnings() {
        console.warn(name, warning);
    }
    result
}

struct Scan<'a, R: Read> {
    tar: Reader<WithGaps<'a, R>>,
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
            Ok(Next::EndRecord) => return self.check_after_end(is_first),
            Ok(Next::EndOfData) => return self.end_without_record(),
            Err(_) if self.content().at_gap() => return Ok(ScanState::Lost),
            Err(error) => error,
        };
        match BadTar::within(&error) {
            Some(BadTar::Malformed(_)) if is_first && self.position() == RECORD as u64 => {
                bail!(NO_TAR)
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
        let error = Unreadable(error);
        if error.is_damage() {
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

    fn find_next_member(&mut self) -> io::Result<ScanState> {
        let start = self.position();
        let state = self.pass_to_own_frame()?;
        let end = self.position();
        if end > start {
            self.report(format_args!(
                "any members in bytes {start} to {end} of the tar data are lost"
            ));
        }
        Ok(state)
    }

    /// In another program's tar a frame may start anywhere, so there this reads on to the end.
    fn pass_to_own_frame(&mut self) -> io::Result<ScanState> {
        loop {
            self.tar.input.discard_held();
            if !self.tar.input.inner.pass_to_frame()? {
                return Ok(ScanState::End);
            }
            let is_own_header = |record: &[u8]| is_header(record) && is_ours(record);
            match self.tar.input.peek_record().map(is_own_header) {
                Ok(true) if self.tar.is_ours() => return Ok(ScanState::BetweenMembers),
                Err(error) if !self.content().at_gap() => return Err(error),
                _ => {}
            }
        }
    }

    /// A record of zeros is the end, or else a header that was wiped. Old programs left rubbish after
    /// the second such record, and that does no harm.
    fn check_after_end(&mut self, is_first: bool) -> Result<ScanState> {
        let second = self.position();
        loop {
            let is_second = self.position() == second;
            let record = match self.tar.input.peek_record() {
                Ok([]) => return Ok(ScanState::End),
                Ok(record) => record,
                Err(error) => {
                    return if self.content().at_gap() {
                        Ok(ScanState::Lost)
                    } else {
                        Err(error.into())
                    };
                }
            };
            if record.iter().any(|&byte| byte != 0) {
                // A tar without members is all zeros. A disk image only starts with them.
                ensure!(!is_first, NO_TAR);
                let is_wiped = is_second && record.len() == RECORD;
                ensure!(!is_wiped && !is_header(record), MORE_MEMBERS);
            }
            self.tar.input.discard_held();
        }
    }

    /// Old programs left out the records of zeros. We never do, so there it shows a cut.
    fn end_without_record(&mut self) -> Result<ScanState> {
        ensure!(self.position() > 0, NO_TAR);
        ensure!(!self.tar.is_ours(), BadTar::CutShort);
        if self.tar.input.peek_record()?.iter().any(|&byte| byte != 0) {
            let message = "bytes after the last member were ignored";
            self.console.warn(self.name, message);
        }
        Ok(ScanState::End)
    }

    fn pass_gap(&mut self) -> io::Result<()> {
        self.tar.input.discard_held();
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
}

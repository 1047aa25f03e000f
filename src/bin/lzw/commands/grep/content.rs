//! What grep is to read of a file: its content under every layer of compression, or else an error.
//!
//! Compressed bytes never match, so to search them as they are would say "no match" of data that nobody
//! has looked at.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use lzw::{DecodeOptions, Decoder, Header};

use crate::convert::is_named_as_compressed;
use crate::files::failure::{RECOVER, with_advice};
use crate::files::magic::{TAIL_LEN, ends_as_lzw, file_ends_as_lzw, starts_as_ours};

/// More than anybody makes by mistake. Data can be made to decode to itself.
const MOST_LAYERS: usize = 8;
const FRONT_LEN: usize = 512;
/// Enough for any magic number.
const MAGIC_LEN: usize = 16;
const COPY_BUFFER: usize = 128 << 10;

/// The first bytes of some data.
pub(super) struct Front(Vec<u8>);

impl Front {
    /// Waits for no more than a line, which grep may have to answer at once.
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut front = Vec::new();
        let mut piece = [0; FRONT_LEN];
        while front.len() < MAGIC_LEN && !front.contains(&b'\n') {
            match input.read(&mut piece) {
                Ok(0) => break,
                Ok(count) => front.extend_from_slice(&piece[..count]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Self(front))
    }

    /// Whether grep can read `file`, which starts so, as it is. It leaves the file where it was.
    pub fn is_of_plain_file(&self, mut file: &File, path: &Path) -> io::Result<bool> {
        if self.is_text() {
            return Ok(true);
        }
        if starts_as_ours(&self.0) || self.refuse_undecodable(path).is_err() {
            return Ok(false);
        }
        let is_damaged = file_ends_as_lzw(file)?;
        file.seek(SeekFrom::Start(self.0.len() as u64))?;
        Ok(!is_damaged)
    }

    /// Whether it has no control characters but those of text. Compressed data has them in its header.
    fn is_text(&self) -> bool {
        let is_control = |byte: &u8| *byte < b' ' && !b"\x07\x08\t\n\x0B\x0C\r\x1B".contains(byte);
        !self.0.iter().any(is_control) && !starts_as_ours(&self.0)
    }

    /// Whether it takes a window of long-range matches to decode, which may be large.
    pub fn has_window(&self) -> bool {
        Header::parse(&self.0).is_ok_and(|header| header.window.is_some())
    }

    fn refuse_undecodable(&self, name: &Path) -> Result<()> {
        if self.is_text() {
            return Ok(());
        }
        if let Some(format) = lzw::other_compression(&self.0) {
            bail!("it holds {format}, which lzw does not decode, so it was not searched");
        }
        ensure!(
            !is_named_as_compressed(name),
            "it is named as compressed data, but is damaged or in a format that --grep does not \
             decode, so it was not searched"
        );
        Ok(())
    }

    fn before<'a>(self, rest: impl BufRead + 'a) -> impl BufRead + 'a {
        Cursor::new(self.0).chain(rest)
    }
}

pub(super) struct Content<'a> {
    bytes: Box<dyn BufRead + 'a>,
    is_text: bool,
}

impl<'a> Content<'a> {
    /// `front` is what has been read of `input`, the file at `path`.
    pub fn open(
        mut front: Front,
        input: impl Read + 'a,
        path: &Path,
        options: &DecodeOptions,
    ) -> Result<Self> {
        let mut rest: Box<dyn BufRead> = Box::new(BufReader::with_capacity(COPY_BUFFER, input));
        let mut name = PathBuf::from(path);
        let mut layers = 0;
        while starts_as_ours(&front.0) {
            layers += 1;
            ensure!(
                layers <= MOST_LAYERS,
                "it is compressed more than {MOST_LAYERS} times over, so it was not searched"
            );
            rest = Box::new(Decoder::new(front.before(rest), options).map_err(with_advice)?);
            front = Front::read(&mut rest).map_err(explained)?;
            name.set_extension("");
        }

        front.refuse_undecodable(&name)?;
        let is_text = front.is_text();
        let bytes = Box::new(front.before(rest));
        Ok(Self { bytes, is_text })
    }

    /// Writes all of it, or as much as `grep` takes: it closes its input once it has its answer.
    pub fn feed(mut self, grep: &mut impl Write) -> Result<()> {
        let mut tail = Vec::new();
        while let chunk @ [_, ..] = self.bytes.fill_buf().map_err(explained)? {
            if grep.write_all(chunk).is_err() {
                return Ok(());
            }
            let len = chunk.len();
            tail.extend_from_slice(&chunk[len.saturating_sub(TAIL_LEN)..]);
            tail.drain(..tail.len().saturating_sub(TAIL_LEN));
            self.bytes.consume(len);
        }
        ensure!(
            self.is_text || !ends_as_lzw(&tail),
            "it ends as a .lzw file but does not start as one, so it was not decoded ({RECOVER})"
        );
        Ok(())
    }
}

fn explained(error: io::Error) -> anyhow::Error {
    match lzw::Error::from(error) {
        error if error.is_damage() => anyhow!("{error} ({RECOVER})"),
        error => with_advice(error),
    }
}

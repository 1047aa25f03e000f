//! Reads gzip data, which data providers do serve under `.Z` names.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

use super::chunks::Chunks;
use super::feed::Feed;
use super::input::AnyInput;
use crate::error::{Error, Result};
use crate::memory::Bytes;

pub(crate) const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];
const STEP: usize = 128 << 10;

/// Hands flate2 the bytes `at_hand`, and returns how many that is.
///
/// It gives up the output that it holds only when it is offered input. So the last byte is kept for
/// a call of its own, and cannot yield more than that call has room for.
fn refill(feed: &mut Feed, at_hand: &[u8]) -> usize {
    let offered = match at_hand {
        [front @ .., _] if !front.is_empty() => front,
        _ => at_hand,
    };
    feed.bytes.clear();
    feed.bytes.extend(offered);
    feed.is_closed = at_hand.is_empty();
    offered.len()
}

/// Whether another member follows. Like gzip, it passes the zeros with which tapes and transfers pad.
fn finds_member(input: &mut AnyInput) -> Result<bool> {
    if input.pass_zeros()? {
        return Ok(false);
    }
    match input.peek(GZIP_MAGIC.len())? {
        front if front.starts_with(&GZIP_MAGIC) => Ok(true),
        front if GZIP_MAGIC.starts_with(front) => Err(input.unexpected_end()),
        _ => Err(Error::corrupt(
            input.offset(),
            "bytes that are not gzip follow the gzip data",
        )),
    }
}

/// Decodes each member in turn.
#[derive(Default)]
pub(crate) struct GzipReader {
    member: Option<GzDecoder<Feed>>,
    output: Bytes,
    /// Whether the data ends with the first member.
    stops_at_first_end: bool,
}

impl Chunks for GzipReader {
    fn advance(&mut self, input: &mut AnyInput) -> Result<bool> {
        self.output.clear();
        if self.member.is_none() && !finds_member(input)? {
            return Ok(false);
        }

        let member = self
            .member
            .get_or_insert_with(|| GzDecoder::new(Feed::default()));
        let offered = refill(member.get_mut(), input.peek(1)?);
        let result = member.read(self.output.room(STEP)?);
        input.consume(offered - member.get_ref().bytes.len());
        match result {
            Ok(0) if self.stops_at_first_end => return Ok(false),
            Ok(0) => self.member = None,
            Ok(count) => self.output.advance(count),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(input.unexpected_end());
            }
            Err(_) => {
                return Err(Error::corrupt(
                    input.offset(),
                    "the gzip data is damaged at or before this place",
                ));
            }
        }
        Ok(true)
    }

    fn chunk(&self) -> &[u8] {
        &self.output
    }

    fn stop_at_first_end(&mut self) {
        self.stops_at_first_end = true;
    }
}

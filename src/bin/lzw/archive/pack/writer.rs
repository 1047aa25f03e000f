//! Lays members out in frames, and ends the archive with its index.

use std::io::{self, Read, Write};

use anyhow::{Context, Result, ensure};
use lzw::{Encoder, Format, Options};

use crate::archive::index::{Frame, Index, MemberCursor};
use crate::archive::tar::entry::{Entry, write_zeros};
use crate::archive::tar::input::padding;
use crate::archive::tar::writer::{END, headers};

const FRAMES_MISCOUNTED: &str = "the index would not match the frames, which is a bug in lzw";

/// With `--long`, a frame holds this many windows. No match reaches into the frame before, and
/// one member is extracted by decoding its frame from the start.
const WINDOWS_A_FRAME: u64 = 8;

/// Writes `.lzw` with frames and an index, or `.Z`, which has neither.
pub(super) struct ArchiveWriter<W: Write> {
    encoder: Encoder<W>,
    has_frames: bool,
    /// The most tar data in a frame that members share.
    shared_frame: u64,
    /// A member with more data has a frame to itself.
    shared_member: u64,
    /// The tar data in the open frame, and the number of its members.
    open_len: u64,
    open_members: usize,
    /// The numbers of members in frames that have ended, but whose lengths are not known yet.
    ended: Vec<usize>,
    /// How many bytes the encoder had written at the last frame whose length is known.
    encoded: u64,
    index: Index,
}

impl<W: Write> ArchiveWriter<W> {
    pub fn new(out: W, options: &Options, is_solid: bool) -> Result<Self> {
        let mut encoder = Encoder::new(out, options)?;
        let has_frames = options.get_format() == Format::Lzw;
        let index = if has_frames {
            Index::begin(encoder.get_mut())?
        } else {
            Index::default()
        };

        let block_size = encoder.block_size() as u64;
        let (shared_frame, shared_member) = match options.get_long() {
            _ if !is_solid => (0, 0),
            // So one member is quick to extract, and damage stays within one block. A member of
            // over 1 MiB gains next to nothing from its neighbours.
            None => (block_size, 1 << 20),
            Some(window) => {
                let frame = (WINDOWS_A_FRAME * window).max(block_size);
                (frame, frame)
            }
        };
        Ok(Self {
            encoder,
            has_frames,
            shared_frame,
            shared_member,
            open_len: 0,
            open_members: 0,
            ended: Vec::new(),
            encoded: 0,
            index,
        })
    }

    pub fn has_frames(&self) -> bool {
        self.has_frames
    }

    pub fn member_count(&self) -> usize {
        self.index.member_count()
    }

    /// Adds a member. `write_data` must write exactly `entry.stored` bytes.
    pub fn add<T>(
        &mut self,
        entry: &Entry,
        write_data: impl FnOnce(&mut Encoder<W>) -> Result<T>,
    ) -> Result<T> {
        let headers = headers(entry);
        let len = headers.len() as u64 + entry.stored + padding(entry.stored);
        // The size of a sparse member says nothing of its share of a frame.
        let stands_alone = entry.stored > self.shared_member || entry.extents.is_some();
        if stands_alone || self.open_len + len > self.shared_frame {
            self.end_open_frame()?;
        }

        self.encoder.write_all(&headers)?;
        let result = write_data(&mut self.encoder)?;
        write_zeros(&mut self.encoder, padding(entry.stored))?;
        self.index.add_member(&entry.member)?;
        self.open_members += 1;
        self.open_len += len;

        if stands_alone {
            self.end_open_frame()?;
        }
        Ok(result)
    }

    /// Adds a frame of another archive as it is. Its bytes are the next in `from`.
    pub fn copy_frame(
        &mut self,
        from: impl Read,
        frame: &Frame,
        members: &mut MemberCursor,
    ) -> Result<()> {
        let len = frame.len();
        self.end_open_frame()?;
        self.wait_for_frames()?;
        let copied = io::copy(&mut from.take(len), self.encoder.get_mut());
        let copied = copied.context("cannot copy its members")?;
        ensure!(copied == len, "it shrank while it was copied");
        for number in frame.members.clone() {
            self.index.add_member(members.get(number))?;
        }
        self.index.add_frame(len, frame.members.len());
        Ok(())
    }

    /// Writes the tar's end, which has a frame of its own for `add` to leave out, and the index.
    pub fn finish(mut self) -> Result<Index> {
        self.end_open_frame()?;
        self.encoder.write_all(&END)?;
        if !self.has_frames {
            self.encoder.finish()?;
            return Ok(self.index);
        }
        self.end_frame()?;
        self.wait_for_frames()?;
        let mut out = self.encoder.finish()?;
        self.index.write(&mut out)?;
        Ok(self.index)
    }

    fn end_open_frame(&mut self) -> Result<()> {
        if self.has_frames && self.open_members > 0 {
            self.end_frame()?;
        }
        Ok(())
    }

    fn end_frame(&mut self) -> Result<()> {
        self.encoder.end_frame()?;
        self.ended.push(self.open_members);
        self.open_members = 0;
        self.open_len = 0;
        Ok(())
    }

    /// Waits until the frames that have ended are written, and enters them in the index.
    fn wait_for_frames(&mut self) -> Result<()> {
        if self.ended.is_empty() {
            return Ok(());
        }
        self.encoder.flush()?;
        let ends = self.encoder.take_frame_ends();
        ensure!(ends.len() == self.ended.len(), FRAMES_MISCOUNTED);
        for (end, count) in ends.into_iter().zip(self.ended.drain(..)) {
            let len = end.checked_sub(self.encoded).context(FRAMES_MISCOUNTED)?;
            self.index.add_frame(len, count);
            self.encoded = end;
        }
        Ok(())
    }
}

//! Fetches what the index lacks of a member, such as its mode, from the tar headers in its frame.

use std::fs::File;

use lzw::DecodeOptions;

use super::frames::FrameReader;
use super::index::Frame;
use super::member::Member;
use super::tar::entry::Entry;

/// It decodes a frame only as far as the last header that is asked for, so a large file costs one block.
pub(crate) struct HeaderReader<'a> {
    archive: &'a File,
    options: &'a DecodeOptions,
    /// `None` once the frame at hand has failed.
    frame: Option<FrameReader<&'a File>>,
    /// The tar data that has been read, for `--max-output`.
    decoded: u64,
}

impl<'a> HeaderReader<'a> {
    pub fn new(archive: &'a File, options: &'a DecodeOptions) -> Self {
        Self {
            archive,
            options,
            frame: None,
            decoded: 0,
        }
    }

    pub fn start(&mut self, frame: &Frame) {
        let allowed = self.options.get_max_output().saturating_sub(self.decoded);
        // More threads would decode blocks that are not needed.
        let options = self.options.clone().threads(1).max_output(allowed);
        self.frame = FrameReader::open(self.archive, frame.bytes.clone(), &options).ok();
    }

    /// The headers of the frame's next member, unless damage or a limit is in the way.
    pub fn next(&mut self, expected: &Member) -> Option<Entry> {
        let mut frame = self.frame.take()?;
        let before = frame.decoded();
        let entry = frame.read_headers(expected).ok();
        self.decoded += frame.decoded() - before;
        self.frame = entry.is_some().then_some(frame);
        entry
    }
}

//! What the headers of a compressed file say, without decoding it.

use std::io::{self, BufRead, Read, Seek};

use super::detect::{FileFormat, detect};
use super::input::{AnyInput, Input};
use super::lzw::filtered::{LISTED_LEN, LONGEST_PART_HEADER, read_layout, read_part_header};
use super::lzw::header::{BlockHeader, BlockMethod, FrameHeader, LONGEST_RECORD, Record};
use super::lzw::records::Records;
use super::z_and_raw::header::read_unix_header;
use crate::error::{Result, Warning};
use crate::options::{Coding, Filter, WhenFull};

/// How a block of `.lzw` is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockKind {
    /// As it is, since it would not shrink.
    Stored,
    /// With Huffman codes for single bytes.
    Huffman,
    /// With a dictionary of strings.
    Lzw(Coding),
}

impl BlockKind {
    pub(crate) fn of(method: BlockMethod) -> Self {
        match method {
            BlockMethod::Stored => Self::Stored,
            BlockMethod::Huffman | BlockMethod::Streams => Self::Huffman,
            BlockMethod::Plain => Self::Lzw(Coding::Plain),
            BlockMethod::Phased => Self::Lzw(Coding::Phased),
            BlockMethod::Modelled => Self::Lzw(Coding::Modelled),
            BlockMethod::Extended => Self::Lzw(Coding::Extended),
            BlockMethod::ModelledExtended => Self::Lzw(Coding::ModelledExtended),
        }
    }
}

/// The format of a file and the settings that it was written with. A field is `None` where the
/// file does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The format, by its magic number.
    pub format: FileFormat,
    /// The kind of block that the `.lzw` encoder was asked for. Single blocks may differ.
    pub kind: Option<BlockKind>,
    /// The width at which codes start.
    pub code_width: Option<u8>,
    /// The width at which the table is full.
    pub max_code_width: Option<u8>,
    /// What the `.lzw` encoder did with a full table.
    pub when_full: Option<WhenFull>,
    /// The most content in a block of `.lzw`.
    pub block_size: Option<usize>,
    /// How far back the matches of `.lzw` may reach, if it was written with [`Options::long`](crate::Options::long).
    pub window: Option<u64>,
    /// Whether `.Z` data may clear its table, as all but the oldest does.
    pub block_mode: Option<bool>,
}

impl Header {
    /// Parses the first bytes of a file.
    ///
    /// [`Error::UnexpectedEnd`](crate::Error) means that it takes more bytes to tell; 32 are
    /// always enough. Data in no format of ours gives [`Error::UnknownFormat`](crate::Error).
    ///
    /// ```
    /// let header = lzw::Header::parse(b"\x1F\x9D\x90")?;
    /// assert_eq!(header.format, lzw::FileFormat::Z);
    /// assert_eq!(header.max_code_width, Some(16));
    /// # Ok::<(), lzw::Error>(())
    /// ```
    pub fn parse(front: &[u8]) -> Result<Self> {
        let mut input = Input::new(front);
        match detect(&mut input)? {
            FileFormat::Lzw => Ok(match Record::parse(input.peek(LONGEST_RECORD)?, 0)? {
                Record::Frame(frame) => Self::of_frame(frame),
                _ => Self::bare(FileFormat::Lzw),
            }),
            FileFormat::Z => Self::read_unix(&mut input, &mut Vec::new()),
            FileFormat::Gzip => Ok(Self::bare(FileFormat::Gzip)),
        }
    }

    fn bare(format: FileFormat) -> Self {
        Self {
            format,
            kind: None,
            code_width: None,
            max_code_width: None,
            when_full: None,
            block_size: None,
            window: None,
            block_mode: None,
        }
    }

    fn of_frame(frame: FrameHeader) -> Self {
        let parameters = frame.parameters;
        let kind = BlockKind::of(parameters.method);
        let has_table = matches!(kind, BlockKind::Lzw(_));
        Self {
            kind: Some(kind),
            code_width: has_table.then_some(parameters.min_width),
            max_code_width: has_table.then_some(parameters.max_width),
            when_full: has_table.then_some(parameters.when_full),
            block_size: Some(frame.block_size as usize),
            window: (frame.window > 0).then_some(frame.window.into()),
            ..Self::bare(FileFormat::Lzw)
        }
    }

    fn read_unix(input: &mut AnyInput, warnings: &mut Vec<Warning>) -> Result<Self> {
        let dialect = read_unix_header(input, warnings)?;
        Ok(Self {
            code_width: Some(dialect.space.min_width as u8),
            max_code_width: Some(dialect.space.max_width as u8),
            block_mode: Some(dialect.clear_code().is_some()),
            ..Self::bare(FileFormat::Z)
        })
    }
}

/// A summary of a whole file, from its headers. They are verified; the content is not.
///
/// ```
/// let packed = lzw::compress(&[7; 5000], &lzw::Options::new().block_size(2048))?;
/// let info = lzw::Info::read(&packed[..])?;
/// assert_eq!(info.size, Some(5000));
/// assert_eq!(info.blocks.iter().map(|(_, count)| count).sum::<u64>(), 3);
/// # Ok::<(), lzw::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The format and its settings; in `.lzw`, those of the first frame.
    pub header: Header,
    /// The length of the file.
    pub compressed_size: u64,
    /// The length of the content, which only `.lzw` records in full.
    pub size: Option<u64>,
    /// The number of `.lzw` frames.
    pub frames: u64,
    /// The number of [skippable frames](crate::skippable).
    pub skippable_frames: u64,
    /// The number of `.lzw` blocks of each kind that occurs. A filtered block has parts, and counts
    /// as the strongest kind among them.
    pub blocks: Vec<(BlockKind, u64)>,
    /// How many bytes of the content have each filter that occurs.
    pub filters: Vec<(Filter, u64)>,
    /// What is odd about the headers.
    pub warnings: Vec<Warning>,
}

impl Info {
    /// Reads all of `reader`.
    pub fn read(reader: impl Read) -> Result<Self> {
        let mut input = Input::new(reader);
        let mut info = Self::read_headers(&mut input, Input::pass)?;
        info.compressed_size = input.offset() + io::copy(&mut input, &mut io::sink())?;
        Ok(info)
    }

    /// Like [`Self::read`], but seeks from header to header. The data starts where `reader` stands.
    pub fn read_seekable(mut reader: impl Read + Seek) -> Result<Self> {
        let start = reader.stream_position()?;
        let mut info = Self::read_headers(&mut Input::new(&mut reader), Input::hop)?;
        info.compressed_size = reader.seek(io::SeekFrom::End(0))?.saturating_sub(start);
        Ok(info)
    }

    fn read_headers<R: Read>(
        input: &mut Input<R>,
        pass_payload: impl Fn(&mut Input<R>, u64) -> Result<()>,
    ) -> Result<Self> {
        let format = detect(input)?;
        let mut info = Self {
            header: Header::bare(format),
            compressed_size: 0,
            size: None,
            frames: 0,
            skippable_frames: 0,
            blocks: Vec::new(),
            filters: Vec::new(),
            warnings: Vec::new(),
        };
        match format {
            FileFormat::Lzw => {
                let mut records = Records::default();
                while let Some(record) = records.next(input)? {
                    info.count(record);
                    if let Record::Block(block) = record {
                        let end = input.offset() + u64::from(block.packed_size);
                        let mut method = block.parameters.method;
                        if block.parameters.filtered && info.count_filters(&block, input)? {
                            method = strongest_part(method, end, input, &pass_payload)?;
                        }
                        add(&mut info.blocks, BlockKind::of(method), 1);
                        pass_payload(input, end - input.offset())?;
                    }
                }
                info.size = Some(records.content_size);
            }
            FileFormat::Z => info.header = Header::read_unix(input, &mut info.warnings)?,
            FileFormat::Gzip => {}
        }
        Ok(info)
    }

    /// Consumes the list at the start of the block's payload, and returns whether it is sound. A
    /// damaged one is left for decoding to find.
    fn count_filters(&mut self, block: &BlockHeader, input: &mut AnyInput) -> Result<bool> {
        let len = LISTED_LEN.min(block.packed_size as usize);
        let front = input.peek(len)?;
        let mut rest = &front[..len.min(front.len())];
        let before = rest.len();
        let Some(segments) = read_layout(&mut rest, block) else {
            return Ok(false);
        };
        let listed = before - rest.len();
        input.consume(listed);
        for segment in segments {
            if let Some(filter) = segment.transform.as_filter() {
                add(&mut self.filters, filter, segment.range.len() as u64);
            }
        }
        Ok(true)
    }

    fn count(&mut self, record: Record) {
        match record {
            Record::Frame(frame) => {
                if self.frames == 0 {
                    self.header = Header::of_frame(frame);
                }
                self.frames += 1;
            }
            Record::Skippable { .. } => self.skippable_frames += 1,
            Record::Block(_) | Record::End { .. } => {}
        }
    }
}

/// Passes parts of a filtered block, which ends at offset `end`, until the strongest method among
/// them is known. None is stronger than the block's `own`.
fn strongest_part<R: Read>(
    own: BlockMethod,
    end: u64,
    input: &mut Input<R>,
    pass: impl Fn(&mut Input<R>, u64) -> Result<()>,
) -> Result<BlockMethod> {
    let mut strongest = BlockMethod::Stored;
    while input.offset() < end {
        let left = end - input.offset();
        let front = input.peek(LONGEST_PART_HEADER)?;
        let mut rest = front;
        let Some((method, len)) = read_part_header(&mut rest).filter(|&(method, _)| method != own)
        else {
            return Ok(own);
        };
        if strongest == BlockMethod::Stored || method == BlockMethod::Extended {
            strongest = method;
        }
        let part_len = (front.len() - rest.len() + len) as u64;
        pass(input, part_len.min(left))?;
    }
    Ok(strongest)
}

fn add<K: PartialEq>(counts: &mut Vec<(K, u64)>, key: K, amount: u64) {
    match counts.iter_mut().find(|(seen, _)| *seen == key) {
        Some((_, count)) => *count += amount,
        None => counts.push((key, amount)),
    }
}

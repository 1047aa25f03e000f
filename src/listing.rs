//! Lists the codes of textbook LZW one by one, apart from the fast decoder.

use std::io::{self, Read};

use crate::codec::lzw::explainer::{Code, Explainer};
use crate::codec::lzw::output::Output;
use crate::codec::lzw::packing::Unpacker;
use crate::error::{Error, Result, Warning, require_memory};
use crate::format::detect::{FileFormat, detect};
use crate::format::info::BlockKind;
use crate::format::input::{AnyInput, Input};
use crate::format::lzw::block_decoder::{BlockDecoder, Needs, PAYLOAD_FRONT};
use crate::format::lzw::filtered::{read_layout, read_part_header};
use crate::format::lzw::header::{BlockHeader, BlockMethod, LONGEST_RECORD, Parameters, Record};
use crate::format::lzw::records::Records;
use crate::format::lzw::settings::FrameSettings;
use crate::format::lzw::textbook::TextbookEncoder;
use crate::format::settings;
use crate::format::z_and_raw::header::{raw_dialect, read_unix_header};
use crate::format::z_and_raw::reader::CodeReader;
use crate::options::{DecodeOptions, Format, Options};

/// What [`list_codes`] has come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listed {
    /// The next code.
    Code(Code),
    /// A block of `.lzw`, or a part of a filtered one. Its codes follow, from an empty table, if they
    /// are plain or phased, or if it is a whole block that is stored in place of such codes.
    #[non_exhaustive]
    Block {
        /// Where its payload starts in the input, in bytes.
        offset: u64,
        /// How it is coded.
        kind: BlockKind,
        /// Whether it is a part of a filtered block, so that its strings are of filtered bytes.
        is_filtered: bool,
    },
}

/// Shows `visit` each code of `.Z`, of the plain and phased blocks of `.lzw`, or of the raw stream
/// that [`DecodeOptions::format`] names. Returns what is odd about the data.
///
/// Damage is an error once the codes before it are shown, and so is an error from `visit`. gzip data
/// has no such codes, and gives [`Error::InvalidOptions`].
///
/// ```
/// use lzw::{DecodeOptions, Format, Listed, Options};
///
/// let packed = lzw::compress(b"abababa", &Options::new().format(Format::Z))?;
/// let mut codes = Vec::new();
/// lzw::list_codes(&packed[..], &DecodeOptions::new(), |listed| {
///     if let Listed::Code(code) = listed {
///         codes.push(format!("{} {}", code.value, code.string.front().escape_ascii()));
///     }
///     Ok(())
/// })?;
/// assert_eq!(codes, ["97 a", "98 b", "257 ab", "259 aba"]);
/// # Ok::<(), lzw::Error>(())
/// ```
pub fn list_codes(
    reader: impl Read,
    options: &DecodeOptions,
    mut visit: impl FnMut(Listed) -> io::Result<()>,
) -> Result<Vec<Warning>> {
    let mut lister = Lister {
        options: options.clone().threads(1),
        explainer: Explainer::default(),
        textbook: None,
        visit: &mut visit,
    };
    lister.list(&mut Input::new(reader))
}

struct Lister<'a> {
    options: DecodeOptions,
    explainer: Explainer,
    /// Those of the frame, if it asks for plain or phased codes.
    textbook: Option<Parameters>,
    visit: &'a mut dyn FnMut(Listed) -> io::Result<()>,
}

impl Lister<'_> {
    fn list(&mut self, input: &mut AnyInput) -> Result<Vec<Warning>> {
        let mut warnings = Vec::new();
        let dialect = match self.options.format {
            Format::Lzw | Format::Z => match detect(input)? {
                FileFormat::Lzw => return self.list_blocks(input).map(|()| warnings),
                FileFormat::Z => read_unix_header(input, &mut warnings)?,
                FileFormat::Gzip => return Err(Error::invalid("gzip data has no LZW codes")),
            },
            raw => raw_dialect(input, raw)?,
        };
        let mut reader = CodeReader::new(dialect, input.offset(), &self.options)?;
        while let Some((space, code)) = reader.next_code(input)?
            && let Some(code) = self.explainer.explain(space, code)?
        {
            (self.visit)(Listed::Code(code))?;
        }
        Ok(warnings)
    }

    fn list_blocks(&mut self, input: &mut AnyInput) -> Result<()> {
        let mut records = Records::default();
        while let Some(record) = records.next(input)? {
            let block = match record {
                Record::Block(block) => block,
                Record::Frame(frame) => {
                    self.textbook =
                        Some(frame.parameters).filter(|asked| asked.method.has_packed_codes());
                    continue;
                }
                Record::End { .. } | Record::Skippable { .. } => continue,
            };
            self.check_memory(&block, input.peek(PAYLOAD_FRONT)?)?;
            let offset = input.offset();
            let len = block.packed_size as usize;
            let at_hand = input.peek(len)?;
            let payload = &at_hand[..len.min(at_hand.len())];
            self.list_block(&block, payload, offset)?;
            let is_listed = self.textbook.is_some() || block.parameters.method.has_packed_codes();
            if payload.len() == len && is_listed {
                // The decoder names the fault that stopped the list, or one that no code shows.
                let at = offset - LONGEST_RECORD as u64;
                BlockDecoder::default().decode(&block, payload, at, &mut Output::default())?;
            }
            input.pass(len as u64)?;
        }
        Ok(())
    }

    fn check_memory(&self, block: &BlockHeader, payload_front: &[u8]) -> Result<()> {
        let limit = self.options.memory_limit;
        // A code takes more than a byte.
        let table = Explainer::memory(&block.parameters.space(), block.packed_size.into());
        require_memory(
            table + Needs::of(block, payload_front, 0, limit)?.total(),
            limit,
        )
    }

    /// Lists the `payload` at `offset` of the input, as far as it is sound.
    fn list_block(&mut self, block: &BlockHeader, payload: &[u8], offset: u64) -> Result<()> {
        if !block.parameters.filtered {
            return self.list_part(block.parameters, payload, offset).map(drop);
        }
        let mut rest = payload;
        let mut is_sound = read_layout(&mut rest, block).is_some();
        while is_sound && let Some((method, len)) = read_part_header(&mut rest) {
            let part_offset = offset + (payload.len() - rest.len()) as u64;
            let (part, after) = rest.split_at(len.min(rest.len()));
            let parameters = Parameters {
                method,
                ..block.parameters
            };
            is_sound = self.list_part(parameters, part, part_offset)?;
            rest = after;
        }
        Ok(())
    }

    /// Returns false if it stops at a fault.
    fn list_part(&mut self, parameters: Parameters, payload: &[u8], offset: u64) -> Result<bool> {
        (self.visit)(Listed::Block {
            offset,
            kind: BlockKind::of(parameters.method),
            is_filtered: parameters.filtered,
        })?;
        match self.textbook {
            _ if parameters.method.has_packed_codes() => {
                self.list_packed(parameters, payload, Some(offset))
            }
            Some(asked) if parameters.is_stored() && !parameters.filtered => {
                self.list_packed(asked, &self.pack(asked, payload)?, None)
            }
            _ => Ok(true),
        }
    }

    /// The payload that `parameters` give for `content`. No header holds the monitor's threshold, so
    /// it takes the usual one.
    fn pack(&self, parameters: Parameters, content: &[u8]) -> Result<Vec<u8>> {
        let settings = FrameSettings {
            parameters,
            block_size: content.len(),
            policy: settings::policy(&Options::new(), parameters.when_full)?,
            ..FrameSettings::new(&Options::new())?
        };
        // A byte may take a code of 32 bits, which is held twice, and an entry in each table.
        let len = content.len() as u64;
        let tables =
            TextbookEncoder::memory(&settings) + Explainer::memory(&parameters.space(), len);
        require_memory(9 * len + tables, self.options.memory_limit)?;
        let mut payload = Vec::new();
        TextbookEncoder::default().append(content, &settings, &mut payload)?;
        Ok(payload)
    }

    /// Lists the codes in `payload`, which lies at `offset` if it is in the input. Returns false if it
    /// stops at a fault.
    fn list_packed(
        &mut self,
        parameters: Parameters,
        payload: &[u8],
        offset: Option<u64>,
    ) -> Result<bool> {
        let space = parameters.space();
        let is_phased = parameters.method == BlockMethod::Phased;
        let Some(mut unpacker) = Unpacker::new(space, is_phased, payload) else {
            return Ok(false);
        };
        // Phased codes come after the length of their main stream.
        let first_bit = offset.map_or(0, |offset| 8 * offset + if is_phased { 32 } else { 0 });
        while let Some(mut code) = unpacker.next_code()? {
            code.position += first_bit;
            let Some(mut code) = self.explainer.explain(space, code)? else {
                return Ok(false);
            };
            code.is_in_file = offset.is_some();
            (self.visit)(Listed::Code(code))?;
        }
        Ok(true)
    }
}

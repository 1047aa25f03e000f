//! What callers choose.

/// A file or stream format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The native `.lzw` format, with checksums and independent blocks.
    #[default]
    Lzw,
    /// Unix `compress`.
    Z,
    /// The code stream of a GIF image, without its sub-block lengths.
    Gif {
        /// Bits in a symbol, GIF's "minimum code size": 2 to 8, or 1 to 11 for reading.
        symbol_width: u8,
    },
    /// One strip or tile of a TIFF image.
    Tiff,
    /// The data of a PDF `LZWDecode` stream.
    Pdf {
        /// The stream's `EarlyChange` parameter, which is true unless the file says otherwise.
        early_change: bool,
    },
}

/// Which codes `.lzw` uses, and how it turns them into bits.
///
/// The first three hold textbook LZW codes. The extended ones are not LZW, but a relative from the
/// LZFG family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// Textbook codes that grow a bit at a time.
    Plain,
    /// Truncated binary codes, which spend no bits on codes that do not exist yet.
    Phased,
    /// Textbook codes, range coded under an adaptive model.
    Modelled,
    /// Codes that also say how far the text goes on past their string, in Huffman-coded streams.
    /// Levels 1 to 6 use it.
    Extended,
    /// Extended codes, range coded under an adaptive model. The smallest; levels 7 to 9 use it.
    ModelledExtended,
}

impl Coding {
    pub(crate) fn is_extended(self) -> bool {
        matches!(self, Self::Extended | Self::ModelledExtended)
    }
}

/// How `.lzw` compresses a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A table of strings: textbook LZW, unless a coding is given.
    Lzw,
    /// Huffman codes for single bytes.
    Huffman,
}

/// What the encoder does once its table of strings is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// Keeps the table as it is.
    Freeze,
    /// Starts again at once.
    Reset,
    /// Keeps the table until compression worsens by [`Options::monitor_threshold`].
    Monitor,
    /// Gives the oldest codes to new strings. Only for the extended codings, of which
    /// [`Coding::ModelledExtended`] does so by starting again.
    Recycle,
}

/// A reversible step before the coder, which helps it with numbers and programs in `.lzw`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// For each segment of the input, the filter that a sample speaks for, if any.
    Auto,
    /// No filter.
    None,
    /// Codes each byte of records of this size, 2 to 256, apart from the others.
    Planes(u16),
    /// The same for differences between records, of 1 to 256 bytes. A sample says whether they are
    /// taken between bytes or words, in which byte order, and between rows too.
    Delta(u16),
    /// Makes the targets of x86 calls and loads absolute.
    X86,
    /// Makes the targets of ARM64 calls absolute.
    Arm64,
}

/// How to compress. An explicit option overrides the level, whatever the order of the calls.
///
/// Some options [ask for textbook LZW](Self::asks_for_textbook) in place of the level's coding.
///
/// Values are checked on use or by [`Self::check`], where a bad one gives [`Error::InvalidOptions`](crate::Error).
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) format: Format,
    pub(crate) level: Option<u8>,
    pub(crate) method: Option<Method>,
    pub(crate) coding: Option<Coding>,
    pub(crate) code_width: Option<u8>,
    pub(crate) max_code_width: Option<u8>,
    pub(crate) when_full: Option<WhenFull>,
    pub(crate) monitor_threshold: Option<f64>,
    pub(crate) block_size: Option<usize>,
    pub(crate) rsyncable: bool,
    pub(crate) filter: Option<Filter>,
    pub(crate) long: Option<u64>,
    pub(crate) verify: bool,
    pub(crate) threads: usize,
    pub(crate) memory_limit: Option<u64>,
}

impl Options {
    /// The defaults: `.lzw` at level 3, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format to write.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// From 1, the fastest, to 9, the smallest.
    #[must_use]
    pub fn level(mut self, level: u8) -> Self {
        self.level = Some(level);
        self
    }

    /// Uses only this method in `.lzw`. Blocks that would grow are still stored.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = Some(method);
        self
    }

    /// How `.lzw` turns codes into bits.
    #[must_use]
    pub fn coding(mut self, coding: Coding) -> Self {
        self.coding = Some(coding);
        self
    }

    /// The width at which codes start, from 9 to 32 bits.
    #[must_use]
    pub fn code_width(mut self, bits: u8) -> Self {
        self.code_width = Some(bits);
        self
    }

    /// The width at which the table is full: 9 to 32 bits, or 9 to 16 in `.Z`.
    #[must_use]
    pub fn max_code_width(mut self, bits: u8) -> Self {
        self.max_code_width = Some(bits);
        self
    }

    /// What to do with a full table. The default is to recycle extended codes, to monitor textbook
    /// codes in `.lzw` and `.Z`, and else to reset.
    #[must_use]
    pub fn when_full(mut self, policy: WhenFull) -> Self {
        self.when_full = Some(policy);
        self
    }

    /// How many times worse than its mean the cost of a byte may get before
    /// [`WhenFull::Monitor`] resets, from 1 to 100.
    #[must_use]
    pub fn monitor_threshold(mut self, ratio: f64) -> Self {
        self.monitor_threshold = Some(ratio);
        self
    }

    /// The most input that is compressed on its own: 1 KiB (64 KiB in `.Z`) to 256 MiB.
    #[must_use]
    pub fn block_size(mut self, bytes: usize) -> Self {
        self.block_size = Some(bytes);
        self
    }

    /// Ends blocks where the content says, so that a small change to the input changes only a
    /// block or two of the output, and tools such as rsync need not send the rest again.
    ///
    /// Blocks then average about half of [`Self::block_size`]. Only `.lzw` and `.Z` allow it.
    #[must_use]
    pub fn rsyncable(mut self, rsyncable: bool) -> Self {
        self.rsyncable = rsyncable;
        self
    }

    /// The filter for `.lzw`. The default is [`Filter::Auto`] for the extended codings, and
    /// [`Filter::None`] for the others.
    #[must_use]
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = Some(filter);
        self
    }

    /// Finds long-range matches up to `window` bytes back, across the blocks of a `.lzw` frame:
    /// 1 KiB to 2 GiB.
    ///
    /// Encoding and decoding then take that much more memory, a seek decodes from the start of the
    /// frame, and damage to one block can spoil the later ones.
    #[must_use]
    pub fn long(mut self, window: u64) -> Self {
        self.long = Some(window);
        self
    }

    /// Decodes each block before it is written, and compares it with the input. A difference gives
    /// [`Error::VerifyFailed`](crate::Error), and the stream then stays cut short.
    ///
    /// It costs about one decompression, and with [`Self::long`] a second window of memory. The
    /// output does not depend on it.
    #[must_use]
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// The most threads to use; 0 means one for each core. The output does not depend on it.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The most memory for buffers and tables; by default there is no limit. Fewer threads are
    /// used to stay within it. One thread works whatever it needs, so compare the limit with
    /// [`Self::memory_needed`] to know that it is kept. The output does not depend on it.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// Whether these options select textbook LZW, [`Coding::Plain`], whatever the level. Without a
    /// [coding](Self::coding), either width does so, as do [`Method::Lzw`], a policy and a monitor
    /// threshold. [`WhenFull::Recycle`] keeps the extended codings, which have no first width.
    ///
    /// ```
    /// let options = lzw::Options::new().level(9).max_code_width(16);
    /// assert!(options.asks_for_textbook());
    /// assert!(!options.coding(lzw::Coding::Extended).asks_for_textbook());
    /// ```
    pub fn asks_for_textbook(&self) -> bool {
        let has_table_options = self.max_code_width.is_some()
            || self.method == Some(Method::Lzw)
            || self.when_full.is_some()
            || self.monitor_threshold.is_some();
        let recycles = self.when_full == Some(WhenFull::Recycle);
        self.coding.is_none() && (self.code_width.is_some() || has_table_options && !recycles)
    }

    /// The value of [`Self::memory_limit`], which is `u64::MAX` if none is set.
    pub fn get_memory_limit(&self) -> u64 {
        self.memory_limit.unwrap_or(u64::MAX)
    }

    /// The value of [`Self::long`].
    pub fn get_long(&self) -> Option<u64> {
        self.long
    }

    /// The value of [`Self::format`].
    pub fn get_format(&self) -> Format {
        self.format
    }

    /// The value of [`Self::threads`].
    pub fn get_threads(&self) -> usize {
        self.threads
    }
}

/// How to decompress.
#[derive(Clone, Debug)]
pub struct DecodeOptions {
    pub(crate) format: Format,
    pub(crate) threads: usize,
    pub(crate) memory_limit: u64,
    pub(crate) max_output: u64,
    pub(crate) count_bytes_after_end: bool,
}

impl Default for DecodeOptions {
    fn default() -> Self {
        Self {
            format: Format::Lzw,
            threads: 0,
            memory_limit: 3 << 30,
            max_output: u64::MAX,
            count_bytes_after_end: false,
        }
    }
}

impl DecodeOptions {
    /// The defaults: the format by its magic number, all cores, 3 GiB of memory and any amount of output.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names a format that has no magic number: GIF, TIFF or PDF. With any other, the magic number decides.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// The most threads to use; 0 means one for each core.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The most memory for buffers and tables. Fewer threads are used to stay within it; data
    /// that needs more on one thread gives [`Error::MemoryLimit`](crate::Error).
    ///
    /// It includes the window of [`Options::long`]. The default of 3 GiB has room for the largest,
    /// so that all that can be written can be read.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = bytes;
        self
    }

    /// The most bytes to produce. More gives [`Error::OutputLimit`](crate::Error).
    #[must_use]
    pub fn max_output(mut self, bytes: u64) -> Self {
        self.max_output = bytes;
        self
    }

    /// Reads on after the end code of a GIF, TIFF or PDF stream, to the end of the input, and gives
    /// [`Error::Corrupt`](crate::Error) if that is more than padding.
    ///
    /// Set it where the input should hold one stream and nothing else. By default decoding stops at
    /// the end code, as it must on an open socket or inside a larger file.
    /// [`FedDecoder`](crate::FedDecoder) always stops there, and
    /// [`decompress`](crate::decompress) never does.
    #[must_use]
    pub fn count_bytes_after_end(mut self, count: bool) -> Self {
        self.count_bytes_after_end = count;
        self
    }

    /// The value of [`Self::format`].
    pub fn get_format(&self) -> Format {
        self.format
    }

    /// The value of [`Self::threads`].
    pub fn get_threads(&self) -> usize {
        self.threads
    }

    /// The value of [`Self::memory_limit`].
    pub fn get_memory_limit(&self) -> u64 {
        self.memory_limit
    }

    /// The value of [`Self::max_output`].
    pub fn get_max_output(&self) -> u64 {
        self.max_output
    }
}

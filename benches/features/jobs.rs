//! What is timed. `inputs.rs` makes the files. Each program has its default threads.

pub struct Job {
    pub name: &'static str,
    pub peer: &'static str,
    /// A script that runs before each timing.
    pub before: &'static str,
    sides: Sides,
}

enum Sides {
    Scripts([&'static str; 2]),
    /// The name of a call in `library.rs`.
    Library(&'static str),
    /// The name of a function in `calls.py`.
    Python(&'static str),
}

impl Job {
    /// Ours, and the peer's.
    pub fn scripts(&self) -> [String; 2] {
        let sides = ["lzw", self.peer.trim_matches('`')];
        match self.sides {
            Sides::Scripts(scripts) => scripts.map(String::from),
            Sides::Library(call) => sides.map(|side| format!("./library --call {call} {side}")),
            Sides::Python(call) => {
                sides.map(|side| format!("\"$PYTHON\" -P calls.py {call} {side}"))
            }
        }
    }

    const fn after(self, before: &'static str) -> Self {
        Self { before, ..self }
    }
}

const fn job(name: &'static str, peer: &'static str, sides: Sides) -> Job {
    Job {
        name,
        peer,
        before: "rm -f out",
        sides,
    }
}

const fn command(name: &'static str, peer: &'static str, scripts: [&'static str; 2]) -> Job {
    job(name, peer, Sides::Scripts(scripts))
}

const fn library(name: &'static str, call: &'static str) -> Job {
    job(name, "flate2", Sides::Library(call))
}

const fn python(name: &'static str, peer: &'static str, call: &'static str) -> Job {
    job(name, peer, Sides::Python(call))
}

/// Makes `new` anew, with copies of these trees. The old one is moved aside, since to create files is
/// far slower just after many were removed.
macro_rules! fresh {
    ($trees:literal) => {
        concat!(
            "if [ -d new ]; then mv new $(mktemp -d -p .); fi; mkdir new; for tree in ",
            $trees,
            "; do cp -r $tree new; done; sync"
        )
    };
}

pub const SECTIONS: [(&str, &[Job]); 4] = [
    ("The command, by size", BY_SIZE),
    ("The command, by count", BY_COUNT),
    ("The library", LIBRARY),
    ("Python", PYTHON),
];

#[rustfmt::skip]
const BY_SIZE: &[Job] = &[
    command("Compress to a file", "zstd", ["lzw x -o out", "zstd -q x -o out"]),
    command("Decompress to a file", "zstd", ["lzw -d x.lzw -o out", "zstd -qd x.zst -o out"]),
    command("Compress a pipe", "zstd", ["cat x | lzw | cat", "cat x | zstd | cat"]),
    command("Decompress a pipe", "zstd", ["cat x.lzw | lzw -d | cat", "cat x.zst | zstd -d | cat"]),
    command("`--rm`", "zstd", ["lzw --rm copy -o out", "zstd -q --rm copy -o out"]).after("rm -f out; cp x copy; sync"),
    command("`-t`", "zstd", ["lzw -t x.lzw", "zstd -qt x.zst"]),
    command("`-l`", "zstd", ["lzw -l x.lzw", "zstd -l x.zst"]),
    command("`--fast`", "`zstd -1`", ["lzw -1c x", "zstd -1c x"]),
    command("`--best`", "xz", ["lzw -9c part", "xz -c part"]),
    command("`--best`, back", "xz", ["lzw -dc best.lzw", "xz -dc part.xz"]),
    command("`--long`", "zstd", ["lzw --long -c x", "zstd --long=27 -c x"]),
    command("`--long`, back", "zstd", ["lzw -dc long.lzw", "zstd -dc long.zst"]),
    command("`--rsyncable`", "zstd", ["lzw --rsyncable -c x", "zstd --rsyncable -c x"]),
    command("Zeros", "zstd", ["lzw -c zeros", "zstd -c zeros"]),
    command("Zeros, to a sparse file", "zstd", ["lzw -d zeros.lzw -o out", "zstd -qd zeros.zst -o out"]),
    command("Noise", "zstd", ["lzw -c noise", "zstd -c noise"]),
    command("Noise, back", "zstd", ["lzw -dc noise.lzw", "zstd -dc noise.zst"]),
    command("Textbook LZW", "ncompress", ["lzw --code-width=9 --max-code-width=16 -c x", "compress -fc x"]),
    command("Textbook LZW, back", "ncompress", ["lzw -dc textbook.lzw", "compress -dc x.Z"]),
    command("Write `.Z`", "ncompress", ["lzw --format=z -c x", "compress -fc x"]),
    command("Read `.Z`", "gzip", ["lzw -dc x.Z", "gzip -dc x.Z"]),
    command("Read gzip", "gzip", ["lzw -dc x.gz", "gzip -dc x.gz"]),
    command("Write gzip, as `compress -g`", "gzip", ["./compress -fgc part", "gzip -c part"]),
    command("`--recompress`", "gzip and zstd", ["lzw --recompress -c x.gz", "gzip -dc x.gz | zstd"]),
    command("`--recover`", "`zstd -d`", ["lzw -dc --recover x.lzw", "zstd -dc x.zst"]),
    command("`--recover` of `.Z`", "`gzip -d`", ["lzw -dc --recover x.Z", "gzip -dc x.Z"]),
    command("`--range`, the last 1,000 bytes", "zstd and tail", ["lzw -dc --range=$(($(wc -c <x) - 1000)):1000 x.lzw", "zstd -dc x.zst | tail -c 1000"]),
    command("`--grep`", "zstdgrep", ["lzw --grep -ac the x.lzw >out || [ $? = 1 ]", "zstdgrep -ac the x.zst >out || [ $? = 1 ]"]),
    command("`--grep` of gzip", "zgrep", ["lzw --grep -ac the x.gz >out || [ $? = 1 ]", "zgrep -ac the x.gz >out || [ $? = 1 ]"]),
    command("`--grep` of one plain line", "grep", ["lzw --grep -vc b line >out", "grep -vc b line >out"]),
    command("`--grep` of one compressed line", "grep, on the plain one", ["lzw --grep -vc b line.lzw >out", "grep -vc b line >out"]),
    command("Archive one file", "tar with zstd", ["lzw archive create out x", "tar --zstd -cf out x"]),
    command("Extract it", "tar with zstd", ["lzw archive extract -C new x.tar.lzw", "tar --zstd -C new -xf x.tar.zst"]).after("rm -rf new; mkdir new"),
];

#[rustfmt::skip]
const BY_COUNT: &[Job] = &[
    command("`-r`", "zstd", ["lzw -r new", "zstd -qr new"]).after(fresh!("plain")),
    command("`-r --rm`", "zstd", ["lzw -r --rm new", "zstd -qr --rm new"]).after(fresh!("plain")),
    command("`-dr`", "zstd", ["lzw -dr new/lzw", "zstd -qdr new/zstd"]).after(fresh!("lzw zstd")),
    command("`-tr`", "zstd", ["lzw -tr lzw", "zstd -qtr zstd"]),
    command("`-dcr`", "zstd", ["lzw -dcr lzw", "zstd -qdcr zstd"]),
    command("`-l`", "zstd", ["lzw -l lzw/*/*", "zstd -l zstd/*/*"]),
    command("Joined frames", "zstd", ["lzw -dc many/x.lzw", "zstd -dc many/x.zst"]),
    command("As `compress -r`", "ncompress", ["./compress -fr new", "compress -fr new"]).after(fresh!("plain")),
    command("As `compress -dr`", "ncompress", ["./compress -dr new", "compress -dr new"]).after(fresh!("z")),
    command("`--grep -r`", "zstdgrep", ["lzw --grep -rac '' lzw >out", "zstdgrep -ac '' zstd/*/* >out"]),
    command("`--grep -r` of plain files", "grep", ["lzw --grep -rac '' plain >out", "grep -rac '' plain >out"]),
    command("`archive create`", "tar with zstd", ["lzw archive create out plain", "tar --zstd -cf out plain"]),
    command("`archive add`, one file", "tar with zstd, anew", ["lzw archive add out calls.py", "tar --zstd -cf out plain calls.py"]).after("cp tree.lzw out; sync"),
    command("`archive list -v`", "tar with zstd", ["lzw archive list -v tree.lzw", "tar --zstd -tvf tree.zst"]),
    command("`archive test`", "tar with zstd", ["lzw archive test tree.lzw", "tar --zstd -xOf tree.zst"]),
    command("`archive extract`", "tar with zstd", ["lzw archive extract -C new tree.lzw", "tar --zstd -C new -xf tree.zst"]).after(fresh!("")),
    command("`archive extract`, one member", "tar with zstd", ["lzw archive extract -O tree.lzw plain/0/7", "tar --zstd -xOf tree.zst plain/0/7"]),
];

const LIBRARY: &[Job] = &[
    library("`compress`", "compress"),
    library("`decompress`", "decompress"),
    library("`compress`, for each small file", "compress-each"),
    library("`decompress`, for each small file", "decompress-each"),
    library("`Encoder`, 100 bytes at a time", "write"),
    library("`Decoder`, by lines", "lines"),
    library("`FedDecoder`, in packets", "packets"),
    library("`SeekableDecoder`, ten places", "seek"),
];

const PYTHON: &[Job] = &[
    python("`compress`", "`gzip`", "compress"),
    python("`decompress`", "`gzip`", "decompress"),
    python("`compress`, for each small file", "`gzip`", "compress_each"),
    python(
        "`decompress`, for each small file",
        "`gzip`",
        "decompress_each",
    ),
    python("Open and read each small file", "`gzip`", "open_each"),
    python("Write lines", "`gzip`", "write_lines"),
    python("Read lines", "`gzip`", "read_lines"),
    python("Read text", "`gzip`", "read_text"),
    python("Read 100 bytes at a time", "`gzip`", "read_pieces"),
    python("Seek to ten places", "`gzip`", "seek"),
    python("Compressor, in packets", "`lzma`", "compress_packets"),
    python("Decompressor, in packets", "`lzma`", "decompress_packets"),
];

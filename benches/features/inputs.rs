//! The files that the jobs work on.

use crate::data::generated::{Random, noise};
use crate::shell::Shell;

/// `x` is the data, `part` a tenth of it for the slow coders, and `plain` a tree of small files. The rest
/// are those in each format.
const DERIVE: &str = "
    lzw x part zeros noise line; zstd -q x part zeros noise line; gzip -1k x part line
    compress -fc x >x.Z; lzw -9 part -o best.lzw; xz -T0 -k part
    lzw --long x -o long.lzw; zstd -q --long=27 x -o long.zst
    lzw --code-width=9 --max-code-width=16 x -o textbook.lzw
    for tree in lzw zstd gzip z; do cp -r plain $tree; done
    lzw --rm -r lzw; zstd -qr --rm zstd; gzip -r gzip; ./compress -fr z
    lzw archive create tree.lzw plain; tar --zstd -cf tree.zst plain
    lzw archive create x.tar.lzw x; tar --zstd -cf x.tar.zst x
    mkdir many; cat lzw/*/* >many/x.lzw; cat zstd/*/* >many/x.zst";

/// A folder each for the small input, the usual one and ten times that.
pub fn at_three_scales(data: &[u8]) -> [Shell; 3] {
    let scales = [(4000, 10), (data.len() / 10, 1000), (data.len(), 10_000)];
    scales.map(|(len, count)| {
        let shell = Shell::new();
        // From all over the data, so that the usual input is of the same kinds as the large one.
        let tenth = |data: &[u8]| -> Vec<u8> {
            let pieces = data.chunks(data.len() / 10);
            pieces
                .flat_map(|it| &it[..it.len() / 10])
                .copied()
                .collect()
        };
        let x = match data.len() / len {
            1 => data.to_vec(),
            _ => tenth(data).into_iter().take(len).collect(),
        };
        shell.write("x", &x);
        shell.write("part", &if count > 10 { tenth(&x) } else { x });
        shell.write("zeros", &vec![0; len]);
        shell.write("noise", &noise(1, len));
        shell.write("line", &vec![b'a'; len]);
        write_tree(&shell, data, count);

        shell.write("calls.py", include_bytes!("calls.py"));
        shell.install("compress", env!("CARGO_BIN_EXE_lzw").as_ref());
        shell.install("library", &std::env::current_exe().unwrap());
        shell.run(DERIVE);
        shell
    })
}

/// Pieces of the data, of 0.5 to 16 kB, a hundred to a directory.
fn write_tree(shell: &Shell, data: &[u8], count: usize) {
    let mut random = Random(1);
    for number in 0..count {
        let piece = &data[random.below(data.len())..];
        let len = piece.len().min(500 + random.below(15_500));
        shell.write(&format!("plain/{}/{number}", number / 100), &piece[..len]);
    }
}

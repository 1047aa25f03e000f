//! Other programs read what lzw writes, and the reverse. `.ci/run` installs them.

use crate::archive::{snapshot, with_tree};
use crate::common::{mixed, text};
use crate::sandbox::Sandbox;

#[test]
#[ignore = "needs gzip, ncompress, 7z, busybox and bsdcat"]
fn every_z_reader_takes_our_output() {
    let s = Sandbox::new();
    for data in [
        mixed(1, 900_000),
        [vec![0; 200_000], text(1, 100_000)].concat(),
        b"x".to_vec(),
    ] {
        s.write("data", &data);
        for (width, flags) in (9..=16).flat_map(|width| {
            ["", "--block-size=64K", "--best", "--when-full=reset"].map(|flags| (width, flags))
        }) {
            s.ok(&format!(
                "lzw compress -f --max-code-width={width} {flags} -o data.Z data"
            ));
            let readers = [
                "gzip -dc",
                "compress -dc",
                "7z x -so",
                "busybox uncompress -c",
                "bsdcat",
            ];
            for reader in &readers[..if width == 9 { 4 } else { 5 }] {
                assert!(
                    s.ok(&format!("{reader} data.Z")) == data,
                    "{reader}, {width} bits, {flags}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs ncompress"]
fn we_read_ncompress() {
    let s = Sandbox::new();
    s.write("data", mixed(1, 12 << 20));
    for width in 10..=16 {
        assert!(
            s.ok(&format!(
                "compress -fc -b{width} data >z; lzw -d -T1 <z; lzw -d -T3 <z"
            )) == s.read("data").repeat(2)
        );
    }
}

#[test]
#[ignore = "needs GNU tar and bsdtar"]
fn tar_works_with_lzw_and_reads_its_archives() {
    let s = with_tree();
    s.ok("mkdir 1 2 3 4; tar -I lzw --format=pax -cf x t; tar -I lzw -xpf x -C 1; lzw archive extract -C 2 x");
    s.ok(
        "lzw archive create y t; tar -I lzw -xpf y -C 3; lzw decompress -c y | bsdtar -xpf - -C 4",
    );
    for root in ["1/t", "2/t", "3/t", "4/t"] {
        assert_eq!(snapshot(&s, root), snapshot(&s, "t"), "{root}");
    }
    let s = crate::drop_in::linked();
    for format in ["v7", "gnu"] {
        assert!(s.ok(&format!("tar --format={format} -cZf x.Z a; tar -xZOf x.Z; lzw archive extract -C {format} x.Z; cat {format}/a")) == s.read("a").repeat(2));
    }
}

#[test]
#[ignore = "reads 9 GiB of zeros, and needs GNU tar"]
fn a_member_over_8_gib() {
    let s = Sandbox::new();
    std::fs::File::create(s.path("0"))
        .unwrap()
        .set_len(9 << 30)
        .unwrap();
    let listing =
        s.text("lzw archive create -1 x 0 a; tar -I lzw -tvf x; lzw archive extract -C out x a");
    assert!(listing.contains("9663676416") && s.read("out/a") == s.read("a"));
}

const SIDE: usize = 400;

/// Calls `check` with a square image of `bits`-bit pixels, and each of our streams for it.
fn for_each_stream(s: &Sandbox, bits: u8, flags: &str, check: impl Fn(&[u8], Vec<u8>)) {
    let pixels: Vec<u8> = mixed(1, SIDE * SIDE)
        .iter()
        .map(|byte| byte & 0xFF >> (8 - bits))
        .collect();
    s.write("pixels", &pixels);
    for more in ["", "--best", "--block-size=5K"] {
        check(
            &pixels,
            s.ok(&format!("lzw compress -c {flags} {more} pixels")),
        );
    }
}

#[test]
#[ignore = "needs tiffcp"]
fn libtiff_takes_our_strips() {
    let s = Sandbox::new();
    for_each_stream(&s, 8, "--format=tiff", |pixels, strip| {
        let tags = [
            (256, SIDE),
            (257, SIDE),
            (258, 8),
            (259, 5),
            (262, 1),
            (273, 8 + 2 + 8 * 12 + 4),
            (278, SIDE),
            (279, strip.len()),
        ];
        let entries = tags
            .into_iter()
            .flat_map(|(tag, value)| [tag | 4 << 16, 1, value as u32])
            .flat_map(u32::to_le_bytes);
        s.write(
            "in.tif",
            b"II*\0\x08\0\0\0\x08\0"
                .iter()
                .copied()
                .chain(entries)
                .chain([0; 4])
                .chain(strip)
                .collect::<Vec<u8>>(),
        );
        s.ok("tiffcp -c none in.tif out.tif");
        assert!(s.read("out.tif")[8..].starts_with(pixels));
    });
}

#[test]
#[ignore = "needs giftext"]
fn giflib_takes_our_streams() {
    let s = Sandbox::new();
    for (bits, policy) in (2..=8).flat_map(|bits| ["reset", "monitor"].map(|policy| (bits, policy)))
    {
        for_each_stream(
            &s,
            bits,
            &format!("--format=gif --symbol-width={bits} --when-full={policy}"),
            |pixels, stream| {
                let size = (SIDE as u16).to_le_bytes().repeat(2);
                let blocks: Vec<u8> = stream
                    .chunks(255)
                    .flat_map(|block| [&[block.len() as u8], block].concat())
                    .collect();
                s.write(
                    "in.gif",
                    [
                        &b"GIF89a"[..],
                        &size,
                        &[0xF7, 0, 0],
                        &[0; 768],
                        b",\0\0\0\0",
                        &size,
                        &[0, bits],
                        &blocks,
                        b"\0;",
                    ]
                    .concat(),
                );
                assert!(s.ok("giftext -r in.gif") == pixels);
            },
        );
    }
}

#[test]
#[ignore = "needs qpdf"]
fn qpdf_takes_our_streams() {
    let s = Sandbox::new();
    for early in 0..2 {
        for_each_stream(
            &s,
            8,
            &format!("--format=pdf --early-change={early}"),
            |pixels, stream| {
                let head = format!(
                    "<</Length {}/Filter/LZWDecode/DecodeParms<</EarlyChange {early}>>>>stream\n",
                    stream.len()
                );
                let objects = [
                    b"<</Type/Catalog/Pages 2 0 R>>".to_vec(),
                    b"<</Type/Pages/Kids[]/Count 0>>".to_vec(),
                    [head.as_bytes(), &stream, b"\nendstream"].concat(),
                ];
                let (mut pdf, mut table) = (
                    b"%PDF-1.4\n".to_vec(),
                    "xref\n0 4\n0000000000 65535 f \n".to_owned(),
                );
                for (object, number) in objects.iter().zip(1..) {
                    table += &format!("{:010} 00000 n \n", pdf.len());
                    pdf.extend(
                        [
                            format!("{number} 0 obj\n").as_bytes(),
                            object,
                            b"\nendobj\n",
                        ]
                        .concat(),
                    );
                }
                pdf.extend(
                    format!(
                        "{table}trailer<</Size 4/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n",
                        pdf.len()
                    )
                    .bytes(),
                );
                s.write("in.pdf", pdf);
                assert!(s.ok("qpdf --show-object=3 --filtered-stream-data in.pdf") == pixels);
            },
        );
    }
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_spreads_the_work() {
    let s = Sandbox::new();
    s.write("big", mixed(1, 5_000_000));
    let script = "export HOME=$PWD
        parallel --pipepart -a big --block 1M --recend '' -k lzw compress -T1 >big.lzw
        seq 0 4 | parallel -k lzw decompress -T1 --range={}M:1M big.lzw";
    assert!(s.exits(0, script).0 == s.read("big"));
    assert_eq!(s.json("lzw info --json big.lzw")[0]["frames"], 5);
}

#[test]
#[ignore = "needs ../shared and python3"]
fn real_world_samples() {
    let script = concat!(
        "'",
        env!("CARGO_MANIFEST_DIR"),
        "/../shared/check-samples' lzw"
    );
    assert!(Sandbox::new().text(script).contains(" 0 failed"));
}

//! The index, and the scan of tar data: as it comes, and after compressing it here.
#![no_main]

use lzw_fuzz::limited;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    lzw::fuzzing::archive_index(data);
    lzw::fuzzing::archive_scan(data, &limited());
    let mut tar = data.to_vec();
    for record in tar
        .chunks_exact_mut(512)
        .filter(|record| record[155] == b' ' || record[257] == b'u')
    {
        record[148..156].fill(b' ');
        let sum: u32 = record.iter().copied().map(u32::from).sum();
        record[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    lzw::fuzzing::archive_scan(
        &lzw::compress(&tar, &lzw::Options::new().method(lzw::Method::Huffman)).unwrap(),
        &limited(),
    );
});

//! Recovery of `.lzw` gives the file's own bytes, and says what it has lost.

use std::io::{BufRead, Write};

use lzw::{DecodeOptions, Decoder, Encoder, Loss, Options};

use crate::common::{Random, block_places, noise, text};
use crate::frames::{enclosed_frames, recover};

#[test]
fn recovery_reports_a_loss_wherever_an_archive_is_cut() {
    let stream = enclosed_frames();
    assert_eq!(recover(&stream).unwrap(), (b"onetwo".to_vec(), Vec::new()));
    for len in 4..stream.len() {
        for after in [&[][..], &[0; 100], &stream] {
            let (_, losses) = recover(&[&stream[..len], after].concat()).unwrap();
            assert!(!losses.is_empty(), "cut at {len}, before {}", after.len());
        }
    }
}

#[test]
fn recovery_reports_a_block_that_was_swapped_for_a_sound_one() {
    let options = Options::new().block_size(1024);
    let [mut stream, other] = [2, 3].map(|seed| {
        lzw::compress(&[noise(1, 1024), noise(seed, 1024)].concat(), &options).unwrap()
    });
    let second = block_places(&stream)[1].clone();
    stream[second.clone()].copy_from_slice(&other[second.clone()]);

    let (_, losses) = recover(&stream).unwrap();
    assert_eq!(losses, [Loss::Damage(second.end as u64)]);
}

#[test]
fn recovery_lists_what_it_loses() {
    let mut data = text(1, 30_000);
    let mut stream = lzw::compress(&data, &Options::new().block_size(10_000)).unwrap();
    let middle = stream.len() / 2;
    stream[middle] ^= 1;
    let (saved, losses) = recover(&stream).unwrap();
    data[10_000..20_000].fill(0);
    assert!(saved == data);
    assert!(
        matches!(&losses[..], [Loss::Damage(_), Loss::Zeroed(range)] if *range == (10_000..20_000))
    );
}

/// A `.lzw` file of one frame for each part.
fn frames(parts: &[Vec<u8>], block_size: usize) -> Vec<u8> {
    let mut encoder = Encoder::new(Vec::new(), &Options::new().block_size(block_size)).unwrap();
    for part in parts {
        encoder.write_all(part).unwrap();
        encoder.end_frame().unwrap();
    }
    encoder.finish().unwrap()
}

/// Small and large `.lzw` files, some nested twice, with the padding of a tar between them.
fn nested_files(random: &mut Random, block_size: usize) -> Vec<u8> {
    let mut tar = Vec::new();
    for _ in 0..1 + random.below(12) {
        let parts: Vec<Vec<u8>> = (0..1 + random.below(3))
            .map(|_| {
                let most = [100, 2000, 3 * block_size][random.below(3)];
                let len = 1 + random.below(most);
                noise(random.0, len)
            })
            .collect();
        let mut file = frames(&parts, [1024, block_size][random.below(2)]);
        if random.below(4) == 0 {
            file = frames(&[file], block_size);
        }
        tar.extend(file);
        tar.extend(vec![0; 1 + random.below(40)]);
    }
    tar
}

/// Checks that each byte that was `saved` of `data` is right, or a reported zero. Only a reported
/// gap may move the bytes after it. Returns how many are right.
#[track_caller]
fn count_right(saved: &[u8], losses: &[Loss], data: &[u8], case: &str) -> usize {
    let mut is_zeroed = vec![false; saved.len()];
    let mut edges = vec![0];
    for loss in losses {
        match loss {
            Loss::Zeroed(range) => is_zeroed[range.start as usize..range.end as usize].fill(true),
            Loss::Missing(offset) => edges.push(*offset as usize),
            _ => {}
        }
    }
    assert!(edges.len() > 1 || saved.len() == data.len(), "{case}");
    edges.push(saved.len());

    let mut moved = 0;
    for (number, stretch) in edges.windows(2).enumerate() {
        let fits = |&moved: &usize| {
            (stretch[0]..stretch[1]).all(|at| match data.get(at + moved) {
                Some(_) if is_zeroed[at] => saved[at] == 0,
                right => right == Some(&saved[at]),
            })
        };
        let most = if number == 0 { 0 } else { data.len() };
        let found = (moved..=most).find(fits);
        moved = found.unwrap_or_else(|| panic!("{case}: wrong bytes in {stretch:?}: {losses:?}"));
    }
    is_zeroed.iter().filter(|&&is_zeroed| !is_zeroed).count()
}

#[test]
fn nested_files_are_never_taken_for_the_file_around_them() {
    const BLOCK: usize = 8192;
    for seed in 0..25 {
        let mut random = Random(seed);
        let mut parts: Vec<Vec<u8>> = (0..1 + random.below(3))
            .map(|_| nested_files(&mut random, BLOCK))
            .collect();
        parts.insert(random.below(2), text(seed, 1 + random.below(20_000)));
        // An older copy starts with the same block, and so has the same tag.
        let older = [noise(seed, BLOCK), text(seed, 12 * BLOCK)].concat();
        let older = frames(&[older], BLOCK);
        parts.push([noise(seed, BLOCK), older, noise(seed + 1, BLOCK)].concat());
        let (data, stream) = (parts.concat(), frames(&parts, BLOCK));

        for round in 0..40 {
            let mut damaged = stream.clone();
            let kinds = [&[0][..], &[1], &[2], &[1, 0], &[2, 1], &[1, 1]][round % 6];
            for kind in kinds {
                let at = 4 + random.below(damaged.len() - 4);
                let sector = at / 512 * 512..(at / 512 * 512 + 512).min(damaged.len());
                match kind {
                    0 => damaged.truncate(at),
                    1 => damaged[sector].fill(0),
                    _ => drop(damaged.splice(at..at, noise(random.0, 1 + random.below(600)))),
                }
            }
            if lzw::Info::read(&damaged[..]).is_ok() && damaged.len() < stream.len() {
                // A cut between two frames leaves a sound file.
                continue;
            }
            let Ok((saved, losses)) = recover(&damaged) else {
                assert!(damaged.starts_with(&[0; 4]) && kinds.len() > 1);
                continue;
            };
            let case = format!("seed {seed}, round {round}");
            let right = count_right(&saved, &losses, &data, &case);
            if matches!(kinds, [1 | 2]) {
                assert!(right + 3 * BLOCK >= data.len(), "{case}: {losses:?}");
            }
        }
    }
}

#[test]
fn a_cut_just_after_a_nested_file_gives_none_of_it() {
    let inner = frames(&[noise(1, 3000)], 1024);
    let outer = frames(&[[&inner[..], &noise(2, 100)].concat()], 8192);
    for len in 45..outer.len() - 18 {
        assert_eq!(recover(&outer[..len]).unwrap().0, b"", "{len}");
    }
}

#[test]
fn a_file_that_was_appended_after_a_crash_is_saved() {
    let first = frames(&[text(1, 50_000)], 1 << 20);
    let second = text(2, 1000);
    let stream = [
        &first[..5000],
        &frames(std::slice::from_ref(&second), 1 << 20),
    ]
    .concat();
    let (saved, losses) = recover(&stream).unwrap();
    assert!(saved.ends_with(&second) && losses.contains(&Loss::Missing(50_000)));
}

#[test]
fn frames_between_two_faults_are_saved_if_no_payload_could_hold_them() {
    let part = noise(1, 1 << 20);
    let frame = frames(std::slice::from_ref(&part), 1 << 20);
    let mut stream = frame.repeat(36);
    stream[frame.len() - 100..][..512].fill(0);
    stream.truncate(stream.len() - 100);
    let (saved, _) = recover(&stream).unwrap();
    assert!(saved.ends_with(&part.repeat(33)));
}

#[test]
fn a_recovering_decoder_tells_where_frames_start() {
    let stream = frames(&[text(1, 2048), text(2, 100), text(3, 1025)], 1024);
    let mut decoder = Decoder::recovering(&stream[..], &DecodeOptions::new()).unwrap();
    let mut starts = Vec::new();
    while !decoder.fill_buf().unwrap().is_empty() {
        starts.extend(decoder.is_at_frame_start().then_some(decoder.total_out()));
        decoder.consume(50);
    }
    assert_eq!(starts, [0, 2048, 2148]);
}

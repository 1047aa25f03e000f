//! Each filter is undone exactly, and gives the same bytes on both CPU paths.

use super::bcj::Machine;
use super::shuffle::{LONGEST_SHUFFLE, Shuffle, Word};
use crate::simd::portable;

/// Bytes of every value, with many that start or end a branch.
fn bytes(len: usize) -> Vec<u8> {
    let mut state = len as u64;
    let mut next = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        let [.., pick, byte] = state.to_le_bytes();
        let likely = [0xE8, 0xFF, 0x15, 0x8B, 0x05, 0x00, 0x94, 0x97];
        *likely.get(usize::from(pick % 12)).unwrap_or(&byte)
    };
    (0..len).map(|_| next()).collect()
}

#[test]
fn planes_of_every_form_are_undone() {
    for record in [1, 2, 3, 4, 6, 8, 16, 24, 256] {
        for word in [1, 2, 4, 8].into_iter().filter(|word| record % word == 0) {
            let channels = record / word;
            let stride_sets = [&[][..], &[channels], &[channels, 1], &[3, channels, 700]];
            for (strides, big_endian) in stride_sets
                .into_iter()
                .flat_map(|strides| [(strides, false), (strides, true)])
            {
                let word = Word {
                    len: word,
                    big_endian,
                };
                let shuffle = Shuffle::new(record, word, strides).unwrap();
                for records in [1, 5, 20_000 / record] {
                    check_planes(shuffle, &bytes(records * record));
                }
            }
        }
    }
}

#[test]
fn planes_that_cannot_be_stated_or_undone_cannot_be_made() {
    let too_far = LONGEST_SHUFFLE / 4 + 1;
    let forms: [(usize, usize, &[usize]); 8] = [
        (4, 4, &[0]),
        (4, 4, &[1, 0]),
        (4, 4, &[too_far]),
        (4, 4, &[1, 1, 1, 1]),
        (6, 4, &[]),
        (6, 3, &[]),
        (0, 1, &[]),
        (257, 1, &[]),
    ];
    for (record, len, strides) in forms {
        let word = Word { len, ..Word::BYTE };
        assert_eq!(Shuffle::new(record, word, strides), None);
    }
}

fn check_planes(shuffle: Shuffle, input: &[u8]) {
    let round_trip = || {
        let mut filtered = vec![0; input.len()];
        shuffle.apply(input, 0, &mut filtered);
        let mut back = vec![0; input.len()];
        shuffle.undo(&filtered, &mut back);
        assert!(back == input, "{shuffle:?}");
        filtered
    };
    assert!(round_trip() == portable(round_trip), "{shuffle:?}");
}

#[test]
fn a_slope_of_big_endian_words_becomes_zeros() {
    let input = [1000u16, 1300, 1600, 1900, 2199].map(u16::to_be_bytes);
    let word = Word {
        len: 2,
        big_endian: true,
    };
    let mut filtered = [0; 10];
    Shuffle::new(2, word, &[1, 1])
        .unwrap()
        .apply(input.as_flattened(), 0, &mut filtered);
    // Zigzag makes 2000, 1399, 0, 0 and 1 of 1000, -700, 0, 0 and -1.
    assert_eq!(filtered, [0xD0, 0x77, 0, 0, 1, 0x07, 0x05, 0, 0, 0]);
}

#[test]
fn branch_targets_are_undone_at_any_address() {
    for machine in [Machine::X86, Machine::Arm64] {
        for (len, address) in (0..80)
            .chain([2047, 2052, 9000])
            .zip([0, 3, 77, (1 << 28) - 9000].into_iter().cycle())
        {
            let input = bytes(len);
            let round_trip = || {
                let mut filtered = input.clone();
                machine.apply(&mut filtered, address);
                let mut back = filtered.clone();
                machine.undo(&mut back, address);
                assert_eq!(back, input);
                filtered
            };
            assert_eq!(round_trip(), portable(round_trip));
        }
    }
}

#[test]
fn two_calls_of_one_function_become_equal() {
    let mut x86 = [0xE8, 0x10, 0, 0, 0, 0xE8, 0x0B, 0, 0, 0];
    Machine::X86.apply(&mut x86, 100);
    assert_eq!(x86, [0xE8, 117, 0, 0, 0, 0xE8, 117, 0, 0, 0]);

    let mut arm64 = [1, 0, 0, 0x94, 0, 0, 0, 0x94];
    Machine::Arm64.apply(&mut arm64, 100);
    assert_eq!(arm64, [26, 0, 0, 0x94, 26, 0, 0, 0x94]);
}

//! Filtered blocks: their stretches, parts and long-range matches.

use std::ops::Range;

use crate::decoder::{Parameters, Seen, number, take, unfiltered};
use crate::streams::{count, stream_up_to};

enum Filter {
    None,
    X86,
    Arm64,
    Planes(Planes),
}

struct Planes {
    record: usize,
    word: usize,
    big_endian: bool,
    /// In words.
    lags: Vec<usize>,
}

/// The parts of a payload that are still to be read.
struct Parts<'a> {
    bytes: &'a [u8],
    block: Parameters,
    most_steps: u64,
}

impl Parts<'_> {
    fn next(&mut self, len: usize, seen: &mut Seen) -> Vec<u8> {
        if len == 0 {
            return Vec::new();
        }
        let method = number(&mut self.bytes, 1);
        let packed_len = count(&mut self.bytes) + 1;
        let mut payload = take(&mut self.bytes, packed_len as u64);
        let own = self.block.method;
        assert!(packed_len <= len);
        assert!([own, 0, 4, 7].contains(&method) || (method, own) == (5, 6));
        if method == 3 || method == 6 {
            assert!(number(&mut &*payload, 4) <= self.most_steps);
        }
        seen.insert(format!("part of method {method}"));

        let mut part = Vec::new();
        if method == 7 {
            while !payload.is_empty() {
                let bytes = stream_up_to(len, &mut payload, "part", seen);
                assert!(!bytes.is_empty());
                part.extend(bytes);
            }
        } else {
            let parameters = Parameters {
                method,
                ..self.block
            };
            part = unfiltered(payload, len, parameters, seen);
        }
        assert_eq!(part.len(), len);
        part
    }
}

fn planes_of(list: &mut &[u8]) -> Planes {
    let record = number(list, 1) as usize + 1;
    let form = number(list, 1);
    let word = 1 << (form & 3);
    assert!(record.is_multiple_of(word) && form >> 3 <= 3);
    let lags: Vec<usize> = (0..form >> 3).map(|_| count(list) + 1).collect();
    assert!(lags.iter().all(|lag| lag * word <= 1 << 22));
    Planes {
        record,
        word,
        big_endian: form & 4 != 0,
        lags,
    }
}

fn stretches(mut list: &[u8], size: usize) -> Vec<(Range<usize>, Filter)> {
    let (mut stretches, mut start) = (Vec::new(), 0);
    while !list.is_empty() {
        let len = count(&mut list) + 1;
        let filter = match number(&mut list, 1) {
            0 => Filter::None,
            1 => Filter::X86,
            2 => Filter::Arm64,
            3 if len <= 1 << 22 => Filter::Planes(planes_of(&mut list)),
            _ => panic!("an impossible filter"),
        };
        stretches.push((start..start + len, filter));
        start += len;
    }
    assert!(stretches.len() <= 4096 && start == size);
    stretches
}

fn unfold(v: u64) -> u64 {
    if v.is_multiple_of(2) { v / 2 } else { !(v / 2) }
}

/// The place and the distance of each.
fn long_matches(parts: &[Vec<u8>], size: usize) -> Vec<(Range<usize>, usize)> {
    let (mut repeats, mut end, mut distance) = (Vec::new(), 0, 0_u32);
    for i in 0..parts[0].len() {
        let bytes: Vec<u8> = parts.iter().map(|part| part[i]).collect();
        let [gap, length, change] = [0, 4, 8].map(|at| number(&mut &bytes[at..], 4));
        let start = end + gap as usize;
        end = start + length as usize;
        distance = distance.wrapping_add(unfold(change) as u32);
        assert!(length >= 16 && end <= size && distance != 0);
        repeats.push((start..end, distance as usize));
    }
    repeats
}

impl Planes {
    fn own_bytes(&self, len: usize, parts: &mut Parts, seen: &mut Seen) -> Vec<u8> {
        let (n, w) = (self.record, self.word);
        assert!(len.is_multiple_of(n));
        let planes: Vec<Vec<u8>> = (0..n).map(|_| parts.next(len / n, seen)).collect();
        let records: Vec<u8> = (0..len).map(|i| planes[i % n][i / n]).collect();

        // Bits above a word's own are dropped at the end.
        let read = |mut bytes: &[u8]| match number(&mut bytes, w as u64) {
            v if w == 1 => v,
            v if self.lags.is_empty() => v >> 1 | (v & 1) << (8 * w - 1),
            v => unfold(v),
        };
        let mut words: Vec<u64> = records.chunks(w).map(read).collect();
        for &lag in &self.lags {
            for i in lag..words.len() {
                words[i] = words[i].wrapping_add(words[i - lag]);
            }
        }
        let write = |word: &u64| {
            let mut bytes = word.to_le_bytes()[..w].to_vec();
            if self.big_endian {
                bytes.reverse();
            }
            bytes
        };
        words.iter().flat_map(write).collect()
    }

    fn note(&self, seen: &mut Seen) {
        let kind = if self.lags.is_empty() {
            "planes"
        } else {
            "delta"
        };
        let order = if self.big_endian { "big" } else { "little" };
        seen.insert(kind.to_owned());
        seen.insert(format!("{kind} of {order} words of {}", self.word));
        if self.lags.iter().any(|lag| lag * self.word > self.record) {
            seen.insert("delta of rows".to_owned());
        }
    }
}

fn change_word(bytes: &mut [u8], change: impl Fn(u32) -> u32) {
    let word = number(&mut &*bytes, 4) as u32;
    bytes[..4].copy_from_slice(&change(word).to_le_bytes());
}

fn undo_x86(piece: &mut [u8], address: usize) {
    let mut at = 0;
    while at < piece.len() {
        let operand = match piece[at..] {
            [0xE8, _, _, _, _, ..] => at + 1,
            [0xFF, 0x15, _, _, _, _, ..] => at + 2,
            [0x8B | 0x8D, b, _, _, _, _, ..] if b & 0xC7 == 0x05 => at + 2,
            _ => {
                at += 1;
                continue;
            }
        };
        change_word(&mut piece[operand..], |word| {
            if word >> 27 != 0 && word >> 27 != 31 {
                return word;
            }
            let low = word.wrapping_sub((address + operand) as u32) % (1 << 28);
            low | ((low >> 27) * 0xF000_0000)
        });
        at = operand + 4;
    }
}

fn undo_arm64(piece: &mut [u8], address: usize) {
    for (bytes, address) in piece.chunks_exact_mut(4).zip((address..).step_by(4)) {
        change_word(bytes, |word| match word >> 26 {
            top @ 0b100101 => (top << 26) | (word.wrapping_sub(address as u32 / 4) % (1 << 26)),
            _ => word,
        });
    }
}

/// The content of a block. `before` is as much of the frame's content as the window holds.
pub fn decode(
    mut payload: &[u8],
    size: usize,
    block: Parameters,
    before: &[u8],
    seen: &mut Seen,
) -> Vec<u8> {
    let is_modelled = block.method == 3 || block.method == 6;
    let most_steps = number(&mut payload, if is_modelled { 4 } else { 0 });
    let repeat_count = count(&mut payload);
    assert!(repeat_count <= size / 16);
    let list_len = count(&mut payload);
    let stretches = stretches(take(&mut payload, list_len as u64), size);
    let mut parts = Parts {
        bytes: payload,
        block,
        most_steps,
    };
    let repeats = long_matches(&[(); 12].map(|()| parts.next(repeat_count, seen)), size);

    let mut is_own = vec![true; size];
    for (place, _) in &repeats {
        is_own[place.clone()].fill(false);
    }
    let own = |stretch: &Range<usize>| -> Vec<usize> {
        stretch.clone().filter(|&at| is_own[at]).collect()
    };
    let main: Vec<usize> = stretches
        .iter()
        .filter(|(_, filter)| !matches!(filter, Filter::Planes(_)))
        .flat_map(|(stretch, _)| own(stretch))
        .collect();
    let mut content = vec![0; size];
    for (&at, byte) in main.iter().zip(parts.next(main.len(), seen)) {
        content[at] = byte;
    }

    for (stretch, filter) in &stretches {
        let own = own(stretch);
        let (name, undo): (_, fn(&mut [u8], usize)) = match filter {
            Filter::None => continue,
            Filter::X86 => ("x86", undo_x86),
            Filter::Arm64 => ("arm64", undo_arm64),
            Filter::Planes(planes) => {
                planes.note(seen);
                let bytes = planes.own_bytes(own.len(), &mut parts, seen);
                for (&at, byte) in own.iter().zip(bytes) {
                    content[at] = byte;
                }
                continue;
            }
        };
        seen.insert(name.to_owned());
        for piece in own.chunk_by(|left, right| left + 1 == *right) {
            undo(&mut content[piece[0]..][..piece.len()], piece[0]);
        }
    }
    assert!(parts.bytes.is_empty());

    for (place, distance) in repeats {
        let source = if distance > place.start {
            "an earlier block"
        } else {
            "its own block"
        };
        seen.insert(format!("long-range match from {source}"));
        for at in place {
            content[at] = match at.checked_sub(distance) {
                Some(source) => content[source],
                None => before[(before.len() + at).checked_sub(distance).unwrap()],
            };
        }
    }
    content
}

//! The fast loops against an encoder that is slow and obviously right.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::decoder::{CodeDecoder, Stop};
use super::modelled::{Model, ModelledSink, ModelledSource};
use super::output::Output;
use super::packing::{CodeSource, Packer, Unpacker};
use super::{BATCH, CodeEncoder, CodeSink, LANES, Parsing, Rules};
use crate::codec::policy::Policy;
use crate::codec::space::CodeSpace;
use crate::error::Result;
use crate::simd;

/// A node of a first-child, next-sibling trie. Its place in the list is its code.
#[derive(Clone, Default)]
struct Node {
    byte: u8,
    first_child: Option<usize>,
    next_sibling: Option<usize>,
}

fn child(trie: &[Node], parent: usize, byte: u8) -> Option<usize> {
    std::iter::successors(trie[parent].first_child, |&node| trie[node].next_sibling)
        .find(|&node| trie[node].byte == byte)
}

/// Textbook LZW, a byte at a time.
fn reference_codes(input: &[u8], space: CodeSpace, policy: Policy) -> Vec<u32> {
    let (mut trie, mut codes, mut at) = (vec![Node::default(); 257], Vec::new(), 0);
    let interval_len = (space.capacity as usize / 4).min(4096);
    // The bits and the bytes of each code since the last reset.
    let mut costs: Vec<(u64, u64)> = Vec::new();
    let sum = |costs: &[(u64, u64)]| {
        costs
            .iter()
            .fold((0, 0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    };
    while at < input.len() {
        let full = trie.len() == space.capacity as usize;
        let since_full = (costs.len() + 257).saturating_sub(space.capacity as usize);
        let reset = match policy {
            Policy::Monitor { threshold }
                if since_full > 0 && since_full.is_multiple_of(interval_len) =>
            {
                let (latest, total) = (sum(&costs[costs.len() - interval_len..]), sum(&costs));
                latest.0 > 8 * latest.1
                    || latest.0 * total.1 * 1000 > total.0 * latest.1 * u64::from(threshold)
            }
            _ => full && policy == Policy::Reset,
        };
        if reset {
            codes.push(256);
            (trie, costs) = (vec![Node::default(); 257], Vec::new());
        }
        let (mut node, start) = (usize::from(input[at]), at);
        at += 1;
        while let Some(longer) = input.get(at).and_then(|&byte| child(&trie, node, byte)) {
            (node, at) = (longer, at + 1);
        }
        codes.push(node as u32);
        let width = (usize::BITS - (trie.len() - 1).leading_zeros())
            .clamp(space.min_width, space.max_width);
        costs.push((width.into(), (at - start) as u64));
        if at < input.len() && trie.len() < space.capacity as usize {
            trie.push(Node {
                byte: input[at],
                first_child: None,
                next_sibling: trie[node].first_child,
            });
            trie[node].first_child = Some(trie.len() - 1);
        }
    }
    codes
}

impl CodeSink for Vec<u32> {
    fn put(&mut self, codes: &[u32], _: u64) -> Result<()> {
        self.extend_from_slice(codes);
        Ok(())
    }
}

fn encode(
    input: &[u8],
    space: CodeSpace,
    policy: Policy,
    parsing: Parsing,
    sink: &mut impl CodeSink,
) {
    let rules = Rules {
        space,
        policy,
        parsing,
    };
    CodeEncoder::default().encode(input, rules, sink).unwrap();
}

fn codes_of(input: &[u8], space: CodeSpace, policy: Policy, parsing: Parsing) -> Vec<u32> {
    let mut codes = Vec::new();
    encode(input, space, policy, parsing, &mut codes);
    codes
}

/// Decodes `batch` codes at a time. After `unpin_at` bytes, new strings are kept as links.
fn decode(codes: &[u32], space: CodeSpace, size: usize, batch: usize, unpin_at: usize) -> Vec<u8> {
    let (mut decoder, mut output, mut codes) = (CodeDecoder::default(), Output::default(), codes);
    decoder.start(space, codes.len() as u64).unwrap();
    output.reserve(Output::START + size + 1).unwrap();
    while !codes.is_empty() {
        if output.since(Output::START).len() > unpin_at {
            decoder.stop_growing_in_output(&output).unwrap();
        }
        let (done, stop) =
            decoder.decode(&codes[..batch.min(codes.len())], &mut output, usize::MAX);
        if stop.is_some() {
            assert_eq!(stop, Some(Stop::Code(256)));
            decoder.clear();
        }
        codes = &codes[done + usize::from(stop.is_some())..];
    }
    output.since(Output::START).to_vec()
}

fn drain(mut source: impl CodeSource) -> Vec<u32> {
    let (mut codes, mut batch) = (Vec::new(), [0; BATCH]);
    while let count @ 1.. = source.next_batch(&mut batch).unwrap() {
        codes.extend_from_slice(&batch[..count]);
    }
    codes
}

/// Random bytes over small and large alphabets, and runs, which use codes before they are defined.
fn inputs() -> impl Strategy<Value = Vec<u8>> {
    let noise = (
        prop::sample::select(vec![1u8, 3, 15, 255]),
        prop::collection::vec(any::<u8>(), 0..3000),
    )
        .prop_map(|(mask, bytes)| bytes.iter().map(|byte| byte & mask).collect());
    let run = (prop::collection::vec(any::<u8>(), 1..4), 0..2000usize)
        .prop_map(|(unit, count)| unit.repeat(count));
    prop::collection::vec(prop_oneof![3 => noise, 1 => run], 0..8)
        .prop_map(|parts: Vec<Vec<u8>>| parts.concat())
}

fn spaces() -> impl Strategy<Value = CodeSpace> {
    (
        prop_oneof![4 => 9..=12u32, 1 => 13..=32u32],
        prop_oneof![3 => Just(9), 1 => 9..=32u32],
    )
        .prop_map(|(max, min)| CodeSpace::bytes(min.min(max), max))
}

fn policies() -> impl Strategy<Value = Policy> {
    prop_oneof![
        Just(Policy::Freeze),
        Just(Policy::Reset),
        (1000..1500u32).prop_map(|threshold| Policy::Monitor { threshold })
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_fast_encoder_emits_the_codes_of_the_trie(input in inputs(), space in spaces(), policy in policies()) {
        let expected = reference_codes(&input, space, policy);
        prop_assert_eq!(&codes_of(&input, space, policy, Parsing::Greedy), &expected);
        prop_assert_eq!(&simd::portable(|| codes_of(&input, space, policy, Parsing::Greedy)), &expected);
    }

    #[test]
    fn the_decoder_undoes_every_parsing(input in inputs(), space in spaces(), policy in policies(), batch in 1..3000usize, unpin_at in 0..20_000usize) {
        for parsing in [Parsing::Greedy, Parsing::AheadWhenFull, Parsing::Ahead] {
            let codes = codes_of(&input, space, policy, parsing);
            prop_assert_eq!(&decode(&codes, space, input.len(), batch, unpin_at), &input);
            prop_assert_eq!(&simd::portable(|| decode(&codes, space, input.len(), batch, unpin_at)), &input);
        }
    }

    #[test]
    fn packed_codes_are_the_same_on_every_path(input in inputs(), space in spaces(), policy in policies(), phased: bool) {
        let there_and_back = || {
            let (mut packer, mut payload) = (Packer::default(), Vec::new());
            packer.start(space, phased);
            encode(&input, space, policy, Parsing::Greedy, &mut packer);
            packer.finish(&mut payload).unwrap();
            (drain(Unpacker::new(space, phased, &payload).unwrap()), payload)
        };
        prop_assert_eq!(there_and_back().0, reference_codes(&input, space, policy));
        prop_assert_eq!(simd::portable(there_and_back), there_and_back());
    }

    #[test]
    fn modelled_codes_are_the_same_on_every_path(input in inputs(), space in spaces(), policy in policies()) {
        let there_and_back = || {
            let (mut model, mut payload) = (Model::default(), Vec::new());
            let mut sink = ModelledSink::new(&mut model, space, input.len(), &mut payload).unwrap();
            encode(&input, space, policy, Parsing::Greedy, &mut sink);
            sink.finish();
            (drain(ModelledSource::new(&mut model, space, input.len(), &payload).unwrap()), payload)
        };
        prop_assert_eq!(there_and_back().0, reference_codes(&input, space, policy));
        prop_assert_eq!(simd::portable(there_and_back), there_and_back());
    }
}

/// Stretches of words from changing vocabularies, of noise, and of runs on which lanes never meet.
fn long_input(seed: u64, len: usize) -> Vec<u8> {
    let mut state = seed;
    let mut next = |bound: usize| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let mut input = Vec::new();
    while input.len() < len {
        let (word_count, word_len, letters) = ([1, 30, 5000][next(3)], 1 + next(9), 2 << next(8));
        let words: Vec<u8> = (0..word_count * word_len)
            .map(|_| next(letters) as u8)
            .collect();
        let end = len.min(input.len() + next(len / 3));
        while input.len() <= end {
            input.extend_from_slice(&words[next(word_count) * word_len..][..word_len]);
        }
    }
    input
}

#[test]
fn each_piece_has_the_codes_of_the_trie_in_every_loop() {
    let mut counts = Vec::new();
    // One encoder, so that memory from an earlier input is there to mislead it.
    let mut encoder = CodeEncoder::default();
    for (width, len) in [
        (9, 40_000),
        (11, 60_000),
        (12, 150_000),
        (14, 400_000),
        (16, 900_000),
        (17, 900_000),
    ] {
        let policies = [
            Policy::Freeze,
            Policy::Reset,
            Policy::Monitor { threshold: 1050 },
        ];
        for (seed, policy) in (u64::from(width) * 3..).zip(policies) {
            let input = long_input(seed, len);
            let rules = Rules::greedy(CodeSpace::bytes(9, width), policy);
            let mut run = || {
                let mut sinks: [Vec<u32>; LANES] = Default::default();
                let pieces = encoder.encode_pieces(&input, rules, &mut sinks).unwrap();
                (pieces.collect::<Vec<_>>(), sinks)
            };
            let (pieces, codes) = run();
            assert!(simd::portable(run) == (pieces.clone(), codes.clone()));
            assert!(pieces.concat() == input);
            for (piece, codes) in pieces.iter().zip(codes) {
                assert!(
                    codes == reference_codes(piece, rules.space, policy),
                    "{width} {policy:?}"
                );
            }
            assert!(policy != Policy::Freeze || pieces.len() == 1);
            counts.push(pieces.len());
        }
    }
    assert!(counts.contains(&LANES), "{counts:?}");
}

#[test]
fn a_code_that_does_not_exist_yet_stops_the_decoder() {
    for (codes, bad_at) in [(&[257][..], 0), (&[97, 258], 1), (&[97, 98, u32::MAX], 2)] {
        let (mut decoder, mut output) = (CodeDecoder::default(), Output::default());
        decoder.start(CodeSpace::default(), 3).unwrap();
        output.reserve(1000).unwrap();
        assert_eq!(
            decoder.decode(codes, &mut output, 1000),
            (bad_at, Some(Stop::Code(codes[bad_at])))
        );
    }
}

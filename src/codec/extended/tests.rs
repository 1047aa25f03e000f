//! Both extended codings give the same results on every processor.
//!
//! Where there is AVX2, its paths are compared with the portable ones directly. Everywhere, the
//! payloads of large blocks are compared with recorded checksums.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::{ExtendedDecoder, ExtendedEncoder, ModelledDecoder, ModelledEncoder};
use crate::codec::policy::Policy;
use crate::codec::space::CodeSpace;
use crate::levels::Level;
use crate::options::{Coding, Options};
use crate::simd;

#[derive(Clone, Copy, Debug)]
struct Codec {
    coding: Coding,
    width: u32,
    policy: Policy,
    level: u8,
}

impl Codec {
    fn encode(self, input: &[u8]) -> Vec<u8> {
        let policy = self.policy;
        let level = Level::of(&Options::new().level(self.level)).unwrap();
        let (space, mut out) = (CodeSpace::bytes(9, self.width), Vec::new());
        let result = match self.coding {
            Coding::Extended => {
                ExtendedEncoder::default().encode(input, space, policy, level.strategy, &mut out)
            }
            _ => ModelledEncoder::default().encode(
                input,
                space,
                policy,
                level.modelled_depth,
                &mut out,
            ),
        };
        result.unwrap();
        out
    }

    fn decode(self, payload: &[u8], size: usize) -> Result<Vec<u8>, String> {
        let mut out = vec![0; size];
        let result = match self.coding {
            Coding::Extended => {
                ExtendedDecoder::default().decode(payload, 0, self.width, &mut out, |_| ())
            }
            _ => ModelledDecoder::default().decode(payload, 0, self.width, &mut out),
        };
        result.map(|()| out).map_err(|error| error.to_string())
    }

    /// The payload for `input`, which both paths write and read.
    fn round_trip(self, input: &[u8]) -> Vec<u8> {
        let payload = self.encode(input);
        assert!(simd::portable(|| self.encode(input)) == payload, "{self:?}");
        let decode = || self.decode(&payload, input.len()).unwrap();
        assert!(
            decode() == input && simd::portable(decode) == input,
            "{self:?}"
        );
        payload
    }
}

fn codecs() -> impl Strategy<Value = Codec> {
    let codings = prop_oneof![3 => Just(Coding::Extended), 1 => Just(Coding::ModelledExtended)];
    let policies = prop_oneof![
        Just(Policy::Freeze),
        Just(Policy::Reset),
        Just(Policy::Recycle),
        (1000..1500u32).prop_map(|threshold| Policy::Monitor { threshold })
    ];
    (
        codings,
        prop_oneof![9..=12u32, 13..=32u32],
        policies,
        1..=9u8,
    )
        .prop_map(|(coding, width, policy, level)| Codec {
            coding,
            width,
            policy,
            level,
        })
}

/// At least `len` bytes: short runs of literals, and copies of all lengths from near and far.
fn input(seed: u64, len: usize) -> Vec<u8> {
    let mut state = seed;
    let mut up_to_bits = |most: u64| {
        state = state.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(1);
        (state >> 40) as usize % (1 << ((state >> 32) % (most + 1)))
    };
    let (mut input, mut distance) = (vec![0], 1);
    while input.len() < len {
        for _ in 0..up_to_bits(5) {
            input.push(up_to_bits(8) as u8);
        }
        if up_to_bits(8) > 1 {
            distance = 1 + up_to_bits(20) % input.len();
        }
        for _ in 0..up_to_bits(7) {
            input.push(input[input.len() - distance]);
        }
    }
    input
}

/// Says so, past the test harness's capture, if there is only one path to compare.
fn report_if_portable() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    if !simd::is_accelerated() {
        ONCE.call_once(|| {
            let note =
                "note: no AVX2 here, so damaged payloads are tried on the portable path only\n";
            std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn sound_and_damaged_payloads_are_the_same_on_every_path(
        codec in codecs(),
        seed: u64,
        len in prop_oneof![1..1500usize, 1..30_000usize],
        changes in prop::collection::vec((any::<Index>(), 1..=255u8), 12),
    ) {
report_if_portable();
        let input = input(seed, len);
        let payload = codec.round_trip(&input);
        for (place, mask) in changes {
            let mut damaged = payload.clone();
            *place.get_mut(&mut damaged) ^= mask;
            let decode = || codec.decode(&damaged, input.len());
            prop_assert!(simd::portable(decode) == decode());
        }
    }
}

#[test]
fn large_blocks_are_the_same_on_every_processor() {
    // A change to a parse changes these. A change of processor, word size or byte order must not.
    const CHECKSUMS: [u32; 9] = [
        3491186792, 2456687004, 4120623220, 3872426462, 121710846, 1109655838, 3817989004,
        3820515978, 3108775672,
    ];
    let checksums = [1, 2, 3, 4, 5, 6, 7, 8, 9].map(|level| {
        let codec = Codec {
            coding: if level < 7 {
                Coding::Extended
            } else {
                Coding::ModelledExtended
            },
            width: 11 + u32::from(level),
            policy: Policy::Recycle,
            level,
        };
        crc32fast::hash(&codec.round_trip(&input(level.into(), 400_000)))
    });
    assert_eq!(checksums, CHECKSUMS);
}

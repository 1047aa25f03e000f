//! The hash for the small tables of the models and the filters.

/// `bits` bits of `key`, by Fibonacci hashing. The modelled codings depend on its exact values.
#[inline(always)]
pub(super) fn hash(key: u32, bits: u32) -> usize {
    (key.wrapping_mul(0x9E37_79B1) >> (32 - bits)) as usize
}

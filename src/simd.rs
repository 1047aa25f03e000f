//! The run-time choice between AVX2 and portable code.
//!
//! `--cfg lzw_portable` builds as for a processor without x86 features.

/// Proof that the processor has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
impl Avx2 {
    #[inline]
    pub fn detect() -> Option<Self> {
        #[cfg(test)]
        if PORTABLE.get() {
            return None;
        }
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }

    /// Runs `body` with those features. Only code that is inlined into it gains, so mark the
    /// closure and its loops `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_features<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `self` exists, so `detect` found each feature that `with_features` enables.
        unsafe { with_features(body) }
    }
}

/// For each set of eight lanes, the rank of each lane in it. The others have 32, which shifts all
/// bits out.
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
pub(crate) static RANKS: [[u8; 8]; 256] = {
    let mut ranks = [[32; 8]; 256];
    let mut cell = 0;
    while cell < 256 * 8 {
        let (lanes, lane): (usize, usize) = (cell / 8, cell % 8);
        if lanes >> lane & 1 == 1 {
            ranks[lanes][lane] = (lanes & ((1 << lane) - 1)).count_ones() as u8;
        }
        cell += 1;
    }
    ranks
};

/// Stands in for `Avx2` where the processor lacks it.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

/// Evaluates `$body` with `$simd` bound to an `Avx2` where the processor has it, and else to
/// [`Portable`]. The body is compiled once for each.
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match () {
            #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
            () if let Some($simd) = $crate::simd::Avx2::detect() => $simd.run(
                #[inline(always)]
                || $body,
            ),
            () => {
                let $simd = $crate::simd::Portable;
                $body
            }
        }
    };
}
pub(crate) use with_simd;

/// Runs `body`, compiled a second time for AVX2 where the processor has it.
#[inline(always)]
pub(crate) fn accelerated<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
    if let Some(avx2) = Avx2::detect() {
        return avx2.run(body);
    }
    body()
}

/// Turns the outcomes of many tests into bits, so that a loop can visit only those that passed.
pub(crate) trait BitMask: Copy {
    /// One bit for each of the `flags`, which are all zeros or all ones.
    fn bit_mask(self, flags: [u8; 64]) -> u64;

    /// One bit for each of the `items`, which says whether it passes `test`.
    #[inline(always)]
    fn mask_where<T: Copy>(self, items: &[T; 64], test: impl Fn(T) -> bool) -> u64 {
        let mut flags = [0; 64];
        for (flag, &item) in flags.iter_mut().zip(items) {
            *flag = if test(item) { 0xFF } else { 0 };
        }
        self.bit_mask(flags)
    }
}

impl BitMask for Portable {
    #[inline(always)]
    fn bit_mask(self, flags: [u8; 64]) -> u64 {
        /// Byte `n` keeps bit `n`, and the product then sums the bytes in the top one.
        const OWN_BITS: u64 = 0x8040_2010_0804_0201;
        const SUM: u64 = 0x0101_0101_0101_0101;
        let mut mask = 0;
        for (index, eight) in flags.as_chunks().0.iter().enumerate() {
            mask |=
                ((u64::from_le_bytes(*eight) & OWN_BITS).wrapping_mul(SUM) >> 56) << (8 * index);
        }
        mask
    }
}

#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
impl BitMask for Avx2 {
    #[inline(always)]
    fn bit_mask(self, flags: [u8; 64]) -> u64 {
        use std::arch::x86_64::{__m256i, _mm256_movemask_epi8};

        let [low, high]: [__m256i; 2] = bytemuck::cast(flags);
        // SAFETY: an `Avx2` exists only where the processor has the feature.
        let [low, high] = unsafe { [_mm256_movemask_epi8(low), _mm256_movemask_epi8(high)] };
        u64::from(low as u32) | u64::from(high as u32) << 32
    }
}

/// Hints that `items[index]` will be read soon. The index may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes no register or memory.
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{address}]",
            address = in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    let _ = address;
}

/// The `N` bytes at `index`.
///
/// # Safety
///
/// They must lie within `bytes`.
#[inline(always)]
pub(crate) unsafe fn load<const N: usize>(bytes: &[u8], index: usize) -> [u8; N] {
    debug_assert!(index + N <= bytes.len());
    // SAFETY: the caller keeps them in range, and bytes need no alignment.
    unsafe { bytes.as_ptr().add(index).cast::<[u8; N]>().read() }
}

/// Sets the `N` items at `index`.
///
/// # Safety
///
/// They must lie within `items`.
#[inline(always)]
pub(crate) unsafe fn store<T: Copy, const N: usize>(items: &mut [T], index: usize, new: [T; N]) {
    debug_assert!(index + N <= items.len());
    // SAFETY: the caller keeps them in range, and an array is aligned as its items are.
    unsafe { items.as_mut_ptr().add(index).cast::<[T; N]>().write(new) }
}

#[cfg(test)]
thread_local! {
    static PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs `body` with this thread held to the portable paths.
#[cfg(test)]
pub(crate) fn portable<R>(body: impl FnOnce() -> R) -> R {
    PORTABLE.set(true);
    let result = body();
    PORTABLE.set(false);
    result
}

/// Whether this processor and this build have paths other than the portable ones.
#[cfg(test)]
pub(crate) fn is_accelerated() -> bool {
    #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
    if Avx2::detect().is_some() {
        return true;
    }
    false
}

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

/// Runs `body`, compiled a second time for AVX2 where the processor has it.
#[inline(always)]
pub(crate) fn accelerated<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
    if let Some(avx2) = Avx2::detect() {
        return avx2.run(body);
    }
    body()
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
    let _ = address;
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

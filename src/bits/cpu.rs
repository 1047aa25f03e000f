//! The run-time choice between AVX2 and portable code.
//!
//! `--cfg lzw_portable` builds as for a processor without x86 features.

/// Whether AVX2, BMI1, BMI2, LZCNT and POPCNT may all be used.
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
#[inline]
pub(super) fn has_avx2() -> bool {
    #[cfg(test)]
    if PORTABLE.get() {
        return false;
    }
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

/// Runs `body`, compiled a second time for AVX2 where the processor has it.
///
/// Only code that is inlined into `body` gains, so mark the closure and its loops `#[inline(always)]`.
#[inline(always)]
pub(crate) fn accelerated<R>(body: impl FnOnce() -> R) -> R {
    #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
    if has_avx2() {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn with_avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `has_avx2` found each feature that `with_avx2` enables.
        return unsafe { with_avx2(body) };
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

//! The run-time choice between AVX2 and portable code.
//!
//! `--cfg lzw_portable` builds as for a processor without x86 features.

mod access;
mod masks;

pub(crate) use access::{load, prefetch, store};
pub(crate) use masks::BitMask;
#[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
pub(crate) use masks::RANKS;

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
}

/// Stands in for `Avx2` where the processor lacks it.
#[derive(Clone, Copy)]
pub(crate) struct Portable;

/// Calls a closure with an `Avx2` where the processor has it, and else with [`Portable`]. The closure
/// is compiled once for each. Only code that is inlined into it gains, so mark its loops
/// `#[inline(always)]`.
///
/// As a macro, it defines a function within each caller, and a profile shows that caller's name.
macro_rules! with_simd {
    ($($capture:ident)? |$simd:pat_param| $body:expr) => {
        match () {
            #[cfg(all(target_arch = "x86_64", not(lzw_portable)))]
            () if let Some(proof) = $crate::simd::Avx2::detect() => {
                #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
                fn avx2<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                let body = $crate::simd::called_once(
                    #[inline(always)]
                    $($capture)? || {
                        let $simd = proof;
                        $body
                    },
                );
                // SAFETY: `detect` found each feature that `avx2` enables.
                unsafe { avx2(body) }
            }
            () => $crate::simd::called_once(
                #[inline(always)]
                $($capture)? || {
                    let $simd = $crate::simd::Portable;
                    $body
                },
            )(),
        }
    };
}
pub(crate) use with_simd;

/// Lets `body` consume what it captures, and carry an attribute, which only an argument may.
#[inline(always)]
pub(crate) fn called_once<R, F: FnOnce() -> R>(body: F) -> F {
    body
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

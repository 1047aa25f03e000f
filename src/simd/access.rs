//! Prefetches, loads and stores without bounds checks, for the hot loops.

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

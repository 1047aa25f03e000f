//! The `lzw` command.

fn main() -> std::process::ExitCode {
    lzw::__main()
}

/// Leaves the C library as the only shared one. On a small file, loading each of the other two
/// would take a tenth of the run.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod quick_start {
    // The unwinder, in place of libgcc_s.
    #[link(name = "gcc_eh", kind = "static")]
    unsafe extern "C" {}

    // All that the progress bar and the plot need of the C library's libm.
    // SAFETY: it has the signature and the meaning of the C function whose name it takes.
    #[unsafe(no_mangle)]
    extern "C" fn pow(base: f64, exponent: f64) -> f64 {
        libm::pow(base, exponent)
    }

    // SAFETY: as for `pow`.
    #[unsafe(no_mangle)]
    extern "C" fn log(value: f64) -> f64 {
        libm::log(value)
    }
}

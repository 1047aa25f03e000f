//! The `lzw` command.

fn main() -> std::process::ExitCode {
    lzw::__main()
}

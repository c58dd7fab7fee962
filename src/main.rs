//! The `classforge` binary.

fn main() -> std::process::ExitCode {
    classforge::cli::main()
}

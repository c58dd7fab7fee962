//! The command line: flags, output and reports around the library.

mod arguments;
mod class_path;
mod commands;
mod conversion;
mod lsp;
mod output;
mod percent;
mod report;
mod selection;

use std::process::ExitCode;

use clap::Parser;

/// Assembling takes a tenth more time with glibc's own allocator, and twice the time with musl's.
#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit status of a wrong command line, and of `verify` and `diff` when they cannot run.
const USAGE: u8 = 2;

/// Turns JVM class files into text and back
#[derive(Parser)]
#[command(name = "classforge", version, propagate_version = true, args_override_self = true)]
#[command(after_help = "Example:\n  classforge jasm -d out Hello.jasm && java -cp out Hello")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let arguments = match arguments::normalize(percent::decoded(std::env::args_os())) {
        Ok(arguments) => arguments,
        Err(failure) => {
            report::Reporter::default().printer().failure(&failure);
            return ExitCode::from(USAGE);
        }
    };
    commands::run(Cli::parse_from(arguments).command)
}

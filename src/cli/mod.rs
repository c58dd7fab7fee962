//! The command line. All I/O of the product happens below this module.
//!
//! Each command has a file with its `Args` and its `run`. They share [`input`], [`pipeline`],
//! [`output`] and [`report`].

mod archive;
mod arguments;
mod assemble;
mod cfg;
mod class_path;
pub(crate) mod codes;
mod completions;
mod convert;
mod diff;
mod disassemble;
mod first_pass;
mod fmt;
#[cfg(fuzzing)]
pub mod fuzzing;
mod index;
mod input;
mod jasml;
mod lsp;
mod output;
mod patch;
mod pipeline;
mod progress;
mod report;
mod selection;
mod shim;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The exit status of a wrong command line, and of `verify` and `diff` when they cannot run.
const USAGE: u8 = 2;

/// Turns JVM class files into text and back
#[derive(Parser)]
#[command(name = "classforge", version, propagate_version = true, args_override_self = true)]
#[command(after_help = "Example:\n  classforge jasm -d out Hello.jasm && java -cp out Hello")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Deferred, so that a run builds the arguments of its own command only.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Assemble JASM sources; takes JCOD and JASML too
    Jasm(assemble::JasmArgs),
    /// Disassemble classes to JASM
    Jdis(disassemble::JdisArgs),
    /// Assemble JCOD sources
    Jcoder(assemble::JcoderArgs),
    /// Decode classes, Java Card files or any bytes to JCOD
    #[command(visible_alias = "jcdec")]
    Jdec(disassemble::JdecArgs),
    /// Assemble or disassemble JASML, the Java-like notation
    Jasml(jasml::Args),
    /// Tell whether a JVM would accept classes, without starting one
    Verify(verify::Args),
    /// Replace or add members in a jar or a class file
    Patch(patch::Args),
    /// Compare classes, archives or folders
    Diff(diff::Args),
    /// Draw the control-flow graph of a method
    Cfg(cfg::Args),
    /// Format JASM and JCOD sources
    Fmt(fmt::Args),
    /// Serve an editor over the Language Server Protocol
    Lsp(lsp::Args),
    /// Write a jar that jtreg loads in place of AsmTools
    Shim(shim::Args),
    /// Print a shell's completion script
    Completions(completions::CompletionsArgs),
    /// Write the manual pages
    Man(completions::ManArgs),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let arguments = match arguments::normalize(std::env::args_os()) {
        Ok(arguments) => arguments,
        Err(failure) => {
            report::Reporter::default().failure(&failure).print();
            return ExitCode::from(USAGE);
        }
    };
    match Cli::parse_from(arguments).command {
        Command::Jasm(args) => assemble::jasm(args),
        Command::Jdis(args) => disassemble::jdis(args),
        Command::Jcoder(args) => assemble::jcoder(args),
        Command::Jdec(args) => disassemble::jdec(args),
        Command::Jasml(args) => jasml::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Patch(args) => patch::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Cfg(args) => cfg::run(args),
        Command::Fmt(args) => fmt::run(args),
        Command::Lsp(args) => lsp::run(args),
        Command::Shim(args) => shim::run(args),
        Command::Completions(args) => completions::completions(args),
        Command::Man(args) => completions::man(args),
    }
}

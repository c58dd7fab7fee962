//! One file for each command: its flags, a call of the library, and an exit status.

mod assemble;
mod cfg;
mod completions;
mod convert;
mod diff;
mod disassemble;
mod find;
mod fmt;
mod jasmin;
mod jasml;
mod link;
mod patch;
mod reduce;
mod shim;
mod verify;

use std::process::ExitCode;

use crate::lsp;

// Deferred, so that a run builds the arguments of its own command only.
#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Assemble JASM sources; takes JCOD, JASML and Jasmin too
    Jasm(assemble::JasmArgs),
    /// Disassemble classes to JASM
    Jdis(disassemble::JdisArgs),
    /// Assemble JCOD sources
    Jcoder(assemble::JcoderArgs),
    /// Decode classes, Java Card files or any bytes to JCOD
    #[command(visible_alias = "jcdec")]
    Jdec(disassemble::JdecArgs),
    /// Assemble or disassemble JASML, the Java-like notation
    Jasml(jasml::JasmlArgs),
    /// Assemble Jasmin sources, with Jasmin's command line
    Jasmin(jasmin::JasminArgs),
    /// Tell whether a JVM would accept classes, without starting one
    Verify(verify::VerifyArgs),
    /// Find the LinkageErrors that an application can meet, such as NoSuchMethodError
    Link(link::LinkArgs),
    /// List who calls a method, uses a field or type, or holds a string or a class
    Find(find::FindArgs),
    /// Replace or add members in a jar or a class file
    Patch(patch::PatchArgs),
    /// Compare classes, archives or folders
    Diff(diff::DiffArgs),
    /// Draw the control-flow graph of a method
    Cfg(cfg::CfgArgs),
    /// Rewrite sources in any language as short JASM
    Convert(convert::ConvertArgs),
    /// Cut classes down for as long as a test still passes
    Reduce(reduce::ReduceArgs),
    /// Format JASM and JCOD sources
    Fmt(fmt::FmtArgs),
    /// Serve an editor over the Language Server Protocol
    Lsp(lsp::LspArgs),
    /// Write a jar that jtreg loads in place of AsmTools
    Shim(shim::ShimArgs),
    /// Print a shell's completion script
    Completions(completions::CompletionsArgs),
    /// Write the manual pages
    Man(completions::ManArgs),
}

pub fn run(command: Command) -> ExitCode {
    match command {
        Command::Jasm(args) => assemble::jasm(args),
        Command::Jdis(args) => disassemble::jdis(args),
        Command::Jcoder(args) => assemble::jcoder(args),
        Command::Jdec(args) => disassemble::jdec(args),
        Command::Jasml(args) => jasml::run(args),
        Command::Jasmin(args) => jasmin::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Link(args) => link::run(args),
        Command::Find(args) => find::run(args),
        Command::Patch(args) => patch::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Cfg(args) => cfg::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Reduce(args) => reduce::run(args),
        Command::Fmt(args) => fmt::run(args),
        Command::Lsp(args) => lsp::run(args),
        Command::Shim(args) => shim::run(args),
        Command::Completions(args) => completions::completions(args),
        Command::Man(args) => completions::man(args),
    }
}

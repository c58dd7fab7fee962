//! `classforge cfg`.

use std::process::ExitCode;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge cfg --method main Hello.class")]
pub struct Args {}

pub fn run(_args: Args) -> ExitCode {
    ExitCode::from(super::USAGE)
}

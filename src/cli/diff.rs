//! `classforge diff`.

use std::process::ExitCode;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge diff old.jar new.jar")]
pub struct Args {}

pub fn run(_args: Args) -> ExitCode {
    ExitCode::from(super::USAGE)
}

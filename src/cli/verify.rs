//! `classforge verify`.

use std::process::ExitCode;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge verify -cp lib.jar app.jar")]
pub struct Args {}

pub fn run(_args: Args) -> ExitCode {
    ExitCode::from(super::USAGE)
}

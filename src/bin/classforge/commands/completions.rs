//! `classforge completions` and `classforge man`, both made from the command definitions.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::output;
use crate::report::Reporter;
use classforge::Failure;

#[derive(clap::Args)]
#[command(after_help = "Example:
  classforge completions bash > ~/.local/share/bash-completion/completions/classforge")]
pub struct CompletionsArgs {
    /// The shell to write the script for
    shell: Shell,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge man -d ~/.local/share/man/man1")]
pub struct ManArgs {
    /// Write a page for each command into DIR
    #[arg(short = 'd', value_name = "DIR")]
    folder: PathBuf,
}

pub fn completions(args: CompletionsArgs) -> ExitCode {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "classforge", &mut script);
    Reporter::default().conclude(output::print(&script))
}

pub fn man(args: ManArgs) -> ExitCode {
    let mut root = crate::Cli::command().disable_help_subcommand(true);
    root.build();
    let mut folder = output::folder(&args.folder);
    let write = |command: &Command| {
        let (page, mut text) = (Man::new(command.clone()), Vec::new());
        let name = page.get_filename();
        page.render(&mut text).map_err(|error| Failure::writing(Path::new(&name), &error))?;
        folder.write(&name, &text, &name)
    };
    Reporter::default().conclude(std::iter::once(&root).chain(root.get_subcommands()).try_for_each(write))
}

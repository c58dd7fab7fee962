//! `classforge completions` and `classforge man`, both made from the command definitions.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::output;
use crate::report::Reporter;
use classforge::{Destination, Failure};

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
    let commands = std::iter::once(&root).chain(root.get_subcommands());
    let destination = Destination::folder(args.folder).with_temporaries(&output::TEMPORARIES);
    let result = commands
        .map(page_of)
        .collect::<Result<Vec<_>, _>>()
        .and_then(|pages| destination.write_files(pages.iter().map(|(name, text)| (&name[..], &text[..]))));
    Reporter::default().conclude(result)
}

/// The name of a command's page, and its text.
fn page_of(command: &Command) -> Result<(String, Vec<u8>), Failure> {
    let page = Man::new(command.clone());
    let name = page.get_filename();
    let mut text = Vec::new();
    page.render(&mut text).map_err(|error| Failure::writing(Path::new(&name), &error))?;
    Ok((name, text))
}

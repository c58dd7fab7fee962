//! The flags that make the options of an application.

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;

use classforge::{ApplicationOptions, Auto};

use crate::class_path::ClassPathArgs;

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Jobs {
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

// For a command that reads classes, some of which may be given as sources.
#[derive(clap::Args)]
pub struct ApplicationArgs {
    /// In sources, first compute the stack, locals and frames that a method omits; with =all, every one
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "missing")]
    auto: Option<AutoArg>,
    /// In sources, define the value or macro &NAME
    #[arg(short = 'D', value_name = "NAME=TEXT", value_parser = parse_macro)]
    macros: Vec<(String, String)>,
    #[command(flatten)]
    pub class_path: ClassPathArgs,
    #[command(flatten)]
    jobs: Jobs,
}

impl ApplicationArgs {
    pub fn options(&self) -> ApplicationOptions {
        let mut options = application_options(&self.class_path, self.jobs);
        options.auto = self.auto.map_or(Auto::Off, Auto::from);
        options.macros = self.macros.clone();
        options
    }
}

/// For a command that takes no sources, or has flags of its own for them.
pub fn application_options(class_path: &ClassPathArgs, jobs: Jobs) -> ApplicationOptions {
    let mut options = ApplicationOptions::default();
    options.class_path = class_path.options();
    options.threads = jobs.jobs;
    options.progress = io::stderr().is_terminal();
    options
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum AutoArg {
    Missing,
    All,
}

impl From<AutoArg> for Auto {
    fn from(which: AutoArg) -> Auto {
        match which {
            AutoArg::Missing => Auto::Missing,
            AutoArg::All => Auto::All,
        }
    }
}

pub fn parse_macro(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once([':', '=']).unwrap_or((text, "")) {
        ("", _) => Err("a macro needs a name"),
        (name, text) => Ok((name.into(), text.into())),
    }
}

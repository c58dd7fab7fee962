//! The flags that say where output goes, and standard output.

mod signals;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

pub use self::signals::{TEMPORARIES, on_interrupt};
use classforge::{Destination, Failure};

/// The name of standard output among files.
pub const STDOUT: &str = "-";

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write below DIR, in a folder for each package
    #[arg(short = 'd', value_name = "DIR")]
    tree: Option<PathBuf>,
    /// Write straight into DIR
    #[arg(short = 'w', value_name = "DIR")]
    flat: Option<PathBuf>,
    /// Write one file, or an archive if FILE ends in .jar, .zip, .war, .ear, .aar or .cap
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["tree", "flat"])]
    output: Option<PathBuf>,
    /// Do not compress the archive
    #[arg(long, requires = "output")]
    store: bool,
    /// Go ahead where a file would be lost, or the result may lack something
    #[arg(long)]
    force: bool,
}

impl OutputArgs {
    /// `otherwise` counts if no flag names an output.
    pub fn destination_or(&self, otherwise: Destination<'static>) -> Destination<'static> {
        let destination = match (&self.output, &self.flat, &self.tree) {
            (Some(path), ..) if Destination::is_archive_name(path) => Destination::archive(path),
            (Some(path), ..) => file(path),
            (None, Some(root), _) => Destination::flat_folder(root),
            (None, None, Some(root)) => Destination::folder(root),
            (None, None, None) => otherwise,
        };
        destination.with_compression(!self.store).with_force(self.force).with_temporaries(&TEMPORARIES)
    }

    /// Without a flag, a single class goes to standard output, unless that is a terminal. Otherwise
    /// classes go to the current folder.
    pub fn destination_of_classes(&self) -> Destination<'static> {
        let is_terminal = io::stdout().is_terminal();
        self.destination_or(if is_terminal {
            Destination::flat_folder(".")
        } else {
            stdout().with_spare_folder(".")
        })
    }
}

/// One file, or standard output for `-`.
pub fn file(path: &Path) -> Destination<'static> {
    if path == STDOUT { stdout() } else { Destination::file(path).with_temporaries(&TEMPORARIES) }
}

pub fn stdout() -> Destination<'static> {
    Destination::writer(io::stdout()).with_temporaries(&TEMPORARIES).with_writer_name("stdout")
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    print_if_read(bytes).map(drop)
}

/// As [`print`], and tells whether the reader is still there.
pub fn print_if_read(bytes: &[u8]) -> Result<bool, Failure> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::writing(Path::new("stdout"), &error)),
    }
}

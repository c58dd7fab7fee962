//! Diagnostics as text: for people, as one line each, as JSON or as SARIF.
//!
//! Nothing that comes from an input reaches the terminal without passing through [`printable`].

mod causes;
mod human;
mod one_line;
mod printer;
mod progress;
mod sarif;

use std::io::{self, IsTerminal, Write};
use std::ops::Range;
use std::process::ExitCode;

use serde_json::Value;

pub use self::printer::{CheckReporter, Printer};
pub use classforge::internal::counted;
pub use classforge::internal::printable;
use classforge::internal::{ColumnUnit, LineIndex, Location};
use classforge::{Diagnostic, Failure};

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Human,
    Short,
    Json,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Reporter {
    /// How errors and warnings are printed
    #[arg(
        long = "message-format",
        value_name = "FORMAT",
        default_value = "human",
        hide_default_value = true
    )]
    pub format: Format,
    #[arg(skip)]
    warnings_to_stdout: bool,
}

// The flags about messages that AsmTools' four tools share.
#[derive(clap::Args)]
pub struct ToolMessageArgs {
    #[command(flatten)]
    reporter: Reporter,
    /// Print warnings to standard output
    #[arg(long)]
    dls: bool,
    #[arg(short = 't', hide = true)]
    _trace: bool,
}

impl ToolMessageArgs {
    pub fn reporter(&self) -> Reporter {
        Reporter { warnings_to_stdout: self.dls, ..self.reporter }
    }
}

impl Reporter {
    /// Prints the failure if there is one, and gives the exit status.
    pub fn conclude(self, result: Result<(), Failure>) -> ExitCode {
        let Err(failure) = result else { return ExitCode::SUCCESS };
        self.printer().failure(&failure);
        ExitCode::FAILURE
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is full or closed.
pub fn print_note(line: &str) {
    print_to_stderr(&format!("{}\n", printable(line)));
}

/// There is nowhere left to report a failure to report.
fn print_to_stderr(text: &str) {
    if !text.is_empty() {
        _ = anstream::AutoStream::always(io::stderr().lock()).write_all(text.as_bytes());
    }
}

/// Whether `stream` is a terminal whose user has not turned colour off.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    // A console on Windows understands the escapes only once it has been asked to, which this does.
    let understands =
        || anstream::AutoStream::always(io::stdout()).current_choice() == anstream::ColorChoice::AlwaysAnsi;
    stream.is_terminal()
        && (!cfg!(windows) || understands())
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|value| value != "dumb")
}

/// JSON on one line. The control characters that JSON allows raw are escaped too.
pub fn json_line(value: &Value) -> String {
    printable(&value.to_string()).into_owned()
}

/// Its bytes, if it is about text.
fn span_of(diagnostic: &Diagnostic) -> Option<Range<usize>> {
    if let Location::Text(span) = diagnostic.location { Some(span.range()) } else { None }
}

/// Positions in one text.
struct SourceLines<'a> {
    text: &'a str,
    index: LineIndex<'a>,
}

/// Both count from 1, and the column counts characters.
struct LineAndColumn {
    line: usize,
    column: usize,
}

impl<'a> SourceLines<'a> {
    fn new(text: &'a str) -> Self {
        SourceLines { text, index: LineIndex::new(text) }
    }

    fn position(&self, offset: usize) -> LineAndColumn {
        let position = self.index.position(offset, ColumnUnit::Character);
        LineAndColumn { line: position.line + 1, column: position.column + 1 }
    }

    /// Where it starts and ends, if it is about text.
    fn range_of(&self, diagnostic: &Diagnostic) -> Option<[LineAndColumn; 2]> {
        let span = span_of(diagnostic)?;
        Some([self.position(span.start), self.position(span.end)])
    }
}

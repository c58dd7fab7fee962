//! Diagnostics as text: for people, as one line each, or as JSON.
//!
//! Workers render, and the result is printed in input order. Nothing that comes from an input
//! reaches the terminal without passing through [`printable`].

mod causes;
mod human;
mod printer;
mod sarif;

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write as _};
use std::ops::Range;
use std::process::ExitCode;

use serde_json::{Value, json};

pub use self::causes::Causes;
use self::causes::Held;
pub use self::printer::{CheckReporter, Printer, print_note};
pub use classforge::internal::text::counted;
pub use classforge::internal::text::literal::printable;
use classforge::internal::text::{ColumnUnit, LineIndex, Location};
use classforge::{Diagnostic, Failure, Source};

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

/// Rendered diagnostics, ready to print.
#[derive(Default)]
pub struct Messages {
    stderr: String,
    stdout: String,
    held: Vec<Held>,
    pub errors: usize,
    pub warnings: usize,
}

impl Messages {
    pub fn is_empty(&self) -> bool {
        self.errors + self.warnings == 0
    }

    pub fn size(&self) -> usize {
        self.stderr.len() + self.stdout.len() + self.held.iter().map(|held| held.text.len()).sum::<usize>()
    }

    pub fn append(&mut self, other: Messages) {
        self.stderr += &other.stderr;
        self.stdout += &other.stdout;
        self.held.extend(other.held);
        self.errors += other.errors;
        self.warnings += other.warnings;
    }

    pub fn print(&self) {
        let mut causes = Causes::default();
        self.print_or_hold(&mut causes);
        print_causes(causes);
    }

    /// Prints those that have a cause of their own, and adds the others to `causes`.
    pub fn print_or_hold(&self, causes: &mut Causes) {
        self.held.iter().for_each(|held| causes.add(held));
        // There is nowhere left to report a failure to report.
        if !self.stdout.is_empty() {
            let _ = crate::output::print(self.stdout.as_bytes());
        }
        print_to_stderr(&self.stderr);
    }
}

pub fn print_causes(causes: Causes) {
    if !causes.is_empty() {
        print_to_stderr(&causes.into_text(wants_colour(&io::stderr())));
    }
}

fn print_to_stderr(text: &str) {
    if !text.is_empty() {
        let _ = anstream::AutoStream::always(io::stderr().lock()).write_all(text.as_bytes());
    }
}

impl Reporter {
    /// `name` is the input as the user knows it. `source` is its text, unless it is binary.
    pub fn render(&self, name: &str, source: Option<&Source>, diagnostics: &[Diagnostic]) -> Messages {
        let mut messages = Messages::default();
        if diagnostics.is_empty() {
            return messages;
        }
        let lines = SourceLines::new(source.map_or("", Source::text));
        let colour = wants_colour(&io::stderr());
        for diagnostic in diagnostics {
            let to_stdout = self.warnings_to_stdout && !diagnostic.is_error();
            let out = if to_stdout { &mut messages.stdout } else { &mut messages.stderr };
            let _ = match self.format {
                Format::Human => {
                    let text = human::render(name, &lines, diagnostic, colour && !to_stdout) + "\n\n";
                    match if to_stdout { Err(text) } else { Held::new(name, diagnostic, text) } {
                        Ok(held) => messages.held.push(held),
                        Err(text) => *out += &text,
                    }
                    Ok(())
                }
                Format::Short => writeln!(out, "{}", printable(&short(name, &lines, diagnostic))),
                Format::Json => writeln!(out, "{}", json_line(&to_json(name, &lines, diagnostic))),
            };
            *(if diagnostic.is_error() { &mut messages.errors } else { &mut messages.warnings }) += 1;
        }
        messages
    }

    pub fn failure(&self, failure: &Failure) -> Messages {
        self.render(&failure.name, None, std::slice::from_ref(&failure.diagnostic))
    }

    pub fn failures(&self, failures: impl IntoIterator<Item = Failure>) -> Messages {
        let mut messages = Messages::default();
        failures.into_iter().for_each(|failure| messages.append(self.failure(&failure)));
        messages
    }

    /// Prints the failure if there is one, and gives the exit status.
    pub fn conclude(&self, result: Result<(), Failure>) -> ExitCode {
        let Err(failure) = result else { return ExitCode::SUCCESS };
        self.failure(&failure).print();
        ExitCode::FAILURE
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

fn short(name: &str, lines: &SourceLines, diagnostic: &Diagnostic) -> String {
    let mut text = match lines.range_of(diagnostic) {
        Some([start, _]) => format!("{name}:{}:{}: {diagnostic}", start.line, start.column),
        None => format!("{name}: {diagnostic}"),
    };
    if let Some(help) = &diagnostic.help {
        let _ = write!(text, " ({})", help.replace(":\n", ": ").replace('\n', ", "));
    }
    text
}

fn to_json(name: &str, lines: &SourceLines, diagnostic: &Diagnostic) -> Value {
    let range = lines.range_of(diagnostic);
    let start = range.as_ref().map(|[start, _]| start);
    let end = range.as_ref().map(|[_, end]| end);
    let related = diagnostic.related.iter().map(|(span, message)| {
        let LineAndColumn { line, column } = lines.position(span.range().start);
        json!({ "line": line, "column": column, "message": message })
    });
    let facts = diagnostic.facts.as_deref();
    json!({
        "file": name,
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "code": diagnostic.code(),
        "message": diagnostic.message,
        "offset": diagnostic.offset(),
        "line": start.map(|it| it.line),
        "column": start.map(|it| it.column),
        "end_line": end.map(|it| it.line),
        "end_column": end.map(|it| it.column),
        "related": related.collect::<Vec<_>>(),
        "notes": diagnostic.notes,
        "help": diagnostic.help,
        "jvm_error": facts.and_then(|facts| facts.jvm_error),
        "class": facts.and_then(|facts| facts.class.as_ref()),
        "member": facts.and_then(|facts| facts.member.as_ref()),
        "pc": facts.and_then(|facts| facts.pc),
        "source_file": facts.and_then(|facts| facts.source_file.as_ref()),
        "source_line": facts.and_then(|facts| facts.source_line),
        "target": facts.and_then(|facts| facts.target.as_ref()),
    })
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

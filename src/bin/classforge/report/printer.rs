//! Prints the events of a job.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::Instant;

use classforge::{Diagnostic, Event, Failure, Source, Summary};

use super::causes::Causes;
use super::progress::Bar;
use super::sarif::Log;
use super::{Format, Reporter, SourceLines, human, one_line};
use super::{counted, json_line, print_note, print_to_stderr, printable, wants_colour};
use crate::output;

// `--message-format` for the commands that guard a build.
#[derive(clap::Args, Clone, Copy)]
pub struct CheckReporter {
    /// How errors and warnings are printed
    #[arg(
        long = "message-format",
        value_name = "FORMAT",
        default_value = "human",
        hide_default_value = true
    )]
    format: CheckFormat,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum CheckFormat {
    Human,
    Short,
    Json,
    Sarif,
}

impl CheckReporter {
    pub fn is_sarif(self) -> bool {
        self.format == CheckFormat::Sarif
    }

    pub fn printer(self) -> Printer {
        let format = match self.format {
            CheckFormat::Human => Format::Human,
            CheckFormat::Short | CheckFormat::Sarif => Format::Short,
            CheckFormat::Json => Format::Json,
        };
        let mut printer = Reporter { format, ..Reporter::default() }.printer();
        printer.log = self.is_sarif().then(Log::default);
        printer
    }
}

impl Reporter {
    pub fn printer(self) -> Printer {
        Printer {
            reporter: self,
            has_colour: wants_colour(&io::stderr()),
            shows_progress: io::stderr().is_terminal(),
            started: Instant::now(),
            bar: Bar::default(),
            causes: Some(Causes::default()),
            log: None,
        }
    }
}

/// Prints messages, findings and the progress bar. A command prints its other events itself.
pub struct Printer {
    reporter: Reporter,
    has_colour: bool,
    /// Whether there are a bar and a summary line.
    shows_progress: bool,
    started: Instant,
    bar: Bar,
    /// The messages that are held back, if any are.
    causes: Option<Causes>,
    /// With SARIF it takes all, and standard error gets only the errors that kept the job from its work.
    log: Option<Log>,
}

impl Printer {
    pub fn format(&self) -> Format {
        self.reporter.format
    }

    /// Whether messages with one cause are held back, to be printed as one. They are at first.
    pub fn group_causes(&mut self, groups: bool) {
        self.flush();
        self.causes = groups.then(Causes::default);
    }

    /// Shows no bar and no summary line, for a job whose own output scrolls on the terminal.
    pub fn silence(&mut self) {
        self.shows_progress = false;
    }

    pub fn show(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Messages { file, source, diagnostics, .. } => self.print(file, source, diagnostics),
            Event::Finding { file, finding, .. } => {
                self.print(file, None, &[finding.clone().into_diagnostic()])
            }
            Event::Progress { done, total, .. } if self.shows_progress => {
                self.bar.draw(done, total, self.started.elapsed())
            }
            _ => self.log.iter_mut().for_each(|log| log.add_api_change(event)),
        }
        ControlFlow::Continue(())
    }

    pub fn failure(&mut self, failure: &Failure) {
        self.print(&failure.name, None, std::slice::from_ref(&failure.diagnostic));
    }

    /// Removes the bar, and prints the messages that were held back.
    pub fn flush(&mut self) {
        self.bar.erase();
        if let Some(causes) = &mut self.causes {
            print_to_stderr(&std::mem::take(causes).into_text(self.has_colour));
        }
    }

    /// Ends the report of a job. A terminal is told `what` was done, unless that is empty.
    /// `None` if the job could not run, whose cause is then printed.
    pub fn finish(
        mut self,
        result: Result<Summary, Failure>,
        what: impl FnOnce(&Summary) -> String,
    ) -> Option<Summary> {
        let summary = result.map_err(|failure| self.failure(&failure));
        self.end_log().map_err(|failure| self.failure(&failure)).ok()?;
        self.flush();
        let summary = summary.ok()?;
        let what = what(&summary);
        if self.shows_progress && !what.is_empty() {
            let counts = [(summary.errors, "error"), (summary.warnings, "warning")].into_iter();
            let totals: String = counts
                .filter(|(count, _)| *count > 0)
                .map(|(count, noun)| format!(", {}", counted(count, noun)))
                .collect();
            print_note(&format!("{what} in {:.2} s{totals}", self.started.elapsed().as_secs_f64()));
        }
        Some(summary)
    }

    fn print(&mut self, file: &str, source: Option<&Source>, diagnostics: &[Diagnostic]) {
        let lines = SourceLines::new(source.map_or("", Source::text));
        for diagnostic in diagnostics {
            if self.log.as_mut().is_some_and(|log| log.add_diagnostic(file, &lines, diagnostic)) {
                continue;
            }
            let to_stdout = self.reporter.warnings_to_stdout && !diagnostic.is_error();
            let render = || match self.reporter.format {
                Format::Human => {
                    human::render(file, &lines, diagnostic, self.has_colour && !to_stdout) + "\n\n"
                }
                Format::Short => format!("{}\n", printable(&one_line::short(file, &lines, diagnostic))),
                Format::Json => json_line(&one_line::to_json(file, &lines, diagnostic)) + "\n",
            };
            let causes = self.causes.as_mut().filter(|_| self.reporter.format == Format::Human && !to_stdout);
            if causes.is_some_and(|causes| causes.hold(file, diagnostic, render)) {
                continue;
            }
            self.bar.erase();
            if to_stdout {
                _ = output::print(render().as_bytes());
            } else {
                print_to_stderr(&render());
            }
        }
    }

    fn end_log(&mut self) -> Result<(), Failure> {
        self.log.take().map_or(Ok(()), Log::end)
    }
}

impl Drop for Printer {
    /// A command that ends early still leaves all its messages, and a whole log.
    fn drop(&mut self) {
        self.flush();
        _ = self.end_log();
    }
}

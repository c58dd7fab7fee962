//! Prints the events of a job.

use std::ops::ControlFlow;

use classforge::{Diagnostic, Event, Failure, Source, Summary};

use super::sarif::{Log, Remark};
use super::{Format, Reporter, SourceLines};
use crate::progress::Progress;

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
        Printer { reporter: self, progress: Progress::new(|| 0), groups_causes: true, log: None }
    }
}

/// Prints messages, findings and the progress bar. A command prints its other events itself.
pub struct Printer {
    reporter: Reporter,
    progress: Progress,
    groups_causes: bool,
    /// With SARIF it takes all, and standard error gets only the errors that kept the job from its work.
    log: Option<Log>,
}

impl Printer {
    pub fn format(&self) -> Format {
        self.reporter.format
    }

    /// Whether messages with one cause are held back, to be printed as one. They are at first.
    pub fn group_causes(&mut self, groups: bool) {
        self.progress.flush();
        self.groups_causes = groups;
    }

    /// Shows no bar and no summary line, for a job whose own output scrolls on the terminal.
    pub fn silence(&mut self) {
        self.progress.silence();
    }

    pub fn show(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Messages { file, source, diagnostics, .. } => self.print(file, source, diagnostics),
            Event::Finding { file, finding, .. } => {
                self.print(file, None, &[finding.clone().into_diagnostic()])
            }
            Event::ApiChange(change) => {
                let is_break = change.breaks.is_some();
                let subject = change
                    .member
                    .as_ref()
                    .map_or(change.class.clone(), |it| format!("{}.{it}", change.class));
                let remark = Remark {
                    text: format!("{subject}: {}", change.description()),
                    file: &format!("{}.class", change.class),
                    class: Some(&change.class),
                    member: change.member.as_deref(),
                    jvm_error: change.breaks.map(|error| error.name()),
                    ..if is_break { Remark::api_break() } else { Remark::api_change() }
                };
                self.log.iter_mut().for_each(|log| log.add(&remark));
            }
            Event::Progress { done, total, .. } => self.progress.advance(done, total),
            _ => {}
        }
        ControlFlow::Continue(())
    }

    pub fn failure(&mut self, failure: &Failure) {
        self.print(&failure.name, None, std::slice::from_ref(&failure.diagnostic));
    }

    /// Removes the bar, and prints the messages that were held back.
    pub fn flush(&mut self) {
        self.progress.flush();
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
        let summary = summary.ok()?;
        let what = what(&summary);
        if !what.is_empty() {
            self.progress.finish(&what);
        }
        Some(summary)
    }

    fn print(&mut self, file: &str, source: Option<&Source>, diagnostics: &[Diagnostic]) {
        let Some(log) = &mut self.log else {
            self.progress.print(&self.reporter.render(file, source, diagnostics));
            if !self.groups_causes {
                self.progress.flush();
            }
            return;
        };
        let lines = SourceLines::new(source.map_or("", Source::text));
        for diagnostic in diagnostics {
            if !log.add_diagnostic(file, &lines, diagnostic) {
                self.progress.print(&self.reporter.render(file, None, std::slice::from_ref(diagnostic)));
            }
        }
    }

    fn end_log(&mut self) -> Result<(), Failure> {
        self.log.take().map_or(Ok(()), Log::end)
    }
}

impl Drop for Printer {
    /// A command that ends early still leaves a whole log.
    fn drop(&mut self) {
        _ = self.end_log();
    }
}

/// Writes to standard error. Unlike `eprintln!`, it does not panic if that is full or closed.
pub fn print_note(line: &str) {
    super::print_to_stderr(&format!("{}\n", super::printable(line)));
}

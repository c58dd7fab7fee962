//! Prints the events of a job.

use std::ops::ControlFlow;

use classforge::Failure;
use classforge::internal::app::event::{Event, Summary};

use super::{Format, Messages, Reporter};
use crate::progress::Progress;

// `--message-format` for the commands that guard a build.
#[derive(clap::Args, Clone, Copy)]
pub struct CheckReporter {
    #[command(flatten)]
    reporter: Reporter,
}

impl CheckReporter {
    pub fn printer(self) -> Printer {
        self.reporter.printer()
    }
}

impl Reporter {
    pub fn printer(self) -> Printer {
        Printer { reporter: self, progress: Progress::new(|| 0), groups_causes: true }
    }
}

/// Prints messages, findings and the progress bar. A command prints its other events itself.
pub struct Printer {
    reporter: Reporter,
    progress: Progress,
    groups_causes: bool,
}

impl Printer {
    pub fn format(&self) -> Format {
        self.reporter.format
    }

    /// Whether messages with one cause are held back, to be printed as one. They are at first.
    pub fn group_causes(&mut self, groups: bool) {
        self.groups_causes = groups;
    }

    /// Shows no bar and no summary line, for a job whose own output scrolls on the terminal.
    pub fn silence(&mut self) {
        self.progress.silence();
    }

    pub fn show(&mut self, event: Event) -> ControlFlow<()> {
        match event {
            Event::Messages { file, source, diagnostics, .. } => {
                self.print(&self.reporter.render(file, source, diagnostics));
            }
            Event::Finding { file, finding, .. } => {
                self.print(&self.reporter.render(file, None, &[finding.clone().into_diagnostic()]));
            }
            Event::Progress { done, total, .. } => self.progress.advance(done, total),
            _ => {}
        }
        ControlFlow::Continue(())
    }

    pub fn failure(&mut self, failure: &Failure) {
        self.print(&self.reporter.failure(failure));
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
        let summary = result.map_err(|failure| self.failure(&failure)).ok()?;
        let what = what(&summary);
        if !what.is_empty() {
            self.progress.finish(&what);
        }
        Some(summary)
    }

    fn print(&mut self, messages: &Messages) {
        if !self.groups_causes {
            self.progress.flush();
        }
        self.progress.print(messages);
        if !self.groups_causes {
            self.progress.flush();
        }
    }
}

/// Writes to standard error. Unlike `eprintln!`, it does not panic if that is full or closed.
pub fn print_note(line: &str) {
    super::print_to_stderr(&format!("{}\n", super::printable(line)));
}

//! The progress bar and the summary line. Neither appears unless stderr is a terminal.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::report::Messages;

/// A job that is over by then shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);

/// Prints the messages of a job over many inputs, around its bar, and counts them.
pub struct Progress {
    on_terminal: bool,
    started: Instant,
    bar: Option<ProgressBar>,
    total: usize,
    done: usize,
    pub errors: usize,
    pub warnings: usize,
}

impl Progress {
    /// `count` gives the number of steps, and is called only on a terminal.
    pub fn new(count: impl FnOnce() -> usize) -> Self {
        let on_terminal = io::stderr().is_terminal();
        let total = if on_terminal { count() } else { 0 };
        Progress { on_terminal, started: Instant::now(), bar: None, total, done: 0, errors: 0, warnings: 0 }
    }

    /// Shows no bar, for a job whose own output scrolls on the terminal.
    pub fn silence(&mut self) {
        self.on_terminal = false;
    }

    pub fn step(&mut self) {
        self.done += 1;
        if let Some(bar) = &self.bar {
            bar.inc(1);
        } else if self.on_terminal && self.started.elapsed() > PATIENCE {
            let style = ProgressStyle::with_template("{wide_bar} {pos}/{len}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar =
                Some(ProgressBar::new(self.total as u64).with_style(style).with_position(self.done as u64));
        }
    }

    pub fn print(&mut self, messages: &Messages) {
        self.errors += messages.errors;
        self.warnings += messages.warnings;
        match &self.bar {
            Some(bar) if !messages.is_empty() => bar.suspend(|| messages.print()),
            _ => messages.print(),
        }
    }

    /// Removes the bar, and prints `what` was done with the time and the totals.
    pub fn finish(&mut self, what: &str) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
        if !self.on_terminal {
            return;
        }
        let mut line = format!("{what} in {:.2} s", self.started.elapsed().as_secs_f64());
        for (count, noun) in [(self.errors, "error"), (self.warnings, "warning")] {
            if count > 0 {
                line += &format!(", {}", counted(count, noun));
            }
        }
        anstream::eprintln!("{}", super::report::printable(&line));
    }
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{count} {noun}{ending}")
}

//! The progress bar and the summary line. Neither appears unless stderr is a terminal.
//!
//! `indicatif` would link the C maths library, and loading that is a twentieth of a run on one file.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::report::{Causes, Messages, counted, print_causes, print_note};

/// A job that is over by then shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const BETWEEN_DRAWINGS: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 30;

/// Prints the messages of a job over many inputs, around its bar, and counts them.
pub struct Progress {
    on_terminal: bool,
    started: Instant,
    next_drawing: Duration,
    /// The width of what is on the terminal's last line.
    drawn: usize,
    total: usize,
    done: usize,
    causes: Causes,
    pub errors: usize,
    pub warnings: usize,
}

impl Progress {
    /// `count` gives the number of steps, and is called only on a terminal.
    pub fn new(count: impl FnOnce() -> usize) -> Self {
        let on_terminal = io::stderr().is_terminal();
        let total = if on_terminal { count() } else { 0 };
        Progress {
            on_terminal,
            started: Instant::now(),
            next_drawing: PATIENCE,
            drawn: 0,
            total,
            done: 0,
            causes: Causes::default(),
            errors: 0,
            warnings: 0,
        }
    }

    /// Shows no bar, for a job whose own output scrolls on the terminal.
    pub fn silence(&mut self) {
        self.on_terminal = false;
    }

    pub fn step(&mut self) {
        self.advance(self.done + 1, self.total);
    }

    pub fn advance(&mut self, done: usize, total: usize) {
        (self.done, self.total) = (done, total);
        if self.on_terminal && self.started.elapsed() > self.next_drawing {
            let line = bar(self.done, self.total);
            draw(&line);
            (self.drawn, self.next_drawing) = (line.len(), self.started.elapsed() + BETWEEN_DRAWINGS);
        }
    }

    fn erase(&mut self) {
        if self.drawn > 0 {
            draw(&format!("{}\r", " ".repeat(std::mem::take(&mut self.drawn))));
        }
    }

    pub fn print(&mut self, messages: &Messages) {
        self.errors += messages.errors;
        self.warnings += messages.warnings;
        if !messages.is_empty() {
            self.erase();
            messages.print_or_hold(&mut self.causes);
        }
    }

    /// Removes the bar, and prints the messages that were held back to be grouped.
    pub fn flush(&mut self) {
        self.erase();
        print_causes(std::mem::take(&mut self.causes));
    }

    /// Prints `what` was done, with the time and the totals.
    pub fn finish(&mut self, what: &str) {
        self.flush();
        if !self.on_terminal {
            return;
        }
        let mut line = format!("{what} in {:.2} s", self.started.elapsed().as_secs_f64());
        for (count, noun) in [(self.errors, "error"), (self.warnings, "warning")] {
            if count > 0 {
                line += &format!(", {}", counted(count, noun));
            }
        }
        print_note(&line);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.flush();
    }
}

fn bar(done: usize, total: usize) -> String {
    let filled = "#".repeat(BAR_WIDTH * done / total.max(done).max(1));
    format!("[{filled:-<BAR_WIDTH$}] {done}/{total}")
}

/// Writes over the terminal's last line. A bar that cannot be shown is no reason to stop.
fn draw(line: &str) {
    _ = io::stderr().write_all(format!("\r{line}").as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_keeps_its_width_even_if_inputs_appear_during_the_job() {
        assert_eq!(bar(0, 0), "[------------------------------] 0/0");
        assert_eq!(bar(4, 12), "[##########--------------------] 4/12");
        assert_eq!(bar(13, 12), "[##############################] 13/12");
    }
}

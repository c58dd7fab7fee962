//! The progress bar.
//!
//! `indicatif` would link the C maths library, and loading that is a twentieth of a run on one file.

use std::time::Duration;

use super::print_to_stderr;

/// A job that is over by then shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const BETWEEN_DRAWINGS: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 30;

#[derive(Default)]
pub struct Bar {
    next_drawing: Duration,
    /// The width of what is on the terminal's last line.
    drawn: usize,
}

impl Bar {
    pub fn draw(&mut self, done: usize, total: usize, elapsed: Duration) {
        if elapsed > self.next_drawing.max(PATIENCE) {
            let line = bar(done, total);
            print_to_stderr(&format!("\r{line}"));
            self.drawn = self.drawn.max(line.len());
            self.next_drawing = elapsed + BETWEEN_DRAWINGS;
        }
    }

    pub fn erase(&mut self) {
        if self.drawn > 0 {
            print_to_stderr(&format!("\r{}\r", " ".repeat(std::mem::take(&mut self.drawn))));
        }
    }
}

fn bar(done: usize, total: usize) -> String {
    let filled = "#".repeat(BAR_WIDTH * done / total.max(done).max(1));
    format!("[{filled:-<BAR_WIDTH$}] {done}/{total}")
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

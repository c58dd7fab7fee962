//! What the commands that convert share: the last line of their report, and their exit status.

use std::process::ExitCode;

use classforge::{Destination, Failure, Summary};

use crate::report::{Printer, counted};

/// `verb` says what was done, such as `assembled`.
pub fn conclude(
    printer: Printer,
    result: Result<Summary, Failure>,
    verb: &str,
    destination: &Destination,
) -> ExitCode {
    let what = |summary: &Summary| {
        let mut line = format!("{verb} {}", counted(summary.files, "file"));
        if summary.resources > 0 {
            line += &format!(" and copied {}", counted(summary.resources, "resource"));
        }
        if let Some(path) = destination.path() {
            line += &format!(" to {}", path.display());
        }
        line
    };
    let has_succeeded = printer.finish(result, what).is_some_and(|summary| summary.errors == 0);
    if has_succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// For a job whose texts may scroll on the terminal, where a progress bar would be in their way.
pub fn printer_for_texts(mut printer: Printer, destination: &Destination) -> Printer {
    if destination.path().is_none() {
        printer.silence();
    }
    printer
}

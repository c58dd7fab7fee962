//! `link` for the files of an application, with its baseline and its report.

mod classes;
mod job;
mod optional;
mod report;

use std::ops::ControlFlow;
use std::path::Path;

use super::application::Application;
use super::event::{Event, Events, Summary};
use super::output::Destination;
use crate::files::input::{Buffer, read_file};
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::Source;
use crate::tools::link::LinkOptions;
use crate::tools::link::baseline::Baseline;

impl Application {
    /// Finds every error that the application's code can meet when it is linked, as [`link`](crate::link)
    /// does for classes in memory.
    ///
    /// [`Summary::rejected`] counts the findings that no handler deals with. If an input cannot be read,
    /// it counts in [`Summary::failed`], and no finding is reported. [`Summary::undecided`] counts the
    /// findings that only a newer JDK than the one at hand could decide.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, Event, LinkOptions};
    ///
    /// fn links(jar: &str) -> Result<bool, classforge::Failure> {
    ///     let app = Application::open([jar], &ApplicationOptions::default())?;
    ///     let summary = app.link(&LinkOptions::default(), |event| {
    ///         if let Event::Finding { file, finding, .. } = event {
    ///             println!("{file}: {}", finding.diagnostic());
    ///         }
    ///         ControlFlow::Continue(())
    ///     })?;
    ///     Ok(summary.failed + summary.rejected == 0)
    /// }
    /// ```
    pub fn link(
        &self,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let events = Events::new(self, &mut on_event);
        self.link_then(options, events, |linked, events| {
            linked.report(options, events);
            Ok(())
        })
    }

    /// Like [`Application::link`], without the findings that the file `baseline` accepts.
    pub fn link_with_baseline(
        &self,
        baseline: impl AsRef<Path>,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let name = baseline.as_ref().display().to_string();
        let Some(baseline) = read_baseline(baseline.as_ref(), &mut events)? else {
            return Ok(events.finish());
        };
        self.link_then(options, events, |linked, events| {
            let outdated = baseline.outdated(linked.findings.iter().map(|it| &*it.finding));
            events.messages(&name, None, outdated.as_slice());
            linked.findings.retain(|it| !baseline.accepts(&it.finding));
            linked.report(options, events);
            Ok(())
        })
    }

    /// Writes a baseline that accepts today's findings, and does not report them. One that is there
    /// keeps its comments, its patterns and its encoding. A file of another kind is not overwritten.
    pub fn write_baseline(
        &self,
        baseline: impl AsRef<Path>,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let path = baseline.as_ref();
        let name = path.display().to_string();
        let mut buffer = Buffer::default();
        let bytes = if path.is_file() { read_file(path, limits::SOURCE_SIZE, &mut buffer)? } else { &[] };
        let source = Source::new(&name, bytes);
        let old = baseline_to_replace(&source)?;
        let line_end = if source.text().contains("\r\n") { "\r\n" } else { "\n" };
        self.link_then(options, Events::new(self, &mut on_event), |linked, _| {
            let text = old.updated(&linked.findings).to_text().replace('\n', line_end);
            // What it replaces has been read as a baseline.
            Destination::file(path).with_force(true).write_file(&source.encode(&text), None)
        })
    }
}

/// `None` if it has an error, which has then been reported.
fn read_baseline(path: &Path, events: &mut Events) -> Result<Option<Baseline>, Failure> {
    let name = path.display().to_string();
    let mut buffer = Buffer::default();
    let source = Source::new(&name, read_file(path, limits::SOURCE_SIZE, &mut buffer)?);
    match Baseline::parse(&source) {
        Ok(baseline) => Ok(Some(baseline)),
        Err(error) => {
            events.summary.failed += 1;
            events.messages(&name, Some(&source), &[*error]);
            Ok(None)
        }
    }
}

/// `--write-baseline app.jar lib.jar` must not lose a jar.
fn baseline_to_replace(source: &Source) -> Result<Baseline, Failure> {
    if source.text().trim().is_empty() && source.problem.is_none() {
        return Ok(Baseline::default());
    }
    Baseline::parse(source).map_err(|error| {
        let message = "is not a baseline, so it is not overwritten";
        let mut failure = Failure::new(codes::CANNOT_WRITE, source.name(), message);
        let (line, _) = source.line_and_column(error.offset().unwrap_or(0));
        failure.diagnostic.notes.push(format!("line {line}: {}", error.message()));
        failure.with_help("remove it, or name another file")
    })
}

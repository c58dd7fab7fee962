//! What a job reports while it runs, and the counts that it ends with.

use std::ops::ControlFlow;

use super::application::Application;
use crate::files::Failure;
use crate::files::class_path::ClassEntry;
use crate::jvm::Finding;
use crate::text::{Diagnostic, Source};
use crate::tools::diff::{ApiChange, FileDifference};
use crate::tools::find::Hit;
use crate::tools::patch::PatchEdit;

/// One report of a job of an [`Application`].
///
/// Events come one at a time, in an order that does not depend on the number of threads. They may
/// come on any of the job's threads. The closure that takes them ends the job by returning `Break`.
///
/// ```
/// use std::ops::ControlFlow;
/// use classforge::Event;
///
/// fn show(event: Event) -> ControlFlow<()> {
///     match event {
///         Event::Messages { file, diagnostics, .. } => diagnostics.iter().for_each(|it| println!("{file}: {it}")),
///         Event::Finding { file, finding, .. } => println!("{file}: {}", finding.diagnostic()),
///         _ => {}
///     }
///     ControlFlow::Continue(())
/// }
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Errors and warnings about one file.
    #[non_exhaustive]
    Messages {
        /// The file, such as `app.jar!a/B.class`.
        file: &'a str,
        /// Its text, if it is a source. The diagnostics' offsets then point into that.
        source: Option<&'a Source<'a>>,
        /// At least one.
        diagnostics: &'a [Diagnostic],
    },
    /// What a JVM would throw, or why that cannot be told.
    #[non_exhaustive]
    Finding {
        /// The file of the class, such as `app.jar!a/B.class`.
        file: &'a str,
        /// The error, its place and its cause.
        finding: &'a Finding,
    },
    /// A place that answers a query.
    #[non_exhaustive]
    Hit {
        /// The class file that has the place.
        class: &'a ClassEntry<'a>,
        /// The place, and what it does.
        hit: &'a Hit,
    },
    /// A file in which two applications differ.
    Difference(&'a FileDifference),
    /// A change that code outside a library can see.
    ApiChange(&'a ApiChange),
    /// One thing that a patch does.
    Edit(&'a PatchEdit),
    /// A smaller result of a reduction has been written.
    #[non_exhaustive]
    Reduced {
        /// The number of its classes.
        classes: usize,
        /// The number of its lines.
        lines: usize,
        /// The number of candidates that have been tested so far.
        tests: usize,
    },
    /// How far the job is. It comes only if the options ask for progress.
    #[non_exhaustive]
    Progress {
        /// The number of files that are done.
        done: usize,
        /// The number of files in this pass over the inputs.
        total: usize,
    },
}

/// The counts that a job of an [`Application`] ends with. Those that do not concern a job are 0.
///
/// ```
/// fn passes(summary: &classforge::Summary) -> bool {
///     summary.failed + summary.rejected + summary.undecided == 0
/// }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The files that were judged, searched, compared, converted or patched.
    pub files: usize,
    /// The other files that were copied along.
    pub resources: usize,
    /// The inputs on which the job could not be done: they cannot be read, or are sources with errors.
    pub failed: usize,
    /// The files that a JVM rejects, or of `link` the findings that make it fail.
    pub rejected: usize,
    /// The files of which that cannot be told.
    pub undecided: usize,
    /// The messages and findings that are errors.
    pub errors: usize,
    /// The messages and findings that are warnings.
    pub warnings: usize,
    /// The findings, of either severity.
    pub findings: usize,
    /// The places that answer a query.
    pub hits: usize,
    /// The files that differ, or the changes of an API.
    pub differences: usize,
    /// The changes of an API that break linking.
    pub breaks: usize,
    /// The edits of a patch.
    pub edits: usize,
    /// Whether the closure ended the job early, so that the counts are not those of all inputs.
    pub is_stopped: bool,
}

/// The closure that takes a job's events.
pub(crate) type Listener<'a> = dyn FnMut(Event) -> ControlFlow<()> + Send + 'a;

/// Hands a job's events to its caller, and counts them. After a `Break` it hands on no more.
pub(crate) struct Events<'a> {
    listener: &'a mut Listener<'a>,
    wants_progress: bool,
    done: usize,
    total: usize,
    /// A job itself adds to the counts that no event implies, such as `files` and `rejected`.
    pub summary: Summary,
}

impl<'a> Events<'a> {
    pub(crate) fn new(application: &Application, listener: &'a mut Listener<'a>) -> Self {
        let wants_progress = application.options().progress;
        Events { listener, wants_progress, done: 0, total: 0, summary: Summary::default() }
    }

    pub(crate) fn send(&mut self, event: Event) {
        if !self.summary.is_stopped {
            self.summary.count(event);
            self.summary.is_stopped = (self.listener)(event).is_break();
        }
    }

    /// Whether the job is to go on, as the thread pool wants to be told.
    pub(crate) fn flow(&self) -> ControlFlow<()> {
        if self.summary.is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub(crate) fn messages(&mut self, file: &str, source: Option<&Source>, diagnostics: &[Diagnostic]) {
        if !diagnostics.is_empty() {
            self.send(Event::Messages { file, source, diagnostics });
        }
    }

    pub(crate) fn kept_messages(&mut self, messages: &FileMessages) {
        let source = messages.source.as_ref().map(|kept| Source::new(&kept.name, &kept.text));
        self.messages(&messages.file, source.as_ref(), &messages.diagnostics);
    }

    /// An error or a warning about a whole file. An error counts as an input that failed.
    pub(crate) fn failure(&mut self, failure: &Failure) {
        self.summary.failed += usize::from(failure.diagnostic.is_error());
        self.messages(&failure.name, None, std::slice::from_ref(&failure.diagnostic));
    }

    pub(crate) fn failures(&mut self, failures: impl IntoIterator<Item = Failure>) {
        failures.into_iter().for_each(|failure| self.failure(&failure));
    }

    /// Starts a pass over the inputs. `count` gives its steps, and is called only if progress is wanted.
    pub(crate) fn start_pass(&mut self, count: impl FnOnce() -> usize) {
        self.done = 0;
        self.total = if self.wants_progress { count() } else { 0 };
    }

    pub(crate) fn step(&mut self) {
        self.done += 1;
        if self.wants_progress {
            self.send(Event::Progress { done: self.done, total: self.total });
        }
    }

    pub(crate) fn finish(self) -> Summary {
        self.summary
    }
}

impl Summary {
    fn count(&mut self, event: Event) {
        match event {
            Event::Messages { diagnostics, .. } => diagnostics.iter().for_each(|it| self.count_message(it)),
            Event::Finding { finding, .. } => {
                self.findings += 1;
                self.count_message(finding.diagnostic());
            }
            Event::Hit { .. } => self.hits += 1,
            Event::Difference(_) | Event::ApiChange(_) => self.differences += 1,
            Event::Edit(_) => self.edits += 1,
            Event::Reduced { .. } | Event::Progress { .. } => {}
        }
    }

    fn count_message(&mut self, diagnostic: &Diagnostic) {
        if diagnostic.is_error() {
            self.errors += 1;
        } else {
            self.warnings += 1;
        }
    }
}

/// The messages about one file, as a worker keeps them until their turn comes.
#[derive(Default)]
pub(crate) struct FileMessages {
    file: String,
    source: Option<KeptSource>,
    diagnostics: Vec<Diagnostic>,
}

struct KeptSource {
    name: String,
    text: String,
}

impl FileMessages {
    /// The source's text is copied only if there are messages.
    pub(crate) fn new(file: String, source: Option<&Source>, diagnostics: Vec<Diagnostic>) -> Self {
        let keep = |source: &Source| KeptSource { name: source.name().into(), text: source.text().into() };
        let source = source.filter(|_| !diagnostics.is_empty()).map(keep);
        FileMessages { file, source, diagnostics }
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// About how many bytes it holds.
    pub(crate) fn size(&self) -> usize {
        let text = self.source.as_ref().map_or(0, |source| source.text.len());
        text + self.diagnostics.iter().map(|it| size_of::<Diagnostic>() + it.message().len()).sum::<usize>()
    }
}

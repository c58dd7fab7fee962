//! Formats the sources of an application, each in its own encoding.

use std::ops::ControlFlow;

use super::application::Application;
use super::event::{Event, Events, FileMessages, Listener, Summary};
use super::output::Destination;
use crate::editing::{self, format};
use crate::files::Failure;
use crate::files::input::{Buffer, Input};
use crate::lang::Language;
use crate::limits;
use crate::text::{Diagnostic, Source};
use crate::tools::codes::{CANNOT_FORMAT, UNFORMATTED};

impl Application {
    /// Formats the JASM and JCOD sources among the inputs where they lie, as [`format`](crate::format)
    /// does. The text of standard input goes to `destination`. A source with syntax errors is left alone.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, Destination};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let source = folder.path().join("A.jasm");
    /// std::fs::write(&source, "class A version 52:0 {\nField f:I;\n}")?;
    /// let app = Application::open([&source], &ApplicationOptions::default())?;
    /// assert_eq!(app.check_format(|_| ControlFlow::Continue(()))?.failed, 1);
    /// app.format(&Destination::nowhere(), |_| ControlFlow::Continue(()))?;
    /// assert_eq!(app.check_format(|_| ControlFlow::Continue(()))?.failed, 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn format(
        &self,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        Ok(self.format_each(Some(destination), &mut on_event))
    }

    /// Changes nothing, and reports an error for each source that [`Application::format`] would change.
    pub fn check_format(
        &self,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        Ok(self.format_each(None, &mut on_event))
    }

    /// Without a destination it only checks.
    fn format_each(&self, destination: Option<&Destination>, listener: &mut Listener) -> Summary {
        let mut events = Events::new(self, listener);
        let sources = || self.inputs().matching(&["jasm", "jcod"]);
        events.start_pass(|| sources().count());
        let work = |buffer: &mut Buffer, input: Input| format_one(&input, destination, buffer);
        self.threads().run(sources(), work, |result| {
            events.step();
            events.summary.files += 1;
            match result {
                Ok(messages) => {
                    events.summary.failed += usize::from(messages.has_errors());
                    events.kept_messages(&messages);
                }
                Err(failure) => events.failure(&failure),
            }
            events.flow()
        });
        events.finish()
    }
}

fn format_one(
    input: &Input,
    destination: Option<&Destination>,
    buffer: &mut Buffer,
) -> Result<FileMessages, Failure> {
    let file_name = input.file_name();
    let source = Source::new(&file_name, input.read(limits::SOURCE_SIZE, buffer)?);
    let messages = |diagnostics| Ok(FileMessages::new(input.name(), Some(&source), diagnostics));
    let edits = match format::edits(&source, Language::of(&source)) {
        Ok(edits) => edits,
        Err(errors) => return messages(errors),
    };
    let Some(destination) = destination else {
        let message = "the white space is not as `fmt` writes it";
        return messages(Vec::from_iter(
            edits.first().map(|it| Diagnostic::error(UNFORMATTED, it.span, message)),
        ));
    };
    let formatted = || source.encode(&editing::apply(source.text(), &edits));
    match input.disk_path() {
        None if input.archive().is_none() => destination.write_file(&formatted(), None)?,
        _ if edits.is_empty() => {}
        Some(path) => {
            let file = Destination::file(path).with_force(true).with_temporaries(destination.temporaries());
            file.write_file(&formatted(), None)?;
        }
        None => return Err(Failure::new(CANNOT_FORMAT, input.name(), "an archive's entry is not rewritten")),
    }
    Ok(FileMessages::default())
}

//! To and from JASML, with that tool's names for the outputs: each is called after its input.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::ConversionOptions;
use super::assemble::{SourceSetup, refuse_if_empty};
use super::job::{ConversionJob, ConversionStep};
use crate::app::application::Application;
use crate::app::event::{Event, Events, Summary};
use crate::app::output::{Destination, Medium};
use crate::classfile::ClassFile;
use crate::files::input::{Buffer, Input, Inputs, read_file};
use crate::files::{Failure, codes};
use crate::lang::{Language, jasml};
use crate::limits;
use crate::text::{Diagnostic, Diagnostics, Severity, Source};
use crate::tools::assemble::{AssembleOptions, assemble};

const RECURSE: &str = "-r descends into subfolders";

struct JasmlJob<'a> {
    application: &'a Application,
    options: &'a ConversionOptions<'a>,
    /// `None` for disassembling.
    source_options: Option<AssembleOptions<'a>>,
}

impl Application {
    /// `jasml -c`: assembles each `X.jasm` or `X.jasml` to `X.class`.
    pub fn assemble_jasml(
        &self,
        options: &ConversionOptions,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let sources = SourceSetup::new(self, options);
        let source_options = AssembleOptions { language: Some(Language::Jasml), ..sources.options() };
        JasmlJob { application: self, options, source_options: Some(source_options) }
            .run(destination, &mut events)?;
        events.failures(sources.class_path.warnings());
        Ok(events.finish())
    }

    /// `jasml -d`: disassembles each `X.class` to `X.jasm`. A class with something that JASML cannot say
    /// is an error, unless the destination is forced. Of the print options only `line_table` counts.
    pub fn disassemble_jasml(
        &self,
        options: &ConversionOptions,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        JasmlJob { application: self, options, source_options: None }.run(destination, &mut events)?;
        Ok(events.finish())
    }
}

impl JasmlJob<'_> {
    fn run(&self, destination: &Destination, events: &mut Events) -> Result<(), Failure> {
        let inputs = self.application.inputs();
        if !self.options.beside_inputs {
            if let Some(path) =
                destination.archive_path().filter(|path| path.exists() && !self.overwrites(destination))
            {
                return Err(exists(path));
            }
            let is_plain_folder = inputs.disk_paths().any(Path::is_dir) && inputs.trees().next().is_none();
            let is_whole = self.options.recurse || !is_plain_folder;
            return self.convert(inputs, destination, is_whole, events);
        }
        for input in inputs.each() {
            let is_archive = input.archives().next().is_some();
            let beside =
                input.disk_paths().next().map(|path| destination.in_folder(folder_beside(path, is_archive)));
            let done = match &beside {
                Some(folder) => self.convert(&input, folder, is_archive, events),
                None => self.convert(&input, destination, is_archive, events),
            };
            events.failures(done.err());
        }
        Ok(())
    }

    fn overwrites(&self, destination: &Destination) -> bool {
        self.options.overwrite || destination.is_forced()
    }

    fn convert(
        &self,
        inputs: &Inputs,
        destination: &Destination,
        is_whole: bool,
        events: &mut Events,
    ) -> Result<(), Failure> {
        let assembles = self.source_options.is_some();
        let extensions: &[&str] = if assembles { &["jasm", "jasml"] } else { &["class"] };
        let is_in_reach = |input: &Input| {
            self.options.recurse
                || input.archive().is_some()
                || input.inner_path().is_none_or(|it| !it.contains('/'))
        };
        if destination.archive_path().is_some()
            && let Some(deeper) = inputs.matching(extensions).find(|input| !is_in_reach(input))
        {
            let failure = Failure::new(codes::NOT_WHOLE, deeper.name(), "would be missing from the archive");
            return Err(failure.with_help(RECURSE));
        }
        let conversion = ConversionJob {
            application: self.application,
            inputs,
            options: self.options,
            destination,
            wants: &|input| input.matches(extensions) && is_in_reach(input),
            medium: if assembles { Medium::Binary } else { Medium::Text },
            is_whole,
            reads_sources: false,
        };
        let convert = |bytes: &[u8], step: &mut ConversionStep| match &self.source_options {
            Some(source_options) => self.assemble(bytes, source_options, destination, step),
            None => self.disassemble(bytes, destination, step),
        };
        conversion.run(events, convert, || {
            let failure = Failure::warning(codes::NOTHING_FOUND, inputs.name(), "nothing was converted");
            let is_deeper = inputs.matching(extensions).next().is_some_and(|input| !is_in_reach(&input));
            if is_deeper { failure.with_help(RECURSE) } else { failure }
        })
    }

    fn assemble(
        &self,
        bytes: &[u8],
        options: &AssembleOptions,
        destination: &Destination,
        step: &mut ConversionStep,
    ) {
        let name = step.input.file_name();
        let source = Source::new(&name, bytes);
        let assembly = assemble(&source, options);
        refuse_if_empty(&assembly, destination, step);
        step.report(Some(&source), assembly.diagnostics);
        let Some(file) = assembly.files.into_iter().next() else { return };
        let path = output_path(step.input, "class");
        // A JVM finds a class in a jar only under its own name.
        let is_misplaced = destination.archive_path().is_some() && !Path::new(&path).ends_with(&file.path);
        let path = if is_misplaced { file.path } else { path };
        if self.may_write(&path, &file.bytes, destination, step) {
            step.emit(path, file.bytes.into());
        }
    }

    fn disassemble(&self, bytes: &[u8], destination: &Destination, step: &mut ConversionStep) {
        let options = jasml::JasmlLayout {
            line_numbers: self.options.disassemble.print.line_table,
            labels_on_own_lines: self.options.labels_on_own_lines,
            descriptions: self.options.describe_instructions,
        };
        let class = match ClassFile::read(bytes) {
            Ok(class) => class,
            Err(problem) => {
                return step
                    .report(None, vec![problem.to_error().with_help("`classforge jdec` prints any bytes")]);
            }
        };
        let mut diagnostics = Diagnostics::default();
        let mut text = Vec::new();
        let is_printed = jasml::print(&class, options, &mut text, &mut diagnostics);
        let mut diagnostics = diagnostics.into_sorted();
        // An error beside a text means that the text lacks something that a program can see.
        for loss in diagnostics.iter_mut().filter(|found| is_printed && found.is_error()) {
            if destination.is_forced() {
                loss.severity = Severity::Warning;
            } else {
                loss.help = Some("`classforge jdis` prints all of a class; --force leaves this out".into());
            }
        }
        let is_sound = is_printed && !diagnostics.iter().any(Diagnostic::is_error);
        step.report(None, diagnostics);
        let path = output_path(step.input, "jasm");
        if is_sound && self.may_write(&path, &text, destination, step) {
            step.emit(path, text.into());
        }
    }

    /// Without `-o` a file stays. Unless it has these bytes, it is then not the input's result.
    fn may_write(
        &self,
        path: &str,
        bytes: &[u8],
        destination: &Destination,
        step: &mut ConversionStep,
    ) -> bool {
        let location = destination.tree_root().map(|root| root.join(path));
        let Some(location) = location.filter(|it| !self.overwrites(destination) && it.exists()) else {
            return true;
        };
        let is_same =
            read_file(&location, limits::SOURCE_SIZE, &mut Buffer::default()).is_ok_and(|old| old == bytes);
        if !is_same {
            step.fail(exists(&location));
        }
        is_same
    }
}

fn exists(output: &Path) -> Failure {
    Failure::new(codes::OUTPUT_CLASH, output.display(), "exists, and is left as it was")
        .with_help("-o overwrites it")
}

/// The input's own path, with another extension.
fn output_path(input: &Input, extension: &str) -> String {
    let name = input.file_name();
    let path = input.inner_path().unwrap_or(&name);
    format!("{}.{extension}", path.rsplit_once('.').map_or(path, |(stem, _)| stem))
}

/// Beside an archive, that is a folder of its name.
fn folder_beside(input: &Path, is_archive: bool) -> PathBuf {
    if input.is_dir() {
        input.into()
    } else if is_archive {
        input.with_extension("")
    } else {
        input.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")).into()
    }
}

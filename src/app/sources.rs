//! The one place that turns an application's sources into classes for other jobs.
//!
//! A source whose frames are computed needs the supertypes of the classes in the others. So there are
//! two passes: one for the headers of all sources, and then each source once. The first runs only
//! when a class is asked for, which plain assembling never does.

use std::ops::ControlFlow;

use super::application::Application;
use super::event::{Events, FileMessages};
use super::threads::Threads;
use crate::files::Failure;
use crate::files::archive::has_extension;
use crate::files::class_path::{ClassPath, Compiled};
use crate::files::input::{Buffer, Input, Inputs, read_file};
use crate::limits;
use crate::text::Source;
use crate::tools::assemble::{AssembleOptions, OutputFile, Purpose, assemble};

impl Application {
    /// How the sources are assembled for a job that reads classes. It has no hierarchy yet.
    pub(crate) fn source_options(&self) -> AssembleOptions<'static> {
        let mut options = AssembleOptions {
            auto: self.options().auto,
            macros: self.options().macros.clone(),
            leaves_hierarchy: true,
            ..AssembleOptions::default()
        };
        if !self.is_in_memory() {
            options.read_file = Some(&read_attribute_file);
        }
        options
    }

    /// The class path with the headers of the sources' classes, as the versions and macros of
    /// `options` make them. It is for a job that assembles each source itself.
    pub(crate) fn with_source_headers(&self, options: &AssembleOptions) -> ClassPath {
        self.with_headers_beyond(0, options)
    }

    /// Like [`Application::with_source_headers`], for a job that judges no class file of the inputs.
    /// A lone source then needs no first pass, since it knows its own classes.
    pub(crate) fn with_headers_for_sources(&self, options: &AssembleOptions) -> ClassPath {
        self.with_headers_beyond(1, options)
    }

    /// The class path with the finished classes of the sources, which are its `compiled_classes`.
    /// `None` if a source cannot be read or has errors. Those have then been reported.
    pub(crate) fn with_source_classes(&self, events: &mut Events) -> Option<ClassPath> {
        // To `java`, a source in a jar is a resource like any other.
        if self.launch().is_some() || self.inputs().sources().next().is_none() {
            return Some(self.class_path().clone());
        }
        Some(self.class_path().with_compiled(self.assemble_sources(events)?))
    }

    /// The classes of all sources, in order. A source's messages are reported only if it has errors.
    fn assemble_sources(&self, events: &mut Events) -> Option<Vec<Compiled>> {
        let options = self.source_options();
        let hierarchy = self.with_headers_for_sources(&options).hierarchy();
        let options = AssembleOptions { hierarchy: Some(&hierarchy), ..options };
        let assemble_one = |buffer: &mut Buffer, (position, input): (usize, Input)| {
            let name = input.file_name();
            let bytes = input.read(limits::SOURCE_SIZE, buffer).map_err(messages_of)?;
            let source = Source::new(&name, bytes);
            let assembly = assemble(&source, &options);
            if assembly.has_errors() {
                return Err(FileMessages::new(input.name(), Some(&source), assembly.diagnostics));
            }
            Ok(classes_among(assembly.files, position, &input))
        };
        let mut all = Vec::new();
        let mut is_sound = true;
        self.threads().run(self.inputs().sources(), assemble_one, |result| {
            match result {
                Ok(classes) => all.extend(classes),
                Err(messages) => {
                    is_sound = false;
                    events.summary.failed += 1;
                    events.kept_messages(&messages);
                }
            }
            events.flow()
        });
        is_sound.then_some(all)
    }

    /// With headers only if there are more sources than `most_unaided`.
    fn with_headers_beyond(&self, most_unaided: usize, options: &AssembleOptions) -> ClassPath {
        let header_options = AssembleOptions {
            default_version: options.default_version,
            fixed_version: options.fixed_version,
            macros: options.macros.clone(),
            purpose: Purpose::Declarations,
            ..AssembleOptions::default()
        };
        let threads = self.threads();
        let inputs = self.inputs().clone();
        self.class_path().with_headers(move || {
            let is_needed = inputs.sources().nth(most_unaided).is_some();
            if is_needed { headers_of(&inputs, &header_options, threads) } else { Vec::new() }
        })
    }
}

/// Whatever is wrong with a source is left for the second pass to report.
fn headers_of(inputs: &Inputs, options: &AssembleOptions, threads: Threads) -> Vec<Compiled> {
    let assemble_one = |buffer: &mut Buffer, (position, input): (usize, Input)| {
        let name = input.file_name();
        let bytes = input.read(limits::SOURCE_SIZE, buffer).unwrap_or_default();
        classes_among(assemble(&Source::new(&name, bytes), options).files, position, &input)
    };
    let mut all = Vec::new();
    threads.run(inputs.sources(), assemble_one, |classes| {
        all.extend(classes);
        ControlFlow::Continue(())
    });
    all
}

/// JCOD can describe other files too. The bytes are held for the whole run, so they lose their spare room.
fn classes_among(files: Vec<OutputFile>, position: usize, source: &Input) -> Vec<Compiled> {
    let classes = files.into_iter().filter(|file| has_extension(&file.path, &["class"]));
    classes
        .map(|file| Compiled {
            position,
            source: source.name(),
            path: file.path,
            bytes: file.bytes[..].into(),
        })
        .collect()
}

fn messages_of(failure: Failure) -> FileMessages {
    FileMessages::new(failure.name, None, vec![*failure.diagnostic])
}

/// The file that a Jasmin source names in an `.attribute`.
pub(crate) fn read_attribute_file(path: &str) -> Result<Vec<u8>, String> {
    let mut buffer = Buffer::default();
    let bytes = read_file(path.as_ref(), limits::CLASS_SIZE, &mut buffer);
    bytes.map(<[u8]>::to_vec).map_err(|failure| failure.diagnostic.message().into())
}

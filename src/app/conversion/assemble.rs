//! From sources to classes.

use std::ops::ControlFlow;

use encoding_rs::Encoding;

use super::ConversionOptions;
use super::excerpts::{EarlierOutput, replaces_class};
use super::job::{ConversionJob, ConversionStep};
use crate::app::application::Application;
use crate::app::event::{Event, Events, Summary};
use crate::app::output::{Destination, Medium};
use crate::files::class_path::ClassPath;
use crate::files::input::{Input, SOURCE_EXTENSIONS};
use crate::files::{Failure, codes, packing};
use crate::jvm::Hierarchy;
use crate::lang::Language;
use crate::text::Source;
use crate::tools::assemble::{AssembleOptions, Assembly, Auto, assemble};
use crate::tools::patch::is_excerpt;

/// What each source of a job is assembled with.
pub(super) struct SourceSetup<'a> {
    options: AssembleOptions<'a>,
    /// It has the headers of the other sources.
    pub class_path: ClassPath,
    hierarchy: Hierarchy,
}

impl<'a> SourceSetup<'a> {
    pub(super) fn new(application: &Application, options: &ConversionOptions<'a>) -> Self {
        let options = application.conversion_source_options(options);
        let class_path = application.with_headers_for_sources(&options);
        SourceSetup { hierarchy: class_path.hierarchy(), options, class_path }
    }

    pub(super) fn options(&self) -> AssembleOptions<'_> {
        AssembleOptions { hierarchy: Some(&self.hierarchy), ignores_maps: true, ..self.options.clone() }
    }
}

impl Application {
    /// `jasm` and `jcoder`: assembles the sources. To an archive, or from an unpacked one, the other files
    /// go along as resources.
    ///
    /// The summary counts the files that were written. If it has `errors`, some or all are missing.
    pub fn assemble(
        &self,
        options: &ConversionOptions,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let encoding = options.encoding.as_deref().map(encoding_called).transpose()?;
        let sources = SourceSetup::new(self, options);
        let source_options = sources.options();
        let is_jcoder = source_options.language == Some(Language::Jcod);
        let extensions = if is_jcoder { &["jcod"] } else { SOURCE_EXTENSIONS };
        let conversion = ConversionJob {
            application: self,
            inputs: self.inputs(),
            options,
            destination,
            wants: &|input| input.matches(extensions),
            medium: Medium::Binary,
            is_whole: true,
            reads_sources: true,
        };
        let earlier = EarlierOutput::of(destination);
        let convert = |bytes: &[u8], step: &mut ConversionStep| {
            let name = step.input.file_name();
            let decoded = match encoding.map(|encoding| encoding.decode(bytes)) {
                Some((_, encoding, true)) => {
                    let message = format!("has bytes that are not {}", encoding.name());
                    return step.fail(Failure::new(codes::CANNOT_READ, step.input.name(), message));
                }
                decoded => decoded.map(|(text, ..)| text),
            };
            let source = Source::new(&name, decoded.as_deref().map_or(bytes, str::as_bytes));
            let assembly = assemble(&source, &source_options);
            refuse_if_empty(&assembly, destination, step);
            let may_replace = !destination.is_forced() && !destination.is_nowhere();
            // Only JASM has excerpts.
            if may_replace && !is_jcoder && is_excerpt(source.text()) {
                self.check_excerpt(&assembly, &earlier, step);
            }
            step.note_macros(assembly.used_macros);
            step.report(Some(&source), assembly.diagnostics);
            let is_packed = is_packed(step.input, destination);
            // A source can have thousands of classes, and all else about them is given back before their
            // products take room.
            let mut files: Vec<_> = assembly.files.into_iter().map(|file| (file.path, file.bytes)).collect();
            files.shrink_to_fit();
            for (path, bytes) in files {
                let path = if is_packed { packing::path_below_root(path, step.input) } else { path };
                step.emit(path, bytes.into());
            }
        };
        let nothing = || Failure::warning(codes::NOTHING_FOUND, self.name(), "there is nothing to assemble");
        conversion.run(&mut events, convert, nothing)?;
        conversion.report(sources.class_path.warnings(), &mut events);
        Ok(events.finish())
    }

    /// The options for each source, without a hierarchy.
    pub(super) fn conversion_source_options<'a>(
        &self,
        options: &ConversionOptions<'a>,
    ) -> AssembleOptions<'a> {
        let own = self.source_options();
        let mut merged = options.assemble.clone();
        if merged.auto == Auto::Off {
            merged.auto = own.auto;
        }
        merged.macros.splice(0..0, own.macros);
        merged.leaves_hierarchy = true;
        merged.read_file = merged.read_file.or(own.read_file);
        merged
    }

    fn check_excerpt(&self, assembly: &Assembly, earlier: &EarlierOutput, step: &mut ConversionStep) {
        let input = step.input.name();
        // Only a whole class's text has a digest in an index, so this one has been overwritten.
        let stands_for_class = step.input.archive().is_none() && step.input.stamp().is_some();
        for class in &assembly.files {
            if stands_for_class {
                step.refuse(replaces_class(&input, &class.path));
            } else if let Err(refusal) = earlier.check_class(class, self.inputs(), &input) {
                step.refuse(refusal);
            }
        }
    }
}

fn encoding_called(name: &str) -> Result<&'static Encoding, Failure> {
    let encoding = Encoding::for_label_no_replacement(name.replace('_', "-").as_bytes());
    encoding.ok_or_else(|| {
        let failure = Failure::new(codes::CANNOT_READ, name, "is not the name of an encoding");
        failure.with_help("names are like UTF-8, ISO-8859-1 and windows-1252")
    })
}

/// Whether the classes of `source` are to be a part of an archive.
fn is_packed(source: &Input, destination: &Destination) -> bool {
    source.is_packed() || destination.archive_path().is_some()
}

/// A failed save is no request to remove a class from a jar.
pub(crate) fn refuse_if_empty(assembly: &Assembly, destination: &Destination, step: &mut ConversionStep) {
    let is_empty = assembly.files.is_empty() && !assembly.has_errors();
    if is_empty && is_packed(step.input, destination) && !destination.is_forced() {
        let message = "defines no class, so the output would have nothing from it";
        let help = "remove the file if its class is to go; --force packs the others";
        step.refuse(Failure::new(codes::EMPTY_SOURCE, step.input.name(), message).with_help(help));
    }
}

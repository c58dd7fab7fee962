//! From sources in any language to JASM.

use std::ops::ControlFlow;
use std::path::Path;

use super::ConversionOptions;
use super::assemble::SourceSetup;
use super::job::{ConversionJob, ConversionStep};
use crate::app::application::Application;
use crate::app::event::{Event, Events, Summary};
use crate::app::output::{Destination, Medium, classes_of, refusal};
use crate::files::archive::has_extension;
use crate::files::input::{Buffer, SOURCE_EXTENSIONS, read_file};
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::Source;
use crate::tools::assemble::OutputFile;
use crate::tools::convert::{Keep, convert};
use crate::tools::disassemble::Form;

impl Application {
    /// `convert`: rewrites each source as short JASM, and as JCOD what JASM cannot say. Each text has the
    /// path of its source, with the new extension.
    pub fn convert(
        &self,
        options: &ConversionOptions,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let sources = SourceSetup::new(self, options);
        let source_options = sources.options();
        let keep = if options.disassemble.form == Form::Exact { Keep::Bytes } else { Keep::Meaning };
        let conversion = ConversionJob {
            application: self,
            inputs: self.inputs(),
            options,
            destination,
            wants: &|input| input.matches(SOURCE_EXTENSIONS),
            medium: Medium::Text,
            is_whole: false,
            reads_sources: true,
        };
        self.refuse_other_source(destination)?;
        let convert_one = |bytes: &[u8], step: &mut ConversionStep| {
            let input = step.input;
            let name = input.file_name();
            let source = Source::new(&name, bytes);
            let converted = convert(&source, &source_options, keep);
            step.note_macros(converted.used_macros);
            step.report(Some(&source), converted.diagnostics);
            let path = input.inner_path().unwrap_or(&name);
            let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
            for (extension, text) in [("jasm", converted.jasm), ("jcod", converted.jcod)] {
                if !text.is_empty() {
                    step.emit(format!("{stem}.{extension}"), text.into_bytes().into());
                }
            }
        };
        let nothing = || Failure::warning(codes::NOTHING_FOUND, self.name(), "there is nothing to convert");
        conversion.run(&mut events, convert_one, nothing)?;
        conversion.report(sources.class_path.warnings(), &mut events);
        Ok(events.finish())
    }

    /// In `convert -o *.jasm` the output is a source of the same kind as the result. Unlike an earlier
    /// result, it is a class's own file, and that class is not converted.
    fn refuse_other_source(&self, destination: &Destination) -> Result<(), Failure> {
        let is_source = |path: &&Path| has_extension(path, SOURCE_EXTENSIONS) && path.is_file();
        let Some(path) = destination.unforced_path().filter(is_source) else { return Ok(()) };
        let mut buffer = Buffer::default();
        let old = classes_of(&Source::new("", read_file(path, limits::SOURCE_SIZE, &mut buffer)?));
        let is_own = |class: &&OutputFile| Path::new(&class.path).file_stem() == path.file_stem();
        let Some(own_class) = old.iter().find(is_own) else { return Ok(()) };
        for input in self.inputs().matching(SOURCE_EXTENSIONS) {
            let bytes = input.read(limits::SOURCE_SIZE, &mut buffer).unwrap_or_default();
            if classes_of(&Source::new(&input.file_name(), bytes)).iter().any(|it| it.path == own_class.path)
            {
                return Ok(());
            }
        }
        Err(refusal(
            path,
            format!("is the source of `{}`, and would be replaced by that of others", own_class.path),
        ))
    }
}

//! From classes to JASM or JCOD.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use sha2::{Digest, Sha256};

use super::ConversionOptions;
use super::excerpts::EarlierOutput;
use super::job::{ConversionJob, ConversionStep};
use super::selection::{Selection, methods_at_line};
use crate::app::application::Application;
use crate::app::event::{Event, Events, Summary};
use crate::app::output::{Destination, Medium};
use crate::classfile::ClassFile;
use crate::classfile::folders::is_nested;
use crate::files::archive::{Time, has_extension};
use crate::files::input::{Buffer, Input, read_file};
use crate::files::{Failure, codes, index};
use crate::jvm::Hierarchy;
use crate::lang::jcod;
use crate::limits;
use crate::text::literal::printable;
use crate::text::{Diagnostic, Location, Source, mutf8};
use crate::tools::disassemble::{DisassembleOptions, Form, Listing, disassemble};

struct Disassembler<'a, 'w> {
    application: &'a Application,
    options: &'a ConversionOptions<'a>,
    selection: Selection,
    /// For the comments of `--types`.
    hierarchy: Option<Hierarchy>,
    /// Whether the texts are likely to be packed again. Stack traces would then miss the line numbers.
    keeps_debug_tables: bool,
    earlier: EarlierOutput<'a, 'w>,
}

impl Application {
    /// `jdis` and `jdec`: disassembles the classes. An archive that goes to a folder is unpacked: its
    /// resources go along, and an index records what [`Application::assemble`] needs to pack it again.
    pub fn disassemble(
        &self,
        options: &ConversionOptions,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let class_path = self.class_path();
        let selection = Selection::new(&options.classes, &options.members);
        let takes_all = selection.is_everything() && options.line.is_none();
        let is_whole = takes_all && !options.disassemble.print.outline;
        let is_jcod = options.disassemble.form == Form::Jcod;
        // One text has no room for resources, so there all entries of a CAP file become JCOD.
        let wants = |input: &Input| {
            if is_jcod {
                is_decoded(input) || destination.is_one_file() && is_in_cap_file(input)
            } else {
                input.matches(&["class"])
            }
        };
        // The jars inside the inputs are searched for a class, or shown if there is nothing else to show.
        let looks_inside =
            !takes_all || destination.is_one_file() && !self.inputs().all().any(|it| wants(&it));
        let inputs = &if looks_inside { class_path.inputs_and_their_jars() } else { self.inputs().clone() };
        let conversion = ConversionJob {
            application: self,
            inputs,
            options,
            destination,
            wants: &wants,
            medium: Medium::Text,
            is_whole,
            reads_sources: false,
        };
        let unpacks = is_whole && destination.tree_root().is_some() && inputs.archives().next().is_some();
        let adds_to_tree = destination.tree_root().is_some_and(|root| root.join(index::FILE_NAME).exists());
        let disassembler = Disassembler {
            application: self,
            options,
            selection,
            hierarchy: options.types.then(|| class_path.hierarchy()),
            keeps_debug_tables: unpacks || adds_to_tree || is_whole && destination.archive_path().is_some(),
            earlier: EarlierOutput::of(destination),
        };
        let convert = |bytes: &[u8], step: &mut ConversionStep| {
            if !takes_all && !disassembler.is_chosen(step.input, bytes) {
                return;
            }
            if is_jcod { disassembler.print_jcod(bytes, step) } else { disassembler.print_jasm(bytes, step) }
        };
        let nothing = || {
            if takes_all {
                return Failure::warning(
                    codes::NOTHING_FOUND,
                    inputs.name(),
                    "there is no class to disassemble",
                );
            }
            let selection = &disassembler.selection;
            options
                .line
                .and_then(|line| selection.miss_of_line(inputs, line))
                .unwrap_or_else(|| selection.miss(inputs))
        };
        conversion.run(&mut events, convert, nothing)?;
        conversion.report(class_path.warnings(), &mut events);
        Ok(events.finish())
    }
}

impl Disassembler<'_, '_> {
    /// A damaged class has no name of its own to match, so its path stands in.
    fn is_chosen(&self, input: &Input, bytes: &[u8]) -> bool {
        let file_name = input.file_name();
        let path = input.inner_path().unwrap_or(&file_name).trim_end_matches(".class");
        let name = ClassFile::read(bytes).ok().and_then(|class| class.name());
        self.selection.has_class(name.unwrap_or(path.as_bytes()))
    }

    fn print_jasm(&self, bytes: &[u8], step: &mut ConversionStep) {
        let input = step.input;
        let source = self.source_of(bytes, step);
        let source = source.as_ref().map(|bytes| Source::new("", bytes));
        let at_line = self.options.line.map(|line| methods_at_line(bytes, line));
        let has_member = |name: &[u8], descriptor: &[u8]| {
            self.selection.has_member(name, descriptor)
                && at_line.as_ref().is_none_or(|methods| methods.contains(&[name, descriptor]))
        };
        let preamble = self.preamble(input, bytes);
        let mut options = self.options.disassemble.clone();
        options.print.types = self.hierarchy.as_ref().or(options.print.types);
        options.print.source_text = source.as_ref().map(Source::text);
        options.print.preamble = &preamble;
        if self.selection.names_members() || at_line.is_some() {
            options.print.members = Some(&has_member);
        }
        if self.keeps_debug_tables && options.form == Form::Plain && !options.print.outline {
            options.print.line_table = true;
            options.print.variables = true;
            options.print.variable_types = true;
        }
        let is_partial = options.print.members.is_some() || options.print.outline;
        let mut text = Vec::new();
        let listing = print(input, bytes, options, &mut text);
        step.report(None, listing.diagnostics);
        let Some(mut path) = listing.path else { return };
        if let Some(stem) = &self.options.file_stem {
            path = with_stem(&path, stem);
        }
        if is_partial && let Err(refusal) = self.earlier.check_text(&path, &text) {
            return step.refuse(refusal);
        }
        self.emit(path, text, step);
    }

    fn emit(&self, path: String, text: Vec<u8>, step: &mut ConversionStep) {
        let is_picked = !self.selection.is_everything() && step.input.archive().is_some();
        if is_picked && let Err(refusal) = self.earlier.check_picked_text(&path, &text) {
            return step.refuse(refusal);
        }
        step.emit(path, text.into());
    }

    fn print_jcod(&self, bytes: &[u8], step: &mut ConversionStep) {
        let input = step.input;
        let companion = jcod::companion_path(&input.file_name());
        let descriptor = companion.and_then(|name| input.read_sibling(&name, limits::CLASS_SIZE));
        let options =
            DisassembleOptions { descriptor: descriptor.as_deref(), ..self.options.disassemble.clone() };
        let mut text = Vec::new();
        for line in self.preamble(input, bytes) {
            text.extend(format!("// {line}\n").bytes());
        }
        let listing = print(input, bytes, options, &mut text);
        if is_decoded(input) || listing.path.is_none() {
            step.report(None, listing.diagnostics);
        }
        if let Some(path) = listing.path {
            self.emit(path, text, step);
        }
    }

    fn source_of(&self, class_file: &[u8], step: &mut ConversionStep) -> Option<Vec<u8>> {
        let is_wanted = self.options.source_lines || self.options.require_source;
        let may_search = is_wanted && !self.application.is_in_memory();
        let source = may_search.then(|| find_source(step.input, class_file)).flatten();
        if self.options.require_source && source.is_none() {
            let message = "the source file was not found beside the class or below the current folder";
            step.report(None, vec![Diagnostic::warning(codes::NO_SOURCE, Location::Whole, message)]);
        }
        source
    }

    /// The lines of the comment before a class.
    fn preamble(&self, input: &Input, bytes: &[u8]) -> Vec<String> {
        if self.options.file_details {
            return describe_file(input, bytes);
        }
        let name = input.inner_path().is_none().then(|| input.name());
        let found_by_name = name.filter(|name| self.application.class_path().was_found_by_name(name));
        found_by_name.iter().map(|name| format!("From {}", printable(name))).collect()
    }
}

/// Whether JCOD shows its structure, and not only its bytes.
fn is_decoded(input: &Input) -> bool {
    input.matches(&["class"]) || input.inner_path().is_some_and(jcod::is_java_card)
}

fn is_in_cap_file(input: &Input) -> bool {
    !input.is_folder() && input.archive().is_some_and(|archive| has_extension(archive.name(), &["cap"]))
}

/// Prints one file to `text`, so that it assembles to the path that it came from where that matters.
fn print(input: &Input, bytes: &[u8], options: DisassembleOptions, text: &mut Vec<u8>) -> Listing {
    let keeps_path = |path: &&str| input.archive().is_some() || !path.ends_with(".class") || is_nested(path);
    let name = input.file_name();
    let fallback_name = Some(input.inner_path().unwrap_or(&name));
    let path = input.inner_path().filter(keeps_path);
    disassemble(bytes, &DisassembleOptions { fallback_name, path, ..options }, text)
}

/// `a/b/C.jasm` as `a/b/STEM.jasm`.
fn with_stem(path: &str, stem: &str) -> String {
    let folder = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
    let extension = &path[path.rfind('.').unwrap_or(path.len())..];
    format!("{folder}{}{extension}", stem.strip_suffix(extension).unwrap_or(stem))
}

/// The file that the class's SourceFile names: beside the class, or from the current folder, with
/// or without the package.
fn find_source(input: &Input, class_file: &[u8]) -> Option<Vec<u8>> {
    let class = ClassFile::read(class_file).ok()?;
    let name = mutf8::decode(class.source_file()?)?;
    let class_name = mutf8::decode(class.name()?)?;
    // A class must not be able to have any other file on the disk printed.
    let is_plain =
        |part: &str| !part.is_empty() && !part.starts_with('.') && !part.contains(['/', '\\', ':']);
    if !is_plain(&name) || !class_name.split('/').all(is_plain) {
        return None;
    }
    input.read_sibling(&name, limits::CLASS_SIZE).or_else(|| {
        let in_package = Path::new(&class_name).with_file_name(&name);
        let path = [in_package, name.into()].into_iter().find(|path| path.is_file())?;
        read_file(&path, limits::CLASS_SIZE, &mut Buffer::default()).ok().map(<[u8]>::to_vec)
    })
}

/// The lines of `-sysinfo`.
fn describe_file(input: &Input, bytes: &[u8]) -> Vec<String> {
    let on_disk = || Some(Time::from(fs::metadata(input.disk_path()?).ok()?.modified().ok()?));
    let modified = on_disk().or(input.stamp().map(|stamp| stamp.time));
    let checksum: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    let mut lines = vec![format!("Classfile {}", printable(&input.name()))];
    lines.extend(modified.map(|time| format!("Last modified {time}")));
    lines.push(format!("Size {} bytes", bytes.len()));
    lines.push(format!("SHA-256 checksum {checksum}"));
    lines
}

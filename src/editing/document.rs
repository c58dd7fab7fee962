//! One version of a source, assembled, verified and linked.

use std::cell::OnceCell;
use std::ops::Range;

use super::references::Reference;
use super::tokens::{self, Token};
use super::{Edit, apply, touches};
use crate::classfile::ClassFile;
use crate::jvm::{self, Hierarchy, JvmError, Resolver, Verdict};
use crate::lang::Language;
use crate::text::{Diagnostic, Location, Source, Span};
use crate::tools::assemble::{self, AssembleOptions, Assembly, Auto, OutputFile, Purpose, assemble};
use crate::tools::patch;

#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// `None` tells it from the name and the text.
    pub language: Option<Language>,
    pub auto: Auto,
}

pub struct Document {
    pub(super) name: String,
    pub(super) text: String,
    /// The size of a byte-order mark, for which `text` has blanks.
    skipped: usize,
    pub(super) language: Language,
    /// The classes outside the document.
    pub(super) hierarchy: Hierarchy,
    pub(super) assembly: Assembly,
    link_errors: Vec<Diagnostic>,
    /// Whether frames or limits were to be computed, and could not be.
    lacks_frames: bool,
    pub(super) references: OnceCell<Vec<Reference>>,
}

/// What becomes of a source on a JVM, as far as loading and verifying go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It has no class.
    Empty,
    /// It does not assemble.
    Broken,
    Rejected(JvmError),
    Undecided,
    Accepted,
}

/// A diagnostic as an editor shows it.
pub struct Problem {
    pub span: Span,
    pub is_error: bool,
    /// Without the name of the method that it stands in.
    pub message: String,
    /// The lines after the message.
    pub notes: Vec<String>,
}

impl Problem {
    pub fn of(found: &Diagnostic) -> Self {
        let help = found.help.iter().map(|help| format!("help: {help}"));
        let member = found.facts.as_ref().and_then(|facts| facts.member.as_ref());
        let bare = member.and_then(|member| found.message().strip_prefix(&format!("method {member}: ")));
        Problem {
            message: bare.unwrap_or(found.message()).to_owned(),
            span: if let Location::Text(span) = found.location { span } else { Span::default() },
            // A class that is not on the class path is no fault of the source.
            is_error: found.is_error() && found.code != jvm::codes::CLASS_NOT_FOUND,
            notes: found.notes.iter().cloned().chain(help).collect(),
        }
    }
}

fn is_finding(found: &Diagnostic) -> bool {
    found.is_error() && found.facts.is_some()
}

impl Document {
    pub fn new(name: &str, text: String, settings: Settings, hierarchy: Hierarchy) -> Self {
        let mut lacks_frames = false;
        let mut document = Document::with(name, text, settings.language, hierarchy, |source, options| {
            let run = |verify| {
                assemble(source, &AssembleOptions { auto: settings.auto, verify, ..options.clone() })
            };
            let has_findings = |assembly: &Assembly| assembly.diagnostics.iter().any(is_finding);
            let verified = run(true);
            // If computing fails, the verifier goes on to miss what was to be computed. That is noise.
            let failed = has_findings(&verified).then(|| run(false)).filter(has_findings);
            lacks_frames = failed.is_some();
            failed.unwrap_or(verified)
        });
        document.lacks_frames = lacks_frames;
        let is_noise = |found: &Diagnostic| {
            let method = found
                .offset()
                .filter(|_| lacks_frames && is_finding(found))
                .and_then(|at| document.method_at(at));
            method.is_some_and(|(file, number)| document.has_syntax_error(file.map.methods[number].span))
        };
        let (mut linked, mut diagnostics) = (document.link(), document.assembly.diagnostics.clone());
        diagnostics.retain(|found| !is_noise(found));
        document.locate_in_jcod(&mut linked);
        document.locate_in_jcod(&mut diagnostics);
        (document.link_errors, document.assembly.diagnostics) = (linked, diagnostics);
        document
    }

    /// Only for finding places in: it has no diagnostics.
    pub(super) fn unchecked(name: &str, text: String, settings: Settings, hierarchy: Hierarchy) -> Self {
        Document::with(name, text, settings.language, hierarchy, |source, options| Assembly {
            diagnostics: Vec::new(),
            ..assemble(source, &options)
        })
    }

    /// Some members of a class, as `jdis --method` prints them. They are judged as a patch of
    /// `class_file`, or else of the hierarchy's class of that name. Without either, only their syntax is.
    pub fn excerpt(name: &str, text: String, class_file: Option<&[u8]>, hierarchy: Hierarchy) -> Self {
        Document::with(name, text, None, hierarchy, |source, options| {
            let alone = assemble(source, &AssembleOptions { auto: Auto::Off, ..options.clone() });
            let Some(hierarchy) = options.hierarchy.filter(|_| !alone.has_errors()) else { return alone };
            let named = || hierarchy.class_file(ClassFile::read(&alone.files.first()?.bytes).ok()?.name()?);
            let Some(old) = class_file.map(<[u8]>::to_vec).or_else(named) else { return alone };
            let patched = patch::preview(&old, source, hierarchy);
            let files = if patched.files.is_empty() { alone.files } else { patched.files };
            Assembly { files, diagnostics: patched.diagnostics, ..alone }
        })
    }

    fn with(
        name: &str,
        mut text: String,
        language: Option<Language>,
        hierarchy: Hierarchy,
        make: impl FnOnce(&Source, AssembleOptions) -> Assembly,
    ) -> Self {
        // Spans must count from the start of the editor's text, which a decoder would skip past.
        let skipped = text.len() - text.strip_prefix('\u{FEFF}').unwrap_or(&text).len();
        text.replace_range(..skipped, &" ".repeat(skipped));
        let source = Source::new(name, &text);
        let language = language.unwrap_or_else(|| Language::of(&source));
        let options = AssembleOptions {
            language: Some(language),
            purpose: Purpose::Editing,
            hierarchy: Some(&hierarchy),
            ..AssembleOptions::default()
        };
        let assembly = make(&source, options);
        let (link_errors, lacks_frames, references) = Default::default();
        let mut document = Document {
            name: name.into(),
            text,
            skipped,
            language,
            hierarchy,
            assembly,
            link_errors,
            lacks_frames,
            references,
        };
        if matches!(language, Language::Jasml | Language::Jasmin) {
            document.assembly.mentions = document.label_mentions();
        }
        document
    }

    /// A method or a class header with an error is not linked, since what it refers to is in doubt.
    fn link(&self) -> Vec<Diagnostic> {
        let own = self.class_files();
        let resolver = Resolver::new(&own, &self.hierarchy);
        let is_known = |found: &Diagnostic| {
            self.assembly
                .diagnostics
                .iter()
                .any(|known| (known.code, known.location) == (found.code, found.location))
        };
        let mut errors = Vec::new();
        for file in self.assembly.files.iter().filter(|file| file.path.ends_with(".class")) {
            let findings = jvm::link_class(&file.bytes, &resolver).into_iter().filter(|finding| {
                let method = finding.method.and_then(|method| file.map.methods.get(method));
                !self.has_syntax_error(method.map_or(file.map.span, |method| method.span))
            });
            let located = findings.map(|finding| assemble::locate(finding, &file.map));
            errors.extend(located.filter(|found| !is_known(found)).take(crate::limits::DIAGNOSTICS));
        }
        // The rounds of a repetition share their text.
        errors.dedup_by(|a, b| (a.code, a.location) == (b.code, b.location));
        errors
    }

    fn has_syntax_error(&self, span: Span) -> bool {
        self.syntax_errors().any(|error| touches(span, error.offset().unwrap_or(0)))
    }

    /// The errors that are not a JVM's.
    fn syntax_errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.assembly.diagnostics.iter().filter(|found| found.is_error() && found.facts.is_none())
    }

    /// The assembler's and the verifier's.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.assembly.diagnostics
    }

    /// What a JVM throws only when it gets to the instruction.
    pub fn link_errors(&self) -> &[Diagnostic] {
        &self.link_errors
    }

    pub fn outcome(&self) -> Outcome {
        if self.syntax_errors().next().is_some() {
            return Outcome::Broken;
        }
        if self.lacks_frames {
            let thrown = |found: &Diagnostic| JvmError::from_name(found.facts.as_ref()?.jvm_error?);
            let is_undecided =
                self.diagnostics().iter().any(|found| found.code == jvm::codes::CLASS_NOT_FOUND);
            let otherwise = if is_undecided { Outcome::Undecided } else { Outcome::Broken };
            return self.diagnostics().iter().find_map(thrown).map_or(otherwise, Outcome::Rejected);
        }
        let own = self.class_files();
        let resolver = Resolver::new(&own, &self.hierarchy);
        let findings = own.iter().flat_map(|class| jvm::verify_with(class, &resolver));
        match jvm::verdict_of(&findings.collect::<Vec<_>>()) {
            _ if own.is_empty() => Outcome::Empty,
            None => Outcome::Accepted,
            Some(Verdict::Throws { error, .. }) => Outcome::Rejected(error),
            Some(_) => Outcome::Undecided,
        }
    }

    /// The classes, as far as they could be assembled.
    pub fn classes(&self) -> impl Iterator<Item = ClassFile<'_>> {
        self.assembly.files.iter().filter_map(|file| ClassFile::read(&file.bytes).ok())
    }

    pub(super) fn class_files(&self) -> Vec<&[u8]> {
        let classes = self.assembly.files.iter().filter(|file| file.path.ends_with(".class"));
        classes.map(|file| &file.bytes[..]).collect()
    }

    /// The edits that `fmt` would make. `None` if it would refuse.
    pub fn format(&self) -> Option<Vec<Edit>> {
        let has_formatter = matches!(self.language, Language::Jasm | Language::Jcod);
        let source = Source::new(&self.name, &self.text[self.skipped..]);
        let mut edits = (has_formatter && super::syntax_errors(&source, self.language).is_empty())
            .then(|| super::format(source.text(), self.language))?;
        for Edit { span, .. } in &mut edits {
            *span = Span::new(span.start as usize + self.skipped, span.end as usize + self.skipped);
        }
        Some(edits)
    }

    pub(super) fn tokens(&self, range: Range<usize>) -> impl Iterator<Item = Token<'_>> {
        tokens::tokens(&self.text, range, self.language)
    }

    /// The text assembled after `edits`, without the verifier.
    pub(super) fn assemble_after(&self, edits: &[Edit]) -> Assembly {
        let options = AssembleOptions {
            language: Some(self.language),
            purpose: Purpose::Headers,
            ..AssembleOptions::default()
        };
        assemble(&Source::new(&self.name, &apply(&self.text, edits)), &options)
    }

    /// Whether the text would have more errors after `edits`, the verifier's aside.
    pub(super) fn is_broken_by(&self, edits: &[Edit]) -> bool {
        let errors = |edits| self.assemble_after(edits).diagnostics.iter().filter(|it| it.is_error()).count();
        errors(edits) > errors(&[])
    }

    /// The file whose text holds `offset`. What stands before a class counts as a part of it.
    pub(super) fn file_at(&self, offset: usize) -> Option<&OutputFile> {
        let files = &self.assembly.files;
        if self.language == Language::Jcod {
            return files.get(
                self.units()
                    .position(|unit| offset <= unit.end as usize)
                    .unwrap_or(files.len().checked_sub(1)?),
            );
        }
        files.iter().find(|file| offset <= file.map.span.end as usize).or(files.last())
    }

    /// The file, and the number of the method in it.
    pub(super) fn method_at(&self, offset: usize) -> Option<(&OutputFile, usize)> {
        let file = self.file_at(offset)?;
        let holds = |span: Span| span != Span::default() && touches(span, offset);
        Some((file, file.map.methods.iter().rposition(|method| holds(method.span))?))
    }
}

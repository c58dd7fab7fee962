//! One version of a source, assembled, verified and linked.

use std::cell::OnceCell;
use std::ops::Range;

use super::references::SourceReference;
use super::tokens::{self, TextToken};
use super::{TextEdit, apply, touches};
use crate::classfile::ClassFile;
use crate::jvm::{self, Hierarchy, Resolver};
use crate::lang::Language;
use crate::text::{Diagnostic, Severity, Source, Span};
use crate::tools::assemble::{self, AssembleOptions, Assembly, Auto, OutputFile, Purpose, assemble};
use crate::tools::link::hints::Hints;
use crate::tools::patch;

#[derive(Clone, Copy, Default)]
pub struct DocumentSettings {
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
    auto: Auto,
    /// The classes outside the document.
    pub(super) hierarchy: Hierarchy,
    pub(super) assembly: Assembly,
    /// What a JVM throws only when it gets to the instruction.
    pub(super) link_errors: Vec<Diagnostic>,
    /// Whether frames or limits were to be computed, and could not be.
    pub(super) lacks_frames: bool,
    pub(super) references: OnceCell<Vec<SourceReference>>,
}

fn is_finding(found: &Diagnostic) -> bool {
    found.is_error() && found.facts.is_some()
}

impl Document {
    pub fn new(name: &str, text: String, settings: DocumentSettings, hierarchy: Hierarchy) -> Self {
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
        document.auto = settings.auto;
        let is_noise = |found: &Diagnostic| {
            let method = found
                .offset()
                .filter(|_| lacks_frames && is_finding(found))
                .and_then(|at| document.method_at(at));
            method.is_some_and(|(file, number)| document.has_syntax_error(file.map.methods[number].span))
        };
        let linked = document.link();
        let mut diagnostics = document.assembly.diagnostics.clone();
        diagnostics.retain(|found| !is_noise(found));
        document.link_errors = linked;
        document.assembly.diagnostics = diagnostics;
        document
    }

    /// Only for finding places in: it has no diagnostics.
    pub(super) fn unchecked(
        name: &str,
        text: String,
        settings: DocumentSettings,
        hierarchy: Hierarchy,
    ) -> Self {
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
        let mut document = Document {
            name: name.into(),
            text,
            skipped,
            language,
            hierarchy,
            assembly,
            auto: Auto::Off,
            link_errors: Vec::new(),
            lacks_frames: false,
            references: OnceCell::new(),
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
        let mut hints = Hints::new(&resolver, &|_| Vec::new());
        let mut locate = |finding, file: &OutputFile| {
            let finding = resolver.allow_for_older_jdk(finding);
            let nearest = hints.nearest_member(&finding);
            let is_undecided = finding.is_undecided();
            let mut diagnostic = assemble::locate(finding, &file.map);
            if is_undecided {
                diagnostic.severity = Severity::Warning;
            }
            diagnostic.notes.extend(nearest.map(|member| format!("the nearest is {member}")));
            diagnostic
        };
        let mut errors = Vec::new();
        for file in self.assembly.files.iter().filter(|file| file.path.ends_with(".class")) {
            let findings = jvm::link_class(&file.bytes, &resolver).into_iter().filter(|finding| {
                let method = finding.method.and_then(|method| file.map.methods.get(method));
                !self.has_syntax_error(method.map_or(file.map.span, |method| method.span))
            });
            let located = findings.map(|finding| locate(finding, file));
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
    pub(super) fn syntax_errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.assembly.diagnostics.iter().filter(|found| found.is_error() && found.facts.is_none())
    }

    pub fn language(&self) -> Language {
        self.language
    }

    /// The language that the text alone suggests, if it has fewer errors in that than in its own.
    pub fn better_language(&self) -> Option<Language> {
        let errors = self.syntax_errors().count();
        let source = Source::new("", &self.text);
        let language = Language::of(&source);
        if errors == 0 || language == self.language {
            return None;
        }
        let options = AssembleOptions {
            language: Some(language),
            purpose: Purpose::Headers,
            ..AssembleOptions::default()
        };
        let other = assemble(&source, &options);
        let other_errors = other.diagnostics.iter().filter(|found| found.is_error()).count();
        (other_errors < errors && !other.files.is_empty()).then_some(language)
    }

    /// What the text gives, even if a JVM rejects it. Of an excerpt, that is the patched class.
    pub fn files(&self) -> &[OutputFile] {
        &self.assembly.files
    }

    /// Whether some method is without the frames that were to be computed.
    pub fn lacks_frames(&self) -> bool {
        self.lacks_frames
    }

    /// Whether the files would be others without [`DocumentSettings::auto`].
    pub fn depends_on_auto(&self) -> bool {
        if self.auto == Auto::Off {
            return false;
        }
        let options = AssembleOptions {
            language: Some(self.language),
            hierarchy: Some(&self.hierarchy),
            leaves_hierarchy: true,
            ..AssembleOptions::default()
        };
        let plain = assemble(&Source::new(&self.name, &self.text), &options).files;
        plain.iter().map(|file| &file.bytes).ne(self.files().iter().map(|file| &file.bytes))
    }

    /// The classes, as far as they could be assembled.
    pub(super) fn classes(&self) -> impl Iterator<Item = ClassFile<'_>> {
        self.assembly.files.iter().filter_map(|file| ClassFile::read(&file.bytes).ok())
    }

    pub(super) fn class_files(&self) -> Vec<&[u8]> {
        let classes = self.assembly.files.iter().filter(|file| file.path.ends_with(".class"));
        classes.map(|file| &file.bytes[..]).collect()
    }

    /// The edits that `fmt` would make. `None` if it would refuse.
    pub fn format(&self) -> Option<Vec<TextEdit>> {
        let source = Source::new(&self.name, &self.text[self.skipped..]);
        let mut edits = super::format::edits(&source, self.language).ok()?;
        for TextEdit { span, .. } in &mut edits {
            *span = Span::new(span.start as usize + self.skipped, span.end as usize + self.skipped);
        }
        Some(edits)
    }

    pub(super) fn tokens(&self, range: Range<usize>) -> impl Iterator<Item = TextToken<'_>> {
        tokens::tokens(&self.text, range, self.language)
    }

    /// The text assembled after `edits`, without the verifier.
    pub(super) fn assemble_after(&self, edits: &[TextEdit]) -> Assembly {
        let options = AssembleOptions {
            language: Some(self.language),
            purpose: Purpose::Headers,
            ..AssembleOptions::default()
        };
        assemble(&Source::new(&self.name, &apply(&self.text, edits)), &options)
    }

    /// Whether the text would have more errors after `edits`, the verifier's aside.
    pub(super) fn is_broken_by(&self, edits: &[TextEdit]) -> bool {
        let errors = |edits| self.assemble_after(edits).diagnostics.iter().filter(|it| it.is_error()).count();
        errors(edits) > errors(&[])
    }

    /// The file whose text holds `offset`. What stands before a class counts as a part of it.
    pub fn file_at(&self, offset: usize) -> Option<&OutputFile> {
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

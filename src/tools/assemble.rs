//! From a source in any language to files: parse, encode, complete, verify.

mod complete;
mod slips;
mod verdict;

use std::ops::ControlFlow;

pub(crate) use complete::take_wanted;
use hashbrown::HashSet;

pub use crate::classfile::draft::Auto;
use crate::classfile::draft::{ClassDraft, EncodeOptions, SourceMap, encode};
use crate::classfile::{FixedVersion, Version};
use crate::jvm::{Finding, Hierarchy, Wanted};
use crate::lang::jasm::{self, Mention, Reading};
use crate::lang::{Expectation, Language, check_decoding, jasmin, jasml, jcod};
use crate::limits;
use crate::text::{Diagnostic, Diagnostics, Location, Severity, Source, Span, codes};

/// What the classes are wanted for. Only those for `Output` are fit to be written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Output,
    /// To look at them as they are written, despite errors. Nothing is computed or verified.
    Headers,
    /// Likewise, to make them known to other classes. Their methods may lack their code.
    Declarations,
    /// To compare them with other classes. No time is spent on finding warnings.
    Comparison,
    /// To answer an editor, despite errors, with source maps and mentions.
    Editing,
}

/// How to [`assemble`]. Start from [`Default`].
///
/// ```
/// let mut options = classforge::AssembleOptions::default();
/// options.default_version = Some(classforge::Version::new(61, 0));
/// let assembly = classforge::assemble(&classforge::Source::new("A.jasm", "class A { }"), &options);
/// assert_eq!(assembly.files[0].bytes[4..8], [0, 0, 0, 61]);
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct AssembleOptions<'a> {
    /// The source's language. `None` tells it from the name and the content.
    pub language: Option<Language>,
    /// What to compute.
    pub auto: Auto,
    /// Whether to verify the classes. They are returned even if they are rejected.
    pub verify: bool,
    /// Whether warnings are errors.
    pub strict: bool,
    /// The other classes, for `auto` and `verify`. The source's own classes are added to it.
    pub hierarchy: Option<&'a Hierarchy>,
    /// `-cv`: the version of a class that states none.
    pub default_version: Option<Version>,
    /// `-fixcv`: a version that overrides the source's.
    pub fixed_version: Option<FixedVersion>,
    /// `-ignore`: give the files of a JCOD source that could be read, despite errors.
    pub ignore_errors: bool,
    /// `-D`: names and their texts, for the macros of JCOD and the named values of JASM.
    pub macros: Vec<(String, String)>,
    /// `-v`: give each method of a JASM source a LineNumberTable of the source's own lines.
    pub line_numbers: bool,
    /// `--keep-lines`: keep the `[LineNumber]` of a JASML source.
    pub keep_lines: bool,
    /// Jasmin: gives the file that an `.attribute` names. Without it that directive is an error.
    #[doc(hidden)]
    pub read_file: Option<&'a jasmin::FileReader<'a>>,
    #[doc(hidden)]
    pub purpose: Purpose,
    /// Adds no class to `hierarchy`. Where sources share one, the order of threads would else decide what each sees.
    #[doc(hidden)]
    pub leaves_hierarchy: bool,
    /// Whether the caller has no use for the source maps that come with `auto`.
    #[doc(hidden)]
    pub ignores_maps: bool,
}

/// One file that a source describes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputFile {
    /// Its name, such as `a/b/C.class`. The source chooses it, so check it before using it as a path.
    pub path: String,
    /// Its contents.
    pub bytes: Vec<u8>,
    #[doc(hidden)]
    pub map: SourceMap,
    #[doc(hidden)]
    pub expectations: Vec<Expectation>,
}

impl OutputFile {
    /// A file that comes from no source.
    pub(crate) fn new(path: String, bytes: Vec<u8>) -> Self {
        OutputFile { path, bytes, map: SourceMap::default(), expectations: Vec::new() }
    }
}

/// What [`assemble`] gives.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Assembly {
    /// In source order. There are none after an error, unless it is the verifier's.
    pub files: Vec<OutputFile>,
    /// Errors and warnings, in order of position.
    pub diagnostics: Vec<Diagnostic>,
    /// What the verifier found, among the `diagnostics`.
    #[doc(hidden)]
    pub rejected: bool,
    #[doc(hidden)]
    pub undecided: bool,
    #[doc(hidden)]
    pub mentions: Vec<Mention>,
    /// The names among [`AssembleOptions::macros`] that the source uses.
    #[doc(hidden)]
    pub used_macros: Vec<String>,
}

impl Assembly {
    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// Assembles one source.
pub fn assemble(source: &Source, options: &AssembleOptions) -> Assembly {
    let language = options.language.unwrap_or_else(|| Language::of(source));
    let mut job = Job::new(options, language);
    job.run(source);
    if job.lacks_maps {
        job = Job { needs_maps: true, ..Job::new(options, language) };
        job.run(source);
    }
    job.finish()
}

/// The work on one source.
struct Job<'a> {
    options: &'a AssembleOptions<'a>,
    language: Language,
    /// Whether each class gets a source map. That takes time, so it is made only if a message may need it.
    needs_maps: bool,
    /// Whether a message turned out to need a map that was not made.
    lacks_maps: bool,
    assembly: Assembly,
    incomplete: Vec<complete::Incomplete>,
    /// The numbers of the files that are to be checked for slips.
    unchecked: Vec<usize>,
    has_failed: bool,
    diagnostics: Diagnostics,
}

impl<'a> Job<'a> {
    fn new(options: &'a AssembleOptions<'a>, language: Language) -> Self {
        let maps_computed_classes = options.auto != Auto::Off && !options.ignores_maps;
        Job {
            options,
            language,
            needs_maps: options.verify || options.purpose == Purpose::Editing || maps_computed_classes,
            lacks_maps: false,
            assembly: Assembly::default(),
            incomplete: Vec::new(),
            unchecked: Vec::new(),
            has_failed: false,
            diagnostics: Diagnostics::default(),
        }
    }

    fn run(&mut self, source: &Source) {
        if check_decoding(source, self.language, &mut self.diagnostics) {
            match self.language {
                Language::Jcod => self.write_units(source),
                _ => self.encode_drafts(source),
            }
        }
        self.has_failed = self.diagnostics.error_count() > 0;
        if !matches!(self.options.purpose, Purpose::Headers | Purpose::Declarations) && self.can_go_on() {
            self.complete_and_verify();
        }
        if !self.has_failed {
            self.warn_of_slips();
        }
    }

    fn can_go_on(&self) -> bool {
        !self.has_failed || self.options.purpose == Purpose::Editing
    }

    fn write_units(&mut self, source: &Source) {
        let options = jcod::Options {
            macros: &self.options.macros,
            fixed_version: self.options.fixed_version,
            ignore_errors: self.options.ignore_errors,
            with_items: self.needs_maps,
        };
        let assembled = jcod::assemble(source, &options, &mut self.diagnostics);
        self.assembly.used_macros = assembled.used_macros;
        for jcod::Unit { path, bytes, name_span, expectations, items } in assembled.units {
            let map = SourceMap { class: name_span, items, ..SourceMap::default() };
            self.assembly.files.push(OutputFile { path, bytes, map, expectations });
        }
    }

    /// A draft is many times the size of its class, so each is encoded as soon as it is read.
    fn encode_drafts(&mut self, source: &Source) {
        let Job { options, language, needs_maps, .. } = *self;
        let files = &mut self.assembly.files;
        let mut size = 0;
        let emit: &mut jasm::Emit = &mut |mut draft, expectations, diagnostics| {
            let wanted = take_wanted(&mut draft, options.auto, language);
            if !wanted.is_empty() {
                self.incomplete.push(complete::Incomplete { file: files.len(), wanted });
            }
            let mut file = encode_file(&mut draft, options, needs_maps, diagnostics);
            file.expectations = expectations;
            size += file.bytes.len();
            if size > limits::OUTPUT_SIZE {
                self.incomplete.pop_if(|last| last.file == files.len());
                let message =
                    format!("the classes of one source may have {} MiB at most", limits::OUTPUT_SIZE >> 20);
                diagnostics.error(codes::TOO_LARGE, draft.name_span, message);
                return ControlFlow::Break(());
            }
            if slips::is_worth_checking(&draft, &file, options, &diagnostics.take_warned()) {
                self.unchecked.push(files.len());
            }
            if !files.is_empty() {
                file.bytes.shrink_to_fit();
            }
            files.push(file);
            ControlFlow::Continue(())
        };
        let mentions = &mut self.assembly.mentions;
        self.assembly.used_macros =
            parse_each(source, language, options, mentions, &mut self.diagnostics, emit);
    }

    fn complete_and_verify(&mut self) {
        let computes =
            self.incomplete.iter().flat_map(|it| &it.wanted).any(|wanted| *wanted != Wanted::default());
        if !computes && !self.options.verify {
            return;
        }
        let own = Hierarchy::default();
        let hierarchy = self.options.hierarchy.unwrap_or(&own);
        if computes {
            let files = &mut self.assembly.files;
            let purpose = self.options.purpose;
            let is_whole =
                complete::complete_all(files, &self.incomplete, purpose, hierarchy, &mut self.diagnostics);
            self.has_failed |= !is_whole;
            self.lacks_maps |= !is_whole && !self.needs_maps && purpose != Purpose::Comparison;
        }
        if self.options.verify && self.can_go_on() {
            verdict::verify(&mut self.assembly, hierarchy, &mut self.diagnostics);
        }
        if self.options.purpose == Purpose::Output && !self.options.leaves_hierarchy && !self.has_failed {
            self.assembly.files.iter().for_each(|file| hierarchy.add(&file.bytes));
        }
    }

    fn warn_of_slips(&mut self) {
        for &number in &self.unchecked {
            let file = &self.assembly.files[number];
            let warnings = slips::format_warnings(file);
            self.lacks_maps |= !warnings.is_empty() && !self.needs_maps;
            self.diagnostics.extend(warnings);
        }
    }

    fn finish(self) -> Assembly {
        let Job { options, mut assembly, diagnostics, mut has_failed, .. } = self;
        if let Some(origins) = diagnostics.origins() {
            for file in &mut assembly.files {
                file.map.move_spans(|span| origins.source_of(span));
                file.expectations.iter_mut().for_each(|it| it.span = origins.source_of(it.span));
            }
        }
        assembly.diagnostics = diagnostics.into_sorted();
        for diagnostic in assembly.diagnostics.iter_mut().filter(|found| options.strict && !found.is_error())
        {
            diagnostic.severity = Severity::Error;
            has_failed = true;
        }
        let keeps_files = match options.purpose {
            Purpose::Output | Purpose::Comparison => options.ignore_errors && self.language == Language::Jcod,
            Purpose::Headers | Purpose::Declarations | Purpose::Editing => true,
        };
        if has_failed && !keeps_files {
            assembly.files.clear();
        }
        assembly
    }
}

/// The classes of a source in any language but JCOD. See [`jasm::parse`] for their spans.
pub(crate) fn parse(
    source: &Source,
    language: Language,
    options: &AssembleOptions,
    mentions: &mut Vec<Mention>,
    diagnostics: &mut Diagnostics,
) -> Vec<ClassDraft> {
    let mut drafts = Vec::new();
    if !check_decoding(source, language, diagnostics) {
        return drafts;
    }
    parse_each(source, language, options, mentions, diagnostics, &mut |draft, _, _| {
        drafts.push(draft);
        ControlFlow::Continue(())
    });
    drafts
}

/// Hands each class to `emit`, and gives the names of the macros that were used.
pub(crate) fn parse_each(
    source: &Source,
    language: Language,
    options: &AssembleOptions,
    mentions: &mut Vec<Mention>,
    diagnostics: &mut Diagnostics,
    emit: &mut jasm::Emit,
) -> Vec<String> {
    if matches!(language, Language::Jasml | Language::Jasmin) {
        let AssembleOptions { default_version, line_numbers, read_file, .. } = *options;
        let jasmin_options = jasmin::JasminOptions { default_version, line_numbers, read_file };
        let mut expectations = Vec::new();
        let draft = if language == Language::Jasml {
            jasml::parse(source, options.keep_lines, diagnostics)
        } else {
            expectations = jasmin::expectations(source.text(), diagnostics);
            jasmin::parse(source, jasmin_options, diagnostics)
        };
        if let Some(mut draft) = draft {
            draft.version = options.fixed_version.map_or(draft.version, |fixed| fixed.apply(draft.version));
            _ = emit(draft, expectations, diagnostics);
        }
        return Vec::new();
    }
    let jasm_options = jasm::ParseOptions {
        values: &options.macros,
        default_version: options.default_version,
        fixed_version: options.fixed_version,
        line_numbers: options.line_numbers,
        reading: if options.purpose == Purpose::Declarations {
            Reading::Declarations
        } else {
            Reading::Everything
        },
    };
    let mentions = (options.purpose == Purpose::Editing).then_some(mentions);
    jasm::parse(source, jasm_options, mentions, diagnostics, emit)
}

fn encode_file(
    draft: &mut ClassDraft,
    options: &AssembleOptions,
    needs_map: bool,
    diagnostics: &mut Diagnostics,
) -> OutputFile {
    let widen = options.auto != Auto::Off;
    let (bytes, map) = encode(draft, EncodeOptions { widen, map: needs_map }, diagnostics);
    if diagnostics.error_count() == 0 && matches!(options.purpose, Purpose::Output | Purpose::Editing) {
        slips::warn_of_small_defaults(draft, &bytes, options.auto, diagnostics);
    }
    OutputFile { path: std::mem::take(&mut draft.path), bytes, map, expectations: Vec::new() }
}

/// A finding at its place in the source. Without a map it keeps its byte offset.
pub(crate) fn locate(finding: Finding, map: &SourceMap) -> Diagnostic {
    if !map.items.is_empty() {
        return locate_among_items(finding.into_diagnostic(), map);
    }
    let method = finding.method.and_then(|method| map.methods.get(method));
    let statement = |pc| method?.statement_at(pc);
    let member = method.map(|method| method.name).or_else(|| map.fields.get(finding.field?).copied());
    let spot = finding.spot.filter(|_| finding.field.is_none()).and_then(|spot| map.spot(spot, method));
    let span = spot.or(finding.pc.and_then(statement)).or(member).unwrap_or(map.class);
    let related = finding.related.iter().filter_map(|(pc, label)| Some((statement(*pc)?, label.clone())));
    let related: Vec<_> = related.collect();
    let mut diagnostic = finding.into_diagnostic();
    if map.span != Span::default() {
        diagnostic.location = Location::Text(span);
        diagnostic.related.extend(related);
    }
    diagnostic
}

fn locate_among_items(mut diagnostic: Diagnostic, map: &SourceMap) -> Diagnostic {
    let Location::Byte(offset) = diagnostic.location else {
        diagnostic.location = map.class.into();
        return diagnostic;
    };
    diagnostic.location = map.item_at(offset).unwrap_or(map.class).into();
    // One number can hold several instructions.
    diagnostic.with_note(format!("this is at byte {offset:#x} of the class file"))
}

/// A warning for each of `macros` that is not among the [`Assembly::used_macros`] of any source of a run.
pub(crate) fn unused_macros<'a>(
    macros: &[(String, String)],
    used: impl IntoIterator<Item = &'a String>,
) -> Vec<Diagnostic> {
    let used: HashSet<_> = used.into_iter().collect();
    let warning = |name: &String| {
        let message = format!("no source uses the value `{}` that -D defines", name.escape_debug());
        Diagnostic::warning(codes::IGNORED, Location::Whole, message)
    };
    macros.iter().map(|(name, _)| name).filter(|name| !used.contains(name)).map(warning).collect()
}

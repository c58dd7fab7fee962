//! From a source in any language to files: parse, encode, complete, verify.

mod verdict;

use std::ops::ControlFlow;

use crate::classfile::attribute::AttributeKind;
pub use crate::classfile::draft::Auto;
use crate::classfile::draft::{
    AttributeDraft, ClassDraft, CodeDraft, EncodeOptions, MemberDraft, PoolBuilder, SourceMap, encode,
};
use crate::classfile::{ClassFile, FixedVersion, Version};
use crate::jvm::{self, Finding, Hierarchy, Resolver, Wanted};
use crate::lang::jasm::{self, Mention};
use crate::lang::{Language, jasmin, jasml, jcod};
use crate::limits;
use crate::text::{Diagnostic, Diagnostics, Location, Severity, Source, Span, codes};

/// What the classes are wanted for. Only those for `Output` are fit to be written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Output,
    /// To make them known to other classes, despite errors.
    Headers,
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
}

impl OutputFile {
    /// A file that comes from no source.
    pub(crate) fn new(path: String, bytes: Vec<u8>) -> Self {
        OutputFile { path, bytes, map: SourceMap::default() }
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
}

impl Assembly {
    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// Assembles one source.
pub fn assemble(source: &Source, options: &AssembleOptions) -> Assembly {
    let (mut assembly, mut diagnostics) = (Assembly::default(), Diagnostics::default());
    diagnostics.extend(source.problem.clone());
    let language = options.language.unwrap_or_else(|| Language::of(source));
    let (mut wanted, mut expected) = (Vec::new(), Vec::new());
    if language == Language::Jcod {
        let files = jcod::assemble(source, &jcod_options(options), &mut diagnostics).into_iter();
        assembly.files.extend(files.map(|(path, bytes)| OutputFile::new(path, bytes)));
    } else {
        // A draft is many times the size of its class, so each is encoded as soon as it is read.
        let mut size = 0;
        let emit: &mut jasm::Emit = &mut |mut draft, expectations, diagnostics| {
            wanted.push(take_wanted(&mut draft, options.auto, language));
            expected.push(expectations);
            let mut file = encode_file(&mut draft, options, diagnostics);
            size += file.bytes.len();
            if size > limits::OUTPUT_SIZE {
                let message =
                    format!("the classes of one source may have {} MiB at most", limits::OUTPUT_SIZE >> 20);
                diagnostics.error(codes::TOO_LARGE, draft.name_span, message);
                return ControlFlow::Break(());
            }
            if !assembly.files.is_empty() {
                file.bytes.shrink_to_fit();
            }
            assembly.files.push(file);
            ControlFlow::Continue(())
        };
        parse_each(source, language, options, &mut assembly.mentions, &mut diagnostics, emit);
    }
    let (mut failed, is_editing) = (diagnostics.error_count() > 0, options.purpose == Purpose::Editing);
    let computes = wanted.iter().flatten().any(|wanted| wanted.stack || wanted.locals || wanted.frames);
    if (computes || options.verify) && options.purpose != Purpose::Headers && (!failed || is_editing) {
        let own = Hierarchy::default();
        let hierarchy = options.hierarchy.unwrap_or(&own);
        let add = if computes || failed { Hierarchy::add_draft } else { Hierarchy::add };
        assembly.files.iter().for_each(|file| add(hierarchy, &file.bytes));
        if computes {
            failed |= !complete_all(&mut assembly.files, &wanted, hierarchy, &mut diagnostics);
        }
        if options.verify && (!failed || is_editing) {
            verdict::verify(&mut assembly, &expected, hierarchy, &mut diagnostics);
        }
    }
    if let Some(origins) = diagnostics.origins() {
        assembly.files.iter_mut().for_each(|file| file.map.move_spans(|span| origins.source_of(span)));
    }
    assembly.diagnostics = diagnostics.into_sorted();
    for diagnostic in assembly.diagnostics.iter_mut().filter(|found| options.strict && !found.is_error()) {
        (diagnostic.severity, failed) = (Severity::Error, true);
    }
    if failed && options.purpose == Purpose::Output && !(options.ignore_errors && language == Language::Jcod)
    {
        assembly.files.clear();
    }
    assembly
}

fn jcod_options<'a>(options: &'a AssembleOptions) -> jcod::Options<'a> {
    jcod::Options {
        macros: &options.macros,
        fixed_version: options.fixed_version,
        ignore_errors: options.ignore_errors,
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
    parse_each(source, language, options, mentions, diagnostics, &mut |draft, _, _| {
        drafts.push(draft);
        ControlFlow::Continue(())
    });
    drafts
}

fn parse_each(
    source: &Source,
    language: Language,
    options: &AssembleOptions,
    mentions: &mut Vec<Mention>,
    diagnostics: &mut Diagnostics,
    emit: &mut jasm::Emit,
) {
    if matches!(language, Language::Jasml | Language::Jasmin) {
        let AssembleOptions { default_version, line_numbers, read_file, .. } = *options;
        let jasmin_options = jasmin::ParseOptions { default_version, line_numbers, read_file };
        let draft = match language {
            Language::Jasml => jasml::parse(source, options.keep_lines, diagnostics),
            _ => jasmin::parse(source, jasmin_options, diagnostics),
        };
        if let Some(mut draft) = draft {
            draft.version = options.fixed_version.map_or(draft.version, |fixed| fixed.apply(draft.version));
            _ = emit(draft, Vec::new(), diagnostics);
        }
        return;
    }
    let jasm_options = jasm::ParseOptions {
        values: &options.macros,
        default_version: options.default_version,
        fixed_version: options.fixed_version,
        line_numbers: options.line_numbers,
    };
    let mentions = (options.purpose == Purpose::Editing).then_some(mentions);
    jasm::parse(source, jasm_options, mentions, diagnostics, emit);
}

/// What is to be computed for each method. Frames that are to be replaced are dropped here.
pub(crate) fn take_wanted(draft: &mut ClassDraft, auto: Auto, language: Language) -> Vec<Wanted> {
    // JASML cannot write frames, so they are always computed.
    let computes = |code: &CodeDraft| code.auto(auto) != Auto::Off || language == Language::Jasml;
    if !draft.methods.iter().filter_map(MemberDraft::code).any(computes) {
        return Vec::new();
    }
    let has_frames = draft.version.major >= AttributeKind::StackMapTable.since();
    let is_frames = |attribute: &AttributeDraft, pool: &PoolBuilder| {
        pool.text(attribute.name) == Some(AttributeKind::StackMapTable.name().as_bytes())
    };
    let wanted = |method: &mut MemberDraft| {
        let Some(code) = method.code_mut().filter(|code| computes(code)) else { return Wanted::default() };
        let auto = code.auto(auto);
        if auto == Auto::All {
            code.attributes.retain(|attribute| !is_frames(attribute, &draft.pool));
        }
        let limit = |omitted| auto == Auto::All || auto == Auto::Missing && omitted;
        let frames = has_frames && !code.attributes.iter().any(|attribute| is_frames(attribute, &draft.pool));
        Wanted { stack: limit(code.omits_stack), locals: limit(code.omits_locals), frames }
    };
    draft.methods.iter_mut().map(wanted).collect()
}

pub(crate) fn encode_file(
    draft: &mut ClassDraft,
    options: &AssembleOptions,
    diagnostics: &mut Diagnostics,
) -> OutputFile {
    let widen = options.auto != Auto::Off;
    let codes = || draft.methods.iter().filter_map(MemberDraft::code);
    let map = widen
        || options.verify
        || options.purpose == Purpose::Editing
        || codes().any(|code| code.auto.is_some());
    let has_defaults = codes().any(|code| takes_defaults(code, options.auto));
    let (bytes, map) = encode(draft, EncodeOptions { widen, map }, diagnostics);
    if has_defaults && diagnostics.error_count() == 0 && options.purpose != Purpose::Headers {
        warn_of_small_defaults(draft, &bytes, options.auto, diagnostics);
    }
    OutputFile { path: std::mem::take(&mut draft.path), bytes, map }
}

fn takes_defaults(code: &CodeDraft, auto: Auto) -> bool {
    (code.omits_stack || code.omits_locals) && code.auto(auto) == Auto::Off
}

fn warn_of_small_defaults(draft: &ClassDraft, bytes: &[u8], auto: Auto, diagnostics: &mut Diagnostics) {
    let Ok(class) = ClassFile::read(bytes) else { return };
    for (written, method) in draft.methods.iter().zip(&class.methods) {
        let Some(code) = written.code().filter(|code| takes_defaults(code, auto)) else { continue };
        let Some((stack, locals)) = jvm::needed_limits(&class, method) else { continue };
        let limits = [
            ("stack", code.omits_stack, code.max_stack, stack),
            ("locals", code.omits_locals, code.max_locals, locals),
        ];
        for (word, omitted, default, needed) in limits {
            if omitted && needed > default.into() {
                let message = format!(
                    "`{word}` is omitted and so is {default}, but the code needs {needed}; --auto computes it"
                );
                diagnostics.warn(jasm::codes::SMALL_DEFAULT, written.name_span, message);
            }
        }
    }
}

/// Computes what is `wanted` for the classes of one source, which come before any others of their names.
fn complete_all(
    files: &mut [OutputFile],
    wanted: &[Vec<Wanted>],
    hierarchy: &Hierarchy,
    diagnostics: &mut Diagnostics,
) -> bool {
    let own: Vec<_> = files.iter().map(|file| &file.bytes[..]).collect();
    let resolver = Resolver::new(&own, hierarchy);
    let complete = |(bytes, wanted): (&&[u8], &Vec<Wanted>)| {
        (!wanted.is_empty()).then(|| jvm::complete_with(bytes, wanted, &resolver, jvm::Written::Ignored))
    };
    let outcomes: Vec<_> = own.iter().zip(wanted).map(complete).collect();
    drop(resolver);
    let mut worked = true;
    for (file, outcome) in files.iter_mut().zip(outcomes) {
        match outcome {
            Some(Ok(bytes)) => file.bytes = bytes,
            Some(Err(findings)) => {
                diagnostics.extend(findings.into_iter().map(|finding| locate(finding, &file.map)));
                worked = false;
            }
            None => {}
        }
    }
    worked
}

/// A finding at its place in the source. Without a map, as for JCOD, it keeps its byte offset.
pub(crate) fn locate(finding: Finding, map: &SourceMap) -> Diagnostic {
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

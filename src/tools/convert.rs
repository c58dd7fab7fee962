//! Any source as short JASM. Each listing is assembled again, and is taken only if that gives a class
//! of the same meaning and the same verdict.

mod same_bytes;

use super::assemble::{AssembleOptions, OutputFile, Purpose, assemble};
use super::codes;
use super::diff::{DiffOptions, diff};
use super::listing::{Fidelity, listing};
use super::symptom::Symptom;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{ClassDraft, EncodeOptions, PoolBuilder, encode};
use crate::classfile::{ClassFile, Member};
use crate::jvm::{self, Hierarchy, Resolver, Wanted, Written};
use crate::lang::Language;
use crate::text::{Diagnostic, Diagnostics, Location, Source};

/// What a converted source keeps of its classes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    /// Their meaning, and a JVM's verdict.
    Meaning,
    Bytes,
}

/// The sources that stand for one source. Each is empty if it would have no file.
#[derive(Default)]
pub(crate) struct Converted {
    pub jasm: String,
    /// The files that JASM cannot say.
    pub jcod: String,
    pub diagnostics: Vec<Diagnostic>,
    /// The names of the macros that the source uses.
    pub used_macros: Vec<String>,
}

/// After an error there is no text.
pub(crate) fn convert(source: &Source, options: &AssembleOptions, keep: Keep) -> Converted {
    let language = options.language.unwrap_or_else(|| Language::of(source));
    let assembly = assemble(source, options);
    let mut converted = Converted {
        diagnostics: assembly.diagnostics,
        used_macros: assembly.used_macros,
        ..Converted::default()
    };
    let no_classes = Hierarchy::default();
    let hierarchy = options.hierarchy.unwrap_or(&no_classes);
    let opening = opening_comment(source, language);
    for file in &assembly.files {
        if let Some(text) = shortest(file, keep, hierarchy) {
            append(&mut converted.jasm, &opening, file, text);
            continue;
        }
        let message = format!("JASM cannot say `{}`, so it is written as JCOD", file.path.escape_debug());
        converted.diagnostics.push(Diagnostic::warning(codes::STAYS_JCOD, Location::Whole, message));
        let text = listed(&file.path, &file.bytes, Fidelity::Bytes).unwrap_or_default();
        append(&mut converted.jcod, &opening, file, text);
    }
    converted
}

fn append(out: &mut String, opening: &str, file: &OutputFile, text: String) {
    out.push_str(if out.is_empty() { opening } else { "\n" });
    for expectation in &file.expectations {
        out.push_str(&format!("{expectation}\n"));
    }
    if out.is_empty() {
        *out = text;
    } else {
        out.push_str(&text);
    }
}

fn shortest(file: &OutputFile, keep: Keep, hierarchy: &Hierarchy) -> Option<String> {
    if keep == Keep::Meaning {
        let class = ClassFile::read(&file.bytes).ok()?;
        if let Some(text) = with_computed_frames(&file.path, &class, hierarchy) {
            return Some(text);
        }
        if let Some(text) = plain(&file.path, &class, hierarchy) {
            return Some(text);
        }
    }
    let text = listed(&file.path, &file.bytes, Fidelity::Exact)?;
    (assembled(&file.path, &text)? == file.bytes).then_some(text)
}

fn listed(path: &str, bytes: &[u8], fidelity: Fidelity) -> Option<String> {
    let listing = listing(path, bytes, fidelity)?;
    (listing.fidelity == fidelity).then_some(listing.text)
}

/// With no other class at hand, so that the text needs no class path.
fn assembled(path: &str, text: &str) -> Option<Vec<u8>> {
    let options = AssembleOptions {
        language: Some(Language::Jasm),
        purpose: Purpose::Comparison,
        ..AssembleOptions::default()
    };
    let file = assemble(&Source::new("", text), &options).files.pop()?;
    (file.path == path).then_some(file.bytes)
}

fn plain(path: &str, class: &ClassFile, hierarchy: &Hierarchy) -> Option<String> {
    let text = listed(path, class.bytes, Fidelity::Meaning)?;
    let is_right = same_bytes::differs_only_in_layout(&text, path, class)
        || means_the_same(&text, path, class, hierarchy);
    is_right.then_some(text)
}

fn means_the_same(text: &str, path: &str, class: &ClassFile, hierarchy: &Hierarchy) -> bool {
    let Some(bytes) = assembled(path, text) else { return false };
    let symptoms = |bytes: &[u8]| jvm::verify(bytes, hierarchy).iter().map(Symptom::of).collect::<Vec<_>>();
    diff(class.bytes, &bytes, &DiffOptions::default()).is_empty() && symptoms(&bytes) == symptoms(class.bytes)
}

/// Text without frames, if the class has some and `#[auto]` computes the same.
fn with_computed_frames(path: &str, class: &ClassFile, hierarchy: &Hierarchy) -> Option<String> {
    let first = class.methods.iter().position(|method| has_frames(class, method))?;
    let frames = Wanted { stack: false, locals: false, frames: true };
    // Where another compiler chose the frames, the first method tells as a rule.
    let mut of_first = vec![Wanted::default(); first];
    of_first.push(frames);
    let no_classes = Hierarchy::default();
    let resolver = Resolver::new(&[class.bytes], &no_classes);
    for wanted in [of_first, vec![frames; class.methods.len()]] {
        if jvm::complete_with(class.bytes, &wanted, &resolver, Written::Ignored).ok()? != class.bytes {
            return None;
        }
    }
    let bare = without_frames(class)?;
    let mut text = listed(path, &bare, Fidelity::Meaning)?;
    let header = if text.starts_with("file ") { text.find('\n')? + 1 } else { 0 };
    text.insert_str(header, "#[auto] ");
    let is_right = same_bytes::differs_only_in_layout(&text, path, &ClassFile::read(&bare).ok()?)
        || means_the_same(&text, path, class, hierarchy);
    is_right.then_some(text)
}

fn has_frames(class: &ClassFile, method: &Member) -> bool {
    let Some(Ok(code)) = class.code(method) else { return false };
    class.version.major >= AttributeKind::StackMapTable.since()
        && code.attributes.first(AttributeKind::StackMapTable, &class.pool).is_some()
}

fn without_frames(class: &ClassFile) -> Option<Vec<u8>> {
    let mut draft = ClassDraft::editing(class, PoolBuilder::unindexed(class));
    for (method, member) in draft.methods.iter_mut().zip(&class.methods) {
        if has_frames(class, member) {
            let code = method.open_code(class)?;
            code.attributes.retain(|attribute| attribute.kind != Some(AttributeKind::StackMapTable));
        }
    }
    Some(encode(&mut draft, EncodeOptions::default(), &mut Diagnostics::default()).0)
}

/// The comments before the first word, where a licence and a test's tags stand.
fn opening_comment(source: &Source, language: Language) -> String {
    let text = source.text();
    if language == Language::Jasmin {
        let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
        let comments = lines.map_while(|line| line.strip_prefix(';'));
        let is_marker = |comment: &str| comment.trim_start_matches([';', ' ', '\t']).starts_with("#[expect");
        return comments.filter(|it| !is_marker(it)).map(|comment| format!("//{comment}\n")).collect();
    }
    let end = crate::lang::token_spans(text, language).next().map_or(text.len(), |span| span.start as usize);
    let comments = text[..end].trim().replace("\r\n", "\n").replace('\r', "\n");
    if comments.is_empty() { comments } else { comments + "\n" }
}

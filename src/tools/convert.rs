//! Any source as short JASM. Each listing is assembled again, and is taken only if that gives a class
//! of the same meaning and the same verdict.

use super::assemble::{AssembleOptions, OutputFile, assemble};
use super::codes;
use super::diff::{DiffOptions, diff};
use super::listing::{self, Fidelity, listing};
use super::symptom::Symptom;
use crate::classfile::draft::{Body, EncodeOptions, encode};
use crate::jvm::{self, Hierarchy};
use crate::lang::Language;
use crate::text::{Diagnostic, Diagnostics, Location, Source};

/// What a converted source keeps of its classes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    /// Their meaning, and a JVM's verdict.
    Meaning,
    Bytes,
}

/// The sources that stand for one source. Each is empty if it would have no file.
#[derive(Default)]
pub struct Converted {
    pub jasm: String,
    /// The files that JASM cannot say.
    pub jcod: String,
    pub diagnostics: Vec<Diagnostic>,
}

/// After an error there is no text.
pub fn convert(source: &Source, options: &AssembleOptions, keep: Keep) -> Converted {
    let language = options.language.unwrap_or_else(|| Language::of(source));
    let assembly = assemble(source, options);
    let mut converted = Converted { diagnostics: assembly.diagnostics, ..Converted::default() };
    let no_classes = Hierarchy::default();
    let opening = opening_comment(source, language);
    for file in &assembly.files {
        let (out, text) = match shortest(file, keep, options.hierarchy.unwrap_or(&no_classes)) {
            Some(text) => (&mut converted.jasm, text),
            None => {
                let message =
                    format!("JASM cannot say `{}`, so it is written as JCOD", file.path.escape_debug());
                converted.diagnostics.push(Diagnostic::warning(codes::STAYS_JCOD, Location::Whole, message));
                (
                    &mut converted.jcod,
                    listing(&file.path, &file.bytes, Fidelity::Bytes).map(|it| it.text).unwrap_or_default(),
                )
            }
        };
        out.push_str(if out.is_empty() { &opening } else { "\n" });
        for expectation in &file.expectations {
            out.push_str(&format!("{expectation}\n"));
        }
        out.push_str(&text);
    }
    converted
}

fn shortest(file: &OutputFile, keep: Keep, hierarchy: &Hierarchy) -> Option<String> {
    let listed = |bytes: &[u8], detail| {
        Some(listing(&file.path, bytes, detail).filter(|it| it.fidelity == detail)?.text)
    };
    // With no other class at hand, so that the text needs no class path.
    let assembled = |text: &str| {
        let options = AssembleOptions { language: Some(Language::Jasm), ..AssembleOptions::default() };
        let again = assemble(&Source::new("", text), &options).files.pop()?;
        (again.path == file.path).then_some(again.bytes)
    };
    let symptoms = |bytes: &[u8]| jvm::verify(bytes, hierarchy).iter().map(Symptom::of).collect::<Vec<_>>();
    let means_the_same = |text: &String| {
        assembled(text).is_some_and(|bytes| {
            diff(&file.bytes, &bytes, &DiffOptions::default()).is_empty()
                && symptoms(&bytes) == symptoms(&file.bytes)
        })
    };
    let plain = (keep == Keep::Meaning).then(|| listed(&file.bytes, Fidelity::Meaning)).flatten();
    let Some(plain) = plain.filter(means_the_same) else {
        return listed(&file.bytes, Fidelity::Exact)
            .filter(|text| assembled(text).as_ref() == Some(&file.bytes));
    };
    let computed =
        without_frames(&plain).and_then(|bytes| listed(&bytes, Fidelity::Meaning)).map(|mut text| {
            let header = if text.starts_with("file ") { text.find('\n').map_or(0, |end| end + 1) } else { 0 };
            text.insert_str(header, "#[auto] ");
            text
        });
    computed.filter(means_the_same).or(Some(plain))
}

/// `None` if the class has no frames.
fn without_frames(listing: &str) -> Option<Vec<u8>> {
    let (mut class, mut had_frames) = (listing::draft("", listing)?, false);
    for code in class.methods.iter_mut().filter_map(|method| method.code_mut()) {
        had_frames |= code.attributes.extract_if(.., |it| matches!(it.body, Body::Frames(_))).count() > 0;
    }
    had_frames.then(|| encode(&mut class, EncodeOptions::default(), &mut Diagnostics::default()).0)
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
    let mut rest = text.trim_start();
    loop {
        let after = match rest.as_bytes() {
            [b'/', b'/', ..] => rest.find(['\n', '\r']),
            [b'/', b'*', ..] => rest[2..].find("*/").map(|end| end + 4),
            _ => None,
        };
        let Some(after) = after else { break };
        rest = rest[after..].trim_start();
    }
    let comments = text[..text.len() - rest.len()].trim().replace("\r\n", "\n").replace('\r', "\n");
    if comments.is_empty() { comments } else { comments + "\n" }
}

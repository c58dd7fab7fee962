//! Whether a file that is in an output's way can be an earlier result.
//!
//! The usual slip is a forgotten name: in `jasm -o *.jasm` the shell makes the first source the output.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::classfile::MAGIC;
use crate::files::archive::{Archive, has_archive_extension, has_extension, starts_like_archive};
use crate::files::input::SOURCE_EXTENSIONS;
use crate::files::output::{FileState, RecordedDigests, is_stored_file};
use crate::files::packing::is_manifest;
use crate::files::{Failure, codes};
use crate::lang::Language;
use crate::limits;
use crate::text::{self, Source};
use crate::tools::assemble::{AssembleOptions, OutputFile, Purpose, assemble};
use crate::tools::patch::is_excerpt;

/// How much of a file tells its kind.
const SAMPLE: usize = 32 << 10;

/// The texts of a Java project that nobody would take for the name of a report or a picture.
const DOCUMENT_EXTENSIONS: &[&str] =
    &["java", "kt", "kts", "scala", "groovy", "gradle", "xml", "properties", "mf", "md", "yml", "yaml", "sh"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileKind {
    Class,
    ArchiveOfClasses,
    ArchiveOfTexts,
    /// It has neither classes nor texts.
    OtherArchive,
    Source(Language),
    /// Text in none of our languages, such as a picture or a baseline.
    Report,
    /// Text whose name says that it is somebody's work, such as `README.md`.
    Document,
    /// Any other bytes, which JCOD can describe too.
    Binary,
}

impl FileKind {
    pub(crate) fn of_contents(bytes: &[u8]) -> FileKind {
        let sample = &bytes[..bytes.len().min(SAMPLE)];
        if sample.starts_with(&MAGIC.to_be_bytes()) {
            return FileKind::Class;
        }
        let source = Source::new("", sample);
        if sample.is_empty()
            || source
                .text()
                .contains(|letter: char| letter.is_ascii_control() && !letter.is_ascii_whitespace())
        {
            FileKind::Binary
        } else if is_source(&source) {
            FileKind::Source(Language::of(&source))
        } else {
            FileKind::Report
        }
    }

    /// For what a disassembler printed, which need not be parsed to be believed.
    fn of_listing(text: &[u8]) -> FileKind {
        FileKind::Source(Language::of(&Source::new("", &text[..text.len().min(SAMPLE)])))
    }

    /// `None` if there is nothing to lose.
    fn of_file(path: &Path) -> Option<FileKind> {
        let sample = sample_of(path).filter(|sample| !sample.is_empty())?;
        if has_extension(path, &["class"]) {
            return Some(FileKind::Class);
        }
        let by_contents = FileKind::of_contents(&sample);
        let is_text = matches!(by_contents, FileKind::Source(_) | FileKind::Report);
        if has_extension(path, SOURCE_EXTENSIONS) && is_text {
            return Some(FileKind::of_listing(&sample));
        }
        let may_be_archive = by_contents != FileKind::Class && (!is_text || sample.starts_with(b"#!"));
        if let Some(archive) = may_be_archive.then(|| Archive::open(path).ok()).flatten() {
            return Some(FileKind::of_archive(&archive));
        }
        if starts_like_archive(&sample) || has_archive_extension(path) && !has_extension(path, &["cap"]) {
            return Some(FileKind::OtherArchive);
        }
        Some(if is_text && has_extension(path, DOCUMENT_EXTENSIONS) {
            FileKind::Document
        } else {
            by_contents
        })
    }

    fn of_archive(archive: &Archive) -> FileKind {
        let has = |extensions: &[&str]| {
            archive
                .entries()
                .flatten()
                .any(|entry| entry.path().is_some_and(|it| has_extension(it, extensions)))
        };
        if has(&["class"]) {
            FileKind::ArchiveOfClasses
        } else if has(&["jasm", "jcod", "jasml"]) {
            FileKind::ArchiveOfTexts
        } else {
            FileKind::OtherArchive
        }
    }

    fn noun(self) -> &'static str {
        match self {
            FileKind::Class => "a class file",
            FileKind::ArchiveOfClasses => "an archive of classes",
            FileKind::ArchiveOfTexts => "an archive of texts",
            FileKind::OtherArchive => "an archive",
            FileKind::Source(Language::Jasm) => "a source in JASM",
            FileKind::Source(Language::Jcod) => "a source in JCOD",
            FileKind::Source(Language::Jasml) => "a source in JASML",
            FileKind::Source(Language::Jasmin) => "a source in Jasmin",
            FileKind::Report => "some other text",
            FileKind::Document => "a file of the project",
            FileKind::Binary => "a binary file",
        }
    }
}

/// Fails if the file at `path` cannot be an earlier result of the kind `new`.
pub(crate) fn refuse_other_kind(path: &Path, new: FileKind) -> Result<(), Failure> {
    use FileKind::*;
    let Some(old) = FileKind::of_file(path) else { return Ok(()) };
    let is_alike = match (old, new) {
        (OtherArchive, ArchiveOfClasses | ArchiveOfTexts) => true,
        // A class may be damaged on purpose.
        (Class, Binary) => true,
        // A name such as `out.txt` takes any listing or report in turn.
        (Source(_), Source(_) | Report) if !has_extension(path, SOURCE_EXTENSIONS) => true,
        _ => old == new,
    };
    if is_alike {
        return Ok(());
    }
    Err(refusal(path, format!("is {}, and would be replaced by {}", old.noun(), new.noun())))
}

/// Fails if the file at `path` cannot be an earlier result of the job that has printed `text`.
pub(crate) fn refuse_other_than_listing(path: &Path, text: &[u8]) -> Result<(), Failure> {
    let kind = FileKind::of_listing(text);
    refuse_other_kind(path, kind)?;
    let old =
        (kind == FileKind::Source(Language::Jasm)).then(|| start_of(path, limits::SOURCE_SIZE)).flatten();
    let old = old.filter(|old| FileKind::of_contents(old) == kind);
    if old.is_some_and(|old| !seems_printed(&old) && !is_earlier_patch(&old, text)) && seems_printed(text) {
        return Err(refusal(path, "was written by hand, and would be replaced by a listing"));
    }
    Ok(())
}

/// Whether `text` is an excerpt, and `old` has only classes of which it shows members. That `old` has no
/// other members is checked where the excerpt is made.
fn is_earlier_patch(old: &[u8], text: &[u8]) -> bool {
    let excerpt = Source::new("", text);
    if !is_excerpt(excerpt.text()) {
        return false;
    }
    let shown = classes_of(&excerpt);
    classes_of(&Source::new("", old)).iter().all(|class| shown.iter().any(|it| it.path == class.path))
}

/// What a source defines, despite errors.
pub(crate) fn classes_of(source: &Source) -> Vec<OutputFile> {
    assemble(source, &AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() }).files
}

/// Printed JASM has a class's opening brace on a line of its own, and no directives.
fn seems_printed(jasm: &[u8]) -> bool {
    let source = Source::new("", jasm);
    let is_directive = |line: &str| ["#let", "#repeat"].iter().any(|it| line.trim_start().starts_with(it));
    source.text().lines().any(|line| line.trim_end() == "{") && !source.text().lines().any(is_directive)
}

/// Fails if the archive at `path` would lose a file that the new one `keeps` not, and that is its manifest
/// or another tool has made it. `jasm -o app.jar Fix.jasm` is then most likely meant to add to it.
pub(crate) fn refuse_larger_archive(path: &Path, keeps: impl Fn(&str) -> bool) -> Result<(), Failure> {
    let Some((paths, is_ours)) = entries_of(path) else { return Ok(()) };
    let matters = |path: &str| if is_ours { is_manifest(path) } else { !is_manifest(path) };
    let Some(lost) = paths.iter().find(|path| matters(path) && !keeps(path)) else { return Ok(()) };
    let message = format!("is more than the new archive, and would lose entries such as `{lost}`");
    let help = "`classforge patch` changes some classes of a jar; --force replaces all of it";
    Err(Failure::new(codes::WOULD_REPLACE, path.display(), message).with_help(help))
}

/// Fails if another tool has made the archive at `path`, and the new one `keeps` none of its classes, as
/// in `patch -o *.jar`.
pub(crate) fn refuse_unrelated_archive(path: &Path, keeps: impl Fn(&str) -> bool) -> Result<(), Failure> {
    let Some((paths, false)) = entries_of(path) else { return Ok(()) };
    let is_class = |path: &&String| has_extension(path, &["class"]) && !path.ends_with("module-info.class");
    let mut classes = paths.iter().filter(is_class).peekable();
    if classes.peek().is_none() || classes.any(|class| keeps(class)) {
        return Ok(());
    }
    Err(refusal(path, "has none of the new archive's classes, so it is no earlier result"))
}

/// The paths of an archive's files, and whether classforge seems to have made it.
fn entries_of(path: &Path) -> Option<(Vec<String>, bool)> {
    let archive = path.is_file().then(|| Archive::open(path).ok())??;
    let paths = archive.entries().flatten().filter_map(|entry| Some(entry.path()?.to_owned()));
    let is_ours = archive.entries().flatten().all(|entry| entry.seems_assembled());
    Some((paths.filter(|path| !path.ends_with('/')).collect(), is_ours))
}

/// Fails if the file at `path` is a part of an unpacked archive, and was edited.
pub(crate) fn refuse_edited(path: &Path) -> Result<(), Failure> {
    let folder = path.parent().filter(|_| path.is_file());
    let state = folder.map(|folder| RecordedDigests::around(folder).state(path));
    if state == Some(FileState::Edited) { Err(edited(path)) } else { Ok(()) }
}

pub(crate) fn edited(path: &Path) -> Failure {
    let help = "write to another place; --force replaces the file, and the edit is lost";
    Failure::new(codes::WOULD_REPLACE, path.display(), "was edited since it was unpacked").with_help(help)
}

pub(crate) fn refusal(path: &Path, message: impl Into<String>) -> Failure {
    let help = "give the output another name; --force replaces the file";
    Failure::new(codes::WOULD_REPLACE, path.display(), message).with_help(help)
}

fn sample_of(path: &Path) -> Option<Vec<u8>> {
    start_of(path, SAMPLE)
}

fn start_of(path: &Path, size: usize) -> Option<Vec<u8>> {
    is_stored_file(path).then_some(())?;
    let mut sample = Vec::new();
    File::open(path).ok()?.take(size as u64).read_to_end(&mut sample).ok()?;
    Some(sample)
}

/// Whether it starts to define a class, with no error of syntax before its last line, which may be cut.
fn is_source(sample: &Source) -> bool {
    let options = AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() };
    let assembly = assemble(sample, &options);
    let last_line = sample.text().trim_end().rfind('\n').unwrap_or(usize::MAX);
    let mut errors = assembly.diagnostics.iter().filter(|it| it.is_error() && it.code == text::codes::SYNTAX);
    !assembly.files.is_empty() && errors.all(|error| error.offset().is_some_and(|offset| offset > last_line))
}

//! Compares the files of two archives or folders: which belong together, and what differs in each.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use super::classes::{Others, diff_files};
use super::numbered::Pairing;
use super::{Change, DiffOptions, Difference, LineCounts, Sides, unified};
use crate::classfile::ClassFile;
use crate::text::mutf8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiffedKind {
    Class,
    Resource,
    /// One whose name has changed. What differs inside it is listed by itself.
    Archive,
    /// What stands in front of an archive.
    LaunchScript,
}

/// A file that differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileDifference {
    /// Its new path, or its old one if it is removed. A `!` leads into an archive.
    pub path: String,
    /// Its old path, if that is another.
    pub old_path: Option<String>,
    /// Whether it was added, removed or changed.
    pub change: Change,
    /// What differs in a changed class.
    pub parts: Vec<Difference>,
    /// The hunks of a unified diff of a changed text.
    pub hunks: String,
    pub(super) kind: DiffedKind,
}

impl FileDifference {
    /// `class`, `resource`, `launch script`, or `archive` for a jar whose name has changed.
    pub fn kind(&self) -> &'static str {
        match self.kind {
            DiffedKind::Class => "class",
            DiffedKind::Resource => "resource",
            DiffedKind::Archive => "archive",
            DiffedKind::LaunchScript => "launch script",
        }
    }

    #[doc(hidden)]
    pub fn line_counts(&self) -> LineCounts {
        LineCounts::of(&self.hunks)
    }

    pub(crate) fn new(paths: Sides<Option<String>>, kind: DiffedKind) -> Self {
        let change = match (&paths.old, &paths.new) {
            (Some(_), Some(_)) => Change::Changed,
            (Some(_), None) => Change::Removed,
            (None, _) => Change::Added,
        };
        let path = paths.new.or(paths.old.clone()).unwrap_or_default();
        let old_path = paths.old.filter(|old| *old != path);
        FileDifference { path, old_path, kind, change, parts: Vec::new(), hunks: String::new() }
    }

    /// `None` if no part differs.
    pub(crate) fn with_parts(self, parts: Vec<Difference>) -> Option<Self> {
        (!parts.is_empty()).then_some(FileDifference { parts, ..self })
    }

    /// With the lines that differ, if both files are text. `None` if they are the same.
    pub(crate) fn with_contents(mut self, old: &[u8], new: &[u8]) -> Option<Self> {
        if old == new {
            return None;
        }
        if let (Some(old), Some(new)) = (text(old), text(new)) {
            self.hunks = unified::text_hunks(&old, &new);
        }
        Some(self)
    }
}

/// Compares what stands in front of two archives, whose entries' paths start with `prefixes`.
pub(crate) fn compare_launch_scripts(prefixes: Sides<&str>, scripts: Sides<&[u8]>) -> Option<FileDifference> {
    let path = |prefix: &str, script: &[u8]| (!script.is_empty()).then(|| format!("{prefix}(front)"));
    let paths = Sides { old: path(prefixes.old, scripts.old), new: path(prefixes.new, scripts.new) };
    FileDifference::new(paths, DiffedKind::LaunchScript).with_contents(scripts.old, scripts.new)
}

/// What the bytes say, unless they are binary.
fn text(bytes: &[u8]) -> Option<String> {
    let (text, _, had_errors) = encoding_rs::UTF_8.decode(bytes);
    let text = if had_errors { with_escapes(bytes).into() } else { text };
    let is_binary = |byte: u8| byte < b' ' && !b"\t\n\x0B\x0C\r\x1A\x1B".contains(&byte);
    (!text.bytes().any(is_binary)).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Shows each byte that is not UTF-8 as `\xE9`, so that two such bytes never look the same.
fn with_escapes(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02X}")));
    }
    text
}

pub(crate) struct ListedFile<T> {
    pub path: String,
    pub file: T,
}

/// The old and the new file that belong together.
pub(crate) type FilePair<T> = Sides<Option<ListedFile<T>>>;

impl<T> FilePair<T> {
    /// The new path, if there is one. Pairs come in this order.
    pub(crate) fn path(&self) -> &str {
        self.new.as_ref().or(self.old.as_ref()).map_or("", |file| &file.path)
    }
}

/// Pairs files by path, and then the archives of a folder whose names differ only in their versions.
pub(crate) fn pair_files<T>(
    sides: Sides<Vec<(String, T)>>,
    is_archive: impl Fn(&str) -> bool,
) -> Vec<FilePair<T>> {
    let mut by_path: BTreeMap<String, FilePair<T>> = BTreeMap::new();
    for (path, file) in sides.old {
        let pair = by_path.entry(path.clone()).or_default();
        pair.old = Some(ListedFile { path, file });
    }
    for (path, file) in sides.new {
        let pair = by_path.entry(path.clone()).or_default();
        pair.new = Some(ListedFile { path, file });
    }
    pair_archives(&mut by_path, &is_archive, without_versions);
    pair_archives(&mut by_path, &is_archive, before_version);
    by_path.into_values().collect()
}

/// Pairs the archives that are still single, and have the same folder, extension and `library_of` their names.
fn pair_archives<T>(
    by_path: &mut BTreeMap<String, FilePair<T>>,
    is_archive: &impl Fn(&str) -> bool,
    library_of: fn(&str) -> String,
) {
    let mut singles: BTreeMap<String, Sides<Vec<String>>> = BTreeMap::new();
    for (path, pair) in by_path.iter().filter(|(path, _)| is_archive(path)) {
        let (folder, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let (name, extension) = file.rsplit_once('.').unwrap_or((file, ""));
        let namesakes = singles.entry(format!("{folder}{}.{extension}", library_of(name))).or_default();
        if pair.new.is_none() {
            namesakes.old.push(path.clone());
        } else if pair.old.is_none() {
            namesakes.new.push(path.clone());
        }
    }
    for namesakes in singles.values() {
        // With several of one name, any choice would be a guess.
        if let ([old], [new]) = (&namesakes.old[..], &namesakes.new[..])
            && let Some(single) = by_path.remove(old)
        {
            by_path.entry(new.clone()).or_default().old = single.old;
        }
    }
}

fn is_version(part: &str) -> bool {
    part.strip_prefix(['v', 'r']).unwrap_or(part).starts_with(|first: char| first.is_ascii_digit())
}

/// `netty-epoll-linux` for `netty-epoll-4.1.Final-linux`: a classifier stays.
fn without_versions(name: &str) -> String {
    let parts =
        name.split('-').enumerate().filter(|&(at, part)| at == 0 || !is_version(part) && part != "SNAPSHOT");
    parts.map(|(_, part)| part).collect::<Vec<_>>().join("-")
}

/// `spark-core` for `spark-core_2.13-4.0.0-preview2`.
fn before_version(name: &str) -> String {
    let start = name.match_indices(['-', '_']).find(|&(at, _)| is_version(&name[at + 1..]));
    name[..start.map_or(name.len(), |(at, _)| at)].into()
}

/// Gives the old and the new bytes at a path, if both are there.
pub(crate) type ReadPair<'a> = dyn Fn(&str) -> Option<Sides<Vec<u8>>> + Sync + 'a;

/// Compares the classes of two archives or folders. A call of another class's accessor is
/// compared by what that accessor is paired with.
pub(crate) struct TreeComparison<'a> {
    options: &'a DiffOptions,
    read: &'a ReadPair<'a>,
    /// By path.
    pairings: Mutex<HashMap<String, Arc<Pairing>>>,
}

impl<'a> TreeComparison<'a> {
    pub(crate) fn new(options: &'a DiffOptions, read: &'a ReadPair<'a>) -> Self {
        TreeComparison { options, read, pairings: Mutex::default() }
    }

    pub(crate) fn class(&self, path: &str, old: &[u8], new: &[u8]) -> Vec<Difference> {
        let sibling = |own: &[u8], other: &[u8]| {
            let root = path.strip_suffix(".class")?.strip_suffix(&*mutf8::decode(own)?).unwrap_or_default();
            Some(self.pairing(format!("{root}{}.class", mutf8::decode(other)?)))
        };
        diff_files(Sides { old, new }, self.options, Others::Compared(&sibling))
    }

    fn pairing(&self, path: String) -> Arc<Pairing> {
        let known = || self.pairings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pairing) = known().get(&path) {
            return pairing.clone();
        }
        let pair = |Sides { old, new }: Sides<Vec<u8>>| {
            Some(Pairing::of(Sides { old: &ClassFile::read(&old).ok()?, new: &ClassFile::read(&new).ok()? }))
        };
        let pairing =
            (self.read)(&path).filter(|files| files.old != files.new).and_then(pair).unwrap_or_default();
        known().entry(path).or_insert(Arc::new(pairing)).clone()
    }
}

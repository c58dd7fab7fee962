//! Compares the files of two archives or folders: which belong together, and what differs in each.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use super::classes::{Others, diff_files};
use super::numbered::Pairing;
use super::{Change, DiffOptions, Difference, unified};
use crate::classfile::ClassFile;
use crate::text::mutf8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Class,
    Resource,
    /// One whose name has changed. What differs inside it is listed by itself.
    Archive,
    /// What stands in front of an archive.
    LaunchScript,
}

/// A file that differs.
pub struct FileDifference {
    /// Its new path, or its old one if it is removed. A `!` leads into an archive.
    pub path: String,
    /// Its old path, if that is another.
    pub old_path: Option<String>,
    pub kind: FileKind,
    pub change: Change,
    /// Of a changed class.
    pub parts: Vec<Difference>,
    /// Of a changed text.
    pub hunks: String,
}

impl FileDifference {
    pub fn new([old, new]: [Option<String>; 2], kind: FileKind) -> Self {
        let (change, path, old_path) = match (old, new) {
            (Some(old), Some(new)) => (Change::Changed, new.clone(), Some(old).filter(|old| *old != new)),
            (Some(old), None) => (Change::Removed, old, None),
            (None, new) => (Change::Added, new.unwrap_or_default(), None),
        };
        FileDifference { path, old_path, kind, change, parts: Vec::new(), hunks: String::new() }
    }

    /// `None` if no part differs.
    pub fn with_parts(self, parts: Vec<Difference>) -> Option<Self> {
        (!parts.is_empty()).then_some(FileDifference { parts, ..self })
    }

    /// With the lines that differ, if both files are text. `None` if they are the same.
    pub fn with_contents(self, [old, new]: [&[u8]; 2]) -> Option<Self> {
        if old == new {
            return None;
        }
        let hunks = text(old).zip(text(new)).map(|(old, new)| unified::text_hunks(&old, &new));
        Some(FileDifference { hunks: hunks.unwrap_or_default(), ..self })
    }
}

/// Compares what stands in front of two archives, whose entries' paths start with `prefixes`.
/// `None` stands for a folder, which can have no script.
pub fn compare_launch_scripts(prefixes: &[&str; 2], scripts: [Option<Vec<u8>>; 2]) -> Option<FileDifference> {
    let [Some(old), Some(new)] = &scripts else { return None };
    let paths = [(prefixes[0], old), (prefixes[1], new)]
        .map(|(prefix, script)| (!script.is_empty()).then(|| format!("{prefix}(front)")));
    FileDifference::new(paths, FileKind::LaunchScript).with_contents([old, new])
}

/// What the bytes say, unless they are binary.
fn text(bytes: &[u8]) -> Option<String> {
    // Latin-1 is what Java takes a properties file for, and it shows any bytes.
    let (text, _, is_other_encoding) = encoding_rs::UTF_8.decode(bytes);
    let text = if is_other_encoding { encoding_rs::mem::decode_latin1(bytes) } else { text };
    let is_binary = |byte: u8| byte < b' ' && !b"\t\n\x0B\x0C\r\x1A\x1B".contains(&byte);
    (!text.bytes().any(is_binary)).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The old and the new file that belong together, each with its path.
pub type Pair<T> = [Option<(String, T)>; 2];

/// The new path, if there is one. Pairs come in this order.
pub fn path_of<T>(pair: &Pair<T>) -> &str {
    pair.iter().flatten().last().map_or("", |(path, _)| path)
}

/// Pairs files by path, and then the archives of a folder whose names differ only in their versions.
pub fn pair_files<T>(sides: [Vec<(String, T)>; 2], is_archive: impl Fn(&str) -> bool) -> Vec<Pair<T>> {
    let mut by_path: BTreeMap<String, Pair<T>> = BTreeMap::new();
    for (side, files) in sides.into_iter().enumerate() {
        for (path, file) in files {
            let pair = by_path.entry(path.clone()).or_default();
            pair[side] = Some((path, file));
        }
    }
    for name_of in [without_versions, before_version] {
        let mut single: BTreeMap<String, [Vec<String>; 2]> = BTreeMap::new();
        for (path, pair) in by_path.iter().filter(|(path, _)| is_archive(path)) {
            if let Some(absent) = pair.iter().position(Option::is_none) {
                let (folder, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
                let (name, extension) = file.rsplit_once('.').unwrap_or((file, ""));
                let key = format!("{folder}{}.{extension}", name_of(name));
                single.entry(key).or_default()[1 - absent].push(path.clone());
            }
        }
        for [old, new] in single.values() {
            // With several of one name, any choice would be a guess.
            if let ([old], [new]) = (&old[..], &new[..])
                && let Some([old, _]) = by_path.remove(old)
            {
                by_path.entry(new.clone()).or_default()[0] = old;
            }
        }
    }
    by_path.into_values().collect()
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
pub type ReadPair<'a> = dyn Fn(&str) -> Option<[Vec<u8>; 2]> + Sync + 'a;

/// Compares the classes of two archives or folders. A call of another class's accessor is
/// compared by what that accessor is paired with.
pub struct Comparison<'a> {
    options: &'a DiffOptions,
    read: &'a ReadPair<'a>,
    /// By path.
    pairings: Mutex<HashMap<String, Arc<Pairing>>>,
}

impl<'a> Comparison<'a> {
    pub fn new(options: &'a DiffOptions, read: &'a ReadPair<'a>) -> Self {
        Comparison { options, read, pairings: Mutex::default() }
    }

    pub fn class(&self, path: &str, files: [&[u8]; 2]) -> Vec<Difference> {
        let sibling = |own: &[u8], other: &[u8]| {
            let root = path.strip_suffix(".class")?.strip_suffix(&*mutf8::decode(own)?).unwrap_or_default();
            Some(self.pairing(format!("{root}{}.class", mutf8::decode(other)?)))
        };
        diff_files(files, self.options, Others::Compared(&sibling))
    }

    fn pairing(&self, path: String) -> Arc<Pairing> {
        let known = || self.pairings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pairing) = known().get(&path) {
            return pairing.clone();
        }
        let pair = |[old, new]: [Vec<u8>; 2]| {
            Some(Pairing::new([&ClassFile::read(&old).ok()?, &ClassFile::read(&new).ok()?]))
        };
        let pairing = (self.read)(&path).filter(|[old, new]| old != new).and_then(pair).unwrap_or_default();
        known().entry(path).or_insert(Arc::new(pairing)).clone()
    }
}

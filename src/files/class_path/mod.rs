//! Where the class hierarchy comes from: a JDK and the class path. Nothing is opened until a class
//! is asked for.

pub(super) mod image;
pub mod jdk;

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use hashbrown::HashSet;
use image::Image;

use super::archive::{Archive, MANIFEST, has_extension};
use super::input::{Buffer, Inputs, read_file};
use crate::limits;

/// Places that hold classes. As for `java`, one that is missing or unreadable is passed over.
pub struct ClassPath {
    jdk_home: Option<PathBuf>,
    entries: Vec<PathBuf>,
    jdk: OnceLock<Vec<Root>>,
    user: OnceLock<Vec<Root>>,
}

impl ClassPath {
    pub fn new(jdk_home: Option<PathBuf>, entries: Vec<PathBuf>) -> Self {
        ClassPath { jdk_home, entries, jdk: OnceLock::new(), user: OnceLock::new() }
    }

    /// The file of a class such as `java/lang/String`.
    pub fn load(&self, name: &str) -> Option<Vec<u8>> {
        let path = format!("{name}.class");
        self.roots().find_map(|root| root.read(&path))
    }

    /// The names of all classes, in no particular order.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let is_class = |name: &&str| !name.starts_with("META-INF/") && !name.ends_with("-info");
        (self.roots().flat_map(Root::paths))
            .filter_map(move |path| Some(path.strip_suffix(".class").filter(is_class)?.to_owned()))
    }

    fn roots(&self) -> impl Iterator<Item = &Root> {
        let jdk = self.jdk.get_or_init(|| jdk::roots(self.jdk_home.as_deref()));
        jdk.iter().chain(std::iter::once_with(|| self.user.get_or_init(|| open_all(&self.entries))).flatten())
    }
}

enum Root {
    Folder(PathBuf),
    Archive(Archive),
    Image(Image),
}

impl Root {
    fn read(&self, path: &str) -> Option<Vec<u8>> {
        match self {
            Root::Folder(root) => {
                // The name comes from a class file, and must not lead out of the folder.
                Path::new(path).components().all(|part| matches!(part, Component::Normal(_))).then_some(())?;
                let file = Some(root.join(path)).filter(|file| file.is_file())?;
                Some(read_file(&file, limits::CLASS_SIZE, &mut Buffer::default()).ok()?.to_vec())
            }
            Root::Archive(archive) => archive.read(path, limits::CLASS_SIZE)?.ok(),
            Root::Image(image) => image.read(path),
        }
    }

    fn paths(&self) -> Vec<String> {
        match self {
            Root::Folder(root) => {
                let inputs = Inputs::open(std::slice::from_ref(root), limits::CLASS_SIZE);
                inputs.all().filter_map(|input| Some(input.inner_path()?.to_owned())).collect()
            }
            Root::Archive(archive) => {
                archive.entries().flatten().filter_map(|entry| Some(entry.path()?.into_owned())).collect()
            }
            Root::Image(image) => image.paths().collect(),
        }
    }
}

/// Opens each entry, and after a jar what its manifest adds.
fn open_all(entries: &[PathBuf]) -> Vec<Root> {
    let mut pending: Vec<_> = entries.iter().flat_map(|entry| expand(entry)).rev().collect();
    let (mut roots, mut seen) = (Vec::new(), HashSet::new());
    while let Some(path) = pending.pop() {
        let Some(path) = fs::canonicalize(path).ok().filter(|path| seen.insert(path.clone())) else {
            continue;
        };
        if path.is_dir() {
            roots.push(Root::Folder(path));
        } else if path.is_file()
            && let Ok(archive) = Archive::open(&path)
        {
            let folder = path.parent().unwrap_or(&path);
            pending.extend(manifest_class_path(&archive).iter().rev().map(|entry| folder.join(entry)));
            roots.push(Root::Archive(archive));
        }
    }
    roots
}

/// `dir/*` means the jars in `dir`, and an empty entry the current folder.
fn expand(entry: &Path) -> Vec<PathBuf> {
    let entry = Path::new(".").join(entry);
    match entry.parent() {
        Some(folder) if entry.ends_with("*") => files_in(folder, "jar"),
        _ => vec![entry],
    }
}

/// Sorted, so that the result does not depend on the disk.
fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths.filter(|path| has_extension(path, &[extension])).collect();
    files.sort();
    files
}

/// The local paths in the `Class-Path` header of a jar.
fn manifest_class_path(archive: &Archive) -> Vec<String> {
    const HEADER: &str = "Class-Path:";
    let manifest = archive.read(MANIFEST, limits::CLASS_SIZE).and_then(Result::ok).unwrap_or_default();
    let text = String::from_utf8_lossy(&manifest).replace("\r\n", "\n").replace("\n ", "");
    let urls = text.lines().take_while(|line| !line.is_empty()).find_map(|line| {
        line.split_at_checked(HEADER.len()).filter(|(name, _)| name.eq_ignore_ascii_case(HEADER))
    });
    let path = |url: &str| url.trim_start_matches("file://").trim_start_matches("file:").replace("%20", " ");
    // A path that starts with two slashes can name another machine.
    let is_local = |path: &String| !path.replace('\\', "/").starts_with("//");
    urls.iter().flat_map(|(_, urls)| urls.split_whitespace()).map(path).filter(is_local).collect()
}

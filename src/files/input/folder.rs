//! The files in a folder, in an order that does not depend on the file system.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use walkdir::{DirEntry, WalkDir};

use super::{Buffer, read_file};
use crate::files::archive::{MANIFEST, Stamp, has_extension};
use crate::files::{Failure, index};
use crate::limits;
use crate::text::Source;

/// The start of the name of a file that is still being written. Six letters or digits follow.
pub const TEMPORARY_PREFIX: &str = ".classforge-";

/// It is listed when that is first needed, which on a class path it may never be.
pub struct Folder {
    pub root: PathBuf,
    listing: OnceLock<Listing>,
}

#[derive(Default)]
pub struct Listing {
    /// In the order of its index, else the manifest and then by name.
    pub files: Vec<FolderFile>,
    /// The parts that could not be listed.
    pub failures: Vec<Failure>,
    /// Whether it has an index, and so is an unpacked archive.
    pub is_indexed: bool,
    /// Whether it has a manifest and JASM or JCOD, as a jar has that was unpacked without an index.
    pub looks_unpacked: bool,
}

#[derive(Clone)]
pub struct FolderFile {
    /// From the root, with `/`. Only an index lists folders, whose paths end in `/`.
    pub path: Box<str>,
    /// Where it is, if `path` does not say: it is not Unicode, or the disk could not hold it.
    pub elsewhere: Option<Box<PathBuf>>,
    pub stamp: Option<Stamp>,
    /// Its line in the index.
    rank: u32,
}

impl FolderFile {
    pub fn new(path: &str) -> Self {
        FolderFile { path: path.into(), elsewhere: None, stamp: None, rank: u32::MAX }
    }
}

impl Folder {
    pub fn new(root: &Path) -> Folder {
        Folder { root: root.into(), listing: OnceLock::new() }
    }

    pub fn listing(&self) -> &Listing {
        self.listing.get_or_init(|| {
            let mut listing = Listing::walk(&self.root);
            listing.files.sort_unstable_by(|a, b| a.path.cmp(&b.path));
            if let Some(at) = listing.position(index::FILE_NAME) {
                listing.files.remove(at);
                listing.is_indexed = true;
                if let Err(failure) = listing.apply_index(&self.root) {
                    listing.failures.push(failure);
                }
            }
            let Listing { files, looks_unpacked, .. } = &mut listing;
            files.retain(|file| file.stamp.is_some() || !is_temporary(&file.path));
            let order = |file: &FolderFile| (file.rank, &*file.path != MANIFEST);
            files.sort_unstable_by(|a, b| (order(a), &a.path).cmp(&(order(b), &b.path)));
            *looks_unpacked = files.iter().any(|file| &*file.path == MANIFEST)
                && files.iter().any(|file| has_extension(&*file.path, &["jasm", "jcod"]));
            listing
        })
    }
}

impl Listing {
    fn walk(root: &Path) -> Listing {
        let mut listing = Listing::default();
        let walk = WalkDir::new(root).min_depth(1).follow_links(true).into_iter();
        for found in walk.filter_entry(|entry| !leads_up(entry)) {
            let location = match &found {
                Ok(entry) if entry.file_type().is_file() => entry.path(),
                // Reading a pipe or a device could take for ever.
                Ok(_) => continue,
                Err(error) => match (error.path().unwrap_or(root), error.io_error()) {
                    (_, None) => continue,
                    // A broken link is reported if it is ever read. Emacs' lock files are such links.
                    (link, _) if link.is_symlink() && !link.exists() => match link.file_name() {
                        Some(name) if name.as_encoded_bytes().starts_with(b".#") => continue,
                        _ => link,
                    },
                    (path, Some(error)) => {
                        listing.failures.push(Failure::reading(path, error));
                        continue;
                    }
                },
            };
            let inner = location.strip_prefix(root).unwrap_or(location);
            let mut file = FolderFile::new(&inner.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
            file.elsewhere = inner.to_str().is_none().then(|| Box::new(location.into()));
            listing.files.push(file);
        }
        listing
    }

    /// While the files are sorted by path.
    fn position(&self, path: &str) -> Option<usize> {
        self.files.binary_search_by(|file| (*file.path).cmp(path)).ok()
    }

    /// A file that the index does not list comes last, and a line whose file is gone is passed over.
    fn apply_index(&mut self, root: &Path) -> Result<(), Failure> {
        let (location, mut buffer) = (root.join(index::FILE_NAME), Buffer::default());
        let text = Source::new("", read_file(&location, limits::SOURCE_SIZE, &mut buffer)?);
        let (mut folders, mut renamed) = (Vec::new(), Vec::new());
        for (row, rank) in index::rows(&text, &location).zip(0..) {
            let index::Row { stamp, file, entry } = row?;
            let on_disk = on_disk(&file);
            if file.ends_with('/') {
                folders.push(FolderFile { stamp: Some(stamp), rank, ..FolderFile::new(&file) });
            } else if let Some(at) = self.position(&on_disk).or_else(|| self.position(on_disk.trim_end())) {
                let found = &mut self.files[at];
                (found.stamp, found.rank) = (Some(stamp), rank);
                renamed.extend(entry.or((file != on_disk).then_some(file)).map(|path| (at, path)));
            }
        }
        for (at, path) in renamed {
            let file = &mut self.files[at];
            file.elsewhere.get_or_insert_with(|| Box::new(root.join(&*file.path)));
            file.path = path.into();
        }
        self.files.append(&mut folders);
        Ok(())
    }
}

/// Whether it is a link to a folder that holds it.
fn leads_up(entry: &DirEntry) -> bool {
    let link = entry.path();
    entry.path_is_symlink()
        && entry.depth() > 0
        && matches!((link.canonicalize(), link.parent().map(Path::canonicalize)),
            (Ok(target), Some(Ok(parent))) if parent.starts_with(&target))
}

/// Whether a run is writing it, or was killed while it did.
fn is_temporary(path: &str) -> bool {
    let rest = path.rsplit('/').next().and_then(|name| name.strip_prefix(TEMPORARY_PREFIX));
    rest.is_some_and(|rest| rest.len() == 6 && rest.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

/// An entry may be called `./a//b`, which a disk holds as `a/b`.
fn on_disk(path: &str) -> String {
    path.split_inclusive('/').filter(|part| !matches!(*part, "/" | "./")).collect()
}

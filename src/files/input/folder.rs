//! The files in a folder, in an order that does not depend on the file system.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::walk::FolderWalk;
use crate::files::Failure;
use crate::files::archive::{MANIFEST, Stamp, has_extension};
use crate::files::index::{self, ArchiveDetails, IndexRow};

/// The start of the name of a file that is still being written. Six letters or digits follow.
pub(crate) const TEMPORARY_PREFIX: &str = ".classforge-";

/// It is listed when that is first needed, which on a class path it may never be.
pub(crate) struct Folder {
    pub root: PathBuf,
    listing: OnceLock<FolderListing>,
}

#[derive(Default)]
pub(crate) struct FolderListing {
    /// In the order of its index, else the manifest and then by name.
    pub files: Vec<FolderFile>,
    /// The parts that could not be listed.
    pub failures: Vec<Failure>,
    /// What its index says, if it has one and so is an unpacked archive.
    pub unpacked: Option<UnpackedArchive>,
    /// Whether it has a manifest and JASM or JCOD, as a jar has that was unpacked without an index.
    pub looks_unpacked: bool,
}

#[derive(Default)]
pub struct UnpackedArchive {
    pub details: ArchiveDetails,
    pub has_launcher: bool,
    pub is_unfinished: bool,
    /// How many runs have each unpacked another archive here.
    pub runs: usize,
}

#[derive(Clone)]
pub(crate) struct FolderFile {
    /// From the root, with `/`. Only an index lists folders, whose paths end in `/`.
    pub path: Box<str>,
    /// Where it is, if `path` does not say: it is not Unicode, or the disk could not hold it.
    pub elsewhere: Option<Box<PathBuf>>,
    pub stamp: Option<Stamp>,
    /// As the index has it.
    pub digest: Option<u64>,
    /// Its place in the index, from 1.
    rank: u32,
}

impl FolderFile {
    pub(crate) fn new(path: &str) -> Self {
        FolderFile { path: path.into(), elsewhere: None, stamp: None, digest: None, rank: u32::MAX }
    }

    fn at(location: PathBuf, root: &Path) -> Self {
        let inner = location.strip_prefix(root).unwrap_or(&location);
        let mut file = FolderFile::new(&inner.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
        if inner.to_str().is_none() {
            file.elsewhere = Some(Box::new(location));
        }
        file
    }
}

impl Folder {
    pub(crate) fn new(root: &Path) -> Folder {
        Folder { root: root.into(), listing: OnceLock::new() }
    }

    pub(crate) fn listing(&self) -> &FolderListing {
        self.listing.get_or_init(|| FolderListing::of(&self.root))
    }
}

impl FolderListing {
    fn of(root: &Path) -> FolderListing {
        let walk = FolderWalk::of(root);
        let files = walk.files.into_iter().map(|location| FolderFile::at(location, root)).collect();
        let mut listing = FolderListing { files, failures: walk.failures, ..FolderListing::default() };
        listing.files.sort_unstable_by(|a, b| a.path.cmp(&b.path));
        if listing.remove(index::FILE_NAME) {
            listing.apply_index(root);
        }
        let files = &mut listing.files;
        files.retain(|file| file.stamp.is_some() || !is_temporary(&file.path));
        // `JarInputStream` finds a manifest only at the start.
        if let Some(manifest) = files.iter_mut().find(|file| &*file.path == MANIFEST) {
            if manifest.stamp.is_none() {
                manifest.rank = 0;
            }
            listing.looks_unpacked = files.iter().any(|file| has_extension(&*file.path, &["jasm", "jcod"]));
        }
        files.sort_unstable_by(|a, b| (a.rank, &a.path).cmp(&(b.rank, &b.path)));
        listing
    }

    /// While the files are sorted by path.
    fn position(&self, path: &str) -> Option<usize> {
        self.files.binary_search_by(|file| (*file.path).cmp(path)).ok()
    }

    fn remove(&mut self, path: &str) -> bool {
        self.position(path).map(|at| self.files.remove(at)).is_some()
    }

    fn apply_index(&mut self, root: &Path) {
        let sections = index::read(root).unwrap_or_else(|failure| {
            self.failures.push(failure);
            Vec::new()
        });
        let rows = || sections.iter().flat_map(|section| &section.rows);
        self.unpacked = Some(UnpackedArchive {
            details: sections.last().map(|section| section.details.clone()).unwrap_or_default(),
            has_launcher: rows().any(IndexRow::is_launcher) && self.remove(index::LAUNCHER),
            is_unfinished: sections.iter().any(|section| section.is_unfinished),
            runs: sections.len(),
        });
        self.apply_rows(rows(), root);
    }

    /// A file that no row lists comes last, and a row whose file is gone is passed over.
    fn apply_rows<'a>(&mut self, rows: impl Iterator<Item = &'a IndexRow>, root: &Path) {
        let mut folders = Vec::new();
        let mut renamed = Vec::new();
        for (row, rank) in rows.zip(1..) {
            if row.is_folder() {
                folders.push(FolderFile { stamp: Some(row.stamp), rank, ..FolderFile::new(&row.file) });
                continue;
            }
            let find = |spelling| Some((self.position(&index::on_disk(spelling))?, spelling));
            let Some((at, spelling)) = row.spellings().into_iter().find_map(find) else { continue };
            let file = &mut self.files[at];
            file.stamp = Some(row.stamp);
            file.digest = row.digest;
            file.rank = rank;
            let path = row.entry.as_deref().unwrap_or(spelling);
            if path != &*file.path {
                renamed.push((at, path));
            }
        }
        for (at, path) in renamed {
            let file = &mut self.files[at];
            file.elsewhere.get_or_insert_with(|| Box::new(root.join(&*file.path)));
            file.path = path.into();
        }
        self.files.append(&mut folders);
    }
}

/// Whether a run is writing it, or was killed while it did.
fn is_temporary(path: &str) -> bool {
    let rest = path.rsplit('/').next().and_then(|name| name.strip_prefix(TEMPORARY_PREFIX));
    rest.is_some_and(|rest| rest.len() == 6 && rest.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

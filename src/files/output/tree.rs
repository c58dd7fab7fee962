//! The files of one run in a folder: when they are written, and under which names.
//!
//! In a folder that has files already, nothing is written before [`Tree::commit`]. So a run that finds
//! an edited file late can still refuse, and leave all as it was.

use std::fs;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use sha2::{Digest, Sha256};
use tempfile::SpooledTempFile;

use super::folder::{ExistingFile, FileContents, NotWritten, OutputFolder, clash};
use super::recorded::FileState;
use super::unpacking::{StaleFiles, Unpacking};
use super::{FileMode, check_path, is_version_control};
use crate::files::archive::Stamp;
use crate::files::index::{self, IndexRow};
use crate::files::input::TEMPORARY_PREFIX;
use crate::files::{Failure, codes};

/// Holds the files that cannot have their own paths.
const RENAMED: &str = ".classforge-renamed";

/// More bytes than this wait in a file.
const PENDING_IN_MEMORY: usize = 1 << 20;

pub(crate) struct Tree {
    folder: OutputFolder,
    pending: Option<PendingFiles>,
    unpacking: Option<Unpacking>,
    warnings: Vec<Failure>,
}

/// One file for a [`Tree`], or a folder if its path ends in `/`.
#[derive(Clone, Copy)]
pub(crate) struct TreeFile<'a> {
    pub path: &'a str,
    pub contents: FileContents<'a>,
    /// Names its origin in messages.
    pub input: &'a str,
    pub entry: Option<UnpackedEntry>,
}

/// What is known of a file that stands for an archive's entry.
#[derive(Clone, Copy)]
pub(crate) struct UnpackedEntry {
    pub stamp: Stamp,
    pub digest: u64,
    /// How many entries of this run had the same path and other contents.
    pub namesakes: usize,
}

struct PendingFiles {
    files: Vec<PendingFile>,
    /// Also of the files that need no writing.
    paths: HashSet<String>,
    /// The contents of the files, one after another.
    bytes: SpooledTempFile,
}

struct PendingFile {
    path: String,
    input: String,
    mode: FileMode,
    length: usize,
    row: Option<usize>,
}

impl Tree {
    /// With `may_refuse`, files wait for [`Tree::commit`] even in an empty folder.
    pub(crate) fn new(folder: OutputFolder, may_refuse: bool) -> Self {
        let has_files = fs::read_dir(&folder.root).is_ok_and(|mut entries| entries.next().is_some());
        let pending = (has_files || may_refuse).then(|| {
            let spare_folder = if has_files { folder.root.clone() } else { std::env::temp_dir() };
            let bytes = SpooledTempFile::new_in(PENDING_IN_MEMORY, spare_folder);
            PendingFiles { files: Vec::new(), paths: HashSet::new(), bytes }
        });
        Tree { folder, pending, unpacking: None, warnings: Vec::new() }
    }

    /// A tree that stands for whole archives, and has an index.
    pub(crate) fn with_index(folder: OutputFolder, unpacking: Unpacking) -> Result<Self, Failure> {
        let mut tree = Tree::new(folder, false);
        if tree.pending.is_none() {
            unpacking.write_unfinished(&mut tree.folder)?;
        }
        Ok(Tree { unpacking: Some(unpacking), ..tree })
    }

    pub(crate) fn unpacking(&self) -> Option<&Unpacking> {
        self.unpacking.as_ref()
    }

    /// Whether a failure was one that every further file would meet.
    pub(crate) fn is_hopeless(&self) -> bool {
        self.folder.is_hopeless
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Failure> {
        std::mem::take(&mut self.warnings)
    }

    /// Gives the file with other contents that this one is going to replace, if there is one.
    pub(crate) fn put(&mut self, file: TreeFile) -> Result<Option<PathBuf>, Failure> {
        check_path(file.path, file.input)?;
        let stand_in = file.entry.and_then(|entry| self.stand_in_for(file, entry));
        let path = stand_in.as_deref().unwrap_or(file.path);
        let row = self.unpacking.as_mut().zip(file.entry).map(|(unpacking, entry)| {
            unpacking.list(IndexRow {
                stamp: entry.stamp,
                file: path.into(),
                entry: stand_in.as_ref().map(|_| file.path.into()),
                digest: Some(entry.digest).filter(|_| !path.ends_with('/')),
            })
        });
        if path.ends_with('/') && file.entry.is_some() && is_reserved(path) {
            return Ok(None);
        }
        let Some(pending) = &mut self.pending else {
            return self.write(path, file.contents, file.input, row).map(|()| None);
        };
        if !pending.paths.insert(path.into()) {
            return if path.ends_with('/') { Ok(None) } else { Err(clash(path, file.input)) };
        }
        let replaced = match self.folder.keep_if_same(path, file.contents) {
            ExistingFile::Kept => return Ok(None),
            ExistingFile::Different(location) => Some(location),
            ExistingFile::NothingToLose => None,
        };
        if let Err(error) = pending.bytes.write_all(file.contents.bytes) {
            self.folder.is_hopeless = true;
            return Err(Failure::writing(&self.folder.root, &error));
        }
        let FileContents { bytes, mode } = file.contents;
        pending.files.push(PendingFile {
            path: path.into(),
            input: file.input.into(),
            mode,
            length: bytes.len(),
            row,
        });
        Ok(replaced)
    }

    /// Writes what stood before the archive's first entry. Gives what [`Tree::put`] gives.
    pub(crate) fn put_launcher(
        &mut self,
        contents: FileContents,
        stamp: Stamp,
    ) -> Result<Option<PathBuf>, Failure> {
        let digest = Some(index::file_digest(contents.bytes));
        if let Some(unpacking) = &mut self.unpacking {
            unpacking.list(IndexRow { stamp, file: index::LAUNCHER.into(), entry: None, digest });
        }
        self.put(TreeFile { path: index::LAUNCHER, contents, input: index::LAUNCHER, entry: None })
    }

    /// Another path for an entry, if it is known beforehand that it cannot have its own.
    fn stand_in_for(&mut self, file: TreeFile, entry: UnpackedEntry) -> Option<String> {
        if file.path.ends_with('/') {
            return None;
        }
        let reason = if entry.namesakes > 0 {
            "an earlier archive has another entry of this name"
        } else if is_reserved(file.path) {
            "its name belongs to version control or to classforge"
        } else if self.was_renamed(file.path) {
            DISK_REFUSES
        } else {
            return None;
        };
        self.warn_of_renaming(file.input, reason);
        Some(stand_in(file.path, entry.namesakes))
    }

    /// Whether an earlier run gave the entry another file, which may have been edited since.
    fn was_renamed(&self, path: &str) -> bool {
        let Some(unpacking) = self.unpacking.as_ref().filter(|it| it.has_renamed_files()) else {
            return false;
        };
        unpacking.digests().state(&self.folder.root.join(stand_in(path, 0))) != FileState::Unlisted
    }

    fn warn_of_renaming(&mut self, input: &str, reason: &str) {
        let warning =
            Failure::warning(codes::RENAMED, input, format!("{reason}, so it is written below {RENAMED}"));
        let help = "packing the folder gives it its own name back";
        self.warnings.push(if self.unpacking.is_some() { warning.with_help(help) } else { warning });
    }

    fn write(
        &mut self,
        path: &str,
        contents: FileContents,
        input: &str,
        row: Option<usize>,
    ) -> Result<(), Failure> {
        let written = self.folder.put(path, contents, input);
        let (Err(NotWritten::BadName(_)), Some(row), Some(unpacking)) = (&written, row, &mut self.unpacking)
        else {
            return Ok(written?);
        };
        // The index alone brings a folder's entry back.
        if !path.ends_with('/') {
            let other_path = stand_in(path, 0);
            self.folder.put(&other_path, contents, input)?;
            unpacking.rename(row, other_path);
            self.warn_of_renaming(input, DISK_REFUSES);
        }
        Ok(())
    }

    /// To be asked when all entries of the archives have been put.
    pub(crate) fn stale_files(&self) -> StaleFiles {
        self.unpacking.as_ref().map(|unpacking| unpacking.stale_files(&self.folder)).unwrap_or_default()
    }

    /// Removes the `stale` files and writes those that have waited. Unless the run `is_complete` and all
    /// goes well, the index stays unfinished. Gives the errors and warnings.
    pub(crate) fn commit(mut self, stale: &[PathBuf], is_complete: bool) -> Vec<Failure> {
        let mut failures = Vec::new();
        if let Some(pending) = self.pending.take() {
            // The bytes that could not be put aside are lost, so all is left as it was.
            if self.is_hopeless() {
                return failures;
            }
            let changes_files = !pending.files.is_empty() || !stale.is_empty();
            if let Some(unpacking) = self.unpacking.as_ref().filter(|_| changes_files)
                && let Err(failure) = unpacking.write_unfinished(&mut self.folder)
            {
                return vec![failure];
            }
            failures.extend(self.remove(stale));
            if let Err(error) = self.write_pending(pending, &mut failures) {
                failures.push(Failure::writing(&self.folder.root, &error));
            }
        }
        let written = match self.unpacking {
            Some(unpacking) if is_complete && failures.is_empty() => {
                unpacking.write_finished(&mut self.folder)
            }
            Some(unpacking) if !self.folder.is_hopeless => unpacking.write_unfinished(&mut self.folder),
            _ => Ok(()),
        };
        failures.extend(written.err());
        failures.append(&mut self.warnings);
        failures
    }

    /// Folders go only once they are empty.
    fn remove(&self, stale: &[PathBuf]) -> Vec<Failure> {
        let mut failures = Vec::new();
        for file in stale.iter().filter(|location| !location.is_dir()) {
            failures.extend(fs::remove_file(file).err().map(|error| Failure::writing(file, &error)));
        }
        for location in stale {
            let folders = location.ancestors().take_while(|folder| *folder != self.folder.root);
            _ = folders.filter(|folder| folder.is_dir()).try_for_each(fs::remove_dir);
        }
        failures
    }

    fn write_pending(&mut self, mut pending: PendingFiles, failures: &mut Vec<Failure>) -> io::Result<()> {
        let mut bytes = Vec::new();
        pending.bytes.rewind()?;
        for file in pending.files {
            bytes.resize(file.length, 0);
            pending.bytes.read_exact(&mut bytes)?;
            let contents = FileContents { bytes: &bytes, mode: file.mode };
            failures.extend(self.write(&file.path, contents, &file.input, file.row).err());
            if self.is_hopeless() {
                break;
            }
        }
        Ok(())
    }
}

const DISK_REFUSES: &str = "the disk cannot hold its name";

/// Version control runs what its files name, and classforge believes its own.
fn is_reserved(path: &str) -> bool {
    let mut parts = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | "."));
    let first = parts.clone().next().unwrap_or_default();
    let is_ours =
        first.get(..TEMPORARY_PREFIX.len()).is_some_and(|it| it.eq_ignore_ascii_case(TEMPORARY_PREFIX));
    is_ours && !first.ends_with(".resource") || parts.any(is_version_control)
}

/// A path that any disk holds, with the extension of `path`.
fn stand_in(path: &str, namesakes: usize) -> String {
    let digest: String = Sha256::digest(path)[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    let number = if namesakes > 0 { format!("-{namesakes}") } else { String::new() };
    let is_plain = |extension: &&str| {
        (1..16).contains(&extension.len()) && extension.bytes().all(|it| it.is_ascii_alphanumeric())
    };
    let extension = Path::new(path).extension().and_then(|it| it.to_str()).filter(is_plain);
    format!("{RENAMED}/{digest}{number}.{}", extension.unwrap_or("file"))
}

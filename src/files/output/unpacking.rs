//! The index of a folder while an archive is unpacked to it, and what earlier runs have left there.

use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use walkdir::WalkDir;

use super::folder::{FileContents, OutputFolder};
use super::recorded::{FileState, RecordedDigests};
use super::{Lock, is_version_control};
use crate::files::archive::{MANIFEST, has_extension};
use crate::files::index::{self, ArchiveDetails, IndexRow, IndexSection};
use crate::files::{Failure, codes};

const TEXT_EXTENSIONS: &[&str] = &["jasm", "jcod"];

pub(crate) struct Unpacking {
    root: PathBuf,
    earlier: Vec<IndexSection>,
    digests: RecordedDigests,
    /// An earlier release or a killed run has unpacked files here that no index lists.
    has_unlisted_build: bool,
    has_renamed_files: bool,
    current: IndexSection,
    _lock: Lock,
}

/// What an archive that was unpacked earlier is to the one that is unpacked now.
#[derive(PartialEq)]
enum ArchiveRelation {
    OtherBuild,
    OtherArchive,
    Unclear,
}

/// What is to become of the files of other builds.
#[derive(Default)]
pub(crate) struct StaleFiles {
    /// The unedited files, and the folders, that this archive does not have.
    pub removable: Vec<PathBuf>,
    /// An error for each reason why the folder would not stand for this archive alone.
    pub obstacles: Vec<Failure>,
}

impl Unpacking {
    /// Makes the folder, and waits for any other run that unpacks to it.
    pub(crate) fn start(root: &Path, details: ArchiveDetails, is_forced: bool) -> Result<Self, Failure> {
        details.mode.create_folder(root).map_err(|error| Failure::writing(root, &error))?;
        let lock = Lock::on_folder(root)?;
        let has_index = root.join(index::FILE_NAME).exists();
        let earlier = match has_index.then(|| index::read(root)) {
            Some(Ok(sections)) => sections,
            Some(Err(failure)) if !is_forced => return Err(failure.with_help("--force writes it anew")),
            _ => Vec::new(),
        };
        let was_killed = earlier.iter().any(|section| section.is_unfinished && section.rows.is_empty());
        Ok(Unpacking {
            root: root.into(),
            digests: RecordedDigests::of(root, &earlier),
            has_renamed_files: earlier.iter().flat_map(|it| &it.rows).any(|row| row.entry.is_some()),
            earlier,
            has_unlisted_build: was_killed || !has_index && root.join(MANIFEST).exists(),
            current: IndexSection { details, is_unfinished: true, rows: Vec::new() },
            _lock: lock,
        })
    }

    pub(crate) fn digests(&self) -> &RecordedDigests {
        &self.digests
    }

    pub(super) fn has_renamed_files(&self) -> bool {
        self.has_renamed_files
    }

    /// Gives the row's number.
    pub(super) fn list(&mut self, row: IndexRow) -> usize {
        self.current.rows.push(row);
        self.current.rows.len() - 1
    }

    /// The entry of row `number` has gone to another file than its own.
    pub(super) fn rename(&mut self, number: usize, file: String) {
        let row = &mut self.current.rows[number];
        row.entry = Some(std::mem::replace(&mut row.file, file));
    }

    /// Writes an index that keeps the folder from being packed, and knows the files of both builds.
    pub(super) fn write_unfinished(&self, folder: &mut OutputFolder) -> Result<(), Failure> {
        self.write_index(folder)
    }

    /// Writes the index without the rows of other builds.
    pub(super) fn write_finished(mut self, folder: &mut OutputFolder) -> Result<(), Failure> {
        let files = self.current_files();
        let mut earlier = std::mem::take(&mut self.earlier);
        earlier.retain(|section| self.relation(section) == ArchiveRelation::OtherArchive);
        for section in &mut earlier {
            section.rows.retain(|row| row.is_folder() || !files.contains(&index::on_disk(&row.file)));
        }
        self.earlier = earlier;
        self.current.is_unfinished = false;
        self.write_index(folder)
    }

    fn write_index(&self, folder: &mut OutputFolder) -> Result<(), Failure> {
        let text = index::to_text(self.earlier.iter().chain([&self.current]));
        let contents =
            FileContents { bytes: text.as_bytes(), mode: self.current.details.mode.not_executable() };
        folder.write_again(index::FILE_NAME, contents)
    }

    fn current_files(&self) -> HashSet<String> {
        if self.earlier.is_empty() && !self.has_unlisted_build {
            return HashSet::new();
        }
        self.current.rows.iter().map(|row| index::on_disk(&row.file)).collect()
    }

    /// Two builds of one archive share at least half of the smaller one's classes, and two archives none.
    fn relation(&self, earlier: &IndexSection) -> ArchiveRelation {
        let mut old = class_names(earlier);
        let mut new = class_names(&self.current);
        if old.is_empty() && new.is_empty() {
            old = file_names(earlier);
            new = file_names(&self.current);
        }
        let shared = old.intersection(&new).count();
        if earlier.is_unfinished || earlier.rows.iter().all(IndexRow::is_folder) {
            ArchiveRelation::OtherBuild
        } else if shared == 0 {
            ArchiveRelation::OtherArchive
        } else if 2 * shared >= old.len().min(new.len()) {
            ArchiveRelation::OtherBuild
        } else {
            ArchiveRelation::Unclear
        }
    }

    /// To be asked when all entries are listed.
    pub(super) fn stale_files(&self, folder: &OutputFolder) -> StaleFiles {
        let mut stale = StaleFiles::default();
        let mut seen = self.current_files();
        for section in &self.earlier {
            match self.relation(section) {
                ArchiveRelation::OtherArchive => continue,
                ArchiveRelation::OtherBuild => {}
                ArchiveRelation::Unclear => stale.obstacles.push(self.unclear_relation()),
            }
            for file in section.rows.iter().map(|row| index::on_disk(&row.file)) {
                // Most files are in the new build too, and following their paths on disk is slow.
                if seen.contains(&file) {
                    continue;
                }
                if let Some(location) = folder.existing(&file) {
                    seen.insert(file);
                    self.judge(location, folder, &mut stale);
                }
            }
        }
        if self.has_unlisted_build {
            stale.obstacles.extend(self.unlisted_texts(&seen, folder).iter().map(|it| left_behind(it, "")));
        }
        stale
    }

    fn judge(&self, location: PathBuf, folder: &OutputFolder, stale: &mut StaleFiles) {
        if location.is_dir() {
            stale.removable.push(location);
        } else if !folder.has_written(&location) {
            match self.digests.state(&location) {
                FileState::Unedited => stale.removable.push(location),
                FileState::Edited => stale.obstacles.push(left_behind(&location, "was edited, but ")),
                FileState::Unknown | FileState::Unlisted => stale.obstacles.push(left_behind(&location, "")),
            }
        }
    }

    fn unclear_relation(&self) -> Failure {
        let message = "holds an archive that shares only a few classes with this one";
        let help =
            "unpack to a new folder; --force takes this for a newer build, and removes the other's files";
        Failure::new(codes::STALE_FILE, self.root.display(), message).with_help(help)
    }

    fn unlisted_texts(&self, listed: &HashSet<String>, folder: &OutputFolder) -> Vec<PathBuf> {
        let walk = WalkDir::new(&self.root).min_depth(1).sort_by_file_name().into_iter();
        let entries = walk.filter_entry(|entry| !is_version_control(&entry.file_name().to_string_lossy()));
        let is_unlisted = |location: &PathBuf| {
            let inner = location.strip_prefix(&self.root).unwrap_or(location).to_string_lossy();
            has_extension(location, TEXT_EXTENSIONS)
                && !listed.contains(&inner.replace(std::path::MAIN_SEPARATOR, "/"))
                && !folder.has_written(location)
                && self.digests.state(location) == FileState::Unlisted
        };
        let files = entries.flatten().filter(|entry| entry.file_type().is_file());
        files.map(walkdir::DirEntry::into_path).filter(is_unlisted).collect()
    }
}

fn left_behind(location: &Path, start: &str) -> Failure {
    let message = format!("{start}is not from this archive, and would be packed with it");
    let help = "remove it, or unpack to a new folder; --force leaves it there";
    Failure::new(codes::STALE_FILE, location.display(), message).with_help(help)
}

fn file_names(section: &IndexSection) -> HashSet<&str> {
    let files = section.rows.iter().filter(|row| !row.is_folder());
    files.map(|row| row.entry.as_deref().unwrap_or(&row.file)).collect()
}

/// The paths of the texts without their extension. Any two jars may both have a `module-info`.
fn class_names(section: &IndexSection) -> HashSet<&str> {
    let texts = file_names(section).into_iter().filter(|path| has_extension(path, TEXT_EXTENSIONS));
    let names = texts.filter_map(|path| Some(path.rsplit_once('.')?.0));
    names.filter(|name| !name.ends_with("module-info") && !name.ends_with("package-info")).collect()
}

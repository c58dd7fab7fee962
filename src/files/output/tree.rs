//! A folder that archives are unpacked to: its index, the names that a disk cannot hold, and what an
//! earlier unpacking has left in it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::AtomicFile;
use super::folder::{Contents, OutputFolder, Refusal};
use crate::files::archive::{MANIFEST, Stamp, has_extension};
use crate::files::input::{SOURCE_EXTENSIONS, VERSION_CONTROL};
use crate::files::{Failure, codes, index};

/// Holds the files whose own paths the disk refuses.
const RENAMED: &str = ".classforge-renamed";

pub struct Tree {
    folder: OutputFolder,
    /// It is written all along, and dropped at the end if nothing `needs_index`.
    index: Option<AtomicFile>,
    needs_index: bool,
    before: Before,
    /// Whether a text was written at the top, where the user's own files are likely to be too.
    has_top_text: bool,
}

/// What the folder was before this run.
#[derive(PartialEq)]
enum Before {
    Nothing,
    UnpackedArchive,
    Other,
}

impl Tree {
    pub fn new(folder: OutputFolder) -> Self {
        let before = match [index::FILE_NAME, MANIFEST].iter().any(|file| folder.root.join(file).exists()) {
            true => Before::UnpackedArchive,
            false if folder.root.exists() => Before::Other,
            false => Before::Nothing,
        };
        Tree { folder, index: None, needs_index: false, before, has_top_text: false }
    }

    /// Keeps the index, even if every entry could be packed again without it.
    pub fn with_index(self) -> Self {
        Tree { needs_index: true, ..self }
    }

    pub fn is_hopeless(&self) -> bool {
        self.folder.is_hopeless()
    }

    /// Writes the file for an archive's entry, or without a `stamp` just a file. Gives any warning.
    pub fn put(
        &mut self,
        path: &str,
        contents: Contents,
        stamp: Option<Stamp>,
        input: &str,
    ) -> Result<Option<Failure>, Failure> {
        let written = self.folder.put(path, contents, input);
        let Some(stamp) = stamp else { return Ok(written.map(|()| None)?) };
        let (mut row, mut warning) = (index::Row { stamp, file: path.into(), entry: None }, None);
        match written {
            Err(Refusal::Name(_)) if path.ends_with('/') => self.needs_index = true,
            Err(Refusal::Name(failure)) => {
                (row.file, row.entry, self.needs_index) = (stand_in(path), Some(path.into()), true);
                self.folder.put(&row.file, contents, input)?;
                let message = format!("the disk cannot hold its name, so it is written below {RENAMED}");
                let mut renamed = Failure::warning(codes::RENAMED, input, message);
                renamed.diagnostic.notes.push(failure.diagnostic.message);
                warning = Some(renamed.with_help("packing the folder gives it its own name back"));
            }
            written => written?,
        }
        // Only the index can tell that a `.j` file is a resource, and no source in Jasmin.
        self.needs_index |= path.ends_with(".j");
        self.has_top_text |= !path.contains('/') && has_extension(path, SOURCE_EXTENSIONS);
        self.list(&row).map(|()| warning).map_err(|error| Failure::writing(&self.index_path(), &error))
    }

    fn index_path(&self) -> PathBuf {
        self.folder.root.join(index::FILE_NAME)
    }

    fn list(&mut self, row: &index::Row) -> io::Result<()> {
        if self.index.is_none() {
            let file = AtomicFile::create_with_mode(
                &self.index_path(),
                super::FileMode::default(),
                &self.folder.temporaries,
            )?;
            self.index.insert(file).write_all(index::HEADING.as_bytes())?;
        }
        self.index.as_mut().map_or(Ok(()), |file| file.write_all(format!("{row}\n").as_bytes()))
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        let index = self.index.take().filter(|_| self.needs_index);
        let written = index.map_or(Ok(()), AtomicFile::commit);
        written.map_err(|error| Failure::writing(&self.index_path(), &error))
    }

    /// A warning for each file that is not from this run, but would be packed with its files.
    pub fn strangers(&self) -> Vec<Failure> {
        if self.before == Before::Nothing || self.index.is_none() {
            return Vec::new();
        }
        // Any other folder may be a whole project, of which only the texts in these packages matter.
        let is_all = self.before == Before::UnpackedArchive;
        let matters = |entry: &walkdir::DirEntry| {
            let (name, is_folder) = (entry.file_name().to_string_lossy(), entry.file_type().is_dir());
            let is_ours = match (is_folder, entry.depth()) {
                (true, 1) => self.folder.entered.contains(&*name),
                (true, _) => true,
                (false, depth) => {
                    has_extension(&*name, SOURCE_EXTENSIONS) && (depth > 1 || self.has_top_text)
                }
            };
            let is_plumbing =
                VERSION_CONTROL.contains(&&*name) || !is_folder && name.starts_with(".classforge-");
            (is_all || is_ours) && !is_plumbing
        };
        let files = WalkDir::new(&self.folder.root).min_depth(1).into_iter().filter_entry(matters).flatten();
        let files =
            files.filter(|entry| entry.file_type().is_file() && !self.folder.has_written(entry.path()));
        let mut paths: Vec<_> = files.map(walkdir::DirEntry::into_path).collect();
        paths.sort();
        let message = "is not from the archive that was just unpacked here, and would be packed with it";
        let help = "if it is left from another build, remove it or unpack to a new folder";
        let warn =
            |file: &PathBuf| Failure::warning(codes::STALE_FILE, file.display(), message).with_help(help);
        paths.iter().map(warn).collect()
    }
}

/// A path that any disk holds, with the extension of `path`.
fn stand_in(path: &str) -> String {
    let digest: String = Sha256::digest(path)[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    let is_plain =
        |extension: &&str| extension.len() < 16 && extension.bytes().all(|it| it.is_ascii_alphanumeric());
    let extension =
        Path::new(path).extension().and_then(|it| it.to_str()).filter(is_plain).filter(|it| !it.is_empty());
    format!("{RENAMED}/{digest}.{}", extension.unwrap_or("file"))
}

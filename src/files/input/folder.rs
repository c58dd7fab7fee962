//! The files in a folder, in an order that does not depend on the file system.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use walkdir::WalkDir;

use super::{Buffer, read_file};
use crate::files::archive::{MANIFEST, Stamp};
use crate::files::{Failure, index};
use crate::limits;

pub struct Folder {
    pub root: PathBuf,
    pub files: Vec<FolderFile>,
    /// The parts that could not be listed.
    pub failures: Vec<Failure>,
    /// Whether it has an index, and so is an unpacked archive.
    pub is_indexed: bool,
}

pub struct FolderFile {
    /// From the root, with `/`. Only an index lists folders, whose paths end in `/`.
    pub path: Box<str>,
    /// The real path, if it is not Unicode and so `path` is only its likeness.
    pub odd_path: Option<Box<Path>>,
    pub stamp: Option<Stamp>,
}

impl Folder {
    /// Lists all files below `root`: in the order of its index, else the manifest and then by name.
    pub fn list(root: &Path) -> Folder {
        let mut folder =
            Folder { root: root.into(), files: Vec::new(), failures: Vec::new(), is_indexed: false };
        folder.walk(root);
        folder.files.sort_by(|a, b| (&*a.path != MANIFEST, &a.path).cmp(&(&*b.path != MANIFEST, &b.path)));
        if let Some(at) = folder.files.iter().position(|file| &*file.path == index::FILE_NAME) {
            folder.files.remove(at);
            if let Err(failure) = folder.apply_index() {
                folder.failures.push(failure);
            }
        }
        folder
    }

    fn walk(&mut self, root: &Path) {
        for found in WalkDir::new(root).follow_links(true) {
            let location = match &found {
                Ok(entry) if entry.file_type().is_file() => entry.path(),
                // Reading a pipe or a device could take for ever.
                Ok(_) => continue,
                Err(error) => match (error.path().unwrap_or(root), error.io_error()) {
                    // A broken link is listed, and reported if it is ever read.
                    (link, _) if !link.exists() => link,
                    (path, cause) => {
                        self.failures.extend(cause.map(|cause| Failure::reading(path, cause)));
                        continue;
                    }
                },
            };
            let inner = location.strip_prefix(root).unwrap_or(location);
            let path = inner.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").into();
            let odd_path = inner.to_str().is_none().then(|| location.into());
            self.files.push(FolderFile { path, odd_path, stamp: None });
        }
    }

    /// A file that the index does not list comes last, and a line whose file is gone is passed over.
    fn apply_index(&mut self) -> Result<(), Failure> {
        let file = self.root.join(index::FILE_NAME);
        let mut buffer = Buffer::default();
        let rows = index::parse(
            &String::from_utf8_lossy(read_file(&file, limits::CLASS_SIZE, &mut buffer)?),
            &file,
        )?;
        let folders = rows.iter().filter(|(path, _)| path.ends_with('/'));
        self.files.extend(folders.map(|(path, _)| FolderFile {
            path: path[..].into(),
            odd_path: None,
            stamp: None,
        }));
        let by_path: HashMap<_, _> =
            rows.iter().enumerate().map(|(rank, (path, _))| (on_disk(path), rank)).collect();
        let rank = |file: &FolderFile| by_path.get(&on_disk(&file.path)).copied();
        self.files.sort_by_cached_key(|file| rank(file).unwrap_or(usize::MAX));
        for file in &mut self.files {
            if let Some((path, stamp)) = rank(file).map(|rank| &rows[rank]) {
                (file.path, file.stamp) = (path[..].into(), Some(*stamp));
            }
        }
        self.is_indexed = true;
        Ok(())
    }
}

/// An entry may be called `./a//b`, which a disk holds as `a/b`.
fn on_disk(path: &str) -> String {
    path.split_inclusive('/').filter(|part| !matches!(*part, "/" | "./")).collect()
}

//! Finding the files below a folder. Links are followed, and each folder is read once.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use walkdir::WalkDir;

use super::SOURCE_EXTENSIONS;
use crate::files::Failure;
use crate::files::archive::has_extension;

#[derive(Default)]
pub(crate) struct FolderWalk {
    /// Each starts with the root. A broken link is among them, to be reported if it is ever read.
    pub files: Vec<PathBuf>,
    /// The parts that could not be listed.
    pub failures: Vec<Failure>,
    /// The links to folders that are still to be followed.
    links: VecDeque<PathBuf>,
    /// The real paths of the root and of the folders that links have led to.
    visited: HashSet<PathBuf>,
}

impl FolderWalk {
    /// A folder's own path wins over a link to it.
    pub(crate) fn of(root: &Path) -> FolderWalk {
        let mut walk = FolderWalk::default();
        walk.read(root);
        if !walk.links.is_empty() {
            walk.visited.extend(root.canonicalize());
        }
        while let Some(link) = walk.links.pop_front() {
            walk.follow(&link);
        }
        walk
    }

    fn read(&mut self, folder: &Path) {
        let visited = &self.visited;
        let is_new = |entry: &walkdir::DirEntry| {
            visited.is_empty()
                || !entry.file_type().is_dir()
                || entry.path().canonicalize().is_ok_and(|real| !visited.contains(&real))
        };
        let mut links = Vec::new();
        for found in WalkDir::new(folder).min_depth(1).into_iter().filter_entry(is_new) {
            match found {
                Ok(entry) if entry.file_type().is_file() => self.files.push(entry.into_path()),
                Ok(entry) if entry.file_type().is_symlink() => links.push(entry.into_path()),
                // Reading a pipe or a device could take for ever.
                Ok(_) => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder);
                    self.failures.extend(error.io_error().map(|error| Failure::reading(path, error)));
                }
            }
        }
        links.sort();
        for link in links {
            match link.metadata() {
                Ok(target) if target.is_dir() => self.links.push_back(link),
                Ok(target) if !target.is_file() => {}
                Err(_) if is_emacs_lock(&link) => {}
                _ => self.files.push(link),
            }
        }
    }

    fn follow(&mut self, link: &Path) {
        let Ok(target) = link.canonicalize() else { return };
        let holder = link.parent().and_then(|parent| parent.canonicalize().ok());
        if holder.is_some_and(|holder| holder.starts_with(&target)) {
            return;
        }
        if target.ancestors().any(|folder| self.visited.contains(folder)) {
            self.add_resources_again(link);
        } else {
            self.visited.insert(target);
            self.read(link);
        }
    }

    /// A resource is asked for by its path, so a second name of its folder matters. A class has one name.
    /// Folders that link to further folders get no second name, since their paths would multiply.
    fn add_resources_again(&mut self, link: &Path) {
        let mut resources = Vec::new();
        for entry in WalkDir::new(link).min_depth(1).into_iter().flatten() {
            let path = entry.path();
            if entry.path_is_symlink() && path.is_dir() {
                return;
            }
            if path.is_file() && !has_extension(path, SOURCE_EXTENSIONS) && !has_extension(path, &["class"]) {
                resources.push(entry.into_path());
            }
        }
        self.files.append(&mut resources);
    }
}

fn is_emacs_lock(link: &Path) -> bool {
    link.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".#"))
}

//! What a language server keeps: the open documents, the sources of the editor's folders, and the class path.
//!
//! A file on disk has its path as its key, with `/` between folders. Any other document has its URI.

use std::collections::BTreeMap;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;
use std::{fs, io};

use tempfile::TempDir;
use walkdir::{DirEntry, WalkDir};

use crate::editing::{ClassLibrary, Occurrences, TextHome, Workspace};
use crate::files::archive::has_extension;
use crate::files::class_path::{ClassPath, ClassPathOptions};
use crate::files::input::{Inputs, SOURCE_EXTENSIONS, expand};
use crate::limits;

/// An editor may be started in a home folder.
const MOST_ENTRIES: usize = 200_000;

/// What changes when a file does.
#[derive(PartialEq, Eq)]
struct FileVersion {
    size: u64,
    modified: SystemTime,
}

impl FileVersion {
    fn of(path: &Path) -> Option<FileVersion> {
        let metadata = fs::metadata(path).ok()?;
        Some(FileVersion { size: metadata.len(), modified: metadata.modified().ok()? })
    }
}

type FileVersions<K> = BTreeMap<K, Option<FileVersion>>;

pub struct Project {
    pub workspace: Workspace,
    /// Where sources are looked for. [`Project::scan`] takes note of a change.
    pub folders: Vec<PathBuf>,
    options: ClassPathOptions,
    sources: FileVersions<String>,
    libraries: FileVersions<PathBuf>,
    /// Holds the text of classes that have no source.
    listings: Option<TempDir>,
}

/// What was found in a text that an editor can open.
pub struct FileOccurrences<T> {
    pub key: String,
    pub text: Rc<str>,
    pub items: Vec<T>,
}

impl Project {
    pub fn new(options: ClassPathOptions) -> Self {
        let (library, libraries) = open_library(&options);
        Project {
            workspace: Workspace::new(library),
            folders: Vec::new(),
            options,
            sources: FileVersions::new(),
            libraries,
            listings: None,
        }
    }

    pub fn key_of(path: &Path) -> String {
        let plain: PathBuf = path.components().collect();
        plain.to_string_lossy().replace(MAIN_SEPARATOR, "/")
    }

    /// For when a build may have run. A folder of classes does not show that by its time, as a jar does.
    pub fn reopen_class_folders(&mut self) {
        if self.libraries.keys().any(|path| path.is_dir() || path.ends_with("*") && self.has_new_jar(path)) {
            self.reopen_class_path();
        }
    }

    /// `pattern` is like `lib/*`.
    fn has_new_jar(&self, pattern: &Path) -> bool {
        expand(pattern).iter().any(|jar| !self.libraries.contains_key(jar))
    }

    /// Has every open document checked again.
    fn reopen_class_path(&mut self) {
        let (library, libraries) = open_library(&self.options);
        self.libraries = libraries;
        self.workspace.set_library(library);
    }

    /// Opens the class path anew if one of its jars was written since.
    pub fn follow_builds(&mut self) {
        if self.libraries.iter().any(|(path, known)| FileVersion::of(path) != *known) {
            self.reopen_class_path();
        }
    }

    /// Reads the folders' sources that are new or changed, and forgets those that are gone. Gives a
    /// warning if it had to stop early.
    pub fn scan(&mut self) -> Option<String> {
        let walk = |folder| WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_searched);
        let mut entries = self.folders.iter().flat_map(walk).flatten();
        let mut unseen = std::mem::take(&mut self.sources);
        for entry in entries.by_ref().take(MOST_ENTRIES) {
            let path = entry.path();
            if !has_extension(path, SOURCE_EXTENSIONS) {
                continue;
            }
            let key = Project::key_of(path);
            let stamp = FileVersion::of(path);
            let is_unchanged = unseen.remove(&key).is_some_and(|known| known == stamp);
            if !is_unchanged && !self.workspace.is_open(&key) {
                self.workspace.store(&key, read_source(path).as_deref());
            }
            self.sources.insert(key, stamp);
        }
        for key in unseen.keys() {
            if !self.workspace.is_open(key) {
                self.workspace.store(key, None);
            }
        }
        let is_cut = entries.next().is_some();
        is_cut.then(|| format!("only the first {MOST_ENTRIES} files and folders are searched for sources"))
    }

    /// A document that is closed goes back to what is stored, if it is in one of the folders.
    pub fn close(&mut self, key: &str) {
        let path = Path::new(key);
        let is_in_folder = self.folders.iter().any(|folder| path.starts_with(folder));
        let stored = if is_in_folder { read_source(path) } else { None };
        self.workspace.store(key, stored.as_deref());
    }

    /// Writes those of the texts that are listings, so that each has a file.
    pub fn in_files<T>(
        &mut self,
        found: impl IntoIterator<Item = Occurrences<T>>,
    ) -> io::Result<Vec<FileOccurrences<T>>> {
        let mut all = Vec::new();
        for Occurrences { home, text, items } in found {
            let key = match home {
                TextHome::Source(key) => key,
                TextHome::Listing(name) => self.write_listing(&name, &text)?,
            };
            all.push(FileOccurrences { key, text, items });
        }
        Ok(all)
    }

    /// Writes a read-only file that lasts as long as the project, and gives its key.
    fn write_listing(&mut self, name: &str, text: &str) -> io::Result<String> {
        let folder = match &mut self.listings {
            Some(folder) => folder,
            none => none.insert(TempDir::with_prefix("classforge-listings-")?),
        };
        let path = folder.path().join(name);
        if fs::read(&path).ok().as_deref() != Some(text.as_bytes()) {
            fs::create_dir_all(path.parent().unwrap_or(folder.path()))?;
            _ = fs::remove_file(&path);
            fs::write(&path, text)?;
            let mut permissions = fs::metadata(&path)?.permissions();
            permissions.set_readonly(true);
            fs::set_permissions(&path, permissions)?;
        }
        Ok(Project::key_of(&path))
    }
}

fn open_library(options: &ClassPathOptions) -> (ClassLibrary, FileVersions<PathBuf>) {
    let class_path = ClassPath::new(Inputs::default(), options);
    // This opens the jars, which tells what `dir/*` and their manifests add to the options' paths.
    class_path.library_classes().next();
    let paths = options.libraries.iter().cloned().chain(class_path.opened_paths());
    let stamps = paths.map(|path| (path.clone(), FileVersion::of(&path))).collect();
    let all = class_path.clone();
    let library = ClassLibrary {
        hierarchy: Arc::new(class_path.hierarchy()),
        names: Box::new(move || all.names().collect()),
        application: Box::new(move || {
            class_path.library_classes().map(|class| class.name().into()).collect()
        }),
    };
    (library, stamps)
}

fn is_searched(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    entry.depth() == 0 || !(name.starts_with('.') || name == "node_modules")
}

fn read_source(path: &Path) -> Option<Vec<u8>> {
    let metadata = fs::metadata(path).ok()?;
    if !metadata.is_file() || metadata.len() > limits::SOURCE_SIZE as u64 {
        return None;
    }
    fs::read(path).ok()
}

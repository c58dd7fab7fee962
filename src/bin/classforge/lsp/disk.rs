//! What the server reads and writes besides messages: the folders' sources, the class path, and listings.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;
use std::{fs, io};

use classforge::internal::editing::{Library, Workspace};
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::input::SOURCE_EXTENSIONS;
use classforge::internal::limits;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tempfile::TempDir;

use crate::class_path::ClassPathArgs;

/// An editor may be started in a home folder.
const MOST_ENTRIES: usize = 200_000;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A file's size and time, which change when it does.
type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// Editors escape a file's URI in different ways, and Windows' drives have either case. This is one way.
pub fn key(uri: &str) -> String {
    path(uri).map_or_else(|| uri.to_owned(), |path| file_uri(&path))
}

pub fn path(uri: &str) -> Option<PathBuf> {
    let path = percent_decode_str(uri.strip_prefix("file://")?).decode_utf8().ok()?;
    Some(match path.as_bytes() {
        [b'/', drive, b':', ..] if cfg!(windows) => {
            format!("{}{}", drive.to_ascii_lowercase() as char, &path[2..]).into()
        }
        [b'/', ..] => path.as_ref().into(),
        _ => format!("//{path}").into(),
    })
}

fn file_uri(path: &Path) -> String {
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let start = if path.starts_with("//") {
        ""
    } else if path.starts_with('/') {
        "//"
    } else {
        "///"
    };
    format!("file:{start}{}", utf8_percent_encode(&path, ESCAPED))
}

#[derive(Default)]
pub struct Disk {
    pub arguments: ClassPathArgs,
    pub folders: Vec<PathBuf>,
    /// By key.
    sources: BTreeMap<String, Stamp>,
    class_path: BTreeMap<PathBuf, Stamp>,
    listings: Option<TempDir>,
}

impl Disk {
    pub fn new(arguments: ClassPathArgs) -> Self {
        Disk { arguments, ..Disk::default() }
    }

    /// Opens the class path anew.
    pub fn library(&mut self) -> Library {
        let class_path = self.arguments.open(&[]);
        // This opens the jars, which tells what `dir/*` and their manifests add to the flag's paths.
        class_path.library_classes().next();
        let paths = self.arguments.options().libraries.into_iter().chain(class_path.opened_paths());
        self.class_path = paths.map(|path| (path.clone(), stamp(&path))).collect();
        let (all, application) = (class_path.clone(), class_path.clone());
        Library {
            hierarchy: Arc::new(class_path.hierarchy()),
            names: Box::new(move || all.names().collect()),
            application: Box::new(move || {
                application.library_classes().map(|class| class.name().into()).collect()
            }),
        }
    }

    pub fn is_class_path_rebuilt(&self) -> bool {
        self.class_path.iter().any(|(path, known)| stamp(path) != *known)
    }

    /// Tells the workspace which stored sources are new, changed or gone. Gives a warning, if there is one.
    pub fn scan(&mut self, workspace: &mut Workspace) -> Option<String> {
        let is_searched = |entry: &walkdir::DirEntry| {
            let name = entry.file_name().to_string_lossy();
            entry.depth() == 0 || !name.starts_with('.') && name != "node_modules"
        };
        let walk =
            |folder| walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_searched);
        let (mut entries, mut gone) =
            (self.folders.iter().flat_map(walk).flatten(), std::mem::take(&mut self.sources));
        for entry in
            entries.by_ref().take(MOST_ENTRIES).filter(|entry| has_extension(entry.path(), SOURCE_EXTENSIONS))
        {
            let (key, stamp) = (file_uri(entry.path()), stamp(entry.path()));
            if gone.remove(&key) != Some(stamp) && !workspace.is_open(&key) {
                workspace.store(&key, read_source(entry.path()).as_deref());
            }
            self.sources.insert(key, stamp);
        }
        for key in gone.keys() {
            if !workspace.is_open(key) {
                workspace.store(key, None);
            }
        }
        entries
            .next()
            .map(|_| format!("only the first {MOST_ENTRIES} files and folders are searched for sources"))
    }

    /// A file that is closed goes back to what is stored, if it is one of the folders'.
    pub fn close(&self, key: &str, workspace: &mut Workspace) {
        let path = path(key).filter(|path| self.folders.iter().any(|folder| path.starts_with(folder)));
        workspace.store(key, path.and_then(|path| read_source(&path)).as_deref());
    }

    /// Writes a read-only file that lasts as long as the server, and gives its URI.
    pub fn write_listing(&mut self, name: &str, text: &str) -> io::Result<String> {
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
        Ok(key(&file_uri(&path)))
    }
}

fn read_source(path: &Path) -> Option<Vec<u8>> {
    fs::metadata(path).ok().filter(|found| found.is_file() && found.len() <= limits::SOURCE_SIZE as u64)?;
    fs::read(path).ok()
}

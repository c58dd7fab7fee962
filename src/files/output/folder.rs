//! Writing files below a folder, under names that come from the input and so cannot be trusted.

use std::fs::{self, Metadata};
use std::hash::BuildHasher;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use hashbrown::{DefaultHashBuilder, HashMap, HashSet};

use super::mode::pass_on;
use super::{DiskFileId, FileMode, Temporaries, file_id, is_version_control};
use crate::files::input::{Buffer, read_file};
use crate::files::{Failure, codes};

pub(crate) struct OutputFolder {
    pub(super) root: PathBuf,
    temporaries: Temporaries,
    /// The folders below the root that are known to exist, and to be no way out of it.
    entered: HashSet<String>,
    /// The files of this run, each with a hash of its name. Asking the disk which file a name means
    /// finds every clash that its own rules for case and accents cause, and no other.
    written: HashMap<DiskFileId, u32>,
    hasher: DefaultHashBuilder,
    buffer: Buffer,
    /// Whether a failure was one that every further file would meet.
    pub(super) is_hopeless: bool,
}

pub(super) enum NotWritten {
    /// Another name would do.
    BadName(Failure),
    Other(Failure),
}

impl From<NotWritten> for Failure {
    fn from((NotWritten::BadName(failure) | NotWritten::Other(failure)): NotWritten) -> Self {
        failure
    }
}

/// What is to be in a file.
#[derive(Clone, Copy)]
pub(crate) struct FileContents<'a> {
    pub bytes: &'a [u8],
    /// For a new file. One that is replaced passes on its own permissions.
    pub mode: FileMode,
}

/// What is at the path of a new file.
pub(super) enum ExistingFile {
    /// It needs no writing.
    Kept,
    Different(PathBuf),
    NothingToLose,
}

impl OutputFolder {
    /// Nothing is made until the first file is written.
    pub(crate) fn new(root: &Path, temporaries: &Temporaries) -> Self {
        OutputFolder {
            root: root.into(),
            temporaries: temporaries.clone(),
            entered: HashSet::new(),
            written: HashMap::new(),
            hasher: DefaultHashBuilder::default(),
            buffer: Buffer::default(),
            is_hopeless: false,
        }
    }

    /// Writes a file, or makes a folder if `path` ends in `/`. `input` names its origin in messages.
    /// A file that has these bytes already is left alone.
    pub(crate) fn write(&mut self, path: &str, bytes: &[u8], input: &str) -> Result<(), Failure> {
        Ok(self.put(path, FileContents { bytes, mode: FileMode::default() }, input)?)
    }

    pub(super) fn put(&mut self, path: &str, contents: FileContents, input: &str) -> Result<(), NotWritten> {
        check_path(path, input).map_err(NotWritten::Other)?;
        check_name(path, input).map_err(NotWritten::BadName)?;
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        self.enter(folder, input)?;
        if name.is_empty() && contents.bytes.is_empty() {
            return Ok(());
        }
        let location = self.root.join(path);
        let name_hash = self.name_hash(path);
        let old = match fs::symlink_metadata(&location) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Ok(old) if old.is_dir() => {
                return Err(self.not_written(&location, &ErrorKind::IsADirectory.into()));
            }
            old => Some(old.map_err(|error| self.not_written(&location, &error))?),
        };
        if let Some(old) = &old {
            let id = file_id(&location, old).map_err(|error| self.not_written(&location, &error))?;
            if let Some(&earlier) = self.written.get(&id) {
                let failure = clash(path, input);
                return Err(if earlier == name_hash {
                    NotWritten::Other(failure)
                } else {
                    NotWritten::BadName(failure)
                });
            }
            if can_stay(old, contents) && self.has_bytes(&location, old, contents.bytes) {
                self.written.insert(id, name_hash);
                return Ok(());
            }
        }
        let id = self.replace(&location, old.filter(Metadata::is_file), contents);
        let id = id.map_err(|error| self.not_written(&location, &error))?;
        self.written.insert(id, name_hash);
        Ok(())
    }

    /// Writes nothing, but counts a file that has these contents as written. `path` has been checked.
    pub(super) fn keep_if_same(&mut self, path: &str, contents: FileContents) -> ExistingFile {
        let location = self.root.join(path.trim_start_matches('/'));
        let Ok(old) = fs::symlink_metadata(&location) else { return ExistingFile::NothingToLose };
        if old.is_dir() {
            return if path.ends_with('/') { ExistingFile::Kept } else { ExistingFile::NothingToLose };
        }
        let Some(id) = file_id(&location, &old).ok().filter(|id| !self.written.contains_key(id)) else {
            return ExistingFile::NothingToLose;
        };
        if !self.has_bytes(&location, &old, contents.bytes) {
            return ExistingFile::Different(location);
        }
        if !can_stay(&old, contents) {
            return ExistingFile::NothingToLose;
        }
        self.written.insert(id, self.name_hash(path));
        ExistingFile::Kept
    }

    /// For a file at the top that one run may write several times.
    pub(super) fn write_again(&mut self, name: &str, contents: FileContents) -> Result<(), Failure> {
        let location = self.root.join(name);
        let old = fs::symlink_metadata(&location).ok().filter(Metadata::is_file);
        if old.as_ref().is_some_and(|old| self.has_bytes(&location, old, contents.bytes)) {
            return Ok(());
        }
        self.replace(&location, old, contents).map(drop).map_err(|error| Failure::writing(&location, &error))
    }

    /// The file or folder that an index calls `path`, if it is there and really is below the root.
    pub(super) fn existing(&self, path: &str) -> Option<PathBuf> {
        check_path(path, "").and_then(|()| check_name(path, "")).ok()?;
        let location = self.root.join(path);
        (!path.is_empty() && self.holds(&location).ok()?).then_some(location)
    }

    /// Whether `location` is below the root, and outside any repository there, when links are followed.
    fn holds(&self, location: &Path) -> io::Result<bool> {
        let real = location.canonicalize()?;
        let inner = real.strip_prefix(self.root.canonicalize()?);
        Ok(inner.is_ok_and(|inner| !inner.iter().any(|part| is_version_control(&part.to_string_lossy()))))
    }

    fn name_hash(&self, path: &str) -> u32 {
        self.hasher.hash_one(path) as u32
    }

    fn has_bytes(&mut self, location: &Path, old: &Metadata, bytes: &[u8]) -> bool {
        old.is_file()
            && old.len() == bytes.len() as u64
            && read_file(location, bytes.len(), &mut self.buffer).is_ok_and(|found| found == bytes)
    }

    fn replace(
        &self,
        location: &Path,
        old: Option<Metadata>,
        contents: FileContents,
    ) -> io::Result<DiskFileId> {
        let first_mode = if old.is_some() { FileMode::PRIVATE } else { contents.mode };
        let (mut file, temporary) = self.temporaries.beside(location, first_mode)?;
        old.map_or(Ok(()), |old| pass_on(&old, contents.mode, &file))?;
        file.write_all(contents.bytes)?;
        let metadata = file.metadata()?;
        drop(file);
        temporary.rename(location)?;
        file_id(location, &metadata)
    }

    pub(super) fn has_written(&self, location: &Path) -> bool {
        let id = fs::symlink_metadata(location).and_then(|metadata| file_id(location, &metadata));
        id.is_ok_and(|id| self.written.contains_key(&id))
    }

    fn not_written(&mut self, location: &Path, error: &io::Error) -> NotWritten {
        use ErrorKind::*;
        let failure = Failure::writing(location, error);
        let is_root = !self.entered.contains("");
        self.is_hopeless |=
            is_root || matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem);
        match error.kind() {
            InvalidFilename | NotADirectory | IsADirectory | AlreadyExists if !is_root => {
                NotWritten::BadName(failure)
            }
            _ => NotWritten::Other(failure),
        }
    }

    fn enter(&mut self, folder: &str, input: &str) -> Result<(), NotWritten> {
        if self.entered.contains("") && self.entered.contains(folder) {
            return Ok(());
        }
        let ends = folder.match_indices('/').map(|(at, _)| at);
        for step in [0].into_iter().chain(ends).chain([folder.len()]).map(|end| &folder[..end]) {
            if self.entered.contains(step) {
                continue;
            }
            let location = if step.is_empty() { self.root.clone() } else { self.root.join(step) };
            let stays_inside = if step.is_empty() || !location.is_symlink() {
                fs::create_dir_all(&location).map(|()| true)
            } else {
                self.holds(&location)
            };
            if !stays_inside.map_err(|error| self.not_written(&location, &error))? {
                let message =
                    format!("`{step}` is a link that leads out of the output folder, or into a repository");
                return Err(NotWritten::Other(Failure::new(codes::UNSAFE_PATH, input, message)));
            }
            self.entered.insert(step.into());
        }
        Ok(())
    }
}

/// Whether a file that has the right bytes needs no writing.
fn can_stay(old: &Metadata, contents: FileContents) -> bool {
    // A file with several names would look as if this run had written the others.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::nlink(old) > 1 {
        return false;
    }
    FileMode::of(old).is_executable() || !contents.mode.is_executable() || !cfg!(unix)
}

pub(super) fn clash(path: &str, input: &str) -> Failure {
    let message = format!("`{path}` would overwrite a file that this run has just written");
    let help =
        "the names are the same, or this disk takes them for the same; an archive (-o) tells case apart";
    Failure::new(codes::OUTPUT_CLASH, input, message).with_help(help)
}

/// Refuses a path that an archive may hold, and a folder on this system may not.
fn check_name(path: &str, input: &str) -> Result<(), Failure> {
    let problem = if path.split(['/', '\\']).any(is_version_control) {
        "belongs to version control, which runs what its files name"
    } else if cfg!(windows) && !path.split('/').all(|part| matches!(part, "" | ".") || is_windows_name(part))
    {
        "is not a file name on Windows"
    } else {
        return Ok(());
    };
    Err(Failure::new(codes::UNSAFE_PATH, input, format!("`{path}` {problem}")))
}

/// Refuses a path that leads out of its folder, here or wherever an archive that holds it is unpacked.
pub(crate) fn check_path(path: &str, input: &str) -> Result<(), Failure> {
    // Some tools give a jar an entry for its root.
    if path == "/" {
        return Ok(());
    }
    let has_drive =
        matches!(path.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic());
    let goes_up = path.contains("..") && path.split(['/', '\\']).any(|part| part == "..");
    let problem = if path.starts_with(['/', '\\']) || has_drive || goes_up {
        "would leave the output folder"
    } else if path.is_empty() || path.contains('\0') {
        "is not a file name"
    } else {
        return Ok(());
    };
    Err(Failure::new(codes::UNSAFE_PATH, input, format!("`{path}` {problem}")))
}

/// Whether Windows takes `name` for an ordinary file: not a device, a stream, or another name.
fn is_windows_name(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_device = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem)
        || port.is_some_and(|number| number.chars().count() == 1 && "0123456789¹²³".contains(number));
    let is_reserved = |character: char| character < ' ' || r#"<>:"\|?*"#.contains(character);
    !is_device && !name.ends_with(['.', ' ']) && !name.contains(is_reserved)
}

#[cfg(test)]
mod tests {
    #[test]
    fn windows_devices_and_streams_are_not_file_names() {
        for name in ["con.class", "AUX", "nul.tar.gz", "Com1.class", "a:b", "a\\b", "a.", "a?"] {
            assert!(!super::is_windows_name(name), "{name}");
        }
        for name in ["Console.class", "COM.class", "com12.class", "A$1.class"] {
            assert!(super::is_windows_name(name), "{name}");
        }
    }
}

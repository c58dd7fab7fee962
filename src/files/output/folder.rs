//! Writing files below a folder, under names that come from the input and so cannot be trusted.

use std::cell::OnceCell;
use std::fs::{self, Metadata};
use std::hash::BuildHasher;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use hashbrown::{DefaultHashBuilder, HashMap, HashSet};

use super::mode::pass_on;
use super::{FileId, FileMode, Temporaries, file_id, id_of_file, is_an_input};
use crate::files::input::{Buffer, is_executable, read_file};
use crate::files::{Failure, codes};

pub struct OutputFolder {
    pub(super) root: PathBuf,
    pub(super) temporaries: Temporaries,
    /// The folders below the root that are known to exist, and to be no way out of it.
    pub(super) entered: HashSet<String>,
    /// The files of this run, each with a hash of its name. Asking the disk which file a name means
    /// finds every clash that its own rules for case and accents cause, and no other.
    written: HashMap<FileId, u32>,
    hasher: DefaultHashBuilder,
    inputs: Vec<PathBuf>,
    input_ids: OnceCell<HashSet<FileId>>,
    buffer: Buffer,
    is_hopeless: bool,
}

/// A file that was not written.
pub(super) enum Refusal {
    /// Another name would do.
    Name(Failure),
    Other(Failure),
}

impl From<Refusal> for Failure {
    fn from((Refusal::Name(failure) | Refusal::Other(failure)): Refusal) -> Self {
        failure
    }
}

/// What is to be in a file.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    pub bytes: &'a [u8],
    pub is_executable: bool,
}

impl OutputFolder {
    /// Nothing is made until the first file is written.
    pub fn new(root: &Path, temporaries: &Temporaries) -> Self {
        let (entered, written, hasher, inputs, input_ids, buffer, is_hopeless) = Default::default();
        OutputFolder {
            root: root.into(),
            temporaries: temporaries.clone(),
            entered,
            written,
            hasher,
            inputs,
            input_ids,
            buffer,
            is_hopeless,
        }
    }

    /// These files are not replaced.
    pub fn sparing(self, inputs: Vec<PathBuf>) -> Self {
        OutputFolder { inputs, ..self }
    }

    /// Whether a failure was one that every further file would meet.
    pub fn is_hopeless(&self) -> bool {
        self.is_hopeless
    }

    /// Writes a file, or makes a folder if `path` ends in `/`. `input` names its origin in messages.
    /// A file that has these bytes already is left alone.
    pub fn write(&mut self, path: &str, bytes: &[u8], input: &str) -> Result<(), Failure> {
        Ok(self.put(path, Contents { bytes, is_executable: false }, input)?)
    }

    pub(super) fn put(&mut self, path: &str, contents: Contents, input: &str) -> Result<(), Refusal> {
        check_path(path, input).map_err(Refusal::Other)?;
        if cfg!(windows) && !path.split('/').all(|part| matches!(part, "" | ".") || is_windows_name(part)) {
            let message = format!("`{path}` is not a file name on Windows");
            return Err(Refusal::Name(Failure::new(codes::UNSAFE_PATH, input, message)));
        }
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        self.enter(folder, input)?;
        if name.is_empty() && contents.bytes.is_empty() {
            return Ok(());
        }
        let (location, name_hash) = (self.root.join(path), self.hasher.hash_one(path) as u32);
        let old = match fs::symlink_metadata(&location) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Ok(old) if old.is_dir() => return Err(self.refusal(&location, &ErrorKind::IsADirectory.into())),
            old => Some(old.map_err(|error| self.refusal(&location, &error))?),
        };
        if let Some(old) = &old {
            let id = file_id(&location, old).map_err(|error| self.refusal(&location, &error))?;
            if let Some(&earlier) = self.written.get(&id) {
                let message = format!("`{path}` would overwrite a file that this run has just written");
                let help = "the names are the same, or this disk takes them for the same; an archive (-o) tells case apart";
                let failure = Failure::new(codes::OUTPUT_CLASH, input, message).with_help(help);
                return Err(if earlier == name_hash {
                    Refusal::Other(failure)
                } else {
                    Refusal::Name(failure)
                });
            }
            if self.has_already(&location, old, contents) {
                self.written.insert(id, name_hash);
                return Ok(());
            }
            let ids = || self.inputs.iter().filter_map(|input| id_of_file(input)).collect();
            if self.input_ids.get_or_init(ids).contains(&id) {
                return Err(Refusal::Other(is_an_input(&location)));
            }
        }
        let id = self.replace(&location, old.filter(Metadata::is_file), contents);
        let id = id.map_err(|error| self.refusal(&location, &error))?;
        self.written.insert(id, name_hash);
        Ok(())
    }

    fn has_already(&mut self, location: &Path, old: &Metadata, contents: Contents) -> bool {
        // A file with several names would look as if this run had written the others.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::nlink(old) > 1 {
            return false;
        }
        let Contents { bytes, is_executable: must_run } = contents;
        old.is_file()
            && old.len() == bytes.len() as u64
            && (is_executable(old) || !must_run || !cfg!(unix))
            && read_file(location, bytes.len(), &mut self.buffer).is_ok_and(|found| found == bytes)
    }

    fn replace(&self, location: &Path, old: Option<Metadata>, contents: Contents) -> io::Result<FileId> {
        let mode =
            if contents.is_executable { FileMode::default().executable() } else { FileMode::default() };
        let (mut file, temporary) = self.temporaries.beside(location, mode)?;
        old.map_or(Ok(()), |old| pass_on(&old, mode, &file))?;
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

    fn refusal(&mut self, location: &Path, error: &io::Error) -> Refusal {
        use ErrorKind::*;
        let failure = Failure::writing(location, error);
        let is_root = !self.entered.contains("");
        self.is_hopeless |=
            is_root || matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem);
        match error.kind() {
            InvalidFilename | NotADirectory | IsADirectory | AlreadyExists if !is_root => {
                Refusal::Name(failure)
            }
            _ => Refusal::Other(failure),
        }
    }

    fn enter(&mut self, folder: &str, input: &str) -> Result<(), Refusal> {
        if self.entered.contains("") && self.entered.contains(folder) {
            return Ok(());
        }
        let ends = folder.match_indices('/').map(|(at, _)| at);
        for step in [0].into_iter().chain(ends).chain([folder.len()]).map(|end| &folder[..end]) {
            if self.entered.contains(step) {
                continue;
            }
            let location = if step.is_empty() { self.root.clone() } else { self.root.join(step) };
            let stays_inside = match step.is_empty() || !location.is_symlink() {
                true => fs::create_dir_all(&location).map(|()| true),
                false => {
                    self.root.canonicalize().and_then(|root| Ok(location.canonicalize()?.starts_with(root)))
                }
            };
            if !stays_inside.map_err(|error| self.refusal(&location, &error))? {
                let message = format!("`{step}` is a link that leads out of the output folder");
                return Err(Refusal::Other(Failure::new(codes::UNSAFE_PATH, input, message)));
            }
            self.entered.insert(step.into());
        }
        Ok(())
    }
}

/// Refuses a path that leads out of its folder, here or wherever an archive that holds it is unpacked.
pub fn check_path(path: &str, input: &str) -> Result<(), Failure> {
    // Some tools give a jar an entry for its root.
    if path == "/" {
        return Ok(());
    }
    let has_drive =
        matches!(path.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic());
    let problem =
        if path.starts_with(['/', '\\']) || has_drive || path.split(['/', '\\']).any(|part| part == "..") {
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

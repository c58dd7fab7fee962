//! Writing files below a folder, under names that come from the input and so cannot be trusted.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::AtomicFile;
use classforge::internal::files::{Failure, codes};

pub struct OutputFolder {
    root: PathBuf,
    /// The folders below the root that are known to exist, and to be no way out of it.
    entered: HashSet<String>,
    /// The files of this run. Asking the disk which file a name means finds every clash that its
    /// own rules for case and accents cause, and no other.
    written: HashSet<FileId>,
}

impl OutputFolder {
    /// Nothing is made until the first file is written.
    pub fn new(root: &Path) -> Self {
        OutputFolder { root: root.into(), entered: HashSet::new(), written: HashSet::new() }
    }

    /// Writes a file, or makes a folder if `path` ends in `/`. `input` names its origin in messages.
    pub fn write(&mut self, path: &str, bytes: &[u8], input: &str) -> Result<(), Failure> {
        check_path(path, input)?;
        if cfg!(windows) && !path.split_terminator('/').all(is_windows_name) {
            return Err(Failure::new(
                codes::UNSAFE_PATH,
                input,
                format!("`{path}` is not a file name on Windows"),
            ));
        }
        let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
        self.enter(folder, input)?;
        if name.is_empty() && bytes.is_empty() {
            return Ok(());
        }
        let location = self.root.join(path);
        let failed = |error| Failure::writing(&location, &error);
        match File::create_new(&location) {
            Ok(mut file) => {
                if let Err(error) = file.write_all(bytes) {
                    drop(file);
                    let _ = fs::remove_file(&location);
                    return Err(failed(error));
                }
            }
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(failed(error)),
            Err(_) if file_id(&location).is_ok_and(|id| self.written.contains(&id)) => {
                let message = format!("`{path}` would overwrite a file that this run has just written");
                let help = "the names are the same, or this disk takes them for the same; an archive (-o) tells case apart";
                return Err(Failure::new(codes::OUTPUT_CLASH, input, message).with_help(help));
            }
            Err(_) => {
                let mut file = AtomicFile::replacing(&location).map_err(failed)?;
                file.write_all(bytes).and_then(|()| file.commit()).map_err(failed)?;
            }
        }
        self.written.insert(file_id(&location).map_err(failed)?);
        Ok(())
    }

    fn enter(&mut self, folder: &str, input: &str) -> Result<(), Failure> {
        if self.entered.contains("") && self.entered.contains(folder) {
            return Ok(());
        }
        let ends = folder.match_indices('/').map(|(at, _)| at);
        for step in [0].into_iter().chain(ends).chain([folder.len()]).map(|end| &folder[..end]) {
            if self.entered.contains(step) {
                continue;
            }
            let location = self.root.join(step);
            let failed = |error| Failure::writing(&location, &error);
            if step.is_empty() || !location.is_symlink() {
                fs::create_dir_all(&location).map_err(failed)?;
            } else if !location
                .canonicalize()
                .map_err(failed)?
                .starts_with(self.root.canonicalize().map_err(failed)?)
            {
                let message = format!("`{step}` is a link that leads out of the output folder");
                return Err(Failure::new(codes::UNSAFE_PATH, input, message));
            }
            self.entered.insert(step.into());
        }
        Ok(())
    }
}

/// Refuses a path that leads out of its folder, here or wherever an archive that holds it is unpacked.
pub(super) fn check_path(path: &str, input: &str) -> Result<(), Failure> {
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

#[cfg(unix)]
type FileId = (u64, u64);

#[cfg(unix)]
fn file_id(path: &Path) -> io::Result<FileId> {
    use std::os::unix::fs::MetadataExt;
    fs::symlink_metadata(path).map(|metadata| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
type FileId = PathBuf;

#[cfg(not(unix))]
fn file_id(path: &Path) -> io::Result<FileId> {
    path.canonicalize()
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

//! Writing so that no run loses a file: each appears whole or not at all, and no input is replaced
//! by mistake.

mod atomic;
mod folder;
mod lock;
mod mode;
mod temporary;
mod tree;

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

pub use self::atomic::AtomicFile;
pub use self::folder::{Contents, OutputFolder, check_path};
pub use self::lock::Lock;
pub use self::mode::FileMode;
pub use self::temporary::{Temporaries, Temporary};
pub use self::tree::Tree;
use super::input::outermost_file;
use super::{Failure, codes};

/// What is the same for all names of one file.
#[cfg(unix)]
type FileId = (u64, u64);

#[cfg(unix)]
fn file_id(_: &Path, metadata: &Metadata) -> io::Result<FileId> {
    use std::os::unix::fs::MetadataExt;
    Ok((metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
type FileId = std::path::PathBuf;

#[cfg(not(unix))]
fn file_id(path: &Path, _: &Metadata) -> io::Result<FileId> {
    // Not every drive can tell a file's real path.
    path.canonicalize().or_else(|_| std::path::absolute(path))
}

/// `None` for a folder, a device or nothing. Links are followed.
fn id_of_file(path: &Path) -> Option<FileId> {
    file_id(path, &fs::metadata(path).ok().filter(Metadata::is_file)?).ok()
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    id_of_file(one).is_some_and(|id| Some(id) == id_of_file(other))
}

/// Fails if `output` is one of `inputs`, which the caller knows to be files of another kind.
pub fn refuse_input(output: &Path, inputs: impl IntoIterator<Item: AsRef<Path>>) -> Result<(), Failure> {
    let Some(id) = id_of_file(output) else { return Ok(()) };
    match inputs.into_iter().any(|input| id_of_file(outermost_file(input.as_ref())).as_ref() == Some(&id)) {
        true => Err(is_an_input(output)),
        false => Ok(()),
    }
}

fn is_an_input(output: &Path) -> Failure {
    let message = "is an input, and would be replaced by another kind of file";
    Failure::new(codes::CANNOT_WRITE, output.display(), message).with_help("give the output another name")
}

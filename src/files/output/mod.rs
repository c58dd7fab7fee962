//! Writing so that no run loses a file: each appears whole or not at all, and no input is replaced
//! by mistake.

mod atomic;
mod folder;
mod lock;
mod mode;
mod recorded;
mod temporary;
mod tree;
mod unpacking;

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use hashbrown::HashSet;

pub(crate) use self::atomic::AtomicFile;
pub(crate) use self::folder::{FileContents, OutputFolder, check_path};
pub(crate) use self::lock::Lock;
pub(crate) use self::mode::FileMode;
pub(crate) use self::recorded::{FileState, RecordedDigests};
pub use self::temporary::Temporaries;
pub(crate) use self::temporary::Temporary;
pub(crate) use self::tree::{Tree, TreeFile, UnpackedEntry};
pub(crate) use self::unpacking::Unpacking;
use super::input::outermost_file;
use super::{Failure, codes};

/// A name such as `/dev/stdout` means a stream of the caller's, even if a file is behind it.
pub(crate) fn is_stream_name(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| path.starts_with(name))
}

/// Whether writing to `path` would replace what a file holds.
pub(crate) fn is_stored_file(path: &Path) -> bool {
    path.is_file() && !is_stream_name(path)
}

/// Whether `path` is a stream, a pipe or a device, which keeps nothing.
pub(crate) fn is_device(path: &Path) -> bool {
    path.exists() && !is_stored_file(path)
}

/// What is the same for all names of one file.
#[cfg(unix)]
type DiskFileId = (u64, u64);

#[cfg(unix)]
fn file_id(_: &Path, metadata: &Metadata) -> io::Result<DiskFileId> {
    use std::os::unix::fs::MetadataExt;
    Ok((metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
type DiskFileId = std::path::PathBuf;

#[cfg(not(unix))]
fn file_id(path: &Path, _: &Metadata) -> io::Result<DiskFileId> {
    // Not every drive can tell a file's real path.
    path.canonicalize().or_else(|_| std::path::absolute(path))
}

/// `None` for a folder, a device or nothing. Links are followed.
fn id_of_file(path: &Path) -> Option<DiskFileId> {
    file_id(path, &fs::metadata(path).ok().filter(Metadata::is_file)?).ok()
}

pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    id_of_file(one).is_some_and(|id| Some(id) == id_of_file(other))
}

/// Files on the disk, whatever their names.
pub(crate) struct FileSet(HashSet<DiskFileId>);

impl FileSet {
    pub(crate) fn of(paths: impl IntoIterator<Item: AsRef<Path>>) -> FileSet {
        FileSet(paths.into_iter().filter_map(|path| id_of_file(outermost_file(path.as_ref()))).collect())
    }

    pub(crate) fn contains(&self, path: &Path) -> bool {
        id_of_file(path).is_some_and(|id| self.0.contains(&id))
    }
}

/// Fails if `output` is one of `inputs`.
pub(crate) fn refuse_input(
    output: &Path,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<(), Failure> {
    if output.is_file() && FileSet::of(inputs).contains(output) { Err(is_an_input(output)) } else { Ok(()) }
}

pub(crate) fn is_an_input(output: &Path) -> Failure {
    let help = "give the output another name; --force replaces the file";
    Failure::new(codes::CANNOT_WRITE, output.display(), "is an input, and would be replaced").with_help(help)
}

/// Whether version control keeps its own files under this name, on any disk: some ignore case, and
/// Windows also last dots and blanks, and has short names.
pub(crate) fn is_version_control(name: &str) -> bool {
    let name = name.trim_end_matches(['.', ' ']);
    [".git", ".hg", ".jj", ".svn", "git~1", "hg~1", "jj~1", "svn~1"]
        .iter()
        .any(|it| it.eq_ignore_ascii_case(name))
}

//! The permissions that an output takes from what it is made of.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

/// Who may use a new file, as Unix permission bits before the umask. As with `cp`, a copy is open to
/// nobody who could not read the original. Unlike with `cp`, it is never read-only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileMode(u32);

const READ: u32 = 0o444;
const EXECUTE: u32 = 0o111;
const OWNER_READ: u32 = 0o400;
const OWNER_EXECUTE: u32 = 0o100;

impl Default for FileMode {
    fn default() -> Self {
        FileMode(0o666)
    }
}

impl FileMode {
    pub const PRIVATE: FileMode = FileMode(0o600);

    /// For a copy of a file that has this Unix mode.
    pub fn from_unix(mode: u32) -> FileMode {
        let readers = mode & READ | OWNER_READ;
        let plain = FileMode(readers | readers >> 1);
        if mode & OWNER_EXECUTE == 0 { plain } else { plain.executable() }
    }

    #[cfg(unix)]
    pub fn of(metadata: &Metadata) -> FileMode {
        FileMode::from_unix(std::os::unix::fs::MetadataExt::mode(metadata))
    }

    #[cfg(not(unix))]
    pub fn of(_: &Metadata) -> FileMode {
        FileMode::default()
    }

    /// A pipe, or a file that is missing, has the default.
    pub fn of_file(path: &Path) -> FileMode {
        let metadata = fs::metadata(path).ok().filter(Metadata::is_file);
        metadata.as_ref().map_or_else(FileMode::default, FileMode::of)
    }

    /// As the usual umask leaves it, such as `0o644`.
    pub fn to_unix(self) -> u32 {
        self.0 & !0o022
    }

    pub fn is_executable(self) -> bool {
        self.0 & OWNER_EXECUTE != 0
    }

    /// Whether the group or others may not read it.
    pub fn is_private(self) -> bool {
        self.0 & READ != READ
    }

    /// Lets those run it who may read it.
    pub fn executable(self) -> FileMode {
        FileMode(self.0 | (self.0 & READ) >> 2)
    }

    pub fn not_executable(self) -> FileMode {
        FileMode(self.0 & !EXECUTE)
    }

    /// Closed to those who may not read `other`.
    pub fn within(self, other: FileMode) -> FileMode {
        FileMode(self.0 & other.executable().0)
    }

    /// Fails if there is a file at `path`.
    pub(super) fn create_file(self, path: &Path) -> io::Result<File> {
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, self.0);
        options.open(path)
    }

    /// Makes a folder for such files, unless it is there. Those above it get the default.
    pub(super) fn create_folder(self, path: &Path) -> io::Result<()> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut builder = fs::DirBuilder::new();
        builder.recursive(true);
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, self.executable().0);
        builder.create(path)
    }

    /// Closes `file` to those who may not read a file of this mode.
    pub(super) fn restrict(self, file: &File) -> io::Result<()> {
        change_mode(file, |mode| mode & self.executable().0)
    }
}

/// Gives `file` the owner and the permissions of the one that it replaces. It stays runnable, and
/// becomes so if `mode` is.
pub(super) fn pass_on(old: &Metadata, mode: FileMode, file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, but a member of its group may keep that.
        _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
    }
    file.set_permissions(old.permissions())?;
    if mode.is_executable() {
        change_mode(file, |mode| FileMode(mode).executable().0)?;
    }
    Ok(())
}

#[cfg(unix)]
fn change_mode(file: &File, change: impl FnOnce(u32) -> u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mode = file.metadata()?.permissions().mode();
    file.set_permissions(fs::Permissions::from_mode(change(mode)))
}

#[cfg(not(unix))]
fn change_mode(_: &File, _: impl FnOnce(u32) -> u32) -> io::Result<()> {
    Ok(())
}

//! Keeps two runs from each replacing a file with a copy that lacks the other's change.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::files::Failure;
use crate::files::input::outermost_file;

/// Holds until it is dropped, or the process ends.
pub struct Lock {
    _file: Option<File>,
}

impl Lock {
    /// Waits for any other run that has it. A file that is missing is left for its reader to report.
    pub fn on(path: &Path) -> Result<Lock, Failure> {
        let path = outermost_file(path);
        let file = path.is_file().then(|| locked(path)).transpose();
        Ok(Lock { _file: file.map_err(|error| Failure::writing(path, &error))? })
    }

    pub fn on_folder(path: &Path) -> Result<Lock, Failure> {
        Ok(Lock { _file: Some(locked(path).map_err(|error| Failure::writing(path, &error))?) })
    }
}

#[cfg(not(windows))]
fn locked(path: &Path) -> io::Result<File> {
    loop {
        // NFS locks only a file that is open for writing.
        let file = File::options().read(true).write(true).open(path).or_else(|_| File::open(path))?;
        // A file system without locks, as some network ones are, is no reason to refuse the work.
        if file.lock().is_err() {
            return Ok(file);
        }
        // The run that had the lock may have put a new file in the place of this one.
        if super::file_id(path, &file.metadata()?)? == super::file_id(path, &path.metadata()?)? {
            return Ok(file);
        }
    }
}

/// A locked file can be neither read nor replaced on Windows, so a file beside it stands in.
#[cfg(windows)]
fn locked(path: &Path) -> io::Result<File> {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    use std::os::windows::fs::OpenOptionsExt;
    use std::time::Duration;

    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    // A file that is being deleted denies access for a moment.
    const MOST_DENIALS: u32 = 20;
    let path = path.canonicalize()?;
    let number = BuildHasherDefault::<DefaultHasher>::default().hash_one(path.file_name()) & 0xF_FFFF;
    let stand_in = path.with_file_name(format!("{}L{number:05x}", crate::files::input::TEMPORARY_PREFIX));
    let mut options = File::options();
    let mut denials = 0;
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    loop {
        match options.open(&stand_in) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => {}
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied && denials < MOST_DENIALS => {
                denials += 1
            }
            result => return result,
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

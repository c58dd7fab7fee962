//! The temporary files of a process, which it removes if it is told to stop.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError};

use super::FileMode;
use crate::files::input::TEMPORARY_PREFIX;

/// A list of temporary files, which its clones share.
pub struct Temporaries {
    shared: OnceLock<Arc<Shared>>,
    before_the_first: fn(),
}

struct Shared {
    paths: Mutex<Vec<PathBuf>>,
    once: Once,
}

/// A file or folder that is removed when this is dropped.
pub struct Temporary {
    all: Temporaries,
    path: PathBuf,
}

impl Default for Temporaries {
    fn default() -> Self {
        Temporaries::new(|| {})
    }
}

impl Clone for Temporaries {
    fn clone(&self) -> Self {
        Temporaries { shared: self.shared().clone().into(), before_the_first: self.before_the_first }
    }
}

impl Temporaries {
    /// `before_the_first` can start to wait for signals, which most runs need not.
    pub const fn new(before_the_first: fn()) -> Self {
        Temporaries { shared: OnceLock::new(), before_the_first }
    }

    fn shared(&self) -> &Arc<Shared> {
        self.shared.get_or_init(|| Arc::new(Shared { paths: Mutex::default(), once: Once::new() }))
    }

    /// For a caller that has other things to do on a signal.
    pub fn prepare(&self) {
        self.shared().once.call_once(self.before_the_first);
    }

    fn lock(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.shared().paths.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Removes them all and calls `exit`. Meanwhile no other thread can make or rename one.
    pub fn abandon(&self, exit: impl FnOnce()) {
        let paths = self.lock();
        paths.iter().for_each(|path| remove(path));
        exit();
    }

    /// Takes charge of a file or folder that the caller has made.
    pub fn watch(&self, path: impl Into<PathBuf>) -> Temporary {
        self.prepare();
        let path = path.into();
        self.lock().push(path.clone());
        Temporary { all: self.clone(), path }
    }

    /// A new file in the folder of `path`.
    pub(super) fn beside(&self, path: &Path, mode: FileMode) -> io::Result<(File, Temporary)> {
        self.prepare();
        let mut paths = self.lock();
        loop {
            let number = RandomState::new().hash_one(()) & 0xFF_FFFF;
            let path = path.with_file_name(format!("{TEMPORARY_PREFIX}{number:06x}"));
            match mode.create_file(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => {
                    let file = file?;
                    paths.push(path.clone());
                    return Ok((file, Temporary { all: self.clone(), path }));
                }
            }
        }
    }
}

fn remove(path: &Path) {
    _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

impl Temporary {
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn rename(self, to: &Path) -> io::Result<()> {
        let mut paths = self.all.lock();
        fs::rename(&self.path, to).map(|()| paths.retain(|path| *path != self.path))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = self.all.lock();
        if let Some(at) = paths.iter().position(|path| *path == self.path) {
            remove(&paths.swap_remove(at));
        }
    }
}

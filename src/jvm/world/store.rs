//! The class files behind a world and all of its overlays, and the headers that are read from them.

use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;

use super::ids::{NameId, NameTable};
use super::recent::Recent;
use super::{FileId, Header, Runtime};

/// Stands for one file.
pub(super) type FileKey = (NameId, FileId);

pub(super) struct Store {
    /// Describing it may open a JDK, which many runs never need.
    pub runtime: LazyLock<Runtime, Box<dyn FnOnce() -> Runtime + Send>>,
    /// The world's own names. An overlay adds only those of files that exist.
    pub names: Arc<NameTable>,
    /// `None` for a file that does not hold the class of its name.
    headers: Mutex<HashMap<FileKey, Option<Arc<Header>>>>,
    recent: Mutex<Recent>,
}

impl Store {
    pub(crate) fn new(describe: impl FnOnce() -> Runtime + Send + 'static) -> Store {
        Store {
            runtime: LazyLock::new(Box::new(describe)),
            names: Arc::default(),
            headers: Mutex::default(),
            recent: Mutex::default(),
        }
    }

    /// No lock is held while `read` runs. If two threads race, both get the first one's answer.
    pub(crate) fn header(&self, key: FileKey, read: impl FnOnce() -> Option<Header>) -> Option<Arc<Header>> {
        if let Some(known) = lock(&self.headers).get(&key) {
            return known.clone();
        }
        let header = read().map(Arc::new);
        lock(&self.headers).entry(key).or_insert(header).clone()
    }

    /// Makes room for the files whose turn is still to come.
    pub(crate) fn forget_file(&self, key: FileKey) {
        lock(&self.recent).forget(key);
    }

    /// The file if it was read a short while ago, or else what `read` gives.
    pub(crate) fn file<E>(
        &self,
        key: FileKey,
        read: impl FnOnce() -> Result<Arc<[u8]>, E>,
    ) -> Result<Arc<[u8]>, E> {
        if let Some(known) = lock(&self.recent).get(key) {
            return Ok(known);
        }
        let file = read()?;
        lock(&self.recent).keep(key, &file);
        Ok(file)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! The class files that were read last. A class is mostly needed soon before or after its own turn,
//! and whether it loads is asked right after its header.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::store::FileKey;

/// The bytes of all files together, and of one.
const MOST_BYTES: usize = 4 << 20;
const LARGEST_FILE: usize = MOST_BYTES / 4;

#[derive(Default)]
pub(super) struct Recent {
    files: HashMap<FileKey, Arc<[u8]>>,
    /// The oldest comes first. Some may have been forgotten.
    keys: VecDeque<FileKey>,
    bytes: usize,
}

impl Recent {
    pub(crate) fn get(&self, key: FileKey) -> Option<Arc<[u8]>> {
        self.files.get(&key).cloned()
    }

    pub(crate) fn forget(&mut self, key: FileKey) {
        self.bytes -= self.files.remove(&key).map_or(0, |file| file.len());
    }

    pub(crate) fn keep(&mut self, key: FileKey, file: &Arc<[u8]>) {
        if file.len() > LARGEST_FILE || self.files.try_insert(key, file.clone()).is_err() {
            return;
        }
        self.keys.push_back(key);
        self.bytes += file.len();
        while self.bytes > MOST_BYTES
            && let Some(oldest) = self.keys.pop_front()
        {
            self.forget(oldest);
        }
    }
}

//! The class files that were read last. A class is mostly needed soon before or after its own turn,
//! and whether it loads is asked right after its header.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::store::FileKey;

/// The room for files at first, and what each file adds to it: a large application refers further ahead.
const FIRST_ROOM: usize = 1 << 20;
const ROOM_PER_FILE: usize = 32;
const MOST_ROOM: usize = 8 << 20;

const LARGEST_FILE: usize = FIRST_ROOM / 2;

#[derive(Default)]
pub(super) struct Recent {
    files: HashMap<FileKey, Arc<[u8]>>,
    /// The oldest comes first. Some may have been forgotten.
    keys: VecDeque<FileKey>,
    bytes: usize,
    files_seen: usize,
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
        self.files_seen += 1;
        let room = MOST_ROOM.min(FIRST_ROOM + self.files_seen * ROOM_PER_FILE);
        while self.bytes > room
            && let Some(oldest) = self.keys.pop_front()
        {
            self.forget(oldest);
        }
    }
}

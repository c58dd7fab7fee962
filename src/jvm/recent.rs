//! The class files that were read last. A class is mostly needed soon before or after its own turn,
//! and whether it loads is asked right after its header.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

/// The bytes of all files together, and of one.
const MOST_BYTES: usize = 2 << 20;
const LARGEST_FILE: usize = MOST_BYTES / 4;

#[derive(Default)]
pub struct Recent {
    files: HashMap<Arc<[u8]>, Arc<[u8]>>,
    /// The oldest comes first.
    names: VecDeque<Arc<[u8]>>,
    bytes: usize,
}

impl Recent {
    pub fn get(&self, name: &[u8]) -> Option<Arc<[u8]>> {
        self.files.get(name).cloned()
    }

    pub fn keep(&mut self, name: &[u8], file: &Arc<[u8]>) {
        let name = Arc::from(name);
        if file.len() > LARGEST_FILE || self.files.try_insert(Arc::clone(&name), file.clone()).is_err() {
            return;
        }
        self.names.push_back(name);
        self.bytes += file.len();
        while self.bytes > MOST_BYTES
            && let Some(oldest) = self.names.pop_front()
        {
            self.bytes -= self.files.remove(&oldest).map_or(0, |file| file.len());
        }
    }
}

//! Classes in hand, which come before the files of a loader.

use std::sync::{Arc, PoisonError, RwLock};

use hashbrown::HashMap;

use super::{Header, Trust};
use crate::classfile::ClassFile;

/// A class file in memory, with its header.
#[derive(Clone)]
pub(crate) struct HeldClass {
    pub header: Arc<Header>,
    pub bytes: Arc<[u8]>,
    pub trust: Trust,
}

impl HeldClass {
    /// `None` if the bytes are no class.
    pub(crate) fn read(bytes: &[u8], trust: Trust) -> Option<HeldClass> {
        let header = Header::of(&ClassFile::read(bytes).ok()?)?;
        Some(HeldClass { header: Arc::new(header), bytes: bytes.into(), trust })
    }
}

/// The classes of an overlay.
pub(crate) trait HeldClasses: Send + Sync {
    fn get(&self, name: &[u8]) -> Option<HeldClass>;

    /// Their names, if they can be listed.
    fn names(&self) -> Vec<Box<[u8]>> {
        Vec::new()
    }
}

/// Classes by their names.
#[derive(Default)]
pub(crate) struct ClassSet(RwLock<HashMap<Box<[u8]>, HeldClass>>);

impl ClassSet {
    /// Of two classes with one name the first counts, unless it is a draft and the second is not.
    /// Tells whether this one counts.
    pub(crate) fn add(&self, class: HeldClass) -> bool {
        let mut classes = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let yields = |known: &HeldClass| known.trust == Trust::Draft && class.trust != Trust::Draft;
        let counts = classes.get(class.header.name()).is_none_or(yields);
        if counts {
            classes.insert(class.header.name().into(), class);
        }
        counts
    }
}

impl HeldClasses for ClassSet {
    fn get(&self, name: &[u8]) -> Option<HeldClass> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    fn names(&self) -> Vec<Box<[u8]>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).keys().cloned().collect()
    }
}

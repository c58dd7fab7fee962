//! What a main class can reach, method by method: rapid type analysis.
//!
//! A virtual call reaches the methods that it selects in the classes that reached code instantiates.
//! The JDK's code is not followed. It is taken to call whatever overrides a method of its own, and
//! what it is known to call by reflection.

mod dispatch;
mod reflection;
mod search;

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::classfile::ClassFile;
use crate::jvm::Resolver;
use crate::jvm::world::MemberKey;
use crate::jvm::world::{Class, ClassId};

/// Where a search starts.
#[derive(Default)]
pub(crate) struct Roots {
    /// Each starts at its `main`. One that has none, such as a plug-in, starts at every method.
    pub programs: Vec<Arc<Class>>,
    pub agents: Vec<Arc<Class>>,
    /// Each starts at every method.
    pub libraries: Vec<Arc<Class>>,
    /// Servlets and their kin. Each is made by reflection, and may be called in any method that its war has.
    pub components: Vec<Arc<Class>>,
}

/// The classes that get linked, each with its methods that can run.
pub(crate) struct Reach {
    methods: HashMap<ClassId, HashSet<MemberKey>>,
    instantiated: HashMap<ClassId, Arc<Class>>,
    /// Sorted, as a stack trace has them: the places that load a class whose name is computed.
    pub unfollowed: Vec<String>,
}

impl Reach {
    pub(crate) fn of(roots: &Roots, resolver: &Resolver) -> Reach {
        let search::ReachedCode { methods, instantiated, unfollowed } = search::run(roots, resolver);
        Reach { methods, instantiated, unfollowed }
    }

    /// Whether the class gets linked, and so verified.
    pub(crate) fn has_class(&self, class: ClassId) -> bool {
        self.methods.contains_key(&class)
    }

    pub(crate) fn instantiates(&self, class: ClassId) -> bool {
        self.instantiated.contains_key(&class)
    }

    /// In no particular order.
    pub(crate) fn instantiated(&self) -> impl Iterator<Item = &Arc<Class>> {
        self.instantiated.values()
    }

    /// Whether the method that has this number in `file`, the file of `class`, can run.
    pub(crate) fn has_method(&self, class: ClassId, file: &ClassFile, number: usize) -> bool {
        let text = |index| file.pool.utf8(index).unwrap_or_default();
        let method = &file.methods[number];
        let signature = || MemberKey::new(text(method.name_index), text(method.descriptor_index));
        self.methods.get(&class).is_some_and(|methods| methods.contains(&signature()))
    }

    pub(crate) fn class_count(&self) -> usize {
        self.methods.len()
    }

    pub(crate) fn method_count(&self) -> usize {
        self.methods.values().map(HashSet::len).sum()
    }
}

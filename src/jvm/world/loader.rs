//! What a [`World`](super::World) is made of: class loaders, each with the classes that it defines.

use std::sync::Arc;

use super::LoaderId;
use crate::jvm::Jvm;
use crate::jvm::modules::{ModuleGraph, ModuleId};

/// How far a class is judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// A JVM checks its format and verifies it.
    Checked,
    /// It is the JDK's own, which a JVM does not check.
    Trusted,
    /// Only its header is final, as when its frames are still to be computed.
    Draft,
}

/// Tells one file of a name from the others of that name, in all loaders of a world.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId(pub u64);

/// A class file that a loader would define.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Definition {
    pub file: FileId,
    /// `None` is the loader's unnamed module.
    pub module: Option<ModuleId>,
    pub trust: Trust,
    /// The number of its jar or folder, if it is in one.
    pub code_source: Option<u32>,
}

/// The classes that one loader defines itself. Names are such as `java/lang/String`.
pub(crate) trait ClassSource: Send + Sync {
    fn find(&self, name: &str) -> Option<Definition>;

    /// The file that [`find`](Self::find) means. What cannot be read is missing.
    fn read(&self, name: &str) -> Option<Arc<[u8]>>;

    /// As [`read`](Self::read), for a file that has been read before. If that now fails, an answer
    /// may be incomplete, and a source that can tell its user does so.
    fn read_again(&self, name: &str) -> Option<Arc<[u8]>> {
        self.read(name)
    }

    /// Takes note that a class of it is needed, and not merely looked at.
    fn note_use(&self, _name: &[u8]) {}

    /// The names of its classes, if it can list them.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// The contents of each file at a path such as `META-INF/services/a.B`, in order.
    fn resources(&self, _path: &str) -> Vec<Vec<u8>> {
        Vec::new()
    }
}

/// Whom a loader asks first. The JDK comes before all others in either case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delegation {
    ParentFirst,
    /// As a servlet container loads a war: the parent comes first only for the container's API.
    ChildFirst,
}

pub(crate) struct ClassLoader {
    /// The loader that it asks beside the JDK's. That of the JDK's loader itself is asked last, so
    /// that a class which stands in for one of the JDK's finds the classes that came with it.
    pub parent: Option<LoaderId>,
    pub delegation: Delegation,
    /// Whether it stands for the boot class path, which sees only some of the JDK's modules.
    pub is_boot_path: bool,
    /// The JVM that judges its classes.
    pub jvm: Jvm,
    /// As messages name it, such as `site.war`.
    pub name: String,
    pub source: Arc<dyn ClassSource>,
}

/// The packages of a servlet container's API, below `javax/` or `jakarta/`.
const CONTAINER_PACKAGES: [&str; 3] = ["servlet/", "el/", "websocket/"];

impl Delegation {
    fn asks_parent_first(self, name: &str) -> bool {
        let is_container_api = || {
            let rest = name.strip_prefix("javax/").or_else(|| name.strip_prefix("jakarta/"));
            rest.is_some_and(|rest| CONTAINER_PACKAGES.iter().any(|package| rest.starts_with(package)))
        };
        self == Delegation::ParentFirst || is_container_api()
    }
}

/// The order in which loaders are asked for a class. `chain` is the initiating loader, its parent,
/// and so on, without the JDK's.
pub(crate) fn search_order<L>(boot: L, chain: impl Iterator<Item = (L, Delegation)>, name: &str) -> Vec<L> {
    let mut order = vec![boot];
    let mut place = order.len();
    for (loader, delegation) in chain {
        order.insert(place, loader);
        if !delegation.asks_parent_first(name) {
            place += 1;
        }
    }
    order
}

/// The modules of a JVM. Resolving all of a JDK's takes longer than verifying a small class.
pub(crate) trait ModuleSource: Send + Sync {
    fn all(&self) -> &ModuleGraph;

    /// A part that says the same as [`all`](Self::all) about this package and its module.
    fn about(&self, _package: &str) -> &ModuleGraph {
        self.all()
    }
}

impl ModuleSource for ModuleGraph {
    fn all(&self) -> &ModuleGraph {
        self
    }
}

/// A JVM as it stands before it loads the application's first class.
pub(crate) struct Runtime {
    /// The first is [`LoaderId::BOOT`]. No loader may be its own ancestor, apart from that one.
    pub loaders: Vec<ClassLoader>,
    pub modules: Box<dyn ModuleSource>,
    /// The release of the JDK whose classes are there, if that is older than the JVM.
    pub older_jdk: Option<u16>,
    /// Whether the JDK's classes are only the API of a release, without code and private members.
    pub is_api_only: bool,
}

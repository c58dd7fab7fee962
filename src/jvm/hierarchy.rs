//! The public handle on a world of classes, as one of its loaders sees it.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::Jvm;
use super::link::Unanswered;
use super::load::Verdicts;
use super::modules::ModuleGraph;
use super::world::{
    ClassId, ClassLoader, ClassSet, ClassSource, Definition, Delegation, FileId, Header, HeldClass,
    HeldClasses, IdTable, LoaderId, Runtime, Trust, World,
};
use crate::classfile::ClassFile;
use crate::text::mutf8;

/// A world, and what has been found out about its classes.
pub(crate) struct WorldState {
    pub world: World,
    pub(super) verdicts: Verdicts,
    pub(super) unanswered: IdTable<ClassId, OnceLock<Unanswered>>,
}

impl WorldState {
    pub(crate) fn new(world: World) -> Arc<WorldState> {
        Arc::new(WorldState { world, verdicts: Verdicts::default(), unanswered: IdTable::default() })
    }
}

/// The classes that verification, frame inference and linking may ask about.
///
/// A class is loaded when it is first needed, and only its header is kept. One hierarchy can serve
/// many threads. The default one knows no classes.
pub struct Hierarchy {
    base: Arc<WorldState>,
    loader: LoaderId,
    added: Arc<ClassSet>,
    overlay: Mutex<AddedClasses>,
}

/// How the classes of [`Hierarchy::add`] stand.
enum AddedClasses {
    None,
    /// Any class may have a new one above it, so the next question starts a new overlay.
    Changed,
    In(Arc<WorldState>),
}

impl Hierarchy {
    /// `load` takes a name such as `java/lang/String`, and gives that class's file if there is one.
    /// The names come from class files, so they may hold any characters.
    pub fn new(load: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        let world = World::new(|| {
            let loader = ClassLoader {
                parent: None,
                delegation: Delegation::ParentFirst,
                is_boot_path: false,
                jvm: Jvm::default(),
                name: String::new(),
                source: Arc::new(Callback { load, last: Mutex::default() }),
            };
            Runtime {
                loaders: vec![loader],
                modules: Box::new(ModuleGraph::default()),
                older_jdk: None,
                is_api_only: false,
            }
        });
        Hierarchy::of_loader(WorldState::new(world), LoaderId::BOOT)
    }

    /// Has the classes judged as this JVM would.
    pub fn with_jvm(self, jvm: Jvm) -> Self {
        let has_added = !matches!(*self.overlay(), AddedClasses::None);
        let overlay = if has_added { AddedClasses::Changed } else { AddedClasses::None };
        let base = WorldState::new(self.base.world.with_jvm(jvm));
        Hierarchy { added: self.added, overlay: overlay.into(), ..Hierarchy::of_loader(base, self.loader) }
    }

    /// The JVM that is imitated.
    pub fn jvm(&self) -> Jvm {
        self.base.world.jvm(self.loader)
    }

    /// Makes a class known, in preference to one of that name that could be loaded. Bytes that are
    /// no class are ignored. Of two added classes of one name, the first counts.
    pub fn add(&self, class_file: &[u8]) {
        if HeldClass::read(class_file, Trust::Checked).is_some_and(|class| self.added.add(class)) {
            *self.overlay() = AddedClasses::Changed;
        }
    }

    fn overlay(&self) -> MutexGuard<'_, AddedClasses> {
        self.overlay.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[doc(hidden)]
impl Hierarchy {
    pub(crate) fn of_loader(base: Arc<WorldState>, loader: LoaderId) -> Self {
        Hierarchy { base, loader, added: Arc::default(), overlay: Mutex::new(AddedClasses::None) }
    }

    pub(crate) fn loader(&self) -> LoaderId {
        self.loader
    }

    /// Its world as it is now.
    pub(crate) fn state(&self) -> Arc<WorldState> {
        let mut overlay = self.overlay();
        match &*overlay {
            AddedClasses::None => self.base.clone(),
            AddedClasses::In(state) => state.clone(),
            AddedClasses::Changed => {
                let state = WorldState::new(self.base.world.overlay(self.loader, self.added.clone()));
                *overlay = AddedClasses::In(state.clone());
                state
            }
        }
    }

    /// Another hierarchy, in which these class files come first. Of two with one name the first counts.
    pub(crate) fn with_classes<'c>(
        &self,
        files: impl IntoIterator<Item = &'c [u8]>,
        trust: Trust,
    ) -> Hierarchy {
        let classes = ClassSet::default();
        for class in files.into_iter().filter_map(|bytes| HeldClass::read(bytes, trust)) {
            classes.add(class);
        }
        self.with_overlay(Arc::new(classes))
    }

    /// Another hierarchy, in which the drafts that `first` gives come first.
    pub(crate) fn overlaid(
        &self,
        first: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Hierarchy {
        self.with_overlay(Arc::new(Drafts(first)))
    }

    fn with_overlay(&self, classes: Arc<dyn HeldClasses>) -> Hierarchy {
        Hierarchy::of_loader(WorldState::new(self.state().world.overlay(self.loader, classes)), self.loader)
    }

    /// Takes note of the very file that it has for a class, which saves reading that again.
    pub(crate) fn remember(&self, class: &ClassFile) {
        self.state().world.remember(self.loader, class);
    }

    pub(crate) fn header(&self, name: &[u8]) -> Option<Arc<Header>> {
        self.state().world.header(self.loader, name)
    }

    /// Its file of this name: one that was read a short while ago, or else what `read` gives.
    pub fn read<E>(&self, name: &[u8], read: impl FnOnce() -> Result<Arc<[u8]>, E>) -> Result<Arc<[u8]>, E> {
        self.state().world.read_once(self.loader, name, read)
    }

    /// The bytes that stand under a name, whether or not they are that class.
    pub(crate) fn class_file(&self, name: &[u8]) -> Option<Vec<u8>> {
        Some(self.state().world.class_file(self.loader, name)?.to_vec())
    }

    /// Sorted: the names of its classes, as far as they can be listed.
    pub fn names(&self) -> Vec<Box<[u8]>> {
        self.state().world.names(self.loader)
    }
}

impl Default for Hierarchy {
    fn default() -> Self {
        Hierarchy::new(|_| None)
    }
}

impl fmt::Debug for Hierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hierarchy").finish_non_exhaustive()
    }
}

/// The classes of [`Hierarchy::new`].
struct Callback<F> {
    load: F,
    /// Only loading a class tells that it is there, and its bytes are wanted next.
    last: Mutex<Option<(String, Vec<u8>)>>,
}

impl<F: Fn(&str) -> Option<Vec<u8>> + Send + Sync> ClassSource for Callback<F> {
    fn find(&self, name: &str) -> Option<Definition> {
        let bytes = (self.load)(name)?;
        *self.last.lock().unwrap_or_else(PoisonError::into_inner) = Some((name.into(), bytes));
        Some(Definition { file: FileId(0), module: None, trust: Trust::Checked, code_source: None })
    }

    fn read(&self, name: &str) -> Option<Arc<[u8]>> {
        let kept = self.last.lock().unwrap_or_else(PoisonError::into_inner).take_if(|(last, _)| last == name);
        kept.map(|(_, bytes)| bytes).or_else(|| (self.load)(name)).map(Arc::from)
    }
}

/// The classes of [`Hierarchy::overlaid`].
struct Drafts<F>(F);

impl<F: Fn(&str) -> Option<Vec<u8>> + Send + Sync> HeldClasses for Drafts<F> {
    fn get(&self, name: &[u8]) -> Option<HeldClass> {
        let class = HeldClass::read(&self.0(&mutf8::decode(name)?)?, Trust::Draft)?;
        (class.header.name() == name).then_some(class)
    }
}

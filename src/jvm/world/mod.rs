//! The classes of one JVM. A class is a defining loader and a name (JVMS 5.3).
//!
//! A world only grows, reads a file when a question needs it, and can serve many threads. It knows
//! which class a name means and what that class's supertypes are. Whether a JVM would accept the
//! class is for others to say.

mod class;
mod header;
mod ids;
mod index;
mod loader;
mod members;
mod overlay;
mod recent;
mod store;
mod texts;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

pub(crate) use self::class::{Class, Gap, Home, Resolved, walk};
pub(crate) use self::header::Header;
pub(crate) use self::ids::{ClassId, ClassIdSet, IdTable, LoaderId, NameId, NameTable};
pub(crate) use self::loader::{
    ClassLoader, ClassSource, Definition, Delegation, FileId, ModuleSource, Runtime, Trust, search_order,
};
pub(crate) use self::members::{Declared, MemberKey};
pub(crate) use self::overlay::{ClassSet, HeldClass, HeldClasses};
use self::store::{FileKey, Store};
use super::Jvm;
use super::modules::{ModuleGraph, ModuleId};
use crate::classfile::ClassFile;
use crate::classfile::names::{package, package_of};
use crate::text::mutf8;

pub(crate) struct World {
    store: Arc<Store>,
    /// The last one comes first.
    overlays: Vec<Overlay>,
    /// In place of each loader's own.
    jvm: Option<Jvm>,
    names: Arc<NameTable>,
    /// For each initiating loader, what it answers for each name.
    answers: OnceLock<Box<[IdTable<NameId, LoaderAnswer>]>>,
    class_count: AtomicU32,
}

#[derive(Clone)]
struct Overlay {
    loader: LoaderId,
    classes: Arc<dyn HeldClasses>,
}

/// The inner `None` means that the loader finds nothing.
type LoaderAnswer = OnceLock<Option<Arc<ClassSlot>>>;

/// A file that a loader has for a name. All loaders that delegate to that one share the entry.
struct ClassSlot {
    id: ClassId,
    home: Home,
    trust: Trust,
    backing: Backing,
    /// Made when its supertypes are first needed.
    class: OnceLock<Arc<Class>>,
}

enum Backing {
    Stored(FileKey),
    Held(Box<HeldClass>),
}

/// A class whose supertypes are being looked up.
struct Deriving {
    entry: Arc<ClassSlot>,
    header: Arc<Header>,
    /// What is known of its first direct supertypes.
    direct: Vec<Result<Arc<Class>, Gap>>,
}

impl World {
    /// `describe` is called when the first question is asked.
    pub(crate) fn new(describe: impl FnOnce() -> Runtime + Send + 'static) -> World {
        let store = Arc::new(Store::new(describe));
        World {
            names: store.names.clone(),
            store,
            overlays: Vec::new(),
            jvm: None,
            answers: OnceLock::new(),
            class_count: AtomicU32::new(0),
        }
    }

    /// A world of the same files and headers, with names, ids and supertypes of its own.
    fn fork(&self) -> World {
        World {
            store: self.store.clone(),
            overlays: self.overlays.clone(),
            jvm: self.jvm,
            names: Arc::default(),
            answers: OnceLock::new(),
            class_count: AtomicU32::new(0),
        }
    }

    /// Another world, in which `loader` has `classes` before its files. One that belongs to the JDK
    /// by its name stands in for the JDK's.
    pub(crate) fn overlay(&self, loader: LoaderId, classes: Arc<dyn HeldClasses>) -> World {
        let mut world = self.fork();
        world.overlays.push(Overlay { loader, classes });
        world
    }

    /// Another world, in which `jvm` judges all classes.
    pub(crate) fn with_jvm(&self, jvm: Jvm) -> World {
        World { jvm: Some(jvm), ..self.fork() }
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.store.runtime
    }

    pub(crate) fn loader(&self, id: LoaderId) -> &ClassLoader {
        &self.runtime().loaders[id.0 as usize]
    }

    pub(crate) fn modules(&self) -> &ModuleGraph {
        self.runtime().modules.all()
    }

    /// As [`modules`](Self::modules), for a question about one package.
    pub(crate) fn modules_about(&self, package: &str) -> &ModuleGraph {
        self.runtime().modules.about(package)
    }

    /// The JVM that judges the classes of a loader.
    pub(crate) fn jvm(&self, loader: LoaderId) -> Jvm {
        self.jvm.unwrap_or_else(|| self.loader(loader).jvm)
    }

    /// The class that `initiator` gives for a name, with its supertypes, whether or not a JVM would
    /// load it. `None` also if the file is malformed or holds another class.
    pub(crate) fn find(&self, initiator: LoaderId, name: &[u8]) -> Option<Arc<Class>> {
        let entry = self.entry(initiator, name)?;
        entry.class.get().cloned().or_else(|| self.derive(entry, name))
    }

    /// The id of the class that [`find`](Self::find) would give. No file is read for this.
    pub(crate) fn id_of(&self, initiator: LoaderId, name: &[u8]) -> Option<ClassId> {
        Some(self.entry(initiator, name)?.id)
    }

    /// Which of the stored files of this name `initiator` has.
    pub(crate) fn file_id(&self, initiator: LoaderId, name: &[u8]) -> Option<FileId> {
        match self.entry(initiator, name)?.backing {
            Backing::Stored((_, file)) => Some(file),
            Backing::Held(_) => None,
        }
    }

    /// What [`find`](Self::find) gave, if it has been asked.
    pub(crate) fn found_before(&self, initiator: LoaderId, name: &[u8]) -> Option<&Arc<Class>> {
        self.entry(initiator, name)?.class.get()
    }

    /// Where the class of this name is or, if there is none, where `initiator` would define it.
    pub(crate) fn home_of(&self, initiator: LoaderId, name: &[u8]) -> Home {
        match self.entry(initiator, name) {
            Some(entry) => entry.home,
            None => self.home_of_held(initiator, name),
        }
    }

    pub(crate) fn trust_of(&self, initiator: LoaderId, name: &[u8]) -> Option<Trust> {
        Some(self.entry(initiator, name)?.trust)
    }

    /// The header of the class that [`find`](Self::find) would give. Its supertypes are not read.
    pub(crate) fn header(&self, initiator: LoaderId, name: &[u8]) -> Option<Arc<Header>> {
        self.header_of(self.entry(initiator, name)?, name)
    }

    /// The bytes that stand under a name, whether or not they are that class.
    pub(crate) fn class_file(&self, initiator: LoaderId, name: &[u8]) -> Option<Arc<[u8]>> {
        self.file_of(self.entry(initiator, name)?, name)
    }

    /// The stored file of a name if it was read a short while ago, or else what `read` gives, which
    /// must be that file.
    pub(crate) fn read_once<E>(
        &self,
        initiator: LoaderId,
        name: &[u8],
        read: impl FnOnce() -> Result<Arc<[u8]>, E>,
    ) -> Result<Arc<[u8]>, E> {
        match self.entry(initiator, name).map(|entry| &entry.backing) {
            Some(Backing::Stored(key)) => self.store.file(*key, read),
            _ => read(),
        }
    }

    /// Takes the header from the very file that `initiator` has for a class, which saves reading it again.
    pub(crate) fn remember(&self, initiator: LoaderId, class: &ClassFile) {
        if let Some(entry) = class.name().and_then(|name| self.entry(initiator, name))
            && let Backing::Stored(key) = entry.backing
        {
            self.store.header(key, || self.stored_header(entry, class));
            self.store.forget_file(key);
        }
    }

    /// The loaders that `initiator` can get a class from, the JDK's first.
    pub(crate) fn visible_loaders(&self, initiator: LoaderId) -> Vec<LoaderId> {
        self.search_order(initiator, "")
    }

    /// Sorted: the names of the classes that `initiator` can see, as far as they can be listed.
    pub(crate) fn names(&self, initiator: LoaderId) -> Vec<Box<[u8]>> {
        let mut names: Vec<_> = self.overlays.iter().flat_map(|overlay| overlay.classes.names()).collect();
        for loader in self.visible_loaders(initiator) {
            let listed = self.loader(loader).source.names();
            names.extend(listed.iter().map(|name| mutf8::encode(name).into()));
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    /// What `initiator` answers for a name. It is decided once, as in a JVM.
    #[inline]
    fn entry(&self, initiator: LoaderId, name: &[u8]) -> Option<&Arc<ClassSlot>> {
        let name_id = self.names.intern(name);
        match self.answer(initiator, name_id).get() {
            Some(known) => known.as_ref(),
            None => self.decide(initiator, name, name_id),
        }
    }

    fn answer(&self, loader: LoaderId, name: NameId) -> &LoaderAnswer {
        let tables = || self.runtime().loaders.iter().map(|_| IdTable::default()).collect();
        self.answers.get_or_init(tables)[loader.0 as usize].get(name)
    }

    fn decide(&self, initiator: LoaderId, name: &[u8], name_id: NameId) -> Option<&Arc<ClassSlot>> {
        // The defining loader's own answer is the one that all share, also when threads race.
        let shared = self.search(initiator, name).and_then(|entry| {
            let answer = self.answer(entry.home.loader, name_id);
            answer.get_or_init(|| Some(Arc::new(entry))).clone()
        });
        self.answer(initiator, name_id).get_or_init(|| shared).as_ref()
    }

    /// Delegation: the first loader in order that has a file of this name.
    fn search(&self, initiator: LoaderId, name: &[u8]) -> Option<ClassSlot> {
        let held = self.overlays.iter().rev().find_map(|overlay| {
            let class = overlay.classes.get(name)?;
            Some((self.home_of_held(overlay.loader, name), class))
        });
        // No file has a name that is not Unicode.
        let text = mutf8::decode(name);
        for loader in self.search_order(initiator, text.as_deref().unwrap_or_default()) {
            if let Some((home, class)) = held.as_ref().filter(|(home, _)| home.loader == loader) {
                return Some(self.new_entry(*home, class.trust, Backing::Held(Box::new(class.clone()))));
            }
            if let Some(definition) = text.as_deref().and_then(|text| self.loader(loader).source.find(text))
                && self.can_see(initiator, definition.module)
            {
                let home = Home {
                    loader,
                    module: definition.module,
                    package: self.names.intern(package(name)),
                    code_source: definition.code_source,
                };
                let key = (self.store.names.intern(name), definition.file);
                return Some(self.new_entry(home, definition.trust, Backing::Stored(key)));
            }
        }
        None
    }

    fn can_see(&self, initiator: LoaderId, module: Option<ModuleId>) -> bool {
        !self.loader(initiator).is_boot_path
            || module.is_none_or(|module| self.modules()[module].may_be_in_boot_loader())
    }

    fn search_order(&self, initiator: LoaderId, name: &str) -> Vec<LoaderId> {
        let first = if initiator == LoaderId::BOOT { self.loader(initiator).parent } else { Some(initiator) };
        let chain = std::iter::successors(first, |&id| self.loader(id).parent);
        search_order(LoaderId::BOOT, chain.map(|id| (id, self.loader(id).delegation)), name)
    }

    fn new_entry(&self, home: Home, trust: Trust, backing: Backing) -> ClassSlot {
        let id = ClassId(self.class_count.fetch_add(1, Ordering::Relaxed));
        ClassSlot { id, home, trust, backing, class: OnceLock::new() }
    }

    /// A class in hand joins the module of its package, and so the JDK if the package is the JDK's.
    fn home_of_held(&self, loader: LoaderId, name: &[u8]) -> Home {
        let text = mutf8::decode(name).unwrap_or_default();
        let modules = self.modules_about(package_of(&text));
        let module = modules.module_for_new_class(package_of(&text));
        let is_in_jdk = match module {
            Some(module) => modules[module].is_in_jdk,
            None => text.starts_with("java/") || self.loader(LoaderId::BOOT).source.find(&text).is_some(),
        };
        let loader = if is_in_jdk { LoaderId::BOOT } else { loader };
        Home { loader, module, package: self.names.intern(package(name)), code_source: None }
    }

    fn file_of(&self, entry: &ClassSlot, name: &[u8]) -> Option<Arc<[u8]>> {
        match &entry.backing {
            Backing::Held(class) => Some(class.bytes.clone()),
            Backing::Stored(key) => {
                let source = &self.loader(entry.home.loader).source;
                let read = || mutf8::decode(name).and_then(|name| source.read(&name)).ok_or(());
                self.store.file(*key, read).ok()
            }
        }
    }

    fn header_of(&self, entry: &ClassSlot, name: &[u8]) -> Option<Arc<Header>> {
        match &entry.backing {
            Backing::Held(class) => Some(class.header.clone()),
            Backing::Stored(key) => self.store.header(*key, || {
                let bytes = self.file_of(entry, name)?;
                let class = ClassFile::read(&bytes).ok().filter(|class| class.name() == Some(name))?;
                self.stored_header(entry, &class)
            }),
        }
    }

    fn stored_header(&self, entry: &ClassSlot, class: &ClassFile) -> Option<Header> {
        Header::of_stored(class, self.loader(entry.home.loader).source.clone())
    }

    /// Makes the class of an entry, and before that each supertype's. It does not recurse.
    fn derive(&self, entry: &Arc<ClassSlot>, name: &[u8]) -> Option<Arc<Class>> {
        let header = self.header_of(entry, name)?;
        let mut path = vec![Deriving { entry: entry.clone(), header, direct: Vec::new() }];
        let mut depths = HashMap::<ClassId, usize>::from_iter([(entry.id, 0)]);
        loop {
            let last = path.last()?;
            let Some(supertype) = last.header.supertype(last.direct.len()) else {
                let done = path.pop()?;
                depths.remove(&done.entry.id);
                let class = self.finish(done);
                match path.last_mut() {
                    Some(subtype) => subtype.direct.push(Ok(class)),
                    None => return Some(class),
                }
                continue;
            };
            let entry = self.entry(last.entry.home.loader, supertype);
            let known = if let Some(class) = entry.and_then(|entry| entry.class.get()) {
                Ok(class.clone())
            } else if let Some(&depth) = entry.and_then(|entry| depths.get(&entry.id)) {
                // The least name, so that it does not matter where the cycle was entered.
                let least = path[depth..].iter().map(|class| class.header.name()).min()?;
                Err(Gap::Cycle { class: least.into() })
            } else if let Some(entry) = entry
                && let Some(header) = self.header_of(entry, supertype)
            {
                depths.insert(entry.id, path.len());
                path.push(Deriving { entry: entry.clone(), header, direct: Vec::new() });
                continue;
            } else {
                Err(Gap::Missing { class: supertype.into(), subtype: last.header.name().into() })
            };
            path.last_mut()?.direct.push(known);
        }
    }

    fn finish(&self, Deriving { entry, header, direct }: Deriving) -> Arc<Class> {
        if let Backing::Stored(_) = entry.backing {
            self.loader(entry.home.loader).source.note_use(header.name());
        }
        let make = || {
            let is_exported = entry.home.module.is_none_or(|module| {
                let package = mutf8::decode(header.package()).unwrap_or_default();
                self.modules_about(&package).exports_to_all(module, &package)
            });
            Class::new(entry.id, entry.home, entry.trust, is_exported, header, direct)
        };
        entry.class.get_or_init(make).clone()
    }
}

#[cfg(test)]
mod tests;

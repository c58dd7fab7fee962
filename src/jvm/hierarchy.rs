//! What is known of other classes: a cache of their headers, lineages and modules, which threads share.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use hashbrown::HashMap;

use super::Jvm;
use super::header::Header;
use super::lineage::Lineage;
use super::module::Module;
use super::recent::Recent;
use crate::classfile::ClassFile;
use crate::text::mutf8;

/// Where a [`Hierarchy`] gets its classes. Names are such as `java/lang/String`.
pub trait ClassSource: Send + Sync {
    /// The copy of a class that a JVM loads.
    fn load(&self, name: &str) -> Option<Vec<u8>>;

    /// Whether that copy is the JDK's own.
    fn is_trusted(&self, _name: &str) -> bool {
        false
    }

    /// Whether that copy is made only for its header, as from a source whose frames are still to come.
    fn is_draft(&self, _name: &str) -> bool {
        false
    }

    /// The name of the JDK's module that owns a package such as `java/lang`.
    fn module_of(&self, _package: &str) -> Option<String> {
        None
    }

    /// The `module-info.class` of a module that [`module_of`](Self::module_of) named.
    fn module_info(&self, _module: &str) -> Option<Vec<u8>> {
        None
    }

    /// The JVM that runs these classes.
    fn jvm(&self) -> Jvm {
        Jvm::default()
    }

    /// The modules and packages that flags and manifests export to the class path.
    fn exports(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    /// The classes that `META-INF/services` lists for a service.
    fn providers(&self, _service: &str) -> Vec<String> {
        Vec::new()
    }

    /// The names of all its classes, if it can list them.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}

impl<F: Fn(&str) -> Option<Vec<u8>> + Send + Sync> ClassSource for F {
    fn load(&self, name: &str) -> Option<Vec<u8>> {
        self(name)
    }
}

/// Answers by name, for many threads.
pub(super) struct Cache<T>(RwLock<HashMap<Box<[u8]>, T>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Cache(RwLock::default())
    }
}

impl<T: Clone> Cache<T> {
    fn read(&self) -> RwLockReadGuard<'_, HashMap<Box<[u8]>, T>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, HashMap<Box<[u8]>, T>> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, name: &[u8]) -> Option<T> {
        self.read().get(name).cloned()
    }

    /// No lock is held while `make` runs. If two threads race, both get the first one's answer.
    pub fn get_or_make(&self, name: &[u8], make: impl FnOnce() -> T) -> T {
        self.get(name).unwrap_or_else(|| {
            let answer = make();
            self.write().entry(name.into()).or_insert(answer).clone()
        })
    }
}

/// The classes that verification, frame inference and linking may ask about.
///
/// A class is loaded when it is first needed, and only its header is kept. One hierarchy can serve
/// many threads. The default one knows no classes.
pub struct Hierarchy {
    pub(super) source: Box<dyn ClassSource>,
    /// Answers for the classes that `source` lacks, and for the modules.
    base: Option<Arc<Hierarchy>>,
    jvm: OnceLock<Jvm>,
    /// Each with its file.
    added: Cache<(Arc<Header>, Arc<[u8]>)>,
    loaded: Cache<Option<Arc<Header>>>,
    recent: Mutex<Recent>,
    pub(super) lineages: Cache<Arc<Lineage>>,
    /// The classes that passed verification before any other class needed them.
    pub(super) verified: Cache<()>,
    modules_by_name: Cache<Option<Arc<Module>>>,
    modules_by_package: Cache<Option<Arc<Module>>>,
    added_modules: Vec<String>,
    added_exports: OnceLock<Vec<(String, String)>>,
}

impl Hierarchy {
    /// `load` takes a name such as `java/lang/String`, and gives that class's file if there is one.
    /// The names come from class files, so they may hold any characters.
    pub fn new(load: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        Hierarchy::over(load)
    }

    #[doc(hidden)]
    pub fn over(source: impl ClassSource + 'static) -> Self {
        Hierarchy {
            source: Box::new(source),
            base: None,
            jvm: OnceLock::new(),
            added: Cache::default(),
            loaded: Cache::default(),
            recent: Mutex::default(),
            lineages: Cache::default(),
            verified: Cache::default(),
            modules_by_name: Cache::default(),
            modules_by_package: Cache::default(),
            added_modules: Vec::new(),
            added_exports: OnceLock::new(),
        }
    }

    /// A hierarchy in which the drafts that `first` gives come before this one's classes, whose headers it shares.
    #[doc(hidden)]
    pub fn overlaid(
        self: &Arc<Self>,
        first: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        Hierarchy {
            base: Some(self.clone()),
            added_modules: self.added_modules.clone(),
            ..Hierarchy::over(first)
        }
    }

    /// Has the classes judged as this JVM would.
    pub fn with_jvm(self, jvm: Jvm) -> Self {
        Hierarchy { jvm: jvm.into(), lineages: Cache::default(), verified: Cache::default(), ..self }
    }

    /// The JVM that is imitated.
    pub fn jvm(&self) -> Jvm {
        *self.jvm.get_or_init(|| self.base.as_ref().map_or_else(|| self.source.jvm(), |base| base.jvm()))
    }

    /// As `--add-modules MODULE`.
    #[doc(hidden)]
    pub fn with_module(mut self, module: &str) -> Self {
        self.added_modules.push(module.into());
        self
    }

    /// Makes a class known, in preference to one of that name that could be loaded. Bytes that are
    /// no class are ignored. Which of two added classes of one name counts does not depend on the
    /// order of the calls.
    pub fn add(&self, class_file: &[u8]) {
        self.add_as(class_file, |header| header);
    }

    /// As [`add`](Self::add), for a class of which only the header is final. It yields to any other.
    #[doc(hidden)]
    pub fn add_draft(&self, class_file: &[u8]) {
        self.add_as(class_file, Header::into_draft);
    }

    fn add_as(&self, class_file: &[u8], mark: fn(Header) -> Header) {
        let Some(header) = ClassFile::read(class_file).ok().as_ref().and_then(Header::of).map(mark) else {
            return;
        };
        let mut added = self.added.write();
        if added.get(header.name()).is_none_or(|(known, _)| header < **known) {
            added.insert(header.name().into(), (Arc::new(header), class_file.into()));
            // Any of them may have the new class above it.
            *self.lineages.write() = HashMap::new();
            *self.verified.write() = HashMap::new();
        }
    }

    /// Takes note of the very copy of a class that the source gives, which saves reading it again.
    #[doc(hidden)]
    pub fn remember(&self, class: &ClassFile) {
        if let Some(name) = class.name() {
            self.loaded.get_or_make(name, || self.header_of(class, &mutf8::decode(name)?));
        }
    }

    #[doc(hidden)]
    pub fn header(&self, name: &[u8]) -> Option<Arc<Header>> {
        if let Some((header, _)) = self.added.read().get(name) {
            return Some(header.clone());
        }
        self.loaded.get_or_make(name, || {
            let text = mutf8::decode(name)?;
            let Ok(bytes) = self.read(name, || self.source.load(&text).map(Arc::from).ok_or(())) else {
                return self.base.as_ref()?.header(name);
            };
            self.header_of(&ClassFile::read(&bytes).ok().filter(|class| class.name() == Some(name))?, &text)
        })
    }

    /// The source's file of this name: one that was read a short while ago, or else what `read` gives.
    #[doc(hidden)]
    pub fn read<E>(&self, name: &[u8], read: impl FnOnce() -> Result<Arc<[u8]>, E>) -> Result<Arc<[u8]>, E> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent().get(name);
        known.map_or_else(|| read().inspect(|file| recent().keep(name, file)), Ok)
    }

    fn header_of(&self, class: &ClassFile, name: &str) -> Option<Arc<Header>> {
        let mut header = Header::of(class)?;
        header.is_trusted = self.source.is_trusted(name);
        header.is_draft = self.base.is_some() || self.source.is_draft(name);
        Some(Arc::new(header))
    }

    /// The bytes that stand under a name, whether or not they are that class.
    #[doc(hidden)]
    pub fn class_file(&self, name: &[u8]) -> Option<Vec<u8>> {
        if let Some((_, bytes)) = self.added.get(name) {
            return Some(bytes.to_vec());
        }
        let text = mutf8::decode(name)?;
        let recent = self.recent.lock().ok().and_then(|files| files.get(name)).map(|file| file.to_vec());
        recent.or_else(|| self.source.load(&text)).or_else(|| self.base.as_ref()?.class_file(name))
    }

    /// Sorted: the classes that the source lists, and those that were added or asked for.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<Box<[u8]>> {
        let mut names: Vec<_> = self.source.names().iter().map(|name| mutf8::encode(name).into()).collect();
        names.extend(self.added.read().keys().cloned());
        names.extend(self.loaded.read().keys().cloned());
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The JDK's module that owns a package. A class in it is in that module, wherever it comes from.
    pub(crate) fn module_of(&self, package: &[u8]) -> Option<Arc<Module>> {
        if let Some(base) = &self.base {
            return base.module_of(package);
        }
        self.modules_by_package.get_or_make(package, || {
            let name = self.source.module_of(&mutf8::decode(package)?)?;
            let read = || Module::read(name.clone(), &self.source.module_info(&name)?).map(Arc::new);
            self.modules_by_name.get_or_make(name.as_bytes(), read)
        })
    }

    /// Whether code on the class path finds the classes of a module.
    pub(super) fn is_resolved(&self, module: &Module) -> bool {
        module.is_resolved_by_default
            || self.added_modules.iter().any(|name| *name == module.name || name == "ALL-SYSTEM")
    }

    /// Whether a flag or a manifest exports a package to the class path.
    pub(super) fn is_export_added(&self, module: &Module, package: &[u8]) -> bool {
        (self.added_exports.get_or_init(|| self.source.exports()).iter())
            .any(|(name, added)| *name == module.name && added.replace('.', "/").as_bytes() == package)
            || self.base.as_ref().is_some_and(|base| base.is_export_added(module, package))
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

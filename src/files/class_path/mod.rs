//! An application as the JVM sees it. Only this module decides which copy of a class counts.
//!
//! The inputs, the libraries, the module path and the JDK each have an index of names, which is made when a question
//! first needs it.

mod entry;
mod hierarchy;
mod index;
pub(crate) mod jdk;
mod layers;
mod module_path;
mod modules;
mod named;
mod older_api;
mod options;
mod search;
mod warnings;
mod web;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use hashbrown::HashMap;

pub use self::entry::ClassEntry;
pub(crate) use self::hierarchy::Hierarchies;
pub(crate) use self::index::split_version;
use self::index::{ClassIndex, IndexedFile, ListedAs, merged_by_key};
use self::jdk::Jdk;
use self::layers::{Layer, LayerRole, Layers};
use self::modules::Modules;
use self::older_api::OlderApi;
pub use self::options::ClassPathOptions;
use self::warnings::LateWarnings;
pub(crate) use self::web::WebComponent;
use super::Failure;
use super::archive::Archive;
use super::input::{Inputs, Root, expand, files_in, outermost_file};
use crate::classfile::folders::VERSIONS;
use crate::jvm::Jvm;
use crate::jvm::world::Trust;
use crate::limits;

/// The classes that `java -cp INPUT:…:LIBRARY:…` would see, with those of a JDK.
///
/// The first class of a name counts, and the JDK wins in its own packages. A manifest's
/// `Class-Path`, multi-release folders and the libraries inside Spring Boot jars, wars and ears
/// count as they do for Java. A clone is cheap, and shares all that has been read.
///
/// ```
/// use classforge::{ClassPath, ClassPathOptions, verify};
///
/// # let folder = tempfile::tempdir()?;
/// # let (jar, text) = (folder.path(), "class a/Main version 52:0 {}");
/// # let class = classforge::assemble(&classforge::Source::new("", text), &Default::default()).files.remove(0);
/// # std::fs::create_dir(jar.join("a"))?;
/// # std::fs::write(jar.join(class.path), class.bytes)?;
/// let mut options = ClassPathOptions::default();
/// options.libraries.push("lib/*".into());
/// let class_path = ClassPath::open([jar], &options)?;
/// assert!(class_path.find("a/Main").is_some());
///
/// let hierarchy = class_path.hierarchy();
/// for class in class_path.classes().filter(|class| !class.is_hidden()) {
///     println!("{}: {} findings", class.location(), verify(&class.read()?, &hierarchy).len());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ClassPath {
    shared: Arc<Shared>,
    sources: Option<Arc<SourceClasses>>,
}

/// A class file from a source: the number of the input that has the source, and its own path.
pub(crate) struct Compiled {
    pub position: usize,
    pub source: String,
    pub path: String,
    pub bytes: Vec<u8>,
}

/// The classes of the inputs' sources. They are assembled when a class is first asked for.
struct SourceClasses {
    index: LazyLock<ClassIndex, Box<dyn FnOnce() -> ClassIndex + Send>>,
    trust: Trust,
}

#[derive(Default)]
struct Shared {
    inputs: Inputs,
    options: ClassPathOptions,
    found_by_name: Vec<String>,
    own: OnceLock<ClassIndex>,
    has_part_of_some_jdk: OnceLock<bool>,
    libraries: OnceLock<ClassIndex>,
    jdk: OnceLock<Jdk>,
    older_api: OnceLock<Option<OlderApi>>,
    modules: OnceLock<Modules>,
    base_module: OnceLock<Option<Modules>>,
    warnings: Mutex<LateWarnings>,
}

impl ClassPath {
    /// Opens `inputs`, and fails if one cannot be opened. Each is a jar or another archive, a
    /// folder of classes or of jars, a class file, `dir/*` or `outer.jar!inner.jar`. With no
    /// inputs, the class path is the JDK and the libraries.
    pub fn open(
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        options: &ClassPathOptions,
    ) -> Result<ClassPath, Failure> {
        let paths: Vec<PathBuf> = inputs.into_iter().map(|path| path.as_ref().into()).collect();
        let inputs = Inputs::open(&paths, limits::CLASS_SIZE);
        for root in &inputs.roots {
            if let Root::Failed(failure) = &**root {
                return Err(failure.clone());
            }
        }
        Ok(ClassPath::new(inputs, options))
    }

    /// The copy that Java would load of a class such as `java/lang/String`.
    pub fn find(&self, name: &str) -> Option<ClassEntry<'_>> {
        let (_, class) = self.first(name, self.main_view())?;
        // An older release's API has no code to show.
        let with_code = || self.copies_in(&self.jdk().index, name).next();
        if class.is_jdk() { with_code().or(Some(class)) } else { Some(class) }
    }

    /// The class files of the inputs in order, with those of the jars inside them and those that
    /// are hidden. A part that cannot be opened gives an entry whose [`ClassEntry::read`] says why.
    pub fn classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.entries().filter(|entry| !entry.is_source())
    }

    /// The class files of the JDK.
    pub fn jdk_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.all(&self.jdk().index, LayerRole::Jdk)
    }

    fn with(inputs: Inputs, options: &ClassPathOptions, found_by_name: Vec<String>) -> ClassPath {
        let shared = Shared { inputs, options: options.clone(), found_by_name, ..Shared::default() };
        ClassPath { shared: shared.into(), sources: None }
    }

    fn options(&self) -> &ClassPathOptions {
        &self.shared.options
    }

    /// The inputs, with what they hold and what their manifests name.
    fn own(&self) -> &ClassIndex {
        self.shared.own.get_or_init(|| ClassIndex::of(self.layers_of_inputs()))
    }

    fn layers_of_inputs(&self) -> Layers {
        Layers::of(&self.shared.inputs.roots, LayerRole::Input, HashMap::new(), self)
    }

    fn compiled(&self) -> Option<&ClassIndex> {
        Some(&self.sources.as_ref()?.index)
    }

    fn trust_in_sources(&self) -> Trust {
        self.sources.as_ref().map_or(Trust::Checked, |sources| sources.trust)
    }

    fn with_sources(
        &self,
        trust: Trust,
        compile: impl FnOnce() -> Vec<Compiled> + Send + 'static,
    ) -> ClassPath {
        let without = ClassPath { shared: self.shared.clone(), sources: None };
        let sources =
            SourceClasses { index: LazyLock::new(Box::new(move || without.index_of(compile()))), trust };
        ClassPath { shared: self.shared.clone(), sources: Some(sources.into()) }
    }

    /// Each class stands where its source does: among the inputs, and in a war.
    fn index_of(&self, mut classes: Vec<Compiled>) -> ClassIndex {
        classes.sort_by_key(|class| (class.position, class.path.starts_with(VERSIONS)));
        let positions: Vec<_> = classes.iter().map(|class| class.position).collect();
        let root =
            |class: Compiled| Root::Memory(format!("{}!{}", class.source, class.path).into(), class.bytes);
        let mut layers = Layers::plain(classes.into_iter().map(root).map(Arc::new), LayerRole::Compiled);
        let inputs = &self.own().layers.layers;
        for (layer, position) in layers.layers.iter_mut().zip(positions) {
            layer.position = position;
            layer.war =
                inputs.get(inputs.partition_point(|input| input.position < position)).and_then(|it| it.war);
        }
        ClassIndex::of(layers)
    }

    fn libraries(&self) -> &ClassIndex {
        self.index_libraries(|_| true)
    }

    /// Only the first call decides which names are `wanted`.
    fn index_libraries(&self, wanted: impl Fn(&str) -> bool) -> &ClassIndex {
        self.shared.libraries.get_or_init(|| {
            let mut roots = Vec::new();
            let mut wildcards = Vec::new();
            for (entry, number) in self.options().libraries.iter().zip(0..) {
                roots.extend(open_library(entry).map(Arc::new));
                wildcards.resize(roots.len(), entry.ends_with("*").then_some(number));
            }
            let seen = self.own().layers.seen.clone();
            let mut layers = Layers::of(&roots, LayerRole::Library, seen, self);
            layers.layers.iter_mut().for_each(|layer| layer.wildcard = wildcards[layer.position]);
            let on_boot_path = self.options().boot_class_path.iter().filter(|entry| entry.exists());
            layers.layers.extend(on_boot_path.flat_map(|entry| open_library(entry)).map(Layer::on_boot_path));
            ClassIndex::of_some(layers, wanted)
        })
    }

    fn jdk(&self) -> &Jdk {
        let options = self.options();
        self.shared.jdk.get_or_init(|| match &options.jdk_files {
            Some(files) => Jdk::in_memory(files),
            None if options.no_jdk => Jdk::none(),
            None => Jdk::find(options.jdk.as_deref()),
        })
    }

    /// The release of the JVM that is imitated.
    fn release(&self) -> u16 {
        let release = self.options().release.or_else(|| self.jdk().release);
        release.unwrap_or(Jvm::default().release())
    }

    /// The API of that release, if the JDK is newer.
    fn older_api(&self) -> Option<&OlderApi> {
        let open = || {
            let newer = self.jdk().release.filter(|&release| release > self.release())?;
            let api = OlderApi::of(self.jdk(), self.release());
            if api.is_none() {
                self.warn(warnings::no_older_api(newer, self.release()));
            }
            api
        };
        self.shared.older_api.get_or_init(open).as_ref()
    }

    fn modules(&self) -> &Modules {
        self.shared.modules.get_or_init(|| Modules::of(self))
    }

    /// Modules that say the same as [`modules`](Self::modules) about this package and its module. A small
    /// job needs only `java.base`, and reading the others would take longer than the job.
    fn modules_about(&self, package: &str) -> &Modules {
        let base_will_do =
            |base: &&Modules| base.graph.owner(package).is_some() || self.jdk().surely_lacks(package);
        let base =
            || self.shared.base_module.get_or_init(|| Modules::of_base(self)).as_ref().filter(base_will_do);
        self.shared.modules.get().or_else(base).unwrap_or_else(|| self.modules())
    }

    /// Modules that have all of the module path, and all that keeps a JVM from starting.
    fn own_modules(&self) -> &Modules {
        self.modules_about("")
    }

    /// The indexes that have been made so far, apart from that of the sources. Each keeps its place.
    fn opened(&self) -> [Option<&ClassIndex>; 5] {
        let Shared { jdk, older_api, modules, own, libraries, .. } = &*self.shared;
        let older_api = older_api.get().and_then(Option::as_ref);
        [
            jdk.get().map(|it| &it.index),
            older_api.map(|it| &it.index),
            modules.get().map(|it| &it.index),
            own.get(),
            libraries.get(),
        ]
    }

    /// A small number that tells one index from the others.
    fn number_of(&self, index: &ClassIndex) -> u32 {
        let opened = self.opened();
        let place = opened.iter().position(|other| other.is_some_and(|other| std::ptr::eq(other, index)));
        place.unwrap_or(opened.len()) as u32
    }

    fn entry<'a>(&'a self, index: &'a ClassIndex, listed: IndexedFile<'a>) -> ClassEntry<'a> {
        ClassEntry { class_path: self, index, listed }
    }

    fn all<'a>(
        &'a self,
        index: &'a ClassIndex,
        role: LayerRole,
    ) -> impl Iterator<Item = ClassEntry<'a>> + Send {
        index.all(role).map(move |listed| self.entry(index, listed))
    }

    fn copies_in<'a>(&'a self, index: &'a ClassIndex, name: &str) -> impl Iterator<Item = ClassEntry<'a>> {
        index.copies(name).map(move |listed| self.entry(index, listed))
    }

    /// The copies that the inputs have or bring along, in order.
    fn own_copies<'a>(&'a self, name: &str) -> impl Iterator<Item = ClassEntry<'a>> {
        let compiled = self.compiled().into_iter().flat_map(move |index| self.copies_in(index, name));
        merged_by_key(compiled, self.copies_in(self.own(), name), |copy| copy.layer().position)
    }

    /// Whether any input [is a part of some JDK](ClassEntry::is_part_of_some_jdk).
    fn has_part_of_some_jdk(&self) -> bool {
        *self.shared.has_part_of_some_jdk.get_or_init(|| {
            let own = self.own();
            let firsts = (0..own.layers.layers.len()).filter_map(|layer| own.in_layer(layer as u32).first());
            firsts
                .map(|first| self.entry(own, IndexedFile::InIndex(first)))
                .any(|it| it.is_part_of_some_jdk())
        })
    }
}

/// What exists of one entry of `-cp`.
fn open_library(entry: &Path) -> impl Iterator<Item = Root> {
    let paths = match entry.parent() {
        Some(folder) if entry.ends_with("*") => files_in(folder, "jar"),
        // An empty entry is the current folder.
        _ => expand(if entry == "" { Path::new(".") } else { entry }),
    };
    let open = |path: PathBuf| match Root::open(&path, 0) {
        Root::File(path) => Archive::open(&path).map_or_else(Root::Failed, Root::Archive),
        root => root,
    };
    paths.into_iter().filter(|path| path.is_dir() || outermost_file(path).is_file()).map(open)
}

#[doc(hidden)]
impl ClassPath {
    /// What cannot be opened is an entry that cannot be read.
    pub fn new(inputs: Inputs, options: &ClassPathOptions) -> ClassPath {
        ClassPath::with(inputs, options, Vec::new())
    }

    /// The same class path, with the finished classes of the inputs' sources.
    pub(crate) fn with_compiled(&self, classes: Vec<Compiled>) -> ClassPath {
        self.with_sources(Trust::Checked, || classes)
    }

    /// The same class path, with drafts of those classes. `compile` is called when a class is first asked for.
    pub(crate) fn with_headers(&self, compile: impl FnOnce() -> Vec<Compiled> + Send + 'static) -> ClassPath {
        self.with_sources(Trust::Draft, compile)
    }

    pub fn inputs(&self) -> &Inputs {
        &self.shared.inputs
    }

    /// The inputs, each followed by the jars inside it.
    pub(crate) fn inputs_and_their_jars(&self) -> Inputs {
        let layers = self.layers_of_inputs().layers.into_iter();
        self.shared
            .inputs
            .with_roots(layers.filter(|layer| layer.role == LayerRole::Input).map(|it| it.root).collect())
    }

    /// [`ClassPath::classes`], and the inputs' sources among them.
    pub fn entries(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.all(self.own(), LayerRole::Input)
    }

    /// The inputs' class files, and then the classes of their sources.
    pub(crate) fn input_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.classes().chain(self.compiled_classes())
    }

    pub(crate) fn compiled_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.compiled().into_iter().flat_map(|index| self.all(index, LayerRole::Compiled))
    }

    /// Those of the module path, those that the inputs' manifests bring, and then those of the libraries.
    pub(crate) fn library_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        let indexes = [&self.own_modules().index, self.own(), self.libraries()].into_iter();
        let classes = indexes.flat_map(|index| self.all(index, LayerRole::Library));
        classes.filter(|entry| entry.listed.kind == ListedAs::Stored)
    }

    /// Every copy of a class: the one that counts, and then the others in order.
    pub(crate) fn copies(&self, name: &str) -> Vec<ClassEntry<'_>> {
        let mut copies = Vec::from_iter(self.own_copies(name));
        for index in [&self.own_modules().index, self.libraries(), &self.jdk().index] {
            copies.extend(self.copies_in(index, name));
        }
        let first = self.find(name);
        copies.sort_by_key(|copy| !first.as_ref().is_some_and(|first| first.is(copy)));
        copies
    }

    /// The names of all classes. One may come several times.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let own = self.compiled_classes().chain(self.classes());
        let classes = own.chain(self.library_classes()).chain(self.jdk_classes());
        classes
            .map(|class| class.name().to_owned())
            .filter(|name| !name.is_empty() && !name.ends_with("-info"))
    }

    /// The packages that have classes. One may come several times.
    pub fn packages(&self) -> Vec<String> {
        let mut packages = self.jdk().packages();
        for class in self.compiled_classes().chain(self.classes()).chain(self.library_classes()) {
            let package = class.package();
            if packages.last().is_none_or(|last| last != package) && !class.name().ends_with("-info") {
                packages.push(package.into());
            }
        }
        packages
    }

    /// The archives and folders that have been opened so far.
    pub(crate) fn opened_paths(&self) -> Vec<PathBuf> {
        let layers = self.opened().into_iter().flatten().flat_map(|index| &index.layers.layers);
        let mut paths: Vec<PathBuf> =
            layers.filter_map(|layer| Some(layer.root.disk_path()?.into())).collect();
        paths.dedup();
        paths
    }
}

impl fmt::Debug for ClassPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClassPath").field("inputs", &self.shared.inputs.name()).finish_non_exhaustive()
    }
}

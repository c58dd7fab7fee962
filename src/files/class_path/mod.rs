//! An application as the JVM sees it. Only this module decides which copy of a class counts.
//!
//! The inputs, the libraries and the JDK each have an index of names, which is made when a question
//! first needs it.

mod entry;
mod hierarchy;
pub mod jdk;
mod layers;
mod named;
mod names;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashSet;

pub use self::entry::ClassEntry;
pub use self::hierarchy::Hierarchies;
use self::jdk::Jdk;
use self::layers::{Layers, Role};
use self::names::{BASE_RELEASE, Kind, Listed, Names, VERSIONS, View};
use super::Failure;
use super::archive::Archive;
use super::input::{Inputs, Root, expand, files_in, outermost_file};
use crate::jvm::{Hierarchy, Jvm};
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
pub struct ClassPath(Arc<Shared>);

/// What a [`ClassPath`] has beside its inputs. Start from [`Default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClassPathOptions {
    /// What comes after the inputs, as `-cp` gives it. As for `java`, one that is missing is passed over.
    pub libraries: Vec<PathBuf>,
    /// The JDK's home. Without it, that is `JAVA_HOME`, or else the home of the `java` on `PATH`.
    pub jdk: Option<PathBuf>,
    /// Whether to do without any JDK, and not to look for one.
    pub no_jdk: bool,
    /// The release of the JVM that is imitated, if not the JDK's.
    pub release: Option<u16>,
    /// As `java --enable-preview`.
    pub preview: bool,
    /// As `java --add-exports`, each like `java.base/sun.nio.ch`.
    pub add_exports: Vec<String>,
    /// As `java --add-modules`.
    pub add_modules: Vec<String>,
}

/// A class file from a source: the number of the input that has the source, and its own path.
pub struct Compiled {
    pub position: usize,
    pub source: String,
    pub path: String,
    pub bytes: Vec<u8>,
}

type Compiler = dyn Fn(&Inputs) -> Vec<Compiled> + Send + Sync;

struct Shared {
    inputs: Inputs,
    options: ClassPathOptions,
    found_by_name: Vec<String>,
    compiler: OnceLock<Box<Compiler>>,
    own: OnceLock<Names>,
    compiled: OnceLock<Names>,
    libraries: OnceLock<Names>,
    jdk: OnceLock<Jdk>,
    /// By the names of their files.
    warnings: Mutex<BTreeMap<String, Failure>>,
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
        self.first(name, &|| self.view())
    }

    /// The class files of the inputs in order, with those of the jars inside them and those that
    /// are hidden. A part that cannot be opened gives an entry whose [`ClassEntry::read`] says why.
    pub fn classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.entries().filter(|entry| !entry.is_source())
    }

    /// The class files of the JDK.
    pub fn jdk_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.all(&self.jdk().names, Role::Jdk)
    }

    /// A new cache of what [`verify`](crate::verify) and computed frames ask about these classes.
    pub fn hierarchy(&self) -> Hierarchy {
        self.hierarchy_for(None)
    }

    fn with(inputs: Inputs, options: &ClassPathOptions, found_by_name: Vec<String>) -> ClassPath {
        let (compiler, own, compiled, libraries, jdk, warnings) = Default::default();
        let options = options.clone();
        ClassPath(Arc::new(Shared {
            inputs,
            options,
            found_by_name,
            compiler,
            own,
            compiled,
            libraries,
            jdk,
            warnings,
        }))
    }

    fn own(&self) -> &Names {
        self.0.own.get_or_init(|| Names::of(Layers::of(&self.0.inputs.roots, Role::Input, HashSet::new())))
    }

    fn compiled(&self) -> Option<&Names> {
        let compile = self.0.compiler.get()?;
        Some(self.0.compiled.get_or_init(|| {
            let mut classes = compile(&self.0.inputs);
            classes.sort_by_key(|class| (class.position, class.path.starts_with(VERSIONS)));
            let positions: Vec<_> = classes.iter().map(|class| class.position).collect();
            let root = |class: Compiled| {
                Root::Memory(format!("{}!{}", class.source, class.path).into(), class.bytes)
            };
            let roots: Vec<_> = classes.into_iter().map(root).map(Arc::new).collect();
            let mut layers = Layers::of(&roots, Role::Compiled, HashSet::new());
            layers.layers.iter_mut().zip(positions).for_each(|(layer, position)| layer.position = position);
            Names::of(layers)
        }))
    }

    fn libraries(&self) -> &Names {
        self.index_libraries(|_| true)
    }

    /// Only the first call decides which names are `wanted`.
    fn index_libraries(&self, wanted: impl Fn(&str) -> bool) -> &Names {
        self.0.libraries.get_or_init(|| {
            // An empty entry is the current folder.
            let entries = self.0.options.libraries.iter();
            let paths = entries.flat_map(|entry| match entry.parent() {
                Some(folder) if entry.ends_with("*") => files_in(folder, "jar"),
                _ => expand(if entry == "" { Path::new(".") } else { entry }),
            });
            let open = |path: PathBuf| match Root::open(&path, 0) {
                Root::File(path) => Archive::open(&path).map_or_else(Root::Failed, Root::Archive),
                root => root,
            };
            let exists = |path: &PathBuf| path.is_dir() || outermost_file(path).is_file();
            let roots: Vec<_> = paths.filter(exists).map(open).map(Arc::new).collect();
            Names::of_some(Layers::of(&roots, Role::Library, self.own().layers.seen.clone()), wanted)
        })
    }

    fn jdk(&self) -> &Jdk {
        let ClassPathOptions { jdk, no_jdk, .. } = &self.0.options;
        self.0.jdk.get_or_init(|| if *no_jdk { Jdk::none() } else { Jdk::find(jdk.as_deref()) })
    }

    fn view(&self) -> View {
        let release = self.0.options.release.or_else(|| self.jdk().release);
        View { release: release.unwrap_or(Jvm::default().release()), is_unpacked: false, war: None }
    }

    fn entry<'a>(&'a self, names: &'a Names, listed: Cow<'a, Listed>) -> ClassEntry<'a> {
        ClassEntry { class_path: self, names, listed }
    }

    fn all<'a>(&'a self, names: &'a Names, role: Role) -> impl Iterator<Item = ClassEntry<'a>> + Send {
        names.all(role).map(move |listed| self.entry(names, listed))
    }

    fn copies_in<'a>(
        &'a self,
        names: &'a Names,
        name: &str,
    ) -> impl Iterator<Item = ClassEntry<'a>> + use<'a> {
        names.copies(name).into_iter().map(move |listed| self.entry(names, listed))
    }

    /// The copies that the inputs have or bring along, in order.
    fn own_copies(&self, name: &str) -> Vec<ClassEntry<'_>> {
        let indexes = self.compiled().into_iter().chain([self.own()]);
        let mut copies: Vec<_> = indexes.flat_map(|names| self.copies_in(names, name)).collect();
        copies.sort_by_key(|copy| copy.layer().position);
        copies
    }

    fn first(&self, name: &str, view: &dyn Fn() -> View) -> Option<ClassEntry<'_>> {
        let is_in_view = |copy: &ClassEntry| copy.names.is_in_view(&copy.listed, view);
        let mut own = self.own_copies(name);
        own.retain(is_in_view);
        if own.first().is_some_and(|copy| copy.listed.kind == Kind::Loose) {
            return own.into_iter().next();
        }
        let module = self.jdk().module_of(package_of(name));
        let may_be_in_jdk = module.is_some() || !name.contains('/') || !self.jdk().has_modules();
        let in_jdk = may_be_in_jdk.then(|| self.copies_in(&self.jdk().names, name).next()).flatten();
        let is_there = |module: &str| {
            !jdk::is_optional(module) || self.0.options.add_modules.iter().any(|it| it == module)
        };
        // Before there were modules, the JDK's classes came first but a jar could add to their packages.
        let jdk_decides = match module {
            Some(module) => is_there(module) && (in_jdk.is_some() || view().release > BASE_RELEASE),
            None => in_jdk.is_some(),
        };
        if jdk_decides {
            return own.into_iter().find(ClassEntry::precedes_jdk).or(in_jdk);
        }
        own.into_iter().next().or_else(|| self.copies_in(self.libraries(), name).find(is_in_view)).or(in_jdk)
    }

    fn warn(&self, warning: Failure) {
        self.0.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.name.clone(), warning);
    }

    /// The indexes that have been made so far.
    fn opened(&self) -> impl Iterator<Item = &Layers> {
        let Shared { jdk, own, libraries, .. } = &*self.0;
        [jdk.get().map(|jdk| &jdk.names), own.get(), libraries.get()]
            .into_iter()
            .flatten()
            .map(|it| &it.layers)
    }
}

#[doc(hidden)]
impl ClassPath {
    /// What cannot be opened is an entry that cannot be read.
    pub fn new(inputs: Inputs, options: &ClassPathOptions) -> ClassPath {
        ClassPath::with(inputs, options, Vec::new())
    }

    /// `compile` gives the classes of the inputs' sources. It is called when a class is first asked for.
    pub fn set_compiler(&self, compile: impl Fn(&Inputs) -> Vec<Compiled> + Send + Sync + 'static) {
        self.0.compiler.get_or_init(|| Box::new(compile));
    }

    pub fn inputs(&self) -> &Inputs {
        &self.0.inputs
    }

    /// The inputs, each followed by the jars inside it.
    pub fn inputs_and_their_jars(&self) -> Inputs {
        let layers = Layers::of(&self.0.inputs.roots, Role::Input, HashSet::new()).layers.into_iter();
        self.0.inputs.with_roots(layers.filter(|layer| layer.role == Role::Input).map(|it| it.root).collect())
    }

    /// [`ClassPath::classes`], and the inputs' sources among them.
    pub fn entries(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.all(self.own(), Role::Input)
    }

    pub fn compiled_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        self.compiled().into_iter().flat_map(|names| self.all(names, Role::Compiled))
    }

    /// Those that the inputs' manifests bring, and then those of the libraries.
    pub fn library_classes(&self) -> impl Iterator<Item = ClassEntry<'_>> + Send {
        let indexes = [self.own(), self.libraries()].into_iter();
        indexes
            .flat_map(|names| self.all(names, Role::Library))
            .filter(|entry| entry.listed.kind == Kind::Stored)
    }

    /// Every copy of a class: the one that counts, and then the others in order.
    pub fn copies(&self, name: &str) -> Vec<ClassEntry<'_>> {
        let (first, mut copies) = (self.find(name), self.own_copies(name));
        copies.extend(
            [self.libraries(), &self.jdk().names].into_iter().flat_map(|it| self.copies_in(it, name)),
        );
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
            if packages.last().is_none_or(|last| last != class.package()) && !class.name().ends_with("-info")
            {
                packages.push(class.package().into());
            }
        }
        packages
    }

    /// The archives and folders that have been opened so far.
    pub fn opened_paths(&self) -> Vec<PathBuf> {
        let layers = self.opened().flat_map(|layers| &layers.layers);
        let mut paths: Vec<PathBuf> =
            layers.filter_map(|layer| Some(layer.root.disk_path()?.into())).collect();
        paths.dedup();
        paths
    }

    /// What has been found odd so far, in an order that does not depend on threads. For the end of a run.
    pub fn warnings(&self) -> Vec<Failure> {
        let mut warnings: Vec<_> = self.opened().flat_map(|layers| layers.warnings.clone()).collect();
        warnings.extend(self.0.inputs.warnings());
        for layer in self.opened().flat_map(|layers| &layers.layers) {
            if let Root::Archive(archive) = &*layer.root {
                warnings.extend(archive.take_warnings());
            }
        }
        let late = std::mem::take(&mut *self.0.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        for warning in late.into_values() {
            if warning.diagnostic.code != super::codes::BAD_ENVIRONMENT || self.0.jdk.get().is_none() {
                warnings.push(warning);
            }
        }
        warnings
    }
}

impl fmt::Debug for ClassPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClassPath").field("inputs", &self.0.inputs.name()).finish_non_exhaustive()
    }
}

/// `java/lang` of `java/lang/String`.
fn package_of(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(package, _)| package)
}

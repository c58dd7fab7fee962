//! A class path as class loaders, for the verifier and the resolver.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::layers::LayerRole;
use super::search::{Defined, LoaderView, Scope};
use super::{ClassEntry, ClassPath, WebComponent};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::hierarchy::WorldState;
use crate::jvm::modules::ModuleGraph;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{
    Class, ClassLoader, ClassSource, Definition, Delegation, LoaderId, ModuleSource, Runtime, Trust, World,
};
use crate::jvm::{Hierarchy, Jvm};

/// The loader of [`ClassPath::main_view`] comes right after the JDK's.
const MAIN: LoaderId = LoaderId(1);

impl ClassPath {
    /// A new cache of what [`verify`](crate::verify) and computed frames ask about these classes.
    pub fn hierarchy(&self) -> Hierarchy {
        let class_path = self.clone();
        let world =
            World::new(move || class_path.runtime(&with_parents(class_path.main_view(), BTreeSet::new())));
        Hierarchy::of_loader(WorldState::new(world), MAIN)
    }

    /// Unless a JDK or a release is named, a class that is too new for the JDK is judged by its own release.
    pub(crate) fn hierarchies(&self) -> Hierarchies {
        self.hierarchies_from(self.main_view())
    }

    /// As `java` would start the application: on the JDK in use, which loads no newer class, and
    /// with nothing from inside a Spring Boot jar on `-cp`.
    pub(crate) fn hierarchies_as_started(&self) -> Hierarchies {
        self.hierarchies_from(LoaderView { is_as_started: true, ..self.main_view() })
    }

    fn hierarchies_from(&self, main: LoaderView) -> Hierarchies {
        let scopes = self.own().layers.wars.iter().map(|&war| Scope::War(war)).chain([Scope::Container]);
        let mut others: BTreeSet<_> = scopes.map(|scope| LoaderView { scope, ..main }).collect();
        let versioned = self.classes().filter(|class| class.listed.release > 0);
        others.extend(versioned.map(|class| class.view(main)));
        let views = with_parents(main, others);
        let runtime = self.runtime(&views);
        let state = WorldState::new(World::new(|| runtime));
        let all =
            (0..=views.len() as u32).map(|number| Hierarchy::of_loader(state.clone(), LoaderId(number)));
        Hierarchies { class_path: self.clone(), all: all.collect(), views }
    }

    /// `views` has the parent of each of its members.
    fn runtime(&self, views: &[LoaderView]) -> Runtime {
        let main = views[0];
        let has_wildcard = self.options().libraries.iter().any(|entry| entry.ends_with("*"));
        let source = |view: LoaderView, is_boot: bool| {
            Arc::new(LoaderFiles {
                class_path: self.clone(),
                view,
                is_boot,
                may_have_rivals: has_wildcard && view.is_as_started && !is_boot,
                buffers: Mutex::default(),
            })
        };
        let mut loaders = vec![ClassLoader {
            parent: Some(MAIN),
            delegation: Delegation::ParentFirst,
            is_boot_path: false,
            jvm: self.jvm_for(main),
            name: "the JDK".into(),
            source: source(main, true),
        }];
        for &view in views {
            let name = match view.scope {
                Scope::War(war) => self.own().layers.layers[war as usize].root.name(),
                Scope::BootPath => "the boot class path".into(),
                Scope::Container | Scope::Everything => "the container".into(),
            };
            loaders.push(ClassLoader {
                parent: view.parent().and_then(|parent| loader_of(views, parent)),
                delegation: view.delegation(),
                is_boot_path: view.scope == Scope::BootPath,
                jvm: self.jvm_for(view),
                name,
                source: source(view, false),
            });
        }
        Runtime {
            loaders,
            modules: Box::new(self.clone()),
            older_jdk: self.jdk().release.filter(|&release| release < self.release()),
            is_api_only: self.older_api().is_some(),
        }
    }

    fn jvm_for(&self, view: LoaderView) -> Jvm {
        let options = self.options();
        let is_named = options.release.is_some() || options.jdk.is_some() || view.is_as_started;
        let jvm = if is_named { Jvm::new(view.release) } else { Jvm::at_least(view.release) };
        if options.preview { jvm.with_preview() } else { jvm }
    }

    fn read_or_warn(&self, class: &ClassEntry, buffer: &mut Buffer) -> Option<Arc<[u8]>> {
        let bytes = class.read_into(buffer).map(Arc::from);
        // An input's failure is reported in its own turn.
        if let Err(failure) = &bytes
            && !class.is_input()
        {
            let message = format!("is left out of the class path: {}", failure.diagnostic.message);
            self.warn(Failure::warning(codes::NOT_ON_CLASS_PATH, &failure.name, message));
        }
        bytes.ok()
    }
}

impl ModuleSource for ClassPath {
    fn all(&self) -> &ModuleGraph {
        &self.modules().graph
    }

    fn about(&self, package: &str) -> &ModuleGraph {
        &self.modules_about(package).graph
    }
}

/// `main`, and then the other loaders in order.
fn with_parents(main: LoaderView, mut others: BTreeSet<LoaderView>) -> Vec<LoaderView> {
    let ancestors = |view: &LoaderView| std::iter::successors(view.parent(), |view| view.parent());
    let parents: Vec<_> = others.iter().chain([&main]).flat_map(ancestors).collect();
    others.extend(parents);
    others.remove(&main);
    [main].into_iter().chain(others).collect()
}

fn loader_of(views: &[LoaderView], view: LoaderView) -> Option<LoaderId> {
    let number = if views[0] == view { 0 } else { 1 + views[1..].binary_search(&view).ok()? };
    Some(LoaderId(MAIN.0 + number as u32))
}

/// The loaders that judge an application's classes, all in one world. Each war has its own, and a
/// class for a newer release stands beside that release's other classes.
pub struct Hierarchies {
    class_path: ClassPath,
    /// By loader.
    all: Vec<Hierarchy>,
    /// The same, without the JDK's.
    views: Vec<LoaderView>,
}

impl Hierarchies {
    /// The one that finds the most. With several wars it has them all, and so is no JVM's.
    pub fn main(&self) -> &Hierarchy {
        self.of_loader(MAIN)
    }

    /// Those that a JVM of the main release has: the application's, and each war's.
    pub fn real(&self) -> impl Iterator<Item = &Hierarchy> {
        let main = self.views[0];
        let is_real = move |view: &LoaderView| {
            view.scope != Scope::Everything && LoaderView { scope: main.scope, ..*view } == main
        };
        self.views.iter().zip(&self.all[1..]).filter(move |(view, _)| is_real(view)).map(|(_, it)| it)
    }

    /// What a container makes when it deploys the war of this loader. Another loader has none.
    pub fn web_components(&self, loader: LoaderId) -> Vec<WebComponent> {
        match loader.0.checked_sub(MAIN.0).map(|number| self.views[number as usize].scope) {
            Some(Scope::War(war)) => self.class_path.web_components_of(war),
            _ => Vec::new(),
        }
    }

    pub fn of_loader(&self, loader: LoaderId) -> &Hierarchy {
        &self.all[loader.0 as usize]
    }

    /// The one that a class file is judged by.
    pub fn of(&self, class: &ClassEntry) -> &Hierarchy {
        if let [_] = self.views[..] {
            return self.main();
        }
        self.of_loader(loader_of(&self.views, class.view(self.views[0])).unwrap_or(MAIN))
    }

    /// The file that a class of this world is defined from.
    pub fn entry(&self, class: &Class) -> Option<ClassEntry<'_>> {
        let name = spelling(class.name());
        let defined = match class.home.loader {
            LoaderId::BOOT => self.class_path.defined_by_jdk(&name, self.views[0]),
            loader => self.class_path.defined_by(&name, self.views[(loader.0 - MAIN.0) as usize]),
        };
        Some(defined?.entry)
    }
}

/// The classes that one loader defines itself.
struct LoaderFiles {
    class_path: ClassPath,
    view: LoaderView,
    is_boot: bool,
    /// Whether the order of the jars in a `dir/*` may decide which copy of a class counts.
    may_have_rivals: bool,
    /// Those that no thread is using. Each keeps a jar open, which the next class is likely to be in.
    buffers: Mutex<Vec<Buffer>>,
}

impl LoaderFiles {
    fn defined(&self, name: &str) -> Option<Defined<'_>> {
        if self.is_boot {
            self.class_path.defined_by_jdk(name, self.view)
        } else {
            self.class_path.defined_by(name, self.view)
        }
    }
}

impl ClassSource for LoaderFiles {
    fn find(&self, name: &str) -> Option<Definition> {
        let Defined { entry, module } = self.defined(name)?;
        let trust = match entry.layer().role {
            LayerRole::Jdk => Trust::Trusted,
            LayerRole::Compiled => self.class_path.trust_in_sources(),
            LayerRole::Input | LayerRole::Library => Trust::Checked,
        };
        Some(Definition { file: entry.file_id(), module, trust, code_source: entry.code_source() })
    }

    fn read(&self, name: &str) -> Option<Arc<[u8]>> {
        let class = self.defined(name)?.entry;
        let buffers = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = buffers().pop().unwrap_or_default();
        let bytes = self.class_path.read_or_warn(&class, &mut buffer);
        // Windows may refuse to replace a jar that is open.
        buffers().extend(cfg!(unix).then_some(buffer));
        bytes
    }

    fn read_again(&self, name: &str) -> Option<Arc<[u8]>> {
        self.read(name).or_else(|| {
            let message = "could be read at first and cannot now, so the result may be incomplete";
            self.class_path.warn(Failure::new(codes::NOT_ON_CLASS_PATH, name, message));
            None
        })
    }

    fn note_use(&self, name: &[u8]) {
        if self.may_have_rivals
            && let Some(taken) = self.defined(&spelling(name))
        {
            self.class_path.note_rivals(&taken.entry, self.view);
        }
    }

    /// One loader lists for all, since a name that a loader lacks costs only a look-up.
    fn names(&self) -> Vec<String> {
        if self.is_boot { self.class_path.names().collect() } else { Vec::new() }
    }

    fn resources(&self, path: &str) -> Vec<Vec<u8>> {
        if self.is_boot {
            return Vec::new();
        }
        let indexes = [self.class_path.own(), self.class_path.libraries()];
        let layers = indexes.into_iter().flat_map(|index| &index.layers.layers);
        let in_view = layers.filter(|layer| self.view.has_layer(layer));
        in_view.flat_map(|layer| layer.resources(path, self.view.sees_below(layer))).collect()
    }
}

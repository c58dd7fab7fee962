//! Which copy of a class each loader defines, and so which one counts.

use super::index::{BASE_RELEASE, ListedAs};
use super::layers::{Layer, LayerRole};
use super::{ClassEntry, ClassPath};
use crate::classfile::names::package_of;
use crate::jvm::modules::ModuleId;
use crate::jvm::world::{Delegation, search_order};

/// Which of the inputs' wars a loader has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scope {
    /// None. It is the application's loader, and the parent of each war's.
    Container,
    /// The war that starts at this layer, and nothing else.
    War(u32),
    /// All of them, with all else. No JVM has such a loader; it finds a class wherever that is.
    Everything,
    /// None, and of the libraries only those of `-Xbootclasspath/a`. It is the application's parent.
    BootPath,
}

/// A class loader other than the JDK's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LoaderView {
    pub release: u16,
    /// Whether a folder's `META-INF/versions` count, as they will once it is packed.
    pub is_unpacked: bool,
    pub scope: Scope,
    /// Whether it is as `java` would start it, which finds nothing inside a Spring Boot jar on `-cp`.
    pub is_as_started: bool,
    pub has_boot_path: bool,
}

impl LoaderView {
    pub(crate) fn parent(self) -> Option<LoaderView> {
        let scope = match self.scope {
            Scope::War(_) => Scope::Container,
            Scope::Container | Scope::Everything if self.has_boot_path => Scope::BootPath,
            _ => return None,
        };
        Some(LoaderView { scope, ..self })
    }

    pub(crate) fn delegation(self) -> Delegation {
        if matches!(self.scope, Scope::War(_)) { Delegation::ChildFirst } else { Delegation::ParentFirst }
    }

    /// Whether the loader has this jar or folder itself.
    pub(crate) fn has_layer(self, layer: &Layer) -> bool {
        let is_in_scope = match self.scope {
            Scope::BootPath => layer.is_on_boot_path,
            _ if layer.is_on_boot_path => false,
            Scope::Container => layer.war.is_none(),
            Scope::War(war) => layer.war == Some(war),
            Scope::Everything => true,
        };
        is_in_scope && !(self.is_as_started && layer.role == LayerRole::Library && layer.is_in_boot_jar)
    }

    /// Whether it has what is below a layer's `BOOT-INF/classes` or `WEB-INF/classes`.
    pub(crate) fn sees_below(self, layer: &Layer) -> bool {
        !self.is_as_started || layer.role != LayerRole::Library || layer.is_web_archive()
    }

    /// Whether it has this file itself.
    fn has(self, copy: &ClassEntry) -> bool {
        let layer = copy.layer();
        let listed = &copy.listed;
        let has_versions = layer.is_multi_release || self.is_unpacked && layer.is_folder();
        let is_for_release = listed.release == 0
            || has_versions && self.release > BASE_RELEASE && listed.release <= self.release;
        self.has_layer(layer) && is_for_release && (!listed.is_below || self.sees_below(layer))
    }
}

/// A copy that a loader defines.
pub(super) struct Defined<'a> {
    pub entry: ClassEntry<'a>,
    pub module: Option<ModuleId>,
}

impl ClassPath {
    /// The loader that finds the most: a lone war's, or one that has all of several.
    pub(super) fn main_view(&self) -> LoaderView {
        let scope = match self.own().layers.wars[..] {
            [] => Scope::Container,
            [war] => Scope::War(war),
            _ => Scope::Everything,
        };
        let has_boot_path = !self.options().boot_class_path.is_empty();
        LoaderView { release: self.release(), is_unpacked: false, scope, is_as_started: false, has_boot_path }
    }

    /// The copy that a loader gets, and that loader or an ancestor, which defines it. `None` is the JDK's.
    pub(super) fn first(&self, name: &str, view: LoaderView) -> Option<(Option<LoaderView>, ClassEntry<'_>)> {
        let chain = std::iter::successors(Some(view), |view| view.parent());
        let order = search_order(None, chain.map(|view| (Some(view), view.delegation())), name);
        order.into_iter().find_map(|loader| {
            let defined = match loader {
                None => self.defined_by_jdk(name, view),
                Some(loader) => self.defined_by(name, loader),
            };
            Some((loader, defined?.entry))
        })
    }

    /// What the JDK's loader has: the JDK's class, or one that stands in for that.
    pub(super) fn defined_by_jdk(&self, name: &str, view: LoaderView) -> Option<Defined<'_>> {
        let graph = &self.modules_about(package_of(name)).graph;
        let module = graph.module_for_new_class(package_of(name)).filter(|&module| graph[module].is_in_jdk);
        let in_jdk = match module {
            Some(module) if graph[module].is_resolved => self.copy_in_module(module, name, view),
            Some(_) => None,
            // Before there were modules, the JDK's classes came first but a jar could add to their packages.
            None if graph.resolved().next().is_none() || !name.contains('/') => self.jdk_copy(name),
            None => None,
        };
        let has_jdk_name = module.is_some() || in_jdk.is_some() || name.starts_with("java/");
        let stands_in = |copy: &ClassEntry| match copy.listed.kind {
            ListedAs::Loose => has_jdk_name,
            _ => copy.is_part_of_some_jdk(),
        };
        let anywhere = LoaderView { scope: Scope::Everything, ..view };
        let find_own = || self.own_copies(name).filter(|copy| anywhere.has(copy)).find(stands_in);
        let own = (has_jdk_name || self.has_part_of_some_jdk()).then(find_own).flatten();
        Some(Defined { entry: own.or(in_jdk)?, module })
    }

    /// What a loader has itself.
    pub(super) fn defined_by(&self, name: &str, view: LoaderView) -> Option<Defined<'_>> {
        let own = self.own_copies(name).find(|copy| view.has(copy));
        if let Scope::War(_) = view.scope {
            return Some(Defined { entry: own?, module: None });
        }
        if view.scope == Scope::BootPath {
            let entry = self.library_copies(name, view).next().filter(|_| !self.is_in_module(name))?;
            return Some(Defined { entry, module: None });
        }
        let graph = &self.modules_about(package_of(name)).graph;
        if let Some(module) = graph.owner(package_of(name)) {
            let loose = own.filter(|copy| copy.listed.kind == ListedAs::Loose);
            let entry = loose.or_else(|| self.copy_in_module(module, name, view))?;
            return Some(Defined { entry, module: Some(module) });
        }
        if let Some(entry) = own.or_else(|| self.library_copies(name, view).next()) {
            return Some(Defined { entry, module: None });
        }
        // A JVM does not find it, and resolution says which flag it would take.
        let unresolved = graph.module_for_new_class(package_of(name))?;
        Some(Defined { entry: self.copy_in_module(unresolved, name, view)?, module: Some(unresolved) })
    }

    pub(super) fn library_copies<'a>(
        &'a self,
        name: &str,
        view: LoaderView,
    ) -> impl Iterator<Item = ClassEntry<'a>> {
        self.copies_in(self.libraries(), name).filter(move |copy| view.has(copy))
    }

    /// Whether a resolved module has the package of this class.
    pub(super) fn is_in_module(&self, name: &str) -> bool {
        self.modules_about(package_of(name)).graph.owner(package_of(name)).is_some()
    }

    /// A patch comes before the module's own content.
    fn copy_in_module(&self, module: ModuleId, name: &str, view: LoaderView) -> Option<ClassEntry<'_>> {
        let modules = self.modules_about(package_of(name));
        let content = modules.content(module);
        let view = LoaderView { scope: Scope::Everything, is_unpacked: false, ..view };
        let in_layers = content.layers.iter().find_map(|place| {
            let index = if place.is_input { self.own() } else { &modules.index };
            let is_there = |copy: &ClassEntry| copy.listed.layer == place.layer && !copy.listed.is_below;
            self.copies_in(index, name).find(|copy| is_there(copy) && view.has(copy))
        });
        in_layers.or_else(|| content.is_the_jdks.then(|| self.jdk_copy(name)).flatten())
    }

    /// The JDK's class of this name in the release that is imitated.
    fn jdk_copy(&self, name: &str) -> Option<ClassEntry<'_>> {
        let in_jdk = || self.copies_in(&self.jdk().index, name).next();
        let Some(api) = self.older_api() else { return in_jdk() };
        let in_api = self.copies_in(&api.index, name).next();
        in_api.or_else(|| in_jdk().filter(|class| !api.would_have(class, self.jdk())))
    }
}

//! The modules of a class path: the JDK's and the module path's, resolved as the flags ask.

use std::env;
use std::path::PathBuf;
use std::sync::Arc;

use super::index::{BASE_RELEASE, ClassIndex};
use super::layers::{LayerRole, Layers};
use super::module_path::{self, BadEntry, ModulePath};
use super::{ClassPath, ClassPathOptions};
use crate::classfile::names::{dotted, internal_form, package_of};
use crate::files::Failure;
use crate::files::input::Root;
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::modules::{
    BASE_MODULE, BootFailure, ModuleDescriptor, ModuleFlags, ModuleGraph, ModuleId, ObservableModule,
    PackageFlag, ReadsFlag, codes,
};
use crate::jvm::{Finding, Jvm, JvmError};

/// From 9 to this release, the packages that Java 8 had are open to the class path.
const LAST_PERMISSIVE: u16 = 15;

pub(super) struct Modules {
    pub graph: ModuleGraph,
    /// The classes of the module path and of the patches.
    pub index: ClassIndex,
    /// For each of the graph's modules.
    contents: Vec<ModuleContent>,
    bad_entries: Vec<BadEntry>,
}

/// Where the classes of a module are.
#[derive(Default)]
pub(super) struct ModuleContent {
    /// Its patches, and then its own jar or folder.
    pub layers: Vec<ModuleLayer>,
    /// Whether the JDK has the rest.
    pub is_the_jdks: bool,
    root: Option<Arc<Root>>,
}

#[derive(Clone, Copy)]
pub(super) struct ModuleLayer {
    /// Whether it is a layer of the inputs, and not of [`Modules::index`].
    pub is_input: bool,
    pub layer: u32,
}

impl Modules {
    pub(crate) fn content(&self, module: ModuleId) -> &ModuleContent {
        &self.contents[module.0 as usize]
    }

    pub(crate) fn of(class_path: &ClassPath) -> Modules {
        let mut builder = Builder::new(class_path);
        let options = class_path.options();
        if builder.release > BASE_RELEASE {
            builder.add_path(&options.upgrade_module_path, true);
            builder.add_jdk();
            builder.add_path(&options.module_path, false);
            builder.add_patches();
        }
        builder.finish()
    }

    /// `java.base` alone, with the id that it has among all. `None` if a flag can change which modules there are.
    pub(crate) fn of_base(class_path: &ClassPath) -> Option<Modules> {
        let is_jdk_as_it_is = class_path.release() > BASE_RELEASE && class_path.older_api().is_none();
        if !is_jdk_as_it_is || class_path.options().chooses_modules() {
            return None;
        }
        let mut builder = Builder::new(class_path);
        builder.add_from_jdk(class_path.jdk().base_descriptor()?);
        Some(builder.finish())
    }
}

struct Builder<'a> {
    class_path: &'a ClassPath,
    release: u16,
    observable: Vec<ObservableModule>,
    contents: Vec<ModuleContent>,
    /// The layers of [`Modules::index`].
    roots: Vec<Arc<Root>>,
    bad_entries: Vec<BadEntry>,
}

impl<'a> Builder<'a> {
    fn new(class_path: &'a ClassPath) -> Self {
        Builder {
            class_path,
            release: class_path.release(),
            observable: Vec::new(),
            contents: Vec::new(),
            roots: Vec::new(),
            bad_entries: Vec::new(),
        }
    }

    fn add_jdk(&mut self) {
        let jdk = self.class_path.jdk();
        let descriptors =
            self.class_path.older_api().map_or_else(|| jdk.descriptors().to_vec(), |api| api.modules(jdk));
        descriptors.into_iter().for_each(|descriptor| self.add_from_jdk(descriptor));
    }

    fn add_from_jdk(&mut self, descriptor: ModuleDescriptor) {
        self.observable.push(ObservableModule { descriptor, is_in_jdk: true, is_on_module_path: false });
        self.contents.push(ModuleContent { is_the_jdks: true, ..ModuleContent::default() });
    }

    fn add_path(&mut self, entries: &[PathBuf], is_upgrade: bool) {
        let jvm = Jvm::new(self.release);
        let jvm = if self.class_path.options().preview { jvm.with_preview() } else { jvm };
        let found = ModulePath::read(entries, jvm);
        self.bad_entries.extend(found.bad_entries);
        for module in found.modules {
            let in_jdk = self.class_path.jdk().descriptors().iter();
            let is_in_jdk = is_upgrade && in_jdk.into_iter().any(|it| it.name == module.descriptor.name);
            let layers = vec![self.layer_of(&module.root)];
            self.contents.push(ModuleContent { layers, is_the_jdks: false, root: Some(module.root) });
            let descriptor = module.descriptor;
            self.observable.push(ObservableModule { descriptor, is_in_jdk, is_on_module_path: !is_upgrade });
        }
    }

    /// A jar or a folder that is an input too is one and the same, so that it is judged as a module.
    fn layer_of(&mut self, root: &Arc<Root>) -> ModuleLayer {
        if let Some(layer) = self.class_path.own().layers.input_at(root) {
            return ModuleLayer { is_input: true, layer };
        }
        self.roots.push(root.clone());
        ModuleLayer { is_input: false, layer: self.roots.len() as u32 - 1 }
    }

    fn add_patches(&mut self) {
        for (name, paths) in self.class_path.options().patch_module.iter().filter_map(|it| it.split_once('='))
        {
            let Some(number) = self.observable.iter().position(|module| module.descriptor.name == name)
            else {
                continue;
            };
            let mut layers = Vec::new();
            for path in env::split_paths(paths).filter(|path| path.exists()) {
                match module_path::open(&path) {
                    Ok(root) => {
                        let packages = module_path::packages_in_patch(&root, self.release);
                        self.observable[number].descriptor.packages.extend(packages);
                        layers.push(self.layer_of(&root.into()));
                    }
                    Err(message) => self.bad_entries.push(BadEntry { path, message }),
                }
            }
            self.contents[number].layers.splice(0..0, layers);
        }
    }

    fn flags(&self) -> ModuleFlags {
        let options = self.class_path.options();
        // Java reads these only in the jar after `-jar`.
        let manifest = self.class_path.own().layers.layers.first().and_then(|layer| layer.manifest());
        let manifest = manifest.unwrap_or_default();
        let grants = |given: &[String], attribute| {
            let all = given.iter().map(String::as_str).chain(manifest.words(attribute));
            all.filter_map(PackageFlag::parse).collect()
        };
        let mut flags = ModuleFlags {
            release: self.release,
            main_module: options.main_module().map(String::from),
            add_modules: options.add_modules.clone(),
            limit_modules: options.limit_modules.clone(),
            add_reads: options.add_reads.iter().filter_map(|text| ReadsFlag::parse(text)).collect(),
            add_exports: grants(&options.add_exports, "Add-Exports"),
            add_opens: grants(&options.add_opens, "Add-Opens"),
            open_by_default: Vec::new(),
        };
        for (module, content) in self.observable.iter().zip(&self.contents) {
            if content.layers.iter().any(|layer| layer.is_input) {
                flags.add_modules.push(module.descriptor.name.clone());
            }
        }
        let is_permissive = options.illegal_access.unwrap_or(self.release <= LAST_PERMISSIVE);
        if is_permissive && self.release <= LAST_PERMISSIVE + 1 {
            flags.open_by_default = self.class_path.jdk().packages_of_java_8();
        }
        flags
    }

    fn finish(self) -> Modules {
        let flags = self.flags();
        let Builder { observable, contents, roots, bad_entries, release, .. } = self;
        let hash_of = |module: ModuleId, algorithm: &str| {
            module_path::hash(contents[module.0 as usize].root.as_ref()?, algorithm, release)
        };
        // Without a JDK that has modules, no `requires` could be met.
        let has_base = observable.iter().any(|module| module.descriptor.name == BASE_MODULE);
        let graph = if has_base {
            ModuleGraph::resolve(observable, &flags, &hash_of)
        } else {
            ModuleGraph::default()
        };
        let index = ClassIndex::of(Layers::plain(roots, LayerRole::Library));
        Modules { graph, index, contents, bad_entries }
    }
}

impl ClassPathOptions {
    fn main_module(&self) -> Option<&str> {
        self.module.as_deref()?.split('/').next()
    }

    /// Whether there is a flag that only a JVM with modules takes, and that cannot be passed over.
    fn needs_modules(&self) -> bool {
        self.module.is_some() || !self.module_path.is_empty() || !self.patch_module.is_empty()
    }

    fn chooses_modules(&self) -> bool {
        let names_roots = !self.add_modules.is_empty() || !self.limit_modules.is_empty();
        self.needs_modules() || names_roots || !self.upgrade_module_path.is_empty()
    }

    /// What makes `java` refuse its command line.
    fn check_module_flags(&self) -> Result<(), Failure> {
        let wrong = |flag: &str, problem: String| Err(Failure::new(codes::BAD_MODULE_FLAG, flag, problem));
        for (flag, values) in [("--add-exports", &self.add_exports), ("--add-opens", &self.add_opens)] {
            if let Some(value) = values.iter().find(|value| PackageFlag::parse(value).is_none()) {
                return wrong(flag, format!("`{value}` is not like MODULE/PACKAGE=TARGET"));
            }
        }
        if let Some(value) = self.add_reads.iter().find(|value| ReadsFlag::parse(value).is_none()) {
            return wrong("--add-reads", format!("`{value}` is not like MODULE=TARGET"));
        }
        let mut patched = Vec::new();
        for value in &self.patch_module {
            match value.split_once('=').filter(|(name, path)| !name.is_empty() && !path.is_empty()) {
                None => return wrong("--patch-module", format!("`{value}` is not like MODULE=PATH")),
                Some((name, _)) if patched.contains(&name) => {
                    return wrong(
                        "--patch-module",
                        format!("names {name} twice; give all its paths in one flag"),
                    );
                }
                Some((name, _)) => patched.push(name),
            }
        }
        Ok(())
    }
}

impl ClassPath {
    /// Why a JVM would not start with these modules, each with the jar or folder that it is about.
    /// It fails if `java` would refuse the flags themselves.
    pub(crate) fn module_findings(&self) -> Result<Vec<(String, Finding)>, Failure> {
        let options = self.options();
        let modules = self.own_modules();
        options.check_module_flags()?;
        if options.needs_modules() && modules.graph.resolved().next().is_none() {
            let message = "needs a JDK of release 9 or later, and no older --release";
            return Err(Failure::new(codes::BAD_MODULE_FLAG, "the module path", message));
        }
        if !modules.bad_entries.is_empty() {
            return Ok(modules.bad_entries.iter().map(finding_of_entry).collect());
        }
        if !modules.graph.failures.is_empty() {
            return Ok(modules.graph.failures.iter().map(|failure| self.finding_of(failure)).collect());
        }
        Ok(self.check_main_module()?.into_iter().collect())
    }

    /// The class that `--module` starts, with slashes.
    pub(crate) fn main_class_of_module(&self) -> Option<String> {
        let graph = &self.own_modules().graph;
        match self.options().module.as_deref()?.split_once('/') {
            Some((_, class)) => Some(internal_form(class)),
            None => graph[graph.named(self.options().main_module()?)?].descriptor.main_class.clone(),
        }
    }

    /// The launcher looks for the main class in the main module alone.
    fn check_main_module(&self) -> Result<Option<(String, Finding)>, Failure> {
        let graph = &self.own_modules().graph;
        let Some(module) = self.options().main_module().and_then(|name| graph.named(name)) else {
            return Ok(None);
        };
        let name = graph[module].name();
        let Some(class) = self.main_class_of_module() else {
            let failure = Failure::new(
                codes::BAD_MODULE_FLAG,
                "--module",
                format!("the module {name} names no main class"),
            );
            return Err(failure.with_help(format!("give it as --module {name}/CLASS")));
        };
        let is_there = graph.owner(package_of(&class)) == Some(module) && self.find(&class).is_some();
        // Unlike a main class on the class path, this one cannot be named with slashes.
        let has_slashes = self.options().module.as_ref().is_some_and(|main| main.matches('/').count() > 1);
        let with_dots = dotted(&class);
        let message = match (is_there, has_slashes) {
            (true, false) => return Ok(None),
            (true, true) => {
                format!("`java` finds the main class of a module only with dots: {name}/{with_dots}")
            }
            (false, _) => format!("the main class {with_dots} is not in the module {name}"),
        };
        let culprit = Subject::class(&crate::text::mutf8::encode(&class));
        let fault =
            Fault::thrown(JvmError::ClassNotFound, Cause::CannotStart, culprit, codes::MODULE_GRAPH, message);
        Ok(Some((self.location_of(Some(module)), fault.into())))
    }

    fn finding_of(&self, failure: &BootFailure) -> (String, Finding) {
        let BootFailure { error, module, culprit, message, help } = failure.clone();
        let fault = Fault::thrown(error, Cause::BadModuleGraph, culprit, codes::MODULE_GRAPH, message);
        let fault = help.into_iter().fold(fault, Fault::help);
        (self.location_of(module), fault.into())
    }

    fn location_of(&self, module: Option<ModuleId>) -> String {
        let root = module.and_then(|module| self.modules().content(module).root.as_ref());
        root.map_or_else(|| "the module path".into(), |root| root.name())
    }
}

fn finding_of_entry(entry: &BadEntry) -> (String, Finding) {
    let name = entry.path.display().to_string();
    let message = format!("this entry of the module path {}", entry.message);
    let fault = Fault::thrown(
        JvmError::Find,
        Cause::BadModuleGraph,
        Subject::Jar(name.clone()),
        codes::BAD_MODULE_PATH,
        message,
    );
    (name, fault.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::input::Inputs;

    #[test]
    fn the_base_module_alone_answers_as_all_modules_do() {
        let class_path = ClassPath::new(Inputs::default(), &ClassPathOptions::default());
        let base = Modules::of_base(&class_path).unwrap().graph;
        let all = Modules::of(&class_path).graph;
        let jdk = class_path.jdk();
        assert!(base.owner("java/lang").is_some() && jdk.surely_lacks("") && jdk.surely_lacks("org/example"));
        for package in jdk.descriptors().iter().flat_map(|module| &module.packages) {
            assert!(!jdk.surely_lacks(package), "{package}");
            if let Some(module) = base.owner(package) {
                assert_eq!(all.owner(package), Some(module), "{package}");
                assert_eq!(base.exports_to_all(module, package), all.exports_to_all(module, package));
            }
        }
    }
}

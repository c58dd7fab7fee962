//! Which modules a JVM resolves when it starts, and why it may not start.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::{BASE_MODULE, ModuleDescriptor, ModuleFlags, ModuleGraph, ModuleId, NamedModule};
use crate::classfile::names::dotted;
use crate::jvm::JvmError;
use crate::jvm::finding::Subject;

const ALL_DEFAULT: &str = "ALL-DEFAULT";
const ALL_SYSTEM: &str = "ALL-SYSTEM";
const ALL_MODULE_PATH: &str = "ALL-MODULE-PATH";

/// Up to this release, `java.se` stands for all of the `java.*` modules among the default roots.
const LAST_WITH_JAVA_EE: u16 = 10;

/// A module that a JVM can find.
pub(crate) struct ObservableModule {
    pub descriptor: ModuleDescriptor,
    /// Whether it is the JDK's, or takes the place of one of those.
    pub is_in_jdk: bool,
    /// Whether it is on `--module-path`.
    pub is_on_module_path: bool,
}

/// A reason why the JVM does not start.
#[derive(Clone, Debug)]
pub(crate) struct BootFailure {
    pub error: JvmError,
    /// The module whose jar or folder the report names.
    pub module: Option<ModuleId>,
    pub culprit: Subject,
    pub message: String,
    pub help: Option<String>,
}

impl BootFailure {
    pub(crate) fn new(
        error: JvmError,
        module: Option<ModuleId>,
        culprit: Subject,
        message: String,
    ) -> BootFailure {
        BootFailure { error, module, culprit, message, help: None }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> BootFailure {
        BootFailure { help: Some(help.into()), ..self }
    }
}

impl ModuleGraph {
    /// Of two modules with one name, the first counts. `hash_of` gives the hash of a module's files by
    /// an algorithm, if it can.
    pub(crate) fn resolve(
        observable: Vec<ObservableModule>,
        flags: &ModuleFlags,
        hash_of: &dyn Fn(ModuleId, &str) -> Option<Vec<u8>>,
    ) -> ModuleGraph {
        let (is_resolved, failures) = Search::run(&observable, flags);
        let modules = observable.into_iter().zip(is_resolved).map(NamedModule::new).collect();
        let mut graph = ModuleGraph { modules, owners: HashMap::new(), failures };
        graph.add_readability();
        let split_packages = graph.assign_packages();
        // A JVM stops at the first of these steps that fails.
        if graph.failures.is_empty() {
            graph.failures.extend(graph.find_cycle());
        }
        if graph.failures.is_empty() {
            graph.failures = graph.check_hashes(hash_of);
        }
        if graph.failures.is_empty() {
            graph.failures = graph.check_suppliers(flags.release);
        }
        if graph.failures.is_empty() {
            graph.failures = split_packages;
            graph.failures.extend(graph.find_prohibited_packages());
        }
        graph.apply(flags);
        graph
    }

    /// Gives a failure for each pair of modules that have a package in common.
    fn assign_packages(&mut self) -> Vec<BootFailure> {
        let mut owners = HashMap::<String, ModuleId>::new();
        let mut failures = Vec::new();
        for (id, module) in self.resolved() {
            let mut named = Vec::new();
            for package in &module.descriptor.packages {
                let first = *owners.entry_ref(package).or_insert(id);
                let is_in_jdk = module.is_in_jdk && self[first].is_in_jdk;
                if first != id && !is_in_jdk && !named.contains(&first) {
                    named.push(first);
                    let message = format!(
                        "the package {} is in both the modules {} and {}",
                        dotted(package),
                        self[first].name(),
                        module.name()
                    );
                    failures.push(package_failure(JvmError::LayerInstantiation, id, package, message));
                }
            }
        }
        for (id, module) in (0..).map(ModuleId).zip(&self.modules) {
            if module.is_in_jdk && !module.is_resolved {
                for package in &module.descriptor.packages {
                    owners.entry_ref(package).or_insert(id);
                }
            }
        }
        self.owners = owners;
        failures
    }

    fn find_prohibited_packages(&self) -> Vec<BootFailure> {
        let is_prohibited = |package: &&String| *package == "java" || package.starts_with("java/");
        let mut failures = Vec::new();
        for (id, module) in self.resolved().filter(|(_, module)| !module.is_in_jdk) {
            if let Some(package) = module.descriptor.packages.iter().find(is_prohibited) {
                let message = format!(
                    "the module {} has the package {}, which only the JDK may have",
                    module.name(),
                    dotted(package)
                );
                failures.push(package_failure(JvmError::LayerInstantiation, id, package, message));
            }
        }
        failures
    }

    fn check_hashes(&self, hash_of: &dyn Fn(ModuleId, &str) -> Option<Vec<u8>>) -> Vec<BootFailure> {
        let mut failures = Vec::new();
        for (_, module) in self.resolved() {
            for (name, recorded) in &module.descriptor.hashes {
                let Some(other) = self.named(name) else { continue };
                if hash_of(other, &module.descriptor.hash_algorithm).is_some_and(|hash| hash != *recorded) {
                    let message =
                        format!("the module {name} is not the one whose hash {} recorded", module.name());
                    failures.push(BootFailure::new(
                        JvmError::Find,
                        Some(other),
                        Subject::Module(name.clone()),
                        message,
                    ));
                }
            }
        }
        failures
    }
}

impl NamedModule {
    fn new((module, is_resolved): (ObservableModule, bool)) -> NamedModule {
        let mut named = NamedModule {
            descriptor: ModuleDescriptor::default(),
            is_in_jdk: module.is_in_jdk,
            is_resolved,
            reads: Default::default(),
            reads_unnamed: false,
            exports: HashMap::new(),
            opens: HashMap::new(),
        };
        module.descriptor.exports.iter().for_each(|grant| named.export(grant));
        module.descriptor.opens.iter().for_each(|grant| named.open(grant));
        NamedModule { descriptor: module.descriptor, ..named }
    }
}

pub(super) fn package_failure(
    error: JvmError,
    module: ModuleId,
    package: &str,
    message: String,
) -> BootFailure {
    let culprit = Subject::Package { module: None, name: crate::text::mutf8::encode(package).into() };
    BootFailure::new(error, Some(module), culprit, message)
}

/// Follows `requires` and `uses` from the root modules.
struct Search<'a> {
    observable: &'a [ObservableModule],
    /// The modules that can be found, as their places in `observable`.
    by_name: HashMap<&'a str, usize>,
    is_resolved: Vec<bool>,
    has_automatic_modules: bool,
    failures: Vec<BootFailure>,
}

impl<'a> Search<'a> {
    fn new(observable: &'a [ObservableModule]) -> Self {
        let named =
            observable.iter().enumerate().map(|(number, module)| (module.descriptor.name.as_str(), number));
        Search {
            observable,
            by_name: named.rev().collect(),
            is_resolved: vec![false; observable.len()],
            has_automatic_modules: false,
            failures: Vec::new(),
        }
    }

    /// Whether each module is resolved, and which were not found.
    fn run(observable: &'a [ObservableModule], flags: &ModuleFlags) -> (Vec<bool>, Vec<BootFailure>) {
        let mut search = Search::new(observable);
        if !flags.limit_modules.is_empty() {
            search.limit(flags);
        }
        search.resolve(&search.roots(flags));
        search.bind_services();
        search.check_platforms();
        (search.is_resolved, search.failures)
    }

    /// In order, the modules that their names lead to.
    fn visible(&self) -> Vec<(usize, &'a ObservableModule)> {
        let is_found = |(number, module): &(usize, &ObservableModule)| {
            self.by_name.get(module.descriptor.name.as_str()) == Some(number)
        };
        self.observable.iter().enumerate().filter(is_found).collect()
    }

    /// `--limit-modules`: only those modules, what they require, and the named roots can be found.
    fn limit(&mut self, flags: &ModuleFlags) {
        let mut closure = Search::new(self.observable);
        closure.resolve(&flags.limit_modules);
        let is_root =
            |name: &str| flags.main_module.iter().chain(&flags.add_modules).any(|root| root == name);
        self.by_name.retain(|name, number| closure.is_resolved[*number] || is_root(name));
        self.failures = closure.failures;
    }

    fn roots(&self, flags: &ModuleFlags) -> Vec<String> {
        let has = |word: &str| flags.add_modules.iter().any(|name| name == word);
        let is_name = |name: &&String| ![ALL_DEFAULT, ALL_SYSTEM, ALL_MODULE_PATH].contains(&name.as_str());
        let mut roots: Vec<_> =
            flags.main_module.iter().chain(flags.add_modules.iter().filter(is_name)).cloned().collect();
        let wants_defaults = flags.main_module.is_none() || has(ALL_DEFAULT);
        let has_java_se = flags.release <= LAST_WITH_JAVA_EE && self.by_name.contains_key("java.se");
        for (_, module) in self.visible() {
            let descriptor = &module.descriptor;
            let is_default = if has_java_se && descriptor.name.starts_with("java.") {
                descriptor.name == "java.se"
            } else {
                descriptor.is_resolved_by_default && descriptor.has_api()
            };
            let is_jdk_root = module.is_in_jdk && (has(ALL_SYSTEM) || wants_defaults && is_default);
            if is_jdk_root
                || module.is_on_module_path && has(ALL_MODULE_PATH)
                || descriptor.name == BASE_MODULE
            {
                roots.push(descriptor.name.clone());
            }
        }
        roots
    }

    fn resolve(&mut self, roots: &[String]) {
        let mut found = Vec::new();
        for name in roots {
            match self.by_name.get(name.as_str()) {
                Some(&number) => found.push(number),
                None => self.miss(name, None),
            }
        }
        self.add_with_dependences(found);
    }

    fn add_with_dependences(&mut self, modules: Vec<usize>) {
        let mut pending = VecDeque::from(modules);
        while let Some(number) = pending.pop_front() {
            if std::mem::replace(&mut self.is_resolved[number], true) {
                continue;
            }
            let descriptor = &self.observable[number].descriptor;
            // One automatic module brings all the others.
            if descriptor.is_automatic && !std::mem::replace(&mut self.has_automatic_modules, true) {
                let automatic =
                    self.visible().into_iter().filter(|(_, module)| module.descriptor.is_automatic);
                pending.extend(automatic.map(|(number, _)| number));
            }
            for dependence in descriptor.requires.iter().filter(|dependence| !dependence.is_static) {
                match self.by_name.get(dependence.module.as_str()) {
                    Some(&other) => pending.push_back(other),
                    // The API of an older release lacks some modules that the JDK's internal ones need.
                    None if self.observable[number].is_in_jdk => {}
                    None => self.miss(&dependence.module, Some(number)),
                }
            }
        }
    }

    fn miss(&mut self, name: &str, user: Option<usize>) {
        let message = match user {
            Some(user) => format!(
                "the module {name} is not found; {} requires it",
                self.observable[user].descriptor.name
            ),
            None => format!("the module {name} is not found"),
        };
        let help = if self.observable.iter().any(|module| module.descriptor.name == name) {
            "--limit-modules leaves it out"
        } else {
            "give its jar with --module-path"
        };
        let user = user.map(|number| ModuleId(number as u32));
        self.failures.push(
            BootFailure::new(JvmError::Find, user, Subject::Module(name.into()), message).with_help(help),
        );
    }

    /// Each service that a resolved module uses brings the modules that provide it.
    fn bind_services(&mut self) {
        let mut providers = HashMap::<&str, Vec<usize>>::new();
        for (number, module) in self.visible().into_iter().filter(|(_, it)| !it.descriptor.is_incubating) {
            for provision in &module.descriptor.provides {
                providers.entry(&provision.service).or_default().push(number);
            }
        }
        loop {
            let resolved =
                self.observable.iter().zip(&self.is_resolved).filter(|(_, is_resolved)| **is_resolved);
            let services = resolved.flat_map(|(module, _)| &module.descriptor.uses);
            let bound: Vec<_> =
                services.filter_map(|service| providers.remove(service.as_str())).flatten().collect();
            if bound.is_empty() {
                return;
            }
            self.add_with_dependences(bound);
        }
    }

    fn check_platforms(&mut self) {
        let resolved = self.visible().into_iter().filter(|(number, _)| self.is_resolved[*number]);
        let mut targeted =
            resolved.filter_map(|(number, it)| Some((number, it, it.descriptor.target_platform.as_ref()?)));
        let Some((_, first, platform)) = targeted.next() else { return };
        if let Some((number, module, other)) = targeted.find(|(.., other)| *other != platform) {
            let name = &module.descriptor.name;
            let message =
                format!("the module {name} is for {other}, and {} is for {platform}", first.descriptor.name);
            let id = Some(ModuleId(number as u32));
            self.failures.push(BootFailure::new(JvmError::Find, id, Subject::Module(name.clone()), message));
        }
    }
}

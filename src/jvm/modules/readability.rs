//! Which resolved module reads which, and the checks of that graph which give a `ResolutionException`.

use hashbrown::{HashMap, HashSet};

use super::resolution::package_failure;
use super::{BootFailure, ModuleGraph, ModuleId, NamedModule};
use crate::classfile::names::{dotted, package_of};
use crate::jvm::JvmError;
use crate::jvm::finding::Subject;

/// From this release on, a module need not see a service if one of its `requires static` is absent.
const FIRST_WITH_OPTIONAL_SERVICES: u16 = 25;

type Ids<'a> = HashMap<&'a str, ModuleId>;

impl ModuleGraph {
    fn ids(&self) -> Ids<'_> {
        self.resolved().map(|(id, module)| (module.name(), id)).collect()
    }

    /// The JDK's own are left out, here and in the checks: it is known to start.
    fn application_modules(&self) -> impl Iterator<Item = (ModuleId, &NamedModule)> {
        self.resolved().filter(|(_, module)| !module.is_in_jdk)
    }

    pub(super) fn add_readability(&mut self) {
        let ids = self.ids();
        let automatic: Vec<_> =
            self.resolved().filter(|(_, it)| it.descriptor.is_automatic).map(|(id, _)| id).collect();
        let explicit = self.application_modules().filter(|(_, module)| !module.descriptor.is_automatic);
        let all: Vec<_> = explicit.map(|(id, _)| (id, self.read_by(id, &ids, &automatic))).collect();
        drop(ids);
        for (id, reads) in all {
            self.module_mut(id).reads = reads;
        }
    }

    /// What an explicit module requires, and what those require transitively. Each automatic module
    /// does so for all the others.
    fn read_by(&self, reader: ModuleId, ids: &Ids, automatic: &[ModuleId]) -> HashSet<ModuleId> {
        let mut pending: Vec<_> = self.required_by(reader, ids).collect();
        let mut reads = HashSet::new();
        while let Some(id) = pending.pop() {
            if !reads.insert(id) {
                continue;
            }
            if self[id].descriptor.is_automatic {
                reads.extend(automatic);
            }
            let transitive =
                self[id].descriptor.requires.iter().filter(|dependence| dependence.is_transitive);
            pending.extend(transitive.filter_map(|dependence| ids.get(dependence.module.as_str())));
        }
        reads.remove(&reader);
        reads
    }

    /// Its dependences that are resolved, the static ones too.
    fn required_by(&self, id: ModuleId, ids: &Ids) -> impl Iterator<Item = ModuleId> {
        self[id]
            .descriptor
            .requires
            .iter()
            .filter_map(|dependence| ids.get(dependence.module.as_str()).copied())
    }

    pub(super) fn find_cycle(&self) -> Option<BootFailure> {
        let ids = self.ids();
        let mut done = HashSet::new();
        for (start, _) in self.application_modules() {
            let mut path = vec![(start, self.required_by(start, &ids))];
            let mut on_path = HashSet::<ModuleId>::from_iter([start]);
            while let Some((last, required)) = path.last_mut() {
                let Some(next) = required.find(|id| !done.contains(id)) else {
                    done.insert(*last);
                    on_path.remove(last);
                    path.pop();
                    continue;
                };
                if !on_path.insert(next) {
                    let cycle = path.iter().map(|(id, _)| *id).skip_while(|&id| id != next).chain([next]);
                    let names: Vec<_> = cycle.map(|id| self[id].name()).collect();
                    let message = format!("these modules require each other: {}", names.join(" -> "));
                    let culprit = Subject::Module(self[next].name().into());
                    return Some(BootFailure::new(JvmError::Resolution, Some(next), culprit, message));
                }
                path.push((next, self.required_by(next, &ids)));
            }
        }
        None
    }

    /// Each module must get a package from one module only, and must see the services that it names.
    pub(super) fn check_suppliers(&self, release: u16) -> Vec<BootFailure> {
        let mut failures = Vec::new();
        let mut clashes = HashSet::new();
        let mut is_automatic_checked = false;
        for (id, module) in self.application_modules() {
            // All automatic modules get the same packages, but for those that are exported by name.
            if module.descriptor.is_automatic && is_automatic_checked && !self.is_named_in_exports(module) {
                continue;
            }
            is_automatic_checked |= module.descriptor.is_automatic;
            let mut suppliers: HashMap<&str, ModuleId> =
                module.descriptor.packages.iter().map(|it| (&it[..], id)).collect();
            for (other, _) in
                self.resolved().filter(|&(other, _)| other != id && self.reads(Some(id), Some(other)))
            {
                for package in self.exported_to(other, module) {
                    let first = *suppliers.entry(package).or_insert(other);
                    if first != other && clashes.insert((first.min(other), first.max(other))) {
                        failures.push(self.clash(id, package, first, other));
                    }
                }
            }
            if !module.descriptor.is_automatic && !self.may_lack_services(module, release) {
                failures.extend(unseen_service(id, module, &suppliers));
            }
        }
        failures
    }

    fn is_named_in_exports(&self, module: &NamedModule) -> bool {
        let mut exports = self.application_modules().flat_map(|(_, other)| &other.descriptor.exports);
        exports.any(|grant| grant.targets.iter().any(|target| target == module.name()))
    }

    fn exported_to<'a>(&'a self, supplier: ModuleId, reader: &NamedModule) -> Vec<&'a str> {
        let descriptor = &self[supplier].descriptor;
        if descriptor.is_automatic {
            return descriptor.packages.iter().map(String::as_str).collect();
        }
        let is_for_reader =
            |targets: &[String]| targets.is_empty() || targets.iter().any(|it| it == reader.name());
        descriptor.exports.iter().filter(|it| is_for_reader(&it.targets)).map(|it| &it.package[..]).collect()
    }

    fn clash(&self, reader: ModuleId, package: &str, first: ModuleId, second: ModuleId) -> BootFailure {
        let [reader_name, first_name, second_name] = [reader, first, second].map(|id| self[id].name());
        let name = dotted(package);
        let message = if first == reader {
            format!("the module {reader_name} has the package {name}, and gets it from {second_name} too")
        } else {
            format!(
                "the module {reader_name} gets the package {name} from both {first_name} and {second_name}"
            )
        };
        let blamed = if self[second].is_in_jdk { first } else { second };
        package_failure(JvmError::Resolution, blamed, package, message)
            .with_help("a package can be in one module only; on the class path it may be split")
    }

    fn may_lack_services(&self, module: &NamedModule, release: u16) -> bool {
        let of_others = module.reads.iter().flat_map(|&other| &self[other].descriptor.requires);
        let dependences = module.descriptor.requires.iter().chain(of_others.filter(|it| it.is_transitive));
        let is_read = |name: &str| module.reads.iter().any(|&other| self[other].name() == name);
        let mut optional = dependences.filter(|dependence| dependence.is_static);
        release >= FIRST_WITH_OPTIONAL_SERVICES && optional.any(|dependence| !is_read(&dependence.module))
    }
}

fn unseen_service(
    id: ModuleId,
    module: &NamedModule,
    suppliers: &HashMap<&str, ModuleId>,
) -> Option<BootFailure> {
    let used = module.descriptor.uses.iter().map(|service| ("uses", service));
    let provided = module.descriptor.provides.iter().map(|provision| ("provides", &provision.service));
    let (verb, service) =
        used.chain(provided).find(|(_, service)| !suppliers.contains_key(package_of(service)))?;
    let message = format!(
        "the module {} {verb} {}, but reads no module that exports that package to it",
        module.name(),
        dotted(service)
    );
    Some(package_failure(JvmError::Resolution, id, package_of(service), message))
}

//! The changes of a library's modules, as a client on the module path meets them.

use std::collections::{BTreeMap, BTreeSet};

use super::ApiChangeKind::{self, *};
use super::{ApiChange, ApiScope, Reviewer};
use crate::classfile::names::{dotted, package_of};
use crate::jvm::JvmError;
use crate::jvm::modules::{BASE_MODULE, ModuleDescriptor, PackageGrant};
use crate::text::mutf8;

const DESCRIPTOR: &[u8] = b"module-info";

pub(crate) fn exports_to_all(module: &ModuleDescriptor, package: &str) -> bool {
    module.is_automatic
        || module.exports.iter().any(|grant| grant.package == package && grant.targets.is_empty())
}

/// By package, the modules that it is granted to. None means all.
type Grants<'a> = BTreeMap<&'a str, &'a [String]>;

fn grants(directives: &[PackageGrant]) -> Grants<'_> {
    directives.iter().map(|grant| (&*grant.package, &*grant.targets)).collect()
}

/// What `first` grants and `second` does not: each package, with the words for it.
fn only_in<'a>(first: &Grants<'a>, second: &Grants) -> Vec<(&'a str, String)> {
    let mut only = Vec::new();
    for (&package, &targets) in first {
        let name = dotted(package);
        let other_targets = second.get(package).copied();
        if other_targets.is_some_and(<[String]>::is_empty) {
            continue;
        }
        if targets.is_empty() {
            only.push((
                package,
                if other_targets.is_some() { format!("{name} to all modules") } else { name },
            ));
        }
        for target in targets.iter().filter(|target| !other_targets.unwrap_or_default().contains(target)) {
            only.push((package, format!("{} to {target}", dotted(package))));
        }
    }
    only
}

/// A module of the old version, and its successor.
#[derive(Clone, Copy)]
struct ModulePair<'a> {
    old: &'a ModuleDescriptor,
    new: &'a ModuleDescriptor,
}

impl<'a> Reviewer<'a> {
    pub(super) fn modules(&mut self, scope: &ApiScope) {
        let old_library = self.old.library;
        let new_library = self.new.library;
        let is_in_scope = scope.has(DESCRIPTOR);
        let mut successors = BTreeSet::new();
        for (place, old) in old_library.modules.iter().enumerate() {
            let namesake = new_library.modules.iter().find(|new| new.name == old.name);
            let heir = || self.classes_of_old_module(place).find_map(|class| new_library.module_of(class));
            let Some(new) = namesake.or_else(heir) else {
                if is_in_scope && (new_library.has_manifest || !old.is_automatic) {
                    self.note(DESCRIPTOR, NoLongerModule).breaking(JvmError::Find).saying(&old.name);
                }
                continue;
            };
            successors.insert(&new.name);
            let pair = ModulePair { old, new };
            if is_in_scope {
                self.name_and_dependences(pair);
                self.services(pair);
            }
            self.exports(place, pair, scope);
        }
        for new in new_library.modules.iter().filter(|new| is_in_scope && !successors.contains(&new.name)) {
            self.note(DESCRIPTOR, NowModule).saying(&new.name);
        }
    }

    fn classes_of_old_module(&self, place: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        let classes = self.old.library.classes.iter();
        classes.filter(move |(_, class)| class.module == Some(place)).map(|(name, _)| name.as_str())
    }

    /// With several modules, each change says which one it is of.
    fn note_module(&mut self, pair: ModulePair, kind: ApiChangeKind, detail: &str) -> &mut ApiChange {
        let has_several = self.old.library.modules.len() > 1;
        let detail = if has_several { format!("{detail} in {}", pair.old.name) } else { detail.into() };
        self.note(DESCRIPTOR, kind).saying(detail)
    }

    fn name_and_dependences(&mut self, pair: ModulePair) {
        let ModulePair { old, new } = pair;
        if old.name != new.name {
            let detail = format!("{}, but {}", old.name, new.name);
            self.note(DESCRIPTOR, NoLongerModule).breaking(JvmError::Find).saying(detail);
        }
        if old.is_automatic || new.is_automatic {
            return;
        }
        // A client reads such a module without requiring it.
        for was in old.requires.iter().filter(|was| was.is_transitive && was.module != BASE_MODULE) {
            if !new.requires.iter().any(|is| is.module == was.module && is.is_transitive) {
                self.note_module(pair, NoLongerTransitive, &was.module).breaking(JvmError::IllegalAccess);
            }
        }
        for is in new.requires.iter().filter(|is| !is.is_static) {
            if !old.requires.iter().any(|was| was.module == is.module && !was.is_static) {
                self.note_module(pair, NowRequires, &is.module);
            }
        }
    }

    fn services(&mut self, pair: ModulePair) {
        if pair.old.is_automatic || pair.new.is_automatic {
            return;
        }
        let services = |module: &ModuleDescriptor| -> BTreeSet<String> {
            module.provides.iter().map(|provision| dotted(&provision.service)).collect()
        };
        let was = services(pair.old);
        let is = services(pair.new);
        for service in was.difference(&is) {
            self.note_module(pair, NoLongerProvides, service);
        }
        for service in is.difference(&was) {
            self.note_module(pair, NowProvides, service);
        }
    }

    fn exports(&mut self, place: usize, pair: ModulePair, scope: &ApiScope) {
        let ModulePair { old, new } = pair;
        if new.is_automatic {
            return;
        }
        let mut old_exports = grants(&old.exports);
        if old.is_automatic {
            let is_public =
                |name: &&str| self.old.find(&mutf8::encode(name)).is_some_and(|it| self.old.is_public(&it));
            let packages = self.classes_of_old_module(place).filter(is_public).map(package_of);
            old_exports = packages.map(|package| (package, &[][..])).collect();
        }
        let new_exports = grants(&new.exports);
        let mut differences = vec![
            (NoLongerExports, only_in(&old_exports, &new_exports)),
            (NowExports, only_in(&new_exports, &old_exports)),
        ];
        if !new.is_open {
            differences.push((NoLongerOpens, only_in(&grants(&old.opens), &grants(&new.opens))));
        }
        if !old.is_open {
            differences.push((NowOpens, only_in(&grants(&new.opens), &grants(&old.opens))));
        }
        for (kind, packages) in differences {
            for (package, words) in packages {
                let package_info = mutf8::encode(&format!("{package}/package-info"));
                if scope.has(&package_info) && !self.old.is_marked(&package_info) {
                    let error = (kind == NoLongerExports).then_some(JvmError::IllegalAccess);
                    self.note_module(pair, kind, &words).breaking(error);
                }
            }
        }
        if old.is_open != new.is_open && scope.has(DESCRIPTOR) {
            self.note_module(pair, if new.is_open { NowOpens } else { NoLongerOpens }, "every package");
        }
    }
}

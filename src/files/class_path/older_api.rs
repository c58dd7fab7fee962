//! The API of an older release, from the JDK's `lib/ct.sym`.
//!
//! That archive has a class file without code for each class of the API, with the extension `.sig`.
//! A path starts with one digit in base 36 for each release that has this very class. From JDK 12 on
//! the module follows, as in `879/java.base/java/util/EventObject.sig`. JDK 11 has it only for
//! descriptors, as in `9-modules/java.base/module-info.sig`.

use std::sync::Arc;

use hashbrown::HashSet;

use super::ClassEntry;
use super::index::{ClassIndex, Listed};
use super::jdk::Jdk;
use super::layers::{LayerRole, Layers};
use crate::classfile::ClassFile;
use crate::classfile::flags::ACC_PUBLIC;
use crate::classfile::names::package_of;
use crate::files::archive::Archive;
use crate::files::input::Root;
use crate::jvm::modules::ModuleDescriptor;

pub(super) struct OlderApi {
    pub index: ClassIndex,
    /// None before release 9.
    descriptors: Vec<ModuleDescriptor>,
    packages: HashSet<String>,
}

impl OlderApi {
    /// `None` if the JDK has no `ct.sym`, or that lacks the release.
    pub(crate) fn of(jdk: &Jdk, release: u16) -> Option<OlderApi> {
        let digit = char::from_digit(release.into(), 36)?.to_ascii_uppercase();
        let root = Arc::new(Root::Archive(Archive::open(&jdk.symbols()?).ok()?));
        let mut listed = Vec::new();
        for input in root.inputs() {
            if let Some(name) = input.inner_path().and_then(|path| class_name(path, digit)).map(String::from)
            {
                listed.push(Listed::stored(&name, input, 0));
            }
        }
        let index = ClassIndex::of_listed(Layers::plain([root.clone()], LayerRole::Jdk), listed);
        index.copies("java/lang/Object").next()?;
        let descriptors = index.descriptors().collect();
        let packages = index.listed.iter().map(|class| package_of(class.name())).collect::<HashSet<_>>();
        let packages = packages.into_iter().map(String::from).collect();
        Some(OlderApi { index, descriptors, packages })
    }

    /// Whether a class of the JDK would be in this API, had the release had it. Any other, such as
    /// `sun.misc.Unsafe` for release 8, is taken to have been there.
    pub(crate) fn would_have(&self, class: &ClassEntry, jdk: &Jdk) -> bool {
        let package = class.package();
        let is_listed_module =
            |module: &&ModuleDescriptor| module.name.starts_with("java.") || !self.descriptors.is_empty();
        let mut exports =
            jdk.descriptors().iter().filter(is_listed_module).flat_map(|module| &module.exports);
        let is_api_package = self.packages.contains(package)
            || exports.any(|grant| grant.package == package && grant.targets.is_empty());
        let is_public =
            |bytes: Vec<u8>| ClassFile::read(&bytes).is_ok_and(|it| it.access_flags & ACC_PUBLIC != 0);
        is_api_package && class.read().is_ok_and(is_public)
    }

    /// The modules of the release. What they keep to themselves is not recorded, and so is the JDK's.
    pub(crate) fn modules(&self, jdk: &Jdk) -> Vec<ModuleDescriptor> {
        let in_jdk = |name: &str| jdk.descriptors().iter().find(|module| module.name == name);
        let is_in_api = |name: &str| self.descriptors.iter().any(|module| module.name == name);
        let exported: HashSet<_> =
            self.descriptors.iter().flat_map(ModuleDescriptor::named_packages).collect();
        let mut modules = Vec::new();
        for older in &self.descriptors {
            let mut module = older.clone();
            module.packages = older.exports.iter().map(|grant| grant.package.clone()).collect();
            if let Some(today) = in_jdk(&older.name) {
                module
                    .packages
                    .extend(today.packages.iter().filter(|it| !exported.contains(it.as_str())).cloned());
                module
                    .exports
                    .extend(today.exports.iter().filter(|grant| !grant.targets.is_empty()).cloned());
                module.is_resolved_by_default = today.is_resolved_by_default;
                module.is_incubating = today.is_incubating;
            }
            module.is_incubating |= module.name.starts_with("jdk.incubator.");
            module.is_resolved_by_default &= !module.is_incubating;
            modules.push(module);
        }
        let internal =
            jdk.descriptors().iter().filter(|module| !module.has_api() && !is_in_api(&module.name));
        modules.extend(internal.cloned());
        modules
    }
}

/// The name of the class at a path, if that is for the release of this digit.
fn class_name(path: &str, digit: char) -> Option<&str> {
    let (releases, rest) = path.strip_suffix(".sig")?.split_once('/')?;
    releases.contains(digit).then_some(())?;
    match rest.split_once('/') {
        // No package has a dot in its first folder, and each of the JDK's modules has one.
        Some((module, name)) if module.contains('.') => Some(name),
        _ => Some(rest),
    }
}

//! What a module declares (JVMS 4.7.25 to 4.7.27). Packages and classes have slashes.

use std::collections::BTreeSet;

use super::BASE_MODULE;
use crate::classfile::attribute::{
    self, ModuleHashes, ModuleMainClass, ModulePackages, ModuleResolution, ModuleTarget,
};
use crate::classfile::flags::{ACC_OPEN, ACC_STATIC_PHASE, ACC_TRANSITIVE};
use crate::classfile::names::package_of;
use crate::classfile::{ClassFile, Tag};
use crate::text::mutf8;

/// The flags of `ModuleResolution`.
const DO_NOT_RESOLVE_BY_DEFAULT: u16 = 1;
const WARN_INCUBATING: u16 = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct ModuleDescriptor {
    pub name: String,
    /// Whether it is a jar without a descriptor, which exports and opens all and reads every module.
    pub is_automatic: bool,
    pub is_open: bool,
    pub requires: Vec<Dependence>,
    pub exports: Vec<PackageGrant>,
    pub opens: Vec<PackageGrant>,
    pub uses: Vec<String>,
    pub provides: Vec<Provision>,
    /// Those of `ModulePackages`. Without that attribute, the module's files tell them.
    pub packages: BTreeSet<String>,
    pub lists_packages: bool,
    pub main_class: Option<String>,
    pub target_platform: Option<String>,
    pub hash_algorithm: String,
    /// The modules that it was built with, each with its hash.
    pub hashes: Vec<(String, Vec<u8>)>,
    pub is_resolved_by_default: bool,
    pub is_incubating: bool,
}

/// A `requires` directive.
#[derive(Clone, Debug)]
pub(crate) struct Dependence {
    pub module: String,
    pub is_static: bool,
    pub is_transitive: bool,
}

/// An `exports` or `opens` directive.
#[derive(Clone, Debug)]
pub(crate) struct PackageGrant {
    pub package: String,
    /// No targets mean every module.
    pub targets: Vec<String>,
}

/// A `provides` directive.
#[derive(Clone, Debug)]
pub(crate) struct Provision {
    pub service: String,
    pub providers: Vec<String>,
}

impl ModuleDescriptor {
    /// `None` if the file is no `module-info`, or has a constant of a wrong kind. It checks no more than that.
    pub(crate) fn read(module_info: &[u8]) -> Option<ModuleDescriptor> {
        let class = ClassFile::read(module_info).ok()?;
        let pool = &class.pool;
        let attributes = &class.attributes;
        let module = attributes.get::<attribute::Module>(pool)?;
        let module_name = |index| Some(unescaped(&mutf8::decode(pool.named(Tag::Module, index)?)?));
        let package_name = |index| mutf8::decode(pool.named(Tag::Package, index)?);
        let class_name = |index| mutf8::decode(pool.class_name(index)?);

        let mut descriptor = ModuleDescriptor {
            name: module_name(module.module_name_index)?,
            is_open: module.module_flags & ACC_OPEN != 0,
            uses: module.uses.map(class_name).collect::<Option<_>>()?,
            ..ModuleDescriptor::default()
        };
        for row in module.requires {
            descriptor.requires.push(Dependence {
                module: module_name(row.requires_index)?,
                is_static: row.requires_flags & ACC_STATIC_PHASE != 0,
                is_transitive: row.requires_flags & ACC_TRANSITIVE != 0,
            });
        }
        for row in module.exports {
            let targets = row.exports_to.map(module_name).collect::<Option<_>>()?;
            descriptor.exports.push(PackageGrant { package: package_name(row.exports_index)?, targets });
        }
        for row in module.opens {
            let targets = row.opens_to.map(module_name).collect::<Option<_>>()?;
            descriptor.opens.push(PackageGrant { package: package_name(row.opens_index)?, targets });
        }
        for row in module.provides {
            let providers = row.provides_with.map(class_name).collect::<Option<_>>()?;
            descriptor.provides.push(Provision { service: class_name(row.provides_index)?, providers });
        }
        if let Some(listed) = attributes.get::<ModulePackages>(pool) {
            descriptor.packages = listed.packages.map(package_name).collect::<Option<_>>()?;
            descriptor.lists_packages = true;
        }
        if let Some(main) = attributes.get::<ModuleMainClass>(pool) {
            descriptor.main_class = Some(class_name(main.main_class_index)?);
        }
        if let Some(target) = attributes.get::<ModuleTarget>(pool) {
            descriptor.target_platform = pool.utf8(target.target_platform_index).and_then(mutf8::decode);
        }
        if let Some(recorded) = attributes.get::<ModuleHashes>(pool) {
            descriptor.hash_algorithm = mutf8::decode(pool.utf8(recorded.algorithm_index)?)?;
            for row in recorded.hashes {
                descriptor.hashes.push((module_name(row.module_name_index)?, row.hash.to_vec()));
            }
        }
        let resolution = attributes.get::<ModuleResolution>(pool).map_or(0, |it| it.resolution_flags);
        descriptor.is_resolved_by_default = resolution & DO_NOT_RESOLVE_BY_DEFAULT == 0;
        descriptor.is_incubating = resolution & WARN_INCUBATING != 0;
        Some(descriptor)
    }

    /// That of a jar which has none. Its packages and services are still to be filled in.
    pub(crate) fn automatic(name: String) -> ModuleDescriptor {
        let base = Dependence { module: BASE_MODULE.into(), is_static: false, is_transitive: false };
        ModuleDescriptor {
            name,
            is_automatic: true,
            requires: vec![base],
            is_resolved_by_default: true,
            ..ModuleDescriptor::default()
        }
    }

    /// The packages that its directives and its main class need it to have.
    pub(crate) fn named_packages(&self) -> impl Iterator<Item = &str> {
        let granted = self.exports.iter().chain(&self.opens).map(|grant| grant.package.as_str());
        let providers = self.provides.iter().flat_map(|provision| &provision.providers);
        granted.chain(providers.chain(&self.main_class).map(|class| package_of(class)))
    }

    /// Whether it exports some package to every module.
    pub(crate) fn has_api(&self) -> bool {
        self.exports.iter().any(|grant| grant.targets.is_empty())
    }
}

/// In a module's name, a backslash stands before `\`, `:` and `@` (JVMS 4.2.3).
fn unescaped(name: &str) -> String {
    let mut characters = name.chars();
    std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next(),
        other => Some(other),
    })
    .collect()
}

//! What the command line of `java` says about modules.

use super::descriptor::PackageGrant;
use super::{ALL_UNNAMED, Audience, ModuleGraph, ModuleId, NamedModule};
use crate::classfile::names::internal_form;

#[derive(Clone, Debug, Default)]
pub(crate) struct ModuleFlags {
    /// The release of the JVM.
    pub release: u16,
    /// The module of `--module`.
    pub main_module: Option<String>,
    pub add_modules: Vec<String>,
    pub limit_modules: Vec<String>,
    pub add_reads: Vec<ReadsFlag>,
    pub add_exports: Vec<PackageFlag>,
    pub add_opens: Vec<PackageFlag>,
    /// The JDK's packages that are open to the class path with no flag, as from release 9 to 15.
    pub open_by_default: Vec<String>,
}

/// The value of `--add-exports` or `--add-opens`.
#[derive(Clone, Debug)]
pub(crate) struct PackageFlag {
    module: String,
    grant: PackageGrant,
}

impl PackageFlag {
    /// Reads `MODULE/PACKAGE=TARGET,…`. Without targets, as in a manifest, it is for the class path.
    pub(crate) fn parse(text: &str) -> Option<PackageFlag> {
        let (source, targets) = text.split_once('=').unwrap_or((text, ALL_UNNAMED));
        let (module, package) = source.split_once('/')?;
        let grant = PackageGrant { package: internal_form(package), targets: names_in(targets)? };
        (!module.is_empty() && !package.is_empty()).then(|| PackageFlag { module: module.into(), grant })
    }
}

/// The value of `--add-reads`.
#[derive(Clone, Debug)]
pub(crate) struct ReadsFlag {
    module: String,
    targets: Vec<String>,
}

impl ReadsFlag {
    /// Reads `MODULE=TARGET,…`.
    pub(crate) fn parse(text: &str) -> Option<ReadsFlag> {
        let (module, targets) = text.split_once('=').filter(|(module, _)| !module.is_empty())?;
        Some(ReadsFlag { module: module.into(), targets: names_in(targets)? })
    }
}

/// `None` if there is none.
fn names_in(list: &str) -> Option<Vec<String>> {
    let names: Vec<_> = list.split(',').filter(|name| !name.is_empty()).map(String::from).collect();
    (!names.is_empty()).then_some(names)
}

impl Audience {
    fn add(&mut self, targets: &[String]) {
        self.is_everyone |= targets.is_empty();
        self.targets.extend_from_slice(targets);
    }
}

impl NamedModule {
    pub(super) fn export(&mut self, grant: &PackageGrant) {
        self.exports.entry_ref(&grant.package).or_default().add(&grant.targets);
    }

    pub(super) fn open(&mut self, grant: &PackageGrant) {
        self.export(grant);
        self.opens.entry_ref(&grant.package).or_default().add(&grant.targets);
    }
}

impl ModuleGraph {
    /// As for `java`, a flag that names no resolved module does nothing.
    pub(super) fn apply(&mut self, flags: &ModuleFlags) {
        for flag in &flags.add_reads {
            let others: Vec<_> = flag.targets.iter().filter_map(|name| self.named(name)).collect();
            if let Some(module) = self.named_mut(&flag.module) {
                module.reads.extend(others);
                module.reads_unnamed |= flag.targets.iter().any(|name| name == ALL_UNNAMED);
            }
        }
        for flag in &flags.add_exports {
            self.named_mut(&flag.module).into_iter().for_each(|module| module.export(&flag.grant));
        }
        for flag in &flags.add_opens {
            self.named_mut(&flag.module).into_iter().for_each(|module| module.open(&flag.grant));
        }
        for package in &flags.open_by_default {
            if let Some(owner) = self.owner(package).filter(|&owner| self[owner].is_in_jdk) {
                let grant = PackageGrant { package: package.clone(), targets: vec![ALL_UNNAMED.into()] };
                self.module_mut(owner).open(&grant);
            }
        }
    }

    fn named_mut(&mut self, name: &str) -> Option<&mut NamedModule> {
        Some(self.module_mut(self.named(name)?))
    }

    pub(super) fn module_mut(&mut self, id: ModuleId) -> &mut NamedModule {
        &mut self.modules[id.0 as usize]
    }
}

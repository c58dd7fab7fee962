//! The modules of a JVM: which are resolved, which reads which, and what each exports (JVMS 5.3.6).

pub(crate) mod codes;
mod descriptor;
mod flags;
pub(crate) mod naming;
mod readability;
mod resolution;

use std::ops::Index;

use hashbrown::{HashMap, HashSet};

pub(crate) use self::descriptor::{ModuleDescriptor, PackageGrant, Provision};
pub(crate) use self::flags::{ModuleFlags, PackageFlag, ReadsFlag};
pub(crate) use self::resolution::{BootFailure, ObservableModule};
use crate::text::mutf8;

/// The module that every other requires.
pub(crate) const BASE_MODULE: &str = "java.base";

/// The modules that the boot loader defines in any of JDK 11, 17, 21 and 25.
const BOOT_MODULES: &str = "java.base java.datatransfer java.desktop java.instrument java.logging java.management \
    java.management.rmi java.naming java.prefs java.rmi java.security.sasl java.xml jdk.incubator.foreign \
    jdk.incubator.vector jdk.internal.vm.ci jdk.jfr jdk.management jdk.management.agent jdk.management.jfr \
    jdk.naming.ldap jdk.naming.rmi jdk.net jdk.nio.mapmode jdk.sctp jdk.unsupported";

/// The target of a flag such as `--add-exports` that stands for the class path.
pub(crate) const ALL_UNNAMED: &str = "ALL-UNNAMED";

/// A module, by its place among those that [`ModuleGraph::resolve`] was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ModuleId(pub u32);

/// Where a method takes an `Option<ModuleId>`, `None` is an unnamed module: the class path's or a war's.
#[derive(Default)]
pub(crate) struct ModuleGraph {
    modules: Vec<NamedModule>,
    /// The resolved module of each package. Among the JDK's packages, also the module that is not resolved.
    owners: HashMap<String, ModuleId>,
    /// Why the JVM does not start. The graph then has what could be resolved.
    pub failures: Vec<BootFailure>,
}

pub(crate) struct NamedModule {
    pub descriptor: ModuleDescriptor,
    pub is_in_jdk: bool,
    pub is_resolved: bool,
    reads: HashSet<ModuleId>,
    reads_unnamed: bool,
    /// To a JVM an open package is an exported one, so these include the next.
    exports: HashMap<String, Audience>,
    opens: HashMap<String, Audience>,
}

/// The modules that may use a package.
#[derive(Clone, Default)]
struct Audience {
    is_everyone: bool,
    /// Names of modules, or [`ALL_UNNAMED`].
    targets: Vec<String>,
}

/// Why a module cannot use a public class of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Denial {
    Unresolved,
    Unread,
    Concealed,
}

impl Index<ModuleId> for ModuleGraph {
    type Output = NamedModule;

    fn index(&self, id: ModuleId) -> &NamedModule {
        &self.modules[id.0 as usize]
    }
}

impl NamedModule {
    pub(crate) fn name(&self) -> &str {
        &self.descriptor.name
    }

    /// OpenJDK gives the rest of its modules to the platform loader or the application's. Another
    /// vendor's may be anywhere.
    pub(crate) fn may_be_in_boot_loader(&self) -> bool {
        let name = self.name();
        let is_openjdks = name.starts_with("java.") || name.starts_with("jdk.");
        !is_openjdks || BOOT_MODULES.split_whitespace().any(|boot| boot == name)
    }

    fn is_wholly_open(&self) -> bool {
        self.descriptor.is_open || self.descriptor.is_automatic
    }
}

impl ModuleGraph {
    /// Also those that are not resolved.
    pub(crate) fn observable(&self) -> &[NamedModule] {
        &self.modules
    }

    /// The resolved modules.
    pub(crate) fn resolved(&self) -> impl Iterator<Item = (ModuleId, &NamedModule)> {
        (0..).map(ModuleId).zip(&self.modules).filter(|(_, module)| module.is_resolved)
    }

    /// The resolved module of this name.
    pub(crate) fn named(&self, name: &str) -> Option<ModuleId> {
        self.resolved().find(|(_, module)| module.name() == name).map(|(id, _)| id)
    }

    /// The resolved module that has a package. No other place can add a class to it.
    pub(crate) fn owner(&self, package: &str) -> Option<ModuleId> {
        self.module_for_new_class(package).filter(|&module| self[module].is_resolved)
    }

    /// The module that a class is taken to be in if it is given by itself. That may be one of the
    /// JDK's which is not resolved, so that those can be worked on too.
    pub(crate) fn module_for_new_class(&self, package: &str) -> Option<ModuleId> {
        self.owners.get(package).copied()
    }

    /// As flags such as `--add-exports` name it.
    pub(crate) fn name_of(&self, module: Option<ModuleId>) -> &str {
        module.map_or(ALL_UNNAMED, |module| self[module].name())
    }

    /// Whether any code on the class path, and any module that reads `module`, can use this package of it.
    pub(crate) fn exports_to_all(&self, module: ModuleId, package: &str) -> bool {
        let module = &self[module];
        let audience = module.exports.get(package);
        module.is_resolved && (module.is_wholly_open() || audience.is_some_and(|it| it.is_everyone))
    }

    /// Whether code in `user` can use the public classes of a package in `owner` (JVMS 5.4.4).
    pub(crate) fn check_access(
        &self,
        user: Option<ModuleId>,
        owner: Option<ModuleId>,
        package: &[u8],
    ) -> Result<(), Denial> {
        if user == owner {
            return Ok(());
        }
        let is_jdk_code = user.is_some_and(|user| self[user].is_in_jdk);
        if owner.is_some_and(|owner| !self[owner].is_resolved) && !is_jdk_code {
            return Err(Denial::Unresolved);
        }
        if !self.reads(user, owner) {
            return Err(Denial::Unread);
        }
        match owner {
            Some(owner) if !self.grants(owner, &self[owner].exports, package, user) => Err(Denial::Concealed),
            _ => Ok(()),
        }
    }

    /// Whether `setAccessible` works in `user` on any member of a package in `owner`.
    pub(crate) fn is_open(&self, user: Option<ModuleId>, owner: Option<ModuleId>, package: &[u8]) -> bool {
        owner.is_none_or(|owner| user == Some(owner) || self.grants(owner, &self[owner].opens, package, user))
    }

    /// The JDK's modules add to what they read while they run, so they are taken to read all.
    pub(crate) fn reads(&self, user: Option<ModuleId>, other: Option<ModuleId>) -> bool {
        let Some(module) = user.map(|user| &self[user]) else { return true };
        let is_listed = other.map_or(module.reads_unnamed, |other| module.reads.contains(&other));
        user == other || module.is_in_jdk || module.descriptor.is_automatic || is_listed
    }

    fn grants(
        &self,
        owner: ModuleId,
        granted: &HashMap<String, Audience>,
        package: &[u8],
        user: Option<ModuleId>,
    ) -> bool {
        let audience = mutf8::decode(package).and_then(|package| granted.get(&package));
        let has_user =
            |audience: &Audience| audience.targets.iter().any(|target| target == self.name_of(user));
        self[owner].is_wholly_open()
            || audience.is_some_and(|audience| audience.is_everyone || has_user(audience))
    }
}

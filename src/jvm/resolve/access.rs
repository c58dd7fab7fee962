//! Access control (JVMS 5.4.4).

use super::{Resolution, Resolver, Unresolved, spelling};
use crate::classfile::MemberRef;
use crate::classfile::flags::{ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::names::package;
use crate::jvm::finding::{Cause, Subject};
use crate::jvm::modules::Denial;
use crate::jvm::world::{Class, Home, Resolved};
use crate::jvm::{Jvm, JvmError};

/// The section of the errors that come from what modules leave out or keep closed.
const MODULES: &str = "5.3.6";

impl Jvm {
    /// Before 9, classes older than version 49 may use anything of each other within one jar.
    fn relaxes_access(self, from: &Class, to: &Class) -> bool {
        let is_old = |class: &Class| class.header.version.major < 49;
        let is_other_jar = from.home.code_source.zip(to.home.code_source).is_some_and(|(a, b)| a != b);
        let is_beside = from.home.loader == to.home.loader && !is_other_jar;
        self.release() < 9 && is_old(from) && is_old(to) && is_beside && !to.is_trusted()
    }

    /// Before 15, a class that its nest host does not list is an error, and not a nest of its own.
    fn throws_for_bad_nest_host(self) -> bool {
        self.release() < 15
    }
}

/// Why the modules keep a class from its user.
pub(crate) struct ClosedModule {
    pub denial: Denial,
    /// The module, or the package in it.
    pub subject: Subject,
    /// The flag of `java` that would mend it.
    pub flag: String,
}

impl Resolver<'_> {
    /// Whether the modules let code at `user` use a public class.
    pub(crate) fn check_modules(&self, user: Home, class: &Class) -> Result<(), Box<ClosedModule>> {
        if class.is_exported && user.module.is_none() || !self.jvm().has_modules() {
            return Ok(());
        }
        let modules = self.world().modules();
        let package = class.header.package();
        let Err(denial) = modules.check_access(user.module, class.home.module, package) else {
            return Ok(());
        };
        let user = modules.name_of(user.module);
        let owner = modules.name_of(class.home.module);
        let (subject, flag) = match denial {
            Denial::Unresolved => (Subject::Module(owner.into()), format!("--add-modules {owner}")),
            Denial::Unread => (Subject::Module(owner.into()), format!("--add-reads {user}={owner}")),
            Denial::Concealed => {
                let subject = Subject::Package { module: Some(owner.into()), name: package.into() };
                let flag = format!("--add-exports {subject}={user}");
                (subject, flag)
            }
        };
        Err(Box::new(ClosedModule { denial, subject, flag }))
    }

    pub(super) fn check_class_access(&self, from: &Class, class: &Class) -> Resolution<()> {
        if class.header.flags & ACC_PUBLIC == 0
            && !class.home.has_package_of(from.home)
            && !self.jvm().relaxes_access(from, class)
        {
            let problem = format!("is not public, and {}", elsewhere(from.home, class.home));
            return Err(Unresolved::of_class(JvmError::IllegalAccess, "5.4.4", class.name(), &problem));
        }
        let Err(closed) = self.check_modules(from.home, class) else { return Ok(()) };
        let ClosedModule { denial, subject, flag } = *closed;
        let (error, message) = match denial {
            Denial::Unresolved => {
                (JvmError::NoClassDefFound, format!("the module {subject} is there only with {flag}"))
            }
            Denial::Unread if class.home.module.is_none() => {
                (JvmError::IllegalAccess, format!("a module reads the class path only with {flag}"))
            }
            Denial::Unread => (
                JvmError::IllegalAccess,
                format!("the module {subject} is read only with `requires`, or with {flag}"),
            ),
            Denial::Concealed => {
                (JvmError::IllegalAccess, format!("the package is exported only with {flag}"))
            }
        };
        Err(Unresolved::fails(error, MODULES, subject, message).caused_by(Cause::ClosedModule))
    }

    /// `named` is the class that the reference names, and `found` the declaration.
    pub(super) fn check_member_access(
        &self,
        from: &Class,
        named: &Class,
        found: &Resolved,
        member: MemberRef,
    ) -> Resolution<()> {
        let owner = &found.class;
        let is_array_clone = member.class.starts_with(b"[") && member.name == b"clone";
        if found.flags & ACC_PUBLIC != 0
            || owner.id == from.id
            || is_array_clone
            || self.jvm().relaxes_access(from, owner)
        {
            return Ok(());
        }
        let declared = MemberRef { class: owner.name(), ..member };
        let denied =
            |problem: &str| Unresolved::of_member(JvmError::IllegalAccess, "5.4.4", declared, problem);
        if found.flags & ACC_PRIVATE != 0 {
            return self.check_nestmates(from, owner, || denied("is private"));
        }
        if owner.home.has_package_of(from.home) {
            return Ok(());
        }
        if found.flags & ACC_PROTECTED == 0 {
            let has_same_name = owner.home.package == from.home.package;
            let reason = if has_same_name { format!(", and {OTHER_LOADER}") } else { String::new() };
            return Err(denied(&format!("is package-private{reason}")));
        }
        let is_related =
            found.flags & ACC_STATIC != 0 || from.is_subclass_of(named) || named.is_subclass_of(from);
        match &from.gap {
            _ if !from.header.is_interface() && from.is_subclass_of(owner) && is_related => Ok(()),
            Some(gap) => Err(gap.into()),
            None => Err(denied("is protected")),
        }
    }

    fn check_nestmates(&self, a: &Class, b: &Class, denied: impl Fn() -> Unresolved) -> Resolution<()> {
        fn claimed_host(class: &Class) -> &[u8] {
            class.header.nest_host().unwrap_or(class.name())
        }
        let host = claimed_host(a);
        if host != claimed_host(b) || !a.home.has_package_of(b.home) || package(host) != a.header.package() {
            return Err(denied());
        }
        let lists = |host: &Class, class: &Class| {
            let is_listed = class.header.nest_host().is_none() || host.header.has_nest_member(class.name());
            is_listed && host.home.has_package_of(class.home)
        };
        let failure = match self.load_through(a.home.loader, host) {
            Ok(found) if lists(&found, a) && lists(&found, b) => return Ok(()),
            Ok(_) => {
                let problem = "does not list a class that claims it for its nest host";
                Unresolved::of_class(JvmError::IncompatibleClassChange, "5.4.4", host, problem)
            }
            Err(failure) => failure,
        };
        if self.jvm().throws_for_bad_nest_host() {
            return Err(failure);
        }
        let mut denial = denied();
        if let Unresolved::Fails { message, unless, .. } = &mut denial {
            *message += &format!(", and the nest host {} does not confirm both classes", spelling(host));
            *unless = matches!(failure, Unresolved::Missing { .. }).then(|| host.into());
        }
        Err(denial)
    }
}

const OTHER_LOADER: &str = "another class loader defines its class, so that the packages only share a name";

/// Why two classes are not in one run-time package. It continues "is not public, and".
pub(crate) fn elsewhere(a: Home, b: Home) -> &'static str {
    if a.package == b.package { OTHER_LOADER } else { "is in another package" }
}

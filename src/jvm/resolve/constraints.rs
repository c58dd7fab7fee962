//! Loading constraints (JVMS 5.3.4): two loaders must agree on the classes in a descriptor that both use.
//!
//! A JVM throws once both loaders have loaded such a class. Each is taken to do so if it can.

use std::sync::Arc;

use super::{Resolution, Resolver, Unresolved, select, spelling};
use crate::classfile::MemberRef;
use crate::classfile::descriptor::classes_in;
use crate::jvm::JvmError;
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::modules::codes;
use crate::jvm::world::{Class, Declared, Delegation, LoaderId, Resolved};

const SECTION: &str = "5.3.4";

impl Resolver<'_> {
    /// For a reference in `from` to a member that `owner` declares.
    pub(super) fn check_constraints(&self, from: &Class, owner: &Class, member: MemberRef) -> Resolution<()> {
        let Some(class) = self.disputed_class(from, owner, member.descriptor) else { return Ok(()) };
        let declared = Subject::member(MemberRef { class: owner.name(), ..member });
        let message = format!("{}, and {declared} has it in its type", self.dispute(class, from, owner));
        let unresolved = Unresolved::fails(JvmError::Linkage, SECTION, Subject::class(class), message);
        Err(unresolved.caused_by(Cause::LoaderConstraint))
    }

    /// What linking a class meets, if one of its methods overrides or implements that of another loader.
    pub(crate) fn check_overriding_constraints(&self, class: &Arc<Class>) -> Option<Fault> {
        // Loaders that ask their parents first always agree.
        if self.world().loader(class.home.loader).delegation == Delegation::ParentFirst
            || class.header.is_interface()
        {
            return None;
        }
        for method in class.header.members().filter(Declared::is_virtual) {
            let above = class.superclass().and_then(|it| it.class_declaring(method.key()));
            let overridden = above.filter(|above| {
                let selected = select(class, above, method.key());
                let is_virtual = Declared { flags: above.flags, ..method }.is_virtual();
                is_virtual && selected.map_or(true, |selected| selected.class.id == class.id)
            });
            if let Some(fault) = overridden.and_then(|above| self.check_pair(class, &above.class, method)) {
                return Some(fault);
            }
        }
        for interface in class.supertypes().filter(|it| it.header.is_interface()) {
            for method in interface.header.members().filter(Declared::is_virtual) {
                let declared = Resolved { class: interface.clone(), flags: method.flags };
                let selected = select(class, &declared, method.key()).ok();
                if let Some(fault) = selected.and_then(|it| self.check_pair(&it.class, interface, method)) {
                    return Some(fault);
                }
            }
        }
        None
    }

    fn check_pair(&self, overrider: &Class, overridden: &Class, method: Declared) -> Option<Fault> {
        let class = self.disputed_class(overrider, overridden, method.descriptor)?;
        let message = format!(
            "{}, and {}.{}:{} overrides a method of {} that has it in its type",
            self.dispute(class, overrider, overridden),
            spelling(overrider.name()),
            spelling(method.name),
            spelling(method.descriptor),
            spelling(overridden.name()),
        );
        let fault = Fault::new(codes::LOADER_CONSTRAINT, message).breaking(SECTION, JvmError::Linkage);
        Some(fault.caused_by(Cause::LoaderConstraint).with_target(Subject::class(class)))
    }

    /// The first name in a descriptor that means one class to the loader of `a`, and another to that of `b`.
    #[inline]
    fn disputed_class<'d>(&self, a: &Class, b: &Class, descriptor: &'d [u8]) -> Option<&'d [u8]> {
        let a = a.home.loader;
        let b = b.home.loader;
        // Every loader asks the JDK's first.
        if a == b || a == LoaderId::BOOT || b == LoaderId::BOOT {
            return None;
        }
        let world = self.world();
        classes_in(descriptor)
            .find(|name| world.id_of(a, name).zip(world.id_of(b, name)).is_some_and(|(a, b)| a != b))
    }

    fn dispute(&self, class: &[u8], a: &Class, b: &Class) -> String {
        let [a, b] = [a, b].map(|it| &self.world().loader(it.home.loader).name);
        format!("loader constraint violation: {a} and {b} each have a class {} of their own", spelling(class))
    }
}

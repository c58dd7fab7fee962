//! The changes of the fields and methods that a class declares, or shows as its own.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::ApiChangeKind::{self, *};
use super::new_methods::NewMethod;
use super::version::{NotFound, Surface};
use super::{Reviewer, has};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_ANNOTATION, ACC_BRIDGE, ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC,
};
use crate::classfile::{NameAndDescriptor, OBJECT};
use crate::jvm::JvmError;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, Resolved};

/// A member of the two versions of a class.
#[derive(Clone, Copy)]
struct MemberPair<'a> {
    old: &'a Arc<Class>,
    new: &'a Arc<Class>,
    key: &'a NameAndDescriptor,
}

impl Reviewer<'_> {
    pub(super) fn members(&mut self, old: &Arc<Class>, new: &Arc<Class>) {
        let mut keys = BTreeSet::new();
        add_shown_members(&self.old, old, &mut keys);
        add_shown_members(&self.new, new, &mut keys);
        let brought = methods_of_new_supertypes(old, new);
        for key in keys.union(&brought) {
            let first = self.changes.len();
            let new_abstract_methods = self.new_methods.abstract_count();
            self.member(MemberPair { old, new, key });
            // What a new supertype brings is no change of its own, unless it can break a subclass.
            let may_break = self.new_methods.abstract_count() > new_abstract_methods
                || self.changes[first..].iter().any(|change| change.breaks.is_some());
            if !keys.contains(key) && !may_break {
                self.changes.truncate(first);
            }
        }
    }

    /// Whether outside code can use a member that it reaches through the old version of `class`.
    pub(super) fn is_usable(
        &self,
        surface: &Surface,
        class: &Class,
        key: &NameAndDescriptor,
        flags: u16,
    ) -> bool {
        let is_accessible = if key.is_constructor() {
            let is_created = has(flags, ACC_PUBLIC) && !has(class.header.flags, ACC_ABSTRACT);
            is_created || (has(flags, ACC_PUBLIC | ACC_PROTECTED) && self.old.is_extensible(class))
        } else {
            has(flags, ACC_PUBLIC) || (has(flags, ACC_PROTECTED) && self.open.contains(class.name()))
        };
        is_accessible && !surface.is_helper(key, flags)
    }

    fn member(&mut self, member: MemberPair) {
        let MemberPair { old, new, key } = member;
        let before = self.old.look_up(old, key).ok();
        let after = self.new.look_up(new, key);
        let usable_before = before.as_ref().filter(|was| self.is_usable(&self.old, old, key, was.flags));
        let Some(was) = usable_before else {
            if let Ok(is) = after {
                self.newly_shown_member(member, before.as_ref(), &is);
            }
            return;
        };
        if is_marked(&self.old, was, key) {
            return;
        }
        let first = self.changes.len();
        match after {
            Ok(is) => self.kept_member(member, was, &is),
            Err(not_found) => self.removed_member(member, not_found),
        }
        // Compiled code never refers to a constant.
        if !key.is_method()
            && self.changes.len() > first
            && self.old.facts(was.class.name()).constants.contains(key)
        {
            for change in &mut self.changes[first..] {
                change.breaking(None).saying("though compiled users keep its value");
            }
        }
    }

    fn removed_member(&mut self, MemberPair { old, key, .. }: MemberPair, not_found: NotFound) {
        let error = if key.is_method() { JvmError::NoSuchMethod } else { JvmError::NoSuchField };
        let change = self.note_member(old.name(), key, Removed).breaking(error);
        if let NotFound::Unless(class) = not_found {
            change.saying(format!("unless it is in {}, which is not at hand", spelling(&class)));
        }
    }

    fn kept_member(&mut self, member: MemberPair, was: &Resolved, is: &Resolved) {
        let MemberPair { old, new, key } = member;
        let class = old.name();
        // An interface may declare the methods of Object again, which every implementer has.
        if old.header.is_interface() && (was.class.name() == OBJECT || is.class.name() == OBJECT) {
            return;
        }
        let gained = is.flags & !was.flags;
        let lost = was.flags & !is.flags;
        if let Some(kind) = lesser_access(was.flags, is.flags) {
            // Only a subclass can call the constructor of an abstract class.
            let is_harmless =
                kind == NowProtected && key.is_constructor() && has(old.header.flags, ACC_ABSTRACT);
            self.note_member(class, key, kind).breaking((!is_harmless).then_some(JvmError::IllegalAccess));
        }
        if has(gained | lost, ACC_STATIC) {
            let kind = if has(gained, ACC_STATIC) { NowStatic } else { NoLongerStatic };
            self.note_member(class, key, kind).breaking(JvmError::IncompatibleClassChange);
        }
        if has(gained, ACC_FINAL) {
            let can_be_overridden = self.open.contains(class) && !has(was.flags, ACC_STATIC);
            let error = if key.is_method() {
                can_be_overridden.then_some(JvmError::IncompatibleClassChange)
            } else {
                Some(JvmError::IllegalAccess)
            };
            self.note_member(class, key, NowFinal).breaking(error);
        }
        if key.is_method() && has(gained, ACC_ABSTRACT) {
            self.new_methods.add_abstract(NewMethod::called(self.changes.len(), new, key));
            self.note_member(class, key, NowAbstract);
        }
        if has(gained, ACC_PUBLIC) {
            self.note_member(class, key, NowPublic);
        }
        if has(lost, ACC_FINAL) {
            self.note_member(class, key, NoLongerFinal);
        }
        if key.is_method() && has(lost, ACC_ABSTRACT) {
            self.note_member(class, key, NoLongerAbstract);
        }
        let has_moved_up = was.class.name() == class && is.class.name() != class;
        if has_moved_up && self.new.is_public(&is.class) && !is_bridge(key, was.flags) {
            self.note_member(class, key, NowInherited).saying(format!("from {}", spelling(is.class.name())));
        }
    }

    /// For a member that outside code could not use before. `before` is what the class had all the same.
    fn newly_shown_member(&mut self, member: MemberPair, before: Option<&Resolved>, is: &Resolved) {
        let MemberPair { old, new, key } = member;
        let class = new.name();
        let is_open = self.open.contains(class);
        let is_abstract = key.is_method() && has(is.flags, ACC_ABSTRACT);
        // No subclass in another package can implement a package-private method.
        let is_new_duty = is_open && is_abstract && before.is_none_or(|was| !has(was.flags, ACC_ABSTRACT));
        let is_shown = is_new_duty || self.is_usable(&self.new, old, key, is.flags);
        if !is_shown || is_bridge(key, is.flags) || (!is_new_duty && is_marked(&self.new, is, key)) {
            return;
        }
        // The JVM makes the objects of an annotation, and supplies the default.
        let has_default =
            has(new.header.flags, ACC_ANNOTATION) && self.new.facts(class).defaults.contains(key);
        if !is_abstract || has_default {
            let is_default_method = key.is_method()
                && !has_default
                && !has(is.flags, ACC_STATIC)
                && new.header.is_interface()
                && is.class.name() == class;
            if is_open && is_default_method {
                self.new_methods.add_default(NewMethod::new(self.changes.len(), new, key));
            }
            self.note_member(class, key, Added);
            return;
        }
        if is_new_duty && !is_marked(&self.new, is, key) {
            // Code outside the library may call what a type from outside declares.
            let is_foreign = !self.new.library.classes.contains_key(&spelling(is.class.name()));
            let method = if is_foreign { NewMethod::called } else { NewMethod::new };
            self.new_methods.add_abstract(method(self.changes.len(), new, key));
        }
        self.note_member(class, key, AddedAbstract);
    }
}

fn is_bridge(key: &NameAndDescriptor, flags: u16) -> bool {
    key.is_method() && has(flags, ACC_BRIDGE)
}

fn is_marked(surface: &Surface, member: &Resolved, key: &NameAndDescriptor) -> bool {
    surface.has_markers() && surface.facts(member.class.name()).marked_members.contains(key)
}

/// For a member that was public or protected.
fn lesser_access(was: u16, is: u16) -> Option<ApiChangeKind> {
    if has(is, ACC_PUBLIC) {
        None
    } else if has(is, ACC_PROTECTED) {
        has(was, ACC_PUBLIC).then_some(NowProtected)
    } else if has(is, ACC_PRIVATE) {
        Some(NowPrivate)
    } else {
        Some(NowPackagePrivate)
    }
}

fn add_shown_members(surface: &Surface, class: &Arc<Class>, keys: &mut BTreeSet<NameAndDescriptor>) {
    for owner in surface.with_hidden_supertypes(class) {
        let is_own = owner.name() == class.name();
        let members = owner.header.members().filter(|member| is_own || member.name != b"<init>");
        keys.extend(members.map(|member| NameAndDescriptor::new(member.name, member.descriptor)));
    }
}

/// The old subclasses may lack these.
fn methods_of_new_supertypes(old: &Class, new: &Arc<Class>) -> BTreeSet<NameAndDescriptor> {
    let mut keys = BTreeSet::new();
    let is_new = |supertype: &Arc<Class>| !old.is_subtype(supertype.name());
    for owner in crate::jvm::world::walk(new.direct_supertypes(), is_new) {
        let methods = owner.header.members().filter(|member| member.is_method() && member.name != b"<init>");
        keys.extend(methods.map(|method| NameAndDescriptor::new(method.name, method.descriptor)));
    }
    keys
}

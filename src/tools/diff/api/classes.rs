//! The changes of a class as a whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashSet;

use super::ApiChangeKind::*;
use super::version::{Surface, has_constructor};
use super::{Reviewer, has};
use crate::classfile::OBJECT;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_PUBLIC};
use crate::jvm::JvmError;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, Gap};

impl Reviewer<'_> {
    pub(super) fn class(&mut self, name: &[u8]) {
        let new = self.new.find(name);
        let Some(old) = self.old.find(name).filter(|old| self.old.is_public(old)) else {
            if new.is_some_and(|new| self.new.is_public(&new)) && !self.new.is_marked(name) {
                self.note(name, Added);
            }
            return;
        };
        if self.old.is_marked(name) {
            return;
        }
        let Some(new) = new else {
            self.note(name, Removed).breaking(JvmError::NoClassDefFound);
            return;
        };
        if !has(new.header.flags, ACC_PUBLIC) {
            self.note(name, NoLongerPublic).breaking(JvmError::IllegalAccess);
        } else if old.header.is_interface() != new.header.is_interface() {
            let kind = if new.header.is_interface() { NowInterface } else { NowClass };
            self.note(name, kind).breaking(JvmError::IncompatibleClassChange);
        } else {
            self.flags(&old, &new);
            self.supertypes(&old, &new);
            self.members(&old, &new);
            self.promises(&old, &new);
        }
    }

    fn flags(&mut self, old: &Class, new: &Class) {
        let name = old.name();
        let gained = new.header.flags & !old.header.flags;
        let lost = old.header.flags & !new.header.flags;
        let error_of_subclass = self.old.is_extensible(old).then_some(JvmError::IncompatibleClassChange);
        if has(gained, ACC_FINAL) {
            self.note(name, NowFinal).breaking(error_of_subclass);
        }
        if has(gained, ACC_ABSTRACT) {
            self.note(name, NowAbstract)
                .breaking(has_constructor(old, ACC_PUBLIC).then_some(JvmError::Instantiation));
        }
        if new.header.is_sealed() && !old.header.is_sealed() {
            self.note(name, NowSealed).breaking(error_of_subclass);
        }
        if has(lost, ACC_FINAL) {
            self.note(name, NoLongerFinal);
        }
        if has(lost, ACC_ABSTRACT) {
            self.note(name, NoLongerAbstract);
        }
        if old.header.is_sealed() && !new.header.is_sealed() {
            self.note(name, NoLongerSealed);
        }
    }

    fn supertypes(&mut self, old: &Arc<Class>, new: &Arc<Class>) {
        let name = old.name();
        match &new.gap {
            Some(Gap::Cycle { .. }) if !matches!(old.gap, Some(Gap::Cycle { .. })) => {
                self.note(name, NowCircular).breaking(JvmError::ClassCircularity);
            }
            // One that was not at hand before either is a dependency, and no change.
            Some(Gap::Missing { class, .. }) if self.old.resolver.header(class).is_some() => {
                self.note(name, LostSupertype).breaking(JvmError::NoClassDefFound).saying(spelling(class));
            }
            _ => {}
        }
        // A supertype that is still there answers for its own.
        for supertype in named_supertypes(&self.old, old) {
            if new.is_subtype(supertype) || self.old.is_marked(supertype) {
                continue;
            }
            let mut detail = spelling(supertype);
            if let Some(Gap::Missing { class, .. }) = &new.gap {
                detail += &format!(", unless through {}, which is not at hand", spelling(class));
            }
            self.note(name, NoLongerSubtype).breaking(JvmError::Verify).saying(detail);
        }
        for supertype in named_supertypes(&self.new, new) {
            if !old.is_subtype(supertype) {
                self.note(name, NowSubtype).saying(spelling(supertype));
            }
        }
    }
}

/// The nearest supertypes that outside code can name, whether or not they are at hand.
fn named_supertypes<'c>(surface: &Surface, class: &'c Arc<Class>) -> BTreeSet<&'c [u8]> {
    let group = surface.with_hidden_supertypes(class);
    let hidden: HashSet<_> = group.iter().map(|class| class.name()).collect();
    let names = group.into_iter().flat_map(|class| class.header.supertypes());
    names.filter(|name| !hidden.contains(name) && *name != OBJECT).collect()
}

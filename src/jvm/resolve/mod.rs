//! Resolution, access control and selection (JVMS 5.4.3 to 5.4.6), with HotSpot's errors.
//!
//! This is the only place that says which declaration a reference means.

mod access;
mod constraints;
mod lookup;
mod services;
mod unresolved;

use std::sync::{Arc, OnceLock};

pub(crate) use self::access::elsewhere;
pub(crate) use self::lookup::{Unselected, look_up, select, select_with_markers, signature_polymorphic};
pub(crate) use self::services::{Provider, provider_names};
pub(crate) use self::unresolved::{Resolution, Unresolved};
use super::finding::{Cause, Fault, Subject};
use super::hierarchy::{Hierarchy, WorldState};
pub(crate) use super::world::Resolved;
use super::world::{Class, ClassSet, Header, HeldClass, Home, LoaderId, Trust, World};
use super::{Finding, Jvm, JvmError, load};
use crate::classfile::descriptor::{class_of, element_type};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::names::package_of;
use crate::classfile::{MemberRef, OBJECT, Tag};
use crate::text::mutf8;

/// A name or a string in full. What is not Unicode becomes U+FFFD.
pub(crate) fn spelling(text: &[u8]) -> String {
    match str::from_utf8(text) {
        Ok(plain) => plain.into(),
        Err(_) => {
            let units: Vec<_> = mutf8::units(text).map(|unit| unit.unwrap_or(0xFFFD)).collect();
            String::from_utf16_lossy(&units)
        }
    }
}

/// A member as findings spell it: `a/B.f:()V`.
pub(crate) fn spell(member: MemberRef) -> String {
    Subject::member(member).to_string()
}

/// The class that a Class constant needs: itself, or the element of an array. `None` for an array
/// of a primitive type.
pub(crate) fn element_class(name: &[u8]) -> Option<&[u8]> {
    if name.starts_with(b"[") { class_of(element_type(name)) } else { Some(name) }
}

impl Jvm {
    /// Before 9, `invokestatic` takes either kind of reference for a class and an interface alike.
    fn ignores_tag_of_static_call(self) -> bool {
        self.release() < 9
    }
}

/// Answers for the classes of one job, as one loader sees them. Threads can share one.
///
/// A method that is given the class which makes a reference goes by that class's loader.
pub(crate) struct Resolver<'a> {
    hierarchy: &'a Hierarchy,
    own_files: Vec<&'a [u8]>,
    loader: LoaderId,
    /// The hierarchy's, or an overlay of it with `own_files`. It is made for the first question.
    state: OnceLock<Arc<WorldState>>,
}

impl<'a> Resolver<'a> {
    /// `own` are class files in hand, which come before the hierarchy's. Of two with one name the first counts.
    pub(crate) fn new(own: &[&'a [u8]], hierarchy: &'a Hierarchy) -> Self {
        Resolver { hierarchy, own_files: own.to_vec(), loader: hierarchy.loader(), state: OnceLock::new() }
    }

    fn with_state(&self, state: Arc<WorldState>, loader: LoaderId) -> Self {
        Resolver { hierarchy: self.hierarchy, own_files: Vec::new(), loader, state: state.into() }
    }

    /// The same classes on another JVM than the hierarchy's.
    pub(crate) fn with_jvm(&self, jvm: Jvm) -> Self {
        self.with_state(WorldState::new(self.world().with_jvm(jvm)), self.loader)
    }

    /// The same world, as another loader sees it.
    pub(crate) fn for_loader(&self, loader: LoaderId) -> Self {
        self.with_state(self.state().clone(), loader)
    }

    /// The same world, as the code of `class` sees it.
    pub(crate) fn for_class(&self, class: &Class) -> Self {
        self.for_loader(class.home.loader)
    }

    pub(crate) fn loader(&self) -> LoaderId {
        self.loader
    }

    pub(crate) fn jvm(&self) -> Jvm {
        self.state.get().map_or_else(|| self.hierarchy.jvm(), |state| state.world.jvm(self.loader))
    }

    pub(crate) fn hierarchy(&self) -> &'a Hierarchy {
        self.hierarchy
    }

    pub(crate) fn world(&self) -> &World {
        &self.state().world
    }

    #[inline]
    pub(super) fn state(&self) -> &Arc<WorldState> {
        self.state.get_or_init(|| {
            let base = self.hierarchy.state();
            let own: Vec<_> =
                self.own_files.iter().filter_map(|it| HeldClass::read(it, Trust::Checked)).collect();
            // What is known of the hierarchy's classes holds for their very copies.
            let is_known = |class: &HeldClass| {
                let name = class.header.name();
                base.world.trust_of(self.loader, name) == Some(Trust::Checked)
                    && base
                        .world
                        .header(self.loader, name)
                        .is_some_and(|known| known.is_same_class(&class.header))
            };
            if own.iter().all(is_known) {
                return base;
            }
            let classes = ClassSet::default();
            for class in own {
                classes.add(class);
            }
            WorldState::new(base.world.overlay(self.loader, Arc::new(classes)))
        })
    }

    pub(crate) fn header(&self, name: &[u8]) -> Option<Arc<Header>> {
        self.world().header(self.loader, name)
    }

    /// Where the class of this name is or, if there is none, where it would be.
    pub(crate) fn home_of(&self, name: &[u8]) -> Home {
        self.world().home_of(self.loader, name)
    }

    /// The file that a class is defined from.
    pub(crate) fn file_of(&self, class: &Class) -> Option<Arc<[u8]>> {
        self.world().class_file(class.home.loader, class.name())
    }

    /// A class with its supertypes, whether or not a JVM would load it.
    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<Arc<Class>> {
        self.world().find(self.loader, name)
    }

    /// As [`find`](Self::find), for a name that the code of `user` has.
    pub(crate) fn find_for(&self, user: &Class, name: &[u8]) -> Option<Arc<Class>> {
        self.world().find(user.home.loader, name)
    }

    /// An array has the members of `Object`.
    pub(crate) fn members_of(&self, name: &[u8]) -> Resolution<Arc<Class>> {
        let name = if name.starts_with(b"[") { OBJECT } else { name };
        self.find(name).ok_or_else(|| Unresolved::Missing { class: name.into() })
    }

    /// Loads a class (JVMS 5.3).
    pub(crate) fn load(&self, name: &[u8]) -> Resolution<Arc<Class>> {
        load::load(name, self, self.jvm()).or_else(|cause| match Unresolved::of_finding(&cause, "loaded") {
            Some(unresolved) => Err(unresolved),
            None => self.find(name).ok_or_else(|| Unresolved::Missing { class: name.into() }),
        })
    }

    fn load_through(&self, loader: LoaderId, name: &[u8]) -> Resolution<Arc<Class>> {
        if loader == self.loader { self.load(name) } else { self.for_loader(loader).load(name) }
    }

    /// Resolves a Class constant of `from` (JVMS 5.4.3.1). An array gives `Object`, whose members it has.
    pub(crate) fn class(&self, from: &Arc<Class>, name: &[u8]) -> Resolution<Arc<Class>> {
        match element_class(name) {
            Some(element) if element.len() == name.len() => self.accessible_class(from, name),
            Some(element) => self.accessible_class(from, element).and_then(|_| self.members_of(name)),
            None => self.members_of(name),
        }
    }

    fn accessible_class(&self, from: &Arc<Class>, name: &[u8]) -> Resolution<Arc<Class>> {
        if name == from.name() {
            return Ok(from.clone());
        }
        let class = self.load_through(from.home.loader, name)?;
        self.check_class_access(from, &class)?;
        Ok(class)
    }

    /// Resolves a member of `from` whose class is resolved to `named` (JVMS 5.4.3.2 to 5.4.3.4).
    pub(crate) fn member(
        &self,
        from: &Arc<Class>,
        named: &Arc<Class>,
        member: MemberRef,
    ) -> Resolution<Resolved> {
        let found = look_up(named, member);
        let is_static = found.as_ref().is_ok_and(|found| found.flags & ACC_STATIC != 0);
        let mismatch = match (member.tag, named.header.is_interface()) {
            (Tag::Methodref, true) => Some(("5.4.3.3", "is an interface, but is called as a class")),
            (Tag::InterfaceMethodref, false) => {
                Some(("5.4.3.4", "is a class, but is called as an interface"))
            }
            _ => None,
        };
        if let Some((section, problem)) = mismatch
            && !(is_static && self.jvm().ignores_tag_of_static_call())
        {
            return Err(Unresolved::of_class(
                JvmError::IncompatibleClassChange,
                section,
                member.class,
                problem,
            ));
        }
        let found = found?;
        self.check_member_access(from, named, &found, member)?;
        self.check_constraints(from, &found.class, member)?;
        Ok(found)
    }

    /// The declaration that a reference means, whether or not it could be loaded and used.
    pub(crate) fn declaration(&self, member: MemberRef) -> Resolution<Resolved> {
        look_up(&self.members_of(member.class)?, member)
    }

    /// Makes a finding undecided if it is about a class or a member that the JVM may have, although
    /// the JDK at hand does not.
    pub(crate) fn allow_for_older_jdk(&self, finding: Finding) -> Finding {
        let Some(at_hand) = self.world().runtime().older_jdk else { return finding };
        let may_be_there = match (finding.cause, &finding.culprit) {
            (Cause::MissingClass, Some(Subject::Class(name))) => {
                self.is_jdk_package(package_of(&spelling(name)))
            }
            (Cause::NoSuchMember, Some(Subject::Member { class, name, .. })) => {
                self.may_get_from_jdk(class, name)
            }
            _ => false,
        };
        if !may_be_there {
            return finding;
        }
        let release = self.jvm().release();
        let help =
            format!("the JDK in use is of release {at_hand}; give one of release {release} with --jdk");
        Fault::from(finding).undecided().help(help).into()
    }

    fn is_jdk_package(&self, package: &str) -> bool {
        let modules = self.world().modules();
        let is_owned = modules.owner(package).is_some_and(|owner| modules[owner].is_in_jdk);
        is_owned || package.starts_with("java/") || package.starts_with("jdk/")
    }

    /// `Object` has not gained a member since its first release.
    fn may_get_from_jdk(&self, class: &[u8], member: &[u8]) -> bool {
        let Some(class) = self.find(class) else { return false };
        let inherits = || class.supertypes().any(|it| it.is_trusted() && it.name() != OBJECT);
        class.is_trusted() || member != b"<init>" && inherits()
    }
}

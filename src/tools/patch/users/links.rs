//! Finds the users that no longer link after a patch.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::{ScannedClass, examples};
use crate::classfile::descriptor::classes_in;
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_ENUM, ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC,
};
use crate::classfile::{ClassFile, Constant, MemberRef, NameAndDescriptor};
use crate::jvm::finding::Cause;
use crate::jvm::link::Lambda;
use crate::jvm::link::uses::{Used, Uses, methods_with_code};
use crate::jvm::resolve::{Resolved, Unselected, select_with_markers, spell};
use crate::jvm::world::{Declared, MemberKey};
use crate::jvm::{self, Header, Resolver};
use crate::text::literal::display;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::patch::check::{BeforeAndAfter, EarlierFindings, judge};
use crate::tools::patch::codes::STILL_IN_USE;
use crate::tools::patch::header::{interfaces, nest_members};
use crate::tools::patch::input::EntryPoint;
use crate::tools::patch::members_of;

/// The flags of a member that a user's link can depend on.
const LINKING_FLAGS: u16 = ACC_PUBLIC | ACC_PRIVATE | ACC_PROTECTED | ACC_STATIC | ACC_FINAL | ACC_ABSTRACT;

/// What the patch has changed that others may depend on, and who has been found to.
pub(crate) struct BrokenLinks<'r> {
    resolvers: &'r BeforeAndAfter<'r>,
    removed_classes: HashSet<Vec<u8>>,
    /// The names of the members that a reference no longer finds.
    removed_members: HashSet<Vec<u8>>,
    /// The names of the classes and members that are there, but differ. Who mentions one is judged anew.
    changed_names: HashSet<Vec<u8>>,
    /// A user can depend on a supertype without naming the class that had it, so all are judged anew.
    has_changed_supertypes: bool,
    /// By class, the methods for which an object of it or of a subtype may now have no code.
    maybe_abstract: HashMap<Vec<u8>, Vec<NameAndDescriptor>>,
    /// The users, by what is wrong for them.
    broken: BTreeMap<String, BTreeSet<String>>,
}

impl<'r> BrokenLinks<'r> {
    pub(crate) fn new(resolvers: &'r BeforeAndAfter<'r>) -> Self {
        BrokenLinks {
            resolvers,
            removed_classes: HashSet::new(),
            removed_members: HashSet::new(),
            changed_names: HashSet::new(),
            has_changed_supertypes: false,
            maybe_abstract: HashMap::new(),
            broken: BTreeMap::new(),
        }
    }

    pub(crate) fn watch_removal(&mut self, class: Vec<u8>) {
        self.removed_classes.insert(class);
    }

    pub(crate) fn watch_change(&mut self, old: &ClassFile, new: &ClassFile) {
        let (Some(was), Some(is)) = (Header::of(old), Header::of(new)) else { return };
        let class = was.name();
        let has_same_nest =
            was.nest_host() == is.nest_host() && nest_members(old).all(|it| is.has_nest_member(it));
        if old.access_flags != new.access_flags || !has_same_nest || !was.permitted().eq(is.permitted()) {
            self.changed_names.insert(class.into());
        }
        if was.superclass() != is.superclass() || interfaces(old) != interfaces(new) {
            self.has_changed_supertypes = true;
            self.watch_inherited_abstract_methods(class);
            self.check_supertypes_of_the_jdk(class);
        }
        for member in was.members() {
            match is.member(member.name, member.descriptor) {
                None if old.access_flags & ACC_ENUM != 0
                    && matches!(member.name, b"values" | b"<clinit>") =>
                {
                    let member =
                        spell(NameAndDescriptor::new(member.name, member.descriptor).in_class(class));
                    self.note(
                        format!("the removed {member} is still in use"),
                        "java/lang/Enum.valueOf".into(),
                    );
                }
                None => self.watch_removed_member(class, member),
                Some(successor) if (member.flags ^ successor.flags) & LINKING_FLAGS != 0 => {
                    self.watch_changed_member(class, successor);
                    self.check_override(class, member, successor);
                }
                Some(_) => {}
            }
        }
        for member in is.members().filter(|member| was.member(member.name, member.descriptor).is_none()) {
            let key = NameAndDescriptor::new(member.name, member.descriptor);
            let inherited = self.resolvers.before.declaration(key.in_class(class));
            let hides_another =
                inherited.is_ok_and(|it| (it.flags ^ member.flags) & LINKING_FLAGS & !ACC_ABSTRACT != 0);
            if hides_another || member.is_final_method() || is_abstract(member) {
                self.watch_changed_member(class, member);
            } else if is.is_interface() && member.is_virtual() {
                // It may conflict with the default method of another interface.
                self.maybe_abstract.entry_ref(class).or_default().push(key);
            }
        }
    }

    fn watch_removed_member(&mut self, class: &[u8], member: Declared) {
        let key = NameAndDescriptor::new(member.name, member.descriptor);
        self.removed_members.insert(member.name.into());
        if self.resolvers.after.declaration(key.in_class(class)).is_ok() {
            self.changed_names.insert(member.name.into());
        }
        if member.is_virtual() {
            self.maybe_abstract.entry_ref(class).or_default().push(key);
        }
    }

    fn watch_changed_member(&mut self, class: &[u8], member: Declared) {
        self.changed_names.insert(member.name.into());
        if is_abstract(member) {
            self.maybe_abstract
                .entry_ref(class)
                .or_default()
                .push(NameAndDescriptor::new(member.name, member.descriptor));
        }
    }

    fn watch_inherited_abstract_methods(&mut self, class: &[u8]) {
        let Some(found) = self.resolvers.after.find(class) else { return };
        let members = found.supertypes().flat_map(|supertype| supertype.header.members());
        let keys = members
            .filter(|&member| is_abstract(member))
            .map(|it| NameAndDescriptor::new(it.name, it.descriptor));
        self.maybe_abstract.entry_ref(class).or_default().extend(keys);
    }

    /// The JDK casts objects to such types as `Comparable`, where no class of the application says so.
    fn check_supertypes_of_the_jdk(&mut self, class: &[u8]) {
        let (Some(was), Some(is)) = (self.resolvers.before.find(class), self.resolvers.after.find(class))
        else {
            return;
        };
        let lost =
            was.supertypes().filter(|supertype| supertype.is_trusted() && !is.is_subtype(supertype.name()));
        for supertype in lost.filter(|_| is.gap.is_none()) {
            let problem = format!("{} is no longer a {}", display(class), display(supertype.name()));
            self.note(problem, "the JDK's code that is given one".into());
        }
    }

    /// The callers of an overridden method name only the supertype, and may well be in the JDK.
    fn check_override(&mut self, class: &[u8], was: Declared, is: Declared) {
        let has_lost_public = was.flags & !is.flags & ACC_PUBLIC != 0;
        if !was.is_virtual() || (is.is_virtual() && !has_lost_public) {
            return;
        }
        let Some(found) = self.resolvers.after.find(class) else { return };
        for supertype in found.supertypes().filter(|supertype| supertype.name() != class) {
            let declares_it =
                supertype.header.member(was.name, was.descriptor).is_some_and(|it| it.is_virtual());
            if declares_it && (!is.is_virtual() || supertype.header.is_interface()) {
                let method = spell(NameAndDescriptor::new(was.name, was.descriptor).in_class(class));
                let problem = format!("with its new flags, {method} no longer serves as an override");
                self.note(problem, format!("the callers of {}", display(supertype.name())));
            }
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.removed_classes.is_empty()
            && self.removed_members.is_empty()
            && self.changed_names.is_empty()
            && self.maybe_abstract.is_empty()
            && !self.has_changed_supertypes
            && self.broken.is_empty()
    }

    fn note(&mut self, problem: String, user: String) {
        self.broken.entry(problem).or_default().insert(user);
    }

    pub(crate) fn scan(&mut self, client: &ScannedClass) {
        self.scan_for_removed_classes(client);
        self.scan_for_removed_members(client);
        self.scan_for_abstract_methods(client);
        let is_changed =
            |constant| matches!(constant, Constant::Utf8(text) if self.changed_names.contains(text));
        if self.has_changed_supertypes || client.class.pool.iter().any(|(_, constant)| is_changed(constant)) {
            self.judge_anew(client);
        }
    }

    fn scan_for_removed_classes(&mut self, client: &ScannedClass) {
        if self.removed_classes.is_empty() {
            return;
        }
        // Reflection on a class loads the types of its members.
        let descriptors =
            members_of(client.class).filter_map(|(it, _)| client.class.pool.utf8(it.descriptor_index));
        for class in client.named.iter().copied().chain(descriptors.flat_map(classes_in)) {
            if self.removed_classes.contains(class) {
                self.note(
                    format!("the removed class {} is still in use", display(class)),
                    display(client.name),
                );
            }
        }
    }

    fn scan_for_removed_members(&mut self, client: &ScannedClass) {
        if self.removed_members.is_empty() || !client.refers_to(|name| self.removed_members.contains(name)) {
            return;
        }
        let BeforeAndAfter { before, after } = self.resolvers;
        jvm::references(client.class, |method, _, used| {
            if self.removed_members.contains(used.name)
                && let Ok(was) = before.declaration(used)
                && after.declaration(used).is_err()
            {
                let member = spell(MemberRef { class: was.class.name(), ..used });
                self.note(format!("the removed {member} is still in use"), client.method(method));
            }
        });
    }

    fn scan_for_abstract_methods(&mut self, client: &ScannedClass) {
        if self.maybe_abstract.is_empty() {
            return;
        }
        if client.class.access_flags & ACC_ABSTRACT == 0 {
            self.check_selection(&[client.name], |_| false, display(client.name));
        }
        if client.class.bootstrap_methods().is_none() {
            return;
        }
        let uses = Uses::new(client.class);
        for (method, code) in methods_with_code(client.class) {
            uses.in_code(&code, |found| {
                let site = matches!(found.what, Used::CallSite).then(|| uses.bootstrap_of(&found)).flatten();
                let Some(lambda) = site.as_ref().and_then(Lambda::of) else { return };
                let has_code = |key: &NameAndDescriptor| {
                    key.name == lambda.name && lambda.descriptors.contains(&&key.descriptor[..])
                };
                self.check_selection(
                    &lambda.interfaces(),
                    has_code,
                    format!("a lambda in {}", client.method(method)),
                );
            });
        }
    }

    /// Notes the calls that newly find no code on an object of these types: its class, or a lambda's interfaces.
    fn check_selection(
        &mut self,
        types: &[&[u8]],
        has_code: impl Fn(&NameAndDescriptor) -> bool,
        user: String,
    ) {
        let BeforeAndAfter { before, after } = self.resolvers;
        let found_in =
            |resolver: &Resolver| -> Vec<_> { types.iter().filter_map(|it| resolver.find(it)).collect() };
        let found = found_in(after);
        let inherited = found.iter().flat_map(|named| {
            let keys = named.supertypes().filter_map(|supertype| self.maybe_abstract.get(supertype.name()));
            keys.flatten().map(move |key| (named, key))
        });
        for (named, key) in inherited.filter(|(_, key)| !has_code(key)) {
            let method = key.in_class(named.name());
            let failure_in = |resolver: &Resolver, types: &[_]| {
                let (receiver, markers) = types.split_first()?;
                select_with_markers(
                    receiver,
                    markers,
                    &resolver.declaration(method).ok()?,
                    MemberKey::of(method),
                )
                .err()
            };
            let name = |declaration: Resolved| spell(key.in_class(declaration.class.name()));
            let problem =
                match failure_in(after, &found).filter(|_| failure_in(before, &found_in(before)).is_none()) {
                    None => continue,
                    Some(Unselected::Abstract(it)) => {
                        format!(
                            "a call of {} gets an AbstractMethodError in a class that has no code for it",
                            name(it)
                        )
                    }
                    Some(Unselected::Conflict(one, other)) => {
                        format!(
                            "the default methods {} and {} conflict in a class that has both",
                            name(one),
                            name(other)
                        )
                    }
                };
            self.broken.entry(problem).or_default().insert(user.clone());
        }
    }

    fn judge_anew(&mut self, client: &ScannedClass) {
        let BeforeAndAfter { before, after } = self.resolvers;
        let mut earlier = EarlierFindings::new(Some(client.class.bytes), client.class, before);
        for finding in judge(client.class.bytes, after) {
            let Some(error) = finding.jvm_error() else { continue };
            let is_named_as_removed = finding.cause == Cause::NoSuchMember && !self.has_changed_supertypes;
            if is_named_as_removed || finding.is_handled || earlier.has(&finding) {
                continue;
            }
            let target = finding.target().unwrap_or("what is patched");
            let problem = format!("after the patch, the users of {target} get {}", error.simple_name());
            self.note(problem, finding.method.map_or(display(client.name), |method| client.method(method)));
        }
    }

    pub(crate) fn scan_entry_point(&mut self, entry_point: &EntryPoint) {
        let class = mutf8::encode(&entry_point.class);
        if self.removed_classes.contains(&class) {
            let problem = format!("the removed class {} is still in use", display(&class));
            return self.note(problem, entry_point.named_by.clone());
        }
        let Some(key) = &entry_point.member else { return };
        let member = key.in_class(&class);
        let flags_in =
            |resolver: &Resolver| Some(resolver.declaration(member).ok()?.flags & (ACC_PUBLIC | ACC_STATIC));
        let before = flags_in(&self.resolvers.before);
        if before.is_some_and(|flags| flags & ACC_PUBLIC != 0) && flags_in(&self.resolvers.after) != before {
            self.note(format!("{} is needed as it was", spell(member)), entry_point.named_by.clone());
        }
    }

    pub(crate) fn into_errors(self) -> Vec<Diagnostic> {
        let error = |(problem, users)| {
            Diagnostic::error(STILL_IN_USE, Location::Whole, format!("{problem}: {}", examples(users)))
        };
        self.broken.iter().map(error).collect()
    }
}

fn is_abstract(member: Declared) -> bool {
    member.is_method() && member.flags & ACC_ABSTRACT != 0
}

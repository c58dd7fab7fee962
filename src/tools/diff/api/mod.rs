//! What code outside a library can see of the changes between two versions, and which of them stop
//! it from linking.
//!
//! A change *breaks* if some class that linked against the old version gets a LinkageError with the
//! new one (JLS chapter 13). Members are looked up as the JVM does, so one that moved to a supertype
//! is still there.

mod promises;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashSet;

use super::Change;
use super::numbered::is_numbered;
use crate::classfile::flags::*;
use crate::classfile::{ClassFile, MemberRef, OBJECT, Tag};
use crate::jvm::JvmError::{self, *};
use crate::jvm::lineage::{Gap, Lineage};
use crate::jvm::resolve::{Unresolved, spelling as text};
use crate::jvm::{Hierarchy, Resolver};
use crate::text::mutf8;

/// One version of a library.
pub struct Library<'a> {
    /// The names of its own classes, such as `a/B`.
    pub classes: BTreeSet<String>,
    /// These classes, and those that they build on.
    pub hierarchy: &'a Hierarchy,
}

pub struct ApiChange {
    pub class: String,
    /// `f:(I)V`, or `x:I` for a field.
    pub member: Option<String>,
    pub change: Change,
    /// The kind of change, such as `now final`.
    pub what: &'static str,
    pub detail: String,
    /// What a client may get because of it.
    pub breaks: Option<JvmError>,
}

impl ApiChange {
    pub fn description(&self) -> String {
        format!("{} {}", self.what, self.detail).trim_end().into()
    }
}

/// A name and a descriptor.
type Key = [Vec<u8>; 2];

/// A new method that breaks the implementers of its class only if something else holds.
struct Suspect {
    /// Its place among the changes.
    number: usize,
    class: Arc<Lineage>,
}

struct Review<'a> {
    old: Resolver<'a>,
    new: Resolver<'a>,
    own: &'a BTreeSet<String>,
    /// The old classes and interfaces that can have a subtype outside the library.
    open: HashSet<Vec<u8>>,
    changes: Vec<ApiChange>,
    new_abstract: BTreeMap<Key, Vec<Suspect>>,
    new_defaults: BTreeMap<Key, Vec<Suspect>>,
}

/// The changes of the classes that `selects` takes, by package and then by class.
pub fn diff_api(old: &Library, new: &Library, selects: &dyn Fn(&[u8]) -> bool) -> Vec<ApiChange> {
    let mut review = Review {
        old: Resolver::new(&[], old.hierarchy),
        new: Resolver::new(&[], new.hierarchy),
        own: &new.classes,
        open: HashSet::new(),
        changes: Vec::new(),
        new_abstract: BTreeMap::new(),
        new_defaults: BTreeMap::new(),
    };
    for class in old.classes.iter().filter_map(|name| review.old.lineage(&mutf8::encode(name))) {
        if is_extensible(&class) {
            review.open.extend(class.supertypes().map(|supertype| supertype.name().to_vec()));
        }
    }
    let mut names: Vec<_> = old.classes.union(&new.classes).collect();
    names.sort_by_key(|name| name.rsplit_once('/').unwrap_or(("", name)));
    for name in names.into_iter().map(|name| mutf8::encode(name)).filter(|name| selects(name)) {
        review.class(&name);
    }
    review.settle_suspects();
    review.changes
}

fn has(flags: u16, bit: u16) -> bool {
    flags & bit != 0
}

fn is_public(class: &Lineage) -> bool {
    has(class.header.flags, ACC_PUBLIC)
}

fn has_constructor(class: &Lineage, access: u16) -> bool {
    class.header.members().any(|member| member.name == b"<init>" && has(member.flags, access))
}

/// Whether a class outside the library can name it as a direct supertype, to any use.
fn is_extensible(class: &Lineage) -> bool {
    is_public(class)
        && !has(class.header.flags, ACC_FINAL)
        && !class.header.is_sealed()
        && (class.header.is_interface() || has_constructor(class, ACC_PUBLIC | ACC_PROTECTED))
}

/// A class, and the supertypes that it reaches only through classes that are not public. Their
/// members show as its own.
fn with_hidden_supertypes(class: &Arc<Lineage>) -> Vec<&Arc<Lineage>> {
    let (mut found, mut seen, mut next) = (vec![class], HashSet::new(), 0);
    while let Some(&subtype) = found.get(next) {
        found
            .extend(subtype.direct_supertypes().iter().filter(|it| !is_public(it) && seen.insert(it.name())));
        next += 1;
    }
    found
}

/// The nearest supertypes that outside code can name, whether or not they are at hand.
fn named_supertypes(class: &Arc<Lineage>) -> BTreeSet<&[u8]> {
    let group = with_hidden_supertypes(class);
    let hidden: HashSet<_> = group.iter().map(|it| it.name()).collect();
    let names = group.iter().flat_map(|it| it.header.superclass().into_iter().chain(it.header.interfaces()));
    names.filter(|name| !hidden.contains(name) && *name != OBJECT).collect()
}

/// What a reference to a member of a class leads to: the class that declares it, and its flags.
/// The error names a supertype that is not at hand, if that might declare it.
fn look_up(
    resolver: &Resolver,
    class: &Arc<Lineage>,
    [name, descriptor]: &Key,
) -> Result<(Arc<Lineage>, u16), Option<String>> {
    let tag = match descriptor.starts_with(b"(") {
        true if class.header.is_interface() => Tag::InterfaceMethodref,
        true => Tag::Methodref,
        false => Tag::Fieldref,
    };
    match resolver.declaration(MemberRef { tag, class: class.name(), name, descriptor }) {
        Ok(found) => Ok((found.class, found.flags)),
        Err(Unresolved::Missing { class }) => Err(Some(text(&class))),
        Err(_) => Err(None),
    }
}

impl Review<'_> {
    fn note(
        &mut self,
        class: &[u8],
        key: Option<&Key>,
        what: &'static str,
        breaks: Option<JvmError>,
    ) -> &mut ApiChange {
        let change = match what {
            "added" | "added abstract" => Change::Added,
            "removed" => Change::Removed,
            _ => Change::Changed,
        };
        let member = key.map(|[name, descriptor]| format!("{}:{}", text(name), text(descriptor)));
        self.changes.push_mut(ApiChange {
            class: text(class),
            member,
            change,
            what,
            detail: String::new(),
            breaks,
        })
    }

    fn class(&mut self, name: &[u8]) {
        let is_visible = |class: &Arc<Lineage>| is_public(class) && !has(class.header.flags, ACC_SYNTHETIC);
        match (self.old.lineage(name).filter(is_visible), self.new.lineage(name)) {
            (None, new) => _ = new.filter(is_visible).map(|_| self.note(name, None, "added", None)),
            (Some(_), None) => _ = self.note(name, None, "removed", Some(NoClassDefFound)),
            (Some(_), Some(new)) if !is_public(&new) => {
                _ = self.note(name, None, "no longer public", Some(IllegalAccess))
            }
            (Some(old), Some(new)) if old.header.is_interface() != new.header.is_interface() => {
                let what = if new.header.is_interface() { "now an interface" } else { "now a class" };
                self.note(name, None, what, Some(IncompatibleClassChange));
            }
            (Some(old), Some(new)) => {
                self.header(&old, &new);
                self.members(&old, &new);
                let files = self.old.class_file(name).zip(self.new.class_file(name));
                let is_open = self.open.contains(name);
                let is_visible = |name: &[u8], flags| is_visible_member(name, flags, is_open);
                for (key, what, detail) in files
                    .iter()
                    .flat_map(|(old, new)| promises::changes([old, new], &is_visible))
                    .collect::<Vec<_>>()
                {
                    self.note(name, key.as_ref(), what, None).detail = detail;
                }
            }
        }
    }

    fn header(&mut self, old: &Arc<Lineage>, new: &Arc<Lineage>) {
        let (name, is_extensible) = (old.name(), is_extensible(old));
        let (gained, lost) = (new.header.flags & !old.header.flags, old.header.flags & !new.header.flags);
        let is_created = has_constructor(old, ACC_PUBLIC);
        let rules = [
            (has(gained, ACC_FINAL), "now final", is_extensible.then_some(IncompatibleClassChange)),
            (has(gained, ACC_ABSTRACT), "now abstract", is_created.then_some(Instantiation)),
            (
                new.header.is_sealed() && !old.header.is_sealed(),
                "now sealed",
                is_extensible.then_some(IncompatibleClassChange),
            ),
            (has(lost, ACC_FINAL), "no longer final", None),
            (has(lost, ACC_ABSTRACT), "no longer abstract", None),
            (old.header.is_sealed() && !new.header.is_sealed(), "no longer sealed", None),
        ];
        for (_, what, breaks) in rules.into_iter().filter(|rule| rule.0) {
            self.note(name, None, what, breaks);
        }
        match &new.gap {
            Some(Gap::Cycle { .. }) if !matches!(old.gap, Some(Gap::Cycle { .. })) => {
                self.note(name, None, "now its own supertype", Some(ClassCircularity));
            }
            // One that was not at hand before either is a dependency, and no change.
            Some(Gap::Missing { class, .. }) if self.old.header(class).is_some() => {
                self.note(name, None, "has lost its supertype", Some(NoClassDefFound)).detail = text(class);
            }
            _ => {}
        }
        // A supertype that is still there answers for its own.
        for supertype in named_supertypes(old).into_iter().filter(|it| !new.is_subtype(it)) {
            let change = self.note(name, None, "no longer a subtype of", Some(Verify));
            change.detail = text(supertype);
            if let Some(Gap::Missing { class, .. }) = &new.gap {
                change.detail += &format!(", unless through {}, which is not at hand", text(class));
            }
        }
        for supertype in named_supertypes(new).into_iter().filter(|it| !old.is_subtype(it)) {
            self.note(name, None, "now a subtype of", None).detail = text(supertype);
        }
    }

    fn members(&mut self, old: &Arc<Lineage>, new: &Arc<Lineage>) {
        let mut keys = BTreeSet::new();
        for owner in [old, new].into_iter().flat_map(with_hidden_supertypes) {
            let is_own = owner.name() == old.name();
            let members = owner.header.members().filter(|member| is_own || member.name != b"<init>");
            keys.extend(members.map(|member| [member.name, member.descriptor].map(<[u8]>::to_vec)));
        }
        // A new supertype can bring methods that the old subclasses lack.
        let mut brought = BTreeSet::new();
        for owner in new.supertypes().filter(|supertype| !old.is_subtype(supertype.name())) {
            let members =
                owner.header.members().filter(|member| member.is_method() && member.name != b"<init>");
            brought.extend(members.map(|member| [member.name, member.descriptor].map(<[u8]>::to_vec)));
        }
        for key in keys.union(&brought) {
            let before = self.changes.len();
            self.member(old, new, key);
            let is_suspect =
                self.new_abstract.get(key).and_then(|all| all.last()).is_some_and(|it| it.number == before);
            if !keys.contains(key)
                && !is_suspect
                && self.changes[before..].iter().all(|it| it.breaks.is_none())
            {
                self.changes.truncate(before);
            }
        }
    }

    fn member(&mut self, old: &Arc<Lineage>, new: &Arc<Lineage>, key: &Key) {
        let (class, is_open, is_method) =
            (old.name(), self.open.contains(old.name()), key[1].starts_with(b"("));
        let is_visible = |found: &(Arc<Lineage>, u16)| is_visible_member(&key[0], found.1, is_open);
        let before = look_up(&self.old, old, key).ok().filter(is_visible);
        let ((old_owner, was), (owner, is)) = match (before, look_up(&self.new, new, key)) {
            (Some(before), Ok(after)) => (before, after),
            (None, Ok(after)) if is_visible(&after) => return self.new_member(new, key, after),
            (None, _) => return,
            (Some(_), Err(missing)) => {
                let change = self.note(
                    class,
                    Some(key),
                    "removed",
                    Some(if is_method { NoSuchMethod } else { NoSuchField }),
                );
                change
                    .detail
                    .extend(missing.map(|name| format!("unless it is in {name}, which is not at hand")));
                return;
            }
        };
        // An interface may declare the methods of Object again, which every implementer has.
        if old.header.is_interface() && [&old_owner, &owner].iter().any(|it| it.name() == OBJECT) {
            return;
        }
        let (gained, lost) = (is & !was, was & !is);
        let is_overridden = is_method && is_open && !has(was, ACC_STATIC);
        let final_error =
            if is_method { is_overridden.then_some(IncompatibleClassChange) } else { Some(IllegalAccess) };
        let has_left = |from: &Lineage| from.name() == class && owner.name() != class;
        let rules = [
            (has(lost, ACC_PUBLIC) && has(is, ACC_PROTECTED), "now protected", Some(IllegalAccess)),
            (has(is, ACC_PRIVATE), "now private", Some(IllegalAccess)),
            (!has(is, ACC_PUBLIC | ACC_PROTECTED | ACC_PRIVATE), "now package-private", Some(IllegalAccess)),
            (has(gained, ACC_STATIC), "now static", Some(IncompatibleClassChange)),
            (has(lost, ACC_STATIC), "no longer static", Some(IncompatibleClassChange)),
            (has(gained, ACC_FINAL), "now final", final_error),
            (is_method && has(gained, ACC_ABSTRACT), "now abstract", is_open.then_some(AbstractMethod)),
            (has(gained, ACC_PUBLIC), "now public", None),
            (has(lost, ACC_FINAL), "no longer final", None),
            (is_method && has(lost, ACC_ABSTRACT), "no longer abstract", None),
        ];
        for (_, what, mut breaks) in rules.into_iter().filter(|rule| rule.0) {
            // Only a subclass can call the constructor of an abstract class.
            if what == "now protected" && key[0] == b"<init>" && has(old.header.flags, ACC_ABSTRACT) {
                breaks = None;
            }
            self.note(class, Some(key), what, breaks);
        }
        if has_left(&old_owner) && is_public(&owner) && !has(was, ACC_BRIDGE * u16::from(is_method)) {
            self.note(class, Some(key), "now inherited", None).detail =
                format!("from {}", text(owner.name()));
        }
    }

    fn new_member(&mut self, class: &Arc<Lineage>, key: &Key, (owner, flags): (Arc<Lineage>, u16)) {
        let is_method = key[1].starts_with(b"(");
        if is_method && has(flags, ACC_BRIDGE) {
            return;
        }
        let suspect = Suspect { number: self.changes.len(), class: class.clone() };
        let (is_open, is_abstract) =
            (self.open.contains(class.name()), is_method && has(flags, ACC_ABSTRACT));
        let is_default = is_method
            && owner.name() == class.name()
            && class.header.is_interface()
            && !has(flags, ACC_STATIC);
        // Code outside the library may call what a type from outside declares.
        let is_foreign = !self.own.contains(&text(owner.name()));
        let what = if is_abstract { "added abstract" } else { "added" };
        self.note(
            class.name(),
            Some(key),
            what,
            (is_open && is_abstract && is_foreign).then_some(AbstractMethod),
        );
        match (is_open, is_abstract) {
            (true, true) => self.new_abstract.entry(key.clone()).or_default().push(suspect),
            (true, false) if is_default => self.new_defaults.entry(key.clone()).or_default().push(suspect),
            _ => {}
        }
    }

    /// No old client calls a new method, so an abstract one breaks only if the library calls it. A
    /// default one breaks if an unrelated interface had it too, for a class may implement both.
    fn settle_suspects(&mut self) {
        if self.new_abstract.is_empty() && self.new_defaults.is_empty() {
            return;
        }
        let are_related = |a: &Lineage, b: &Lineage| a.is_subtype(b.name()) || b.is_subtype(a.name());
        for name in self.own.iter().map(|name| mutf8::encode(name)) {
            let (Some(bytes), Some(class)) = (self.new.class_file(&name), self.new.lineage(&name)) else {
                continue;
            };
            let Ok(file) = ClassFile::read(&bytes) else { continue };
            for call in file.pool.iter().filter_map(|(index, _)| file.pool.member(index)) {
                let suspects = self.new_abstract.get(&[call.name, call.descriptor].map(<[u8]>::to_vec));
                for suspect in suspects.into_iter().flatten() {
                    let change = &mut self.changes[suspect.number];
                    if change.breaks.is_none()
                        && self.new.lineage(call.class).is_some_and(|it| are_related(&it, &suspect.class))
                    {
                        (change.breaks, change.detail) =
                            (Some(AbstractMethod), format!("and called by {}", text(&name)));
                    }
                }
            }
            let Some(old) =
                self.old.lineage(&name).filter(|old| old.header.is_interface() && is_extensible(old))
            else {
                continue;
            };
            let is_default = |flags| !has(flags, ACC_ABSTRACT | ACC_STATIC | ACC_PRIVATE);
            for method in
                class.header.members().filter(|member| member.is_method() && is_default(member.flags))
            {
                let suspects = self.new_defaults.get(&[method.name, method.descriptor].map(<[u8]>::to_vec));
                let had_it = old.header.member_flags(method.name, method.descriptor).is_some_and(is_default);
                for suspect in
                    suspects.into_iter().flatten().filter(|it| had_it && !are_related(&it.class, &class))
                {
                    let change = &mut self.changes[suspect.number];
                    change.breaks = Some(IncompatibleClassChange);
                    change.detail = format!("in conflict with the default method of {}", text(&name));
                }
            }
        }
    }
}

/// A compiler's accessors and lambdas are for its own classes, whatever their flags say.
fn is_visible_member(name: &[u8], flags: u16, is_open: bool) -> bool {
    let is_helper = has(flags, ACC_SYNTHETIC) && (name.starts_with(b"access$") || is_numbered(name, flags));
    (has(flags, ACC_PUBLIC) || is_open && has(flags, ACC_PROTECTED)) && !is_helper && name != b"<clinit>"
}

//! The new abstract and default methods, which break the subtypes of their class only if more holds.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::version::Surface;
use super::{Reviewer, has};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_ANNOTATION, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC,
};
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::jvm::JvmError;
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, ClassId};

pub(crate) struct NewMethod {
    /// Its place among the changes.
    change: usize,
    /// In the new version.
    class: Arc<Class>,
    key: NameAndDescriptor,
    is_called: bool,
}

impl NewMethod {
    pub(crate) fn new(change: usize, class: &Arc<Class>, key: &NameAndDescriptor) -> Self {
        NewMethod { change, class: class.clone(), key: key.clone(), is_called: false }
    }

    /// One that code outside the library may call.
    pub(crate) fn called(change: usize, class: &Arc<Class>, key: &NameAndDescriptor) -> Self {
        NewMethod { is_called: true, ..NewMethod::new(change, class, key) }
    }
}

#[derive(Default)]
pub(crate) struct NewMethods {
    abstract_methods: Vec<NewMethod>,
    default_methods: Vec<NewMethod>,
}

impl NewMethods {
    pub(crate) fn add_abstract(&mut self, method: NewMethod) {
        self.abstract_methods.push(method);
    }

    pub(crate) fn add_default(&mut self, method: NewMethod) {
        self.default_methods.push(method);
    }

    pub(crate) fn abstract_count(&self) -> usize {
        self.abstract_methods.len()
    }
}

fn group_by<'m, K: Eq + std::hash::Hash>(
    methods: impl IntoIterator<Item = &'m NewMethod>,
    key: impl Fn(&'m NewMethod) -> K,
) -> HashMap<K, Vec<&'m NewMethod>> {
    let mut groups: HashMap<K, Vec<&NewMethod>> = HashMap::new();
    for method in methods {
        groups.entry(key(method)).or_default().push(method);
    }
    groups
}

fn are_related(one: &Class, other: &Class) -> bool {
    one.is_subtype_of(other) || other.is_subtype_of(one)
}

/// The new methods of one name and descriptor. Many are found by their classes, so that no call is tried on all.
enum SameMethods<'m> {
    Few(Vec<&'m NewMethod>),
    Many {
        by_class: HashMap<ClassId, Vec<&'m NewMethod>>,
        by_supertype: HashMap<ClassId, Vec<&'m NewMethod>>,
    },
}

impl<'m> SameMethods<'m> {
    fn new(methods: Vec<&'m NewMethod>) -> Self {
        const FEW: usize = 16;
        if methods.len() <= FEW {
            return SameMethods::Few(methods);
        }
        let mut by_supertype: HashMap<_, Vec<_>> = HashMap::new();
        for &method in &methods {
            method
                .class
                .supertypes()
                .for_each(|above| by_supertype.entry(above.id).or_default().push(method));
        }
        SameMethods::Many { by_class: group_by(methods, |method| method.class.id), by_supertype }
    }

    /// Those of the subtypes and the supertypes of a class.
    fn related_to(&self, class: &Arc<Class>) -> Vec<&'m NewMethod> {
        match self {
            SameMethods::Few(all) => all.iter().copied().filter(|it| are_related(class, &it.class)).collect(),
            SameMethods::Many { by_class, by_supertype } => {
                let above = class.supertypes().filter_map(|above| by_class.get(&above.id));
                above.chain(by_supertype.get(&class.id)).flatten().copied().collect()
            }
        }
    }
}

fn is_abstract_in(surface: &Surface, class: &Class, key: &NameAndDescriptor) -> bool {
    surface.look_up(class, key).is_ok_and(|method| has(method.flags, ACC_ABSTRACT))
}

impl Reviewer<'_> {
    pub(super) fn settle_new_methods(&mut self) {
        let methods = std::mem::take(&mut self.new_methods);
        self.settle_abstract_methods(&methods.abstract_methods);
        self.settle_default_methods(&methods.default_methods);
    }

    /// No old client calls a new method, so an abstract one breaks only if the library calls it, and
    /// leaves it to a subtype outside.
    fn settle_abstract_methods(&mut self, methods: &[NewMethod]) {
        let left_to_others = self.left_to_outside_subtypes(methods);
        let methods: Vec<_> =
            methods.iter().filter(|method| left_to_others.contains(&method.change)).collect();
        let callers = self.callers(methods.iter().copied().filter(|method| !method.is_called));
        for method in methods {
            let is_element = has(method.class.header.flags, ACC_ANNOTATION);
            let error = if is_element { JvmError::IncompleteAnnotation } else { JvmError::AbstractMethod };
            let change = &mut self.changes[method.change];
            if method.is_called {
                change.breaking(error);
            } else if let Some(caller) = callers.get(&method.change) {
                change.breaking(error).saying(format!("and called by {caller}"));
            }
        }
    }

    /// The changes whose method is newly abstract in some type that outside code can extend.
    fn left_to_outside_subtypes(&self, methods: &[NewMethod]) -> HashSet<usize> {
        let can_be_extended = |old: &Class| self.old.is_extensible(old) && !is_closed_by_method(old);
        let is_left_in = |old: &Class, new: &Class, method: &NewMethod| {
            is_abstract_in(&self.new, new, &method.key) && !is_abstract_in(&self.old, old, &method.key)
        };
        // Mostly that is its own class.
        let mut changes = HashSet::new();
        for same_class in methods.chunk_by(|one, next| Arc::ptr_eq(&one.class, &next.class)) {
            let Some(old) = self.old.find(same_class[0].class.name()).filter(|old| can_be_extended(old))
            else {
                continue;
            };
            let left = same_class.iter().filter(|method| is_left_in(&old, &method.class, method));
            changes.extend(left.map(|method| method.change));
        }
        let others = methods.iter().filter(|method| !changes.contains(&method.change));
        let by_class = group_by(others, |method| method.class.name());
        if by_class.is_empty() {
            return changes;
        }
        for old in self.old.own_classes().filter(|old| can_be_extended(old)) {
            let Some(new) = self.new.find(old.name()) else { continue };
            for method in new.supertypes().filter_map(|supertype| by_class.get(supertype.name())).flatten() {
                if !changes.contains(&method.change) && is_left_in(&old, &new, method) {
                    changes.insert(method.change);
                }
            }
        }
        changes
    }

    /// By change, the first class of the new version that calls its method.
    fn callers<'m>(&self, methods: impl Iterator<Item = &'m NewMethod>) -> HashMap<usize, String> {
        let mut callers = HashMap::new();
        let by_name = group_by(methods, |method| (&method.key.name[..], &method.key.descriptor[..]));
        if by_name.is_empty() {
            return callers;
        }
        let by_name: HashMap<_, _> =
            by_name.into_iter().map(|(key, all)| (key, SameMethods::new(all))).collect();
        for class in self.new.own_classes() {
            let Some(bytes) = self.new.resolver.file_of(&class) else { continue };
            let Ok(file) = ClassFile::read(&bytes) else { continue };
            for call in file.pool.iter().filter_map(|(index, _)| file.pool.member(index)) {
                let Some(methods) = by_name.get(&(call.name, call.descriptor)) else { continue };
                let Some(named) = self.new.find(call.class) else { continue };
                for method in methods.related_to(&named) {
                    callers.entry(method.change).or_insert_with(|| spelling(class.name()));
                }
            }
        }
        callers
    }

    /// A default method breaks if an unrelated interface had it too, for a class may implement both.
    fn settle_default_methods(&mut self, methods: &[NewMethod]) {
        let mut interfaces: HashMap<_, Vec<_>> =
            methods.iter().map(|it| (it.key.clone(), Vec::new())).collect();
        if interfaces.is_empty() {
            return;
        }
        let is_default = |flags| !has(flags, ACC_ABSTRACT | ACC_STATIC | ACC_PRIVATE);
        for old in
            self.old.own_classes().filter(|old| old.header.is_interface() && self.old.is_extensible(old))
        {
            let Some(new) = self.new.find(old.name()) else { continue };
            for own in old.header.members().filter(|member| member.is_method() && is_default(member.flags)) {
                if new.header.member_flags(own.name, own.descriptor).is_some_and(is_default)
                    && let Some(having) =
                        interfaces.get_mut(&NameAndDescriptor::new(own.name, own.descriptor))
                {
                    having.push(new.clone());
                }
            }
        }
        for method in methods {
            if let Some(rival) = interfaces[&method.key].iter().rfind(|it| !are_related(&method.class, it)) {
                let detail = format!("in conflict with the default method of {}", spelling(rival.name()));
                self.changes[method.change].breaking(JvmError::IncompatibleClassChange).saying(detail);
            }
        }
    }
}

/// Whether a class has an abstract method that only its own package can implement, so that no subclass
/// outside has objects.
fn is_closed_by_method(class: &Class) -> bool {
    let is_package_private = |flags| !has(flags, ACC_PUBLIC | ACC_PROTECTED | ACC_PRIVATE);
    class
        .header
        .members()
        .any(|it| it.is_method() && has(it.flags, ACC_ABSTRACT) && is_package_private(it.flags))
}

//! How verification types compare and merge (JVMS 4.10.1.2 and 4.10.2.2).
//!
//! Each of HotSpot's two verifiers has its own idea of this. Classes are loaded just where it loads
//! them, since one that cannot be loaded rejects the class too.

use hashbrown::HashSet;

use super::machine::Rules;
use super::types::{OrMissing, Type, TypeTable};
use crate::classfile::flags::ACC_INTERFACE;
use crate::jvm::format::MAX_DIMENSIONS;

/// Why type inference compares two types.
#[derive(Clone, Copy, PartialEq, Eq)]
enum UnificationPurpose {
    Assignment,
    Merge,
}

fn is_array_interface(of: Type) -> bool {
    matches!(of, Type::CLONEABLE | Type::SERIALIZABLE)
}

impl TypeTable<'_> {
    pub(crate) fn is_interface(&mut self, class: Type) -> OrMissing<bool> {
        Ok(match class {
            _ if class == self.this => self.class.access_flags & ACC_INTERFACE != 0,
            _ => class != Type::OBJECT && !self.is_array(class) && self.load(class)?.header.is_interface(),
        })
    }

    fn superclass(&mut self, class: Type) -> OrMissing<Option<Type>> {
        if class == self.this || class == Type::OBJECT {
            return Ok(self.class_at(self.class.super_class).filter(|_| class == self.this));
        }
        let header = self.load(class)?.header.clone();
        Ok(header.superclass().map(|name| self.intern_copy(name)))
    }

    /// Whether `class` or a superclass of it has the name of `of`, whichever loader defines it.
    pub(super) fn has_superclass_named(&mut self, class: Type, of: Type) -> OrMissing<bool> {
        let start = if class == self.this { self.superclass(class)? } else { Some(class) };
        match start {
            _ if class == of || start == Some(of) => Ok(true),
            None | Some(Type::OBJECT) => Ok(false),
            Some(start) => Ok(self.load(start)?.clone().is_subclass(self.name(of))),
        }
    }

    /// With several loaders, a superclass may have the name of `of` and be another class.
    fn is_subclass(&mut self, class: Type, of: Type) -> OrMissing<bool> {
        if !self.has_superclass_named(class, of)? {
            return Ok(false);
        }
        let start = if class == self.this { self.superclass(class)? } else { Some(class) };
        match start {
            Some(start) if class != of && start != of => {
                let start = self.load(start)?.clone();
                Ok(self.is_below(&start, of))
            }
            _ => Ok(true),
        }
    }

    /// Whether a value of type `from` may stand where `to` is needed. As in a JVM, any class fits
    /// any interface.
    #[inline]
    pub(crate) fn is_assignable(&mut self, from: Type, to: Type) -> OrMissing<bool> {
        if from == to || to == Type::TOP {
            return Ok(true);
        }
        if !to.is_named() || !from.is_object() {
            return Ok(false);
        }
        if from == Type::NULL || to == Type::OBJECT {
            return Ok(true);
        }
        if let Some(missing) = from.missing_class() {
            return Err(missing);
        }
        if let Some(&answer) = self.assignable.get(&(from, to)) {
            return answer;
        }
        let answer = match self.rules {
            Rules::TypeInference => self.unify(from, to, UnificationPurpose::Assignment).map(|it| it == to),
            _ => self.is_named_assignable(from, to),
        };
        self.assignable.insert((from, to), answer);
        answer
    }

    fn is_named_assignable(&mut self, from: Type, to: Type) -> OrMissing<bool> {
        let (from, to, _) = self.strip_dimensions(from, to);
        let is_loose = self.jvm.checks_arrays_loosely() && self.rules == Rules::TypeChecking;
        if from == to || to == Type::OBJECT {
            Ok(true)
        } else if self.is_array(to) {
            Ok(is_loose && self.name(from) == b"[I" && matches!(self.name(to), b"[B" | b"[C" | b"[S" | b"[Z"))
        } else if self.is_array(from) {
            Ok(is_array_interface(to) || (self.is_interface(to)? && is_loose))
        } else {
            Ok(self.is_interface(to)? || self.is_subclass(from, to)?)
        }
    }

    /// Takes components for as long as both are arrays of references, and counts how often.
    fn strip_dimensions(&mut self, mut a: Type, mut b: Type) -> (Type, Type, usize) {
        let mut count = 0;
        while count <= MAX_DIMENSIONS
            && let (Some(inner_a), Some(inner_b)) = (self.component(a), self.component(b))
        {
            a = inner_a;
            b = inner_b;
            count += 1;
        }
        (a, b, count)
    }

    fn add_dimensions(&mut self, element: Type, count: usize) -> Type {
        (0..count).fold(element, |component, _| self.array_of(component))
    }

    /// A type that both are assignable to. If that depends on a class that cannot be loaded, the
    /// result says so, and stays that way in later merges.
    #[inline]
    pub(crate) fn merge(&mut self, old: Type, new: Type) -> Type {
        if old == new {
            old
        } else if !old.is_object() || !new.is_object() {
            Type::TOP
        } else if new == Type::NULL || old.missing_class().is_some() {
            old
        } else if old == Type::NULL || new.missing_class().is_some() {
            new
        } else if let Some(&merged) = self.merged.get(&(old, new)) {
            merged
        } else {
            let merged =
                self.merge_named(old, new).unwrap_or_else(|missing| self.fail_merge(missing, old, new));
            self.merged.insert((old, new), merged);
            merged
        }
    }

    fn merge_named(&mut self, old: Type, new: Type) -> OrMissing<Type> {
        if self.rules == Rules::TypeInference {
            return if self.is_assignable(new, old)? {
                Ok(old)
            } else {
                self.unify(new, old, UnificationPurpose::Merge)
            };
        }
        let (a, b, dimensions) = self.strip_dimensions(old, new);
        let is_array = self.is_array(a) || self.is_array(b);
        let element = if is_array { Type::OBJECT } else { self.common_superclass(a, b)? };
        Ok(self.add_dimensions(element, dimensions))
    }

    /// What HotSpot's type inference makes of two named types. For an assignment, any result but
    /// `target` means that `value` does not fit.
    fn unify(&mut self, value: Type, target: Type, purpose: UnificationPurpose) -> OrMissing<Type> {
        let (inner_value, inner_target, dimensions) = self.strip_dimensions(value, target);
        let is_bytes = |of| matches!(self.name(of), b"[B" | b"[Z");
        if self.jvm.infers_boolean_arrays_as_bytes() && is_bytes(inner_value) && is_bytes(inner_target) {
            return Ok(target);
        }
        // An array of a primitive type counts as an `Object`, and so passes for any interface.
        let element = |of| if matches!(self.name(of), [b'[', _]) { Type::OBJECT } else { of };
        let a = element(inner_value);
        let b = element(inner_target);
        let unified = match (self.is_array(inner_value), self.is_array(inner_target)) {
            (true, false) if is_array_interface(b) && (dimensions == 0 || self.is_array(a)) => b,
            (false, true) if is_array_interface(a) && (dimensions == 0 || self.is_array(b)) => a,
            _ if self.is_array(a) || self.is_array(b) => Type::OBJECT,
            _ => self.unify_classes(a, b, purpose)?,
        };
        Ok(self.add_dimensions(unified, dimensions))
    }

    fn unify_classes(&mut self, value: Type, target: Type, purpose: UnificationPurpose) -> OrMissing<Type> {
        Ok(match purpose {
            _ if value == target || target == Type::OBJECT => target,
            UnificationPurpose::Assignment
                if self.is_interface(target)? || self.is_subclass(value, target)? =>
            {
                target
            }
            UnificationPurpose::Assignment => Type::OBJECT,
            UnificationPurpose::Merge
                if value == Type::OBJECT || self.is_interface(target)? || self.is_interface(value)? =>
            {
                Type::OBJECT
            }
            UnificationPurpose::Merge => self.common_superclass(value, target)?,
        })
    }

    fn common_superclass(&mut self, a: Type, b: Type) -> OrMissing<Type> {
        if a == Type::OBJECT || b == Type::OBJECT {
            return Ok(Type::OBJECT);
        }
        let mut above_a = HashSet::new();
        let whole_a = self.find_upwards(a, |class| !above_a.insert(class));
        let mut above_b = HashSet::new();
        match self.find_upwards(b, |class| above_a.contains(&class) || !above_b.insert(class)) {
            Ok(Some(common)) if above_a.contains(&common) => Ok(common),
            _ if self.is_interface(a) == Ok(true) || self.is_interface(b) == Ok(true) => Ok(Type::OBJECT),
            whole_b => whole_a.and(whole_b).map(|_| Type::OBJECT),
        }
    }

    /// The nearest of `class` and its superclasses that passes `test`, which must end a cycle.
    fn find_upwards(&mut self, class: Type, mut test: impl FnMut(Type) -> bool) -> OrMissing<Option<Type>> {
        let mut next = Some(class);
        while let Some(class) = next.filter(|&class| !test(class)) {
            next = self.superclass(class)?;
        }
        Ok(next)
    }
}

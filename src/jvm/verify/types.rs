//! The verification types of one class (JVMS 4.10.1.2): interned, compared and merged.

use std::borrow::Cow;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::{ClassFile, Tag};
use crate::jvm::hierarchy::{Header, Hierarchy};
use crate::text::literal;

/// A verification type. A long or a double is followed by `TOP`, in the locals and on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type(pub u32);

/// The classes that the rules name. [`Types::new`] interns them in this order.
const WELL_KNOWN: [&str; 8] = [
    "java/lang/Object",
    "java/lang/Throwable",
    "java/lang/String",
    "java/lang/Class",
    "java/lang/Cloneable",
    "java/io/Serializable",
    "java/lang/invoke/MethodHandle",
    "java/lang/invoke/MethodType",
];

impl Type {
    // The top bits give the kind, and the rest is a code offset or the number of a name.
    const KIND: u32 = 7 << 29;
    const NAMED: u32 = 1 << 29;
    const NEW: u32 = 2 << 29;
    const RETURN: u32 = 3 << 29;
    const UNKNOWN: u32 = 4 << 29;

    // These have the tags of their `verification_type_info`.
    pub const TOP: Type = Type(0);
    pub const INT: Type = Type(1);
    pub const FLOAT: Type = Type(2);
    pub const DOUBLE: Type = Type(3);
    pub const LONG: Type = Type(4);
    pub const NULL: Type = Type(5);
    pub const UNINITIALIZED_THIS: Type = Type(6);
    pub const OBJECT: Type = Type(Type::NAMED);
    pub const THROWABLE: Type = Type(Type::NAMED + 1);
    pub const STRING: Type = Type(Type::NAMED + 2);
    pub const CLASS: Type = Type(Type::NAMED + 3);
    const CLONEABLE: Type = Type(Type::NAMED + 4);
    const SERIALIZABLE: Type = Type(Type::NAMED + 5);
    pub const METHOD_HANDLE: Type = Type(Type::NAMED + 6);
    pub const METHOD_TYPE: Type = Type(Type::NAMED + 7);

    /// The type of a descriptor's base type.
    #[inline]
    pub fn primitive(letter: u8) -> Option<Type> {
        match letter {
            b'I' | b'B' | b'C' | b'S' | b'Z' => Some(Type::INT),
            b'F' => Some(Type::FLOAT),
            b'J' => Some(Type::LONG),
            b'D' => Some(Type::DOUBLE),
            _ => None,
        }
    }

    /// What the `new` at `pc` makes.
    pub fn uninitialized(pc: u32) -> Type {
        Type(Type::NEW | pc)
    }

    /// What a `jsr` to `entry` pushes.
    pub fn return_address(entry: u32) -> Type {
        Type(Type::RETURN | entry)
    }

    #[inline]
    fn payload(self, kind: u32) -> Option<u32> {
        (self.0 & Type::KIND == kind).then_some(self.0 & !Type::KIND)
    }

    #[inline]
    pub fn new_pc(self) -> Option<u32> {
        self.payload(Type::NEW)
    }

    pub fn subroutine(self) -> Option<u32> {
        self.payload(Type::RETURN)
    }

    /// For the result of a merge that needs a missing class: that class.
    #[inline]
    pub fn missing_class(self) -> Option<Type> {
        Some(Type(Type::NAMED | self.payload(Type::UNKNOWN)?))
    }

    /// Whether it is a class, an interface or an array.
    #[inline]
    pub fn is_named(self) -> bool {
        self.payload(Type::NAMED).is_some()
    }

    /// Whether it is null or refers to an initialised object.
    #[inline]
    pub fn is_object(self) -> bool {
        self.is_named() || self == Type::NULL || self.missing_class().is_some()
    }

    #[inline]
    pub fn is_uninitialized(self) -> bool {
        self == Type::UNINITIALIZED_THIS || self.new_pc().is_some()
    }

    #[inline]
    pub fn is_reference(self) -> bool {
        self.is_object() || self.is_uninitialized()
    }

    #[inline]
    pub fn is_wide(self) -> bool {
        self == Type::LONG || self == Type::DOUBLE
    }

    /// As a stack map frame lists it, given how to name its class or its `new`.
    pub fn item<C, T>(self, class: impl FnOnce() -> C, new: impl FnOnce(u32) -> T) -> VerificationType<C, T> {
        match self.new_pc() {
            Some(pc) => VerificationType::Uninitialized(new(pc)),
            None if self.is_object() && self != Type::NULL => VerificationType::Object(class()),
            None => {
                u8::try_from(self.0).ok().and_then(VerificationType::simple).unwrap_or(VerificationType::Top)
            }
        }
    }

    /// How many slots it takes.
    #[inline]
    pub fn size(self) -> u32 {
        1 + u32::from(self.is_wide())
    }

    #[inline]
    fn number(self) -> usize {
        (self.0 & !Type::KIND) as usize
    }
}

/// An answer, or the class that is missing for one.
pub type Answer<T> = Result<T, Type>;

/// A method descriptor as types.
#[derive(Clone, Copy)]
pub struct Signature {
    first: u32,
    pub count: u32,

    /// `None` for `void`.
    pub result: Option<Type>,
}

#[derive(Default)]
struct Named<'a> {
    name: Cow<'a, [u8]>,
    /// The outer `None` means "not yet asked for".
    header: Option<Option<Arc<Header>>>,
    superclass: Option<Type>,
    component: Option<Type>,
    array: Option<Type>,
    /// If it is missing: the first two types whose merge needed it.
    needed_by: Option<(Type, Type)>,
    reported_missing: bool,
}

/// The types that one class mentions.
pub struct Types<'a> {
    class: &'a ClassFile<'a>,
    hierarchy: &'a Hierarchy,
    pub this: Type,
    named: Vec<Named<'a>>,
    by_name: HashMap<Cow<'a, [u8]>, Type>,
    /// By pool index: a Class's type, or a field descriptor's. `TOP` until it is asked for.
    constants: Vec<Type>,
    signatures: HashMap<u16, Signature>,
    parameters: Vec<Type>,
    assignable: HashMap<(Type, Type), Answer<bool>>,
    merged: HashMap<(Type, Type), Type>,
}

impl<'a> Types<'a> {
    pub fn new(class: &'a ClassFile<'a>, hierarchy: &'a Hierarchy) -> Self {
        let expected = WELL_KNOWN.len() + class.pool.count() / 8;
        let mut types = Types {
            class,
            hierarchy,
            this: Type::OBJECT,
            named: Vec::with_capacity(expected),
            by_name: HashMap::with_capacity(expected),
            constants: vec![Type::TOP; class.pool.count()],
            signatures: HashMap::with_capacity(expected),
            parameters: Vec::with_capacity(expected),
            assignable: HashMap::new(),
            merged: HashMap::new(),
        };
        for name in WELL_KNOWN {
            types.intern(name.as_bytes());
        }
        types.this = types.intern(class.name().unwrap_or_default());
        types
    }

    /// The type of a class name or an array descriptor.
    pub fn intern(&mut self, name: impl Into<Cow<'a, [u8]>>) -> Type {
        *self.by_name.entry(name.into()).or_insert_with_key(|name| {
            self.named.push(Named { name: name.clone(), ..Named::default() });
            Type(Type::NAMED | (self.named.len() as u32 - 1))
        })
    }

    /// As [`intern`](Self::intern), for a name that does not come from this class.
    pub fn intern_copy(&mut self, name: &[u8]) -> Type {
        self.by_name.get(name).copied().unwrap_or_else(|| self.intern(name.to_vec()))
    }

    /// Empty unless the type is named.
    #[inline]
    pub fn name(&self, of: Type) -> &[u8] {
        if of.is_named() { &self.named[of.number()].name } else { b"" }
    }

    #[inline]
    pub fn is_array(&self, of: Type) -> bool {
        self.name(of).first() == Some(&b'[')
    }

    /// The type that a Class constant names.
    #[inline]
    pub fn class_at(&mut self, index: u16) -> Option<Type> {
        let name = self.class.pool.named(Tag::Class, index)?;
        if self.constants[usize::from(index)] == Type::TOP {
            self.constants[usize::from(index)] = self.intern(name);
        }
        Some(self.constants[usize::from(index)])
    }

    /// The type of the field descriptor in a Utf8.
    #[inline]
    pub fn field_type_at(&mut self, index: u16) -> Option<Type> {
        let text = self.class.pool.utf8(index)?;
        if self.constants[usize::from(index)] == Type::TOP {
            descriptor::is_field_descriptor(text).then_some(())?;
            self.constants[usize::from(index)] = self.field_type(text);
        }
        Some(self.constants[usize::from(index)])
    }

    fn field_type(&mut self, descriptor: &'a [u8]) -> Type {
        match *descriptor {
            [letter] => Type::primitive(letter).unwrap_or(Type::TOP),
            _ => self.intern(class_in(descriptor)),
        }
    }

    /// The method descriptor in a Utf8.
    pub fn signature_at(&mut self, index: u16) -> Option<Signature> {
        if let Some(&signature) = self.signatures.get(&index) {
            return Some(signature);
        }
        let descriptor = MethodDescriptor::parse(self.class.pool.utf8(index)?)?;
        let first = self.parameters.len() as u32;
        for parameter in descriptor.parameters() {
            let parameter = self.field_type(parameter);
            self.parameters.push(parameter);
        }
        let result = (descriptor.return_type != b"V").then(|| self.field_type(descriptor.return_type));
        let signature = Signature { first, count: descriptor.parameter_count as u32, result };
        self.signatures.insert(index, signature);
        Some(signature)
    }

    #[inline]
    pub fn parameter(&self, signature: Signature, number: u32) -> Type {
        self.parameters[(signature.first + number) as usize]
    }

    /// The component type of an array of references.
    pub fn component(&mut self, array: Type) -> Option<Type> {
        let [b'[', descriptor @ ..] = self.name(array) else { return None };
        if descriptor.len() < 2 {
            return None;
        }
        if self.named[array.number()].component.is_none() {
            let name = class_in(descriptor).to_vec();
            self.named[array.number()].component = Some(self.intern(name));
        }
        self.named[array.number()].component
    }

    /// The array of a named type.
    pub fn array_of(&mut self, component: Type) -> Type {
        if let Some(array) = self.named[component.number()].array {
            return array;
        }
        let name = self.name(component);
        let array =
            if self.is_array(component) { [b"[", name].concat() } else { [b"[L", name, b";"].concat() };
        let array = self.intern(array);
        *self.named[component.number()].array.insert(array)
    }

    /// The header of a named type. The class under analysis stands for its own name.
    pub fn header(&mut self, of: Type) -> Answer<&Arc<Header>> {
        let named = &mut self.named[of.number()];
        let load = || match of == self.this {
            true => Header::of(self.class).map(Arc::new),
            false => self.hierarchy.header(&named.name),
        };
        named.header.get_or_insert_with(load).as_ref().ok_or(of)
    }

    pub fn is_interface(&mut self, class: Type) -> Answer<bool> {
        Ok(class != Type::OBJECT && self.header(class)?.is_interface())
    }

    pub fn superclass(&mut self, class: Type) -> Answer<Option<Type>> {
        if class == self.this {
            return Ok(self.class_at(self.class.super_class));
        }
        if class != Type::OBJECT && self.named[class.number()].superclass.is_none() {
            let header = self.header(class)?.clone();
            self.named[class.number()].superclass = header.superclass().map(|name| self.intern_copy(name));
        }
        Ok(self.named[class.number()].superclass)
    }

    /// The first answer that `ask` gives for `class` or a superclass, nearest first.
    pub fn find_upwards<T>(
        &mut self,
        mut class: Type,
        mut ask: impl FnMut(&mut Self, Type) -> Answer<Option<T>>,
    ) -> Answer<Option<T>> {
        // More steps than there are names means a cycle.
        let mut steps = 0;
        while steps <= self.named.len() {
            if let Some(answer) = ask(self, class)? {
                return Ok(Some(answer));
            }
            let Some(superclass) = self.superclass(class)? else { break };
            (class, steps) = (superclass, steps + 1);
        }
        Ok(None)
    }

    pub fn is_subclass(&mut self, class: Type, of: Type) -> Answer<bool> {
        Ok(self.find_upwards(class, |_, class| Ok((class == of).then_some(())))?.is_some())
    }

    /// Whether a value of type `from` may stand where `to` is needed. As in a JVM, any class fits
    /// any interface.
    #[inline]
    pub fn is_assignable(&mut self, from: Type, to: Type) -> Answer<bool> {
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
        let answer = self.is_named_assignable(from, to);
        self.assignable.insert((from, to), answer);
        answer
    }

    fn is_named_assignable(&mut self, from: Type, to: Type) -> Answer<bool> {
        let (from, to, _) = self.strip_dimensions(from, to);
        if from == to || to == Type::OBJECT {
            Ok(true)
        } else if self.is_array(from) || self.is_array(to) {
            Ok(self.is_array(from) && matches!(to, Type::CLONEABLE | Type::SERIALIZABLE))
        } else {
            Ok(self.is_interface(to)? || self.is_subclass(from, to)?)
        }
    }

    /// HotSpot's type inference takes an array of a primitive type for an `Object`, and so lets it
    /// pass for any interface.
    pub fn is_primitive_array_for_interface(&mut self, from: Type, to: Type) -> Answer<bool> {
        let (from, to, _) = self.strip_dimensions(from, to);
        Ok(matches!(self.name(from), [b'[', _])
            && to.is_named()
            && !self.is_array(to)
            && self.is_interface(to)?)
    }

    /// Takes components for as long as both are arrays of references, and counts how often.
    fn strip_dimensions(&mut self, mut a: Type, mut b: Type) -> (Type, Type, usize) {
        let mut count = 0;
        while count < MAX_DIMENSIONS
            && let (Some(inner_a), Some(inner_b)) = (self.component(a), self.component(b))
        {
            (a, b, count) = (inner_a, inner_b, count + 1);
        }
        (a, b, count)
    }

    /// The most specific type that both are assignable to. If that depends on a missing class, the
    /// result says so, and stays that way in later merges.
    #[inline]
    pub fn merge(&mut self, a: Type, b: Type) -> Type {
        if a == b {
            a
        } else if !a.is_object() || !b.is_object() {
            Type::TOP
        } else if b == Type::NULL || a.missing_class().is_some() {
            a
        } else if a == Type::NULL || b.missing_class().is_some() {
            b
        } else if let Some(&merged) = self.merged.get(&(a, b)) {
            merged
        } else {
            let merged = self.merge_named(a, b).unwrap_or_else(|missing| {
                self.named[missing.number()].needed_by.get_or_insert((a, b));
                Type(Type::UNKNOWN | missing.number() as u32)
            });
            self.merged.insert((a, b), merged);
            merged
        }
    }

    fn merge_named(&mut self, a: Type, b: Type) -> Answer<Type> {
        let (a, b, dimensions) = self.strip_dimensions(a, b);
        let is_array = self.is_array(a) || self.is_array(b);
        let element = if is_array { Type::OBJECT } else { self.common_superclass(a, b)? };
        Ok((0..dimensions).fold(element, |component, _| self.array_of(component)))
    }

    fn common_superclass(&mut self, a: Type, b: Type) -> Answer<Type> {
        if a == Type::OBJECT || b == Type::OBJECT {
            return Ok(Type::OBJECT);
        }
        let mut above_a = HashSet::new();
        let whole_a = self.find_upwards(a, |_, class| Ok((!above_a.insert(class)).then_some(())));
        match self.find_upwards(b, |_, class| Ok(above_a.contains(&class).then_some(class))) {
            Ok(Some(common)) => Ok(common),
            _ if self.is_interface(a) == Ok(true) || self.is_interface(b) == Ok(true) => Ok(Type::OBJECT),
            whole_b => whole_a.and(whole_b).map(|_| Type::OBJECT),
        }
    }

    /// True only the first time for a class, so that one that is missing is reported once.
    pub fn first_report(&mut self, missing: Type) -> bool {
        !std::mem::replace(&mut self.named[missing.number()].reported_missing, true)
    }

    /// Why a missing class was first needed in a merge, to follow "it is needed to".
    pub fn merge_purpose(&self, missing: Type) -> Option<String> {
        let (a, b) = self.named[missing.number()].needed_by?;
        Some(format!("find the common superclass of {} and {}", self.show(a), self.show(b)))
    }

    /// A type for a message.
    pub fn show(&self, of: Type) -> String {
        const SIMPLE: [&str; 7] = ["top", "int", "float", "double", "long", "null", "uninitializedThis"];
        match of.0 & Type::KIND {
            Type::NAMED => literal::display(self.name(of)),
            Type::NEW => format!("uninitialized({})", of.number()),
            Type::RETURN => format!("returnAddress({})", of.number()),
            Type::UNKNOWN => "unknown".into(),
            _ => SIMPLE[of.number()].into(),
        }
    }
}

/// The most dimensions of an array type (JVMS 4.3.2).
pub const MAX_DIMENSIONS: usize = 255;

/// How a Class constant names the type of a reference's descriptor.
fn class_in(descriptor: &[u8]) -> &[u8] {
    match descriptor {
        [b'L' | b'Q', name @ .., b';'] => name,
        _ => descriptor,
    }
}

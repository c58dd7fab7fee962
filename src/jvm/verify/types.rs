//! The verification types of one class (JVMS 4.10.1.2), interned.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap, HashSet, HashTable};

use super::machine::Rules;
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::{ClassFile, Constant, Tag, descriptor};
use crate::jvm::finding::Fault;
use crate::jvm::resolve::spelling;
use crate::jvm::world::Class;
use crate::jvm::{Jvm, Resolver, load};
use crate::text::literal;

/// A verification type. A long or a double is followed by `TOP`, in the locals and on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Type(pub u32);

/// The classes that the rules name. [`TypeTable::new`] interns them in this order.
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
    pub(crate) const TOP: Type = Type(0);
    pub(crate) const INT: Type = Type(1);
    pub(crate) const FLOAT: Type = Type(2);
    pub(crate) const DOUBLE: Type = Type(3);
    pub(crate) const LONG: Type = Type(4);
    pub(crate) const NULL: Type = Type(5);
    pub(crate) const UNINITIALIZED_THIS: Type = Type(6);
    pub(crate) const OBJECT: Type = Type(Type::NAMED);
    pub(crate) const THROWABLE: Type = Type(Type::NAMED + 1);
    pub(crate) const STRING: Type = Type(Type::NAMED + 2);
    pub(crate) const CLASS: Type = Type(Type::NAMED + 3);
    pub(crate) const CLONEABLE: Type = Type(Type::NAMED + 4);
    pub(crate) const SERIALIZABLE: Type = Type(Type::NAMED + 5);
    pub(crate) const METHOD_HANDLE: Type = Type(Type::NAMED + 6);
    pub(crate) const METHOD_TYPE: Type = Type(Type::NAMED + 7);

    /// The type of a descriptor's base type.
    #[inline]
    pub(crate) fn primitive(letter: u8) -> Option<Type> {
        match letter {
            b'I' | b'B' | b'C' | b'S' | b'Z' => Some(Type::INT),
            b'F' => Some(Type::FLOAT),
            b'J' => Some(Type::LONG),
            b'D' => Some(Type::DOUBLE),
            _ => None,
        }
    }

    /// What the `new` at `pc` makes.
    pub(crate) fn uninitialized(pc: u32) -> Type {
        Type(Type::NEW | pc)
    }

    /// What a `jsr` to `entry` pushes.
    pub(crate) fn return_address(entry: u32) -> Type {
        Type(Type::RETURN | entry)
    }

    /// The result of a merge that needs this class, which cannot be loaded.
    pub(crate) fn unknown(missing: Type) -> Type {
        Type(Type::UNKNOWN | missing.number() as u32)
    }

    #[inline]
    fn payload(self, kind: u32) -> Option<u32> {
        (self.0 & Type::KIND == kind).then_some(self.0 & !Type::KIND)
    }

    #[inline]
    pub(crate) fn new_pc(self) -> Option<u32> {
        self.payload(Type::NEW)
    }

    pub(crate) fn subroutine(self) -> Option<u32> {
        self.payload(Type::RETURN)
    }

    /// For the result of a merge that needs a missing class: that class.
    #[inline]
    pub(crate) fn missing_class(self) -> Option<Type> {
        Some(Type(Type::NAMED | self.payload(Type::UNKNOWN)?))
    }

    /// Whether it is a class, an interface or an array.
    #[inline]
    pub(crate) fn is_named(self) -> bool {
        self.payload(Type::NAMED).is_some()
    }

    /// Whether it is null or refers to an initialised object.
    #[inline]
    pub(crate) fn is_object(self) -> bool {
        self.is_named() || self == Type::NULL || self.missing_class().is_some()
    }

    #[inline]
    pub(crate) fn is_uninitialized(self) -> bool {
        self == Type::UNINITIALIZED_THIS || self.new_pc().is_some()
    }

    #[inline]
    pub(crate) fn is_reference(self) -> bool {
        self.is_object() || self.is_uninitialized()
    }

    #[inline]
    pub(crate) fn is_wide(self) -> bool {
        self == Type::LONG || self == Type::DOUBLE
    }

    /// As a stack map frame lists it, given how to name its class or its `new`.
    pub(crate) fn item<C, T>(
        self,
        class: impl FnOnce() -> C,
        new: impl FnOnce(u32) -> T,
    ) -> VerificationType<C, T> {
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
    pub(crate) fn size(self) -> u32 {
        1 + u32::from(self.is_wide())
    }

    #[inline]
    fn number(self) -> usize {
        (self.0 & !Type::KIND) as usize
    }
}

/// An answer, or the class that cannot be loaded for one.
pub(crate) type OrMissing<T> = Result<T, Type>;

/// A method descriptor as types.
#[derive(Clone, Copy)]
pub(crate) struct MethodTypes {
    first: u32,
    pub count: u32,
    /// What the parameters take.
    pub slots: u32,
    /// `None` for `void`.
    pub result: Option<Type>,
}

#[derive(Default)]
struct Named<'a> {
    name: Cow<'a, [u8]>,
    /// The outer `None` means "not yet asked for".
    loaded: Option<Option<Arc<Class>>>,
    /// Whether it is a superclass of the class that is verified, once that has been asked.
    is_above_this: Option<OrMissing<bool>>,
    component: Option<Type>,
    array: Option<Type>,
    /// If it is missing: the first two types whose merge needed it.
    needed_by: Option<(Type, Type)>,
    reported_missing: bool,
}

/// The types that one class mentions.
pub(crate) struct TypeTable<'a> {
    pub(super) class: &'a ClassFile<'a>,
    resolver: &'a Resolver<'a>,
    pub(super) rules: Rules,
    /// The very JVM that judges the class.
    pub jvm: Jvm,
    pub this: Type,
    named: Vec<Named<'a>>,
    by_name: HashTable<Type>,
    hasher: DefaultHashBuilder,
    /// By pool index: a Class's type, or a field descriptor's. `TOP` until it is asked for.
    constants: Vec<Type>,
    /// By pool index: a place in `signatures`, which is past their end until it is asked for.
    signature_places: Vec<u16>,
    signatures: Vec<MethodTypes>,
    parameters: Vec<Type>,
    pub(super) assignable: HashMap<(Type, Type), OrMissing<bool>>,
    pub(super) merged: HashMap<(Type, Type), Type>,
    /// In verification: the classes that merges could not load, until they are reported.
    pub failed_merges: Vec<Type>,
    /// The names and descriptors of the class's own fields, once they are asked for.
    fields: Option<HashSet<(&'a [u8], &'a [u8])>>,
}

impl<'a> TypeTable<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>, resolver: &'a Resolver<'a>, rules: Rules) -> Self {
        let expected = WELL_KNOWN.len() + 4 + class.pool.count() / 6;
        let mut types = TypeTable {
            class,
            resolver,
            rules,
            jvm: resolver.jvm().for_class(class.version),
            this: Type::OBJECT,
            named: Vec::with_capacity(expected),
            by_name: HashTable::with_capacity(expected),
            hasher: DefaultHashBuilder::default(),
            constants: vec![Type::TOP; class.pool.count()],
            signature_places: vec![u16::MAX; class.pool.count()],
            signatures: Vec::with_capacity(expected),
            parameters: Vec::with_capacity(expected),
            assignable: HashMap::new(),
            merged: HashMap::new(),
            failed_merges: Vec::new(),
            fields: None,
        };
        for name in WELL_KNOWN {
            types.intern(name.as_bytes());
        }
        types.this = types.intern(class.name().unwrap_or_default());
        types
    }

    /// The type of a class name or an array descriptor.
    #[inline]
    pub(crate) fn intern(&mut self, name: &'a [u8]) -> Type {
        self.intern_with(name, || name.into())
    }

    /// As [`intern`](Self::intern), for a name that does not come from this class.
    pub(crate) fn intern_copy(&mut self, name: &[u8]) -> Type {
        self.intern_with(name, || name.to_vec().into())
    }

    #[inline(never)]
    fn intern_with(&mut self, name: &[u8], keep: impl FnOnce() -> Cow<'a, [u8]>) -> Type {
        let TypeTable { named, by_name, hasher, .. } = self;
        let hash = hasher.hash_one(name);
        if let Some(&known) = by_name.find(hash, |other| *named[other.number()].name == *name) {
            return known;
        }
        let new = Type(Type::NAMED | named.len() as u32);
        named.push(Named { name: keep(), ..Named::default() });
        by_name.insert_unique(hash, new, |other| hasher.hash_one(&*named[other.number()].name));
        new
    }

    /// Empty unless the type is named.
    #[inline]
    pub(crate) fn name(&self, of: Type) -> &[u8] {
        if of.is_named() { &self.named[of.number()].name } else { b"" }
    }

    #[inline]
    pub(crate) fn is_array(&self, of: Type) -> bool {
        self.name(of).first() == Some(&b'[')
    }

    /// The type that a Class constant names.
    #[inline(always)]
    pub(crate) fn class_at(&mut self, index: u16) -> Option<Type> {
        let Constant::Named(Tag::Class, name) = self.class.pool.get(index)? else { return None };
        if self.constants[usize::from(index)] == Type::TOP {
            self.constants[usize::from(index)] = self.intern(self.class.pool.utf8(name)?);
        }
        Some(self.constants[usize::from(index)])
    }

    /// The type of the field descriptor in a Utf8.
    #[inline]
    pub(crate) fn field_type_at(&mut self, index: u16) -> Option<Type> {
        let text = self.class.pool.utf8(index)?;
        if self.constants[usize::from(index)] == Type::TOP {
            let (value, []) = self.split_type(text)? else { return None };
            self.constants[usize::from(index)] = value;
        }
        Some(self.constants[usize::from(index)])
    }

    /// The field type at the start of `text`, and what follows. The format checks may have passed an
    /// empty class name, which is not in the grammar.
    #[inline]
    fn split_type(&mut self, text: &'a [u8]) -> Option<(Type, &'a [u8])> {
        if let Some(primitive) = Type::primitive(*text.first()?) {
            return Some((primitive, &text[1..]));
        }
        let (descriptor, rest) = descriptor::split_field_type(text).or_else(|| {
            let end = text.iter().position(|&byte| byte != b'[')? + 2;
            text.split_at_checked(end).filter(|it| it.0.ends_with(b"L;") && self.rules != Rules::Computing)
        })?;
        Some((self.intern(class_in(descriptor)), rest))
    }

    /// The method descriptor in a Utf8.
    #[inline(always)]
    pub(crate) fn signature_at(&mut self, index: u16) -> Option<MethodTypes> {
        let place = *self.signature_places.get(usize::from(index))?;
        self.signatures.get(usize::from(place)).copied().or_else(|| self.read_signature(index))
    }

    fn read_signature(&mut self, index: u16) -> Option<MethodTypes> {
        let mut rest = self.class.pool.utf8(index)?.strip_prefix(b"(")?;
        let mut signature =
            MethodTypes { first: self.parameters.len() as u32, count: 0, slots: 0, result: None };
        while let Some((parameter, after)) = self.split_type(rest) {
            self.parameters.push(parameter);
            signature.count += 1;
            signature.slots += parameter.size();
            rest = after;
        }
        if rest != b")V" {
            let (result, []) = self.split_type(rest.strip_prefix(b")")?)? else { return None };
            signature.result = Some(result);
        }
        self.signature_places[usize::from(index)] = self.signatures.len() as u16;
        self.signatures.push(signature);
        Some(signature)
    }

    #[inline]
    pub(crate) fn parameter(&self, signature: MethodTypes, number: u32) -> Type {
        self.parameters[(signature.first + number) as usize]
    }

    /// The component type of an array of references.
    pub(crate) fn component(&mut self, array: Type) -> Option<Type> {
        let [b'[', descriptor @ ..] = self.name(array) else { return None };
        if descriptor.len() < 2 {
            return None;
        }
        if self.named[array.number()].component.is_none() {
            let name = class_in(descriptor).to_vec();
            self.named[array.number()].component = Some(self.intern_copy(&name));
        }
        self.named[array.number()].component
    }

    /// The array of a named type.
    pub(crate) fn array_of(&mut self, component: Type) -> Type {
        if let Some(array) = self.named[component.number()].array {
            return array;
        }
        let name = self.name(component);
        let array =
            if self.is_array(component) { [b"[", name].concat() } else { [b"[L", name, b";"].concat() };
        let array = self.intern_copy(&array);
        *self.named[component.number()].array.insert(array)
    }

    /// Another class, with its supertypes. Frames can be computed with one that a JVM would reject.
    pub(crate) fn load(&mut self, of: Type) -> OrMissing<&Arc<Class>> {
        let named = &mut self.named[of.number()];
        let load = || match self.rules {
            Rules::Computing => self.resolver.find(&named.name),
            _ => load::load(&named.name, self.resolver, self.resolver.jvm()).ok(),
        };
        named.loaded.get_or_insert_with(load).as_ref().ok_or(of)
    }

    /// Whether `class` is the very class that the name of `of` means here, or a subclass of it.
    pub(super) fn is_below(&mut self, class: &Class, of: Type) -> bool {
        // The class that is verified may have faults, and is in no need of being loaded.
        let target =
            if of == self.this { self.resolver.find(self.name(of)) } else { self.load(of).ok().cloned() };
        target.is_none_or(|target| class.is_subclass_of(&target))
    }

    /// Whether a class is in the run-time package of the one that is verified.
    pub(super) fn is_in_own_package(&self, class: &Class) -> bool {
        class.home.has_package_of(self.resolver.home_of(self.name(self.this)))
    }

    /// Whether the class that is verified, or a superclass of it, has this name.
    #[inline]
    pub(crate) fn is_named_above_this(&mut self, of: Type) -> OrMissing<bool> {
        self.named[of.number()].is_above_this.unwrap_or_else(|| {
            let answer = self.has_superclass_named(self.this, of);
            *self.named[of.number()].is_above_this.insert(answer)
        })
    }

    /// Why [`load`](Self::load) failed. `purpose` continues "it is needed to".
    #[cold]
    pub(crate) fn load_fault(&self, of: Type, purpose: &str) -> Fault {
        match load::load_error(self.name(of), self.resolver) {
            Some(cause) => load::because_of(&cause, purpose),
            None => Fault::missing(&spelling(self.name(of)), purpose),
        }
    }

    pub(crate) fn declares_field(&mut self, name: &'a [u8], descriptor: &'a [u8]) -> bool {
        let fields = &self.class.fields;
        let text = |index| self.class.pool.utf8(index).unwrap_or_default();
        let all = || fields.iter().map(|it| (text(it.name_index), text(it.descriptor_index))).collect();
        self.fields.get_or_insert_with(all).contains(&(name, descriptor))
    }

    /// Notes the first merge that needed a class, and gives its result.
    pub(super) fn fail_merge(&mut self, missing: Type, a: Type, b: Type) -> Type {
        self.named[missing.number()].needed_by.get_or_insert((a, b));
        self.failed_merges.extend((self.rules != Rules::Computing).then_some(missing));
        Type::unknown(missing)
    }

    /// True only the first time for a class, so that one that is missing is reported once.
    pub(crate) fn first_report(&mut self, missing: Type) -> bool {
        !std::mem::replace(&mut self.named[missing.number()].reported_missing, true)
    }

    /// Why a missing class was first needed in a merge, to follow "it is needed to".
    pub(crate) fn merge_purpose(&self, missing: Type) -> Option<String> {
        let (a, b) = self.named[missing.number()].needed_by?;
        Some(format!("find the common superclass of {} and {}", self.show(a), self.show(b)))
    }

    /// A type as in Java, without the package: `String[]`.
    pub(crate) fn show_short(&self, of: Type) -> String {
        if of.is_named() { descriptor::short_class_name(self.name(of)) } else { self.show(of) }
    }

    /// A type for a message.
    pub(crate) fn show(&self, of: Type) -> String {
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

/// How a Class constant names the type of a reference's descriptor.
fn class_in(descriptor: &[u8]) -> &[u8] {
    match descriptor {
        [b'L' | b'Q', name @ .., b';'] => name,
        _ => descriptor,
    }
}

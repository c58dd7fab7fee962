//! What other classes can depend on in a class: its supertypes, its nest and the flags of its members.

use std::hash::BuildHasher;

use hashbrown::HashMap;

use crate::classfile::attribute::{Known, NestHost, NestMembers, PermittedSubclasses};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_INTERFACE, ACC_PRIVATE, ACC_STATIC};
use crate::classfile::{ClassFile, Version};

/// The part of a class name before the last slash.
pub fn package(name: &[u8]) -> &[u8] {
    &name[..memchr::memrchr(b'/', name).unwrap_or(0)]
}

/// A field or method as its class declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Declared<'a> {
    pub name: &'a [u8],
    pub descriptor: &'a [u8],
    pub flags: u16,
}

impl Declared<'_> {
    pub fn is_method(&self) -> bool {
        self.descriptor.starts_with(b"(")
    }

    /// Whether it is a method that can override and be overridden.
    pub fn is_virtual(&self) -> bool {
        self.is_method() && self.flags & (ACC_PRIVATE | ACC_STATIC) == 0 && !self.name.starts_with(b"<")
    }

    /// Whether it is a method that no subclass may override.
    pub fn is_final_method(&self) -> bool {
        self.flags & ACC_FINAL != 0 && self.is_virtual()
    }
}

/// A part of [`Header::text`].
type TextRange = (u32, u16);

/// A class without its code and constants. It owns its names.
#[derive(Debug)]
pub struct Header {
    pub flags: u16,
    /// Whether a subclass could break the rule against overriding.
    pub has_final_methods: bool,
    superclass: Option<TextRange>,
    interfaces: Box<[TextRange]>,
    /// Sorted. `None` unless it is sealed.
    permitted: Option<Box<[TextRange]>>,
    /// The name, descriptor and flags of each field and method, sorted by name and descriptor.
    members: Box<[(TextRange, TextRange, u16)]>,
    text: Box<[u8]>,
    name: TextRange,
    nest_host: Option<TextRange>,
    /// Sorted.
    nest_members: Box<[TextRange]>,
    pub version: Version,
    /// A hash of the whole file, so that two classes that differ only in code can be told apart.
    digest: u64,
}

impl Header {
    pub fn of(class: &ClassFile) -> Option<Header> {
        const USUAL_TEXT: usize = 1000;
        let pool = &class.pool;
        let count = class.fields.len() + class.methods.len();
        // Each constant is copied once, however many members share it.
        let (mut text, mut copies) = (Vec::with_capacity(USUAL_TEXT), HashMap::with_capacity(2 * count));
        let mut copy = |bytes: &[u8]| {
            *copies.entry(bytes.as_ptr_range()).or_insert_with(|| {
                text.extend_from_slice(bytes);
                ((text.len() - bytes.len()) as u32, bytes.len() as u16)
            })
        };
        let mut class_name = |index| pool.class_name(index).map(&mut copy);
        let name = class_name(class.this_class)?;
        let superclass = if class.super_class == 0 { None } else { Some(class_name(class.super_class)?) };
        let interfaces = class.interfaces.iter().filter_map(|&index| class_name(index)).collect();
        let nest_host = honoured::<NestHost>(class).and_then(|it| class_name(it.host_class_index));
        let mut sorted = |mut indexes: Vec<u16>| {
            indexes.sort_unstable_by_key(|&index| pool.class_name(index));
            indexes.into_iter().filter_map(&mut class_name).collect()
        };
        let permitted = honoured::<PermittedSubclasses>(class).map(|it| sorted(it.classes.collect()));
        let nest_members =
            sorted(honoured::<NestMembers>(class).into_iter().flat_map(|it| it.classes).collect());

        let mut declared = Vec::with_capacity(count);
        declared.extend(class.fields.iter().chain(&class.methods).filter_map(|member| {
            let (name, descriptor) = (pool.utf8(member.name_index)?, pool.utf8(member.descriptor_index)?);
            Some(Declared { name, descriptor, flags: member.access_flags })
        }));
        declared.sort_unstable_by_key(|member| sort_key(member.name, member.descriptor));
        let members = declared.iter().map(|it| (copy(it.name), copy(it.descriptor), it.flags)).collect();
        Some(Header {
            flags: class.access_flags,
            has_final_methods: declared.iter().any(Declared::is_final_method),
            superclass,
            interfaces,
            permitted,
            members,
            text: text.as_slice().into(),
            name,
            nest_host,
            nest_members,
            version: class.version,
            digest: foldhash::quality::FixedState::default().hash_one(class.bytes),
        })
    }

    /// Whether both were read from the same bytes.
    pub fn is_same_class(&self, other: &Header) -> bool {
        self.digest == other.digest && self.text == other.text
    }

    #[inline]
    fn text(&self, (start, length): TextRange) -> &[u8] {
        &self.text[start as usize..][..length.into()]
    }

    fn holds(&self, sorted: &[TextRange], name: &[u8]) -> bool {
        sorted.binary_search_by_key(&name, |&text| self.text(text)).is_ok()
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        self.text(self.name)
    }

    pub fn package(&self) -> &[u8] {
        package(self.name())
    }

    #[inline]
    pub fn is_interface(&self) -> bool {
        self.flags & ACC_INTERFACE != 0
    }

    /// Whether `new` can make an object of it.
    pub fn is_concrete(&self) -> bool {
        self.flags & (ACC_INTERFACE | ACC_ABSTRACT) == 0
    }

    pub fn superclass(&self) -> Option<&[u8]> {
        Some(self.text(self.superclass?))
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &[u8]> {
        self.interfaces.iter().map(|&name| self.text(name))
    }

    /// The direct supertypes, in the order in which HotSpot loads them: the superclass comes last.
    pub fn supertypes(&self) -> impl Iterator<Item = &[u8]> {
        self.interfaces().chain(self.superclass())
    }

    /// The one of [`supertypes`](Self::supertypes) that has this number.
    pub fn supertype(&self, number: usize) -> Option<&[u8]> {
        match self.interfaces.get(number) {
            Some(&name) => Some(self.text(name)),
            None => self.superclass().filter(|_| number == self.interfaces.len()),
        }
    }

    pub fn is_sealed(&self) -> bool {
        self.permitted.is_some()
    }

    /// The subclasses that a sealed class names.
    pub fn permitted(&self) -> impl Iterator<Item = &[u8]> {
        self.permitted.iter().flatten().map(|&name| self.text(name))
    }

    pub fn permits(&self, subclass: &[u8]) -> bool {
        self.permitted.as_ref().is_none_or(|names| self.holds(names, subclass))
    }

    /// The class that it claims for its nest's host, unless that is itself.
    pub fn nest_host(&self) -> Option<&[u8]> {
        Some(self.text(self.nest_host?))
    }

    pub fn has_nest_member(&self, name: &[u8]) -> bool {
        self.holds(&self.nest_members, name)
    }

    #[inline]
    fn declared(&self, &(name, descriptor, flags): &(TextRange, TextRange, u16)) -> Declared<'_> {
        Declared { name: self.text(name), descriptor: self.text(descriptor), flags }
    }

    /// The fields and methods that this very class declares. Those of one name stand together.
    pub fn members(&self) -> impl Iterator<Item = Declared<'_>> {
        self.members.iter().map(|member| self.declared(member))
    }

    /// Those of [`members`](Self::members) that have this name.
    pub fn members_named(&self, name: &[u8]) -> impl Iterator<Item = Declared<'_>> {
        let wanted = sort_key(name, b"");
        let first = self.members.partition_point(|it| sort_key(self.text(it.0), b"") < wanted);
        self.members[first..].iter().map(|member| self.declared(member)).take_while(move |it| it.name == name)
    }

    /// The field or method of this name and descriptor that this very class declares.
    #[inline]
    pub fn member(&self, name: &[u8], descriptor: &[u8]) -> Option<Declared<'_>> {
        let place = self.members.binary_search_by(|member| {
            (usize::from(member.0.1).cmp(&name.len()))
                .then_with(|| self.text(member.0).cmp(name))
                .then_with(|| self.text(member.1).cmp(descriptor))
        });
        Some(self.declared(&self.members[place.ok()?]))
    }

    pub fn member_flags(&self, name: &[u8], descriptor: &[u8]) -> Option<u16> {
        Some(self.member(name, descriptor)?.flags)
    }
}

/// The length comes first because it mostly settles a comparison.
fn sort_key<'a>(name: &'a [u8], descriptor: &'a [u8]) -> (usize, &'a [u8], &'a [u8]) {
    (name.len(), name, descriptor)
}

/// A JVM ignores an attribute in a class that is older than it.
fn honoured<'a, A: Known>(class: &ClassFile<'a>) -> Option<A::View<'a>> {
    class.attributes.get::<A>(&class.pool).filter(|_| class.version.major >= A::KIND.since())
}

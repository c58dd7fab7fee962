//! What other classes can depend on in a class: its supertypes, its nest and the flags of its members.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use crate::classfile::attribute::{Known, NestHost, NestMembers, PermittedSubclasses};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_INTERFACE, ACC_PRIVATE, ACC_STATIC};
use crate::classfile::{ClassFile, Constant, Pool, Tag, Version};

/// The part of a class name before the last slash.
pub(crate) fn package(name: &[u8]) -> &[u8] {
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

/// One of a header's texts, by its number.
type TextNumber = u16;

/// Names and descriptors, end to end.
#[derive(Debug, PartialEq, Eq)]
struct Texts {
    bytes: Box<[u8]>,
    /// Where each starts, and last where they all end.
    starts: Box<[u32]>,
}

impl Texts {
    #[inline]
    fn get(&self, number: TextNumber) -> &[u8] {
        let number = usize::from(number);
        &self.bytes[self.starts[number] as usize..self.starts[number + 1] as usize]
    }
}

/// Copies each Utf8 constant once, however many members share it.
struct TextCopier<'p, 'a> {
    pool: &'p Pool<'a>,
    bytes: Vec<u8>,
    starts: Vec<u32>,
    /// By pool index.
    numbers: Vec<Option<TextNumber>>,
}

impl<'p, 'a> TextCopier<'p, 'a> {
    fn new(pool: &'p Pool<'a>) -> Self {
        const USUAL_SIZE: usize = 2000;
        let mut starts = Vec::with_capacity(pool.count());
        starts.push(0);
        TextCopier { pool, bytes: Vec::with_capacity(USUAL_SIZE), starts, numbers: vec![None; pool.count()] }
    }

    /// A pool has too few constants for the numbers to run out.
    fn utf8(&mut self, index: u16) -> Option<TextNumber> {
        let text = self.pool.utf8(index)?;
        let number = self.numbers.get_mut(usize::from(index))?.get_or_insert_with(|| {
            self.bytes.extend_from_slice(text);
            self.starts.push(self.bytes.len() as u32);
            (self.starts.len() - 2) as TextNumber
        });
        Some(*number)
    }

    fn class_name(&mut self, index: u16) -> Option<TextNumber> {
        let Constant::Named(Tag::Class, name_index) = self.pool.get(index)? else { return None };
        self.utf8(name_index)
    }

    fn sorted_class_names(&mut self, indexes: impl Iterator<Item = u16>) -> Box<[TextNumber]> {
        let mut indexes: Vec<_> = indexes.collect();
        indexes.sort_unstable_by_key(|&index| self.pool.class_name(index));
        indexes.into_iter().filter_map(|index| self.class_name(index)).collect()
    }

    fn finish(self) -> Texts {
        Texts { bytes: self.bytes[..].into(), starts: self.starts[..].into() }
    }
}

#[derive(Debug)]
struct MemberRow {
    name: TextNumber,
    /// It mostly settles a comparison, without a look at the text.
    name_length: u16,
    descriptor: TextNumber,
    flags: u16,
}

/// What few classes have. The names are sorted.
#[derive(Debug)]
struct Relatives {
    /// `None` unless the class is sealed.
    permitted: Option<Box<[TextNumber]>>,
    nest_members: Box<[TextNumber]>,
}

/// A class without its code and constants. It owns its names.
#[derive(Debug)]
pub struct Header {
    pub flags: u16,
    pub version: Version,
    /// Whether a subclass could break the rule against overriding.
    pub has_final_methods: bool,
    texts: Texts,
    name: TextNumber,
    superclass: Option<TextNumber>,
    interfaces: Box<[TextNumber]>,
    /// The fields and methods, by the length of their names and then by [`sort_key`].
    members: Box<[MemberRow]>,
    nest_host: Option<TextNumber>,
    relatives: Option<Box<Relatives>>,
    /// A hash of the whole file, so that two classes that differ only in code can be told apart.
    digest: u64,
}

impl Header {
    pub fn of(class: &ClassFile) -> Option<Header> {
        let pool = &class.pool;
        let mut texts = TextCopier::new(pool);
        let name = texts.class_name(class.this_class)?;
        let superclass =
            if class.super_class == 0 { None } else { Some(texts.class_name(class.super_class)?) };
        let interfaces = class.interfaces.iter().filter_map(|&index| texts.class_name(index)).collect();
        let nest_host = honoured::<NestHost>(class).and_then(|it| texts.class_name(it.host_class_index));
        let permitted = honoured::<PermittedSubclasses>(class).map(|it| texts.sorted_class_names(it.classes));
        let nest_members = honoured::<NestMembers>(class).map(|it| texts.sorted_class_names(it.classes));
        let has_relatives = permitted.is_some() || nest_members.is_some();
        let relatives = Relatives { permitted, nest_members: nest_members.unwrap_or_default() };

        let mut members = Vec::with_capacity(class.fields.len() + class.methods.len());
        members.extend(class.fields.iter().chain(&class.methods).filter_map(|member| {
            Some(MemberRow {
                name: texts.utf8(member.name_index)?,
                name_length: pool.utf8(member.name_index)?.len() as u16,
                descriptor: texts.utf8(member.descriptor_index)?,
                flags: member.access_flags,
            })
        }));
        let texts = texts.finish();
        members.sort_unstable_by(|a, b| {
            let by_text = || sort_key(&texts, a).cmp(&sort_key(&texts, b));
            a.name_length.cmp(&b.name_length).then_with(by_text)
        });
        let mut header = Header {
            flags: class.access_flags,
            version: class.version,
            has_final_methods: false,
            texts,
            name,
            superclass,
            interfaces,
            members: members.into(),
            nest_host,
            relatives: has_relatives.then(|| relatives.into()),
            digest: foldhash::quality::FixedState::default().hash_one(class.bytes),
        };
        let has_final_methods = header.members().any(|member| member.is_final_method());
        header.has_final_methods = has_final_methods;
        Some(header)
    }

    /// Whether both were read from the same bytes.
    pub fn is_same_class(&self, other: &Header) -> bool {
        self.digest == other.digest && self.texts == other.texts
    }

    fn holds(&self, sorted: &[TextNumber], name: &[u8]) -> bool {
        sorted.binary_search_by_key(&name, |&number| self.texts.get(number)).is_ok()
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        self.texts.get(self.name)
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
        Some(self.texts.get(self.superclass?))
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &[u8]> {
        self.interfaces.iter().map(|&name| self.texts.get(name))
    }

    /// The direct supertypes, in the order in which HotSpot loads them: the superclass comes last.
    pub fn supertypes(&self) -> impl Iterator<Item = &[u8]> {
        self.interfaces().chain(self.superclass())
    }

    /// The one of [`supertypes`](Self::supertypes) that has this number.
    pub fn supertype(&self, number: usize) -> Option<&[u8]> {
        match self.interfaces.get(number) {
            Some(&name) => Some(self.texts.get(name)),
            None => self.superclass().filter(|_| number == self.interfaces.len()),
        }
    }

    fn permitted_names(&self) -> Option<&[TextNumber]> {
        self.relatives.as_ref()?.permitted.as_deref()
    }

    pub fn is_sealed(&self) -> bool {
        self.permitted_names().is_some()
    }

    /// The subclasses that a sealed class names.
    pub fn permitted(&self) -> impl Iterator<Item = &[u8]> {
        self.permitted_names().into_iter().flatten().map(|&name| self.texts.get(name))
    }

    pub fn permits(&self, subclass: &[u8]) -> bool {
        self.permitted_names().is_none_or(|names| self.holds(names, subclass))
    }

    /// The class that it claims for its nest's host, unless that is itself.
    pub fn nest_host(&self) -> Option<&[u8]> {
        Some(self.texts.get(self.nest_host?))
    }

    pub fn has_nest_member(&self, name: &[u8]) -> bool {
        self.relatives.as_ref().is_some_and(|relatives| self.holds(&relatives.nest_members, name))
    }

    #[inline]
    fn declared(&self, row: &MemberRow) -> Declared<'_> {
        Declared {
            name: self.texts.get(row.name),
            descriptor: self.texts.get(row.descriptor),
            flags: row.flags,
        }
    }

    /// The fields and methods that this very class declares. Those of one name stand together.
    pub fn members(&self) -> impl Iterator<Item = Declared<'_>> {
        self.members.iter().map(|row| self.declared(row))
    }

    /// Those of [`members`](Self::members) that have this name.
    pub fn members_named(&self, name: &[u8]) -> impl Iterator<Item = Declared<'_>> {
        let first = self.members.partition_point(|row| self.compare_name(row, name).is_lt());
        self.members[first..].iter().map(|row| self.declared(row)).take_while(move |it| it.name == name)
    }

    /// The field or method of this name and descriptor that this very class declares.
    #[inline]
    pub fn member(&self, name: &[u8], descriptor: &[u8]) -> Option<Declared<'_>> {
        let place = self.members.binary_search_by(|row| {
            self.compare_name(row, name).then_with(|| self.texts.get(row.descriptor).cmp(descriptor))
        });
        Some(self.declared(&self.members[place.ok()?]))
    }

    pub fn member_flags(&self, name: &[u8], descriptor: &[u8]) -> Option<u16> {
        Some(self.member(name, descriptor)?.flags)
    }

    #[inline]
    fn compare_name(&self, row: &MemberRow, name: &[u8]) -> Ordering {
        usize::from(row.name_length).cmp(&name.len()).then_with(|| self.texts.get(row.name).cmp(name))
    }
}

/// What orders the members whose names are equally long.
fn sort_key<'t>(texts: &'t Texts, row: &MemberRow) -> [&'t [u8]; 2] {
    [texts.get(row.name), texts.get(row.descriptor)]
}

/// A JVM ignores an attribute in a class that is older than it.
fn honoured<'a, A: Known>(class: &ClassFile<'a>) -> Option<A::View<'a>> {
    class.attributes.get::<A>(&class.pool).filter(|_| class.version.major >= A::KIND.since())
}

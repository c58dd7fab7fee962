//! What other classes can depend on in a class: its supertypes, its nest and the flags of its members.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use super::ClassSource;
use super::members::{Declared, KeyedMember, MemberKey, NamedMembers, find_member, keyed_members};
use super::texts::{TextCopier, TextNumber, Texts};
use crate::classfile::attribute::{Known, NestHost, NestMembers, PermittedSubclasses};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE};
use crate::classfile::names::package;
use crate::classfile::{ClassFile, Version};
use crate::text::mutf8;

/// What few classes have. The names are sorted.
struct Relatives {
    /// `None` unless the class is sealed.
    permitted: Option<Box<[TextNumber]>>,
    nest_members: Box<[TextNumber]>,
}

/// A class without its code and constants. It owns its names.
pub struct Header {
    pub flags: u16,
    pub version: Version,
    /// Whether a subclass could break the rule against overriding.
    pub has_final_methods: bool,
    texts: Texts,
    name: TextNumber,
    superclass: Option<TextNumber>,
    interfaces: Box<[TextNumber]>,
    /// Sorted by key.
    members: Box<[KeyedMember]>,
    named_members: OnceLock<Box<NamedMembers>>,
    /// Where its file can be read again, if the names of the members are asked for.
    source: Option<Arc<dyn ClassSource>>,
    nest_host: Option<TextNumber>,
    relatives: Option<Box<Relatives>>,
    /// A hash of the whole file, so that two classes that differ only in code can be told apart.
    digest: u64,
}

impl Header {
    pub fn of(class: &ClassFile) -> Option<Header> {
        let named_members = Box::new(NamedMembers::of(class)).into();
        Some(Header { named_members, ..Header::without_member_names(class)? })
    }

    /// For the file that `source` has under the class's name.
    pub(super) fn of_stored(class: &ClassFile, source: Arc<dyn ClassSource>) -> Option<Header> {
        Some(Header { source: Some(source), ..Header::without_member_names(class)? })
    }

    fn without_member_names(class: &ClassFile) -> Option<Header> {
        let mut texts = TextCopier::new(&class.pool);
        let name = texts.class_name(class.this_class)?;
        let superclass =
            if class.super_class == 0 { None } else { Some(texts.class_name(class.super_class)?) };
        let interfaces = class.interfaces.iter().filter_map(|&index| texts.class_name(index)).collect();
        let nest_host = honoured::<NestHost>(class).and_then(|it| texts.class_name(it.host_class_index));
        let permitted = honoured::<PermittedSubclasses>(class).map(|it| texts.sorted_class_names(it.classes));
        let nest_members = honoured::<NestMembers>(class).map(|it| texts.sorted_class_names(it.classes));
        let has_relatives = permitted.is_some() || nest_members.is_some();
        let relatives = Relatives { permitted, nest_members: nest_members.unwrap_or_default() };
        let members = keyed_members(class);
        Some(Header {
            flags: class.access_flags,
            version: class.version,
            has_final_methods: members.iter().any(|member| member.is_final_method()),
            texts: texts.finish(),
            name,
            superclass,
            interfaces,
            members,
            named_members: OnceLock::new(),
            source: None,
            nest_host,
            relatives: has_relatives.then(|| relatives.into()),
            digest: foldhash::quality::FixedState::default().hash_one(class.bytes),
        })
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

    /// The fields and methods that this very class declares.
    pub fn keyed_members(&self) -> impl Iterator<Item = KeyedMember> {
        self.members.iter().copied()
    }

    #[inline]
    pub fn keyed_member(&self, key: MemberKey) -> Option<KeyedMember> {
        find_member(&self.members, key)
    }

    /// The field or method of this name and descriptor that this very class declares.
    pub fn member<'n>(&self, name: &'n [u8], descriptor: &'n [u8]) -> Option<Declared<'n>> {
        Some(Declared { name, descriptor, flags: self.member_flags(name, descriptor)? })
    }

    pub fn member_flags(&self, name: &[u8], descriptor: &[u8]) -> Option<u16> {
        Some(self.keyed_member(MemberKey::new(name, descriptor))?.flags)
    }

    /// The fields and methods with their names, which may take reading the file again. Those of one name
    /// stand together.
    pub fn members(&self) -> impl Iterator<Item = Declared<'_>> {
        self.named_members().all()
    }

    /// Those of [`members`](Self::members) that have this name.
    pub fn members_named(&self, name: &[u8]) -> impl Iterator<Item = Declared<'_>> {
        self.named_members().named(name)
    }

    fn named_members(&self) -> &NamedMembers {
        let read_again = || {
            let bytes = self.source.as_ref()?.read_again(&mutf8::decode(self.name())?)?;
            Some(NamedMembers::of(&ClassFile::read(&bytes).ok()?))
        };
        self.named_members.get_or_init(|| read_again().unwrap_or_default().into())
    }
}

/// A JVM ignores an attribute in a class that is older than it.
fn honoured<'a, A: Known>(class: &ClassFile<'a>) -> Option<A::View<'a>> {
    class.attributes.get::<A>(&class.pool).filter(|_| class.version.major >= A::KIND.since())
}

//! What is known of other classes: their supertypes and the flags of their members.

use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

use hashbrown::HashMap;

use crate::classfile::attribute::{Known, PermittedSubclasses};
use crate::classfile::flags::{ACC_FINAL, ACC_INTERFACE, ACC_PRIVATE};
use crate::classfile::{ClassFile, Member};
use crate::text::mutf8;

type Loader = dyn Fn(&str) -> Option<Vec<u8>> + Send + Sync;
type Headers<T> = RwLock<HashMap<Box<[u8]>, T>>;

/// The classes that verification and frame inference may ask about.
///
/// A class is loaded when it is first needed, and only its header is kept. One hierarchy can serve
/// many threads. The default one knows no classes.
pub struct Hierarchy {
    load: Box<Loader>,
    added: Headers<Arc<Header>>,
    loaded: Headers<Option<Arc<Header>>>,
}

impl Hierarchy {
    /// `load` takes a name such as `java/lang/String`, and gives that class's file if there is one.
    /// The names come from class files, so they may hold any characters.
    pub fn new(load: impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + 'static) -> Self {
        Hierarchy { load: Box::new(load), added: RwLock::default(), loaded: RwLock::default() }
    }

    /// Makes a class known, in preference to one of that name that could be loaded. Bytes that are
    /// no class are ignored. Which of two added classes of one name counts does not depend on the
    /// order of the calls.
    pub fn add(&self, class_file: &[u8]) {
        let Ok(class) = ClassFile::read(class_file) else { return };
        let (Some(name), Some(header)) = (class.name(), Header::of(&class)) else { return };
        let mut added = self.added.write().unwrap_or_else(PoisonError::into_inner);
        if added.get(name).is_none_or(|known| header < **known) {
            added.insert(name.into(), Arc::new(header));
        }
    }

    pub(super) fn header(&self, name: &[u8]) -> Option<Arc<Header>> {
        if let Some(header) = self.added.read().unwrap_or_else(PoisonError::into_inner).get(name) {
            return Some(header.clone());
        }
        if let Some(answer) = self.loaded.read().unwrap_or_else(PoisonError::into_inner).get(name) {
            return answer.clone();
        }
        let answer = self.load_header(name).map(Arc::new);
        self.loaded.write().unwrap_or_else(PoisonError::into_inner).insert(name.into(), answer.clone());
        answer
    }

    fn load_header(&self, name: &[u8]) -> Option<Header> {
        let bytes = (self.load)(&mutf8::decode(name)?)?;
        Header::of(&ClassFile::read(&bytes).ok().filter(|class| class.name() == Some(name))?)
    }
}

impl Default for Hierarchy {
    fn default() -> Self {
        Hierarchy::new(|_| None)
    }
}

impl fmt::Debug for Hierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hierarchy").finish_non_exhaustive()
    }
}

/// A part of [`Header::text`].
type Text = (u32, u16);

/// What other classes can depend on.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Header {
    pub flags: u16,
    /// Whether a subclass could break the rule against overriding.
    pub has_final_methods: bool,
    superclass: Option<Text>,
    interfaces: Vec<Text>,
    /// `None` unless it is sealed.
    permitted: Option<Vec<Text>>,
    /// The name, descriptor and flags of each field and method, sorted by name and descriptor.
    members: Vec<(Text, Text, u16)>,
    text: Vec<u8>,
}

impl Header {
    pub fn of(class: &ClassFile) -> Option<Header> {
        let pool = &class.pool;
        // Each constant is copied once, however many members share it.
        let (mut text, mut copies) = (Vec::new(), HashMap::new());
        let mut copy = |bytes: &[u8]| {
            *copies.entry(bytes.as_ptr_range()).or_insert_with(|| {
                text.extend_from_slice(bytes);
                ((text.len() - bytes.len()) as u32, bytes.len() as u16)
            })
        };
        let mut class_name = |index| pool.class_name(index).map(&mut copy);
        let superclass = if class.super_class == 0 { None } else { Some(class_name(class.super_class)?) };
        let interfaces = class.interfaces.iter().filter_map(|&index| class_name(index)).collect();
        let permitted = (class.attributes.get::<PermittedSubclasses>(pool))
            .filter(|_| class.version.major >= PermittedSubclasses::KIND.since())
            .map(|attribute| attribute.classes.filter_map(class_name).collect());
        let mut members: Vec<_> = (class.fields.iter().chain(&class.methods))
            .filter_map(|member| {
                let (name, descriptor) = (pool.utf8(member.name_index)?, pool.utf8(member.descriptor_index)?);
                Some((copy(name), copy(descriptor), member.access_flags))
            })
            .collect();
        let is_final = |method: &Member| method.access_flags & (ACC_FINAL | ACC_PRIVATE) == ACC_FINAL;
        let (flags, has_final_methods) = (class.access_flags, class.methods.iter().any(is_final));
        let mut header =
            Header { flags, has_final_methods, superclass, interfaces, permitted, members: Vec::new(), text };
        members.sort_unstable_by_key(|member| header.key(member));
        header.members = members;
        Some(header)
    }

    fn text(&self, (start, length): Text) -> &[u8] {
        &self.text[start as usize..][..length.into()]
    }

    /// The length comes first because it mostly settles a comparison.
    fn key(&self, member: &(Text, Text, u16)) -> (usize, &[u8], &[u8]) {
        (member.0.1.into(), self.text(member.0), self.text(member.1))
    }

    pub fn is_interface(&self) -> bool {
        self.flags & ACC_INTERFACE != 0
    }

    pub fn superclass(&self) -> Option<&[u8]> {
        Some(self.text(self.superclass?))
    }

    pub fn interfaces(&self) -> impl Iterator<Item = &[u8]> {
        self.interfaces.iter().map(|&name| self.text(name))
    }

    pub fn permits(&self, subclass: &[u8]) -> bool {
        self.permitted.as_ref().is_none_or(|names| names.iter().any(|&name| self.text(name) == subclass))
    }

    /// The flags of a field or method that this very class declares.
    pub fn member_flags(&self, name: &[u8], descriptor: &[u8]) -> Option<u16> {
        let wanted = (name.len(), name, descriptor);
        Some(self.members[self.members.binary_search_by_key(&wanted, |member| self.key(member)).ok()?].2)
    }
}

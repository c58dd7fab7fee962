//! `--subtypes`: whether a class has a supertype of some name.
//!
//! Each supertype is looked at once for all the classes below it, and only its own supertypes are kept.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Found, Hit, HitRelation};
use crate::classfile::ClassFile;
use crate::classfile::flags::ACC_INTERFACE;
use crate::jvm::Hierarchy;
use crate::jvm::finding::Site;
use crate::jvm::resolve::spelling;
use crate::tools::pattern::ClassPattern;

/// The direct supertypes of a class, in the order in which a JVM loads them: the superclass comes last.
#[derive(Clone)]
pub(crate) struct DirectSupertypes {
    /// From `start` on, each name ends in a zero, which modified UTF-8 never has.
    text: Arc<[u8]>,
    start: u32,
    has_superclass: bool,
}

impl DirectSupertypes {
    /// They come after what `text` has, so that one allocation serves for all of a [`Subtype`].
    fn after<'a>(
        mut text: Vec<u8>,
        interfaces: impl Iterator<Item = &'a [u8]>,
        superclass: Option<&'a [u8]>,
    ) -> Self {
        let start = text.len() as u32;
        for name in interfaces.chain(superclass) {
            text.extend_from_slice(name);
            text.push(0);
        }
        DirectSupertypes { text: text.into(), start, has_superclass: superclass.is_some() }
    }

    pub(crate) fn in_hierarchy(hierarchy: &Hierarchy, class: &[u8]) -> Option<Self> {
        let header = hierarchy.header(class)?;
        Some(DirectSupertypes::after(Vec::new(), header.interfaces(), header.superclass()))
    }

    fn names(&self) -> &[u8] {
        &self.text[self.start as usize..]
    }

    /// The name that starts at an offset. The next starts one byte after it.
    fn at(&self, offset: usize) -> Option<&[u8]> {
        let rest = self.names().get(offset..)?;
        Some(&rest[..memchr::memchr(0, rest)?])
    }

    fn is_superclass_at(&self, offset: usize, name: &[u8]) -> bool {
        self.has_superclass && offset + name.len() + 1 == self.names().len()
    }
}

/// All that a search for subtypes needs of a class file.
pub(crate) struct Subtype {
    /// Its text starts with the class's name, and the name of its source file.
    pub supertypes: DirectSupertypes,
    name_length: u16,
    has_source_file: bool,
    is_interface: bool,
}

impl Subtype {
    /// `None` if the class or its superclass has no name.
    pub(crate) fn of(class: &ClassFile) -> Option<Subtype> {
        const USUAL_TEXT: usize = 512;
        let name = class.name()?;
        let source_file = class.source_file();
        let superclass =
            if class.super_class == 0 { None } else { Some(class.pool.class_name(class.super_class)?) };
        let interfaces = class.interfaces.iter().filter_map(|&index| class.pool.class_name(index));
        let mut text = Vec::with_capacity(USUAL_TEXT);
        text.extend_from_slice(name);
        text.extend_from_slice(source_file.unwrap_or_default());
        Some(Subtype {
            supertypes: DirectSupertypes::after(text, interfaces, superclass),
            name_length: name.len() as u16,
            has_source_file: source_file.is_some(),
            is_interface: class.access_flags & ACC_INTERFACE != 0,
        })
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.supertypes.text[..self.name_length.into()]
    }

    fn source_file(&self) -> Option<&[u8]> {
        self.has_source_file
            .then(|| &self.supertypes.text[self.name_length.into()..self.supertypes.start as usize])
    }
}

/// What is known of all the supertypes of one class.
#[derive(Clone, Default)]
struct Ancestors {
    /// The first that the pattern names in full, or else the first that it matches.
    matched: Option<Matched>,
    /// The first that is not found.
    missing: Option<Arc<[u8]>>,
}

#[derive(Clone)]
struct Matched {
    name: Arc<[u8]>,
    is_exact: bool,
    is_class: bool,
}

impl Ancestors {
    fn offer(&mut self, matched: Matched) {
        if self.matched.as_ref().is_none_or(|first| matched.is_exact && !first.is_exact) {
            self.matched = Some(matched);
        }
    }

    fn inherit(&mut self, other: &Ancestors) {
        if let Some(matched) = &other.matched {
            self.offer(matched.clone());
        }
        if self.missing.is_none() {
            self.missing = other.missing.clone();
        }
    }
}

/// A class on the way up, whose supertypes before `offset` are done.
struct Climb {
    name: Box<[u8]>,
    supertypes: DirectSupertypes,
    offset: usize,
    above: Ancestors,
}

/// One question, for the classes of one class loader.
pub(crate) struct SubtypeSearch<'a> {
    pattern: &'a ClassPattern,
    known: HashMap<Box<[u8]>, Ancestors>,
}

impl<'a> SubtypeSearch<'a> {
    pub(super) fn new(pattern: &'a ClassPattern) -> Self {
        SubtypeSearch { pattern, known: HashMap::new() }
    }

    /// `supertypes_of` answers for any other class that is found.
    pub(crate) fn find(
        &mut self,
        class: &Subtype,
        supertypes_of: &dyn Fn(&[u8]) -> Option<DirectSupertypes>,
    ) -> Found {
        let above = self.above(&class.supertypes, supertypes_of);
        let Some(matched) = above.matched else {
            return Found {
                hits: Vec::new(),
                missing: above.missing.iter().map(|name| spelling(name)).collect(),
            };
        };
        let relation = if class.is_interface || matched.is_class {
            HitRelation::Extends
        } else {
            HitRelation::Implements
        };
        let site = Site {
            class: Some(spelling(class.name())),
            source_file: class.source_file().map(spelling),
            ..Site::default()
        };
        Found { hits: vec![Hit::new(site, None, relation, spelling(&matched.name))], missing: Vec::new() }
    }

    /// A depth-first search with its own stack, since a chain of classes can be any length.
    fn above(
        &mut self,
        supertypes: &DirectSupertypes,
        supertypes_of: &dyn Fn(&[u8]) -> Option<DirectSupertypes>,
    ) -> Ancestors {
        let mut climb = self.start(&[], supertypes.clone());
        let mut below = Vec::new();
        loop {
            let Some(name) = climb.supertypes.at(climb.offset) else {
                let Some(subtype) = below.pop() else { return climb.above };
                let done = std::mem::replace(&mut climb, subtype);
                self.known.insert(done.name, done.above);
                continue;
            };
            if let Some(known) = self.known.get(name) {
                climb.above.inherit(known);
                climb.offset += name.len() + 1;
            } else if let Some(supertypes) = supertypes_of(name) {
                // Until it is done, this ends a cycle.
                self.known.insert(name.into(), Ancestors::default());
                let next = self.start(name, supertypes);
                below.push(std::mem::replace(&mut climb, next));
            } else {
                self.known.insert(name.into(), Ancestors { matched: None, missing: Some(name.into()) });
            }
        }
    }

    /// The direct supertypes come before any of theirs.
    fn start(&self, name: &[u8], supertypes: DirectSupertypes) -> Climb {
        let mut above = Ancestors::default();
        let mut offset = 0;
        while let Some(supertype) = supertypes.at(offset) {
            if self.pattern.matches(supertype) {
                above.offer(Matched {
                    name: supertype.into(),
                    is_exact: self.pattern.literal() == Some(supertype),
                    is_class: supertypes.is_superclass_at(offset, supertype),
                });
            }
            offset += supertype.len() + 1;
        }
        Climb { name: name.into(), supertypes, offset: 0, above }
    }
}

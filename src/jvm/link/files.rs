//! The class files that a search comes back to.
//!
//! Most are needed once or twice, and keeping them all would take more memory than the rest of `link`.
//! One that is needed again and again stays, or reading it each time would cost quadratic time.

use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use crate::classfile::{ClassFile, Member};
use crate::jvm::Resolver;
use crate::jvm::world::{Class, ClassId, IdTable, MemberKey};

/// How often a class is read before it is kept.
const MOST_READS: usize = 8;

/// Holds the bytes of the classes that [`OpenFiles`] keeps.
pub(crate) type KeptBytes = IdTable<ClassId, OnceLock<Arc<[u8]>>>;

pub(crate) struct OpenFile<'a> {
    pub file: ClassFile<'a>,
    /// The number of each field among the fields, and of each method among the methods.
    numbers: HashMap<MemberKey, usize>,
}

impl<'a> OpenFile<'a> {
    fn read(bytes: &'a [u8]) -> Option<Rc<Self>> {
        let file = ClassFile::read(bytes).ok()?;
        let text = |index| file.pool.utf8(index).unwrap_or_default();
        let key = |member: &Member| MemberKey::new(text(member.name_index), text(member.descriptor_index));
        let numbered = file.fields.iter().enumerate().chain(file.methods.iter().enumerate());
        let numbers = numbered.rev().map(|(number, member)| (key(member), number)).collect();
        Some(Rc::new(OpenFile { file, numbers }))
    }

    /// Its number among the fields or among the methods.
    pub(crate) fn number_of(&self, member: MemberKey) -> Option<usize> {
        self.numbers.get(&member).copied()
    }

    pub(crate) fn method(&self, key: MemberKey) -> Option<&Member<'a>> {
        self.file.methods.get(self.number_of(key)?)
    }
}

pub(crate) struct OpenFiles<'a> {
    bytes: &'a KeptBytes,
    reads: HashMap<ClassId, usize>,
    kept: HashMap<ClassId, Rc<OpenFile<'a>>>,
}

impl<'a> OpenFiles<'a> {
    pub(crate) fn new(bytes: &'a KeptBytes) -> Self {
        OpenFiles { bytes, reads: HashMap::new(), kept: HashMap::new() }
    }

    /// `spare` holds the bytes of a class that is not kept.
    pub(crate) fn open<'s>(
        &mut self,
        class: &Class,
        resolver: &Resolver,
        spare: &'s mut Option<Arc<[u8]>>,
    ) -> Option<Rc<OpenFile<'s>>>
    where
        'a: 's,
    {
        if let Some(kept) = self.kept.get(&class.id) {
            return Some(kept.clone());
        }
        let bytes = resolver.file_of(class)?;
        let reads = self.reads.entry(class.id).or_default();
        *reads += 1;
        if *reads < MOST_READS {
            return OpenFile::read(spare.insert(bytes));
        }
        let file = OpenFile::read(self.bytes.get(class.id).get_or_init(|| bytes))?;
        self.kept.insert(class.id, file.clone());
        Some(file)
    }
}

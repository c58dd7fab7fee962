//! Joins the `class` blocks that the sources have for one class. Merging a block takes time in proportion to
//! the whole class, so many blocks must not be merged one by one.

use hashbrown::HashMap;

use crate::classfile::Version;
use crate::classfile::draft::{ClassDraft, Ref};
use crate::classfile::flags::Owner;
use crate::tools::patch::class::WrittenMember;
use crate::tools::patch::source::ClassHeading;

/// One or more `class` blocks, and the class of the target that they are for.
#[derive(Clone)]
pub(super) struct ClassBlock {
    pub place: usize,
    /// The input of the first block, which the heading is from.
    pub input: usize,
    pub heading: ClassHeading,
    pub draft: ClassDraft,
    /// The input of each of the draft's fields, and of each of its methods.
    field_inputs: Vec<usize>,
    method_inputs: Vec<usize>,
}

impl ClassBlock {
    pub(super) fn new(place: usize, input: usize, heading: ClassHeading, draft: ClassDraft) -> Self {
        let field_inputs = vec![input; draft.fields.len()];
        let method_inputs = vec![input; draft.methods.len()];
        ClassBlock { place, input, heading, draft, field_inputs, method_inputs }
    }

    pub(super) fn input_of(&self, member: &WrittenMember) -> usize {
        let inputs = if member.owner == Owner::Field { &self.field_inputs } else { &self.method_inputs };
        inputs[member.number]
    }

    fn absorb(mut self, other: ClassBlock) -> ClassBlock {
        self.heading.marks.add(other.heading.marks);
        self.draft.absorb_members(other.draft);
        self.field_inputs.extend(other.field_inputs);
        self.method_inputs.extend(other.method_inputs);
        self
    }
}

/// All that a block says beside its members.
#[derive(PartialEq, Eq, Hash)]
struct BlockHead {
    place: usize,
    access_flags: u16,
    shown_flags: Option<u16>,
    stated_version: Option<(u16, u16)>,
    /// The class, its superclass and its interfaces.
    names: Vec<Vec<u8>>,
}

impl BlockHead {
    /// `None` for a block that must stay by itself, since it pins constants or has attributes of the class.
    fn of(block: &ClassBlock) -> Option<BlockHead> {
        let draft = &block.draft;
        // What the assembler adds by itself has the span of the class's name.
        if !draft.is_unpinned() || draft.attributes.iter().any(|it| it.span != draft.name_span) {
            return None;
        }
        let classes = [&draft.this_class, &draft.super_class].into_iter().chain(&draft.interfaces);
        let name = |class: &Ref| draft.pool.text(*class).map(Vec::from);
        Some(BlockHead {
            place: block.place,
            access_flags: draft.access_flags,
            shown_flags: block.heading.marks.class_flags,
            stated_version: block.heading.stated_version.map(|Version { major, minor }| (major, minor)),
            names: classes.map(name).collect::<Option<_>>()?,
        })
    }
}

/// Each block goes to the first that has the same header.
pub(super) fn group(blocks: Vec<ClassBlock>) -> Vec<Vec<ClassBlock>> {
    let mut groups: Vec<Vec<ClassBlock>> = Vec::new();
    let mut firsts = HashMap::new();
    for block in blocks {
        let first = BlockHead::of(&block).map(|header| *firsts.entry(header).or_insert(groups.len()));
        match first.and_then(|first| groups.get_mut(first)) {
            Some(group) => group.push(block),
            None => groups.push(vec![block]),
        }
    }
    groups
}

/// The blocks of a [`group`] as one.
pub(super) fn join(group: Vec<ClassBlock>) -> Option<ClassBlock> {
    group.into_iter().reduce(ClassBlock::absorb)
}

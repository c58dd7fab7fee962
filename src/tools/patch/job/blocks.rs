//! Joins the `class` blocks that one source has for one class. Merging a block takes time in proportion to
//! the whole class, so many blocks must not be merged one by one.

use hashbrown::HashMap;

use crate::classfile::Version;
use crate::classfile::draft::{ClassDraft, Ref};
use crate::tools::patch::source::ClassHeading;

/// One or more `class` blocks, and the class of the target that they are for.
pub(super) struct ClassBlock {
    pub place: usize,
    pub heading: ClassHeading,
    pub draft: ClassDraft,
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

/// Each block goes into the first that has the same header.
pub(super) fn join(blocks: Vec<ClassBlock>) -> Vec<ClassBlock> {
    let mut joined: Vec<ClassBlock> = Vec::new();
    let mut firsts = HashMap::new();
    for block in blocks {
        let first = BlockHead::of(&block).map(|header| *firsts.entry(header).or_insert(joined.len()));
        match first.and_then(|first| joined.get_mut(first)) {
            Some(first) => {
                first.heading.marks.add(block.heading.marks);
                first.draft.absorb_members(block.draft);
            }
            None => joined.push(block),
        }
    }
    joined
}

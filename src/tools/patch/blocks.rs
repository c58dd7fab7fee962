//! Gathers what the `class` blocks of the sources give to one class.
//!
//! There may be thousands of blocks, so none may cost a pass over the class. Each is moved into the class's pool and
//! encoded by itself, which gives it its own messages. All later steps take the members of all blocks at once.

use super::class::FlagEdit;
use super::header::OwnHeader;
use super::source::ClassHeading;
use super::{PatchOptions, frames};
use crate::classfile::ClassFile;
use crate::classfile::codes::{FORMAT_LIMIT, POOL_MISMATCH};
use crate::classfile::draft::{
    Argument, Body, ClassDraft, EncodeOptions, MemberDraft, PoolBuilder, Ref, encode_without_pool,
};
use crate::classfile::flags::{ACC_INTERFACE, Owner};
use crate::text::codes::UNDEFINED;
use crate::text::{Diagnostic, Diagnostics, literal};

/// How the members of a source are encoded.
pub(super) const ENCODING: EncodeOptions = EncodeOptions { widen: true, map: true };

/// Where a `class` block stands, and what it says of its origin.
pub(super) struct ClassBlock<'a> {
    /// Its place among the blocks of all inputs.
    pub number: usize,
    pub input: usize,
    pub input_name: &'a str,
    pub heading: ClassHeading,
}

/// What some blocks give to one class.
pub(super) struct Given<'b> {
    /// The class's header and pool, with the members of the blocks in place of its own.
    pub draft: ClassDraft,
    field_blocks: Vec<&'b ClassBlock<'b>>,
    method_blocks: Vec<&'b ClassBlock<'b>>,
    /// The block that gets the messages about the class as a whole, and lends the draft its spans.
    pub last: &'b ClassBlock<'b>,
    /// What the blocks change in the flags of the class.
    pub flag_edits: Vec<(&'b ClassBlock<'b>, FlagEdit)>,
}

impl<'b> Given<'b> {
    /// `None` if a block cannot be encoded. `diagnostics` are those of each input.
    pub(super) fn gather(
        class: &ClassFile,
        blocks: &'b [ClassBlock<'b>],
        drafts: Vec<ClassDraft>,
        options: &PatchOptions,
        diagnostics: &mut [Diagnostics],
    ) -> Option<Self> {
        let draft = ClassDraft {
            this_class: Ref::index(class.this_class),
            ..ClassDraft::new(PoolBuilder::from_class(class), class.version)
        };
        let mut given = Given {
            draft,
            field_blocks: vec![],
            method_blocks: vec![],
            last: blocks.last()?,
            flag_edits: vec![],
        };
        let mut header = OwnHeader::of(class);
        let mut is_whole = true;
        for (block, mut draft) in blocks.iter().zip(drafts) {
            let diagnostics = &mut diagnostics[block.input];
            let Some(attributes) = encode_in(&mut given.draft.pool, &mut draft, class, diagnostics) else {
                is_whole = false;
                continue;
            };
            for error in header.ignored_edits(&block.heading, &draft, &given.draft.pool, &attributes) {
                diagnostics.push(options.refuse(error, "patches the members alone"));
            }
            given.flag_edits.extend(header.edit_flags(&block.heading, &draft).map(|edit| (block, edit)));
            given.add(block, draft);
        }
        is_whole.then_some(given)
    }

    fn add(&mut self, block: &'b ClassBlock<'b>, mut draft: ClassDraft) {
        self.draft.name_span = draft.name_span;
        self.draft.span = draft.span;
        self.draft.fields.append(&mut draft.fields);
        self.draft.methods.append(&mut draft.methods);
        self.field_blocks.resize(self.draft.fields.len(), block);
        self.method_blocks.resize(self.draft.methods.len(), block);
    }

    /// The block of a field or a method of the draft.
    pub(super) fn block_of(&self, owner: Owner, number: usize) -> &'b ClassBlock<'b> {
        if owner == Owner::Field { self.field_blocks[number] } else { self.method_blocks[number] }
    }
}

/// Makes a draft use `pool`, which extends that of `class`, and gives the attributes of its header as bytes.
fn encode_in(
    pool: &mut PoolBuilder,
    draft: &mut ClassDraft,
    class: &ClassFile,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    let errors = diagnostics.error_count();
    if let Some(error) = other_class(draft, class) {
        diagnostics.push(error);
        return None;
    }
    // What the assembler adds by itself has the span of the class's name.
    draft.attributes.retain(|attribute| attribute.span != draft.name_span);
    if !draft.move_into(pool).keeps_indexes() {
        refuse_raw_bytes(draft, diagnostics);
    }
    let first_new = pool.count();
    let mut found = diagnostics.fork();
    let mut attributes = encode_without_pool(draft, pool, ENCODING, &mut found);
    if found.error_count() > 0 {
        // An edit can leave frames that cannot even be encoded, such as two at one place.
        draft.methods.iter_mut().filter_map(MemberDraft::code_mut).for_each(frames::drop_frames);
        found = diagnostics.fork();
        attributes = encode_without_pool(draft, pool, ENCODING, &mut found);
    }
    diagnostics.append(found);
    if let Err(problem) = pool.write_from(first_new, &mut Vec::new()) {
        diagnostics.error(FORMAT_LIMIT, draft.name_span, problem);
    }
    (diagnostics.error_count() == errors).then_some(attributes)
}

/// The error for a draft that is not of `class`.
fn other_class(draft: &ClassDraft, class: &ClassFile) -> Option<Diagnostic> {
    // The word `interface` decides which kind of constant an untagged `invokestatic` gets.
    let is_of_other_kind = (draft.access_flags ^ class.access_flags) & ACC_INTERFACE != 0;
    (draft.pool.text(draft.this_class) != class.name() || is_of_other_kind).then(|| {
        let word = if class.access_flags & ACC_INTERFACE != 0 { "interface" } else { "class" };
        let name = literal::display(class.name().unwrap_or_default());
        Diagnostic::error(
            UNDEFINED,
            draft.name_span,
            format!("the class to patch is `{name}`, declared with `{word}`"),
        )
    })
}

/// Raw bytes may hold indexes of the source's pool, which cannot be found in them and corrected.
fn refuse_raw_bytes(draft: &ClassDraft, diagnostics: &mut Diagnostics) {
    let has_index =
        |body: &Body| matches!(body, Body::Fields(pieces) if pieces.raw_runs().any(|bytes| bytes.len() > 1));
    for member in draft.fields.iter().chain(&draft.methods) {
        let mut spans: Vec<_> =
            member.attributes.iter().filter(|it| has_index(&it.body)).map(|it| it.span).collect();
        if let Some(code) = member.code() {
            spans.extend(code.attributes.iter().filter(|it| has_index(&it.body)).map(|it| it.span));
            let raw = code.instructions.iter().filter(|it| matches!(it.operand, Argument::Raw(_)));
            spans.extend(raw.map(|it| it.span));
        }
        for span in spans {
            let message =
                "these bytes may hold pool indexes, and the source pins a pool that is not the class's";
            let help =
                "print the member again from this class, or write each index as a constant and drop the pins";
            diagnostics.push(Diagnostic::error(POOL_MISMATCH, span, message).with_help(help));
        }
    }
}

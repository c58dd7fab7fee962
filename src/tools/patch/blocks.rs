//! Gathers what the `class` blocks of the sources give to one class.
//!
//! There may be thousands of blocks, so none may cost a pass over the class. Each is moved into the class's pool and
//! encoded by itself, which gives it its own messages. All later steps take the members of all blocks at once.

use super::class::FlagEdit;
use super::header::OwnHeader;
use super::source::ClassHeading;
use super::{PatchOptions, frames};
use crate::classfile::ClassFile;
use crate::classfile::codes::{CODE_MOVED, FORMAT_LIMIT, MALFORMED_CLASS, POOL_MISMATCH};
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
    /// The block that gets each message which no member and no constant leads to. It lends the draft its spans.
    pub last: &'b ClassBlock<'b>,
    /// In order: the first index that the constants of a source may have, and a block of that source.
    pub constant_blocks: Vec<(usize, &'b ClassBlock<'b>)>,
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
            field_blocks: Vec::new(),
            method_blocks: Vec::new(),
            last: blocks.last()?,
            constant_blocks: Vec::new(),
            flag_edits: Vec::new(),
        };
        let mut header = OwnHeader::new(class, options);
        let mut drafts = drafts.into_iter();
        let mut is_whole = true;
        for source in blocks.chunk_by(|a, b| a.input == b.input) {
            let drafts = drafts.by_ref().take(source.len()).collect();
            is_whole &=
                given.add_source(source, drafts, &mut header, &mut diagnostics[source[0].input]).is_some();
        }
        is_whole.then_some(given)
    }

    /// The constants of one source follow those of the sources before it.
    fn add_source(
        &mut self,
        blocks: &'b [ClassBlock<'b>],
        mut drafts: Vec<ClassDraft>,
        header: &mut OwnHeader,
        diagnostics: &mut Diagnostics,
    ) -> Option<()> {
        let first_constant = self.draft.pool.count();
        self.constant_blocks.push((first_constant, &blocks[0]));
        let errors = diagnostics.error_count();
        for draft in &mut drafts {
            adopt(draft, header.class, &mut self.draft.pool, diagnostics);
        }
        (diagnostics.error_count() == errors).then_some(())?;
        for (block, mut draft) in blocks.iter().zip(drafts) {
            let encoded = encode_block(&mut draft, &mut self.draft.pool, diagnostics)?;
            let attributes = read_back(&encoded, &draft, diagnostics)?.attributes;
            diagnostics.extend(header.ignored_edits(&block.heading, &draft, &self.draft.pool, attributes));
            self.flag_edits.extend(header.edit_flags(&block.heading, &draft).map(|edit| (block, edit)));
            self.add(block, draft);
        }
        let report = |problem| diagnostics.error(FORMAT_LIMIT, blocks[0].heading.span, problem);
        self.draft.pool.check_from(first_constant).map_err(report).ok()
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

/// Makes a draft use `pool`, which extends that of `class`.
fn adopt(draft: &mut ClassDraft, class: &ClassFile, pool: &mut PoolBuilder, diagnostics: &mut Diagnostics) {
    if let Some(error) = other_class(draft, class) {
        return diagnostics.push(error);
    }
    // What the assembler adds by itself has the span of the class's name.
    draft.attributes.retain(|attribute| attribute.span != draft.name_span);
    if !draft.move_into(pool).keeps_indexes() {
        refuse_raw_bytes(draft, diagnostics);
    }
    draft.place_ldc_operands(pool);
}

fn encode_block(
    draft: &mut ClassDraft,
    pool: &mut PoolBuilder,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<u8>> {
    // An edit can leave frames that cannot even be encoded, such as two at one place.
    let mut trial = Diagnostics::default();
    encode_without_pool(draft, pool, ENCODING, &mut trial);
    if firm_errors(&trial).next().is_some() {
        draft.methods.iter_mut().filter_map(MemberDraft::code_mut).for_each(frames::drop_frames);
    }
    let errors = diagnostics.error_count();
    let encoded = encode_without_pool(draft, pool, ENCODING, diagnostics);
    (diagnostics.error_count() == errors).then_some(encoded)
}

/// Those of the encoder's errors that no source can allow.
pub(super) fn firm_errors(found: &Diagnostics) -> impl Iterator<Item = &Diagnostic> {
    found.errors().filter(|error| error.code != CODE_MOVED)
}

/// A block that does not end where its bytes do would reach into the members of the next.
fn read_back<'e>(
    encoded: &'e [u8],
    draft: &ClassDraft,
    diagnostics: &mut Diagnostics,
) -> Option<ClassFile<'e>> {
    let class = ClassFile::read(encoded).ok().filter(|class| class.trailing.is_empty());
    if class.is_none() {
        let message = "an attribute here states a false length, so the class could not be read";
        diagnostics.error(MALFORMED_CLASS, draft.name_span, message);
    }
    class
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

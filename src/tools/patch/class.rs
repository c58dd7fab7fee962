//! Edits one class, and leaves all its other bytes as they are.
//!
//! The source is encoded against the class's own pool, so both use the same indexes and members can
//! move from one to the other as bytes.

use hashbrown::{HashMap, HashSet};

use super::header;
use super::keep::keep_the_rest;
use super::origin::ExcerptMarks;
use crate::classfile::attribute::{AttributeKind, InnerClass, InnerClasses, View};
use crate::classfile::codes::POOL_MISMATCH;
use crate::classfile::draft::{
    Argument, Body, ClassDraft, EncodeOptions, MemberDraft, MethodMap, PoolBuilder, Ref, encode,
};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_FINAL, ACC_INTERFACE, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, Owner,
};
use crate::classfile::{ClassFile, Member, NameAndDescriptor};
use crate::text::codes::{DUPLICATE, UNDEFINED};
use crate::text::{Diagnostic, Diagnostics, literal};

/// A member of the source, in the patched class.
pub(crate) struct WrittenMember {
    pub key: NameAndDescriptor,
    pub owner: Owner,
    /// Its place among the fields or the methods. If the old class has that place, it was replaced.
    pub place: usize,
    /// Its place in the draft.
    pub number: usize,
    pub map: MethodMap,
    /// The attributes that have something of the old member.
    pub kept: Vec<String>,
}

pub(crate) struct Merged {
    pub bytes: Vec<u8>,
    pub written: Vec<WrittenMember>,
    /// An error for each thing that the source's header says in vain.
    pub ignored: Vec<Diagnostic>,
}

/// Makes a draft use the indexes of the class that it patches, unless it is for another.
pub(crate) fn adopt(draft: &mut ClassDraft, class: &ClassFile, diagnostics: &mut Diagnostics) -> Option<()> {
    // The word `interface` decides which kind of constant an untagged `invokestatic` gets.
    let is_of_other_kind = (draft.access_flags ^ class.access_flags) & ACC_INTERFACE != 0;
    if draft.pool.text(draft.this_class) != class.name() || is_of_other_kind {
        let word = if class.access_flags & ACC_INTERFACE != 0 { "interface" } else { "class" };
        let name = literal::display(class.name().unwrap_or_default());
        diagnostics.error(
            UNDEFINED,
            draft.name_span,
            format!("the class to patch is `{name}`, declared with `{word}`"),
        );
        return None;
    }
    // What the assembler adds by itself has the span of the class's name.
    draft.attributes.retain(|attribute| attribute.span != draft.name_span);
    let errors = diagnostics.error_count();
    if !draft.pool.adopt(class) {
        refuse_raw_bytes(draft, diagnostics);
    }
    (diagnostics.error_count() == errors).then_some(())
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

/// The class with the members of an adopted draft, whose frames and limits are still as written.
pub(crate) fn merge(
    class: &ClassFile,
    draft: &mut ClassDraft,
    marks: &ExcerptMarks,
    diagnostics: &mut Diagnostics,
) -> Option<Merged> {
    let errors = diagnostics.error_count();
    let (encoded, map) = encode(draft, EncodeOptions { widen: true, map: true }, diagnostics);
    if diagnostics.error_count() > errors {
        return None;
    }
    let stated =
        &ClassFile::read(&encoded).inspect_err(|problem| diagnostics.push(problem.to_error())).ok()?;
    let ignored = header::ignored_edits(class, stated, draft, marks);
    let given = ClassDraft::editing(stated, PoolBuilder::unindexed(stated));
    let mut result = ClassDraft::editing(class, PoolBuilder::from_class(stated));
    let field_map =
        |field: &MemberDraft| MethodMap { name: field.name_span, span: field.span, ..MethodMap::default() };
    let field_maps = draft.fields.iter().map(field_map).collect();

    let mut merger = Merger { old: class, stated, marks, written: Vec::new(), diagnostics };
    merger.merge(Owner::Field, given.fields, field_maps, &mut result.fields);
    merger.merge(Owner::Method, given.methods, map.methods, &mut result.methods);
    let written = merger.written;
    result.name_span = draft.name_span;
    let (bytes, _) = encode(&mut result, EncodeOptions::default(), diagnostics);
    (diagnostics.error_count() == errors).then_some(Merged { bytes, written, ignored })
}

struct Merger<'m> {
    old: &'m ClassFile<'m>,
    /// The source's class by itself.
    stated: &'m ClassFile<'m>,
    marks: &'m ExcerptMarks,
    written: Vec<WrittenMember>,
    diagnostics: &'m mut Diagnostics,
}

impl Merger<'_> {
    /// Puts the source's fields or methods into `members`, which start as those of the old class.
    fn merge(
        &mut self,
        owner: Owner,
        given: Vec<MemberDraft>,
        maps: Vec<MethodMap>,
        members: &mut Vec<MemberDraft>,
    ) {
        let old_members = members_of_kind(self.old, owner);
        let stated_members = members_of_kind(self.stated, owner);
        let mut places = HashMap::new();
        for (place, member) in old_members.iter().enumerate() {
            places.entry(NameAndDescriptor::of(self.old, member)).or_insert(place);
        }
        let mut spans = HashMap::new();
        for (number, (mut member, map)) in given.into_iter().zip(maps).enumerate() {
            let stated = &stated_members[number];
            let key = NameAndDescriptor::of(self.stated, stated);
            let place = *places.entry(key.clone()).or_insert(members.len());
            let mut kept = Vec::new();
            if let Some(first) = spans.insert(place, map.name) {
                let error = Diagnostic::error(DUPLICATE, map.name, "this member is given twice");
                self.diagnostics.push(error.with_related(first, "first given here"));
            } else if let Some(old) = old_members.get(place) {
                let is_written_by_hand = self.marks.digest(&key).is_none();
                if is_written_by_hand {
                    kept = keep_the_rest(&mut member, stated, &members[place], old, &self.stated.pool);
                }
                members[place] = member;
            } else {
                members.push(member);
            }
            self.written.push(WrittenMember { key, owner, place, number, map, kept });
        }
    }
}

pub(crate) fn members_of_kind<'c, 'a>(class: &'c ClassFile<'a>, owner: Owner) -> &'c [Member<'a>] {
    if owner == Owner::Field { &class.fields } else { &class.methods }
}

/// The class after an edit that needs no new constant.
fn edited(class: &ClassFile, edit: impl FnOnce(&mut ClassDraft)) -> Vec<u8> {
    let mut draft = ClassDraft::editing(class, PoolBuilder::unindexed(class));
    edit(&mut draft);
    encode(&mut draft, EncodeOptions::default(), &mut Diagnostics::default()).0
}

pub(crate) fn without_members(class: &ClassFile, removed: &HashSet<NameAndDescriptor>) -> Vec<u8> {
    let text =
        |constant: Ref| constant.as_index().and_then(|index| class.pool.utf8(index)).unwrap_or_default();
    let is_other = |member: &MemberDraft| {
        !removed.contains(&NameAndDescriptor::new(text(member.name), text(member.descriptor)))
    };
    edited(class, |draft| {
        draft.fields.retain(is_other);
        draft.methods.retain(is_other);
    })
}

/// The flags that an edit of a header sets and clears.
#[derive(Clone, Copy)]
pub(crate) struct FlagEdit {
    pub set: u16,
    pub cleared: u16,
}

impl FlagEdit {
    pub(crate) fn apply(self, flags: u16) -> u16 {
        (flags & !self.cleared) | self.set
    }

    /// The same edit for a row of InnerClasses, which has other flags than a header.
    fn for_inner_class(self) -> FlagEdit {
        const SHARED: u16 = ACC_PUBLIC | ACC_FINAL | ACC_ABSTRACT;
        let mut edit = FlagEdit { set: self.set & SHARED, cleared: self.cleared & SHARED };
        if (self.set | self.cleared) & ACC_PUBLIC != 0 {
            edit.cleared |= ACC_PRIVATE | ACC_PROTECTED;
        }
        edit
    }
}

/// The class with the flags of `name` changed: in its header if that is its own name, and in its
/// InnerClasses, where reflection and compilers read those of a nested class.
pub(crate) fn with_flags(class: &ClassFile, name: &[u8], edit: FlagEdit) -> Vec<u8> {
    let edited_row = |row: InnerClass<View>| {
        let mut flags = row.inner_class_access_flags;
        if class.pool.class_name(row.inner_class_info_index) == Some(name) {
            flags = edit.for_inner_class().apply(flags);
        }
        InnerClass {
            inner_class_info_index: Ref::index(row.inner_class_info_index),
            outer_class_info_index: Ref::index(row.outer_class_info_index),
            inner_name_index: Ref::index(row.inner_name_index),
            inner_class_access_flags: flags,
        }
    };
    edited(class, |draft| {
        if class.name() == Some(name) {
            draft.access_flags = edit.apply(draft.access_flags);
        }
        if let Some(old) = class.attributes.get::<InnerClasses>(&class.pool)
            && let Some(table) =
                draft.attributes.iter_mut().find(|it| it.kind == Some(AttributeKind::InnerClasses))
        {
            table.body = Body::of(InnerClasses { classes: old.classes.map(edited_row).collect::<Vec<_>>() });
        }
    })
}

/// The class that this one is a member of.
pub(crate) fn outer_class<'a>(class: &ClassFile<'a>) -> Option<&'a [u8]> {
    let mut rows = class.attributes.get::<InnerClasses>(&class.pool)?.classes;
    let own = rows.find(|row| class.pool.class_name(row.inner_class_info_index) == class.name())?;
    class.pool.class_name(own.outer_class_info_index)
}

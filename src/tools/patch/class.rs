//! Edits one class, and leaves all its other bytes as they are.
//!
//! The given members use the indexes of the class's own pool, so they can move into it as bytes.

use hashbrown::{HashMap, HashSet};

use super::blocks::{ClassBlock, ENCODING, Given, firm_errors};
use super::keep::keep_the_rest;
use crate::classfile::attribute::{AttributeKind, InnerClass, InnerClasses, View};
use crate::classfile::draft::{
    Body, ClassDraft, EncodeOptions, MemberDraft, MethodMap, PoolBuilder, Ref, SourceMap, encode,
};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, Owner};
use crate::classfile::{ClassFile, Malformed, Member, NameAndDescriptor};
use crate::text::codes::DUPLICATE;
use crate::text::{Diagnostic, Diagnostics, Span};

/// A member of a source, in the patched class.
pub(super) struct WrittenMember<'b> {
    pub block: &'b ClassBlock<'b>,
    pub key: NameAndDescriptor,
    pub owner: Owner,
    /// Its place among the fields or the methods. If the old class has that place, it was replaced.
    pub place: usize,
    /// Its place in the draft of all that is [`Given`].
    pub number: usize,
    pub map: MethodMap,
    /// The attributes that have something of the old member.
    pub kept: Vec<String>,
}

pub(super) struct Merged<'b> {
    pub bytes: Vec<u8>,
    pub written: Vec<WrittenMember<'b>>,
}

/// The class with the given members, whose frames and limits are still as written. `diagnostics` are those of each input.
pub(super) fn merge<'b>(
    class: &ClassFile,
    given: &mut Given<'b>,
    diagnostics: &mut [Diagnostics],
) -> Option<Merged<'b>> {
    let (encoded, map) = encode_whole(&mut given.draft, ENCODING, &mut diagnostics[given.last.input])?;
    let unreadable = |problem: &Malformed| diagnostics[given.last.input].push(problem.to_error());
    let stated = &ClassFile::read(&encoded).inspect_err(unreadable).ok()?;
    let members = ClassDraft::editing(stated, PoolBuilder::unindexed(stated));
    let mut result = ClassDraft::editing(class, PoolBuilder::from_class(stated));
    let field_map =
        |field: &MemberDraft| MethodMap { name: field.name_span, span: field.span, ..MethodMap::default() };
    let field_maps = given.draft.fields.iter().map(field_map).collect();

    let mut merger =
        Merger { old: class, stated, given, written: Vec::new(), diagnostics, has_duplicate: false };
    merger.merge(Owner::Field, members.fields, field_maps, &mut result.fields);
    merger.merge(Owner::Method, members.methods, map.methods, &mut result.methods);
    let Merger { written, has_duplicate: false, .. } = merger else { return None };
    result.name_span = given.draft.name_span;
    let (bytes, _) = encode_whole(&mut result, EncodeOptions::default(), &mut diagnostics[given.last.input])?;
    Some(Merged { bytes, written })
}

/// Each block has had its own messages. This adds the errors that only the whole can have, such as too many members.
fn encode_whole(
    draft: &mut ClassDraft,
    options: EncodeOptions,
    diagnostics: &mut Diagnostics,
) -> Option<(Vec<u8>, SourceMap)> {
    let mut found = Diagnostics::default();
    let encoded = encode(draft, options, &mut found);
    let errors: Vec<_> = firm_errors(&found).cloned().collect();
    let is_right = errors.is_empty();
    diagnostics.extend(errors);
    is_right.then_some(encoded)
}

struct Merger<'m, 'b> {
    old: &'m ClassFile<'m>,
    /// The given members as a class by themselves.
    stated: &'m ClassFile<'m>,
    given: &'m Given<'b>,
    written: Vec<WrittenMember<'b>>,
    diagnostics: &'m mut [Diagnostics],
    has_duplicate: bool,
}

impl Merger<'_, '_> {
    /// Puts the given fields or methods into `members`, which start as those of the old class.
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
        let mut earlier = HashMap::new();
        for (number, (mut member, map)) in given.into_iter().zip(maps).enumerate() {
            let block = self.given.block_of(owner, number);
            let stated = &stated_members[number];
            let key = NameAndDescriptor::of(self.stated, stated);
            let place = *places.entry(key.clone()).or_insert(members.len());
            let mut kept = Vec::new();
            if let Some(first) = earlier.insert(place, self.written.len()) {
                self.diagnostics[block.input].push(duplicate(&self.written[first], block, map.name));
                self.has_duplicate = true;
            } else if let Some(old) = old_members.get(place) {
                let is_written_by_hand = block.heading.marks.digest(&key).is_none();
                if is_written_by_hand {
                    kept = keep_the_rest(&mut member, stated, &members[place], old, &self.stated.pool);
                }
                members[place] = member;
            } else {
                members.push(member);
            }
            self.written.push(WrittenMember { block, key, owner, place, number, map, kept });
        }
    }
}

fn duplicate(first: &WrittenMember, block: &ClassBlock, at: Span) -> Diagnostic {
    if first.block.input == block.input {
        Diagnostic::error(DUPLICATE, at, "this member is given twice")
            .with_related(first.map.name, "first given here")
    } else {
        Diagnostic::error(DUPLICATE, at, format!("{} has this member too", first.block.input_name))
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

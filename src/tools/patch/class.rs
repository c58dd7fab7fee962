//! Edits one class, and leaves all its other bytes as they are.
//!
//! The source is encoded against the class's own pool, so both use the same indexes and members can
//! move from one to the other as bytes.

use hashbrown::HashMap;

use super::keep::keep_the_rest;
use super::origin::Origin;
use super::{Key, key_of};
use crate::classfile::attribute::{AttributeKind, InnerClass, InnerClasses, View};
use crate::classfile::codes::POOL_MISMATCH;
use crate::classfile::draft::{
    Argument, Body, ClassDraft, EncodeOptions, MemberDraft, MethodMap, PoolBuilder, Ref, encode,
};
use crate::classfile::flags::{
    ACC_ABSTRACT, ACC_FINAL, ACC_INTERFACE, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, Owner,
};
use crate::classfile::{Attribute, ClassFile, OBJECT};
use crate::text::codes::{DUPLICATE, IGNORED, UNDEFINED};
use crate::text::{Diagnostic, Diagnostics, literal};

/// A member of the source, in the patched class.
pub struct Written {
    pub key: Key,
    pub owner: Owner,
    /// Its place among the fields or the methods. If the old class has that place, it was replaced.
    pub place: usize,
    /// Its place in the draft.
    pub number: usize,
    pub map: MethodMap,
    /// The attributes that have something of the old member.
    pub kept: Vec<String>,
}

pub struct Merged {
    pub bytes: Vec<u8>,
    pub written: Vec<Written>,
}

/// Makes a draft use the indexes of the class that it patches, unless it is for another.
pub fn adopt(draft: &mut ClassDraft, class: &ClassFile, diagnostics: &mut Diagnostics) -> Option<()> {
    // The word `interface` decides which kind of constant an untagged `invokestatic` gets.
    if draft.pool.text(draft.this_class) != class.name()
        || (draft.access_flags ^ class.access_flags) & ACC_INTERFACE != 0
    {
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
        let attributes =
            member.attributes.iter().chain(member.code().into_iter().flat_map(|code| &code.attributes));
        let attributes = attributes.filter(|raw| has_index(&raw.body));
        let instructions = member.code().into_iter().flat_map(|code| &code.instructions);
        let instructions = instructions.filter(|instruction| matches!(instruction.operand, Argument::Raw(_)));
        for span in attributes.map(|raw| raw.span).chain(instructions.map(|raw| raw.span)) {
            let message =
                "these bytes may hold pool indexes, and the source pins a pool that is not the class's";
            let help =
                "print the member again from this class, or write each index as a constant and drop the pins";
            diagnostics.push(Diagnostic::error(POOL_MISMATCH, span, message).with_help(help));
        }
    }
}

/// The class with the members of an adopted draft, whose frames and limits are still as written.
pub fn merge(
    class: &ClassFile,
    draft: &mut ClassDraft,
    origin: &Origin,
    diagnostics: &mut Diagnostics,
) -> Option<Merged> {
    let errors = diagnostics.error_count();
    let (encoded, map) = encode(draft, EncodeOptions { widen: true, map: true }, diagnostics);
    if diagnostics.error_count() > errors {
        return None;
    }
    let new = &ClassFile::read(&encoded).inspect_err(|problem| diagnostics.push(problem.to_error())).ok()?;
    warn_of_the_rest(class, new, draft, origin, diagnostics);
    let moved = ClassDraft::editing(new, PoolBuilder::unindexed(new));
    let mut result = ClassDraft::editing(class, PoolBuilder::from_class(new));
    let fields =
        draft.fields.iter().map(|it| MethodMap { name: it.name_span, span: it.span, ..MethodMap::default() });
    let mut written: Vec<Written> = Vec::new();
    for (owner, members, old_members, new_members, moved, maps) in [
        (Owner::Field, &mut result.fields, &class.fields, &new.fields, moved.fields, fields.collect()),
        (Owner::Method, &mut result.methods, &class.methods, &new.methods, moved.methods, map.methods),
    ] {
        let mut places: HashMap<_, _> =
            old_members.iter().enumerate().rev().map(|(at, it)| (key_of(class, it), at)).collect();
        let mut given = HashMap::new();
        for (number, (mut member, map)) in moved.into_iter().zip(maps).enumerate() {
            let (key, mut kept) = (key_of(new, &new_members[number]), Vec::new());
            let place = *places.entry(key.clone()).or_insert(members.len());
            if let Some(first) = given.insert(place, map.name) {
                let error = Diagnostic::error(DUPLICATE, map.name, "this member is given twice");
                diagnostics.push(error.with_related(first, "first given here"));
            } else if let Some(old) = old_members.get(place) {
                if origin.digest(&key).is_none() {
                    kept =
                        keep_the_rest(&mut member, &new_members[number], (&members[place], old), &new.pool);
                }
                members[place] = member;
            } else {
                members.push(member);
            }
            written.push(Written { key, owner, place, number, map, kept });
        }
    }
    result.name_span = draft.name_span;
    let (bytes, _) = encode(&mut result, EncodeOptions::default(), diagnostics);
    (diagnostics.error_count() == errors).then_some(Merged { bytes, written })
}

/// A header that says nothing, or the same, is no surprise.
fn warn_of_the_rest(
    old: &ClassFile,
    new: &ClassFile,
    draft: &ClassDraft,
    origin: &Origin,
    diagnostics: &mut Diagnostics,
) {
    let interfaces = |class: &ClassFile| {
        class.interfaces.iter().map(|&index| class.pool.class_name(index).map(Vec::from)).collect::<Vec<_>>()
    };
    if origin.class_flags.is_none()
        && ![0, ACC_INTERFACE | ACC_ABSTRACT, old.access_flags].contains(&new.access_flags)
    {
        let warning = Diagnostic::warning(
            IGNORED,
            draft.name_span,
            "these flags are not the class's, which keeps its own",
        );
        diagnostics.push(warning.with_help("to change them, edit the header that `jdis --method` prints"));
    }
    if ![Some(OBJECT), old.pool.class_name(old.super_class)].contains(&new.pool.class_name(new.super_class))
        || !new.interfaces.is_empty() && interfaces(new) != interfaces(old)
        || origin.class_flags.is_some()
            && (interfaces(new) != interfaces(old)
                || new.pool.class_name(new.super_class) != old.pool.class_name(old.super_class))
    {
        diagnostics.warn(
            IGNORED,
            draft.name_span,
            "these supertypes are not the class's, which keeps its own",
        );
    }
    for (attribute, written) in new.attributes.zip(&draft.attributes) {
        let is_same =
            |other: Attribute| other.name_index == attribute.name_index && other.bytes() == attribute.bytes();
        if !old.attributes.clone().any(is_same) {
            diagnostics.warn(
                IGNORED,
                written.span,
                "this differs from the class's attribute, which a patch does not change",
            );
        }
    }
}

/// The class after an edit that needs no new constant.
fn edited(class: &ClassFile, edit: impl FnOnce(&mut ClassDraft)) -> Vec<u8> {
    let mut draft = ClassDraft::editing(class, PoolBuilder::unindexed(class));
    edit(&mut draft);
    encode(&mut draft, EncodeOptions::default(), &mut Diagnostics::default()).0
}

pub fn without_member(class: &ClassFile, key: &Key) -> Vec<u8> {
    let is_other = |member: &MemberDraft| {
        [member.name, member.descriptor].map(|it| class.pool.utf8(it.as_index()?))
            != [Some(&key[0][..]), Some(&key[1][..])]
    };
    edited(class, |draft| {
        draft.fields.retain(is_other);
        draft.methods.retain(is_other);
    })
}

/// The flags that an edit of a header sets and clears.
#[derive(Clone, Copy)]
pub struct FlagEdit {
    pub set: u16,
    pub cleared: u16,
}

/// The class with the flags of `name` changed: in its header if that is its own name, and in its
/// InnerClasses, where reflection and compilers read those of a nested class.
pub fn with_flags(class: &ClassFile, name: &[u8], FlagEdit { set, cleared }: FlagEdit) -> Vec<u8> {
    const SHARED: u16 = ACC_PUBLIC | ACC_FINAL | ACC_ABSTRACT;
    let other_access = if (set | cleared) & ACC_PUBLIC == 0 { 0 } else { ACC_PRIVATE | ACC_PROTECTED };
    let row = |row: InnerClass<View>| InnerClass {
        inner_class_info_index: Ref::index(row.inner_class_info_index),
        outer_class_info_index: Ref::index(row.outer_class_info_index),
        inner_name_index: Ref::index(row.inner_name_index),
        inner_class_access_flags: match class.pool.class_name(row.inner_class_info_index) == Some(name) {
            true => row.inner_class_access_flags & !(cleared & SHARED | other_access) | set & SHARED,
            false => row.inner_class_access_flags,
        },
    };
    edited(class, |draft| {
        if class.name() == Some(name) {
            draft.access_flags = draft.access_flags & !cleared | set;
        }
        let table = draft.attributes.iter_mut().find(|it| it.kind == Some(AttributeKind::InnerClasses));
        if let Some((table, old)) = table.zip(class.attributes.get::<InnerClasses>(&class.pool)) {
            table.body = Body::of(InnerClasses { classes: old.classes.map(row).collect::<Vec<_>>() });
        }
    })
}

/// The class that this one is a member of.
pub fn outer_class<'a>(class: &ClassFile<'a>) -> Option<&'a [u8]> {
    let mut rows = class.attributes.get::<InnerClasses>(&class.pool)?.classes;
    let own = rows.find(|row| class.pool.class_name(row.inner_class_info_index) == class.name())?;
    class.pool.class_name(own.outer_class_info_index)
}

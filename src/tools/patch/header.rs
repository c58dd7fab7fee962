//! Finds what the header of a source says, and a patch of members would not do.

use super::codes::HEADER_NOT_PATCHED;
use super::origin::ExcerptMarks;
use crate::classfile::attribute::NestMembers;
use crate::classfile::draft::ClassDraft;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE, ACC_SUPER};
use crate::classfile::{ClassFile, OBJECT, Version};
use crate::text::{Diagnostic, Span};

/// `stated` is `draft`, encoded with the indexes of `old`. A header that is written by hand may say nothing.
pub(crate) fn ignored_edits(
    old: &ClassFile,
    stated: &ClassFile,
    draft: &ClassDraft,
    marks: &ExcerptMarks,
) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    if !marks.is_excerpt() && has_other_flags(old, stated) {
        let message = "these flags are not the class's, which keeps its own";
        let help = "to change them, edit the header that `jdis --method` prints";
        errors.push(Diagnostic::error(HEADER_NOT_PATCHED, draft.name_span, message).with_help(help));
    }
    if has_other_supertypes(old, stated, marks) {
        errors.push(needs_whole_class(
            draft.name_span,
            "these supertypes are not the class's, which keeps its own",
        ));
    }
    for (attribute, written) in stated.attributes.zip(&draft.attributes) {
        let mut own = old.attributes;
        if !own.any(|own| own.name_index == attribute.name_index && own.bytes() == attribute.bytes()) {
            let message = "this differs from the class's attribute, which a patch does not change";
            errors.push(needs_whole_class(written.span, message));
        }
    }
    errors
}

pub(crate) fn other_version(version: Version, at: Span) -> Diagnostic {
    needs_whole_class(at, &format!("the class has version {version}, which a patch does not change"))
}

fn needs_whole_class(at: Span, message: &str) -> Diagnostic {
    let help = "to change it, assemble the whole class and give `patch` the class file";
    Diagnostic::error(HEADER_NOT_PATCHED, at, message).with_help(help)
}

fn has_other_flags(old: &ClassFile, stated: &ClassFile) -> bool {
    // Nobody means to change ACC_SUPER by leaving it out, and JVMs take it for set.
    let stated_flags = stated.access_flags & !ACC_SUPER;
    let says_nothing = stated_flags == 0 || stated_flags == ACC_INTERFACE | ACC_ABSTRACT;
    !says_nothing && stated_flags != old.access_flags & !ACC_SUPER
}

fn has_other_supertypes(old: &ClassFile, stated: &ClassFile, marks: &ExcerptMarks) -> bool {
    let superclass = stated.pool.class_name(stated.super_class);
    let states_superclass = marks.is_excerpt() || superclass != Some(OBJECT);
    let states_interfaces = marks.is_excerpt() || !stated.interfaces.is_empty();
    let has_other_superclass = superclass != old.pool.class_name(old.super_class);
    let has_other_interfaces = interfaces(stated) != interfaces(old);
    (states_superclass && has_other_superclass) || (states_interfaces && has_other_interfaces)
}

pub(crate) fn interfaces<'a>(class: &ClassFile<'a>) -> Vec<&'a [u8]> {
    class.interfaces.iter().filter_map(|&index| class.pool.class_name(index)).collect()
}

pub(crate) fn nest_members<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = &'a [u8]> {
    let indexes =
        class.attributes.get::<NestMembers>(&class.pool).into_iter().flat_map(|table| table.classes);
    indexes.filter_map(|index| class.pool.class_name(index))
}

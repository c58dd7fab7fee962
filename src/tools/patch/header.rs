//! Finds what the header of a source says, and a patch of members would not do.

use hashbrown::HashSet;

use super::PatchOptions;
use super::class::FlagEdit;
use super::codes::HEADER_NOT_PATCHED;
use super::source::ClassHeading;
use crate::classfile::attribute::NestMembers;
use crate::classfile::draft::{ClassDraft, PoolBuilder};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE, ACC_SUPER};
use crate::classfile::{Attributes, ClassFile, OBJECT};
use crate::text::{Diagnostic, Span};

/// The header of the class that is patched, as the blocks so far leave it.
pub(super) struct OwnHeader<'a> {
    pub class: &'a ClassFile<'a>,
    options: &'a PatchOptions<'a>,
    access_flags: u16,
    interfaces: Vec<&'a [u8]>,
    attributes: HashSet<(u16, &'a [u8])>,
}

impl<'a> OwnHeader<'a> {
    pub(super) fn new(class: &'a ClassFile<'a>, options: &'a PatchOptions<'a>) -> Self {
        let attributes = class.attributes.map(|it| (it.name_index, it.bytes())).collect();
        OwnHeader {
            class,
            options,
            access_flags: class.access_flags,
            interfaces: interfaces(class),
            attributes,
        }
    }

    /// An error for each thing that a block says in vain. A header that is written by hand may say nothing.
    /// `draft` uses `pool`, and `attributes` are its own, encoded.
    pub(super) fn ignored_edits(
        &self,
        heading: &ClassHeading,
        draft: &ClassDraft,
        pool: &PoolBuilder,
        attributes: Attributes,
    ) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        let at = draft.name_span;
        if !heading.marks.is_excerpt() && self.has_other_flags(draft) {
            let message = "these flags are not the class's, which keeps its own";
            let help = "to change them, edit the header that `jdis --method` prints";
            errors.push(Diagnostic::error(HEADER_NOT_PATCHED, at, message).with_help(help));
        }
        if self.has_other_supertypes(heading, draft, pool) {
            errors.push(needs_whole_class(at, "these supertypes are not the class's, which keeps its own"));
        }
        for (attribute, written) in attributes.zip(&draft.attributes) {
            if !self.attributes.contains(&(attribute.name_index, attribute.bytes())) {
                let message = "this differs from the class's attribute, which a patch does not change";
                errors.push(needs_whole_class(written.span, message));
            }
        }
        let version = self.class.version;
        if heading.stated_version.is_some_and(|stated| stated != version) {
            let message = format!("the class has version {version}, which a patch does not change");
            errors.push(needs_whole_class(at, &message));
        }
        errors.into_iter().map(|error| self.options.refuse(error, "patches the members alone")).collect()
    }

    /// Applies and gives what was edited in the flags that `jdis --method` showed, if that changes any.
    pub(super) fn edit_flags(&mut self, heading: &ClassHeading, draft: &ClassDraft) -> Option<FlagEdit> {
        let shown = heading.marks.class_flags?;
        let edit = FlagEdit { set: draft.access_flags & !shown, cleared: shown & !draft.access_flags };
        let before = self.access_flags;
        self.access_flags = edit.apply(before);
        (self.access_flags != before).then_some(edit)
    }

    fn has_other_flags(&self, draft: &ClassDraft) -> bool {
        // Nobody means to change ACC_SUPER by leaving it out, and JVMs take it for set.
        let stated_flags = draft.access_flags & !ACC_SUPER;
        let says_nothing = stated_flags == 0 || stated_flags == ACC_INTERFACE | ACC_ABSTRACT;
        !says_nothing && stated_flags != self.access_flags & !ACC_SUPER
    }

    fn has_other_supertypes(&self, heading: &ClassHeading, draft: &ClassDraft, pool: &PoolBuilder) -> bool {
        let superclass = pool.text(draft.super_class);
        let interfaces = draft.interfaces.iter().filter_map(|&interface| pool.text(interface));
        let states_superclass = heading.marks.is_excerpt() || superclass != Some(OBJECT);
        let states_interfaces = heading.marks.is_excerpt() || !draft.interfaces.is_empty();
        let has_other_superclass = superclass != self.class.pool.class_name(self.class.super_class);
        let has_other_interfaces = !interfaces.eq(self.interfaces.iter().copied());
        (states_superclass && has_other_superclass) || (states_interfaces && has_other_interfaces)
    }
}

fn needs_whole_class(at: Span, message: &str) -> Diagnostic {
    let help = "to change it, assemble the whole class and give `patch` the class file";
    Diagnostic::error(HEADER_NOT_PATCHED, at, message).with_help(help)
}

pub(crate) fn interfaces<'a>(class: &ClassFile<'a>) -> Vec<&'a [u8]> {
    class.interfaces.iter().filter_map(|&index| class.pool.class_name(index)).collect()
}

pub(crate) fn nest_members<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = &'a [u8]> {
    let indexes =
        class.attributes.get::<NestMembers>(&class.pool).into_iter().flat_map(|table| table.classes);
    indexes.filter_map(|index| class.pool.class_name(index))
}

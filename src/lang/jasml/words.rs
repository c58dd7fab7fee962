//! The vocabulary that the parser and the printer share.

use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::flags::{self, Owner};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::pool::{REFERENCE_KINDS, Tag};

/// The flag words, in the order in which they are printed.
pub(crate) const FLAG_WORDS: [&str; 18] = [
    "public",
    "private",
    "protected",
    "static",
    "final",
    "synchronized",
    "volatile",
    "bridge",
    "transient",
    "varargs",
    "native",
    "abstract",
    "strictfp",
    "synthetic",
    "annotation",
    "enum",
    "interface",
    "class",
];

/// The bit that a flag word sets for `owner`, if it means anything there.
pub(crate) fn flag_bit(word: &str, owner: Owner) -> Option<u16> {
    match (word, owner) {
        ("class", Owner::Class | Owner::InnerClass) => Some(flags::ACC_SUPER),
        ("strictfp", Owner::Method) => Some(flags::ACC_STRICT),
        _ => flags::FLAGS
            .iter()
            .find(|flag| flag.word == word && flag.owners.contains(&owner))
            .map(|flag| flag.bit),
    }
}

/// The attributes that stand in brackets under their JVMS names.
pub(crate) const PLAIN_ATTRIBUTES: [AttributeKind; 9] = [
    AttributeKind::Deprecated,
    AttributeKind::Synthetic,
    AttributeKind::Signature,
    AttributeKind::SourceFile,
    AttributeKind::InnerClasses,
    AttributeKind::EnclosingMethod,
    AttributeKind::NestHost,
    AttributeKind::NestMembers,
    AttributeKind::PermittedSubclasses,
];

/// Whether a field has it too, so that after a field it is the field's and not the class's.
pub(crate) fn is_shared_with_fields(kind: AttributeKind) -> bool {
    kind.belongs_in(Place::Field)
}

/// The kinds of method handle from 1 on: their JVMS names in lower case, without `REF_`.
pub(crate) fn handle_kinds() -> impl Iterator<Item = String> {
    REFERENCE_KINDS.iter().map(|name| name.trim_start_matches("REF_").to_ascii_lowercase())
}

/// What a kind of method handle refers to, unless the text says otherwise.
pub(crate) fn handle_tag(kind: u8) -> Tag {
    match kind {
        ..=4 => Tag::Fieldref,
        9 => Tag::InterfaceMethodref,
        _ => Tag::Methodref,
    }
}

/// The same for an instruction that names a member.
pub(crate) fn operand_tag(shape: Shape) -> Tag {
    match shape {
        Shape::Field => Tag::Fieldref,
        Shape::InvokeInterface => Tag::InterfaceMethodref,
        _ => Tag::Methodref,
    }
}

/// Whether this one of the three `ldc` instructions takes such a constant.
pub(crate) fn loads(opcode: u8, tag: Tag) -> bool {
    tag == Tag::Dynamic || (tag.slots() == 2) == (opcode == opcode::LDC2_W)
}

/// Whether a method with these flags has a Code attribute.
pub(crate) fn has_code(access_flags: u16) -> bool {
    access_flags & (flags::ACC_ABSTRACT | flags::ACC_NATIVE) == 0
}

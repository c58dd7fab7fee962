//! A short number for what a member means, by which `patch` knows the member that `jdis` showed.
//!
//! Saved patches hold these numbers, so they must stay the same on every machine and in every release.
//! That is why the attributes and flags that a digest knows are listed here, and not taken from the
//! format's tables, which grow. Never change these lists. A later kind of attribute is hashed by its
//! bytes, and a later flag by its bit, as they were while they were unknown.

use super::constants::{ConstantId, Interner};
use super::describe::{Describer, Usage};
use super::words::{Description, Word};
use crate::classfile::attribute::AttributeKind::{self, *};
use crate::classfile::flags::Owner;
use crate::classfile::{Attribute, ClassFile, Member};

/// The attributes that make no difference to a digest: debug tables and frames.
#[rustfmt::skip]
pub(crate) const LEFT_OUT: &[AttributeKind] = &[
    SourceFile, SourceDebugExtension, SourceID, CompilationID, LineNumberTable, LocalVariableTable,
    LocalVariableTypeTable, CharacterRangeTable, StackMapTable, StackMap,
];

/// The attributes that are hashed field by field, each constant by its value.
#[rustfmt::skip]
pub(crate) const BY_FIELDS: &[AttributeKind] = &[
    ConstantValue, Exceptions, Record, InnerClasses, Synthetic, Deprecated, Signature, MethodParameters, Code,
    AnnotationDefault, RuntimeVisibleAnnotations, RuntimeInvisibleAnnotations, RuntimeVisibleTypeAnnotations,
    RuntimeInvisibleTypeAnnotations, RuntimeVisibleParameterAnnotations, RuntimeInvisibleParameterAnnotations,
    BootstrapMethods, NestHost, NestMembers, PermittedSubclasses, EnclosingMethod, LoadableDescriptors, Preload,
    Module, ModulePackages, ModuleMainClass, ModuleTarget, ModuleHashes, ModuleResolution,
];

/// The flags that are hashed by their words.
pub(crate) fn named_flags(owner: Owner) -> u16 {
    match owner {
        Owner::Class => 0xF631,
        Owner::Field => 0x58DF,
        Owner::Method => 0x1DFF,
        Owner::InnerClass => 0x763F,
        Owner::Parameter => 0x9010,
        Owner::Module => 0x9020,
        Owner::Requires => 0x9060,
        Owner::Exports => 0x9000,
    }
}

/// FNV-1a of 64 bits, over parts that are each followed by their length. It guards against
/// accidents, not against forgery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digest(pub u64);

impl Digest {
    pub(crate) const START: Digest = Digest(0xCBF2_9CE4_8422_2325);

    pub(crate) fn bytes(self, bytes: impl AsRef<[u8]>) -> Digest {
        let length = (bytes.as_ref().len() as u32).to_be_bytes();
        let step = |state: u64, &byte: &u8| (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        Digest(bytes.as_ref().iter().chain(&length).fold(self.0, step))
    }

    pub(crate) fn number(self, number: u64) -> Digest {
        self.bytes(number.to_be_bytes())
    }
}

/// The digest of each of these members of a class. It ignores the layout of the file, debug tables
/// and frames.
pub(crate) fn member_digests<'a: 'm, 'm>(
    class: &ClassFile<'a>,
    members: impl IntoIterator<Item = (&'m Member<'a>, Owner)>,
) -> Vec<Digest> {
    let mut interner = Interner::default();
    let mut describer = Describer::new(class, &mut interner, Usage::Digest, &|_, _, _| None);
    let described: Vec<_> =
        members.into_iter().map(|(member, owner)| describer.member(member, owner)).collect();
    let constants = interner.digests();
    described.iter().map(|description| hash(description, &constants)).collect()
}

/// Likewise for one attribute of a method.
pub(crate) fn attribute_digest<'a>(class: &ClassFile<'a>, attribute: Attribute<'a>) -> Digest {
    let mut interner = Interner::default();
    let description =
        Describer::new(class, &mut interner, Usage::Digest, &|_, _, _| None).of_method(attribute);
    hash(&description, &interner.digests())
}

fn hash(description: &Description, constants: &impl Fn(ConstantId) -> Digest) -> Digest {
    let add = |digest: Digest, word: &Word| match *word {
        Word::Text(text) => digest.bytes(text),
        Word::Bytes(bytes) | Word::Quoted(bytes) => digest.bytes(bytes),
        Word::Number(number) | Word::Offset(number) => digest.number(number as u64),
        Word::Flags(bits) => digest.number(bits.into()),
        Word::Letter(letter) => digest.bytes([letter]),
        Word::Constant(id, _) => digest.number(constants(id).0),
        Word::Place(step) => digest.bytes("@").number(step.into()),
        Word::Open => digest.bytes("{"),
        Word::Close => digest.bytes("}"),
        // How the words are laid out may change.
        _ => digest,
    };
    description.words.iter().fold(Digest::START, add)
}

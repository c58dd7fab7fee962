//! A short number for what a member means, by which `patch` knows the member that `jdis` showed.
//!
//! Saved patches hold these numbers, so they must stay the same on every machine and in every release.

use super::DiffOptions;
use super::constants::Interner;
use super::describe::Describer;
use super::words::Word;
use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Member};

/// FNV-1a of 64 bits, over parts that are each followed by their length. It guards against
/// accidents, not against forgery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digest(pub u64);

impl Digest {
    pub const START: Digest = Digest(0xCBF2_9CE4_8422_2325);

    pub fn bytes(self, bytes: impl AsRef<[u8]>) -> Digest {
        let length = (bytes.as_ref().len() as u32).to_be_bytes();
        let step = |state: u64, &byte: &u8| (state ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        Digest(bytes.as_ref().iter().chain(&length).fold(self.0, step))
    }

    pub fn number(self, number: u64) -> Digest {
        self.bytes(number.to_be_bytes())
    }
}

/// The digest of each of these members of a class. It ignores the layout of the file, debug tables
/// and frames.
pub fn member_digests<'a: 'm, 'm>(
    class: &ClassFile<'a>,
    members: impl IntoIterator<Item = (&'m Member<'a>, Owner)>,
) -> Vec<Digest> {
    let mut interner = Interner::default();
    let mut describer = Describer::new(class, &mut interner, &DiffOptions::MEANING, &|_, _, _| None);
    let described: Vec<_> =
        members.into_iter().map(|(member, owner)| describer.member(member, owner)).collect();
    let constants = interner.digests();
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
    described.iter().map(|description| description.words.iter().fold(Digest::START, add)).collect()
}

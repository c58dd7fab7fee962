//! The comments by which text from `jdis --method` says what it was made from.
//!
//! A member's comment has a digest of its name and descriptor, so it counts wherever it stands in its
//! class, and says nothing about a copy under another name. Saved patches hold these comments, so
//! their form is fixed.

use std::ops::Range;

use hashbrown::HashMap;

use super::{Key, key_of, members_of};
use crate::classfile::{ClassFile, Member};
use crate::tools::diff::{Digest, member_digests};

const MARK: &str = "for patch: made from ";

/// What a part of a source says about its class.
#[derive(Default)]
pub struct Origin {
    pub class_flags: Option<u16>,
    members: HashMap<u32, Digest>,
}

impl Origin {
    pub fn digest(&self, member: &Key) -> Option<Digest> {
        self.members.get(&short(member)).copied()
    }
}

fn short([name, descriptor]: &Key) -> u32 {
    (Digest::START.bytes(name).bytes(descriptor).0 >> 32) as u32
}

/// The comment of each selected member by its offset in the file, and that of the class at 0.
pub fn comments(class: &ClassFile, selects: impl Fn(&[u8], &[u8]) -> bool) -> Vec<(usize, String)> {
    let text = |index| class.pool.utf8(index).unwrap_or_default();
    let members: Vec<_> =
        members_of(class).filter(|(it, _)| selects(text(it.name_index), text(it.descriptor_index))).collect();
    if members.is_empty() {
        return Vec::new();
    }
    let comment = |(&(member, _), digest): (&(&Member, _), Digest)| {
        (
            member.bytes.offset(),
            format!("{MARK}member {:08x}-{:016x}", short(&key_of(class, member)), digest.0),
        )
    };
    let mut comments = vec![(0, format!("{MARK}class flags {:#06x}", class.access_flags))];
    comments.extend(members.iter().zip(member_digests(class, members.iter().copied())).map(comment));
    comments
}

/// Whether a text has comments that `jdis --method` leaves.
pub fn is_excerpt(text: &str) -> bool {
    marks(text).next().is_some()
}

/// What follows each mark that starts a comment.
fn marks(text: &str) -> impl Iterator<Item = &str> {
    let starts = memchr::memmem::find_iter(text.as_bytes(), MARK);
    starts
        .filter(|&at| text[..at].trim_end_matches([' ', '\t']).ends_with("//"))
        .map(|at| &text[at + MARK.len()..])
}

pub fn read(text: &str, class: Range<usize>) -> Origin {
    let mut origin = Origin::default();
    let hex = |text: &str, digits: Range<usize>| u64::from_str_radix(text.get(digits)?, 16).ok();
    for mark in marks(text.get(class).unwrap_or_default()) {
        if let Some(flags) = mark.strip_prefix("class flags 0x").and_then(|rest| hex(rest, 0..4)) {
            origin.class_flags = Some(flags as u16);
        } else if let Some(rest) = mark.strip_prefix("member ")
            && let Some((key, digest)) = hex(rest, 0..8).zip(hex(rest, 9..25))
        {
            origin.members.insert(key as u32, Digest(digest));
        }
    }
    origin
}

//! The comments by which text from `jdis --method` says what it was made from.
//!
//! A member's comment has a digest of its name and descriptor, so it counts wherever it stands in its
//! class, and says nothing about a copy under another name. Saved patches hold these comments, so
//! their form is fixed.

use std::ops::Range;

use hashbrown::HashMap;

use super::members_of;
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::tools::diff::{Digest, member_digests};

const MARK: &str = "for patch: made from ";

/// What `jdis` prints before a class that it has found by its name.
const FILE_MARK: &str = "// From ";

/// What the comments of one class in a source say.
#[derive(Default)]
pub(crate) struct ExcerptMarks {
    pub class_flags: Option<u16>,
    /// By the short digest of the name and descriptor.
    members: HashMap<u32, Digest>,
}

impl ExcerptMarks {
    pub(crate) fn read(text: &str) -> ExcerptMarks {
        let mut marks = ExcerptMarks::default();
        let hex = |text: &str, digits: Range<usize>| u64::from_str_radix(text.get(digits)?, 16).ok();
        for mark in marked_texts(text) {
            if let Some(flags) = mark.strip_prefix("class flags 0x").and_then(|rest| hex(rest, 0..4)) {
                marks.class_flags = Some(flags as u16);
            } else if let Some(rest) = mark.strip_prefix("member ")
                && let Some(key) = hex(rest, 0..8)
                && let Some(digest) = hex(rest, 9..25)
            {
                marks.members.insert(key as u32, Digest(digest));
            }
        }
        marks
    }

    /// Whether the header is one that `jdis --method` printed.
    pub(crate) fn is_excerpt(&self) -> bool {
        self.class_flags.is_some()
    }

    /// That of the member which the text was made from.
    pub(crate) fn digest(&self, member: &NameAndDescriptor) -> Option<Digest> {
        self.members.get(&short_digest(member)).copied()
    }

    /// Whether a class has all the members that the text was made from. `class` are [its marks](Self::of_all).
    pub(crate) fn fits(&self, class: &ExcerptMarks) -> bool {
        self.members.iter().all(|(key, shown)| class.members.get(key) == Some(shown))
    }

    /// Those that a text with all the members of a class would have.
    pub(crate) fn of_all(class: &ClassFile) -> ExcerptMarks {
        let keys = members_of(class).map(|(member, _)| short_digest(&NameAndDescriptor::of(class, member)));
        let members = keys.zip(member_digests(class, members_of(class))).collect();
        ExcerptMarks { class_flags: Some(class.access_flags), members }
    }
}

fn short_digest(member: &NameAndDescriptor) -> u32 {
    (Digest::START.bytes(&member.name).bytes(&member.descriptor).0 >> 32) as u32
}

/// The comment of each selected member by its offset in the file, and that of the class at 0.
pub(crate) fn comments(class: &ClassFile, selects: impl Fn(&[u8], &[u8]) -> bool) -> Vec<(usize, String)> {
    let text = |index| class.pool.utf8(index).unwrap_or_default();
    let members: Vec<_> =
        members_of(class).filter(|(it, _)| selects(text(it.name_index), text(it.descriptor_index))).collect();
    if members.is_empty() {
        return Vec::new();
    }
    let digests = member_digests(class, members.iter().copied());
    let mut comments = vec![(0, format!("{MARK}class flags {:#06x}", class.access_flags))];
    for ((member, _), digest) in members.into_iter().zip(digests) {
        let key = short_digest(&NameAndDescriptor::of(class, member));
        comments.push((member.bytes.offset(), format!("{MARK}member {key:08x}-{:016x}", digest.0)));
    }
    comments
}

/// Whether a text has comments that `jdis --method` leaves.
pub(crate) fn is_excerpt(text: &str) -> bool {
    marked_texts(text).next().is_some()
}

/// The file that the comments in front of a class name, such as `app.jar!a/B.class`.
pub(crate) fn shown_file(front: &str) -> Option<&str> {
    front.split(['\n', '\r']).rev().find_map(|line| line.trim().strip_prefix(FILE_MARK))
}

/// What follows each mark that starts a comment.
fn marked_texts(text: &str) -> impl Iterator<Item = &str> {
    let starts = memchr::memmem::find_iter(text.as_bytes(), MARK);
    starts
        .filter(|&at| text[..at].trim_end_matches([' ', '\t']).ends_with("//"))
        .map(|at| &text[at + MARK.len()..])
}

//! What a patch did, and the check that it was made for the members that it replaces.

use std::fmt;

use super::class::{WrittenMember, members_of_kind};
use super::codes::STALE_PATCH;
use super::namesakes::Namesakes;
use crate::classfile::flags::{self, Owner};
use crate::classfile::{ClassFile, Member, NameAndDescriptor};
use crate::text::Diagnostic;
use crate::text::literal::{display, printable};
use crate::tools::diff::{Digest, member_digests};

/// One thing that a patch does. It is displayed as a line of the command's report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PatchEdit {
    change: EditChange,
    subject: EditSubject,
    /// The class, such as `a/B`.
    pub class: String,
    /// The member, such as `f:(I)V`.
    pub member: Option<String>,
    /// The class's path in the archive. It is empty if the target is a class file.
    pub path: String,
    /// What else a reader should know, such as `now public`.
    pub note: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EditChange {
    Replaced,
    Added,
    Removed,
    Changed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum EditSubject {
    Class,
    Field,
    Method,
}

impl PatchEdit {
    /// `replaced`, `added`, `removed`, or `changed` for the flags of a class and the packages of a module.
    pub fn change(&self) -> &'static str {
        match self.change {
            EditChange::Replaced => "replaced",
            EditChange::Added => "added",
            EditChange::Removed => "removed",
            EditChange::Changed => "changed",
        }
    }

    /// `class`, `field` or `method`.
    pub fn kind(&self) -> &'static str {
        match self.subject {
            EditSubject::Class => "class",
            EditSubject::Field => "field",
            EditSubject::Method => "method",
        }
    }

    pub(super) fn of_class(change: EditChange, class: &[u8], path: &str) -> Self {
        let class = display(class);
        PatchEdit { change, subject: EditSubject::Class, class, member: None, path: path.into(), note: None }
    }

    pub(super) fn of_member(
        change: EditChange,
        class: &[u8],
        member: &NameAndDescriptor,
        path: &str,
    ) -> Self {
        let subject = if member.is_method() { EditSubject::Method } else { EditSubject::Field };
        PatchEdit { subject, member: Some(member.to_string()), ..PatchEdit::of_class(change, class, path) }
    }

    pub(super) fn with_notes(self, notes: &[String]) -> Self {
        PatchEdit { note: (!notes.is_empty()).then(|| notes.join(", ")), ..self }
    }
}

impl fmt::Display for PatchEdit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.change(), self.kind(), self.class)?;
        if let Some(member) = &self.member {
            write!(f, ".{member}")?;
        }
        if self.path.strip_suffix(".class").is_some_and(|name| name != self.class) {
            write!(f, " in {}", printable(&self.path))?;
        }
        if let Some(note) = &self.note {
            write!(f, " ({})", printable(note))?;
        }
        Ok(())
    }
}

pub(crate) const SAME_AS_BEFORE: &str = "it does the same as before";

/// Such as `now public` and `no longer final`.
pub(crate) fn flag_changes(old: u16, new: u16, owner: Owner) -> Vec<String> {
    let set = flags::set_in(new & !old, owner).map(|flag| format!("now {}", flag.word));
    let cleared = flags::set_in(old & !new, owner).map(|flag| format!("no longer {}", flag.word));
    set.chain(cleared).collect()
}

/// What writing one member comes to.
pub(crate) struct MemberReview {
    pub edit: PatchEdit,
    /// The error if its text was made from another member than the one that it replaces.
    pub stale: Option<Diagnostic>,
    /// If it is new, a member that it may have been meant to replace.
    pub namesake: Option<String>,
}

/// One class before and after its members were written.
pub(super) struct MergeReview<'a> {
    pub old: &'a ClassFile<'a>,
    pub new: &'a ClassFile<'a>,
    pub path: &'a str,
    pub namesakes: Namesakes<'a>,
}

impl MergeReview<'_> {
    pub(super) fn members(&mut self, written: &[WrittenMember]) -> Vec<MemberReview> {
        let old_digests = digests(self.old, written);
        let new_digests = digests(self.new, written);
        (0..written.len()).map(|at| self.member(&written[at], old_digests[at], new_digests[at])).collect()
    }

    fn member(&mut self, written: &WrittenMember, was: Option<Digest>, is: Option<Digest>) -> MemberReview {
        let mut notes = Vec::new();
        let mut namesake = None;
        match (member_of(self.old, written), member_of(self.new, written)) {
            (Some(_), Some(_)) if was == is => notes.push(SAME_AS_BEFORE.into()),
            (Some(old), Some(new)) => notes = flag_changes(old.access_flags, new.access_flags, written.owner),
            _ => namesake = self.namesakes.like(written),
        }
        if let Some(namesake) = &namesake {
            notes.push(format!("beside {namesake}"));
        }
        if !written.kept.is_empty() {
            notes.push(format!("kept {}", written.kept.join(", ")));
        }
        let change = if was.is_some() { EditChange::Replaced } else { EditChange::Added };
        let class = self.new.name().unwrap_or_default();
        let edit = PatchEdit::of_member(change, class, &written.key, self.path).with_notes(&notes);

        let was_made_from_another =
            written.block.heading.marks.digest(&written.key).is_some_and(|shown| was != Some(shown));
        // A member that is already what the patch makes it loses nothing.
        let stale = (was_made_from_another && was != is).then(|| stale_error(&edit, written));
        MemberReview { edit, stale, namesake }
    }
}

fn stale_error(edit: &PatchEdit, written: &WrittenMember) -> Diagnostic {
    let problem = match edit.change {
        EditChange::Added => "is no longer there",
        _ => "is not the one that this text was made from",
    };
    let message = format!("the {} `{}` of {} {problem}", edit.kind(), written.key, edit.class);
    let help =
        "repeat the edit on what `jdis --method` shows for this target; --force applies the text as it is";
    Diagnostic::error(STALE_PATCH, written.map.name, message).with_help(help)
}

fn member_of<'c, 'a>(class: &'c ClassFile<'a>, written: &WrittenMember) -> Option<&'c Member<'a>> {
    members_of_kind(class, written.owner).get(written.place)
}

/// The digest of each written member in a class, if that has it.
fn digests(class: &ClassFile, written: &[WrittenMember]) -> Vec<Option<Digest>> {
    let present = written.iter().filter_map(|it| Some((member_of(class, it)?, it.owner)));
    let mut digests = member_digests(class, present).into_iter();
    written.iter().map(|it| member_of(class, it).and_then(|_| digests.next())).collect()
}

//! What a patch did, and the check that it was made for the members that it replaces.

use std::fmt;

use hashbrown::HashMap;

use super::class::Written;
use super::codes::STALE_PATCH;
use super::origin::Origin;
use super::{Key, key_of, spell};
use crate::classfile::flags::{self, Owner};
use crate::classfile::{ClassFile, Member};
use crate::text::literal::{display, printable};
use crate::text::{Diagnostic, nearest};
use crate::tools::diff::{Digest, member_digests};

/// One thing that a patch does.
#[derive(Clone, Debug)]
pub struct Edit {
    /// `replaced`, `added`, `removed`, or `changed` for the flags of a class.
    pub change: &'static str,
    /// `class`, `field` or `method`.
    pub kind: &'static str,
    pub class: String,
    pub member: Option<String>,
    /// The class's path in the archive. It is empty if the target is a class file.
    pub path: String,
    pub note: Option<String>,
}

impl Edit {
    pub(super) fn new(change: &'static str, class: &ClassFile, member: Option<&Key>, path: &str) -> Edit {
        let kind = member.map_or("class", |key| if key[1].starts_with(b"(") { "method" } else { "field" });
        let class = display(class.name().unwrap_or_default());
        Edit { change, kind, class, member: member.map(spell), path: path.into(), note: None }
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.change, self.kind, self.class)?;
        self.member.iter().try_for_each(|member| write!(f, ".{member}"))?;
        if self.path.strip_suffix(".class").is_some_and(|name| name != self.class) {
            write!(f, " in {}", printable(&self.path))?;
        }
        self.note.iter().try_for_each(|note| write!(f, " ({})", printable(note)))
    }
}

/// Such as `now public, no longer final`.
pub fn flag_changes(old: u16, new: u16, owner: Owner) -> Vec<String> {
    let set = flags::set_in(new & !old, owner).map(|flag| format!("now {}", flag.word));
    set.chain(flags::set_in(old & !new, owner).map(|flag| format!("no longer {}", flag.word))).collect()
}

fn member<'c, 'a>(class: &'c ClassFile<'a>, written: &Written) -> Option<&'c Member<'a>> {
    (if written.owner == Owner::Field { &class.fields } else { &class.methods }).get(written.place)
}

/// The digest of each written member in a class, if that has it.
fn digests(class: &ClassFile, written: &[Written]) -> Vec<Option<Digest>> {
    let mut found =
        member_digests(class, written.iter().filter_map(|it| Some((member(class, it)?, it.owner))))
            .into_iter();
    written.iter().map(|it| member(class, it).and_then(|_| found.next())).collect()
}

/// The edit of each written member, with an error if its text was made from another.
pub fn review(
    [old, new]: [&ClassFile; 2],
    written: &[Written],
    origin: &Origin,
    path: &str,
) -> Vec<(Edit, Option<Diagnostic>)> {
    let mut namesakes = None;
    let review = |(written, (was, is)): (&Written, (Option<Digest>, Option<Digest>))| {
        let mut edit =
            Edit::new(if was.is_some() { "replaced" } else { "added" }, new, Some(&written.key), path);
        let mut notes = match member(old, written).zip(member(new, written)) {
            Some(_) if was == is => vec!["it does the same as before".into()],
            Some((old, new)) => flag_changes(old.access_flags, new.access_flags, written.owner),
            None => Vec::from_iter(
                namesakes
                    .get_or_insert_with(|| Namesakes::of(old))
                    .like(&written.key)
                    .map(|it| format!("beside {it}")),
            ),
        };
        if !written.kept.is_empty() {
            notes.push(format!("kept {}", written.kept.join(", ")));
        }
        edit.note = Some(notes.join(", ")).filter(|note| !note.is_empty());
        // A member that is already what the patch makes it loses nothing.
        let error = origin.digest(&written.key).filter(|&shown| was != Some(shown) && was != is).map(|_| {
            let problem = if was.is_some() { "is not the one that this text was made from" } else { "is no longer there" };
            let message = format!("the {} `{}` of {} {problem}", edit.kind, spell(&written.key), edit.class);
            let help = "repeat the edit on what `jdis --method` shows for this target; --force applies the text as it is";
            Diagnostic::error(STALE_PATCH, written.map.name, message).with_help(help)
        });
        (edit, error)
    };
    written.iter().zip(digests(old, written).into_iter().zip(digests(new, written))).map(review).collect()
}

/// The members of a class, for telling which one a misspelt member was meant to replace.
struct Namesakes {
    by_name: HashMap<Vec<u8>, Key>,
    by_descriptor: HashMap<Vec<u8>, Vec<String>>,
}

impl Namesakes {
    fn of(class: &ClassFile) -> Self {
        let mut namesakes = Namesakes { by_name: HashMap::new(), by_descriptor: HashMap::new() };
        for key in class.fields.iter().chain(&class.methods).map(|member| key_of(class, member)) {
            namesakes.by_descriptor.entry(key[1].clone()).or_default().push(display(&key[0]));
            namesakes.by_name.entry(key[0].clone()).or_insert(key);
        }
        namesakes
    }

    fn like(&self, [name, descriptor]: &Key) -> Option<String> {
        const MOST_COMPARED: usize = 200;
        let similar = || {
            nearest(&display(name), self.by_descriptor.get(descriptor)?.iter().take(MOST_COMPARED)).cloned()
        };
        self.by_name.get(name).map(spell).or_else(similar)
    }
}

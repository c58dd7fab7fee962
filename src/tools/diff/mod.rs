//! Compares what two class files mean, whatever their layout.
//!
//! `describe` turns the class and each member into lines of words in which constants and code
//! positions no longer depend on the layout. Equal words mean no difference; only unequal ones are
//! aligned and printed, by `unified`.

mod constants;
mod describe;
mod unified;
mod words;

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Malformed, Tag};
use constants::{Id, Interner};
use describe::Describer;
use words::{Description, Speller, Word};

/// What [`diff`] leaves out. By default it leaves out nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiffOptions {
    /// Source file names, line numbers and the tables of local variables.
    pub ignore_debug: bool,
    /// Stack map frames.
    pub ignore_frames: bool,
    /// The class-file version.
    pub ignore_version: bool,
}

/// The part of a class that a [`Difference`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Part {
    /// The header, the class's own attributes and the order of its members.
    Class,
    /// A field.
    Field,
    /// A method.
    Method,
}

impl Part {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Part::Class => "header",
            Part::Field => "field",
            Part::Method => "method",
        }
    }
}

/// What happened to a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the new class has it.
    Added,
    /// Only the old class has it.
    Removed,
    /// Both have it, and it differs.
    Changed,
}

impl Change {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Change::Added => "added",
            Change::Removed => "removed",
            Change::Changed => "changed",
        }
    }
}

/// One part in which two classes differ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The kind of part.
    pub part: Part,
    /// A member's name and descriptor, such as `size:"()I"`. Empty for [`Part::Class`].
    pub name: String,
    /// Whether it was added, removed or changed.
    pub change: Change,
    /// For a changed part, the hunks of a unified diff. They are for people, and their wording may
    /// change between releases.
    pub hunks: String,
}

/// The differences between two class files. Damaged files compare too.
///
/// These are no difference: the order of the pool, of bootstrap methods, attributes, module
/// directives and local variable rows; unused and duplicate constants; `ldc` against `ldc_w`; and
/// code offsets that merely shift.
///
/// ```
/// use classforge::{DiffOptions, diff};
///
/// let options = DiffOptions::default();
/// assert!(diff(b"\xCA\xFE", b"\xCA\xFE", &options).is_empty());
/// assert_eq!(diff(b"\xCA\xFE", b"\xCA\xFF", &options).len(), 1);
/// ```
pub fn diff(old: &[u8], new: &[u8], options: &DiffOptions) -> Vec<Difference> {
    if old == new {
        return Vec::new();
    }
    match [ClassFile::read(old), ClassFile::read(new)] {
        [Ok(old), Ok(new)] => diff_classes([&old, &new], options),
        classes => vec![diff_bytes([old, new], classes.map(Result::err))],
    }
}

/// What identifies a member: its kind, name and descriptor, and how many such came before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key<'a> {
    part: Part,
    name: [Word<'a>; 3],
    repeat: u16,
}

/// One class, described.
struct Side<'a> {
    class: Description<'a>,
    members: Vec<(Key<'a>, Description<'a>)>,
    positions: HashMap<Key<'a>, usize>,
    /// Those that are used, and the others.
    bootstrap_methods: [BTreeMap<Id, Vec<Word<'a>>>; 2],
    /// The pool with its indexes, if a part of the class is so damaged that it may use any entry.
    pool: Option<Description<'a>>,
}

impl<'a> Side<'a> {
    fn new(class: &ClassFile<'a>, interner: &mut Interner<'a>, options: &DiffOptions) -> Self {
        let mut describer = Describer::new(class, interner, options);
        let (mut members, mut positions, mut repeats) = (Vec::new(), HashMap::new(), HashMap::new());
        for (list, part, owner) in
            [(&class.fields, Part::Field, Owner::Field), (&class.methods, Part::Method, Owner::Method)]
        {
            for member in list {
                let [name, descriptor] = [member.name_index, member.descriptor_index]
                    .map(|index| describer.word(index, Tag::Utf8));
                let name = [name, Word::Tight(":"), descriptor];
                let repeat = *repeats.entry((part, name)).and_modify(|count| *count += 1).or_insert(0);
                positions.insert(Key { part, name, repeat }, members.len());
                members.push((Key { part, name, repeat }, describer.member(member, owner)));
            }
        }
        let (class, bootstrap_methods) = (describer.class(), describer.bootstrap_methods());
        Side { class, members, positions, bootstrap_methods, pool: describer.pool_if_damaged() }
    }

    fn member(&self, key: &Key<'a>) -> Option<&Description<'a>> {
        Some(&self.members[*self.positions.get(key)?].1)
    }

    /// Lists the bootstrap methods that neither side uses. The others show in the constants that use
    /// them, so a row that an edit left behind is no difference of its own.
    fn unused_bootstrap_methods(&self, other: &Side<'a>) -> Vec<Word<'a>> {
        let ([used, unused], [used_there, _]) = (&self.bootstrap_methods, &other.bootstrap_methods);
        let is_idle = |row| !used.contains_key(row) && !used_there.contains_key(row);
        unused.iter().filter(|(row, _)| is_idle(*row)).flat_map(|(_, line)| line).copied().collect()
    }

    /// Lists the members that both sides have, in this side's order.
    fn order(&self, other: &Side<'a>) -> Vec<Word<'a>> {
        let mut words = vec![Word::Text("order of members"), Word::Open, Word::End];
        for (key, _) in self.members.iter().filter(|(key, _)| other.positions.contains_key(key)) {
            words.push(Word::Text(if key.part == Part::Method { "Method" } else { "Field" }));
            words.extend(key.name);
            words.push(Word::End);
        }
        words.extend([Word::Close, Word::End]);
        words
    }
}

fn diff_classes(classes: [&ClassFile; 2], options: &DiffOptions) -> Vec<Difference> {
    let mut interner = Interner::default();
    let [mut old, mut new] = classes.map(|class| Side::new(class, &mut interner, options));
    old.class.words.extend(old.unused_bootstrap_methods(&new));
    new.class.words.extend(new.unused_bootstrap_methods(&old));
    let (old_order, new_order) = (old.order(&new), new.order(&old));
    if old_order != new_order {
        old.class.words.extend(old_order);
        new.class.words.extend(new_order);
    }
    if let (Some(old_pool), Some(new_pool)) = (old.pool.take(), new.pool.take()) {
        old.class.words.extend(old_pool.words);
        new.class.words.extend(new_pool.words);
    }

    let spellers = &mut classes.map(Speller::new);
    let mut differences = Vec::new();
    if old.class.words != new.class.words {
        let hunks = unified::hunks(&old.class, &new.class, spellers);
        differences.push(Difference {
            part: Part::Class,
            name: String::new(),
            change: Change::Changed,
            hunks,
        });
    }
    let removed = old.members.iter().filter(|(key, _)| new.member(key).is_none());
    for (key, _) in removed.chain(&new.members) {
        let (change, pair) = match (old.member(key), new.member(key)) {
            (Some(old), Some(new)) if old.words == new.words => continue,
            (Some(old), Some(new)) => (Change::Changed, Some((old, new))),
            (Some(_), None) => (Change::Removed, None),
            (None, _) => (Change::Added, None),
        };
        let speller = &mut spellers[usize::from(change != Change::Removed)];
        differences.push(Difference {
            part: key.part,
            name: speller.line(&key.name, &Description::default(), |_| String::new()),
            change,
            hunks: pair.map(|(old, new)| unified::hunks(old, new, spellers)).unwrap_or_default(),
        });
    }
    differences
}

/// When a file cannot even be framed, all that can be said is why, and where the bytes part.
fn diff_bytes(files: [&[u8]; 2], problems: [Option<Malformed>; 2]) -> Difference {
    const SHOWN: usize = 16;
    let offset = std::iter::zip(files[0], files[1]).take_while(|(old, new)| old == new).count();
    let mut hunks = "@@ -1,2 +1,2 @@\n".to_owned();
    for ((sign, bytes), problem) in ['-', '+'].into_iter().zip(files).zip(problems) {
        let state =
            problem.map_or("a well-formed class".to_owned(), |problem| format!("malformed: {problem}"));
        let hex: String = bytes[offset..].iter().take(SHOWN).map(|byte| format!(" 0x{byte:02X}")).collect();
        hunks +=
            &format!("{sign}// {} bytes, {state}\n{sign}// from offset {offset:#x}:{hex}\n", bytes.len());
    }
    Difference { part: Part::Class, name: String::new(), change: Change::Changed, hunks }
}

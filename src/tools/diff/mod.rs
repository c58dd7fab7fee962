//! Compares what two class files mean, whatever their layout.
//!
//! `describe` turns the class and each member into lines of words in which constants and code
//! positions no longer depend on the layout. Equal words mean no difference; only unequal ones are
//! aligned and printed, by `unified`.

mod constants;
mod describe;
mod unified;
mod words;

use std::collections::BTreeSet;

use hashbrown::HashMap;

use crate::classfile::flags::Owner;
use crate::classfile::{ClassFile, Malformed, Member, Tag};
use constants::{ConstantWriter, Id, Interner};
use describe::Describer;
use words::{Description, Word};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
struct Key {
    is_method: bool,
    name: Id,
    descriptor: Id,
    repeat: u16,
}

impl Key {
    fn words(self) -> [Word<'static>; 3] {
        [
            Word::Constant(self.name, Some(Tag::Utf8)),
            Word::Tight(":"),
            Word::Constant(self.descriptor, Some(Tag::Utf8)),
        ]
    }
}

/// One class, described.
struct Side<'a> {
    class: Description<'a>,
    members: Vec<(Key, Description<'a>)>,
    positions: HashMap<Key, usize>,
    /// Those that are used, and the others.
    bootstrap_methods: [BTreeSet<Id>; 2],
    /// The pool with its indexes, if a part of the class is so damaged that it may use any entry.
    pool: Option<Description<'a>>,
}

impl<'a> Side<'a> {
    fn new(class: &ClassFile<'a>, interner: &mut Interner<'a>, options: &DiffOptions) -> Self {
        let mut describer = Describer::new(class, interner, options);
        let (mut members, mut positions, mut repeats) = (Vec::new(), HashMap::new(), HashMap::new());
        let mut add = |member: &Member<'a>, is_method| {
            let (name, descriptor) = (describer.id(member.name_index), describer.id(member.descriptor_index));
            let repeat =
                repeats.entry((is_method, name, descriptor)).and_modify(|count| *count += 1).or_insert(0);
            let key = Key { is_method, name, descriptor, repeat: *repeat };
            positions.insert(key, members.len());
            members
                .push((key, describer.member(member, if is_method { Owner::Method } else { Owner::Field })));
        };
        class.fields.iter().for_each(|field| add(field, false));
        class.methods.iter().for_each(|method| add(method, true));
        let (class, bootstrap_methods) = (describer.class(), describer.bootstrap_methods());
        Side { class, members, positions, bootstrap_methods, pool: describer.pool_if_damaged() }
    }

    fn member(&self, key: &Key) -> Option<&Description<'a>> {
        Some(&self.members[*self.positions.get(key)?].1)
    }

    /// Lists the bootstrap methods that neither side uses. The others show in the constants that use
    /// them, so a row that an edit left behind is no difference of its own.
    fn unused_bootstrap_methods(&self, other: &Side) -> Vec<Word<'a>> {
        let ([used, unused], [used_there, _]) = (&self.bootstrap_methods, &other.bootstrap_methods);
        let line =
            |&row| [Word::Text("BootstrapMethod"), Word::Constant(row, None), Word::Suffix(";"), Word::End];
        unused.difference(used).filter(|row| !used_there.contains(row)).flat_map(line).collect()
    }

    /// Lists the members that both sides have, in this side's order.
    fn order(&self, other: &Side) -> Vec<Word<'a>> {
        let mut words = vec![Word::Text("order of members"), Word::Open, Word::End];
        for (key, _) in self.members.iter().filter(|(key, _)| other.positions.contains_key(key)) {
            words.push(Word::Text(if key.is_method { "Method" } else { "Field" }));
            words.extend(key.words());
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

    let writer = &mut ConstantWriter::new(&interner);
    let mut differences = Vec::new();
    if old.class.words != new.class.words {
        let hunks = unified::hunks(&old.class, &new.class, writer);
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
        let mut name = Vec::new();
        words::write_line(&mut name, &key.words(), writer, |_, _| {});
        differences.push(Difference {
            part: if key.is_method { Part::Method } else { Part::Field },
            name: String::from_utf8_lossy(&name).into_owned(),
            change,
            hunks: pair.map(|(old, new)| unified::hunks(old, new, writer)).unwrap_or_default(),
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

//! Pairs the members of two classes, and lists the parts whose descriptions differ.

use std::sync::Arc;

use hashbrown::HashMap;

use super::constants::Interner;
use super::describe::{BootstrapLines, Describer, Usage};
use super::numbered::{self, MethodNumbers, Numbering, Pairing};
use super::words::{Description, Speller, Word};
use super::{Change, DiffOptions, Difference, Part, Sides, unified};
use crate::classfile::flags::{ACC_PRIVATE, Owner};
use crate::classfile::{ClassFile, Malformed, Tag};

/// The other classes of a comparison.
#[derive(Clone, Copy)]
pub(crate) enum Others<'o> {
    /// They may call a numbered method by its name.
    Unknown,
    /// They are compared too. The function takes the name of this class and that of another.
    Compared(&'o PairingOf<'o>),
}

type PairingOf<'o> = dyn Fn(&[u8], &[u8]) -> Option<Arc<Pairing>> + 'o;

pub(crate) fn diff_files(files: Sides<&[u8]>, options: &DiffOptions, others: Others) -> Vec<Difference> {
    if files.old == files.new && !calls_renumbered_method(files.old, others) {
        return Vec::new();
    }
    match files.map(ClassFile::read) {
        Sides { old: Ok(old), new: Ok(new) } => diff_classes(Sides { old: &old, new: &new }, options, others),
        classes => vec![diff_bytes(files, classes.map(Result::err))],
    }
}

/// The same bytes mean something else if an accessor that they call has given its name away.
fn calls_renumbered_method(class_file: &[u8], others: Others) -> bool {
    let Others::Compared(pairing_of) = others else { return false };
    let Ok(class) = ClassFile::read(class_file) else { return false };
    let own = class.name().unwrap_or_default();
    let calls = class.pool.iter().filter_map(|(index, _)| class.pool.member(index));
    calls.filter(|call| call.class != own && numbered::stem(call.name).is_some()).any(|call| {
        let Some(pairing) = pairing_of(own, call.class) else { return false };
        pairing.old.number(call.name, call.descriptor) != pairing.new.number(call.name, call.descriptor)
    })
}

/// What identifies a member: its kind, name and descriptor, and how many such came before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key<'a> {
    part: Part,
    name: [Word<'a>; 3],
    repeat: u16,
    is_numbered: bool,
}

/// One class, described.
struct Side<'a> {
    class: Description<'a>,
    members: Vec<(Key<'a>, Description<'a>)>,
    positions: HashMap<Key<'a>, usize>,
    bootstrap_methods: BootstrapLines<'a>,
    /// The pool with its indexes, if a part of the class is so damaged that it may use any entry.
    pool: Option<Description<'a>>,
}

impl<'a> Side<'a> {
    fn new(
        class: &ClassFile<'a>,
        interner: &mut Interner<'a>,
        options: &DiffOptions,
        numbering: &Numbering,
        others: Others,
    ) -> Self {
        let mut describer = Describer::new(class, interner, Usage::Comparison(options), numbering);
        let mut members = Vec::new();
        let mut positions = HashMap::new();
        let mut repeats = HashMap::new();
        let fields = class.fields.iter().map(|field| (field, Part::Field));
        let methods = class.methods.iter().map(|method| (method, Part::Method));
        for (member, part) in fields.chain(methods) {
            let own_name = describer.word(member.name_index, Tag::Utf8);
            let paired_name = describer.name(member);
            let name = [paired_name, Word::Tight(":"), describer.word(member.descriptor_index, Tag::Utf8)];
            let repeat = *repeats.entry((part, name)).and_modify(|count| *count += 1).or_insert(0);
            let key = Key { part, name, repeat, is_numbered: paired_name != own_name };
            let mut description =
                describer.member(member, if part == Part::Field { Owner::Field } else { Owner::Method });
            let may_be_called_by_name =
                matches!(others, Others::Unknown) && member.access_flags & ACC_PRIVATE == 0;
            if may_be_called_by_name
                && let Some(word) = description.words.iter_mut().find(|word| **word == paired_name)
            {
                *word = own_name;
            }
            positions.insert(key, members.len());
            members.push((key, description));
        }
        let class = describer.class();
        let bootstrap_methods = describer.bootstrap_methods();
        Side { class, members, positions, bootstrap_methods, pool: describer.pool_if_damaged() }
    }

    fn member(&self, key: &Key<'a>) -> Option<&Description<'a>> {
        Some(&self.members[*self.positions.get(key)?].1)
    }

    /// Lists the bootstrap methods that neither side uses. The others show in the constants that use
    /// them, so a row that an edit left behind is no difference of its own.
    fn unused_bootstrap_methods(&self, other: &Side<'a>) -> Vec<Word<'a>> {
        let BootstrapLines { used, unused } = &self.bootstrap_methods;
        let is_idle = |row| !used.contains_key(row) && !other.bootstrap_methods.used.contains_key(row);
        unused.iter().filter(|(row, _)| is_idle(*row)).flat_map(|(_, line)| line).copied().collect()
    }

    /// Lists the members that both sides have, in this side's order. That of numbered ones follows their numbers.
    fn order(&self, other: &Side<'a>) -> Vec<Word<'a>> {
        let mut words = vec![Word::Text("order of members"), Word::Open, Word::End];
        for (key, _) in
            self.members.iter().filter(|(key, _)| !key.is_numbered && other.positions.contains_key(key))
        {
            words.push(Word::Text(if key.part == Part::Method { "Method" } else { "Field" }));
            words.extend(key.name);
            words.push(Word::End);
        }
        words.extend([Word::Close, Word::End]);
        words
    }
}

/// `side` picks the numbers of the version that `class` is of.
fn describe<'a>(
    class: &ClassFile<'a>,
    side: fn(&Pairing) -> &MethodNumbers,
    pairing: &Pairing,
    interner: &mut Interner<'a>,
    options: &DiffOptions,
    others: Others,
) -> Side<'a> {
    let own = class.name().unwrap_or_default();
    let numbering = |owner: &[u8], name: &[u8], descriptor: &[u8]| match others {
        _ if numbered::stem(name).is_none() => None,
        _ if owner == own => side(pairing).number(name, descriptor),
        Others::Compared(pairing_of) => side(&*pairing_of(own, owner)?).number(name, descriptor),
        Others::Unknown => None,
    };
    Side::new(class, interner, options, &numbering, others)
}

fn diff_classes(classes: Sides<&ClassFile>, options: &DiffOptions, others: Others) -> Vec<Difference> {
    let pairing = Pairing::of(classes);
    let mut interner = Interner::default();
    let mut old = describe(classes.old, |pairing| &pairing.old, &pairing, &mut interner, options, others);
    let mut new = describe(classes.new, |pairing| &pairing.new, &pairing, &mut interner, options, others);
    old.class.words.extend(old.unused_bootstrap_methods(&new));
    new.class.words.extend(new.unused_bootstrap_methods(&old));
    let old_order = old.order(&new);
    let new_order = new.order(&old);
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
        let speller = if change == Change::Removed { &mut spellers.old } else { &mut spellers.new };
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
fn diff_bytes(files: Sides<&[u8]>, problems: Sides<Option<Malformed>>) -> Difference {
    const SHOWN: usize = 16;
    let offset = std::iter::zip(files.old, files.new).take_while(|(old, new)| old == new).count();
    let lines = |sign: char, bytes: &[u8], problem: Option<Malformed>| {
        let state =
            problem.map_or("a well-formed class".to_owned(), |problem| format!("malformed: {problem}"));
        let hex: String = bytes[offset..].iter().take(SHOWN).map(|byte| format!(" 0x{byte:02X}")).collect();
        format!("{sign}// {} bytes, {state}\n{sign}// from offset {offset:#x}:{hex}\n", bytes.len())
    };
    let hunks = format!(
        "@@ -1,2 +1,2 @@\n{}{}",
        lines('-', files.old, problems.old),
        lines('+', files.new, problems.new)
    );
    Difference { part: Part::Class, name: String::new(), change: Change::Changed, hunks }
}

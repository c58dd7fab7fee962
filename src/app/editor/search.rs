//! The search box of a jar: classes, members, strings and uses, by any part of their names.
//!
//! The first search reads every class, and keeps its words. A later one looks through the words, and
//! reads only the classes that use a member which matches. Strings and uses are those of `find`.

use std::rc::Rc;

use hashbrown::HashMap;

use super::opened_file::{ClassCopyName, OpenedFile};
use crate::classfile::{ClassFile, Member};
use crate::editing::spell_member;
use crate::files::class_path::ClassEntry;
use crate::jvm::Hierarchy;
use crate::jvm::resolve::spelling;
use crate::tools::find::{Query, find};

/// Of each kind.
const MOST_ROWS: usize = 200;
/// In characters.
const LONGEST_LABEL: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowKind {
    Class,
    Method,
    Field,
    String,
    Use,
}

/// A class, or a place in it.
#[derive(Clone, Default)]
pub struct JarPlace {
    pub location: String,
    /// Such as `f:(I)V`.
    pub member: Option<String>,
    pub pc: Option<u32>,
    /// The string that stands there.
    pub string: Option<String>,
}

pub struct SearchRow {
    pub kind: RowKind,
    pub label: String,
    pub detail: String,
    /// What tells this copy of its class from others.
    pub copy: Option<String>,
    pub place: JarPlace,
}

#[derive(Default)]
pub struct SearchResult {
    pub rows: Vec<SearchRow>,
    pub is_cut: bool,
}

/// A number for a name or a string, which many classes may share.
type WordId = u32;

#[derive(Default)]
struct Words {
    ids: HashMap<Rc<str>, WordId>,
    texts: Vec<Rc<str>>,
    lowercase: Vec<Box<str>>,
}

struct DeclaredMember {
    kind: RowKind,
    name: WordId,
    spelling: Box<str>,
}

struct HeldString {
    text: WordId,
    member: Option<String>,
    pc: Option<u32>,
}

#[derive(Default)]
struct ClassWords {
    members: Vec<DeclaredMember>,
    strings: Vec<HeldString>,
    used_members: Vec<WordId>,
}

#[derive(Default)]
pub struct SearchIndex {
    words: Words,
    /// By location.
    classes: HashMap<String, ClassWords>,
}

/// A query, which may be `member` or `Class.member`.
struct SearchTerms<'a> {
    /// As it was typed.
    class: Option<&'a str>,
    /// For each word, whether it has the whole query, and whether it has the member's part.
    has_query: Vec<bool>,
    has_member: Vec<bool>,
}

impl Words {
    fn id(&mut self, text: &str) -> WordId {
        if let Some(&id) = self.ids.get(text) {
            return id;
        }
        let id = self.texts.len() as WordId;
        let shared: Rc<str> = text.into();
        self.ids.insert(shared.clone(), id);
        self.texts.push(shared);
        self.lowercase.push(text.to_lowercase().into());
        id
    }

    fn text(&self, id: WordId) -> &str {
        &self.texts[id as usize]
    }

    fn having(&self, part: &str) -> Vec<bool> {
        let part = part.to_lowercase();
        let finder = memchr::memmem::Finder::new(&part);
        self.lowercase.iter().map(|word| finder.find(word.as_bytes()).is_some()).collect()
    }

    /// A class that cannot be read has no words.
    fn of_class(&mut self, bytes: &[u8], any_string: &Query) -> ClassWords {
        let mut words = ClassWords::default();
        let Ok(class) = ClassFile::read(bytes) else { return words };
        for (kind, members) in [(RowKind::Method, &class.methods), (RowKind::Field, &class.fields)] {
            for member in members {
                let name = self.id(&spelling(class.pool.utf8(member.name_index).unwrap_or_default()));
                words.members.push(DeclaredMember {
                    kind,
                    name,
                    spelling: spell_member(&class, member).into(),
                });
            }
        }
        let used = class.pool.iter().filter_map(|(index, _)| class.pool.member(index));
        words.used_members = used.map(|member| self.id(&spelling(member.name))).collect();
        words.used_members.sort_unstable();
        words.used_members.dedup();
        for hit in find(bytes, any_string, &Hierarchy::default()).unwrap_or_default().hits {
            words.strings.push(HeldString { text: self.id(&hit.target), member: hit.member, pc: hit.pc });
        }
        words
    }
}

impl SearchIndex {
    /// Has a class read again, after a patch.
    pub fn forget(&mut self, location: &str) {
        self.classes.remove(location);
    }

    /// An empty query gives every class.
    pub fn search(&mut self, file: &OpenedFile, query: &str, progress: &mut dyn FnMut()) -> SearchResult {
        if query.is_empty() {
            let mut classes: Vec<_> = file.classes.iter().collect();
            classes.sort_by_key(|class| (&class.name, class.is_hidden));
            return SearchResult { rows: classes.into_iter().map(class_row).collect(), is_cut: false };
        }
        self.read_classes(file, progress);
        let has_query = self.words.having(query);
        let terms = match query
            .rsplit_once(['.', '#'])
            .filter(|(class, member)| !class.is_empty() && !member.is_empty())
        {
            Some((class, member)) => {
                SearchTerms { class: Some(class), has_member: self.words.having(member), has_query }
            }
            None => SearchTerms { class: None, has_member: has_query.clone(), has_query },
        };
        let mut result = SearchResult::default();
        result.add(named_classes(file, query));
        result.add(self.declarations(file, &terms));
        result.add(self.strings(file, &terms));
        result.add(self.uses(file, &terms));
        result
    }

    fn read_classes(&mut self, file: &OpenedFile, progress: &mut dyn FnMut()) {
        let Ok(any_string) = Query::string("") else { return };
        if self.classes.len() == file.classes.len() {
            return;
        }
        for (class, entry) in file.classes.iter().zip(file.application.class_path().classes()) {
            if !self.classes.contains_key(&class.location) {
                let words = self.words.of_class(&entry.read().unwrap_or_default(), &any_string);
                self.classes.insert(class.location.clone(), words);
                progress();
            }
        }
    }

    fn each_class<'a>(
        &'a self,
        file: &'a OpenedFile,
    ) -> impl Iterator<Item = (&'a ClassCopyName, &'a ClassWords)> {
        file.classes.iter().filter_map(|class| Some((class, self.classes.get(&class.location)?)))
    }

    /// The shortest names first, so that an exact match leads.
    fn declarations<'a>(
        &'a self,
        file: &'a OpenedFile,
        terms: &SearchTerms,
    ) -> impl Iterator<Item = SearchRow> {
        let class_part = terms.class.map(class_name_part);
        let mut found = Vec::new();
        for (class, words) in self.each_class(file) {
            if class_part.as_ref().is_none_or(|part| has_part(&class.name, part)) {
                let matching = words.members.iter().filter(|member| terms.has_member[member.name as usize]);
                found.extend(matching.map(|member| (class, member)));
            }
        }
        found.sort_by_cached_key(|(class, member)| (self.words.text(member.name).len(), class.name.len()));
        found.into_iter().map(|(class, member)| {
            let name = self.words.text(member.name);
            let descriptor = &member.spelling[name.len() + 1..];
            let detail = format!("{} {descriptor}", simple_name(class));
            row(member.kind, class, name, detail, Some(&member.spelling))
        })
    }

    fn strings<'a>(
        &'a self,
        file: &'a OpenedFile,
        terms: &'a SearchTerms,
    ) -> impl Iterator<Item = SearchRow> {
        self.each_class(file).flat_map(move |(class, words)| {
            words.strings.iter().filter(|held| terms.has_query[held.text as usize]).map(move |held| {
                let text = self.words.text(held.text);
                let member = held.member.as_deref();
                let mut row =
                    row(RowKind::String, class, &format!("{text:?}"), place_name(class, member), member);
                row.place.pc = held.pc;
                row.place.string = Some(text.to_owned());
                row
            })
        })
    }

    fn uses<'a>(&'a self, file: &'a OpenedFile, terms: &'a SearchTerms) -> impl Iterator<Item = SearchRow> {
        let class_path = file.application.class_path();
        file.classes.iter().zip(class_path.classes()).flat_map(move |(class, entry)| {
            let used = self.classes.get(&class.location).into_iter().flat_map(|words| &words.used_members);
            let matching = used.filter(|&&name| terms.has_member[name as usize]);
            let owner = terms.class.unwrap_or("*");
            let members: Vec<_> =
                matching.map(|&name| format!("{owner}.{}", self.words.text(name))).collect();
            uses_in(class, &entry, &members, file.hierarchies.of(&entry))
        })
    }
}

impl SearchResult {
    fn add(&mut self, mut rows: impl Iterator<Item = SearchRow>) {
        self.rows.extend(rows.by_ref().take(MOST_ROWS));
        self.is_cut |= rows.next().is_some();
    }
}

/// The shortest simple names first.
fn named_classes<'a>(file: &'a OpenedFile, query: &str) -> impl Iterator<Item = SearchRow> + use<'a> {
    let part = class_name_part(query);
    let mut named: Vec<_> = file.classes.iter().filter(|class| has_part(&class.name, &part)).collect();
    let last_part = part.rsplit('/').next().unwrap_or_default();
    named.sort_by_cached_key(|class| {
        let simple = simple_name(class);
        (!has_part(simple, last_part), simple.len(), class.is_hidden)
    });
    named.into_iter().map(class_row)
}

fn class_name_part(typed: &str) -> String {
    typed.to_lowercase().replace('.', "/")
}

fn has_part(name: &str, lowercase_part: &str) -> bool {
    name.to_lowercase().contains(lowercase_part)
}

/// `members` are as `find --calls` and `--field` take them.
fn uses_in(
    class: &ClassCopyName,
    entry: &ClassEntry,
    members: &[String],
    hierarchy: &Hierarchy,
) -> Vec<SearchRow> {
    let mut rows = Vec::new();
    if members.is_empty() {
        return rows;
    }
    let bytes = entry.read().unwrap_or_default();
    for query in members.iter().flat_map(|member| [Query::calls(member), Query::field(member)]).flatten() {
        for hit in find(&bytes, &query, hierarchy).unwrap_or_default().hits {
            let member = hit.member.as_deref();
            let target = hit.target.split(':').next().and_then(|target| target.rsplit('/').next());
            let label = format!("{} {}", hit.relation, target.unwrap_or_default());
            let mut row = row(RowKind::Use, class, &label, place_name(class, member), member);
            row.place.pc = hit.pc;
            rows.push(row);
        }
    }
    rows
}

pub fn method_rows(class: &ClassCopyName, bytes: &[u8]) -> Vec<SearchRow> {
    let Ok(file) = ClassFile::read(bytes) else { return Vec::new() };
    let method_row = |method: &Member| {
        let name = file.pool.display(method.name_index);
        let descriptor = file.pool.display(method.descriptor_index);
        SearchRow {
            copy: None,
            ..row(RowKind::Method, class, &name, descriptor, Some(&spell_member(&file, method)))
        }
    };
    file.methods.iter().map(method_row).collect()
}

fn class_row(class: &ClassCopyName) -> SearchRow {
    let package = class.name.rsplit_once('/').map_or("", |(package, _)| package);
    row(RowKind::Class, class, simple_name(class), package.to_owned(), None)
}

fn row(kind: RowKind, class: &ClassCopyName, label: &str, detail: String, member: Option<&str>) -> SearchRow {
    SearchRow {
        kind,
        label: label.chars().take(LONGEST_LABEL).collect(),
        detail,
        copy: class.remark.clone(),
        place: JarPlace {
            location: class.location.clone(),
            member: member.map(str::to_owned),
            ..JarPlace::default()
        },
    }
}

fn simple_name(class: &ClassCopyName) -> &str {
    class.name.rsplit('/').next().unwrap_or_default()
}

/// Such as `Strings.repeat`.
fn place_name(class: &ClassCopyName, member: Option<&str>) -> String {
    match member.and_then(|member| member.split(':').next()) {
        Some(name) => format!("{}.{name}", simple_name(class)),
        None => simple_name(class).to_owned(),
    }
}

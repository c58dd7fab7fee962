//! The search box of a jar: classes, members, strings and uses, by any part of their names.
//!
//! The first search reads every class, and keeps its words. A later one looks through the words, and
//! reads only the classes that use a member which matches. Strings and uses are those of `find`.

use hashbrown::HashMap;

use super::opened_file::{ClassCopyName, OpenedFile};
use super::word_index::{ClassWords, WordId, WordTable};
use crate::classfile::names::{internal_form, simple_name};
use crate::classfile::{ClassFile, Member};
use crate::editing::spell_member;
use crate::files::class_path::ClassEntry;
use crate::jvm::{Hierarchy, Resolver};
use crate::text::mutf8;
use crate::tools::find::{Query, find};
use crate::tools::pattern::ClassPattern;

/// Of each kind.
const MOST_ROWS: usize = 100;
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

#[derive(Default)]
pub(crate) struct SearchIndex {
    words: WordTable,
    /// In the order of the file's classes. `None` is yet to be read.
    classes: Vec<Option<ClassWords>>,
}

/// A query, which may be `member` or `Class.member`.
struct SearchTerms<'a> {
    /// As it was typed.
    class: Option<&'a str>,
    /// For each word, whether it has the whole query, and whether it has the member's part.
    has_query: Vec<bool>,
    has_member: Vec<bool>,
}

impl SearchIndex {
    /// Has a class read again, after a patch.
    pub(crate) fn forget(&mut self, file: &OpenedFile, location: &str) {
        for (class, words) in file.classes.iter().zip(&mut self.classes) {
            if class.location == location {
                *words = None;
            }
        }
    }

    /// An empty query gives every class.
    pub(crate) fn search(
        &mut self,
        file: &OpenedFile,
        query: &str,
        progress: &mut dyn FnMut(),
    ) -> SearchResult {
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
        if self.classes.len() != file.classes.len() {
            self.classes = file.classes.iter().map(|_| None).collect();
        }
        if self.classes.iter().all(Option::is_some) {
            return;
        }
        let Ok(any_string) = Query::string("") else { return };
        for (words, entry) in self.classes.iter_mut().zip(file.application.class_path().classes()) {
            if words.is_some() {
                continue;
            }
            let bytes = entry.read().unwrap_or_default();
            let class = ClassFile::read(&bytes).ok();
            // A later search for `Class.member` asks for the supertypes of many classes.
            if let Some(class) = class.as_ref().filter(|class| class.name() == Some(entry.name().as_bytes()))
                && entry.is_loaded()
            {
                file.hierarchies.of(&entry).remember(class);
            }
            *words = Some(class.map(|class| self.words.of_class(&class, &any_string)).unwrap_or_default());
            progress();
        }
    }

    fn each_class<'a>(
        &'a self,
        file: &'a OpenedFile,
    ) -> impl Iterator<Item = (&'a ClassCopyName, &'a ClassWords)> {
        file.classes.iter().zip(self.classes.iter().flatten())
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
            if class_part.as_ref().is_none_or(|part| class.lowercase_name.contains(part)) {
                let matching = words.members.iter().filter(|member| terms.has_member[member.name as usize]);
                found.extend(matching.map(|member| (class, member)));
            }
        }
        found.sort_by_cached_key(|(class, member)| (self.words.text(member.name).len(), class.name.len()));
        found.into_iter().map(|(class, member)| {
            let name = self.words.text(member.name);
            let descriptor = &member.spelling[name.len() + 1..];
            let detail = format!("{} {descriptor}", simple_name(&class.name));
            row(
                if member.is_method { RowKind::Method } else { RowKind::Field },
                class,
                name,
                detail,
                Some(&member.spelling),
            )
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
        let owner_pattern = terms.class.map(ClassPattern::new);
        let mut known_owners = HashMap::<WordId, bool>::new();
        let entries = file.application.class_path().classes();
        self.each_class(file).zip(entries).flat_map(move |((class, words), entry)| {
            let hierarchy = file.hierarchies.of(&entry);
            let mut may_be_meant = |owner: WordId| {
                let Some(pattern) = &owner_pattern else { return true };
                *known_owners
                    .entry(owner)
                    .or_insert_with(|| is_subtype(self.words.text(owner), pattern, hierarchy))
            };
            let mut names = Vec::new();
            for used in &words.used_members {
                if terms.has_member[used.name as usize]
                    && may_be_meant(used.owner)
                    && !names.contains(&used.name)
                {
                    names.push(used.name);
                }
            }
            let member = |name| format!("{}.{}", terms.class.unwrap_or("*"), self.words.text(name));
            uses_in(class, &entry, &Vec::from_iter(names.into_iter().map(member)), hierarchy)
        })
    }
}

fn is_subtype(class: &str, of: &ClassPattern, hierarchy: &Hierarchy) -> bool {
    let name = mutf8::encode(class);
    of.matches(&name)
        || Resolver::new(&[], hierarchy).find(&name).is_some_and(|class| {
            class.supertypes().flat_map(|above| above.header.supertypes()).any(|above| of.matches(above))
        })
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
    let mut named: Vec<_> =
        file.classes.iter().filter(|class| class.lowercase_name.contains(&part)).collect();
    let last_part = part.rsplit('/').next().unwrap_or_default();
    named.sort_by_cached_key(|class| {
        let simple = class.lowercase_name.rsplit('/').next().unwrap_or_default();
        (!simple.contains(last_part), simple.len(), class.is_hidden)
    });
    named.into_iter().map(class_row)
}

fn class_name_part(typed: &str) -> String {
    internal_form(&typed.to_lowercase())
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

pub(crate) fn method_rows(class: &ClassCopyName, bytes: &[u8]) -> Vec<SearchRow> {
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
    row(RowKind::Class, class, simple_name(&class.name), package.to_owned(), None)
}

fn row(kind: RowKind, class: &ClassCopyName, label: &str, detail: String, member: Option<&str>) -> SearchRow {
    SearchRow {
        kind,
        label: label.chars().take(LONGEST_LABEL).collect(),
        detail,
        copy: class.copy.as_ref().map(|copy| copy.tag.clone()),
        place: JarPlace {
            location: class.location.clone(),
            member: member.map(str::to_owned),
            ..JarPlace::default()
        },
    }
}

/// Such as `Strings.repeat`.
fn place_name(class: &ClassCopyName, member: Option<&str>) -> String {
    match member.and_then(|member| member.split(':').next()) {
        Some(name) => format!("{}.{name}", simple_name(&class.name)),
        None => simple_name(&class.name).to_owned(),
    }
}

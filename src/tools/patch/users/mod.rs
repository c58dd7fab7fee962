//! Finds the code that a patch affects without touching it.
//!
//! The changes are watched first. Then each class that can be seen is scanned once, for all of them.

mod constants;
mod links;

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use self::constants::InlinedConstants;
use self::links::BrokenLinks;
use super::check::BeforeAndAfter;
use super::codes::LIKELY_MISSPELT;
use super::input::EntryPoint;
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::jvm;
use crate::jvm::resolve::element_class;
use crate::text::literal::display;
use crate::text::{Diagnostic, Span};

/// A member that a source adds, and that resembles another.
pub(crate) struct NewMember {
    pub class: Vec<u8>,
    pub key: NameAndDescriptor,
    pub namesake: String,
    pub input: usize,
    pub span: Span,
}

pub(crate) struct Users<'r> {
    resolvers: &'r BeforeAndAfter<'r>,
    links: BrokenLinks<'r>,
    constants: InlinedConstants,
    doubtful: Vec<NewMember>,
    /// By name, the places in `doubtful` of those that nothing has been found to use.
    unused: HashMap<Vec<u8>, Vec<usize>>,
}

/// A class that is being scanned.
struct ScannedClass<'c> {
    class: &'c ClassFile<'c>,
    name: &'c [u8],
    /// The classes that its pool names.
    named: HashSet<&'c [u8]>,
}

impl ScannedClass<'_> {
    /// As messages name a user: `a/B.f`.
    fn method(&self, place: usize) -> String {
        format!("{}.{}", display(self.name), self.class.pool.display(self.class.methods[place].name_index))
    }

    /// Whether its pool refers to a member of such a name.
    fn refers_to(&self, is_wanted: impl Fn(&[u8]) -> bool) -> bool {
        let pool = &self.class.pool;
        pool.iter().filter_map(|(index, _)| pool.member(index)).any(|member| is_wanted(member.name))
    }
}

impl<'r> Users<'r> {
    pub(crate) fn new(resolvers: &'r BeforeAndAfter<'r>, doubtful: Vec<NewMember>) -> Self {
        let mut unused: HashMap<Vec<u8>, Vec<usize>> = HashMap::new();
        for (place, member) in doubtful.iter().enumerate() {
            unused.entry(member.key.name.clone()).or_default().push(place);
        }
        let links = BrokenLinks::new(resolvers);
        Users { resolvers, links, constants: InlinedConstants::default(), doubtful, unused }
    }

    pub(crate) fn watch_removal(&mut self, class: Vec<u8>) {
        self.links.watch_removal(class);
    }

    pub(crate) fn watch_change(&mut self, old: &ClassFile, new: &ClassFile) {
        self.links.watch_change(old, new);
        self.constants.watch_change(old, new);
    }

    /// Whether there is no need to [`scan`](Self::scan) any class.
    pub(crate) fn is_idle(&self) -> bool {
        self.links.is_idle() && self.constants.is_idle() && self.unused.is_empty()
    }

    /// Looks at a class as it is after the patch. One that `is_whole` was compiled with the new constants.
    pub(crate) fn scan(&mut self, class_file: &[u8], is_whole: bool) {
        let Ok(class) = ClassFile::read(class_file) else { return };
        let named = class.pool.iter().filter_map(|(index, _)| element_class(class.pool.class_name(index)?));
        let client =
            ScannedClass { class: &class, name: class.name().unwrap_or_default(), named: named.collect() };
        self.links.scan(&client);
        if !is_whole {
            self.constants.scan(&client);
        }
        self.scan_for_new_members(&client);
    }

    pub(crate) fn scan_entry_points(&mut self, entry_points: &[EntryPoint]) {
        entry_points.iter().for_each(|entry_point| self.links.scan_entry_point(entry_point));
    }

    fn scan_for_new_members(&mut self, client: &ScannedClass) {
        if self.unused.is_empty() || !client.refers_to(|name| self.unused.contains_key(name)) {
            return;
        }
        jvm::references(client.class, |method, _, used| {
            let Some(places) = self.unused.get_mut(used.name) else { return };
            let Ok(declaration) = self.resolvers.after.declaration(used) else { return };
            let user = NameAndDescriptor::of(client.class, &client.class.methods[method]);
            places.retain(|&place| {
                let member = &self.doubtful[place];
                let is_meant =
                    member.key.descriptor == used.descriptor && member.class == declaration.class.name();
                let is_recursion = member.class == client.name && member.key == user;
                !is_meant || is_recursion
            });
        });
    }

    /// An error for each doubtful member that nothing uses, with the number of its input.
    pub(crate) fn misspelt_members(&self) -> Vec<(usize, Diagnostic)> {
        let places: BTreeSet<usize> = self.unused.values().flatten().copied().collect();
        let error = |place: usize| {
            let NewMember { key, namesake, input, span, .. } = &self.doubtful[place];
            let message = format!("`{key}` replaces no member, and nothing uses it");
            let help = format!("did you mean `{namesake}`?");
            (*input, Diagnostic::error(LIKELY_MISSPELT, *span, message).with_help(help))
        };
        places.into_iter().map(error).collect()
    }

    /// `writes_code` tells whether the patch gives any method.
    pub(crate) fn into_diagnostics(self, writes_code: bool) -> Vec<Diagnostic> {
        let mut diagnostics = self.links.into_errors();
        diagnostics.extend(self.constants.into_diagnostics(writes_code));
        diagnostics
    }
}

/// The first few users, and how many more there are.
fn examples(users: &BTreeSet<String>) -> String {
    const MOST_NAMED: usize = 5;
    let named: Vec<_> = users.iter().take(MOST_NAMED).map(String::as_str).collect();
    match users.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

//! Definitions, references and symbols across a workspace. A class of the library is shown as a listing.

use std::rc::Rc;

use memchr::memmem;

use super::references::{ReferenceRole, Referent};
use super::{Document, DocumentSettings, Symbol, Workspace};
use crate::classfile::ClassFile;
use crate::jvm::Resolver;
use crate::text::{Span, literal, mutf8};
use crate::tools::disassemble::{DisassembleOptions, disassemble};

/// The first line of a listing.
pub(super) const LISTING_MARK: &str = "// Read-only: classforge disassembled this class from the class path.";

/// Of one search: a listing is a file to write, and an editor shows only so many symbols.
const MOST_LISTINGS: usize = 200;
const MOST_SYMBOLS: usize = 500;

#[derive(PartialEq, Eq)]
pub enum TextHome {
    /// The key of a file.
    Source(String),
    /// A relative path for the text of a class that has no source.
    Listing(String),
}

/// What was found in one text.
pub struct Occurrences<T> {
    pub home: TextHome,
    pub text: Rc<str>,
    pub items: Vec<T>,
}

/// A declaration, and the source that has it.
#[derive(PartialEq, Eq)]
struct Identity {
    subject: Referent,
    giver: Option<String>,
}

impl Identity {
    /// The members that a class uses, of any class, which have this one's name and descriptor.
    fn namesakes_in(&self, class: &ClassFile) -> impl Iterator<Item = Referent> {
        let used = class.pool.iter().filter_map(|(index, _)| class.pool.member(index));
        used.filter_map(|used| {
            let member = self.subject.member.as_ref()?;
            let is_namesake = used.name == member.name && used.descriptor == member.descriptor;
            is_namesake.then(|| Referent::member(used.class, used.name, used.descriptor))
        })
    }

    fn may_be_in(&self, class_file: &[u8]) -> bool {
        let Ok(class) = ClassFile::read(class_file) else { return false };
        self.subject.member.is_none()
            || class.name() == Some(&self.subject.class)
            || self.namesakes_in(&class).next().is_some()
    }
}

/// A text with its analysis.
struct Page {
    home: TextHome,
    text: Rc<str>,
    document: Rc<Document>,
}

impl Page {
    fn found<T>(self, items: Vec<T>) -> Option<Occurrences<T>> {
        (!items.is_empty()).then_some(Occurrences { home: self.home, text: self.text, items })
    }
}

impl Workspace {
    /// Where the name at `offset` is declared.
    pub fn definition(&mut self, key: &str, offset: usize) -> Option<Occurrences<Span>> {
        self.settle();
        let page = self.source(key)?;
        if let Some(span) = page.document.definition(offset) {
            return page.found(vec![span]);
        }
        let Identity { subject, giver } = self.identity_at(&page, key, offset)?;
        let page = giver.map_or_else(|| self.listing(&subject.class), |giver| self.source(&giver))?;
        // The source map of JCOD has no members.
        let span = page.document.declaration(&subject).unwrap_or_default();
        page.found(vec![span])
    }

    /// The places that mean what the name at `offset` means: in the sources, and in the library's
    /// classes but for the JDK's.
    pub fn references(&mut self, key: &str, offset: usize, with_declaration: bool) -> Vec<Occurrences<Span>> {
        let is_listed = |role: ReferenceRole| with_declaration || role == ReferenceRole::Use;
        self.settle();
        let Some(page) = self.source(key) else { return Vec::new() };
        let local = page.document.occurrences(offset);
        if !local.is_empty() {
            let wanted = local.into_iter().filter(|(_, role)| is_listed(*role));
            return page.found(wanted.map(|(span, _)| span).collect()).into_iter().collect();
        }
        let Some(wanted) = self.identity_at(&page, key, offset) else { return Vec::new() };
        let finder = memmem::Finder::new(wanted.subject.needle());
        let word = wanted.subject.simple_name();
        let search = |page: Page, asker: &str| {
            let document = page.document.clone();
            let own = document.class_files();
            let resolver = Resolver::new(&own, &document.hierarchy);
            let mut spans: Vec<Span> = (document.references_ending_in(&word).iter())
                .filter(|found| is_listed(found.role) && found.subject.member == wanted.subject.member)
                .filter(|found| self.identity(&found.subject, &resolver, asker) == wanted)
                .map(|found| found.span)
                .collect();
            spans.dedup();
            page.found(spans)
        };

        let has_name = |class_file: &[u8]| finder.find(class_file).is_some();

        let mut found = Vec::new();
        for (other, file) in &self.files {
            let is_asker = other == key && !file.text.starts_with(LISTING_MARK);
            if is_asker || file.classes.values().any(|class| has_name(class) && wanted.may_be_in(class)) {
                found.extend(self.source(other).and_then(|page| search(page, other)));
            }
        }

        let mut classes: Vec<_> =
            (self.library.application)().iter().map(|name| mutf8::encode(name)).collect();
        classes.extend(with_declaration.then(|| wanted.subject.class.clone()));
        classes.sort_unstable();
        classes.dedup();
        let hierarchy = self.hierarchy(key);
        let resolver = Resolver::new(&[], &hierarchy);
        let refers = |name: &&Vec<u8>| {
            let bytes = self.library.hierarchy.class_file(name).filter(|bytes| has_name(bytes));
            let Some(Ok(class)) = bytes.as_deref().map(ClassFile::read) else { return false };
            let is_wanted = |used: Referent| self.identity(&used, &resolver, key) == wanted;
            wanted.subject.member.is_none()
                || **name == wanted.subject.class
                || wanted.namesakes_in(&class).any(is_wanted)
        };
        let unsourced = classes.iter().filter(|name| self.giver(name, key).is_none());
        let listings = unsourced.filter(refers).filter_map(|name| search(self.listing(name)?, key));
        found.extend(listings.take(MOST_LISTINGS));
        found
    }

    /// The classes and members of the sources whose names have the letters of `query` in order.
    pub fn symbols(&mut self, query: &str) -> Vec<Occurrences<Symbol>> {
        self.settle();
        let matches = |name: &str| {
            let mut letters = name.chars().flat_map(char::to_lowercase);
            query.chars().flat_map(char::to_lowercase).all(|wanted| letters.any(|letter| letter == wanted))
        };
        let has_match = |bytes: &[u8]| {
            let Ok(class) = ClassFile::read(bytes) else { return false };
            let mut members = class.fields.iter().chain(&class.methods);
            matches(&literal::display(class.name().unwrap_or_default()))
                || members.any(|member| matches(&class.pool.display(member.name_index)))
        };
        let mut found = Vec::new();
        let mut room = MOST_SYMBOLS;
        for (key, file) in &self.files {
            if room > 0
                && file.classes.values().any(|class| has_match(class))
                && let Some(page) = self.source(key)
            {
                let symbols = Symbol::flatten(page.document.outline()).into_iter();
                let symbols: Vec<_> = symbols.filter(|symbol| matches(&symbol.name)).take(room).collect();
                room -= symbols.len();
                found.extend(page.found(symbols));
            }
        }
        found
    }

    fn identity_at(&self, page: &Page, key: &str, offset: usize) -> Option<Identity> {
        let own = page.document.class_files();
        let resolver = Resolver::new(&own, &page.document.hierarchy);
        Some(self.identity(&page.document.reference_at(offset)?.subject, &resolver, key))
    }

    fn identity(&self, subject: &Referent, resolver: &Resolver, asker: &str) -> Identity {
        let subject = subject.declared(resolver);
        Identity { giver: self.giver(&subject.class, asker), subject }
    }

    fn source(&self, key: &str) -> Option<Page> {
        let file = self.files.get(key)?;
        let document = file.document.clone().unwrap_or_else(|| Rc::new(self.analyse(key, file)));
        Some(Page { home: TextHome::Source(key.to_owned()), text: file.text.clone(), document })
    }

    fn listing(&self, class: &[u8]) -> Option<Page> {
        let mut text = format!("{LISTING_MARK}\n").into_bytes();
        let bytes = self.library.hierarchy.class_file(class)?;
        let path = disassemble(&bytes, &DisassembleOptions::default(), &mut text).path?;
        let text = String::from_utf8(text).ok()?;
        let document =
            Document::unchecked(&path, text.clone(), DocumentSettings::default(), self.hierarchy(""));
        Some(Page { home: TextHome::Listing(path), text: text.into(), document: Rc::new(document) })
    }
}

//! Many sources and a library of classes, kept consistent as the sources change.
//!
//! A file is known by a key such as its URI, with `/` between folders. Each analysis records the
//! class names that it asked for, so a change has only those files checked again that depend on it.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;

use super::navigate::LISTING_MARK;
use super::{Completion, Document, DocumentSettings};
use crate::classfile::ClassFile;
use crate::jvm::Hierarchy;
use crate::jvm::world::Header;
use crate::lang::Language;
use crate::text::{Source, Span, mutf8};
use crate::tools::assemble::{AssembleOptions, Purpose, assemble};
use crate::tools::patch;

/// The classes that have no source: a class path and a JDK.
pub struct ClassLibrary {
    pub hierarchy: Arc<Hierarchy>,
    /// Of every class, such as `java/lang/String`.
    pub names: Box<dyn Fn() -> Vec<String>>,
    /// Of the classes that are not the JDK's, where references are looked for.
    pub application: Box<dyn Fn() -> Vec<String>>,
}

pub(super) struct WorkspaceFile {
    pub text: Rc<str>,
    language: Option<Language>,
    /// The editor's number for the text, while the file is open.
    pub version: Option<i32>,
    /// Of an open file, unless that or something that it depends on has changed.
    pub document: Option<Rc<Document>>,
    /// What it gives to the other files, by name.
    pub classes: BTreeMap<String, Arc<[u8]>>,
}

/// Shared with the documents' hierarchies.
#[derive(Default)]
struct Index {
    /// For each class, the files that give it.
    givers: HashMap<String, BTreeMap<String, Arc<[u8]>>>,
    /// For each class, the files whose analysis asked for it, whether or not it was found.
    askers: HashMap<String, BTreeSet<String>>,
}

impl Index {
    /// Test suites use one class name in many folders, so the file in the nearest folder counts.
    fn giver(&self, class: &str, asker: &str) -> Option<(&String, &Arc<[u8]>)> {
        let distance = |key: &str| {
            let shared = key.split('/').zip(asker.split('/')).take_while(|(a, b)| a == b).count();
            (std::cmp::Reverse(shared), key.split('/').count())
        };
        self.givers.get(class)?.iter().min_by_key(|(key, _)| distance(key))
    }
}

pub struct Workspace {
    pub(super) library: ClassLibrary,
    names: OnceCell<Vec<String>>,
    pub(super) files: BTreeMap<String, WorkspaceFile>,
    index: Arc<Mutex<Index>>,
    /// Open files whose text has changed, and those that only depend on such a change.
    edited: BTreeSet<String>,
    affected: BTreeSet<String>,
    /// Open files whose diagnostics are news.
    analysed: BTreeSet<String>,
}

/// An open file, analysed.
pub struct OpenFile {
    pub text: Rc<str>,
    pub version: i32,
    pub document: Rc<Document>,
}

impl Workspace {
    pub fn new(library: ClassLibrary) -> Self {
        Workspace {
            library,
            names: OnceCell::new(),
            files: BTreeMap::new(),
            index: Arc::default(),
            edited: BTreeSet::new(),
            affected: BTreeSet::new(),
            analysed: BTreeSet::new(),
        }
    }

    /// After a build, say. Every open file is checked again.
    pub fn set_library(&mut self, library: ClassLibrary) {
        self.library = library;
        self.names = OnceCell::new();
        let open = self.files.iter().filter(|(_, file)| file.version.is_some());
        self.affected.extend(open.map(|(key, _)| key.clone()));
    }

    /// `language` is told from the name and the text if it is `None`.
    pub fn open(&mut self, key: &str, text: &str, language: Option<Language>, version: i32) {
        let classes = self.files.remove(key).map(|file| file.classes).unwrap_or_default();
        let file =
            WorkspaceFile { text: text.into(), language, version: Some(version), document: None, classes };
        self.files.insert(key.to_owned(), file);
        self.edited.insert(key.to_owned());
    }

    /// Has `edit` change the text of an open file.
    pub fn change(&mut self, key: &str, version: i32, edit: impl FnOnce(&mut String)) {
        let Some(file) = self.files.get(key).filter(|file| file.version.is_some()) else { return };
        let mut text = file.text.to_string();
        edit(&mut text);
        self.open(key, &text, file.language, version);
    }

    pub fn is_open(&self, key: &str) -> bool {
        self.files.get(key).is_some_and(|file| file.version.is_some())
    }

    /// Gives a file that is not open, or no longer, the contents that are stored. `None` removes it.
    pub fn store(&mut self, key: &str, contents: Option<&[u8]>) {
        let source = Source::new(file_name(key), contents.unwrap_or_default());
        let options = AssembleOptions { purpose: Purpose::Headers, ..AssembleOptions::default() };
        let files = if gives_classes(source.text()) { assemble(&source, &options).files } else { Vec::new() };
        let classes = self.give(key, files.iter().filter_map(|file| ClassFile::read(&file.bytes).ok()));
        let file = WorkspaceFile {
            text: source.text().into(),
            language: None,
            version: None,
            document: None,
            classes,
        };
        match contents {
            Some(_) => self.files.insert(key.to_owned(), file),
            None => self.files.remove(key),
        };
    }

    /// `None` unless the file is open.
    pub fn get(&mut self, key: &str) -> Option<OpenFile> {
        self.settle();
        let file = self.files.get(key)?;
        Some(OpenFile { text: file.text.clone(), version: file.version?, document: file.document.clone()? })
    }

    /// The keys of the files that were analysed since the last call.
    pub fn news(&mut self) -> BTreeSet<String> {
        self.settle();
        std::mem::take(&mut self.analysed)
    }

    pub fn complete(&self, document: &Document, offset: usize) -> (Span, Vec<Completion>) {
        document.complete(offset, &|| {
            let in_sources = self.files.values().flat_map(|file| file.classes.keys());
            in_sources.chain(self.names.get_or_init(&self.library.names)).map(String::as_str).collect()
        })
    }

    /// A file's classes depend on its text alone, so the second round affects no further file.
    pub(super) fn settle(&mut self) {
        while let Some(key) = self.edited.pop_first().or_else(|| self.affected.pop_first()) {
            self.affected.remove(&key);
            let Some(file) = self.files.get(&key).filter(|file| file.version.is_some()) else { continue };
            let document = self.analyse(&key, file);
            let classes = self.give(&key, document.classes().filter(|_| gives_classes(&document.text)));
            if let Some(file) = self.files.get_mut(&key) {
                file.classes = classes;
                file.document = Some(Rc::new(document));
            }
            self.analysed.insert(key);
        }
    }

    pub(super) fn analyse(&self, key: &str, file: &WorkspaceFile) -> Document {
        let settings = DocumentSettings { language: file.language, ..DocumentSettings::default() };
        let name = file_name(key);
        let text = file.text.to_string();
        let hierarchy = self.hierarchy(key);
        if file.text.starts_with(LISTING_MARK) || file.version.is_none() {
            Document::unchecked(name, text, settings, hierarchy)
        } else if patch::is_excerpt(&file.text) {
            Document::excerpt(name, text, None, hierarchy)
        } else {
            Document::new(name, text, settings, hierarchy)
        }
    }

    /// The classes as the file at `key` sees them: those of the other sources, then the library's.
    pub(super) fn hierarchy(&self, key: &str) -> Hierarchy {
        let index = self.index.clone();
        let key = key.to_owned();
        self.library.hierarchy.overlaid(move |class| {
            let mut index = index.lock().unwrap_or_else(PoisonError::into_inner);
            index.askers.entry_ref(class).or_default().insert(key.clone());
            Some(index.giver(class, &key)?.1.to_vec())
        })
    }

    /// The key of the source that gives `class` to the file at `asker`.
    pub(super) fn giver(&self, class: &[u8], asker: &str) -> Option<String> {
        Some(self.index().giver(&mutf8::decode(class)?, asker)?.0.clone())
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Puts a file's classes into the index, and notes whom that concerns: a changed body is nobody's business.
    fn give<'a>(
        &mut self,
        key: &str,
        classes: impl Iterator<Item = ClassFile<'a>>,
    ) -> BTreeMap<String, Arc<[u8]>> {
        let mut new = BTreeMap::<String, Arc<[u8]>>::new();
        for class in classes {
            if let Some(name) = class.name().and_then(mutf8::decode) {
                new.entry(name).or_insert_with(|| Arc::from(class.bytes));
            }
        }
        let old = self.files.get_mut(key).map(|file| std::mem::take(&mut file.classes)).unwrap_or_default();
        let mut index = self.index.lock().unwrap_or_else(PoisonError::into_inner);
        for name in new.keys().chain(old.keys().filter(|name| !new.contains_key(*name))) {
            let givers = index.givers.entry_ref(name).or_default();
            match new.get(name) {
                Some(bytes) => givers.insert(key.to_owned(), bytes.clone()),
                None => givers.remove(key),
            };
            if !old.get(name).zip(new.get(name)).is_some_and(|(old, new)| look_alike(old, new)) {
                let askers = index.askers.remove(name).unwrap_or_default();
                self.affected.extend(askers.into_iter().filter(|asker| asker != key));
            }
        }
        new
    }
}

/// Whether other classes cannot tell two versions of a class apart.
fn look_alike(old: &[u8], new: &[u8]) -> bool {
    if old == new {
        return true;
    }
    let (Ok(old), Ok(new)) = (ClassFile::read(old), ClassFile::read(new)) else { return false };
    let (Some(was), Some(is)) = (Header::of(&old), Header::of(&new)) else { return false };
    was.flags == is.flags
        && was.version == is.version
        && was.supertypes().eq(is.supertypes())
        && was.members().eq(is.members())
        && was.is_sealed() == is.is_sealed()
        && was.permitted().eq(is.permitted())
        && was.nest_host() == is.nest_host()
        && patch::nest_members(&old).eq(patch::nest_members(&new))
}

/// A listing only shows a class of the library, and an excerpt has only a part of one.
pub(super) fn gives_classes(text: &str) -> bool {
    !text.starts_with(LISTING_MARK) && !patch::is_excerpt(text)
}

pub(super) fn file_name(key: &str) -> &str {
    key.rsplit('/').next().unwrap_or(key)
}

//! The open documents, and the classes that they can see: each other's, then the class path's.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use gen_lsp_types::TextDocumentContentChangeEvent as Change;
use gen_lsp_types::{DidChangeTextDocumentParams, PublishDiagnosticsParams, TextDocumentItem, Uri};

use super::answers;
use super::positions::Positions;
use crate::class_path::ClassPathArgs;
use classforge::internal::editing::Document;
use classforge::internal::files::class_path::ClassPath;
use classforge::internal::jvm::Hierarchy;
use classforge::internal::lang::Language;
use classforge::internal::text::mutf8;

/// Class files by name.
type Classes = Arc<HashMap<String, Vec<u8>>>;

struct File {
    version: i32,
    text: String,
    language: Option<Language>,
    /// `None` after a change.
    document: Option<Document>,
    is_published: bool,
    /// What the latest analysis gave.
    classes: Classes,
}

/// The class path, with what was read from it, since every keystroke asks for the same classes.
struct Library {
    class_path: ClassPath,
    loaded: Mutex<HashMap<String, Option<Vec<u8>>>>,
}

pub struct Workspace {
    arguments: ClassPathArgs,
    library: Arc<Library>,
    names: OnceCell<Vec<String>>,
    /// By URI.
    files: BTreeMap<String, File>,
    closed: Vec<Uri>,
}

impl Library {
    fn new(arguments: &ClassPathArgs) -> Arc<Self> {
        Arc::new(Library { class_path: arguments.class_path(&[]), loaded: Mutex::default() })
    }

    fn load(&self, name: &str) -> Option<Vec<u8>> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        loaded.entry(name.to_owned()).or_insert_with(|| self.class_path.load(name)).clone()
    }
}

impl Workspace {
    pub fn new(arguments: ClassPathArgs) -> Self {
        let library = Library::new(&arguments);
        Workspace { arguments, library, names: OnceCell::new(), files: BTreeMap::new(), closed: Vec::new() }
    }

    pub fn open(&mut self, item: TextDocumentItem) {
        // A JASM file may hold either of the others, so it is left to the content.
        let language = match item.language_id.to_string().as_str() {
            "jcod" => Some(Language::Jcod),
            "jasml" => Some(Language::Jasml),
            _ => None,
        };
        let TextDocumentItem { version, text, .. } = item;
        let file = File {
            version,
            text,
            language,
            document: None,
            is_published: false,
            classes: Classes::default(),
        };
        self.files.insert(item.uri.0.clone(), file);
        // The others may have been waiting for its classes.
        self.analyse(&item.uri.0);
        self.files
            .iter_mut()
            .filter(|(uri, _)| **uri != item.uri.0)
            .for_each(|(_, file)| file.document = None);
    }

    pub fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(file) = self.files.get_mut(&params.text_document.text_document_identifier.uri.0) else {
            return;
        };
        for change in params.content_changes {
            match change {
                Change::TextDocumentContentChangePartial(part) => {
                    let span = Positions::new(&file.text).span(part.range);
                    file.text.replace_range(span.range(), &part.text);
                }
                Change::TextDocumentContentChangeWholeDocument(whole) => file.text = whole.text,
            }
        }
        (file.version, file.document) = (params.text_document.version, None);
    }

    pub fn close(&mut self, uri: Uri) {
        self.files.remove(&uri.0);
        self.closed.push(uri);
    }

    /// Reads the class path anew and checks every document again, as a build may have run.
    pub fn refresh(&mut self) {
        (self.library, self.names) = (Library::new(&self.arguments), OnceCell::new());
        self.files.values_mut().for_each(|file| file.document = None);
    }

    /// Finds a class for the document at `uri`, outside it.
    pub fn loader(&self, uri: &str) -> impl Fn(&str) -> Option<Vec<u8>> + Send + Sync + use<> {
        let others: Vec<Classes> = self.others(uri).cloned().collect();
        let library = self.library.clone();
        move |name| {
            others.iter().find_map(|classes| classes.get(name).cloned()).or_else(|| library.load(name))
        }
    }

    /// The names of all that [`Workspace::loader`] finds.
    pub fn class_names(&self, uri: &str) -> Vec<&str> {
        let on_path = self.names.get_or_init(|| self.library.class_path.names().collect());
        self.others(uri).flat_map(|classes| classes.keys()).chain(on_path).map(String::as_str).collect()
    }

    fn others(&self, uri: &str) -> impl Iterator<Item = &Classes> {
        self.files.iter().filter(move |(other, _)| *other != uri).map(|(_, file)| &file.classes)
    }

    /// Brings a document's analysis up to date.
    pub fn analyse(&mut self, uri: &str) {
        if self.files.get(uri).is_none_or(|file| file.document.is_some()) {
            return;
        }
        let hierarchy = Hierarchy::new(self.loader(uri));
        let Some(file) = self.files.get_mut(uri) else { return };
        let name = uri.rsplit('/').next().unwrap_or(uri);
        let document = Document::new(name, file.text.clone(), file.language, hierarchy);
        let classes = document
            .classes()
            .filter_map(|class| Some((mutf8::decode(class.name()?)?, class.bytes.to_vec())));
        file.classes = Arc::new(classes.collect());
        (file.document, file.is_published) = (Some(document), false);
    }

    /// An open document and its text, after [`Workspace::analyse`].
    pub fn get(&self, uri: &str) -> Option<(&Document, &str)> {
        let file = self.files.get(uri)?;
        Some((file.document.as_ref()?, &file.text))
    }

    /// The diagnostics that the editor has not been told.
    pub fn news(&mut self) -> Vec<PublishDiagnosticsParams> {
        let cleared = |uri| PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() };
        let mut news: Vec<_> = self.closed.drain(..).map(cleared).collect();
        self.files.keys().cloned().collect::<Vec<_>>().iter().for_each(|uri| self.analyse(uri));
        for (uri, file) in self.files.iter_mut().filter(|(_, file)| !file.is_published) {
            let (uri, positions) = (Uri(uri.clone()), &mut Positions::new(&file.text));
            let found = file.document.iter().flat_map(Document::diagnostics);
            let diagnostics = found.map(|found| answers::diagnostic(found, &uri, positions)).collect();
            news.push(PublishDiagnosticsParams { uri, version: Some(file.version), diagnostics });
            file.is_published = true;
        }
        news
    }
}

//! `verify --ask`: the classes that a real JVM is asked about, and how its answers compare.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use super::conversation::Conversation;
use crate::app::application::{Application, ApplicationOptions};
use crate::app::event::{Event, Events};
use crate::classfile::ClassFile;
use crate::files::Failure;
use crate::files::archive::has_extension;
use crate::files::class_path::{ClassEntry, ClassPathOptions};
use crate::files::input::Buffer;
use crate::jvm::codes::CANNOT_ASK;
use crate::jvm::format::module::MODULE_INFO;
use crate::jvm::{self, Finding, Hierarchy, Jvm, JvmError, Resolver, Verdict};
use crate::lang::Expectation;
use crate::text::{Source, mutf8};
use crate::tools::assemble::{AssembleOptions, assemble};

const ACCEPTED: &str = "accepted";

/// One class for a JVM.
pub(crate) struct AskedClass<'a> {
    file: String,
    /// In modified UTF-8. It is empty if the file does not tell.
    pub name: Vec<u8>,
    bytes: Vec<u8>,
    hierarchy: &'a Hierarchy,
    /// Whether `hierarchy` gives this very file for its name.
    is_loaded: bool,
    /// The classes of its source, which come first.
    siblings: Option<Arc<HashMap<Vec<u8>, Vec<u8>>>>,
    /// `None` if it is accepted.
    ours: Option<Verdict>,
    expectation: Option<Expectation>,
}

/// What a real JVM does with a class.
pub(crate) enum JvmAnswer {
    Accepted,
    Throws { class: String, words: String },
    Crashed(String),
    TimedOut,
}

/// One JVM's verdict on one class, beside the others. A verdict is `accepted` or the simple name of an error.
pub struct Comparison {
    pub file: String,
    pub class: String,
    pub release: u16,
    /// Such as `21.0.10`.
    pub version: String,
    /// What the `#[expect]` for this release says.
    pub expected: Option<&'static str>,
    /// For this release. It may be `undecided`.
    pub ours: &'static str,
    /// It may be `crashed` or `timed out`.
    pub theirs: String,
    /// The first line of the JVM's message.
    pub words: String,
    /// Whether the JVM's verdict is not the expected one or, if none is stated, not ours.
    pub differs: bool,
    /// Whether it differs, or the JVM rejects a class for which nothing is stated.
    pub fails: bool,
}

impl Comparison {
    /// Merges the lists of several JVMs, so that the verdicts on one class stand together. The lists differ
    /// if a jar has classes for some releases only.
    pub fn by_class(lists: Vec<Vec<Comparison>>) -> Vec<Comparison> {
        let mut all: Vec<Comparison> = lists.into_iter().flatten().collect();
        let mut places = HashMap::new();
        for comparison in &all {
            let next = places.len();
            places.entry((comparison.file.clone(), comparison.class.clone())).or_insert(next);
        }
        all.sort_by_cached_key(|comparison| places[&(comparison.file.clone(), comparison.class.clone())]);
        all
    }

    pub(super) fn is_of_same_class(&self, other: &Comparison) -> bool {
        self.file == other.file && self.class == other.class
    }

    pub(super) fn is_accepted_by_all(&self) -> bool {
        self.theirs == ACCEPTED && self.ours == ACCEPTED && self.expected.is_none()
    }
}

#[doc(hidden)]
impl Application {
    /// Compares the verdicts of the JDK at `home` on the inputs with ours for that JDK. `start` is to start
    /// its JVM and run the conversation with it. It is called again after a crash. An input that cannot be read
    /// or assembled is left for [`Application::verify`] to report.
    pub fn ask(
        &self,
        home: &Path,
        mut start: impl FnMut(&mut Conversation) -> Result<(), Failure>,
    ) -> Result<Vec<Comparison>, Failure> {
        ClassPathOptions::check_jdk(home)
            .map_err(|problem| Failure::new(CANNOT_ASK, home.display(), problem))?;
        let application = self.on_jdk(home);
        let mut ignore = |_: Event| ControlFlow::Continue(());
        let finished = application.with_source_classes(&mut Events::new(&application, &mut ignore));
        let source_options = application.source_options();
        let class_path = finished.unwrap_or_else(|| application.with_source_headers(&source_options));
        let hierarchies = class_path.hierarchies();
        let source_options = AssembleOptions { verify: true, ..source_options };
        let mut questions = Vec::new();
        let make = |buffer: &mut Buffer, entry: ClassEntry| {
            let hierarchy = hierarchies.of(&entry);
            match entry.read_into(buffer) {
                Ok(bytes) if entry.is_source() => of_source(&entry, bytes, hierarchy, &source_options),
                Ok(bytes) => vec![of_class_file(&entry, bytes, hierarchy)],
                Err(_) => Vec::new(),
            }
        };
        let takes_all = super::are_all_hidden(&class_path);
        let entries = class_path.entries().filter(|entry| takes_all || !entry.is_hidden());
        application.threads().run(entries, make, |made| {
            // No JVM loads a module's descriptor as a class.
            questions.extend(made.into_iter().filter(|question| question.name != MODULE_INFO));
            ControlFlow::Continue(())
        });
        let jvm = hierarchies.main().jvm();
        let mut conversation = Conversation::new(&questions, jvm, java_flags(application.options(), jvm));
        while !conversation.is_done() {
            start(&mut conversation)?;
        }
        Ok(conversation.comparisons)
    }

    /// The same application with another JDK, and with that JDK's own release.
    fn on_jdk(&self, home: &Path) -> Application {
        let mut options = self.options().clone();
        options.class_path.jdk = Some(home.into());
        options.class_path.release = None;
        let release =
            Application::of_inputs(self.inputs().clone(), &options).class_path().hierarchy().jvm().release();
        options.class_path.release = Some(release);
        Application::of_inputs(self.inputs().clone(), &options)
    }
}

/// The flags with which `java` sees the classes as we do.
fn java_flags(options: &ApplicationOptions, jvm: Jvm) -> Vec<String> {
    let mut flags = Vec::new();
    if jvm.has_preview() && jvm.has_previews() {
        flags.push("--enable-preview".into());
    }
    if jvm.has_modules() {
        for export in options.class_path.add_exports.iter().chain(&options.class_path.add_opens) {
            let target = if export.contains('=') { "" } else { "=ALL-UNNAMED" };
            flags.push(format!("--add-exports={export}{target}"));
        }
        flags.extend(options.class_path.add_modules.iter().map(|module| format!("--add-modules={module}")));
    }
    flags
}

fn name_in(class_file: &[u8]) -> Vec<u8> {
    let name = ClassFile::read(class_file).ok().and_then(|class| class.name());
    name.filter(|name| mutf8::is_canonical(name)).unwrap_or_default().to_vec()
}

fn of_class_file<'a>(entry: &ClassEntry, bytes: &[u8], hierarchy: &'a Hierarchy) -> AskedClass<'a> {
    let mut question = AskedClass::new(entry.location(), bytes, hierarchy, &jvm::verify(bytes, hierarchy));
    question.is_loaded = entry.is_loaded() && question.name == mutf8::encode(entry.name());
    question
}

/// `options` must have the classes verified, which tells the expectations that are about running code.
fn of_source<'a>(
    entry: &ClassEntry,
    text: &[u8],
    hierarchy: &'a Hierarchy,
    options: &AssembleOptions,
) -> Vec<AskedClass<'a>> {
    let input = entry.input();
    let name = input.file_name();
    let options = AssembleOptions { hierarchy: Some(hierarchy), ..options.clone() };
    let mut files = assemble(&Source::new(&name, text), &options).files;
    files.retain(|file| has_extension(&file.path, &["class"]));
    let resolver = Resolver::new(&Vec::from_iter(files.iter().map(|file| &file.bytes[..])), hierarchy);
    // Of two classes with one name, the first counts.
    let siblings: Arc<HashMap<_, _>> =
        Arc::new(files.iter().rev().map(|file| (name_in(&file.bytes), file.bytes.clone())).collect());
    let questions = files.iter().map(|file| AskedClass {
        siblings: Some(siblings.clone()),
        expectation: Expectation::for_jvm(&file.expectations, hierarchy.jvm()).cloned(),
        ..AskedClass::new(input.name(), &file.bytes, hierarchy, &jvm::verify_with(&file.bytes, &resolver))
    });
    questions.collect()
}

fn verdict_word(error: Option<JvmError>) -> &'static str {
    error.map_or(ACCEPTED, JvmError::simple_name)
}

impl<'a> AskedClass<'a> {
    fn new(file: String, bytes: &[u8], hierarchy: &'a Hierarchy, findings: &[Finding]) -> Self {
        AskedClass {
            file,
            name: name_in(bytes),
            bytes: bytes.to_vec(),
            hierarchy,
            is_loaded: false,
            siblings: None,
            // A JVM stops at the first fault, even if that is a missing class.
            ours: findings.first().map(Finding::verdict),
            expectation: None,
        }
    }

    pub(crate) fn class_file(&self) -> &[u8] {
        &self.bytes
    }

    /// The file that this class's loader finds under a name.
    pub(crate) fn other_class(&self, name: &[u8]) -> Option<Vec<u8>> {
        if name == self.name {
            return Some(self.bytes.clone());
        }
        let sibling = self.siblings.as_ref().and_then(|siblings| siblings.get(name).cloned());
        sibling.or_else(|| self.hierarchy.class_file(name))
    }

    /// Classes of one class path share a loader, so that their supertypes are loaded once.
    pub(crate) fn shares_loader_with(&self, other: &AskedClass) -> bool {
        self.is_loaded && other.is_loaded && std::ptr::eq(self.hierarchy, other.hierarchy)
    }

    pub(crate) fn compare(&self, jvm: Jvm, version: &str, answer: JvmAnswer) -> Comparison {
        let is_verdict = matches!(answer, JvmAnswer::Accepted | JvmAnswer::Throws { .. });
        let (theirs, words) = match answer {
            JvmAnswer::Accepted => (ACCEPTED.into(), String::new()),
            JvmAnswer::Throws { class, words } => {
                (class.rsplit('.').next().unwrap_or_default().to_owned(), words)
            }
            JvmAnswer::Crashed(words) => ("crashed".into(), words),
            JvmAnswer::TimedOut => ("timed out".into(), String::new()),
        };
        let ours = match self.ours {
            None => Some(ACCEPTED),
            Some(Verdict::Throws { error, .. }) => Some(error.simple_name()),
            Some(_) => None,
        };
        let expected =
            self.expectation.as_ref().map(|expectation| verdict_word(expectation.error_at_linking()));
        let differs = !is_verdict || expected.or(ours).is_some_and(|wanted| wanted != theirs);
        // A missing class leaves a verdict undecided, whoever misses it.
        let is_missing = ours.is_none() && theirs == JvmError::NoClassDefFound.simple_name();
        Comparison {
            file: self.file.clone(),
            class: crate::text::literal::display(&self.name),
            release: jvm.release(),
            version: version.into(),
            fails: differs || (expected.is_none() && theirs != ACCEPTED && !is_missing),
            expected,
            ours: ours.unwrap_or("undecided"),
            theirs,
            words,
            differs,
        }
    }
}

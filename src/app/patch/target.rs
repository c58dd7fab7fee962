//! An archive or a class file on a class path, as a patch sees it.

use std::cell::RefCell;
use std::path::PathBuf;

use crate::app::application::Application;
use crate::classfile::names::internal_form;
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::files::archive::Archive;
use crate::files::class_path::{ClassEntry, ClassPath, ClassPathOptions, Hierarchies};
use crate::files::input::{Buffer, Inputs};
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::jvm::resolve::provider_names;
use crate::limits;
use crate::text::{Diagnostic, mutf8};
use crate::tools::patch::{EntryPoint, PatchTarget, Precedence, StoredClass};

/// The manifest's attributes that name a class with a method `main`, and those that name an agent.
const MAIN_CLASSES: [&str; 2] = ["Main-Class", "Start-Class"];
const AGENT_CLASSES: [&str; 3] = ["Premain-Class", "Agent-Class", "Launcher-Agent-Class"];

/// For the class path of a target with every jar inside it. The users of a nested jar are in the outer one.
pub(crate) fn options_around(application: &Application, archive: &Archive) -> ClassPathOptions {
    let mut options = application.options().class_path.clone();
    options.all_nested_jars = true;
    if archive.disk_path().is_none() {
        options.libraries.splice(0..0, archive.outermost().disk_path().map(PathBuf::from));
    }
    options
}

pub(crate) struct ArchiveTarget<'a> {
    class_path: &'a ClassPath,
    /// Those of `class_path`.
    options: &'a ClassPathOptions,
    archive: &'a Archive,
    entries: Vec<ClassEntry<'a>>,
    hierarchies: Hierarchies,
    buffer: RefCell<Buffer>,
}

impl<'a> ArchiveTarget<'a> {
    pub(crate) fn new(
        class_path: &'a ClassPath,
        options: &'a ClassPathOptions,
        archive: &'a Archive,
    ) -> Self {
        let entries = class_path.classes().filter(|entry| !entry.is_failure()).collect();
        ArchiveTarget {
            class_path,
            options,
            archive,
            entries,
            hierarchies: class_path.hierarchies(),
            buffer: RefCell::default(),
        }
    }

    pub(crate) fn entries(&self) -> &[ClassEntry<'a>] {
        &self.entries
    }

    /// A warning for each nested jar that cannot be opened.
    pub(crate) fn unreadable_parts(&self) -> Vec<Failure> {
        let failures =
            self.class_path.classes().filter(ClassEntry::is_failure).filter_map(|entry| entry.read().err());
        let warning = |failure: Failure| {
            let message =
                format!("is neither patched nor searched for users: {}", failure.diagnostic.message());
            Failure::warning(codes::NOT_ON_CLASS_PATH, failure.name, message)
        };
        failures.map(warning).collect()
    }
}

impl PatchTarget for ArchiveTarget<'_> {
    fn classes(&self) -> Vec<StoredClass> {
        let stored = |entry: &ClassEntry| StoredClass {
            name: entry.name().into(),
            path: entry.path_in_file().unwrap_or_default(),
        };
        self.entries.iter().map(stored).collect()
    }

    fn prefix(&self) -> Option<String> {
        Some(self.archive.path_in_file(""))
    }

    fn read(&self, class: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
        let mut buffer = self.buffer.borrow_mut();
        self.entries[class].read_into(&mut buffer).map(Vec::from).map_err(|failure| failure.diagnostic)
    }

    fn hierarchy(&self, class: Option<usize>) -> &Hierarchy {
        class.map_or(self.hierarchies.main(), |class| self.hierarchies.of(&self.entries[class]))
    }

    fn older_hierarchy(&self, release: u16) -> Option<Hierarchy> {
        let options = for_older_release(self.options, release, self.hierarchies.main())?;
        Some(ClassPath::new(self.class_path.inputs().clone(), &options).hierarchy())
    }

    fn precedence(&self, class: usize) -> Precedence {
        let entry = &self.entries[class];
        if self.class_path.find(entry.name()).is_some_and(|loaded| loaded.location() == entry.location()) {
            Precedence::Loaded
        } else if entry.is_hidden() {
            Precedence::Hidden
        } else {
            Precedence::LoadedElsewhere
        }
    }

    fn each_client(&self, visit: &mut dyn FnMut(&[u8])) {
        each_library_class(self.class_path, visit);
    }

    fn entry_points(&self) -> Vec<EntryPoint> {
        let mut entry_points = Vec::new();
        for archive in self.class_path.inputs_and_their_jars().archives() {
            add_services(archive, &mut entry_points);
        }
        // Only the outermost manifest starts anything.
        let manifest = self.archive.outermost().manifest();
        for attribute in MAIN_CLASSES.into_iter().chain(AGENT_CLASSES) {
            let Some(class) = manifest.get(attribute) else { continue };
            entry_points.push(EntryPoint {
                class: internal_form(class.trim()),
                member: MAIN_CLASSES
                    .contains(&attribute)
                    .then(|| NameAndDescriptor::new(b"main", b"([Ljava/lang/String;)V")),
                named_by: format!("the manifest's {attribute}"),
            });
        }
        entry_points
    }

    fn is_supplied_elsewhere(&self, name: &str) -> bool {
        // The outer jar is a library, so it has a nested target's own classes too.
        let inside = format!("{}!", self.archive.name());
        self.class_path
            .copies(name)
            .iter()
            .any(|copy| !copy.is_input() && !copy.location().starts_with(&inside))
    }
}

/// `None` if the options name a JVM, or the JDK of `hierarchy` is no newer than `release`.
fn for_older_release(
    options: &ClassPathOptions,
    release: u16,
    hierarchy: &Hierarchy,
) -> Option<ClassPathOptions> {
    let is_named = options.release.is_some() || options.jdk.is_some();
    let is_older = release < hierarchy.jvm().release();
    (is_older && !is_named).then(|| ClassPathOptions { release: Some(release), ..options.clone() })
}

fn each_library_class(class_path: &ClassPath, visit: &mut dyn FnMut(&[u8])) {
    let mut buffer = Buffer::default();
    for entry in class_path.library_classes().filter(|entry| !entry.is_hidden()) {
        if let Ok(class_file) = entry.read_into(&mut buffer) {
            visit(class_file);
        }
    }
}

/// The providers that the files in `META-INF/services` list.
fn add_services(archive: &Archive, entry_points: &mut Vec<EntryPoint>) {
    for entry in archive.entries().flatten() {
        let Some(path) = entry.path().filter(|path| path.contains("META-INF/services/")) else { continue };
        let Some(Ok(bytes)) = archive.read(path, limits::CLASS_SIZE) else { continue };
        entry_points.extend(provider_names(&bytes).into_iter().map(|class| EntryPoint {
            class,
            member: Some(NameAndDescriptor::new(b"<init>", b"()V")),
            named_by: archive.path_in_file(path),
        }));
    }
}

/// The classes around a class file: those in its own folders, and the libraries.
pub(crate) struct Neighbourhood<'a> {
    options: &'a ClassPathOptions,
    /// The file, if it is one.
    path: Option<PathBuf>,
    /// The class's name.
    name: String,
}

impl<'a> Neighbourhood<'a> {
    pub(crate) fn of(application: &'a Application, class_file: &[u8]) -> Self {
        let path = application.inputs().disk_paths().next().and_then(|path| std::path::absolute(path).ok());
        let name = ClassFile::read(class_file).ok().and_then(|class| mutf8::decode(class.name()?));
        Neighbourhood { options: &application.options().class_path, path, name: name.unwrap_or_default() }
    }

    pub(crate) fn hierarchy(&self) -> Hierarchy {
        self.hierarchy_with(self.options.clone())
    }

    /// See [`PatchTarget::older_hierarchy`]. `today` is what [`Neighbourhood::hierarchy`] gave.
    pub(crate) fn older_hierarchy(&self, release: u16, today: &Hierarchy) -> Option<Hierarchy> {
        Some(self.hierarchy_with(for_older_release(self.options, release, today)?))
    }

    /// The classes that it uses are in the folder that holds it or, by their packages, in one further up.
    fn hierarchy_with(&self, mut options: ClassPathOptions) -> Hierarchy {
        let folders = self.path.iter().flat_map(|path| path.ancestors().skip(1));
        options.libraries.splice(0..0, folders.map(PathBuf::from));
        ClassPath::new(Inputs::default(), &options).hierarchy()
    }

    /// Visits the classes that may use it.
    pub(crate) fn each_class(&self, visit: &mut dyn FnMut(&[u8])) {
        let mut visit_others = |class_file: &[u8]| {
            let name = ClassFile::read(class_file).ok().and_then(|class| class.name());
            if name != Some(&mutf8::encode(&self.name)) {
                visit(class_file);
            }
        };
        let mut buffer = Buffer::default();
        for input in Inputs::open(&self.own_paths(), limits::CLASS_SIZE).matching(&["class"]) {
            if let Ok(class_file) = input.read(limits::CLASS_SIZE, &mut buffer) {
                visit_others(class_file);
            }
        }
        each_library_class(&ClassPath::new(Inputs::default(), self.options), &mut visit_others);
    }

    /// The root of its packages. A class that does not lie in a package's folder may be anywhere, such as
    /// in a home folder, so then only the class files beside it count.
    fn own_paths(&self) -> Vec<PathBuf> {
        let Some(path) = &self.path else { return Vec::new() };
        let depth = self.name.split('/').count();
        if depth > 1 && path.ends_with(format!("{}.class", self.name)) {
            return path.ancestors().nth(depth).map(PathBuf::from).into_iter().collect();
        }
        vec![path.with_file_name("*.class")]
    }
}

//! `diff --api`: reads two versions of a library for a review.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use hashbrown::HashMap;

use crate::app::application::Application;
use crate::app::conversion::Selection;
use crate::app::event::{Event, Events, Summary};
use crate::classfile::{ClassFile, Version};
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::jvm::link::codes::HIDDEN_CLASSES;
use crate::jvm::modules::ModuleDescriptor;
use crate::text::mutf8;
use crate::tools::diff::{ApiReview, LibraryClass, LibraryVersion, diff_api};

impl Application {
    /// Gives an [`Event::ApiChange`] for each change in `newer` that code outside the library can see.
    /// [`Summary::breaks`] counts those that stop some client of this version from linking.
    ///
    /// A higher class-file version is such a break, unless the options of `newer` name a JDK or a
    /// release that loads it.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{ApiReview, Application, Event};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (old, new) = (folder.path().join("Old.jasm"), folder.path().join("New.jasm"));
    /// # std::fs::write(&old, r#"public class A version 52:0 { public static native Method f:"()V"; }"#)?;
    /// # std::fs::write(&new, "public class A version 52:0 { }")?;
    /// let options = Default::default();
    /// let newer = Application::open([new], &options)?;
    /// let summary = Application::open([old], &options)?.diff_api(&newer, &ApiReview::default(), |event| {
    ///     if let Event::ApiChange(change) = event {
    ///         println!("{}: {}", change.class, change.description());
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(summary.breaks, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn diff_api(
        &self,
        newer: &Application,
        review: &ApiReview,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let Some(old_path) = self.with_source_classes(&mut events) else { return Ok(events.finish()) };
        let Some(new_path) = newer.with_source_classes(&mut events) else { return Ok(events.finish()) };
        let old_hierarchy = old_path.hierarchy();
        let new_hierarchy = new_path.hierarchy();
        let old = self.read_library(&old_path, &old_hierarchy, &mut events);
        let new = newer.read_library(&new_path, &new_hierarchy, &mut events);
        // A class that cannot be read must not pass for one that is removed, or that never was.
        if events.summary.failed > 0 {
            return Ok(events.finish());
        }
        let selection = Selection::new(&review.classes, &[]);
        let mut names = old.classes.keys().chain(new.classes.keys());
        if !names.any(|name| selection.has_class(&mutf8::encode(name))) {
            if selection.is_everything() {
                return Err(Failure::new(codes::NOTHING_FOUND, newer.name(), "has no class"));
            }
            return Err(selection.miss(newer.inputs()));
        }
        let options = &newer.options().class_path;
        let is_jvm_named = options.release.is_some() || options.jdk.is_some();
        let release = is_jvm_named.then(|| new_hierarchy.jvm().release());
        for change in diff_api(&old, &new, review, release) {
            events.summary.breaks += usize::from(change.breaks.is_some());
            events.send(Event::ApiChange(&change));
        }
        Ok(events.finish())
    }

    fn read_library<'a>(
        &self,
        class_path: &ClassPath,
        hierarchy: &'a Hierarchy,
        events: &mut Events,
    ) -> LibraryVersion<'a> {
        let mut library = LibraryReader::with_automatic_modules(class_path);
        let read = |buffer: &mut Buffer, entry| {
            let file = read_file(&entry, hierarchy, buffer);
            (entry, file)
        };
        let entries = class_path.input_classes();
        self.threads().run(entries, read, |(entry, file)| {
            events.summary.files += 1;
            match file {
                Ok(file) => events.failures(library.add(&entry, file)),
                Err(failure) => events.failure(&failure),
            }
            events.flow()
        });
        events.failures(class_path.warnings());
        library.finish(hierarchy)
    }
}

/// What a class file is to a review.
enum LibraryFile {
    Descriptor(Box<ModuleDescriptor>),
    Class {
        /// `None` if older JVMs pass over the file.
        version: Option<Version>,
        is_loaded: bool,
    },
    Unused,
}

fn read_file(entry: &ClassEntry, hierarchy: &Hierarchy, buffer: &mut Buffer) -> Result<LibraryFile, Failure> {
    let is_loaded = !entry.is_hidden();
    let is_for_all_releases = entry.release().is_none();
    let is_replaced_in_own_jar =
        || entry.hidden_by().is_some_and(|copy| copy.container() == entry.container());
    let is_loaded_by_some_release = is_loaded || (is_for_all_releases && is_replaced_in_own_jar());
    if !is_loaded_by_some_release {
        return Ok(LibraryFile::Unused);
    }
    let bytes = entry.read_into(buffer)?;
    let class = ClassFile::read(bytes)
        .map_err(|problem| Failure { name: entry.location(), diagnostic: problem.to_error().into() })?;
    if entry.name() == "module-info" {
        return Ok(ModuleDescriptor::read(bytes)
            .map_or(LibraryFile::Unused, |it| LibraryFile::Descriptor(it.into())));
    }
    // That saves reading it again. A newer release, and a further war, have copies that the hierarchy does not take.
    if is_loaded
        && is_for_all_releases
        && entry.is_loaded_by(hierarchy)
        && class.name() == Some(entry.name().as_bytes())
    {
        hierarchy.remember(&class);
    }
    Ok(LibraryFile::Class { version: is_for_all_releases.then_some(class.version), is_loaded })
}

#[derive(Default)]
struct LibraryReader {
    /// Each with the name of its jar or folder.
    classes: BTreeMap<String, String>,
    versions: HashMap<String, Version>,
    /// By the name of their jar or folder.
    modules: BTreeMap<String, ModuleDescriptor>,
    has_manifest: bool,
}

impl LibraryReader {
    fn with_automatic_modules(class_path: &ClassPath) -> Self {
        let mut library = LibraryReader::default();
        for archive in class_path.inputs_and_their_jars().archives() {
            library.has_manifest |= archive.has_manifest();
            if let Some(name) = archive.manifest().get("Automatic-Module-Name") {
                library
                    .modules
                    .insert(archive.name().into(), ModuleDescriptor::automatic(name.trim().into()));
            }
        }
        library
    }

    /// Gives a warning for a class that two wars each have for themselves.
    fn add(&mut self, entry: &ClassEntry, file: LibraryFile) -> Option<Failure> {
        match file {
            LibraryFile::Descriptor(descriptor) => {
                self.modules.insert(entry.container(), *descriptor);
            }
            LibraryFile::Class { version, is_loaded } => {
                if is_loaded {
                    let container = entry.container();
                    let first = self.classes.entry(entry.name().into()).or_insert_with(|| container.clone());
                    if *first != container && entry.release().is_none() {
                        let message = format!("is not compared, since {first} has a class of this name too");
                        let warning = Failure::warning(HIDDEN_CLASSES, entry.location(), message);
                        return Some(warning.with_help("compare each war by itself, as `app.ear!site.war`"));
                    }
                }
                if let Some(version) = version {
                    self.versions.insert(entry.name().into(), version);
                }
            }
            LibraryFile::Unused => {}
        }
        None
    }

    fn finish(self, hierarchy: &Hierarchy) -> LibraryVersion<'_> {
        let places: HashMap<&String, usize> = self.modules.keys().zip(0..).collect();
        let mut classes = BTreeMap::new();
        for (name, container) in self.classes {
            let class = LibraryClass {
                module: places.get(&container).copied(),
                version: self.versions.get(&name).copied(),
            };
            classes.insert(name, class);
        }
        drop(places);
        LibraryVersion {
            classes,
            modules: self.modules.into_values().collect(),
            has_manifest: self.has_manifest,
            hierarchy,
        }
    }
}

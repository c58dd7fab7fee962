//! `find`: asks some questions of each class of an application.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::application::Application;
use super::event::{Event, Events, Summary};
use crate::classfile::ClassFile;
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::text::{Diagnostic, Location};
use crate::tools::find::codes::HITS_LEFT_OUT;
use crate::tools::find::{DirectSupertypes, Found, Query, Subtype, SubtypeSearch, find};

impl Application {
    /// Gives an [`Event::Hit`] for each place in the inputs that answers one of `queries`. A
    /// [`Query::class`] is asked of the libraries too. It fails if there is no class at all.
    ///
    /// Hits in copies of a class that Java does not load are left out, unless a query is
    /// [`with_hidden`](Query::with_hidden). A warning at the end says so, or that a missing class
    /// may have kept a hit from being found.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, Event, Query};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let source = folder.path().join("A.jasm");
    /// # std::fs::write(&source, r#"class A version 52:0 { static final Field URL:"Ljava/lang/String;" = "jdbc:h2"; }"#)?;
    /// let app = Application::open([source], &Default::default())?;
    /// let summary = app.find(&[Query::string("^jdbc:")?], |event| {
    ///     if let Event::Hit { class, hit, .. } = event {
    ///         println!("{}: {hit}", class.container());
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(summary.hits, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn find(
        &self,
        queries: &[Query],
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let Some(class_path) = self.with_all_nested_jars().with_source_classes(&mut events) else {
            return Ok(events.finish());
        };
        let hierarchies = class_path.hierarchies();
        let run = FindRun { class_path: &class_path, hierarchies: &hierarchies, queries };
        let mut index = self.index_supertypes(&run);
        let mut omissions = Omissions::default();
        let has_bytes_to_search = queries.iter().any(Query::needs_class_file);
        let work = |buffer: &mut Buffer, class| {
            let answers = run.search(&class, buffer);
            (class, answers)
        };
        let mut deliver = |(class, answers): (ClassEntry, Result<Vec<Found>, Failure>)| {
            let number = events.summary.files;
            events.summary.files += 1;
            match answers.and_then(|answers| index.complete(number, &class, answers, &run)) {
                Ok(answers) => run.report(&class, answers, &mut omissions, &mut events),
                Err(failure) => events.failure(&failure),
            }
            events.flow()
        };
        if has_bytes_to_search {
            self.threads().run(run.classes(), work, deliver);
        } else {
            _ = run.classes().try_for_each(|class| deliver(work(&mut Buffer::default(), class)));
        }
        events.failures(class_path.warnings());
        events.messages(self.name(), None, &omissions.warnings());
        if events.summary.files == 0 {
            return Err(Failure::new(codes::NOTHING_FOUND, self.name(), "there is no class to search"));
        }
        Ok(events.finish())
    }

    /// The same inputs with every jar inside them, also those that no launcher puts on a class path.
    pub(super) fn with_all_nested_jars(&self) -> Application {
        let mut options = self.options().clone();
        options.class_path.all_nested_jars = true;
        self.with_options(&options)
    }

    /// Reads each class once, if some query asks for subtypes.
    fn index_supertypes<'a>(&self, run: &FindRun<'a>) -> IndexedClasses<'a> {
        let mut index = IndexedClasses::default();
        if run.queries.iter().all(|query| query.subtype_search().is_none()) {
            return index;
        }
        let read = |buffer: &mut Buffer, class: ClassEntry| {
            let subtype = read_subtype(&class, buffer);
            let is_loaded = matches!(&subtype, Ok(Some(subtype)) if run.is_loaded_as(&class, &subtype.name));
            (subtype, is_loaded)
        };
        self.threads().run(run.own_classes(), read, |(subtype, is_loaded)| {
            index.push(subtype, is_loaded);
            ControlFlow::Continue(())
        });
        index
    }
}

fn read_subtype(class: &ClassEntry, buffer: &mut Buffer) -> Result<Option<Subtype>, Failure> {
    let malformed =
        |diagnostic: Diagnostic| Failure { name: class.location(), diagnostic: diagnostic.into() };
    let class_file =
        ClassFile::read(class.read_into(buffer)?).map_err(|problem| malformed(problem.to_error()))?;
    Ok(Subtype::of(&class_file))
}

struct FindRun<'a> {
    class_path: &'a ClassPath,
    hierarchies: &'a Hierarchies,
    queries: &'a [Query],
}

impl<'a> FindRun<'a> {
    fn own_classes(&self) -> impl Iterator<Item = ClassEntry<'a>> + Send + use<'a> {
        self.class_path.classes().chain(self.class_path.compiled_classes())
    }

    fn classes(&self) -> impl Iterator<Item = ClassEntry<'a>> + Send + use<'a> {
        let wants_libraries = self.queries.iter().any(Query::is_for_names);
        let libraries = wants_libraries.then(|| self.class_path.library_classes());
        self.own_classes().chain(libraries.into_iter().flatten())
    }

    /// Whether this is the copy that most classes get for a name.
    fn is_loaded_as(&self, class: &ClassEntry, name: &[u8]) -> bool {
        let is_in_main_view = std::ptr::eq(self.hierarchies.of(class), self.hierarchies.main());
        is_in_main_view && class.name().as_bytes() == name && class.is_loaded()
    }

    /// The answer to each query that needs the class's file. The others' are empty.
    fn search(&self, class: &ClassEntry, buffer: &mut Buffer) -> Result<Vec<Found>, Failure> {
        let mut answers = vec![Found::default(); self.queries.len()];
        let is_to_be_read = class.is_input() && self.queries.iter().any(Query::needs_class_file);
        if !is_to_be_read && !class.is_failure() {
            return Ok(answers);
        }
        let bytes = class.read_into(buffer)?;
        for (query, answer) in
            self.queries.iter().zip(&mut answers).filter(|(query, _)| query.needs_class_file())
        {
            let found = find(bytes, query, self.hierarchies.of(class));
            *answer = found.map_err(|diagnostic| Failure { name: class.location(), diagnostic })?;
        }
        Ok(answers)
    }

    fn report(
        &self,
        class: &ClassEntry,
        answers: Vec<Found>,
        omissions: &mut Omissions,
        events: &mut Events,
    ) {
        for (query, found) in self.queries.iter().zip(answers) {
            if found.hits.is_empty() && found.missing.is_empty() {
                continue;
            }
            if !query.includes_hidden() && class.is_hidden() {
                omissions.hidden_hits += found.hits.len();
                continue;
            }
            omissions.missing.extend(found.missing);
            found.hits.iter().for_each(|hit| events.send(Event::Hit { class, hit }));
        }
        if let Some(hit) = self.queries.iter().find_map(|query| query.hit_by_name(class.name())) {
            events.send(Event::Hit { class, hit: &hit });
        }
    }
}

/// The direct supertypes of the inputs' classes, and the searches that go up through them.
#[derive(Default)]
struct IndexedClasses<'a> {
    /// In the order of the classes. Each is taken in its turn.
    classes: Vec<Result<Option<Subtype>, Box<Failure>>>,
    /// Of the copies that Java loads.
    loaded: HashMap<Box<[u8]>, DirectSupertypes>,
    /// By the number of the query, and the address of the hierarchy.
    searches: HashMap<(usize, usize), SubtypeSearch<'a>>,
}

impl<'a> IndexedClasses<'a> {
    fn push(&mut self, class: Result<Option<Subtype>, Failure>, is_loaded: bool) {
        if let Ok(Some(class)) = &class
            && is_loaded
        {
            self.loaded.insert(class.name.clone(), class.supertypes.clone());
        }
        self.classes.push(class.map_err(Box::new));
    }

    /// Fills in the answers to the queries for subtypes, for the class of this number.
    fn complete(
        &mut self,
        number: usize,
        class: &ClassEntry,
        mut answers: Vec<Found>,
        run: &FindRun<'a>,
    ) -> Result<Vec<Found>, Failure> {
        let Some(indexed) = self.classes.get_mut(number) else { return Ok(answers) };
        let Some(subtype) = std::mem::replace(indexed, Ok(None)).map_err(|failure| *failure)? else {
            return Ok(answers);
        };
        let hierarchy: &Hierarchy = run.hierarchies.of(class);
        let is_in_main_view = std::ptr::eq(hierarchy, run.hierarchies.main());
        let supertypes_of = |name: &[u8]| {
            let indexed = self.loaded.get(name).filter(|_| is_in_main_view).cloned();
            indexed.or_else(|| DirectSupertypes::in_hierarchy(hierarchy, name))
        };
        for (number, query) in run.queries.iter().enumerate() {
            let Some(new_search) = query.subtype_search() else { continue };
            let search =
                self.searches.entry((number, std::ptr::from_ref(hierarchy).addr())).or_insert(new_search);
            answers[number] = search.find(&subtype, &supertypes_of);
        }
        Ok(answers)
    }
}

/// Why there may be more hits than were given.
#[derive(Default)]
struct Omissions {
    missing: BTreeSet<String>,
    hidden_hits: usize,
}

impl Omissions {
    fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |message: String| Diagnostic::warning(HITS_LEFT_OUT, Location::Whole, message);
        let mut warnings = Vec::new();
        if let Some(first) = self.missing.first() {
            let message = match self.missing.len() {
                1 => format!("there may be more hits, since class {first} is not found"),
                count => {
                    format!("there may be more hits, since {count} classes are not found, such as {first}")
                }
            };
            warnings.push(warning(message).with_help("give the missing jars with -cp"));
        }
        if self.hidden_hits > 0 {
            let message = format!("hits in hidden copies of classes are left out: {}", self.hidden_hits);
            warnings.push(warning(message).with_help("--hidden lists them"));
        }
        warnings
    }
}

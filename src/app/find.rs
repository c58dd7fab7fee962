//! `find`: asks some questions of each class of an application.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::ops::ControlFlow;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::application::Application;
use super::event::{Event, Events, Summary};
use crate::classfile::ClassFile;
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::text::{Diagnostic, Location};
use crate::tools::find::codes::HITS_LEFT_OUT;
use crate::tools::find::{
    DirectSupertypes, Found, KnownSupertypes, Query, Subtype, SubtypeSearch, find_knowing,
};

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
        let mut subtypes = SubtypeSearches { index: self.index_supertypes(&run), searches: HashMap::new() };
        let mut omissions = Omissions::default();
        let has_bytes_to_search = queries.iter().any(Query::needs_class_file);
        let work = |scratch: &mut Scratch, class| {
            let answers = run.search(&class, scratch);
            (class, answers)
        };
        let mut deliver = |(class, answers): (ClassEntry, Result<Vec<Found>, Failure>)| {
            let number = events.summary.files;
            events.summary.files += 1;
            match answers.and_then(|answers| subtypes.complete(number, &class, answers, &run)) {
                Ok(answers) => run.report(&class, answers, &mut omissions, &mut events),
                Err(failure) => events.failure(&failure),
            }
            events.flow()
        };
        if has_bytes_to_search {
            self.threads().run(run.classes(), work, deliver);
        } else {
            _ = run.classes().try_for_each(|class| deliver(work(&mut Scratch::default(), class)));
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
    fn index_supertypes(&self, run: &FindRun) -> IndexedClasses {
        let mut index = IndexedClasses::default();
        if run.queries.iter().all(|query| query.subtype_search().is_none()) {
            return index;
        }
        let read = |buffer: &mut Buffer, class: ClassEntry| read_subtype(&class, buffer);
        self.threads().run(run.class_path.input_classes(), read, |subtype| {
            index.classes.push(subtype.map_err(Box::new));
            ControlFlow::Continue(())
        });
        index.index_names();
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

/// What a thread keeps from one class to the next.
#[derive(Default)]
struct Scratch {
    buffer: Buffer,
    /// For each query.
    known: Vec<KnownSupertypes>,
}

struct FindRun<'a> {
    class_path: &'a ClassPath,
    hierarchies: &'a Hierarchies,
    queries: &'a [Query],
}

impl<'a> FindRun<'a> {
    fn classes(&self) -> impl Iterator<Item = ClassEntry<'a>> + Send + use<'a> {
        let wants_libraries = self.queries.iter().any(Query::is_for_names);
        let libraries = wants_libraries.then(|| self.class_path.library_classes());
        self.class_path.input_classes().chain(libraries.into_iter().flatten())
    }

    /// The answer to each query that needs the class's file. The others' are empty.
    fn search(&self, class: &ClassEntry, scratch: &mut Scratch) -> Result<Vec<Found>, Failure> {
        let mut answers = vec![Found::default(); self.queries.len()];
        let is_to_be_read = class.is_input() && self.queries.iter().any(Query::needs_class_file);
        if !is_to_be_read && !class.is_failure() {
            return Ok(answers);
        }
        let bytes = class.read_into(&mut scratch.buffer)?;
        scratch.known.resize_with(self.queries.len(), KnownSupertypes::default);
        for (number, query) in self.queries.iter().enumerate().filter(|(_, query)| query.needs_class_file()) {
            let found = find_knowing(bytes, query, self.hierarchies.of(class), &mut scratch.known[number]);
            answers[number] = found.map_err(|diagnostic| Failure { name: class.location(), diagnostic })?;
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

/// The direct supertypes of the inputs' classes.
#[derive(Default)]
struct IndexedClasses {
    /// In the order of the classes.
    classes: Vec<Result<Option<Subtype>, Box<Failure>>>,
    /// The places of the classes, by the hashes of their names.
    by_name: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

impl IndexedClasses {
    fn index_names(&mut self) {
        let mut by_name = HashTable::with_capacity(self.classes.len());
        let hash = |place: &u32| self.hasher.hash_one(self.class(*place).map(Subtype::name));
        for place in (0..self.classes.len() as u32).filter(|&place| self.class(place).is_some()) {
            by_name.insert_unique(hash(&place), place, hash);
        }
        self.by_name = by_name;
    }

    fn class(&self, place: u32) -> Option<&Subtype> {
        self.classes[place as usize].as_ref().ok()?.as_ref()
    }

    /// `None` unless the inputs have just one copy of the class, and Java loads that.
    fn supertypes_of(&self, name: &[u8], class_path: &ClassPath) -> Option<DirectSupertypes> {
        let places = self.by_name.iter_hash(self.hasher.hash_one(Some(name)));
        let mut copies = places.filter_map(|&place| self.class(place)).filter(|class| class.name() == name);
        let only = copies.next().filter(|_| copies.next().is_none())?;
        let loaded = class_path.find(str::from_utf8(name).ok()?)?;
        loaded.is_input().then(|| only.supertypes.clone())
    }
}

/// The searches that go up through the indexed classes.
struct SubtypeSearches<'a> {
    index: IndexedClasses,
    /// By the number of the query, and the address of the hierarchy.
    searches: HashMap<(usize, usize), SubtypeSearch<'a>>,
}

impl<'a> SubtypeSearches<'a> {
    /// Fills in the answers to the queries for subtypes, for the class at this place.
    fn complete(
        &mut self,
        place: usize,
        class: &ClassEntry,
        mut answers: Vec<Found>,
        run: &FindRun<'a>,
    ) -> Result<Vec<Found>, Failure> {
        let subtype = match self.index.classes.get(place) {
            Some(Ok(Some(subtype))) => subtype,
            Some(Err(failure)) => return Err(Failure::clone(failure)),
            _ => return Ok(answers),
        };
        let hierarchy: &Hierarchy = run.hierarchies.of(class);
        let supertypes_of = |name: &[u8]| {
            let is_in_main_view = std::ptr::eq(hierarchy, run.hierarchies.main());
            let indexed = if is_in_main_view { self.index.supertypes_of(name, run.class_path) } else { None };
            indexed.or_else(|| DirectSupertypes::in_hierarchy(hierarchy, name))
        };
        for (number, query) in run.queries.iter().enumerate() {
            let Some(new_search) = query.subtype_search() else { continue };
            let search =
                self.searches.entry((number, std::ptr::from_ref(hierarchy).addr())).or_insert(new_search);
            answers[number] = search.find(subtype, &supertypes_of);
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

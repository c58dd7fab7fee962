//! Cuts the classes of an application down for as long as a test still passes.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use super::application::Application;
use super::event::{Event, Events, Listener, Summary};
use super::output::{Destination, refusal};
use crate::files::archive::has_extension;
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::files::input::{Buffer, Inputs, SOURCE_EXTENSIONS, read_file};
use crate::files::output::{OutputFolder, refuse_input};
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::Source;
use crate::tools::assemble::OutputFile;
use crate::tools::codes::{COMMAND, NOT_INTERESTING};
use crate::tools::reduce::{self, Candidate, NoResult, Observer, ReduceOptions, SameVerdict};

/// It ends the first line of a result, so that a later run can tell that from somebody's source.
const MARK: &str = " // reduced";

/// The name that the classes of a result record as their source, if that is no file.
const UNNAMED: &str = "Reduced.jasm";

/// Whether a candidate still shows what is looked for.
type CandidateTest<'a> = dyn Fn(&Candidate) -> Result<bool, Failure> + Sync + 'a;

impl Application {
    /// Cuts the classes of the inputs down for as long as `still_fails` says so of them, and writes what
    /// is left as one JASM source. It may be asked on several threads at once.
    ///
    /// A file is replaced at each gain, and an [`Event::Reduced`] follows. It must be new or the result of
    /// an earlier run, unless `destination` is forced. The job fails with the code `not-interesting` if
    /// the test does not hold for the inputs, or holds for no classes at all.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, Destination, OutputFile};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let source = folder.path().join("A.jasm");
    /// std::fs::write(&source, "class A version 52:0 { Field needed:I; Field other:I; }")?;
    /// let app = Application::open([&source], &ApplicationOptions::default())?;
    /// let has_field = |class: &&OutputFile| class.bytes.windows(6).any(|part| part == b"needed");
    /// let mut text = Vec::new();
    /// app.reduce(
    ///     |classes| Ok(classes.iter().any(has_field)),
    ///     &Destination::writer(&mut text),
    ///     |_| ControlFlow::Continue(()),
    /// )?;
    /// assert!(!String::from_utf8(text)?.contains("other"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn reduce(
        &self,
        still_fails: impl Fn(&[&OutputFile]) -> io::Result<bool> + Sync,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let test =
            |candidate: &Candidate| still_fails(&candidate.files()).map_err(|it| self.test_failure(&it));
        self.reduce_with(Some(&test), destination, &mut on_event)
    }

    /// Like [`Application::reduce`], for a test that starts a program. It is given a temporary folder
    /// with the class files and nothing else.
    pub fn reduce_in_folders(
        &self,
        still_fails: impl Fn(&Path) -> io::Result<bool> + Sync,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let test = |candidate: &Candidate| {
            let root = tempfile::Builder::new().prefix("classforge-reduce-").tempdir();
            let root = root.map_err(|error| Failure::writing(&std::env::temp_dir(), &error))?;
            let _watched = destination.temporaries().watch(root.path());
            let mut folder = OutputFolder::new(root.path(), destination.temporaries());
            for file in candidate.files() {
                folder.write(&file.path, &file.bytes, &file.path)?;
            }
            still_fails(root.path()).map_err(|error| self.test_failure(&error))
        };
        self.reduce_with(Some(&test), destination, &mut on_event)
    }

    /// Like [`Application::reduce`]. The first class that a JVM rejects keeps its first finding, and
    /// gains no other fault.
    pub fn reduce_to_verdict(
        &self,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        self.reduce_with(None, destination, &mut on_event)
    }

    /// Without a test, the verdict is kept.
    fn reduce_with(
        &self,
        test: Option<&CandidateTest>,
        destination: &Destination,
        listener: &mut Listener,
    ) -> Result<Summary, Failure> {
        self.check_result_file(destination)?;
        let mut events = Events::new(self, listener);
        let Some(files) = self.classes_to_reduce(&mut events)? else { return Ok(events.finish()) };
        // Without the inputs, or a class that is dropped would still be found.
        let hierarchy =
            ClassPath::new(Inputs::none_called(self.name()), &self.options().class_path).hierarchy();
        let file_name = destination.path().and_then(Path::file_name);
        let options = ReduceOptions {
            source_name: &file_name.map_or(UNNAMED.into(), |name| name.to_string_lossy()),
            hierarchy: &hierarchy,
            jobs: if test.is_some() { self.threads().count() } else { 1 },
        };
        let input = Candidate::of(&files, &options);
        let keeps_verdict;
        let test: &CandidateTest = match test {
            Some(test) => test,
            None => {
                let verdict = SameVerdict::new(&input, &options);
                let verdict =
                    verdict.ok_or_else(|| self.not_interesting("`verify` rejects no class of the input"))?;
                keeps_verdict = move |candidate: &Candidate| Ok(verdict.passes(candidate));
                &keeps_verdict
            }
        };
        let mut reduction = Reduction {
            application: self,
            test,
            destination,
            events,
            tests: 0,
            text: String::new(),
            failure: None,
        };
        let outcome = reduce::reduce(input, &options, &mut reduction);
        reduction.events.summary.files = files.len();
        reduction.finish(outcome)
    }

    fn check_result_file(&self, destination: &Destination) -> Result<(), Failure> {
        let Some(path) = destination.path() else { return Ok(()) };
        if !has_extension(path, &["jasm"]) {
            let message = "the result is JASM, so its name must end in .jasm";
            return Err(Failure::new(codes::CANNOT_WRITE, path.display(), message));
        }
        if destination.is_forced() || !path.is_file() {
            return Ok(());
        }
        refuse_input(path, self.inputs().sources().filter_map(|(_, input)| input.disk_path()))?;
        let mut buffer = Buffer::default();
        let old = Source::new("", read_file(path, limits::SOURCE_SIZE, &mut buffer)?);
        if old.text().lines().next().is_none_or(|line| line.trim_end().ends_with(MARK))
            && old.problem.is_none()
        {
            return Ok(());
        }
        Err(refusal(path, "is not a result of `reduce`"))
    }

    /// Each class that a JVM would load from the inputs. `None` if errors have been reported.
    fn classes_to_reduce(&self, events: &mut Events) -> Result<Option<Vec<OutputFile>>, Failure> {
        let Some(class_path) = self.with_source_classes(events) else { return Ok(None) };
        let class_files = class_path.entries().filter(|entry| !entry.is_source());
        let mut files = Vec::new();
        for entry in class_files.chain(class_path.compiled_classes()).filter(|entry| !entry.is_hidden()) {
            files.push(OutputFile::new(path_of(&entry), entry.read()?));
        }
        events.failures(class_path.warnings());
        if files.is_empty() {
            return Err(Failure::new(codes::NOTHING_FOUND, self.name(), "there is no class to reduce"));
        }
        Ok(Some(files))
    }

    fn not_interesting(&self, message: &str) -> Failure {
        Failure::new(NOT_INTERESTING, self.name(), message)
    }

    fn test_failure(&self, error: &io::Error) -> Failure {
        Failure::new(COMMAND, self.name(), error.to_string())
    }
}

/// Where a class belongs in a folder. One too damaged to name itself is known by its location, which
/// for the class of a source is `SOURCE!PATH`.
fn path_of(entry: &ClassEntry) -> String {
    if !entry.name().is_empty() {
        return format!("{}.class", entry.name());
    }
    let input = entry.input();
    match entry.location().rsplit_once('!') {
        Some((source, path)) if has_extension(source, SOURCE_EXTENSIONS) => path.into(),
        _ => input.inner_path().map_or_else(|| input.file_name().into_owned(), String::from),
    }
}

/// Tests the candidates of one run, and writes its results.
struct Reduction<'a, 'd, 'e> {
    application: &'a Application,
    test: &'a CandidateTest<'a>,
    destination: &'a Destination<'d>,
    events: Events<'e>,
    tests: usize,
    /// The best result so far.
    text: String,
    /// Why the run is abandoned, unless the listener ended it.
    failure: Option<Failure>,
}

impl Reduction<'_, '_, '_> {
    fn abandon(&mut self, failure: Failure) -> NoResult {
        self.failure = Some(failure);
        NoResult::Abandoned
    }

    fn finish(self, outcome: Result<(), NoResult>) -> Result<Summary, Failure> {
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        match outcome {
            Err(NoResult::InputFails) => {
                let failure = self.application.not_interesting("the test does not pass for the input itself");
                Err(failure.with_help("--show-output shows what a command prints"))
            }
            Err(NoResult::NothingPasses) => {
                let failure = self.application.not_interesting("the test also passes for an empty folder");
                Err(failure
                    .with_help("it must look at the folder {}, and fail unless it finds what you are after"))
            }
            Ok(()) | Err(NoResult::Abandoned) => {
                if self.destination.path().is_none() {
                    self.destination.write_file(self.text.as_bytes(), None)?;
                }
                Ok(self.events.finish())
            }
        }
    }
}

impl Observer for Reduction<'_, '_, '_> {
    fn test(&mut self, batch: &[Candidate]) -> Result<Vec<bool>, NoResult> {
        self.tests += batch.len();
        let mut results = Vec::new();
        let test = self.test;
        if let [candidate] = batch {
            results.push(test(candidate));
        } else {
            let keep = |result| {
                results.push(result);
                ControlFlow::Continue(())
            };
            self.application.threads().run(batch.iter(), |(), candidate| test(candidate), keep);
        }
        results.into_iter().collect::<Result<_, _>>().map_err(|failure| self.abandon(failure))
    }

    fn keep(&mut self, best: &Candidate) -> Result<(), NoResult> {
        self.text = best.text().replacen('\n', &format!("{MARK}\n"), 1);
        if let Some(path) = self.destination.path() {
            let file =
                Destination::file(path).with_force(true).with_temporaries(self.destination.temporaries());
            let original = self.application.inputs().disk_paths().next();
            file.write_file(self.text.as_bytes(), original).map_err(|failure| self.abandon(failure))?;
        }
        let lines = self.text.lines().count();
        self.events.send(Event::Reduced { classes: best.files().len(), lines, tests: self.tests });
        if self.events.flow().is_break() { Err(NoResult::Abandoned) } else { Ok(()) }
    }
}

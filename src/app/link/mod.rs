//! `link` for the files of an application, with its baseline and its report.

mod classes;

use std::io::Write as _;
use std::ops::ControlFlow;
use std::path::Path;

use self::classes::ClassPathClasses;
use super::application::Application;
use super::event::{Event, Events, Summary};
use crate::classfile::OBJECT;
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::input::{Buffer, read_file};
use crate::files::output::{AtomicFile, Temporaries};
use crate::files::{Failure, codes};
use crate::jvm::finding::Cause;
use crate::jvm::{Finding, Resolver};
use crate::limits;
use crate::text::Source;
use crate::tools::link::LinkOptions;
use crate::tools::link::baseline::Baseline;
use crate::tools::link::driver::{LocatedFinding, link_classes};
use crate::tools::link::groups::{Packages, group};
use crate::tools::link::hints::{ClassCopy, Hints};
use crate::tools::link::report::{self, HiddenClass};

static TEMPORARIES: Temporaries = Temporaries::new(|| ());

impl Application {
    /// Finds every error that the application's code can meet when it is linked, as [`link`](crate::link)
    /// does for classes in memory.
    ///
    /// [`Summary::rejected`] counts the findings that no handler deals with. If an input cannot be read,
    /// it counts in [`Summary::failed`], and no finding is reported.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, Event, LinkOptions};
    ///
    /// fn links(jar: &str) -> Result<bool, classforge::Failure> {
    ///     let app = Application::open([jar], &ApplicationOptions::default())?;
    ///     let summary = app.link(&LinkOptions::default(), |event| {
    ///         if let Event::Finding { file, finding, .. } = event {
    ///             println!("{file}: {}", finding.diagnostic());
    ///         }
    ///         ControlFlow::Continue(())
    ///     })?;
    ///     Ok(summary.failed + summary.rejected == 0)
    /// }
    /// ```
    pub fn link(
        &self,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let events = Events::new(self, &mut on_event);
        self.link_then(options, events, |linked, events| {
            linked.report(options, events);
            Ok(())
        })
    }

    /// Like [`Application::link`], without the findings that the file `baseline` accepts.
    pub fn link_with_baseline(
        &self,
        baseline: impl AsRef<Path>,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let name = baseline.as_ref().display().to_string();
        let Some(baseline) = read_baseline(baseline.as_ref(), &mut events)? else {
            return Ok(events.finish());
        };
        self.link_then(options, events, |linked, events| {
            let outdated = baseline.outdated(linked.findings.iter().map(|it| &it.finding));
            events.messages(&name, None, outdated.as_slice());
            linked.findings.retain(|it| !baseline.accepts(&it.finding));
            linked.report(options, events);
            Ok(())
        })
    }

    /// Writes a baseline that accepts today's findings, and does not report them. One that is there
    /// keeps its comments and patterns. A file of another kind is not overwritten.
    pub fn write_baseline(
        &self,
        baseline: impl AsRef<Path>,
        options: &LinkOptions,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let path = baseline.as_ref();
        let old = baseline_to_replace(path)?;
        self.link_then(options, Events::new(self, &mut on_event), |linked, _| {
            let findings: Vec<&Finding> = linked.findings.iter().map(|it| &it.finding).collect();
            let text = old.updated(&findings).to_text();
            let write = || {
                let mut file = AtomicFile::create(path, &TEMPORARIES)?;
                file.write_all(text.as_bytes())?;
                file.commit_durably()
            };
            write().map_err(|error| Failure::writing(path, &error))
        })
    }

    /// Calls `conclude` if all inputs could be judged.
    fn link_then(
        &self,
        options: &LinkOptions,
        mut events: Events,
        conclude: impl FnOnce(&mut LinkedApplication, &mut Events) -> Result<(), Failure>,
    ) -> Result<Summary, Failure> {
        let Some(class_path) = self.with_source_classes(&mut events) else { return Ok(events.finish()) };
        let hierarchies = class_path.hierarchies();
        let result = self.find_errors(&class_path, &hierarchies, options, &mut events).and_then(|findings| {
            if events.summary.failed > 0 || events.summary.is_stopped {
                return Ok(());
            }
            conclude(
                &mut LinkedApplication { class_path: &class_path, hierarchies: &hierarchies, findings },
                &mut events,
            )
        });
        events.failures(class_path.warnings());
        result.map(|()| events.finish())
    }

    /// The findings for which a JVM throws. Those that are undecided are reported at once.
    fn find_errors(
        &self,
        class_path: &ClassPath,
        hierarchies: &Hierarchies,
        options: &LinkOptions,
        events: &mut Events,
    ) -> Result<Vec<LocatedFinding>, Failure> {
        let resolver = Resolver::new(&[], hierarchies.main());
        if resolver.header(OBJECT).is_none() {
            let failure = Failure::new(codes::NOTHING_FOUND, self.name(), "no JDK is found to link against");
            return Err(failure.with_help("give one with --jdk or JAVA_HOME"));
        }
        let mut classes = ClassPathClasses { class_path, hierarchies, threads: self.threads(), events };
        let findings = link_classes(&mut classes, &resolver, options);
        let mut findings = findings.map_err(|diagnostic| Failure { name: self.name().into(), diagnostic })?;
        if events.summary.files == 0 {
            return Err(Failure::new(codes::NOTHING_FOUND, self.name(), "there is no class to link"));
        }
        for undecided in findings.extract_if(.., |it| it.finding.jvm_error().is_none()) {
            events.summary.undecided += 1;
            events.send(Event::Finding { file: &undecided.location.file, finding: &undecided.finding });
        }
        Ok(findings)
    }
}

struct LinkedApplication<'a> {
    class_path: &'a ClassPath,
    hierarchies: &'a Hierarchies,
    findings: Vec<LocatedFinding>,
}

impl LinkedApplication<'_> {
    fn report(&self, options: &LinkOptions, events: &mut Events) {
        let name = self.class_path.inputs().name();
        let resolver = Resolver::new(&[], self.hierarchies.main());
        let copies = |class: &str| self.copies(class);
        let mut hints = Hints::new(&resolver, &copies);
        let groups = group(&self.findings, &self.packages());
        events.summary.rejected += self.findings.iter().filter(|it| it.finding.is_fatal()).count();
        if options.by_cause {
            for group in report::shown(&groups, options.all_causes) {
                let summary = report::summary(group, &mut hints);
                events.messages(&summary.jar, None, &[summary.diagnostic]);
            }
            events.messages(name, None, report::totals(&groups, options.all_causes).as_slice());
            events.summary.findings += self.findings.len();
        } else {
            for LocatedFinding { location, finding } in report::in_full(&self.findings, &groups, &mut hints) {
                events.send(Event::Finding { file: &location.file, finding: &finding });
            }
        }
        let hidden = self.class_path.classes().filter_map(|class| {
            let hidden_by = class.hidden_by()?.container();
            Some(HiddenClass { name: class.name().into(), jar: class.container(), hidden_by })
        });
        events.messages(name, None, report::hidden_classes(hidden).as_slice());
    }

    /// They are listed only if a class is missing.
    fn packages(&self) -> Packages {
        let is_needed = self.findings.iter().any(|it| it.finding.cause == Cause::MissingClass);
        if is_needed { Packages::of(self.class_path.packages()) } else { Packages::default() }
    }

    fn copies(&self, class: &str) -> Vec<ClassCopy> {
        let read = |copy: ClassEntry| Some(ClassCopy { jar: copy.container(), bytes: copy.read().ok()? });
        self.class_path.copies(class).into_iter().filter_map(read).collect()
    }
}

/// `None` if it has an error, which has then been reported.
fn read_baseline(path: &Path, events: &mut Events) -> Result<Option<Baseline>, Failure> {
    let name = path.display().to_string();
    let mut buffer = Buffer::default();
    let source = Source::new(&name, read_file(path, limits::SOURCE_SIZE, &mut buffer)?);
    match Baseline::parse(&source) {
        Ok(baseline) => Ok(Some(baseline)),
        Err(error) => {
            events.summary.failed += 1;
            events.messages(&name, Some(&source), &[*error]);
            Ok(None)
        }
    }
}

/// `--write-baseline app.jar lib.jar` must not lose a jar.
fn baseline_to_replace(path: &Path) -> Result<Baseline, Failure> {
    if !path.is_file() {
        return Ok(Baseline::default());
    }
    let mut buffer = Buffer::default();
    let source = Source::new("", read_file(path, limits::SOURCE_SIZE, &mut buffer)?);
    if source.text().trim().is_empty() && source.problem.is_none() {
        return Ok(Baseline::default());
    }
    Baseline::parse(&source).map_err(|_| {
        let message = "is not a baseline, so it is not overwritten";
        Failure::new(codes::CANNOT_WRITE, path.display(), message)
            .with_help("remove it, or name another file")
    })
}

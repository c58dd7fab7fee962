//! Gathers the findings of an application: of its command line, its modules, its jars and its classes.

use super::classes::{ClassPathClasses, id_of};
use super::optional;
use super::report::LinkedApplication;
use crate::app::application::Application;
use crate::app::event::{Event, Events, Summary};
use crate::app::launch::EntryPoints;
use crate::classfile::OBJECT;
use crate::files::archive::has_extension;
use crate::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use crate::files::jar_checks::jar_findings;
use crate::files::{Failure, codes};
use crate::jvm::finding::Cause;
use crate::jvm::{Finding, JvmError, Resolver};
use crate::text::Severity;
use crate::tools::link::LinkOptions;
use crate::tools::link::driver::{ClassLocation, LinkResult, LocatedFinding, link_classes};
use crate::tools::link::entry_points::{EntryClasses, WarComponent};
use crate::tools::link::groups::Packages;

impl Application {
    /// Calls `conclude` if the JVM would start, and all inputs could be judged.
    pub(super) fn link_then(
        &self,
        options: &LinkOptions,
        mut events: Events,
        conclude: impl FnOnce(&mut LinkedApplication, &mut Events) -> Result<(), Failure>,
    ) -> Result<Summary, Failure> {
        let Some(launched) = self.entry_points(&mut events) else { return Ok(events.finish()) };
        let Some(class_path) = self.with_source_classes(&mut events) else { return Ok(events.finish()) };
        let result = match self.link_class_path(&class_path, launched, options, &mut events) {
            Ok(Some(mut linked)) => conclude(&mut linked, &mut events),
            Ok(None) => Ok(()),
            Err(failure) => Err(failure),
        };
        events.failures(class_path.warnings());
        result.map(|()| events.finish())
    }

    fn link_class_path<'a>(
        &self,
        class_path: &'a ClassPath,
        launched: EntryPoints,
        options: &LinkOptions,
        events: &mut Events,
    ) -> Result<Option<LinkedApplication<'a>>, Failure> {
        if !modules_resolve(class_path, events)? {
            return Ok(None);
        }
        let hierarchies = class_path.hierarchies_as_started();
        let has_own_loader = launched.system_loader.is_some();
        let mut entry = entry_classes(class_path, launched, options);
        entry.components = war_components(&hierarchies);
        let LinkResult { mut findings, reach } = self.judge(class_path, &hierarchies, &entry, events)?;
        if events.summary.failed > 0 || events.summary.is_stopped {
            return Ok(None);
        }
        if has_own_loader {
            findings.retain(|it| it.finding.jvm_error() != Some(JvmError::ClassCast));
        }
        report_undecided(&mut findings, options, events);
        let is_any_missing = findings.iter().any(|it| it.finding.cause == Cause::MissingClass);
        let packages = if is_any_missing { Packages::of(class_path.packages()) } else { Packages::default() };
        optional::mark(&mut findings, class_path, &packages);
        findings.sort_by_key(|it| it.optional.is_some());
        Ok(Some(LinkedApplication { class_path, hierarchies, packages, findings, reach }))
    }

    fn judge(
        &self,
        class_path: &ClassPath,
        hierarchies: &Hierarchies,
        entry: &EntryClasses,
        events: &mut Events,
    ) -> Result<LinkResult, Failure> {
        let resolver = Resolver::new(&[], hierarchies.main());
        if resolver.header(OBJECT).is_none() {
            let failure = Failure::new(codes::NOTHING_FOUND, self.name(), "no JDK is found to link against");
            return Err(failure.with_help("give one with --jdk or JAVA_HOME"));
        }
        if !entry.is_launched && class_path.input_classes().next().is_none() {
            return Err(Failure::new(codes::NOTHING_FOUND, self.name(), "there is no class to link"));
        }
        let mut classes = ClassPathClasses { class_path, hierarchies, threads: self.threads(), events };
        let result = link_classes(&mut classes, &resolver, entry);
        let mut result = result.map_err(|diagnostic| Failure { name: self.name().into(), diagnostic })?;

        if events.summary.files == 0 && class_path.has_misplaced_class() {
            return Err(Failure::new(
                codes::NOTHING_FOUND,
                self.name(),
                "there is no class that Java can load",
            ));
        }

        let is_used = |class: &ClassEntry| match &result.reach {
            Some(reach) => id_of(class, hierarchies).is_some_and(|id| reach.has_class(id)),
            None => true,
        };
        let of_jars = jar_findings(class_path, &is_used);
        result.findings.splice(0..0, of_jars.into_iter().map(|(jar, finding)| about_jar(jar, finding)));
        Ok(result)
    }
}

/// A JVM whose modules do not resolve runs no code, so no baseline can accept that.
fn modules_resolve(class_path: &ClassPath, events: &mut Events) -> Result<bool, Failure> {
    let findings = class_path.module_findings()?;
    for (file, finding) in &findings {
        events.send(Event::Finding { file, finding });
    }
    events.summary.rejected += findings.len();
    Ok(findings.is_empty())
}

fn entry_classes(class_path: &ClassPath, launched: EntryPoints, options: &LinkOptions) -> EntryClasses {
    let mut entry = EntryClasses::of(options);
    entry.main_class = launched.main_class.or_else(|| class_path.main_class_of_module());
    entry.agent_classes = launched.agent_classes;
    entry.launcher_agent = launched.launcher_agent;
    entry.agent_classes.extend(launched.system_loader);
    entry.is_launched = entry.main_class.is_some();
    if !entry.is_launched && options.from.is_empty() {
        add_manifest_of_first_input(class_path, &mut entry);
    }
    entry
}

fn war_components(hierarchies: &Hierarchies) -> Vec<WarComponent> {
    let mut components = Vec::new();
    for loader in hierarchies.real().map(|hierarchy| hierarchy.loader()) {
        for component in hierarchies.web_components(loader) {
            components.push(WarComponent {
                loader,
                class: component.class,
                declared_in: component.declared_in,
            });
        }
    }
    components
}

/// As for `Add-Exports`, the first input is taken for the jar after `-jar`. Libraries often keep a stale `Main-Class`.
fn add_manifest_of_first_input(class_path: &ClassPath, entry: &mut EntryClasses) {
    let first = class_path.inputs().each().next();
    let jar = first.as_ref().and_then(|first| first.archives().next());
    let Some(jar) = jar.filter(|jar| has_extension(jar.name(), &["jar"])) else { return };
    let manifest = jar.manifest();
    entry.main_class = manifest.main_class().map(String::from);
    entry.launcher_agent = manifest.launcher_agent().map(String::from);
}

fn about_jar(jar: String, mut finding: Finding) -> LocatedFinding {
    if finding.is_undecided() {
        finding.diagnostic.severity = Severity::Warning;
    }
    LocatedFinding::new(ClassLocation { file: jar.clone(), jar }.into(), finding)
}

/// Takes out the findings for which no JVM is known to throw. A report by cause has the first of each.
fn report_undecided(findings: &mut Vec<LocatedFinding>, options: &LinkOptions, events: &mut Events) {
    let mut seen = hashbrown::HashSet::new();
    for LocatedFinding { location, finding, .. } in
        findings.extract_if(.., |it| it.finding.jvm_error().is_none())
    {
        events.summary.undecided += usize::from(finding.diagnostic.is_error());
        if seen.insert((finding.to_blame(), finding.problem.clone())) || !options.by_cause {
            events.send(Event::Finding { file: &location.file, finding: &finding });
        }
    }
}

//! `verify`: the JVM's verdict on each class of an application.

mod conversation;
mod questions;
mod table;

use std::collections::BTreeSet;
use std::ops::ControlFlow;

pub use conversation::Conversation;
pub use questions::Comparison;

use super::application::Application;
use super::event::{Event, Events, FileMessages, Summary};
use crate::classfile::{ClassFile, Instruction};
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::finding::Fault;
use crate::jvm::{self, Finding, Hierarchy, Jvm, Verdict};
use crate::lang::jasm::Phrases;
use crate::text::{Severity, Source};
use crate::tools::assemble::{AssembleOptions, assemble, unused_macros};

/// What has become of one input. It counts as the greatest of its classes' results.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    #[default]
    Accepted,
    Undecided,
    Rejected,
    /// It is a source with errors.
    Failed,
}

/// What a worker has found in one input.
#[derive(Default)]
struct Judged {
    standing: Standing,
    /// Of a source.
    messages: FileMessages,
    used_macros: Vec<String>,
    /// Whether it is a source without errors that defines nothing.
    is_empty: bool,
    /// Of a class file, which has this name.
    findings: Vec<Finding>,
    file: String,
}

impl Application {
    /// Tells for each class of the inputs whether a JVM would load and link it.
    ///
    /// A class file gets an [`Event::Finding`] for each fault. A source is assembled first, and its faults are
    /// [`Event::Messages`], at their lines. The [`Summary`] counts `files`, and of those the `rejected`, the
    /// `undecided` and the `failed`. The job fails if there is nothing to verify.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, Event};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("A.jasm");
    /// std::fs::write(&path, r#"class A version 52:0 { static Method f:"()V" { pop; return; } }"#)?;
    /// let app = Application::open([&path], &ApplicationOptions::default())?;
    /// let mut codes = Vec::new();
    /// let summary = app.verify(|event| {
    ///     if let Event::Messages { diagnostics, .. } = event {
    ///         codes.extend(diagnostics.iter().map(|message| message.code()));
    ///     }
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!((summary.files, summary.rejected), (1, 1));
    /// assert!(codes.contains(&"stack-underflow"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify(
        &self,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        let options = self.source_options();
        let class_path = self.with_source_headers(&options);
        let nothing_to_verify =
            || Failure::new(codes::NOTHING_FOUND, self.name(), "there is nothing to verify");
        if class_path.entries().next().is_none() {
            events.failures(class_path.warnings());
            return Err(nothing_to_verify());
        }
        // A JVM whose modules do not resolve loads no class.
        let module_findings = class_path.module_findings()?;
        if !module_findings.is_empty() {
            module_findings.iter().for_each(|(file, finding)| events.send(Event::Finding { file, finding }));
            events.summary.failed += 1;
            return Ok(events.finish());
        }
        let hierarchies = class_path.hierarchies();
        let are_all_hidden = are_all_hidden(&class_path);
        let judge = |buffer: &mut Buffer, entry: ClassEntry| {
            let hierarchy = hierarchies.of(&entry);
            if !entry.is_source() && entry.is_loaded_by(hierarchy) {
                Some(judge_loaded(&entry, buffer, hierarchy))
            } else if are_all_hidden || !entry.is_hidden() {
                Some(judge(&entry, buffer, hierarchy, &options))
            } else {
                judge_hidden(&entry, buffer, hierarchy.jvm()).map(Ok)
            }
        };
        let mut used_macros = BTreeSet::new();
        let mut empty_sources = 0;
        events.start_pass(|| class_path.entries().count());
        self.threads().run(class_path.entries(), judge, |judged| {
            events.step();
            events.summary.files += usize::from(judged.is_some());
            match judged {
                None => {}
                Some(Ok(judged)) => {
                    judged.report(&mut events);
                    empty_sources += usize::from(judged.is_empty);
                    used_macros.extend(judged.used_macros);
                }
                Some(Err(failure)) => events.failure(&failure),
            }
            events.flow()
        });
        events.messages(self.name(), None, &unused_macros(&options.macros, &used_macros));
        events.failures(class_path.warnings());
        if empty_sources > 0 && empty_sources == class_path.entries().count() {
            return Err(nothing_to_verify());
        }
        if are_all_hidden {
            let message = "Java loads none of these classes: the JDK has their packages, or they are for other releases";
            events.failure(&Failure::warning(codes::NOTHING_FOUND, self.name(), message));
        }
        Ok(events.finish())
    }
}

/// Such inputs are judged all the same, since a run that has judged nothing may not pass.
fn are_all_hidden(class_path: &ClassPath) -> bool {
    class_path.entries().all(|entry| entry.is_hidden())
}

/// A copy that another input hides cannot fail, and need not fit the classes around it. But a user who has given
/// two versions is warned if the second is rejected whatever the other classes are.
fn judge_hidden(entry: &ClassEntry, buffer: &mut Buffer, jvm: Jvm) -> Option<Judged> {
    let first = entry.hidden_by().filter(|first| first.container() != entry.container())?;
    let bytes = entry.read_into(buffer).ok()?;
    let nothing = Hierarchy::default().with_jvm(Jvm::at_least(jvm.release()).with_preview());
    let mut findings = jvm::verify(bytes, &nothing);
    findings.retain(|finding| !finding.is_undecided());
    for finding in &mut findings {
        finding.diagnostic.severity = Severity::Warning;
        finding.notes.push(format!("this copy is hidden: Java loads {} in its place", first.location()));
    }
    let has_findings = !findings.is_empty();
    has_findings
        .then(|| Judged { standing: Standing::Accepted, ..Judged::of_class_file(entry, bytes, findings) })
}

fn judge(
    entry: &ClassEntry,
    buffer: &mut Buffer,
    hierarchy: &Hierarchy,
    options: &AssembleOptions,
) -> Result<Judged, Failure> {
    let bytes = entry.read_into(buffer)?;
    if entry.is_source() {
        return Ok(judge_source(entry, bytes, hierarchy, options));
    }
    if let Ok(class) = ClassFile::read(bytes) {
        entry.warn_if_misplaced(&class);
    }
    Ok(Judged::of_class_file(entry, bytes, jvm::verify(bytes, hierarchy)))
}

/// For the very file that `hierarchy` gives for its name. The two share the work on it.
fn judge_loaded(entry: &ClassEntry, buffer: &mut Buffer, hierarchy: &Hierarchy) -> Result<Judged, Failure> {
    let bytes = entry.read_with(hierarchy, buffer)?;
    let findings = match ClassFile::read(&bytes) {
        Ok(class) if !entry.warn_if_misplaced(&class) => jvm::verify_loaded(&class, hierarchy),
        _ => jvm::verify(&bytes, hierarchy),
    };
    Ok(Judged::of_class_file(entry, &bytes, findings))
}

fn judge_source(
    entry: &ClassEntry,
    bytes: &[u8],
    hierarchy: &Hierarchy,
    options: &AssembleOptions,
) -> Judged {
    let input = entry.input();
    let name = input.file_name();
    let source = Source::new(&name, bytes);
    let options = AssembleOptions { verify: true, hierarchy: Some(hierarchy), ..options.clone() };
    let assembly = assemble(&source, &options);
    let standing = if assembly.rejected {
        Standing::Rejected
    } else if assembly.undecided {
        Standing::Undecided
    } else if assembly.has_errors() {
        Standing::Failed
    } else {
        Standing::Accepted
    };
    let is_empty = standing == Standing::Accepted && assembly.files.is_empty();
    let messages = FileMessages::new(input.name(), Some(&source), assembly.diagnostics);
    Judged { standing, messages, is_empty, used_macros: assembly.used_macros, ..Judged::default() }
}

impl Judged {
    fn of_class_file(entry: &ClassEntry, bytes: &[u8], mut findings: Vec<Finding>) -> Judged {
        let standing = match jvm::verdict_of(&findings) {
            None => return Judged::default(),
            Some(Verdict::Undecided) => Standing::Undecided,
            Some(_) => Standing::Rejected,
        };
        if let Ok(class) = ClassFile::read(bytes) {
            let mut phrases = Phrases::new(&class);
            findings = findings
                .into_iter()
                .map(|finding| with_instructions(finding, &class, &mut phrases))
                .collect();
        }
        Judged { standing, file: entry.location(), findings, ..Judged::default() }
    }

    fn report(&self, events: &mut Events) {
        match self.standing {
            Standing::Accepted => {}
            Standing::Undecided => events.summary.undecided += 1,
            Standing::Rejected => events.summary.rejected += 1,
            Standing::Failed => events.summary.failed += 1,
        }
        events.kept_messages(&self.messages);
        for finding in &self.findings {
            events.send(Event::Finding { file: &self.file, finding });
        }
    }
}

/// A class file has no source lines to show, so the instructions of a finding become its first notes.
fn with_instructions(mut finding: Finding, class: &ClassFile, phrases: &mut Phrases) -> Finding {
    let code = finding.method.and_then(|method| class.code(&class.methods[method])?.ok());
    let mut note =
        |label: &str, pc: u32| match code.as_ref().and_then(|code| Instruction::decode(code.code, pc)) {
            Some(instruction) => format!("{label} offset {pc}: {}", phrases.instruction(&instruction)),
            None => format!("{label} offset {pc}"),
        };
    let mut notes = Vec::from_iter(finding.pc.map(|pc| note("at", pc)));
    notes.extend(finding.related.iter().map(|(pc, label)| note(&format!("{label},"), *pc)));
    finding.notes.splice(0..0, notes);
    // That writes the diagnostic's notes anew.
    Fault::from(finding).into()
}

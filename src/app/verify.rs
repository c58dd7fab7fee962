//! `verify`: the JVM's verdict on each class of an application.

use std::ops::ControlFlow;

use super::application::Application;
use super::event::{Event, Events, FileMessages, Summary};
use crate::classfile::{ClassFile, Instruction};
use crate::files::archive::has_extension;
use crate::files::class_path::ClassEntry;
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::jvm::finding::Fault;
use crate::jvm::{self, Finding, Hierarchy, Resolver, Verdict};
use crate::lang::Language;
use crate::lang::jasm::Phrases;
use crate::text::Source;
use crate::tools::assemble::{AssembleOptions, assemble};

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
    messages: FileMessages,
    /// Each with the name of its class file.
    findings: Vec<(String, Vec<Finding>)>,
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
        if class_path.entries().next().is_none() {
            events.failures(class_path.warnings());
            return Err(Failure::new(codes::NOTHING_FOUND, self.name(), "there is nothing to verify"));
        }
        let hierarchies = class_path.hierarchies();
        // A copy that Java never loads cannot fail. But a run that judges nothing may not pass.
        let are_all_hidden = class_path.entries().all(|entry| entry.is_hidden());
        let judge = |buffer: &mut Buffer, entry: ClassEntry| {
            let is_judged = are_all_hidden || !entry.is_hidden();
            is_judged.then(|| judge(&entry, buffer, hierarchies.of(&entry), &options))
        };
        events.start_pass(|| class_path.entries().count());
        self.threads().run(class_path.entries(), judge, |judged| {
            events.step();
            events.summary.files += usize::from(judged.is_some());
            match judged {
                Some(Ok(judged)) => judged.report(&mut events),
                Some(Err(failure)) => events.failure(&failure),
                None => {}
            }
            events.flow()
        });
        events.failures(class_path.warnings());
        if are_all_hidden {
            let message = "Java loads none of these classes: the JDK has their packages, or they are for other releases";
            events.failure(&Failure::warning(codes::NOTHING_FOUND, self.name(), message));
        }
        Ok(events.finish())
    }
}

fn judge(
    entry: &ClassEntry,
    buffer: &mut Buffer,
    hierarchy: &Hierarchy,
    options: &AssembleOptions,
) -> Result<Judged, Failure> {
    if entry.is_source() {
        Ok(judge_source(entry, entry.read_into(buffer)?, hierarchy, options))
    } else if entry.is_loaded() {
        Ok(judge_class_file(entry, &entry.read_with(hierarchy, buffer)?, hierarchy, true))
    } else {
        Ok(judge_class_file(entry, entry.read_into(buffer)?, hierarchy, false))
    }
}

/// `is_loaded` says that `hierarchy` gives this very file for its name.
fn judge_class_file(entry: &ClassEntry, bytes: &[u8], hierarchy: &Hierarchy, is_loaded: bool) -> Judged {
    let findings = match ClassFile::read(bytes) {
        Ok(class) if !entry.warn_if_misplaced(&class) && is_loaded => jvm::verify_loaded(&class, hierarchy),
        _ => jvm::verify(bytes, hierarchy),
    };
    let mut judged = Judged::default();
    judged.add(|| entry.location(), bytes, findings);
    judged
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
    let language = Language::of(&source);
    // JCOD has no lines for instructions, so its classes are judged as class files.
    let has_lines = language != Language::Jcod;
    let options = AssembleOptions {
        language: Some(language),
        verify: has_lines,
        hierarchy: Some(hierarchy),
        ..options.clone()
    };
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
    let messages = FileMessages::new(input.name(), Some(&source), assembly.diagnostics);
    let mut judged = Judged { standing, messages, findings: Vec::new() };
    let classes = assembly.files.iter().filter(|file| !has_lines && has_extension(&file.path, &["class"]));
    let resolver = Resolver::new(&Vec::from_iter(classes.clone().map(|file| &file.bytes[..])), hierarchy);
    for file in classes {
        let findings = jvm::verify_with(&file.bytes, &resolver);
        judged.add(|| format!("{}!{}", input.name(), file.path), &file.bytes, findings);
    }
    judged
}

impl Judged {
    fn add(&mut self, name: impl FnOnce() -> String, class_file: &[u8], mut findings: Vec<Finding>) {
        let standing = match jvm::verdict_of(&findings) {
            None => return,
            Some(Verdict::Undecided) => Standing::Undecided,
            Some(_) => Standing::Rejected,
        };
        self.standing = self.standing.max(standing);
        if let Ok(class) = ClassFile::read(class_file) {
            let mut phrases = Phrases::new(&class);
            let complete = |finding: Finding| with_instructions(finding, &class, &mut phrases);
            findings = findings.into_iter().map(complete).collect();
        }
        self.findings.push((name(), findings));
    }

    fn report(self, events: &mut Events) {
        match self.standing {
            Standing::Accepted => {}
            Standing::Undecided => events.summary.undecided += 1,
            Standing::Rejected => events.summary.rejected += 1,
            Standing::Failed => events.summary.failed += 1,
        }
        events.kept_messages(&self.messages);
        for (file, findings) in &self.findings {
            findings.iter().for_each(|finding| events.send(Event::Finding { file, finding }));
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

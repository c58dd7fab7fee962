//! An edited text as a patch of the open file. Every check and every word of the report is `patch`'s.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::opened_file::OpenedFile;
use crate::app::event::Event;
use crate::app::output::Destination;
use crate::app::patch::Patch;
use crate::files::archive::{Archive, Changes, rewrite};
use crate::files::{Failure, codes};
use crate::text::Diagnostic;

/// The flags with which `patch` goes ahead.
#[derive(Clone, Copy)]
pub struct PatchConsent {
    pub force: bool,
    pub drop_signature: bool,
}

#[derive(Default)]
pub struct PatchReport {
    /// What was done, a line for each thing.
    pub edits: Vec<String>,
    pub messages: Vec<PatchMessage>,
    /// Of a refusal: the flag that would get past it, if one would.
    pub needs: Option<PatchConsent>,
    /// Those of the changed classes in the archive.
    paths: Vec<String>,
    /// The new file. There is none after a refusal.
    pub(super) patched: Option<Arc<[u8]>>,
}

pub struct PatchMessage {
    pub file: String,
    pub diagnostic: Diagnostic,
}

/// The classes that one edit changed.
pub(crate) struct KeptEdit {
    pub classes: Vec<EditedClass>,
}

pub(crate) struct EditedClass {
    pub location: String,
    /// `None` if the file is that class.
    path: Option<String>,
    bytes: Vec<u8>,
}

impl PatchReport {
    pub(super) fn of(file: &OpenedFile, mut patch: Patch) -> PatchReport {
        let mut report = PatchReport::run(file, &patch);
        if report.patched.is_some() {
            return report;
        }
        if report.messages.iter().any(|message| message.diagnostic.code == codes::SIGNED_JAR) {
            report.needs = Some(PatchConsent { force: false, drop_signature: true });
        } else if !patch.force {
            patch.force = true;
            patch.drop_signature = true;
            let would_work = PatchReport::run(file, &patch).patched.is_some();
            report.needs = would_work.then_some(PatchConsent { force: true, drop_signature: false });
        }
        report
    }

    pub fn is_kept(&self) -> bool {
        self.patched.is_some()
    }

    fn run(file: &OpenedFile, patch: &Patch) -> PatchReport {
        let mut report = PatchReport::default();
        let mut bytes = Vec::new();
        let result = file.application.patch(patch, &Destination::writer(&mut bytes), |event| {
            match event {
                Event::Edit(edit) => {
                    report.edits.push(edit.to_string());
                    report.paths.push(edit.path.clone());
                }
                Event::Messages { file, diagnostics, .. } => {
                    let message =
                        |it: &Diagnostic| PatchMessage { file: file.into(), diagnostic: it.clone() };
                    report.messages.extend(diagnostics.iter().map(message));
                }
                _ => {}
            }
            ControlFlow::Continue(())
        });
        match result {
            Ok(summary) => report.patched = (summary.failed == 0).then(|| bytes.into()),
            Err(failure) => {
                report.messages.push(PatchMessage { file: failure.name, diagnostic: *failure.diagnostic })
            }
        }
        report
    }
}

impl KeptEdit {
    /// `patched` is the result of the patch that `report` is about.
    pub(crate) fn new(report: &PatchReport, patched: &OpenedFile) -> Result<KeptEdit, Failure> {
        let mut classes = Vec::new();
        for entry in patched.application.class_path().classes() {
            let path = entry.path_in_file().filter(|_| patched.is_archive());
            if path.as_ref().is_none_or(|path| report.paths.contains(path)) {
                classes.push(EditedClass { location: entry.location(), path, bytes: entry.read()? });
            }
        }
        Ok(KeptEdit { classes })
    }

    /// The bytes of a file after `edits`.
    pub(crate) fn apply_all(
        edits: &[KeptEdit],
        name: &str,
        original: &Arc<[u8]>,
    ) -> Result<Arc<[u8]>, Failure> {
        let mut changes = Changes::new();
        for class in edits.iter().rev().flat_map(|edit| &edit.classes) {
            let Some(path) = &class.path else { return Ok(class.bytes.as_slice().into()) };
            changes.entry(path.clone()).or_insert_with(|| Some(class.bytes.clone()));
        }
        if changes.is_empty() {
            return Ok(original.clone());
        }
        let mut bytes = Vec::new();
        rewrite(&Archive::new(name.into(), original.clone())?, &changes, &mut bytes)?;
        Ok(bytes.into())
    }
}

//! What `verify` and `link` say of a whole jar, beside a JDK that is not whole.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::opened_file::OpenedFile;
use super::search::JarPlace;
use crate::app::event::Event;
use crate::files::Failure;
use crate::jvm::finding::Cause;
use crate::jvm::{Finding, JvmError};
use crate::tools::link::LinkOptions;

const MOST_FINDINGS: usize = 500;

pub struct OverviewFinding {
    /// `None` if it is undecided.
    pub error: Option<JvmError>,
    /// As a stack trace has it.
    pub frame: String,
    pub message: String,
    /// `None` if it is not about a class.
    pub place: Option<JarPlace>,
}

#[derive(Default)]
pub struct JarOverview {
    /// The classes that `verify` judges, and those of them that it does not accept.
    pub classes: usize,
    pub rejected: usize,
    pub undecided: usize,
    /// The further errors that `link` finds.
    pub unlinked: usize,
    /// The classes that are used and not at hand. Each is listed once, as undecided.
    pub missing: BTreeSet<String>,
    /// The errors first.
    pub findings: Vec<OverviewFinding>,
    pub left_out: usize,
}

impl JarOverview {
    /// `progress` is told the command, and how many classes of how many are done.
    pub fn of(file: &OpenedFile, progress: &(dyn Fn(&str, usize, usize) + Sync)) -> Result<Self, Failure> {
        let mut overview = JarOverview::default();
        // `link` verifies too, and what `verify` has said need not be said again.
        let mut verified_places = BTreeSet::new();
        let mut failed_files = BTreeSet::new();
        let mut take = |command: &str, event: Event| {
            match event {
                Event::Progress { done, total } => progress(command, done, total),
                Event::Finding { file: location, finding } => {
                    let is_of_link = command == "link";
                    let key = (finding.frame(), finding.pc(), finding.diagnostic().code());
                    if !is_of_link {
                        verified_places.insert(key);
                        overview.add(location, finding, is_of_link);
                    } else if !verified_places.contains(&key) {
                        overview.add(location, finding, is_of_link);
                    }
                }
                Event::Messages { file: name, diagnostics, .. } => {
                    for error in diagnostics.iter().filter(|message| message.is_error()) {
                        let message = error.message().to_owned();
                        if failed_files.insert(name.to_owned()) {
                            overview.findings.push(OverviewFinding {
                                error: None,
                                frame: name.into(),
                                message,
                                place: None,
                            });
                        }
                    }
                }
                _ => {}
            }
            ControlFlow::Continue(())
        };
        let verified = file.application.verify(|event| take("verify", event))?;
        file.application.link(&LinkOptions::default(), |event| take("link", event))?;
        overview.classes = verified.files;
        overview.rejected = verified.rejected;
        overview.undecided = verified.undecided + verified.failed;
        overview.findings.sort_by_key(|finding| finding.error.is_none());
        overview.left_out = overview.findings.len().saturating_sub(MOST_FINDINGS);
        overview.findings.truncate(MOST_FINDINGS);
        Ok(overview)
    }

    fn add(&mut self, location: &str, finding: &Finding, is_of_link: bool) {
        let is_missing = finding.cause == Cause::MissingClass;
        if is_missing {
            let class = finding.culprit.as_ref().map(ToString::to_string);
            if !self.missing.insert(class.unwrap_or_default()) {
                return;
            }
        } else if finding.is_handled {
            return;
        }
        let error = finding.jvm_error().filter(|_| !is_missing);
        self.unlinked += usize::from(is_of_link && error.is_some());
        let place = JarPlace {
            location: location.to_owned(),
            member: finding.member().map(str::to_owned),
            pc: finding.pc(),
            string: None,
        };
        self.findings.push(OverviewFinding {
            error,
            frame: if finding.class().is_some() { finding.frame() } else { location.to_owned() },
            message: finding.problem().to_owned(),
            place: location.ends_with(".class").then_some(place),
        });
    }
}

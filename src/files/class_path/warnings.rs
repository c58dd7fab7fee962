//! What a class path has found odd.

use std::collections::BTreeMap;
use std::sync::{MutexGuard, PoisonError};

use super::search::LoaderView;
use super::{ClassEntry, ClassPath};
use crate::files::input::Root;
use crate::files::{Failure, codes};

/// What turns up while classes are looked up, in an order that does not depend on threads.
#[derive(Default)]
pub(super) struct LateWarnings {
    /// By the names of their files.
    by_name: BTreeMap<String, Failure>,
    /// For two jars of one `dir/*`, the least name of a class that was needed and differs between them.
    rivals: BTreeMap<(String, String), String>,
}

impl ClassPath {
    fn late_warnings(&self) -> MutexGuard<'_, LateWarnings> {
        self.shared.warnings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn warn(&self, warning: Failure) {
        self.late_warnings().by_name.insert(warning.name.clone(), warning);
    }

    /// For a class that is needed: whether another jar of the same `dir/*` might have come first.
    pub(super) fn note_rivals(&self, taken: &ClassEntry, view: LoaderView) {
        if taken.layer().wildcard.is_some() {
            self.library_copies(taken.name(), view).for_each(|other| self.note_if_rival(taken, &other));
        }
    }

    fn note_if_rival(&self, first: &ClassEntry, other: &ClassEntry) {
        let own = first.layer();
        let others = other.layer();
        if own.wildcard == others.wildcard
            && own.position != others.position
            && first.read().ok() != other.read().ok()
        {
            let mut warnings = self.late_warnings();
            let jars = (first.container(), other.container());
            let least = warnings.rivals.entry(jars).or_insert_with(|| first.name().into());
            if first.name() < least.as_str() {
                *least = first.name().into();
            }
        }
    }

    /// Whether a class has been met that lies where Java does not look for it.
    pub(crate) fn has_misplaced_class(&self) -> bool {
        let late = self.late_warnings();
        let of_layers = self.opened().into_iter().flatten().flat_map(|index| &index.layers.warnings);
        of_layers.chain(late.by_name.values()).any(|it| it.diagnostic.code == codes::MISPLACED_CLASS)
    }

    /// What has been found odd so far, in an order that does not depend on threads. For the end of a run.
    #[doc(hidden)]
    pub fn warnings(&self) -> Vec<Failure> {
        let opened = || self.opened().into_iter().flatten().map(|index| &index.layers);
        let mut warnings: Vec<_> = opened().flat_map(|layers| layers.warnings.clone()).collect();
        warnings.extend(self.shared.inputs.warnings());
        for layer in opened().flat_map(|layers| &layers.layers) {
            if let Root::Archive(archive) = &*layer.root {
                warnings.extend(archive.take_warnings());
            }
        }
        let late = std::mem::take(&mut *self.late_warnings());
        for warning in late.by_name.into_values() {
            // The search for a class by its name may have met the same JDK.
            if !warnings
                .iter()
                .take_while(|it| it.diagnostic.code == codes::BAD_ENVIRONMENT)
                .any(|it| it.name == warning.name)
            {
                warnings.push(warning);
            }
        }
        warnings.extend(
            late.rivals.into_iter().map(|((first, other), class)| rival_jars(&first, &other, &class)),
        );
        warnings
    }
}

fn rival_jars(first: &str, other: &str, class: &str) -> Failure {
    let message = format!(
        "the result rests on the order of the disk: {other} has another {class}, and `java` may take either"
    );
    Failure::warning(codes::AMBIGUOUS, first, message)
        .with_help("remove one of the two, or name the jars in their order")
}

pub(super) fn no_older_api(jdk: u16, release: u16) -> Failure {
    let message =
        format!("the JDK has no lib/ct.sym with the API of release {release}, so that of {jdk} is used");
    Failure::warning(codes::BAD_ENVIRONMENT, "--release", message).with_help("give a whole JDK with --jdk")
}

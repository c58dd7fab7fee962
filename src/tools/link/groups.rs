//! Groups findings by their cause, and ranks the groups.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::driver::LocatedFinding;
use crate::jvm::finding::Cause;
use crate::jvm::{Finding, JvmError};

/// How likely a cause is to break the application, the likeliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// The application does not start, or one of its jars cannot be used.
    Start,
    /// Both sides are there and do not fit: the versions are wrong.
    Mismatch,
    /// A class is missing from a package that is there.
    MissingClass,
    /// Code links, but this JDK throws when it runs.
    ThrownByJdk,
    /// A package of a module is closed to its user.
    Closed,
    /// A whole library is missing, which is often an optional one.
    MissingLibrary,
    /// The code expects the error.
    Handled,
    /// A missing library that its user declares optional.
    Optional,
}

/// The findings that one change would mend.
pub(crate) struct FindingGroup<'a> {
    pub rank: Rank,
    /// A member, a class, or a package that is missing with all below it.
    pub subject: String,
    pub findings: Vec<&'a LocatedFinding>,
}

impl FindingGroup<'_> {
    pub(crate) fn first(&self) -> &Finding {
        &self.findings[0].finding
    }
}

/// The packages that have classes, to tell a missing class from a missing library.
#[derive(Default)]
pub(crate) struct Packages(BTreeSet<String>);

impl Packages {
    pub(crate) fn of(packages: Vec<String>) -> Self {
        Packages(packages.into_iter().collect())
    }

    /// The widest package around a class that has no class in it or below, such as `org/osgi`. It has
    /// two parts at least, since `org` is no library. Failing that, it is the class's own package, and
    /// `None` if that one is there.
    pub(crate) fn missing_around<'a>(&self, class: &'a str) -> Option<&'a str> {
        let (own, _) = class.rsplit_once('/')?;
        if self.0.contains(own) {
            return None;
        }
        let mut enclosing = own.match_indices('/').skip(1).map(|(end, _)| &own[..end]);
        Some(enclosing.find(|package| !self.has_any_in(package)).unwrap_or(own))
    }

    /// Whether a package, or one below it, has a class.
    pub(crate) fn has_any_in(&self, package: &str) -> bool {
        let folder = format!("{package}/");
        let next = self.0.range(folder.clone()..).next();
        self.0.contains(package) || next.is_some_and(|next| next.starts_with(&folder))
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    rank: Rank,
    subject: String,
    error: Option<JvmError>,
    problem: String,
}

/// The worst come first, and within a rank the one with the most uses.
pub(crate) fn group<'a>(findings: &'a [LocatedFinding], packages: &Packages) -> Vec<FindingGroup<'a>> {
    let mut by_key: BTreeMap<GroupKey, Vec<&LocatedFinding>> = BTreeMap::new();
    for located in findings {
        by_key.entry(key_of(located, packages)).or_default().push(located);
    }
    let mut groups = Vec::new();
    for (GroupKey { rank, subject, .. }, findings) in by_key {
        groups.push(FindingGroup { rank, subject, findings });
    }
    groups.sort_by_key(|group| (group.rank, Reverse(group.findings.len())));
    groups
}

fn key_of(located: &LocatedFinding, packages: &Packages) -> GroupKey {
    let finding = &located.finding;
    let culprit = finding.to_blame().to_string();
    let is_missing = finding.cause == Cause::MissingClass;
    let library = if is_missing { packages.missing_around(&culprit) } else { None };
    let rank = if finding.is_handled {
        Rank::Handled
    } else if located.optional.is_some() {
        Rank::Optional
    } else if library.is_some() {
        Rank::MissingLibrary
    } else {
        match finding.cause {
            Cause::MissingClass => Rank::MissingClass,
            Cause::ClosedModule => Rank::Closed,
            Cause::ThrowsOnThisJdk => Rank::ThrownByJdk,
            Cause::BadModuleGraph | Cause::BadJar | Cause::CannotStart => Rank::Start,
            _ => Rank::Mismatch,
        }
    };
    // Two faults of one jar or module have nothing else in common.
    let problem = if rank == Rank::Start { finding.problem.clone() } else { String::new() };
    GroupKey { rank, subject: library.unwrap_or(&culprit).to_owned(), error: finding.jvm_error(), problem }
}

//! The problems of an application as a report: grouped by cause and by jar, the worst first.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

pub use super::hints::ClassCopy;
use super::hints::{self, class_in};
use crate::jvm::JvmError;
use crate::jvm::header::package;
use crate::jvm::link::{Problem, codes};
use crate::jvm::resolve::Resolver;
use crate::jvm::resolve::spelling;
use crate::text::{Diagnostic, Location, Severity, counted};

/// How many causes one rank shows, how many jars one cause lists, and how many uses for each.
const MOST_CAUSES: usize = 20;
const MOST_JARS: usize = 4;
const MOST_USES: usize = 2;

/// Where a class file is.
#[derive(Clone, Debug)]
pub struct Origin {
    /// Such as `app.jar`.
    pub jar: String,
    /// Such as `app.jar!a/B.class`.
    pub file: String,
}

pub struct Located {
    pub origin: Arc<Origin>,
    pub problem: Problem,
}

impl Located {
    pub fn new(origin: &Arc<Origin>, problem: Problem) -> Self {
        Located { origin: origin.clone(), problem }
    }
}

/// How likely a cause is to break the application, the likeliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Both sides are there and do not fit: the versions are wrong.
    Mismatch,
    /// A class is missing from a package that is there.
    MissingClass,
    /// A package of the JDK is closed to the class path.
    Closed,
    /// A whole library is missing, which is often an optional one.
    MissingLibrary,
    /// The code expects the error.
    Handled,
}

/// The problems that one change would mend.
pub struct Cause<'a> {
    pub rank: Rank,
    /// A member, a class, or a package that is missing with all below it.
    subject: String,
    pub problems: Vec<&'a Located>,
}

/// Gives the copies of a class in order, starting with the one that counts.
pub type Copies<'a> = &'a dyn Fn(&str) -> Vec<ClassCopy>;

/// Messages, each with the name of the jar or file that it is about.
pub type Report<'a> = Box<dyn Iterator<Item = (String, Diagnostic)> + 'a>;

/// What would mend a cause.
struct Advice {
    note: Option<String>,
    help: Option<String>,
}

/// The packages that have classes, to tell a missing class from a missing library.
pub struct Packages(BTreeSet<String>);

impl Packages {
    pub fn of(packages: Vec<String>) -> Self {
        Packages(packages.into_iter().collect())
    }

    /// The widest package around a class that has no class in it or below, such as `org/osgi`. It has
    /// two parts at least, since `org` is no library. `None` if the class's own package is there.
    fn missing_around<'a>(&self, class: &'a str) -> Option<&'a str> {
        let own = &class[..package(class.as_bytes()).len()];
        let has_below = |prefix: &str| {
            let folder = format!("{prefix}/");
            self.0.contains(prefix)
                || self.0.range(folder.clone()..).next().is_some_and(|it| it.starts_with(&folder))
        };
        let mut prefixes = own.match_indices('/').skip(1).map(|(end, _)| &own[..end]);
        (!own.is_empty() && !self.0.contains(own)).then(|| prefixes.find(|it| !has_below(it)).unwrap_or(own))
    }
}

/// Groups problems by cause: the worst first, and within a rank the one with the most uses.
pub fn causes<'a>(problems: &'a [Located], packages: &Packages) -> Vec<Cause<'a>> {
    let mut groups: BTreeMap<(Rank, &str, JvmError), Vec<&Located>> = BTreeMap::new();
    for located in problems {
        let (problem, culprit) = (&located.problem, located.problem.culprit.as_str());
        let (rank, subject) = match problem.is_missing_class().then(|| packages.missing_around(culprit)) {
            Some(Some(library)) => (Rank::MissingLibrary, library),
            Some(None) => (Rank::MissingClass, culprit),
            None if problem.is_closed_by_jdk() => (Rank::Closed, culprit),
            None => (Rank::Mismatch, culprit),
        };
        let rank = if problem.is_handled { Rank::Handled } else { rank };
        groups.entry((rank, subject, problem.error)).or_default().push(located);
    }
    let cause = |((rank, subject, _), problems): ((_, &str, _), _)| Cause {
        rank,
        subject: subject.to_owned(),
        problems,
    };
    let mut causes: Vec<_> = groups.into_iter().map(cause).collect();
    causes.sort_by_key(|cause| (cause.rank, Reverse(cause.problems.len())));
    causes
}

impl Cause<'_> {
    fn first(&self) -> &Problem {
        &self.problems[0].problem
    }

    fn advice(&self, resolver: &Resolver, copies: Copies) -> Advice {
        let problem = self.first();
        let help = hints::remedy(problem, resolver, copies).map(|hints::Remedy { jar, class, hidden_by }| {
            format!("the copy of {class} in {jar} would do, but {hidden_by} hides it: remove one, or change their order")
        });
        Advice {
            note: hints::nearest_member(problem, resolver).map(|it| format!("the nearest is {it}")),
            help,
        }
    }

    /// One message for all of its problems. It is about the jar at fault, or else the first that suffers.
    fn summary(&self, resolver: &Resolver, copies: Copies) -> (String, Diagnostic) {
        let (first, advice) = (self.first(), self.advice(resolver, copies));
        let mut diagnostic = Diagnostic::error(first.diagnostic.code, Location::Whole, self.title());
        let mut throws = format!("a JVM throws {}", first.error);
        if self.rank == Rank::Handled {
            diagnostic.severity = Severity::Warning;
            throws += ", and a handler around each use catches it";
        }
        diagnostic
            .notes
            .extend([throws].into_iter().chain(advice.note).chain(first.diagnostic.notes.clone()));
        diagnostic.notes.extend(self.users());
        diagnostic.help = advice.help.or_else(|| first.diagnostic.help.clone());
        let holder = copies(&spelling(&class_in(&first.culprit))).into_iter().next().map(|copy| copy.jar);
        (holder.unwrap_or_else(|| self.problems[0].origin.jar.clone()), diagnostic)
    }

    fn title(&self) -> String {
        let first = self.first();
        if !first.is_missing_class() {
            return first.diagnostic.message.clone();
        }
        let classes: BTreeSet<_> = self.problems.iter().map(|located| &located.problem.culprit).collect();
        match classes.len() {
            1 => format!("class {} is not found", first.culprit),
            count => format!("{count} classes of {} are not found, such as {}", self.subject, first.culprit),
        }
    }

    /// A note for each jar that suffers, with its first uses.
    fn users(&self) -> Vec<String> {
        let mut jars: BTreeMap<&str, Vec<&Problem>> = BTreeMap::new();
        for located in &self.problems {
            jars.entry(&located.origin.jar).or_default().push(&located.problem);
        }
        let mut jars: Vec<_> = jars.into_iter().collect();
        jars.sort_by_key(|(_, problems)| Reverse(problems.len()));
        let note = |(jar, problems): &(&str, Vec<&Problem>)| {
            let mut frames: Vec<String> = Vec::new();
            for frame in problems.iter().map(|problem| problem.place.as_frame()) {
                if frames.len() < MOST_USES && !frames.contains(&frame) {
                    frames.push(frame);
                }
            }
            let mut note = format!("{} in {jar}", counted(problems.len(), "use"));
            note += if problems.len() > frames.len() { ", such as" } else { "" };
            frames.iter().for_each(|frame| _ = write!(note, "\n  at {frame}"));
            note
        };
        let mut notes: Vec<_> = jars.iter().take(MOST_JARS).map(note).collect();
        if let Some(rest @ [_, ..]) = jars.get(MOST_JARS..) {
            let uses = rest.iter().map(|(_, problems)| problems.len()).sum();
            notes.push(format!("{} in {}", counted(uses, "use"), counted(rest.len(), "other jar")));
        }
        notes
    }
}

/// For a person: a message for each cause, and the totals. Unless `all` are wanted, each rank shows
/// only its worst causes.
pub fn summaries<'a>(
    causes: &'a [Cause],
    all: bool,
    inputs: &str,
    resolver: &'a Resolver,
    copies: Copies<'a>,
) -> Report<'a> {
    let most = if all { usize::MAX } else { MOST_CAUSES };
    let ranks = || causes.chunk_by(|a, b| a.rank == b.rank);
    let uses = causes.iter().map(|cause| cause.problems.len()).sum();
    let message = format!("{} with {}", counted(uses, "finding"), counted(causes.len(), "cause"));
    let mut totals = Diagnostic::warning(codes::LINK_SUMMARY, Location::Whole, message);
    totals.notes.extend(ranks().map(tally));
    if ranks().any(|causes| causes.len() > most) {
        totals.help = Some(format!(
            "only the worst {most} of each kind are shown; --all shows all, and --from keeps what a main class can reach"
        ));
    }
    let shown = ranks().flat_map(move |causes| causes.iter().take(most));
    let totals = (causes.len() > 1).then(|| (inputs.to_owned(), totals));
    Box::new(shown.map(move |cause| cause.summary(resolver, copies)).chain(totals))
}

/// For a program: a message for each of `problems`, in their order, so that a class's first is what a
/// JVM reports.
pub fn details<'a>(
    problems: &'a [Located],
    causes: &[Cause],
    resolver: &Resolver,
    copies: Copies,
) -> Report<'a> {
    let mut advice = HashMap::new();
    for cause in causes {
        let shared = Rc::new(cause.advice(resolver, copies));
        advice.extend(cause.problems.iter().map(|&located| (std::ptr::from_ref(located), shared.clone())));
    }
    Box::new(problems.iter().map(move |located| {
        let mut problem = located.problem.clone();
        let diagnostic = &mut problem.diagnostic;
        if !problem.place.class.is_empty() {
            diagnostic.message.insert_str(0, &format!("{}: ", problem.place.as_frame()));
        }
        if let Some(advice) = advice.get(&std::ptr::from_ref(located)) {
            diagnostic.notes.extend(advice.note.clone());
            diagnostic.help = advice.help.clone().or(diagnostic.help.take());
        }
        (located.origin.file.clone(), problem.into_finding().into_diagnostic())
    }))
}

/// A warning about the classes that are hidden, given for each its name, its jar and the jar that hides it.
pub fn hidden_classes(classes: impl Iterator<Item = (String, String, String)>) -> Option<Diagnostic> {
    let mut pairs: BTreeMap<_, (usize, String)> = BTreeMap::new();
    for (class, jar, hidden_by) in classes.filter(|(_, jar, hidden_by)| jar != hidden_by) {
        pairs.entry((jar, hidden_by)).or_insert((0, class)).0 += 1;
    }
    let mut pairs: Vec<_> = pairs.into_iter().collect();
    pairs.sort_by_key(|(_, (count, _))| Reverse(*count));
    let message = "some classes are not judged, because Java loads another copy";
    let mut warning = Diagnostic::warning(codes::HIDDEN_CLASSES, Location::Whole, message);
    for ((jar, hidden_by), (count, class)) in pairs.iter().take(MOST_CAUSES) {
        warning.notes.push(format!("{hidden_by} hides {count} of {jar}, such as {class}"));
    }
    if pairs.len() > MOST_CAUSES {
        warning.notes.push(format!("and so on for {}", counted(pairs.len() - MOST_CAUSES, "more pair")));
    }
    (!pairs.is_empty()).then_some(warning)
}

/// Such as "3 mismatches (17 uses)", for the causes of one rank.
fn tally(causes: &[Cause]) -> String {
    let (one, many) = match causes[0].rank {
        Rank::Mismatch => ("mismatch", "mismatches"),
        Rank::MissingClass => ("missing class", "missing classes"),
        Rank::Closed => ("closed part of the JDK", "closed parts of the JDK"),
        Rank::MissingLibrary => ("missing library", "missing libraries"),
        Rank::Handled => ("that is handled", "that are handled"),
    };
    let uses = counted(causes.iter().map(|cause| cause.problems.len()).sum(), "use");
    format!("{} {} ({uses})", causes.len(), if causes.len() == 1 { one } else { many })
}

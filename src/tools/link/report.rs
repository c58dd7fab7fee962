//! The findings of an application as a report: one message for each cause, or each finding in full.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use hashbrown::HashMap;

use super::driver::LocatedFinding;
use super::groups::{FindingGroup, Rank};
use super::hints::{Hints, Remedy};
use crate::jvm::Finding;
use crate::jvm::finding::{Cause, Fault};
use crate::jvm::link::{Reach, codes};
use crate::text::literal::printable;
use crate::text::{Diagnostic, Location, Severity, counted};

/// How many causes one rank shows, how many jars one cause lists, and how many uses for each.
const MOST_CAUSES: usize = 20;
const MOST_JARS: usize = 4;
const MOST_USES: usize = 2;

/// How many missing classes a title names, and how many places a note lists.
const MOST_NAMED: usize = 3;

/// One message for all the findings of a cause.
pub(crate) struct CauseSummary {
    /// The jar at fault, or else the first that suffers.
    pub jar: String,
    pub diagnostic: Diagnostic,
}

/// What would mend a cause.
struct Advice {
    note: Option<String>,
    help: Option<String>,
}

impl Advice {
    fn of(group: &FindingGroup, hints: &mut Hints) -> Advice {
        let note = hints.nearest_member(group.first()).map(|member| format!("the nearest is {member}"));
        let help = hints.remedy(group.first()).map(|Remedy { jar, class, hidden_by }| {
            format!("the copy of {class} in {jar} would do, but {hidden_by} hides it: remove one, or change their order")
        });
        Advice { note, help }
    }
}

/// The groups that a person is shown. Unless `all` are wanted, those are the worst of each rank.
pub(crate) fn shown<'g, 'a>(
    groups: &'g [FindingGroup<'a>],
    all: bool,
) -> impl Iterator<Item = &'g FindingGroup<'a>> {
    let most = if all { usize::MAX } else { MOST_CAUSES };
    by_rank(groups).flat_map(move |groups| groups.iter().take(most))
}

fn by_rank<'g, 'a>(groups: &'g [FindingGroup<'a>]) -> impl Iterator<Item = &'g [FindingGroup<'a>]> {
    groups.chunk_by(|a, b| a.rank == b.rank)
}

pub(crate) fn summary(group: &FindingGroup, hints: &mut Hints) -> CauseSummary {
    let first = group.first();
    let advice = Advice::of(group, hints);
    let mut diagnostic = Diagnostic::error(first.diagnostic.code, Location::Whole, title(group));
    let mut throws = format!("a JVM throws {}", first.jvm_error().map_or("", |error| error.name()));
    if group.rank == Rank::Handled {
        diagnostic.severity = Severity::Warning;
        throws += ", and each use has a handler around it or a guard before it";
    }
    diagnostic.notes.push(throws);
    // A line feed in a note starts a new line, so one in a name must not get there.
    let about_classes = advice.note.iter().chain(&first.notes);
    diagnostic.notes.extend(about_classes.map(|note| printable(note).into_owned()));
    diagnostic.notes.extend(optional_note(group.findings[0]));
    diagnostic.notes.extend(users(group));
    diagnostic.help = match advice.help {
        Some(help) => Some(printable(&help).into_owned()),
        None => first.diagnostic.help.clone(),
    };
    let jar = hints.jar_of(&first.to_blame()).unwrap_or_else(|| group.findings[0].location.jar.clone());
    CauseSummary { jar, diagnostic }
}

fn title(group: &FindingGroup) -> String {
    let first = group.first();
    if first.cause != Cause::MissingClass {
        return first.diagnostic.message.clone();
    }
    let classes: BTreeSet<_> = group.findings.iter().map(|it| it.finding.to_blame().to_string()).collect();
    let mut classes = Vec::from_iter(classes);
    let label = if group.rank == Rank::Optional { "optional " } else { "" };
    match classes.len() {
        1 => format!("{label}class {} is not found", first.to_blame()),
        2..=MOST_NAMED => {
            let last = classes.pop().unwrap_or_default();
            format!("{label}classes {} and {last} are not found", classes.join(", "))
        }
        count => {
            format!("{count} {label}classes of {} are not found, such as {}", group.subject, first.to_blame())
        }
    }
}

fn optional_note(located: &LocatedFinding) -> Option<String> {
    let declaration = &located.optional.as_ref()?.declaration;
    Some(printable(&format!("the library is declared optional by {declaration}")).into_owned())
}

/// A note for each jar that suffers, with its first uses.
fn users(group: &FindingGroup) -> Vec<String> {
    let mut by_jar: BTreeMap<&str, Vec<&Finding>> = BTreeMap::new();
    for located in group.findings.iter().filter(|located| located.finding.class().is_some()) {
        by_jar.entry(&located.location.jar).or_default().push(&located.finding);
    }
    let mut jars: Vec<_> = by_jar.into_iter().collect();
    jars.sort_by_key(|(_, findings)| Reverse(findings.len()));
    let (listed, others) = jars.split_at(jars.len().min(MOST_JARS));
    let mut notes: Vec<_> = listed.iter().map(|(jar, findings)| uses_in(jar, findings)).collect();
    if !others.is_empty() {
        let use_count = others.iter().map(|(_, findings)| findings.len()).sum();
        notes.push(format!("{} in {}", counted(use_count, "use"), counted(others.len(), "other jar")));
    }
    notes
}

fn uses_in(jar: &str, findings: &[&Finding]) -> String {
    let mut frames: Vec<String> = Vec::new();
    for frame in findings.iter().map(|finding| finding.frame()) {
        if !frames.contains(&frame) {
            frames.push(frame);
        }
        if frames.len() == MOST_USES {
            break;
        }
    }
    let mut note = format!("{} in {}", counted(findings.len(), "use"), printable(jar));
    if findings.len() > frames.len() {
        note += ", such as";
    }
    for frame in frames {
        note += "\n  at ";
        note += &printable(&frame);
    }
    note
}

/// The message that ends a report of several causes.
pub(crate) fn totals(groups: &[FindingGroup], all: bool) -> Option<Diagnostic> {
    if groups.len() < 2 {
        return None;
    }
    let message =
        format!("{} with {}", counted(use_count(groups), "finding"), counted(groups.len(), "cause"));
    let mut totals = Diagnostic::warning(codes::LINK_SUMMARY, Location::Whole, message);
    totals.notes.extend(by_rank(groups).map(tally));
    if shown(groups, all).count() < groups.len() {
        totals.help = Some(format!(
            "only the worst {MOST_CAUSES} of each kind are shown; --all shows all, and --from keeps what a main class can reach"
        ));
    }
    Some(totals)
}

fn use_count(groups: &[FindingGroup]) -> usize {
    groups.iter().map(|group| group.findings.len()).sum()
}

/// Such as "3 mismatches (17 uses)", for the causes of one rank.
fn tally(groups: &[FindingGroup]) -> String {
    let (one, many) = match groups[0].rank {
        Rank::Start => ("fault of starting", "faults of starting"),
        Rank::ThrownByJdk => ("that this JDK refuses", "that this JDK refuses"),
        Rank::Optional => ("optional library", "optional libraries"),
        Rank::Mismatch => ("mismatch", "mismatches"),
        Rank::MissingClass => ("missing class", "missing classes"),
        Rank::Closed => ("closed part of a module", "closed parts of modules"),
        Rank::MissingLibrary => ("missing library", "missing libraries"),
        Rank::Handled => ("that is handled", "that are handled"),
    };
    let noun = if groups.len() == 1 { one } else { many };
    format!("{} {noun} ({})", groups.len(), counted(use_count(groups), "use"))
}

/// Each of `findings` with its place in its message, and with the advice for its cause. They keep their
/// order, so that a class's first is what a JVM reports.
pub(crate) fn in_full<'a>(
    findings: &'a [LocatedFinding],
    groups: &[FindingGroup],
    hints: &mut Hints,
) -> impl Iterator<Item = LocatedFinding> + use<'a> {
    let mut advice_by_address = HashMap::new();
    for group in groups {
        let mut advice = Advice::of(group, hints);
        // A summary has this jar for its heading, but a finding has that of its user.
        if advice.help.is_none() && group.rank == Rank::Mismatch && group.first().diagnostic.help.is_none() {
            let library = hints.library_of(&group.first().to_blame());
            let other = library.filter(|jar| *jar != group.findings[0].location.jar);
            advice.help = other.map(|jar| format!("look for another version of {jar}"));
        }
        let advice = Rc::new(advice);
        for &located in &group.findings {
            advice_by_address.insert(std::ptr::from_ref(located), advice.clone());
        }
    }
    findings.iter().map(move |located| {
        let mut fault = Fault::from((*located.finding).clone()).with_frame();
        if let Some(advice) = advice_by_address.get(&std::ptr::from_ref(located)) {
            if let Some(note) = &advice.note {
                fault = fault.note(note);
            }
            if let Some(help) = &advice.help {
                fault = fault.help(help);
            }
        }
        if let Some(note) = optional_note(located) {
            fault = fault.labelled("optional").note(note);
        }
        LocatedFinding::new(located.location.clone(), fault.into())
    })
}

/// How much a search reached, and where it could not go on.
pub(crate) fn coverage(reach: &Reach) -> Diagnostic {
    let methods = counted(reach.method_count(), "method");
    let message = format!("the search reached {methods} in {}", counted(reach.class_count(), "class"));
    let mut coverage = Diagnostic::warning(codes::LINK_COVERAGE, Location::Whole, message);
    if reach.unfollowed.is_empty() {
        return coverage;
    }
    let places = counted(reach.unfollowed.len(), "place");
    let mut note = format!("reflection stopped it in {places}, where the name of a class is computed");
    if reach.unfollowed.len() > MOST_NAMED {
        note += ", such as";
    }
    for frame in reach.unfollowed.iter().take(MOST_NAMED) {
        note += "\n  at ";
        note += &printable(frame);
    }
    coverage.notes.push(note);
    coverage.with_help("what is loaded there is not judged; name such classes with --from")
}

/// A class of an input that Java does not load, because another jar has it first.
pub(crate) struct HiddenClass {
    pub name: String,
    pub jar: String,
    pub hidden_by: String,
}

pub(crate) fn hidden_classes(classes: impl Iterator<Item = HiddenClass>) -> Option<Diagnostic> {
    struct JarPair {
        first: HiddenClass,
        count: usize,
    }
    let mut by_jars = BTreeMap::new();
    for class in classes.filter(|class| class.jar != class.hidden_by) {
        let jars = (class.jar.clone(), class.hidden_by.clone());
        by_jars.entry(jars).or_insert(JarPair { first: class, count: 0 }).count += 1;
    }
    let mut pairs: Vec<JarPair> = by_jars.into_values().collect();
    if pairs.is_empty() {
        return None;
    }
    pairs.sort_by_key(|pair| Reverse(pair.count));
    let message = "some classes are not judged, because Java loads another copy";
    let mut warning = Diagnostic::warning(codes::HIDDEN_CLASSES, Location::Whole, message);
    for JarPair { first, count } in pairs.iter().take(MOST_CAUSES) {
        let note = format!("{} hides {count} of {}, such as {}", first.hidden_by, first.jar, first.name);
        warning.notes.push(printable(&note).into_owned());
    }
    if pairs.len() > MOST_CAUSES {
        warning.notes.push(format!("and so on for {}", counted(pairs.len() - MOST_CAUSES, "more pair")));
    }
    Some(warning)
}

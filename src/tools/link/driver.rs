//! The steps of `link`, whether the classes are in memory or on a class path.

use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashSet;

use super::LinkOptions;
use crate::classfile::ClassFile;
use crate::jvm::codes::CLASS_NOT_FOUND;
use crate::jvm::finding::Name;
use crate::jvm::link::{Callers, CallsFound, Conditional, Linked, Linker, Reach};
use crate::jvm::{Finding, Resolver};
use crate::text::{Diagnostic, Location, mutf8};

/// Where a class file is.
#[derive(Clone, Debug, Default)]
pub struct ClassLocation {
    /// Such as `app.jar`.
    pub jar: String,
    /// Such as `app.jar!a/B.class`.
    pub file: String,
}

pub struct LocatedFinding {
    pub location: Arc<ClassLocation>,
    pub finding: Finding,
}

/// One pass over classes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkPass {
    /// The inputs, to judge them.
    Judge,
    /// The inputs and then the libraries, to look for calls.
    SearchApplication,
    SearchJdk,
}

/// A class that a JVM would load.
pub struct ListedClass<'a> {
    pub bytes: &'a [u8],
    /// `None` if the bytes are no class file.
    pub class: Option<&'a ClassFile<'a>>,
    /// It gives this class for its name.
    pub resolver: &'a Resolver<'a>,
    /// Whether the resolver's hierarchy does so too, so that the verdict can be shared.
    pub is_in_hierarchy: bool,
    pub locate: &'a dyn Fn() -> ClassLocation,
}

/// The classes of an application.
pub trait ClassSet {
    fn input_names(&self) -> HashSet<Name>;

    /// Calls `work` for each class of a pass whose name is `wanted`, on any threads. It gives the results
    /// to `take` in the order of the classes, until that breaks.
    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(&[u8]) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    );
}

/// The findings of each class in order, and then those that take a call in another class.
pub fn link_classes(
    classes: &mut impl ClassSet,
    resolver: &Resolver,
    options: &LinkOptions,
) -> Result<Vec<LocatedFinding>, Box<Diagnostic>> {
    let linker = Linker::new(classes.input_names(), reach_of(&options.from, resolver)?);
    let mut findings = Vec::new();
    let mut conditional = Vec::new();
    let mut locations = Vec::new();
    let wanted = |name: &[u8]| linker.reaches(name);
    classes.map(
        LinkPass::Judge,
        wanted,
        |class| judge(&linker, class),
        |judged| {
            if let Some((location, linked)) = judged {
                let locate = |finding| LocatedFinding { location: location.clone(), finding };
                findings.extend(linked.findings.into_iter().map(locate));
                locations.extend(std::iter::repeat_n(location, linked.conditional.len()));
                conditional.extend(linked.conditional);
            }
            ControlFlow::Continue(())
        },
    );
    for (number, finding) in decide(conditional, classes, &linker, resolver) {
        findings.push(LocatedFinding { location: locations[number].clone(), finding });
    }
    Ok(findings)
}

/// A name may have dots or slashes.
fn reach_of(roots: &[String], resolver: &Resolver) -> Result<Option<Reach>, Box<Diagnostic>> {
    let mut classes = Vec::new();
    for name in roots {
        let Some(class) = resolver.lineage(&mutf8::encode(&name.replace('.', "/"))) else {
            let message = format!("the class {name}, where the search is to start, is not found");
            return Err(Diagnostic::error(CLASS_NOT_FOUND, Location::Whole, message).into());
        };
        classes.push(class);
    }
    Ok((!classes.is_empty()).then(|| Reach::of(&classes, resolver)))
}

/// `None` if there is nothing to say.
fn judge(linker: &Linker, listed: ListedClass) -> Option<(Arc<ClassLocation>, Linked)> {
    let linked = match listed.class {
        Some(class) if listed.is_in_hierarchy => linker.check_loaded(class, listed.resolver),
        _ => linker.check(listed.bytes, listed.resolver),
    };
    (!linked.is_empty()).then(|| (Arc::new((listed.locate)()), linked))
}

/// Looks in the application and then in the JDK, for as long as a call could change the result.
fn decide(
    errors: Vec<Conditional>,
    classes: &mut impl ClassSet,
    linker: &Linker,
    resolver: &Resolver,
) -> impl Iterator<Item = (usize, Finding)> {
    let callers = Callers::new(errors);
    let mut found = CallsFound::default();
    for pass in [LinkPass::SearchApplication, LinkPass::SearchJdk] {
        let is_jdk = pass == LinkPass::SearchJdk;
        let is_open = if is_jdk { callers.is_open_in_jdk(&found) } else { callers.is_open(&found) };
        if !is_open {
            continue;
        }
        let scan = |listed: ListedClass| match listed.class {
            Some(class) if is_jdk => callers.scan_jdk(class),
            Some(class) => callers.scan(class, linker.reach()),
            None => Default::default(),
        };
        classes.map(
            pass,
            |_| true,
            scan,
            |calls| {
                callers.record(calls, resolver.jvm(), &mut found);
                if callers.is_open(&found) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        );
    }
    callers.into_findings(found).into_iter()
}

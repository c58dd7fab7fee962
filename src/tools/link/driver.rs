//! The steps of `link`, whether the classes are in memory or on a class path.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use super::entry_points::EntryClasses;
use super::optional::OptionalUse;
use crate::classfile::{ClassFile, Pool};
use crate::jvm::link::{Callers, CallsFound, Conditional, JudgedCode, Linked, Linker, PoolSummary, Reach};
use crate::jvm::world::{Class, ClassId, ClassIdSet, IdTable, LoaderId};
use crate::jvm::{Finding, Resolver};
use crate::text::Diagnostic;

/// Where a class file is.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClassLocation {
    /// Such as `app.jar`.
    pub jar: String,
    /// Such as `app.jar!a/B.class`.
    pub file: String,
}

pub(crate) struct LocatedFinding {
    pub location: Arc<ClassLocation>,
    /// Boxed, since a long list of them is grown, copied and sorted.
    pub finding: Box<Finding>,
    /// Set if a missing library is the cause, and its user declares it optional.
    pub optional: Option<Arc<OptionalUse>>,
}

impl LocatedFinding {
    pub(crate) fn new(location: Arc<ClassLocation>, finding: Finding) -> Self {
        LocatedFinding { location, finding: finding.into(), optional: None }
    }
}

/// One pass over classes.
#[derive(Clone, Copy)]
pub(crate) enum LinkPass<'a> {
    JudgeInputs,
    /// The inputs and then the libraries.
    JudgeAll,
    /// The inputs and then the libraries, to look for calls.
    SearchApplication(Option<PoolTest<'a>>),
    SearchJdk(PoolTest<'a>),
}

/// Whether a class that has not been judged may have a call that is looked for. One that fails this
/// can be passed over without finding out whether it is the copy that a JVM loads.
pub(crate) type PoolTest<'a> = &'a (dyn Fn(&Pool) -> bool + Sync);

/// A class that a JVM would load.
pub(crate) struct ListedClass<'a> {
    /// `None` for a loose class file that another copy hides.
    pub id: Option<ClassId>,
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
pub(crate) trait ApplicationClasses {
    /// Gives the name of each class of the inputs, and the loader that it is judged by.
    fn for_each_input(&self, visit: impl FnMut(LoaderId, &[u8]));

    /// The loaders that may have a main class: the application's, and each war's.
    fn loaders(&self) -> Vec<LoaderId>;

    /// Where a class is. Without one, that is the application as a whole.
    fn locate(&self, class: Option<&Class>) -> ClassLocation;

    /// Calls `work` for each class of a pass that is `wanted`, on any threads. It gives the results to
    /// `take` in the order of the classes, until that breaks.
    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(Option<ClassId>) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    );
}

pub(crate) struct LinkResult {
    /// Those of starting, then those of each class in order, and then those that take a call in another class.
    pub findings: Vec<LocatedFinding>,
    /// What the search reached, if nothing else is judged.
    pub reach: Option<Reach>,
}

/// What the first pass gives for one class.
struct JudgedClass {
    id: Option<ClassId>,
    linked: Linked,
    /// `None` if nothing is found in it.
    location: Option<ClassLocation>,
}

/// What it gives for all.
#[derive(Default)]
struct FirstPass {
    findings: Vec<LocatedFinding>,
    conditional: Vec<Conditional>,
    /// For each of those.
    locations: Vec<Arc<ClassLocation>>,
    pools: IdTable<ClassId, OnceLock<PoolSummary>>,
    loads_library: bool,
}

pub(crate) fn link_classes(
    classes: &mut impl ApplicationClasses,
    resolver: &Resolver,
    entry: &EntryClasses,
) -> Result<LinkResult, Box<Diagnostic>> {
    let (roots, mut findings) = entry.find(classes, resolver)?;
    let inputs = (!entry.has_roots()).then(|| {
        let mut inputs = Vec::new();
        classes.for_each_input(|loader, name| inputs.extend(resolver.world().id_of(loader, name)));
        ClassIdSet::from_iter(inputs)
    });
    let code = JudgedCode { inputs, reach: roots.map(|roots| Reach::of(&roots, resolver)) };
    let mut judged = judge_all(classes, resolver, &code);
    findings.append(&mut judged.findings);
    findings.extend(decide(judged, classes, resolver, &code));
    let allow = |located: LocatedFinding| LocatedFinding {
        finding: resolver.allow_for_older_jdk(*located.finding).into(),
        ..located
    };
    let findings = findings.into_iter().map(allow).collect();
    Ok(LinkResult { findings, reach: code.reach.filter(|_| entry.has_roots()) })
}

fn judge_all(classes: &mut impl ApplicationClasses, resolver: &Resolver, code: &JudgedCode) -> FirstPass {
    let linker = Linker::new(code, resolver);
    let pass = if code.reach.is_some() { LinkPass::JudgeAll } else { LinkPass::JudgeInputs };
    let wanted = |id| code.has_class(id);
    let mut judged = FirstPass::default();
    classes.map(
        pass,
        wanted,
        |class| judge(&linker, class),
        |class| {
            judged.add(class);
            ControlFlow::Continue(())
        },
    );
    judged
}

fn judge(linker: &Linker, listed: ListedClass) -> JudgedClass {
    let linked = match listed.class {
        Some(class) if listed.is_in_hierarchy => linker.check_loaded(class, listed.resolver),
        _ => linker.check(listed.bytes, listed.resolver),
    };
    let location = (!linked.is_empty()).then(listed.locate);
    JudgedClass { id: listed.id, linked, location }
}

impl FirstPass {
    fn add(&mut self, JudgedClass { id, linked, location }: JudgedClass) {
        self.loads_library |= linked.pool.loads_library;
        if let Some(id) = id {
            _ = self.pools.get(id).set(linked.pool);
        }
        if let Some(location) = location.map(Arc::new) {
            let locate = |finding| LocatedFinding::new(location.clone(), finding);
            self.findings.extend(linked.findings.into_iter().map(locate));
            self.locations.extend(std::iter::repeat_n(location, linked.conditional.len()));
            self.conditional.extend(linked.conditional);
        }
    }
}

/// Looks in the application and then in the JDK, for as long as a call could change the result.
fn decide(
    judged: FirstPass,
    classes: &mut impl ApplicationClasses,
    resolver: &Resolver,
    code: &JudgedCode,
) -> Vec<LocatedFinding> {
    let reach = code.reach.as_ref().filter(|_| code.is_all_that_runs());
    let callers = Callers::new(judged.conditional);
    let mut found = CallsFound::new(judged.loads_library);
    let search = CallerSearch { callers: &callers, resolver };
    if callers.is_open(&found) {
        // Code that is not reached makes no call, but reflection may have it load a library.
        let wants_unjudged = reach.is_none() || callers.lacks_library(&found);
        let wanted = |id: Option<ClassId>| match id.and_then(|id| judged.pools.get(id).get()) {
            Some(pool) => callers.may_concern(pool),
            None => wants_unjudged,
        };
        let may_matter = |pool: &Pool| callers.may_matter(pool);
        let test = reach.is_none().then_some(&may_matter as PoolTest);
        search.run(classes, LinkPass::SearchApplication(test), wanted, reach, &mut found);
    }
    if callers.is_open_in_jdk() {
        search.run(
            classes,
            LinkPass::SearchJdk(&|pool| callers.has_open_call(pool)),
            |_| true,
            None,
            &mut found,
        );
    }
    let objects = || match reach {
        Some(reach) => reach.instantiated().cloned().collect(),
        None => input_classes(classes, resolver),
    };
    let findings = callers.into_findings(found, objects).into_iter();
    findings.map(|(number, finding)| LocatedFinding::new(judged.locations[number].clone(), finding)).collect()
}

struct CallerSearch<'a> {
    callers: &'a Callers,
    resolver: &'a Resolver<'a>,
}

impl CallerSearch<'_> {
    fn run(
        &self,
        classes: &mut impl ApplicationClasses,
        pass: LinkPass,
        wanted: impl Fn(Option<ClassId>) -> bool + Sync,
        reach: Option<&Reach>,
        found: &mut CallsFound,
    ) {
        let scan = |listed: ListedClass| match pass {
            LinkPass::SearchJdk(_) => Some(self.callers.scan_jdk(listed.class?, listed.resolver)),
            _ => Some(self.callers.scan(listed.class?, reach, listed.resolver)),
        };
        classes.map(pass, wanted, scan, |calls| {
            self.callers.record(calls.unwrap_or_default(), self.resolver.jvm(), found);
            if self.callers.is_open(found) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
    }
}

pub(crate) fn input_classes(classes: &impl ApplicationClasses, resolver: &Resolver) -> Vec<Arc<Class>> {
    let mut inputs = Vec::new();
    classes.for_each_input(|loader, name| inputs.extend(resolver.world().find(loader, name)));
    inputs
}

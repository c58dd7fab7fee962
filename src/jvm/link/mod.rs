//! The `LinkageError`s that code can meet: what a JVM finds out one instruction at a time.
//!
//! [`link_class`] judges one class by itself. A [`Linker`] judges the classes of an application, and
//! leaves to [`Callers`] what depends on a call in some other class.

mod check;
pub mod codes;
mod conversions;
mod dispatch;
mod handlers;
mod problem;
mod reach;
pub mod uses;

use std::sync::Arc;

use check::{Checker, Effect};
use conversions::{Conversion, Conversions};
pub(super) use dispatch::Unanswered;
pub use dispatch::{Callers, Calls, Convictions, Suspect};
use dispatch::{Lacks, unanswered};
use handlers::Handlers;
use hashbrown::HashSet;
pub use problem::{Place, Problem};
pub use reach::Reach;
pub use uses::references;
use uses::{Uses, methods_with_code};

use super::lineage::Lineage;
use super::load::link_error;
use super::resolve::{Resolver, Unresolved, spell};
use super::{Finding, Hierarchy, JvmError, verify_loaded, verify_with};
use crate::classfile::{ClassFile, Code, MemberRef};
use crate::text::{Diagnostic, Location, Severity, mutf8};

/// One finding for each instruction of a class that cannot link, in order. It does not verify.
///
/// What rests on a class that is not found is undecided, with that class for its target. An error
/// that a handler deals with is a warning.
pub fn link_class(class_file: &[u8], resolver: &Resolver) -> Vec<Finding> {
    let Ok(class) = ClassFile::read(class_file) else { return Vec::new() };
    let Some(mut checker) = Checker::new(&class, resolver) else { return Vec::new() };
    let (uses, mut problems) = (Uses::new(&class), Vec::new());
    methods_with_code(&class).for_each(|(number, code)| checker.method(&uses, number, &code, &mut problems));
    problems.into_iter().map(Problem::into_cautious_finding).collect()
}

/// What a [`Linker`] finds in one class.
#[derive(Default)]
pub struct Checked {
    /// In the order in which a JVM would meet them: loading, verification, then the instructions.
    pub problems: Vec<Problem>,
    pub suspects: Vec<Suspect>,
    /// What the verifier could not decide, for another reason than a missing class.
    pub undecided: Vec<Finding>,
}

impl Checked {
    fn of(findings: Vec<Finding>, class: Option<&ClassFile>) -> Checked {
        let mut checked = Checked::default();
        for finding in findings {
            match Problem::of_finding(finding, class) {
                Ok(problem) => checked.problems.push(problem),
                Err(finding) => checked.undecided.push(*finding),
            }
        }
        checked
    }

    pub fn is_empty(&self) -> bool {
        self.problems.is_empty() && self.suspects.is_empty() && self.undecided.is_empty()
    }

    /// They are warnings, since no JVM is known to throw for them.
    pub fn undecided_diagnostics(&self) -> Vec<Diagnostic> {
        let warning =
            |it: &Finding| Diagnostic { severity: Severity::Warning, ..it.clone().into_diagnostic() };
        self.undecided.iter().map(warning).collect()
    }
}

/// Judges the classes of an application, where a class that is not found is not there. Threads can share one.
#[derive(Default)]
pub struct Linker {
    inputs: HashSet<Box<[u8]>>,
    reach: Option<Reach>,
}

impl Linker {
    /// `inputs` are the names of the classes that will be checked.
    pub fn new(inputs: impl Iterator<Item = impl AsRef<[u8]>>) -> Self {
        Linker { inputs: inputs.map(|name| name.as_ref().into()).collect(), ..Linker::default() }
    }

    /// Keeps to what these main classes can reach, if there are any. A name may have dots or slashes.
    pub fn starting_at(self, roots: &[String], resolver: &Resolver) -> Result<Self, Box<Diagnostic>> {
        let find = |name: &String| {
            resolver.lineage(&mutf8::encode(&name.replace('.', "/"))).ok_or_else(|| {
                let message = format!("the class {name}, where the search is to start, is not found");
                Box::new(Diagnostic::error(super::codes::CLASS_NOT_FOUND, Location::Whole, message))
            })
        };
        let roots = roots.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        Ok(Linker { reach: (!roots.is_empty()).then(|| Reach::of(&roots, resolver)), ..self })
    }

    pub fn reach(&self) -> Option<&Reach> {
        self.reach.as_ref()
    }

    /// Whether the class of this name is among those that count.
    pub fn reaches(&self, name: &[u8]) -> bool {
        self.reach.as_ref().is_none_or(|reach| reach.has_class(name))
    }

    /// Judges a class that `resolver` gives for its name.
    pub fn check(&self, class_file: &[u8], resolver: &Resolver) -> Checked {
        match ClassFile::read(class_file) {
            Ok(class) => self.check_class(&class, resolver, || verify_with(class_file, resolver)),
            Err(_) => Checked::of(verify_with(class_file, resolver), None),
        }
    }

    /// As [`check`](Self::check), for the very copy of a class that `hierarchy` gives for its name.
    pub fn check_loaded(&self, class: &ClassFile, hierarchy: &Hierarchy) -> Checked {
        hierarchy.remember(class);
        self.check_class(class, &Resolver::new(&[], hierarchy), || verify_loaded(class, hierarchy))
    }

    fn check_class(
        &self,
        class: &ClassFile,
        resolver: &Resolver,
        verify: impl Fn() -> Vec<Finding>,
    ) -> Checked {
        let name = class.name().unwrap_or_default();
        if !self.reaches(name) {
            return Checked::default();
        }
        let mut checked = Checked::of(verify(), Some(class));
        // None of the code of a class that does not load can run.
        if checked.problems.is_empty() || resolver.load(name).is_ok() {
            Judge { linker: self, class, resolver, checked: &mut checked }.judge();
        }
        checked
    }

    fn is_library(&self, class: &Lineage) -> bool {
        !class.header.is_trusted && !class.header.is_draft && !self.inputs.contains(class.name())
    }
}

/// The work of a [`Linker`] on one class that loads.
struct Judge<'c, 'a> {
    linker: &'c Linker,
    class: &'c ClassFile<'a>,
    resolver: &'c Resolver<'c>,
    checked: &'c mut Checked,
}

impl<'a> Judge<'_, 'a> {
    fn judge(&mut self) -> Option<()> {
        let (class, reach) = (self.class, self.linker.reach());
        let this = self.resolver.lineage(class.name()?)?;
        if this.header.is_concrete() && reach.is_none_or(|reach| reach.instantiates(this.name())) {
            self.suspect(&this, |_| true, || Place::of_class(class));
        }
        let (mut checker, uses) = (Checker::new(class, self.resolver)?, Uses::new(class));
        let mut conversions = Conversions::default();
        for (number, code) in
            methods_with_code(class).filter(|it| reach.is_none_or(|reach| reach.has_method(class, it.0)))
        {
            let first = self.checked.problems.len();
            checker.method(&uses, number, &code, &mut self.checked.problems);
            for (pc, effect) in checker.effects.drain(..) {
                self.effect(effect, number, &code, pc);
            }
            for conversion in conversions.in_method(class, &class.methods[number], &code) {
                self.conversion(conversion, number, &code);
            }
            // An instruction fails once, and for the first reason.
            let mut problems = self.checked.problems.split_off(first);
            problems.sort_by_key(|problem| problem.place.pc);
            problems.dedup_by_key(|problem| problem.place.pc);
            self.checked.problems.append(&mut problems);
        }
        Some(())
    }

    fn effect(&mut self, effect: Effect, number: usize, code: &Code<'a>, pc: u32) {
        let class = self.class;
        let place = || Place::of_instruction(class, number, code, pc);
        match effect {
            Effect::Initializes(library) if self.linker.is_library(&library) => {
                let cause = link_error(&library, self.resolver);
                if let Some(unresolved) = cause.and_then(|cause| Unresolved::of_finding(cause, "linked")) {
                    self.report(place(), code, super::resolve::spelling(library.name()), unresolved);
                }
            }
            Effect::Instantiates(library) if self.linker.is_library(&library) => {
                self.suspect(&library, |_| true, place);
            }
            // The JVM itself has the code of some of the JDK's native methods.
            Effect::CallsNative(method, owner)
                if self.resolver.hierarchy().module_of(owner.header.package()).is_none() =>
            {
                let declared = MemberRef { class: owner.name(), ..method };
                let problem = "is native, and nothing on the class path loads a library";
                let unresolved = Unresolved::of_member(JvmError::UnsatisfiedLink, "5.6", declared, problem);
                let problem = self.problem(place(), code, spell(method), unresolved);
                self.checked.suspects.push(Suspect {
                    place: place(),
                    receiver: owner,
                    lacks: Lacks::Code(problem.into()),
                });
            }
            Effect::MakesLambda(interface, lambda) => {
                self.suspect(&interface, |method| !method.is_one_of(lambda.name, &lambda.descriptors), place);
            }
            _ => {}
        }
    }

    fn suspect(
        &mut self,
        receiver: &Arc<Lineage>,
        lacks: impl Fn(&dispatch::Method) -> bool,
        place: impl Fn() -> Place,
    ) {
        for method in unanswered(receiver).into_iter().filter(|method| lacks(method)) {
            let (receiver, lacks) = (receiver.clone(), Lacks::Method(method));
            self.checked.suspects.push(Suspect { place: place(), receiver, lacks });
        }
    }

    fn conversion(&mut self, conversion: &Conversion, number: usize, code: &Code<'a>) -> Option<()> {
        let from = self
            .resolver
            .lineage(conversion.from)
            .filter(|it| it.gap.is_none() && !it.is_subtype(conversion.to))?;
        let to = self.resolver.lineage(conversion.to).filter(|to| to.header.is_interface())?;
        let place = Place::of_instruction(self.class, number, code, conversion.pc);
        match conversion.call {
            Some(call) => {
                self.report(place, code, spell(call), dispatch::not_implemented(from.name(), to.name()))
            }
            None => {
                self.checked.suspects.push(Suspect { place, receiver: from, lacks: Lacks::Interface(to) })
            }
        }
        Some(())
    }

    fn report(&mut self, place: Place, code: &Code<'a>, target: String, unresolved: Unresolved) {
        let problem = self.problem(place, code, target, unresolved);
        self.checked.problems.push(problem);
    }

    fn problem(&self, place: Place, code: &Code<'a>, target: String, unresolved: Unresolved) -> Problem {
        let mut problem = Problem::new(place, Some(target), unresolved);
        problem.is_handled =
            problem.place.pc.is_some_and(|pc| Handlers::new(self.class, code).catch(pc, problem.error));
        problem
    }
}

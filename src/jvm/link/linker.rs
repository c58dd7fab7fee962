//! Judges one class of an application: loading, verification, and then each instruction.

use std::sync::Arc;

use hashbrown::HashSet;

use super::callers::Conditional;
use super::check::{Checker, Effect};
use super::conversions::{Conversion, Conversions};
use super::handlers::Handlers;
use super::latent::{Lacks, LatentError, not_implemented};
use super::reach::Reach;
use super::unanswered::{VirtualMethod, unanswered};
use super::unresolved::for_application;
use super::uses::{Uses, methods_with_code};
use crate::classfile::{ClassFile, Code, MemberRef};
use crate::jvm::finding::{ClassPosition, Fault, Name, Subject};
use crate::jvm::lineage::Lineage;
use crate::jvm::load::link_error;
use crate::jvm::resolve::{Resolver, Unresolved};
use crate::jvm::{Finding, JvmError, verify_loaded, verify_with};

/// What a [`Linker`] finds in one class.
#[derive(Default)]
pub struct Linked {
    /// In the order in which a JVM would meet them: loading, verification, then the instructions.
    pub findings: Vec<Finding>,
    pub conditional: Vec<Conditional>,
}

impl Linked {
    fn of_verifier(findings: Vec<Finding>, class: Option<&ClassFile>) -> Linked {
        let findings = findings.into_iter().map(|finding| for_application(finding, class)).collect();
        Linked { findings, conditional: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.findings.is_empty() && self.conditional.is_empty()
    }
}

/// Judges the classes of an application, where a class that is not found is not there. Threads can share one.
#[derive(Default)]
pub struct Linker {
    inputs: HashSet<Name>,
    reach: Option<Reach>,
}

impl Linker {
    /// `inputs` are the names of the classes that will be checked. With `reach`, only what it has counts.
    pub fn new(inputs: HashSet<Name>, reach: Option<Reach>) -> Self {
        Linker { inputs, reach }
    }

    pub fn reach(&self) -> Option<&Reach> {
        self.reach.as_ref()
    }

    /// Whether the class of this name is among those that count.
    pub fn reaches(&self, name: &[u8]) -> bool {
        self.reach.as_ref().is_none_or(|reach| reach.has_class(name))
    }

    /// Judges a class that `resolver` gives for its name.
    pub fn check(&self, class_file: &[u8], resolver: &Resolver) -> Linked {
        match ClassFile::read(class_file) {
            Ok(class) => self.check_class(&class, resolver, || verify_with(class_file, resolver)),
            Err(_) => Linked::of_verifier(verify_with(class_file, resolver), None),
        }
    }

    /// As [`check`](Self::check), for the very copy of a class that the resolver's hierarchy gives for its name.
    pub fn check_loaded(&self, class: &ClassFile, resolver: &Resolver) -> Linked {
        resolver.hierarchy().remember(class);
        self.check_class(class, resolver, || verify_loaded(class, resolver.hierarchy()))
    }

    fn check_class(
        &self,
        class: &ClassFile,
        resolver: &Resolver,
        verify: impl Fn() -> Vec<Finding>,
    ) -> Linked {
        let name = class.name().unwrap_or_default();
        if !self.reaches(name) {
            return Linked::default();
        }
        let mut linked = Linked::of_verifier(verify(), Some(class));
        // None of the code of a class that does not load can run.
        let is_rejected = linked.findings.iter().any(Finding::is_fatal);
        if !is_rejected || resolver.load(name).is_ok() {
            ClassLinker { linker: self, class, resolver, linked: &mut linked }.run();
        }
        linked
    }

    /// Whether a class is checked only where the inputs use it.
    fn is_library(&self, class: &Lineage) -> bool {
        !class.header.is_trusted && !class.header.is_draft && !self.inputs.contains(class.name())
    }
}

/// The work of a [`Linker`] on one class that loads.
struct ClassLinker<'c, 'a> {
    linker: &'c Linker,
    class: &'c ClassFile<'a>,
    resolver: &'c Resolver<'c>,
    linked: &'c mut Linked,
}

/// An instruction of that class.
#[derive(Clone, Copy)]
struct At<'c, 'a> {
    method: usize,
    code: &'c Code<'a>,
    pc: u32,
}

impl<'a> ClassLinker<'_, 'a> {
    fn run(&mut self) {
        let class = self.class;
        let reach = self.linker.reach();
        let Some(this) = class.name().and_then(|name| self.resolver.lineage(name)) else { return };
        if this.header.is_concrete() && reach.is_none_or(|reach| reach.instantiates(this.name())) {
            self.add_latent(&this, unanswered(&this), || ClassPosition::of_class(class));
        }
        let uses = Uses::new(class);
        let mut checker = Checker::new(class, this, self.resolver);
        let mut conversions = Conversions::default();
        for (method, code) in methods_with_code(class) {
            if reach.is_some_and(|reach| !reach.has_method(class, method)) {
                continue;
            }
            let mut findings = Vec::new();
            checker.method(&uses, method, &code, &mut findings);
            for (pc, effect) in checker.effects.drain(..) {
                findings.extend(self.effect(effect, At { method, code: &code, pc }));
            }
            for conversion in conversions.in_method(class, &class.methods[method], &code) {
                findings.extend(self.conversion(conversion, At { method, code: &code, pc: conversion.pc }));
            }
            // An instruction fails once, and for the first reason.
            findings.sort_by_key(|finding| finding.pc);
            findings.dedup_by_key(|finding| finding.pc);
            self.linked.findings.append(&mut findings);
        }
    }

    fn effect(&mut self, effect: Effect, at: At<'_, 'a>) -> Option<Finding> {
        let class = self.class;
        let position = || ClassPosition::of_instruction(class, at.method, at.pc);
        match effect {
            Effect::Initializes(library) if self.linker.is_library(&library) => {
                let cause = link_error(&library, self.resolver)?;
                let unresolved = Unresolved::of_finding(cause, "linked")?;
                return Some(self.finding(unresolved, Subject::class(library.name()), at));
            }
            Effect::Instantiates(library) if self.linker.is_library(&library) => {
                self.add_latent(&library, unanswered(&library), position);
            }
            Effect::CallsNative(method, owner) => self.call_native(method, &owner, at),
            Effect::MakesLambda(interface, lambda) => {
                let mut methods = unanswered(&interface);
                methods.retain(|method| !method.is_one_of(lambda.name, &lambda.descriptors));
                self.add_latent(&interface, methods, position);
            }
            Effect::Initializes(_) | Effect::Instantiates(_) => {}
        }
        None
    }

    fn call_native(&mut self, method: MemberRef, owner: &Lineage, at: At<'_, 'a>) {
        // The JVM itself has the code of some of the JDK's native methods.
        if self.resolver.hierarchy().module_of(owner.header.package()).is_some() {
            return;
        }
        let declared = MemberRef { class: owner.name(), ..method };
        let problem = "is native, and nothing on the class path loads a library";
        let unresolved = Unresolved::of_member(JvmError::UnsatisfiedLink, "5.6", declared, problem);
        let finding = self.finding(unresolved, Subject::member(method), at);
        self.linked.conditional.push(Conditional::Native(finding.into()));
    }

    fn add_latent(
        &mut self,
        receiver: &Arc<Lineage>,
        methods: Vec<Arc<VirtualMethod>>,
        position: impl Fn() -> ClassPosition,
    ) {
        for method in methods {
            let latent = LatentError {
                position: position(),
                receiver: receiver.clone(),
                lacks: Lacks::Method(method),
            };
            self.linked.conditional.push(Conditional::Latent(latent));
        }
    }

    fn conversion(&mut self, conversion: &Conversion, at: At<'_, 'a>) -> Option<Finding> {
        let from = self.resolver.lineage(conversion.from)?;
        if from.gap.is_some() || from.is_subtype(conversion.to) {
            return None;
        }
        let to = self.resolver.lineage(conversion.to).filter(|to| to.header.is_interface())?;
        if let Some(call) = conversion.call {
            return Some(self.finding(not_implemented(from.name(), to.name()), Subject::member(call), at));
        }
        let position = ClassPosition::of_instruction(self.class, at.method, at.pc);
        let latent = LatentError { position, receiver: from, lacks: Lacks::Interface(to) };
        self.linked.conditional.push(Conditional::Latent(latent));
        None
    }

    fn finding(&self, unresolved: Unresolved, target: Subject, at: At<'_, 'a>) -> Finding {
        let fault = Fault::unresolved(unresolved, target).at_instruction(self.class, at.method, at.pc);
        Handlers::new(self.class, at.code).judge(fault)
    }
}

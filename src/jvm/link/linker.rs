//! Judges one class of an application: loading, verification, and then each instruction.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::callers::Conditional;
use super::check::{Effect, InstructionChecker, MayFail};
use super::files::KeptBytes;
use super::guards::Guards;
use super::handlers::Handlers;
use super::iteration::Iteration;
use super::latent::{Lacks, LatentError, not_implemented};
use super::migration::{self, ThrowingMethods};
use super::native::NativeCall;
use super::objects::{ObjectFlow, ReflectiveCall, UncastUse};
use super::pool_summary::PoolSummary;
use super::reflection::{self, ReflectiveUse};
use super::scope::JudgedCode;
use super::services::{check_providers, check_service_user};
use super::unanswered::{UnansweredMethod, unanswered, unanswered_by_lambda, with_names};
use super::unresolved::for_application;
use super::uses::{Uses, methods_with_code};
use crate::classfile::{ClassFile, Code, MemberRef};
use crate::jvm::finding::{ClassPosition, Fault, Subject};
use crate::jvm::load::link_error;
use crate::jvm::resolve::{Resolved, Resolver, Unresolved};
use crate::jvm::world::{Class, ClassId, LoaderId, MemberKey};
use crate::jvm::{Finding, JvmError, verify_loaded, verify_with};

/// What a [`Linker`] finds in one class.
#[derive(Default)]
pub(crate) struct Linked {
    /// In the order in which a JVM would meet them: loading, verification, then the instructions.
    pub findings: Vec<Finding>,
    pub conditional: Vec<Conditional>,
    pub pool: PoolSummary,
}

impl Linked {
    fn of_verifier(findings: Vec<Finding>, class: Option<&ClassFile>) -> Linked {
        let findings = findings.into_iter().map(|finding| for_application(finding, class)).collect();
        Linked { findings, conditional: Vec::new(), pool: class.map(PoolSummary::of).unwrap_or_default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.findings.is_empty() && self.conditional.is_empty()
    }
}

/// Judges the classes of an application, where a class that is not found is not there. Threads can share one.
pub(crate) struct Linker<'r> {
    /// Of the world that the ids are of.
    resolver: &'r Resolver<'r>,
    code: &'r JudgedCode,
    throwing_methods: ThrowingMethods,
}

impl<'r> Linker<'r> {
    pub(crate) fn new(code: &'r JudgedCode, resolver: &'r Resolver) -> Self {
        Linker { resolver, code, throwing_methods: ThrowingMethods::default() }
    }

    /// Judges a class that `resolver` gives for its name.
    pub(crate) fn check(&self, class_file: &[u8], resolver: &Resolver) -> Linked {
        match ClassFile::read(class_file) {
            Ok(class) => self.check_class(&class, resolver, || verify_with(class_file, resolver)),
            Err(_) => Linked::of_verifier(verify_with(class_file, resolver), None),
        }
    }

    /// As [`check`](Self::check), for the very copy of a class that the resolver's hierarchy gives for its name.
    pub(crate) fn check_loaded(&self, class: &ClassFile, resolver: &Resolver) -> Linked {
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
        let mut linked = Linked::of_verifier(verify(), Some(class));
        // None of the code of a class that does not load can run.
        let is_rejected = linked.findings.iter().any(Finding::is_fatal);
        if (!is_rejected || resolver.load(name).is_ok())
            && let Some(this) = resolver.find(name)
        {
            ClassLinker {
                linker: self,
                class,
                this,
                resolver,
                linked: &mut linked,
                reflected: HashSet::new(),
                instantiated: HashSet::new(),
            }
            .run();
        }
        linked
    }

    /// Whether a class that `resolver` has found is checked only where the inputs use it.
    fn is_library(&self, class: &Class, resolver: &Resolver) -> bool {
        if class.is_trusted() || class.is_draft() {
            return false;
        }
        let id_by_name = || self.resolver.world().id_of(class.home.loader, class.name());
        let id = self.id_of(class, resolver).or_else(id_by_name);
        id.is_some() && !self.code.has_class(id)
    }

    /// `None` if `resolver` has a world of its own, as for a loose class file that another copy hides.
    fn id_of(&self, class: &Class, resolver: &Resolver) -> Option<ClassId> {
        std::ptr::eq(self.resolver.world(), resolver.world()).then_some(class.id)
    }
}

/// The work of a [`Linker`] on one class that loads.
struct ClassLinker<'c, 'a> {
    linker: &'c Linker<'c>,
    class: &'c ClassFile<'a>,
    this: Arc<Class>,
    resolver: &'c Resolver<'c>,
    linked: &'c mut Linked,
    /// What reflection has been found to do well with.
    reflected: HashSet<(ClassId, ReflectiveUse)>,
    instantiated: HashSet<ClassId>,
}

/// An instruction of that class.
#[derive(Clone, Copy)]
struct At<'c, 'a> {
    method: usize,
    handlers: &'c Handlers<'c, 'a>,
    /// Whether a failing test for a class keeps an offset from running.
    is_skipped: &'c dyn Fn(u32) -> bool,
    pc: u32,
}

impl<'a> ClassLinker<'_, 'a> {
    fn run(&mut self) {
        let class = self.class;
        let this = self.this.clone();
        let id = self.linker.id_of(&this, self.resolver);
        if this.header.is_concrete() && self.linker.code.may_instantiate(id) {
            self.add_latent(&this, &[], unanswered(&this, self.resolver), || ClassPosition::of_class(class));
        }
        let uses = Uses::new(class);
        let mut checker = InstructionChecker::new(class, this.clone(), self.resolver)
            .knowing(&self.linker.throwing_methods);
        let mut objects = ObjectFlow::new(class, self.linked.pool.may_reflect);
        let mut on_this_jdk = self.thrown_on_this_jdk();
        let kept = KeptBytes::default();
        let mut guards = Guards::new(self.resolver, &kept);
        for (method, code) in methods_with_code(class) {
            if !self.linker.code.has_method(id, class, method) {
                continue;
            }
            let handlers = Handlers::new(class, &code);
            let skipped = LazyCell::new(|| guards.skipped_code(&this, class, &class.methods[method], &code));
            let is_skipped = |pc| skipped.has(pc);
            let at = |pc| At { method, handlers: &handlers, is_skipped: &is_skipped, pc };
            let mut findings = Vec::new();
            let mut of_effects = Vec::new();
            checker.method(&uses, method, &code, &mut findings, |pc, effect| {
                self.effect(effect, at(pc), &mut of_effects)
            });
            findings.append(&mut of_effects);
            let object_uses = objects.follow(class, &class.methods[method], &code);
            for uncast in &object_uses.uncast {
                findings.extend(self.uncast_use(uncast, at(uncast.pc)));
            }
            findings
                .extend(on_this_jdk.remove(&method).into_iter().flatten().map(|fault| handlers.judge(fault)));
            // An instruction fails once, and for the first reason.
            findings.sort_by_key(|finding| finding.pc);
            findings.dedup_by_key(|finding| finding.pc);
            for call in &object_uses.reflective_calls {
                self.reflective_call(call, method, &code, &handlers, &mut findings);
            }
            findings.sort_by_key(|finding| finding.pc);
            findings
                .retain(|finding| !(this.home.loader == LoaderId::BOOT && lacks_generated_class(finding)));
            self.linked.findings.extend(findings.into_iter().map(|finding| guarded_if(&is_skipped, finding)));
        }
    }

    /// By the number of their method.
    fn thrown_on_this_jdk(&self) -> BTreeMap<usize, Vec<Fault>> {
        let mut by_method: BTreeMap<usize, Vec<Fault>> = BTreeMap::new();
        // The JDK's own code knows what it may do.
        if self.linked.pool.may_have_literal_uses && self.this.home.loader != LoaderId::BOOT {
            for fault in migration::check_class(self.class, self.resolver) {
                by_method.entry(fault.finding().method.unwrap_or(0)).or_default().push(fault);
            }
        }
        by_method
    }

    fn reflective_call(
        &mut self,
        call: &ReflectiveCall,
        method: usize,
        code: &Code<'a>,
        handlers: &Handlers,
        findings: &mut Vec<Finding>,
    ) {
        // A class that does not load is a finding where it is named.
        let Ok(class) = self.resolver.load(call.class) else { return };
        if self.reflected.contains(&(class.id, call.purpose)) {
            return;
        }
        let place = |fault: Fault| fault.at_instruction(self.class, method, call.pc);
        let checked = match call.purpose {
            ReflectiveUse::EnumConstants => reflection::check_enum(&class, self.resolver),
            ReflectiveUse::Proxy => reflection::check_proxy(&class, self.resolver),
            ReflectiveUse::Serialization => reflection::check_serialization(&class, self.resolver),
            ReflectiveUse::Service => {
                if let Err(fault) = check_service_user(&self.this, &class, self.resolver) {
                    return findings.push(handlers.judge(place(fault)));
                }
                let (member, jvm) = (&self.class.methods[method], self.resolver.jvm());
                let mut by_error = HashMap::new();
                for fault in check_providers(&class, self.resolver) {
                    let is_handled = fault.finding().jvm_error().is_some_and(|error| {
                        *by_error.entry(error).or_insert_with(|| {
                            Iteration::of(self.class, member, code, call.pc, error, jvm)
                                .is_handled(handlers, error)
                        })
                    });
                    findings.push(place(fault).handled(is_handled).into());
                }
                return;
            }
        };
        match checked {
            Ok(()) => _ = self.reflected.insert((class.id, call.purpose)),
            Err(fault) => findings.push(handlers.judge(place(fault))),
        }
    }

    fn effect(&mut self, effect: Effect, at: At<'_, 'a>, findings: &mut Vec<Finding>) -> Result<(), MayFail> {
        let class = self.class;
        let position = || ClassPosition::of_instruction(class, at.method, at.pc);
        match effect {
            Effect::Initializes(library) if self.linker.is_library(&library, self.resolver) => {
                let cause = link_error(&library, self.resolver);
                if let Some(unresolved) = cause.and_then(|cause| Unresolved::of_finding(cause, "linked")) {
                    findings.push(self.finding(unresolved, Subject::class(library.name()), at));
                    return Err(MayFail);
                }
            }
            Effect::Instantiates(library) if self.linker.is_library(&library, self.resolver) => {
                if self.instantiated.insert(library.id) {
                    self.add_latent(&library, &[], unanswered(&library, self.resolver), position);
                }
            }
            // The JVM itself has the code of some of the JDK's native methods.
            Effect::CallsNative { method, resolved, is_virtual }
                if resolved.class.home.loader != LoaderId::BOOT =>
            {
                self.call_native(method, resolved, is_virtual, at);
                return Err(MayFail);
            }
            Effect::Throws(fault) if self.this.home.loader != LoaderId::BOOT => {
                findings.push(at.handlers.judge(fault.at_position(position())));
                return Err(MayFail);
            }
            Effect::MakesLambda(interface, lambda) => {
                let markers: Vec<_> = lambda.markers.iter().filter_map(|it| self.resolver.find(it)).collect();
                let mut methods = unanswered_by_lambda(&interface, &markers, self.resolver);
                for descriptor in &lambda.descriptors {
                    let implemented = MemberKey::new(lambda.name, descriptor);
                    methods.retain(|method| method.key != implemented);
                }
                self.add_latent(&interface, &markers, methods, position);
            }
            Effect::Initializes(_)
            | Effect::Instantiates(_)
            | Effect::CallsNative { .. }
            | Effect::Throws(_) => {}
        }
        Ok(())
    }

    fn call_native(&mut self, method: MemberRef, resolved: Resolved, is_virtual: bool, at: At<'_, 'a>) {
        let owner = &resolved.class;
        let declared = MemberRef { class: owner.name(), ..method };
        let problem = "is native, and nothing on the class path loads a library";
        let unresolved = Unresolved::of_member(JvmError::UnsatisfiedLink, "5.6", declared, problem);
        let finding = guarded_if(at.is_skipped, self.finding(unresolved, Subject::member(method), at));
        // Without a search, nothing says that a concrete class has no objects of its own.
        let may_have_no_objects = self.linker.code.is_all_that_runs() || !owner.header.is_concrete();
        let is_in_main_world = self.linker.id_of(owner, self.resolver).is_some();
        let overridable = (is_virtual && may_have_no_objects && is_in_main_world).then_some(resolved);
        self.linked.conditional.push(Conditional::Native(NativeCall { finding, overridable }.into()));
    }

    fn add_latent(
        &mut self,
        receiver: &Arc<Class>,
        markers: &[Arc<Class>],
        methods: Vec<UnansweredMethod>,
        position: impl Fn() -> ClassPosition,
    ) {
        for method in with_names(&methods) {
            let latent = LatentError {
                position: position(),
                receiver: receiver.clone(),
                markers: markers.into(),
                lacks: Lacks::Method(method),
            };
            self.linked.conditional.push(Conditional::Latent(latent));
        }
    }

    fn uncast_use(&mut self, uncast: &UncastUse, at: At<'_, 'a>) -> Option<Finding> {
        let to = self.resolver.find(uncast.to).filter(|to| to.header.is_interface())?;
        let from = self.resolver.find(uncast.from)?;
        // A class of that name from another loader is a broken loader constraint, and reported as that.
        if from.gap.is_some() || from.is_subtype_of(&to) || from.is_subtype(to.name()) {
            return None;
        }
        if let Some(call) = uncast.call {
            return Some(self.finding(not_implemented(from.name(), to.name()), Subject::member(call), at));
        }
        let position = ClassPosition::of_instruction(self.class, at.method, at.pc);
        let latent =
            LatentError { position, receiver: from, markers: Box::default(), lacks: Lacks::Interface(to) };
        self.linked.conditional.push(Conditional::Latent(latent));
        None
    }

    fn finding(&self, unresolved: Unresolved, target: Subject, at: At<'_, 'a>) -> Finding {
        let fault = Fault::unresolved(unresolved, target).at_instruction(self.class, at.method, at.pc);
        at.handlers.judge(fault)
    }
}

fn guarded_if(is_skipped: &dyn Fn(u32) -> bool, finding: Finding) -> Finding {
    if finding.is_fatal() && finding.pc.is_some_and(is_skipped) {
        return Fault::from(finding).guarded().into();
    }
    finding
}

/// `java.lang.invoke` makes these classes when it first needs them, and the JDK's image may refer to them.
fn lacks_generated_class(finding: &Finding) -> bool {
    const PREFIX: &[u8] = b"java/lang/invoke/BoundMethodHandle$Species_";
    finding.unless.as_ref().is_some_and(|missing| missing.starts_with(PREFIX))
}

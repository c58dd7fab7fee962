//! The search for the calls that make latent errors real.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use hashbrown::{HashMap, HashSet};

use super::files::KeptBytes;
use super::guards::Guards;
use super::handlers::Handlers;
use super::latent::LatentError;
use super::native::{NativeCall, Receivers};
use super::pool_summary::{CallDigest, PoolSummary, loads_library};
use super::reach::Reach;
use super::uses::{Uses, methods_with_code};
use crate::classfile::opcode::INVOKEINTERFACE;
use crate::classfile::{ClassFile, MemberRef, Pool, Tag};
use crate::jvm::finding::{ClassPosition, Name};
use crate::jvm::world::{Class, LoaderId};
use crate::jvm::{Finding, Jvm, JvmError, Resolver};

/// An error that depends on the other classes of the application.
pub(crate) enum Conditional {
    /// It comes if some class makes a call.
    Latent(LatentError),
    /// The call of a native method. It is an error unless some class loads a library.
    Native(Box<NativeCall>),
}

/// An `invokevirtual` or `invokeinterface`, or a method handle that behaves as one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct VirtualCall {
    class: Name,
    /// The one that defines that class.
    loader: LoaderId,
    name: Name,
    descriptor: Name,
    is_interface: bool,
    /// Whether a handler deals with an AbstractMethodError.
    is_handled: bool,
    /// Whether a failing test for a class keeps it from running.
    is_skipped: bool,
}

impl VirtualCall {
    fn method(&self) -> MemberRef<'_> {
        let tag = if self.is_interface { Tag::InterfaceMethodref } else { Tag::Methodref };
        MemberRef { tag, class: &self.class, name: &self.name, descriptor: &self.descriptor }
    }
}

/// What one class does that may decide conditional errors.
#[derive(Default)]
pub(crate) struct Calls {
    /// Each with its place as a stack trace has it.
    calls: Vec<(VirtualCall, String)>,
    loads_library: bool,
}

/// The conditional errors of an application, indexed by the calls that would decide them. Threads
/// share one to scan classes, and one [`CallsFound`] takes their results in order.
pub(crate) struct Callers {
    errors: Vec<Conditional>,
    /// The numbers of the latent errors, by what their objects lack.
    by_digest: HashMap<CallDigest, Vec<usize>>,
    /// By number, whether a call that no handler guards has been found, so that no later one matters.
    is_final: Vec<AtomicBool>,
    native_count: usize,
}

/// What the classes scanned so far have decided.
#[derive(Default)]
pub(crate) struct CallsFound {
    seen: HashSet<VirtualCall>,
    loads_library: bool,
    /// By the number of the latent error.
    findings: BTreeMap<usize, Finding>,
    /// How many of those are not handled.
    final_count: usize,
}

impl CallsFound {
    pub(crate) fn new(loads_library: bool) -> Self {
        CallsFound { loads_library, ..CallsFound::default() }
    }
}

impl Callers {
    pub(crate) fn new(errors: Vec<Conditional>) -> Self {
        let mut by_digest: HashMap<CallDigest, Vec<usize>> = HashMap::new();
        let mut native_count = 0;
        for (number, error) in errors.iter().enumerate() {
            match error {
                Conditional::Native(_) => native_count += 1,
                Conditional::Latent(latent) => {
                    by_digest.entry(latent.lacks.digest()).or_default().push(number)
                }
            }
        }
        let is_final = errors.iter().map(|_| AtomicBool::new(false)).collect();
        Callers { errors, by_digest, is_final, native_count }
    }

    fn is_final(&self, number: usize) -> bool {
        self.is_final[number].load(Ordering::Relaxed)
    }

    /// Whether a class with this pool could still change the result. A late answer only costs a scan.
    pub(crate) fn may_concern(&self, pool: &PoolSummary) -> bool {
        let mut numbers = pool.digests.iter().filter_map(|digest| self.by_digest.get(digest)).flatten();
        numbers.any(|&number| !self.is_final(number))
    }

    pub(crate) fn lacks_library(&self, found: &CallsFound) -> bool {
        self.native_count > 0 && !found.loads_library
    }

    /// Whether another class could still change the result.
    pub(crate) fn is_open(&self, found: &CallsFound) -> bool {
        let cleared_count = if found.loads_library { self.native_count } else { 0 };
        found.final_count + cleared_count < self.errors.len()
    }

    /// Whether a class of the JDK could.
    pub(crate) fn is_open_in_jdk(&self) -> bool {
        self.errors.iter().enumerate().any(|(number, error)| match error {
            Conditional::Latent(latent) => !self.is_final(number) && latent.may_be_called_by_jdk(),
            Conditional::Native(_) => false,
        })
    }

    /// The numbers of the latent errors that a call of `method` may make real.
    fn concerned(&self, method: MemberRef) -> impl Iterator<Item = usize> {
        let numbers = CallDigest::of_call(method).filter_map(|digest| self.by_digest.get(&digest)).flatten();
        numbers.copied().filter(move |&number| match &self.errors[number] {
            Conditional::Latent(latent) => latent.lacks.is_needed_by(method),
            Conditional::Native(_) => false,
        })
    }

    fn is_concerned(&self, method: MemberRef) -> bool {
        method.tag != Tag::Fieldref && self.concerned(method).any(|number| !self.is_final(number))
    }

    /// Whether a pool has a method whose call could still change the result.
    pub(crate) fn has_open_call(&self, pool: &Pool) -> bool {
        pool.methods().any(|method| self.is_concerned(method))
    }

    fn loads_needed_library(&self, pool: &Pool) -> bool {
        self.native_count > 0 && pool.methods().any(loads_library)
    }

    /// Whether [`scan`](Self::scan) could find anything in a class with this pool.
    pub(crate) fn may_matter(&self, pool: &Pool) -> bool {
        self.has_open_call(pool) || self.loads_needed_library(pool)
    }

    /// The calls of a class that `resolver` gives for its name. With `reach`, only those that can run.
    pub(crate) fn scan(&self, class: &ClassFile, reach: Option<&Reach>, resolver: &Resolver) -> Calls {
        Calls {
            calls: self.calls_in(class, reach, resolver),
            loads_library: self.loads_needed_library(&class.pool),
        }
    }

    /// The libraries that the JDK loads have none of the application's code.
    pub(crate) fn scan_jdk(&self, class: &ClassFile, resolver: &Resolver) -> Calls {
        Calls { calls: self.calls_in(class, None, resolver), loads_library: false }
    }

    fn calls_in(
        &self,
        class: &ClassFile,
        reach: Option<&Reach>,
        resolver: &Resolver,
    ) -> Vec<(VirtualCall, String)> {
        let mut calls = Vec::new();
        if !self.has_open_call(&class.pool) {
            return calls;
        }
        let id = class.name().and_then(|name| resolver.world().id_of(resolver.loader(), name));
        let kept = KeptBytes::default();
        let mut guards = Guards::new(resolver, &kept);
        let uses = Uses::new(class);
        let mut seen = HashSet::new();
        for (number, code) in methods_with_code(class) {
            if reach.is_some_and(|reach| !id.is_some_and(|id| reach.has_method(id, class, number))) {
                continue;
            }
            let handlers = Handlers::new(class, &code);
            let mut skipped = None;
            uses.in_code(&code, |found| {
                let Some(method) = found.member() else { return };
                if !found.is_virtual_call() || !self.is_concerned(method) {
                    return;
                }
                let is_handled = handlers.catch(found.pc, JvmError::AbstractMethod);
                let skipped = skipped.get_or_insert_with(|| {
                    let this =
                        class.name().and_then(|name| resolver.find(name)).filter(|it| !it.is_trusted());
                    this.map(|this| guards.skipped_code(&this, class, &class.methods[number], &code))
                });
                let is_skipped = skipped.as_ref().is_some_and(|skipped| skipped.has(found.pc));
                if !seen.insert((found.index, is_handled, is_skipped)) {
                    return;
                }
                let call = VirtualCall {
                    class: method.class.into(),
                    loader: resolver.home_of(method.class).loader,
                    name: method.name.into(),
                    descriptor: method.descriptor.into(),
                    is_interface: found.opcode == INVOKEINTERFACE,
                    is_handled,
                    is_skipped,
                };
                let position = ClassPosition::of_instruction(class, number, found.pc);
                calls.push((call, position.site.frame(position.pc)));
            });
        }
        calls
    }

    /// Takes note of the calls of one class. A finding names the first caller that makes it real.
    pub(crate) fn record(&self, calls: Calls, jvm: Jvm, found: &mut CallsFound) {
        found.loads_library |= calls.loads_library;
        for (call, frame) in calls.calls {
            if found.seen.insert(call.clone()) {
                for number in self.concerned(call.method()) {
                    self.record_call(number, &call, &frame, jvm, found);
                }
            }
        }
    }

    fn record_call(&self, number: usize, call: &VirtualCall, frame: &str, jvm: Jvm, found: &mut CallsFound) {
        if self.is_final(number)
            || (call.is_handled || call.is_skipped) && found.findings.contains_key(&number)
        {
            return;
        }
        let Conditional::Latent(latent) = &self.errors[number] else { return };
        let Some(fault) = latent.fault_at(call.method(), call.loader, jvm) else { return };
        let fault = if call.is_skipped { fault.guarded() } else { fault };
        let is_handled = call.is_skipped
            || call.is_handled && fault.finding().jvm_error() == Some(JvmError::AbstractMethod);
        found.final_count += usize::from(!is_handled);
        self.is_final[number].store(!is_handled, Ordering::Relaxed);
        found
            .findings
            .insert(number, fault.note(format!("it is called at {frame}")).handled(is_handled).into());
    }

    /// Each finding with the number of its conditional error, in that order. `objects` gives the classes
    /// of which the application may make objects.
    pub(crate) fn into_findings(
        self,
        found: CallsFound,
        objects: impl FnOnce() -> Vec<Arc<Class>>,
    ) -> BTreeMap<usize, Finding> {
        let lacks_library = self.lacks_library(&found);
        let mut findings = found.findings;
        if lacks_library {
            let mut receivers = Receivers::of(objects());
            for (number, error) in self.errors.into_iter().enumerate() {
                if let Conditional::Native(call) = error
                    && receivers.may_select(&call)
                {
                    findings.insert(number, call.finding);
                }
            }
        }
        findings
    }
}

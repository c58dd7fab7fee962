//! The search for the calls that make latent errors real.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::handlers::Handlers;
use super::latent::{Lacks, LatentError};
use super::reach::Reach;
use super::uses::{Uses, methods_with_code};
use crate::classfile::opcode::INVOKEINTERFACE;
use crate::classfile::{ClassFile, MemberRef, Tag};
use crate::jvm::finding::{ClassPosition, Name};
use crate::jvm::{Finding, Jvm, JvmError};

/// An error that depends on the other classes of the application.
pub enum Conditional {
    /// It comes if some class makes a call.
    Latent(LatentError),
    /// The call of a native method. It is an error unless some class loads a library.
    Native(Box<Finding>),
}

/// An `invokevirtual` or `invokeinterface`, or a method handle that behaves as one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct VirtualCall {
    class: Name,
    name: Name,
    descriptor: Name,
    is_interface: bool,
    is_handled: bool,
}

impl VirtualCall {
    fn method(&self) -> MemberRef<'_> {
        let tag = if self.is_interface { Tag::InterfaceMethodref } else { Tag::Methodref };
        MemberRef { tag, class: &self.class, name: &self.name, descriptor: &self.descriptor }
    }
}

/// What one class does that may decide conditional errors.
#[derive(Default)]
pub struct Calls {
    /// Each with its place as a stack trace has it.
    calls: Vec<(VirtualCall, String)>,
    loads_library: bool,
}

/// The numbers of conditional errors, by a name.
type Numbers = HashMap<Name, Vec<usize>>;

/// The conditional errors of an application, indexed by the calls that would decide them. Threads
/// share one to scan classes, and one [`CallsFound`] takes their results in order.
pub struct Callers {
    errors: Vec<Conditional>,
    /// By the name, and then the descriptor, of the method that the object lacks.
    by_method: HashMap<Name, Numbers>,
    by_interface: Numbers,
    native_count: usize,
}

/// What the classes scanned so far have decided.
#[derive(Default)]
pub struct CallsFound {
    seen: HashSet<VirtualCall>,
    loads_library: bool,
    /// By the number of the latent error.
    findings: BTreeMap<usize, Finding>,
    /// How many of those are not handled, so that no later call can change them.
    final_count: usize,
}

impl CallsFound {
    fn is_final(&self, number: usize) -> bool {
        self.findings.get(&number).is_some_and(|finding| !finding.is_handled)
    }
}

impl Callers {
    pub fn new(errors: Vec<Conditional>) -> Self {
        let mut by_method: HashMap<Name, Numbers> = HashMap::new();
        let mut by_interface = Numbers::new();
        let mut native_count = 0;
        for (number, error) in errors.iter().enumerate() {
            match error {
                Conditional::Native(_) => native_count += 1,
                Conditional::Latent(LatentError { lacks: Lacks::Interface(interface), .. }) => {
                    by_interface.entry(interface.name().into()).or_default().push(number);
                }
                Conditional::Latent(LatentError { lacks: Lacks::Method(method), .. }) => {
                    let by_descriptor = by_method.entry(method.name.clone()).or_default();
                    by_descriptor.entry(method.descriptor.clone()).or_default().push(number);
                }
            }
        }
        Callers { errors, by_method, by_interface, native_count }
    }

    /// Whether another class could still change the result.
    pub fn is_open(&self, found: &CallsFound) -> bool {
        let cleared_count = if found.loads_library { self.native_count } else { 0 };
        found.final_count + cleared_count < self.errors.len()
    }

    /// Whether a class of the JDK could.
    pub fn is_open_in_jdk(&self, found: &CallsFound) -> bool {
        self.errors.iter().enumerate().any(|(number, error)| match error {
            Conditional::Latent(latent) => !found.is_final(number) && latent.may_be_called_by_jdk(),
            Conditional::Native(_) => false,
        })
    }

    /// The numbers of the latent errors that a call of `method` may make real.
    fn concerned(&self, method: MemberRef) -> impl Iterator<Item = usize> {
        let lack_method = self.by_method.get(method.name).and_then(|it| it.get(method.descriptor));
        let is_interface_call = method.tag == Tag::InterfaceMethodref;
        let lack_interface = if is_interface_call { self.by_interface.get(method.class) } else { None };
        lack_method.into_iter().chain(lack_interface).flatten().copied()
    }

    fn is_concerned(&self, method: MemberRef) -> bool {
        method.tag != Tag::Fieldref && self.concerned(method).next().is_some()
    }

    /// The calls of a class of the application or of its libraries. With `reach`, only those that can run.
    pub fn scan(&self, class: &ClassFile, reach: Option<&Reach>) -> Calls {
        let loads_library = self.native_count > 0 && members_in_pool(class).any(loads_library);
        Calls { calls: self.calls_in(class, reach), loads_library }
    }

    /// The calls of a class of the JDK. The libraries that it loads have none of the application's code.
    pub fn scan_jdk(&self, class: &ClassFile) -> Calls {
        Calls { calls: self.calls_in(class, None), loads_library: false }
    }

    fn calls_in(&self, class: &ClassFile, reach: Option<&Reach>) -> Vec<(VirtualCall, String)> {
        let mut calls = Vec::new();
        if !members_in_pool(class).any(|member| self.is_concerned(member)) {
            return calls;
        }
        let uses = Uses::new(class);
        let mut seen = HashSet::new();
        for (number, code) in methods_with_code(class) {
            if reach.is_some_and(|reach| !reach.has_method(class, number)) {
                continue;
            }
            let handlers = Handlers::new(class, &code);
            uses.in_code(&code, |found| {
                let Some(method) = found.member() else { return };
                if !found.is_virtual_call() || !self.is_concerned(method) {
                    return;
                }
                let is_handled = handlers.catch(found.pc, JvmError::AbstractMethod);
                if !seen.insert((found.index, is_handled)) {
                    return;
                }
                let call = VirtualCall {
                    class: method.class.into(),
                    name: method.name.into(),
                    descriptor: method.descriptor.into(),
                    is_interface: found.opcode == INVOKEINTERFACE,
                    is_handled,
                };
                let position = ClassPosition::of_instruction(class, number, found.pc);
                calls.push((call, position.site.frame(position.pc)));
            });
        }
        calls
    }

    /// Takes note of the calls of one class. A finding names the first caller that makes it real.
    pub fn record(&self, calls: Calls, jvm: Jvm, found: &mut CallsFound) {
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
        if found.is_final(number) || call.is_handled && found.findings.contains_key(&number) {
            return;
        }
        let Conditional::Latent(latent) = &self.errors[number] else { return };
        let Some(fault) = latent.fault_at(call.method(), jvm) else { return };
        let is_handled = call.is_handled && fault.finding().jvm_error() == Some(JvmError::AbstractMethod);
        found.final_count += usize::from(!is_handled);
        found
            .findings
            .insert(number, fault.note(format!("it is called at {frame}")).handled(is_handled).into());
    }

    /// Each finding with the number of its conditional error, in that order.
    pub fn into_findings(self, mut found: CallsFound) -> BTreeMap<usize, Finding> {
        for (number, error) in self.errors.into_iter().enumerate() {
            if let Conditional::Native(finding) = error
                && !found.loads_library
            {
                found.findings.insert(number, *finding);
            }
        }
        found.findings
    }
}

fn members_in_pool<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = MemberRef<'a>> {
    class.pool.iter().filter_map(|(index, _)| class.pool.member(index))
}

fn loads_library(method: MemberRef) -> bool {
    matches!(method.name, b"load" | b"loadLibrary")
        && matches!(method.class, b"java/lang/System" | b"java/lang/Runtime")
}

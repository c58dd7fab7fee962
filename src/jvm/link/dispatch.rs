//! Calls that resolve, but fail on some receiver (JVMS 5.4.6 and `invokeinterface`).
//!
//! A class that lacks a method of its interface is no error until something calls that method. So
//! there are two steps: each class names its [`Suspect`]s, and [`Callers`] looks for their calls.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::handlers::Handlers;
use super::problem::{Place, Problem};
use super::reach::Reach;
use super::uses::{Uses, methods_with_code};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_PRIVATE, ACC_PUBLIC, ACC_STATIC};
use crate::classfile::opcode::INVOKEINTERFACE;
use crate::classfile::{ClassFile, Constant, MemberRef, Tag};
use crate::jvm::header::Declared;
use crate::jvm::lineage::{self, Lineage};
use crate::jvm::resolve::spelling;
use crate::jvm::resolve::{self, Resolved, Resolver, Unresolved, Unselected, spell};
use crate::jvm::{Jvm, JvmError};

/// A list of an abstract class that grows past this is not kept, or a long chain of them would cost
/// quadratic time.
const MOST_KEPT: usize = 512;

impl Jvm {
    /// From 10 to 24, `invokeinterface` takes conflicting default methods for an abstract one.
    fn takes_conflict_for_abstract(self) -> bool {
        (10..=24).contains(&self.release())
    }
}

/// A virtual method as some supertype declares it.
#[derive(Clone)]
pub struct Method {
    /// The name of the supertype.
    class: Box<[u8]>,
    name: Box<[u8]>,
    descriptor: Box<[u8]>,
}

/// The methods whose calls would fail on an object of some class. `None` if they are too many to keep.
pub type Unanswered = Option<Box<[Arc<Method>]>>;

/// The methods whose calls would fail on an object of `class`, were it concrete.
pub fn unanswered(class: &Arc<Lineage>) -> Vec<Arc<Method>> {
    // Each class starts from the answer of its largest supertype, so those come first.
    let chain = std::iter::successors(Some(class), |class| largest_supertype(class));
    let pending: Vec<_> = chain.take_while(|class| class.unanswered.get().is_none()).collect();
    for class in pending.into_iter().rev() {
        class.unanswered.get_or_init(|| {
            let is_beyond_count = largest_supertype(class).is_some_and(|it| kept(it).is_none());
            if is_beyond_count && !class.header.is_concrete() {
                return None;
            }
            let methods = find_unanswered(class);
            (methods.len() <= MOST_KEPT).then(|| methods.into())
        });
    }
    kept(class).map_or_else(|| find_unanswered(class), <[_]>::to_vec)
}

fn kept(class: &Lineage) -> Option<&[Arc<Method>]> {
    class.unanswered.get()?.as_deref()
}

fn largest_supertype(class: &Lineage) -> Option<&Arc<Lineage>> {
    class.direct_supertypes().iter().max_by_key(|supertype| supertype.size())
}

/// A call that succeeds on a supertype can fail here only through a method of some other supertype.
fn find_unanswered(class: &Arc<Lineage>) -> Vec<Arc<Method>> {
    let base = largest_supertype(class).filter(|base| kept(base).is_some());
    let inherited = base.and_then(|base| kept(base)).unwrap_or_default().iter();
    let mut methods: Vec<_> =
        inherited.filter(|it| fails(class, it.class(class), &it.name, &it.descriptor)).cloned().collect();
    let is_new = |supertype: &Arc<Lineage>| base.is_none_or(|base| !base.is_subtype(supertype.name()));
    for owner in lineage::walk(std::slice::from_ref(class), is_new) {
        // A public method with code in a class answers every call that comes to it.
        let can_fail = |it: &Declared| {
            owner.header.is_interface() || it.flags & (ACC_PUBLIC | ACC_ABSTRACT) != ACC_PUBLIC
        };
        for Declared { name, descriptor, .. } in
            owner.header.members().filter(Declared::is_virtual).filter(can_fail)
        {
            if fails(class, Some(owner.clone()), name, descriptor) {
                let (class, name, descriptor) = (owner.name().into(), name.into(), descriptor.into());
                methods.push(Arc::new(Method { class, name, descriptor }));
            }
        }
    }
    let mut seen = HashSet::new();
    methods.retain(|method| seen.insert((method.name.clone(), method.descriptor.clone())));
    methods
}

impl Method {
    fn class(&self, subtype: &Arc<Lineage>) -> Option<Arc<Lineage>> {
        subtype.supertype(&self.class)
    }

    pub fn is_one_of(&self, name: &[u8], descriptors: &[&[u8]]) -> bool {
        *self.name == *name && descriptors.contains(&&self.descriptor[..])
    }
}

/// Whether some call of the method that `owner` declares fails on `receiver`.
fn fails(receiver: &Arc<Lineage>, owner: Option<Arc<Lineage>>, name: &[u8], descriptor: &[u8]) -> bool {
    let Some(declared) = owner.and_then(|owner| owner.declaring(name, descriptor)) else { return false };
    match resolve::select(receiver, &declared, name, descriptor) {
        Ok(found) => {
            found.flags & ACC_PUBLIC == 0 && !receiver.maximally_specific(name, descriptor).is_empty()
        }
        Err(_) => true,
    }
}

/// Continues "method a/B.f:()V".
pub fn conflict(one: &Resolved, other: &Resolved) -> String {
    format!("has conflicting defaults in {} and {}", spelling(one.class.name()), spelling(other.class.name()))
}

/// An object on which a call would fail, if anything makes that call.
pub struct Suspect {
    /// The class itself, or the instruction that makes the object or hands it on.
    pub place: Place,
    /// For a lambda, its interface.
    pub receiver: Arc<Lineage>,
    pub lacks: Lacks,
}

pub enum Lacks {
    Method(Arc<Method>),
    Interface(Arc<Lineage>),
    /// That of a native method. It is the other way round here: any call that loads a library clears it.
    Code(Box<Problem>),
}

impl Suspect {
    /// Whether a call could make this suspect into `problem`.
    pub fn could_cause(&self, problem: &Problem) -> bool {
        let ending = match &self.lacks {
            Lacks::Code(own) => return own.culprit == problem.culprit && own.error == problem.error,
            Lacks::Interface(interface) => spelling(interface.name()),
            Lacks::Method(method) => format!(".{}:{}", spelling(&method.name), spelling(&method.descriptor)),
        };
        problem.target.as_ref().is_some_and(|target| target.ends_with(&ending))
    }

    /// What a call of `method` throws on this object, and the declaration that it resolves to.
    fn fails_at(&self, call: &Call, jvm: Jvm) -> Option<(Unresolved, String)> {
        let method = call.method();
        let named = match &self.lacks {
            Lacks::Code(_) => return None,
            Lacks::Interface(interface) => {
                return Some((
                    not_implemented(self.receiver.name(), interface.name()),
                    spelling(interface.name()),
                ));
            }
            Lacks::Method(_) => self.receiver.supertype(method.class)?,
        };
        // A call that does not link is a finding of its own.
        let resolved =
            resolve::look_up(&named, method).ok().filter(|it| it.flags & (ACC_STATIC | ACC_PRIVATE) == 0)?;
        (named.header.is_interface() == call.is_interface).then_some(())?;
        let declared = MemberRef { class: resolved.class.name(), ..method };
        let object = match self.receiver.header.is_interface() {
            true => format!("a lambda of {}", spelling(self.receiver.name())),
            false => spelling(self.receiver.name()),
        };
        let (error, problem) =
            match resolve::select(&self.receiver, &resolved, method.name, method.descriptor) {
                Ok(found) if call.is_interface && found.flags & ACC_PUBLIC == 0 => {
                    (JvmError::IllegalAccess, format!("is not public in {object}"))
                }
                Ok(_) => return None,
                Err(Unselected::Abstract(_)) => {
                    (JvmError::AbstractMethod, format!("is not implemented by {object}"))
                }
                Err(Unselected::Conflict(one, other)) => {
                    let is_abstract = call.is_interface && jvm.takes_conflict_for_abstract();
                    let error = if is_abstract {
                        JvmError::AbstractMethod
                    } else {
                        JvmError::IncompatibleClassChange
                    };
                    (error, format!("{}, which {object} inherits", conflict(&one, &other)))
                }
            };
        Some((Unresolved::of_member(error, "5.4.6", declared, &problem), spell(declared)))
    }
}

pub fn not_implemented(class: &[u8], interface: &[u8]) -> Unresolved {
    let problem = format!("is used as a {}, but is no subtype of it", spelling(interface));
    Unresolved::of_class(JvmError::IncompatibleClassChange, "6.5", class, &problem)
}

/// An `invokevirtual` or `invokeinterface`, or a method handle that behaves as one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Call {
    class: Box<[u8]>,
    name: Box<[u8]>,
    descriptor: Box<[u8]>,
    is_interface: bool,
    is_handled: bool,
}

impl Call {
    fn method(&self) -> MemberRef<'_> {
        let tag = if self.is_interface { Tag::InterfaceMethodref } else { Tag::Methodref };
        MemberRef { tag, class: &self.class, name: &self.name, descriptor: &self.descriptor }
    }
}

/// The calls in one class that may concern a suspect, each with its place as a stack trace has it.
#[derive(Default)]
pub struct Calls {
    calls: Vec<(Call, String)>,
    loads_library: bool,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty() && !self.loads_library
    }
}

type Numbers = HashMap<Box<[u8]>, Vec<usize>>;

/// The search for the calls that would make suspects fail.
pub struct Callers {
    suspects: Vec<Suspect>,
    /// The numbers of the suspects, by the name and descriptor of the method that they lack.
    by_method: HashMap<Box<[u8]>, Numbers>,
    by_interface: Numbers,
    natives: Vec<usize>,
}

/// What a [`Callers`] has found so far.
#[derive(Default)]
pub struct Convictions {
    seen: HashSet<Call>,
    /// How many of the problems are not handled.
    closed: usize,
    loads_library: bool,
    /// By the number of the suspect.
    problems: std::collections::BTreeMap<usize, Problem>,
}

impl Callers {
    pub fn new(suspects: Vec<Suspect>) -> Self {
        let mut callers = Callers {
            suspects,
            by_method: HashMap::new(),
            by_interface: HashMap::new(),
            natives: Vec::new(),
        };
        for (number, suspect) in callers.suspects.iter().enumerate() {
            let numbers = match &suspect.lacks {
                Lacks::Code(_) => &mut callers.natives,
                Lacks::Interface(interface) => {
                    callers.by_interface.entry(interface.name().into()).or_default()
                }
                Lacks::Method(method) => callers
                    .by_method
                    .entry(method.name.clone())
                    .or_default()
                    .entry(method.descriptor.clone())
                    .or_default(),
            };
            numbers.push(number);
        }
        callers
    }

    /// Whether a suspect still lacks a call that no handler guards.
    pub fn is_open(&self, so_far: &Convictions) -> bool {
        so_far.closed + usize::from(so_far.loads_library) * self.natives.len() < self.suspects.len()
    }

    /// Whether such a call could be in the JDK, which knows only its own types.
    pub fn is_open_in_jdk(&self, so_far: &Convictions) -> bool {
        self.open(so_far).any(|suspect| match &suspect.lacks {
            Lacks::Code(_) => false,
            Lacks::Interface(interface) => interface.header.is_trusted,
            Lacks::Method(method) => (suspect.receiver.supertypes()).any(|it| {
                it.header.is_trusted && it.header.member(&method.name, &method.descriptor).is_some()
            }),
        })
    }

    fn open(&self, so_far: &Convictions) -> impl Iterator<Item = &Suspect> {
        let is_open = |number| so_far.problems.get(&number).is_none_or(|problem| problem.is_handled);
        self.suspects
            .iter()
            .enumerate()
            .filter(move |&(number, _)| is_open(number))
            .map(|(_, suspect)| suspect)
    }

    fn concerned(&self, method: MemberRef) -> impl Iterator<Item = usize> {
        let lack_method = self.by_method.get(method.name).and_then(|it| it.get(method.descriptor));
        let is_interface = method.tag == Tag::InterfaceMethodref && !self.by_interface.is_empty();
        let lack_interface = is_interface.then(|| self.by_interface.get(method.class)).flatten();
        lack_method.into_iter().chain(lack_interface).flatten().copied()
    }

    /// The calls of a class that may concern a suspect. With `reach`, only those in methods that it has, or in the JDK.
    pub fn scan(&self, class_file: &[u8], reach: Option<&Reach>, resolver: &Resolver) -> Calls {
        let mut calls = Calls::default();
        let Ok(class) = ClassFile::read(class_file) else { return calls };
        let is_trusted = || class.name().and_then(|it| resolver.header(it)).is_some_and(|it| it.is_trusted);
        let is_loader = |it: MemberRef| {
            matches!(
                (it.class, it.name),
                (b"java/lang/System" | b"java/lang/Runtime", b"load" | b"loadLibrary")
            )
        };
        calls.loads_library = !self.natives.is_empty()
            && class.pool.iter().any(|(index, _)| class.pool.member(index).is_some_and(is_loader))
            && !is_trusted();
        let is_wanted = |&(index, constant): &(u16, Constant)| {
            matches!(constant, Constant::Member(Tag::Methodref | Tag::InterfaceMethodref, ..))
                && class.pool.member(index).is_some_and(|method| self.concerned(method).next().is_some())
        };
        if !class.pool.iter().any(|entry| is_wanted(&entry)) {
            return calls;
        }
        let reach = reach.filter(|_| !is_trusted());
        let (uses, mut seen) = (Uses::new(&class), HashSet::new());
        for (number, code) in
            methods_with_code(&class).filter(|it| reach.is_none_or(|reach| reach.has_method(&class, it.0)))
        {
            let handlers = Handlers::new(&class, &code);
            uses.in_code(&code, |found| {
                let Some(method) = found.member().filter(|_| found.is_virtual_call()) else { return };
                if self.concerned(method).next().is_none() {
                    return;
                }
                let is_handled = handlers.catch(found.pc, JvmError::AbstractMethod);
                if seen.insert((found.index, is_handled)) {
                    let (class_name, name, descriptor) =
                        (method.class.into(), method.name.into(), method.descriptor.into());
                    let is_interface = found.opcode == INVOKEINTERFACE;
                    let call = Call { class: class_name, name, descriptor, is_interface, is_handled };
                    calls
                        .calls
                        .push((call, Place::of_instruction(&class, number, &code, found.pc).as_frame()));
                }
            });
        }
        calls
    }

    /// Takes note of what [`scan`](Self::scan) found. A suspect's problem names its first caller.
    pub fn convict(&self, calls: Calls, jvm: Jvm, so_far: &mut Convictions) {
        so_far.loads_library |= calls.loads_library;
        for (call, frame) in calls.calls.into_iter().filter(|(call, _)| so_far.seen.insert(call.clone())) {
            for number in self.concerned(call.method()) {
                let suspect = &self.suspects[number];
                let is_news = so_far.problems.get(&number).is_none_or(|it| it.is_handled && !call.is_handled);
                if is_news && let Some((unresolved, target)) = suspect.fails_at(&call, jvm) {
                    let mut problem = Problem::new(suspect.place.clone(), Some(target), unresolved);
                    problem.is_handled = call.is_handled && problem.error == JvmError::AbstractMethod;
                    problem.diagnostic.notes.push(format!("it is called at {frame}"));
                    so_far.closed += usize::from(!problem.is_handled);
                    so_far.problems.insert(number, problem);
                }
            }
        }
    }

    /// Each problem with the number of its suspect, in that order.
    pub fn problems(&self, mut found: Convictions) -> impl Iterator<Item = (usize, Problem)> + use<> {
        for (number, suspect) in self.suspects.iter().enumerate() {
            if let (Lacks::Code(problem), false) = (&suspect.lacks, found.loads_library) {
                found.problems.insert(number, (**problem).clone());
            }
        }
        found.problems.into_iter()
    }
}

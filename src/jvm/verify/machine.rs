//! The state of the frame interpreter, and its operations on the stack and the locals.

use hashbrown::{HashMap, HashSet};

use super::constraints;
use super::method::MethodCode;
use super::slots::{SlotStore, Slots};
use super::strict_fields::StrictFields;
use super::types::{OrMissing, Type, TypeTable};
use crate::classfile::{ClassFile, opcode};
use crate::jvm::Resolver;
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result, rarely};
use crate::jvm::format::INIT;
use crate::text::DiagnosticCode;

/// The work that any method may take, and how much more each of its bytes allows. A unit is about
/// one instruction or one slot.
const BASE_WORK: usize = 1 << 20;
const WORK_PER_BYTE: usize = 1000;
/// The most bytes that the frames of one method may take.
const FRAME_MEMORY: usize = 128 << 20;
/// How many values of the stack, and of the locals, are shown.
const SHOWN_VALUES: usize = 64;

/// Which rules the interpreter applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rules {
    /// Verification by type checking (JVMS 4.10.1).
    TypeChecking,
    /// Verification by type inference (JVMS 4.10.2).
    TypeInference,
    /// Only what it takes to know the types. Any reference fits any other, so no class is needed
    /// but for a merge.
    Computing,
}

/// The types before an instruction. Make a lasting copy with [`Machine::keep`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TypeState {
    pub locals: Slots,
    /// `TOP` from `depth` on.
    pub stack: Slots,
    pub depth: u32,
    /// The JVMS's `flagThisUninit`.
    pub this_uninitialized: bool,
    /// Which strict fields have been set.
    pub assigned: Slots,
}

/// The interpreter for the methods of one class.
pub(crate) struct Machine<'a> {
    pub class: &'a ClassFile<'a>,
    pub types: TypeTable<'a>,
    pub store: SlotStore,
    pub rules: Rules,
    pub frame: TypeState,
    /// Changes whenever the locals do.
    pub locals_version: u32,
    pub code: &'a [u8],
    pub pc: u32,
    pub max_stack: u32,
    pub max_locals: u32,
    /// The greatest depth so far.
    pub peak: u32,
    pub return_type: Option<Type>,
    pub in_constructor: bool,
    pub strict: StrictFields<'a>,
    /// [`TypeState::assigned`] where no field is unset.
    pub all_assigned: Slots,
    /// By pool index: whether a member is protected, and declared in another package's superclass.
    pub protected: HashMap<u16, bool>,
    /// By pool index: the opcode with which a constant has last met the static constraints.
    pub passed_with: Vec<u8>,
    /// One fault for each class that was needed and could not be loaded. The check in question
    /// passes, so that a fault further on is still found.
    pub unloaded: Vec<Fault>,
    /// While computing, if wanted: the pairs of types that were taken to fit.
    pub demands: Option<HashSet<(Type, Type)>>,
    budget: usize,
}

impl<'a> Machine<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>, resolver: &'a Resolver<'a>, rules: Rules) -> Self {
        let empty = Slots::new(0);
        Machine {
            class,
            types: TypeTable::new(class, resolver, rules),
            store: SlotStore::default(),
            rules,
            frame: TypeState {
                locals: empty,
                stack: empty,
                depth: 0,
                this_uninitialized: false,
                assigned: empty,
            },
            locals_version: 0,
            code: &[],
            pc: 0,
            max_stack: 0,
            max_locals: 0,
            peak: 0,
            return_type: None,
            in_constructor: false,
            strict: StrictFields::of(class),
            all_assigned: empty,
            protected: HashMap::new(),
            passed_with: vec![opcode::NOP; class.pool.count()],
            unloaded: Vec::new(),
            demands: None,
            budget: 0,
        }
    }

    /// Starts on a method with the frame of its entry (JVMS 4.10.1.6), and gives the number of
    /// slots that its arguments take.
    pub(crate) fn enter(&mut self, method: &MethodCode<'a>, max_stack: u32, max_locals: u32) -> Result<u32> {
        let signature = (self.types.signature_at(method.member.descriptor_index))
            .ok_or_else(|| Fault::format("4.3.3", "its descriptor is malformed"))?;
        self.store.reset();
        self.budget = BASE_WORK + WORK_PER_BYTE * method.member.bytes.rest().len();
        self.code = method.code.code;
        self.pc = 0;
        self.peak = 0;
        self.max_stack = max_stack;
        self.max_locals = max_locals;
        self.return_type = signature.result;
        self.in_constructor = method.name == INIT;
        self.all_assigned = Slots::new(0);
        self.frame = self.empty_frame();
        if self.in_constructor && !self.strict.instance.is_empty() {
            self.unset_all_fields();
        }
        let mut size = 0;
        if !method.is_static {
            let uninitialized = self.in_constructor && self.types.this != Type::OBJECT;
            self.frame.this_uninitialized = uninitialized;
            self.set_local(0, if uninitialized { Type::UNINITIALIZED_THIS } else { self.types.this })?;
            size = 1;
        }
        for number in 0..signature.count {
            let parameter = self.types.parameter(signature, number);
            self.set_local(size, parameter)?;
            size += parameter.size();
        }
        Ok(size)
    }

    pub(crate) fn empty_frame(&self) -> TypeState {
        // A handler needs one slot, even if that is then an error.
        let locals = Slots::new(self.max_locals);
        let stack = Slots::new(self.max_stack.max(1));
        TypeState { locals, stack, depth: 0, this_uninitialized: false, assigned: self.all_assigned }
    }

    /// A copy of the current frame that later steps leave alone.
    #[inline]
    pub(crate) fn keep(&mut self) -> TypeState {
        self.store.freeze();
        self.frame
    }

    /// Goes on from a frame that was kept.
    #[inline]
    pub(crate) fn resume(&mut self, frame: TypeState) {
        self.frame = frame;
        self.locals_version += 1;
    }

    /// Counts work, and fails once the method has had its share.
    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result {
        self.store.work += work;
        if self.store.work > self.budget || self.store.size() > FRAME_MEMORY {
            return Err(Fault::new(codes::TOO_COMPLEX, "the code is too complex to analyse").undecided());
        }
        Ok(())
    }

    /// A fault against the rules in force, whose sections of the JVMS differ.
    #[cold]
    pub(crate) fn fault(&self, code: &'static DiagnosticCode, message: impl Into<String>) -> Fault {
        Fault::verify(code, if self.rules == Rules::TypeInference { "4.10.2.2" } else { "4.10.1.9" }, message)
    }

    #[cold]
    pub(crate) fn wrong_type(&self, expected: &str, found: Type, place: &str) -> Fault {
        let code = if found.is_uninitialized() { codes::UNINITIALIZED } else { codes::WRONG_TYPE };
        self.fault(code, format!("expected {expected} {place}, found {}", self.types.show(found)))
    }

    /// The answer, or `default` with a fault for the class that could not be loaded.
    #[inline]
    pub(crate) fn or_undecided<T>(
        &mut self,
        answer: OrMissing<T>,
        default: T,
        purpose: impl Fn(&TypeTable) -> String,
    ) -> T {
        answer.unwrap_or_else(|missing| {
            if self.types.first_report(missing) {
                let fault = self.types.load_fault(missing, &purpose(&self.types));
                self.unloaded.push(fault.without_fail_over().at(self.pc));
            }
            default
        })
    }

    /// A JVM loads the classes that meet, whether or not the result is used.
    #[inline]
    pub(crate) fn report_failed_merges(&mut self) {
        while let Some(missing) = self.types.failed_merges.pop() {
            self.or_undecided(Err(missing), (), |types| types.merge_purpose(missing).unwrap_or_default());
        }
    }

    /// Whether a value of type `from` may stand for `to` under the rules in force.
    #[inline(always)]
    pub(crate) fn fits(&mut self, from: Type, to: Type) -> bool {
        from == to || self.fits_other(from, to)
    }

    #[inline]
    pub(crate) fn demand(&mut self, from: Type, to: Type) {
        if let Some(demands) = &mut self.demands {
            demands.insert((from, to));
        }
    }

    fn fits_other(&mut self, from: Type, to: Type) -> bool {
        if self.rules == Rules::Computing {
            self.demand(from, to);
            return from.is_reference() && to.is_named();
        }
        let answer = self.types.is_assignable(from, to);
        self.or_undecided(answer, true, |types| {
            (from.missing_class().and_then(|missing| types.merge_purpose(missing)))
                .unwrap_or_else(|| format!("tell whether {} is a {}", types.show(from), types.show(to)))
        })
    }

    /// The first slot of `from` that does not fit `to`: its index, the expected and the found type.
    #[inline(always)]
    pub(crate) fn first_misfit(&mut self, from: Slots, to: Slots) -> Option<(u32, Type, Type)> {
        if from == to || to.is_untouched() { None } else { self.find_misfit(from, to) }
    }

    fn find_misfit(&mut self, from: Slots, to: Slots) -> Option<(u32, Type, Type)> {
        let mut store = std::mem::take(&mut self.store);
        let result = store.zip(to, from, |index, expected, found| {
            if self.fits(found, expected) { Ok(expected) } else { Err((index, expected, found)) }
        });
        self.store = store;
        result.err()
    }

    #[inline(always)]
    pub(crate) fn push_slot(&mut self, value: Type) -> Result {
        if self.frame.depth >= self.max_stack {
            return Err(self.overflow());
        }
        self.store.set(&mut self.frame.stack, self.frame.depth, value);
        self.frame.depth += 1;
        self.peak = self.peak.max(self.frame.depth);
        Ok(())
    }

    #[cold]
    pub(crate) fn overflow(&self) -> Fault {
        self.fault(codes::LIMIT_EXCEEDED, format!("the stack overflows: `stack` is {}", self.max_stack))
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, value: Type) -> Result {
        self.push_slot(value)?;
        if value.is_wide() { self.push_slot(Type::TOP) } else { Ok(()) }
    }

    /// Pops a whole value of any type. `expected` describes what is needed, in case there is none.
    #[inline(always)]
    pub(crate) fn pop_value(&mut self, expected: impl Fn(&TypeTable) -> String) -> Result<Type> {
        let Some(top) = self.frame.depth.checked_sub(1) else {
            let message = || format!("expected {} on the stack, but it is empty", expected(&self.types));
            return Err(rarely(|| self.fault(codes::STACK_UNDERFLOW, message())));
        };
        let mut value = self.store.get(self.frame.stack, top);
        if value == Type::TOP && top > 0 && self.store.get(self.frame.stack, top - 1).is_wide() {
            value = self.store.get(self.frame.stack, top - 1);
        }
        self.frame.depth -= value.size();
        self.store.set(&mut self.frame.stack, self.frame.depth, Type::TOP);
        Ok(value)
    }

    /// Pops a value that passes `test`.
    #[inline]
    pub(crate) fn pop_if(&mut self, expected: &str, test: impl Fn(&TypeTable, Type) -> bool) -> Result<Type> {
        let found = self.pop_value(|_| expected.into())?;
        if test(&self.types, found) {
            Ok(found)
        } else {
            Err(self.wrong_type(expected, found, "on the stack"))
        }
    }

    /// Pops a value that is assignable to `expected`, and gives its own type.
    #[inline]
    pub(crate) fn pop(&mut self, expected: Type) -> Result<Type> {
        let found = self.pop_value(|types| types.show(expected))?;
        self.require(found, expected)
    }

    /// Checks a value that was on the stack.
    #[inline(always)]
    pub(crate) fn require(&mut self, found: Type, expected: Type) -> Result<Type> {
        if self.fits(found, expected) {
            Ok(found)
        } else {
            Err(rarely(|| self.wrong_type(&self.types.show(expected), found, "on the stack")))
        }
    }

    #[inline(always)]
    pub(crate) fn local(&self, index: u32) -> Result<Type> {
        if index < self.max_locals {
            Ok(self.store.get(self.frame.locals, index))
        } else {
            Err(constraints::no_such_local(index, self.max_locals))
        }
    }

    #[inline]
    pub(crate) fn set_local(&mut self, index: u32, value: Type) -> Result {
        self.local(index + value.size() - 1)?;
        let locals = &mut self.frame.locals;
        if self.store.get(*locals, index) == value {
            return Ok(());
        }
        if index > 0 && self.store.get(*locals, index - 1).is_wide() {
            self.store.set(locals, index - 1, Type::TOP);
        }
        self.store.set(locals, index, value);
        if value.is_wide() {
            self.store.set(locals, index + 1, Type::TOP);
        }
        self.locals_version += 1;
        Ok(())
    }

    /// Replaces uninitialised objects, in the locals and on the stack.
    pub(crate) fn map_uninitialized(&mut self, mut replace: impl FnMut(Type) -> Type) {
        self.store.map_uninitialized(&mut self.frame.stack, &mut replace);
        if self.store.map_uninitialized(&mut self.frame.locals, replace) {
            self.locals_version += 1;
        }
    }

    /// The values on a stack, each with its first slot.
    pub(crate) fn stack_from_top(&self, frame: TypeState) -> impl Iterator<Item = (u32, Type)> {
        let mut end = frame.depth;
        std::iter::from_fn(move || {
            end = end.checked_sub(if end > 1 && self.store.get(frame.stack, end - 2).is_wide() {
                2
            } else {
                1
            })?;
            Some((end, self.store.get(frame.stack, end)))
        })
    }

    /// The stack as `[int, java/lang/String]`, with its top last.
    pub(crate) fn show_stack(&self, frame: &TypeState) -> String {
        let mut stack = self.stack_from_top(*frame);
        let mut values: Vec<_> = stack.by_ref().take(SHOWN_VALUES).map(|it| self.types.show(it.1)).collect();
        values.extend(stack.next().map(|_| "...".into()));
        values.reverse();
        format!("[{}]", values.join(", "))
    }

    /// The usable locals as `[0: int, 2: java/lang/String]`.
    pub(crate) fn show_locals(&self, frame: &TypeState) -> String {
        let mut used = self.store.used(frame.locals);
        let show = |(index, value)| format!("{index}: {}", self.types.show(value));
        let mut values: Vec<_> = used.by_ref().take(SHOWN_VALUES).map(show).collect();
        values.extend(used.next().map(|_| "...".into()));
        format!("[{}]", values.join(", "))
    }

    /// Adds a frame to a fault. `whose` is as in "stack here".
    pub(crate) fn with_frame(&self, fault: Fault, whose: &str, frame: &TypeState) -> Fault {
        fault
            .note(format!("stack {whose}: {}", self.show_stack(frame)))
            .note(format!("locals {whose}: {}", self.show_locals(frame)))
    }

    /// Completes a fault of the current instruction with the frame before it. Steps change the
    /// frame in place, so that is found by starting again from `entry`, the frame at `start`.
    #[cold]
    pub(crate) fn explain(
        &mut self,
        fault: Fault,
        method: &MethodCode<'a>,
        start: u32,
        entry: TypeState,
    ) -> Fault {
        let pc = self.pc;
        self.resume(entry);
        for instruction in method.instructions(start).take_while(|instruction| instruction.pc < pc) {
            if self.step(&instruction).is_err() {
                return fault.at(pc);
            }
        }
        self.with_frame(fault.at(pc), "here", &self.frame)
    }
}

//! Finds the paths through a method that remain when its probes fail, by propagating constants.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashMap;

use super::{Guards, LaterWrites};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::flags::{ACC_FINAL, ACC_STATIC};
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, Operand, Tag};
use crate::jvm::JvmError;
use crate::jvm::format::CLINIT;
use crate::jvm::link::handlers::Handlers;
use crate::jvm::link::walker::KnownStack;
use crate::jvm::world::{Class, MemberKey};

/// How much work a search may take for each byte of the code before it gives up.
const WORK_PER_BYTE: usize = 200;

/// What is certain of a value.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Known {
    #[default]
    Nothing,
    /// `false` or `null`.
    Zero,
    One,
    /// The String constant at this index.
    Text(u16),
    /// An argument that names a class which is not there.
    AbsentName,
    This,
    /// A class literal, or the class of `this`.
    OwnClass,
    /// The loader of such a class, or the system class loader.
    OwnLoader,
}

impl Known {
    fn join(self, other: Known) -> Known {
        if self == other { self } else { Known::Nothing }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Variable {
    Local(u16),
    /// By its number. Only the initialiser of its class follows a field.
    Field(usize),
    /// Where paths meet, only the top of the stack is kept.
    StackTop,
}

/// The variables of which something is known.
#[derive(Clone, Default)]
struct Variables(BTreeMap<Variable, Known>);

impl Variables {
    fn get(&self, variable: Variable) -> Known {
        self.0.get(&variable).copied().unwrap_or_default()
    }

    fn set(&mut self, variable: Variable, value: Known) {
        if value == Known::Nothing {
            self.0.remove(&variable);
        } else {
            self.0.insert(variable, value);
        }
    }

    /// Keeps what `other` agrees with, and tells whether that is less than before.
    fn join(&mut self, other: &Variables) -> bool {
        let before = self.0.len();
        self.0.retain(|variable, value| other.get(*variable) == *value);
        self.0.len() < before
    }
}

/// What a method does in which a probe fails.
#[derive(Default)]
pub(super) struct Outcome {
    /// By offset.
    pub is_reached: Vec<bool>,
    /// `None` if it never returns.
    pub result: Option<Known>,
    /// What the fields have wherever other code can read them: at the end, and during calls.
    seen_outside: Option<Variables>,
    /// The numbers of the fields that are not final, and whose writes are not skipped. Such a field has
    /// nothing to do with a probe, and may well be set by reflection.
    unrelated_fields: BTreeSet<usize>,
}

impl Outcome {
    pub(super) fn field(&self, number: usize) -> Option<Known> {
        let is_known = self.result.is_some() && !self.unrelated_fields.contains(&number);
        let variables = self.seen_outside.as_ref().filter(|_| is_known)?;
        Some(as_answer(variables.get(Variable::Field(number))))
    }
}

/// What means the same in another method.
fn as_answer(value: Known) -> Known {
    if matches!(value, Known::Zero | Known::One) { value } else { Known::Nothing }
}

pub(super) struct PathSearch<'s, 'r, 'a> {
    guards: &'s mut Guards<'r>,
    class: &'s Arc<Class>,
    file: &'s ClassFile<'a>,
    method: &'s Member<'a>,
    code: &'s Code<'a>,
    handlers: Handlers<'s, 'a>,
    /// By offset: what is known where a jump or an exception has led.
    entries: HashMap<u32, Variables>,
    pending: BTreeSet<u32>,
    /// The numbers of the fields that are among the variables, by their keys.
    followed_fields: HashMap<MemberKey, usize>,
    variables: Variables,
    stack: KnownStack<Known>,
    outcome: Outcome,
    has_failing_probe: bool,
    work: usize,
}

impl<'s, 'r, 'a> PathSearch<'s, 'r, 'a> {
    pub(super) fn new(
        guards: &'s mut Guards<'r>,
        class: &'s Arc<Class>,
        file: &'s ClassFile<'a>,
        method: &'s Member<'a>,
        code: &'s Code<'a>,
    ) -> Self {
        PathSearch {
            guards,
            class,
            file,
            method,
            code,
            handlers: Handlers::new(file, code),
            entries: HashMap::new(),
            pending: BTreeSet::new(),
            followed_fields: HashMap::new(),
            variables: Variables::default(),
            stack: KnownStack::default(),
            outcome: Outcome { is_reached: vec![false; code.code.len()], ..Outcome::default() },
            has_failing_probe: false,
            work: 0,
        }
    }

    /// `arguments` has the first locals. `None` if no probe fails, or the code cannot be followed.
    pub(super) fn run(mut self, arguments: &[Known]) -> Option<Outcome> {
        for (slot, &argument) in (0..).zip(arguments) {
            self.variables.set(Variable::Local(slot), argument);
        }
        if self.method.access_flags & ACC_STATIC == 0 {
            self.variables.set(Variable::Local(0), Known::This);
        }
        if self.is_initializer() {
            self.set_defaults_of_fields();
        }
        self.flow_into(0, Known::Nothing)?;
        while let Some(start) = self.pending.pop_first() {
            self.run_from(start)?;
        }
        self.outcome.unrelated_fields = self.unrelated_fields();
        self.has_failing_probe.then_some(self.outcome)
    }

    fn unrelated_fields(&self) -> BTreeSet<usize> {
        let is_variable = |number: &usize| self.file.fields[*number].access_flags & ACC_FINAL == 0;
        let mut unrelated: BTreeSet<_> = self.followed_fields.values().copied().filter(is_variable).collect();
        for instruction in self.code.instructions().flatten() {
            if instruction.opcode.byte == opcode::PUTSTATIC
                && !self.outcome.is_reached[instruction.pc as usize]
                && let Some(number) = self.member_of(&instruction).and_then(|field| self.followed(field))
            {
                unrelated.remove(&number);
            }
        }
        unrelated
    }

    fn followed(&self, field: MemberRef) -> Option<usize> {
        self.followed_fields.get(&MemberKey::of(field)).copied().filter(|_| field.class == self.class.name())
    }

    /// Other code runs now, or may from now on.
    fn show_fields(&mut self) -> Option<()> {
        if self.followed_fields.is_empty() {
            return Some(());
        }
        self.outcome.seen_outside.get_or_insert_with(|| self.variables.clone()).join(&self.variables);
        self.spend(self.variables.0.len())
    }

    fn is_initializer(&self) -> bool {
        self.file.pool.utf8(self.method.name_index) == Some(CLINIT)
    }

    fn set_defaults_of_fields(&mut self) {
        let written = LaterWrites::of(self.file);
        for (number, field) in self.file.fields.iter().enumerate() {
            let is_fixed = field.access_flags & ACC_FINAL != 0 || !written.may_change(self.file, field);
            let starts_at_zero =
                field.attributes.first(AttributeKind::ConstantValue, &self.file.pool).is_none();
            let text = |index| self.file.pool.utf8(index).unwrap_or_default();
            let is_answer = matches!(text(field.descriptor_index), b"Z" | super::CLASS);
            if field.access_flags & ACC_STATIC != 0 && is_answer && starts_at_zero && is_fixed {
                self.variables.set(Variable::Field(number), Known::Zero);
                self.followed_fields
                    .insert(MemberKey::new(text(field.name_index), text(field.descriptor_index)), number);
            }
        }
    }

    /// Follows the code up to the next jump.
    fn run_from(&mut self, mut pc: u32) -> Option<()> {
        self.variables = self.entries.get(&pc)?.clone();
        self.stack = KnownStack::default();
        self.stack.push(self.variables.get(Variable::StackTop), 1);
        loop {
            let instruction = Instruction::decode(self.code.code, pc)?;
            self.outcome.is_reached[pc as usize] = true;
            self.flow_into_handlers(pc)?;
            if instruction.opcode.flow != Flow::Next {
                return self.leave(&instruction);
            }
            if self.is_failing_probe(&instruction) {
                self.has_failing_probe = true;
                return Some(());
            }
            self.apply(&instruction)?;
            pc = instruction.next_pc();
        }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        (self.work <= WORK_PER_BYTE * self.code.code.len()).then_some(())
    }

    fn flow_into_handlers(&mut self, pc: u32) -> Option<()> {
        self.spend(1 + self.code.handlers.len())?;
        let code = self.code;
        let mut around =
            code.handlers.iter().filter(|it| (it.start_pc.into()..it.end_pc.into()).contains(&pc));
        around.try_for_each(|handler| self.flow_into(handler.handler_pc.into(), Known::Nothing))
    }

    fn flow_into(&mut self, target: i64, top: Known) -> Option<()> {
        self.spend(self.variables.0.len())?;
        let target = u32::try_from(target).ok()?;
        self.variables.set(Variable::StackTop, top);
        let is_news = match self.entries.get_mut(&target) {
            Some(entry) => entry.join(&self.variables),
            None => self.entries.insert(target, self.variables.clone()).is_none(),
        };
        if is_news {
            self.pending.insert(target);
        }
        Some(())
    }

    /// Applies an instruction that need not go on to the next.
    fn leave(&mut self, instruction: &Instruction) -> Option<()> {
        let tested = self.stack.top(1)[0];
        let jumps = match (instruction.opcode.byte, tested) {
            (opcode::IFEQ | opcode::IFNULL, Known::Zero) | (opcode::IFNE, Known::One) => Some(true),
            (opcode::IFNE | opcode::IFNONNULL, Known::Zero) | (opcode::IFEQ, Known::One) => Some(false),
            _ => None,
        };
        let top = match instruction.opcode.flow {
            Flow::Jsr | Flow::Ret => return None,
            Flow::Return => return self.return_with(tested),
            Flow::Goto => tested,
            _ => Known::Nothing,
        };
        let mut targets = Vec::new();
        if jumps != Some(false) {
            instruction.for_each_target(|target| targets.push(target));
        }
        if jumps != Some(true) && instruction.opcode.flow == Flow::Branch {
            targets.push(instruction.next_pc().into());
        }
        targets.into_iter().try_for_each(|target| self.flow_into(target, top))
    }

    fn return_with(&mut self, value: Known) -> Option<()> {
        let value = as_answer(value);
        self.outcome.result = Some(self.outcome.result.map_or(value, |earlier| earlier.join(value)));
        self.show_fields()
    }

    /// A probe whose exception nothing deals with is no guard, but a need of the class.
    fn is_failing_probe(&mut self, instruction: &Instruction) -> bool {
        let Some(method) = self.member_of(instruction) else { return false };
        let (name, loader) = match (method.class, method.name, method.descriptor) {
            (b"java/lang/Class", b"forName", b"(Ljava/lang/String;)Ljava/lang/Class;") => {
                (self.stack.top(1)[0], Known::OwnLoader)
            }
            (
                b"java/lang/Class",
                b"forName",
                b"(Ljava/lang/String;ZLjava/lang/ClassLoader;)Ljava/lang/Class;",
            ) => (self.stack.top(3)[0], self.stack.top(3)[2]),
            (b"java/lang/ClassLoader", b"loadClass", b"(Ljava/lang/String;)Ljava/lang/Class;") => {
                (self.stack.top(2)[1], self.stack.top(2)[0])
            }
            _ => return false,
        };
        loader == Known::OwnLoader
            && self.as_argument(name) == Known::AbsentName
            && self.handlers.catch(instruction.pc, JvmError::ClassNotFound)
    }

    /// A value as a method that is called gets it.
    fn as_argument(&self, value: Known) -> Known {
        let is_absent = |name| self.guards.is_absent(name);
        match value {
            Known::Text(index) if self.file.pool.named(Tag::String, index).is_some_and(is_absent) => {
                Known::AbsentName
            }
            Known::AbsentName | Known::OwnClass | Known::OwnLoader => value,
            _ => Known::Nothing,
        }
    }

    fn member_of(&self, instruction: &Instruction) -> Option<MemberRef<'a>> {
        self.file.pool.member(instruction.constant()?)
    }

    fn apply(&mut self, instruction: &Instruction) -> Option<()> {
        let opcode = instruction.opcode;
        if let Some(slot) = instruction.local() {
            self.access_local(instruction, Variable::Local(slot));
            return Some(());
        }
        match (opcode.byte, opcode.shape, instruction.operand()) {
            (opcode::ICONST_0 | opcode::ACONST_NULL, ..) => self.stack.push(Known::Zero, 1),
            (opcode::ICONST_1, ..) => self.stack.push(Known::One, 1),
            (opcode::LDC | opcode::LDC_W, _, Operand::Constant(index)) => {
                let literal = match self.file.pool.tag(index)? {
                    Tag::String => Known::Text(index),
                    Tag::Class => Known::OwnClass,
                    _ => Known::Nothing,
                };
                self.stack.push(literal, 1);
            }
            (opcode::GETSTATIC | opcode::PUTSTATIC, ..) => {
                self.access_field(opcode.byte, self.member_of(instruction)?);
            }
            (_, Shape::Method, _) => self.call(opcode.byte, self.member_of(instruction)?)?,
            _ => self.stack.apply_effect(opcode.pops.as_bytes(), opcode.pushes.as_bytes()),
        }
        if self.may_run_other_code(instruction) { self.show_fields() } else { Some(()) }
    }

    /// Whether an instruction that has just been applied may have called the application, or
    /// initialised one of its classes. The code of a probe is taken to do neither.
    fn may_run_other_code(&mut self, instruction: &Instruction) -> bool {
        let Some(member) = self.member_of(instruction) else {
            return instruction.opcode.byte == opcode::INVOKEDYNAMIC;
        };
        let is_own_field = member.tag == Tag::Fieldref && member.class == self.class.name();
        let gives_value = !member.descriptor.ends_with(b")V") && instruction.opcode.byte != opcode::PUTSTATIC;
        let is_answer = gives_value && as_answer(self.stack.top(1)[0]) != Known::Nothing;
        !member.class.starts_with(b"java/") && !is_own_field && !is_answer
    }

    fn access_local(&mut self, instruction: &Instruction, local: Variable) {
        let opcode = instruction.opcode;
        if opcode.byte == opcode::IINC {
            self.variables.set(local, Known::Nothing);
        } else if opcode.pops.is_empty() {
            self.stack.push(self.variables.get(local), descriptor::slots(opcode.pushes.as_bytes()));
        } else {
            self.variables.set(local, self.stack.top(1)[0]);
            self.stack.discard(descriptor::slots(opcode.pops.as_bytes()));
        }
    }

    fn access_field(&mut self, byte: u8, field: MemberRef) {
        let slots = descriptor::slots(field.descriptor);
        let is_own = self.is_initializer() && field.class == self.class.name();
        let followed = self.followed(field);
        if byte == opcode::PUTSTATIC {
            if let Some(number) = followed {
                self.variables.set(Variable::Field(number), self.stack.top(1)[0]);
            }
            return self.stack.discard(slots);
        }
        let value = match followed {
            Some(number) => self.variables.get(Variable::Field(number)),
            None if is_own => Known::Nothing,
            None => self.answer(field, Vec::new()),
        };
        self.stack.push(value, slots);
    }

    fn call(&mut self, byte: u8, method: MemberRef) -> Option<()> {
        let descriptor = MethodDescriptor::parse(method.descriptor)?;
        let slots = descriptor.parameter_slots + usize::from(byte != opcode::INVOKESTATIC);
        let arguments = self.stack.top(slots).to_vec();
        self.stack.discard(slots);
        let result = match (method.class, method.name, &arguments[..]) {
            (_, b"getClass", [Known::This]) => Known::OwnClass,
            (b"java/lang/Class", b"getClassLoader", [Known::OwnClass])
            | (b"java/lang/ClassLoader", b"getSystemClassLoader", _) => Known::OwnLoader,
            _ if self.guards.declaration(self.class, method).is_none() => Known::Nothing,
            _ => self.answer(method, arguments.into_iter().map(|it| self.as_argument(it)).collect()),
        };
        if descriptor.return_type != b"V" {
            self.stack.push(result, descriptor::slots(descriptor.return_type));
        }
        Some(())
    }

    fn answer(&mut self, member: MemberRef, arguments: Vec<Known>) -> Known {
        let answer = self.guards.answer(self.class, member, arguments);
        self.has_failing_probe |= answer != Known::Nothing;
        answer
    }
}

//! Follows objects and class literals through a method: to where an object is taken for an interface,
//! and to where the JDK is given a class for reflection.
//!
//! The verifier lets any object pass for any interface, and `invokeinterface` checks at run time. The
//! verifier's types cannot tell whether that check will fail, because a merge forgets interfaces. So
//! this follows only values whose type no merge has touched.

use super::reflection::ReflectiveUse;
use crate::classfile::descriptor::{self, MethodDescriptor, class_of};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, OBJECT, Operand};

/// An object that is used, without a cast, as one of another type.
#[derive(Clone, Copy)]
pub struct Conversion<'a> {
    pub pc: u32,
    pub from: &'a [u8],
    pub to: &'a [u8],
    /// The call, if the object is the receiver of an `invokeinterface`. Otherwise it is only handed on.
    pub call: Option<MemberRef<'a>>,
}

/// A class that a call gives to the JDK.
#[derive(Clone, Copy)]
pub struct ReflectiveCall<'a> {
    pub pc: u32,
    pub purpose: ReflectiveUse,
    pub class: &'a [u8],
}

#[derive(Clone, Copy, Default)]
enum Value<'a> {
    #[default]
    Unknown,
    /// A parameter, field or result of this type.
    Declared(&'a [u8]),
    /// An object that this method has made.
    New(&'a [u8]),
    ClassLiteral(&'a [u8]),
    /// An array that is made at this offset.
    Array(u32),
    /// What `readObject` gives.
    Deserialized,
}

impl<'a> Value<'a> {
    fn of(field_type: &'a [u8]) -> Self {
        class_of(field_type).filter(|&name| name != OBJECT).map_or(Value::Unknown, Value::Declared)
    }
}

#[derive(Clone, Copy, Default)]
struct Local<'a> {
    value: Value<'a>,
    /// How many places give it a value, up to 2.
    stores: u8,
    /// The number of the straight run of code that gave it `value`.
    run: u32,
}

/// The state of one method's walk, whose memory serves the next.
#[derive(Default)]
pub struct ValueFlow<'a> {
    /// The top of the stack, as far down as it is known.
    stack: Vec<Value<'a>>,
    locals: Vec<Local<'a>>,
    is_join: Vec<bool>,
    /// The class literals that are stored into arrays, each with the offset that makes its array.
    stored_literals: Vec<(u32, &'a [u8])>,
    pub conversions: Vec<Conversion<'a>>,
    pub reflective_calls: Vec<ReflectiveCall<'a>>,
    may_reflect: bool,
}

impl<'a> ValueFlow<'a> {
    /// Reflective calls are found only if the class `may_reflect`.
    pub fn new(may_reflect: bool) -> Self {
        ValueFlow { may_reflect, ..ValueFlow::default() }
    }

    pub fn follow(&mut self, class: &ClassFile<'a>, method: &Member, code: &Code<'a>) {
        self.conversions.clear();
        self.reflective_calls.clear();
        self.stored_literals.clear();
        // A byte that is an operand only costs a needless walk.
        let may_convert = memchr::memchr2(opcode::INVOKEINTERFACE, opcode::NEW, code.code).is_some();
        if !may_convert && !self.may_reflect {
            return;
        }
        let Some(descriptor) = class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse)
        else {
            return;
        };
        self.survey(code);
        self.stack.clear();
        if method.access_flags & ACC_STATIC == 0 {
            self.stack.extend(class.name().map(Value::Declared));
        }
        descriptor.parameters().for_each(|parameter| self.push(parameter));
        for (local, value) in self.locals.iter_mut().zip(self.stack.drain(..)) {
            local.value = value;
            local.stores += 1;
        }
        self.walk(class, code, descriptor.return_type);
    }

    /// Finds the joins and counts the stores.
    fn survey(&mut self, code: &Code) {
        self.locals.clear();
        self.locals.resize(usize::from(code.max_locals).min(FOLLOWED_LOCALS), Local::default());
        self.is_join.clear();
        self.is_join.resize(code.code.len(), false);
        let mut join = |pc: i64| _ = self.is_join.get_mut(pc as usize).map(|is_join| *is_join = true);
        code.handlers.iter().for_each(|handler| join(handler.handler_pc.into()));
        for instruction in code.instructions().flatten() {
            instruction.for_each_target(&mut join);
            if !matches!(instruction.opcode.flow, Flow::Next | Flow::Branch) {
                join(instruction.next_pc().into());
            } else if let Some(local) = stored(&instruction).and_then(|slot| self.locals.get_mut(slot)) {
                local.stores = 2.min(local.stores + 1);
            }
        }
    }

    fn walk(&mut self, class: &ClassFile<'a>, code: &Code<'a>, return_type: &'a [u8]) {
        let mut run = 0;
        for instruction in code.instructions().flatten() {
            let (pc, opcode) = (instruction.pc, instruction.opcode);
            if self.is_join[pc as usize] {
                self.stack.clear();
                run += 1;
            }
            match (opcode.byte, instruction.operand) {
                (opcode::ALOAD | opcode::ALOAD_0..=opcode::ALOAD_3, _) => {
                    let local = instruction.local().and_then(|slot| self.locals.get(usize::from(slot)));
                    let known = local.filter(|local| local.stores == 1 || local.run == run);
                    self.stack.push(known.map_or(Value::Unknown, |local| local.value));
                }
                (opcode::ASTORE | opcode::ASTORE_0..=opcode::ASTORE_3, _) => {
                    let value = self.pop();
                    if let Some(local) = stored(&instruction).and_then(|slot| self.locals.get_mut(slot)) {
                        (local.value, local.run) = (value, run);
                    }
                }
                (opcode::ARETURN, _) => self.hand_on(pc, return_type),
                (opcode::NEW, Operand::Constant(index)) => {
                    self.stack.push(class.pool.class_name(index).map_or(Value::Unknown, Value::New));
                }
                (_, Operand::Constant(index) | Operand::Counted(index, _))
                    if matches!(opcode.shape, Shape::Field | Shape::Method | Shape::InvokeInterface) =>
                {
                    if class.pool.member(index).and_then(|it| self.use_member(pc, opcode.byte, it)).is_none()
                    {
                        self.stack.clear();
                    }
                }
                (opcode::LDC | opcode::LDC_W, Operand::Constant(index)) => {
                    self.stack.push(class.pool.class_name(index).map_or(Value::Unknown, Value::ClassLiteral));
                }
                (opcode::ANEWARRAY, _) => {
                    self.pop();
                    self.stack.push(Value::Array(pc));
                }
                (opcode::AASTORE, _) => self.store_element(),
                (opcode::LDC2_W, _) => self.push(b"J"),
                (opcode::CHECKCAST, Operand::Constant(index)) => self.cast(pc, class.pool.class_name(index)),
                _ if opcode.pops.contains('?') || opcode.pushes.contains('?') => self.stack.clear(),
                _ => self.shuffle(opcode.pops.as_bytes(), opcode.pushes.as_bytes()),
            }
        }
    }

    fn store_element(&mut self) {
        let element = self.pop();
        self.pop();
        if let (Value::Array(array), Value::ClassLiteral(class)) = (self.pop(), element) {
            self.stored_literals.push((array, class));
        }
    }

    fn cast(&mut self, pc: u32, to: Option<&'a [u8]>) {
        if let (Some(Value::Deserialized), Some(class)) = (self.stack.last_mut().map(std::mem::take), to) {
            self.reflective_calls.push(ReflectiveCall { pc, purpose: ReflectiveUse::Serialization, class });
        }
    }

    /// The arguments of the call are on the stack, from `first` on.
    fn note_reflection(&mut self, pc: u32, method: MemberRef, first: usize) {
        let Some(purpose) = ReflectiveUse::of(method) else { return };
        // `Class.getEnumConstants` has only its receiver.
        let first = if first == self.stack.len() { first.saturating_sub(1) } else { first };
        let mut note = |class| self.reflective_calls.push(ReflectiveCall { pc, purpose, class });
        for &value in &self.stack[first..] {
            match (purpose, value) {
                (ReflectiveUse::EnumConstants | ReflectiveUse::Service, Value::ClassLiteral(class))
                | (
                    ReflectiveUse::EnumConstants | ReflectiveUse::Serialization,
                    Value::Declared(class) | Value::New(class),
                ) => {
                    note(class);
                }
                (ReflectiveUse::Proxy, Value::Array(array)) => {
                    self.stored_literals
                        .iter()
                        .filter(|(other, _)| *other == array)
                        .for_each(|&(_, class)| note(class));
                }
                _ => {}
            }
        }
    }

    fn use_member(&mut self, pc: u32, opcode: u8, member: MemberRef<'a>) -> Option<()> {
        let result = match opcode {
            opcode::GETFIELD | opcode::GETSTATIC => member.descriptor,
            opcode::PUTFIELD | opcode::PUTSTATIC => {
                self.hand_on(pc, member.descriptor);
                b"V"
            }
            _ => {
                let method = MethodDescriptor::parse(member.descriptor)?;
                let first = self.stack.len().checked_sub(method.parameter_slots)?;
                if self.may_reflect {
                    self.note_reflection(pc, member, first);
                }
                let mut slot = first;
                for parameter in method.parameters() {
                    self.convert(pc, self.stack[slot], parameter);
                    slot += descriptor::slots(parameter);
                }
                self.stack.truncate(first);
                method.return_type
            }
        };
        if !matches!(opcode, opcode::GETSTATIC | opcode::PUTSTATIC | opcode::INVOKESTATIC)
            && let Value::Declared(from) | Value::New(from) = self.pop()
            && opcode == opcode::INVOKEINTERFACE
            && from != member.class
        {
            self.conversions.push(Conversion { pc, from, to: member.class, call: Some(member) });
        }
        if self.may_reflect
            && member.name == b"readObject"
            && member.class.starts_with(b"java/io/ObjectInput")
        {
            self.stack.push(Value::Deserialized);
        } else {
            self.push(result);
        }
        Some(())
    }

    /// Pops a value that goes where `field_type` is declared.
    fn hand_on(&mut self, pc: u32, field_type: &'a [u8]) {
        for _ in 0..descriptor::slots(field_type) {
            let value = self.pop();
            self.convert(pc, value, field_type);
        }
    }

    fn convert(&mut self, pc: u32, value: Value<'a>, field_type: &'a [u8]) {
        if let (Value::New(from), Value::Declared(to)) = (value, Value::of(field_type))
            && from != to
        {
            self.conversions.push(Conversion { pc, from, to, call: None });
        }
    }

    /// Applies the stack effect of the opcode table, where `a` to `d` are slots that keep their values.
    fn shuffle(&mut self, pops: &[u8], pushes: &[u8]) {
        let mut kept = [Value::Unknown; 4];
        for letter in pops.iter().rev() {
            match letter {
                b'a'..=b'd' => kept[usize::from(letter - b'a')] = self.pop(),
                _ => self.stack.truncate(self.stack.len().saturating_sub(descriptor::slots(&[*letter]))),
            }
        }
        for letter in pushes {
            match letter {
                b'a'..=b'd' => self.stack.push(kept[usize::from(letter - b'a')]),
                _ => self.stack.extend(std::iter::repeat_n(Value::Unknown, descriptor::slots(&[*letter]))),
            }
        }
    }

    fn pop(&mut self) -> Value<'a> {
        self.stack.pop().unwrap_or_default()
    }

    fn push(&mut self, field_type: &'a [u8]) {
        self.stack.extend(std::iter::repeat_n(Value::of(field_type), descriptor::slots(field_type)));
    }
}

/// Later locals count as unknown, so that a huge `max_locals` costs nothing.
const FOLLOWED_LOCALS: usize = 256;

/// The local that an `astore` writes.
fn stored(instruction: &Instruction) -> Option<usize> {
    let is_store = matches!(instruction.opcode.byte, opcode::ASTORE | opcode::ASTORE_0..=opcode::ASTORE_3);
    is_store.then(|| instruction.local().map(usize::from))?
}

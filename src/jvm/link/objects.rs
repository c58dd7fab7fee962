//! Follows objects and class literals through a method: to where an object is taken for an interface,
//! and to where the JDK is given a class for reflection.
//!
//! The verifier lets any object pass for any interface, and `invokeinterface` checks at run time. The
//! verifier's types cannot tell whether that check will fail, because a merge forgets interfaces. So
//! this follows only values whose type no merge has touched.

use hashbrown::HashMap;

use super::reflection::ReflectiveUse;
use super::walker::{KnownStack, ValueRules, ValueWalker};
use crate::classfile::descriptor::{self, MethodDescriptor, class_of};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, OBJECT, Pool};

/// An object that is used, without a cast, as one of another type.
#[derive(Clone, Copy)]
pub(crate) struct UncastUse<'a> {
    pub pc: u32,
    pub from: &'a [u8],
    pub to: &'a [u8],
    /// The call, if the object is the receiver of an `invokeinterface`. Otherwise it is only handed on.
    pub call: Option<MemberRef<'a>>,
}

/// A class that a call gives to the JDK.
#[derive(Clone, Copy)]
pub(crate) struct ReflectiveCall<'a> {
    pub pc: u32,
    pub purpose: ReflectiveUse,
    pub class: &'a [u8],
}

#[derive(Clone, Copy, Default)]
pub(crate) enum KnownObject<'a> {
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

use KnownObject::{Array, ClassLiteral, Declared, Deserialized, New, Unknown};

type Stack<'a> = KnownStack<KnownObject<'a>>;

fn declared(field_type: &[u8]) -> KnownObject<'_> {
    class_of(field_type).filter(|&name| name != OBJECT).map_or(Unknown, Declared)
}

/// What the methods of one class do with their objects. Its memory serves one method after another.
pub(crate) struct ObjectFlow<'c, 'a> {
    walker: ValueWalker<KnownObject<'a>>,
    uses: ObjectUses<'c, 'a>,
}

/// Those of one method.
pub(crate) struct ObjectUses<'c, 'a> {
    pub uncast: Vec<UncastUse<'a>>,
    pub reflective_calls: Vec<ReflectiveCall<'a>>,
    pool: &'c Pool<'a>,
    may_reflect: bool,
    descriptor: &'a [u8],
    /// By the pool index of a method, once it has been called.
    descriptors: HashMap<u16, Option<MethodDescriptor<'a>>>,
    /// The class literals that are stored into arrays, each with the offset that makes its array.
    stored_literals: Vec<(u32, &'a [u8])>,
}

impl<'c, 'a> ObjectFlow<'c, 'a> {
    /// Reflective calls are found only if the class `may_reflect`.
    pub(crate) fn new(class: &'c ClassFile<'a>, may_reflect: bool) -> Self {
        let uses = ObjectUses {
            uncast: Vec::new(),
            reflective_calls: Vec::new(),
            pool: &class.pool,
            may_reflect,
            descriptor: b"",
            descriptors: HashMap::with_capacity(class.pool.count() / 8),
            stored_literals: Vec::new(),
        };
        ObjectFlow { walker: ValueWalker::default(), uses }
    }

    pub(crate) fn follow(
        &mut self,
        class: &ClassFile<'a>,
        method: &Member,
        code: &Code<'a>,
    ) -> &ObjectUses<'c, 'a> {
        self.uses.uncast.clear();
        self.uses.reflective_calls.clear();
        self.uses.stored_literals.clear();
        // A byte that is an operand only costs a needless walk.
        if self.uses.may_reflect || memchr::memchr2(opcode::INVOKEINTERFACE, opcode::NEW, code.code).is_some()
        {
            self.uses.descriptor = class.pool.utf8(method.descriptor_index).unwrap_or_default();
            self.walker.walk(class, method, code, &mut self.uses);
        }
        &self.uses
    }
}

impl<'a> ValueRules<'a> for ObjectUses<'_, 'a> {
    type Value = KnownObject<'a>;

    fn receiver(&self, class: &'a [u8]) -> KnownObject<'a> {
        Declared(class)
    }

    fn parameter(&self, field_type: &'a [u8]) -> KnownObject<'a> {
        declared(field_type)
    }

    #[inline]
    fn apply(&mut self, instruction: &Instruction, stack: &mut Stack<'a>) -> bool {
        let pc = instruction.pc;
        let byte = instruction.opcode.byte;
        let Some(index) = instruction.constant() else {
            match byte {
                opcode::ARETURN => self.return_object(pc, stack.pop()),
                opcode::AASTORE => self.store_element(stack),
                _ => return false,
            }
            return true;
        };
        match byte {
            opcode::NEW => stack.push(self.pool.class_name(index).map_or(Unknown, New), 1),
            opcode::LDC | opcode::LDC_W => {
                stack.push(self.pool.class_name(index).map_or(Unknown, ClassLiteral), 1)
            }
            opcode::LDC2_W => stack.push(Unknown, 2),
            opcode::INVOKEDYNAMIC => return self.call_site(index, stack).is_some(),
            opcode::ANEWARRAY => {
                stack.discard(1);
                stack.push(Array(pc), 1);
            }
            opcode::CHECKCAST => {
                if let (Deserialized, Some(class)) = (stack.pop(), self.pool.class_name(index)) {
                    self.reflective_calls.push(ReflectiveCall {
                        pc,
                        purpose: ReflectiveUse::Serialization,
                        class,
                    });
                }
                stack.push(Unknown, 1);
            }
            _ => {
                let Some(member) = self.pool.member(index) else { return false };
                if instruction.opcode.shape == Shape::Field {
                    self.access_field(pc, byte, member, stack);
                } else if let Some(descriptor) = *self
                    .descriptors
                    .entry(index)
                    .or_insert_with(|| MethodDescriptor::parse(member.descriptor))
                {
                    self.call(pc, byte, member, &descriptor, stack);
                } else {
                    return false;
                }
            }
        }
        true
    }
}

impl<'a> ObjectUses<'_, 'a> {
    fn return_object(&mut self, pc: u32, value: KnownObject<'a>) {
        if matches!(value, New(_))
            && let Some(descriptor) = MethodDescriptor::parse(self.descriptor)
        {
            self.hand_on(pc, value, descriptor.return_type);
        }
    }

    /// `None` if the constant is malformed.
    fn call_site(&self, index: u16, stack: &mut Stack<'a>) -> Option<()> {
        let descriptor = MethodDescriptor::parse(self.pool.dynamic_descriptor(index)?)?;
        stack.discard(descriptor.parameter_slots);
        stack.push(Unknown, descriptor::slots(descriptor.return_type));
        Some(())
    }

    fn store_element(&mut self, stack: &mut Stack<'a>) {
        if let &[Array(array), _, ClassLiteral(class)] = stack.top(3) {
            self.stored_literals.push((array, class));
        }
        stack.discard(3);
    }

    fn access_field(&mut self, pc: u32, byte: u8, field: MemberRef<'a>, stack: &mut Stack<'a>) {
        let slots = descriptor::slots(field.descriptor);
        let receiver_slots = usize::from(matches!(byte, opcode::GETFIELD | opcode::PUTFIELD));
        if matches!(byte, opcode::GETFIELD | opcode::GETSTATIC) {
            stack.discard(receiver_slots);
            stack.push(declared(field.descriptor), slots);
        } else {
            self.hand_on(pc, stack.top(1)[0], field.descriptor);
            stack.discard(slots + receiver_slots);
        }
    }

    fn call(
        &mut self,
        pc: u32,
        byte: u8,
        method: MemberRef<'a>,
        descriptor: &MethodDescriptor<'a>,
        stack: &mut Stack<'a>,
    ) {
        let receiver_slots = usize::from(byte != opcode::INVOKESTATIC);
        let taken = stack.top(receiver_slots + descriptor.parameter_slots);
        let (receiver, arguments) = taken.split_at(receiver_slots);
        if arguments.iter().any(|value| matches!(value, New(_))) {
            let mut slot = 0;
            for parameter in descriptor.parameters() {
                self.hand_on(pc, arguments[slot], parameter);
                slot += descriptor::slots(parameter);
            }
        }
        if let (opcode::INVOKEINTERFACE, &[Declared(from) | New(from)]) = (byte, receiver)
            && from != method.class
        {
            self.uncast.push(UncastUse { pc, from, to: method.class, call: Some(method) });
        }
        let mut result = declared(descriptor.return_type);
        if let Some(purpose) = self.may_reflect.then(|| ReflectiveUse::of(method)).flatten() {
            if method.name == b"readObject" {
                result = Deserialized;
            } else {
                // `Class.getEnumConstants` has only its receiver.
                self.note_reflection(pc, purpose, if arguments.is_empty() { receiver } else { arguments });
            }
        }
        stack.discard(receiver_slots + descriptor.parameter_slots);
        stack.push(result, descriptor::slots(descriptor.return_type));
    }

    /// A value goes where `field_type` is declared.
    fn hand_on(&mut self, pc: u32, value: KnownObject<'a>, field_type: &'a [u8]) {
        if let New(from) = value
            && let Declared(to) = declared(field_type)
            && from != to
        {
            self.uncast.push(UncastUse { pc, from, to, call: None });
        }
    }

    fn note_reflection(&mut self, pc: u32, purpose: ReflectiveUse, values: &[KnownObject<'a>]) {
        use ReflectiveUse::{EnumConstants, Proxy, Serialization, Service};
        let call = |class| ReflectiveCall { pc, purpose, class };
        for &value in values {
            match (purpose, value) {
                (EnumConstants | Service, ClassLiteral(class))
                | (EnumConstants | Serialization, Declared(class) | New(class)) => {
                    self.reflective_calls.push(call(class))
                }
                (Proxy, Array(array)) => {
                    let stored = self.stored_literals.iter().filter(|(other, _)| *other == array);
                    self.reflective_calls.extend(stored.map(|&(_, class)| call(class)));
                }
                _ => {}
            }
        }
    }
}

//! Follows literals through a method, as far as reflection on them needs.
//!
//! It is one pass in the order of the code. Where paths join, only the locals that are stored once
//! keep their values. So a value is either certain or unknown.

use hashbrown::{HashMap, HashSet};

use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, Operand, Pool, Tag};

/// What is in one slot.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tracked<'a> {
    #[default]
    Nothing,
    /// The constant 1, which is `true`.
    One,
    Text(&'a [u8]),
    /// A class literal, with slashes, or the result of `Class.forName`, with dots.
    Class(&'a [u8]),
    Member(ReflectedMember<'a>),
    SystemLoader,
}

/// A `Field`, a `Method` or a `Constructor`. Parameter types are not followed.
#[derive(Clone, Copy, PartialEq)]
pub struct ReflectedMember<'a> {
    /// As in [`Tracked::Class`].
    pub class: &'a [u8],
    pub name: &'a [u8],
    pub is_field: bool,
    /// Whether it was looked up in the class alone, as by `getDeclaredField`.
    pub is_declared: bool,
}

/// What an instruction does with known values.
pub enum LiteralUse<'a> {
    ForName(&'a [u8]),
    LookUp(ReflectedMember<'a>),
    SetAccessible(ReflectedMember<'a>),
    CastSystemLoader(&'a [u8]),
}

struct Tracker<'c, 'a> {
    pool: &'c Pool<'a>,
    /// The top of the stack. What lies below is unknown.
    stack: Vec<Tracked<'a>>,
    locals: HashMap<u16, Tracked<'a>>,
    /// The locals that have one value for as long as the method runs.
    constant_locals: HashMap<u16, Tracked<'a>>,
    stores: HashMap<u16, usize>,
    /// What was last put into a field, by its constant.
    fields: HashMap<u16, Tracked<'a>>,
}

/// Each action of a method, with its offset.
pub fn actions<'a>(class: &ClassFile<'a>, method: &Member, code: &Code<'a>) -> Vec<(u32, LiteralUse<'a>)> {
    let mut joins: HashSet<i64> = code.handlers.iter().map(|handler| handler.handler_pc.into()).collect();
    let mut stores: HashMap<u16, usize> =
        (0..parameter_slots(class, method)).map(|local| (local, 1)).collect();
    for instruction in code.instructions().flatten() {
        instruction.for_each_target(|target| _ = joins.insert(target));
        if let Some(local) = stored_reference(&instruction) {
            *stores.entry(local).or_default() += 1;
        }
    }
    let mut tracker = Tracker {
        pool: &class.pool,
        stack: Vec::new(),
        locals: HashMap::new(),
        constant_locals: HashMap::new(),
        stores,
        fields: HashMap::new(),
    };
    let mut actions = Vec::new();
    for instruction in code.instructions().flatten() {
        if joins.contains(&i64::from(instruction.pc)) {
            tracker.forget();
        }
        actions.extend(tracker.step(&instruction).map(|action| (instruction.pc, action)));
        if !matches!(instruction.opcode.flow, Flow::Next | Flow::Branch) {
            tracker.forget();
        }
    }
    actions
}

fn parameter_slots(class: &ClassFile, method: &Member) -> u16 {
    let descriptor = class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse);
    let receiver = usize::from(method.access_flags & ACC_STATIC == 0);
    u16::try_from(descriptor.map_or(0, |it| it.parameter_slots) + receiver).unwrap_or(u16::MAX)
}

fn stored_reference(instruction: &Instruction) -> Option<u16> {
    instruction
        .local()
        .filter(|_| matches!(instruction.opcode.byte, opcode::ASTORE | opcode::ASTORE_0..=opcode::ASTORE_3))
}

impl<'a> Tracker<'_, 'a> {
    fn forget(&mut self) {
        self.stack.clear();
        self.locals = HashMap::new();
        self.fields = HashMap::new();
    }

    fn pop(&mut self) -> Tracked<'a> {
        self.stack.pop().unwrap_or_default()
    }

    fn replace_top(&mut self, popped: usize, pushed: usize) {
        self.stack.truncate(self.stack.len().saturating_sub(popped));
        self.stack.resize(self.stack.len() + pushed, Tracked::Nothing);
    }

    fn step(&mut self, instruction: &Instruction) -> Option<LiteralUse<'a>> {
        let index = match instruction.operand {
            Operand::Constant(index) | Operand::Counted(index, _) => index,
            _ => 0,
        };
        if let Some(local) = stored_reference(instruction) {
            self.store(local);
            return None;
        }
        match instruction.opcode.byte {
            opcode::ICONST_1 => self.stack.push(Tracked::One),
            opcode::LDC | opcode::LDC_W => self.stack.push(self.literal(index)),
            opcode::ALOAD | opcode::ALOAD_0..=opcode::ALOAD_3 => self.load(instruction.local()?),
            opcode::DUP => {
                let top = self.pop();
                self.stack.extend([top, top]);
            }
            opcode::CHECKCAST if self.stack.last() == Some(&Tracked::SystemLoader) => {
                return self.pool.class_name(index).map(LiteralUse::CastSystemLoader);
            }
            opcode::CHECKCAST => {}
            _ if instruction.opcode.shape == Shape::Field => {
                self.access_field(instruction.opcode.byte, index)
            }
            _ if matches!(instruction.opcode.shape, Shape::Method | Shape::InvokeInterface) => {
                return self.call(instruction.opcode.byte, index);
            }
            _ => self.apply_effect(instruction),
        }
        None
    }

    fn literal(&self, index: u16) -> Tracked<'a> {
        let text = self.pool.named(Tag::String, index).map(Tracked::Text);
        text.or_else(|| self.pool.class_name(index).map(Tracked::Class)).unwrap_or_default()
    }

    fn store(&mut self, local: u16) {
        let value = self.pop();
        let is_constant = self.stores.get(&local) == Some(&1);
        let locals = if is_constant { &mut self.constant_locals } else { &mut self.locals };
        locals.insert(local, value);
    }

    fn load(&mut self, local: u16) {
        let value = self.locals.get(&local).or_else(|| self.constant_locals.get(&local));
        self.stack.push(value.copied().unwrap_or_default());
    }

    fn access_field(&mut self, byte: u8, index: u16) {
        let slots = self.pool.member(index).map_or(1, |field| descriptor::slots(field.descriptor));
        let receiver = usize::from(matches!(byte, opcode::GETFIELD | opcode::PUTFIELD));
        if matches!(byte, opcode::PUTFIELD | opcode::PUTSTATIC) {
            // Of a field of an object only a member is kept, which is opened right after it is stored.
            let value = self.stack.last().copied().unwrap_or_default();
            let is_kept = receiver == 0 || matches!(value, Tracked::Member(_));
            self.fields.insert(index, if is_kept { value } else { Tracked::Nothing });
            self.replace_top(slots + receiver, 0);
        } else {
            self.replace_top(receiver, slots.saturating_sub(1));
            self.stack.push(self.fields.get(&index).copied().unwrap_or_default());
        }
    }

    fn call(&mut self, byte: u8, index: u16) -> Option<LiteralUse<'a>> {
        let method = self.pool.member(index);
        let Some((method, descriptor)) =
            method.and_then(|it| Some((it, MethodDescriptor::parse(it.descriptor)?)))
        else {
            self.forget();
            return None;
        };
        let popped = descriptor.parameter_slots + usize::from(byte != opcode::INVOKESTATIC);
        let argument = |number: usize| {
            let at = (self.stack.len() + number).checked_sub(popped);
            at.and_then(|at| self.stack.get(at)).copied().unwrap_or_default()
        };
        let (result, action) = effect_of(method, [0, 1, 2].map(argument));
        let pushed =
            if descriptor.return_type == b"V" { 0 } else { descriptor::slots(descriptor.return_type) };
        self.replace_top(popped, pushed);
        if result != Tracked::Nothing {
            self.stack.pop();
            self.stack.push(result);
        }
        action
    }

    fn apply_effect(&mut self, instruction: &Instruction) {
        let opcode = instruction.opcode;
        if opcode.pops.contains('?') || opcode.pushes.contains('?') {
            self.stack.clear();
            return;
        }
        let slots = |letters: &str| letters.len() + letters.matches(['J', 'D']).count();
        self.replace_top(slots(opcode.pops), slots(opcode.pushes));
    }
}

/// The result of a call and what it does, by its first three slots.
fn effect_of<'a>(method: MemberRef, arguments: [Tracked<'a>; 3]) -> (Tracked<'a>, Option<LiteralUse<'a>>) {
    let look_up = |class, name| {
        let is_field = method.name.ends_with(b"Field");
        let member =
            ReflectedMember { class, name, is_field, is_declared: method.name.starts_with(b"getDeclared") };
        (Tracked::Member(member), Some(LiteralUse::LookUp(member)))
    };
    match (method.class, method.name, arguments) {
        (b"java/lang/ClassLoader", b"getSystemClassLoader", _) => (Tracked::SystemLoader, None),
        (b"java/lang/Class", b"forName", [Tracked::Text(name), ..]) => {
            (Tracked::Class(name), Some(LiteralUse::ForName(name)))
        }
        (b"java/lang/Class", b"getDeclaredConstructor", [Tracked::Class(class), ..]) => {
            look_up(class, b"<init>")
        }
        (
            b"java/lang/Class",
            b"getDeclaredField" | b"getDeclaredMethod" | b"getField" | b"getMethod",
            [Tracked::Class(class), Tracked::Text(name), _],
        ) => look_up(class, name),
        (_, b"setAccessible", [Tracked::Member(member), Tracked::One, _])
            if method.class.starts_with(b"java/lang/reflect/") =>
        {
            (Tracked::Nothing, Some(LiteralUse::SetAccessible(member)))
        }
        _ => (Tracked::Nothing, None),
    }
}

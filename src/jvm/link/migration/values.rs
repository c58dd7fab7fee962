//! Follows literals through a method, as far as reflection on them needs.

use hashbrown::HashMap;

use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, Operand, Pool, Tag};
use crate::jvm::link::walker::{KnownStack, ValueRules, ValueWalker};

/// What is in one slot.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Tracked<'a> {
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
pub(crate) struct ReflectedMember<'a> {
    /// As in [`Tracked::Class`].
    pub class: &'a [u8],
    pub name: &'a [u8],
    pub is_field: bool,
    /// Whether it was looked up in the class alone, as by `getDeclaredField`.
    pub is_declared: bool,
}

/// What an instruction does with known values.
pub(crate) enum LiteralUse<'a> {
    ForName(&'a [u8]),
    LookUp(ReflectedMember<'a>),
    SetAccessible(ReflectedMember<'a>),
    CastSystemLoader(&'a [u8]),
}

struct LiteralRules<'c, 'a> {
    pool: &'c Pool<'a>,
    /// What was last put into a field, by its constant.
    fields: HashMap<u16, Tracked<'a>>,
    actions: Vec<(u32, LiteralUse<'a>)>,
}

/// What a method does with known values, each with its offset.
pub(crate) fn actions<'a>(
    class: &ClassFile<'a>,
    method: &Member,
    code: &Code<'a>,
) -> Vec<(u32, LiteralUse<'a>)> {
    let mut rules = LiteralRules { pool: &class.pool, fields: HashMap::new(), actions: Vec::new() };
    ValueWalker::default().walk(class, method, code, &mut rules);
    rules.actions
}

impl<'a> ValueRules<'a> for LiteralRules<'_, 'a> {
    type Value = Tracked<'a>;

    fn forget(&mut self) {
        self.fields = HashMap::new();
    }

    fn apply(&mut self, instruction: &Instruction, stack: &mut KnownStack<Tracked<'a>>) -> bool {
        let index = match instruction.operand {
            Operand::Constant(index) | Operand::Counted(index, _) => index,
            _ => 0,
        };
        match (instruction.opcode.byte, instruction.opcode.shape) {
            (opcode::ICONST_1, _) => stack.push(Tracked::One, 1),
            (opcode::LDC | opcode::LDC_W, _) => stack.push(self.literal(index), 1),
            (opcode::CHECKCAST, _) => {
                let target = self.pool.class_name(index).filter(|_| stack.top(1) == [Tracked::SystemLoader]);
                self.actions
                    .extend(target.map(|target| (instruction.pc, LiteralUse::CastSystemLoader(target))));
            }
            (byte, Shape::Field) => self.access_field(byte, index, stack),
            (_, Shape::Method | Shape::InvokeInterface) => {
                return self.call(instruction, index, stack).is_some();
            }
            _ => return false,
        }
        true
    }
}

impl<'a> LiteralRules<'_, 'a> {
    fn literal(&self, index: u16) -> Tracked<'a> {
        let text = self.pool.named(Tag::String, index).map(Tracked::Text);
        text.or_else(|| self.pool.class_name(index).map(Tracked::Class)).unwrap_or_default()
    }

    fn access_field(&mut self, byte: u8, index: u16, stack: &mut KnownStack<Tracked<'a>>) {
        let slots = self.pool.member(index).map_or(1, |field| descriptor::slots(field.descriptor));
        let receiver = usize::from(matches!(byte, opcode::GETFIELD | opcode::PUTFIELD));
        if matches!(byte, opcode::PUTFIELD | opcode::PUTSTATIC) {
            // Of a field of an object only a member is kept, which is opened right after it is stored.
            let value = stack.top(1)[0];
            let is_kept = receiver == 0 || matches!(value, Tracked::Member(_));
            self.fields.insert(index, if is_kept { value } else { Tracked::Nothing });
            stack.discard(slots + receiver);
        } else {
            stack.discard(receiver);
            stack.push(self.fields.get(&index).copied().unwrap_or_default(), slots);
        }
    }

    /// `None` if the reference is malformed.
    fn call(
        &mut self,
        instruction: &Instruction,
        index: u16,
        stack: &mut KnownStack<Tracked<'a>>,
    ) -> Option<()> {
        let method = self.pool.member(index)?;
        let descriptor = MethodDescriptor::parse(method.descriptor)?;
        let popped =
            descriptor.parameter_slots + usize::from(instruction.opcode.byte != opcode::INVOKESTATIC);
        let arguments = stack.top(popped);
        let (result, action) =
            effect_of(method, [0, 1, 2].map(|at| arguments.get(at).copied().unwrap_or_default()));
        stack.discard(popped);
        if descriptor.return_type != b"V" {
            stack.push(result, descriptor::slots(descriptor.return_type));
        }
        self.actions.extend(action.map(|action| (instruction.pc, action)));
        Some(())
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
        (b"java/lang/Class", b"forName", [Tracked::Text(name), ..])
        | (b"java/lang/ClassLoader", b"loadClass", [Tracked::SystemLoader, Tracked::Text(name), _]) => {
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

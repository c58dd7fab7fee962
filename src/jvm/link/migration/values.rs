//! Follows literals through a method, as far as reflection on them needs.

use hashbrown::HashMap;

use super::members::{MemberKind, WantedMembers, WhichMembers};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::names::with_slashes;
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Code, Instruction, Member, MemberRef, Pool, Tag};
use crate::jvm::format::INIT;
use crate::jvm::link::bootstrap::conversion::{type_of_class, unboxed};
use crate::jvm::link::walker::{KnownStack, ValueRules, ValueWalker};

/// What is in one slot.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Tracked<'a> {
    #[default]
    Nothing,
    Null,
    /// 1 is also `true`.
    Int(u8),
    Text(&'a [u8]),
    /// A class literal, with slashes, or the result of `Class.forName`, with dots.
    Class(&'a [u8]),
    /// The `Class` of the primitive type with this descriptor.
    Primitive(u8),
    /// `this`, in a class of this name.
    This(&'a [u8]),
    /// The result of `getClass` on that.
    ClassOfThis(&'a [u8]),
    Loader(KnownLoader<'a>),
    /// The result of `MethodHandles.lookup`.
    OwnLookup,
    /// An array that the method has made, by the offset of that instruction.
    Array(usize),
    /// The member or the array of members that a look-up has given, by the number of that.
    Members(usize),
    /// An element of such an array.
    Element {
        members: usize,
        has_constant_index: bool,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KnownLoader<'a> {
    System,
    /// That of a class, named as in [`Tracked::Class`].
    Of(&'a [u8]),
}

/// What an instruction does with known values. Classes are named as in [`Tracked::Class`].
pub(crate) enum LiteralUse<'a> {
    ForName(&'a [u8]),
    LookUp(WantedMembers<'a>),
    SetAccessible(WantedMembers<'a>),
    PrivateLookupIn(&'a [u8]),
    CastLoader { loader: KnownLoader<'a>, to: &'a [u8] },
}

struct PastLookUp<'a> {
    members: WantedMembers<'a>,
    /// How many branches came before it.
    branches: usize,
}

struct LiteralRules<'c, 'a> {
    pool: &'c Pool<'a>,
    /// What was last put into a field, by its constant.
    fields: HashMap<u16, Tracked<'a>>,
    /// The elements of each array that no other code can have changed, by its offset.
    arrays: HashMap<usize, Vec<Tracked<'a>>>,
    look_ups: Vec<PastLookUp<'a>>,
    /// How many branches have been passed.
    branches: usize,
    actions: Vec<(u32, LiteralUse<'a>)>,
}

/// What a method does with known values, each with its offset.
pub(crate) fn actions<'a>(
    class: &ClassFile<'a>,
    method: &Member,
    code: &Code<'a>,
) -> Vec<(u32, LiteralUse<'a>)> {
    let mut rules = LiteralRules {
        pool: &class.pool,
        fields: HashMap::new(),
        arrays: HashMap::new(),
        look_ups: Vec::new(),
        branches: 0,
        actions: Vec::new(),
    };
    ValueWalker::default().walk(class, method, code, &mut rules);
    rules.actions
}

impl<'a> ValueRules<'a> for LiteralRules<'_, 'a> {
    type Value = Tracked<'a>;

    fn receiver(&self, class: &'a [u8]) -> Tracked<'a> {
        Tracked::This(class)
    }

    fn forget(&mut self) {
        self.fields = HashMap::new();
        self.arrays = HashMap::new();
    }

    fn apply(&mut self, instruction: &Instruction, stack: &mut KnownStack<Tracked<'a>>) -> bool {
        let index = instruction.constant().unwrap_or_default();
        self.branches += usize::from(instruction.opcode.flow != Flow::Next);
        match (instruction.opcode.byte, instruction.opcode.shape) {
            (opcode::ACONST_NULL, _) => stack.push(Tracked::Null, 1),
            (byte @ opcode::ICONST_0..=opcode::ICONST_5, _) => {
                stack.push(Tracked::Int(byte - opcode::ICONST_0), 1)
            }
            (opcode::BIPUSH, _) => stack.push(Tracked::Int(instruction.bytes()[1]), 1),
            (opcode::LDC | opcode::LDC_W, _) => stack.push(self.literal(index), 1),
            (opcode::ANEWARRAY, _) => self.make_array(instruction.pc as usize, stack),
            (opcode::AASTORE, _) => self.store_element(stack),
            (opcode::AALOAD, _) => self.load_element(stack),
            (opcode::CHECKCAST, _) => {
                if let (&[Tracked::Loader(loader)], Some(to)) = (stack.top(1), self.pool.class_name(index)) {
                    self.actions.push((instruction.pc, LiteralUse::CastLoader { loader, to }));
                }
            }
            (byte, Shape::Field) => self.access_field(byte, index, stack),
            (_, Shape::Method | Shape::InvokeInterface) => {
                return self.call(instruction, index, stack).is_some();
            }
            (opcode::INVOKEDYNAMIC, _) => {
                self.arrays = HashMap::new();
                return false;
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

    fn make_array(&mut self, offset: usize, stack: &mut KnownStack<Tracked<'a>>) {
        if let Tracked::Int(length) = stack.pop() {
            self.arrays.insert(offset, vec![Tracked::Nothing; length.into()]);
        }
        stack.push(Tracked::Array(offset), 1);
    }

    fn store_element(&mut self, stack: &mut KnownStack<Tracked<'a>>) {
        let value = stack.pop();
        let index = stack.pop();
        let array = stack.pop();
        self.let_go(value);
        if let (Tracked::Array(array), Tracked::Int(index)) = (array, index)
            && let Some(element) = self.arrays.get_mut(&array).and_then(|it| it.get_mut(usize::from(index)))
        {
            *element = value;
        } else {
            self.let_go(array);
        }
    }

    fn load_element(&mut self, stack: &mut KnownStack<Tracked<'a>>) {
        let index = stack.pop();
        let has_constant_index = index != Tracked::Nothing;
        let element = match stack.pop() {
            Tracked::Members(members) => Tracked::Element { members, has_constant_index },
            _ => Tracked::Nothing,
        };
        stack.push(element, 1);
    }

    /// Other code gets the value, and may change it if it is an array.
    fn let_go(&mut self, value: Tracked) {
        if let Tracked::Array(array) = value {
            self.arrays.remove(&array);
        }
    }

    fn access_field(&mut self, byte: u8, index: u16, stack: &mut KnownStack<Tracked<'a>>) {
        let field = self.pool.member(index);
        let slots = field.map_or(1, |field| descriptor::slots(field.descriptor));
        let receiver = usize::from(matches!(byte, opcode::GETFIELD | opcode::PUTFIELD));
        if matches!(byte, opcode::PUTFIELD | opcode::PUTSTATIC) {
            // Of a field of an object only a member is kept, which is opened right after it is stored.
            let value = stack.top(1)[0];
            let is_kept = receiver == 0 || matches!(value, Tracked::Members(_));
            self.let_go(value);
            self.fields.insert(index, if is_kept { value } else { Tracked::Nothing });
            stack.discard(slots + receiver);
        } else {
            let value = field.and_then(primitive_type).or_else(|| self.fields.get(&index).copied());
            stack.discard(receiver);
            stack.push(value.unwrap_or_default(), slots);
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
        let result = self.result_of(instruction.pc, method, arguments);
        for &argument in arguments {
            self.let_go(argument);
        }
        stack.discard(popped);
        if descriptor.return_type != b"V" {
            stack.push(result, descriptor::slots(descriptor.return_type));
        }
        Some(())
    }

    /// Also notes what the call does.
    fn result_of(&mut self, pc: u32, method: MemberRef, arguments: &[Tracked<'a>]) -> Tracked<'a> {
        const SYSTEM_LOADER: Tracked = Tracked::Loader(KnownLoader::System);
        match (method.class, method.name, arguments) {
            (b"java/lang/ClassLoader", b"getSystemClassLoader", _) => SYSTEM_LOADER,
            (_, b"getClass", &[Tracked::This(class)]) => Tracked::ClassOfThis(class),
            (
                b"java/lang/Class",
                b"getClassLoader",
                &[Tracked::Class(class) | Tracked::ClassOfThis(class)],
            ) => Tracked::Loader(KnownLoader::Of(class)),
            (b"java/lang/Class", b"forName", &[Tracked::Text(name), ..])
            | (b"java/lang/ClassLoader", b"loadClass", &[SYSTEM_LOADER, Tracked::Text(name), ..]) => {
                self.actions.push((pc, LiteralUse::ForName(name)));
                Tracked::Class(name)
            }
            (b"java/lang/Class", _, &[Tracked::Class(class), ref others @ ..]) => {
                let Some(members) = self.look_up(class, method.name, others) else { return Tracked::Nothing };
                self.actions.push((pc, LiteralUse::LookUp(members.clone())));
                self.look_ups.push(PastLookUp { members, branches: self.branches });
                Tracked::Members(self.look_ups.len() - 1)
            }
            (b"java/lang/invoke/MethodHandles", b"lookup", _) => Tracked::OwnLookup,
            (
                b"java/lang/invoke/MethodHandles",
                b"privateLookupIn",
                &[Tracked::Class(class), Tracked::OwnLookup],
            ) => {
                self.actions.push((pc, LiteralUse::PrivateLookupIn(class)));
                Tracked::Nothing
            }
            (_, b"setAccessible", &[opened, Tracked::Int(1)])
                if method.class.starts_with(b"java/lang/reflect/") =>
            {
                let opened = match opened {
                    Tracked::Array(array) => self.arrays.get(&array).cloned().unwrap_or_default(),
                    one => vec![one],
                };
                for value in opened {
                    self.actions.extend(self.members_in(value).map(|it| (pc, LiteralUse::SetAccessible(it))));
                }
                Tracked::Nothing
            }
            _ => Tracked::Nothing,
        }
    }

    /// What a method of `Class`, such as `getDeclaredField`, looks for. `arguments` follow the class.
    fn look_up(
        &self,
        class: &'a [u8],
        method: &[u8],
        arguments: &[Tracked<'a>],
    ) -> Option<WantedMembers<'a>> {
        let kind = MemberKind::asked_by(method)?;
        let selection = match *arguments {
            [] => WhichMembers::All,
            [types] if kind == MemberKind::Constructor => {
                WhichMembers::Named { name: INIT, parameters: self.parameters(types) }
            }
            [Tracked::Text(name)] => WhichMembers::Named { name, parameters: None },
            [Tracked::Text(name), types] => WhichMembers::Named { name, parameters: self.parameters(types) },
            _ => return None,
        };
        Some(WantedMembers { class, kind, is_declared: method.starts_with(b"getDeclared"), selection })
    }

    /// The start of a method's descriptor, such as `(I[B)`, for an array of classes that are all known.
    fn parameters(&self, types: Tracked) -> Option<Vec<u8>> {
        let types = match types {
            Tracked::Null => &[],
            Tracked::Array(array) => &self.arrays.get(&array)?[..],
            _ => return None,
        };
        let mut text = vec![b'('];
        for &parameter in types {
            match parameter {
                Tracked::Primitive(letter) => text.push(letter),
                Tracked::Class(class) => text.extend(type_of_class(&with_slashes(class))),
                _ => return None,
            }
        }
        text.push(b')');
        Some(text)
    }

    fn members_in(&self, value: Tracked) -> Option<WantedMembers<'a>> {
        match value {
            Tracked::Members(members) => Some(self.look_ups[members].members.clone()),
            Tracked::Element { members, has_constant_index } => {
                let PastLookUp { members, branches } = &self.look_ups[members];
                // With no branch on the way but the loop's own, the loop comes here with each element.
                let is_each = !has_constant_index && self.branches - branches == 1;
                let selection = if is_each { members.selection.clone() } else { WhichMembers::Some };
                Some(WantedMembers { selection, ..members.clone() })
            }
            _ => None,
        }
    }
}

/// What a field such as `Integer.TYPE` holds.
fn primitive_type(field: MemberRef) -> Option<Tracked<'static>> {
    let primitive = (field.name == b"TYPE").then(|| unboxed(&type_of_class(field.class)))??;
    Some(Tracked::Primitive(primitive[0]))
}

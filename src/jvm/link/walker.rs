//! Follows values through a method, in one pass in the order of the code.
//!
//! Where paths join, only the locals that are stored once keep their values. So a value is either
//! certain or unknown, unless the [`ValueRules`] guess. They also say what a value is, and which
//! instructions make one.

use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow};
use crate::classfile::{ClassFile, Code, Instruction, Member};

/// Later locals count as unknown, so that a huge `max_locals` costs nothing.
const FOLLOWED_LOCALS: usize = 256;

pub(crate) trait ValueRules<'a> {
    /// What is known of one slot. The default is nothing.
    type Value: Copy + Default;

    /// Whether a local keeps its last value in the order of the code even where paths join. It is then only likely.
    const GUESSES: bool = false;

    /// The value of `this`, in a class of this name.
    fn receiver(&self, class: &'a [u8]) -> Self::Value;

    fn parameter(&self, _field_type: &'a [u8]) -> Self::Value {
        Self::Value::default()
    }

    /// Called where paths join.
    fn forget(&mut self) {}

    /// Applies an instruction to the stack, or gives `false` to leave it to the opcode table. The table
    /// knows nothing of an instruction whose effect depends on a constant, so the stack is then forgotten.
    fn apply(&mut self, instruction: &Instruction, stack: &mut KnownStack<Self::Value>) -> bool;
}

/// The top of the operand stack, slot by slot, as far down as it is known.
#[derive(Default)]
pub(crate) struct KnownStack<V>(Vec<V>);

impl<V: Copy + Default> KnownStack<V> {
    pub(crate) fn pop(&mut self) -> V {
        self.0.pop().unwrap_or_default()
    }

    /// `slots` is 0 for `void`, and 2 for a long or a double.
    pub(crate) fn push(&mut self, value: V, slots: usize) {
        for _ in 0..slots {
            self.0.push(value);
        }
    }

    pub(crate) fn discard(&mut self, slots: usize) {
        self.0.truncate(self.0.len().saturating_sub(slots));
    }

    /// The highest `slots` slots, the lowest of them first.
    pub(crate) fn top(&mut self, slots: usize) -> &[V] {
        let unknown = slots.saturating_sub(self.0.len());
        if unknown > 0 {
            self.0.splice(0..0, std::iter::repeat_n(V::default(), unknown));
        }
        &self.0[self.0.len() - slots..]
    }

    /// Applies an effect of the opcode table, where `a` to `d` are slots that keep their values.
    pub(crate) fn apply_effect(&mut self, pops: &[u8], pushes: &[u8]) {
        let mut kept = [V::default(); 4];
        for &letter in pops.iter().rev() {
            match letter {
                b'?' => return self.0.clear(),
                b'a'..=b'd' => kept[usize::from(letter - b'a')] = self.pop(),
                _ => self.discard(descriptor::slots(&[letter])),
            }
        }
        for &letter in pushes {
            match letter {
                b'?' => return self.0.clear(),
                b'a'..=b'd' => self.push(kept[usize::from(letter - b'a')], 1),
                _ => self.push(V::default(), descriptor::slots(&[letter])),
            }
        }
    }
}

fn is_astore(byte: u8) -> bool {
    matches!(byte, opcode::ASTORE | opcode::ASTORE_0..=opcode::ASTORE_3)
}

#[derive(Clone, Copy, Default)]
struct FollowedLocal<V> {
    value: V,
    /// How many places give it a value.
    stores: u8,
    /// The number of the straight run of code that gave it `value`.
    run: u32,
}

/// Its memory serves one method after another.
#[derive(Default)]
pub(crate) struct ValueWalker<V> {
    stack: KnownStack<V>,
    locals: Vec<FollowedLocal<V>>,
    is_join: Vec<bool>,
}

impl<V: Copy + Default> ValueWalker<V> {
    pub(crate) fn walk<'a, R: ValueRules<'a, Value = V>>(
        &mut self,
        class: &ClassFile<'a>,
        method: &Member,
        code: &Code<'a>,
        rules: &mut R,
    ) {
        self.find_joins_and_stores(code);
        self.set_parameters(class, method, rules);
        let mut run = 0;
        for instruction in code.instructions().flatten() {
            let instruction = &instruction;
            if self.is_join[instruction.pc as usize] {
                self.stack.0.clear();
                rules.forget();
                run += 1;
            }
            match instruction.opcode.byte {
                opcode::ALOAD | opcode::ALOAD_0..=opcode::ALOAD_3 => {
                    let known = self
                        .local(instruction)
                        .filter(|local| R::GUESSES || local.stores == 1 || local.run == run);
                    let value = known.map(|local| local.value).unwrap_or_default();
                    self.stack.push(value, 1);
                }
                byte if is_astore(byte) => {
                    let value = self.stack.pop();
                    if let Some(local) = self.local(instruction) {
                        local.value = value;
                        local.run = run;
                    }
                }
                _ if rules.apply(instruction, &mut self.stack) => {}
                _ => self
                    .stack
                    .apply_effect(instruction.opcode.pops.as_bytes(), instruction.opcode.pushes.as_bytes()),
            }
        }
    }

    fn local(&mut self, instruction: &Instruction) -> Option<&mut FollowedLocal<V>> {
        self.locals.get_mut(usize::from(instruction.local()?))
    }

    fn find_joins_and_stores(&mut self, code: &Code) {
        self.locals.clear();
        self.locals.resize(usize::from(code.max_locals).min(FOLLOWED_LOCALS), FollowedLocal::default());
        self.is_join.clear();
        self.is_join.resize(code.code.len(), false);
        for handler in &code.handlers {
            self.mark_join(handler.handler_pc.into());
        }
        for instruction in code.instructions().flatten() {
            if instruction.opcode.flow != Flow::Next {
                instruction.for_each_target(|target| self.mark_join(target));
                if instruction.opcode.flow != Flow::Branch {
                    self.mark_join(instruction.next_pc().into());
                }
            } else if is_astore(instruction.opcode.byte)
                && let Some(local) = self.local(&instruction)
            {
                local.stores = local.stores.saturating_add(1);
            }
        }
    }

    fn mark_join(&mut self, pc: i64) {
        if let Some(is_join) = usize::try_from(pc).ok().and_then(|pc| self.is_join.get_mut(pc)) {
            *is_join = true;
        }
    }

    /// It leaves the stack empty.
    fn set_parameters<'a>(
        &mut self,
        class: &ClassFile<'a>,
        method: &Member,
        rules: &impl ValueRules<'a, Value = V>,
    ) {
        self.stack.0.clear();
        if method.access_flags & ACC_STATIC == 0 {
            self.stack.push(rules.receiver(class.name().unwrap_or_default()), 1);
        }
        let descriptor = class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse);
        for parameter in descriptor.iter().flat_map(MethodDescriptor::parameters) {
            self.stack.push(rules.parameter(parameter), descriptor::slots(parameter));
        }
        for (local, value) in self.locals.iter_mut().zip(self.stack.0.drain(..)) {
            local.value = value;
            local.stores = local.stores.saturating_add(1);
        }
    }
}

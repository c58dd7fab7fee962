//! The comments of `jdis --types`: what has changed from one frame to the next.

use std::ops::Range;

use hashbrown::HashMap;

use super::machine::{Machine, TypeState};
use super::types::Type;
use crate::classfile::ClassFile;
use crate::text::{OffsetTexts, Output};

/// How many characters a stack may take if it is to be shown whole.
const WHOLE_STACK_WIDTH: usize = 36;
/// How many changed values of the stack, and of the locals, are shown.
const SHOWN_CHANGES: usize = 8;
const SHOWN_LOCALS: usize = 32;
const SEPARATOR: &str = ", ";

/// Writes the comments of one class.
pub(super) struct CommentWriter {
    done: OffsetTexts,
    /// The short names of the types so far, one after another.
    names: Vec<u8>,
    name_ranges: HashMap<Type, Range<usize>>,
    /// The values at the top of the stack, the topmost first.
    top: Vec<StackValue>,
}

struct StackValue {
    first_slot: u32,
    name: Range<usize>,
}

impl CommentWriter {
    pub(super) fn for_class(class: &ClassFile) -> CommentWriter {
        const USUAL_TYPES: usize = 56;
        let size = class.bytes.len() - class.pool_end;
        CommentWriter {
            done: OffsetTexts::with_capacity(size / 8, 4 * size),
            names: Vec::with_capacity(16 * USUAL_TYPES),
            name_ranges: HashMap::with_capacity(USUAL_TYPES),
            top: Vec::with_capacity(SHOWN_CHANGES),
        }
    }

    pub(super) fn finish(self) -> OffsetTexts {
        self.done
    }

    /// Adds the comment for the machine's frame, unless that is the same as `earlier`.
    pub(super) fn add_changes(&mut self, offset: usize, machine: &Machine, earlier: TypeState) {
        let start = self.done.buffer.len();
        self.write_stack(machine, earlier);
        self.write_locals(machine, earlier, self.done.buffer.len() > start);
        if self.done.buffer.len() > start {
            self.done.end_text(offset);
        }
    }

    /// A short stack is shown whole. Of a longer one, `...` stands for the values that have stayed.
    fn write_stack(&mut self, machine: &Machine, earlier: TypeState) {
        let Some(changed) = machine.store.next_difference(earlier.stack, machine.frame.stack, 0) else {
            return;
        };
        self.top.clear();
        let mut width = 0;
        let mut is_whole = true;
        for (first_slot, value) in machine.stack_from_top(machine.frame) {
            let name = self.name(machine, value);
            width += name.len() + SEPARATOR.len();
            let is_long = width > WHOLE_STACK_WIDTH;
            if self.top.len() == SHOWN_CHANGES || is_long && first_slot < changed && !self.top.is_empty() {
                is_whole = false;
                break;
            }
            self.top.push(StackValue { first_slot, name });
        }
        let text = &mut self.done.buffer;
        text.put("stack: [");
        if !is_whole {
            text.put("..., ");
            let changed_count = self.top.iter().take_while(|value| value.first_slot >= changed).count();
            self.top.truncate(changed_count.max(1));
        }
        for value in self.top.iter().rev() {
            text.put_range(&self.names, value.name.clone()).put(SEPARATOR);
        }
        if !self.top.is_empty() {
            text.truncate(text.len() - SEPARATOR.len());
        }
        text.push(b']');
    }

    /// A local that is no longer usable is `top`.
    fn write_locals(&mut self, machine: &Machine, earlier: TypeState, follows_stack: bool) {
        let locals = machine.frame.locals;
        if locals == earlier.locals {
            return;
        }
        let next = |start| machine.store.next_difference(earlier.locals, locals, start);
        let Some(first) = next(0) else { return };
        self.done.buffer.put(if follows_stack { " locals: [" } else { "locals: [" });
        for (number, slot) in std::iter::successors(Some(first), |slot| next(slot + 1)).enumerate() {
            if number > 0 {
                self.done.buffer.put(SEPARATOR);
            }
            if number == SHOWN_LOCALS {
                self.done.buffer.put("...");
                break;
            }
            let name = self.name(machine, machine.store.get(locals, slot));
            self.done.buffer.decimal(slot).put(": ").put_range(&self.names, name);
        }
        self.done.buffer.push(b']');
    }

    /// Where its short name is.
    #[inline]
    fn name(&mut self, machine: &Machine, value: Type) -> Range<usize> {
        let add = || {
            let start = self.names.len();
            self.names.put(machine.types.show_short(value));
            start..self.names.len()
        };
        self.name_ranges.entry(value).or_insert_with(add).clone()
    }
}

//! The comments of `jdis --types`: what has changed from one frame to the next.

use hashbrown::HashMap;

use super::machine::{Machine, TypeState};
use super::types::Type;

/// How many characters a stack may take if it is to be shown whole.
const WHOLE_STACK_WIDTH: usize = 36;
/// How many changed values of the stack, and of the locals, are shown.
const SHOWN_CHANGES: usize = 8;
const SHOWN_LOCALS: usize = 32;
const SEPARATOR: &str = ", ";

/// Writes the comments of one class. It keeps its memory, since there is one for nearly every instruction.
#[derive(Default)]
pub(crate) struct CommentWriter {
    text: String,
    short_names: HashMap<Type, String>,
    /// The first slot and the type of the values at the top of the stack, the topmost first.
    top: Vec<(u32, Type)>,
}

impl CommentWriter {
    /// The comment for the machine's frame. It is empty if that is the same as `earlier`.
    pub(crate) fn changes(&mut self, machine: &Machine, earlier: TypeState) -> &str {
        self.text.clear();
        self.write_stack(machine, earlier);
        self.write_locals(machine, earlier);
        &self.text
    }

    /// A short stack is shown whole. Of a longer one, `...` stands for the values that have stayed.
    fn write_stack(&mut self, machine: &Machine, earlier: TypeState) {
        let Some(changed) = machine.store.next_difference(earlier.stack, machine.frame.stack, 0) else {
            return;
        };
        self.top.clear();
        self.top.extend(machine.stack_from_top(machine.frame).take(SHOWN_CHANGES + 1));
        let count = self.top.len();
        self.text += "stack: [";
        let start = self.text.len();
        self.write_top(machine, count);
        let width = self.text.len() - start + SEPARATOR.len();
        if count > SHOWN_CHANGES || width > WHOLE_STACK_WIDTH {
            let shown =
                self.top.iter().take_while(|(slot, _)| *slot >= changed).count().clamp(1, SHOWN_CHANGES);
            if shown < count {
                self.text.truncate(start);
                self.text += "..., ";
                self.write_top(machine, shown);
            }
        }
        self.text.push(']');
    }

    fn write_top(&mut self, machine: &Machine, count: usize) {
        for number in (0..count).rev() {
            self.write_type(machine, self.top[number].1);
            if number > 0 {
                self.text += SEPARATOR;
            }
        }
    }

    /// A local that is no longer usable is `top`.
    fn write_locals(&mut self, machine: &Machine, earlier: TypeState) {
        let locals = machine.frame.locals;
        let next = |start| machine.store.next_difference(earlier.locals, locals, start);
        let Some(first) = next(0) else { return };
        self.text += if self.text.is_empty() { "locals: [" } else { " locals: [" };
        for (number, slot) in std::iter::successors(Some(first), |slot| next(slot + 1)).enumerate() {
            if number > 0 {
                self.text += SEPARATOR;
            }
            if number == SHOWN_LOCALS {
                self.text += "...";
                break;
            }
            self.text += itoa::Buffer::new().format(slot);
            self.text += ": ";
            self.write_type(machine, machine.store.get(locals, slot));
        }
        self.text.push(']');
    }

    fn write_type(&mut self, machine: &Machine, value: Type) {
        self.text += self.short_names.entry(value).or_insert_with(|| machine.types.show_short(value));
    }
}

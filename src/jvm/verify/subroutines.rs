//! `jsr` and `ret` in type inference (JVMS 4.10.2.5).
//!
//! A local that a subroutine does not touch keeps, after the return, the type that it had at the call.

use hashbrown::HashMap;

use super::check::falls_off;
use super::infer::{Inference, merge_locals};
use super::machine::{Machine, TypeState};
use super::slots::Slots;
use super::types::Type;
use crate::classfile::{Instruction, Operand};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};

/// The subroutines that every path to an instruction is in, outermost first. Each has its entry,
/// and an array that is `TOP` for the locals that it has touched, so that it merges as locals do.
pub(crate) type CallChain = Vec<(u32, Slots)>;

#[derive(Default)]
pub(crate) struct Subroutines {
    by_entry: HashMap<u32, Subroutine>,
    /// By the offset after a `jsr`: the locals before it.
    caller_locals: HashMap<u32, Slots>,
}

#[derive(Default)]
struct Subroutine {
    /// The offset after each `jsr` to it that was reached.
    callers: Vec<u32>,
    exit: Option<Exit>,
}

/// The state at a subroutine's `ret`.
#[derive(Clone)]
struct Exit {
    pc: u32,
    frame: TypeState,
    untouched: Slots,
    outer: CallChain,
}

fn misuse(message: &str) -> Fault {
    Fault::verify(codes::BAD_SUBROUTINE, "4.10.2.5", message)
}

/// Keeps the subroutines that both are in, and says whether `old` changed.
pub(crate) fn merge(machine: &mut Machine, old: &mut CallChain, new: &CallChain) -> bool {
    let mut changed = false;
    let mut rest = &new[..];
    old.retain_mut(|(entry, untouched)| {
        let found = rest.iter().position(|call| call.0 == *entry);
        machine.store.work += found.unwrap_or(rest.len());
        if let Some(at) = found {
            let merged = merge_locals(machine, *untouched, rest[at].1);
            changed |= std::mem::replace(untouched, merged) != merged;
            rest = &rest[at + 1..];
        }
        changed |= found.is_none();
        found.is_some()
    });
    changed
}

impl Inference<'_, '_> {
    pub(crate) fn touch_local(&mut self, instruction: &Instruction) -> Result {
        let Some(local) = instruction.local_use() else { return Ok(()) };
        for (_, untouched) in &mut self.calls {
            for index in local.index..local.index + local.size {
                if self.machine.store.get(*untouched, index) != Type::TOP {
                    self.machine.store.set(untouched, index, Type::TOP);
                    self.machine.locals_version += 1;
                }
            }
        }
        self.machine.spend(self.calls.len())
    }

    /// No object that `new` made may pass into or out of a subroutine uninitialised.
    fn drop_new_objects(&mut self) {
        self.machine.map_uninitialized(|found| if found.new_pc().is_some() { Type::TOP } else { found });
    }

    pub(crate) fn call_subroutine(&mut self, jsr: &Instruction) -> Result {
        let Operand::Branch(entry) = jsr.operand() else { return Ok(()) };
        let entry = entry as u32;
        let after = jsr.next_pc();
        if self.calls.iter().any(|call| call.0 == entry) {
            return Err(misuse("the subroutine calls itself").related(entry, "it starts here"));
        }
        let locals = self.machine.keep().locals;
        self.drop_new_objects();
        self.calls.push((entry, self.machine.store.filled(locals, Type::INT)));
        self.flow_into(self.block_at(entry), self.machine.frame)?;
        let subroutine = self.subroutines.by_entry.entry(entry).or_default();
        if self.subroutines.caller_locals.insert(after, locals).is_none() {
            subroutine.callers.push(after);
        }
        subroutine.exit.clone().map_or(Ok(()), |exit| self.return_to(after, &exit))
    }

    pub(crate) fn leave_subroutine(&mut self, ret: &Instruction) -> Result {
        let entry = self.machine.local(ret.local().unwrap_or_default().into())?.subroutine();
        let Some(level) = self.calls.iter().position(|call| Some(call.0) == entry) else {
            return Err(misuse("`ret` returns from a subroutine that not every path is in"));
        };
        let (entry, untouched) = self.calls[level];
        // HotSpot returns to every `jsr` of the subroutine, whether or not a path reaches it.
        if let Some(jsr) = self.method.final_jsr.filter(|jsr| jsr.subroutine == entry) {
            return Err(falls_off("4.10.2.5").related(jsr.pc, "the subroutine returns to after this"));
        }
        self.drop_new_objects();
        let exit =
            Exit { pc: ret.pc, frame: self.machine.keep(), untouched, outer: self.calls[..level].to_vec() };
        let subroutine = self.subroutines.by_entry.entry(entry).or_default();
        if let Some(other) = subroutine.exit.replace(exit.clone()).filter(|other| other.pc != ret.pc) {
            return Err(misuse("a subroutine may have only one `ret`").related(other.pc, "the other one"));
        }
        subroutine.callers.clone().into_iter().try_for_each(|after| self.return_to(after, &exit))
    }

    fn return_to(&mut self, after: u32, exit: &Exit) -> Result {
        let at_call = self.subroutines.caller_locals[&after];
        let store = &mut self.machine.store;
        let mut locals = exit.frame.locals;
        let mut start = 0;
        while let Some(index) = store.next_difference(exit.frame.locals, at_call, start) {
            let value = store.get(at_call, index);
            // The subroutine may have overwritten the second half of a long or a double.
            if (index..index + value.size()).all(|slot| store.get(exit.untouched, slot) != Type::TOP) {
                store.set(&mut locals, index, value);
            }
            store.work += 4;
            start = index + 1;
        }
        self.calls.clone_from(&exit.outer);
        self.flow_into(self.block_at(after), TypeState { locals, ..exit.frame })
    }
}

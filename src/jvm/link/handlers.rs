//! Whether a method expects a `LinkageError`, as code does that probes for an optional library.

use std::cell::OnceCell;

use crate::classfile::opcode::Flow;
use crate::classfile::{ClassFile, Code, Instruction};
use crate::jvm::finding::Fault;
use crate::jvm::{Finding, JvmError};

/// The exception table of one method.
pub struct Handlers<'c, 'a> {
    class: &'c ClassFile<'a>,
    code: &'c Code<'a>,
    /// By offset, whether a handler that starts there may throw again.
    rethrows: OnceCell<Vec<bool>>,
}

impl<'c, 'a> Handlers<'c, 'a> {
    pub fn new(class: &'c ClassFile<'a>, code: &'c Code<'a>) -> Self {
        Handlers { class, code, rethrows: OnceCell::new() }
    }

    /// Finishes a fault at an instruction of this method, saying whether a handler deals with it.
    pub fn judge(&self, fault: Fault) -> Finding {
        let is_handled = match (fault.pc(), fault.finding().jvm_error()) {
            (Some(pc), Some(error)) => self.catch(pc, error),
            _ => false,
        };
        fault.handled(is_handled).into()
    }

    /// Whether a handler deals with `error` at `pc`.
    ///
    /// One for `Throwable` or `Error` counts only if it cannot throw again. Compilers write such
    /// handlers for `try` with resources and for Scala's `NonFatal`, and those let the error through.
    pub fn catch(&self, pc: u32, error: JvmError) -> bool {
        let around = |it: &&crate::classfile::Handler| (it.start_pc.into()..it.end_pc.into()).contains(&pc);
        self.code.handlers.iter().filter(around).any(|handler| {
            let caught = self.class.pool.class_name(handler.catch_type).unwrap_or_default();
            match caught.strip_prefix(b"java/lang/").unwrap_or_default() {
                b"Throwable" | b"Error" => {
                    let rethrows = self.rethrows.get_or_init(|| rethrows(self.code));
                    rethrows.get(usize::from(handler.handler_pc)) == Some(&false)
                }
                b"LinkageError" => true,
                b"IncompatibleClassChangeError" => is_incompatible_class_change(error),
                name => name == error.simple_name().as_bytes(),
            }
        })
    }
}

fn is_incompatible_class_change(error: JvmError) -> bool {
    use JvmError::*;
    matches!(
        error,
        IncompatibleClassChange | AbstractMethod | IllegalAccess | Instantiation | NoSuchField | NoSuchMethod
    )
}

/// By offset, whether a path leads to an `athrow` through code that only an exception leads to.
fn rethrows(code: &Code) -> Vec<bool> {
    let size = code.code.len();
    let (mut forward, mut backward) = (vec![Vec::new(); size], vec![Vec::new(); size]);
    let mut throws = Vec::new();
    for instruction in code.instructions().flatten() {
        let pc = instruction.pc as usize;
        throws.extend((instruction.opcode.flow == Flow::Throw).then_some(pc));
        for_each_successor(&instruction, |next| {
            if let Some(next) = usize::try_from(next).ok().filter(|&next| next < size) {
                forward[pc].push(next);
                backward[next].push(pc);
            }
        });
    }
    let usual = flood(vec![0], &forward, |_| true);
    flood(throws, &backward, |pc| !usual[pc])
}

fn for_each_successor(instruction: &Instruction, mut visit: impl FnMut(i64)) {
    instruction.for_each_target(&mut visit);
    if matches!(instruction.opcode.flow, Flow::Next | Flow::Branch | Flow::Jsr) {
        visit(instruction.next_pc().into());
    }
}

fn flood(mut pending: Vec<usize>, edges: &[Vec<usize>], may_enter: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reached = vec![false; edges.len()];
    while let Some(pc) = pending.pop() {
        if pc < edges.len() && may_enter(pc) && !std::mem::replace(&mut reached[pc], true) {
            pending.extend(&edges[pc]);
        }
    }
    reached
}

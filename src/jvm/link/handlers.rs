//! Whether a method expects an error, as code does that probes for an optional library.

use std::cell::OnceCell;

use crate::classfile::names::internal_form;
use crate::classfile::opcode::{Flow, Shape};
use crate::classfile::{ClassFile, Code, Handler, Instruction, Member, MemberRef, Operand};
use crate::jvm::finding::Fault;
use crate::jvm::{Finding, JvmError};

/// The exception table of one method.
pub(crate) struct Handlers<'c, 'a> {
    class: &'c ClassFile<'a>,
    code: &'c Code<'a>,
    endings: OnceCell<Endings>,
}

/// By offset, how a handler that starts there may end, in code that only an exception leads to.
struct Endings {
    throws: Vec<bool>,
    exits: Vec<bool>,
    /// Whether it is in `main` and always throws.
    fails_main: Vec<bool>,
}

/// How the class that a handler catches stands to an error.
#[derive(PartialEq, Eq)]
enum Catches {
    No,
    /// Among all errors or all exceptions.
    InGeneral,
    OnPurpose,
}

impl<'c, 'a> Handlers<'c, 'a> {
    pub(crate) fn new(class: &'c ClassFile<'a>, code: &'c Code<'a>) -> Self {
        Handlers { class, code, endings: OnceCell::new() }
    }

    /// Finishes a fault at an instruction of this method, saying whether a handler deals with it.
    pub(crate) fn judge(&self, fault: Fault) -> Finding {
        let is_handled = match (fault.pc(), fault.finding().jvm_error()) {
            (Some(pc), Some(error)) => self.catch(pc, error),
            _ => false,
        };
        fault.handled(is_handled).into()
    }

    /// Whether a handler deals with `error` at `pc`.
    ///
    /// One that may end the program deals with nothing. A general one counts only if it cannot throw
    /// again: compilers write such handlers for `try` with resources and for Scala's `NonFatal`, and
    /// those let the error through.
    pub(crate) fn catch(&self, pc: u32, error: JvmError) -> bool {
        // Code that catches an exception mostly wraps it in another, which mends nothing.
        self.has_handler(pc, error, error.is_linkage_error())
    }

    /// The same, if that handler cannot throw.
    pub(crate) fn go_on_after(&self, pc: u32, error: JvmError) -> bool {
        self.has_handler(pc, error, false)
    }

    /// `may_throw_again` is for a handler that names the error.
    fn has_handler(&self, pc: u32, error: JvmError, may_throw_again: bool) -> bool {
        let is_around = |handler: &&Handler| (handler.start_pc.into()..handler.end_pc.into()).contains(&pc);
        for handler in self.code.handlers.iter().filter(is_around) {
            let catches = catches(self.class.pool.class_name(handler.catch_type).unwrap_or_default(), error);
            if catches == Catches::No {
                continue;
            }
            let endings = self.endings.get_or_init(|| Endings::of(self.class, self.code));
            let start = usize::from(handler.handler_pc);
            let fails_main = catches == Catches::OnPurpose && endings.fails_main.get(start) == Some(&true);
            if fails_main || endings.exits.get(start) == Some(&true) {
                return false;
            }
            if catches == Catches::OnPurpose && may_throw_again || endings.throws.get(start) == Some(&false) {
                return true;
            }
        }
        false
    }
}

fn catches(caught: &[u8], error: JvmError) -> Catches {
    use JvmError::*;
    let is_error = error.is_linkage_error() || error == ServiceConfiguration;
    let is_reflective =
        matches!(error, ClassNotFound | ReflectedAccess | ReflectedFieldNotFound | ReflectedMethodNotFound);
    let is_class_change =
        matches!(error, AbstractMethod | IllegalAccess | Instantiation | NoSuchField | NoSuchMethod);
    match caught.strip_prefix(b"java/lang/").unwrap_or_default() {
        b"Throwable" => Catches::InGeneral,
        b"Error" if is_error => Catches::InGeneral,
        b"Exception" if !is_error => Catches::InGeneral,
        b"RuntimeException" if !is_error && !is_reflective && error != Io => Catches::InGeneral,
        b"LinkageError" if error.is_linkage_error() => Catches::OnPurpose,
        b"IncompatibleClassChangeError" if is_class_change => Catches::OnPurpose,
        b"ClassFormatError" if error == UnsupportedClassVersion => Catches::OnPurpose,
        b"ReflectiveOperationException" if is_reflective => Catches::OnPurpose,
        _ if caught == internal_form(error.name()).as_bytes() => Catches::OnPurpose,
        _ => Catches::No,
    }
}

impl Endings {
    fn of(class: &ClassFile, code: &Code) -> Endings {
        let size = code.code.len();
        let mut successors = vec![Vec::new(); size];
        let mut predecessors = vec![Vec::new(); size];
        let mut throws = Vec::new();
        let mut calls = Vec::new();
        let mut returns = Vec::new();
        for instruction in code.instructions().flatten() {
            let pc = instruction.pc as usize;
            for_each_successor(&instruction, |next| {
                if let Some(next) = usize::try_from(next).ok().filter(|&next| next < size) {
                    successors[pc].push(next);
                    predecessors[next].push(pc);
                }
            });
            if instruction.opcode.flow == Flow::Throw {
                throws.push(pc);
            } else if instruction.opcode.flow == Flow::Return {
                returns.push(pc);
            } else if method_of(class, &instruction).is_some() {
                calls.push(instruction);
            }
        }
        let is_usual = reachable(vec![0], &successors, |_| true);
        calls.retain(|call| {
            !is_usual[call.pc as usize] && (ends_program(class, call) || calls_exiting_helper(class, call))
        });
        let exits = calls.iter().map(|call| call.pc as usize).collect();
        let leading_to = |ends| reachable(ends, &predecessors, |pc| !is_usual[pc]);
        let throws = leading_to(throws);
        let mut fails_main = Vec::new();
        if is_main(class, code) {
            let rejoins = (0..size).filter(|&pc| successors[pc].iter().any(|&next| is_usual[next]));
            let goes_on = leading_to(rejoins.chain(returns).collect());
            fails_main.extend((0..size).map(|pc| throws[pc] && !goes_on[pc]));
        }
        Endings { throws, exits: leading_to(exits), fails_main }
    }
}

fn is_main(class: &ClassFile, code: &Code) -> bool {
    let named = class.methods.iter().filter(|method| class.pool.utf8(method.name_index) == Some(b"main"));
    named.filter_map(|method| class.code(method)?.ok()).any(|own| own.code_offset == code.code_offset)
}

/// Whether it calls a method of its own class that ends the program before any branch.
fn calls_exiting_helper(class: &ClassFile, instruction: &Instruction) -> bool {
    let Some(called) = method_of(class, instruction).filter(|method| Some(method.class) == class.name())
    else {
        return false;
    };
    let is_called = |method: &&Member| {
        class.pool.utf8(method.name_index) == Some(called.name)
            && class.pool.utf8(method.descriptor_index) == Some(called.descriptor)
    };
    let Some(Ok(code)) = class.methods.iter().find(is_called).and_then(|method| class.code(method)) else {
        return false;
    };
    let mut straight = code.instructions().flatten().take_while(|next| next.opcode.flow == Flow::Next);
    straight.any(|next| ends_program(class, &next))
}

fn method_of<'a>(class: &ClassFile<'a>, instruction: &Instruction) -> Option<MemberRef<'a>> {
    let (Shape::Method, Operand::Constant(index)) = (instruction.opcode.shape, instruction.operand()) else {
        return None;
    };
    class.pool.member(index)
}

fn ends_program(class: &ClassFile, instruction: &Instruction) -> bool {
    method_of(class, instruction).is_some_and(|method| match method.class {
        b"java/lang/System" | b"java/lang/Runtime" => matches!(method.name, b"exit" | b"halt"),
        b"scala/sys/package$" => method.name == b"exit",
        _ => false,
    })
}

fn for_each_successor(instruction: &Instruction, mut visit: impl FnMut(i64)) {
    instruction.for_each_target(&mut visit);
    if matches!(instruction.opcode.flow, Flow::Next | Flow::Branch | Flow::Jsr) {
        visit(instruction.next_pc().into());
    }
}

fn reachable(mut pending: Vec<usize>, edges: &[Vec<usize>], may_enter: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reached = vec![false; edges.len()];
    while let Some(pc) = pending.pop() {
        if pc < edges.len() && may_enter(pc) && !reached[pc] {
            reached[pc] = true;
            pending.extend(&edges[pc]);
        }
    }
    reached
}

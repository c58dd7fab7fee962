//! Verification by type checking (JVMS 4.10.1): one pass against the declared frames.

use super::constraints;
use super::coverage::{Coverage, HandlerWatch};
use super::declared::{self, DeclaredFrames};
use super::machine::{Machine, TypeState};
use super::method::{MethodCode, falls_through, undecodable};
use super::types::Type;
use crate::classfile::attribute::LocalVariable;
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::{Handler, Instruction, opcode};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::{codes, format};

const AUTO: &str = "`jasm --auto` computes the frames that a method omits, and `--auto=all` replaces them";

struct Checker<'m, 'a> {
    machine: &'m mut Machine<'a>,
    method: &'m MethodCode<'a>,
    frames: DeclaredFrames,
    coverage: Coverage,
    /// By row of the exception table: the handler's offset and frame.
    handlers: DeclaredFrames,
}

/// The checks come in HotSpot's order, since they do not all throw the same.
pub(crate) fn check<'a>(machine: &mut Machine<'a>, method: &mut MethodCode<'a>) -> Result {
    // From version 51 on the flag of `<clinit>` counts, where a JVM lets it be clear.
    method.is_static &= machine.class.version.major < 51 || method.member.access_flags & ACC_STATIC != 0;
    constraints::check_descriptor(machine, method.member.descriptor_index)?;
    method.scan(machine.types.jvm)?;
    let method = &*method;
    let arguments = machine.enter(method, method.code.max_stack.into(), method.code.max_locals.into())?;
    for (row, handler) in method.code.handlers.iter().enumerate() {
        method.check_handler(row)?;
        caught_type(machine, handler)?;
    }
    for LocalVariable { start_pc: start, length, .. } in format::local_variables(machine.class, &method.code)
    {
        if !method.is_start(start) || !method.is_boundary(usize::from(start) + usize::from(length)) {
            let message = format!("the local variable from offset {start} does not span whole instructions");
            return Err(Fault::format("4.7.13", message));
        }
    }
    machine.pc = 0;
    let mut entry = (0, machine.keep());
    let frames = declared::read(machine, method, arguments)?;
    let coverage = Coverage::new(&method.code.handlers);
    let mut checker = Checker { machine, method, frames, coverage, handlers: Vec::new() };
    checker.prepare_handlers(&method.code.handlers)?;
    let code = method.code.code;
    let mut watch = HandlerWatch::default();
    let mut next_frame = 0;
    let mut reachable = true;
    let mut pc = 0;
    while (pc as usize) < code.len() {
        let Some(instruction) = &Instruction::decode(code, pc) else {
            return Err(undecodable(&code[pc as usize..]).at(pc));
        };
        constraints::check(checker.machine, instruction).map_err(|fault| fault.at(pc))?;
        if let Some(&(_, frame)) = checker.frames.get(next_frame).filter(|frame| frame.0 == pc) {
            if reachable {
                checker.fall_into(&frame, pc)?;
            }
            checker.machine.resume(frame);
            entry = (pc, frame);
            next_frame += 1;
        } else if !reachable {
            let message = "an instruction after a jump, return or throw needs a stack map frame";
            return Err(Fault::verify(codes::MISSING_FRAME, "4.10.1.6", message).at(pc).help(AUTO));
        }
        if let Err(fault) = checker.instruction(instruction, &mut watch) {
            return Err(checker.machine.explain(fault, method, entry.0, entry.1));
        }
        reachable = falls_through(instruction);
        pc = instruction.next_pc();
    }
    if reachable {
        return Err(checker.machine.explain(falls_off("4.10.1.6"), method, entry.0, entry.1));
    }
    Ok(())
}

pub(crate) fn falls_off(section: &'static str) -> Fault {
    Fault::verify(codes::FALLS_OFF_END, section, "execution runs past the end of the code")
}

/// What a handler finds on the stack.
pub(crate) fn caught_type(machine: &mut Machine, handler: &Handler) -> Result<Type> {
    machine.pc = handler.handler_pc.into();
    let caught =
        if handler.catch_type == 0 { Ok(Type::THROWABLE) } else { machine.class_operand(handler.catch_type) };
    match caught.map_err(|fault| fault.at(machine.pc))? {
        caught if machine.fits(caught, Type::THROWABLE) => Ok(caught),
        caught => {
            let message = format!("expected a Throwable to be caught, found {}", machine.types.show(caught));
            Err(Fault::verify(codes::WRONG_TYPE, "4.10.1.6", message).at(machine.pc))
        }
    }
}

impl Checker<'_, '_> {
    /// Checks each handler's stack, which is the same for all that it covers.
    fn prepare_handlers(&mut self, rows: &[Handler]) -> Result {
        for row in rows {
            let caught = caught_type(self.machine, row)?;
            let pc = row.handler_pc.into();
            let frame = self.frame_at(pc, "the exception handler").map_err(|fault| fault.at(pc))?;
            if frame.depth != 1 || !self.machine.fits(caught, self.machine.store.get(frame.stack, 0)) {
                let expected = self.machine.show_stack(&frame);
                let found = self.machine.types.show(caught);
                let message = format!("the handler's frame expects the stack {expected}, found [{found}]");
                return Err(Fault::verify(codes::FRAME_MISMATCH, "4.10.1.6", message).at(pc).help(AUTO));
            }
            self.handlers.push((pc, frame));
        }
        // Handlers that expect the same of the locals need only one check.
        let expects = |row: &u16| {
            let frame = self.handlers[usize::from(*row)].1;
            (frame.locals, frame.this_uninitialized, frame.assigned)
        };
        for group in &mut self.coverage.groups {
            group.sort_by_key(expects);
            group.dedup_by_key(|row| expects(row));
        }
        Ok(())
    }

    /// Checks the types that the instruction before `pc` has left against the frame there.
    fn fall_into(&mut self, frame: &TypeState, pc: u32) -> Result {
        let previous = std::mem::replace(&mut self.machine.pc, pc);
        self.match_frame(frame, pc).map_err(|fault| {
            let fault = if pc > 0 { fault.related(previous, "reached from here") } else { fault };
            self.machine.with_frame(fault.at(pc), "on arrival", &self.machine.frame)
        })
    }

    fn frame_at(&self, pc: u32, what: &str) -> Result<TypeState> {
        let found = self.frames.binary_search_by_key(&pc, |frame| frame.0);
        found.map(|at| self.frames[at].1).map_err(|_| {
            let message = format!("{what} at offset {pc} has no stack map frame");
            Fault::verify(codes::MISSING_FRAME, "4.10.1.4", message).help(AUTO)
        })
    }

    #[inline(always)]
    fn instruction(&mut self, instruction: &Instruction, watch: &mut HandlerWatch) -> Result {
        self.machine.pc = instruction.pc;
        let this_uninitialized = self.machine.frame.this_uninitialized;
        self.reach_handlers(watch, this_uninitialized)?;
        self.machine.step_inline(instruction)?;
        // A constructor may throw after it has initialised its object.
        if instruction.opcode.byte == opcode::INVOKESPECIAL {
            self.reach_handlers(watch, this_uninitialized)?;
        }
        let mut result = Ok(());
        instruction.for_each_target(|target| {
            if result.is_ok() {
                result = self.method.check_target(target).and_then(|()| self.jump(target as u32));
            }
        });
        result
    }

    fn jump(&mut self, target: u32) -> Result {
        let frame = self.frame_at(target, "the branch target");
        (frame.and_then(|frame| self.match_frame(&frame, target)))
            .map_err(|fault| fault.related(target, "the branch leads here"))
    }

    #[inline(always)]
    fn reach_handlers(&mut self, watch: &mut HandlerWatch, this_uninitialized: bool) -> Result {
        match watch.news(&self.coverage, self.machine.pc, self.machine.locals_version) {
            Some(stretch) => {
                self.match_handlers(stretch, TypeState { this_uninitialized, ..self.machine.frame })
            }
            None => Ok(()),
        }
    }

    fn match_handlers(&mut self, stretch: usize, thrown_from: TypeState) -> Result {
        for group in self.coverage.groups_over(stretch) {
            for &row in &self.coverage.groups[group] {
                let (pc, frame) = &self.handlers[usize::from(row)];
                match_locals(self.machine, thrown_from, frame, *pc)
                    .map_err(|fault| fault.related(*pc, "an exception leads here"))?;
            }
        }
        Ok(())
    }

    /// Checks that the current frame is assignable to the one declared at `pc`.
    fn match_frame(&mut self, target: &TypeState, pc: u32) -> Result {
        let machine = &mut *self.machine;
        if machine.frame.depth != target.depth {
            let expected = machine.show_stack(target);
            let found = machine.show_stack(&machine.frame);
            return Err(mismatch(machine, target, pc, &format!("the stack {expected}, found {found}")));
        }
        if let Some(misfit) = machine.first_misfit(machine.frame.stack, target.stack) {
            return Err(misfit_fault(machine, target, pc, "stack slot", misfit));
        }
        match_locals(machine, machine.frame, target, pc)
    }
}

fn match_locals(machine: &mut Machine, from: TypeState, target: &TypeState, pc: u32) -> Result {
    if let Some(misfit) = machine.first_misfit(from.locals, target.locals) {
        return Err(misfit_fault(machine, target, pc, "local", misfit));
    }
    if from.this_uninitialized && !target.this_uninitialized {
        return Err(mismatch(machine, target, pc, "`this` to be initialised, found uninitializedThis"));
    }
    if let Some(field) = machine.first_unset_misfit(&from, target) {
        return Err(mismatch(
            machine,
            target,
            pc,
            &format!("the strict field {field} to be set, but it is unset"),
        ));
    }
    machine.spend(1)
}

fn misfit_fault(
    machine: &Machine,
    target: &TypeState,
    pc: u32,
    noun: &str,
    misfit: (u32, Type, Type),
) -> Fault {
    let index = misfit.0;
    let expected = machine.types.show(misfit.1);
    let found = machine.types.show(misfit.2);
    mismatch(machine, target, pc, &format!("{expected} in {noun} {index}, found {found}"))
}

fn mismatch(machine: &Machine, target: &TypeState, pc: u32, expects: &str) -> Fault {
    let message = format!("the frame at offset {pc} expects {expects}");
    machine
        .with_frame(Fault::verify(codes::FRAME_MISMATCH, "4.10.1.4", message), "in that frame", target)
        .help(AUTO)
}

//! The steps that make the code of a method smaller.

use std::ops::Range;

use super::Candidate;
use super::class::FramePolicy;
use super::search::{InClass, Reduced, Reducer, classes_of, digest, parts_in};
use super::splice::{self, Splice};
use super::stand_ins::{KnownTypes, NamedMember, StackEffect, exit, plain, slot_of};
use crate::classfile::draft::{Argument, ClassDraft, CodeDraft, FrameDraft, InstructionDraft};
use crate::classfile::opcode::{self, Flow};
use crate::jvm::{Before, Resolver};

/// The longest run that is tried at every place.
const WINDOW: usize = 3;

#[derive(Clone, Copy)]
struct MethodNumber {
    class: usize,
    number: usize,
}

/// One way out of a branch or a switch.
#[derive(Clone, Copy)]
struct Decision {
    at: usize,
    /// The number among its targets, since labels are numbered anew in each listing. `None` is the
    /// next instruction.
    target: Option<usize>,
}

impl Decision {
    /// Drops the condition, and always goes that way.
    fn splice(self, code: &CodeDraft) -> Option<Splice> {
        let branch = code.instructions.get(self.at)?;
        let targets = branch.targets();
        if targets.is_empty() || branch.opcode.flow == Flow::Jsr {
            return None;
        }
        let mut instructions = StackEffect::of_opcode(&branch.opcode).stand_in();
        if let Some(number) = self.target {
            let operand = Argument::Branch(*targets.get(number)?);
            instructions.push(InstructionDraft { operand, ..plain(opcode::GOTO) });
        }
        Some(Splice::of_one(self.at, instructions))
    }
}

/// Where a method's own work starts: in a constructor, after the call of another.
fn own_start(class: &ClassDraft, method: usize) -> Option<usize> {
    let member = class.methods.get(method)?;
    if class.pool.text(member.name) != Some(b"<init>") {
        return Some(0);
    }
    let mut uninitialized = 1;
    for (at, instruction) in member.code()?.instructions.iter().enumerate() {
        if instruction.opcode.byte == opcode::NEW {
            uninitialized += 1;
        } else if NamedMember::used_by(&class.pool, instruction).is_some_and(|it| it.is_constructor()) {
            uninitialized -= 1;
        }
        if uninitialized == 0 {
            return Some(at + 1);
        }
    }
    None
}

/// What makes a method return at once, if it is longer than that.
fn stub(class: &ClassDraft, method: usize) -> Option<Splice> {
    let range = own_start(class, method)?..class.methods[method].code()?.instructions.len();
    let instructions = exit(class, method)?;
    (range.len() > instructions.len()).then_some(Splice { range, instructions })
}

impl Reducer<'_> {
    pub(crate) fn stub_bodies(&mut self) -> Reduced {
        let mut items = Vec::new();
        for (class, draft) in self.drafts() {
            let methods = (0..draft.methods.len()).filter(|&method| stub(&draft, method).is_some());
            items.extend(methods.map(|part| InClass { class, part }));
        }
        self.halving(&items, |reducer, items| {
            reducer.editing(classes_of(items), |number, class, frames| {
                for method in parts_in(items, number) {
                    splice::replace(class, method, vec![stub(class, method)?], frames)?;
                }
                Some(())
            })
        })
    }

    pub(crate) fn reduce_bodies(&mut self) -> Reduced {
        for class in 0..self.best.classes.len() {
            for number in 0..self.best.classes[class].file.map.methods.len() {
                let method = MethodNumber { class, number };
                if !self.settled.contains(&self.digest_of(method)) {
                    self.until_stable(|reducer| reducer.reduce_body(method))?;
                    self.settled.insert(self.digest_of(method));
                }
            }
        }
        Ok(())
    }

    fn digest_of(&self, method: MethodNumber) -> u64 {
        let class = &self.best.classes[method.class];
        let text = class.file.map.methods.get(method.number).map(|map| &class.text[map.span.range()]);
        digest((&class.file.path, text))
    }

    fn reduce_body(&mut self, method: MethodNumber) -> Reduced {
        self.drop_handlers(method)?;
        // Loops go first, or a step that drops a loop's counter would cost a timeout.
        self.drop_loops(method)?;
        self.drop_statements(method)?;
        self.drop_frames(method)?;
        self.decide_branches(method)?;
        self.drop_variables(method)?;
        self.drop_short_runs(method)
    }

    fn code(&self, method: MethodNumber) -> CodeDraft {
        let class = self.best.classes[method.class].draft(self.options);
        class.and_then(|class| class.methods.get(method.number)?.code().cloned()).unwrap_or_default()
    }

    fn splicing(
        &self,
        method: MethodNumber,
        choose: impl Fn(&ClassDraft, &CodeDraft, FramePolicy) -> Option<Vec<Splice>>,
    ) -> Option<Candidate> {
        self.editing([method.class], |_, class, frames| {
            let splices = choose(class, class.methods.get(method.number)?.code()?, frames)?;
            splice::replace(class, method.number, splices, frames)
        })
    }

    fn walk_types(&self, method: MethodNumber, visit: impl FnMut(usize, &Before)) {
        let own = self.best.bytes();
        let resolver = Resolver::new(&own, self.options.hierarchy);
        self.best.classes[method.class].walk_types(method.number, &resolver, visit);
    }

    /// The number of values on the stack before each instruction, or 0 where that is not known.
    fn depths(&self, method: MethodNumber) -> Vec<usize> {
        let map = self.best.classes[method.class].file.map.methods.get(method.number);
        let mut depths = vec![0; map.map_or(0, |map| map.instructions.len())];
        self.walk_types(method, |at, before| depths[at] = before.stack().count());
        depths
    }

    fn without_run(&self, method: MethodNumber, range: Range<usize>) -> Option<Candidate> {
        let mut before = None;
        let mut after = None;
        self.walk_types(method, |at, types| {
            if at == range.start {
                before = Some(KnownTypes::of(types));
            } else if at == range.end {
                after = Some(KnownTypes::of(types));
            }
        });
        self.splicing(method, |class, code, frames| {
            if range.end > code.instructions.len() {
                return None;
            }
            let instructions = match (&before, &after) {
                (Some(_), _) if range.end == code.instructions.len() => exit(class, method.number)?,
                (Some(before), Some(after)) => before.steps_to(after, code, &range, frames),
                // No path leads here, or the verifier stops before.
                _ => Vec::new(),
            };
            Some(vec![Splice { range: range.clone(), instructions }])
        })
    }

    fn drop_handlers(&mut self, method: MethodNumber) -> Reduced {
        let rows = Vec::from_iter(0..self.code(method).handlers.len());
        self.halving(&rows, |reducer, rows| {
            reducer.editing([method.class], |_, class, frames| {
                splice::write_frames_in_full(class, method.number);
                let code = class.methods.get_mut(method.number)?.code_mut()?;
                remove_run(&mut code.handlers, rows)?;
                if frames == FramePolicy::Computed {
                    splice::tidy(code);
                }
                Some(())
            })
        })
    }

    fn drop_loops(&mut self, method: MethodNumber) -> Reduced {
        let code = self.code(method);
        let goes_back = |&at: &usize| match code.instructions[at].operand {
            Argument::Branch(target) => code.index_of(target).is_some_and(|target| target <= at),
            _ => false,
        };
        let branches: Vec<_> = (0..code.instructions.len()).filter(goes_back).collect();
        self.halving(&branches, |reducer, branches| {
            reducer.splicing(method, |class, code, _| {
                let never_taken = |&at: &usize| Decision { at, target: None }.splice(code);
                let mut splices: Vec<_> = branches.iter().filter_map(never_taken).collect();
                if let Some(last) = splices.last_mut()
                    && last.range.end == code.instructions.len()
                {
                    last.instructions.extend(exit(class, method.number)?);
                }
                Some(splices)
            })
        })
    }

    /// A statement lies between two places where the stack is empty.
    fn drop_statements(&mut self, method: MethodNumber) -> Reduced {
        let depths = self.depths(method);
        let mut bounds: Vec<_> = (0..depths.len()).filter(|&at| depths[at] == 0).collect();
        bounds.push(depths.len());
        let statements: Vec<_> = bounds.windows(2).map(|pair| pair[0]..pair[1]).collect();
        self.halving(&statements, |reducer, run| {
            reducer.without_run(method, run.first()?.start..run.last()?.end)
        })
    }

    /// Where frames are kept: drops whole ones, and then the last locals of the others.
    fn drop_frames(&mut self, method: MethodNumber) -> Reduced {
        if self.frames_of(method.class) == FramePolicy::Computed {
            return Ok(());
        }
        self.halving(&self.frame_numbers(method), |reducer, run| {
            reducer.editing_frames(method, |frames| remove_run(frames, run))
        })?;
        self.each(&self.frame_numbers(method), |reducer, &at| {
            reducer.editing_frames(method, |frames| frames.get_mut(at)?.locals.pop().map(drop))
        })?;
        self.each(&self.frame_numbers(method), |reducer, &at| {
            reducer.editing_frames(method, |frames| frames.get_mut(at).map(|frame| frame.locals.clear()))
        })
    }

    fn frame_numbers(&self, method: MethodNumber) -> Vec<usize> {
        let count = splice::frames_mut(&mut self.code(method)).map_or(0, |frames| frames.len());
        (0..count).collect()
    }

    fn editing_frames(
        &self,
        method: MethodNumber,
        edit: impl Fn(&mut Vec<FrameDraft>) -> Option<()>,
    ) -> Option<Candidate> {
        self.editing([method.class], |_, class, _| {
            splice::write_frames_in_full(class, method.number);
            let code = class.methods.get_mut(method.number)?.code_mut()?;
            edit(splice::frames_mut(code)?)?;
            splice::drop_empty_frames(code);
            Some(())
        })
    }

    fn decide_branches(&mut self, method: MethodNumber) -> Reduced {
        let mut decisions = Vec::new();
        for (at, instruction) in self.code(method).instructions.iter().enumerate() {
            if instruction.opcode.flow != Flow::Goto {
                let targets = 0..instruction.targets().len();
                decisions.extend(targets.map(|number| Decision { at, target: Some(number) }));
            }
            if matches!(instruction.operand, Argument::Branch(_)) {
                decisions.push(Decision { at, target: None });
            }
        }
        self.each(&decisions, |reducer, decision| {
            reducer.splicing(method, |_, code, _| Some(vec![decision.splice(code)?]))
        })
    }

    /// Reading a variable gives zero, and writing it does nothing.
    fn drop_variables(&mut self, method: MethodNumber) -> Reduced {
        let mut slots: Vec<_> = self.code(method).instructions.iter().filter_map(slot_of).collect();
        slots.sort_unstable();
        slots.dedup();
        self.halving(&slots, |reducer, slots| {
            reducer.splicing(method, |_, code, _| {
                let mut splices = Vec::new();
                for (at, instruction) in code.instructions.iter().enumerate() {
                    if slot_of(instruction).is_some_and(|slot| slots.contains(&slot)) {
                        splices
                            .push(Splice::of_one(at, StackEffect::of_opcode(&instruction.opcode).stand_in()));
                    }
                }
                Some(splices)
            })
        })
    }

    /// Each expression, and each few instructions.
    fn drop_short_runs(&mut self, method: MethodNumber) -> Reduced {
        let depths = self.depths(method);
        let mut runs = Vec::new();
        for end in 1..=depths.len() {
            runs.extend((1..=WINDOW.min(end)).map(|size| end - size..end));
            let Some(&depth) = depths.get(end) else { continue };
            if let Some(start) = depths[..end].iter().rposition(|&earlier| earlier < depth)
                && end - start > WINDOW
            {
                runs.push(start..end);
            }
        }
        self.each(&runs, |reducer, run| reducer.without_run(method, run.clone()))
    }
}

/// Removes the items with these consecutive numbers, if the list has them.
fn remove_run<T>(list: &mut Vec<T>, numbers: &[usize]) -> Option<()> {
    let run = *numbers.first()?..*numbers.last()? + 1;
    if run.end > list.len() {
        return None;
    }
    list.drain(run);
    Some(())
}

//! The steps that make the code of a method smaller.
//!
//! A run of instructions is replaced by glue that has the same effect on the types: it drops what the
//! run took, and makes zeros of what it left on the stack and in the locals that are still read.

use std::ops::Range;

use super::Candidate;
use super::class::Frames;
use super::search::{Search, Searched, digest};
use super::splice::{self, Replacement, Sort, index_of, plain, slot_of};
use super::structure::{classes_of, member_named, within};
use crate::classfile::ClassFile;
use crate::classfile::attribute::frame::VerificationType;
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::draft::{Argument, ClassDraft, CodeDraft, InstructionDraft, Target};
use crate::classfile::opcode::{self, Flow};
use crate::jvm::{Before, Resolver, TypeWalker};

/// The longest run that is tried at every place.
const WINDOW: usize = 3;

#[derive(Clone, Copy)]
struct Method {
    class: usize,
    number: usize,
}

#[derive(Clone, PartialEq)]
struct Value {
    kind: VerificationType<(), u32>,
    name: String,
}

impl Value {
    fn sort(&self) -> Sort {
        match self.kind {
            VerificationType::Integer => Sort::Int,
            VerificationType::Long => Sort::Long,
            VerificationType::Float => Sort::Float,
            VerificationType::Double => Sort::Double,
            _ => Sort::Reference,
        }
    }

    /// Only `new` and `jsr` make some values. Whether the code can do without is the verifier's to say.
    fn stand_in(&self) -> Option<InstructionDraft> {
        match self.kind {
            VerificationType::Top | VerificationType::Uninitialized(_) => None,
            VerificationType::UninitializedThis => Some(plain(opcode::ALOAD_0)),
            _ => Some(self.sort().zero()),
        }
    }
}

/// The types before an instruction.
struct State {
    stack: Vec<Value>,
    locals: Vec<(u16, Value)>,
}

impl State {
    fn of(before: &Before) -> State {
        let value = |it: crate::jvm::Value| Value { kind: it.kind(), name: it.name() };
        State {
            stack: before.stack().map(value).collect(),
            locals: before.locals().map(|(slot, it)| (slot, value(it))).collect(),
        }
    }

    /// What leads from this state to `after`, in place of `range` of `code`.
    fn glue(
        &self,
        after: &State,
        code: &CodeDraft,
        range: &Range<usize>,
        frames: Frames,
    ) -> Vec<InstructionDraft> {
        let kept = self.stack.iter().zip(&after.stack).take_while(|(a, b)| a == b).count();
        let mut glue: Vec<_> = self.stack[kept..].iter().rev().map(|value| value.sort().pop()).collect();
        let rest = code.instructions[..range.start].iter().chain(&code.instructions[range.end..]);
        let read: Vec<_> = rest.filter(|it| it.opcode.pops.is_empty()).filter_map(slot_of).collect();
        // A frame that a later branch leads to may name any local.
        let has_frames = frames == Frames::Kept
            && code.instructions[range.end..].iter().any(|it| !it.targets().is_empty());
        for (slot, value) in &after.locals {
            let is_new = !self.locals.iter().any(|(other, old)| other == slot && old == value);
            if let Some(zero) = value.stand_in().filter(|_| is_new && (has_frames || read.contains(slot))) {
                glue.extend([zero, value.sort().store(*slot)]);
            }
        }
        glue.extend(after.stack[kept..].iter().filter_map(Value::stand_in));
        glue
    }
}

fn exit(class: &ClassDraft, method: usize) -> Option<Vec<InstructionDraft>> {
    let descriptor = MethodDescriptor::parse(class.pool.text(class.methods.get(method)?.descriptor)?)?;
    Some(Sort::exit(Sort::of(descriptor.return_type)))
}

/// Where a method's own work starts: in a constructor, after the call of another.
fn own_start(class: &ClassDraft, method: usize) -> Option<usize> {
    let member = class.methods.get(method)?;
    if class.pool.text(member.name) != Some(b"<init>") {
        return Some(0);
    }
    let mut unfinished = 1;
    let call = member.code()?.instructions.iter().position(|instruction| {
        unfinished += usize::from(instruction.opcode.byte == opcode::NEW);
        unfinished -=
            usize::from(member_named(&class.pool, instruction).is_some_and(|it| it[1] == b"<init>"));
        unfinished == 0
    });
    call.map(|at| at + 1)
}

/// A branch or a switch as one that always goes to `target`, or never goes.
fn decided(code: &CodeDraft, at: usize, target: Option<Target>) -> Option<Replacement> {
    let branch =
        code.instructions.get(at).filter(|it| !it.targets().is_empty() && it.opcode.flow != Flow::Jsr)?;
    let jump =
        target.map(|target| InstructionDraft { operand: Argument::Branch(target), ..plain(opcode::GOTO) });
    Some((at..at + 1, branch.opcode.pops.bytes().map(|_| plain(opcode::POP)).chain(jump).collect()))
}

impl Search<'_> {
    /// Makes methods return at once.
    pub fn stub_bodies(&mut self) -> Searched {
        let mut items = Vec::new();
        for (number, class) in self.drafts() {
            let is_longer = |&method: &usize| {
                let size = class.methods[method].code().map_or(0, |code| code.instructions.len());
                own_start(&class, method)
                    .zip(exit(&class, method))
                    .is_some_and(|(start, exit)| size > start + exit.len())
            };
            items.extend((0..class.methods.len()).filter(is_longer).map(|method| (number, method)));
        }
        self.halving(&items, |search, items| {
            search.editing(classes_of(items), |number, class, frames| {
                within(items, number).try_for_each(|method| {
                    let range = own_start(class, method)?..class.methods[method].code()?.instructions.len();
                    splice::replace(class, method, vec![(range, exit(class, method)?)], frames)
                })
            })
        })
    }

    pub fn reduce_bodies(&mut self) -> Searched {
        for class in 0..self.best.classes.len() {
            for number in 0..self.best.classes[class].map.methods.len() {
                let method = Method { class, number };
                let identity = |search: &Self| {
                    let class = &search.best.classes[class];
                    digest((
                        &class.path,
                        class.map.methods.get(number).map(|map| &class.text[map.span.range()]),
                    ))
                };
                if !self.settled.contains(&identity(self)) {
                    self.until_stable(|search| search.reduce_body(method))?;
                    self.settled.insert(identity(self));
                }
            }
        }
        Ok(())
    }

    fn reduce_body(&mut self, method: Method) -> Searched {
        self.drop_handlers(method)?;
        // Loops go first, or a step that drops a loop's counter would cost a timeout.
        self.drop_loops(method)?;
        self.drop_statements(method)?;
        self.drop_frames(method)?;
        self.decide_branches(method)?;
        self.drop_variables(method)?;
        self.drop_short_runs(method)
    }

    fn code(&self, method: Method) -> CodeDraft {
        let class = self.best.classes[method.class].draft(self.options);
        class.and_then(|class| class.methods.get(method.number)?.code().cloned()).unwrap_or_default()
    }

    fn splicing(
        &self,
        method: Method,
        choose: impl Fn(&ClassDraft, &CodeDraft, Frames) -> Option<Vec<Replacement>>,
    ) -> Option<Candidate> {
        self.editing([method.class], |_, class, frames| {
            let replacements = choose(class, class.methods.get(method.number)?.code()?, frames)?;
            splice::replace(class, method.number, replacements, frames)
        })
    }

    /// Calls `visit` with the number of each instruction whose types are known, and those types.
    fn walk(&self, method: Method, mut visit: impl FnMut(usize, &Before)) -> Option<()> {
        let (class, own) = (&self.best.classes[method.class], self.best.files());
        let (file, resolver) =
            (ClassFile::read(&class.bytes).ok()?, Resolver::new(&own, self.options.hierarchy));
        let starts = &class.map.methods.get(method.number)?.instructions;
        TypeWalker::new(&file, &resolver).walk(file.methods.get(method.number)?, |before| {
            if let Ok(at) = starts.binary_search_by_key(&before.pc, |start| start.0) {
                visit(at, &before);
            }
        });
        Some(())
    }

    /// The number of values on the stack before each instruction, or 0 where that is not known.
    fn depths(&self, method: Method) -> Vec<usize> {
        let count = self.best.classes[method.class]
            .map
            .methods
            .get(method.number)
            .map_or(0, |map| map.instructions.len());
        let mut depths = vec![0; count];
        self.walk(method, |at, before| depths[at] = before.stack().count());
        depths
    }

    fn without_run(&self, method: Method, range: Range<usize>) -> Option<Candidate> {
        let (mut before, mut after) = (None, None);
        self.walk(method, |at, types| match at {
            _ if at == range.start => before = Some(State::of(types)),
            _ if at == range.end => after = Some(State::of(types)),
            _ => {}
        });
        self.splicing(method, |class, code, frames| {
            let glue = match (&before, &after) {
                _ if range.end > code.instructions.len() => return None,
                (Some(_), _) if range.end == code.instructions.len() => exit(class, method.number)?,
                (Some(before), Some(after)) => before.glue(after, code, &range, frames),
                // No path leads here, or the verifier stops before.
                _ => Vec::new(),
            };
            Some(vec![(range.clone(), glue)])
        })
    }

    fn drop_handlers(&mut self, method: Method) -> Searched {
        let rows = Vec::from_iter(0..self.code(method).handlers.len());
        self.halving(&rows, |search, rows| {
            search.editing([method.class], |_, class, frames| {
                splice::write_frames_in_full(class, method.number);
                let code = class.methods.get_mut(method.number)?.code_mut()?;
                let mut numbers = 0..;
                code.handlers.retain(|_| numbers.next().is_some_and(|row| rows.binary_search(&row).is_err()));
                (frames == Frames::Computed).then(|| splice::tidy(code));
                Some(())
            })
        })
    }

    fn drop_loops(&mut self, method: Method) -> Searched {
        let code = self.code(method);
        let goes_back = |&at: &usize| match code.instructions[at].operand {
            Argument::Branch(target) => index_of(&code.labels, target).is_some_and(|target| target <= at),
            _ => false,
        };
        let branches: Vec<_> = (0..code.instructions.len()).filter(goes_back).collect();
        self.halving(&branches, |search, branches| {
            search.splicing(method, |class, code, _| {
                let mut replacements: Vec<_> =
                    branches.iter().filter_map(|&at| decided(code, at, None)).collect();
                if let Some((_, last)) =
                    replacements.last_mut().filter(|it| it.0.end == code.instructions.len())
                {
                    last.extend(exit(class, method.number)?);
                }
                Some(replacements)
            })
        })
    }

    /// A statement lies between two places where the stack is empty.
    fn drop_statements(&mut self, method: Method) -> Searched {
        let depths = self.depths(method);
        let bounds: Vec<_> =
            (0..=depths.len()).filter(|&at| depths.get(at).is_none_or(|&depth| depth == 0)).collect();
        let statements: Vec<_> = bounds.windows(2).map(|pair| pair[0]..pair[1]).collect();
        self.halving(&statements, |search, run| {
            search.without_run(method, run.first()?.start..run.last()?.end)
        })
    }

    /// Where frames are kept: drops whole ones, and then the last locals of the others.
    fn drop_frames(&mut self, method: Method) -> Searched {
        if self.frames_of(&self.best.classes[method.class]) == Frames::Computed {
            return Ok(());
        }
        let numbers = |search: &Self| {
            Vec::from_iter(0..splice::frames_mut(&mut search.code(method)).map_or(0, |it| it.len()))
        };
        let edited = |search: &Self, edit: &dyn Fn(&mut Vec<_>) -> Option<()>| {
            search.editing([method.class], |_, class, _| {
                splice::write_frames_in_full(class, method.number);
                let code = class.methods.get_mut(method.number)?.code_mut()?;
                edit(splice::frames_mut(code)?)?;
                splice::drop_empty_frames(code);
                Some(())
            })
        };
        self.halving(&numbers(self), |search, run| {
            edited(search, &|frames| {
                (run[run.len() - 1] < frames.len()).then(|| _ = frames.drain(run[0]..=run[run.len() - 1]))
            })
        })?;
        self.each(&numbers(self), |search, &at| {
            edited(search, &|frames| frames.get_mut(at)?.locals.pop().map(drop))
        })?;
        self.each(&numbers(self), |search, &at| {
            edited(search, &|frames| frames.get_mut(at).map(|frame| frame.locals.clear()))
        })
    }

    fn decide_branches(&mut self, method: Method) -> Searched {
        let (code, mut items) = (self.code(method), Vec::new());
        for (at, instruction) in code.instructions.iter().enumerate() {
            // Labels are numbered anew in each listing, so a way is known by its number.
            let ways = if instruction.opcode.flow == Flow::Goto { 0 } else { instruction.targets().len() };
            items.extend((0..ways).map(|way| (at, Some(way))));
            items.extend(matches!(instruction.operand, Argument::Branch(_)).then_some((at, None)));
        }
        self.each(&items, |search, &(at, way)| {
            search.splicing(method, |_, code, _| {
                let target = way.map(|way| code.instructions.get(at)?.targets().get(way).copied());
                Some(vec![decided(code, at, target.map_or(Some(None), |target| target.map(Some))?)?])
            })
        })
    }

    /// Reading a variable gives zero, and writing it does nothing.
    fn drop_variables(&mut self, method: Method) -> Searched {
        let mut slots: Vec<_> = self.code(method).instructions.iter().filter_map(slot_of).collect();
        slots.sort_unstable();
        slots.dedup();
        self.halving(&slots, |search, slots| {
            search.splicing(method, |_, code, _| {
                let uses = code
                    .instructions
                    .iter()
                    .enumerate()
                    .filter(|(_, it)| slot_of(it).is_some_and(|slot| slots.contains(&slot)));
                let stand_in = |(at, it): (usize, &InstructionDraft)| {
                    let pop = Sort::of(it.opcode.pops.as_bytes()).map(Sort::pop);
                    (
                        at..at + 1,
                        pop.into_iter()
                            .chain(Sort::of(it.opcode.pushes.as_bytes()).map(Sort::zero))
                            .collect(),
                    )
                };
                Some(uses.map(stand_in).collect())
            })
        })
    }

    /// Each expression, and each few instructions.
    fn drop_short_runs(&mut self, method: Method) -> Searched {
        let (depths, mut runs) = (self.depths(method), Vec::new());
        for end in 1..=depths.len() {
            runs.extend((1..=WINDOW.min(end)).map(|size| end - size..end));
            let start =
                depths.get(end).and_then(|&depth| depths[..end].iter().rposition(|&other| other < depth));
            runs.extend(start.filter(|&start| end - start > WINDOW).map(|start| start..end));
        }
        self.each(&runs, |search, run| search.without_run(method, run.clone()))
    }
}

//! The steps that drop fields and methods, and that simplify their declarations.

use hashbrown::HashSet;

use super::Candidate;
use super::class::{FramePolicy, ReducedClass};
use super::search::{InClass, Reduced, Reducer, classes_of, parts_in};
use super::splice::{self, Splice};
use super::stand_ins::{NamedMember, StackEffect, plain};
use crate::classfile::ClassFile;
use crate::classfile::draft::{ClassDraft, InstructionDraft, MemberDraft};
use crate::classfile::flags::ACC_STATIC;
use crate::classfile::opcode::{self, Flow};

#[derive(Clone, Copy)]
pub(crate) enum MemberNumber {
    Field(usize),
    Method(usize),
}

impl MemberNumber {
    pub(crate) fn all(class: &ClassDraft) -> impl Iterator<Item = MemberNumber> + use<> {
        let fields = (0..class.fields.len()).map(MemberNumber::Field);
        fields.chain((0..class.methods.len()).map(MemberNumber::Method))
    }

    pub(crate) fn draft_mut(self, class: &mut ClassDraft) -> Option<&mut MemberDraft> {
        match self {
            MemberNumber::Field(number) => class.fields.get_mut(number),
            MemberNumber::Method(number) => class.methods.get_mut(number),
        }
    }

    fn named(self, class: &ClassDraft) -> Option<NamedMember> {
        let member = match self {
            MemberNumber::Field(number) => class.fields.get(number)?,
            MemberNumber::Method(number) => class.methods.get(number)?,
        };
        Some(NamedMember {
            class: class.pool.text(class.this_class)?.into(),
            name: class.pool.text(member.name)?.into(),
            descriptor: class.pool.text(member.descriptor)?.into(),
        })
    }
}

/// The members that the pool of a class names.
fn used_by(class: &ReducedClass) -> Vec<NamedMember> {
    let Ok(ClassFile { pool, .. }) = ClassFile::read(&class.file.bytes) else { return Vec::new() };
    let members = pool.iter().filter_map(|(index, _)| pool.member(index));
    members
        .map(|it| NamedMember {
            class: it.class.into(),
            name: it.name.into(),
            descriptor: it.descriptor.into(),
        })
        .collect()
}

/// Replaces each instruction that uses a member by what `replacement` gives, if it gives anything.
pub(crate) fn replace_uses(
    class: &mut ClassDraft,
    frames: FramePolicy,
    replacement: impl Fn(&InstructionDraft, &NamedMember) -> Option<Vec<InstructionDraft>>,
) {
    for method in 0..class.methods.len() {
        let Some(code) = class.methods[method].code() else { continue };
        let mut splices = Vec::new();
        for (at, instruction) in code.instructions.iter().enumerate() {
            if let Some(member) = NamedMember::used_by(&class.pool, instruction)
                && let Some(instructions) = replacement(instruction, &member)
            {
                splices.push(Splice::of_one(at, instructions));
            }
        }
        splice::replace(class, method, splices, frames);
    }
}

impl Reducer<'_> {
    /// The uses of a member that goes become zeros. Nothing can stand in for a constructor, so one
    /// stays while it is used.
    pub(crate) fn drop_members(&mut self) -> Reduced {
        let used: HashSet<_> = self.best.classes.iter().flat_map(|class| used_by(class)).collect();
        let must_stay = |member: NamedMember| member.is_constructor() && used.contains(&member);
        let mut items = Vec::new();
        for (class, draft) in self.drafts() {
            let members =
                MemberNumber::all(&draft).filter(|member| !member.named(&draft).is_some_and(must_stay));
            items.extend(members.map(|part| InClass { class, part }));
        }
        self.halving(&items, Self::without_members)
    }

    fn without_members(&self, items: &[InClass<MemberNumber>]) -> Option<Candidate> {
        let mut dropped = HashSet::new();
        for number in classes_of(items) {
            let class = self.best.classes[number].draft(self.options)?;
            dropped.extend(parts_in(items, number).filter_map(|member| member.named(&class)));
        }
        let is_touched = |&number: &usize| {
            parts_in(items, number).next().is_some()
                || used_by(&self.best.classes[number]).iter().any(|member| dropped.contains(member))
        };
        self.editing((0..self.best.classes.len()).filter(is_touched), |number, class, frames| {
            for member in parts_in(items, number) {
                match member {
                    MemberNumber::Field(at) => class.fields.remove(at),
                    MemberNumber::Method(at) => class.methods.remove(at),
                };
            }
            // A rejected class never runs, and such a use may be its fault.
            if frames == FramePolicy::Computed {
                replace_uses(class, frames, |instruction, member| {
                    let effect = StackEffect::of_use(&instruction.opcode, &member.descriptor)?;
                    dropped.contains(member).then(|| effect.stand_in())
                });
            }
            Some(())
        })
    }

    /// Gives the members that nothing uses plainer flags and types.
    pub(crate) fn simplify_members(&mut self) -> Reduced {
        // A use may name a subclass, so its class does not count.
        let without_class = |member: NamedMember| NamedMember { class: Vec::new(), ..member };
        let used = self.best.classes.iter().flat_map(|class| used_by(class));
        let used: HashSet<_> = used.map(without_class).collect();
        let mut items = Vec::new();
        for (class, draft) in self.drafts() {
            for member in MemberNumber::all(&draft) {
                if member.named(&draft).is_some_and(|named| !used.contains(&without_class(named))) {
                    items.extend(Simplification::ALL.map(|how| InClass { class, part: (member, how) }));
                }
            }
        }
        self.each(&items, |reducer, &InClass { class, part: (member, how) }| {
            reducer.editing([class], |_, draft, frames| how.apply(draft, member, frames))
        })
    }
}

#[derive(Clone, Copy)]
enum Simplification {
    Flags,
    /// A field becomes an `int`, and a method `void`.
    Type,
    Parameters,
}

impl Simplification {
    const ALL: [Simplification; 3] =
        [Simplification::Flags, Simplification::Type, Simplification::Parameters];

    fn apply(self, class: &mut ClassDraft, number: MemberNumber, frames: FramePolicy) -> Option<()> {
        let old = number.named(class)?.descriptor;
        let result_start = old.iter().position(|&byte| byte == b')').map(|at| at + 1);
        let descriptor = match (self, number) {
            (Simplification::Flags, _) => {
                number.draft_mut(class)?.access_flags &= ACC_STATIC;
                old
            }
            (Simplification::Type, MemberNumber::Method(method)) => {
                return_nothing(class, method, frames);
                [&old[..result_start?], b"V"].concat()
            }
            (Simplification::Type, MemberNumber::Field(_)) => b"I".to_vec(),
            (Simplification::Parameters, _) => [b"()", &old[result_start?..]].concat(),
        };
        let descriptor = class.pool.utf8(&descriptor);
        let member = number.draft_mut(class)?;
        member.descriptor = descriptor;
        if let Some(code) = member.code_mut() {
            code.omits_stack = true;
        }
        Some(())
    }
}

fn return_nothing(class: &mut ClassDraft, method: usize, frames: FramePolicy) {
    let Some(code) = class.methods[method].code() else { return };
    let returns = code.instructions.iter().enumerate().filter(|(_, it)| it.opcode.flow == Flow::Return);
    let splices = returns.map(|(at, _)| Splice::of_one(at, vec![plain(opcode::RETURN)])).collect();
    splice::replace(class, method, splices, frames);
}

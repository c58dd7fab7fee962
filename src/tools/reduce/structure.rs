//! The steps that drop classes, attributes and supertypes.

use hashbrown::{HashMap, HashSet};

use super::Candidate;
use super::class::{FramePolicy, ReducedClass};
use super::members::{MemberNumber, replace_uses};
use super::search::{InClass, Reduced, Reducer, classes_of, parts_in};
use super::stand_ins::StackEffect;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{Argument, AttributeDraft, ClassDraft, InstructionDraft, MemberDraft};
use crate::classfile::flags::ACC_SUPER;
use crate::classfile::{ClassFile, Constant, OBJECT, Tag};
use crate::tools::listing::Fidelity;

#[derive(Clone, Copy)]
enum AttributeOwner {
    Class,
    Member(MemberNumber),
    Code(usize),
}

impl AttributeOwner {
    fn all(class: &ClassDraft) -> impl Iterator<Item = AttributeOwner> + use<> {
        let members = MemberNumber::all(class).map(AttributeOwner::Member);
        let codes = (0..class.methods.len()).map(AttributeOwner::Code);
        [AttributeOwner::Class].into_iter().chain(members).chain(codes)
    }

    fn attributes(self, class: &mut ClassDraft) -> Option<&mut Vec<AttributeDraft>> {
        Some(match self {
            AttributeOwner::Class => &mut class.attributes,
            AttributeOwner::Member(member) => &mut member.draft_mut(class)?.attributes,
            AttributeOwner::Code(number) => &mut class.methods.get_mut(number)?.code_mut()?.attributes,
        })
    }
}

#[derive(Clone, Copy)]
struct AttributeNumber {
    owner: AttributeOwner,
    number: usize,
}

#[derive(Clone, Copy)]
enum SupertypeNumber {
    Superclass,
    Interface(usize),
}

impl Reducer<'_> {
    /// A class takes its subtypes along. Other uses may stay, since a JVM resolves them only if they run.
    pub(crate) fn drop_classes(&mut self) -> Reduced {
        let subtypes = direct_subtypes(&self.best);
        let paths: Vec<_> = self.best.files().iter().map(|file| file.path.clone()).collect();
        self.halving(&paths, |reducer, paths| {
            let mut dropped = HashSet::new();
            let mut pending = Vec::from_iter(paths);
            while let Some(path) = pending.pop() {
                if dropped.insert(path) {
                    pending.extend(subtypes.get(path).into_iter().flatten());
                }
            }
            let kept = reducer.best.classes.iter().filter(|class| !dropped.contains(&class.file.path));
            Some(Candidate { classes: kept.cloned().collect() })
        })
    }

    /// Lets go of the layout of each class, and of its debug tables.
    pub(crate) fn drop_detail(&mut self) -> Reduced {
        for fidelity in [Fidelity::Bare, Fidelity::Meaning] {
            let classes = &self.best.classes;
            let numbers: Vec<_> = (0..classes.len()).filter(|&at| classes[at].fidelity > fidelity).collect();
            self.halving(&numbers, |reducer, numbers| {
                reducer.replacing(numbers.iter().copied(), |_, class| {
                    ReducedClass::of_bytes(&class.file.path, &class.file.bytes, fidelity, reducer.options)
                })
            })?;
        }
        Ok(())
    }

    /// Finds out, once, whether the test minds frames and limits that are computed.
    pub(crate) fn try_computed_frames(&mut self) -> Reduced {
        if self.frames.is_some() {
            return Ok(());
        }
        let computed = self.editing(self.drafts().map(|(number, _)| number), |_, class, _| {
            for code in class.methods.iter_mut().filter_map(MemberDraft::code_mut) {
                code.omits_stack = true;
            }
            Some(())
        });
        let passes = match computed {
            Some(computed) if computed.text() != self.best.text() => self.test_all(&[computed])?.is_some(),
            _ => true,
        };
        self.frames = Some(if passes { FramePolicy::Computed } else { FramePolicy::Kept });
        Ok(())
    }

    pub(crate) fn drop_attributes(&mut self) -> Reduced {
        let mut items = Vec::new();
        for (class, mut draft) in self.drafts() {
            let can_go = |attribute: &AttributeDraft| match attribute.kind {
                Some(
                    AttributeKind::Code | AttributeKind::StackMapTable | AttributeKind::BootstrapMethods,
                ) => false,
                Some(AttributeKind::SourceFile) => self.best.classes[class].fidelity != Fidelity::Bare,
                _ => true,
            };
            for owner in AttributeOwner::all(&draft) {
                let Some(attributes) = owner.attributes(&mut draft) else { continue };
                let numbers = (0..attributes.len()).filter(|&number| can_go(&attributes[number]));
                items
                    .extend(numbers.map(|number| InClass { class, part: AttributeNumber { owner, number } }));
            }
        }
        self.halving(&items, |reducer, items| {
            reducer.editing(classes_of(items), |class, draft, _| {
                for AttributeNumber { owner, number } in parts_in(items, class) {
                    remove(owner.attributes(draft)?, number)?;
                }
                Some(())
            })
        })
    }

    /// Drops interfaces, and makes `Object` the superclass.
    pub(crate) fn simplify_supertypes(&mut self) -> Reduced {
        let mut items = Vec::new();
        for (class, draft) in self.drafts() {
            if draft.pool.text(draft.super_class) != Some(OBJECT) {
                items.push(InClass { class, part: SupertypeNumber::Superclass });
            }
            let interfaces = (0..draft.interfaces.len()).map(SupertypeNumber::Interface);
            items.extend(interfaces.map(|part| InClass { class, part }));
        }
        self.halving(&items, |reducer, items| {
            reducer.editing(classes_of(items), |class, draft, frames| {
                for supertype in parts_in(items, class) {
                    match supertype {
                        SupertypeNumber::Interface(number) => remove(&mut draft.interfaces, number)?,
                        SupertypeNumber::Superclass => extend_object(draft, frames),
                    }
                }
                Some(())
            })
        })
    }

    pub(crate) fn drop_class_flags(&mut self) -> Reduced {
        let with_flags = self.drafts().filter(|(_, draft)| draft.access_flags & !ACC_SUPER != 0);
        let numbers: Vec<_> = with_flags.map(|(number, _)| number).collect();
        self.halving(&numbers, |reducer, numbers| {
            reducer.editing(numbers.iter().copied(), |_, class, _| {
                class.access_flags &= ACC_SUPER;
                Some(())
            })
        })
    }
}

fn remove<T>(list: &mut Vec<T>, number: usize) -> Option<()> {
    if number >= list.len() {
        return None;
    }
    list.remove(number);
    Some(())
}

/// For the path of each class, the paths of the classes that name it as a supertype.
fn direct_subtypes(candidate: &Candidate) -> HashMap<String, Vec<String>> {
    let readable =
        candidate.files().into_iter().filter_map(|file| Some((file, ClassFile::read(&file.bytes).ok()?)));
    let classes: Vec<_> = readable.collect();
    let mut by_name = HashMap::<&[u8], Vec<String>>::new();
    for (file, class) in &classes {
        let supertypes = class.interfaces.iter().chain([&class.super_class]);
        for name in supertypes.filter_map(|&index| class.pool.class_name(index)) {
            by_name.entry(name).or_default().push(file.path.clone());
        }
    }
    let mut by_path = HashMap::new();
    for (file, class) in &classes {
        if let Some(subtypes) = class.name().and_then(|name| by_name.get(name)) {
            by_path.insert(file.path.clone(), subtypes.clone());
        }
    }
    by_path
}

/// Constructors then call that of `Object`, with no arguments.
fn extend_object(class: &mut ClassDraft, frames: FramePolicy) {
    let old_superclass = class.pool.text(class.super_class).map(<[u8]>::to_vec);
    let object = class.pool.named(Tag::Class, OBJECT);
    let name_and_type = Constant::NameAndType(class.pool.utf8(b"<init>"), class.pool.utf8(b"()V"));
    let name_and_type = class.pool.constant(name_and_type);
    let constructor = class.pool.constant(Constant::Member(Tag::Methodref, object, name_and_type));
    replace_uses(class, frames, |instruction, member| {
        if !member.is_constructor() || old_superclass.as_ref() != Some(&member.class) {
            return None;
        }
        let mut instructions = StackEffect::of_use(&instruction.opcode, &member.descriptor)?.stand_in();
        // The last one would drop the receiver.
        *instructions.last_mut()? =
            InstructionDraft { operand: Argument::Constant(constructor), ..instruction.clone() };
        Some(instructions)
    });
    class.super_class = object;
}

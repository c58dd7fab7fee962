//! The steps that drop classes, members and attributes, and that simplify declarations.

use hashbrown::{HashMap, HashSet};

use super::Candidate;
use super::class::{Class, Frames};
use super::search::{Search, Searched};
use super::splice::{self, Sort, plain};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::draft::{Argument, AttributeDraft, ClassDraft, InstructionDraft, PoolBuilder, Ref};
use crate::classfile::flags::{ACC_STATIC, ACC_SUPER};
use crate::classfile::opcode::{self, Flow, Shape};
use crate::classfile::{ClassFile, Constant, OBJECT, Tag};
use crate::tools::listing::Detail;

/// Something in a class, by numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Class,
    Field(usize),
    Method(usize),
    Code(usize),
}

/// A field or a method as an instruction names it: class, name and descriptor.
type Named<'a> = [&'a [u8]; 3];

/// The numbers of the classes that `items`, which ascend by them, are in.
pub fn classes_of<T>(items: &[(usize, T)]) -> impl Iterator<Item = usize> {
    items.chunk_by(|a, b| a.0 == b.0).map(|chunk| chunk[0].0)
}

/// The items in one class, the last first.
pub fn within<T: Copy>(items: &[(usize, T)], class: usize) -> impl Iterator<Item = T> {
    let own = items.partition_point(|item| item.0 < class)..items.partition_point(|item| item.0 <= class);
    items[own].iter().rev().map(|item| item.1)
}

pub fn member_named<'p>(pool: &'p PoolBuilder, instruction: &InstructionDraft) -> Option<Named<'p>> {
    let (Argument::Constant(member) | Argument::Counted(member, _)) = instruction.operand else {
        return None;
    };
    let Constant::Member(_, class, name_and_type) = pool.get(member)? else { return None };
    let Constant::NameAndType(name, descriptor) = pool.get(name_and_type)? else { return None };
    Some([pool.text(class)?, pool.text(name)?, pool.text(descriptor)?])
}

/// What has the effect on the stack of an instruction that uses a member with this descriptor.
fn stand_in(instruction: &InstructionDraft, descriptor: &[u8]) -> Option<Vec<InstructionDraft>> {
    let byte = instruction.opcode.byte;
    let has_receiver = !matches!(byte, opcode::GETSTATIC | opcode::PUTSTATIC | opcode::INVOKESTATIC);
    let (taken, result): (Vec<_>, _) = match instruction.opcode.shape {
        Shape::Field if matches!(byte, opcode::GETSTATIC | opcode::GETFIELD) => {
            (Vec::new(), Sort::of(descriptor))
        }
        Shape::Field => (vec![descriptor], None),
        _ => MethodDescriptor::parse(descriptor)
            .map(|it| (it.parameters().collect(), Sort::of(it.return_type)))?,
    };
    let taken =
        has_receiver.then_some(Sort::Reference).into_iter().chain(taken.into_iter().filter_map(Sort::of));
    Some(taken.rev().map(Sort::pop).chain(result.map(Sort::zero)).collect())
}

fn attributes_at(class: &mut ClassDraft, place: Place) -> Option<&mut Vec<AttributeDraft>> {
    Some(match place {
        Place::Class => &mut class.attributes,
        Place::Field(number) => &mut class.fields.get_mut(number)?.attributes,
        Place::Method(number) => &mut class.methods.get_mut(number)?.attributes,
        Place::Code(number) => &mut class.methods.get_mut(number)?.code_mut()?.attributes,
    })
}

fn members(class: &ClassDraft) -> impl Iterator<Item = Place> + use<> {
    (0..class.fields.len()).map(Place::Field).chain((0..class.methods.len()).map(Place::Method))
}

fn declared<'c>(class: &'c ClassDraft, place: Place) -> Option<Named<'c>> {
    let member = match place {
        Place::Field(number) => class.fields.get(number)?,
        Place::Method(number) | Place::Code(number) => class.methods.get(number)?,
        Place::Class => return None,
    };
    Some([
        class.pool.text(class.this_class)?,
        class.pool.text(member.name)?,
        class.pool.text(member.descriptor)?,
    ])
}

/// The members that the pool of a class names.
fn used_by(class: &Class) -> Vec<[Vec<u8>; 3]> {
    let Ok(ClassFile { pool, .. }) = ClassFile::read(&class.bytes) else { return Vec::new() };
    let named = |(_, constant)| {
        let Constant::Member(_, class, name_and_type) = constant else { return None };
        let Constant::NameAndType(name, descriptor) = pool.get(name_and_type)? else { return None };
        Some([pool.class_name(class)?, pool.utf8(name)?, pool.utf8(descriptor)?].map(<[u8]>::to_vec))
    };
    pool.iter().filter_map(named).collect()
}

impl Search<'_> {
    /// A class takes its subtypes along. Other uses may stay, since a JVM resolves them only if they run.
    pub fn drop_classes(&mut self) -> Searched {
        let (mut names, mut subtypes) = (HashMap::new(), HashMap::<Vec<u8>, Vec<String>>::new());
        for class in &self.best.classes {
            let Ok(file) = ClassFile::read(&class.bytes) else { continue };
            names.extend(file.name().map(|name| (class.path.clone(), name.to_vec())));
            for name in
                file.interfaces.iter().chain([&file.super_class]).filter_map(|&it| file.pool.class_name(it))
            {
                subtypes.entry_ref(name).or_default().push(class.path.clone());
            }
        }
        let paths: Vec<_> = self.best.classes.iter().map(|class| class.path.clone()).collect();
        self.halving(&paths, |search, paths| {
            let (mut dropped, mut pending) = (HashSet::new(), Vec::from_iter(paths));
            while let Some(path) = pending.pop() {
                if dropped.insert(path) {
                    pending.extend(names.get(path).and_then(|name| subtypes.get(name)).into_iter().flatten());
                }
            }
            let kept = search.best.classes.iter().filter(|class| !dropped.contains(&class.path));
            Some(Candidate { classes: kept.cloned().collect() })
        })
    }

    /// Lets go of the layout of each class, and of its debug tables.
    pub fn drop_detail(&mut self) -> Searched {
        for detail in [Detail::Bare, Detail::Meaning] {
            let numbers: Vec<_> =
                (0..self.best.classes.len()).filter(|&at| self.best.classes[at].detail > detail).collect();
            self.halving(&numbers, |search, numbers| {
                search.replacing(numbers.iter().copied(), |_, class| {
                    Class::listed(&class.path, &class.bytes, detail, search.options)
                })
            })?;
        }
        Ok(())
    }

    /// Finds out, once, whether the test minds frames and limits that are computed.
    pub fn try_computed_frames(&mut self) -> Searched {
        if self.frames.is_none() {
            let computed = self.editing(self.drafts().map(|it| it.0), |_, class, _| {
                class
                    .methods
                    .iter_mut()
                    .filter_map(|method| method.code_mut())
                    .for_each(|code| code.omits_stack = true);
                Some(())
            });
            let changed = computed.filter(|computed| computed.text() != self.best.text());
            let passes = changed.is_none() || self.test_all(changed.as_slice())?.is_some();
            self.frames = Some(if passes { Frames::Computed } else { Frames::Kept });
        }
        Ok(())
    }

    /// The uses of a member that goes become zeros. Nothing can stand in for a constructor, so one
    /// stays while it is used.
    pub fn drop_members(&mut self) -> Searched {
        let used: HashSet<_> = self.best.classes.iter().flat_map(|class| used_by(class)).collect();
        let mut items = Vec::new();
        for (number, class) in self.drafts() {
            let is_bound = |named: Named| named[1] == b"<init>" && used.contains(&named.map(<[u8]>::to_vec));
            items.extend(
                members(&class)
                    .filter(|&it| !declared(&class, it).is_some_and(is_bound))
                    .map(|it| (number, it)),
            );
        }
        self.halving(&items, |search, items| {
            let mut dropped = HashSet::new();
            for number in classes_of(items) {
                let class = search.best.classes[number].draft(search.options)?;
                dropped.extend(
                    within(items, number).filter_map(|it| Some(declared(&class, it)?.map(<[u8]>::to_vec))),
                );
            }
            let is_touched = |&number: &usize| {
                within(items, number).next().is_some()
                    || used_by(&search.best.classes[number]).iter().any(|member| dropped.contains(member))
            };
            search.editing((0..search.best.classes.len()).filter(is_touched), |number, class, frames| {
                for place in within(items, number) {
                    match place {
                        Place::Field(at) => _ = class.fields.remove(at),
                        Place::Method(at) | Place::Code(at) => _ = class.methods.remove(at),
                        Place::Class => {}
                    }
                }
                // A rejected class never runs, and such a use may be its fault.
                if search.frames_of(&search.best.classes[number]) == Frames::Computed {
                    replace_uses(class, frames, |_, instruction, named| {
                        dropped
                            .contains(&named.map(<[u8]>::to_vec))
                            .then(|| stand_in(instruction, named[2]))?
                    });
                }
                Some(())
            })
        })
    }

    pub fn drop_attributes(&mut self) -> Searched {
        use AttributeKind::{BootstrapMethods, Code, SourceFile, StackMapTable};
        let mut items = Vec::new();
        for (number, mut class) in self.drafts() {
            let is_bare = self.best.classes[number].detail == Detail::Bare;
            let codes = (0..class.methods.len()).map(Place::Code);
            for place in [Place::Class].into_iter().chain(members(&class)).chain(codes) {
                let kinds =
                    attributes_at(&mut class, place).into_iter().flatten().map(|attribute| attribute.kind);
                let can_go = |&(_, kind): &(usize, _)| {
                    !(matches!(kind, Some(Code | StackMapTable | BootstrapMethods))
                        || is_bare && kind == Some(SourceFile))
                };
                items.extend(kinds.enumerate().filter(can_go).map(|(at, _)| (number, (place, at))));
            }
        }
        self.halving(&items, |search, items| {
            search.editing(classes_of(items), |number, class, _| {
                within(items, number).try_for_each(|(place, at)| {
                    attributes_at(class, place).filter(|list| at < list.len()).map(|list| _ = list.remove(at))
                })
            })
        })
    }

    /// Drops interfaces, and makes `Object` the superclass.
    pub fn simplify_supertypes(&mut self) -> Searched {
        let mut items = Vec::new();
        for (number, class) in self.drafts() {
            items.extend((class.pool.text(class.super_class) != Some(OBJECT)).then_some((number, None)));
            items.extend((0..class.interfaces.len()).map(|at| (number, Some(at))));
        }
        self.halving(&items, |search, items| {
            search.editing(classes_of(items), |number, class, frames| {
                for interface in within(items, number) {
                    match interface {
                        Some(at) => _ = (at < class.interfaces.len()).then(|| class.interfaces.remove(at)),
                        None => extend_object(class, frames),
                    }
                }
                Some(())
            })
        })
    }

    /// Gives the members that nothing uses plainer flags and types, and the classes plainer flags.
    pub fn simplify_members(&mut self) -> Searched {
        let used = self.best.classes.iter().flat_map(|class| used_by(class));
        let used: HashSet<_> = used.map(|[_, name, descriptor]| [name, descriptor]).collect();
        let mut items = Vec::new();
        for (number, class) in self.drafts() {
            let is_free = |&place: &Place| {
                declared(&class, place).is_some_and(|it| !used.contains(&[it[1].to_vec(), it[2].to_vec()]))
            };
            let places = members(&class).filter(is_free);
            items.extend(places.flat_map(|place| Plainer::ALL.map(|plainer| (number, (place, plainer)))));
        }
        self.each(&items, |search, &(number, (place, plainer))| {
            search.editing([number], |_, class, frames| plainer.apply(class, place, frames))
        })?;
        let numbers: Vec<_> =
            self.drafts().filter(|it| it.1.access_flags & !ACC_SUPER != 0).map(|it| it.0).collect();
        self.halving(&numbers, |search, numbers| {
            search.editing(numbers.iter().copied(), |_, class, _| {
                class.access_flags &= ACC_SUPER;
                Some(())
            })
        })?;
        self.end_first_round();
        Ok(())
    }
}

/// Replaces each instruction that uses a member by what `replacement` gives, if it gives anything.
fn replace_uses(
    class: &mut ClassDraft,
    frames: Frames,
    replacement: impl Fn(&ClassDraft, &InstructionDraft, Named) -> Option<Vec<InstructionDraft>>,
) {
    for method in 0..class.methods.len() {
        let instructions = class.methods[method].code().into_iter().flat_map(|code| &code.instructions);
        let replaced = |(at, it)| Some((at..at + 1, replacement(class, it, member_named(&class.pool, it)?)?));
        let replacements: Vec<_> = instructions.enumerate().filter_map(replaced).collect();
        if !replacements.is_empty() {
            splice::replace(class, method, replacements, frames);
        }
    }
}

/// Constructors then call that of `Object`, with no arguments.
fn extend_object(class: &mut ClassDraft, frames: Frames) {
    let object = class.pool.named(Tag::Class, OBJECT);
    let name_and_type = Constant::NameAndType(class.pool.utf8(b"<init>"), class.pool.utf8(b"()V"));
    let name_and_type = class.pool.constant(name_and_type);
    let constructor: Ref = class.pool.constant(Constant::Member(Tag::Methodref, object, name_and_type));
    replace_uses(class, frames, |class, instruction, [owner, name, descriptor]| {
        let mut instructions = stand_in(instruction, descriptor)
            .filter(|_| name == b"<init>" && class.pool.text(class.super_class) == Some(owner))?;
        *instructions.last_mut()? =
            InstructionDraft { operand: Argument::Constant(constructor), ..instruction.clone() };
        Some(instructions)
    });
    class.super_class = object;
}

#[derive(Clone, Copy)]
enum Plainer {
    Flags,
    /// A field becomes an `int`, and a method `void`.
    Type,
    Parameters,
}

impl Plainer {
    const ALL: [Plainer; 3] = [Plainer::Flags, Plainer::Type, Plainer::Parameters];

    fn apply(self, class: &mut ClassDraft, place: Place, frames: Frames) -> Option<()> {
        let old = declared(class, place)?[2].to_vec();
        let result_at = old.iter().position(|&byte| byte == b')').map(|at| at + 1);
        let descriptor = match (self, place) {
            (Plainer::Flags, _) => old,
            (Plainer::Type, Place::Method(method)) => {
                let instructions =
                    class.methods[method].code().into_iter().flat_map(|code| &code.instructions);
                let returns = instructions.enumerate().filter(|(_, it)| it.opcode.flow == Flow::Return);
                let replacements = returns.map(|(at, _)| (at..at + 1, vec![plain(opcode::RETURN)])).collect();
                splice::replace(class, method, replacements, frames);
                [&old[..result_at?], b"V"].concat()
            }
            (Plainer::Type, _) => b"I".to_vec(),
            (Plainer::Parameters, _) => [b"()", &old[result_at?..]].concat(),
        };
        let member = match place {
            Place::Field(number) => &mut class.fields[number],
            Place::Method(number) | Place::Code(number) => &mut class.methods[number],
            Place::Class => return None,
        };
        member.descriptor = class.pool.utf8(&descriptor);
        member.access_flags &= if matches!(self, Plainer::Flags) { ACC_STATIC } else { u16::MAX };
        member.code_mut().into_iter().for_each(|code| code.omits_stack = true);
        Some(())
    }
}

//! Finds the code that a patch affects without touching it: users of what it removes or restricts,
//! and copies of the constants that it changes.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::check::{Earlier, judge};
use super::codes::{INLINED_CONSTANT, STILL_IN_USE};
use super::{Key, key_of, members_of};
use crate::classfile::attribute::ConstantValue;
use crate::classfile::flags::{ACC_ABSTRACT, ACC_FINAL};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Constant, Instruction, Member, MemberRef, Operand, Tag};
use crate::jvm::resolve::{element_class, spell};
use crate::jvm::{self, Resolver};
use crate::text::literal::display;
use crate::text::{Diagnostic, Location};

/// How many users a warning names.
const EXAMPLES: usize = 5;

/// A number, or the text of a string.
type Value = Result<(Tag, u64), Vec<u8>>;

/// A field whose constant has changed.
struct Inlined {
    class: Vec<u8>,
    field: String,
    holders: BTreeSet<String>,
}

/// What the patch has changed that others may depend on, and who has been found to.
#[derive(Default)]
pub struct Users {
    removed_classes: HashSet<Vec<u8>>,
    removed_members: HashSet<Key>,
    /// The names of the classes and members whose flags have changed.
    restricted: HashSet<Vec<u8>>,
    /// By the old value.
    constants: HashMap<Value, Vec<Inlined>>,
    /// By what is wrong for them.
    found: BTreeMap<String, BTreeSet<String>>,
}

fn value(class: &ClassFile, index: u16) -> Option<Value> {
    match class.pool.get(index)? {
        Constant::Number(tag, bits) => Some(Ok((tag, bits))),
        _ => Some(Err(class.pool.named(Tag::String, index)?.into())),
    }
}

fn constant_of(class: &ClassFile, field: &Member) -> Option<Value> {
    value(class, field.attributes.get::<ConstantValue>(&class.pool)?.constantvalue_index)
}

/// The int that an instruction has in itself.
fn small_number(instruction: &Instruction) -> Option<i32> {
    match (instruction.opcode.byte, instruction.opcode.shape, instruction.operand) {
        (byte @ opcode::ICONST_M1..=opcode::ICONST_5, ..) => {
            Some(i32::from(byte) - i32::from(opcode::ICONST_0))
        }
        (_, Shape::Byte | Shape::Short, Operand::Int(number)) => Some(number),
        _ => None,
    }
}

impl Users {
    /// Takes note of what has become of a class. `after` has the patched classes.
    pub fn watch(&mut self, old: &ClassFile, new: Option<&ClassFile>, after: &Resolver) {
        let class = old.name().unwrap_or_default();
        let Some(new) = new else {
            self.removed_classes.insert(class.into());
            return;
        };
        self.restricted.extend((old.access_flags != new.access_flags).then(|| class.into()));
        let members: HashMap<_, _> =
            members_of(new).map(|(member, _)| (key_of(new, member), member)).collect();
        for (member, _) in members_of(old) {
            let key = key_of(old, member);
            let tag = if key[1].starts_with(b"(") { Tag::Methodref } else { Tag::Fieldref };
            let reference = MemberRef { tag, class, name: &key[0], descriptor: &key[1] };
            let Some(successor) = members.get(&key) else {
                let is_needed = tag == Tag::Methodref && new.access_flags & ACC_ABSTRACT == 0;
                if let Ok(inherited) = after.declaration(reference)
                    && is_needed
                    && inherited.flags & ACC_ABSTRACT != 0
                {
                    let problem = format!("without {}, a call gets an AbstractMethodError", spell(reference));
                    self.found
                        .entry(problem)
                        .or_default()
                        .insert(format!("the callers of {}", display(inherited.class.name())));
                }
                self.removed_members.insert(key);
                continue;
            };
            if let Some(old_value) = constant_of(old, member).filter(|_| member.access_flags & ACC_FINAL != 0)
                && constant_of(new, successor).as_ref() != Some(&old_value)
            {
                let inlined =
                    Inlined { class: class.into(), field: spell(reference), holders: BTreeSet::new() };
                self.constants.entry(old_value).or_default().push(inlined);
            }
            self.restricted.extend((member.access_flags != successor.access_flags).then(|| key[0].clone()));
        }
    }

    /// Whether there is no need to [`scan`](Self::scan) any class.
    pub fn is_idle(&self) -> bool {
        self.removed_classes.is_empty()
            && self.removed_members.is_empty()
            && self.restricted.is_empty()
            && self.constants.is_empty()
    }

    /// Looks at a class as it is after the patch.
    pub fn scan(&mut self, class_file: &[u8], [before, after]: [&Resolver; 2]) {
        let Ok(class) = ClassFile::read(class_file) else { return };
        let (pool, name) = (&class.pool, display(class.name().unwrap_or_default()));
        let method = |place: usize| format!("{name}.{}", pool.display(class.methods[place].name_index));
        let named: HashSet<_> =
            pool.iter().filter_map(|(index, _)| element_class(pool.class_name(index)?)).collect();
        for gone in named.iter().filter(|&&it| self.removed_classes.contains(it)) {
            self.found
                .entry(format!("the removed class {} is still in use", display(gone)))
                .or_default()
                .insert(name.clone());
        }
        let is_removed =
            |it: MemberRef| self.removed_members.contains(&[it.name.to_vec(), it.descriptor.to_vec()]);
        if !self.removed_members.is_empty()
            && pool.iter().filter_map(|(index, _)| pool.member(index)).any(is_removed)
        {
            jvm::references(&class, |place, _, used| {
                if is_removed(used)
                    && let Ok(was) = before.declaration(used)
                    && after.declaration(used).is_err()
                {
                    let problem = format!(
                        "the removed {} is still in use",
                        spell(MemberRef { class: was.class.name(), ..used })
                    );
                    self.found.entry(problem).or_default().insert(method(place));
                }
            });
        }
        if pool
            .iter()
            .any(|(_, constant)| matches!(constant, Constant::Utf8(text) if self.restricted.contains(text)))
        {
            let mut earlier = Earlier::new(Some(class_file), &class, before);
            for finding in judge(class_file, after) {
                if let Some(error) = finding.jvm_error().filter(|_| !earlier.has(&finding)) {
                    let target = finding.target.as_deref().unwrap_or("what is patched");
                    let problem =
                        format!("with its new flags, {target} gives its users a {}", error.simple_name());
                    self.found
                        .entry(problem)
                        .or_default()
                        .insert(finding.method.map_or(name.clone(), method));
                }
            }
        }
        for (place, member) in
            class.methods.iter().enumerate().filter(|_| !self.constants.is_empty()).collect::<Vec<_>>()
        {
            for instruction in
                class.code(member).and_then(Result::ok).iter().flat_map(|code| code.instructions().flatten())
            {
                let (small, loaded) = (small_number(&instruction), instruction.operand);
                let loaded = if let Operand::Constant(index) = loaded { value(&class, index) } else { None };
                let loaded = small.map(|number| Ok((Tag::Integer, u64::from(number as u32)))).or(loaded);
                // A small number is everywhere, so it counts only where the field's class is named.
                for field in loaded.and_then(|value| self.constants.get_mut(&value)).into_iter().flatten() {
                    field
                        .holders
                        .extend((small.is_none() || named.contains(&field.class[..])).then(|| method(place)));
                }
            }
        }
    }

    pub fn into_warnings(self) -> Vec<Diagnostic> {
        let mut constants: Vec<_> = self.constants.into_values().flatten().collect();
        constants.sort_by(|a, b| a.field.cmp(&b.field));
        let inlined = constants.into_iter().map(|Inlined { field, holders, .. }| {
            let message =
                format!("compilers copy the constant {field} into its users, which keep the old value");
            let warning = Diagnostic::warning(INLINED_CONSTANT, Location::Whole, message);
            match holders.is_empty() {
                true => warning,
                false => warning.with_note(format!("that value is loaded by {}", examples(&holders))),
            }
        });
        let in_use = self.found.into_iter().map(|(problem, users)| {
            Diagnostic::warning(STILL_IN_USE, Location::Whole, format!("{problem}: {}", examples(&users)))
        });
        in_use.chain(inlined).collect()
    }
}

fn examples(users: &BTreeSet<String>) -> String {
    let shown: Vec<_> = users.iter().take(EXAMPLES).map(String::as_str).collect();
    match users.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

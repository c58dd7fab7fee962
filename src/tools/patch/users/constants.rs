//! Finds the copies that compilers have made of the constants that a patch changes (JLS 13.1).
//!
//! A copy does not say where it is from, and may be folded into another value. So this errs on the
//! side of finding one.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::{ScannedClass, examples};
use crate::classfile::attribute::ConstantValue;
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC};
use crate::classfile::names::package;
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{ClassFile, Constant, Instruction, Member, NameAndDescriptor, Operand, Tag};
use crate::jvm::link::uses::{Used, Uses, methods_with_code};
use crate::jvm::resolve::spell;
use crate::text::literal::display;
use crate::text::{Diagnostic, Location};
use crate::tools::find::declarations::{AttributeMention, mentions};
use crate::tools::patch::codes::INLINED_CONSTANT;
use crate::tools::patch::members_of;

#[derive(Clone, PartialEq, Eq, Hash)]
enum InlinedValue {
    /// The tag and the bits, as the pool has them.
    Number(Tag, u64),
    String(Vec<u8>),
}

impl InlinedValue {
    fn at(class: &ClassFile, index: u16) -> Option<InlinedValue> {
        match class.pool.get(index)? {
            Constant::Number(tag, bits) => Some(InlinedValue::Number(tag, bits)),
            _ => Some(InlinedValue::String(class.pool.named(Tag::String, index)?.into())),
        }
    }

    fn of_field(class: &ClassFile, field: &Member) -> Option<InlinedValue> {
        InlinedValue::at(class, field.attributes.get::<ConstantValue>(&class.pool)?.constantvalue_index)
    }

    fn int(number: i32) -> InlinedValue {
        InlinedValue::Number(Tag::Integer, u64::from(number as u32))
    }

    /// The numbers that an instruction has in itself.
    fn in_instruction(instruction: &Instruction) -> Vec<InlinedValue> {
        let byte = instruction.opcode.byte;
        let value = match (byte, instruction.operand()) {
            (opcode::ICONST_M1..=opcode::ICONST_5, _) => {
                InlinedValue::int(i32::from(byte) - i32::from(opcode::ICONST_0))
            }
            (opcode::LCONST_0..=opcode::LCONST_1, _) => {
                InlinedValue::Number(Tag::Long, (byte - opcode::LCONST_0).into())
            }
            (opcode::FCONST_0..=opcode::FCONST_2, _) => {
                InlinedValue::Number(Tag::Float, f32::from(byte - opcode::FCONST_0).to_bits().into())
            }
            (opcode::DCONST_0..=opcode::DCONST_1, _) => {
                InlinedValue::Number(Tag::Double, f64::from(byte - opcode::DCONST_0).to_bits())
            }
            // A comparison with 0 needs no operand.
            (opcode::IFEQ..=opcode::IFLE, _) => InlinedValue::int(0),
            (_, Operand::Int(number)) if matches!(instruction.opcode.shape, Shape::Byte | Shape::Short) => {
                InlinedValue::int(number)
            }
            (_, Operand::Iinc(_, step)) => {
                return vec![InlinedValue::int(step.into()), InlinedValue::int(-i32::from(step))];
            }
            (_, Operand::Switch(switch)) => {
                return switch.cases().map(|(key, _)| InlinedValue::int(key)).collect();
            }
            _ => return Vec::new(),
        };
        vec![value]
    }

    /// What a concatenation makes of it, where that is plain.
    fn as_text(&self, descriptor: &[u8]) -> Option<Vec<u8>> {
        match *self {
            InlinedValue::String(ref text) => Some(text.clone()).filter(|text| !text.is_empty()),
            InlinedValue::Number(_, bits) if descriptor == b"C" => {
                Some(char::from_u32(bits as u32)?.to_string().into())
            }
            InlinedValue::Number(Tag::Integer, bits) => Some((bits as i32).to_string().into()),
            InlinedValue::Number(Tag::Long, bits) => Some((bits as i64).to_string().into()),
            InlinedValue::Number(Tag::Float, bits) => {
                Some(format!("{:?}", f32::from_bits(bits as u32)).into())
            }
            InlinedValue::Number(_, bits) => Some(format!("{:?}", f64::from_bits(bits)).into()),
        }
    }
}

/// A final field whose constant has changed.
struct ChangedConstant {
    class: Vec<u8>,
    key: NameAndDescriptor,
    flags: u16,
    /// The code that may have a copy.
    holders: BTreeSet<String>,
    /// Whether some instruction reads the field itself.
    is_read: bool,
}

impl ChangedConstant {
    fn note_holder(&mut self, client: &ScannedClass, holder: impl Fn() -> String) {
        if self.is_visible_in(client.name) {
            self.holders.insert(holder());
        }
    }

    fn is_visible_in(&self, class: &[u8]) -> bool {
        if self.flags & (ACC_PUBLIC | ACC_PROTECTED) != 0 {
            true
        } else if self.flags & ACC_PRIVATE != 0 {
            outermost(class) == outermost(&self.class)
        } else {
            package(class) == package(&self.class)
        }
    }
}

/// The changed constants of one class, each by its place in [`InlinedConstants::changed`].
#[derive(Default)]
struct ConstantsOfClass {
    by_name: HashMap<Vec<u8>, usize>,
    /// By the old value as a part of a string.
    by_text: HashMap<Vec<u8>, Vec<usize>>,
    text_lengths: BTreeSet<usize>,
    /// A branch on one of these is left out whole, so its value leaves no trace.
    booleans: Vec<usize>,
    /// The class's one constant, if it has no other.
    only: Option<usize>,
}

#[derive(Default)]
pub(crate) struct InlinedConstants {
    changed: Vec<ChangedConstant>,
    /// The places in `changed`, by the old value.
    by_value: HashMap<InlinedValue, Vec<usize>>,
    by_class: HashMap<Vec<u8>, ConstantsOfClass>,
}

impl InlinedConstants {
    pub(crate) fn watch_change(&mut self, old: &ClassFile, new: &ClassFile) {
        let class = old.name().unwrap_or_default();
        let successors: HashMap<_, _> =
            new.fields.iter().map(|field| (NameAndDescriptor::of(new, field), field)).collect();
        let finals = old.fields.iter().filter(|field| field.access_flags & ACC_FINAL != 0);
        let constants: Vec<_> =
            finals.filter_map(|field| Some((field, InlinedValue::of_field(old, field)?))).collect();
        let has_one_constant = constants.len() == 1;
        for (field, value) in constants {
            let key = NameAndDescriptor::of(old, field);
            let Some(successor) = successors.get(&key) else { continue };
            if InlinedValue::of_field(new, successor).as_ref() == Some(&value) {
                continue;
            }
            let place = self.changed.len();
            let of_class = self.by_class.entry_ref(class).or_default();
            of_class.by_name.insert(key.name.clone(), place);
            if let Some(text) = value.as_text(&key.descriptor) {
                of_class.text_lengths.insert(text.len());
                of_class.by_text.entry(text).or_default().push(place);
            }
            if key.descriptor == b"Z" {
                of_class.booleans.push(place);
            }
            of_class.only = has_one_constant.then_some(place);
            self.by_value.entry(value).or_default().push(place);
            let flags = field.access_flags;
            self.changed.push(ChangedConstant {
                class: class.into(),
                key,
                flags,
                holders: BTreeSet::new(),
                is_read: false,
            });
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.changed.is_empty()
    }

    pub(crate) fn scan(&mut self, client: &ScannedClass) {
        if self.is_idle() {
            return;
        }
        // Since Java 8, javac names the class of each constant that it copies.
        let near: Vec<&[u8]> =
            client.named.iter().copied().filter(|&it| self.by_class.contains_key(it)).collect();
        self.scan_code(client, &near);
        self.scan_declarations(client, &near);
        for class in near {
            let constants = &self.by_class[class];
            // A value that is folded past recognition shows if nothing else explains why its class is named.
            let unexplained = constants.only.filter(|_| !uses_otherwise(client, class));
            for &place in constants.booleans.iter().chain(&unexplained) {
                self.changed[place].note_holder(client, || display(client.name));
            }
        }
    }

    /// `near` are the classes with changed constants that the client names.
    fn scan_code(&mut self, client: &ScannedClass, near: &[&[u8]]) {
        let uses = Uses::new(client.class);
        for (method, code) in methods_with_code(client.class) {
            let user = || client.method(method);
            for instruction in code.instructions().flatten() {
                if let Operand::Constant(index) = instruction.operand()
                    && let Some(value) = InlinedValue::at(client.class, index)
                {
                    self.note_value(client, &value, Needs::Nothing, user);
                }
                for value in InlinedValue::in_instruction(&instruction) {
                    self.note_value(client, &value, Needs::ClassNamed, user);
                }
            }
            uses.in_code(&code, |found| match found.what {
                Used::String(text) => self.note_text(client, text, near, user),
                Used::Member(field) if matches!(found.opcode, opcode::GETSTATIC | opcode::GETFIELD) => {
                    if let Some(&place) =
                        self.by_class.get(field.class).and_then(|it| it.by_name.get(field.name))
                    {
                        self.changed[place].is_read = true;
                    }
                }
                _ => {}
            });
        }
    }

    /// The values of annotations and of other constants.
    fn scan_declarations(&mut self, client: &ScannedClass, near: &[&[u8]]) {
        let class = client.class;
        let user = || display(client.name);
        // The pool of a patched class keeps the old value, and the new value may contain it.
        let is_patched = self.by_class.contains_key(client.name);
        let near = if is_patched { &[] } else { near };
        for (_, constant) in class.pool.iter().filter(|_| !is_patched) {
            if let Constant::Number(tag, bits) = constant {
                self.note_value(client, &InlinedValue::Number(tag, bits), Needs::ClassNamed, user);
            }
        }
        for attributes in members_of(class).map(|(member, _)| member.attributes).chain([class.attributes]) {
            mentions(attributes, &class.pool, &mut |mention| {
                if let AttributeMention::String(text) = mention {
                    self.note_value(client, &InlinedValue::String(text.into()), Needs::Nothing, user);
                    self.note_text(client, text, near, user);
                }
            });
        }
    }

    fn note_value(
        &mut self,
        client: &ScannedClass,
        value: &InlinedValue,
        needs: Needs,
        user: impl Fn() -> String,
    ) {
        for &place in self.by_value.get(value).into_iter().flatten() {
            let constant = &mut self.changed[place];
            if needs == Needs::Nothing || client.named.contains(&constant.class[..]) {
                constant.note_holder(client, &user);
            }
        }
    }

    fn note_text(&mut self, client: &ScannedClass, text: &[u8], near: &[&[u8]], user: impl Fn() -> String) {
        for &class in near {
            let constants = &self.by_class[class];
            let parts = constants.text_lengths.range(..=text.len()).flat_map(|&length| text.windows(length));
            for &place in parts.filter_map(|part| constants.by_text.get(part)).flatten() {
                self.changed[place].note_holder(client, &user);
            }
        }
    }

    /// `writes_code` tells whether the patch gives any method.
    pub(crate) fn into_diagnostics(self, writes_code: bool) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        for constant in self.changed {
            let field = spell(constant.key.in_class(&constant.class));
            let message =
                format!("compilers copy the constant {field} into its users, which keep the old value");
            let error = Diagnostic::error(INLINED_CONSTANT, Location::Whole, &message);
            if !constant.holders.is_empty() {
                let note = format!("that value may be held by {}", examples(&constant.holders));
                diagnostics.push(error.with_note(note).with_help("patch or recompile those too"));
            } else if !writes_code && !constant.is_read {
                diagnostics
                    .push(error.with_note("no code reads the field, so the patch changes nothing that runs"));
            } else if constant.flags & ACC_PRIVATE == 0 {
                let warning = Diagnostic::warning(INLINED_CONSTANT, Location::Whole, message);
                diagnostics.push(warning.with_note("no copy is found in the target or on -cp"));
            }
        }
        diagnostics
    }
}

/// What it takes for a value to count as a copy. A small number is everywhere.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Needs {
    Nothing,
    ClassNamed,
}

/// Whether a client is a class, is nested with it, extends it or refers to one of its members.
fn uses_otherwise(client: &ScannedClass, class: &[u8]) -> bool {
    let pool = &client.class.pool;
    let mut supertypes = client.class.interfaces.iter().chain([&client.class.super_class]);
    outermost(client.name) == outermost(class)
        || supertypes.any(|&index| pool.class_name(index) == Some(class))
        || pool.iter().filter_map(|(index, _)| pool.member(index)).any(|member| member.class == class)
}

/// `a/B` of `a/B$C`.
fn outermost(class: &[u8]) -> &[u8] {
    let start = package(class).len();
    memchr::memchr(b'$', &class[start..]).map_or(class, |end| &class[..start + end])
}

//! Strict fields, which are a preview of Java 28 (JEP 539): a constructor must set each strict instance
//! field of its class before it calls the superclass's constructor.
//!
//! [`TypeState::assigned`] has a slot for each such field, which is `TOP` while the field is unset. So it is
//! compared and merged as the locals are.

use hashbrown::HashMap;

use super::machine::{Machine, Rules, TypeState};
use super::slots::Slots;
use super::types::Type;
use crate::classfile::attribute::{NameAndTypeIndex, Rows};
use crate::classfile::flags::{ACC_FINAL, ACC_STATIC, ACC_STRICT_INIT};
use crate::classfile::{ClassFile, Member};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::member_spelling;
use crate::jvm::release::has_value_classes;

const ASSIGNED: Type = Type::INT;

/// The strict fields of one class.
#[derive(Default)]
pub(crate) struct StrictFields<'a> {
    /// The instance fields. A field's place here is its slot.
    pub instance: Vec<Member<'a>>,
    /// By name and descriptor, static ones too.
    by_key: HashMap<(&'a [u8], &'a [u8]), StrictField>,
}

#[derive(Clone, Copy)]
struct StrictField {
    /// `None` for a static field.
    slot: Option<u32>,
    is_final: bool,
}

impl<'a> StrictFields<'a> {
    pub(crate) fn of(class: &ClassFile<'a>) -> Self {
        let mut strict = StrictFields::default();
        if !has_value_classes(class.version) {
            return strict;
        }
        let text = |index| class.pool.utf8(index).unwrap_or_default();
        for field in class.fields.iter().filter(|field| field.access_flags & ACC_STRICT_INIT != 0) {
            let slot = (field.access_flags & ACC_STATIC == 0).then_some(strict.instance.len() as u32);
            strict.instance.extend(slot.map(|_| *field));
            let is_final = field.access_flags & ACC_FINAL != 0;
            strict.by_key.insert(
                (text(field.name_index), text(field.descriptor_index)),
                StrictField { slot, is_final },
            );
        }
        strict
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.by_key.is_empty()
    }
}

impl<'a> Machine<'a> {
    /// Makes the frame at the entry of a constructor, in which all fields are unset.
    pub(crate) fn unset_all_fields(&mut self) {
        let count = self.strict.instance.len() as u32;
        self.all_assigned = self.store.filled(Slots::new(count), ASSIGNED);
        self.frame.assigned = self.all_assigned;
        (0..count).for_each(|slot| self.store.set(&mut self.frame.assigned, slot, Type::TOP));
        self.store.freeze();
    }

    /// The state that an `early_larval` frame declares, from its list of unset fields.
    pub(crate) fn declare_unset(&mut self, fields: Rows<'a, NameAndTypeIndex>) -> Result<Slots> {
        let mut assigned = self.all_assigned;
        for index in fields {
            let field = self.class.pool.name_and_type(index).and_then(|key| self.strict.by_key.get(&key));
            let Some(slot) = field.and_then(|field| field.slot).filter(|_| self.in_constructor) else {
                let message = format!(
                    "the frame lists constant #{index} as unset, which is no strict field that a constructor sets"
                );
                return Err(Fault::verify(codes::INVALID_FRAME, "4.7.4", message));
            };
            self.store.set(&mut assigned, slot, Type::TOP);
        }
        Ok(assigned)
    }

    /// The fields that are unset, in the order of the class.
    pub(crate) fn unset_fields(&self, assigned: Slots) -> impl Iterator<Item = &Member<'a>> {
        let next = move |start| self.store.next_difference(assigned, self.all_assigned, start);
        std::iter::successors(next(0), move |slot| next(slot + 1))
            .map(|slot| &self.strict.instance[slot as usize])
    }

    /// The first field that is unset in `from`, and that `target` takes to be set.
    #[inline]
    pub(crate) fn first_unset_misfit(&mut self, from: &TypeState, target: &TypeState) -> Option<String> {
        let (slot, ..) = self.first_misfit(from.assigned, target.assigned)?;
        Some(member_spelling(self.class, &self.strict.instance[slot as usize]))
    }

    /// What `putfield` does if it names a field of this class.
    pub(crate) fn put_own_field(&mut self, name: &'a [u8], descriptor: &'a [u8], object: Type) -> Result {
        let Some(&field) = self.strict.by_key.get(&(name, descriptor)) else { return Ok(()) };
        if object == Type::UNINITIALIZED_THIS {
            if let Some(slot) = field.slot.filter(|_| self.in_constructor) {
                self.store.set(&mut self.frame.assigned, slot, ASSIGNED);
            }
        } else if field.is_final && self.rules != Rules::Computing {
            let message = "a strict final field can be set only on `this`, before the superclass's constructor is called";
            return Err(self.fault(codes::STRICT_FIELD, message));
        }
        Ok(())
    }

    /// Checks that no field is unset when the superclass's constructor is called.
    pub(crate) fn require_all_assigned(&mut self) -> Result {
        let Some(&field) = self.unset_fields(self.frame.assigned).next() else { return Ok(()) };
        if self.rules == Rules::Computing {
            self.demand(Type::UNINITIALIZED_THIS, self.types.this);
            return Ok(());
        }
        let field = member_spelling(self.class, &field);
        let message =
            format!("the strict field {field} must be set before the superclass's constructor is called");
        Err(self.fault(codes::STRICT_FIELD, message))
    }
}

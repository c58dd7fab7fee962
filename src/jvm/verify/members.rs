//! The interpreter's steps for fields and calls, with protected access (JVMS 4.10.1.8) and the
//! initialisation of objects.

use super::machine::{Machine, Rules};
use super::method::INIT;
use super::step::unusable_constant;
use super::supertypes::package;
use super::types::{Answer, Type};
use crate::classfile::flags::{ACC_INTERFACE, ACC_PROTECTED};
use crate::classfile::opcode::*;
use crate::classfile::{Constant, Instruction, Operand, Tag};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};

/// The operand of a field or call instruction.
#[derive(Clone, Copy)]
struct MemberOperand<'a> {
    index: u16,
    tag: Tag,
    /// `Object` for a call site.
    class: Type,
    name: &'a [u8],
    descriptor: &'a [u8],
    descriptor_index: u16,
}

impl<'a> Machine<'a> {
    #[inline]
    fn member_operand(&mut self, index: u16) -> Option<MemberOperand<'a>> {
        let pool = &self.class.pool;
        let (tag, class, name_and_type) = match pool.get(index)? {
            Constant::Member(tag, class, name_and_type) => (tag, self.types.class_at(class)?, name_and_type),
            Constant::Dynamic(tag, _, name_and_type) => (tag, Type::OBJECT, name_and_type),
            _ => return None,
        };
        let Constant::NameAndType(name, descriptor_index) = pool.get(name_and_type)? else { return None };
        let (name, descriptor) = (pool.utf8(name)?, pool.utf8(descriptor_index)?);
        Some(MemberOperand { index, tag, class, name, descriptor, descriptor_index })
    }

    pub fn access_field(&mut self, opcode: u8, index: u16) -> Result {
        let field = self.member_operand(index).ok_or_else(|| unusable_constant(index))?;
        let value =
            self.types.field_type_at(field.descriptor_index).ok_or_else(|| unusable_constant(index))?;
        let is_instance_field = matches!(opcode, GETFIELD | PUTFIELD);
        if is_instance_field && self.rules == Rules::TypeChecking && self.types.is_array(field.class) {
            return Err(self.fault(codes::BAD_INSTRUCTION, "an array has no fields"));
        }
        if matches!(opcode, PUTSTATIC | PUTFIELD) {
            let mut found = self.pop_value(|types| types.show(value))?;
            // HotSpot's type inference extends the exception for the object, below, to the value.
            if self.rules == Rules::TypeInference {
                found = self.early_this(opcode, field, found);
            }
            self.require(found, value)?;
        }
        if is_instance_field {
            let object = self.pop_value(|types| types.show(field.class))?;
            let object = self.early_this(opcode, field, object);
            self.require(object, field.class)?;
            self.check_protected(field, object)?;
        }
        if matches!(opcode, GETSTATIC | GETFIELD) { self.push(value) } else { Ok(()) }
    }

    /// A constructor may set its own class's fields before it calls another constructor.
    fn early_this(&mut self, opcode: u8, field: MemberOperand, found: Type) -> Type {
        let is_allowed = (opcode, found, field.class)
            == (PUTFIELD, Type::UNINITIALIZED_THIS, self.types.this)
            && (self.types.header(field.class))
                .is_ok_and(|header| header.member_flags(field.name, field.descriptor).is_some());
        if is_allowed { self.types.this } else { found }
    }

    pub fn invoke(&mut self, opcode: u8, index: u16) -> Result {
        let method = self.member_operand(index).ok_or_else(|| unusable_constant(index))?;
        let signature =
            self.types.signature_at(method.descriptor_index).ok_or_else(|| unusable_constant(index))?;
        for number in (0..signature.count).rev() {
            self.pop(self.types.parameter(signature, number))?;
        }
        match opcode {
            INVOKESPECIAL if method.name == INIT => self.construct(method)?,
            INVOKESPECIAL => {
                self.check_super_call(method)?;
                self.pop(self.types.this)?;
            }
            INVOKEVIRTUAL => {
                let receiver = self.pop(method.class)?;
                // An array's `clone` is public.
                if !(method.class == Type::OBJECT && method.name == b"clone" && self.types.is_array(receiver))
                {
                    self.check_protected(method, receiver)?;
                }
            }
            INVOKEINTERFACE => _ = self.pop(method.class)?,
            _ => {}
        }
        signature.result.map_or(Ok(()), |result| self.push(result))
    }

    /// `invokespecial` reaches this class, its superclasses and its direct superinterfaces.
    fn check_super_call(&mut self, method: MemberOperand) -> Result {
        let (class, this) = (self.class, self.types.this);
        let allowed = match self.rules {
            _ if method.class == this => true,
            Rules::Computing => true,
            Rules::TypeInference => !self.is_old_interface() && self.is_superclass(method.class),
            Rules::TypeChecking => {
                let mut direct = std::iter::once(&class.super_class).chain(&class.interfaces);
                direct.any(|&index| self.types.class_at(index) == Some(method.class))
                    || (method.tag == Tag::Methodref && self.fits(this, method.class))
            }
        };
        if allowed {
            return Ok(());
        }
        let message = format!(
            "`invokespecial` names {}, which is neither a superclass nor a direct superinterface",
            self.types.show(method.class)
        );
        Err(Fault::verify(codes::BAD_ACCESS, "4.9.2", message))
    }

    /// In HotSpot's type inference an interface has no superclass, not even `Object`.
    fn is_old_interface(&self) -> bool {
        self.rules == Rules::TypeInference && self.class.access_flags & ACC_INTERFACE != 0
    }

    fn is_superclass(&mut self, class: Type) -> bool {
        let answer = self.types.is_subclass(self.types.this, class);
        self.or_undecided(answer, true, |types| format!("tell whether {} is a superclass", types.show(class)))
    }

    fn construct(&mut self, constructor: MemberOperand) -> Result {
        let object = self.pop_value(|_| "an uninitialised object".into())?;
        let class = match object.new_pc().and_then(|pc| Instruction::decode(self.code, pc)) {
            Some(Instruction { operand: Operand::Constant(index), .. }) => self.class_operand(index)?,
            _ if object == Type::UNINITIALIZED_THIS => self.types.this,
            _ => {
                let message = format!("expected an uninitialised object, found {}", self.types.show(object));
                return Err(self.fault(codes::UNINITIALIZED, message));
            }
        };
        let is_super_call = object == Type::UNINITIALIZED_THIS
            && self.types.class_at(self.class.super_class) == Some(constructor.class);
        if constructor.class != class && !is_super_call && self.rules != Rules::Computing {
            let (owner, class) = (self.types.show(constructor.class), self.types.show(class));
            let message = format!("a constructor of {owner} cannot initialise a {class}");
            let fault = self.fault(codes::UNINITIALIZED, message);
            return Err(object.new_pc().into_iter().fold(fault, |fault, pc| fault.related(pc, "made here")));
        }
        if object == Type::UNINITIALIZED_THIS {
            self.frame.this_uninitialized = false;
        } else {
            self.check_protected(constructor, class)?;
        }
        self.map_uninitialized(|found| if found == object { class } else { found });
        Ok(())
    }

    /// A protected member of a superclass in another package is open only on objects of this class.
    #[inline]
    fn check_protected(&mut self, member: MemberOperand, object: Type) -> Result {
        let this = self.types.this;
        if self.rules == Rules::Computing || object == this || member.class == this || object == Type::NULL {
            return Ok(());
        }
        let is_protected = self.protected.get(&member.index).copied().unwrap_or_else(|| {
            let answer = self.is_protected_elsewhere(member);
            let answer = self.or_undecided(answer, false, |_| "tell whether a member is protected".into());
            self.protected.insert(member.index, answer);
            answer
        });
        // `Object` is the one class that does not pass for an interface here.
        if !is_protected || (object != Type::OBJECT && self.fits(object, this)) {
            return Ok(());
        }
        let message = format!(
            "{}.{} is protected, so expected {} on the stack, found {}",
            self.types.show(member.class),
            crate::text::literal::display(member.name),
            self.types.show(this),
            self.types.show(object)
        );
        Err(Fault::verify(codes::BAD_ACCESS, "4.10.1.8", message))
    }

    fn is_protected_elsewhere(&mut self, member: MemberOperand) -> Answer<bool> {
        if self.is_old_interface() || !self.types.is_subclass(self.types.this, member.class)? {
            return Ok(false);
        }
        let declared = self.types.find_upwards(member.class, |types, class| {
            Ok(types.header(class)?.member_flags(member.name, member.descriptor).map(|flags| (class, flags)))
        })?;
        let package = |class| package(self.types.name(class));
        Ok(declared.is_some_and(|(class, flags)| {
            flags & ACC_PROTECTED != 0 && package(class) != package(self.types.this)
        }))
    }
}

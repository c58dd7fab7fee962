//! The interpreter's steps for fields and calls, with protected access (JVMS 4.10.1.8) and the
//! initialisation of objects.

use super::constraints;
use super::machine::{Machine, Rules};
use super::step::unusable_constant;
use super::types::{MethodTypes, OrMissing, Type};
use crate::classfile::flags::{ACC_INTERFACE, ACC_PROTECTED};
use crate::classfile::opcode::*;
use crate::classfile::{Constant, Instruction, Tag};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::INIT;
use crate::jvm::world::MemberKey;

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
    #[inline(always)]
    fn member_operand(&mut self, index: u16) -> Option<MemberOperand<'a>> {
        let pool = &self.class.pool;
        let (tag, class, name_and_type) = match pool.get(index)? {
            Constant::Member(tag, class, name_and_type) => (tag, self.types.class_at(class)?, name_and_type),
            Constant::Dynamic(tag, _, name_and_type) => (tag, Type::OBJECT, name_and_type),
            _ => return None,
        };
        let Constant::NameAndType(name, descriptor_index) = pool.get(name_and_type)? else { return None };
        let name = pool.utf8(name)?;
        let descriptor = pool.utf8(descriptor_index)?;
        Some(MemberOperand { index, tag, class, name, descriptor, descriptor_index })
    }

    pub(crate) fn access_field(&mut self, opcode: u8, index: u16) -> Result {
        let field = self.member_operand(index).ok_or_else(|| unusable_constant(index))?;
        let value =
            self.types.field_type_at(field.descriptor_index).ok_or_else(|| unusable_constant(index))?;
        let is_instance_field = matches!(opcode, GETFIELD | PUTFIELD);
        constraints::check_descriptor(self, field.descriptor_index)?;
        if self.rules == Rules::TypeChecking
            && (is_instance_field || !self.types.jvm.allows_static_fields_of_arrays())
            && self.types.is_array(field.class)
        {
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
            if !self.strict.is_empty() && opcode == PUTFIELD && field.class == self.types.this {
                self.put_own_field(field.name, field.descriptor, object)?;
            }
            let object = self.early_this(opcode, field, object);
            self.require(object, field.class)?;
            self.check_protected(field, object)?;
        }
        if matches!(opcode, GETSTATIC | GETFIELD) { self.push(value) } else { Ok(()) }
    }

    /// A constructor may set its own class's fields before it calls another constructor.
    fn early_this(&mut self, opcode: u8, field: MemberOperand<'a>, found: Type) -> Type {
        let is_allowed = (opcode, found, field.class)
            == (PUTFIELD, Type::UNINITIALIZED_THIS, self.types.this)
            && self.types.declares_field(field.name, field.descriptor);
        if is_allowed { self.types.this } else { found }
    }

    /// What is asked of a call apart from the types on the stack.
    pub(crate) fn check_call(&mut self, instruction: &Instruction) -> Result {
        let (INVOKESPECIAL | INVOKEINTERFACE, Some(index)) =
            (instruction.opcode.byte, instruction.constant())
        else {
            return Ok(());
        };
        let method = self.member_operand(index).ok_or_else(|| unusable_constant(index))?;
        let signature =
            self.types.signature_at(method.descriptor_index).ok_or_else(|| unusable_constant(index))?;
        self.check_special_or_interface_call(instruction, method, signature)
    }

    #[inline(always)]
    fn check_special_or_interface_call(
        &mut self,
        instruction: &Instruction,
        method: MemberOperand,
        signature: MethodTypes,
    ) -> Result {
        if instruction.opcode.byte == INVOKEINTERFACE {
            constraints::check_count(instruction, signature.slots)
        } else if method.name != INIT {
            self.check_super_call(method)
        } else if signature.result.is_some() {
            Err(self.fault(codes::BAD_INSTRUCTION, "`<init>` must return void"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn invoke(&mut self, instruction: &Instruction, index: u16) -> Result {
        let opcode = instruction.opcode.byte;
        let method = self.member_operand(index).ok_or_else(|| unusable_constant(index))?;
        let signature =
            self.types.signature_at(method.descriptor_index).ok_or_else(|| unusable_constant(index))?;
        if self.rules == Rules::TypeChecking {
            constraints::check_descriptor(self, method.descriptor_index)?;
            if matches!(opcode, INVOKESPECIAL | INVOKEINTERFACE) {
                self.check_special_or_interface_call(instruction, method, signature)?;
            }
        }
        for number in (0..signature.count).rev() {
            self.pop(self.types.parameter(signature, number))?;
        }
        match opcode {
            INVOKESPECIAL if method.name == INIT => self.construct(method)?,
            INVOKESPECIAL => _ = self.pop(self.types.this)?,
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
        let class = self.class;
        let this = self.types.this;
        let allowed = match self.rules {
            _ if method.class == this => true,
            Rules::TypeInference => !self.is_old_interface() && self.is_superclass(method.class),
            _ => {
                let mut direct = std::iter::once(&class.super_class).chain(&class.interfaces);
                direct.any(|&index| self.types.class_at(index) == Some(method.class))
                    || (self.fits(this, method.class) && !self.names_interface(method))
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

    fn names_interface(&mut self, method: MemberOperand) -> bool {
        if self.types.jvm.loads_target_of_super_call() {
            self.types.is_interface(method.class) == Ok(true)
        } else {
            method.tag == Tag::InterfaceMethodref
        }
    }

    /// In HotSpot's type inference an interface has no superclass, not even `Object`.
    fn is_old_interface(&self) -> bool {
        self.rules == Rules::TypeInference && self.class.access_flags & ACC_INTERFACE != 0
    }

    fn is_superclass(&mut self, class: Type) -> bool {
        let answer = self.types.is_named_above_this(class);
        self.or_undecided(answer, true, |types| format!("tell whether {} is a superclass", types.show(class)))
    }

    fn construct(&mut self, constructor: MemberOperand) -> Result {
        let object = self.pop_value(|_| "an uninitialised object".into())?;
        let class = match object.new_pc().and_then(|pc| Instruction::decode(self.code, pc)?.constant()) {
            Some(index) => self.class_operand(index)?,
            _ if object == Type::UNINITIALIZED_THIS => self.types.this,
            _ => {
                let message = format!("expected an uninitialised object, found {}", self.types.show(object));
                return Err(self.fault(codes::UNINITIALIZED, message));
            }
        };
        let is_super_call = object == Type::UNINITIALIZED_THIS
            && self.types.class_at(self.class.super_class) == Some(constructor.class);
        if constructor.class != class && !is_super_call && self.rules != Rules::Computing {
            let owner = self.types.show(constructor.class);
            let class = self.types.show(class);
            let message = format!("a constructor of {owner} cannot initialise a {class}");
            let fault = self.fault(codes::UNINITIALIZED, message);
            return Err(object.new_pc().into_iter().fold(fault, |fault, pc| fault.related(pc, "made here")));
        }
        if object == Type::UNINITIALIZED_THIS {
            if is_super_call && !self.strict.is_empty() {
                self.require_all_assigned()?;
            }
            self.frame.this_uninitialized = false;
            self.frame.assigned = self.all_assigned;
        } else if !self.types.jvm.opens_protected_constructors(self.class.version) {
            self.check_protected(constructor, class)?;
        }
        self.map_uninitialized(|found| if found == object { class } else { found });
        Ok(())
    }

    /// A protected member of a superclass in another package is open only on objects of this class.
    #[inline]
    fn check_protected(&mut self, member: MemberOperand, object: Type) -> Result {
        let this = self.types.this;
        if object == this || member.class == this || object == Type::NULL {
            return Ok(());
        } else if self.rules == Rules::Computing {
            if self.demands.is_some() && self.is_protected_elsewhere(member) != Ok(false) {
                self.demand(object, this);
            }
            return Ok(());
        }
        if self.types.is_named_above_this(member.class) == Ok(false) {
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

    fn is_protected_elsewhere(&mut self, member: MemberOperand) -> OrMissing<bool> {
        if self.is_old_interface() || !self.types.is_named_above_this(member.class)? {
            return Ok(false);
        }
        // Only type checking looks for a field in interfaces.
        let in_interfaces = member.tag == Tag::Fieldref && self.rules == Rules::TypeChecking;
        let owner = self.types.load(member.class)?;
        let key = MemberKey::new(member.name, member.descriptor);
        let declared = if in_interfaces { owner.field_declaring(key) } else { owner.class_declaring(key) };
        Ok(declared
            .is_some_and(|it| it.flags & ACC_PROTECTED != 0 && !self.types.is_in_own_package(&it.class)))
    }
}

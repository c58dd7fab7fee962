//! The methods of `ConstantBootstraps` that look a field up by its name.

use super::conversion::{boxed, type_of_class};
use super::{Bootstrap, BootstrapChecker, StaticArgument, unfit_class, unfit_member};
use crate::classfile::descriptor::class_of;
use crate::classfile::flags::{ACC_FINAL, ACC_STATIC};
use crate::classfile::{MemberRef, Tag};
use crate::jvm::JvmError;
use crate::jvm::finding::Result;

impl BootstrapChecker<'_> {
    pub(super) fn check_constant(&self, bootstrap: &Bootstrap) -> Result {
        use StaticArgument::Class;
        let own_type = bootstrap.descriptor;
        let own_class = class_of(boxed(own_type).unwrap_or(own_type));
        let field =
            |class, descriptor| MemberRef { tag: Tag::Fieldref, class, name: bootstrap.name, descriptor };
        match (bootstrap.method.name, &bootstrap.arguments[..], own_class) {
            (b"enumConstant", [], Some(class)) => self.check_enum_constant(field(class, own_type)),
            (b"getStaticFinal", [], Some(class)) | (b"getStaticFinal", &[Class(class)], _) => {
                self.check_field(field(class, own_type), ACC_STATIC | ACC_FINAL)
            }
            (b"staticFieldVarHandle", &[Class(class), Class(of)], _) => {
                self.check_field(field(class, &type_of_class(of)), ACC_STATIC)
            }
            (b"fieldVarHandle", &[Class(class), Class(of)], _) => {
                self.check_field(field(class, &type_of_class(of)), 0)
            }
            _ => Ok(()),
        }
    }

    fn check_enum_constant(&self, constant: MemberRef) -> Result {
        let class = self.class(constant.class)?;
        if !class.is_enum() {
            return Err(unfit_class(constant.class, "is no enum, as a constant of it needs"));
        }
        if class.header.member(constant.name, constant.descriptor).is_none() {
            return Err(unfit_member(JvmError::BootstrapMethod, constant, "is no constant of its enum"));
        }
        Ok(())
    }

    /// `wanted` says whether it must be static, and whether final too.
    fn check_field(&self, field: MemberRef, wanted: u16) -> Result {
        let flags = self.declaration(field)?.flags;
        if flags & ACC_STATIC != wanted & ACC_STATIC {
            let problem = if flags & ACC_STATIC == 0 { "is not static" } else { "is static" };
            return Err(unfit_member(JvmError::IllegalAccess, field, problem));
        }
        if wanted & ACC_FINAL != 0 && flags & ACC_FINAL == 0 {
            return Err(unfit_member(JvmError::IncompatibleClassChange, field, "is not final"));
        }
        Ok(())
    }
}

//! The faults that a class shows by itself, for an assembler to warn of.

use super::constraints::{check_constant, check_count};
use super::machine::Rules;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::opcode;
use crate::classfile::{ClassFile, Code};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::format::{FormatCheck, locate, module};
use crate::jvm::{Finding, Jvm};

/// The rejections that need no other class and no data flow: those of the format checks, and an instruction
/// whose constant does not suit it. They are the newest JVM's, which is taken to load any version.
pub(crate) fn faults_alone(class: &ClassFile) -> Vec<Finding> {
    let jvm = Jvm::at_least(*Jvm::RELEASES.end()).with_preview();
    let mut faults = Vec::new();
    if class.name() == Some(module::MODULE_INFO) {
        faults.extend(module::check_descriptor(class, jvm).err());
    } else if let Err(fault) = check_class(class, jvm, &mut faults) {
        faults.push(fault);
    }
    super::into_findings(class, faults)
}

/// Fails at a fault after which the rest cannot be judged.
fn check_class(class: &ClassFile, jvm: Jvm, faults: &mut Vec<Fault>) -> Result {
    let mut format = FormatCheck::new(class, jvm);
    format.check_head_after_version()?;
    format.check_interfaces(|_, _| ())?;
    let codes = format.check_body(|fault| faults.push(fault));
    faults.extend(format.superclass().err());
    for (number, code) in &codes {
        faults.extend(check_constants(class, jvm, code).err().map(|fault| locate(fault, class, *number)));
    }
    Ok(())
}

fn check_constants(class: &ClassFile, jvm: Jvm, code: &Code) -> Result {
    let has_frames = class.version.major >= AttributeKind::StackMapTable.since();
    let rules = if has_frames { Rules::TypeChecking } else { Rules::TypeInference };
    // Bytes that are no instruction were written on purpose.
    for instruction in code.instructions().map_while(|it| it.ok()) {
        let Some(index) = instruction.constant() else { continue };
        check_constant(class, jvm, rules, &instruction, index).map_err(|fault| fault.at(instruction.pc))?;
        if instruction.opcode.byte == opcode::INVOKEINTERFACE
            && let Some(method) =
                class.pool.member(index).and_then(|it| MethodDescriptor::parse(it.descriptor))
        {
            check_count(&instruction, method.parameter_slots as u32)
                .map_err(|fault| fault.at(instruction.pc))?;
        }
    }
    Ok(())
}

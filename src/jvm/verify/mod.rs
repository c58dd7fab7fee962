//! Verification and frame inference, with HotSpot's verdicts.
//!
//! There is one interpreter, `Machine::step`, with two drivers: `check` makes one pass against the
//! declared frames, and `infer` runs to a fixed point, for old classes and for computed frames. A class
//! that is not found is a result of its own, and never a reason to guess.

pub(super) mod annotate;
pub(super) mod check;
pub(super) mod constraints;
pub(super) mod coverage;
pub(super) mod declared;
pub(super) mod infer;
pub(super) mod limits;
pub(super) mod machine;
pub(super) mod members;
pub(super) mod method;
pub(super) mod slots;
pub(super) mod stack_map;
pub(super) mod step;
pub(super) mod subroutines;
pub(super) mod supertypes;
pub(super) mod types;

pub use annotate::types_before;
pub use limits::needed_limits;
pub(super) use machine::{Machine, Rules};
pub(super) use method::Method;

use super::finding::{Fault, JvmError, Result};
use super::{Finding, Hierarchy, format};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::{ClassFile, Code, Member};

/// Tells whether a JVM would load and link a class file. No findings mean that it would.
///
/// Each method that fails has one finding, and so has each class that is needed but is not in
/// `hierarchy`. The class need not be there itself.
pub fn verify(class_file: &[u8], hierarchy: &Hierarchy) -> Vec<Finding> {
    let faults = read(class_file).map_or_else(|fault| vec![fault], |class| verify_class(&class, hierarchy));
    faults.into_iter().map(Finding::from).collect()
}

pub(super) fn read(bytes: &[u8]) -> Result<ClassFile<'_>> {
    ClassFile::read(bytes).map_err(|malformed| {
        let fault = Fault::new(crate::classfile::codes::MALFORMED_CLASS, malformed.to_string());
        fault.breaking("4.8", JvmError::ClassFormat).at_byte(malformed.offset)
    })
}

fn verify_class(class: &ClassFile, hierarchy: &Hierarchy) -> Vec<Fault> {
    let (mut faults, codes) = match format::check(class) {
        Ok(checked) => checked,
        Err(fault) => return vec![fault],
    };
    let first_with_frames = AttributeKind::StackMapTable.since();
    let run = |rules| {
        let mut machine = Machine::new(class, hierarchy, rules);
        let mut faults = supertypes::check(class, &mut machine.types);
        let mut failed = false;
        for (number, code) in &codes {
            let fault = verify_method(&mut machine, &class.methods[*number], code).err();
            failed |= fault.is_some();
            faults.extend(machine.undecided.drain(..).chain(fault).map(|it| locate(it, class, *number)));
        }
        (faults, failed)
    };
    let rules =
        if class.version.major < first_with_frames { Rules::TypeInference } else { Rules::TypeChecking };
    faults.extend(match run(rules) {
        // The first version with frames falls back on inference, for the whole class.
        (faults, true)
            if class.version.major == first_with_frames && faults.iter().all(Fault::allows_fail_over) =>
        {
            run(Rules::TypeInference).0
        }
        (faults, _) => faults,
    });
    faults
}

pub(super) fn verify_method<'a>(machine: &mut Machine<'a>, member: &Member<'a>, code: &Code<'a>) -> Result {
    let class = machine.class;
    let method =
        Method::read(class, member, code.clone(), |it| constraints::check(class, code.max_locals, it))?;
    let arguments = machine.enter(&method, code.max_stack.into(), code.max_locals.into())?;
    match machine.rules {
        Rules::TypeChecking => check::check(machine, &method, arguments),
        _ => infer::Inference::new(machine, &method).run(),
    }
}

/// Says which method a fault is in, and gives it its place in the file.
pub(super) fn locate(fault: Fault, class: &ClassFile, number: usize) -> Fault {
    let member = &class.methods[number];
    let instruction = fault.pc().and_then(|pc| Some(class.code(member)?.ok()?.code_offset + pc as usize));
    let offset = instruction.unwrap_or(member.bytes.offset());
    fault.in_method(number).at_byte(offset).about(&method::title(class, member))
}

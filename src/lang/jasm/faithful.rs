//! Keeps plain text from repairing a class.
//!
//! Plain text leaves out debug tables and unused constants, and a JVM checks both. So the text of a
//! class with a format fault is assembled again, and if a fault is gone, exact text takes its place.

use std::ops::ControlFlow;

use super::print::Printed;
use super::{ParseOptions, PrintOptions};
use crate::classfile::draft::{EncodeOptions, encode};
use crate::classfile::{ClassFile, Code};
use crate::jvm::Jvm;
use crate::jvm::format::{FormatCheck, local_variables};
use crate::text::{Diagnostics, Source};

/// Appends the text of a class. Gives `false`, with nothing appended, if members are selected and
/// the class has none of them.
pub(crate) fn print(class: &ClassFile, options: &PrintOptions, out: &mut Vec<u8>) -> bool {
    let start = out.len();
    let printed = super::print::print(class, options, out);
    let faults = if printed == Printed::Meaning && !options.exact { fault_count(class) } else { 0 };
    if faults == 0 || faults_after_assembling(&out[start..]) >= faults {
        return printed != Printed::Nothing;
    }
    out.truncate(start);
    let reason = "This text is exact, because a JVM rejects the class for a part that plain text leaves out.";
    let preamble = [options.preamble, &[reason.into()]].concat();
    super::print::print(class, &PrintOptions { exact: true, preamble: &preamble, ..*options }, out);
    true
}

fn faults_after_assembling(text: &[u8]) -> usize {
    let source = Source::new("", text);
    let mut faults = 0;
    _ = super::parse(
        &source,
        ParseOptions::default(),
        None,
        &mut Diagnostics::default(),
        &mut |mut draft, _, found| {
            let (bytes, _) = encode(&mut draft, EncodeOptions::default(), found);
            faults = ClassFile::read(&bytes).map_or(0, |class| fault_count(&class));
            ControlFlow::Break(())
        },
    );
    faults
}

/// How many parts of a class a JVM finds fault with, whatever the other classes are.
fn fault_count(class: &ClassFile) -> usize {
    let mut format = FormatCheck::new(class, Jvm::default().with_preview());
    let mut count = usize::from(format.check_head().is_err());
    let mut starts = Vec::new();
    let codes = format.check_body(|_| count += 1);
    count + codes.iter().filter(|(_, code)| cuts_an_instruction(class, code, &mut starts)).count()
}

/// Whether the range of a local variable does, which a JVM finds as it verifies the code.
fn cuts_an_instruction(class: &ClassFile, code: &Code, starts: &mut Vec<bool>) -> bool {
    let ends = local_variables(class, code).flat_map(|row| {
        let start = usize::from(row.start_pc);
        [start, start + usize::from(row.length)]
    });
    let mut inner = ends.filter(|&pc| pc != 0 && pc != code.code.len()).peekable();
    if inner.peek().is_none() {
        return false;
    }
    starts.clear();
    starts.resize(code.code.len(), false);
    // Past a byte that is no instruction, a JVM may see other starts: it knows opcodes of its own.
    code.instructions().map_while(Result::ok).for_each(|instruction| starts[instruction.pc as usize] = true);
    inner.any(|pc| starts.get(pc) != Some(&true))
}

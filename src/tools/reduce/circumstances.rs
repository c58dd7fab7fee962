//! What the words of HotSpot depend on, beyond a finding of `verify`: it tells some cases apart that are
//! one rule, and of two faults it may meet the other first.

use hashbrown::{HashMap, HashSet};

use super::flaws::{Flaw, flaws_of_shape};
use super::unreadable::BrokenFile;
use crate::classfile::draft::Spot;
use crate::classfile::flags::ACC_INTERFACE;
use crate::classfile::opcode::{self, Flow};
use crate::classfile::{ClassFile, Code, Constant, Instruction};
use crate::jvm::codes::{BAD_SUPERTYPE, CLASS_FORMAT, FRAME_MISMATCH, INVALID_FRAME};
use crate::jvm::format::salvage;
use crate::jvm::{self, Finding, JvmError, Resolver};
use crate::tools::symptom::Symptom;

/// A candidate must have the same as the input.
#[derive(Default, PartialEq)]
pub(crate) struct Circumstances {
    /// The name that the file gives its class, which a JVM compares with the one that it asked for.
    name: Option<Vec<u8>>,
    /// Whether a class with a bad supertype is an interface.
    is_interface: bool,
    /// Whether a class that lacks a bootstrap method has any.
    has_bootstrap_methods: bool,
    /// A further fault of the format, which HotSpot may meet first.
    rival: Option<Symptom>,
    /// The same in the method at fault, each kind once.
    rivals_in_method: Vec<Flaw>,
    /// Whether a handler around the call of a constructor may return. HotSpot 17 has a rule against that.
    handler_returns: bool,
}

impl Circumstances {
    pub(crate) fn of(first: &Finding, bytes: &[u8], resolver: &Resolver) -> Circumstances {
        let name = stated_name(bytes);
        let Ok(class) = ClassFile::read(bytes) else {
            return Circumstances { name, rival: fault_before_break(bytes, resolver), ..Default::default() };
        };
        let constant =
            if let Some(Spot::Constant(index)) = first.spot { class.pool.get(index) } else { None };
        Circumstances {
            name,
            is_interface: first.diagnostic.code == BAD_SUPERTYPE && class.access_flags & ACC_INTERFACE != 0,
            has_bootstrap_methods: matches!(constant, Some(Constant::Dynamic(..)))
                && class.bootstrap_methods().is_some(),
            rival: constant.and_then(|_| last_fault_of_pool(&class, resolver)),
            rivals_in_method: rivals_in_method(first, &class),
            handler_returns: handler_returns(first, &class).unwrap_or(false),
        }
    }
}

fn stated_name(bytes: &[u8]) -> Option<Vec<u8>> {
    let head = salvage::head(bytes)?;
    ClassFile::read(&head).ok()?.name().map(<[u8]>::to_vec)
}

/// A JVM reads a file from its start, so it meets any fault before the place where the file breaks off.
fn fault_before_break(bytes: &[u8], resolver: &Resolver) -> Option<Symptom> {
    let is_met_on_the_way = |finding: &&Finding| {
        // The superclass and the rows of BootstrapMethods are looked at when all is read.
        let comes_last = matches!(finding.spot, Some(Spot::Superclass | Spot::Constant(_)));
        finding.jvm_error() == Some(JvmError::ClassFormat) && !comes_last
    };
    let findings = jvm::verify_with(&BrokenFile::of(bytes)?.start, resolver);
    findings.iter().find(is_met_on_the_way).map(Symptom::of)
}

/// HotSpot goes through the pool several times, and `verify` once. So this verifies the pool in reverse.
fn last_fault_of_pool(class: &ClassFile, resolver: &Resolver) -> Option<Symptom> {
    let constants: Vec<_> = class.pool.iter().collect();
    let mut new_indexes = HashMap::new();
    let mut count = 1;
    for (index, constant) in constants.iter().rev() {
        new_indexes.insert(*index, u16::try_from(count).ok()?);
        count += constant.tag().slots();
    }
    let moved = |index| new_indexes.get(&index).copied().unwrap_or(0);
    let mut bytes = class.bytes[..ClassFile::POOL_START].to_vec();
    bytes.extend(u16::try_from(count).ok()?.to_be_bytes());
    for (_, constant) in constants.iter().rev() {
        constant.map(|part, is_row| if is_row { part } else { moved(part) }).write(&mut bytes);
    }
    // The flags, the two classes and four counts, which nothing reads if the pool has a fault.
    bytes.extend([0; 14]);
    let findings = jvm::verify_with(&bytes, resolver);
    findings.first().filter(|last| matches!(last.spot, Some(Spot::Constant(_)))).map(Symptom::of)
}

fn rivals_in_method(first: &Finding, class: &ClassFile) -> Vec<Flaw> {
    let Some(method) = first.method.and_then(|number| class.methods.get(number)) else { return Vec::new() };
    let code = first.diagnostic.code;
    let mut flaws = flaws_of_shape(class, method);
    flaws.retain(|flaw| match flaw {
        // HotSpot finds where all instructions start before it checks one.
        Flaw::Undecodable => true,
        Flaw::BadRange => code == CLASS_FORMAT,
        Flaw::StartPastEnd => code == CLASS_FORMAT || code == INVALID_FRAME,
        // Of several faults in a StackMapTable it may report the last.
        Flaw::StackTooSmall | Flaw::LocalsTooSmall => code == INVALID_FRAME,
        _ => false,
    });
    flaws.dedup();
    flaws
}

fn handler_returns(first: &Finding, class: &ClassFile) -> Option<bool> {
    let code = class.code(class.methods.get(first.method?)?)?.ok()?;
    let call = Instruction::decode(code.code, first.pc?)?;
    if first.diagnostic.code != FRAME_MISMATCH || call.opcode.byte != opcode::INVOKESPECIAL {
        return None;
    }
    let mut pending = Vec::from_iter(handlers_around(&code, call.pc));
    let mut seen = HashSet::new();
    while let Some(pc) = pending.pop() {
        let Some(instruction) = Instruction::decode(code.code, pc).filter(|_| seen.insert(pc)) else {
            continue;
        };
        match instruction.opcode.flow {
            Flow::Return => return Some(true),
            Flow::Next | Flow::Branch => pending.push(instruction.next_pc()),
            _ => {}
        }
        instruction.for_each_target(|target| pending.extend(u32::try_from(target)));
        pending.extend(handlers_around(&code, pc));
    }
    Some(false)
}

fn handlers_around(code: &Code, pc: u32) -> impl Iterator<Item = u32> {
    let around =
        code.handlers.iter().filter(move |row| (row.start_pc.into()..row.end_pc.into()).contains(&pc));
    around.map(|row| row.handler_pc.into())
}

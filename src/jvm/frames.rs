//! Adds `max_stack`, `max_locals` and StackMapTable to a finished class.

use std::ops::Range;

use super::codes;
use super::finding::{Fault, Finding, Result};
use super::hierarchy::Hierarchy;
use super::verify::infer::Inference;
use super::verify::machine::{Machine, Rules};
use super::verify::method::{Method, falls_through};
use super::verify::{limits, locate, stack_map};
use crate::classfile::attribute::AttributeKind::{self, StackMapTable};
use crate::classfile::codes::FORMAT_LIMIT;
use crate::classfile::draft::PoolBuilder;
use crate::classfile::opcode::Flow;
use crate::classfile::{Attribute, ClassFile, Code, Member};

/// What is to be computed for one method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wanted {
    pub stack: bool,
    pub locals: bool,
    /// Replaces any StackMapTable. A class before version 50 gets none.
    pub frames: bool,
}

/// Gives the class with what is `wanted` for each method, in their order. New constants are
/// appended, and all other bytes stay as they are.
pub fn complete(
    bytes: &[u8],
    wanted: &[Wanted],
    hierarchy: &Hierarchy,
) -> std::result::Result<Vec<u8>, Vec<Finding>> {
    let class = &super::verify::read(bytes).map_err(|fault| vec![fault.into()])?;
    let mut completer = Completer { machine: Machine::new(class, hierarchy, Rules::Computing), pool: None };
    let (mut rest, mut copied) = (Vec::with_capacity(bytes.len() - class.pool_end), class.pool_end);
    let mut findings = Vec::new();
    for (number, (member, &wanted)) in class.methods.iter().zip(wanted).enumerate() {
        let attribute = member.attributes.first(AttributeKind::Code, &class.pool);
        let Some(attribute) = attribute.filter(|_| wanted != Wanted::default()) else { continue };
        // Code that cannot be read was given as raw bytes, which are meant as they stand.
        let Ok(code) = Code::read(attribute.body, class.version, &class.pool) else { continue };
        match completer.code(member, &code, attribute, wanted) {
            Ok(body) => {
                let whole = range(attribute);
                rest.extend_from_slice(&bytes[copied..whole.start]);
                write_attribute(&mut rest, attribute.name_index, &body);
                copied = whole.end;
            }
            Err(fault) => findings.push(locate(fault, class, number).into()),
        }
    }
    if !findings.is_empty() {
        return Err(findings);
    }
    let mut out = Vec::with_capacity(class.pool_end + rest.len() + bytes.len() - copied);
    match completer.pool {
        None => out.extend_from_slice(&bytes[..class.pool_end]),
        Some(mut pool) => {
            const BEFORE_POOL: usize = 8;
            out.extend_from_slice(&bytes[..BEFORE_POOL]);
            pool.write(&mut out).map_err(|problem| vec![Fault::new(FORMAT_LIMIT, problem).into()])?;
        }
    }
    out.extend_from_slice(&rest);
    out.extend_from_slice(&bytes[copied..]);
    Ok(out)
}

/// Where an attribute lies in its file, header included.
fn range(attribute: Attribute) -> Range<usize> {
    attribute.body.offset() - Attribute::HEADER_SIZE..attribute.body.offset() + attribute.body.rest().len()
}

fn write_attribute(out: &mut Vec<u8>, name_index: u16, body: &[u8]) {
    out.extend(name_index.to_be_bytes());
    out.extend((body.len() as u32).to_be_bytes());
    out.extend_from_slice(body);
}

fn fit<T: TryFrom<u32>>(value: u32, noun: &str) -> Result<T> {
    T::try_from(value).map_err(|_| Fault::new(FORMAT_LIMIT, format!("{value} is too large for {noun}")))
}

struct Completer<'a> {
    machine: Machine<'a>,
    /// Made when the first frame is written.
    pool: Option<PoolBuilder>,
}

impl<'a> Completer<'a> {
    /// The new body of a Code attribute.
    fn code(
        &mut self,
        member: &Member<'a>,
        code: &Code<'a>,
        old: Attribute,
        wanted: Wanted,
    ) -> Result<Vec<u8>> {
        let class = self.machine.class;
        let new_frames = wanted.frames && class.version.major >= StackMapTable.since();
        let declared = if new_frames { Vec::new() } else { limits::declared_frames(class, code) };
        let mut stack = limits::needed_stack(class, code, &declared);
        let locals = limits::needed_locals(class, member, code, &declared);
        let shape = Shape::of(code);
        let mut table = None;
        if shape == Shape::Subroutines && (!new_frames || class.version.major == StackMapTable.since()) {
            stack = stack.max(self.stack_with_subroutines(member, code, locals).unwrap_or(0));
        } else if new_frames && shape != Shape::Straight {
            table = Some(self.frames(member, code, stack, locals)?);
        }

        let stack = if wanted.stack { stack } else { code.max_stack.into() };
        let locals = if wanted.locals { locals } else { code.max_locals.into() };
        let mut out =
            Vec::with_capacity(old.body.rest().len() + table.as_ref().map_or(0, |it| it.1.len() + 8));
        for (value, noun) in [(stack, "max_stack"), (locals, "max_locals")] {
            match code.short_header {
                true => out.push(fit(value, noun)?),
                false => out.extend(fit::<u16>(value, noun)?.to_be_bytes()),
            }
        }
        let body = old.body.rest();
        if !new_frames {
            out.extend_from_slice(&body[out.len()..]);
            return Ok(out);
        }
        let count_offset = code.code_offset + code.code.len() + 2 + 8 * code.handlers.len();
        out.extend_from_slice(&body[out.len()..count_offset - old.body.offset()]);
        write_attributes(&mut out, class, code, table)?;
        Ok(out)
    }

    /// The index of the attribute's name, and its body.
    fn frames(
        &mut self,
        member: &Member<'a>,
        code: &Code<'a>,
        stack: u32,
        locals: u32,
    ) -> Result<(u16, Vec<u8>)> {
        let class = self.machine.class;
        let method =
            Method::read(class, member, code.clone(), |instruction| match instruction.opcode.flow {
                Flow::Jsr | Flow::Ret => {
                    let fault =
                        Fault::new(codes::BAD_SUBROUTINE, "no stack map frame can describe a subroutine");
                    Err(fault.help("`jsr` and `ret` need version 50 or lower"))
                }
                _ => Ok(()),
            })?;
        fit::<u16>(stack, "max_stack").and(fit::<u16>(locals, "max_locals"))?;
        // `stack` holds only if all paths agree; where they do not, that should be the error.
        let arguments = self.machine.enter(&method, stack.saturating_mul(2).max(16), locals)?;
        let entry = self.machine.keep();
        let mut inference = Inference::new(&mut self.machine, &method);
        inference.run()?;
        stack_map::check_reachable(&inference)?;
        let pool = self.pool.get_or_insert_with(|| PoolBuilder::from_class(class));
        let name = pool.utf8(StackMapTable.name().as_bytes());
        Ok((pool.index_of(name), stack_map::write(&mut inference, entry, arguments, pool)?))
    }

    /// A subroutine may return with more on the stack than it was given, which only types can tell.
    fn stack_with_subroutines(&mut self, member: &Member<'a>, code: &Code<'a>, locals: u32) -> Result<u32> {
        let method = Method::read(self.machine.class, member, code.clone(), |_| Ok(()))?;
        self.machine.enter(&method, u16::MAX.into(), locals)?;
        Inference::new(&mut self.machine, &method).run()?;
        Ok(self.machine.peak)
    }
}

/// Writes the attributes of `code` and what follows them, with `table` as the only StackMapTable.
fn write_attributes(
    out: &mut Vec<u8>,
    class: &ClassFile,
    code: &Code,
    mut table: Option<(u16, Vec<u8>)>,
) -> Result {
    let is_table = |attribute: &Attribute| attribute.kind(&class.pool) == Some(StackMapTable);
    let count = code.attributes.filter(|attribute| !is_table(attribute)).count() + table.iter().len();
    out.extend(fit::<u16>(count as u32, "attributes_count")?.to_be_bytes());
    for attribute in code.attributes {
        if !is_table(&attribute) {
            out.extend_from_slice(&class.bytes[range(attribute)]);
        } else if let Some((name, body)) = table.take() {
            write_attribute(out, name, &body);
        }
    }
    if let Some((name, body)) = table {
        write_attribute(out, name, &body);
    }
    out.extend_from_slice(code.trailing);
    Ok(())
}

#[derive(PartialEq, Eq)]
enum Shape {
    /// It needs no frames, so it is not analysed and may be as invalid as its author likes.
    Straight,
    Branching,
    Subroutines,
}

impl Shape {
    fn of(code: &Code) -> Shape {
        let mut shape = if code.handlers.is_empty() { Shape::Straight } else { Shape::Branching };
        for instruction in code.instructions().flatten() {
            let is_last = instruction.next_pc() as usize == code.code.len();
            match instruction.opcode.flow {
                Flow::Jsr | Flow::Ret => return Shape::Subroutines,
                Flow::Branch | Flow::Goto | Flow::Switch => shape = Shape::Branching,
                _ if !falls_through(&instruction) && !is_last => shape = Shape::Branching,
                _ => {}
            }
        }
        shape
    }
}

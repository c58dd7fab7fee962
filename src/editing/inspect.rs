//! The method at a cursor: the types before an instruction, and the flow of control.

use super::{Document, touches};
use crate::classfile::{ClassFile, Instruction};
use crate::jvm::{Resolver, TypeWalker};
use crate::lang::jasm::Phrases;
use crate::text::Span;
use crate::tools::cfg::Graph;
use crate::tools::cfg::picture::Picture;

type Block = (i64, Option<Span>);

/// An instruction, and what it finds.
pub struct Step {
    pub pc: u32,
    pub span: Span,
    /// The instruction in JASM.
    pub text: String,
    /// `None` in unreachable code, and after a type error.
    pub types: Option<Types>,
}

pub struct Types {
    /// The bottom first.
    pub stack: Vec<String>,
    /// The usable ones, such as `1: int`.
    pub locals: Vec<String>,
}

impl Document {
    /// The name and descriptor of the method at `offset`.
    pub fn method_title(&self, offset: usize) -> Option<String> {
        let (file, number) = self.method_at(offset)?;
        let class = ClassFile::read(&file.bytes).ok()?;
        let method = class.methods.get(number)?;
        Some(format!(
            "{}:{}",
            class.pool.display(method.name_index),
            class.pool.display(method.descriptor_index)
        ))
    }

    /// The instruction at `offset`, or else the nearest on its line, or else the method's next.
    pub fn step_at(&self, offset: usize) -> Option<Step> {
        let (file, number) = self.method_at(offset)?;
        let rows = &file.map.methods[number].instructions;
        let is_on_line = |span: Span| {
            let gap = self.text.get(span.end as usize..offset);
            gap.is_some_and(|gap| !gap.contains(['\n', '\r']))
        };
        let is_at = |span: Span| (span.start as usize..span.end as usize).contains(&offset);
        let &(pc, span) = (rows.iter().find(|row| is_at(row.1)))
            .or_else(|| rows.iter().rfind(|row| touches(row.1, offset) || is_on_line(row.1)))
            .or_else(|| rows.iter().find(|row| row.1.start as usize > offset))?;

        let class = ClassFile::read(&file.bytes).ok()?;
        let (method, own, mut types) = (class.methods.get(number)?, self.class_files(), None);
        let resolver = Resolver::new(&own, &self.hierarchy);
        TypeWalker::new(&class, &resolver).walk(method, |before| {
            if before.pc == pc {
                let stack = before.stack().map(|value| value.short_name()).collect();
                let locals =
                    before.locals().map(|(slot, value)| format!("{slot}: {}", value.short_name())).collect();
                types = Some(Types { stack, locals });
            }
        });
        let instruction = Instruction::decode(class.code(method)?.ok()?.code, pc);
        let text =
            instruction.map_or_else(|| "bytecode".into(), |found| Phrases::new(&class).instruction(&found));
        Some(Step { pc, span, text, types })
    }

    /// The graph of the method at `offset`, and for each of its boxes the code offset and the first statement.
    pub fn flow_at(&self, offset: usize) -> Option<(Picture, Vec<Block>)> {
        let (file, number) = self.method_at(offset)?;
        let class = ClassFile::read(&file.bytes).ok()?;
        let code = class.code(class.methods.get(number)?)?.ok()?;
        let picture = Picture::new(self.method_title(offset)?, &class, &code);
        let statement = |pc: i64| file.map.methods[number].statement_at(pc.try_into().ok()?);
        let blocks = Graph::new(&code).blocks.into_iter();
        Some((picture, blocks.map(|block| (block.pc, statement(block.pc))).collect()))
    }
}

//! The method at a cursor: the types before an instruction, and the flow of control.

use hashbrown::HashMap;

use super::{Document, touches};
use crate::classfile::draft::MethodMap;
use crate::classfile::{ClassFile, Instruction, Operand};
use crate::jvm::{Resolver, TypeWalker};
use crate::lang::jasm::{MentionKind, Phrases};
use crate::text::Span;
use crate::tools::assemble::OutputFile;
use crate::tools::cfg::Graph;
use crate::tools::cfg::picture::Picture;

/// A method's flow graph.
pub struct MethodFlow {
    pub picture: Picture,
    /// One for each box of the picture.
    pub blocks: Vec<BlockStart>,
}

#[cfg(feature = "svg")]
impl MethodFlow {
    /// Fails, with the reason, if the graph is too large to lay out.
    pub fn svg(&self) -> Result<String, String> {
        crate::tools::cfg::svg::svg(&self.picture)
    }
}

pub struct BlockStart {
    pub pc: i64,
    pub statement: Option<Span>,
}

/// An instruction, and what it finds.
pub struct InstructionState {
    pub pc: u32,
    pub span: Span,
    /// The instruction in JASM.
    pub text: String,
    /// `None` in unreachable code, and after a type error.
    pub types: Option<FrameTypes>,
}

pub struct FrameTypes {
    /// The bottom first.
    pub stack: Vec<String>,
    /// The usable ones, such as `1: int`.
    pub locals: Vec<String>,
}

impl Document {
    /// The name and descriptor of the method at `offset`.
    pub fn method_title(&self, offset: usize) -> Option<String> {
        let (file, number) = self.method_at(offset)?;
        title(&ClassFile::read(&file.bytes).ok()?, number)
    }

    /// The instruction at `offset`, or else the nearest on its line, or else the method's next.
    pub fn step_at(&self, offset: usize) -> Option<InstructionState> {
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
        let method = class.methods.get(number)?;
        let own = self.class_files();
        let mut types = None;
        let resolver = Resolver::new(&own, &self.hierarchy);
        TypeWalker::new(&class, &resolver).walk(method, |before| {
            if before.pc == pc {
                let stack = before.stack().map(|value| value.short_name()).collect();
                let locals =
                    before.locals().map(|(slot, value)| format!("{slot}: {}", value.short_name())).collect();
                types = Some(FrameTypes { stack, locals });
            }
        });
        let instruction = Instruction::decode(class.code(method)?.ok()?.code, pc);
        let text =
            instruction.map_or_else(|| "bytecode".into(), |found| Phrases::new(&class).instruction(&found));
        Some(InstructionState { pc, span, text, types })
    }

    /// The graph of the method at `offset`, or else of the nearest one that has code.
    pub fn flow_at(&self, offset: usize) -> Option<MethodFlow> {
        let (file, number) = self.method_at(offset).or_else(|| self.nearest_code(offset))?;
        let class = ClassFile::read(&file.bytes).ok()?;
        let code = class.code(class.methods.get(number)?)?.ok()?;
        let map = &file.map.methods[number];
        let labels = self.labels_by_pc(map);
        let mut picture = Picture::new(title(&class, number)?, &class, &code);
        let mut blocks = Vec::new();
        for (block, lines) in Graph::new(&code).blocks.iter().zip(&mut picture.boxes) {
            if let (Some(label), Some(first)) = (labels.get(&block.pc), lines.first_mut()) {
                *first = format!("{label}:");
            }
            if let Some(Ok(jump)) = block.steps.last()
                && let Operand::Branch(target) = jump.operand()
                && let Some(label) = labels.get(&target)
                && let Some(last) = lines.last_mut()
            {
                *last = format!("{} {label}", jump.opcode.mnemonic);
            }
            let statement = u32::try_from(block.pc).ok().and_then(|pc| map.statement_at(pc));
            blocks.push(BlockStart { pc: block.pc, statement });
        }
        Some(MethodFlow { picture, blocks })
    }

    /// The first method with code after `offset`, or else the last of its class.
    fn nearest_code(&self, offset: usize) -> Option<(&OutputFile, usize)> {
        let file = self.file_at(offset)?;
        let with_code =
            || file.map.methods.iter().enumerate().filter(|(_, map)| !map.instructions.is_empty());
        let after = with_code().find(|(_, map)| map.span.start as usize >= offset);
        Some((file, after.or_else(|| with_code().next_back())?.0))
    }

    /// The first of the source's labels for each instruction that has one.
    fn labels_by_pc(&self, method: &MethodMap) -> HashMap<i64, &str> {
        let mut labels = HashMap::new();
        for mention in &self.assembly.mentions {
            let start = mention.span.start;
            if mention.kind != MentionKind::Label
                || !mention.is_definition
                || !touches(method.span, start as usize)
            {
                continue;
            }
            let next = method.instructions.partition_point(|(_, statement)| statement.end <= start);
            if let Some(&(pc, _)) = method.instructions.get(next) {
                labels.entry(pc.into()).or_insert(&self.text[mention.span.range()]);
            }
        }
        labels
    }
}

fn title(class: &ClassFile, method: usize) -> Option<String> {
    let method = class.methods.get(method)?;
    Some(format!("{}:{}", class.pool.display(method.name_index), class.pool.display(method.descriptor_index)))
}

//! What every format shows: boxes of lines, and labelled arrows. The text is not yet escaped.

use std::collections::HashMap;

use crate::classfile::descriptor::{MethodDescriptor, short_class_name, short_type_name};
use crate::classfile::{ClassFile, Code, Constant, Handler, Instruction, Operand};
use crate::lang::jasm::Phrases;
use crate::text::literal;
use crate::tools::cfg::{BasicBlock, EdgeKind, Graph};

/// In characters: where a line wraps, where an instruction is cut, and where a label is.
const LINE_WIDTH: usize = 80;
const LONGEST_INSTRUCTION: usize = 8 * LINE_WIDTH;
const LONGEST_LABEL: usize = 60;

/// How classes and members are spelt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameStyle {
    /// As in Java, without packages: `PrintStream.println(String): void`.
    Short,
    /// As in JASM.
    Full,
}

pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub is_exception: bool,
}

pub struct Picture {
    pub title: String,
    /// The first line of each is its label.
    pub boxes: Vec<Vec<String>>,
    pub arrows: Vec<Arrow>,
}

impl Picture {
    pub fn new(title: String, class: &ClassFile, code: &Code) -> Self {
        Picture::with_names(title, class, code, NameStyle::Short)
    }

    pub fn with_names(title: String, class: &ClassFile, code: &Code, names: NameStyle) -> Self {
        let graph = Graph::new(code);
        let mut phrases = Phrases::new(class);
        let mut known = HashMap::new();
        let mut spell = |instruction: &Instruction| {
            let short = (names == NameStyle::Short).then(|| short_instruction(class, instruction)).flatten();
            short.unwrap_or_else(|| phrases.instruction(instruction))
        };
        let boxes = graph.blocks.iter().map(|block| lines(block, code, &mut spell, &mut known)).collect();
        let arrows = graph.edges.iter().map(|edge| Arrow {
            from: edge.from,
            to: edge.to,
            label: label(&edge.kind, class, names),
            is_exception: matches!(edge.kind, EdgeKind::Exception(_) | EdgeKind::ExceptionInRange(_)),
        });
        Picture { title, boxes, arrows: arrows.collect() }
    }
}

/// `known` has the text of instructions with a constant, which may be long and used many times.
fn lines<'a>(
    block: &BasicBlock<'a>,
    code: &Code,
    spell: &mut impl FnMut(&Instruction) -> String,
    known: &mut HashMap<&'a [u8], String>,
) -> Vec<String> {
    let mut lines = vec![format!("L{}:", block.pc)];
    if block.steps.is_empty() {
        let is_end = block.pc == code.code.len() as i64;
        lines.push(if is_end { "(the end of the code)" } else { "(no instruction starts here)" }.into());
    }
    for step in &block.steps {
        let text = match step {
            // The arrows show the cases.
            Ok(instruction) if matches!(instruction.operand(), Operand::Switch(_)) => {
                instruction.opcode.mnemonic.to_owned()
            }
            Ok(instruction) if instruction.constant().is_some() => {
                let text = || cut(spell(instruction), LONGEST_INSTRUCTION);
                known.entry(instruction.bytes()).or_insert_with(text).clone()
            }
            Ok(instruction) => spell(instruction),
            Err((_, bytes)) => {
                let bytes: Vec<_> =
                    bytes.iter().take(LINE_WIDTH).map(|byte| format!("0x{byte:02X}")).collect();
                format!("bytecode {}", bytes.join(", "))
            }
        };
        let text: Vec<char> = text.chars().collect();
        for (number, part) in text.chunks(LINE_WIDTH).enumerate() {
            let indent = if number == 0 { "" } else { "    " };
            lines.push(indent.to_owned() + &String::from_iter(part));
        }
    }
    lines
}

/// An instruction whose operand names a class or a member, unless that is malformed.
fn short_instruction(class: &ClassFile, instruction: &Instruction) -> Option<String> {
    let index = instruction.constant()?;
    let operand = match (class.pool.get(index)?, instruction.count()) {
        (Constant::Member(..), _) => {
            let member = class.pool.member(index)?;
            format!("{}.{}", short_class_name(member.class), short_member(member.name, member.descriptor))
        }
        (Constant::Dynamic(.., name_and_type), _) => {
            let (name, descriptor) = class.pool.name_and_type(name_and_type)?;
            short_member(name, descriptor)
        }
        (_, Some(count)) => {
            format!("{}, {count}", short_class_name(class.pool.class_name(index)?))
        }
        _ => short_class_name(class.pool.class_name(index)?),
    };
    Some(format!("{} {operand}", instruction.opcode.mnemonic))
}

/// `println(String): void`, or `out: PrintStream`.
pub(crate) fn short_member(name: &[u8], descriptor: &[u8]) -> String {
    let name = literal::display(name);
    let Some(method) = MethodDescriptor::parse(descriptor) else {
        return format!("{name}: {}", short_type_name(descriptor));
    };
    let parameters: Vec<_> = method.parameters().map(short_type_name).collect();
    format!("{name}({}): {}", parameters.join(", "), short_type_name(method.return_type))
}

fn label(kind: &EdgeKind, class: &ClassFile, names: NameStyle) -> String {
    let caught = |handler: &Handler| match class.pool.class_name(handler.catch_type) {
        Some(name) if names == NameStyle::Short => short_class_name(name),
        Some(name) => literal::display(name),
        None if handler.catch_type == 0 => "any".to_owned(),
        None => format!("#{}", handler.catch_type),
    };
    match kind {
        EdgeKind::Next | EdgeKind::Jump => String::new(),
        EdgeKind::Branch(taken) => taken.to_string(),
        EdgeKind::Subroutine => "jsr".to_owned(),
        EdgeKind::Cases(keys) => {
            let name = |key: &Option<i32>| key.map_or("default".to_owned(), |key| key.to_string());
            cut(keys.iter().take(LONGEST_LABEL).map(name).collect::<Vec<_>>().join(", "), LONGEST_LABEL)
        }
        EdgeKind::Exception(handler) => caught(handler),
        EdgeKind::ExceptionInRange(handler) => {
            format!("{} in L{}..L{}", caught(handler), handler.start_pc, handler.end_pc)
        }
    }
}

fn cut(mut text: String, longest: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(longest) {
        text.replace_range(end.., "...");
    }
    text
}

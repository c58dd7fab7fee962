//! What an instruction does and finds, and what a `#n` stands for.

use super::tokens::Token;
use super::{Document, touches};
use crate::classfile::ClassFile;
use crate::classfile::descriptor::primitive_name;
use crate::classfile::opcode::Opcode;
use crate::jvm;
use crate::lang::Language;
use crate::lang::jasm::Phrases;
use crate::text::Span;

/// The most characters of a constant that are shown.
const LONGEST_VALUE: usize = 2000;

impl Document {
    /// The token at `offset`, and Markdown about it.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let start =
            self.method_at(offset).map_or(0, |(file, method)| file.map.methods[method].span.start as usize);
        let tokens = self.tokens(start..self.text.len()).take_while(|token| token.start <= offset);
        let describe = |token: Token| {
            let text = match token.text.strip_prefix('#') {
                Some(digits) => self.describe_constant(digits.parse().ok()?, offset)?,
                None => self.describe_instruction(token)?,
            };
            Some((Span::new(token.start, token.end()), text))
        };
        tokens.filter(|token| offset <= token.end()).filter_map(describe).last()
    }

    fn describe_constant(&self, index: u16, offset: usize) -> Option<String> {
        let class = ClassFile::read(&self.file_at(offset)?.bytes).ok()?;
        let value = match class.pool.get(index) {
            Some(_) => Phrases::new(&class).constant(index),
            None => return Some(format!("The pool has no entry #{index}.")),
        };
        let more = if value.chars().count() > LONGEST_VALUE { "..." } else { "" };
        Some(format!("```jasm\n#{index} = {value:.LONGEST_VALUE$}{more}\n```"))
    }

    fn describe_instruction(&self, token: Token) -> Option<String> {
        if self.language == Language::Jcod {
            return None;
        }
        let find = |mnemonic: &str| Opcode::from_any_mnemonic(mnemonic.as_bytes());
        let opcode = find(token.text).or_else(|| find(token.text.strip_suffix("_w")?))?;
        let mut text = format!(
            "**{}**: {}.\n\nStack effect: `{}`",
            token.text,
            opcode.description,
            stack_effect(opcode)
        );
        if let Some((pc, types)) = self.types_at(token.start) {
            text += &format!("\n\nAt offset {pc}");
            text += &types.map_or(".".to_owned(), |(stack, locals)| {
                format!(", before it runs:\n```text\nstack:  {stack}\nlocals: {locals}\n```")
            });
        }
        Some(text)
    }

    /// The code offset of the statement at `offset`, with its stack and locals if they are known.
    fn types_at(&self, offset: usize) -> Option<(u32, Option<(String, String)>)> {
        let (file, number) = self.method_at(offset)?;
        let &(pc, _) =
            file.map.methods[number].instructions.iter().rfind(|(_, span)| touches(*span, offset))?;
        let class = ClassFile::read(&file.bytes).ok()?;
        let types = jvm::types_before(&class, class.methods.get(number)?, &self.hierarchy);
        Some((pc, types.into_iter().find(|row| row.0 == pc).map(|(_, stack, locals)| (stack, locals))))
    }
}

/// As the JVMS draws it, such as `..., int, int -> ..., int`.
pub(super) fn stack_effect(opcode: &Opcode) -> String {
    let side = |letters: &str, unknown: &str| {
        let name = |letter: u8| match letter {
            b'A' => "reference".to_owned(),
            b'R' => "returnAddress".to_owned(),
            b'?' => unknown.to_owned(),
            _ => primitive_name(letter).map_or_else(|| char::from(letter).into(), str::to_owned),
        };
        letters.bytes().fold("...".to_owned(), |side, letter| side + ", " + &name(letter))
    };
    format!("{} -> {}", side(opcode.pops, "operands"), side(opcode.pushes, "result"))
}

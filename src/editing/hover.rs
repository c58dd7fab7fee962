//! What an instruction does and finds, what a directive is for, and what a `#n` stands for.

use super::Document;
use super::tokens::TextToken;
use crate::classfile::ClassFile;
use crate::classfile::descriptor::primitive_name;
use crate::classfile::opcode::Opcode;
use crate::lang::jasm::{self, Phrases};
use crate::lang::{Language, jasmin};
use crate::text::Span;

/// The most characters of a constant that are shown.
const LONGEST_VALUE: usize = 2000;

pub struct Hover {
    pub span: Span,
    /// The word that is explained, and the project's own sentences about it.
    pub title: String,
    pub summary: String,
    /// Lines for a fixed-width font. Only these hold names from the source.
    pub code: String,
}

impl Hover {
    pub fn plain(&self) -> String {
        format!("{}: {}\n\n{}", self.title, self.summary, self.code).trim_end().to_owned()
    }

    /// The code is indented and not fenced, since a name could close a fence.
    pub fn markdown(&self) -> String {
        let code: String = self.code.lines().map(|line| format!("\n    {line}")).collect();
        format!("**{}**: {}\n{code}", self.title, self.summary)
    }
}

impl Document {
    pub fn hover(&self, offset: usize) -> Option<Hover> {
        let start =
            self.method_at(offset).map_or(0, |(file, method)| file.map.methods[method].span.start as usize);
        let tokens = self.tokens(start..self.text.len()).take_while(|token| token.start <= offset);
        let describe = |token: TextToken| {
            let (title, summary, code) = if token.is_index() {
                self.describe_constant(token.text[1..].parse().ok()?, offset)?
            } else {
                self.describe_directive(token).or_else(|| self.describe_instruction(token))?
            };
            Some(Hover { span: Span::new(token.start, token.end()), title, summary, code })
        };
        tokens.filter(|token| offset <= token.end()).filter_map(describe).last()
    }

    fn describe_constant(&self, index: u16, offset: usize) -> Option<(String, String, String)> {
        let class = ClassFile::read(&self.file_at(offset)?.bytes).ok()?;
        let title = format!("#{index}");
        if class.pool.get(index).is_none() {
            return Some((title, "The pool has no such entry.".into(), String::new()));
        }
        let value = Phrases::new(&class).constant(index);
        let more = if value.chars().count() > LONGEST_VALUE { "..." } else { "" };
        Some((
            title,
            "An entry of the constant pool.".into(),
            format!("#{index} = {value:.LONGEST_VALUE$}{more}"),
        ))
    }

    fn describe_directive(&self, token: TextToken) -> Option<(String, String, String)> {
        let table: &[(&str, &str)] = match self.language {
            Language::Jasm => &jasm::words::DIRECTIVE_FORMS,
            Language::Jasmin => &jasmin::DIRECTIVES,
            _ => &[],
        };
        // `#[expect(VerifyError)]` is known by `#[expect`.
        let head = |form: &'_ str| form.split(['(', ']', ' ']).next().map(str::to_owned);
        let exact = table.iter().find(|(form, _)| *form == token.text);
        let (form, sentence) =
            exact.or_else(|| table.iter().find(|(form, _)| head(form) == head(token.text)))?;
        Some((format!("`{form}`"), format!("{}.", sentence.trim_end_matches('.')), String::new()))
    }

    fn describe_instruction(&self, token: TextToken) -> Option<(String, String, String)> {
        let opcode = token.opcode().filter(|_| self.language != Language::Jcod)?;
        let mut code = stack_effect(opcode);
        if let Some(step) = self.step_at(token.start).filter(|step| super::touches(step.span, token.start)) {
            code += &format!("\n\nat offset {}", step.pc);
            code.extend(step.types.map(|types| {
                format!(
                    ", before it runs:\nstack:  [{}]\nlocals: [{}]",
                    types.stack.join(", "),
                    types.locals.join(", ")
                )
            }));
        }
        Some((token.text.into(), format!("{}.", opcode.description), code))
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

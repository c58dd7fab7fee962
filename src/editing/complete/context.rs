//! What a place asks for, told by the tokens of its statement before the cursor.

use super::linkable::{ClassUse, MemberSite};
use crate::classfile::opcode::{self, Opcode, Shape};
use crate::editing::Document;
use crate::editing::tokens::{self, TextToken};
use crate::lang::Language;
use crate::lang::jasm::{self, MentionKind};
use crate::text::Span;

pub(crate) enum CompletionTarget {
    Nothing,
    Statement,
    Directive,
    Name(MentionKind),
    Class(ClassUse),
    Member(MemberSite),
    MemberOrOwner(MemberSite),
}

impl Document {
    /// The text that is being typed at `offset`, and what it is to become.
    pub(super) fn context(&self, offset: usize) -> (Span, CompletionTarget) {
        let mut before: Vec<TextToken> = self.tokens(0..offset).collect();
        let end = before.last().map_or(0, |last| last.end());
        let in_comment = tokens::comments(&self.text, end..offset)
            .any(|comment| comment.end == offset && !self.text[comment].ends_with("*/"));
        let is_name = |token: &mut TextToken| {
            !token.text.starts_with([':', ',', '=', ';', '{', '}', '#', '/'])
                && (token.text != "." || self.language == Language::Jasmin)
        };
        let typed = before.pop_if(|last| last.end() == offset && is_name(last));
        let span = Span::new(typed.map_or(offset, |token| token.start), offset);
        let is_glued =
            before.last().is_some_and(|last| last.end() == offset && last.text.starts_with(['#', '/']));
        let wanted = match self.language {
            _ if in_comment => CompletionTarget::Nothing,
            Language::Jasm if let Some(found) = self.jasm_directive(offset) => return found,
            _ if is_glued => CompletionTarget::Nothing,
            Language::Jasm => jasm_context(&before, span),
            Language::Jcod if typed.is_some_and(|it| it.text.starts_with(char::is_alphabetic)) => {
                CompletionTarget::Statement
            }
            Language::Jcod => CompletionTarget::Nothing,
            _ => {
                let line = self.text[..offset].rfind(['\n', '\r']).unwrap_or(0);
                self.line_context(&before[before.partition_point(|token| token.start < line)..], span)
            }
        };
        (span, wanted)
    }

    /// `#[auto]`, `#let` and their kin, and the use of a named value.
    fn jasm_directive(&self, offset: usize) -> Option<(Span, CompletionTarget)> {
        let head = self.text[..offset].trim_end_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
        if head.ends_with('&') || head.ends_with("&{") {
            return Some((Span::new(head.len(), offset), CompletionTarget::Name(MentionKind::Value)));
        }
        let start = head.strip_suffix("#[").or_else(|| head.strip_suffix('#'))?;
        let starts_statement = start.trim_end_matches([' ', '\t']).chars().next_back();
        let is_index = self.text[head.len()..offset].starts_with(|first: char| first.is_ascii_digit());
        (starts_statement.is_none_or(|last| "\n\r;{}]".contains(last)) && !is_index)
            .then_some((Span::new(start.len(), offset), CompletionTarget::Directive))
    }

    /// For JASML and Jasmin, which have an instruction to a line.
    fn line_context(&self, line: &[TextToken], typed: Span) -> CompletionTarget {
        let statement = tokens::without_labels(line);
        let words: Vec<&str> = statement.iter().map(|token| token.text).collect();
        let in_method = self.method_at(self.text[..typed.start as usize].trim_end().len()).is_some();
        match words[..] {
            [] if self.text[typed.range()].starts_with('.') => CompletionTarget::Directive,
            [] if in_method => CompletionTarget::Statement,
            [] if self.language == Language::Jasmin => CompletionTarget::Directive,
            [".super"] => CompletionTarget::Class(ClassUse::Superclass),
            [.., "extends"] if !words.contains(&"interface") => CompletionTarget::Class(ClassUse::Superclass),
            [".implements"] | [.., "implements"] => CompletionTarget::Class(ClassUse::Interface),
            [".throws" | ".catch"] | [.., "throws"] => CompletionTarget::Class(ClassUse::Throwable),
            [".catch" | ".var", .., "from" | "to" | "using"] => CompletionTarget::Name(MentionKind::Label),
            // JASML has a member's type first.
            [_] => operand(statement, typed),
            [_, _] | [_, "interface", _] if self.language == Language::Jasml => {
                match operand(statement, typed) {
                    member @ CompletionTarget::MemberOrOwner(_) => member,
                    _ => CompletionTarget::Nothing,
                }
            }
            _ => CompletionTarget::Nothing,
        }
    }
}

/// What the mnemonic at the start of `statement` takes.
fn operand(statement: &[TextToken], typed: Span) -> CompletionTarget {
    let Some(opcode) = statement.first().and_then(|first| first.opcode()) else {
        return CompletionTarget::Nothing;
    };
    match opcode.shape {
        Shape::Branch | Shape::WideBranch => CompletionTarget::Name(MentionKind::Label),
        Shape::Class if opcode.byte == opcode::NEW => CompletionTarget::Class(ClassUse::Instance),
        Shape::Class | Shape::MultiArray => CompletionTarget::Class(ClassUse::Any),
        _ if takes_member(opcode) => {
            CompletionTarget::MemberOrOwner(site(statement, typed.start as usize, None))
        }
        _ => CompletionTarget::Nothing,
    }
}

fn takes_member(opcode: &Opcode) -> bool {
    matches!(opcode.shape, Shape::Field | Shape::Method | Shape::InvokeInterface)
}

/// `head` is what stands before the class, or before the member if there is no class; that is at `end`.
fn site(head: &[TextToken], end: usize, owner: Option<&TextToken>) -> MemberSite {
    MemberSite {
        opcode: head.first().and_then(|first| first.opcode()).filter(|opcode| takes_member(opcode)),
        tag: head.last().and_then(|last| jasm::words::tag(last.text.as_bytes())),
        head: Span::new(head.first().map_or(end, |first| first.start), end),
        owner: owner.map(|owner| owner.text.trim_matches('"').to_owned()),
    }
}

fn jasm_context(before: &[TextToken], typed: Span) -> CompletionTarget {
    // The braces of a repetition are no level of their own.
    let mut levels = Vec::new();
    let mut start = 0;
    let mut in_switch = false;
    for (at, token) in before.iter().enumerate() {
        match token.depth_change() {
            1 => levels.push(before[start..at].iter().all(|token| token.text != "#repeat")),
            -1 => _ = levels.pop(),
            _ => {}
        }
        if token.text != ";" && token.ends_statement() {
            in_switch = token.text == "{" && before[start..at].last().is_some_and(|last| last.is_switch());
        }
        if token.ends_statement() || token.is_marker() {
            start = at + 1;
        }
    }
    let depth = levels.into_iter().filter(|&counts| counts).count();
    let in_code = depth >= 2;
    let statement = if in_code { tokens::without_labels(&before[start..]) } else { &before[start..] };
    let words: Vec<&str> = statement.iter().map(|token| token.text).collect();
    let in_list_after =
        |word| words.contains(&word) && matches!(words[..], [.., last] if last == word || last == ",");
    match words[..] {
        _ if in_switch && start == before.len() => CompletionTarget::Nothing,
        [] if in_switch => CompletionTarget::Name(MentionKind::Label),
        [] if in_code => CompletionTarget::Statement,
        [.., "at"] => CompletionTarget::Name(MentionKind::Label),
        ["try" | "endtry", ..] | ["catch"] => CompletionTarget::Name(MentionKind::Region),
        ["catch", _] | ["catch", _, "class"] => CompletionTarget::Class(ClassUse::Throwable),
        [.., _, "."] => {
            let (head, owner) = statement.split_at(statement.len() - 2);
            CompletionTarget::Member(site(head, owner[0].start, owner.first()))
        }
        [_] | [_, "Field" | "Method" | "InterfaceMethod" | "class"] if in_code && words[0] != "ldc" => {
            operand(statement, typed)
        }
        [first, .., "Field" | "Method" | "InterfaceMethod"] if in_code || first == "const" => {
            CompletionTarget::Class(ClassUse::Any)
        }
        [.., "class"] if depth > 0 => CompletionTarget::Class(ClassUse::Any),
        [.., "extends"] if !words.contains(&"interface") => CompletionTarget::Class(ClassUse::Superclass),
        [.., "extends" | "NestHost" | "NestMembers" | "PermittedSubclasses"] => {
            CompletionTarget::Class(ClassUse::Any)
        }
        _ if in_list_after("implements") => CompletionTarget::Class(ClassUse::Interface),
        _ if in_list_after("throws") => CompletionTarget::Class(ClassUse::Throwable),
        _ => CompletionTarget::Nothing,
    }
}

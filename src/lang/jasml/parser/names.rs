//! Names, types and references to members.

use super::{Parsed, Parser, shown};
use crate::classfile::draft::Ref;
use crate::classfile::{Constant, Tag, descriptor};
use crate::lang::jasml::lexer::{Kind, quoted_end};
use crate::text::literal::{self, Backslash};
use crate::text::{self, Span, mutf8};

impl Parser<'_> {
    fn word(&mut self, wanted: &str) -> Parsed<Span> {
        if self.token.kind != Kind::Word {
            return Err(self.unexpected(wanted));
        }
        self.advance();
        Ok(self.previous)
    }

    /// Appends what stands between the quotes at both ends of `span`, as modified UTF-8.
    pub(super) fn unquote(&mut self, span: Span, out: &mut Vec<u8>) {
        let at = span.start as usize + 1;
        let end = span.end as usize - 1;
        let bad = |from, to| self.diagnostics.push(literal::bad_escape(Span::new(at + from, at + to)));
        literal::unescape(&self.text[at..end], Backslash::Error, out, bad);
    }

    /// The text of a name. Outside backquotes, each dot becomes `dot`.
    fn name_text(&mut self, span: Span, dot: u8) -> Vec<u8> {
        let mut out = Vec::with_capacity(span.range().len() + 2);
        let mut at = span.start as usize;
        while let Some(character) = self.text[at..span.end as usize].chars().next() {
            let mut end = at + character.len_utf8();
            match character {
                '.' => out.push(dot),
                '`' => {
                    end = quoted_end(self.text.as_bytes(), at).unwrap_or(span.end as usize);
                    self.unquote(Span::new(at, end), &mut out);
                }
                '[' => {
                    self.diagnostics.error(
                        text::codes::SYNTAX,
                        Span::new(at, end),
                        "`[]` may only end a type",
                    );
                    break;
                }
                _ => mutf8::push_char(&mut out, character),
            }
            at = end;
        }
        out
    }

    /// The name of a member, a variable or an inner class.
    pub(super) fn simple_name(&mut self) -> Parsed<Ref> {
        let span = self.word("a name")?;
        Ok(self.name_constant(span))
    }

    fn name_constant(&mut self, span: Span) -> Ref {
        let name = self.name_text(span, b'.');
        self.utf8(&name, span)
    }

    /// Splits the `[]` pairs off a type, and counts them.
    fn dimensions(&self, span: Span) -> (Span, usize) {
        let word = &self.text[span.range()];
        let element = word.trim_end_matches(['[', ']', ' ']);
        (
            Span { start: span.start, end: span.start + element.len() as u32 },
            word[element.len()..].matches('[').count(),
        )
    }

    fn descriptor_of(&mut self, span: Span) -> Vec<u8> {
        let (element, dimensions) = self.dimensions(span);
        let mut out = vec![b'['; dimensions];
        match descriptor::primitive_letter(self.text[element.range()].as_bytes()) {
            Some(letter) => out.push(letter),
            None => out.extend([b"L", &self.name_text(element, b'/')[..], b";"].concat()),
        }
        out
    }

    /// A type, as its descriptor.
    pub(super) fn field_type(&mut self) -> Parsed<Vec<u8>> {
        let span = self.word("a type")?;
        Ok(self.descriptor_of(span))
    }

    fn class_at(&mut self, span: Span) -> Ref {
        let name =
            if self.dimensions(span).1 > 0 { self.descriptor_of(span) } else { self.name_text(span, b'/') };
        let name = self.utf8(&name, span);
        self.class.pool.constant(Constant::Named(Tag::Class, name))
    }

    /// A class or an array type.
    pub(super) fn class_constant(&mut self) -> Parsed<Ref> {
        if descriptor::primitive_letter(self.spelling().as_bytes()).is_some() {
            return Err(self.unexpected("a class or an array type"));
        }
        let span = self.word("a class")?;
        Ok(self.class_at(span))
    }

    /// `0` for nothing, or what `parse` reads.
    pub(super) fn optional(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Ref>) -> Parsed<Ref> {
        if self.eat("0") { Ok(Ref::NONE) } else { parse(self) }
    }

    /// The parameter types in parentheses.
    pub(super) fn method_descriptor(&mut self, return_type: &[u8]) -> Parsed<Vec<u8>> {
        self.expect("(")?;
        let mut out = vec![b'('];
        while !self.eat(")") {
            out.extend(self.field_type()?);
            if !self.at(b')') && !self.eat(",") {
                let is_name = self.token.kind == Kind::Word;
                return Err(self.unexpected(if is_name {
                    "`,` or `)`, since parameters have no names"
                } else {
                    "`,` or `)`"
                }));
            }
        }
        out.push(b')');
        out.extend_from_slice(return_type);
        Ok(out)
    }

    /// Reads the parameters that follow the name, if a constant with this tag names a method.
    fn described(&mut self, name: Span, field_type: Vec<u8>, tag: Tag) -> Parsed<Ref> {
        let is_field = matches!(tag, Tag::Fieldref | Tag::Dynamic);
        let descriptor = if is_field { field_type } else { self.method_descriptor(&field_type)? };
        let descriptor = self.utf8(&descriptor, name);
        let name = self.name_constant(name);
        Ok(self.class.pool.constant(Constant::NameAndType(name, descriptor)))
    }

    /// `type name`, or for a method `type name(types)`.
    pub(super) fn name_and_type(&mut self, tag: Tag) -> Parsed<Ref> {
        let field_type = self.field_type()?;
        let name = self.word("a name")?;
        self.described(name, field_type, tag)
    }

    /// `type class.name`, with parameters for a method. `interface` or `class` before a method
    /// chooses the other kind of reference than `tag`.
    pub(super) fn member_constant(&mut self, tag: Tag) -> Parsed<Ref> {
        let tag = match tag {
            Tag::Fieldref => tag,
            _ if self.eat("interface") => Tag::InterfaceMethodref,
            _ if self.eat("class") => Tag::Methodref,
            _ => tag,
        };
        let field_type = self.field_type()?;
        let span = self.word("a class and a member, such as `a.B.name`")?;
        let Some(dot) = self.last_dot(span).filter(|&dot| dot + 1 < span.end as usize) else {
            let message = format!(
                "{} must be a class and a member, such as `a.B.name`",
                shown(&self.text[span.range()])
            );
            return Err(self.error(text::codes::SYNTAX, span, message));
        };
        let class = self.class_at(Span::new(span.start as usize, dot));
        let member = self.described(Span::new(dot + 1, span.end as usize), field_type, tag)?;
        Ok(self.class.pool.constant(Constant::Member(tag, class, member)))
    }

    /// The last dot that is outside backquotes.
    fn last_dot(&self, span: Span) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let mut at = span.start as usize;
        let mut last = None;
        while at < span.end as usize {
            last = if bytes[at] == b'.' { Some(at) } else { last };
            at = if bytes[at] == b'`' { quoted_end(bytes, at)? } else { at + 1 };
        }
        last
    }
}

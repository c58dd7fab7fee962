//! From JASML text to a class draft: the class, its members, and recovery from errors.
//!
//! Line ends mean nothing in the grammar, but after an error the parser resumes on the next line,
//! which is where people put the next statement.

mod attributes;
mod code;
mod constants;
mod names;

use super::lexer::{Kind, Lexer, Token};
use super::words::{self, FLAG_WORDS};
use crate::classfile::Version;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{AttributeDraft, Body, ClassDraft, MemberDraft, Ref};
use crate::classfile::flags::Owner;
use crate::classfile::names::file_name;
use crate::lang::cursor::{Cursor, Failed, Parsed, Syntax, shown};
use crate::text::{self, Diagnostics, Source, Span};

const DEFAULT_VERSION: Version = Version::new(46, 0);

/// The class of `source`, as far as it can be read. `None` if not even its header can.
pub(crate) fn parse(source: &Source, keep_lines: bool, diagnostics: &mut Diagnostics) -> Option<ClassDraft> {
    let state = Jasml { keep_lines, has_ignored_lines: false };
    let mut parser = Parser::new(source.text(), DEFAULT_VERSION, state, diagnostics);
    parser.file().ok()?;
    Some(parser.class)
}

struct Jasml {
    keep_lines: bool,
    has_ignored_lines: bool,
}

impl Syntax for Jasml {
    const FOREIGN: (&str, &str) = (";", "JASML has no semicolons");

    fn token_at(text: &str, at: usize) -> Token {
        Lexer { text, at }.next_token()
    }
}

type Parser<'a> = Cursor<'a, Jasml>;

impl Parser<'_> {
    /// `name =`, after a comma unless it is the first of its row.
    fn key(&mut self, name: &str) -> Parsed {
        self.eat(",");
        self.expect(name)?;
        self.expect("=")
    }

    fn starts_line(&self) -> bool {
        self.text[self.previous.end as usize..self.token.span.start as usize].contains(['\n', '\r'])
    }

    /// After an error in the statement at `start`, moves to the next one or to the closing brace.
    fn recover(&mut self, start: Span) {
        let mut depth = 0usize;
        while self.token.kind != Kind::End {
            if depth == 0
                && self.token.span != start
                && (self.at(b'}') || self.starts_line() && !self.at(b'{'))
            {
                return;
            }
            match self.token.kind {
                Kind::Mark(b'{') => depth += 1,
                Kind::Mark(b'}') => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.advance();
        }
    }

    fn close_brace(&mut self, opening: Span) {
        if !self.eat("}") {
            self.diagnostics.error(text::codes::UNCLOSED, opening, "this `{` is never closed");
        }
    }

    fn file(&mut self) -> Parsed {
        let start = self.token.span;
        while self.at(b'[') {
            self.bracket(|parser, name| {
                match name {
                    "Major" => parser.class.version.major = parser.bracket_number()?,
                    "Minor" => parser.class.version.minor = parser.bracket_number()?,
                    _ => return Err(parser.unknown_attribute(name, "before the class", ["Major", "Minor"])),
                }
                Ok(())
            });
        }
        self.header()?;
        let opening = self.token.span;
        self.expect("{")?;
        while !self.ends(b'}') {
            let start = self.token.span;
            if self.at(b'[') {
                let mut attributes = std::mem::take(&mut self.class.attributes);
                self.bracket(|parser, name| parser.plain_attribute(name, Place::Class, &mut attributes));
                self.class.attributes = attributes;
            } else if self.member().is_err() {
                self.recover(start);
            }
        }
        self.close_brace(opening);
        self.class.span = start.to(self.previous);
        if self.token.kind != Kind::End {
            self.unexpected("the end of the text, since a file holds one class");
        }
        Ok(())
    }

    fn header(&mut self) -> Parsed {
        self.class.access_flags = self.flags(Owner::Class)?;
        self.class.name_span = self.token.span;
        self.class.this_class = self.class_constant()?;
        let name = self.class.pool.text(self.class.this_class).unwrap_or_default();
        self.class.path = file_name(name) + ".class";
        loop {
            if self.class.super_class == Ref::NONE && self.eat("extends") {
                self.class.super_class = self.class_constant()?;
            } else if self.class.interfaces.is_empty() && self.eat("implements") {
                while self.class.interfaces.is_empty()
                    || self.eat(",")
                    || self.token.kind == Kind::Word && self.spelling() != "extends"
                {
                    let interface = self.class_constant()?;
                    self.class.interfaces.push(interface);
                }
            } else if self.at(b'{') {
                return Ok(());
            } else {
                return Err(
                    self.unexpected_among("`extends`, `implements` or `{`", &["extends", "implements"])
                );
            }
        }
    }

    /// Flag words, and numbers for the bits that have none.
    fn flags(&mut self, owner: Owner) -> Parsed<u16> {
        let mut bits = 0;
        loop {
            let word = self.spelling();
            if self.token.kind == Kind::Number {
                bits |= self.unsigned::<u16>()?;
            } else if FLAG_WORDS.contains(&word) {
                bits |= words::flag_bit(word, owner).unwrap_or_else(|| {
                    let message = format!("`{word}` means nothing here");
                    self.diagnostics.warn(text::codes::IGNORED, self.token.span, message);
                    0
                });
                self.advance();
            } else {
                return Ok(bits);
            }
        }
    }

    /// Whether the declaration that starts here has a `(` after its flags, type and name.
    fn is_method_ahead(&self) -> bool {
        let mut lexer = Lexer { text: self.text, at: self.token.span.end as usize };
        let mut token = self.token;
        while token.kind == Kind::Number || FLAG_WORDS.contains(&&self.text[token.span.range()]) {
            token = lexer.next_token();
        }
        lexer.next_token();
        lexer.next_token().kind == Kind::Mark(b'(')
    }

    fn member(&mut self) -> Parsed {
        let start = self.token.span;
        let is_method = self.is_method_ahead();
        let access_flags = self.flags(if is_method { Owner::Method } else { Owner::Field })?;
        let type_span = self.token.span;
        let field_type = self.field_type()?;
        let name_span = self.token.span;
        let name = self.simple_name()?;
        let descriptor = if is_method { self.method_descriptor(&field_type)? } else { field_type.clone() };
        let descriptor = self.utf8(&descriptor, type_span);
        let mut member =
            MemberDraft { access_flags, name, descriptor, attributes: Vec::new(), span: start, name_span };
        if is_method {
            self.method_rest(&mut member)?;
        } else {
            self.field_rest(&mut member, &field_type)?;
        }
        member.span = start.to(self.previous);
        if is_method { &mut self.class.methods } else { &mut self.class.fields }.push(member);
        Ok(())
    }

    fn field_rest(&mut self, field: &mut MemberDraft, field_type: &[u8]) -> Parsed {
        if self.eat("=") {
            let body = Body::of(self.field_constant(field_type)?);
            field.attributes.push(self.attribute(AttributeKind::ConstantValue, body, self.previous));
        }
        while self.at(b'[') {
            // What only a class has is the class's, except a SourceFile on the field's own line.
            let kind = AttributeKind::from_name(self.text[self.peek().span.range()].as_bytes());
            let place = match kind {
                Some(AttributeKind::SourceFile) if !self.starts_line() => Place::Class,
                Some(kind) if !words::is_shared_with_fields(kind) => break,
                _ => Place::Field,
            };
            self.bracket(|parser, name| parser.plain_attribute(name, place, &mut field.attributes));
        }
        Ok(())
    }

    fn method_rest(&mut self, method: &mut MemberDraft) -> Parsed {
        let span = self.token.span;
        if self.eat("throws") {
            let body = self.class_list()?;
            method.attributes.push(self.attribute(AttributeKind::Exceptions, body, span));
        }
        self.method_body(method)
    }

    /// One class or more, with commas between them.
    fn class_list(&mut self) -> Parsed<Body> {
        let mut classes = Vec::new();
        while classes.is_empty() || self.eat(",") {
            classes.push(self.class_constant()?);
        }
        Ok(Body::of(classes))
    }

    fn attribute(&mut self, kind: AttributeKind, body: Body, span: Span) -> AttributeDraft {
        AttributeDraft::new(&mut self.class.pool, kind, body, span)
    }
}

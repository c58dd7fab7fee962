//! The bracketed attributes that do not belong to a method's code.

use super::{Failed, Parsed, Parser, shown};
use crate::classfile::Tag;
use crate::classfile::attribute::{AttributeKind, EnclosingMethod, InnerClass, Place};
use crate::classfile::draft::{AttributeDraft, Body, Encode, Pieces, Ref};
use crate::classfile::flags::Owner;
use crate::lang::jasml::codes;
use crate::lang::jasml::lexer::{Kind, Lexer};
use crate::lang::jasml::words::PLAIN_ATTRIBUTES;
use crate::text::{self, Diagnostic, mutf8};

/// The brackets that describe a method's code.
pub(crate) const CODE_BRACKETS: [&str; 5] =
    ["MaxStack", "MaxLocal", "Exceptions", "LocalVariables", "LineNumber"];

impl<'a> Parser<'a> {
    /// Reads `[`, a name, whatever `content` makes of the rest, and `]`. An error ends with the bracket.
    pub(super) fn bracket(&mut self, content: impl FnOnce(&mut Self, &'a str) -> Parsed) {
        self.advance();
        let name = self.spelling();
        let outcome = if self.token.kind == Kind::Word {
            self.advance();
            content(self, name).and_then(|()| self.expect("]"))
        } else {
            Err(self.unexpected("the name of an attribute"))
        };
        while outcome.is_err() && !self.ends(b'}') && !self.at(b'[') && !self.eat("]") {
            self.advance();
        }
    }

    pub(super) fn unknown_attribute(
        &mut self,
        name: &str,
        place: &str,
        known: impl IntoIterator<Item = &'static str>,
    ) -> Failed {
        let message = format!("JASML has no attribute {} {place}", shown(name));
        self.fail(Diagnostic::error(codes::UNKNOWN_ATTRIBUTE, self.previous, message).suggesting(name, known))
    }

    /// `: n`, for a field of 16 bits.
    pub(super) fn bracket_number(&mut self) -> Parsed<u16> {
        self.expect(":")?;
        Ok(self.int_of_bits(16, 0..=u16::MAX.into())? as u16)
    }

    /// Consumes the current `:` and all up to the closing bracket, and gives that as it is written.
    pub(super) fn free_text(&mut self) -> Parsed<String> {
        if !self.at(b':') {
            return Err(self.unexpected("`:`"));
        }
        let mut lexer = Lexer { text: self.text, at: self.token.span.end as usize };
        let text = lexer.free_text();
        self.previous = self.token.span;
        self.token = lexer.next_token();
        Ok(text)
    }

    pub(super) fn plain_attribute(
        &mut self,
        name: &str,
        place: Place,
        attributes: &mut Vec<AttributeDraft>,
    ) -> Parsed {
        let span = self.previous;
        let known = PLAIN_ATTRIBUTES.into_iter().filter(|kind| kind.belongs_in(place));
        let Some(kind) = known.clone().find(|kind| kind.name() == name) else {
            let (owner, others) = match place {
                Place::Method => ("for a method", &CODE_BRACKETS[..]),
                Place::Field => ("for a field", &[][..]),
                _ => ("for a class", &[][..]),
            };
            return Err(self.unknown_attribute(
                name,
                owner,
                known.map(AttributeKind::name).chain(others.iter().copied()),
            ));
        };

        let body = match kind {
            AttributeKind::Deprecated | AttributeKind::Synthetic => Body::Fields(Pieces::default()),
            AttributeKind::SourceFile => Body::of(self.source_file()?),
            _ if !self.eat(":") => return Err(self.unexpected("`:`")),
            AttributeKind::Signature => Body::of(self.string()?),
            AttributeKind::NestHost => Body::of(self.class_constant()?),
            AttributeKind::EnclosingMethod => self.enclosing_method()?,
            AttributeKind::InnerClasses => self.inner_classes()?,
            _ if self.at(b']') => Body::no_rows(),
            _ => self.class_list()?,
        };
        attributes.push(self.attribute(kind, body, span));
        Ok(())
    }

    fn source_file(&mut self) -> Parsed<Ref> {
        let start = self.peek().span;
        if self.text[start.range()].starts_with('`') {
            self.expect(":")?;
            return self.simple_name();
        }
        let text = self.free_text()?;
        let name = text.rsplit(':').next().unwrap_or_default();
        if name.len() < text.len() {
            let message = "only the text after the last colon is kept";
            let warning = Diagnostic::warning(text::codes::IGNORED, start, message);
            self.diagnostics.push(warning.with_help("put the name in backquotes"));
        }
        Ok(self.utf8(&mutf8::encode(name.trim_ascii()), start))
    }

    fn enclosing_method(&mut self) -> Parsed<Body> {
        self.key("class")?;
        let class = self.class_constant()?;
        self.key("method")?;
        let method = self.optional(|parser| parser.name_and_type(Tag::Methodref))?;
        Ok(Body::of(EnclosingMethod { class_index: class, method_index: method }))
    }

    fn inner_classes(&mut self) -> Parsed<Body> {
        self.rows(|it| {
            Ok(InnerClass {
                inner_class_access_flags: it.key("access").and_then(|()| it.flags(Owner::InnerClass))?,
                inner_name_index: it.key("name").and_then(|()| it.optional(Parser::simple_name))?,
                inner_class_info_index: it
                    .key("fullname")
                    .and_then(|()| it.optional(Parser::class_constant))?,
                outer_class_info_index: it
                    .key("outername")
                    .and_then(|()| it.optional(Parser::class_constant))?,
            })
        })
    }

    /// Rows up to the closing bracket.
    pub(super) fn rows<T: Encode>(&mut self, mut row: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Body> {
        let mut body = Body::no_rows();
        while !self.ends(b']') {
            body.push_row(row(self)?);
        }
        Ok(body)
    }
}

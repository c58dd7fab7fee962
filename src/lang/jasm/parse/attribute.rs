//! The attributes of a class, raw attributes, and the helpers that build any attribute.

use super::annotation::Prefix;
use super::modifier::Modifiers;
use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{AttributeDraft, Body, ComponentDraft, Piece, Ref};
use crate::classfile::flags::Owner;
use crate::classfile::{Constant, Tag};
use crate::lang::jasm::words;
use crate::text::Span;
use crate::text::codes::IGNORED;

/// The attributes of a class that have a statement with a grammar of its own.
const SPECIAL: [AttributeKind; 6] = [
    AttributeKind::SourceDebugExtension,
    AttributeKind::Record,
    AttributeKind::InnerClasses,
    AttributeKind::BootstrapMethods,
    AttributeKind::EnclosingMethod,
    AttributeKind::ModuleHashes,
];

fn has_statement(kind: AttributeKind) -> bool {
    SPECIAL.contains(&kind) || words::simple_statement(kind).is_some()
}

pub(super) fn words() -> impl Iterator<Item = &'static str> {
    let kinds = AttributeKind::ALL.iter().filter(|&&kind| has_statement(kind));
    kinds.map(|kind| kind.name()).chain(["Attribute", "AttributeOrder"])
}

impl Parser<'_> {
    pub(super) fn attribute(&mut self, kind: AttributeKind, body: Body, span: Span) -> AttributeDraft {
        AttributeDraft::new(&mut self.class.pool, kind, body, span)
    }

    pub(super) fn constant_attribute(
        &mut self,
        kind: AttributeKind,
        constant: Ref,
        span: Span,
    ) -> AttributeDraft {
        self.attribute(kind, Body::Pieces(vec![Piece::Constant(constant)]), span)
    }

    /// Adds an attribute of which there may be only one.
    pub(super) fn add_once(&mut self, attributes: &mut Vec<AttributeDraft>, attribute: AttributeDraft) {
        match attributes.iter().find(|earlier| earlier.kind == attribute.kind) {
            Some(earlier) => {
                _ = self.duplicate(
                    attribute.kind.map_or("this", AttributeKind::name),
                    attribute.span,
                    earlier.span,
                )
            }
            None => attributes.push(attribute),
        }
    }

    /// Counts one more row in the attribute of this kind, which is added if need be. Gives the
    /// pieces to append the row to.
    pub(super) fn new_row<'v>(
        &mut self,
        attributes: &'v mut Vec<AttributeDraft>,
        kind: AttributeKind,
        span: Span,
    ) -> &'v mut Vec<Piece> {
        let at = attributes.iter().rposition(|attribute| attribute.kind == Some(kind)).unwrap_or_else(|| {
            attributes.push(self.attribute(kind, Body::Rows(0, Vec::new()), span));
            attributes.len() - 1
        });
        attributes[at].body.new_row()
    }

    /// Runs `parse` on the class's attributes, which it may add to.
    fn with_class_attributes<T>(
        &mut self,
        parse: impl FnOnce(&mut Self, &mut Vec<AttributeDraft>) -> T,
    ) -> T {
        let mut attributes = std::mem::take(&mut self.class.attributes);
        let result = parse(self, &mut attributes);
        self.class.attributes = attributes;
        result
    }

    pub(super) fn class_signature(&mut self) -> Parsed {
        self.with_class_attributes(Self::signature)
    }

    /// Tells whether the current word starts an attribute, which is then parsed.
    pub(super) fn class_attribute(&mut self) -> Parsed<bool> {
        match self.word() {
            b"Attribute" => {
                let span = self.bump().span;
                self.raw_attribute(span).map(|attribute| self.class.attributes.push(attribute))?;
            }
            b"AttributeOrder" => self.order_statement()?,
            b"Signature" => self.class_signature().and_then(|()| self.semicolon())?,
            word => match AttributeKind::from_name(word).filter(|&kind| has_statement(kind)) {
                Some(kind) => self.attribute_statement(kind)?,
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    fn attribute_statement(&mut self, kind: AttributeKind) -> Parsed {
        let (span, mut pieces) = (self.bump().span, Vec::new());
        let body = match kind {
            AttributeKind::InnerClasses | AttributeKind::BootstrapMethods => {
                let row = |parser: &mut Self| match kind {
                    AttributeKind::InnerClasses => parser.inner_class(Modifiers::default()),
                    _ => parser.bootstrap_row(),
                };
                if self.braced(row)? == 0 {
                    self.warn(IGNORED, span, "an empty block adds no attribute");
                }
                return Ok(());
            }
            AttributeKind::SourceDebugExtension => {
                Body::Pieces(vec![Piece::Bytes(self.byte_block()?.into())])
            }
            AttributeKind::Record => self.record()?,
            AttributeKind::ModuleHashes => self.module_hashes()?,
            AttributeKind::EnclosingMethod => self.enclosing_method()?,
            _ => {
                let (item, is_list) = words::simple_statement(kind).unwrap_or((Item::U2(""), false));
                let mut value =
                    |parser: &mut Self| parser.simple_value(kind, item).map(|piece| pieces.push(piece));
                if is_list {
                    self.comma_list(value)?
                } else {
                    value(self)?
                }
                self.semicolon()?;
                if is_list { Body::Rows(pieces.len(), pieces) } else { Body::Pieces(pieces) }
            }
        };
        let attribute = self.attribute(kind, body, span);
        self.with_class_attributes(|parser, attributes| parser.add_once(attributes, attribute));
        Ok(())
    }

    fn simple_value(&mut self, kind: AttributeKind, item: Item) -> Parsed<Piece> {
        Ok(Piece::Constant(match item {
            Item::Index(_, Some(Tag::Class)) => {
                let class = self.class_name()?;
                match words::wraps_utf8(kind) && self.look_up_utf8(class).is_some() {
                    true => self.class.pool.constant(Constant::Named(Tag::Class, class)),
                    false => class,
                }
            }
            Item::Index(_, Some(Tag::Utf8)) => self.name()?,
            Item::Index(_, Some(tag)) => self.module_part(tag)?,
            _ => return self.u2().map(Piece::U2),
        }))
    }

    /// `CLASS [: NAME:NAME | :#n | :0];`
    fn enclosing_method(&mut self) -> Parsed<Body> {
        let (class, mut method) = (self.class_name()?, Ref::NONE);
        if self.eat(Kind::Colon) {
            method = if self.at(Kind::Number) { Ref::index(self.u2()?) } else { self.name_and_type()? };
        }
        self.semicolon()?;
        Ok(Body::Pieces(vec![Piece::Constant(class), Piece::Constant(method)]))
    }

    /// `MODIFIERS [NAME =] CLASS [of CLASS]`
    pub(super) fn inner_class(&mut self, mut modifiers: Modifiers) -> Parsed {
        let is_simple_name = |parser: &Self| parser.peek().kind == Kind::Equals;
        let span = self.token.span;
        self.modifiers(&mut modifiers, is_simple_name)?;
        let mut name = Ref::NONE;
        if is_simple_name(self) {
            name = self.name()?;
            self.bump();
        }
        let inner = self.constant(&[Tag::Class])?;
        let outer = if self.eat_word("of") { self.constant(&[Tag::Class])? } else { Ref::NONE };
        let flags = Piece::U2(self.plain_flags(modifiers, Owner::InnerClass));
        self.with_class_attributes(|parser, attributes| {
            let row = parser.new_row(attributes, AttributeKind::InnerClasses, span);
            row.extend([inner, outer, name].map(Piece::Constant).into_iter().chain([flags]));
        });
        Ok(())
    }

    fn record(&mut self) -> Parsed<Body> {
        let mut components: Vec<ComponentDraft> = Vec::new();
        self.braced(|parser| {
            if let Some(last) = components.last_mut().filter(|_| parser.word() == b"Signature") {
                return parser.signature(&mut last.attributes);
            }
            let mut prefix = Prefix::default();
            while parser.at_prefix() {
                parser.prefix(&mut prefix)?;
            }
            if !parser.eat_word("Component") {
                return Err(parser.expected_among("a `Component`", ["Component"]));
            }
            let (name, descriptor) = parser.name_and_descriptor()?;
            if parser.eat(Kind::Colon) {
                parser.signature(&mut prefix.attributes)?;
            }
            parser.own_order(Place::Component, components.len(), prefix.order);
            components.push(ComponentDraft { name, descriptor, attributes: prefix.attributes });
            Ok(())
        })?;
        Ok(Body::Record(components))
    }

    /// `ALGORITHM { MODULE { BYTES } ... }`
    fn module_hashes(&mut self) -> Parsed<Body> {
        let mut pieces = vec![Piece::Constant(self.name()?), Piece::Count(0)];
        pieces[1] = Piece::Count(self.braced(|parser| {
            let (module, hash) = (parser.module_part(Tag::Module)?, parser.byte_block()?);
            pieces.extend([Piece::Constant(module), Piece::Count(hash.len()), Piece::Bytes(hash.into())]);
            Ok(())
        })?);
        Ok(Body::Pieces(pieces))
    }

    /// After `Attribute`: `NAME [length INT] { ... }`
    pub(super) fn raw_attribute(&mut self, span: Span) -> Parsed<AttributeDraft> {
        let name = self.name()?;
        let stated_length = if self.eat_word("length") { Some(self.int()? as u32) } else { None };
        Ok(AttributeDraft { kind: None, name, stated_length, body: Body::Pieces(self.raw_pieces()?), span })
    }

    /// Bytes and strings in braces, and constants, which give their `u2` index.
    pub(super) fn raw_pieces(&mut self) -> Parsed<Vec<Piece>> {
        let (mut pieces, mut bytes) = (Vec::new(), Vec::new());
        self.braced(|parser| {
            if parser.at(Kind::Index) || words::tag(parser.word()).is_some() {
                pieces.extend([
                    Piece::Bytes(std::mem::take(&mut bytes).into()),
                    Piece::Constant(parser.constant(&[])?),
                ]);
                return Ok(());
            }
            parser.raw_bytes(&mut bytes)
        })?;
        pieces.push(Piece::Bytes(bytes.into()));
        Ok(pieces)
    }

    /// Bytes and strings in braces.
    pub(super) fn byte_block(&mut self) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        self.braced(|parser| parser.raw_bytes(&mut bytes))?;
        Ok(bytes)
    }

    fn raw_bytes(&mut self, bytes: &mut Vec<u8>) -> Parsed {
        if self.at(Kind::String) {
            self.text_to_scratch("a string")?;
            bytes.extend_from_slice(&self.scratch);
        } else {
            bytes.push(self.u1()?);
        }
        Ok(())
    }
}

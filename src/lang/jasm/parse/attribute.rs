//! The attributes of a class, raw attributes, and the helpers that build any attribute.

use super::annotation::Prefix;
use super::modifier::Modifiers;
use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{
    self, AttributeKind, Draft, InnerClass, ModuleHash, Place, RecordComponent,
};
use crate::classfile::codes::FORMAT_LIMIT;
use crate::classfile::draft::{AttributeDraft, Body, Encode, Pieces, Ref};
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

    /// Where the attribute of this kind is. The last answer is tried first, since raw attributes can make the list long.
    fn position_of(&mut self, kind: AttributeKind, attributes: &[AttributeDraft]) -> Option<usize> {
        let is_it = |attribute: &AttributeDraft| attribute.kind == Some(kind);
        let last_answer = &mut self.attribute_positions[kind as usize];
        if !attributes.get(*last_answer).is_some_and(is_it) {
            *last_answer = attributes.iter().position(is_it)?;
        }
        Some(*last_answer)
    }

    /// Adds an attribute of which there may be only one.
    pub(super) fn add_once(&mut self, attributes: &mut Vec<AttributeDraft>, attribute: AttributeDraft) {
        match attribute.kind.and_then(|kind| Some((kind, self.position_of(kind, attributes)?))) {
            Some((kind, earlier)) => {
                _ = self.duplicate(kind.name(), attribute.span, attributes[earlier].span)
            }
            None => attributes.push(attribute),
        }
    }

    /// Adds a row to the attribute of this kind, which is added if need be.
    pub(super) fn add_row(
        &mut self,
        attributes: &mut Vec<AttributeDraft>,
        kind: AttributeKind,
        row: impl Encode,
        span: Span,
    ) {
        let at = self.position_of(kind, attributes).unwrap_or_else(|| {
            attributes.push(self.attribute(kind, Body::no_rows(), span));
            attributes.len() - 1
        });
        attributes[at].body.push_row(row);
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
        let span = self.bump().span;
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
            AttributeKind::SourceDebugExtension => Body::of(self.byte_block()?.into_boxed_slice()),
            AttributeKind::Record => self.record()?,
            AttributeKind::ModuleHashes => self.module_hashes()?,
            AttributeKind::EnclosingMethod => self.enclosing_method()?,
            _ => {
                let (item, is_list) = words::simple_statement(kind).unwrap_or((Item::U2(""), false));
                let mut values = Vec::new();
                let mut value = |parser: &mut Self| parser.simple_value(kind, item).map(|it| values.push(it));
                if is_list {
                    self.comma_list(value)?
                } else {
                    value(self)?
                }
                self.semicolon()?;
                if is_list { Body::of(values) } else { Body::of(values.pop().unwrap_or_default()) }
            }
        };
        let attribute = self.attribute(kind, body, span);
        self.with_class_attributes(|parser, attributes| parser.add_once(attributes, attribute));
        Ok(())
    }

    fn simple_value(&mut self, kind: AttributeKind, item: Item) -> Parsed<Pieces> {
        Ok(Pieces::of(match item {
            Item::Index(_, Some(Tag::Class)) => {
                let class = self.class_name()?;
                if words::wraps_utf8(kind) && self.look_up_utf8(class).is_some() {
                    self.class.pool.constant(Constant::Named(Tag::Class, class))
                } else {
                    class
                }
            }
            Item::Index(_, Some(Tag::Utf8)) => self.name()?,
            Item::Index(_, Some(tag)) => self.module_part(tag)?,
            _ => return self.u2().map(Pieces::of),
        }))
    }

    /// `CLASS [: NAME:NAME | :#n | :0];`
    fn enclosing_method(&mut self) -> Parsed<Body> {
        let class = self.class_name()?;
        let mut method = Ref::NONE;
        if self.eat(Kind::Colon) {
            method = if self.at(Kind::Number) { Ref::index(self.u2()?) } else { self.name_and_type()? };
        }
        self.semicolon()?;
        Ok(Body::of(attribute::EnclosingMethod { class_index: class, method_index: method }))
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
        let row = InnerClass {
            inner_class_info_index: inner,
            outer_class_info_index: outer,
            inner_name_index: name,
            inner_class_access_flags: self.plain_flags(modifiers, Owner::InnerClass),
        };
        self.with_class_attributes(|parser, all| parser.add_row(all, AttributeKind::InnerClasses, row, span));
        Ok(())
    }

    fn record(&mut self) -> Parsed<Body> {
        let mut components: Vec<RecordComponent<Draft>> = Vec::new();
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
            let (name_index, descriptor_index) = parser.name_and_descriptor()?;
            if parser.eat(Kind::Colon) {
                parser.signature(&mut prefix.attributes)?;
            }
            parser.own_order(Place::Component, components.len(), prefix.order);
            components.push(RecordComponent { name_index, descriptor_index, attributes: prefix.attributes });
            Ok(())
        })?;
        Ok(Body::of(attribute::Record { components }))
    }

    /// `ALGORITHM { MODULE { BYTES } ... }`
    fn module_hashes(&mut self) -> Parsed<Body> {
        let algorithm_index = self.name()?;
        let hashes = self.braced_list(|it| {
            Ok(ModuleHash { module_name_index: it.module_part(Tag::Module)?, hash: it.byte_block()? })
        })?;
        Ok(Body::of(attribute::ModuleHashes { algorithm_index, hashes }))
    }

    pub(super) fn braced_list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        let open = self.token.span;
        self.braced(|parser| {
            // No list of a class file is longer, and the rest would only take memory.
            if items.len() == usize::from(u16::MAX) {
                return Err(parser.error(FORMAT_LIMIT, open, "a list may have 65535 items at most"));
            }
            items.push(item(parser)?);
            Ok(())
        })?;
        Ok(items)
    }
}

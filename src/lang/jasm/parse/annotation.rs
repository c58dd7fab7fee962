//! What starts with `@`: annotations, type annotations, raw attributes and attribute orders.

use super::order::Order;
use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::Place;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{TARGETS, TYPE_PATH_KINDS};
use crate::classfile::draft::{AttributeDraft, Body, Piece, Ref, Target};
use crate::classfile::{Constant, Tag, descriptor};
use crate::lang::jasm::words;
use crate::text::codes::IGNORED;

/// What stands before a declaration.
#[derive(Clone, Default)]
pub(super) struct Prefix {
    pub attributes: Vec<AttributeDraft>,
    pub order: Option<Order>,
}

impl Prefix {
    /// About how many pieces a copy takes.
    pub fn size(&self) -> usize {
        let piece = |piece: &Piece| {
            if let Piece::Bytes(bytes) = piece { 1 + bytes.len() / size_of::<Piece>() } else { 1 }
        };
        let attribute = |attribute: &AttributeDraft| match &attribute.body {
            Body::Pieces(pieces) | Body::Rows(_, pieces) => 1 + pieces.iter().map(piece).sum::<usize>(),
            _ => 1,
        };
        self.attributes.iter().map(attribute).sum::<usize>() + self.order.as_ref().map_or(0, Vec::len)
    }
}

impl Parser<'_> {
    #[inline]
    pub(super) fn at_prefix(&self) -> bool {
        self.at(Kind::At)
            && (self.spelling(self.token.span) != "@" || self.word_of(self.peek()) != b"interface")
    }

    pub(super) fn prefix(&mut self, prefix: &mut Prefix) -> Parsed {
        let span = self.bump().span;
        let kind = match self.spelling(span) {
            "@" if self.word() == b"Attribute" && self.peek().kind != Kind::OpenBrace => {
                self.bump();
                return self.raw_attribute(span).map(|attribute| prefix.attributes.push(attribute));
            }
            "@" if self.word() == b"AttributeOrder" && self.peek().kind != Kind::OpenBrace => {
                self.bump();
                return self.order().map(|order| prefix.order = Some(order));
            }
            opener => {
                words::ANNOTATION_OPENERS
                    .iter()
                    .find(|row| row.0 == opener)
                    .unwrap_or(&words::ANNOTATION_OPENERS[0])
                    .1
            }
        };
        let pieces = self.new_row(&mut prefix.attributes, kind, span);
        if kind.belongs_in(Place::Code) { self.type_annotation(pieces) } else { self.annotation(pieces) }
    }

    /// Warns of a prefix that `place` has no use for.
    pub(super) fn discard(&mut self, prefix: Prefix, place: &str) {
        let order = prefix.order.iter().flatten().take(1).map(|name| name.1);
        for span in prefix.attributes.iter().map(|attribute| attribute.span).chain(order) {
            self.warn(IGNORED, span, format!("this has no effect on {place}"));
        }
    }

    fn annotation(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        pieces.push(Piece::Constant(self.type_name(false)?));
        self.element_value_pairs(pieces)
    }

    /// A descriptor as it is written, or a class name that is made into one. Unquoted, `I` is the
    /// type `int` only where `primitives` can stand.
    fn type_name(&mut self, primitives: bool) -> Parsed<Ref> {
        if self.at(Kind::Index) {
            return self.index();
        }
        let token = self.token;
        self.text_to_scratch("a type")?;
        let is_primitive =
            matches!(self.scratch[..], [letter] if descriptor::primitive_name(letter).is_some());
        let is_class_name = !self.scratch.is_empty() && !self.scratch.iter().any(|byte| b";[".contains(byte));
        if is_class_name && !(is_primitive && (primitives || token.kind == Kind::String)) {
            self.scratch.insert(0, b'L');
            self.scratch.push(b';');
        }
        Ok(self.scratch_utf8(token.span))
    }

    /// A braced list after its `u2` count.
    fn counted(
        &mut self,
        pieces: &mut Vec<Piece>,
        mut item: impl FnMut(&mut Self, &mut Vec<Piece>) -> Parsed,
    ) -> Parsed {
        let at = pieces.len();
        pieces.push(Piece::Count(0));
        pieces[at] = Piece::Count(self.braced(|parser| item(parser, pieces))?);
        Ok(())
    }

    fn element_value_pairs(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        self.counted(pieces, |parser, pieces| {
            pieces.push(Piece::Constant(parser.name()?));
            parser.expect(Kind::Equals, "`=`")?;
            parser.element_value(pieces)
        })
    }

    pub(super) fn element_value(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        let (tag, value) = match self.token.kind {
            Kind::OpenBrace => {
                pieces.push(Piece::U1(b'['));
                return self.counted(pieces, Self::element_value);
            }
            Kind::At => {
                self.bump();
                pieces.push(Piece::U1(b'@'));
                return self.annotation(pieces);
            }
            Kind::Word if self.word() == b"enum" => {
                self.bump();
                pieces.extend([Piece::U1(b'e'), Piece::Constant(self.type_name(false)?)]);
                self.eat(Kind::Dot);
                pieces.push(Piece::Constant(self.name()?));
                return Ok(());
            }
            Kind::Word => self.tagged_element()?,
            Kind::String => (b's', self.name()?),
            _ => {
                let value = if self.at(Kind::Index) { self.index()? } else { self.number_constant(None)? };
                (self.element_tag_of(value), value)
            }
        };
        pieces.extend([Piece::U1(tag), Piece::Constant(value)]);
        Ok(())
    }

    fn element_tag_of(&mut self, value: Ref) -> u8 {
        let tag = words::element_tag(self.look_up(value).map(|constant| constant.tag()));
        let state = self.earlier_pass.as_ref().map_or(&self.state, |earlier| &earlier.1);
        value.as_index().and_then(|index| state.narrow_integers.get(&index).copied()).unwrap_or(tag)
    }

    /// A value after `class`, `String` or a primitive type. An index there is the value itself.
    fn tagged_element(&mut self) -> Parsed<(u8, Ref)> {
        let word = self.word();
        let tag = words::tag(word)
            .filter(|&tag| tag == Tag::Class || tag == Tag::String || words::element_tag(Some(tag)) != b'c');
        if tag.is_some() {
            self.bump();
        }
        let letter = words::narrow_integer(word).unwrap_or(words::element_tag(tag));
        Ok(match (tag, self.word()) {
            (Some(Tag::Class), _) => (b'c', self.type_name(true)?),
            (Some(Tag::String | Tag::Utf8), _) => (b's', self.name()?),
            (None | Some(Tag::Integer), word @ (b"true" | b"false")) => {
                self.bump();
                let value =
                    self.class.pool.constant(Constant::Number(Tag::Integer, (word == b"true").into()));
                (if tag.is_none() { b'Z' } else { letter }, value)
            }
            (Some(_), _) if self.at(Kind::Index) => (letter, self.index()?),
            (Some(tag), _) => (letter, self.number_constant(Some(tag))?),
            (None, _) => {
                return Err(
                    self.expected_among("a value", ["enum", "class", "boolean", "byte", "char", "short"])
                );
            }
        })
    }

    /// `TYPE { PAIRS { TARGET } [{ PATH }] }`
    fn type_annotation(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        let mut annotation = vec![Piece::Constant(self.type_name(false)?)];
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut inside = || {
            self.element_value_pairs(&mut annotation)?;
            self.type_target(pieces)?;
            let at = pieces.len();
            pieces.push(Piece::ShortCount(0));
            if self.at(Kind::OpenBrace) {
                pieces[at] = Piece::ShortCount(self.braced(|parser| parser.path_step(pieces))?);
            }
            self.expect(Kind::CloseBrace, "`}`")
        };
        inside().inspect_err(|_| self.skip_past_brace())?;
        pieces.append(&mut annotation);
        Ok(())
    }

    fn type_target(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut inside = || {
            // The JVMS's names lack the `_RECEIVER` that AsmTools gives two of them.
            let is_named = |name: &str| {
                [name, name.trim_end_matches("_RECEIVER")].iter().any(|name| name.as_bytes() == self.word())
            };
            let Some(target) =
                TARGETS.iter().find(|target| is_named(target.name) && self.word() != b"METHOD")
            else {
                return Err(self.expected_among("a kind of target", TARGETS.iter().map(|target| target.name)));
            };
            self.bump();
            pieces.push(Piece::U1(target.target_type));
            self.target_items(target.layout, pieces)?;
            self.expect(Kind::CloseBrace, "`}`").map(drop)
        };
        inside().inspect_err(|_| self.skip_past_brace())
    }

    fn target_items(&mut self, layout: &[Item], pieces: &mut Vec<Piece>) -> Parsed {
        let mut start = Target::Offset(0);
        for item in layout {
            let piece = match item {
                Item::U1(_) => Piece::U1(self.u1()?),
                Item::Pc(_) => {
                    start = self.table_offset()?;
                    Piece::Pc(start)
                }
                Item::PcLength(_) => self.range_length(start)?,
                Item::List(_, row) => {
                    let (at, mut count) = (pieces.len(), 0);
                    pieces.push(Piece::Count(0));
                    while self.eat(Kind::OpenBrace) {
                        self.target_items(row, pieces)?;
                        self.expect(Kind::CloseBrace, "`}`")?;
                        self.eat(Kind::Comma);
                        count += 1;
                    }
                    pieces[at] = Piece::Count(count);
                    continue;
                }
                _ => Piece::U2(self.u2()?),
            };
            pieces.push(piece);
        }
        Ok(())
    }

    /// `KIND`, `KIND{INDEX}`, `KIND INDEX` or `{ KIND INDEX }`
    fn path_step(&mut self, pieces: &mut Vec<Piece>) -> Parsed {
        let wrapped = self.eat(Kind::OpenBrace);
        let kind = match TYPE_PATH_KINDS.iter().position(|name| name.as_bytes() == self.word()) {
            Some(kind) => {
                self.bump();
                kind as u8
            }
            None if self.at(Kind::Number) => self.u1()?,
            None => return Err(self.expected_among("a step of a type path", TYPE_PATH_KINDS)),
        };
        let braced =
            self.at(Kind::OpenBrace) && self.peek().kind == Kind::Number && self.eat(Kind::OpenBrace);
        let index = if braced || self.at(Kind::Number) { self.u1()? } else { 0 };
        for _ in 0..u8::from(braced) + u8::from(wrapped) {
            self.expect(Kind::CloseBrace, "`}`")?;
        }
        pieces.extend([Piece::U1(kind), Piece::U1(index)]);
        Ok(())
    }
}

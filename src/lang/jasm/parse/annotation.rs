//! What starts with `@`: annotations, type annotations, raw attributes and attribute orders.

use super::instruction::opcode_of;
use super::literal::is_name;
use super::order::Order;
use super::{Kind, Parsed, Parser, Reading};

use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{
    Annotation, Draft, Element, ElementValuePair, LocalRange, PathStep, Place, TARGETS, TYPE_PATH_KINDS,
    TypeAnnotation,
};
use crate::classfile::draft::{AttributeDraft, Body, OpenList, Pieces, Ref, Short};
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
    /// About the memory that a copy takes.
    pub(crate) fn size(&self) -> usize {
        let size = |it: &AttributeDraft| {
            size_of_val(it) + if let Body::Fields(fields) = &it.body { fields.size() } else { 0 }
        };
        self.attributes.iter().map(size).sum::<usize>() + self.order.as_deref().map_or(0, size_of_val)
    }
}

/// What an unquoted `I` is where a type stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Letter {
    Class,
    Primitive,
}

impl Parser<'_> {
    #[inline]
    pub(super) fn at_prefix(&self) -> bool {
        self.at(Kind::At)
            && (self.spelling(self.token.span) != "@" || self.word_of(self.peek()) != b"interface")
    }

    pub(super) fn prefix(&mut self, prefix: &mut Prefix) -> Parsed {
        let span = self.bump().span;
        let row = match self.spelling(span) {
            "@" if self.word() == b"Attribute" && self.peek().kind != Kind::OpenBrace => {
                self.bump();
                return self.raw_attribute(span).map(|attribute| prefix.attributes.push(attribute));
            }
            "@" if self.word() == b"AttributeOrder" && self.peek().kind != Kind::OpenBrace => {
                self.bump();
                return self.order().map(|order| prefix.order = Some(order));
            }
            opener => words::ANNOTATION_OPENERS.iter().find(|row| row.0 == opener),
        };
        let kind = row.unwrap_or(&words::ANNOTATION_OPENERS[0]).1;
        if !kind.belongs_in(Place::Code) {
            let annotation = self.outer_annotation()?;
            self.add_row(&mut prefix.attributes, kind, annotation, span);
            return Ok(());
        }
        let type_index = self.type_name(Letter::Class)?;
        if !self.at(Kind::OpenBrace) {
            self.warn(IGNORED, span.to(self.previous), "a type annotation without a target is left out");
            return Ok(());
        }
        loop {
            let annotation = self.type_annotation(type_index)?;
            self.add_row(&mut prefix.attributes, kind, annotation, span);
            if self.peek().kind != Kind::OpenBrace || !self.eat(Kind::Comma) {
                return Ok(());
            }
        }
    }

    /// Reports a prefix that `place` has no use for.
    pub(super) fn discard(&mut self, prefix: Prefix, place: &str) {
        let order = prefix.order.iter().flatten().take(1).map(|name| name.1);
        for span in prefix.attributes.iter().map(|attribute| attribute.span).chain(order) {
            self.error_unless_allowed(IGNORED, span, format!("this has no effect on {place}"));
        }
    }

    /// One that is no value of another.
    fn outer_annotation(&mut self) -> Parsed<OpenList> {
        let type_index = self.type_name(Letter::Class)?;
        let mut annotation = OpenList::new(Annotation { type_index, element_value_pairs: Vec::new() });
        if self.at_pairs() {
            if self.options.reading == Reading::Declarations {
                self.lexer.skip_block();
            }
            self.braced_list(|parser| {
                parser.element_value_pair()?.into_iter().for_each(|pair| annotation.push_row(pair));
                Ok(())
            })?;
        }
        Ok(annotation)
    }

    fn annotation(&mut self) -> Parsed<Annotation<Draft>> {
        let type_index = self.type_name(Letter::Class)?;
        let element_value_pairs = if self.at_pairs() { self.element_value_pairs()? } else { Vec::new() };
        Ok(Annotation { type_index, element_value_pairs })
    }

    fn at_pairs(&self) -> bool {
        self.at(Kind::OpenBrace) && !self.opens_code()
    }

    /// Whether the current brace is a method's own, after a parameter's annotation that has none.
    fn opens_code(&self) -> bool {
        let mut tokens = self.ahead();
        let (Some(first), Some(second)) = (tokens.next(), tokens.next()) else { return false };
        let is_statement = |token| {
            let word = self.word_of(token);
            opcode_of(word).is_some() || words::CODE_WORDS.iter().any(|known| known.as_bytes() == word)
        };
        match (first.kind, second.kind) {
            (_, Kind::Equals) => false,
            (Kind::Word | Kind::Number, Kind::Colon) | (Kind::Marker, _) => true,
            (Kind::Number, _) => is_statement(second),
            _ => is_statement(first) || self.spelling(first.span).starts_with("@T"),
        }
    }

    /// Eats a tag inside a value, unless it is a name itself: one that no other name of the value follows.
    fn eat_inner_tag(&mut self, tag: Tag, names: usize) -> bool {
        let is_own = |token| is_name(token) && self.word_of(token) != b"enum";
        let mut tokens = self.ahead().filter(|token| token.kind != Kind::Dot);
        let is_tag = words::tag(self.word()) == Some(tag)
            && (0..names).all(|_| tokens.next().is_some_and(is_own))
            && tokens.next().is_none_or(|next| next.kind != Kind::Equals);
        is_tag && self.eat(Kind::Word)
    }

    /// A descriptor as it is written, or a class name that is made into one.
    fn type_name(&mut self, letter: Letter) -> Parsed<Ref> {
        if self.at(Kind::Index) {
            return self.index();
        }
        let token = self.token;
        self.text_to_scratch("a type")?;
        let is_primitive =
            matches!(self.scratch[..], [letter] if descriptor::primitive_name(letter).is_some());
        let is_class_name = !self.scratch.is_empty() && !self.scratch.iter().any(|byte| b";[".contains(byte));
        if is_class_name && !(is_primitive && (letter == Letter::Primitive || token.kind == Kind::String)) {
            self.scratch.insert(0, b'L');
            self.scratch.push(b';');
        }
        Ok(self.scratch_utf8(token.span))
    }

    fn element_value_pairs(&mut self) -> Parsed<Vec<ElementValuePair<Draft>>> {
        Ok(self.braced_list(Self::element_value_pair)?.into_iter().flatten().collect())
    }

    /// `[NAME =] [VALUE]`. As in Java, the name that is left out is `value`.
    fn element_value_pair(&mut self) -> Parsed<Option<ElementValuePair<Draft>>> {
        let start = self.token.span;
        let word = self.word();
        let starts_value = !self.at(Kind::Word)
            || words::tag(word).is_some()
            || matches!(word, b"enum" | b"true" | b"false");
        if starts_value && self.peek().kind != Kind::Equals {
            let element_name_index = self.class.pool.utf8(b"value");
            return Ok(Some(ElementValuePair { element_name_index, value: self.element_value()? }));
        }
        let element_name_index = self.name()?;
        self.expect(Kind::Equals, "`=`")?;
        if matches!(self.token.kind, Kind::Comma | Kind::CloseBrace) {
            self.warn(IGNORED, start.to(self.previous), "an element without a value is left out");
            return Ok(None);
        }
        Ok(Some(ElementValuePair { element_name_index, value: self.element_value()? }))
    }

    pub(super) fn element_value(&mut self) -> Parsed<Element<Draft>> {
        let kind = self.token.kind;
        Ok(match kind {
            Kind::OpenBrace => Element::Array(self.braced_list(Self::element_value)?),
            _ if self.eat(Kind::At) => Element::Annotation(self.annotation()?),
            _ if self.eat_word("enum") => {
                self.eat_inner_tag(Tag::Class, 2);
                let type_name_index = self.type_name(Letter::Class)?;
                if !self.eat(Kind::Dot) {
                    self.eat_inner_tag(Tag::String, 1);
                }
                Element::Enum { type_name_index, const_name_index: self.name()? }
            }
            Kind::Word => self.tagged_element().map(|(tag, value)| Element::Constant(tag, value))?,
            Kind::String => Element::Constant(b's', self.name()?),
            _ => {
                let value = if self.at(Kind::Index) { self.index()? } else { self.number_constant(None)? };
                Element::Constant(self.element_tag_of(value), value)
            }
        })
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
            (Some(Tag::Class), _) => {
                self.eat_inner_tag(Tag::Class, 1);
                (b'c', self.type_name(Letter::Primitive)?)
            }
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

    /// `{ PAIRS { TARGET } { PATH }* }`
    fn type_annotation(&mut self, type_index: Ref) -> Parsed<TypeAnnotation<Draft>> {
        self.in_braces(|parser| {
            let element_value_pairs = parser.element_value_pairs()?;
            let target = parser.in_braces(Self::type_target)?;
            let mut steps = Vec::new();
            while parser.at(Kind::OpenBrace) {
                steps.extend(parser.braced_list(Self::path_step)?);
            }
            Ok(TypeAnnotation { target, type_path: Short(steps), type_index, element_value_pairs })
        })
    }

    fn in_braces<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(Kind::OpenBrace, "`{`")?;
        let outcome = inside(self).and_then(|it| self.expect(Kind::CloseBrace, "`}`").map(|_| it));
        outcome.inspect_err(|_| self.skip_past_brace())
    }

    fn type_target(&mut self) -> Parsed<Pieces> {
        // The JVMS's names lack the `_RECEIVER` that AsmTools gives two of them.
        let is_named = |name: &str| {
            [name, name.trim_end_matches("_RECEIVER")].iter().any(|name| name.as_bytes() == self.word())
        };
        let Some(target) = TARGETS.iter().find(|it| is_named(it.name) && self.word() != b"METHOD") else {
            return Err(self.expected_among("a kind of target", TARGETS.iter().map(|target| target.name)));
        };
        self.bump();
        let mut pieces = Pieces::of(target.target_type);
        for item in target.layout {
            match item {
                Item::U1(_) => pieces.push(self.u1()?),
                Item::Pc(_) => pieces.push(self.table_offset()?),
                Item::List(..) => pieces.push(self.local_ranges()?),
                _ => pieces.push(self.u2()?),
            };
        }
        Ok(pieces)
    }

    fn local_ranges(&mut self) -> Parsed<Vec<LocalRange<Draft>>> {
        let mut ranges = Vec::new();
        while self.eat(Kind::OpenBrace) {
            let start_pc = self.table_offset()?;
            ranges.push(LocalRange { start_pc, length: self.range_length(start_pc)?, index: self.u2()? });
            self.expect(Kind::CloseBrace, "`}`")?;
            self.eat(Kind::Comma);
        }
        Ok(ranges)
    }

    /// `KIND`, `KIND{INDEX}`, `KIND INDEX` or `{ KIND INDEX }`
    fn path_step(&mut self) -> Parsed<PathStep<Draft>> {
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
        Ok(PathStep { type_path_kind: kind, type_argument_index: index })
    }
}

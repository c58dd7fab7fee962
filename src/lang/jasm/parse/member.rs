//! Fields, and methods up to their bodies.

use super::annotation::Prefix;
use super::constant::AfterColon;
use super::literal::is_name;
use super::modifier::Modifiers;
use super::{Kind, Parsed, Parser, Reading, Token};
use crate::classfile::Tag;
use crate::classfile::attribute::{AttributeKind, Element, Parameter, Place};
use crate::classfile::descriptor::{self, MethodDescriptor};
use crate::classfile::draft::{AttributeDraft, Auto, Body, CodeDraft, MemberDraft, Pieces, Ref, Short};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_ANNOTATION, ACC_PUBLIC, ACC_STATIC, Owner};
use crate::lang::jasm::codes::BAD_METHOD;
use crate::lang::jasm::words::PARAMETER_TABLES;
use crate::limits;
use crate::text::Span;
use crate::text::codes::{IGNORED, OUT_OF_RANGE, SYNTAX, TOO_LARGE};

/// One of [`PARAMETER_TABLES`], as far as it is written.
#[derive(Default)]
struct ParameterTable {
    /// For each parameter that is mentioned, its row and where.
    rows: Vec<Option<(Pieces, Span)>>,
    stated_length: Option<(u8, Span)>,
}

/// The clauses between a method's descriptor and its body.
#[derive(Default)]
struct Clauses {
    stack: Option<(u16, Span)>,
    locals: Option<(u16, Span)>,
    short_header: Option<Span>,
    parameters: [ParameterTable; 3],
}

impl Parser<'_> {
    pub(super) fn name_and_descriptor(&mut self) -> Parsed<(Ref, Ref)> {
        let name = self.name()?;
        self.expect(Kind::Colon, "`:` and a descriptor")?;
        Ok((name, self.name()?))
    }

    /// `[Signature] NAME`, which replaces an earlier signature.
    pub(super) fn signature(&mut self, attributes: &mut Vec<AttributeDraft>) -> Parsed {
        if self.word() == b"Signature" && is_name(self.peek()) {
            self.bump();
        }
        let span = self.token.span;
        let signature = self.name()?;
        let attribute = self.attribute(AttributeKind::Signature, Body::of(signature), span);
        let Some(earlier) = attributes.iter_mut().find(|earlier| earlier.kind == attribute.kind) else {
            attributes.push(attribute);
            return Ok(());
        };
        if !matches!(&earlier.body, Body::Fields(old) if old.constants().eq([signature])) {
            self.warn(IGNORED, earlier.span, "a later signature replaces this one");
        }
        *earlier = attribute;
        Ok(())
    }

    pub(super) fn fields(&mut self, modifiers: Modifiers, mut prefix: Prefix, start: Span) -> Parsed {
        self.bump();
        if self.eat(Kind::Semicolon) {
            self.warn(IGNORED, start.to(self.previous), "this declares no field");
            return Ok(());
        }
        let access_flags = self.access_flags(modifiers, Owner::Field, &mut prefix.attributes);
        loop {
            let name_span = self.token.span;
            let (name, descriptor) = self.name_and_descriptor()?;
            let mut own = Vec::new();
            while self.at(Kind::Colon) || self.at(Kind::Equals) {
                if self.bump().kind == Kind::Colon {
                    self.signature(&mut own)?;
                } else {
                    let span = self.token.span;
                    let value = self.before_colon(AfterColon::Signature, |parser| parser.constant(&[]))?;
                    let attribute = self.attribute(AttributeKind::ConstantValue, Body::of(value), span);
                    self.add_once(&mut own, attribute);
                }
            }
            let more = self.eat(Kind::Comma);
            let shared = if more { self.copy_of(&prefix)? } else { std::mem::take(&mut prefix) };
            own.extend(shared.attributes);
            self.own_order(Place::Field, self.class.fields.len(), shared.order);
            let span = start.to(if self.at(Kind::Semicolon) { self.token.span } else { self.previous });
            self.class.fields.push(MemberDraft {
                access_flags,
                name,
                descriptor,
                attributes: own,
                span,
                name_span,
            });
            if !more {
                return self.semicolon();
            }
        }
    }

    /// Every field of a list gets the annotations, which must not multiply without bound.
    fn copy_of(&mut self, prefix: &Prefix) -> Parsed<Prefix> {
        self.state.copied_size += prefix.size();
        if self.state.copied_size > limits::CLASS_SIZE {
            let message = "the annotations of this list of fields are too large";
            return Err(self.error(TOO_LARGE, self.previous, message));
        }
        Ok(prefix.clone())
    }

    pub(super) fn method(
        &mut self,
        modifiers: Modifiers,
        prefix: Prefix,
        auto: Option<Auto>,
        start: Span,
    ) -> Parsed {
        self.bump();
        let name_span = self.token.span;
        let (name, descriptor) = self.name_and_descriptor()?;
        let mut attributes = prefix.attributes;
        let (parameter_count, slots) = self.check_method(modifiers, name, descriptor, name_span);
        let access_flags = self.method_flags(modifiers, name, &mut attributes);
        if self.eat(Kind::Colon) {
            self.signature(&mut attributes)?;
        }
        let mut clauses = Clauses::default();
        let ended = self.clauses(&mut clauses, &mut attributes)?;
        for (kind, table) in PARAMETER_TABLES.into_iter().zip(std::mem::take(&mut clauses.parameters)) {
            attributes.extend(self.parameter_table(kind, table, parameter_count));
        }
        if self.at(Kind::OpenBrace) && self.options.reading == Reading::Declarations {
            self.lexer.skip_block();
            let open = self.bump().span;
            self.closes(open)?;
            // No other class depends on them.
            attributes.clear();
        } else if self.at(Kind::OpenBrace) {
            let code = CodeDraft {
                max_stack: clauses.stack.map_or(0, |stack| stack.0),
                max_locals: clauses.locals.map_or(slots, |locals| locals.0),
                omits_stack: clauses.stack.is_none(),
                omits_locals: clauses.locals.is_none(),
                short_header: clauses.short_header.is_some(),
                auto,
                ..CodeDraft::default()
            };
            let body = Body::Code(Box::new(self.method_body(code, slots)));
            attributes.push(self.attribute(AttributeKind::Code, body, name_span));
        } else if !ended
            && (!modifiers.has(ACC_ABSTRACT) || !self.starts_line() && !self.at(Kind::CloseBrace))
        {
            let words = ["stack", "locals", "throws", "Signature", "default", "short_header"];
            return Err(self.expected_among("the method's body or `;`", words));
        } else if let Some(span) =
            clauses.stack.or(clauses.locals).map(|limit| limit.1).or(clauses.short_header)
        {
            self.error(SYNTAX, span, "this needs a body, and the method has none");
        }
        self.own_order(Place::Method, self.class.methods.len(), prefix.order);
        let span = start.to(self.previous);
        self.class.methods.push(MemberDraft { access_flags, name, descriptor, attributes, span, name_span });
        Ok(())
    }

    /// Whether an annotation interface has `TYPE NAME [default VALUE];` here, as in Java.
    pub(super) fn at_element(&self) -> bool {
        let ends = |next: Token| next.kind == Kind::Semicolon || self.word_of(next) == b"default";
        self.class.access_flags & ACC_ANNOTATION != 0
            && matches!(self.token.kind, Kind::Word | Kind::String)
            && !super::class::starts_statement(self.word())
            && self.peek().kind == Kind::Word
            && self.ahead().nth(1).is_some_and(ends)
    }

    /// Such an element, as a public abstract method.
    pub(super) fn element(&mut self, mut modifiers: Modifiers, prefix: Prefix, start: Span) -> Parsed {
        self.text_to_scratch("a type")?;
        let mut text = b"()".to_vec();
        while self.scratch.ends_with(b"[]") {
            self.scratch.truncate(self.scratch.len() - 2);
            text.push(b'[');
        }
        text.extend(match &self.scratch[..] {
            name if let Some(letter) = descriptor::primitive_letter(name) => vec![letter],
            name if descriptor::split_field_type(name).is_some_and(|(_, rest)| rest.is_empty()) => {
                name.into()
            }
            name @ (b"String" | b"Class") => [b"Ljava/lang/", name, b";"].concat(),
            name if name.contains(&b'/') => [b"L", name, b";"].concat(),
            name => [b"L", &self.package[..], name, b";"].concat(),
        });
        self.scratch = text;
        let descriptor = self.scratch_utf8(self.previous);
        let name_span = self.token.span;
        self.text_to_scratch("a name")?;
        self.scratch.truncate(self.scratch.strip_suffix(b"()").map_or(usize::MAX, <[u8]>::len));
        let name = self.scratch_utf8(name_span);
        let mut attributes = prefix.attributes;
        modifiers.bits |= u32::from(ACC_PUBLIC | ACC_ABSTRACT);
        let access_flags = self.method_flags(modifiers, name, &mut attributes);
        if self.word() == b"default" {
            self.annotation_default(&mut attributes)?;
        }
        self.semicolon()?;
        self.own_order(Place::Method, self.class.methods.len(), prefix.order);
        let span = start.to(self.previous);
        self.class.methods.push(MemberDraft { access_flags, name, descriptor, attributes, span, name_span });
        Ok(())
    }

    /// Warns of what the JVMS forbids. Gives the number of parameters, and of their slots with the
    /// receiver.
    fn check_method(&mut self, modifiers: Modifiers, name: Ref, descriptor: Ref, span: Span) -> (usize, u16) {
        let name = self.look_up_utf8(name);
        let is_init = name == Some(b"<init>");
        let is_clinit = name == Some(b"<clinit>");
        let text = self.look_up_utf8(descriptor).unwrap_or_default();
        let sizes = MethodDescriptor::parse(text).map(|it| (it.parameter_count, it.parameter_slots));
        let (count, slots) = sizes.unwrap_or_else(|| leading_parameters(text));
        let slots = slots + usize::from(!modifiers.has(ACC_STATIC) && !is_clinit);
        if sizes.is_none() {
            self.warn(BAD_METHOD, self.previous, "this is not a method descriptor");
        } else if slots > 255 {
            let message = format!("the parameters take {slots} slots; a JVM allows 255");
            self.warn(BAD_METHOD, self.previous, message);
        }
        if is_init && self.in_interface() {
            self.warn(BAD_METHOD, span, "an interface cannot have `<init>`");
        } else if is_clinit && !modifiers.has(ACC_STATIC) && self.class.version.major >= 51 {
            self.warn(BAD_METHOD, span, "`<clinit>` must be static in this version");
        }
        (count, slots.min(u16::MAX.into()) as u16)
    }

    /// Tells whether a `;` ended the method.
    fn clauses(&mut self, clauses: &mut Clauses, attributes: &mut Vec<AttributeDraft>) -> Parsed<bool> {
        loop {
            let word = self.word();
            let span = self.token.span;
            match word {
                b"stack" | b"locals" => {
                    self.bump();
                    let limit = if word == b"stack" { &mut clauses.stack } else { &mut clauses.locals };
                    if let Some((_, earlier)) = limit.replace((self.u2()?, span)) {
                        self.warn(IGNORED, earlier, "a later value replaces this one");
                    }
                }
                b"short_header" => clauses.short_header = Some(self.bump().span),
                b"throws" => self.throws(attributes)?,
                b"Signature" => self.signature(attributes)?,
                b"default" => self.annotation_default(attributes)?,
                _ if self.eat(Kind::Comma) => {}
                _ if self.at_parameter() => self.parameter(&mut clauses.parameters)?,
                _ if self.eat(Kind::Semicolon) => {
                    // AsmTools puts a `;` between `throws` and the rest of the method.
                    if !matches!(self.word(), b"stack" | b"locals")
                        && !self.at(Kind::OpenBrace)
                        && !self.at_parameter()
                    {
                        return Ok(true);
                    }
                }
                _ => {
                    let Some(table) = PARAMETER_TABLES.iter().position(|kind| kind.name().as_bytes() == word)
                    else {
                        return Ok(false);
                    };
                    self.bump();
                    clauses.parameters[table].stated_length =
                        Some((self.int_in(0..=255, "a length")? as u8, span));
                }
            }
        }
    }

    fn throws(&mut self, attributes: &mut Vec<AttributeDraft>) -> Parsed {
        let span = self.bump().span;
        let is_limit = matches!(self.word(), b"stack" | b"locals")
            && self.peek().kind == Kind::Number
            && self.ahead().nth(1).is_none_or(|next| next.kind != Kind::Colon);
        if is_limit || matches!(self.token.kind, Kind::Semicolon | Kind::OpenBrace) {
            if attributes.iter().all(|earlier| earlier.kind != Some(AttributeKind::Exceptions)) {
                attributes.push(self.attribute(AttributeKind::Exceptions, Body::no_rows(), span));
            }
            return Ok(());
        }
        loop {
            let class = self.constant(&[Tag::Class])?;
            self.add_row(attributes, AttributeKind::Exceptions, class, span);
            if !self.eat(Kind::Comma)
                || matches!(self.word(), b"Signature" | b"default" | b"throws" | b"stack" | b"locals")
            {
                return Ok(());
            }
        }
    }

    fn annotation_default(&mut self, attributes: &mut Vec<AttributeDraft>) -> Parsed {
        let span = self.bump().span;
        // AsmTools writes braces around any default, so they make an array only of none or several.
        let value = match self.element_value()? {
            Element::Array(mut values) if values.len() == 1 => values.remove(0),
            value => value,
        };
        let attribute = self.attribute(AttributeKind::AnnotationDefault, Body::of(value), span);
        self.add_once(attributes, attribute);
        Ok(())
    }

    fn at_parameter(&self) -> bool {
        self.at(Kind::Number) && self.peek().kind == Kind::Colon
    }

    /// `INT: [#{ NAME MODIFIERS }] ANNOTATIONS`
    fn parameter(&mut self, tables: &mut [ParameterTable; 3]) -> Parsed {
        let span = self.token.span;
        let number = usize::from(self.int_in(0..=254, "a parameter's number")? as u8);
        self.bump();
        let keeps_names = self.options.reading != Reading::Declarations;
        let mut rows = [None, None, None];
        if self.eat(Kind::OpenParameter) {
            let name = if self.at_name() { self.name()? } else { Ref::NONE };
            let mut modifiers = Modifiers::default();
            self.modifiers(&mut modifiers, |_| false)?;
            let access_flags = self.plain_flags(modifiers, Owner::Parameter);
            rows[0] = keeps_names.then(|| Pieces::of(Parameter { name_index: name, access_flags }));
            self.expect(Kind::CloseBrace, "`}`")?;
        }
        let mut prefix = Prefix::default();
        while self.at_prefix() {
            self.prefix(&mut prefix)?;
        }
        let attributes = std::mem::take(&mut prefix.attributes);
        self.discard(prefix, "a parameter");
        for attribute in attributes {
            match (attribute.kind, attribute.body) {
                (Some(AttributeKind::RuntimeVisibleAnnotations), Body::Fields(list)) => rows[1] = Some(list),
                (Some(AttributeKind::RuntimeInvisibleAnnotations), Body::Fields(list)) => {
                    rows[2] = Some(list)
                }
                _ => self.error_unless_allowed(
                    IGNORED,
                    attribute.span,
                    "a parameter takes only `@+` and `@-`; put this before the method",
                ),
            }
        }
        for (table, row) in tables.iter_mut().zip(rows).filter_map(|(table, row)| Some((table, row?))) {
            table.rows.resize_with(table.rows.len().max(number + 1), || None);
            if let Some((_, first)) = table.rows[number].replace((row, span)) {
                self.duplicate(&format!("parameter {number}"), span, first);
            }
        }
        Ok(())
    }

    fn parameter_table(
        &mut self,
        kind: AttributeKind,
        table: ParameterTable,
        parameter_count: usize,
    ) -> Option<AttributeDraft> {
        let span =
            table.stated_length.map(|stated| stated.1).or_else(|| Some(table.rows.last()?.as_ref()?.1))?;
        let length =
            table.stated_length.map_or(parameter_count.max(table.rows.len()), |stated| stated.0.into());
        if length < table.rows.len() {
            self.error(OUT_OF_RANGE, span, format!("parameter {} is past this length", table.rows.len() - 1));
        }
        let blank = || match kind {
            AttributeKind::MethodParameters => {
                Pieces::of(Parameter { name_index: Ref::NONE, access_flags: 0 })
            }
            _ => Pieces::of(Vec::<Pieces>::new()),
        };
        let mut rows = table.rows.into_iter();
        let rows = (0..length.min(256)).map(|_| rows.next().flatten().map_or_else(blank, |row| row.0));
        Some(self.attribute(kind, Body::of(Short(rows.collect())), span))
    }
}

/// The number and the slots of the parameters before the fault in a malformed descriptor.
fn leading_parameters(text: &[u8]) -> (usize, usize) {
    let mut rest = text.strip_prefix(b"(").unwrap_or_default();
    let mut count = 0;
    let mut slots = 0;
    while let Some((parameter, after)) =
        descriptor::split_field_type(rest).or_else(|| Some((b"L;", rest.strip_prefix(b"L;")?)))
    {
        rest = after;
        count += 1;
        slots += descriptor::slots(parameter);
    }
    (count, slots)
}

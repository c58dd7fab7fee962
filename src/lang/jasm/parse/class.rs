//! A class: its header, the list of its members, and what is settled at its end.

use hashbrown::HashSet;

use super::annotation::Prefix;
use super::file::{OutputName, Preamble};
use super::literal::is_name;
use super::marker::Markers;
use super::modifier::{self, Modifiers};
use super::{Kind, Parsed, Parser, Reading, attribute};
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::{Body, Ref, Spot};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_ANNOTATION, ACC_INTERFACE, Owner};
use crate::classfile::names::file_name;
use crate::classfile::{OBJECT, Tag, Version};
use crate::lang::jasm::{codes, words};
use crate::text::codes::{BAD_NUMBER, IGNORED};
use crate::text::{Diagnostic, Span, mutf8};

pub(super) const DEFAULT_VERSION: Version = Version::new(45, 3);
const VALHALLA_VERSION: Version = Version::new(69, 65535);

/// The members that are neither fields, methods nor attributes.
const WORDS: [&str; 8] = [
    "const",
    "ConstantPool",
    "this_class",
    "super_class",
    "interfaces",
    "no",
    "TrailingBytes",
    "BootstrapMethod",
];

pub(super) fn starts_statement(word: &[u8]) -> bool {
    WORDS.into_iter().chain(attribute::words()).chain(["InnerClass"]).any(|known| known.as_bytes() == word)
}

impl Parser<'_> {
    /// Fails only if the header is broken.
    pub(super) fn class_declaration(&mut self, mut preamble: Preamble) -> Parsed {
        let mut modifiers = Modifiers::default();
        self.modifiers(&mut modifiers, |parser| parser.header_follows(0))?;
        while self.at_prefix() {
            self.prefix(&mut preamble.prefix)?;
            self.modifiers(&mut modifiers, |parser| parser.header_follows(0))?;
        }
        self.state.markers = std::mem::take(&mut preamble.markers);
        self.class.attributes = std::mem::take(&mut preamble.prefix.attributes);
        self.own_order(Place::Class, 0, preamble.prefix.order.take());
        if matches!(self.word(), b"module" | b"moduleContent" | b"open") && !self.header_follows(0) {
            return self.module_declaration(modifiers, preamble);
        }
        if self.eat(Kind::At) {
            self.bump();
            modifiers.bits |= u32::from(ACC_ANNOTATION | ACC_INTERFACE);
        } else if self.word() == b"class" && !self.header_follows(0) {
            self.bump();
            if self.word() == b"class" && !self.header_follows(0) && is_name(self.peek()) {
                self.bump();
            }
        } else if modifiers.has(ACC_INTERFACE) {
            modifiers.bits |= u32::from(ACC_ABSTRACT);
        } else if self.at_name() && self.header_follows(0) {
            let message = "expected `class` or `interface` before this name";
            self.warn(codes::NO_CLASS_WORD, self.token.span, message);
        } else {
            return Err(self
                .expected_among("a class", modifier::words().chain(["class", "package", "const", "file"])));
        }
        self.class.name_span = self.token.span;
        let named = self.class_name()?;
        self.class.this_class = named;
        let extension = self.after_class_name()?;
        let stated = self.supertypes()?.or(preamble.version);
        self.settle_version(
            stated,
            if modifiers.mentions_valhalla() { VALHALLA_VERSION } else { DEFAULT_VERSION },
        );
        // Value classes are a preview feature, so an ordinary class of a later release has none of their rules.
        self.state.has_value_rules = self.class.version >= VALHALLA_VERSION
            && (self.class.version.minor == VALHALLA_VERSION.minor || modifiers.mentions_valhalla());
        if let Some(span) =
            modifiers.span.filter(|_| modifiers.mentions_valhalla() && !self.state.has_value_rules)
        {
            let message = format!("`value` and `identity` need version {VALHALLA_VERSION}");
            self.warn(codes::BAD_MODIFIERS, span, message);
        }
        let mut attributes = std::mem::take(&mut self.class.attributes);
        self.class.access_flags = self.access_flags(modifiers, Owner::Class, &mut attributes);
        self.class.attributes = attributes;
        self.class_body()?;
        self.class
            .spots
            .extend(self.state.declarations.iter().map(|&(index, span)| (Spot::Constant(index), span)));
        self.finish_class(named, extension, preamble.output);
        Ok(())
    }

    /// `.EXTENSION`, `;` or `:SIGNATURE`. Gives the output's extension.
    fn after_class_name(&mut self) -> Parsed<String> {
        let mut extension = "class".into();
        if self.eat(Kind::Dot) {
            self.dotted_to_scratch("an extension")?;
            extension = self.scratch_string();
        }
        if extension != "class" {
            let message = "what follows the dot is the extension of the output file, and no part of the name";
            let warning =
                Diagnostic::warning(codes::DOTTED_NAME, self.class.name_span.to(self.previous), message);
            self.report(warning.with_help("a class in a package is written with slashes, as `demo/Hello`"));
        }
        if self.eat(Kind::Colon) {
            self.class_signature()?;
        }
        self.eat(Kind::Semicolon);
        Ok(extension)
    }

    /// Adds the interface that was just read.
    fn add_interface(&mut self, interface: Ref) {
        self.class.spots.push((Spot::Interface(self.class.interfaces.len()), self.previous));
        self.class.interfaces.push(interface);
    }

    /// The rest of the header. Gives the version, if it is stated.
    fn supertypes(&mut self) -> Parsed<Option<Version>> {
        let mut super_class = None;
        if self.eat_word("extends") {
            self.comma_list(|parser| {
                let replaced = super_class.replace(parser.supertype()?);
                parser.class.spots.push((Spot::Superclass, parser.previous));
                if replaced.is_some() {
                    let message = "a class has one superclass; this one replaces the one before";
                    parser.error_unless_allowed(IGNORED, parser.previous, message);
                }
                Ok(())
            })?;
        }
        self.class.super_class = super_class.unwrap_or_else(|| self.class.pool.named(Tag::Class, OBJECT));
        if self.eat_word("implements") && !self.at_header_end() {
            let mut seen = HashSet::new();
            self.comma_list(|parser| {
                let interface = parser.supertype()?;
                if seen.insert(interface) {
                    parser.add_interface(interface);
                } else {
                    parser.warn(IGNORED, parser.previous, "this interface is repeated, and is dropped");
                }
                Ok(())
            })?;
        }
        let version = if self.eat_word("version") { Some(self.version()?) } else { None };
        if !self.at(Kind::OpenBrace) {
            return Err(self.expected_among("`{`", ["extends", "implements", "version"]));
        }
        Ok(version)
    }

    fn at_header_end(&self) -> bool {
        self.at(Kind::OpenBrace) || self.word() == b"version" && self.peek().kind == Kind::Number
    }

    /// A class, with or without a tag. `interface` and `@interface` say the same as `class`.
    fn supertype(&mut self) -> Parsed<Ref> {
        let is_annotation = self.at(Kind::At) && !self.at_prefix() && self.eat(Kind::At);
        let has_value =
            || (is_name(self.peek()) || self.peek().kind == Kind::Number) && !self.header_follows(0);
        if self.word() == b"interface" && (is_annotation || has_value()) {
            self.bump();
            self.value(Tag::Class)
        } else if words::tag(self.word()).is_some() && has_value() {
            self.constant(&[Tag::Class])
        } else {
            self.class_name()
        }
    }

    /// `61:0` or `61.0`
    pub(super) fn version(&mut self) -> Parsed<Version> {
        if let Some((major, minor)) =
            self.spelling(self.token.span).split_once('.').filter(|_| self.at(Kind::Number))
        {
            let span = self.bump().span;
            let version = major.parse().and_then(|major| Ok(Version::new(major, minor.parse()?)));
            return version.map_err(|_| self.error(BAD_NUMBER, span, "expected a version such as 61:0"));
        }
        let major = self.u2()?;
        self.expect(Kind::Colon, "`:` and the minor version")?;
        Ok(Version::new(major, self.u2()?))
    }

    pub(super) fn settle_version(&mut self, stated: Option<Version>, default: Version) {
        let span = self.class.name_span;
        let fixed = self.options.fixed_version;
        let given = stated.or(self.options.default_version);
        let version = fixed.map_or(given.unwrap_or(default), |fixed| fixed.apply(given.unwrap_or(default)));
        match stated {
            Some(stated) if stated != version => {
                let message = format!("version {stated} is replaced by {version}");
                self.warn(codes::VERSION_OVERRIDDEN, span, message);
            }
            _ if given.is_none() && fixed.is_none() => {
                self.warn(codes::NO_VERSION, span, format!("no version is stated, so it is {version}"));
            }
            _ => {}
        }
        self.class.version = version;
    }

    pub(super) fn class_body(&mut self) -> Parsed {
        let open = self.expect(Kind::OpenBrace, "`{`")?.span;
        while let Ok(false) = self.closes(open) {
            if self.eat(Kind::Semicolon) || self.eat(Kind::Comma) {
                continue;
            }
            let allowed = self.allowing.len();
            let mut markers = Markers::default();
            match self.class_member(&mut markers) {
                Ok(()) => self.misplaced(markers),
                Err(_) => self.recover(),
            }
            self.end_allowing(allowed);
        }
        Ok(())
    }

    fn class_member(&mut self, markers: &mut Markers) -> Parsed {
        let start = self.token.span;
        let mut prefix = Prefix::default();
        let mut modifiers = Modifiers::default();
        loop {
            self.modifiers(&mut modifiers, |_| false)?;
            if self.at(Kind::Marker) {
                self.marker(markers, start);
            } else if self.at_prefix() {
                self.prefix(&mut prefix)?;
                self.eat(Kind::Semicolon);
            } else {
                break;
            }
        }
        match self.word() {
            b"Field" | b"Fieldref" if self.state.module.is_none() => {
                return self.fields(modifiers, prefix, start);
            }
            b"Method" | b"Methodref" if self.state.module.is_none() => {
                let auto = markers.auto.take().or(self.state.markers.auto).map(|(auto, _)| auto);
                return self.method(modifiers, prefix, auto, start);
            }
            _ if self.at_element() => return self.element(modifiers, prefix, start),
            b"InnerClass" => {
                self.bump();
                self.inner_class(modifiers)?;
                self.semicolon()?;
            }
            _ => {
                self.class_statement()?;
                if let Some(span) = modifiers.span {
                    self.warn(IGNORED, span, "modifiers have no effect on what follows");
                }
            }
        }
        self.discard(prefix, "this member");
        Ok(())
    }

    /// A member that takes neither modifiers nor annotations.
    fn class_statement(&mut self) -> Parsed {
        let word = self.word();
        let span = self.token.span;
        if self.state.module.is_some() && self.module_directive()? {
            return self.semicolon();
        }
        if !WORDS.iter().any(|known| known.as_bytes() == word) {
            return if self.class_attribute()? {
                Ok(())
            } else {
                let others =
                    ["Field", "Method", "InnerClass", "requires", "exports", "opens", "uses", "provides"];
                let words =
                    WORDS.into_iter().chain(others).chain(attribute::words()).chain(modifier::words());
                Err(self.expected_among("a member of the class", words))
            };
        }
        self.bump();
        match word {
            b"const" => self.pinned_constants()?,
            b"ConstantPool" => return self.pool_block(),
            b"BootstrapMethod" => {
                // Neither the syntax nor a declaration depends on what its indexes stand for.
                let needs_pins = self.state.needs_pins;
                let parsed = self.bootstrap_line(span);
                self.state.needs_pins = needs_pins;
                return parsed;
            }
            b"TrailingBytes" => return self.raw_pieces().map(|pieces| _ = self.class.trailing.push(pieces)),
            b"no" if self.eat_word("SourceFile") => self.state.no_source_file = true,
            b"no" => return Err(self.expected("`SourceFile`")),
            _ => self.header_override(word)?,
        }
        self.semicolon()
    }

    /// After `ConstantPool`.
    fn pool_block(&mut self) -> Parsed {
        let unneeded_end = self.end_of_unneeded_pool();
        match unneeded_end {
            Some(end) if self.options.reading == Reading::Declarations => self.lexer.resume_at(end),
            Some(_) => {}
            None => self.reserve_pins(),
        }
        let lines = |parser: &mut Self| {
            let has_read =
                if unneeded_end.is_some() { parser.pass_plain_constants() } else { parser.plain_constants() };
            if has_read { Ok(()) } else { parser.pinned_constant() }
        };
        self.braced(lines).map(drop)
    }

    /// Exact text ends with its pool, which the rest seldom refers to. Gives the place of its `}` then,
    /// unless everything is to be read.
    fn end_of_unneeded_pool(&self) -> Option<usize> {
        if self.options.reading == Reading::Everything || self.state.needs_pins || !self.at(Kind::OpenBrace) {
            return None;
        }
        let mut skipping = self.lexer.clone();
        skipping.skip_block();
        let end = skipping.offset();
        skipping.nth(1).filter(|next| next.kind == Kind::CloseBrace).map(|_| end)
    }

    /// The pool of exact text is the rest of the source, which so tells about how many lines it has.
    fn reserve_pins(&mut self) {
        const BYTES_PER_LINE: usize = 24;
        if !self.has_class && self.state.declarations.is_empty() {
            let count = ((self.text.len() - self.lexer.offset()) / BYTES_PER_LINE).min(u16::MAX.into());
            self.class.pool.reserve_pins(count);
            self.state.declarations.reserve(count);
        }
    }

    fn header_override(&mut self, word: &[u8]) -> Parsed {
        self.eat(Kind::Colon);
        match word {
            b"this_class" => {
                self.class.this_class = self.class_name()?;
                self.body.known_members.forget();
            }
            b"super_class" => {
                self.class.super_class = self.class_name()?;
                self.class.spots.push((Spot::Superclass, self.previous));
            }
            _ => {
                self.class.interfaces.clear();
                self.comma_list(|parser| {
                    parser.class_name().map(|interface| parser.add_interface(interface))
                })?;
            }
        }
        Ok(())
    }

    /// `named` is the class in the header, after which the output is named.
    pub(super) fn finish_class(&mut self, named: Ref, extension: String, output: Option<OutputName>) {
        self.class.span = self.class.span.to(self.previous);
        let kind = AttributeKind::SourceFile;
        let has_source_file = self.class.attributes.iter().any(|attribute| {
            attribute.kind == Some(kind)
                || self.class.pool.text(attribute.name) == Some(kind.name().as_bytes())
        });
        if !has_source_file && !self.state.no_source_file && self.state.module.is_none() {
            let name = self.class.pool.utf8(&mutf8::encode(self.file_name));
            let attribute = self.attribute(kind, Body::of(name), self.class.name_span);
            self.class.attributes.push(attribute);
        }
        self.finish_constants();
        self.order_attributes();
        self.class.states_path = output.is_some();
        self.class.path = self.output_path(named, &extension, output, self.class.name_span);
    }

    fn output_path(&mut self, named: Ref, extension: &str, output: Option<OutputName>, span: Span) -> String {
        let name = self.class.pool.text(named).map(file_name);
        match (output, name) {
            (Some(OutputName::Path(path)), _) => path,
            (Some(OutputName::Base(base)), name) => {
                let folder = name.as_deref().and_then(|name| Some(&name[..=name.rfind('/')?])).unwrap_or("");
                format!("{folder}{base}.{extension}")
            }
            (None, Some(name)) => format!("{name}.{extension}"),
            (None, None) => {
                let stem = self.file_name.rsplit_once('.').map_or(self.file_name, |(stem, _)| stem);
                let message = "this index has no name, so the output is named after the source";
                self.warn(codes::UNDECLARED_INDEX, span, message);
                format!("{stem}.{extension}")
            }
        }
    }
}

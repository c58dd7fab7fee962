//! The top level of a source: `file`, `package`, and one class after another.

use super::annotation::Prefix;
use super::marker::Markers;
use super::{ClassState, Emit, Kind, Lexer, Parsed, Parser};
use crate::classfile::attribute::Place;
use crate::classfile::draft::{ClassDraft, PoolBuilder};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE};
use crate::classfile::names::file_name;
use crate::classfile::{OBJECT, Tag, Version};
use crate::limits;
use crate::text::codes::{IGNORED, SYNTAX, TOO_LARGE};
use crate::text::{Diagnostic, Diagnostics, Span};

/// The package is copied into every class name, so its length multiplies the source's.
const LONGEST_PACKAGE: usize = 1024;

/// What a `file` or `classfile` line says of the next class's output.
pub(super) enum OutputName {
    /// The whole path.
    Path(String),
    /// The name between the class's folder and its extension.
    Base(String),
}

/// What stands before a class and applies to it alone.
#[derive(Default)]
pub(super) struct Preamble {
    pub output: Option<OutputName>,
    pub version: Option<Version>,
    pub prefix: Prefix,
    pub markers: Markers,
}

/// Whether text that has JASM's extension, or none, is JCOD: its first brace follows a `file` header,
/// or opens on numbers that are not modifiers.
pub(crate) fn is_jcod(text: &str) -> bool {
    let mut tokens = Lexer::new(text).skip_while(|token| token.kind == Kind::Marker);
    let first = tokens.next().map_or("", |token| &text[token.span.range()]);
    if !matches!(first, "file" | "class" | "interface" | "module") {
        return false;
    }
    let header: Vec<_> =
        tokens.by_ref().map(|token| token.kind).take_while(|&kind| kind != Kind::OpenBrace).collect();
    let is_one_name = || {
        let is_name = |kind: &Kind| matches!(kind, Kind::Word | Kind::String);
        !header.contains(&Kind::Semicolon) && !header.windows(2).any(|pair| pair.iter().all(is_name))
    };
    let mut body = tokens.map(|token| token.kind).peekable();
    let opens_on_brace = body.peek().is_some();
    let opens_on_number = body.peek() == Some(&Kind::Number);
    opens_on_number && !matches!(body.find(|&kind| kind != Kind::Number), Some(Kind::Word | Kind::At))
        || first == "file" && opens_on_brace && is_one_name()
}

impl Parser<'_> {
    pub(super) fn file(&mut self, diagnostics: &mut Diagnostics, emit: &mut Emit) {
        let mut footprint = 0;
        self.bump();
        diagnostics.append(self.diagnostics.take());
        while !self.at(Kind::End) {
            let start = (self.lexer.clone(), self.token, self.previous, self.package.clone());
            let mention_count = self.mentions.as_ref().map_or(0, |mentions| mentions.len());
            let mut class = self.unit();
            self.end_allowing(0);
            if let Some(first) =
                class.take_if(|_| self.state.missed_index && !self.state.declarations.is_empty())
            {
                self.earlier_pass = Some((first.pool, std::mem::take(&mut self.state)));
                (self.lexer, self.token, self.previous, self.package) = start;
                self.diagnostics.take();
                self.mentions.iter_mut().for_each(|mentions| mentions.truncate(mention_count));
                class = self.unit();
                self.end_allowing(0);
                self.earlier_pass = None;
            }
            self.has_class |= class.is_some();
            diagnostics.append(self.diagnostics.take());
            footprint += self.state.footprint();
            if footprint > limits::OUTPUT_SIZE {
                let message = "the classes up to here are past the limit for one source";
                return diagnostics.error(TOO_LARGE, self.previous, message);
            }
            let expectations = std::mem::take(&mut self.state.markers.expectations);
            if class.is_some_and(|class| emit(class, expectations, diagnostics).is_break()) {
                return;
            }
        }
    }

    /// A class with all that stands before it. Gives `None` at the end, or after a broken header.
    fn unit(&mut self) -> Option<ClassDraft> {
        const BYTES_PER_CONSTANT: usize = 48;
        // Most sources have one class, so the first takes the whole text for its measure.
        let capacity = if self.previous.end == 0 { self.text.len() / BYTES_PER_CONSTANT } else { 0 };
        self.class =
            ClassDraft::new(PoolBuilder::with_capacity(capacity.min(1 << 12)), super::class::DEFAULT_VERSION);
        self.class.span = self.token.span;
        self.state = ClassState::default();
        self.body.known_members.forget();
        let mut preamble = Preamble::default();
        let mut package_span = None;
        loop {
            match self.preamble_item(&mut preamble, &mut package_span) {
                Ok(true) => {}
                Ok(false) => break,
                Err(_) => self.recover(),
            }
        }
        if self.at(Kind::End) {
            self.package_info(preamble, package_span)?;
        } else if self.class_declaration(preamble).is_err() {
            self.skip_class();
            return None;
        }
        let empty = ClassDraft::new(PoolBuilder::default(), self.class.version);
        Some(std::mem::replace(&mut self.class, empty))
    }

    fn skip_class(&mut self) {
        while !matches!(self.token.kind, Kind::End | Kind::OpenBrace) {
            self.bump();
        }
        self.bump();
        self.skip_past_brace();
    }

    /// Tells whether there was an item.
    fn preamble_item(&mut self, preamble: &mut Preamble, package_span: &mut Option<Span>) -> Parsed<bool> {
        let span = self.token.span;
        match self.word() {
            _ if self.eat(Kind::Semicolon) => {}
            _ if self.at_prefix() => {
                if self.prefix(&mut preamble.prefix).is_err() && self.token.span == span {
                    self.bump();
                }
            }
            _ if self.at(Kind::Marker) => self.marker(&mut preamble.markers, self.class.span),
            b"const" => {
                self.bump();
                self.pinned_constants()?;
            }
            b"file" | b"classfile" if !self.header_follows(0) => preamble.output = Some(self.output_name()?),
            b"class" if !self.has_class && self.names_output() => preamble.output = Some(self.output_name()?),
            b"package" => {
                self.bump();
                self.package_line(preamble, span)?;
                *package_span = Some(span.to(self.previous));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Whether the tokens from the `skip`th after this one go on a class header after its name.
    pub(super) fn header_follows(&self, skip: usize) -> bool {
        let mut tokens = self.ahead().skip(skip).filter(|token| token.kind != Kind::Semicolon);
        let Some(next) = tokens.next() else { return false };
        match self.word_of(next) {
            b"extends" | b"implements" => true,
            b"version" => tokens.next().is_some_and(|token| token.kind == Kind::Number),
            _ => matches!(next.kind, Kind::OpenBrace | Kind::Colon | Kind::Dot),
        }
    }

    /// The appendix's first line `class NAME`, which a whole header follows.
    fn names_output(&self) -> bool {
        let mut tokens = self.ahead().filter(|token| token.kind != Kind::Semicolon);
        let name = tokens.next();
        let next = tokens.next();
        name.is_some_and(|name| name.kind == Kind::Word)
            && next.is_some_and(|next| {
                let word = self.word_of(next);
                matches!(next.kind, Kind::At | Kind::Marker)
                    || matches!(word, b"class" | b"package" | b"module")
                    || super::modifier::bits(word).is_some()
            })
    }

    fn output_name(&mut self) -> Parsed<OutputName> {
        self.bump();
        let is_path = self.at(Kind::String);
        self.dotted_to_scratch("a file name")?;
        let name = self.scratch_string();
        Ok(match name.strip_suffix(".class") {
            _ if is_path => OutputName::Path(name),
            Some(base) => OutputName::Base(base.into()),
            None => OutputName::Base(name),
        })
    }

    /// Reads `a.b.c` into the scratch buffer.
    pub(super) fn dotted_to_scratch(&mut self, what: &str) -> Parsed {
        self.text_to_scratch(what)?;
        while self.eat(Kind::Dot) {
            self.scratch.push(b'.');
            let part = self.expect(Kind::Word, what)?;
            self.push_text(part);
        }
        Ok(())
    }

    pub(super) fn scratch_string(&self) -> String {
        file_name(&self.scratch)
    }

    fn package_line(&mut self, preamble: &mut Preamble, span: Span) -> Parsed {
        if !self.package.is_empty() {
            return Err(self.error(crate::text::codes::DUPLICATE, span, "a source has one `package` line"));
        }
        self.text_to_scratch("a package name")?;
        if self.at(Kind::Dot) {
            let error = Diagnostic::error(SYNTAX, self.token.span, "a package name has slashes, not dots");
            return Err(self.report(error));
        }
        if self.scratch.len() > LONGEST_PACKAGE {
            let message = format!("a package name may have {LONGEST_PACKAGE} bytes at most");
            return Err(self.error(TOO_LARGE, self.previous, message));
        }
        self.package = [&self.scratch[..], b"/"].concat();
        if self.eat_word("version") {
            preamble.version = Some(self.version()?);
        }
        self.semicolon()?;
        while self.eat(Kind::Semicolon) {}
        if !self.at(Kind::End) {
            self.discard(std::mem::take(&mut preamble.prefix), "a package that has a class after it");
        }
        Ok(())
    }

    /// The class that a source named `package-info` has if it ends after its package line.
    fn package_info(&mut self, preamble: Preamble, package_span: Option<Span>) -> Option<()> {
        let Some(span) = package_span.filter(|_| self.file_name.contains("package-info")) else {
            self.misplaced(preamble.markers);
            if package_span.is_some()
                || !preamble.prefix.attributes.is_empty()
                || !self.state.declarations.is_empty()
            {
                self.warn(IGNORED, self.class.span, "no class follows, so nothing is written for this");
            }
            return None;
        };
        self.state.markers = preamble.markers;
        self.class.name_span = span;
        self.class.access_flags = ACC_INTERFACE | ACC_ABSTRACT;
        self.class.this_class =
            self.class.pool.named(Tag::Class, &[&self.package[..], b"package-info"].concat());
        self.class.super_class = self.class.pool.named(Tag::Class, OBJECT);
        self.settle_version(preamble.version, super::class::DEFAULT_VERSION);
        self.class.attributes = preamble.prefix.attributes;
        self.own_order(Place::Class, 0, preamble.prefix.order);
        self.finish_class(self.class.this_class, "class".into(), preamble.output);
        Some(())
    }
}

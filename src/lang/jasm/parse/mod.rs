//! Parses JASM into class drafts, by recursive descent that recovers at `;` and `}`.
//!
//! This file has the parser's state and its steps over tokens; each other file has one part of the
//! grammar. A few forms depend on what an index stands for. If its `const` line comes later, the
//! class is parsed a second time with the first pass's constants at hand.

mod annotation;
mod attribute;
mod class;
mod code;
mod constant;
mod file;
mod frame;
mod instruction;
mod literal;
mod marker;
mod member;
mod modifier;
mod module;
mod order;
mod plain;
mod raw;
mod stray;
mod variable;

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::expand::{self, LocalNames};
use super::lexer::{Kind, Lexer, Token};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{ClassDraft, PoolBuilder, Ref};
use crate::classfile::{Constant, FixedVersion, Version};
use crate::lang::Expectation;
use crate::lang::cursor::{Failed, Parsed};
use crate::limits;
use crate::text::codes::{OUT_OF_RANGE, SYNTAX, TOO_DEEP, UNCLOSED};
use crate::text::{Diagnostic, DiagnosticCode, Diagnostics, LineIndex, Source, Span};

pub(crate) use file::is_jcod;

#[derive(Clone, Copy, Default)]
pub(crate) struct ParseOptions<'a> {
    /// The names and texts of `-D`.
    pub values: &'a [(String, String)],
    pub default_version: Option<Version>,
    pub fixed_version: Option<FixedVersion>,
    /// Give each method a LineNumberTable of the source's own lines.
    pub line_numbers: bool,
    pub reading: Reading,
}

/// How much of a source the drafts are to hold.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Reading {
    #[default]
    Everything,
    /// No code or other attributes of a method that has code, no names of parameters or values of annotations, and no pins that nothing else needs.
    Declarations,
    /// Nothing in particular: only the errors of syntax are wanted.
    Syntax,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MentionKind {
    Label,
    Region,
    Variable,
    Constant,
    /// A name from `#let` or `#repeat`.
    Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum MentionRole {
    Definition,
    Use,
}

/// One occurrence of a name. Those with equal kind, text and scope mean the same thing.
#[derive(Clone, Copy, Debug)]
pub struct Mention {
    pub kind: MentionKind,
    pub span: Span,
    pub is_definition: bool,
    /// An offset that tells the method body or the `#repeat`, for a constant the class, and for a
    /// value its definition.
    pub scope: u32,
}

/// Takes each class as soon as it is read, and may end the reading.
pub(crate) type Emit<'a> = dyn FnMut(ClassDraft, Vec<Expectation>, &mut Diagnostics) -> ControlFlow<()> + 'a;

/// Reads the classes of a source, as far as they can be read. Gives the names of `-D` that it uses.
///
/// The spans of a draft are those of the expanded text, and `diagnostics` learns the way back from
/// them: report what else is wrong with the draft there, or in a [`Diagnostics::fork`] of it.
pub(crate) fn parse(
    source: &Source,
    options: ParseOptions,
    mentions: Option<&mut Vec<Mention>>,
    diagnostics: &mut Diagnostics,
    emit: &mut Emit,
) -> Vec<String> {
    if !expand::is_template(source.text(), options.values) {
        Parser::new(source, source.text(), options, mentions, diagnostics).file(diagnostics, emit);
        return Vec::new();
    }
    let Some(expansion) = expand::expand(source.text(), options.values, diagnostics) else {
        return Vec::new();
    };
    let text = expansion.text.as_str();
    let origins = std::sync::Arc::new(expansion.origins);
    diagnostics.set_origins(origins.clone());
    // Only the grammar knows which words are labels, so a first pass finds them.
    let mut found = Vec::new();
    Parser::new(source, text, options, Some(&mut found), diagnostics)
        .file(&mut diagnostics.fork(), &mut |_, _, _| ControlFlow::Continue(()));
    let local_names = expand::local_names(text, &origins, &mut found, diagnostics);
    if let Some(mentions) = mentions {
        let in_source = |Mention { span, scope, .. }| {
            (origins.source_of(span), origins.source_of(Span { start: scope, end: scope + 1 }).start)
        };
        mentions.extend(found.iter().filter(|found| origins.is_copied(found.span)).map(|&found| {
            let (span, scope) = in_source(found);
            Mention { span, scope, ..found }
        }));
        mentions.extend(expansion.mentions);
        mentions.sort_by_key(|mention| mention.span.start);
        mentions.dedup_by_key(|mention| mention.span);
    }
    drop(found);
    let parser = Parser::new(source, text, options, None, diagnostics);
    Parser { local_names: Some(&local_names), ..parser }.file(diagnostics, emit);
    expansion.used_flags
}

struct Parser<'a> {
    text: &'a str,
    file_name: &'a str,
    options: ParseOptions<'a>,
    lexer: Lexer<'a>,
    token: Token,
    previous: Span,
    depth: usize,
    /// Those of the class that is being parsed.
    diagnostics: Diagnostics,
    mentions: Option<&'a mut Vec<Mention>>,
    local_names: Option<&'a LocalNames>,
    /// The warnings that an `#[allow]` silences at the current token.
    allowing: Vec<&'static DiagnosticCode>,
    after_colon: constant::AfterColon,
    lines: Option<LineIndex<'a>>,
    scratch: Vec<u8>,
    /// For each kind, where it was last found in a list of attributes.
    attribute_positions: [usize; AttributeKind::ALL.len()],
    /// With its final slash, or empty.
    package: Vec<u8>,
    /// Whether a class came before this one.
    has_class: bool,
    class: ClassDraft,
    state: ClassState,
    earlier_pass: Option<(PoolBuilder, ClassState)>,
    body: code::MethodBody<'a>,
}

/// What is known of a class beside its draft.
#[derive(Default)]
struct ClassState {
    /// Whether an index was looked up before any `const` line declared it.
    missed_index: bool,
    /// Whether an index or a known attribute as raw bytes has been read, whose meaning depends on the pins.
    needs_pins: bool,
    /// Where each index is declared.
    declarations: Vec<(u16, Span)>,
    /// The Integers that are declared as `byte`, `char`, `short` or `boolean`, with that letter.
    narrow_integers: HashMap<u16, u8>,
    bootstrap_lines: Vec<(Ref, Span)>,
    inline_bootstraps: Vec<Ref>,
    has_numbered_bootstrap: bool,
    no_source_file: bool,
    has_value_rules: bool,
    /// How many bytes of attributes were copied for lists of fields.
    copied_size: usize,
    markers: marker::Markers,
    orders: order::Orders,
    module: Option<module::Directives>,
}

impl ClassState {
    /// The memory that the class takes beyond what its text accounts for: slots up to its highest
    /// index, and copies of annotations.
    fn footprint(&self) -> usize {
        let slots = self.declarations.iter().map(|declaration| declaration.0).max().unwrap_or(0);
        usize::from(slots) * size_of::<u64>() + self.copied_size
    }
}

impl<'a> Parser<'a> {
    /// `text` is the source's own, or its expansion.
    fn new(
        source: &'a Source,
        text: &'a str,
        options: ParseOptions<'a>,
        mentions: Option<&'a mut Vec<Mention>>,
        diagnostics: &Diagnostics,
    ) -> Self {
        Parser {
            text,
            file_name: source.name(),
            options,
            lexer: Lexer::new(text),
            token: Token { kind: Kind::End, plain: false, value: 0, span: Span::default() },
            previous: Span::default(),
            depth: 0,
            diagnostics: diagnostics.fork(),
            mentions,
            local_names: None,
            allowing: Vec::new(),
            after_colon: constant::AfterColon::Nothing,
            lines: options.line_numbers.then(|| LineIndex::new(source.text())),
            scratch: Vec::new(),
            attribute_positions: [0; _],
            package: Vec::new(),
            has_class: false,
            class: ClassDraft::new(PoolBuilder::default(), class::DEFAULT_VERSION),
            state: ClassState::default(),
            earlier_pass: None,
            body: code::MethodBody::default(),
        }
    }

    /// Moves on, and gives the token that was current.
    #[inline(always)]
    fn bump(&mut self) -> Token {
        let token = self.token;
        self.advance();
        token
    }

    /// Most punctuation follows its token directly, and needs no call.
    #[inline(always)]
    fn advance(&mut self) {
        // The span was stored in halves just now, so reading it whole would stall the processor.
        self.previous = Span::new(self.token.span.start as usize, self.lexer.offset());
        match self.lexer.adjacent_punctuation() {
            Some(token) => self.token = token,
            None => self.read_token(),
        }
    }

    /// The lexer is inlined here alone. A token that is returned through memory and copied at once
    /// stalls the processor, which costs more than reading it did.
    #[inline(never)]
    fn read_token(&mut self) {
        match self.lexer.usual_token() {
            Some(token) => self.token = token,
            None => self.read_any_token(),
        }
    }

    #[inline(never)]
    fn read_any_token(&mut self) {
        self.token = self.lexer.next_token();
        if matches!(self.token.kind, Kind::Stray | Kind::UnclosedString | Kind::UnclosedComment) {
            self.skip_bad_tokens();
        }
    }

    #[cold]
    fn skip_bad_tokens(&mut self) {
        loop {
            let span = self.token.span;
            match self.token.kind {
                Kind::Stray => self.stray_character(span),
                Kind::UnclosedComment => {
                    let opener = Span { end: span.start + 2, ..span };
                    self.error(UNCLOSED, opener, "this comment is never closed");
                }
                Kind::UnclosedString => {
                    self.error(UNCLOSED, span, "this string does not end on its line");
                    return;
                }
                _ => return,
            }
            self.token = self.lexer.next_token();
        }
    }

    /// The tokens after the current one.
    #[inline]
    fn ahead(&self) -> impl Iterator<Item = Token> + use<'a> {
        self.lexer.clone().filter(|token| token.kind != Kind::Stray)
    }

    /// The token after the current one.
    fn peek(&self) -> Token {
        self.ahead().next().unwrap_or(Token { kind: Kind::End, ..self.token })
    }

    #[inline]
    fn at(&self, kind: Kind) -> bool {
        self.token.kind == kind
    }

    #[inline(always)]
    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    #[inline(always)]
    fn expect(&mut self, kind: Kind, what: &str) -> Parsed<Token> {
        if self.at(kind) { Ok(self.bump()) } else { Err(self.expected(what)) }
    }

    #[inline]
    fn spelling(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    /// The text of a word, and nothing for any other token.
    #[inline]
    fn word_of(&self, token: Token) -> &'a [u8] {
        if token.kind == Kind::Word { &self.text.as_bytes()[token.span.range()] } else { &[] }
    }

    #[inline]
    fn word(&self) -> &'a [u8] {
        self.word_of(self.token)
    }

    #[inline(always)]
    fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word.as_bytes() && self.eat(Kind::Word)
    }

    /// The `;` that ends a statement. One that is missing at the end of a line is reported, and
    /// parsing goes on with the next line.
    #[inline(always)]
    fn semicolon(&mut self) -> Parsed {
        if self.eat(Kind::Semicolon) || self.at(Kind::CloseBrace) { Ok(()) } else { self.missing_semicolon() }
    }

    #[cold]
    fn missing_semicolon(&mut self) -> Parsed {
        let failed = self.expected("`;`");
        if self.starts_line() { Ok(()) } else { Err(failed) }
    }

    fn starts_line(&self) -> bool {
        self.text[self.previous.end as usize..self.token.span.start as usize].contains(['\n', '\r'])
    }

    /// Items with commas between them.
    fn comma_list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        item(self)?;
        while self.eat(Kind::Comma) {
            item(self)?;
        }
        Ok(())
    }

    /// Items between braces, which commas or semicolons may separate. Gives their number. After an
    /// error it skips to the closing brace.
    fn braced(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed<usize> {
        let open = self.expect(Kind::OpenBrace, "`{`")?.span;
        self.nested(|parser| {
            let mut count = 0;
            loop {
                while parser.eat(Kind::Comma) || parser.eat(Kind::Semicolon) {}
                if parser.closes(open)? {
                    return Ok(count);
                }
                item(parser)?;
                count += 1;
            }
        })
        .inspect_err(|_| self.skip_past_brace())
    }

    /// Eats the `}` for `open` if it is there. The end of the text is an error.
    #[inline(always)]
    fn closes(&mut self, open: Span) -> Parsed<bool> {
        if self.at(Kind::End) {
            return Err(self.unclosed(open));
        }
        Ok(self.eat(Kind::CloseBrace))
    }

    #[cold]
    fn unclosed(&mut self, open: Span) -> Failed {
        // At the end of the text one error is enough: the others follow from it.
        if !self.at(Kind::End)
            || self.diagnostics.errors().next_back().is_none_or(|last| last.code != UNCLOSED)
        {
            self.error(UNCLOSED, open, "this brace is never closed");
        }
        Failed
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= limits::NESTING {
            let message = format!("nesting is limited to {} levels", limits::NESTING);
            return Err(self.error(TOO_DEEP, self.previous, message));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// Skips past the `}` of a brace that is open.
    fn skip_past_brace(&mut self) {
        let mut depth = 1usize;
        while depth > 0 && !self.at(Kind::End) {
            match self.bump().kind {
                Kind::OpenBrace | Kind::OpenParameter => depth += 1,
                Kind::CloseBrace => depth -= 1,
                _ => {}
            }
        }
    }

    /// Skips the rest of a statement: past a `;` or a braced block, or up to a `}`.
    fn recover(&mut self) {
        while !self.at(Kind::End) && !self.at(Kind::CloseBrace) {
            match self.bump().kind {
                Kind::Semicolon | Kind::UnclosedString => return,
                Kind::OpenBrace => return self.skip_past_brace(),
                Kind::OpenParameter => self.skip_past_brace(),
                _ => {}
            }
        }
    }

    #[cold]
    fn error(&mut self, code: &'static DiagnosticCode, span: Span, message: impl Into<String>) -> Failed {
        self.report(Diagnostic::error(code, span, message))
    }

    #[cold]
    fn warn(&mut self, code: &'static DiagnosticCode, span: Span, message: impl Into<String>) {
        self.diagnostics.warn(code, span, message);
    }

    #[cold]
    fn error_unless_allowed(
        &mut self,
        code: &'static DiagnosticCode,
        span: Span,
        message: impl Into<String>,
    ) {
        self.diagnostics.error_unless_allowed(Diagnostic::error(code, span, message));
    }

    #[cold]
    fn report(&mut self, diagnostic: Diagnostic) -> Failed {
        self.diagnostics.push(diagnostic);
        Failed
    }

    #[cold]
    fn expected(&mut self, what: &str) -> Failed {
        self.expected_among(what, [""; 0])
    }

    /// Like [`Self::expected`], with a suggestion if the current word is like one of `words`.
    #[cold]
    fn expected_among<S: AsRef<str>>(&mut self, what: &str, words: impl IntoIterator<Item = S>) -> Failed {
        let text = self.spelling(self.token.span);
        let found = match self.token.kind {
            Kind::UnclosedString => return Failed,
            Kind::End => "the end of the text".into(),
            Kind::String => "a string".into(),
            _ => format!("`{}`", &text[..text.floor_char_boundary(60)]),
        };
        // What is missing at the end of a line is shown there, not at the start of the next.
        let is_missing = self.at(Kind::End) || what.starts_with('`') && self.starts_line();
        let span =
            if is_missing { Span { start: self.previous.end, ..self.previous } } else { self.token.span };
        let error = Diagnostic::error(SYNTAX, span, format!("expected {what}, found {found}"));
        let suggests = self.at(Kind::Word) && !self.diagnostics.is_full();
        self.report(if suggests { error.suggesting(text, words) } else { error })
    }

    #[cold]
    fn duplicate(&mut self, what: &str, span: Span, first: Span) -> Failed {
        let error = Diagnostic::error(crate::text::codes::DUPLICATE, span, format!("{what} is given twice"));
        self.report(error.with_related(first, "first given here"))
    }

    #[inline]
    fn mention(&mut self, kind: MentionKind, span: Span, role: MentionRole) {
        if let Some(mentions) = &mut self.mentions {
            let scope = if kind == MentionKind::Constant { self.class.span } else { self.body.code.span };
            mentions.push(Mention {
                kind,
                span,
                is_definition: role == MentionRole::Definition,
                scope: scope.start,
            });
        }
    }

    /// `#n`
    #[inline(always)]
    fn index(&mut self) -> Parsed<Ref> {
        self.index_number(MentionRole::Use).map(Ref::index)
    }

    #[inline(always)]
    fn index_number(&mut self, role: MentionRole) -> Parsed<u16> {
        let token = self.expect(Kind::Index, "a pool index")?;
        self.mention(MentionKind::Constant, token.span, role);
        self.state.needs_pins |= !token.plain || token.value != 0;
        let index = if token.plain {
            token.value.try_into().ok()
        } else {
            self.spelling(token.span)[1..].parse().ok()
        };
        index.ok_or_else(|| self.error(OUT_OF_RANGE, token.span, "a pool index is at most 65535"))
    }

    /// What a reference stands for, even if its `const` line comes later.
    fn look_up(&mut self, reference: Ref) -> Option<Constant<'_, Ref>> {
        match &self.earlier_pass {
            Some((pool, _)) if reference.as_index().is_some() => pool.get(reference),
            _ => {
                let found = self.class.pool.get(reference);
                self.state.missed_index |= found.is_none() && reference != Ref::NONE;
                found
            }
        }
    }

    fn look_up_utf8(&mut self, reference: Ref) -> Option<&[u8]> {
        if let Constant::Utf8(text) = self.look_up(reference)? { Some(text) } else { None }
    }
}

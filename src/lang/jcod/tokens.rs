//! The tokens as the parser sees them: after Unicode escapes and macros, with spans in the source.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::codes;
use super::lexer::{Kind, Lexer, Token};
use crate::lang::cursor::shown;
use crate::limits;
use crate::text::literal::{self, Escape};
use crate::text::{self, Diagnostic, Diagnostics, Span};

/// The most bytes that all the macros of one source may expand to.
const MACRO_TEXT: usize = 16 << 20;

/// The one macro that needs no definition: the minor and major version of the first Java.
const PRESET: (&str, &str) = ("VERSION", "3;45");

/// A text in which, as in Java, `\uXXXX` has become its character before tokens are formed.
///
/// Only the escapes that can change what a token is are replaced. The lexer and the strings take
/// the others as they are, so a lone surrogate survives and most texts need no copy.
pub(crate) struct Unescaped<'a> {
    text: Cow<'a, str>,
    /// For each replaced escape: the offset after it, here and in the source.
    ends: Vec<(u32, u32)>,
}

impl<'a> Unescaped<'a> {
    pub(crate) fn new(source: &'a str) -> Self {
        let bytes = source.as_bytes();
        let mut text = String::new();
        let mut ends = Vec::new();
        let mut copied = 0;
        let mut at = 0;
        while let Some(found) = memchr::memchr(b'\\', &bytes[at..]) {
            let backslash = at + found;
            at = backslash + 1;
            match (bytes.get(at), literal::escape(&bytes[at..])) {
                (Some(b'\\'), _) => at += 1,
                (Some(b'u'), Escape::Unit(unit @ (0x20..0x7F | 9 | 10 | 12 | 13), size)) => {
                    text.push_str(&source[copied..backslash]);
                    text.push(char::from(unit as u8));
                    at += size;
                    copied = at;
                    ends.push((text.len() as u32, copied as u32));
                }
                _ => {}
            }
        }
        let text = if ends.is_empty() { source.into() } else { (text + &source[copied..]).into() };
        Unescaped { text, ends }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Where a part of this text is in the source as it is written.
    pub(crate) fn source_span(&self, span: Span) -> Span {
        Span { start: self.source_offset(span.start), end: self.source_offset(span.end) }
    }

    fn source_offset(&self, offset: u32) -> u32 {
        let before = self.ends.partition_point(|&(end, _)| end <= offset);
        self.ends[..before].last().map_or(offset, |&(here, there)| there + (offset - here))
    }
}

pub(crate) struct Tokens<'a> {
    pub kind: Kind,
    /// Where the current token is in the text of `lexer`.
    span: Span,
    lexer: Lexer<'a>,
    /// The lexers that wait for a macro to end, outermost first, each with its `&NAME`.
    suspended: Vec<(Lexer<'a>, Token)>,
    macros: &'a [(String, String)],
    /// The names of the macros that were expanded.
    pub used_macros: BTreeSet<&'a str>,
    expanded: usize,
    source: &'a Unescaped<'a>,
    diagnostics: &'a mut Diagnostics,
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(
        source: &'a Unescaped<'a>,
        macros: &'a [(String, String)],
        diagnostics: &'a mut Diagnostics,
    ) -> Self {
        let mut tokens = Tokens {
            kind: Kind::End,
            span: Span::default(),
            lexer: Lexer::new(&source.text),
            suspended: Vec::new(),
            macros,
            used_macros: BTreeSet::new(),
            expanded: 0,
            source,
            diagnostics,
        };
        tokens.advance();
        tokens
    }

    #[inline]
    pub(crate) fn text(&self) -> &'a str {
        self.lexer.text(Token { kind: self.kind, span: self.span })
    }

    /// Where the current token is, for [`Tokens::report`]. Inside a macro, that is its use.
    #[inline]
    pub(crate) fn span(&self) -> Span {
        self.suspended.first().map_or(self.span, |(_, name)| name.span)
    }

    /// Where a part of the current token is.
    pub(crate) fn span_within(&self, start: usize, size: usize) -> Span {
        let start = self.span.start as usize + start;
        if self.suspended.is_empty() { Span::new(start, start + size) } else { self.span() }
    }

    #[inline]
    pub(crate) fn advance(&mut self) {
        Token { kind: self.kind, span: self.span } = self.lexer.next_token();
        if matches!(self.kind, Kind::Macro | Kind::End) {
            self.follow_macros();
        }
    }

    #[inline]
    pub(crate) fn eat(&mut self, kind: Kind) -> bool {
        let found = self.kind == kind;
        if found {
            self.advance();
        }
        found
    }

    /// Whether the current token is a `;` with a string after it.
    #[inline]
    pub(crate) fn string_follows_semicolon(&self) -> bool {
        self.kind == Kind::Semicolon && self.lexer.is_before(b'"')
    }

    /// Has `scan` consume text from the start of the current token on, and give where it stopped.
    /// Gives whether it consumed any.
    #[inline]
    pub(crate) fn consume(&mut self, scan: impl FnOnce(&[u8], usize) -> usize) -> bool {
        let start = self.span.start;
        let mut end = 0;
        self.lexer.resume_at(|text| {
            end = scan(text, start as usize);
            end
        });
        self.advance();
        end != start as usize
    }

    pub(crate) fn skip_to_brace(&mut self) {
        self.lexer.skip_to_brace();
        self.advance();
    }

    #[cold]
    fn follow_macros(&mut self) {
        loop {
            match self.kind {
                Kind::Macro => self.expand(),
                Kind::End if let Some((outer, _)) = self.suspended.pop() => self.lexer = outer,
                _ => return,
            }
            Token { kind: self.kind, span: self.span } = self.lexer.next_token();
        }
    }

    fn expand(&mut self) {
        let used = self.text();
        let span = self.span();
        let known = || self.macros.iter().rev().map(|(name, text)| (&name[..], &text[..])).chain([PRESET]);
        let Some((_, text)) = known().find(|&(name, _)| name == &used[1..]) else {
            let error =
                Diagnostic::error(text::codes::UNDEFINED, span, format!("no macro `{used}` is defined"))
                    .with_note("`-m NAME:text` defines one")
                    .suggesting(&used[1..], known().map(|(name, _)| name));
            // An error that is repeated by an outer macro counts against the limit too.
            self.expanded += used.len();
            return self.report(error);
        };
        self.used_macros.insert(&used[1..]);
        self.expanded += text.len() + 1;
        let problem = if self.suspended.iter().any(|(lexer, name)| lexer.text(*name) == used) {
            format!("the macro `{used}` refers to itself")
        } else if self.suspended.len() >= limits::NESTING || self.expanded > MACRO_TEXT {
            format!("macros may nest {} deep and expand to {} MiB", limits::NESTING, MACRO_TEXT >> 20)
        } else {
            let outer = std::mem::replace(&mut self.lexer, Lexer::new(text));
            return self.suspended.push((outer, Token { kind: self.kind, span: self.span }));
        };
        self.report(Diagnostic::error(codes::MACRO_LIMIT, span, problem));
        // The whole use is given up, so that it gives one error.
        if let Some((outermost, _)) = self.suspended.drain(..).next() {
            self.lexer = outermost;
        }
    }

    /// Where a [`Tokens::span`] is in the source as it is written.
    pub(crate) fn source_span(&self, span: Span) -> Span {
        self.source.source_span(span)
    }

    /// Keeps a diagnostic whose spans came from [`Tokens::span`].
    #[cold]
    pub(crate) fn report(&mut self, mut diagnostic: Diagnostic) {
        let translate = |span: &mut Span| *span = self.source_span(*span);
        if let text::Location::Text(span) = &mut diagnostic.location {
            translate(span);
        }
        diagnostic.related.iter_mut().for_each(|(span, _)| translate(span));
        self.diagnostics.push(diagnostic);
    }

    #[cold]
    pub(crate) fn error(
        &mut self,
        code: &'static text::DiagnosticCode,
        span: Span,
        message: impl Into<String>,
    ) {
        self.report(Diagnostic::error(code, span, message));
    }

    #[cold]
    pub(crate) fn warn(
        &mut self,
        code: &'static text::DiagnosticCode,
        span: Span,
        message: impl Into<String>,
    ) {
        self.report(Diagnostic::warning(code, span, message));
    }

    /// Whether further errors are only counted, so that costly help for them can be skipped.
    pub(crate) fn is_full(&self) -> bool {
        self.diagnostics.is_full()
    }

    /// Reports that the current token is not what the grammar wants.
    #[cold]
    pub(crate) fn unexpected(&mut self, wanted: &str) {
        let text = self.text();
        let span = self.span();
        match self.kind {
            Kind::Unclosed => {
                let what = if text.starts_with('/') {
                    "comment is never closed"
                } else {
                    "string is not closed on its line"
                };
                self.error(text::codes::UNCLOSED, self.span_within(0, 1), format!("this {what}"));
            }
            Kind::End => {
                self.error(text::codes::SYNTAX, span, format!("expected {wanted}, but the text ends"))
            }
            _ => {
                let message = format!("expected {wanted}, found {}", shown(text));
                let help = text.chars().next().and_then(text::stray::replacement_help);
                self.report(Diagnostic { help, ..Diagnostic::error(text::codes::SYNTAX, span, message) });
            }
        }
    }
}

//! What small parsers share: a cursor over tokens, with its errors and the class so far.

use crate::classfile::draft::{ClassDraft, PoolBuilder, Ref};
use crate::classfile::{self, Version};
use crate::text::{Diagnostic, DiagnosticCode, Diagnostics, Span, codes, stray};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A keyword or a name.
    Word,
    /// Starts with a digit, a point or a sign, and may be malformed.
    Number,
    String,
    Char,
    /// Punctuation of one character.
    Mark(u8),
    Arrow,
    /// Only in a language whose statements are lines.
    LineEnd,
    /// Quotes or a comment that are never closed.
    Unclosed,
    /// A character that starts no token.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// A language, and what its parser keeps besides the cursor.
pub(crate) trait Syntax {
    /// What other languages have and this one lacks, with the help for one who writes it.
    const FOREIGN: (&str, &str);

    /// The first token from `offset` on.
    fn token_at(text: &str, offset: usize) -> Token;
}

/// An error has been reported, and the caller skips to where it can go on.
pub(crate) struct Failed;

pub(crate) type Parsed<T = ()> = Result<T, Failed>;

pub(crate) struct Cursor<'a, S> {
    pub text: &'a str,
    pub token: Token,
    /// The last token that was consumed.
    pub previous: Span,
    pub class: ClassDraft,
    pub diagnostics: &'a mut Diagnostics,
    pub state: S,
}

impl<'a, S: Syntax> Cursor<'a, S> {
    pub(crate) fn new(text: &'a str, version: Version, state: S, diagnostics: &'a mut Diagnostics) -> Self {
        let class = ClassDraft::new(PoolBuilder::default(), version);
        Cursor { text, token: S::token_at(text, 0), previous: Span::default(), class, diagnostics, state }
    }

    pub(crate) fn spelling(&self) -> &'a str {
        &self.text[self.token.span.range()]
    }

    pub(crate) fn advance(&mut self) {
        self.previous = self.token.span;
        self.token = self.peek();
    }

    pub(crate) fn peek(&self) -> Token {
        S::token_at(self.text, self.token.span.end as usize)
    }

    pub(crate) fn at(&self, mark: u8) -> bool {
        self.token.kind == Kind::Mark(mark)
    }

    /// Whether the current token is this closing mark, or the text has ended without it.
    pub(crate) fn ends(&self, mark: u8) -> bool {
        self.at(mark) || self.token.kind == Kind::End
    }

    /// Consumes the current token if it is spelled so.
    pub(crate) fn eat(&mut self, spelling: &str) -> bool {
        (self.spelling() == spelling).then(|| self.advance()).is_some()
    }

    pub(crate) fn expect(&mut self, spelling: &str) -> Parsed {
        if self.eat(spelling) { Ok(()) } else { Err(self.unexpected_among(&shown(spelling), &[spelling])) }
    }

    pub(crate) fn utf8(&mut self, text: &[u8], span: Span) -> Ref {
        if text.len() > u16::MAX.into() {
            let message = format!("this text has {} bytes, and a constant holds 65535 at most", text.len());
            self.diagnostics.error(classfile::codes::FORMAT_LIMIT, span, message);
            return Ref::NONE;
        }
        self.class.pool.utf8(text)
    }

    pub(crate) fn error(
        &mut self,
        code: &'static DiagnosticCode,
        span: Span,
        message: impl Into<String>,
    ) -> Failed {
        self.fail(Diagnostic::error(code, span, message))
    }

    pub(crate) fn fail(&mut self, diagnostic: Diagnostic) -> Failed {
        self.diagnostics.push(diagnostic);
        Failed
    }

    pub(crate) fn unexpected(&mut self, wanted: &str) -> Failed {
        self.unexpected_among(wanted, &[])
    }

    #[cold]
    pub(crate) fn unexpected_among(&mut self, wanted: &str, words: &[&str]) -> Failed {
        let found = self.spelling();
        let span = self.token.span;
        let syntax = |span, message| Diagnostic::error(codes::SYNTAX, span, message);
        let error = match self.token.kind {
            Kind::Unclosed => {
                let what = if found.starts_with('/') { "comment" } else { "quote" };
                let start = Span { start: span.start, end: span.start + 1 };
                Diagnostic::error(codes::UNCLOSED, start, format!("this {what} is never closed"))
            }
            Kind::LineEnd => {
                syntax(self.previous, format!("expected {wanted} after this, but the line ends"))
            }
            Kind::End => syntax(self.previous, format!("expected {wanted} after this, but the text ends")),
            _ => syntax(span, format!("expected {wanted}, found {}", shown(found))),
        };
        self.fail(match self.token.kind {
            _ if found.starts_with(S::FOREIGN.0) => error.with_help(S::FOREIGN.1),
            Kind::Word => error.suggesting(found, words),
            Kind::Stray => {
                Diagnostic { help: found.chars().next().and_then(stray::replacement_help), ..error }
            }
            _ => error,
        })
    }
}

/// A token for a message.
pub(crate) fn shown(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = (text.chars().take(LONGEST))
        .map(|character| match character {
            '"' | '\'' | '\\' => character.to_string(),
            _ => character.escape_debug().to_string(),
        })
        .collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}

/// Whether a fraction became neither infinite nor, unless it is written so, zero.
pub(crate) fn is_in_range(text: &str, value: f64) -> bool {
    let mut significand = text.bytes().take_while(|byte| !matches!(byte, b'e' | b'E'));
    value.is_finite() && (value != 0.0 || significand.all(|byte| matches!(byte, b'0' | b'.')))
}

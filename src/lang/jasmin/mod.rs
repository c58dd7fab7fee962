//! Jasmin, the assembly language of compiler courses. `docs/jasmin.md` is its reference.
//!
//! It is only read: the parser gives a draft for the one encoder. A statement is a line, so after an
//! error the parser goes on with the next.

mod annotation;
mod class;
mod code;
pub(crate) mod codes;
mod fork;
mod frame;
mod instruction;
mod lexer;
mod values;

pub(crate) use lexer::token_at;

use super::cursor::{Cursor, Kind, Parsed, Syntax, Token};
use super::expectation::{Expectation, marker_name, marker_size};
use crate::classfile::Version;
use crate::classfile::draft::ClassDraft;
use crate::text::codes::SYNTAX;
use crate::text::{Diagnostic, Diagnostics, LineIndex, Source, Span};

/// Each directive, with a sentence for an editor.
pub(crate) const DIRECTIVES: [(&str, &str); 22] = [
    (".annotation", "An annotation, up to `.end annotation`"),
    (".attribute", "`.attribute NAME \"FILE\"`: an attribute with the bytes of a file"),
    (".bytecode", "The class's version, such as `49.0`"),
    (".catch", "`.catch CLASS from START to END using HANDLER`; the class `all` catches everything"),
    (".class", "The flags and the name of the class"),
    (".debug", "Text for the SourceDebugExtension attribute"),
    (".deprecated", "The Deprecated attribute"),
    (".enclosing", "`.enclosing method CLASS/NAME(…)…`: the EnclosingMethod attribute"),
    (".end", "Ends a `method`, `field`, `stack` or `annotation`"),
    (".field", "`.field FLAGS NAME DESCRIPTOR [= VALUE]`"),
    (".implements", "An interface of the class"),
    (".inner", "`.inner class FLAGS [NAME] [inner CLASS] [outer CLASS]`: a row of InnerClasses"),
    (".interface", "The flags and the name of the interface"),
    (".limit", "`.limit stack N` or `.limit locals N`; each is 1 unless it is stated"),
    (".line", "The source line of the instructions that follow"),
    (".method", "`.method FLAGS NAME(PARAMETERS)RESULT`, up to `.end method`"),
    (".signature", "The Signature attribute"),
    (".source", "The name of the source file"),
    (".stack", "A stack map frame, up to `.end stack`"),
    (".super", "The superclass"),
    (".throws", "An exception that the method declares"),
    (".var", "`.var SLOT is NAME DESCRIPTOR [from START to END]`: a row of LocalVariableTable"),
];

/// Gives the contents of the file that an `.attribute` names, or says why not.
pub(crate) type FileReader<'a> = dyn Fn(&str) -> Result<Vec<u8>, String> + Sync + 'a;

#[derive(Clone, Copy, Default)]
pub(crate) struct JasminOptions<'a> {
    pub default_version: Option<Version>,
    /// Number the lines of this source, in place of what `.line` says.
    pub line_numbers: bool,
    pub read_file: Option<&'a FileReader<'a>>,
}

struct Jasmin<'a> {
    read_file: Option<&'a FileReader<'a>>,
    lines: Option<LineIndex<'a>>,
}

impl Syntax for Jasmin<'_> {
    const FOREIGN: (&'static str, &'static str) = ("//", "a comment starts with `;`");

    fn token_at(text: &str, offset: usize) -> Token {
        token_at(text, offset)
    }
}

type Parser<'a> = Cursor<'a, Jasmin<'a>>;

/// The class of `source`, as far as it can be read. `None` if it has no name.
pub(crate) fn parse(
    source: &Source,
    options: JasminOptions,
    diagnostics: &mut Diagnostics,
) -> Option<ClassDraft> {
    let text = source.text();
    if let Some(span) = krakatau_mark(text) {
        let error = Diagnostic::error(codes::KRAKATAU, span, "this is Krakatau's syntax, not Jasmin's");
        diagnostics
            .push(error.with_help("assemble it with Krakatau, then use `classforge jdis` on the class"));
        return None;
    }
    // A source does not choose the forms of its frames, so a longer one is no news.
    diagnostics.allow(crate::classfile::codes::BAD_FRAME, 0);
    let state = Jasmin {
        read_file: options.read_file.map(|read| read as &FileReader),
        lines: options.line_numbers.then(|| LineIndex::new(text)),
    };
    let version = options.default_version.unwrap_or(Version::new(45, 3));
    let mut parser = Parser::new(text, version, state, diagnostics);
    parser.file(source.name()).ok()?;
    Some(parser.class)
}

/// What the comments of the form `; #[expect(…)]` say of the class.
pub(crate) fn expectations(text: &str, diagnostics: &mut Diagnostics) -> Vec<Expectation> {
    let mut expectations = Vec::new();
    if !text.contains("#[") {
        return expectations;
    }
    let mut gap_start = 0;
    for next in lexer::tokens(text).map(|token| token.span).chain([Span::new(text.len(), text.len())]) {
        let comment = text[gap_start..next.start as usize].trim_start_matches([';', ' ', '\t']);
        let start = next.start as usize - comment.len();
        gap_start = next.end as usize;
        if marker_name(comment) != "expect" {
            continue;
        }
        let Some(size) = marker_size(comment) else {
            let span = Span::new(start, next.start as usize);
            diagnostics.error(SYNTAX, span, "expected a verdict such as `#[expect(VerifyError)]`");
            continue;
        };
        let span = Span::new(start, start + size);
        if let Err(error) = Expectation::add(&mut expectations, &comment[..size], span) {
            diagnostics.push(*error);
        }
        if comment[size..].contains("#[") {
            diagnostics.error(SYNTAX, span, "a comment holds one marker; put the next on a line of its own");
        }
    }
    expectations
}

/// Whether the first word is a directive, with which no other language starts.
pub(crate) fn is_jasmin(text: &str) -> bool {
    let first = lexer::tokens(text).find(|token| token.kind != Kind::LineEnd);
    let word = first.map_or("", |token| &text[token.span.range()]);
    word == ".version" || DIRECTIVES.iter().any(|row| row.0 == word)
}

/// The first thing that only Krakatau's language has, whose files are called `.j` too.
fn krakatau_mark(text: &str) -> Option<Span> {
    let mut directive = None;
    for token in lexer::tokens(text) {
        let word = &text[token.span.range()];
        match (*directive.get_or_insert(word), word) {
            (".version" | ".code", _) | (".method", ":") => return Some(token.span),
            _ if token.kind == Kind::LineEnd => directive = None,
            _ => {}
        }
    }
    None
}

impl Parser<'_> {
    fn at_line_end(&self) -> bool {
        matches!(self.token.kind, Kind::LineEnd | Kind::End)
    }

    fn line_end(&mut self) -> Parsed {
        if self.at_line_end() { Ok(()) } else { Err(self.unexpected("the end of the line")) }
    }

    /// Moves to the first token of a line, and tells whether there is one.
    fn next_line(&mut self) -> bool {
        while self.token.kind == Kind::LineEnd {
            self.token = self.peek();
        }
        self.token.kind != Kind::End
    }

    /// Reads what `statement` makes of the line, and skips the rest of it after an error.
    fn line(&mut self, statement: impl FnOnce(&mut Self) -> Parsed) {
        if statement(self).and_then(|()| self.line_end()).is_err() {
            while !self.at_line_end() {
                self.advance();
            }
        }
    }

    /// Consumes `.end WHAT`.
    fn eat_end(&mut self, what: &str) -> bool {
        self.spelling() == ".end"
            && &self.text[self.peek().span.range()] == what
            && self.eat(".end")
            && self.eat(what)
    }

    /// Reads the lines of the block at `opening` up to `.end WHAT`. Any of `outside` ends it too, with an error.
    fn block(
        &mut self,
        what: &str,
        opening: Span,
        outside: &[&str],
        mut row: impl FnMut(&mut Self) -> Parsed,
    ) {
        while self.next_line() {
            if self.eat_end(what) {
                return;
            }
            if outside.contains(&self.spelling()) {
                break;
            }
            self.line(&mut row);
        }
        self.unclosed(what, opening);
        self.rewind();
    }

    fn unclosed(&mut self, what: &str, opening: Span) {
        self.error(crate::text::codes::UNCLOSED, opening, format!("this `.{what}` has no `.end {what}`"));
    }

    /// Leaves the current line to whoever reads the next one.
    fn rewind(&mut self) {
        let start = self.token.span.start;
        self.token = Token { kind: Kind::LineEnd, span: Span { start, end: start } };
    }
}

//! The formatter. It sets indentation, and removes blanks at line ends and repeated blank lines.
//!
//! It never moves a token to another line, and never touches the inside of a token or a comment.
//! So it cannot change what a source means, and it keeps columns that were lined up by hand.

mod plain;

use std::ops::{ControlFlow, Range};

use self::plain::{LineEnding, PlainLine, PlainLines};
use super::tokens::{self, TextToken};
use super::{TextEdit, apply, line_end};
use crate::lang::jasm::{self, lexer, words};
use crate::lang::{Language, check_decoding, jcod};
use crate::limits;
use crate::text::{Diagnostic, DiagnosticCode, Diagnostics, Location, Source, codes};
use crate::tools::codes::CANNOT_FORMAT;

const INDENT: usize = 2;
const BLANKS: [char; 2] = [' ', '\t'];

/// The errors that keep a source from being formatted. An undefined label, say, is none of them.
const SYNTAX_ERRORS: [&DiagnosticCode; 7] = [
    codes::SYNTAX,
    codes::UNCLOSED,
    codes::BAD_NUMBER,
    codes::BAD_ESCAPE,
    codes::UNKNOWN_MNEMONIC,
    codes::TOO_DEEP,
    codes::TOO_LARGE,
];

/// Formats a source in JASM or JCOD, and gives the contents of its file, in the encoding that it had.
/// Only white space changes. A source with syntax errors, or in another language, gives errors.
///
/// ```
/// let source = classforge::Source::new("A.jasm", "class A version 52:0 {\nField f:I;  \n}");
/// let formatted = classforge::format(&source).unwrap();
/// assert_eq!(formatted, b"class A version 52:0 {\n  Field f:I;\n}\n");
/// ```
pub fn format_source(source: &Source) -> Result<Vec<u8>, Vec<Diagnostic>> {
    let edits = edits(source, Language::of(source))?;
    Ok(source.encode(&apply(source.text(), &edits)))
}

/// The edits, in order, that format a source; or the errors that stand in the way.
pub(crate) fn edits(source: &Source, language: Language) -> Result<Vec<TextEdit>, Vec<Diagnostic>> {
    let errors = syntax_errors(source, language);
    if errors.is_empty() {
        Ok(lay_out(source.text(), language, language == Language::Jasm))
    } else {
        Err(errors)
    }
}

fn syntax_errors(source: &Source, language: Language) -> Vec<Diagnostic> {
    if !matches!(language, Language::Jasm | Language::Jcod) {
        return vec![Diagnostic::error(
            CANNOT_FORMAT,
            Location::Whole,
            "only JASM and JCOD have a formatter",
        )];
    }
    let mut diagnostics = Diagnostics::default();
    if !check_decoding(source, language, &mut diagnostics) {
        return diagnostics.into_sorted();
    }
    if language == Language::Jcod {
        jcod::assemble(source, &jcod::Options::default(), &mut diagnostics);
    } else {
        let options = jasm::ParseOptions { reading: jasm::Reading::Syntax, ..jasm::ParseOptions::default() };
        jasm::parse(source, options, None, &mut diagnostics, &mut |_, _, _| ControlFlow::Continue(()));
    }
    // Past the limit on messages, a syntax error could be among those that are not shown.
    let are_all_known = !diagnostics.is_full();
    let stops = |error: &Diagnostic| {
        // The `&` of a value that only -D defines stands in the way of nothing.
        let is_value = error.offset().is_some_and(|at| source.text().as_bytes().get(at) == Some(&b'&'));
        SYNTAX_ERRORS.contains(&error.code) || error.code == jasm::codes::STRAY_CHARACTER && !is_value
    };
    let mut errors = diagnostics.into_sorted();
    errors.retain(|found| found.is_error() && (stops(found) || !are_all_known));
    errors
}

/// The short cut is for JASM alone.
fn lay_out(text: &str, language: Language, takes_short_cut: bool) -> Vec<TextEdit> {
    let mut formatter = Formatter { text, edits: Vec::new(), done: 0 };
    let mut context = Context { is_jasm: language == Language::Jasm, ..Context::default() };
    let mut tokens = with_substitutions(text, 0, language).peekable();
    let mut plain_lines = PlainLines::new(text);
    loop {
        let before_short_cuts = formatter.done;
        while takes_short_cut && let Some(line) = plain_lines.after(formatter.done) {
            formatter.piece(line.first.start..line.end, context.pass(&line));
        }
        if formatter.done != before_short_cuts {
            tokens = with_substitutions(text, formatter.done, language).peekable();
        }
        let token = tokens.next();
        let gap = formatter.done..token.map_or(text.len(), |token| token.start);
        for comment in tokens::comments(text, gap) {
            let inside = text[comment.clone()].trim_end_matches(BLANKS);
            // The lines of a block comment would lose their alignment with its first.
            let indent = if inside.contains(['\n', '\r']) { Indent::Keep } else { context.usual() };
            formatter.piece(comment.start..comment.start + inside.len(), indent);
        }
        let Some(token) = token else { return formatter.finish() };
        let after_colon = tokens.peek().filter(|next| next.text == ":").map(|colon| &text[colon.end()..]);
        formatter.piece(token.start..token.end(), context.advance(token, after_colon));
    }
}

/// The tokens from `start` on, with each `&…` of JASM joined to the word that it is a part of.
fn with_substitutions(text: &str, start: usize, language: Language) -> impl Iterator<Item = TextToken<'_>> {
    let mut tokens = tokens::tokens(text, start..text.len(), language).peekable();
    std::iter::from_fn(move || {
        let mut token = tokens.next()?;
        let mut open_braces = 0;
        while language == Language::Jasm
            && let Some(next) = tokens.next_if(|&next| open_braces > 0 || goes_on(token, next))
        {
            open_braces += next.depth_change();
            token.text = &text[token.start..next.end()];
        }
        Some(token)
    })
}

/// Whether two tokens become one word once their `&…` is expanded.
fn goes_on(token: TextToken, next: TextToken) -> bool {
    if next.start != token.end() || token.ends_statement() || token.text == ":" {
        return false;
    }
    match next.text {
        "&" => token.depth_change() == 0,
        "{" => token.text.ends_with('&'),
        text => token.text.ends_with(['&', '}']) && text.starts_with(lexer::is_word_part),
    }
}

/// What an open brace holds. That of a `#repeat` holds the same as the one around it.
#[derive(Clone, Copy, Default)]
struct OpenBrace {
    /// 1 in a class, and 2 in a method.
    depth: usize,
    is_switch: bool,
}

/// What the tokens so far say about the indentation of the next.
#[derive(Default)]
struct Context {
    is_jasm: bool,
    braces: Vec<OpenBrace>,
    in_statement: bool,
    after_label: bool,
    after_switch: bool,
    in_repeat_header: bool,
}

impl Context {
    fn level(&self) -> usize {
        self.braces.len().min(limits::NESTING) * INDENT
    }

    fn usual(&self) -> Indent {
        if self.in_statement { Indent::AtLeast(self.level()) } else { Indent::Exactly(self.level()) }
    }

    #[inline]
    fn of_word(&self, word: &str) -> Indent {
        // These go on with a method's header or a table, even after a closing brace.
        let goes_on = matches!(word, "stack" | "locals" | "throws" | "frame_type" | "entry_type");
        if goes_on && self.is_jasm { Indent::AtLeast(self.level()) } else { self.usual() }
    }

    /// Like [`Context::advance`] over all tokens of a line.
    fn pass(&mut self, line: &PlainLine) -> Indent {
        // Most lines start with a mnemonic or an index, which is nothing special.
        let is_usual =
            line.after_colon.is_none() && matches!(line.first.text.as_bytes()[0], b'a'..=b'z' | b'#');
        let indent =
            if is_usual { self.of_word(line.first.text) } else { self.advance(line.first, line.after_colon) };
        self.in_statement = match line.ending {
            LineEnding::Semicolon => false,
            LineEnding::Colon => !self.after_label,
            LineEnding::Open => true,
            LineEnding::Brace => return indent,
        };
        self.after_label = false;
        self.after_switch = false;
        indent
    }

    /// How `token` is indented if it starts a line. If a colon follows it, `after_colon` is the rest.
    fn advance(&mut self, token: TextToken, after_colon: Option<&str>) -> Indent {
        let level = self.level();
        let block = self.braces.last().copied().unwrap_or_default();
        let in_switch = block.is_switch;
        let in_code = self.is_jasm && block.depth >= 2 && !in_switch;
        let is_heading = in_code
            && matches!(token.text.as_bytes(), [b'A'..=b'Z', b'a'..=b'z', ..])
            && words::CODE_WORDS.contains(&token.text);
        // The rows of a table have no `;`, so a label after one is told by the blank after its colon.
        let is_label = in_code
            && !is_heading
            && !token.ends_statement()
            && after_colon.is_some_and(|rest| !self.in_statement || rest.starts_with(char::is_whitespace));
        let indent = match token.text {
            "}" => Indent::Exactly(level.saturating_sub(INDENT)),
            "{" => Indent::Exactly(level),
            // Code offsets and the rows of tables are lined up on the right.
            _ if self.is_jasm && token.is_number() && !in_switch => Indent::Keep,
            _ if is_heading => Indent::Exactly(level),
            _ if is_label => Indent::Exactly(level - INDENT),
            word => self.of_word(word),
        };
        match token.depth_change() {
            1 if std::mem::take(&mut self.in_repeat_header) => self.braces.push(block),
            1 => self.braces.push(OpenBrace { depth: block.depth + 1, is_switch: self.after_switch }),
            -1 => _ = self.braces.pop(),
            _ => {}
        }
        self.in_repeat_header |= token.text == "#repeat";
        self.in_statement =
            self.is_jasm && !token.ends_statement() && !self.after_label && !token.text.starts_with("#[");
        self.after_label = is_label;
        self.after_switch = token.is_switch();
        indent
    }
}

#[derive(Clone, Copy)]
enum Indent {
    Exactly(usize),
    /// For a line that continues a statement.
    AtLeast(usize),
    Keep,
}

struct Formatter<'a> {
    text: &'a str,
    edits: Vec<TextEdit>,
    /// The end of the latest token or comment.
    done: usize,
}

impl Formatter<'_> {
    /// Sets the white space before a token or a comment.
    #[inline]
    fn piece(&mut self, range: Range<usize>, indent: Indent) {
        if !self.is_laid_out(range.start, indent) {
            self.lay_out_gap(range.start, indent);
        }
        self.done = range.end;
    }

    /// Whether the gap up to `end` is one of the usual ones that are right already.
    #[inline]
    fn is_laid_out(&self, end: usize, indent: Indent) -> bool {
        let spaces = |own: &[u8]| own.iter().all(|&byte| byte == b' ');
        let gap = &self.text.as_bytes()[self.done..end];
        match (gap, indent) {
            _ if self.done == 0 => false,
            (b"\n    ", Indent::Exactly(4)) | ([] | [b' '], _) => true,
            ([b'\n', b'\n', own @ ..] | [b'\n', own @ ..], Indent::Exactly(level)) => {
                own.len() == level && spaces(own)
            }
            ([b'\n', own @ ..], Indent::AtLeast(level)) => own.len() >= level && spaces(own),
            _ => false,
        }
    }

    #[inline(never)]
    fn lay_out_gap(&mut self, end: usize, indent: Indent) {
        let gap = &self.text[self.done..end];
        let (breaks, own) = gap.split_at(gap.rfind(['\n', '\r']).map_or(0, |end| end + 1));
        let starts_line = !breaks.is_empty() || self.done == 0;
        if !starts_line {
            return;
        }
        let mut wanted: String = line_ends(breaks).take(if self.done == 0 { 0 } else { 2 }).collect();
        match indent {
            Indent::Keep => wanted += own,
            Indent::AtLeast(level) if own.len() >= level && !own.contains('\t') => wanted += own,
            Indent::AtLeast(level) => wanted += &" ".repeat(level + INDENT),
            Indent::Exactly(level) => wanted += &" ".repeat(level),
        }
        self.replace(end, wanted);
    }

    fn finish(mut self) -> Vec<TextEdit> {
        let gap = &self.text[self.done..];
        // Anything else there is the Ctrl-Z at the end of a DOS file.
        if gap.trim_ascii().is_empty() {
            let ending = line_ends(gap).next().unwrap_or(line_end(self.text));
            self.replace(self.text.len(), if self.done == 0 { "" } else { ending }.to_owned());
        }
        self.edits
    }

    /// Replaces the gap up to `end`. The edit starts where the two first differ.
    fn replace(&mut self, end: usize, wanted: String) {
        let gap = &self.text[self.done..end];
        if gap == wanted {
            return;
        }
        let mut same = 0;
        for ending in line_ends(&wanted) {
            if !gap[same..].starts_with(ending) {
                break;
            }
            same += ending.len();
        }
        self.edits.push(TextEdit::new(self.done + same, end, &wanted[same..]));
    }
}

/// Each LF, CRLF and CR in white space.
fn line_ends(mut gap: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let rest = &gap[gap.find(['\n', '\r'])?..];
        let (ending, after) = rest.split_at(if rest.starts_with("\r\n") { 2 } else { 1 });
        gap = after;
        Some(ending)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_cut_gives_the_same_text() {
        let parts = "\n|\n|\n  |\r\n|\n\n\n| | |;|;|:|nop|a/b/c|L1|stack|LineTable|tableswitch|7|0x1e|-|#7|\"{\"|\"a;//\"|\"\\\"\"|{|}|\
            #{|#[auto]|#repeat i in|&|// c;|/* c */|.|\\:|é|\t|more_than_sixteen_bytes/";
        let parts = Vec::from_iter(parts.split('|'));
        let mut random = fastrand::Rng::with_seed(1);
        let mut taken = 0;
        for _ in 0..10_000 {
            let code: String = (0..40).map(|_| parts[random.usize(..parts.len())]).collect();
            let text = format!("class A {{ Method m:I {{{code}\n}}\n}} // the short cut stops near the end");
            let the_long_way = apply(&text, &lay_out(&text, Language::Jasm, false));
            assert_eq!(apply(&text, &lay_out(&text, Language::Jasm, true)), the_long_way, "{text:?}");
            let mut lines = PlainLines::new(&text);
            taken += text.match_indices('\n').filter(|&(at, _)| lines.after(at).is_some()).count();
        }
        assert!(taken > 1000, "{taken}");
    }
}

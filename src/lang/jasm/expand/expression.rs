//! The values of `#let`, `#repeat` and `&{…}`: checked 64-bit integers, strings, and other text.

use std::fmt;
use std::ops::Range;

use super::template::{closing_quote, comment_end, name_end};
use super::{Expanded, Expander, error};
use crate::lang::jasm::number::{self, Literal};
use crate::limits;
use crate::text::codes::{BAD_NUMBER, OUT_OF_RANGE, SYNTAX, TOO_DEEP, UNCLOSED, UNDEFINED};
use crate::text::{Diagnostic, Span};

#[derive(Clone)]
pub(crate) enum NamedValue {
    Integer(i64),
    /// What stands between the quotes, escapes and all.
    String(String),
    /// Anything else, as it is spelt. It may spell an integer.
    Text(String),
}

impl NamedValue {
    /// The value of `-DNAME=TEXT`.
    pub(crate) fn of_flag(text: &str) -> NamedValue {
        match text.strip_prefix('"').and_then(|inside| inside.strip_suffix('"')) {
            Some(inside) => NamedValue::String(inside.into()),
            None => NamedValue::Text(text.into()),
        }
    }

    pub(crate) fn size(&self) -> usize {
        if let NamedValue::String(text) | NamedValue::Text(text) = self { text.len() } else { 0 }
    }

    fn integer(&self, span: Span) -> Expanded<i64> {
        let signed = |text: &str| match text.strip_prefix('-') {
            Some(digits) => integer(digits)?.checked_neg(),
            None => integer(text),
        };
        match self {
            NamedValue::Integer(value) => Ok(*value),
            NamedValue::Text(text) if let Some(value) = signed(text.trim()) => Ok(value),
            NamedValue::Text(text) => {
                let start = text[..text.floor_char_boundary(60)].escape_debug();
                Err(error(BAD_NUMBER, span, format!("expected an integer, found `{start}`")))
            }
            NamedValue::String(_) => Err(error(BAD_NUMBER, span, "expected an integer, found a string")),
        }
    }
}

impl fmt::Display for NamedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            NamedValue::Integer(value) => value.fmt(f),
            NamedValue::String(text) | NamedValue::Text(text) => f.write_str(text),
        }
    }
}

fn integer(text: &str) -> Option<i64> {
    match number::parse(text).ok()? {
        Literal::Integer { magnitude, is_decimal: true, .. } => magnitude.try_into().ok(),
        Literal::Integer { magnitude, .. } => Some(magnitude as i64),
        _ => None,
    }
}

/// Gives an octal escape at the end of a string all three digits, so that it takes none from what is joined to it.
pub(super) fn closed(mut text: String) -> String {
    let before = text.trim_end_matches(|letter: char| letter.is_digit(8));
    let backslashes = before.len() - before.trim_end_matches('\\').len();
    let digits = text.len() - before.len();
    if backslashes % 2 == 1 && (1..3).contains(&digits) {
        text.insert_str(before.len(), &"00"[digits - 1..]);
    }
    text
}

/// By precedence, the loosest first.
const OPERATORS: [&[&str]; 3] = [&["<<", ">>"], &["+", "-"], &["*", "/", "%"]];

/// Evaluates a part of the source as it reads it.
pub(crate) struct Expression<'e, 'a> {
    expander: &'e mut Expander<'a>,
    /// The source, up to the end of that part.
    text: &'a str,
    at: usize,
    /// The end of what was read last.
    previous: usize,
    depth: usize,
}

impl<'e, 'a> Expression<'e, 'a> {
    pub(crate) fn new(expander: &'e mut Expander<'a>, span: Span) -> Expanded<Self> {
        expander.spend(span.range().len(), span)?;
        let text = &expander.source[..span.end as usize];
        let at = span.start as usize;
        let mut expression = Expression { expander, text, at, previous: at, depth: 0 };
        expression.move_to(at);
        Ok(expression)
    }

    pub(crate) fn value(&mut self) -> Expanded<NamedValue> {
        let value = self.operations(0)?;
        self.end().map(|()| value)
    }

    /// The right side of `#let`. A number keeps its spelling, and a word that is no expression is text.
    pub(crate) fn definition(mut self) -> Expanded<NamedValue> {
        let text = self.text[self.at..].trim_end();
        if text.starts_with(|first: char| first.is_ascii_digit()) && number::parse(text).is_ok() {
            return Ok(NamedValue::Text(text.into()));
        }
        let is_word = !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || "&\"+*%".contains(c));
        self.value().or_else(|error| {
            if is_word && [SYNTAX, UNDEFINED, BAD_NUMBER].contains(&error.code) {
                Ok(NamedValue::Text(text.into()))
            } else {
                Err(error)
            }
        })
    }

    /// `A..B`, or `A..=B` with its end included.
    pub(crate) fn range(mut self) -> Expanded<Range<i128>> {
        let first = self.bound()?;
        let is_included = self.eat("..=");
        if !is_included && !self.eat("..") {
            return Err(self.expected("`..`"));
        }
        let end = self.bound()? + i128::from(is_included);
        self.end().map(|()| first..end)
    }

    fn bound(&mut self) -> Expanded<i128> {
        let start = self.at;
        Ok(self.operations(0)?.integer(Span::new(start, self.previous))?.into())
    }

    fn end(&self) -> Expanded {
        if self.at == self.text.len() { Ok(()) } else { Err(self.expected("an operator")) }
    }

    /// Goes on after the blanks and comments at `end`.
    fn move_to(&mut self, end: usize) {
        self.previous = end;
        self.at = end;
        loop {
            self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
            let Some(end) = comment_end(self.text, self.at) else { return };
            self.at = end;
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        let found = self.text[self.at..].starts_with(mark);
        if found {
            self.move_to(self.at + mark.len());
        }
        found
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let span = Span::new(self.at, self.text.ceil_char_boundary(self.at + 1));
        error(SYNTAX, span, format!("expected {what}"))
    }

    fn operations(&mut self, level: usize) -> Expanded<NamedValue> {
        let Some(operators) = OPERATORS.get(level) else { return self.operand() };
        let start = self.at;
        let mut value = self.operations(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.operations(level + 1)?;
            value = self.apply(value, operator, right, Span::new(start, self.previous))?;
        }
        Ok(value)
    }

    fn apply(
        &mut self,
        left: NamedValue,
        operator: &str,
        right: NamedValue,
        span: Span,
    ) -> Expanded<NamedValue> {
        match (&left, operator, &right) {
            (NamedValue::String(_), "+", _) | (_, "+", NamedValue::String(_)) => {
                self.expander.spend(left.size() + right.size(), span)?;
                return Ok(NamedValue::String(closed(left.to_string()) + &right.to_string()));
            }
            (NamedValue::String(text), "*", count) | (count, "*", NamedValue::String(text)) => {
                let count = usize::try_from(count.integer(span)?).unwrap_or(0);
                let text = closed(text.clone());
                self.expander.spend(text.len().saturating_mul(count), span)?;
                return Ok(NamedValue::String(text.repeat(count)));
            }
            _ => {}
        }
        let left = left.integer(span)?;
        let right = right.integer(span)?;
        let distance = u32::try_from(right).ok();
        let result = match operator {
            "/" | "%" if right == 0 => {
                return Err(error(OUT_OF_RANGE, span, "this divides by 0"));
            }
            "+" => left.checked_add(right),
            "-" => left.checked_sub(right),
            "*" => left.checked_mul(right),
            "/" => left.checked_div(right),
            "%" => left.checked_rem(right),
            ">>" => distance.and_then(|by| left.checked_shr(by)),
            _ => distance.and_then(|by| left.checked_shl(by).filter(|shifted| shifted >> by == left)),
        };
        let overflow = || error(OUT_OF_RANGE, span, "this does not fit into a long");
        result.map(NamedValue::Integer).ok_or_else(overflow)
    }

    fn operand(&mut self) -> Expanded<NamedValue> {
        if self.depth >= limits::NESTING {
            let message = format!("nesting is limited to {} levels", limits::NESTING);
            return Err(error(TOO_DEEP, Span::new(self.at, self.at), message));
        }
        let start = self.at;
        self.depth += 1;
        let value = if self.eat("-") {
            let value = self.operand()?;
            self.apply(NamedValue::Integer(0), "-", value, Span::new(start, self.previous))
        } else if self.eat("(") {
            self.enclosed(")")
        } else if self.eat("&{") {
            self.enclosed("}")
        } else {
            self.eat("&");
            self.leaf()
        };
        self.depth -= 1;
        value
    }

    fn enclosed(&mut self, close: &str) -> Expanded<NamedValue> {
        let value = self.operations(0)?;
        if self.eat(close) { Ok(value) } else { Err(self.expected(&format!("`{close}`"))) }
    }

    /// A number, a string or a name.
    fn leaf(&mut self) -> Expanded<NamedValue> {
        let start = self.at;
        let rest = &self.text[self.at..];
        if rest.starts_with('"') {
            let end = closing_quote(self.text, start);
            if !self.text[end..].starts_with('"') {
                let message = "this string does not end on its line";
                return Err(error(UNCLOSED, Span::new(start, end), message));
            }
            self.move_to(end + 1);
            return Ok(NamedValue::String(self.text[start + 1..end].into()));
        }
        if rest.starts_with(|first: char| first.is_ascii_digit()) {
            let size = rest.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
            self.move_to(start + size);
            let malformed = || error(BAD_NUMBER, Span::new(start, start + size), "expected a long");
            return integer(&rest[..size]).map(NamedValue::Integer).ok_or_else(malformed);
        }
        let name = Span::new(start, name_end(self.text, start));
        if name.range().is_empty() {
            return Err(self.expected("a number, a string or a name"));
        }
        self.move_to(name.end as usize);
        self.expander.value_of(name)?.ok_or_else(|| self.expander.undefined(name))
    }
}

//! Finds `#let`, `#repeat` and `&` in a source, outside its comments.

use super::{Expanded, error};
use crate::lang::jasm::lexer::{self, TemplateDirective};
use crate::limits;
use crate::text::codes::{SYNTAX, TOO_DEEP, UNCLOSED};
use crate::text::{Span, scan};

pub(crate) enum TemplatePart {
    Text(Span),
    /// `&NAME`
    Name(Span),
    /// `&{EXPRESSION}`
    Expression(Span),
    /// The same inside a string.
    Quoted(Span),
    /// The same inside a string that stands in no `#repeat`.
    Unexpanded(Span),
    Let {
        name: Span,
        value: Span,
    },
    Repeat(Box<Repeat>),
}

pub(crate) struct Repeat {
    pub counter: Span,
    pub range: Span,
    pub body: Vec<TemplatePart>,
}

pub(crate) fn read(text: &str) -> Expanded<Vec<TemplatePart>> {
    TemplateReader { text, at: 0, depth: 0 }.items(None)
}

/// The end of the name that starts at `at`, which is `at` if none does.
pub(crate) fn name_end(text: &str, at: usize) -> usize {
    at + lexer::value_name(&text[at..]).len()
}

/// The end of the comment that starts at `at`, if one does.
pub(crate) fn comment_end(text: &str, at: usize) -> Option<usize> {
    match text.as_bytes()[at..] {
        [b'/', b'/', ..] => Some(scan::line_end(text.as_bytes(), at)),
        [b'/', b'*', ..] => Some(text[at + 2..].find("*/").map_or(text.len(), |end| at + end + 4)),
        _ => None,
    }
}

/// Where the string that opens at `at` has its closing quote, or else where its line ends.
pub(crate) fn closing_quote(text: &str, mut at: usize) -> usize {
    loop {
        at += 1;
        match text.as_bytes()[at..] {
            [] | [b'"' | b'\n' | b'\r', ..] => return at,
            [b'\\', b'"' | b'\\', ..] => at += 1,
            _ => {}
        }
    }
}

struct TemplateReader<'a> {
    text: &'a str,
    at: usize,
    /// How many repetitions are open.
    depth: usize,
}

impl TemplateReader<'_> {
    /// Up to the end of the text, or past the `}` for `open`.
    fn items(&mut self, open: Option<Span>) -> Expanded<Vec<TemplatePart>> {
        let mut items = Vec::new();
        let mut copied = self.at;
        let mut braces = 0usize;
        let mut add = |start: usize, item: Option<TemplatePart>, end: usize| {
            let before = Span::new(std::mem::replace(&mut copied, end), start);
            items.extend(
                (before.start < before.end).then_some(TemplatePart::Text(before)).into_iter().chain(item),
            );
        };
        let mut marker = None;
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            let start = self.at;
            if let Some(end) = comment_end(self.text, start) {
                self.at = end;
                continue;
            }
            self.at += 1;
            match byte {
                b'"' => {
                    let end = closing_quote(self.text, start);
                    while let Some(span) = self.quoted_expression(end) {
                        let item = if open.is_some() {
                            TemplatePart::Quoted(span)
                        } else {
                            TemplatePart::Unexpanded(span)
                        };
                        add(span.start as usize, Some(item), self.at);
                    }
                    self.at = self.text.len().min(end + 1);
                }
                b'{' => braces += 1,
                b'}' if braces == 0 && open.is_some() => {
                    add(start, None, self.at);
                    return Ok(items);
                }
                b'}' => braces = braces.saturating_sub(1),
                b'&' if let Some(item) = self.substitution()? => add(start, Some(item), self.at),
                b'#' if let Some((directive, name, head)) = lexer::directive(&self.text[start..]) => {
                    let name = Span::new(start + name.start, start + name.end);
                    self.at = start + head;
                    let item = match directive {
                        TemplateDirective::Let => TemplatePart::Let { name, value: self.up_to(b';', start)? },
                        TemplateDirective::Repeat => self.repeat(start, name, marker)?,
                    };
                    add(start, Some(item), self.at);
                }
                b'#' if let Some(size) = lexer::marker_size(&self.text[start..]) => {
                    marker = Some(Span::new(start, start + size));
                }
                _ => {}
            }
            marker = marker.filter(|marker| start < marker.end as usize || byte.is_ascii_whitespace());
        }
        add(self.at, None, self.at);
        open.map_or(Ok(items), |open| Err(error(UNCLOSED, open, "this brace is never closed")))
    }

    /// What follows an `&`.
    fn substitution(&mut self) -> Expanded<Option<TemplatePart>> {
        let start = self.at - 1;
        if self.text[self.at..].starts_with('{') {
            self.at += 1;
            self.up_to(b'}', start)?;
            return Ok(Some(TemplatePart::Expression(Span::new(start, self.at))));
        }
        self.at = name_end(self.text, self.at);
        Ok((self.at > start + 1).then(|| TemplatePart::Name(Span::new(start, self.at))))
    }

    /// The next `&{…}` of a string that ends at `end`.
    fn quoted_expression(&mut self, end: usize) -> Option<Span> {
        let start = self.at + self.text[self.at..end].find("&{")?;
        self.at = start + self.text[start..end].find('}')? + 1;
        Some(Span::new(start, self.at))
    }

    /// The expressions before `stop`, which is consumed. They belong to what starts at `start`.
    fn up_to(&mut self, stop: u8, start: usize) -> Expanded<Span> {
        let first = self.at;
        let mut inner = 0usize;
        loop {
            let at = self.at;
            self.at = match self.text.as_bytes()[at..] {
                [b'"', ..] => self.text.len().min(closing_quote(self.text, at) + 1),
                [b'&', b'{', ..] => {
                    inner += 1;
                    at + 2
                }
                [b'}', ..] if inner > 0 => {
                    inner -= 1;
                    at + 1
                }
                [byte, ..] if byte == stop => {
                    self.at += 1;
                    return Ok(Span::new(first, at));
                }
                [] | [b';' | b'{' | b'}', ..] => {
                    let message = format!("expected `{}` after this", char::from(stop));
                    let line = self.text[start..at].lines().next().unwrap_or_default().trim_end();
                    return Err(error(SYNTAX, Span::new(start, start + line.len()), message));
                }
                _ => comment_end(self.text, at).unwrap_or(at + 1),
            };
        }
    }

    /// The rest of a `#repeat`, after `in`. `marker` is one that stands right before it.
    fn repeat(&mut self, start: usize, counter: Span, marker: Option<Span>) -> Expanded<TemplatePart> {
        if let Some(marker) = marker {
            let error = error(SYNTAX, marker, "this cannot stand before `#repeat`");
            return Err(Box::new(
                error.with_help("put it inside the braces, or before the enclosing declaration"),
            ));
        }
        let range = self.up_to(b'{', start)?;
        let open = Span::new(self.at - 1, self.at);
        if self.depth >= limits::NESTING {
            let message = format!("nesting is limited to {} levels", limits::NESTING);
            return Err(error(TOO_DEEP, open, message));
        }
        self.depth += 1;
        let body = self.items(Some(open))?;
        self.depth -= 1;
        Ok(TemplatePart::Repeat(Box::new(Repeat { counter, range, body })))
    }
}

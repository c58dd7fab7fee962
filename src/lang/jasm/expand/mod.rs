//! Expands `#let`, `#repeat` and `&`, before a source is parsed.
//!
//! The result is text, so anything can be repeated and the parser pays nothing for it. [`Origins`]
//! leads back from that text to the source.

mod expression;
mod rounds;
mod template;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use hashbrown::HashMap;
use memchr::memmem;

use super::{Mention, MentionKind, lexer};
use crate::limits;
use crate::text::codes::{IGNORED, SYNTAX, TOO_LARGE, UNDEFINED};
use crate::text::{Diagnostic, DiagnosticCode, Diagnostics, Origins, RoundId, Span};
use expression::{Expression, NamedValue};
pub(crate) use rounds::{LocalNames, local_names};
use template::{Repeat, TemplatePart};

pub(crate) struct Expansion {
    pub text: String,
    pub origins: Origins,
    /// Of the named values, in the source.
    pub mentions: Vec<Mention>,
    /// The names of `-D` that the source uses.
    pub used_flags: Vec<String>,
}

/// Whether [`expand`] could change a source. In one that it could not, `&` is a stray character.
pub(crate) fn is_template(source: &str, flags: &[(String, String)]) -> bool {
    let has = |word: &str| {
        memmem::find_iter(source.as_bytes(), word).any(|at| lexer::directive(&source[at..]).is_some())
    };
    if !flags.is_empty() {
        return source.contains(['#', '&']);
    }
    // The search is quick, and the lexer then rules out strings and comments.
    (has("#let") || has("#repeat"))
        && lexer::Lexer::new(source).any(|token| token.kind == lexer::Kind::Directive)
}

/// `flags` are the names and texts of `-D`. Gives nothing after an error.
pub(crate) fn expand(
    source: &str,
    flags: &[(String, String)],
    diagnostics: &mut Diagnostics,
) -> Option<Expansion> {
    let mut expander = Expander {
        source,
        flags: flags.iter().map(|(name, text)| (name.as_str(), NamedValue::of_flag(text))).collect(),
        used_flags: BTreeSet::new(),
        values: HashMap::new(),
        hidden: Vec::new(),
        counters: HashMap::new(),
        round: RoundId::NONE,
        steps: limits::EXPANSION_STEPS,
        size: source.len() + limits::EXPANSION_SIZE,
        text: String::new(),
        origins: Origins::default(),
        mentions: BTreeMap::new(),
        warnings: BTreeMap::new(),
    };
    let outcome = template::read(source).and_then(|items| expander.items(&items));
    let Expander { text, origins, mentions, warnings, round, used_flags, .. } = expander;
    diagnostics.extend(warnings.into_values());
    if let Err(mut error) = outcome {
        origins.name_round(round, &mut error.message);
        diagnostics.push(*error);
        return None;
    }
    let used_flags = used_flags.into_iter().map(String::from).collect();
    Some(Expansion { text, origins, mentions: mentions.into_values().collect(), used_flags })
}

type Expanded<T = ()> = Result<T, Box<Diagnostic>>;

fn error(code: &'static DiagnosticCode, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(code, span, message))
}

/// A value, and where its name is defined.
type Binding = (NamedValue, Span);

struct Expander<'a> {
    source: &'a str,
    flags: HashMap<&'a str, NamedValue>,
    used_flags: BTreeSet<&'a str>,
    values: HashMap<&'a str, Binding>,
    /// What the open rounds' definitions hide, to be put back when each ends.
    hidden: Vec<(&'a str, Option<Binding>)>,
    /// The number in `origins` of the counter that is defined at an offset.
    counters: HashMap<u32, u32>,
    round: RoundId,
    /// What is left of the two limits.
    steps: usize,
    size: usize,
    text: String,
    origins: Origins,
    /// Both by their offset, since each round meets them again.
    mentions: BTreeMap<u32, Mention>,
    warnings: BTreeMap<u32, Diagnostic>,
}

impl<'a> Expander<'a> {
    fn items(&mut self, items: &[TemplatePart]) -> Expanded {
        for item in items {
            match *item {
                TemplatePart::Text(span) => self.copy(span)?,
                TemplatePart::Name(span) => match self.value_of(Span { start: span.start + 1, ..span })? {
                    Some(value) => self.substitute(&value, span)?,
                    None => self.step(1, span).and_then(|()| self.copy(span))?,
                },
                TemplatePart::Expression(span) => {
                    let value = Expression::new(self, span)?.value()?;
                    self.substitute(&value, span)?;
                }
                TemplatePart::Quoted(span) => self.quoted(span)?,
                TemplatePart::Unexpanded(span) => self.unexpanded(span)?,
                TemplatePart::Let { name, value } => {
                    self.step(1, name)?;
                    let value = match self.flag(&self.source[name.range()]) {
                        Some(value) => value,
                        None => Expression::new(self, value)?.definition()?,
                    };
                    self.spend(value.size(), name)?;
                    self.define(name, value);
                    self.text.push(' ');
                }
                TemplatePart::Repeat(ref repeat) => self.repeat(repeat)?,
            }
        }
        Ok(())
    }

    fn repeat(&mut self, Repeat { counter, range, body }: &Repeat) -> Expanded {
        let values = Expression::new(self, *range)?.range()?;
        let rounds = usize::try_from((values.end - values.start).max(0)).unwrap_or(usize::MAX);
        self.step(rounds.max(1), counter.to(*range))?;
        let outer = self.round;
        let name = &self.source[counter.range()];
        let number = *self.counters.entry(counter.start).or_insert_with(|| self.origins.add_counter(name));
        // The blanks keep the tokens of one round apart from those of the next.
        self.text.push(' ');
        for value in values.map(|value| value as i64) {
            self.round = self.origins.add_round(self.text.len(), outer, number, value);
            self.spend(name.len(), *counter)?;
            let mark = self.hidden.len();
            self.define(*counter, NamedValue::Integer(value));
            self.items(body)?;
            self.text.push(' ');
            for (name, binding) in self.hidden.drain(mark..).rev() {
                match binding {
                    Some(binding) => self.values.insert(name, binding),
                    None => self.values.remove(name),
                };
            }
        }
        self.round = outer;
        Ok(())
    }

    fn define(&mut self, span: Span, value: NamedValue) {
        let name = &self.source[span.range()];
        self.mention(span, span);
        let earlier = self.values.insert(name, (value, span));
        if self.round != RoundId::NONE {
            self.hidden.push((name, earlier));
        }
    }

    fn mention(&mut self, span: Span, definition: Span) {
        let kind = MentionKind::Value;
        let is_definition = span == definition;
        self.mentions.insert(span.start, Mention { kind, span, is_definition, scope: definition.start });
    }

    fn value_of(&mut self, span: Span) -> Expanded<Option<NamedValue>> {
        let name = &self.source[span.range()];
        let value = match self.values.get(name).cloned() {
            Some((value, definition)) => {
                self.mention(span, definition);
                Some(value)
            }
            None => self.flag(name),
        };
        self.spend(name.len() + value.as_ref().map_or(0, NamedValue::size), span).map(|()| value)
    }

    fn flag(&mut self, name: &'a str) -> Option<NamedValue> {
        let value = self.flags.get(name)?.clone();
        self.used_flags.insert(name);
        Some(value)
    }

    fn undefined(&self, span: Span) -> Box<Diagnostic> {
        let name = &self.source[span.range()];
        let message = format!("no `#let`, `#repeat` or -D defines `{name}` here");
        let error = error(UNDEFINED, span, message);
        // A failed `#let` may be taken for text, round after round, so this must stay cheap.
        if self.values.len() + self.flags.len() > 64 {
            return error;
        }
        let mut known: Vec<_> = self.values.keys().chain(self.flags.keys()).collect();
        known.sort_unstable();
        Box::new(error.suggesting(name, known))
    }

    fn copy(&mut self, span: Span) -> Expanded {
        self.spend(span.range().len(), span)?;
        self.origins.add_copy(self.text.len(), span, self.round);
        self.text += &self.source[span.range()];
        Ok(())
    }

    /// A string keeps its quotes unless it is a part of a word.
    fn substitute(&mut self, value: &NamedValue, span: Span) -> Expanded {
        let neighbours = [
            self.source[..span.start as usize].chars().last(),
            self.source[span.end as usize..].chars().next(),
        ];
        let is_in_word =
            neighbours.into_iter().flatten().any(|next| next == '&' || lexer::is_word_part(next))
                || self.origins.is_value_up_to(span.start);
        let quote = if matches!(value, NamedValue::String(_)) && !is_in_word { "\"" } else { "" };
        self.put(format_args!("{quote}{value}{quote}"), span)
    }

    /// In a string `&{…}` may be meant as it stands, so one that has no value only warns.
    fn quoted(&mut self, span: Span) -> Expanded {
        match Expression::new(self, span)?.value() {
            Ok(value) => self.put(format_args!("{}", expression::closed(value.to_string())), span),
            Err(error) if error.code == UNDEFINED || error.code == SYNTAX => {
                let message = format!("this stays as it is: {}", error.message);
                let warning = Diagnostic::warning(IGNORED, span, message);
                self.warnings
                    .insert(span.start, warning.with_help("`\\u0026` is an `&` that is not expanded"));
                self.step(1, span).and_then(|()| self.copy(span))
            }
            Err(error) => Err(error),
        }
    }

    /// Outside a `#repeat` a string stays as it is, which is a slip if its `&{…}` names a value.
    fn unexpanded(&mut self, span: Span) -> Expanded {
        let inside = &self.source[span.start as usize + "&{".len()..span.end as usize - "}".len()];
        let mut names = inside.split(|it: char| !it.is_ascii_alphanumeric() && it != '_');
        if names.any(|name| self.values.contains_key(name) || self.flags.contains_key(name)) {
            let message = "this stays as it is: only a string inside a `#repeat` is expanded";
            let help =
                "join the parts, as in `&{\"case \" + N}`; `\\u0026` is an `&` that is meant as it stands";
            self.warnings.insert(span.start, Diagnostic::warning(IGNORED, span, message).with_help(help));
        }
        self.copy(span)
    }

    fn put(&mut self, value: std::fmt::Arguments, span: Span) -> Expanded {
        self.step(1, span)?;
        let start = self.text.len();
        self.origins.add_value(start, span, self.round);
        _ = self.text.write_fmt(value);
        self.spend(self.text.len() - start, span)
    }

    fn step(&mut self, count: usize, span: Span) -> Expanded {
        let limit = limits::EXPANSION_STEPS;
        let message = || format!("a source may have {limit} rounds, definitions and substitutions at most");
        let left = self.steps.checked_sub(count);
        self.steps = left.ok_or_else(|| error(TOO_LARGE, span, message()))?;
        Ok(())
    }

    /// Counts text that is read or made.
    fn spend(&mut self, size: usize, span: Span) -> Expanded {
        let message = || format!("expansion may add {} MiB of text at most", limits::EXPANSION_SIZE >> 20);
        let left = self.size.checked_sub(size);
        self.size = left.ok_or_else(|| error(TOO_LARGE, span, message()))?;
        Ok(())
    }
}

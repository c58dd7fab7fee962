//! `#[auto]`, `#[expect(…)]` and `#[allow(…)]`.

use super::{Kind, Parsed, Parser};
use crate::classfile::draft::Auto;
use crate::jvm::{Jvm, JvmError};
use crate::lang::jasm::lexer;
use crate::text::codes::{OUT_OF_RANGE, SYNTAX, UNDEFINED};
use crate::text::{Diagnostic, DiagnosticCode, Span};

/// What `#[expect(…)]` says of a class.
#[derive(Clone, Copy, Debug)]
pub struct Expectation {
    /// `None` if the class is to be accepted.
    pub error: Option<JvmError>,
    /// `None` for the JVM of the run.
    pub jvm: Option<Jvm>,
    pub span: Span,
}

/// The markers before one declaration or statement.
#[derive(Default)]
pub(super) struct Markers {
    pub auto: Option<(Auto, Span)>,
    pub expectations: Vec<Expectation>,
}

/// The codes that a warning about a JASM source can have.
fn codes() -> impl Iterator<Item = &'static DiagnosticCode> {
    use crate::{classfile, jvm, lang::jasm, text};
    [text::codes::ALL, jasm::codes::ALL, classfile::codes::ALL, jvm::codes::ALL]
        .into_iter()
        .flatten()
        .copied()
}

impl<'a> Parser<'a> {
    /// Reads one marker. What it allows lasts from `start` until [`Self::end_allowing`].
    #[cold]
    pub(super) fn marker(&mut self, markers: &mut Markers, start: Span) {
        let span = self.token.span;
        let inside = &self.spelling(span)["#[".len()..span.range().len() - 1];
        let (name, list) = inside.split_once('(').unwrap_or((inside, ")"));
        let list = list.trim_end().strip_suffix(')').ok_or_else(|| self.error(SYNTAX, span, "expected `)`"));
        // An argument's own mistakes are reported, and leave nothing to skip.
        _ = list.and_then(|list| {
            let arguments: Vec<_> = list.split(',').map(str::trim).filter(|word| !word.is_empty()).collect();
            match name.trim() {
                "auto" => self.auto(&arguments, markers),
                "expect" => self.expectation(&arguments, markers),
                _ => self.allow(&arguments, start),
            }
        });
        self.bump();
    }

    fn auto(&mut self, arguments: &[&str], markers: &mut Markers) -> Parsed {
        let span = self.token.span;
        let auto = match arguments {
            [] | ["missing"] => Auto::Missing,
            ["all"] => Auto::All,
            ["off"] => Auto::Off,
            _ => {
                return Err(self.error(SYNTAX, span, "expected `#[auto]`, `#[auto(all)]` or `#[auto(off)]`"));
            }
        };
        markers
            .auto
            .replace((auto, span))
            .map_or(Ok(()), |(_, first)| Err(self.duplicate("`auto`", span, first)))
    }

    fn expectation(&mut self, arguments: &[&str], markers: &mut Markers) -> Parsed {
        let (span, verdict) = (self.token.span, arguments.first().copied().unwrap_or_default());
        let error = JvmError::from_name(verdict);
        if error.is_none() && verdict != "accepted" {
            let message = "expected `accepted`, or the name of an error that loading or linking throws";
            let names = JvmError::ALL.iter().map(|error| error.simple_name()).chain(["accepted"]);
            return Err(self.report(Diagnostic::error(UNDEFINED, span, message).suggesting(verdict, names)));
        }
        let jvm = match arguments[1..] {
            [] => None,
            [release] => Some(self.release(release)?),
            [release, "preview"] => Some(self.release(release)?.with_preview()),
            _ => return Err(self.error(SYNTAX, span, "only `release = N` and then `preview` may follow")),
        };
        if let Some(first) = markers.expectations.iter().find(|earlier| earlier.jvm == jvm) {
            return Err(self.duplicate("the verdict of this JVM", span, first.span));
        }
        markers.expectations.push(Expectation { error, jvm, span });
        Ok(())
    }

    fn release(&mut self, argument: &str) -> Parsed<Jvm> {
        let span = self.token.span;
        let number = argument.split_once('=').filter(|(key, _)| key.trim() == "release");
        match number.map(|(_, number)| number.trim().parse::<u8>()) {
            Some(Ok(release @ 8..)) => Ok(Jvm::new(release.into())),
            Some(_) => Err(self.error(OUT_OF_RANGE, span, "a release is a number from 8 to 255, such as 21")),
            None => Err(self.error(SYNTAX, span, "expected `release = N` after the verdict")),
        }
    }

    fn allow(&mut self, names: &[&str], start: Span) -> Parsed {
        let span = self.token.span;
        if names.is_empty() {
            return Err(self.error(
                SYNTAX,
                span,
                "expected the code of a warning, as in `#[allow(value-cut)]`",
            ));
        }
        for &name in names {
            match codes().find(|code| code.name == name) {
                Some(code) if self.diagnostics.allow(code, start.start) => self.allowing.push(code),
                Some(_) => {}
                None => {
                    let message = format!("no warning has the code `{}`", name.escape_debug());
                    let warning = Diagnostic::warning(UNDEFINED, span, message);
                    self.report(warning.suggesting(name, codes().map(|code| code.name)));
                }
            }
        }
        Ok(())
    }

    /// Ends, at the previous token, what was allowed since `self.allowing` had this length.
    #[inline]
    pub(super) fn end_allowing(&mut self, length: usize) {
        while self.allowing.len() > length
            && let Some(code) = self.allowing.pop()
        {
            self.diagnostics.end_allowing(code, self.previous.end);
        }
    }

    /// Reports the markers that what follows them has not taken.
    #[inline]
    pub(super) fn misplaced(&mut self, markers: Markers) {
        if let Some((_, span)) = markers.auto {
            self.error(SYNTAX, span, "`#[auto]` belongs before a class or a method");
        }
        for Expectation { span, .. } in markers.expectations {
            self.error(SYNTAX, span, "`#[expect]` belongs before a class");
        }
    }

    /// A statement with markers among its offset and labels. Gives what `statement` does.
    #[cold]
    pub(super) fn marked_statement(&mut self, statement: fn(&mut Self) -> Parsed<bool>) -> Parsed<bool> {
        let (start, length, mut markers) = (self.token.span, self.allowing.len(), Markers::default());
        let parsed = loop {
            match self.token.kind {
                Kind::Marker => self.marker(&mut markers, start),
                Kind::CloseBrace | Kind::End => break Ok(true),
                first => match statement(self) {
                    Ok(true) if first == Kind::Number || self.spelling(self.previous) == ":" => {}
                    parsed => break parsed,
                },
            }
        };
        self.end_allowing(length);
        self.misplaced(markers);
        parsed
    }

    /// What a stray `#` or `&` may have been meant to start.
    pub(super) fn stray_help(&self, span: Span) -> Option<String> {
        let rest = &self.text[span.end as usize..];
        Some(match (self.spelling(span), lexer::value_name(rest)) {
            ("#", "let") => "a definition is `#let NAME = VALUE;`".into(),
            ("#", "repeat") => "a repetition is `#repeat NAME in FIRST..END { … }`".into(),
            ("#", "") if rest.starts_with('[') => {
                "the markers are `#[auto]`, `#[expect(…)]` and `#[allow(…)]`, each on one line".into()
            }
            ("&", name) if (1..=60).contains(&name.len()) => {
                format!("no `#let`, `#repeat` or -D defines `{name}` here")
            }
            _ => return None,
        })
    }
}

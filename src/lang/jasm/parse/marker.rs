//! `#[auto]`, `#[expect(…)]` and `#[allow(…)]`.

use super::{Kind, Parsed, Parser};
use crate::classfile::draft::Auto;
use crate::lang::expectation::{Expectation, marker_arguments, marker_name};
use crate::text::codes::{SYNTAX, UNDEFINED};
use crate::text::{Diagnostic, DiagnosticCode, Span};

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
        let marker = self.spelling(span);
        // A marker's own mistakes are reported, and leave nothing to skip.
        _ = match (marker_name(marker), marker_arguments(marker, span)) {
            (_, Err(error)) => Err(self.report(*error)),
            ("auto", Ok(arguments)) => self.auto(&arguments, markers),
            ("allow", Ok(arguments)) => self.allow(&arguments, start),
            _ => {
                Expectation::add(&mut markers.expectations, marker, span).map_err(|error| self.report(*error))
            }
        };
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
        let start = self.token.span;
        let length = self.allowing.len();
        let mut markers = Markers::default();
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
}

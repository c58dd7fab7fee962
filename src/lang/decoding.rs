//! Where bytes that are not UTF-8 matter in a source: everywhere but in its comments.

use super::{Language, jcod, token_spans};
use crate::text::{Diagnostic, Diagnostics, Source, Span, codes};

/// Reports what could not be decoded, and tells whether the source can be parsed.
pub(crate) fn check_decoding(source: &Source, language: Language, diagnostics: &mut Diagnostics) -> bool {
    let errors_before = diagnostics.error_count();
    match &source.problem {
        _ if source.text().bytes().take(2).any(|byte| byte == 0) => diagnostics.push(wide_encoding()),
        None => {}
        Some(problem) if problem.code != codes::NOT_UTF8 => diagnostics.push(problem.clone()),
        Some(_) if language == Language::Jcod => {
            // An escape can end a comment there.
            let text = jcod::Unescaped::new(source.text());
            let tokens = token_spans(text.text(), language).map(|span| text.source_span(span));
            diagnostics.extend(tokens.filter_map(|span| source.undecoded_in(span)));
        }
        Some(_) => {
            let tokens = token_spans(source.text(), language);
            diagnostics.extend(tokens.filter_map(|span| source.undecoded_in(span)));
        }
    }
    diagnostics.error_count() == errors_before
}

fn wide_encoding() -> Diagnostic {
    let message = "the text starts with zero bytes, as UTF-32 does, and UTF-16 without a byte-order mark";
    Diagnostic::error(codes::NOT_UTF8, Span::new(0, 0), message).with_help("save the file as UTF-8")
}

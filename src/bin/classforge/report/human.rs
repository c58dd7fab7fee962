//! A diagnostic as a compiler shows it: the place, the source line and a caret.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{LineAndColumn, SourceLines, printable, span_of};
use classforge::Diagnostic;

/// How many bytes of a long line are shown on each side of the spot.
const CONTEXT: usize = 120;

pub fn render(name: &str, lines: &SourceLines, diagnostic: &Diagnostic, colour: bool) -> String {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let mut group =
        Group::with_title(level.primary_title(printable(&diagnostic.message)).id(diagnostic.code()));
    let origin = Origin::path(printable(name));
    if let Some(span) = span_of(diagnostic) {
        let LineAndColumn { line, column } = lines.position(span.start);
        group = group.element(origin.line(line).char_column(column));
        group = group.element(excerpt(lines, span, AnnotationKind::Primary, None));
        for (span, label) in &diagnostic.related {
            group = group.element(excerpt(lines, span.range(), AnnotationKind::Context, Some(label)));
        }
    } else if !name.is_empty() {
        group = group.element(origin);
    }
    let notes = diagnostic.notes.iter().map(|note| (Level::NOTE, note));
    for (level, text) in notes.chain(diagnostic.help.iter().map(|help| (Level::HELP, help))) {
        group = group.element(level.message(text.split('\n').map(printable).collect::<Vec<_>>().join("\n")));
    }
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    // An excerpt has no path, because its columns are not the file's. That gets it an empty heading.
    let is_empty_heading = |line: &str| anstream::adapter::strip_str(line).to_string().trim() == ":::";
    renderer.render(&[group]).lines().filter(|line| !is_empty_heading(line)).collect::<Vec<_>>().join("\n")
}

/// The first line of `span`, cut down to the text near it.
fn excerpt<'a>(
    lines: &SourceLines,
    span: Range<usize>,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, Annotation<'a>> {
    let text = lines.text;
    let number = lines.index.line_of(span.start);
    let line = lines.index.line_range(number);
    let within = |offset: usize| text.floor_char_boundary(offset.clamp(line.start, line.end));
    let start = within(span.start);
    let end = within(span.end.clamp(start, start + CONTEXT));
    let from = within(start.saturating_sub(CONTEXT));
    let to = within(end + CONTEXT);
    let show = |part: &str| printable(&part.replace('\t', "    ")).into_owned();

    let mut shown = String::from(if from > line.start { "..." } else { "" });
    shown += &show(&text[from..start]);
    let mark = shown.len();
    shown += &show(&text[start..end]);
    let annotation = kind.span(mark..shown.len()).label(label.map(printable));
    shown += &show(&text[end..to]);
    shown += if to < line.end { "..." } else { "" };
    Snippet::source(shown).line_start(number + 1).annotation(annotation)
}

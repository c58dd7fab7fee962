//! A diagnostic on one line: short, or as JSON.

use std::fmt::Write;

use classforge::Diagnostic;
use serde_json::{Value, json};

use super::{LineAndColumn, SourceLines};

pub fn short(name: &str, lines: &SourceLines, diagnostic: &Diagnostic) -> String {
    let mut text = match lines.range_of(diagnostic) {
        Some([start, _]) => format!("{name}:{}:{}: {diagnostic}", start.line, start.column),
        None => format!("{name}: {diagnostic}"),
    };
    if let Some(help) = &diagnostic.help {
        let _ = write!(text, " ({})", help.replace(":\n", ": ").replace('\n', ", "));
    }
    text
}

pub fn to_json(name: &str, lines: &SourceLines, diagnostic: &Diagnostic) -> Value {
    let range = lines.range_of(diagnostic);
    let start = range.as_ref().map(|[start, _]| start);
    let end = range.as_ref().map(|[_, end]| end);
    let related = diagnostic.related.iter().map(|(span, message)| {
        let LineAndColumn { line, column } = lines.position(span.range().start);
        json!({ "line": line, "column": column, "message": message })
    });
    let facts = diagnostic.facts.as_deref();
    json!({
        "file": name,
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "code": diagnostic.code(),
        "message": diagnostic.message,
        "offset": diagnostic.offset(),
        "line": start.map(|it| it.line),
        "column": start.map(|it| it.column),
        "end_line": end.map(|it| it.line),
        "end_column": end.map(|it| it.column),
        "related": related.collect::<Vec<_>>(),
        "notes": diagnostic.notes,
        "help": diagnostic.help,
        "jvm_error": facts.and_then(|facts| facts.jvm_error),
        "class": facts.and_then(|facts| facts.class.as_ref()),
        "member": facts.and_then(|facts| facts.member.as_ref()),
        "pc": facts.and_then(|facts| facts.pc),
        "source_file": facts.and_then(|facts| facts.source_file.as_ref()),
        "source_line": facts.and_then(|facts| facts.source_line),
        "target": facts.and_then(|facts| facts.target.as_ref()),
    })
}

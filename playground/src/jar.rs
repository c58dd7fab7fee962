//! The questions about the open jar or class file. Each asks the workbench, and puts the answer as JSON.

use classforge::internal::{JarPlace, SearchRow, Workbench};
use classforge::{Patch, Severity, Source};
use serde_json::{Value, json};

use crate::session::{Answer, auto, fitting, sentence, text};
use crate::{report_progress, wording};

/// How many classes make one step of progress.
const STEP: usize = 500;

fn item(place: JarPlace) -> Value {
    json!({ "location": place.location, "member": place.member, "pc": place.pc, "string": place.string })
}

fn rows(rows: Vec<SearchRow>) -> Value {
    let row = |row: SearchRow| {
        let kind = format!("{:?}", row.kind).to_lowercase();
        json!({ "kind": kind, "label": row.label, "detail": row.detail, "copy": row.copy, "item": item(row.place) })
    };
    rows.into_iter().map(row).collect()
}

pub fn open(workbench: &mut Workbench, name: &str, bytes: Vec<u8>) -> Answer {
    let opening = workbench.open(name, bytes).map_err(sentence)?;
    let source = match opening.source {
        Some(text) => json!({ "name": name, "text": fitting(&text)? }),
        None => Value::Null,
    };
    Ok(json!({ "source": source, "isArchive": opening.is_archive, "release": workbench.release() }))
}

pub fn search(workbench: &mut Workbench, query: &str) -> Answer {
    let mut done = 0;
    let mut progress = || {
        done += 1;
        if done % STEP == 0 {
            report_progress(&format!("{done} classes read"));
        }
    };
    let result = workbench.search(query, &mut progress).map_err(sentence)?;
    Ok(json!({ "isCut": result.is_cut, "rows": rows(result.rows) }))
}

pub fn methods(workbench: &mut Workbench, location: &str) -> Answer {
    workbench.methods(location).map(rows).map_err(sentence)
}

pub fn show(workbench: &mut Workbench, params: &Value) -> Answer {
    let shown = workbench.show(text(params, "location"), params["member"].as_str()).map_err(sentence)?;
    let text = fitting(&shown.text).map_err(|refusal| format!("{refusal} Choose one of its methods."))?;
    Ok(json!({ "name": shown.name, "text": text, "copy": shown.copy }))
}

pub fn keep(workbench: &mut Workbench, params: &Value) -> Answer {
    let mut patch = Patch::default();
    patch.force = params["force"] == true;
    patch.drop_signature = params["dropSignature"] == true;
    let source = Source::new(text(params, "name"), text(params, "text"));
    let report = workbench.keep(&source, auto(params), patch).map_err(sentence)?;
    let mut messages = Vec::new();
    for message in &report.messages {
        let diagnostic = &message.diagnostic;
        let severity = if diagnostic.severity() == Severity::Error { "error" } else { "warning" };
        messages.push(format!("{}: {severity}: {}", message.file, diagnostic.message()));
        messages.extend(wording::notes(diagnostic.notes(), diagnostic.help()));
    }
    Ok(json!({
        "isKept": report.is_kept(),
        "edits": report.edits,
        "messages": messages,
        "needs": report.needs.map(|needs| json!({ "force": needs.force, "dropSignature": needs.drop_signature })),
        "changed": workbench.edited_locations(),
    }))
}

pub fn overview(workbench: &mut Workbench) -> Answer {
    let progress = |command: &str, done: usize, total: usize| {
        if done.is_multiple_of(STEP) {
            report_progress(&format!("{command}: {done} of {total} classes"));
        }
    };
    let overview = workbench.overview(&progress).map_err(sentence)?;
    let findings = overview.findings.into_iter().map(|finding| {
        json!({
            "error": finding.error.map(|error| error.name()),
            "place": finding.frame,
            "message": finding.message,
            "item": finding.place.map(item),
        })
    });
    Ok(json!({
        "release": workbench.release(),
        "classes": overview.classes,
        "rejected": overview.rejected,
        "undecided": overview.undecided,
        "unlinked": overview.unlinked,
        "missing": overview.missing.len(),
        "findings": findings.collect::<Value>(),
        "leftOut": overview.left_out,
    }))
}

//! The questions about the text in the editor. Each asks `editing`, and puts the answer as JSON.

use classforge::Diagnostic;
use classforge::internal::editing::{ByteField, ClassNames, Completion, Document, Outcome, Problem};
use classforge::internal::text::Span;
use classforge::internal::tools::cfg::svg;
use serde_json::{Value, json};

use crate::units::Units;

/// Of the bytes pane, which gets all its rows at each move of the cursor.
const MOST_FIELDS: usize = 50_000;
const MOST_BYTES_IN_ROW: usize = 64;

/// Each costs a run of the quick fix.
const MOST_FIXES: usize = 5;

pub struct View {
    pub document: Document,
    pub units: Units,
}

impl View {
    pub fn analysis(&self, jdk_release: u16) -> Value {
        let (kind, error) = match self.document.outcome() {
            Outcome::Empty => ("empty", None),
            Outcome::Broken => ("broken", None),
            Outcome::Rejected(error) => ("rejected", Some(error.name())),
            Outcome::Undecided => ("undecided", None),
            Outcome::Accepted => ("accepted", None),
        };
        let problem = |found: &Diagnostic, Problem { span, is_error, message, notes }, has_fix: bool| {
            let severity = if is_error { "error" } else { "warning" };
            let fields = json!({ "severity": severity, "code": found.code(), "message": message, "notes": notes, "hasFix": has_fix });
            self.units.place(span, fields)
        };
        let mut problems = Vec::new();
        for (number, found) in self.document.diagnostics().iter().enumerate() {
            let shown = Problem::of(found);
            let fix = (number < MOST_FIXES).then(|| self.document.quick_fix(shown.span)).flatten();
            problems.push(problem(found, shown, fix.is_some_and(|(cured, _)| cured.contains(&found))));
        }
        // Only a part of one JDK is at hand. So a missing class is no news, and a missing member no certainty.
        for found in self.document.link_errors() {
            let mut shown = Problem::of(found);
            if std::mem::take(&mut shown.is_error) {
                shown
                    .notes
                    .push(format!("when it gets here, if its JDK has the members of JDK {jdk_release}"));
                problems.push(problem(found, shown, false));
            }
        }
        json!({ "verdict": { "kind": kind, "error": error }, "problems": problems, "classes": self.document.classes().count() })
    }

    /// `None` for a method that is none of these.
    pub fn answer(&self, method: &str, params: &Value, names: &ClassNames) -> Option<Value> {
        let View { document, units } = self;
        let offset = units.offset(&params["offset"]);
        let edits = |edits: Vec<_>| edits.into_iter().map(|edit| units.edit(edit)).collect::<Value>();
        Some(match method {
            "highlight" => (document
                .highlight(units.offset(&params["from"])..units.offset(&params["to"]))
                .into_iter())
            .map(|(span, style)| units.place(span, json!({ "style": format!("{style:?}").to_lowercase() })))
            .collect(),
            "hover" => json!(document.hover(offset).map(|hover| {
                let summary = format!("{}: {}", hover.title, hover.summary).replace('`', "");
                units.place(hover.span, json!({ "summary": summary, "code": hover.code }))
            })),
            "complete" => {
                let (span, found) = document.complete(offset, names);
                let option = |Completion { kind, text, key, detail, also }| {
                    let (kind, also) =
                        (format!("{kind:?}").to_lowercase(), also.map(|edit| units.edit(edit)));
                    json!({ "kind": kind, "label": text, "key": key, "detail": detail, "also": also })
                };
                json!({ "from": units.units(span.start), "options": found.into_iter().map(option).collect::<Value>() })
            }
            "definition" => json!(document.definition(offset).map(|span| units.place(span, json!({})))),
            "fix" => {
                edits(document.quick_fix(Span::new(offset, offset)).map(|fix| fix.1).unwrap_or_default())
            }
            "format" => json!(document.format().map(edits)),
            "place" => self.place(offset),
            "flow" => self.flow(offset),
            "bytes" => self.bytes(offset),
            _ => return None,
        })
    }

    fn place(&self, offset: usize) -> Value {
        let instruction = self.document.step_at(offset).map(|step| {
            let (stack, locals) = step.types.map(|types| (types.stack, types.locals)).unzip();
            json!({ "pc": step.pc, "text": step.text, "stack": stack, "locals": locals })
        });
        json!({ "method": self.document.method_title(offset), "instruction": instruction })
    }

    fn flow(&self, offset: usize) -> Value {
        let Some((picture, blocks)) = self.document.flow_at(offset) else {
            return json!({ "svg": null, "reason": "Put the cursor in a method that has code.", "blocks": [] });
        };
        let block = |(pc, span): (i64, Option<Span>)| json!({ "pc": pc, "source": span.map(|span| self.units.place(span, json!({}))) });
        let (svg, blocks): (_, Value) = (svg::svg(&picture), blocks.into_iter().map(block).collect());
        json!({ "svg": svg.as_ref().ok(), "reason": svg.as_ref().err(), "blocks": blocks })
    }

    fn bytes(&self, offset: usize) -> Value {
        let refusal = |reason: &str| json!({ "fields": [], "size": 0, "reason": reason });
        let (file, fields) = match self.document.byte_fields(offset) {
            Some((file, Ok(fields))) => (file, fields),
            Some((_, Err(problem))) => return refusal(&format!("These bytes are no class: {problem}")),
            None => return refusal("There is no class yet."),
        };
        let reason = (fields.len() > MOST_FIELDS).then(|| format!("The first {MOST_FIELDS} fields"));
        let row = |ByteField { bytes, depth, name, value, source }| {
            let hex: Vec<_> = file[bytes.clone()]
                .iter()
                .take(MOST_BYTES_IN_ROW)
                .map(|byte| format!("{byte:02x}"))
                .collect();
            let source = source.map(|span| self.units.place(span, json!({})));
            json!({ "offset": bytes.start, "hex": hex.join(" "), "depth": depth, "name": name, "value": value, "source": source })
        };
        let fields: Value = fields.into_iter().take(MOST_FIELDS).map(row).collect();
        json!({ "fields": fields, "size": file.len(), "reason": reason })
    }
}

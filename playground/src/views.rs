//! The questions about the text in the editor. Each asks its document, and puts the answer as JSON.

use classforge::ClassView;
use classforge::internal::{Document, DocumentVerdict, Span, Workbench};
use serde_json::{Value, json};

use crate::session::{Answer, describe};
use crate::units::Units;
use crate::wording;

/// Of the bytes pane, which gets all its rows at each move of the cursor.
const MOST_FIELDS: usize = 50_000;
const MOST_BYTES_IN_ROW: usize = 64;

/// Each costs a run of the quick fix.
const MOST_FIXES: usize = 5;

pub struct View {
    pub name: String,
    pub text: String,
    pub document: Document,
    /// The file whose fields the page has. Those of a large class are too many to send at each move of the cursor.
    pub listed_file: Option<usize>,
}

fn verdict_json(verdict: DocumentVerdict) -> Value {
    let plain = |kind: &str| json!({ "kind": kind, "error": null, "missing": null });
    match verdict {
        DocumentVerdict::Empty => plain("empty"),
        DocumentVerdict::Broken => plain("broken"),
        DocumentVerdict::Accepted => plain("accepted"),
        DocumentVerdict::Rejected(error) => {
            json!({ "kind": "rejected", "error": error.name(), "missing": null })
        }
        DocumentVerdict::Unlinked(error) => {
            json!({ "kind": "unlinked", "error": error.name(), "missing": null })
        }
        DocumentVerdict::Undecided { missing } => {
            json!({ "kind": "undecided", "error": null, "missing": missing })
        }
    }
}

impl View {
    pub fn analysis(&self, release: u16) -> Value {
        let document = &self.document;
        let units = Units::new(&self.text);
        let mut problems = Vec::new();
        for (number, message) in document.messages().iter().enumerate() {
            let fix = (number < MOST_FIXES).then(|| document.quick_fix(message.span)).flatten();
            let fields = json!({
                "severity": if message.is_error { "error" } else { "warning" },
                "code": message.code,
                "message": message.text,
                "notes": wording::notes(&message.notes, message.help.as_deref()),
                "hasFix": fix.is_some_and(|fix| fix.cured.contains(message)),
            });
            problems.push(units.place(message.span, fields));
        }
        let classes: Vec<_> =
            document.files().iter().filter_map(|file| ClassView::read(&file.bytes).ok()).collect();
        let first_name = classes.first().map(ClassView::name);
        let verdict = document.verdict();
        json!({
            "isComputed": verdict == DocumentVerdict::Accepted && document.depends_on_auto(),
            "verdict": verdict_json(verdict),
            "release": release,
            "problems": problems,
            "classes": classes.len(),
            "className": first_name.as_ref().and_then(|name| name.rsplit('/').next()).filter(|name| !name.is_empty()),
            "extension": describe(document.language())["extension"],
            "betterLanguage": document.better_language().map(describe),
        })
    }

    /// One class as it is, and several in a jar.
    pub fn save(&self, out: &mut Vec<u8>) -> Answer {
        if matches!(self.document.verdict(), DocumentVerdict::Broken | DocumentVerdict::Empty) {
            return Err(format!("{} gives no class.", self.name));
        }
        let mut remarks = Vec::new();
        if self.document.lacks_frames() {
            remarks.push(
                "A method with an error has no computed frames, so a JVM may name another fault first."
                    .to_owned(),
            );
        }
        let files = self.document.files();
        let name = if let [file] = files {
            out.extend(&file.bytes);
            if let Some((folder, name)) = file.path.rsplit_once('/') {
                remarks.push(format!(
                    "Put {name} into a folder {folder} on the class path: Java looks for it as {}.",
                    file.path
                ));
            }
            file.path.rsplit('/').next().unwrap_or_default().to_owned()
        } else {
            let files = files.iter().map(|file| (file.path.clone(), file.bytes.clone()));
            *out = Workbench::pack(files).map_err(|error| error.to_string())?;
            format!("{}.jar", self.name.rsplit_once('.').map_or(&*self.name, |(stem, _)| stem))
        };
        Ok(json!({ "name": name, "remarks": remarks }))
    }

    pub fn complete(&self, params: &Value, class_names: &[String]) -> Value {
        let units = Units::new(&self.text);
        let names = || class_names.iter().map(String::as_str).collect();
        let (span, found) = self.document.complete(units.offset(&params["offset"]), &names);
        let options = found.into_iter().map(|option| {
            json!({
                "kind": format!("{:?}", option.kind).to_lowercase(),
                "label": option.text,
                "key": option.key,
                "detail": option.detail,
                "also": option.also.map(|edit| units.edit(edit)),
            })
        });
        units.place(span, json!({ "options": options.collect::<Value>() }))
    }

    /// `None` for a method that is none of these.
    pub fn answer(&self, method: &str, params: &Value) -> Option<Value> {
        let document = &self.document;
        let units = &Units::new(&self.text);
        let offset = units.offset(&params["offset"]);
        let edits = |edits: Vec<_>| edits.into_iter().map(|edit| units.edit(edit)).collect::<Value>();
        Some(match method {
            "highlight" => {
                let pieces = document.highlight(units.offset(&params["from"])..units.offset(&params["to"]));
                let piece = |(span, style)| {
                    units.place(span, json!({ "style": format!("{style:?}").to_lowercase() }))
                };
                pieces.into_iter().map(piece).collect()
            }
            "hover" => json!(document.hover(offset).map(|hover| {
                let summary = format!("{}: {}", hover.title, hover.summary).replace('`', "");
                units.place(hover.span, json!({ "summary": summary, "code": hover.code }))
            })),
            "definition" => units.range(document.definition(offset)),
            "locate" => units.range(self.locate(params)),
            "fix" => {
                edits(document.quick_fix(Span::new(offset, offset)).map(|fix| fix.edits).unwrap_or_default())
            }
            "format" => json!(document.format().map(edits)),
            "place" => self.place(offset),
            "flow" => self.flow(offset, units),
            _ => return None,
        })
    }

    fn locate(&self, item: &Value) -> Option<Span> {
        let pc = item["pc"].as_u64().map(|pc| pc as u32);
        let outside_code = item["string"].as_str().filter(|_| pc.is_none());
        let literal = outside_code.and_then(|string| self.document.place_of_string(string));
        literal.or_else(|| self.document.place_of(item["member"].as_str()?, pc))
    }

    fn place(&self, offset: usize) -> Value {
        let instruction = self.document.step_at(offset).map(|step| {
            let (stack, locals) = step.types.map(|types| (types.stack, types.locals)).unzip();
            json!({ "pc": step.pc, "text": step.text, "stack": stack, "locals": locals })
        });
        json!({ "method": self.document.method_title(offset), "instruction": instruction })
    }

    fn flow(&self, offset: usize, units: &Units) -> Value {
        let Some(flow) = self.document.flow_at(offset) else {
            return json!({ "svg": null, "reason": "Put the cursor in a method that has code.", "blocks": [] });
        };
        let blocks =
            flow.blocks.iter().map(|block| json!({ "pc": block.pc, "source": units.range(block.statement) }));
        let svg = flow.svg();
        json!({ "svg": svg.as_ref().ok(), "reason": svg.as_ref().err(), "blocks": blocks.collect::<Value>() })
    }

    /// `null` if they are those of the last answer.
    pub fn bytes(&mut self, params: &Value) -> Value {
        let units = Units::new(&self.text);
        let offset = units.offset(&params["offset"]);
        let file = self.document.file_at(offset);
        let number =
            file.and_then(|file| self.document.files().iter().position(|other| std::ptr::eq(file, other)));
        if number.is_some() && std::mem::replace(&mut self.listed_file, number) == number {
            return Value::Null;
        }
        let refusal = |reason: &str| json!({ "fields": [], "size": 0, "reason": reason });
        let (file, fields) = match self.document.byte_fields(offset) {
            Some((file, Ok(fields))) => (file, fields),
            Some((_, Err(problem))) => return refusal(&format!("These bytes are no class: {problem}")),
            None => return refusal("There is no class yet."),
        };
        let reason = (fields.len() > MOST_FIELDS).then(|| format!("The first {MOST_FIELDS} fields"));
        let rows = fields.into_iter().take(MOST_FIELDS).map(|field| {
            let shown = file[field.bytes.clone()].iter().take(MOST_BYTES_IN_ROW);
            let hex: Vec<_> = shown.map(|byte| format!("{byte:02x}")).collect();
            json!({
                "offset": field.bytes.start,
                "hex": hex.join(" "),
                "depth": field.depth,
                "name": field.name,
                "value": field.value,
                "source": units.range(field.source),
            })
        });
        json!({ "fields": rows.collect::<Value>(), "size": file.len(), "reason": reason })
    }
}

//! One SARIF 2.1.0 log on standard output. Section numbers are those of that standard.
//!
//! Results are written as they come. The rules and the notifications follow them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use classforge::internal::{find_in_project, outermost_file, source_path};
use classforge::{Diagnostic, Event, Failure};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{SourceLines, json_line};
use crate::output;

const START: &str = r#"{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'$').remove(b'/');

#[derive(Default)]
pub struct Log {
    /// The rule, the place and the message of each result. Several instructions of a line may have one fault.
    written: HashSet<String>,
    rules: BTreeMap<&'static str, &'static str>,
    notifications: Vec<Value>,
    has_failed: bool,
    /// The URI of each source file, by its path below a source root.
    uris: HashMap<String, String>,
    write_failure: Option<Failure>,
}

/// A result, in the terms that findings and changes of an API share.
struct Remark<'a> {
    rule: &'static str,
    meaning: &'static str,
    level: &'static str,
    text: String,
    /// The class file or the jar, if it is known.
    file: &'a str,
    class: Option<&'a str>,
    member: Option<&'a str>,
    source_file: Option<&'a str>,
    source_line: Option<u16>,
    jvm_error: Option<&'static str>,
    target: Option<&'a str>,
}

impl Log {
    /// Gives `false` for an error that kept the job from its work, and so is no result.
    pub fn add_diagnostic(&mut self, file: &str, lines: &SourceLines, diagnostic: &Diagnostic) -> bool {
        let details = diagnostic.notes().iter().map(String::as_str).chain(diagnostic.help());
        let text = Vec::from_iter([diagnostic.message()].into_iter().chain(details)).join("\n");
        let level = if diagnostic.is_error() { "error" } else { "warning" };
        let range = lines.range_of(diagnostic);
        if diagnostic.facts.is_none() && range.is_none() {
            let message = message(&format!("{file}: {text}"));
            self.notifications.push(
                json!({ "descriptor": { "id": diagnostic.code() }, "level": level, "message": message }),
            );
            self.has_failed |= diagnostic.is_error();
            return !diagnostic.is_error();
        }
        let facts = diagnostic.facts.as_deref().cloned().unwrap_or_default();
        let remark = Remark {
            rule: diagnostic.code(),
            meaning: diagnostic.code.meaning,
            level,
            text,
            file,
            class: facts.class.as_deref(),
            member: facts.member.as_deref(),
            jvm_error: facts.jvm_error,
            target: facts.target.as_deref(),
            source_file: facts.source_file.as_deref(),
            source_line: facts.source_line,
        };
        match range {
            None => self.add(&remark),
            Some([start, end]) => {
                let region = json!({
                    "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column,
                });
                self.write_result(
                    &remark,
                    json!({ "artifactLocation": { "uri": file_uri(file) }, "region": region }),
                );
            }
        }
        true
    }

    /// Passes over any other event.
    pub fn add_api_change(&mut self, event: Event) {
        let Event::ApiChange(change) = event else { return };
        let (rule, level, meaning) = match change.breaks {
            Some(_) => {
                ("api-break", "error", "Some code that linked against the old version no longer does.")
            }
            None => ("api-change", "note", "Code outside the library can see this change, and still links."),
        };
        let member = change.member.as_ref().map(|member| format!(".{member}")).unwrap_or_default();
        self.add(&Remark {
            rule,
            meaning,
            level,
            text: format!("{}{member}: {}", change.class, change.description()),
            file: &format!("{}.class", change.class),
            class: Some(&change.class),
            member: change.member.as_deref(),
            source_file: change.source_file.as_deref(),
            source_line: change.source_line,
            jvm_error: change.breaks.map(|error| error.name()),
            target: None,
        });
    }

    fn add(&mut self, remark: &Remark) {
        let source = remark.class.zip(remark.source_file).map(|(class, name)| source_path(class, name));
        let mut place = json!({ "artifactLocation": { "uri": file_uri(remark.file) } });
        if let Some(source) = source {
            // Code scanning wants a path from the repository's root.
            let uri = self
                .uris
                .entry(source)
                .or_insert_with_key(|source| encoded(&find_in_project(source, remark.file)));
            place["artifactLocation"]["uri"] = uri.as_str().into();
            if let Some(line) = remark.source_line.filter(|&line| line > 0) {
                place["region"] = json!({ "startLine": line });
            }
        }
        self.write_result(remark, place);
    }

    fn write_result(&mut self, remark: &Remark, place: Value) {
        let mut location = json!({ "physicalLocation": place });
        if let Some(class) = remark.class {
            let name = remark.member.map_or(class.into(), |member| format!("{class}.{member}"));
            let kind = if remark.member.is_some() { "member" } else { "type" };
            location["logicalLocations"] = json!([{ "fullyQualifiedName": name, "kind": kind }]);
        }
        let separator = if self.written.is_empty() { START } else { "," };
        if !self.written.insert(format!("{} {location} {}", remark.rule, remark.text)) {
            return;
        }
        let result = json!({
            "ruleId": remark.rule,
            "level": remark.level,
            "message": message(&remark.text),
            "locations": [location],
            "properties": { "file": remark.file, "jvm_error": remark.jvm_error, "target": remark.target },
        });
        self.rules.insert(remark.rule, remark.meaning);
        self.write(&format!("{separator}\n{}", json_line(&result)));
    }

    pub fn end(mut self) -> Result<(), Failure> {
        let rule = |(id, meaning)| json!({ "id": id, "shortDescription": { "text": meaning } });
        let rules = Vec::from_iter(self.rules.iter().map(rule));
        let tool = json!({ "driver": { "name": "classforge", "version": env!("CARGO_PKG_VERSION"), "rules": rules } });
        let invocation = json!({ "executionSuccessful": !self.has_failed, "toolExecutionNotifications": self.notifications });
        let start = if self.written.is_empty() { START } else { "" };
        self.write(&format!(
            "{start}\n],\"tool\":{},\"invocations\":[{}]}}]}}\n",
            json_line(&tool),
            json_line(&invocation)
        ));
        self.write_failure.map_or(Ok(()), Err)
    }

    fn write(&mut self, text: &str) {
        if self.write_failure.is_none() {
            self.write_failure = output::print(text.as_bytes()).err();
        }
    }
}

/// Braces would be placeholders (3.11.5), and `[a](b)` a link (3.11.6).
fn message(text: &str) -> Value {
    let mut text = text.replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]");
    }
    json!({ "text": text })
}

/// Of what is inside an archive, the archive's.
fn file_uri(file: &str) -> String {
    let outermost = outermost_file(Path::new(file));
    let path = encoded(&outermost.to_string_lossy());
    if outermost.is_absolute() {
        format!("file:///{}", path.trim_start_matches('/').replacen("%3A/", ":/", 1))
    } else {
        path
    }
}

fn encoded(path: &str) -> String {
    utf8_percent_encode(&path.replace(std::path::MAIN_SEPARATOR, "/"), ESCAPED).to_string()
}

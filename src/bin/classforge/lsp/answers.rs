//! The requests about a document: each asks `editing`, and puts the answer in the protocol's terms.

use gen_lsp_types as lsp;
use lsp_server::ErrorCode;
use serde_json::{Value, from_value, json};

use super::positions::Positions;
use super::workspace::Workspace;
use classforge::internal::editing::{
    self, Completion, CompletionKind, Document, Edit, OtherClasses, Symbol, SymbolKind,
};
use classforge::internal::jvm;
use classforge::internal::lang::Language;
use classforge::internal::text::{Diagnostic, Location, Source, Span};

/// Why a request is answered with an error.
pub struct Refusal {
    pub code: ErrorCode,
    pub message: String,
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        Refusal { code: ErrorCode::InvalidParams, message: error.to_string() }
    }
}

type Answer = Result<Value, Refusal>;

pub fn capabilities() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "completionProvider": { "triggerCharacters": [".", "/"] },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
    })
}

/// A request about an open document.
struct Query<'a> {
    workspace: &'a Workspace,
    uri: lsp::Uri,
    document: &'a Document,
    text: &'a str,
    positions: Positions<'a>,
    params: Value,
}

pub fn answer(workspace: &mut Workspace, method: &str, params: Value) -> Answer {
    let handler: fn(Query) -> Answer = match method {
        "textDocument/hover" => hover,
        "textDocument/definition" => |query| locations(query, |is_definition| is_definition),
        "textDocument/references" => references,
        "textDocument/prepareRename" => prepare_rename,
        "textDocument/rename" => rename,
        "textDocument/completion" => completion,
        "textDocument/documentSymbol" => outline,
        "textDocument/formatting" => formatting,
        "textDocument/codeAction" => code_actions,
        _ => {
            return Err(Refusal {
                code: ErrorCode::MethodNotFound,
                message: format!("`{method}` is not supported"),
            });
        }
    };
    let uri: lsp::Uri = from_value(params["textDocument"]["uri"].clone())?;
    workspace.analyse(&uri.0);
    let Some((document, text)) = workspace.get(&uri.0) else { return Ok(Value::Null) };
    handler(Query { workspace, uri, document, text, positions: Positions::new(text), params })
}

impl Query<'_> {
    fn offset(&self) -> Result<usize, Refusal> {
        Ok(self.positions.offset(from_value(self.params["position"].clone())?))
    }

    fn workspace_edit(&mut self, edits: Vec<Edit>) -> lsp::WorkspaceEdit {
        let changes = [(self.uri.clone(), self.positions.edits(edits))];
        lsp::WorkspaceEdit { changes: Some(changes.into()), ..Default::default() }
    }
}

pub fn diagnostic(found: &Diagnostic, uri: &lsp::Uri, positions: &mut Positions) -> lsp::Diagnostic {
    let span = if let Location::Text(span) = found.location { span } else { Span::default() };
    // A class that is not on the class path is no fault of the source.
    let is_error = found.is_error() && found.code != jvm::codes::CLASS_NOT_FOUND;
    let help = found.help.iter().map(|help| format!("help: {help}"));
    let lines: Vec<_> = [&found.message].into_iter().chain(&found.notes).cloned().chain(help).collect();
    let range = positions.range(span);
    let related = found.related.iter().map(|(span, message)| lsp::DiagnosticRelatedInformation {
        location: lsp::Location { uri: uri.clone(), range: positions.range(*span) },
        message: message.clone(),
    });
    lsp::Diagnostic {
        range,
        severity: Some(if is_error {
            lsp::DiagnosticSeverity::Error
        } else {
            lsp::DiagnosticSeverity::Warning
        }),
        code: Some(lsp::Code::String(found.code().into())),
        source: Some("classforge".into()),
        message: lsp::Message::String(lines.join("\n")),
        related_information: Some(related.collect()),
        ..Default::default()
    }
}

fn hover(mut query: Query) -> Answer {
    Ok(json!(query.document.hover(query.offset()?).map(|(span, value)| lsp::Hover {
        contents: lsp::Contents::MarkupContent(lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value }),
        range: Some(query.positions.range(span)),
    })))
}

fn locations(mut query: Query, is_wanted: impl Fn(bool) -> bool) -> Answer {
    let found = query.document.occurrences(query.offset()?).into_iter().filter(|row| is_wanted(row.1));
    let location = |(span, _)| lsp::Location { uri: query.uri.clone(), range: query.positions.range(span) };
    Ok(json!(found.map(location).collect::<Vec<_>>()))
}

fn references(query: Query) -> Answer {
    let with_definition = query.params["context"]["includeDeclaration"] == true;
    locations(query, |is_definition| with_definition || !is_definition)
}

fn prepare_rename(mut query: Query) -> Answer {
    Ok(json!(query.document.name_at(query.offset()?).map(|span| query.positions.range(span))))
}

fn rename(mut query: Query) -> Answer {
    let new_name: String = from_value(query.params["newName"].clone())?;
    match query.document.rename(query.offset()?, &new_name) {
        Ok(edits) => Ok(json!(query.workspace_edit(edits))),
        Err(message) => Err(Refusal { code: ErrorCode::RequestFailed, message }),
    }
}

fn completion(mut query: Query) -> Answer {
    let (workspace, uri) = (query.workspace, &query.uri.0);
    let others = OtherClasses { names: &|| workspace.class_names(uri), load: &workspace.loader(uri) };
    let (span, found) = query.document.complete(query.offset()?, &others);
    let range = query.positions.range(span);
    // Class names are chosen by what is typed, so the editor must ask again.
    let is_incomplete = found.iter().any(|item| matches!(item.kind, CompletionKind::Class));
    let item = |item: Completion| lsp::CompletionItem {
        kind: Some(match item.kind {
            CompletionKind::Mnemonic => lsp::CompletionItemKind::Keyword,
            CompletionKind::Label => lsp::CompletionItemKind::Reference,
            CompletionKind::Class => lsp::CompletionItemKind::Class,
            CompletionKind::Field => lsp::CompletionItemKind::Field,
            CompletionKind::Method => lsp::CompletionItemKind::Method,
        }),
        label: item.text.clone(),
        detail: item.detail,
        filter_text: Some(item.key),
        text_edit: Some(lsp::CompletionItemTextEdit::TextEdit(lsp::TextEdit { range, new_text: item.text })),
        ..Default::default()
    };
    Ok(json!(lsp::CompletionList {
        is_incomplete,
        items: found.into_iter().map(item).collect(),
        ..Default::default()
    }))
}

fn outline(mut query: Query) -> Answer {
    Ok(json!(symbols(query.document.outline(), &mut query.positions)))
}

fn symbols(found: Vec<Symbol>, positions: &mut Positions) -> Vec<lsp::DocumentSymbol> {
    #[allow(deprecated, reason = "the structure has a deprecated field, and no default")]
    let symbol = |symbol: Symbol| lsp::DocumentSymbol {
        kind: match symbol.kind {
            SymbolKind::File => lsp::SymbolKind::File,
            SymbolKind::Class => lsp::SymbolKind::Class,
            SymbolKind::Field => lsp::SymbolKind::Field,
            SymbolKind::Method => lsp::SymbolKind::Method,
        },
        name: symbol.name,
        detail: symbol.descriptor,
        range: positions.range(symbol.span),
        selection_range: positions.range(symbol.name_span),
        children: Some(symbols(symbol.children, positions)),
        tags: None,
        deprecated: None,
    };
    found.into_iter().map(symbol).collect()
}

fn formatting(mut query: Query) -> Answer {
    let (language, source) = (query.document.language(), Source::new("", query.text));
    if language == Language::Jasml || !editing::syntax_errors(&source, language).is_empty() {
        return Ok(Value::Null);
    }
    // The source's text starts after a byte-order mark, and the editor's before it.
    let skipped = (query.text.len() - source.text().len()) as u32;
    let mut edits = editing::format(source.text(), language);
    edits
        .iter_mut()
        .for_each(|edit| edit.span = Span { start: edit.span.start + skipped, end: edit.span.end + skipped });
    Ok(json!(query.positions.edits(edits)))
}

fn code_actions(mut query: Query) -> Answer {
    let only = query.params["context"]["only"].as_array();
    if only.is_some_and(|kinds| !kinds.iter().any(|kind| kind == "quickfix" || kind == "")) {
        return Ok(json!([]));
    }
    // A range may start in the indentation before its method.
    let span = query.positions.span(from_value(query.params["range"].clone())?);
    let start = span.end as usize - query.text[span.range()].trim_start().len();
    let action = query.document.quick_fix(start).map(|(cured, edits)| lsp::CodeAction {
        title: "Insert computed frames and limits".into(),
        kind: Some(lsp::CodeActionKind::QuickFix),
        diagnostics: Some(
            cured.into_iter().map(|found| diagnostic(found, &query.uri, &mut query.positions)).collect(),
        ),
        is_preferred: Some(true),
        edit: Some(query.workspace_edit(edits)),
        ..Default::default()
    });
    Ok(json!(action.as_slice()))
}

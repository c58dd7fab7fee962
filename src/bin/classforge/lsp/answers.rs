//! The requests: each asks `editing`, and puts the answer in the terms that the client can take.

use classforge::internal::{
    CompletionKind, Document, EditorMessage, Occurrences, Span, Symbol, SymbolKind, TextEdit,
};
use serde_json::{Value, json};

use super::client::APPLY;
use super::positions::Positions;
use super::{Server, uri};

const METHOD_NOT_FOUND: i32 = -32601;
const INVALID_PARAMS: i32 = -32602;
const REQUEST_FAILED: i32 = -32803;

const QUICK_FIX: &str = "Insert computed frames and limits";

/// Why a request is answered with an error.
pub struct Refusal {
    pub code: i32,
    pub message: String,
}

pub type RpcResult<T = Value> = Result<T, Refusal>;

impl Refusal {
    pub fn of<T>(code: i32, message: impl ToString) -> RpcResult<T> {
        Err(Refusal { code, message: message.to_string() })
    }
}

fn required<T>(value: Option<T>, name: &str) -> RpcResult<T> {
    value.map_or_else(|| Refusal::of(INVALID_PARAMS, format!("`{name}` is missing or malformed")), Ok)
}

/// A request about an open document.
struct DocumentRequest<'a> {
    server: &'a mut Server,
    uri: &'a str,
    key: &'a str,
    document: &'a Document,
    positions: Positions<'a>,
    params: &'a Value,
}

impl Server {
    pub(super) fn answer(&mut self, method: &str, params: &Value) -> RpcResult {
        let handler: fn(DocumentRequest) -> RpcResult = match method {
            "workspace/symbol" => {
                let found = self.project.workspace.symbols(required(params["query"].as_str(), "query")?);
                return self.each_found(found, flat_symbol);
            }
            "workspace/executeCommand" => {
                let edit =
                    required(params["arguments"].get(0).filter(|_| params["command"] == APPLY), "command")?;
                if !self.client.applies_edits {
                    return Refusal::of(REQUEST_FAILED, "the client does not take `workspace/applyEdit`");
                }
                self.call("workspace/applyEdit", json!({ "label": QUICK_FIX, "edit": edit }));
                return Ok(Value::Null);
            }
            "textDocument/hover" => hover,
            "textDocument/definition" => definition,
            "textDocument/references" => references,
            "textDocument/prepareRename" => prepare_rename,
            "textDocument/rename" => rename,
            "textDocument/completion" => completion,
            "textDocument/documentSymbol" => outline,
            "textDocument/formatting" => {
                |request| Ok(json!(request.document.format().map(|edits| request.positions.edits(edits))))
            }
            "textDocument/codeAction" => code_actions,
            _ => return Refusal::of(METHOD_NOT_FOUND, format!("`{method}` is not supported")),
        };
        let uri = required(params["textDocument"]["uri"].as_str(), "textDocument")?;
        let key = &uri::key(uri);
        let Some(file) = self.project.workspace.get(key) else { return Ok(Value::Null) };
        handler(DocumentRequest {
            server: self,
            uri,
            key,
            document: &file.document,
            positions: Positions::new(&file.text),
            params,
        })
    }

    fn each_found<T>(
        &mut self,
        found: impl IntoIterator<Item = Occurrences<T>>,
        convert: fn(T, &str, &Positions) -> Value,
    ) -> RpcResult {
        let files = self.project.in_files(found).or_else(|error| {
            Refusal::of(REQUEST_FAILED, format!("the text of a class cannot be written: {error}"))
        })?;
        let mut all = Vec::new();
        for file in files {
            let uri = self.uri(&file.key);
            let positions = Positions::new(&file.text);
            all.extend(file.items.into_iter().map(|item| convert(item, &uri, &positions)));
        }
        Ok(all.into())
    }

    pub(super) fn diagnostic(&self, message: EditorMessage, uri: &str, positions: &Positions) -> Value {
        const ERROR: u8 = 1;
        const WARNING: u8 = 2;
        let mut lines = vec![message.text];
        lines.extend(message.notes);
        lines.extend(message.help.map(|help| format!("help: {help}")));
        let mut diagnostic = json!({
            "range": positions.range(message.span),
            "severity": if message.is_error { ERROR } else { WARNING },
            "code": message.code,
            "source": "classforge",
            "message": lines.join("\n"),
        });
        if self.client.takes_related_places {
            let related =
                |(span, text)| json!({ "location": location(span, uri, positions), "message": text });
            diagnostic["relatedInformation"] = message.related.into_iter().map(related).collect();
        }
        diagnostic
    }
}

impl DocumentRequest<'_> {
    fn offset(&self) -> RpcResult<usize> {
        required(self.positions.offset(&self.params["position"]), "position")
    }

    fn workspace_edit(&self, edits: Vec<TextEdit>) -> Value {
        json!({ "changes": { self.uri: self.positions.edits(edits) } })
    }
}

fn location(span: Span, uri: &str, positions: &Positions) -> Value {
    json!({ "uri": uri, "range": positions.range(span) })
}

fn hover(request: DocumentRequest) -> RpcResult {
    let Some(hover) = request.document.hover(request.offset()?) else { return Ok(Value::Null) };
    let contents = if request.server.client.prefers_markdown {
        json!({ "kind": "markdown", "value": hover.markdown() })
    } else {
        json!({ "kind": "plaintext", "value": hover.plain() })
    };
    Ok(json!({ "contents": contents, "range": request.positions.range(hover.span) }))
}

fn definition(request: DocumentRequest) -> RpcResult {
    let offset = request.offset()?;
    let found = request.server.project.workspace.definition(request.key, offset);
    request.server.each_found(found, location)
}

fn references(request: DocumentRequest) -> RpcResult {
    let offset = request.offset()?;
    let with_declaration = request.params["context"]["includeDeclaration"] == true;
    let found = request.server.project.workspace.references(request.key, offset, with_declaration);
    request.server.each_found(found, location)
}

fn prepare_rename(request: DocumentRequest) -> RpcResult {
    Ok(json!(request.document.name_at(request.offset()?).map(|span| request.positions.range(span))))
}

fn rename(request: DocumentRequest) -> RpcResult {
    match request.document.rename(request.offset()?, required(request.params["newName"].as_str(), "newName")?)
    {
        Ok(edits) => Ok(request.workspace_edit(edits)),
        Err(message) => Refusal::of(REQUEST_FAILED, message),
    }
}

fn completion(request: DocumentRequest) -> RpcResult {
    let (span, found) = request.server.project.workspace.complete(request.document, request.offset()?);
    let range = request.positions.range(span);
    // Class names are chosen by what is typed, so the editor must ask again.
    let is_incomplete = found.iter().any(|item| item.kind == CompletionKind::Class);
    let items = found.into_iter().map(|item| {
        // The numbers of the protocol's first version, which every client knows.
        let kind = match item.kind {
            CompletionKind::Method => 2,
            CompletionKind::Field => 5,
            CompletionKind::Value => 6,
            CompletionKind::Class => 7,
            CompletionKind::Keyword => 14,
            CompletionKind::Label => 18,
        };
        json!({
            "label": item.text,
            "kind": kind,
            "detail": item.detail.unwrap_or_default(),
            "filterText": item.key,
            "textEdit": { "range": range, "newText": item.text },
            "additionalTextEdits": request.positions.edits(item.also),
        })
    });
    Ok(json!({ "isIncomplete": is_incomplete, "items": items.collect::<Value>() }))
}

fn outline(request: DocumentRequest) -> RpcResult {
    let symbols = request.document.outline();
    if request.server.client.takes_symbol_trees {
        return Ok(symbol_tree(symbols, &request.positions));
    }
    Ok(Symbol::flatten(symbols)
        .into_iter()
        .map(|symbol| flat_symbol(symbol, request.uri, &request.positions))
        .collect())
}

fn symbol_kind(symbol: &Symbol) -> u8 {
    match symbol.kind {
        SymbolKind::File => 1,
        SymbolKind::Class => 5,
        SymbolKind::Method => 6,
        SymbolKind::Field => 8,
    }
}

fn symbol_tree(symbols: Vec<Symbol>, positions: &Positions) -> Value {
    let node = |symbol: Symbol| {
        json!({
            "name": symbol.name,
            "kind": symbol_kind(&symbol),
            "detail": symbol.descriptor.unwrap_or_default(),
            "range": positions.range(symbol.span),
            "selectionRange": positions.range(symbol.name_span),
            "children": symbol_tree(symbol.children, positions),
        })
    };
    symbols.into_iter().map(node).collect()
}

fn flat_symbol(symbol: Symbol, uri: &str, positions: &Positions) -> Value {
    json!({
        "name": symbol.name,
        "kind": symbol_kind(&symbol),
        "location": location(symbol.span, uri, positions),
        "containerName": symbol.container.unwrap_or_default(),
    })
}

fn code_actions(request: DocumentRequest) -> RpcResult {
    let only = request.params["context"]["only"].as_array();
    let is_wanted = only.is_none_or(|kinds| kinds.iter().any(|kind| kind == "quickfix" || kind == ""));
    let span = required(request.positions.span(&request.params["range"]), "range")?;
    let fix = is_wanted.then(|| request.document.quick_fix(span)).flatten();
    let Some(fix) = fix else { return Ok(json!([])) };
    let edit = request.workspace_edit(fix.edits);
    let client = &request.server.client;
    if !client.takes_action_literals {
        let command = json!({ "title": QUICK_FIX, "command": APPLY, "arguments": [edit] });
        return Ok(client.applies_edits.then_some(command).into_iter().collect());
    }
    let diagnostic = |message| request.server.diagnostic(message, request.uri, &request.positions);
    let cured: Value = fix.cured.into_iter().map(diagnostic).collect();
    let mut action = json!({ "title": QUICK_FIX, "kind": "quickfix", "diagnostics": cured, "edit": edit });
    if client.takes_preferred_actions {
        action["isPreferred"] = true.into();
    }
    Ok(json!([action]))
}

//! The requests: each asks `editing`, and puts the answer in the terms that the client can take.

use classforge::Diagnostic;
use classforge::internal::editing::{
    self, Completion, CompletionKind, Document, Edit, Found, Home, Role, Symbol, SymbolKind,
};
use classforge::internal::text::Span;
use serde_json::{Value, json};

use super::positions::Positions;
use super::{Server, disk};

const METHOD_NOT_FOUND: i32 = -32601;
const INVALID_PARAMS: i32 = -32602;
const REQUEST_FAILED: i32 = -32803;

/// The command that makes an edit, for a client whose code actions cannot hold one.
const APPLY: &str = "classforge.apply";
const QUICK_FIX: &str = "Insert computed frames and limits";

/// Why a request is answered with an error.
pub struct Refusal {
    pub code: i32,
    pub message: String,
}

pub type Answer<T = Value> = Result<T, Refusal>;

impl Refusal {
    pub fn of<T>(code: i32, message: impl ToString) -> Answer<T> {
        Err(Refusal { code, message: message.to_string() })
    }
}

fn required<T>(value: Option<T>, name: &str) -> Answer<T> {
    value.map_or_else(|| Refusal::of(INVALID_PARAMS, format!("`{name}` is missing or malformed")), Ok)
}

pub fn capabilities() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "completionProvider": { "triggerCharacters": [".", "/", "#", "&"] },
        "documentSymbolProvider": true,
        "workspaceSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": true,
        "executeCommandProvider": { "commands": [APPLY] },
        "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
    })
}

/// A request about an open document.
struct Query<'a> {
    server: &'a mut Server,
    uri: &'a str,
    key: &'a str,
    document: &'a Document,
    positions: Positions<'a>,
    params: &'a Value,
}

impl Server {
    pub(super) fn answer(&mut self, method: &str, params: &Value) -> Answer {
        let handler: fn(Query) -> Answer = match method {
            "workspace/symbol" => {
                let found = self.workspace.symbols(required(params["query"].as_str(), "query")?);
                return self.each_found(found, flat_symbol);
            }
            "workspace/executeCommand" => {
                let edit =
                    required(params["arguments"].get(0).filter(|_| params["command"] == APPLY), "command")?;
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
                |mut query| Ok(json!(query.document.format().map(|edits| query.positions.edits(edits))))
            }
            "textDocument/codeAction" => code_actions,
            _ => return Refusal::of(METHOD_NOT_FOUND, format!("`{method}` is not supported")),
        };
        let uri = required(params["textDocument"]["uri"].as_str(), "textDocument")?;
        let key = &disk::key(uri);
        let Some(file) = self.workspace.get(key) else { return Ok(Value::Null) };
        handler(Query {
            server: self,
            uri,
            key,
            document: &file.document,
            positions: Positions::new(&file.text),
            params,
        })
    }

    /// A listing is written when it is first pointed at.
    fn each_found<T>(
        &mut self,
        found: impl IntoIterator<Item = Found<T>>,
        convert: fn(T, &str, &mut Positions) -> Value,
    ) -> Answer {
        let mut all = Vec::new();
        for Found { home, text, items } in found {
            let key = match home {
                Home::Source(key) => key,
                Home::Listing(name) => (self.disk.write_listing(&name, &text)).or_else(|error| {
                    Refusal::of(REQUEST_FAILED, format!("{name} cannot be written: {error}"))
                })?,
            };
            let positions = &mut Positions::new(&text);
            all.extend(items.into_iter().map(|item| convert(item, self.uri(&key), positions)));
        }
        Ok(all.into())
    }

    pub(super) fn diagnostic(&self, found: &Diagnostic, uri: &str, positions: &mut Positions) -> Value {
        const ERROR: u8 = 1;
        const WARNING: u8 = 2;
        let problem = editing::Problem::of(found);
        let mut diagnostic = json!({
            "range": positions.range(problem.span),
            "severity": if problem.is_error { ERROR } else { WARNING },
            "code": found.code(),
            "source": "classforge",
            "message": ([&[problem.message], &problem.notes[..]].concat().join("\n")),
        });
        if self.can("/textDocument/publishDiagnostics/relatedInformation") {
            let related = |(span, message): &(Span, String)| json!({ "location": location(*span, uri, positions), "message": message });
            diagnostic["relatedInformation"] = found.related.iter().map(related).collect();
        }
        diagnostic
    }
}

impl Query<'_> {
    fn offset(&self) -> Answer<usize> {
        required(self.positions.offset(&self.params["position"]), "position")
    }

    fn workspace_edit(&mut self, edits: Vec<Edit>) -> Value {
        json!({ "changes": { self.uri: self.positions.edits(edits) } })
    }
}

fn location(span: Span, uri: &str, positions: &mut Positions) -> Value {
    json!({ "uri": uri, "range": positions.range(span) })
}

fn hover(mut query: Query) -> Answer {
    let Some(hover) = query.document.hover(query.offset()?) else { return Ok(Value::Null) };
    // The client lists its formats in order of preference.
    let is_markdown = query.server.client["textDocument"]["hover"]["contentFormat"][0] != "plaintext";
    let (kind, value) =
        if is_markdown { ("markdown", hover.markdown()) } else { ("plaintext", hover.plain()) };
    Ok(json!({ "contents": { "kind": kind, "value": value }, "range": query.positions.range(hover.span) }))
}

fn definition(query: Query) -> Answer {
    let offset = query.offset()?;
    let found = query.server.workspace.definition(query.key, offset);
    query.server.each_found(found, location)
}

fn references(query: Query) -> Answer {
    let (offset, with_declaration) = (query.offset()?, query.params["context"]["includeDeclaration"] == true);
    let roles: &[Role] = if with_declaration { &[Role::Declaration, Role::Use] } else { &[Role::Use] };
    let found = query.server.workspace.references(query.key, offset, roles);
    query.server.each_found(found, location)
}

fn prepare_rename(mut query: Query) -> Answer {
    Ok(json!(query.document.name_at(query.offset()?).map(|span| query.positions.range(span))))
}

fn rename(mut query: Query) -> Answer {
    match query.document.rename(query.offset()?, required(query.params["newName"].as_str(), "newName")?) {
        Ok(edits) => Ok(query.workspace_edit(edits)),
        Err(message) => Refusal::of(REQUEST_FAILED, message),
    }
}

fn completion(mut query: Query) -> Answer {
    let (span, found) = query.server.workspace.complete(query.document, query.offset()?);
    let range = query.positions.range(span);
    // Class names are chosen by what is typed, so the editor must ask again.
    let is_incomplete = found.iter().any(|item| item.kind == CompletionKind::Class);
    let item = |item: Completion| {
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
            "additionalTextEdits": query.positions.edits(item.also),
        })
    };
    Ok(json!({ "isIncomplete": is_incomplete, "items": found.into_iter().map(item).collect::<Value>() }))
}

fn outline(mut query: Query) -> Answer {
    let symbols = query.document.outline();
    if query.server.can("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport") {
        return Ok(symbol_tree(symbols, &mut query.positions));
    }
    Ok(Symbol::flatten(symbols)
        .into_iter()
        .map(|symbol| flat_symbol(symbol, query.uri, &mut query.positions))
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

fn symbol_tree(symbols: Vec<Symbol>, positions: &mut Positions) -> Value {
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

fn flat_symbol((symbol, container): (Symbol, Option<String>), uri: &str, positions: &mut Positions) -> Value {
    json!({
        "name": symbol.name,
        "kind": symbol_kind(&symbol),
        "location": location(symbol.span, uri, positions),
        "containerName": container.unwrap_or_default(),
    })
}

fn code_actions(mut query: Query) -> Answer {
    let only = query.params["context"]["only"].as_array();
    let is_wanted = only.is_none_or(|kinds| kinds.iter().any(|kind| kind == "quickfix" || kind == ""));
    let span = required(query.positions.span(&query.params["range"]), "range")?;
    let fix = is_wanted.then(|| query.document.quick_fix(span)).flatten();
    let Some((cured, edits)) = fix else { return Ok(json!([])) };
    let cured =
        cured.into_iter().map(|found| query.server.diagnostic(found, query.uri, &mut query.positions));
    let cured: Value = cured.collect();
    let edit = query.workspace_edit(edits);
    let server = query.server;
    if !server.can("/textDocument/codeAction/codeActionLiteralSupport") && server.can("/workspace/applyEdit")
    {
        return Ok(json!([{ "title": QUICK_FIX, "command": APPLY, "arguments": [edit] }]));
    }
    Ok(
        json!([{ "title": QUICK_FIX, "kind": "quickfix", "diagnostics": cured, "isPreferred": true, "edit": edit }]),
    )
}

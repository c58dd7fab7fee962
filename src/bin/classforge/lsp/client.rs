//! What the client has said that it takes, and so what the server offers it.

use serde_json::{Value, json};

/// The command that makes an edit, for a client whose code actions cannot hold one.
pub const APPLY: &str = "classforge.apply";

#[derive(Default)]
pub struct Client {
    pub watches_files: bool,
    pub applies_edits: bool,
    pub takes_action_literals: bool,
    pub takes_preferred_actions: bool,
    pub takes_related_places: bool,
    pub takes_symbol_trees: bool,
    pub prefers_markdown: bool,
    prepares_renames: bool,
}

impl Client {
    pub fn new(capabilities: &Value) -> Self {
        let document = &capabilities["textDocument"];
        let workspace = &capabilities["workspace"];
        // The formats are in order of preference, and later versions of the protocol may have more.
        let mut formats = document["hover"]["contentFormat"].as_array().into_iter().flatten();
        let hover_format = formats.find(|&format| format == "markdown" || format == "plaintext");
        Client {
            watches_files: workspace["didChangeWatchedFiles"]["dynamicRegistration"] == true,
            applies_edits: workspace["applyEdit"] == true,
            takes_action_literals: document["codeAction"]["codeActionLiteralSupport"].is_object(),
            takes_preferred_actions: document["codeAction"]["isPreferredSupport"] == true,
            takes_related_places: document["publishDiagnostics"]["relatedInformation"] == true,
            takes_symbol_trees: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            prefers_markdown: hover_format.is_some_and(|format| format == "markdown"),
            prepares_renames: document["rename"]["prepareSupport"] == true,
        }
    }

    pub fn server_capabilities(&self) -> Value {
        const INCREMENTAL: u8 = 2;
        let rename = if self.prepares_renames { json!({ "prepareProvider": true }) } else { json!(true) };
        json!({
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": INCREMENTAL, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": rename,
            "completionProvider": { "triggerCharacters": [".", "/", "#", "&"] },
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "documentFormattingProvider": true,
            "codeActionProvider": self.takes_action_literals || self.applies_edits,
            "executeCommandProvider": { "commands": [APPLY] },
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
        })
    }
}

//! Clients differ in how they spell URIs, and in what they take.

use serde_json::{Value, json};

use crate::common::Sandbox;
use crate::{Editor, method};

const NEEDS_FRAME: &str = "top: ilo¦ad_0; ifeq top; iload_0; ireturn;";

#[test]
fn each_spelling_of_a_file_uri_means_one_file() {
    for start in ["file:/", "file:///", "file://localhost/", "FILE://LOCALHOST/"] {
        let sandbox = Sandbox::new();
        sandbox.write("my lib/Lib.jasm", "class Lib version 52:0 {}");
        let mut editor = Editor::spawn(sandbox, &[]);
        let root = editor.uri("").replace("file:///", start);
        editor.initialize(json!({ "capabilities": {}, "rootUri": root }));
        let found = editor.request("workspace/symbol", json!({ "query": "Lib" }));
        assert_eq!(found["result"][0]["name"], "Lib", "{start}");

        // The open document takes the stored file's place, under the client's own spelling.
        let uri = editor.uri("my lib/Lib.jasm").replace("file:///", start);
        editor.open_other(&uri, "jasm", "class Library version 52:0 {}");
        let found = editor.request("workspace/symbol", json!({ "query": "Lib" }));
        assert_eq!(found["result"].as_array().unwrap().len(), 1, "{start}");
        assert_eq!(found["result"][0]["location"]["uri"], uri);
    }
}

#[test]
fn a_client_with_no_capability_gets_only_what_every_client_takes() {
    let mut editor = Editor::spawn(Sandbox::new(), &[]);
    let offered = editor.initialize(json!({ "capabilities": {}, "rootUri": null }));
    assert_eq!(offered["renameProvider"], true);
    assert_eq!(offered["codeActionProvider"], false);

    editor.open(&method(NEEDS_FRAME));
    assert_eq!(editor.ask("codeAction", json!({ "context": { "diagnostics": [] } })), json!([]));
    assert_eq!(editor.ask("hover", json!({}))["contents"]["kind"], "plaintext");
    let is_request = |message: &&Value| message["method"].is_string() && !message["id"].is_null();
    assert_eq!(editor.seen.iter().find(is_request), None);
}

#[test]
fn a_client_gets_the_options_that_it_asks_for() {
    let literals = json!({ "codeActionKind": { "valueSet": ["quickfix"] } });
    let can = json!({
        "rename": { "prepareSupport": true },
        "codeAction": { "codeActionLiteralSupport": literals, "isPreferredSupport": true },
    });
    let mut editor = Editor::spawn(Sandbox::new(), &[]);
    let offered = editor.initialize(json!({ "capabilities": { "textDocument": can } }));
    assert_eq!(offered["renameProvider"], json!({ "prepareProvider": true }));

    editor.open(&method(NEEDS_FRAME));
    let actions = editor.ask("codeAction", json!({ "context": { "diagnostics": [] } }));
    assert_eq!(actions[0]["isPreferred"], true);
}

#[test]
fn a_hover_has_the_first_format_of_the_client_that_the_server_knows() {
    for (formats, kind) in [(["plaintext", "markdown"], "plaintext"), (["html", "markdown"], "markdown")] {
        let can = json!({ "textDocument": { "hover": { "contentFormat": formats } } });
        let mut editor = Editor::start_as(Sandbox::new(), &[], can);
        editor.open(&method(NEEDS_FRAME));
        assert_eq!(editor.ask("hover", json!({}))["contents"]["kind"], kind);
    }
}

//! `classforge lsp`, driven by a small client and by Neovim.

#[path = "lsp/clients.rs"]
mod clients;
mod common;
#[path = "lsp/workspace.rs"]
mod workspace;

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use common::{Outcome, Sandbox};
use serde_json::{Value, json};

const URI: &str = "file:///work%20space/A.jasm";

/// An editor with one document. In the texts that it is given, `¦` marks the cursor.
struct Editor {
    sandbox: Sandbox,
    server: Child,
    replies: BufReader<ChildStdout>,
    text: String,
    cursor: Value,
    diagnostics: Vec<Value>,
    /// Every message that has arrived.
    seen: Vec<Value>,
}

impl Editor {
    fn start(sandbox: Sandbox, arguments: &[&str]) -> Editor {
        let can = json!({
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
            "hover": { "contentFormat": ["markdown"] },
            "codeAction": { "codeActionLiteralSupport": { "codeActionKind": { "valueSet": ["quickfix"] } } },
        });
        Editor::start_as(sandbox, arguments, json!({ "textDocument": can }))
    }

    /// The sandbox is the workspace's folder.
    fn start_as(sandbox: Sandbox, arguments: &[&str], capabilities: Value) -> Editor {
        let mut editor = Editor::spawn(sandbox, arguments);
        editor.initialize(json!({ "capabilities": capabilities, "rootUri": editor.uri("") }));
        editor
    }

    /// Gives the server's capabilities.
    fn initialize(&mut self, params: Value) -> Value {
        let capabilities = self.request("initialize", params)["result"]["capabilities"].clone();
        assert_eq!(capabilities["positionEncoding"], "utf-16");
        self.send(json!({ "method": "initialized", "params": {} }));
        capabilities
    }

    fn spawn(sandbox: Sandbox, arguments: &[&str]) -> Editor {
        let mut command = sandbox.command(common::BINARY);
        command.arg("lsp").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Editor {
            sandbox,
            server,
            replies,
            text: String::new(),
            cursor: Value::Null,
            diagnostics: vec![],
            seen: vec![],
        }
    }

    fn with(text: &str) -> Editor {
        let mut editor = Editor::start(Sandbox::new(), &[]);
        editor.open(text);
        editor
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.send_text(&message.to_string());
    }

    fn uri(&self, name: &str) -> String {
        let path = self.sandbox.path(name).display().to_string().replace('\\', "/").replace(' ', "%20");
        format!("file:///{}", path.trim_start_matches('/'))
    }

    fn send_text(&mut self, body: &str) {
        write!(self.server.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert_ne!(
                self.replies.read_line(&mut header).unwrap(),
                0,
                "the server ended on:\n{}",
                self.text
            );
        }
        let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        let message: Value = serde_json::from_slice(&body).unwrap();
        if message["params"]["uri"] == URI {
            self.diagnostics = message["params"]["diagnostics"].as_array().unwrap().clone();
        }
        self.seen.push(message.clone());
        message
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == 1).unwrap()
    }

    fn open_other(&mut self, uri: &str, language: &str, text: &str) {
        let document = json!({ "uri": uri, "languageId": language, "version": 1, "text": text });
        self.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }));
        self.ask("documentSymbol", json!({}));
    }

    fn open(&mut self, text: &str) {
        let before = text.split('¦').next().unwrap();
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        self.cursor = json!({ "line": before.matches('\n').count(), "character": column });
        self.text = text.replace('¦', "");
        self.open_other(URI, "jasm", &self.text.clone());
    }

    /// The whole response to a request at the cursor.
    fn try_ask(&mut self, method: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({ "uri": URI });
        params["position"] = self.cursor.clone();
        params["range"] = json!({ "start": self.cursor, "end": self.cursor });
        self.request(&format!("textDocument/{method}"), params)
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        let response = self.try_ask(method, params);
        assert!(response["error"].is_null(), "{response}");
        response["result"].clone()
    }

    fn offset(&self, position: &Value) -> usize {
        let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
        let start: usize = self.text.split_inclusive('\n').take(line).map(str::len).sum();
        start
            + String::from_utf16(&self.text[start..].encode_utf16().take(column).collect::<Vec<_>>())
                .unwrap()
                .len()
    }

    fn text_of(&self, range: &Value) -> &str {
        &self.text[self.offset(&range["start"])..self.offset(&range["end"])]
    }

    /// Applies edits here, and tells the server as an editor does.
    fn apply(&mut self, edits: &Value) {
        let mut changes = Vec::new();
        for edit in edits.as_array().unwrap().iter().rev() {
            let range = self.offset(&edit["range"]["start"])..self.offset(&edit["range"]["end"]);
            self.text.replace_range(range, edit["newText"].as_str().unwrap());
            changes.push(json!({ "range": edit["range"], "text": edit["newText"] }));
        }
        let params = json!({ "textDocument": { "uri": URI, "version": 2 }, "contentChanges": changes });
        self.send(json!({ "method": "textDocument/didChange", "params": params }));
        self.ask("documentSymbol", json!({}));
    }

    /// Each diagnostic's line, from 1, and code.
    fn problems(&self) -> Vec<String> {
        let line = |problem: &Value| problem["range"]["start"]["line"].as_u64().unwrap() + 1;
        self.diagnostics
            .iter()
            .map(|problem| format!("{} {}", line(problem), problem["code"].as_str().unwrap()))
            .collect()
    }

    fn hover(&mut self) -> String {
        self.ask("hover", json!({}))["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }

    fn completions(&mut self, text: &str) -> Vec<String> {
        self.open(text);
        let list = self.ask("completion", json!({}));
        let inserted = |item: &Value| item["textEdit"]["newText"].as_str().unwrap().to_owned();
        list["items"].as_array().unwrap().iter().map(inserted).collect()
    }

    fn quick_fix(&mut self) {
        let actions = self.ask("codeAction", json!({ "context": { "diagnostics": [] } }));
        assert!(actions[0].is_object(), "no fix for {:?}", self.problems());
        self.apply(&actions[0]["edit"]["changes"][URI]);
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        // The end of its input ends the server.
        drop(self.server.stdin.take());
        self.server.wait().unwrap();
    }
}

/// A class whose third line starts the code of `static int f(int)`.
fn method(code: &str) -> String {
    format!(
        "super class A version 61:0 {{\n  static Method f:\"(I)I\" stack 2 locals 1 {{\n{code}\n  }}\n}}\n"
    )
}

#[test]
fn diagnostics_follow_typing_and_count_utf16() {
    let mut editor = Editor::with(&method("/* 😀é */ ilaod_0;\nireturn;"));
    assert_eq!(editor.problems(), ["3 unknown-mnemonic"]);
    let problem = editor.diagnostics[0].clone();
    assert_eq!(problem["range"]["start"]["character"], 10);
    assert!(problem["message"].as_str().unwrap().contains("iload_0"));

    editor.apply(&json!([{ "range": problem["range"], "newText": "fconst_0" }]));
    assert_eq!(editor.problems(), ["4 wrong-type"]);
    editor.open(&format!("\u{FEFF}{}", method("iload_0; ireturn;").replace('\n', "\r\n")));
    assert!(editor.problems().is_empty(), "{:?}", editor.diagnostics);
}

#[test]
fn a_broken_method_does_not_hide_the_findings_in_another() {
    let text = "super class A version 61:0 {\nstatic Method f:\"()V\" stack 1 { ldc ; return; }\n\
                static Method g:\"()I\" stack 1 {\naconst_null;\nireturn;\n}\n}";
    assert_eq!(Editor::with(text).problems(), ["2 syntax", "5 wrong-type"]);
}

#[test]
fn jcod_and_jasml_have_diagnostics_and_hover() {
    let mut editor = Editor::with(
        "class A {\n  0xCAFEBABE; 0; 50;\n  [] { ; Utf8 \"A\"; class #1; }\n  0; #¦2; #0; []{} []{} []{} []{}\n}",
    );
    assert!(editor.hover().contains("#2 = class A"), "{}", editor.hover());
    assert_eq!(editor.ask("documentSymbol", json!({}))[0]["name"], "A");
    editor.open("class A {\n  0xCAFEBABE;\n  1.5.5;\n}");
    assert_eq!(editor.problems(), ["3 bad-number"]);
    editor
        .open("[Major : 46]\npublic class A extends java.lang.Object {\n static void f() {\n  retrun\n }\n}");
    assert_eq!(editor.problems()[0], "4 unknown-mnemonic");
    editor.open("public class A extends java.lang.Object {\n static int f(int) {\n iload_0 ire¦turn [MaxStack : 1] [MaxLocal : 1] }\n}");
    assert!(editor.hover().contains("stack:  [int]"), "{}", editor.hover());
    assert_eq!(editor.ask("documentSymbol", json!({}))[0]["children"][0]["name"], "f");
}

#[test]
fn a_finding_in_jcod_has_its_line_in_each_class() {
    let class = |name: &str, code: &str| {
        format!(
            "class {name} {{ 0xCAFEBABE; 0; 52;
  [] {{ ; Utf8 \"{name}\"; class #1; Utf8 \"java/lang/Object\"; class #3; Utf8 \"f\"; Utf8 \"()V\"; Utf8 \"Code\";
    NameAndType #5 #6; Method #4 #8; }}
  0; #2; #4; []{{}} []{{}} [] {{ {{ 8; #5; #6; [] {{ Attr(#7) {{ 1; 0; Bytes[] {{ 0x00;
    {code};
    0xB1; }} []{{}} []{{}} }} }} }} }} []{{}} }}\n"
        )
    };
    let pop = "0x57";
    let call_of_missing_method = "0xB80009";
    let mut editor = Editor::with(&(class("A", pop) + &class("B", call_of_missing_method)));
    assert_eq!(editor.problems(), ["5 stack-underflow", "11 no-such-method"]);
    assert!(editor.diagnostics[0]["message"].as_str().is_some_and(|message| !message.contains("f:()V")));

    editor.open(&format!("#[expect(VerifyError)]\n{}", class("A", pop)));
    assert_eq!(editor.problems(), [""; 0]);
    assert_eq!(editor.ask("documentSymbol", json!({}))[0]["name"], "A");
}

#[test]
fn hover_explains_instructions_and_constants() {
    let mut editor = Editor::with(&method("iload_0; iconst_1; ia¦dd; ireturn;"));
    let text = editor.hover();
    for part in
        ["**iadd**", "..., int, int -> ..., int", "offset 2", "stack:  [int, int]", "locals: [0: int]"]
    {
        assert!(text.contains(part), "{text}");
    }
    editor.open(
        "class A version 61:0 { const #7 = String \"hi\"; Method f:\"()V\" stack 1 { ldc #7¦; return; } }",
    );
    assert!(editor.hover().contains("#7 = String \"hi\""));
    editor.open(&method("// ia¦dd\niload_0; ireturn;"));
    assert_eq!(editor.hover(), "");
}

const NAMES: &str = "class A version 49:0 {
  const #7 = int 5;
  static Method f:\"()V\" stack 1 {
    top: try t; ldc #7; ifeq top; endtry t;
    return; catch t #0; athrow;
  }
  static Method g:\"()V\" stack 1 { top: other: ldc #7; ifeq top; goto other; }
}
class B version 49:0 { const #7 = int 6; }";

#[test]
fn names_are_found_within_their_scope() {
    let mut editor = Editor::with("");
    for (from, to, definition, count) in [
        ("ifeq top; e", "ifeq ¦top; e", 3, 2),
        ("catch t", "catch t¦", 3, 3),
        ("#7; ifeq top; g", "#¦7; ifeq top; g", 1, 3),
    ] {
        editor.open(&NAMES.replace(from, to));
        assert_eq!(editor.ask("definition", json!({}))[0]["range"]["start"]["line"], definition, "{to}");
        let references = editor.ask("references", json!({ "context": { "includeDeclaration": true } }));
        assert_eq!(references.as_array().unwrap().len(), count, "{to}");
    }
}

#[test]
fn rename_changes_every_mention_or_refuses() {
    let mut editor = Editor::with(&NAMES.replace("{ top: other", "{ ¦top: other"));
    let range = editor.ask("prepareRename", json!({}));
    assert_eq!(editor.text_of(&range), "top");
    for bad in ["other", "two words", "", "12", "a;b", "a//"] {
        assert!(editor.try_ask("rename", json!({ "newName": bad }))["error"].is_object(), "{bad}");
    }
    let edit = editor.ask("rename", json!({ "newName": "début" }));
    editor.apply(&edit["changes"][URI]);
    assert_eq!(
        editor.text,
        NAMES.replace("{ top: other: ldc #7; ifeq top", "{ début: other: ldc #7; ifeq début")
    );

    editor.open(&NAMES.replacen("#7", "#¦7", 1));
    let edit = editor.ask("rename", json!({ "newName": "#12" }));
    editor.apply(&edit["changes"][URI]);
    assert_eq!(editor.text, NAMES.replacen("#7", "#12", 3));
}

#[test]
fn completion_suits_the_place() {
    let sandbox = Sandbox::new();
    let library = "public class lib/Base version 61:0 { public static Field count:I; public native Method size:\"()I\"; }
        public class lib/Widget extends lib/Base version 61:0 { public static native Method make:\"()V\"; }";
    sandbox.write("lib.jasm", library).run("jasm -o lib.jar lib.jasm").ok();
    let mut editor = Editor::start(sandbox, &["-cp", "lib.jar"]);
    let mut offers =
        |code: &str, text: &str| editor.completions(&method(code)).iter().any(|found| found == text);

    assert!(offers("top: ilo¦", "iload_0"));
    assert!(offers("top: nop;\ngoto ¦\nnop; end: nop;", "top") && offers("goto e¦\nnop; end: nop;", "end"));
    assert!(offers("top: lookupswitch { 1: ¦ };", "top"));
    assert!(offers("try region; nop; endtry ¦", "region"));
    assert!(offers("new Widg¦", "lib/Widget") && offers("new lib/B¦", "lib/Base"));
    assert!(
        offers("invokestatic lib/Widget.¦", "make:\"()V\"")
            && !offers("invokestatic lib/Widget.¦", "size:\"()I\"")
    );
    assert!(offers("invokevirtual Method lib/Widget.si¦", "size:\"()I\""));
    assert!(offers("getstatic lib/Widget.¦", "count:\"I\""));
    assert!(offers("invokestatic ¦", "f:\"(I)I\""));
    assert!(!offers("// ilo¦", "iload_0") && !offers("ldc \"ilo¦", "iload_0"));

    let unclosed = "class A version 61:0 {\n static Method f:\"()V\" {\n top: goto ¦";
    assert_eq!(editor.completions(unclosed), ["top"]);
    editor.open_other("file:///B.jasm", "jasm", "class app/Sibling version 61:0 { }");
    assert_eq!(editor.completions("class A extends app/¦"), ["app/Sibling"]);
    if common::has_java() {
        assert!(editor.completions(&method("new StringBu¦")).contains(&"java/lang/StringBuilder".to_owned()));
    }
}

#[test]
fn a_completion_replaces_the_whole_word_at_the_cursor() {
    let mut editor = Editor::with("");
    for (code, replaced) in [
        ("f¦const_1;", "fconst_1"),
        ("¦nop;", ""),
        ("new java/la¦ng/Object;", "java/lang/Object"),
        ("invokestatic java/lang/Math.a¦bs:\"(I)I\"; nop;", "abs:\"(I)I\""),
        ("no¦p// why", "nop"),
    ] {
        editor.open(&method(code));
        let list = editor.ask("completion", json!({}));
        assert_eq!(editor.text_of(&list["items"][0]["textEdit"]["range"]), replaced, "{code}");
    }
}

#[test]
fn the_outline_lists_classes_and_members() {
    let mut editor = Editor::with("class A version 61:0 {\n Field size:I;\n Method run:\"()V\" { retu");
    let outline = editor.ask("documentSymbol", json!({}));
    assert_eq!(outline[0]["name"], "A");
    let members = outline[0]["children"].as_array().unwrap();
    let described =
        |member: &Value| format!("{} {}", editor.text_of(&member["selectionRange"]), member["detail"]);
    assert_eq!(members.iter().map(described).collect::<Vec<_>>(), ["size \"I\"", "run \"()V\""]);
}

#[test]
fn formatting_is_that_of_fmt() {
    let mut editor = Editor::with(&method("iload_0;  \n\n\n\tireturn; // 😀 "));
    let expected = editor.sandbox.run_with_input("fmt -", &editor.text).quiet().stdout;
    let edits = editor.ask("formatting", json!({ "options": { "tabSize": 8, "insertSpaces": true } }));
    editor.apply(&edits);
    assert_eq!(editor.text, expected);
    editor.open(&method("ldc ;"));
    assert!(editor.ask("formatting", json!({})).is_null());
}

#[test]
fn the_quick_fix_writes_frames_and_limits() {
    let header = "super class A version 61:0 {\n  static Method f:\"(I)I\"";
    let mut editor = Editor::with(&format!(
        "{header} {{\n    lconst_0; lstore_1;\n  top:\n    ¦iload_0;\n    ifeq top;\n    lload_1; l2i; ireturn;\n  }}\n}}"
    ));
    editor.quick_fix();
    assert!(editor.text.contains("\"(I)I\" stack 2 locals 3 {"), "{}", editor.text);
    assert!(
        editor.text.contains("  top:\n    stack_frame_type append;\n    locals_map long;\n    iload_0;"),
        "{}",
        editor.text
    );
    assert_eq!(editor.diagnostics, [] as [Value; 0]);
    assert_eq!(editor.ask("codeAction", json!({ "context": { "diagnostics": [] } })), json!([]));

    // Wrong frames are replaced, in both their forms, and an uninitialised object gets a label.
    for code in [
        "top: stack_frame_type append; locals_map float; // why\n¦iload_0; ifeq top; iload_0; ireturn;",
        "top: ¦iload_0; ifeq top; iload_0; ireturn;\nStackMapTable: number_of_entries = 1\nframe_type = 64 stack_map = [ int; ]",
        &format!("¦iload_0; ifeq far; {} far: stack_frame_type same; iload_0; ireturn;", "nop; ".repeat(70)),
        "¦new java/lang/Object; iload_0; ifeq on; nop; on: invokespecial java/lang/Object.\"<init>\":\"()V\"; iload_0; ireturn;",
    ] {
        editor.open(&method(code));
        editor.quick_fix();
        assert!(editor.problems().is_empty(), "{:?} in\n{}", editor.problems(), editor.text);
        assert_eq!(editor.text.contains("// why"), code.contains("// why"));
    }
}

#[test]
fn every_request_is_answered_on_every_prefix_of_a_source() {
    let text =
        NAMES.replace("return;", "ldc \"😀\"; tableswitch { 1: top; }; /* é */ getstatic A.x:I; return;");
    let mut editor = Editor::with("");
    for (end, _) in text.char_indices() {
        for rest in ["", &text[text.ceil_char_boundary(end + 3)..]] {
            editor.open(&format!("{}¦{rest}", &text[..end]));
            for method in ["hover", "definition", "references", "completion", "codeAction", "formatting"] {
                editor.ask(method, json!({}));
            }
        }
    }
}

#[test]
fn the_life_cycle_is_the_protocols() {
    let mut editor = Editor::with("class ¦");
    assert_eq!(editor.request("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.request("textDocument/hover", json!({}))["error"]["code"], -32602);
    editor.cursor = json!({ "line": 99, "character": 99 });
    assert_eq!(editor.hover(), "");

    assert!(!editor.diagnostics.is_empty());
    editor.send(json!({ "method": "textDocument/didClose", "params": { "textDocument": { "uri": URI } } }));
    assert!(editor.request("shutdown", Value::Null)["error"].is_null());
    assert!(editor.diagnostics.is_empty());
    editor.send(json!({ "method": "exit" }));
    assert!(editor.server.wait().unwrap().success());
    editor.sandbox.run("lsp").exits(1);
}

#[test]
fn neovim_shows_the_errors_and_applies_the_fix() {
    let found = std::env::var_os("CLASSFORGE_NVIM").map(Into::into).or_else(|| common::find_program("nvim"));
    let Some(nvim) = common::available("Neovim 0.11 or later (CLASSFORGE_NVIM, or nvim on PATH)", found)
    else {
        return;
    };
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/lsp", ".").copy("editors/neovim/classforge.lua", "init.lua");
    let mut command = sandbox.command(nvim);
    command.args(["--headless", "--clean", "-n", "-u", "init.lua", "-l", "session.lua"]);
    Outcome::of(command.env("XDG_STATE_HOME", sandbox.path("state")), b"").ok();

    assert!(sandbox.read_text("Loop.jasm").contains("\n  top:\n    stack_frame_type"));
    sandbox.run("jasm -d out Loop.jasm").quiet();
    if common::has_java() {
        sandbox.jdk("java", "-cp out Loop").quiet();
    }
}

#[test]
fn a_value_is_not_renamed_to_another() {
    let mut editor = Editor::with(
        "#let ¦A = 1;\n#let B = 2;\nclass X { static Field a:I = int &A; static Field b:I = int &B; }",
    );
    assert!(editor.try_ask("rename", json!({ "newName": "B" }))["error"].is_object());
    assert_eq!(editor.ask("rename", json!({ "newName": "C" }))["changes"][URI].as_array().unwrap().len(), 2);
}

#[test]
fn the_changes_of_one_message_apply_in_turn() {
    let mut editor = Editor::with("class X {\nField a:I;\nField b:I;\n}");
    let edit = |line, from, to, text| {
        let range =
            json!({ "start": { "line": line, "character": from }, "end": { "line": line, "character": to } });
        json!({ "range": range, "text": text })
    };
    // The first three go backwards, and the others build on them.
    let changes = [
        edit(2, 6, 7, "bb"),
        edit(1, 6, 7, "aa"),
        edit(0, 6, 7, "Y"),
        edit(0, 7, 7, "Z"),
        edit(2, 8, 8, "c"),
    ];
    let params = json!({ "textDocument": { "uri": URI, "version": 2 }, "contentChanges": changes });
    editor.send(json!({ "method": "textDocument/didChange", "params": params }));
    let class = &editor.ask("documentSymbol", json!({}))[0];
    let names = [class, &class["children"][0], &class["children"][1]].map(|it| it["name"].clone());
    assert_eq!(names, ["YZ", "aa", "bbc"]);
}

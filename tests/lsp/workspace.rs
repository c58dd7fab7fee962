//! Many sources and jars, what completion writes, and clients that differ or misbehave.

use serde_json::{Value, json};

use super::common::{self, Sandbox};
use super::{Editor, URI, method};

const TILL: &str = "// A class in another file.
public class shop/Till version 55:0 {
  public static Field total:I;
  public static native Method ring:\"()V\";
  public static native Method ring:\"(I)V\";
  private static native Method secret:\"()V\";
}
public class shop/BigTill extends shop/Till version 55:0 { }
";

impl Editor {
    /// Each location's file name, line from 1, and text.
    fn places(&mut self, request: &str, params: Value) -> Vec<String> {
        let found = self.ask(request, params);
        let describe = |place: &Value| {
            let (uri, range) = (place["uri"].as_str().unwrap(), &place["range"]);
            let text = match uri {
                URI => self.text.clone(),
                _ => std::fs::read_to_string(path_of(uri)).unwrap(),
            };
            let number = |end: &str, key: &str| range[end][key].as_u64().unwrap() as usize;
            let line = text.lines().nth(number("start", "line")).unwrap();
            let word = &line[number("start", "character")..number("end", "character")];
            format!("{}:{} {word}", uri.rsplit('/').next().unwrap(), number("start", "line") + 1)
        };
        found.as_array().unwrap().iter().map(describe).collect()
    }

    fn definition(&mut self, text: &str) -> Vec<String> {
        self.open(text);
        self.places("definition", json!({}))
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
        self.ask("documentSymbol", json!({}));
    }

    fn publications(&self) -> usize {
        self.seen.iter().filter(|message| message["method"] == "textDocument/publishDiagnostics").count()
    }

    /// The text after the first completion that has `part` in it.
    fn completed(&mut self, text: &str, part: &str) -> String {
        self.open(text);
        let list = self.ask("completion", json!({}));
        let mut items = list["items"].as_array().unwrap().iter();
        let item = items.find(|item| item["label"].as_str().unwrap().contains(part));
        let item = item.unwrap_or_else(|| panic!("{part} is not offered in {text}"));
        let mut edits = item["additionalTextEdits"].as_array().unwrap().clone();
        edits.push(item["textEdit"].clone());
        self.apply(&edits.into());
        self.text.clone()
    }
}

fn path_of(uri: &str) -> String {
    uri[if cfg!(windows) { "file:///" } else { "file://" }.len()..].replace("%20", " ")
}

fn with_till() -> Editor {
    let sandbox = Sandbox::new();
    sandbox.write("my shop/Till.jasm", TILL);
    Editor::start(sandbox, &[])
}

/// The problems but for the JDK's classes, which need not be there.
fn errors(editor: &Editor) -> Vec<String> {
    editor.problems().into_iter().filter(|problem| !problem.ends_with("class-not-found")).collect()
}

#[test]
fn definitions_lead_into_stored_sources() {
    let mut editor = with_till();
    for (code, place) in [
        ("new shop/Ti¦ll;", "Till.jasm:2 shop/Till"),
        ("invokestatic shop/Till.ri¦ng:\"(I)V\";", "Till.jasm:5 ring"),
        ("invokestatic shop/BigTill.ri¦ng:\"()V\";", "Till.jasm:4 ring"),
        ("getstatic shop/Till.¦total:I;", "Till.jasm:3 total"),
        ("getstatic A.x:\"[Lshop/Big¦Till;\";", "Till.jasm:8 shop/BigTill"),
        ("ldc MethodHandle REF_invokeStatic:Method shop/Till.ri¦ng:\"()V\";", "Till.jasm:4 ring"),
        ("invokestatic ¦f:\"(I)I\";", "A.jasm:2 f"),
    ] {
        assert_eq!(editor.definition(&method(code)), [place], "{code}");
    }
    assert_eq!(editor.definition(&method("new shop/Till; ldc \"shop/Ti¦ll\";")), [""; 0]);

    let jasmin = ".class A\n.super shop/Till\n.method static f()V\n  invokestatic shop/Till/ring()V\n  return\n.end method\n";
    let jasml = "[Major : 50]\nclass A extends shop.Till {\n  static void f() {\n    invokestatic void shop.Till.ring()\n    return\n  }\n}";
    for text in [jasmin, jasml] {
        assert_eq!(editor.definition(&text.replace("ring", "r¦ing")), ["Till.jasm:4 ring"]);
        assert_eq!(editor.definition(&text.replace("Till", "Ti¦ll")), ["Till.jasm:2 shop/Till"]);
    }
}

#[test]
fn references_and_definitions_reach_into_jars() {
    let sandbox = Sandbox::new();
    let user = "public class lib/User version 55:0 { static Method use:\"()V\" { invokestatic shop/BigTill.ring:\"()V\"; return; } }";
    sandbox.write(".hidden/lib.jasm", format!("{TILL}{user}")).run("jasm -o lib.jar .hidden/lib.jasm").ok();
    let caller = ".class B\n.super java/lang/Object\n.method static g()V\n  invokestatic shop/Till/ring()V\n  invokestatic B/ring()V\n  return\n.end method\n";
    sandbox.write("B.j", caller);
    let mut editor = Editor::start(sandbox, &["-cp", "lib.jar"]);

    let text =
        method("invokestatic shop/Till.ri¦ng:\"()V\";\niload_0; invokestatic shop/Till.ring:\"(I)V\";");
    let [declaration] = &editor.definition(&text)[..] else { panic!("no definition") };
    assert!(declaration.starts_with("Till.jasm:") && declaration.ends_with(" ring"), "{declaration}");
    let uses = editor.places("references", json!({ "context": { "includeDeclaration": false } }));
    let mut files: Vec<_> = uses.iter().map(|place| place.split(':').next().unwrap()).collect();
    files.sort_unstable();
    assert_eq!(files, ["A.jasm", "B.j", "User.jasm"]);
    assert!(
        editor
            .places("references", json!({ "context": { "includeDeclaration": true } }))
            .contains(declaration)
    );

    // A listing is read-only, lasts as long as the server, and hides nothing when it is opened.
    let uri = editor.ask("definition", json!({}))[0]["uri"].as_str().unwrap().to_owned();
    assert!(std::fs::metadata(path_of(&uri)).unwrap().permissions().readonly());
    editor.open_other(&uri, "jasm", &std::fs::read_to_string(path_of(&uri)).unwrap().replace("ring", "rung"));
    assert!(!editor.problems().iter().any(|problem| problem.contains("no-such")), "{:?}", editor.problems());
    drop(editor);
    assert!(!std::fs::exists(path_of(&uri)).unwrap());
}

#[test]
fn workspace_symbols_come_from_all_sources() {
    let mut editor = with_till();
    editor.open(&method("iload_0; ireturn;"));
    let mut names = |query: &str| {
        let found = editor.request("workspace/symbol", json!({ "query": query }))["result"].clone();
        let name =
            |symbol: &Value| format!("{} {}", symbol["containerName"], symbol["name"]).replace('"', "");
        found.as_array().unwrap().iter().map(name).collect::<Vec<_>>()
    };
    assert_eq!(names("RING"), ["shop/Till ring", "shop/Till ring"]);
    assert_eq!(names("bigt"), [" shop/BigTill"]);
    assert_eq!(names("f"), ["A f"]);
}

#[test]
fn link_errors_follow_the_other_files() {
    if !common::has_java() {
        return;
    }
    let mut editor = with_till();
    editor.open(&method(
        "invokestatic shop/Till.rung:\"()V\";\ninvokestatic shop/Till.secret:\"()V\";\niload_0; ireturn;",
    ));
    let messages: Vec<_> = editor.diagnostics.iter().map(|found| found["message"].to_string()).collect();
    assert!(
        messages[0].contains("NoSuchMethodError") && messages[1].contains("IllegalAccessError"),
        "{messages:?}"
    );

    // The open text counts, then the stored one again, and then a change that the editor reports.
    let (uri, mended) = (editor.uri("my shop/Till.jasm"), TILL.replace("private", "public"));
    editor.open_other(&uri, "jasm", &mended);
    assert_eq!(editor.problems().len(), 1);
    let change = json!([{ "text": mended.replace("ring:\"()V", "rung:\"()V") }]);
    editor.notify(
        "textDocument/didChange",
        json!({ "textDocument": { "uri": uri, "version": 2 }, "contentChanges": change }),
    );
    assert_eq!(editor.problems(), [""; 0]);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": uri } }));
    assert_eq!(editor.problems().len(), 2);
    std::fs::remove_file(editor.sandbox.path("my shop/Till.jasm")).unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [{ "uri": uri, "type": 3 }] }));
    assert_eq!(editor.problems(), ["3 class-not-found", "4 class-not-found"]);
}

#[test]
fn the_nearest_of_two_classes_of_one_name_counts() {
    let mut editor = Editor::with(&method("new Hel¦per; pop; iload_0; ireturn;"));
    editor.open_other("file:///another/Helper.jasm", "jasm", "class Helper version 55:0 { }");
    editor.open_other("file:///work%20space/sub/Helper.jasm", "jasm", "class Helper version 55:0 { }");
    assert_eq!(editor.ask("definition", json!({}))[0]["uri"], "file:///work%20space/sub/Helper.jasm");
}

#[test]
fn only_the_documents_that_depend_on_a_change_are_checked_again() {
    let mut editor = Editor::with("class A extends C0 version 55:0 { }");
    let class = |number: usize, code: &str| {
        format!("class C{number} version 55:0 {{ static Method f:\"()V\" {{ {code} return; }} }}")
    };
    for number in 0..200 {
        editor.open_other(&format!("file:///C{number}.jasm"), "jasm", &class(number, ""));
    }
    assert_eq!(editor.publications(), 1 + 200 + 1);
    editor.open_other("file:///C0.jasm", "jasm", &class(0, "nop;"));
    assert_eq!(editor.publications(), 203, "a method's body is nobody else's business");
    editor.open_other("file:///C0.jasm", "jasm", &format!("final {}", class(0, "")));
    assert_eq!(editor.publications(), 205);
    assert_eq!(errors(&editor).len(), 1);
}

#[test]
fn a_rebuilt_jar_is_read_again() {
    let sandbox = Sandbox::new();
    sandbox
        .write(".a/Base.jasm", "public final class Base version 55:0 { }")
        .run("jasm -o lib.jar .a/Base.jasm")
        .ok();
    let mut editor = Editor::start(sandbox, &["-cp", "lib.jar"]);
    editor.open("class A extends Base version 55:0 { }");
    assert_eq!(errors(&editor).len(), 1);
    editor
        .sandbox
        .write("lib.jar", "PK")
        .write(".a/Base.jasm", "public class Base version 55:0 { Field longer:I; }");
    editor.ask("documentSymbol", json!({}));
    editor.sandbox.run("jasm -o lib.jar .a/Base.jasm").ok();
    editor.ask("documentSymbol", json!({}));
    assert!(
        !editor.diagnostics.iter().any(|found| found["message"].to_string().contains("Base")),
        "{:?}",
        editor.diagnostics
    );
}

#[test]
fn saving_finds_a_new_class_in_a_folder_and_a_new_jar() {
    for (class_path, build) in
        [("out", "jasm -d out .a/Base.jasm"), ("out/*", "jasm -o out/b.jar .a/Base.jasm")]
    {
        let sandbox = Sandbox::new();
        sandbox.write("out/note.txt", "").write(".a/Base.jasm", "public class Base version 55:0 { }");
        let mut editor = Editor::start(sandbox, &["-cp", class_path]);
        editor.open("class A extends Base version 55:0 { }");
        assert_eq!(editor.problems(), ["1 class-not-found"]);
        editor.sandbox.run(build).ok();
        editor.notify("textDocument/didSave", json!({ "textDocument": { "uri": URI } }));
        assert_eq!(editor.problems(), [""; 0], "{class_path}");
    }
}

#[test]
fn the_text_of_one_method_is_judged_as_a_patch() {
    let sandbox = Sandbox::new();
    let class = "public class P version 55:0 { static Field n:I; static Method f:\"()I\" stack 1 { getstatic n:I; ireturn; } }";
    sandbox.write(".a/P.jasm", class).run("jasm -o lib.jar .a/P.jasm").ok();
    let excerpt = sandbox.run("jdis --class P --method f lib.jar").ok().stdout;
    let mut editor = Editor::start(sandbox, &["-cp", "lib.jar"]);
    editor.open(&excerpt);
    assert_eq!(errors(&editor), [""; 0]);
    editor.open(&excerpt.replace("ireturn", "freturn"));
    assert_eq!(errors(&editor).len(), 1);
}

#[test]
fn the_release_and_preview_are_those_of_the_flags() {
    let count = |flags: &[&str], version: &str| {
        let mut editor = Editor::start(Sandbox::new(), flags);
        editor.open(&format!("class A version {version} {{ }}"));
        errors(&editor).len()
    };
    assert_eq!([count(&["--release", "8"], "55:0"), count(&["--release", "11"], "55:0")], [1, 0]);
    let preview = [&["--release", "17"][..], &["--release", "17", "--enable-preview"]];
    assert_eq!(preview.map(|flags| count(flags, "61:65535")), [1, 0]);
}

#[test]
fn what_completion_writes_runs() {
    if !common::has_java() {
        return;
    }
    let jasm = |code: &str| {
        format!(
            "public class A version 55:0 {{ public static Method main:\"([Ljava/lang/String;)V\" stack 4 {{\n{code}\nreturn; }} }}"
        )
    };
    let jasmin = |code: &str| {
        format!(
            ".class public A\n.super java/lang/Object\n.method public static main([Ljava/lang/String;)V\n.limit stack 4\n{code}\nreturn\n.end method\n"
        )
    };
    let jasml = |code: &str| {
        format!(
            "[Major : 52]\npublic class A extends java.lang.Object {{\npublic static void main(java.lang.String[]) {{\n{code}\nreturn\n[MaxStack : 4] [MaxLocal : 1]\n}}\n}}"
        )
    };
    let mut editor = Editor::with("");
    for (text, choice) in [
        (jasm("invokestatic Method java/util/stream/Stream.¦;"), "empty"),
        (jasm("ldc \"a\"; iconst_0; invokevirtual java/lang/CharSequence.¦;"), "charAt"),
        (jasm("ldc \"a\"; invokeinterface InterfaceMethod java/lang/String.le¦;"), "length"),
        (jasmin("getstatic java/lang/System/o¦"), "out"),
        (jasmin("ldc \"a\"\ninvokevirtual java/lang/CharSequence/¦"), "length"),
        (jasml("invokestatic java.util.stream.Stream.em¦"), "empty"),
        (jasml("ldc \"a\"\niconst_0\ninvokevirtual void java.lang.CharSequence.ch¦"), "charAt"),
    ] {
        let text = editor.completed(&text, choice);
        assert_eq!(editor.problems(), [""; 0], "{text}");
        editor.sandbox.write("A.jasm", text).run("jasm -d out A.jasm").quiet();
        editor.sandbox.jdk("java", "-cp out A").quiet();
    }

    for (code, offered, left_out) in [
        ("invokestatic java/util/List.¦", "copyOf", "size"),
        ("invokevirtual java/util/ArrayList.¦", "size", "copyOf"),
        ("invokevirtual java/lang/String.¦", "length", "finalize"),
        ("invokevirtual java/lang/String.¦", "length", "isLatin1"),
        ("invokespecial java/lang/String.¦", "<init>", "length"),
        ("putstatic java/io/File.¦ ", "", "separator"),
        ("new java/util/A¦", "ArrayList", "AbstractList"),
        ("checkcast Unsa¦", "sun/misc/Unsafe", "jdk/internal"),
        ("try t; catch t java/io/F¦", "FileNotFoundException", "FileReader"),
    ] {
        let all = editor.completions(&method(code)).join(" ");
        assert!(all.contains(offered) && !all.contains(left_out), "{code}: {all}");
    }
}

#[test]
fn directives_values_and_labels_are_known() {
    let mut editor = Editor::with("");
    assert!(editor.completions("#[¦\nclass A { }").iter().any(|form| form.starts_with("#[expect")));
    assert_eq!(editor.completions("#let N = 3;\nclass A version 55:0 { Field f:I = &¦ }"), ["N"]);
    let repeated = "#let N = 3;\nclass A version 55:0 {\n#repeat i in 0..&N {\nstatic Method f&{i}:\"()V\" {\nreturn;\n} } }";
    assert!(editor.completions(&repeated.replace("return;", "ret¦")).contains(&"return".into()));
    assert!(editor.definition(&repeated.replace("&N", "&N¦"))[0].starts_with("A.jasm:1 "));
    editor.open("#[au¦to] class A version 55:0 { }");
    assert!(editor.hover().contains("#[auto]"));

    let jasmin =
        ".class A\n.super java/lang/Object\n.method static f()V\nTop:\n  goto Top ; Top\n.end method\n";
    assert_eq!(editor.completions(&jasmin.replace("goto Top", "goto ¦")), ["Top"]);
    assert!(editor.completions(&jasmin.replace("Top:", ".li¦")).contains(&".limit".into()));
    editor.open(&jasmin.replace("goto Top", "goto T¦op"));
    let edit = editor.ask("rename", json!({ "newName": "Again" }));
    editor.apply(&edit["changes"][URI]);
    assert_eq!(editor.text, jasmin.replacen("Top", "Again", 2));
}

#[test]
fn answers_suit_the_client() {
    let can = json!({ "textDocument": { "hover": { "contentFormat": ["plaintext"] } }, "workspace": { "applyEdit": true } });
    let mut editor = Editor::start_as(Sandbox::new(), &[], can);
    editor.open(&method("top: ilo¦ad_0; ifeq top; iload_0; ireturn;"));
    assert!(editor.hover().starts_with("iload_0: "));
    assert_eq!(editor.ask("documentSymbol", json!({}))[1]["location"]["uri"], URI);
    assert!(editor.diagnostics[0].get("relatedInformation").is_none());

    // A client without literal code actions gets a command, and then the edit.
    let command = editor.ask("codeAction", json!({ "context": { "diagnostics": [] } }))[0].clone();
    assert!(
        command["command"].is_string()
            && editor.request("workspace/executeCommand", command)["error"].is_null()
    );
    let edit = editor.seen.iter().find(|message| message["method"] == "workspace/applyEdit").unwrap().clone();
    editor.apply(&edit["params"]["edit"]["changes"][URI]);
    assert_eq!(errors(&editor), [""; 0]);
}

#[test]
fn bad_messages_do_not_end_the_session() {
    let mut editor = Editor::with("class A version 55:0 { }");
    for (body, code) in
        [("{\"id\": 9, \"method\": ", -32700), ("", -32700), ("[]", -32600), ("{\"id\": 9}", -32600)]
    {
        editor.send_text(body);
        assert_eq!(editor.receive()["error"]["code"], code, "{body}");
    }
    editor.send(json!({ "id": null, "method": "workspace/symbol", "params": { "query": "A" } }));
    let answer = editor.receive();
    assert_eq!((answer.get("id"), &answer["result"][0]["name"]), (Some(&Value::Null), &json!("A")));

    let document = json!({ "uri": URI, "languageId": "jasm", "version": 1, "text": "/*HALF\\u 😀*/ oops" });
    let open = json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } });
    editor.send_text(&open.to_string().replace("HALF", "\\ud83d").replace("😀", "\\ud83d\\ude00"));
    editor.ask("documentSymbol", json!({}));
    assert_eq!(editor.diagnostics[0]["range"]["start"]["character"], 11);
}

#[cfg(unix)]
#[test]
fn the_server_ends_with_its_client() {
    let mut client = std::process::Command::new("cat").stdin(std::process::Stdio::piped()).spawn().unwrap();
    let mut editor = Editor::start(Sandbox::new(), &[&format!("--clientProcessId={}", client.id())]);
    // `wait` closes a process's input, which must not be what ends the server.
    let _input = editor.server.stdin.take();
    client.wait().unwrap();
    assert_eq!(editor.server.wait().unwrap().code(), Some(1));
}

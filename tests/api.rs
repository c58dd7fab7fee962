//! The job of each command through the crate's root names alone, with the binary's results.
#![cfg(feature = "cli")]

mod common;

use std::ops::ControlFlow;
use std::path::PathBuf;

use classforge::{
    ApiReview, Application, ApplicationOptions, AssembleOptions, Auto, ClassPath, ClassView,
    ConversionOptions, Destination, DiffOptions, DisassembleOptions, Event, Failure, Form, JvmError,
    Language, LinkOptions, Patch, PatchOptions, Query, Source, Summary,
};
use common::zip::{Entry, pack};
use common::{Sandbox, has_java};
use serde_json::{Value, json};

/// `b/Lib.f` has a branch, so it needs frames.
const LIBRARY: &str = r#"public class b/Lib version 52:0 {
  public static Method f:"(I)I" { iload_0; ifeq zero; sipush &ANSWER; ireturn; zero: iconst_0; ireturn; }
}"#;

const OLD_LIBRARY: &str = r#"public class b/Lib version 52:0 { public static native Method g:"()V"; }"#;

const MAIN: &str = r#"public class a/Main version 52:0 {
  public static Method main:"([Ljava/lang/String;)V" { iconst_1; invokestatic Method b/Lib.f:"(I)I"; pop; return; }
}"#;

const INVALID: &str =
    r#"class Bad version 52:0 { Field unused:I; static Method f:"()V" stack 1 { nop; pop; return; } }"#;

type Listener<'a> = &'a mut (dyn FnMut(Event) -> ControlFlow<()> + Send);

fn options() -> ApplicationOptions {
    let mut options = ApplicationOptions::default();
    options.auto = Auto::Missing;
    options.macros.push(("ANSWER".into(), "42".into()));
    options
}

fn class(text: &str) -> Vec<u8> {
    let mut assemble_options = AssembleOptions::default();
    assemble_options.auto = if text == INVALID { Auto::Off } else { Auto::Missing };
    assemble_options.macros = options().macros;
    classforge::assemble(&Source::new("Source.jasm", text), &assemble_options).files.remove(0).bytes
}

/// `app.jar` calls a method that `new.jar` has and `old.jar` lacks. `src` has the sources of the first two.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("src/Main.jasm", MAIN).write("src/Lib.jasm", LIBRARY).write("Bad.class", class(INVALID));
    sandbox.write("app.jar", pack(&[Entry::new("a/Main.class", class(MAIN))]));
    sandbox.write(
        "new.jar",
        pack(&[Entry::new("b/Lib.class", class(LIBRARY)), Entry::new("notes.txt", "new\n")]),
    );
    sandbox.write("old.jar", pack(&[Entry::new("b/Lib.class", class(OLD_LIBRARY))]));
    sandbox
}

fn paths(sandbox: &Sandbox, inputs: &str) -> Vec<PathBuf> {
    inputs.split(' ').map(|input| sandbox.path(input)).collect()
}

fn open(sandbox: &Sandbox, inputs: &str) -> Application {
    Application::open(paths(sandbox, inputs), &options()).unwrap()
}

/// The values of `keys` in each JSON object that the binary prints, if it has the first of them.
fn printed(sandbox: &Sandbox, command: &str, inputs: &str, keys: &[&str]) -> Vec<Value> {
    let words = command.split(' ').chain(["--message-format", "json"]).map(PathBuf::from);
    let outcome = sandbox.run_args(words.chain(paths(sandbox, inputs)));
    let lines = outcome.stdout.lines().chain(outcome.stderr.lines());
    let objects = lines.map(|line| serde_json::from_str::<Value>(line).unwrap());
    objects
        .filter(|it| !it[keys[0]].is_null())
        .map(|it| keys.iter().map(|key| it[key].clone()).collect())
        .collect()
}

/// What `pick` makes of a job's events, with its summary.
fn events(
    job: impl FnOnce(Listener) -> Result<Summary, Failure>,
    pick: impl Fn(Event) -> Option<Value> + Sync,
) -> (Vec<Value>, Summary) {
    let mut picked = Vec::new();
    let summary = job(&mut |event| {
        picked.extend(pick(event));
        ControlFlow::Continue(())
    });
    (picked, summary.unwrap())
}

/// A job that must have no errors.
#[track_caller]
fn run(job: impl FnOnce(Listener) -> Result<Summary, Failure>) -> Summary {
    let message = |event: Event| match event {
        Event::Messages { diagnostics, .. } => Some(json!(diagnostics[0].to_string())),
        _ => None,
    };
    let (messages, summary) = events(job, message);
    assert_eq!(summary.errors, 0, "{messages:?}");
    summary
}

const FINDING_KEYS: &[&str] = &["jvm_error", "file", "member", "pc", "target", "message"];

fn finding(event: Event) -> Option<Value> {
    let Event::Finding { file, finding, .. } = event else { return None };
    let error = finding.jvm_error()?.name();
    Some(json!([
        error,
        file,
        finding.member(),
        finding.pc(),
        finding.target(),
        finding.diagnostic().message()
    ]))
}

#[test]
fn jasm_and_jasmin() {
    let sandbox = sandbox();
    sandbox.write("src/C.j", ".class public c/C\n.super java/lang/Object\n");
    let (app, conversion) = (open(&sandbox, "src"), ConversionOptions::default());
    let summary = run(|on| app.assemble(&conversion, &Destination::folder(sandbox.path("api")), on));
    sandbox.run("jasm --auto -DANSWER=42 -d binary src").quiet();
    assert_eq!((summary.files, sandbox.tree("api")), (3, sandbox.tree("binary")));
    sandbox.run("jasmin -d jasmin src/C.j").ok();
    assert_eq!(sandbox.read("api/c/C.class"), sandbox.read("jasmin/c/C.class"));
}

#[test]
fn jdis_jdec_and_jcoder() {
    let sandbox = sandbox();
    let mut conversion = ConversionOptions::default();
    conversion.disassemble.form = Form::Exact;
    let summary = run(|on| {
        open(&sandbox, "new.jar").disassemble(&conversion, &Destination::folder(sandbox.path("api")), on)
    });
    sandbox.run("jdis --exact -d binary new.jar").quiet();
    assert_eq!((summary.files, summary.resources, sandbox.tree("api")), (1, 1, sandbox.tree("binary")));

    let mut text = Vec::new();
    conversion.disassemble.form = Form::Jcod;
    run(|on| open(&sandbox, "Bad.class").disassemble(&conversion, &Destination::writer(&mut text), on));
    assert_eq!(text, sandbox.run("jdec Bad.class").quiet().stdout_bytes);

    let mut bytes = Vec::new();
    conversion.assemble.language = Some(Language::Jcod);
    sandbox.write("Bad.jcod", text);
    run(|on| open(&sandbox, "Bad.jcod").assemble(&conversion, &Destination::writer(&mut bytes), on));
    assert_eq!([bytes, sandbox.run("jcoder Bad.jcod").ok().stdout_bytes], [class(INVALID), class(INVALID)]);
}

#[test]
fn jasml() {
    let sandbox = sandbox();
    sandbox.write("api/Main.class", class(MAIN)).write("binary/Main.class", class(MAIN));
    let mut conversion = ConversionOptions::default();
    conversion.beside_inputs = true;
    conversion.overwrite = true;
    let open = |input| Application::open([sandbox.path(input)], &ApplicationOptions::default()).unwrap();
    run(|on| open("api/Main.class").disassemble_jasml(&conversion, &Destination::nowhere(), on));
    run(|on| open("api/Main.jasm").assemble_jasml(&conversion, &Destination::nowhere(), on));
    sandbox.run("jasml -d binary/Main.class").ok();
    sandbox.run("jasml -c -o binary/Main.jasm").ok();
    assert_eq!((sandbox.tree("api").len(), sandbox.tree("api")), (2, sandbox.tree("binary")));
}

#[test]
fn convert_and_fmt() {
    let sandbox = sandbox();
    sandbox.run("jdec -o Bad.jcod Bad.class").quiet();
    let mut text = Vec::new();
    let app = Application::open([sandbox.path("Bad.jcod")], &ApplicationOptions::default()).unwrap();
    run(|on| app.convert(&ConversionOptions::default(), &Destination::writer(&mut text), on));
    assert!(text.ends_with(b"}\n"));
    assert_eq!(text, sandbox.run("convert Bad.jcod").ok().stdout_bytes);

    let untidy = MAIN.replace("  public", "public");
    sandbox.write("Api.jasm", &untidy).write("Binary.jasm", &untidy);
    let app = open(&sandbox, "Api.jasm");
    assert_eq!(events(|on| app.check_format(on), |_| None).1.errors, 1);
    run(|on| app.format(&Destination::nowhere(), on));
    sandbox.run("fmt Binary.jasm").quiet();
    assert_eq!(sandbox.read("Api.jasm"), sandbox.read("Binary.jasm"));
    assert_eq!(classforge::format(&Source::new("A.jasm", &untidy)).unwrap(), sandbox.read("Binary.jasm"));
    run(|on| app.check_format(on));
}

#[test]
fn verify() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    let (findings, summary) = events(|on| open(&sandbox, "src Bad.class new.jar").verify(on), finding);
    assert_eq!(
        findings,
        printed(&sandbox, "verify --auto -DANSWER=42", "src Bad.class new.jar", FINDING_KEYS)
    );
    assert_eq!((findings.len(), summary.rejected, summary.failed), (1, 1, 0));
}

#[test]
fn link_goes_by_the_copy_that_java_loads() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    // The copy for Java 9 lacks the method. It hides the jar's own first copy, and that of `new.jar`.
    let entries = [
        Entry::new("META-INF/MANIFEST.MF", "Multi-Release: true\n"),
        Entry::new("b/Lib.class", class(LIBRARY)),
        Entry::new("META-INF/versions/9/b/Lib.class", class(OLD_LIBRARY)),
    ];
    sandbox.write("multi.jar", pack(&entries));
    let inputs = "app.jar multi.jar new.jar";
    let app = open(&sandbox, inputs);
    let (findings, summary) = events(|on| app.link(&LinkOptions::default(), on), finding);
    assert_eq!(findings, printed(&sandbox, "link", inputs, FINDING_KEYS));
    assert_eq!((&findings[0][4], summary.rejected), (&json!("b/Lib.f:(I)I"), 1));
    run(|on| open(&sandbox, "app.jar new.jar multi.jar").link(&LinkOptions::default(), on));

    run(|on| app.write_baseline(sandbox.path("api.txt"), &LinkOptions::default(), on));
    sandbox.run(&format!("link {inputs} --write-baseline binary.txt")).ok();
    assert_eq!(sandbox.read("api.txt"), sandbox.read("binary.txt"));
    run(|on| app.link_with_baseline(sandbox.path("api.txt"), &LinkOptions::default(), on));

    let class_path = std::env::join_paths(paths(&sandbox, inputs)).unwrap();
    let line = ["java".as_ref(), "-cp".as_ref(), class_path.as_os_str(), "a.Main".as_ref()];
    let started = Application::started_by(line, &options()).unwrap();
    assert_eq!(events(|on| started.link(&LinkOptions::default(), on), finding).0, findings);
}

#[test]
fn link_takes_the_sources_that_verify_takes() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    run(|on| open(&sandbox, "src").link(&LinkOptions::default(), on));
    sandbox.run("link --auto -DANSWER=42 src").quiet();
    sandbox.run("link -DANSWER=42 src").exits(1).stderr_has("VerifyError");
    sandbox.run("link --auto src").exits(2).stderr_has("ANSWER");
}

#[test]
fn find() {
    let sandbox = sandbox();
    let hit = |event: Event| match event {
        Event::Hit { class, hit, .. } => Some(json!([hit.relation, class.location(), hit.member, hit.pc])),
        _ => None,
    };
    let queries = [Query::calls("Lib.f").unwrap()];
    let (hits, summary) = events(|on| open(&sandbox, "src").find(&queries, on), hit);
    let keys = ["relation", "file", "member", "pc"];
    assert_eq!(hits, printed(&sandbox, "find --auto -DANSWER=42 --calls Lib.f", "src", &keys));
    assert_eq!((hits.len(), summary.hits), (1, 1));
}

#[test]
fn diff() {
    let sandbox = sandbox();
    let (old, new) = (open(&sandbox, "old.jar"), open(&sandbox, "new.jar"));
    let change = |event: Event| match event {
        Event::Difference(file) => Some(json!([file.path])),
        Event::ApiChange(change) => Some(json!([change.member, change.breaks.map(JvmError::name)])),
        _ => None,
    };
    let (files, summary) = events(|on| old.diff(&new, &DiffOptions::default(), on), change);
    assert_eq!((files, summary.differences), (printed(&sandbox, "diff", "old.jar new.jar", &["path"]), 2));
    let (changes, summary) = events(|on| old.diff_api(&new, &ApiReview::default(), on), change);
    assert_eq!(changes, printed(&sandbox, "diff --api", "old.jar new.jar", &["member", "jvm_error"]));
    assert_eq!((summary.differences, summary.breaks), (2, 1));
}

#[test]
fn patch_on_disk_and_in_memory() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    let fix = LIBRARY.replace("&ANSWER", "7");
    sandbox.write("Fix.jasm", &fix).run("patch new.jar Fix.jasm -o binary.jar").ok();
    let mut patch = Patch::default();
    patch.sources.push(sandbox.path("Fix.jasm"));
    let summary =
        run(|on| open(&sandbox, "new.jar").patch(&patch, &Destination::file(sandbox.path("api.jar")), on));
    assert_eq!((summary.edits, sandbox.read("api.jar")), (1, sandbox.read("binary.jar")));

    let (mut patch, mut bytes) = (Patch::default(), Vec::new());
    patch.merge_file("Fix.jasm", fix);
    let app = Application::in_memory(vec![("new.jar".into(), sandbox.read("new.jar"))], &options());
    run(|on| app.patch(&patch, &Destination::writer(&mut bytes), on));
    assert_eq!(bytes, sandbox.read("binary.jar"));
}

#[test]
fn cfg() {
    let sandbox = sandbox();
    let graph = classforge::flow_graph(&class(LIBRARY), "f", "dot").unwrap();
    assert!(graph.contains("ifeq"));
    assert_eq!(graph, sandbox.run("cfg new.jar --method f").quiet().stdout);
}

#[test]
fn reduce() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    let app = open(&sandbox, "Bad.class app.jar");
    sandbox.write("api/.keep", "").write("binary/.keep", "");
    run(|on| app.reduce_to_verdict(&Destination::file(sandbox.path("api/Small.jasm")), on));
    sandbox.run("reduce Bad.class app.jar --same-verdict -o binary/Small.jasm").ok();
    assert_eq!(sandbox.tree("api"), sandbox.tree("binary"));

    let mut text = Vec::new();
    let has_field = |bytes: &[u8]| ClassView::read(bytes).is_ok_and(|class| !class.fields().is_empty());
    run(|on| {
        app.reduce(
            |files| Ok(files.iter().any(|it| has_field(&it.bytes))),
            &Destination::writer(&mut text),
            on,
        )
    });
    let text = String::from_utf8(text).unwrap();
    assert!(text.contains("Field") && !text.contains("Method"), "{text}");
}

#[test]
fn a_job_ends_when_it_is_told_to_and_reports_progress_on_request() {
    let sandbox = sandbox();
    let mut options = options();
    options.progress = true;
    let app = Application::new(paths(&sandbox, "gone.jar Bad.class new.jar"), &options);
    let progress = |event: Event| match event {
        Event::Progress { done, total, .. } => Some(json!([done, total])),
        _ => None,
    };
    let (steps, summary) = events(|on| app.verify(on), progress);
    assert_eq!((steps.last(), summary.failed), (Some(&json!([3, 3])), 1));
    let mut calls = 0;
    let summary = app.verify(|_| {
        calls += 1;
        ControlFlow::Break(())
    });
    assert!(calls == 1 && summary.unwrap().is_stopped);
    assert_eq!(
        Application::open([sandbox.path("gone.jar")], &options).unwrap_err().diagnostic.code(),
        "cannot-read"
    );
}

#[test]
fn the_functions_for_one_class_agree_with_the_binary() {
    if !has_java() {
        return;
    }
    let sandbox = sandbox();
    let hierarchy = ClassPath::open([sandbox.path("old.jar")], &Default::default()).unwrap().hierarchy();
    let mut listing = Vec::new();
    classforge::disassemble(&class(INVALID), &DisassembleOptions::default(), &mut listing);
    assert_eq!(listing, sandbox.run("jdis Bad.class").ok().stdout_bytes);
    let rejection = &classforge::verify(&class(INVALID), &hierarchy)[0];
    assert_eq!(
        printed(&sandbox, "verify", "Bad.class", &["message"]),
        [json!([rejection.diagnostic().message()])]
    );
    let findings = classforge::link(&[class(MAIN)], &hierarchy, &LinkOptions::default()).unwrap();
    assert_eq!(printed(&sandbox, "link", "app.jar old.jar", &["target"]), [json!([findings[0].target()])]);
    let found = classforge::find(&class(MAIN), &Query::calls("f").unwrap(), &hierarchy).unwrap();
    assert_eq!(printed(&sandbox, "find --calls f", "app.jar", &["pc"]), [json!([found.hits[0].pc])]);

    let fix = LIBRARY.replace("&ANSWER", "7");
    let patched =
        classforge::patch(&class(LIBRARY), &Source::new("Fix.jasm", &fix), &PatchOptions::default());
    assert_eq!(classforge::diff(&patched.bytes.unwrap(), &class(&fix), &DiffOptions::default()), []);
    let bare =
        classforge::assemble(&Source::new("Source.jasm", &fix), &AssembleOptions::default()).files.remove(0);
    assert_eq!(classforge::with_frames(&bare.bytes, &hierarchy).unwrap(), class(&fix));
}

#[cfg(target_os = "linux")]
#[test]
fn no_command_panics_on_a_full_or_closed_stream() {
    let sandbox = sandbox();
    for command in [
        "jasm src",
        "jdis new.jar gone.jar",
        "verify Bad.class",
        "verify Bad.class --message-format sarif",
        "link app.jar old.jar",
        "link -jar app.jar",
        "find app.jar --calls f",
        "diff --api old.jar new.jar",
        "patch new.jar --remove b.Lib.f -o -",
        "reduce Bad.class --same-verdict -o Small.jasm",
        "fmt --check src",
        "completions bash",
        "--help",
    ] {
        for streams in ["2>/dev/full >/dev/null", "2>/dev/full >/dev/full", "2>&- >&-"] {
            let status = sandbox.shell(&format!("classforge {command} {streams}")).status;
            assert!(matches!(status, Some(0..=3)), "{command} {streams}: {status:?}");
        }
    }
}

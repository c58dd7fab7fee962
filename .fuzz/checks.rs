//! What each fuzz target checks.

use std::fs;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;

use classforge::internal::{Document, Span};
use classforge::*;

fn assembled(text: &[u8]) -> Vec<u8> {
    let mut assembly = assemble(&Source::new("text", text), &AssembleOptions::default());
    assert_eq!(assembly.files.len(), 1, "{:?}\n{}", assembly.diagnostics, String::from_utf8_lossy(text));
    assembly.files.remove(0).bytes
}

fn round_trip(bytes: &[u8], options: &DisassembleOptions) -> Vec<u8> {
    let mut text = Vec::new();
    disassemble(bytes, options, &mut text);
    assert!(!str::from_utf8(&text).unwrap().contains(|it: char| it.is_control() && it != '\n'));
    assembled(&text)
}

const OBJECT: &str = "class java/lang/Object extends #0 version 52:0 {}";

fn hierarchy() -> Hierarchy {
    let hierarchy = Hierarchy::default();
    hierarchy.add(&assembled(OBJECT.as_bytes()));
    hierarchy
}

/// One thread, and a JDK that has only `Object`.
fn options() -> ApplicationOptions {
    let mut options = ApplicationOptions::default();
    options.threads = NonZeroUsize::new(1);
    options.class_path.release = Some(17);
    let base = assembled(b"module java.base version 53:0 { exports java/lang; }");
    let files = [("java/lang/Object", assembled(OBJECT.as_bytes())), ("module-info", base)];
    options.class_path.jdk_files =
        Some(files.map(|(name, bytes)| (format!("java.base/{name}.class"), bytes)).into());
    options
}

fn ignore(_: Event) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// Writes a file into this process's scratch folder.
fn scratch(path: &str, bytes: &[u8]) -> PathBuf {
    let path = std::env::temp_dir().join(format!("classforge-fuzz-{}", std::process::id())).join(path);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, bytes).unwrap();
    path
}

/// An archive of stored entries. Their checksums are wrong, which Java does not mind.
fn zip(entries: &[(&[u8], &[u8])]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for &(name, contents) in entries {
        let size = (contents.len() as u32).to_le_bytes();
        let fields = [&[0; 14][..], &size, &size, &(name.len() as u32).to_le_bytes()].concat();
        let offset = (file.len() as u32).to_le_bytes();
        directory.extend([b"PK\x01\x02\0\0", &fields[..], &[0; 10], &offset, name].concat());
        file.extend([b"PK\x03\x04", &fields[..], name, contents].concat());
    }
    let count = (entries.len() as u16).to_le_bytes();
    let place = [directory.len() as u32, file.len() as u32].map(u32::to_le_bytes);
    [&file[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, place.as_flattened(), &[0, 0]].concat()
}

/// A class with a use that does not link.
fn user() -> Vec<u8> {
    assembled(br#"class a/A version 52:0 { static Method f:"()V" { invokestatic b/B.f:"()V"; return; } }"#)
}

/// Any text is assembled or refused. An editor can ask about it, and formatting keeps its bytes.
pub fn source(bytes: &[u8], language: Language) {
    let hierarchy = hierarchy();
    let auto = if bytes.len().is_multiple_of(4) { Auto::Missing } else { Auto::Off };
    let mut options = AssembleOptions::default();
    (options.language, options.auto, options.hierarchy) = (Some(language), auto, Some(&hierarchy));
    let files = |source: &Source| {
        assemble(source, &options).files.into_iter().map(|file| file.bytes).collect::<Vec<_>>()
    };
    let name = match language {
        Language::Jasm => "text.jasm",
        Language::Jcod => "text.jcod",
        Language::Jasmin => "text.j",
        _ => "text.jasml",
    };
    let source = Source::new(name, bytes);
    let (before, text) = (files(&source), source.text());
    if !before.is_empty()
        && let Ok(formatted) = format(&source)
    {
        assert_eq!(files(&Source::new(name, &formatted)), before);
    }
    if bytes.len() % 4 == 1 {
        let document = Document::new(name, text.into(), Default::default(), Hierarchy::default());
        let offset = text.floor_char_boundary(text.len() / 2);
        document.outline();
        document.hover(offset);
        document.quick_fix(Span::new(offset, offset));
        document.complete(offset, &Vec::new);
        _ = document.rename(offset, "renamed");
    }
}

/// Any bytes come back exactly, and their plain text keeps their meaning.
pub fn class(bytes: &[u8]) {
    let mut options = DisassembleOptions::default();
    (options.print.detailed, options.print.tables) =
        (bytes.len().is_multiple_of(4), bytes.len().is_multiple_of(3));
    (options.print.line_table, options.print.variables, options.print.variable_types) = (true, true, true);
    assert_eq!(diff(bytes, &round_trip(bytes, &options), &DiffOptions::default()).len(), 0);
    for form in [Form::Exact, Form::Jcod] {
        options.form = form;
        assert!(round_trip(bytes, &options) == bytes);
    }
}

/// Every analysis of a class ends with an answer.
pub fn analysis(bytes: &[u8]) {
    let hierarchy = hierarchy();
    verify(bytes, &hierarchy);
    _ = link(&[bytes], &hierarchy, &LinkOptions::default());
    _ = find(bytes, &Query::uses_of_type("*"), &hierarchy);
    _ = with_frames(bytes, &hierarchy);
    _ = flow_graph(bytes, "*", "dot");
    let mut typed = DisassembleOptions::default();
    typed.print.types = Some(&hierarchy);
    disassemble(bytes, &typed, &mut Vec::new());
    let application = Application::in_memory(vec![("A.class".into(), bytes.to_vec())], &options());
    _ = application.disassemble_jasml(
        &ConversionOptions::default(),
        &Destination::writer(std::io::sink()),
        ignore,
    );
}

/// A Java Card component comes back exactly, whatever its companion is. The first byte tells where
/// the companion ends.
pub fn java_card(bytes: &[u8]) {
    let Some((&split, rest)) = bytes.split_first() else { return };
    let (companion, component) = rest.split_at(usize::from(split).min(rest.len()));
    let mut options = DisassembleOptions::default();
    (options.form, options.path, options.descriptor) = (Form::Jcod, Some("Any.cap"), Some(companion));
    assert!(round_trip(component, &options) == component);
}

/// Any bytes are read, or refused, as an archive and as a JDK's image.
pub fn container(bytes: &[u8]) {
    let jar = Application::in_memory(vec![("fuzz.jar".into(), bytes.to_vec())], &options());
    _ = jar.link(&LinkOptions::default(), ignore);
    let mut patch = Patch::default();
    patch.add_file("A.class", user());
    _ = jar.patch(&patch, &Destination::writer(std::io::sink()), ignore);
    _ = Application::new([scratch("modules", bytes)], &options()).verify(ignore);
}

/// Any bytes are read, or passed over, as each file in which a jar describes itself.
pub fn metadata(bytes: &[u8]) {
    const PATHS: [&str; 9] = [
        "META-INF/MANIFEST.MF",
        "META-INF/A.SF",
        "META-INF/A.RSA",
        "META-INF/INDEX.LIST",
        "META-INF/maven/a/b/pom.xml",
        "META-INF/services/a.A",
        "WEB-INF/web.xml",
        "module-info.class",
        "META-INF/versions/9/module-info.class",
    ];
    let user = user();
    let entries: Vec<_> =
        PATHS.iter().map(|path| (path.as_bytes(), bytes)).chain([(&b"a/A.class"[..], &user[..])]).collect();
    let archive = zip(&entries);
    for name in ["fuzz.jar", "fuzz.war"] {
        _ = Application::in_memory(vec![(name.into(), archive.clone())], &options())
            .link(&LinkOptions::default(), ignore);
    }
}

/// Any bytes are resolved, or refused, as a module's descriptor.
pub fn descriptor(bytes: &[u8]) {
    let jar = scratch("module.jar", &zip(&[(b"module-info.class", bytes), (b"a/A.class", &user())]));
    let mut options = options();
    options.class_path.module_path.push(jar.clone());
    _ = Application::new([jar], &options).link(&LinkOptions::default(), ignore);
}

/// The first line is a path in a JDK's `ct.sym`, and the rest is the file there.
pub fn symbols(bytes: &[u8]) {
    let (path, contents) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    let object = assembled(OBJECT.replace("52", "61").as_bytes());
    let jmod = [&b"JM\x01\0"[..], &zip(&[(b"classes/java/lang/Object.class", &object)])].concat();
    scratch("jdk/jmods/java.base.jmod", &jmod);
    let entries = [
        (&b"89/java.base/java/lang/Object.sig"[..], &object[..]),
        (path, contents.get(1..).unwrap_or_default()),
    ];
    let symbols = scratch("jdk/lib/ct.sym", &zip(&entries));
    let mut options = options();
    options.class_path.jdk_files = None;
    options.class_path.jdk = symbols.ancestors().nth(2).map(PathBuf::from);
    options.class_path.release = Some(9);
    _ = Application::in_memory(vec![("A.class".into(), user())], &options)
        .link(&LinkOptions::default(), ignore);
}

/// Any text is read, or refused, as the arguments of `java` and as a file of those.
pub fn command_line(bytes: &[u8]) {
    // A launcher beside a JDK's files is never run, and without slashes no other file is named.
    let object = assembled(OBJECT.as_bytes());
    scratch("jre/lib/rt.jar", &zip(&[(b"java/lang/Object.class", &object)]));
    let java = scratch("jre/bin/java", b"").display().to_string();
    let text = String::from_utf8_lossy(bytes).replace(['/', '\\'], "_");
    let file = format!("@{}", scratch("arguments", text.as_bytes()).display());
    _ = Application::started_by([java.as_str()].into_iter().chain(text.split(' ')), &options());
    _ = Application::started_by([&java, &file], &options());
}

/// Any bytes are read, or refused, as the index of an unpacked tree.
pub fn index(bytes: &[u8]) {
    scratch("tree/A.jasm", b"class A version 52:0 {}");
    let index = scratch("tree/.classforge-index", bytes);
    let jar = Destination::archive(scratch("packed.jar", &zip(&[])));
    _ = Application::new(index.parent(), &options()).assemble(&ConversionOptions::default(), &jar, ignore);
}

/// A baseline that can be written over accepts what was written.
pub fn baseline(bytes: &[u8]) {
    let path = scratch("baseline.txt", bytes);
    let application = Application::in_memory(vec![("A.class".into(), user())], &options());
    if application
        .write_baseline(&path, &LinkOptions::default(), ignore)
        .is_ok_and(|summary| summary.failed == 0)
    {
        assert_eq!(
            application.link_with_baseline(&path, &LinkOptions::default(), ignore).unwrap().rejected,
            0
        );
    }
}

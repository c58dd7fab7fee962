//! What each fuzz target checks.

use classforge::internal::classfile::{ClassFile, OBJECT};
use classforge::internal::editing::{self, ClassPath, Document};
use classforge::internal::jvm::{self, Hierarchy, Wanted};
use classforge::internal::lang::jasml;
use classforge::internal::text::Diagnostics;
use classforge::internal::tools::cfg::Graph;
use classforge::{AssembleOptions, Auto, DiffOptions, DisassembleOptions, Form, Language, Source, assemble, diff, disassemble};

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

fn hierarchy() -> Hierarchy {
    let (hierarchy, object) = (Hierarchy::default(), [b"class ", OBJECT, b" extends #0 {}"].concat());
    hierarchy.add(&assembled(&object));
    hierarchy
}

/// Any text is assembled or refused. An editor can ask about it, and formatting keeps its bytes.
pub fn source(bytes: &[u8], language: Language) {
    let hierarchy = hierarchy();
    let auto = if bytes.len() % 4 == 0 { Auto::Missing } else { Auto::Off };
    let options =
        AssembleOptions { language: Some(language), auto, hierarchy: Some(&hierarchy), ..Default::default() };
    let files = |source: &Source| {
        assemble(source, &options).files.into_iter().map(|file| file.bytes).collect::<Vec<_>>()
    };
    let source = Source::new("text", bytes);
    let (before, text) = (files(&source), source.text());
    if language != Language::Jasml && !before.is_empty() {
        let formatted = editing::apply(text, &editing::format(text, language));
        assert_eq!(files(&Source::new("text", &formatted)), before);
    }
    if bytes.len() % 4 == 1 {
        let document = Document::new("text", text.into(), Some(language), Hierarchy::default());
        let offset = text.floor_char_boundary(text.len() / 2);
        document.outline();
        document.hover(offset);
        document.quick_fix(offset);
        document.complete(offset, &ClassPath { names: &Vec::new, load: &|_| None });
        _ = document.rename(offset, "renamed");
    }
}

/// Any bytes come back exactly, and their plain text keeps their meaning.
pub fn class(bytes: &[u8]) {
    let mut options = DisassembleOptions::default();
    (options.print.detailed, options.print.tables) = (bytes.len() % 4 == 0, bytes.len() % 3 == 0);
    (options.print.line_table, options.print.variables, options.print.variable_types) = (true, true, true);
    assert_eq!(diff(bytes, &round_trip(bytes, &options), &DiffOptions::default()).len(), 0);
    for form in [Form::Exact, Form::Jcod] {
        assert!(round_trip(bytes, &DisassembleOptions { form, ..options.clone() }) == bytes);
    }
}

/// Every analysis of a class ends with an answer.
pub fn analysis(bytes: &[u8]) {
    let hierarchy = hierarchy();
    jvm::verify(bytes, &hierarchy);
    let Ok(class) = ClassFile::read(bytes) else { return };
    let wanted = vec![Wanted { stack: true, locals: true, frames: true }; class.methods.len()];
    _ = jvm::complete(bytes, &wanted, &hierarchy);
    for method in &class.methods {
        jvm::types_before(&class, method, &hierarchy);
        jvm::needed_limits(&class, method);
        class.code(method).and_then(Result::ok).map(|code| Graph::new(&code));
    }
    jasml::print(&class, jasml::PrintOptions::default(), &mut Vec::new(), &mut Diagnostics::default());
}

/// A Java Card component comes back exactly, whatever its companion is. The first byte tells where
/// the companion ends.
pub fn java_card(bytes: &[u8]) {
    let Some((&split, rest)) = bytes.split_first() else { return };
    let (companion, component) = rest.split_at(usize::from(split).min(rest.len()));
    let options = DisassembleOptions {
        form: Form::Jcod,
        path: Some("Any.cap"),
        descriptor: Some(companion),
        ..Default::default()
    };
    assert!(round_trip(component, &options) == component);
}

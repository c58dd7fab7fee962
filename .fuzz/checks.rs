//! What each fuzz target checks.

use classforge::internal::classfile::{ClassFile, OBJECT};
use classforge::internal::editing::{self, Document, Settings};
use classforge::internal::files::archive::{Archive, Inflater, Manifest, Signature, rewrite};
use classforge::internal::files::{image::Image, index};
use classforge::internal::jvm::{self, Wanted};
use classforge::internal::lang::jasml;
use classforge::internal::text::{Diagnostics, Span};
use classforge::internal::tools::{cfg::Graph, link::baseline::Baseline};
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

fn hierarchy() -> Hierarchy {
    let (hierarchy, object) = (Hierarchy::default(), [b"class ", OBJECT, b" extends #0 {}"].concat());
    hierarchy.add(&assembled(&object));
    hierarchy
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
    let source = Source::new("text", bytes);
    let (before, text) = (files(&source), source.text());
    if matches!(language, Language::Jasm | Language::Jcod) && !before.is_empty() {
        let formatted = editing::apply(text, &editing::format(text, language));
        assert_eq!(files(&Source::new("text", &formatted)), before);
    }
    if bytes.len() % 4 == 1 {
        let settings = Settings { language: Some(language), ..Settings::default() };
        let document = Document::new("text", text.into(), settings, Hierarchy::default());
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
    let Ok(class) = ClassFile::read(bytes) else { return };
    let wanted = vec![Wanted { stack: true, locals: true, frames: true }; class.methods.len()];
    _ = jvm::complete_with(bytes, &wanted, &Resolver::new(&[], &hierarchy), jvm::Written::Ignored);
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
    let mut options = DisassembleOptions::default();
    (options.form, options.path, options.descriptor) = (Form::Jcod, Some("Any.cap"), Some(companion));
    assert!(round_trip(component, &options) == component);
}

/// Any bytes are read, or refused, as an archive, a manifest, a JDK image and a tree's index.
pub fn container(bytes: &[u8]) {
    if let Ok(archive) = Archive::new("fuzz.jar".into(), bytes.to_vec()) {
        let mut inflater = Inflater::default();
        for entry in archive.entries().flatten() {
            _ = (entry.read(1 << 20, &mut inflater), entry.stamp(), entry.open_archive());
            entry.path().map(|path| archive.read(&path, 1 << 20));
        }
        _ = rewrite(&archive, &[("A.class".into(), Some(Vec::new()))].into(), std::io::sink());
    }
    let file = std::env::temp_dir().join(format!("classforge-fuzz-{}", std::process::id()));
    std::fs::write(&file, bytes).unwrap();
    if let Some(image) = Image::open(&file) {
        image.paths().for_each(|path| _ = image.read(&path, &mut Vec::new()).is_some());
    }
    index::rows(&Source::new("", bytes), &file).for_each(drop);
    Manifest::parse(bytes).class_path(&file);
    Signature::new(bytes.into()).allows("META-INF/A.SF", bytes);
}

/// A baseline that can be read is written so that it reads the same.
pub fn baseline(bytes: &[u8]) {
    let Ok(baseline) = Baseline::parse(&Source::new("baseline", bytes)) else { return };
    let text = baseline.to_text();
    assert_eq!(Baseline::parse(&Source::new("baseline", &text)).unwrap().to_text(), text);
}

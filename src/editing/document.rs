//! One version of a source, assembled and verified.

use std::ops::Range;

use super::tokens::{self, Token};
use super::{Edit, apply, touches};
use crate::classfile::{ClassFile, Member};
use crate::jvm::Hierarchy;
use crate::lang::Language;
use crate::text::{Diagnostic, Source, Span, literal};
use crate::tools::assemble::{AssembleOptions, Assembly, OutputFile, Purpose, assemble};

pub struct Document {
    pub(super) name: String,
    pub(super) text: String,
    pub(super) language: Language,
    /// The class path, and this version's own classes.
    pub(super) hierarchy: Hierarchy,
    pub(super) assembly: Assembly,
}

#[derive(Clone, Copy)]
pub enum SymbolKind {
    File,
    Class,
    Field,
    Method,
}

/// An entry of the outline.
pub struct Symbol {
    pub kind: SymbolKind,
    pub name: String,
    pub descriptor: Option<String>,
    pub span: Span,
    /// Inside `span`.
    pub name_span: Span,
    pub children: Vec<Symbol>,
}

impl Document {
    /// `hierarchy` must be new, or it would remember the classes of an earlier version.
    pub fn new(name: &str, text: String, language: Option<Language>, hierarchy: Hierarchy) -> Self {
        // Spans must count from the start of the editor's text, which a decoder would skip past.
        let blanked = text.strip_prefix('\u{FEFF}').map(|rest| " ".repeat('\u{FEFF}'.len_utf8()) + rest);
        let text = blanked.unwrap_or(text);
        let source = Source::new(name, &text);
        let language = language.unwrap_or_else(|| Language::of(&source));
        let options = AssembleOptions {
            language: Some(language),
            verify: true,
            purpose: Purpose::Editing,
            hierarchy: Some(&hierarchy),
            ..AssembleOptions::default()
        };
        let assembly = assemble(&source, &options);
        Document { name: name.to_owned(), text, language, hierarchy, assembly }
    }

    pub fn language(&self) -> Language {
        self.language
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.assembly.diagnostics
    }

    /// The classes, as far as they could be assembled.
    pub fn classes(&self) -> impl Iterator<Item = ClassFile<'_>> {
        self.assembly.files.iter().filter_map(|file| ClassFile::read(&file.bytes).ok())
    }

    pub(super) fn tokens(&self, range: Range<usize>) -> impl Iterator<Item = Token<'_>> {
        tokens::tokens(&self.text, range, self.language)
    }

    /// Whether the text would have more errors after `edits`, the verifier's aside.
    pub(super) fn is_broken_by(&self, edits: &[Edit]) -> bool {
        let options = AssembleOptions { language: Some(self.language), ..AssembleOptions::default() };
        let errors = |text: &str| {
            assemble(&Source::new(&self.name, text), &options)
                .diagnostics
                .iter()
                .filter(|found| found.is_error())
                .count()
        };
        errors(&apply(&self.text, edits)) > errors(&self.text)
    }

    /// The file whose text holds `offset`. What stands before a class counts as a part of it.
    pub(super) fn file_at(&self, offset: usize) -> Option<&OutputFile> {
        let files = &self.assembly.files;
        if self.language == Language::Jcod {
            return files.get(self.units().position(|unit| offset <= unit.end as usize)?);
        }
        files.iter().find(|file| offset <= file.map.span.end as usize).or(files.last())
    }

    /// The file, and the number of the method in it.
    pub(super) fn method_at(&self, offset: usize) -> Option<(&OutputFile, usize)> {
        let file = self.file_at(offset)?;
        Some((file, file.map.methods.iter().rposition(|method| touches(method.span, offset))?))
    }

    /// The top-level parts of a JCOD source, each from its header to its closing brace.
    fn units(&self) -> impl Iterator<Item = Span> {
        let mut tokens = self.tokens(0..self.text.len());
        std::iter::from_fn(move || {
            let (start, mut depth) = (tokens.find(|token| token.text != ";")?.start, 0);
            let last = tokens.find(|token| {
                depth += token.depth_change();
                depth <= 0 && token.text == "}"
            });
            Some(Span::new(start, last.map_or(self.text.len(), Token::end)))
        })
    }

    pub fn outline(&self) -> Vec<Symbol> {
        if self.language != Language::Jcod {
            return self.assembly.files.iter().filter_map(class_symbol).collect();
        }
        let unit = |span: Span| {
            let header = self.tokens(span.range()).take_while(|token| token.text != "{").take(2).last()?;
            Some(Symbol::new(
                SymbolKind::File,
                header.text.into(),
                span,
                Span::new(header.start, header.end()),
            ))
        };
        self.units().filter_map(unit).collect()
    }
}

impl Symbol {
    fn new(kind: SymbolKind, name: String, span: Span, name_span: Span) -> Self {
        // Editors reject an outline with a blank name, or with a name outside its symbol.
        let name = if name.trim().is_empty() { "?".to_owned() } else { name };
        let span = Span { start: span.start.min(name_span.start), end: span.end.max(name_span.end) };
        Symbol { kind, name, descriptor: None, span, name_span, children: Vec::new() }
    }
}

fn class_symbol(file: &OutputFile) -> Option<Symbol> {
    let (class, map) = (ClassFile::read(&file.bytes).ok()?, &file.map);
    let member = |kind, member: &Member, span, name_span| Symbol {
        descriptor: Some(class.pool.display(member.descriptor_index)),
        ..Symbol::new(kind, class.pool.display(member.name_index), span, name_span)
    };
    let fields = class
        .fields
        .iter()
        .zip(&map.fields)
        .map(|(field, &name)| member(SymbolKind::Field, field, name, name));
    let methods = (class.methods.iter().zip(&map.methods))
        .map(|(method, place)| member(SymbolKind::Method, method, place.span, place.name));
    let mut children: Vec<_> = fields.chain(methods).collect();
    children.sort_by_key(|symbol| symbol.span.start);
    let name = class.name().map_or_else(|| file.path.clone(), literal::display);
    Some(Symbol { children, ..Symbol::new(SymbolKind::Class, name, map.span, map.class) })
}

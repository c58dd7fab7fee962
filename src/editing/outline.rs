//! The classes and members of a source.

use super::Document;
use super::tokens::TextToken;
use crate::classfile::{ClassFile, Member};
use crate::lang::Language;
use crate::text::{Span, literal};
use crate::tools::assemble::OutputFile;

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
    /// The name of the class that it is in.
    pub container: Option<String>,
    pub span: Span,
    /// Inside `span`.
    pub name_span: Span,
    pub children: Vec<Symbol>,
}

impl Document {
    /// The top-level parts of a JCOD source, each from its header to its closing brace.
    pub(super) fn units(&self) -> impl Iterator<Item = Span> {
        let mut tokens = self.tokens(0..self.text.len());
        std::iter::from_fn(move || {
            let start = tokens.find(|token| token.text != ";" && !token.is_marker())?.start;
            let mut depth = 0;
            let last = tokens.find(|token| {
                depth += token.depth_change();
                depth <= 0 && token.text == "}"
            });
            Some(Span::new(start, last.map_or(self.text.len(), TextToken::end)))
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
    /// Each symbol without its children, which follow it.
    pub fn flatten(symbols: Vec<Symbol>) -> Vec<Symbol> {
        let mut all = Vec::new();
        for mut symbol in symbols {
            let children = std::mem::take(&mut symbol.children);
            let container = Some(symbol.name.clone());
            all.push(symbol);
            all.extend(children.into_iter().map(|child| Symbol { container: container.clone(), ..child }));
        }
        all
    }

    fn new(kind: SymbolKind, name: String, span: Span, name_span: Span) -> Self {
        // Editors reject an outline with a blank name, or with a name outside its symbol.
        let name = if name.trim().is_empty() { "?".to_owned() } else { name };
        let span = Span { start: span.start.min(name_span.start), end: span.end.max(name_span.end) };
        Symbol { kind, name, descriptor: None, container: None, span, name_span, children: Vec::new() }
    }
}

fn class_symbol(file: &OutputFile) -> Option<Symbol> {
    let class = ClassFile::read(&file.bytes).ok()?;
    let map = &file.map;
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
    // A patched class has members that the source lacks.
    children.retain(|symbol| symbol.name_span != Span::default());
    children.sort_by_key(|symbol| symbol.span.start);
    let name = class.name().map_or_else(|| file.path.clone(), literal::display);
    Some(Symbol { children, ..Symbol::new(SymbolKind::Class, name, map.span, map.class) })
}

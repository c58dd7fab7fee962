//! The quick fix: writes a method's computed `stack`, `locals` and frames into its source.

use std::cell::RefCell;
use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::tokens::{self, TextToken};
use super::{Document, EditorMessage, TextEdit, line_end, touches};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::MethodMap;
use crate::classfile::{self, ClassFile, Code};
use crate::jvm::{self, Resolver, Wanted, Written, codes};
use crate::lang::Language;
use crate::lang::jasm::{self, Phrases};
use crate::text::{self, Diagnostic, LineIndex, Span};

/// The words that start a statement of an inline frame.
const FRAME_WORDS: [&str; 8] = [
    "stack_frame_type",
    "stack_map_entry",
    "stack_map_frame",
    "frame_type",
    "entry_type",
    "locals_map",
    "stack_map",
    "unset_fields",
];

/// What frames or limits can be to blame for. Even a wrong type can be the doing of a wrong frame.
const CURABLE: [&text::DiagnosticCode; 9] = [
    codes::MISSING_FRAME,
    codes::INVALID_FRAME,
    codes::FRAME_MISMATCH,
    codes::LIMIT_EXCEEDED,
    codes::WRONG_TYPE,
    codes::STACK_UNDERFLOW,
    codes::CLASS_FORMAT,
    classfile::codes::BAD_FRAME,
    jasm::codes::SMALL_DEFAULT,
];

pub struct QuickFix {
    /// The messages that computing could cure.
    pub cured: Vec<EditorMessage>,
    /// In order.
    pub edits: Vec<TextEdit>,
}

impl Document {
    /// For the method at `range`.
    pub fn quick_fix(&self, range: Span) -> Option<QuickFix> {
        // A range may start in the indentation before its method.
        let offset = range.end as usize - self.text.get(range.range())?.trim_start().len();
        let (file, number) = self.method_at(offset).filter(|_| self.language == Language::Jasm)?;
        let map = &file.map.methods[number];
        let is_inside =
            |diagnostic: &&Diagnostic| diagnostic.offset().is_some_and(|at| touches(map.span, at));
        let inside = self.assembly.diagnostics.iter().filter(is_inside);
        let cured: Vec<_> =
            inside.filter(|found| CURABLE.contains(&found.code)).map(EditorMessage::of).collect();
        if cured.is_empty() {
            return None;
        }
        let mut wanted = vec![Wanted::default(); file.map.methods.len()];
        wanted[number] = Wanted { stack: true, locals: true, frames: true };
        let resolver = Resolver::new(&self.class_files(), &self.hierarchy);
        let bytes = jvm::complete_with(&file.bytes, &wanted, &resolver, Written::Ignored).ok()?;
        let old = ClassFile::read(&file.bytes).ok()?;
        let class = ClassFile::read(&bytes).ok()?;
        let method = class.methods.get(number)?;
        if method.bytes.rest() == old.methods.get(number)?.bytes.rest() {
            return None;
        }
        let code = class.code(method)?.ok()?;

        let tokens: Vec<_> = self.tokens(map.span.range()).collect();
        // Text that is repeated may need other frames in each round.
        let is_shared = file.map.methods.iter().filter(|other| other.span == map.span).count() > 1;
        if is_shared || tokens.iter().any(|token| token.text == "#repeat") {
            return None;
        }
        let (header, body) = split_at_body(&tokens)?;
        let mut edits = limit_edits(header, &code)?;
        if class.version.major >= AttributeKind::StackMapTable.since() {
            edits.extend(self.frame_removals(body));
            edits.extend(self.frame_insertions(&class, &code, map, body)?);
        }
        edits.sort_by_key(|edit| (edit.span.start, edit.span.end));
        let overlap = edits.windows(2).any(|pair| pair[0].span.end > pair[1].span.start);
        (!overlap && !self.is_broken_by(&edits)).then_some(QuickFix { cured, edits })
    }

    fn frame_removals(&self, body: &[TextToken]) -> Vec<TextEdit> {
        let mut runs: Vec<(usize, usize)> = Vec::new();
        let mut at = 0;
        while at < body.len() {
            let rest = &body[at..];
            let size = rest.iter().position(|token| token.ends_statement()).map_or(rest.len(), |end| end + 1);
            let is_table = rest[0].text == AttributeKind::StackMapTable.name();
            let statement = if is_table { &rest[..table_size(rest)] } else { &rest[..size] };
            at += statement.len();
            let words = if is_table { statement } else { tokens::without_labels(statement) };
            let (Some(first), Some(last)) = (words.first(), words.last()) else { continue };
            match runs.last_mut() {
                _ if !is_table && !FRAME_WORDS.contains(&first.text) => {}
                Some((_, end)) if self.text[*end..first.start].trim_matches([' ', '\t']).is_empty() => {
                    *end = last.end()
                }
                _ => runs.push((first.start, last.end())),
            }
        }
        // A line that would be left blank goes too.
        let removal = |(start, end): (usize, usize)| {
            let before = self.text[..start].trim_end_matches([' ', '\t']);
            let after = self.text[end..].trim_start_matches([' ', '\t']);
            let rest = after.strip_prefix("\r\n").or_else(|| after.strip_prefix(['\n', '\r']));
            match rest.filter(|_| before.ends_with(['\n', '\r'])) {
                Some(rest) => TextEdit::new(before.len(), self.text.len() - rest.len(), ""),
                None => TextEdit::new(start, self.text.len() - after.len(), ""),
            }
        };
        runs.into_iter().map(removal).collect()
    }

    fn frame_insertions(
        &self,
        class: &ClassFile,
        code: &Code,
        map: &MethodMap,
        body: &[TextToken],
    ) -> Option<Vec<TextEdit>> {
        let Some(table) = code.attributes.first(AttributeKind::StackMapTable, &class.pool) else {
            return Some(Vec::new());
        };
        // An uninitialised object is named by a label at its `new`.
        let words: HashSet<&str> = body.iter().map(|token| token.text).collect();
        let labels = RefCell::new(BTreeMap::new());
        let label = |pc: u32| {
            let mut name = format!("new{pc}");
            while words.contains(name.as_str()) {
                name.push('_');
            }
            labels.borrow_mut().insert(pc, name.clone());
            name
        };
        let mut phrases = Phrases::new(class);
        let mut statements = BTreeMap::new();
        for frame in table.frames(AttributeKind::StackMapTable).flatten() {
            statements.insert(frame.pc, phrases.frame(&frame, label));
        }
        let labels = labels.into_inner();
        for &pc in labels.keys() {
            statements.entry(pc).or_default();
        }

        let lines = LineIndex::new(&self.text);
        let line_end = line_end(&self.text);
        let insertion = |(pc, statements): (u32, Vec<String>)| {
            let row = map.instructions.binary_search_by_key(&pc, |row| row.0).ok()?;
            let start = mnemonic_start(body, map.instructions[row].1)?;
            let before = &self.text[lines.line_range(lines.line_of(start)).start..start];
            // The instruction keeps its column, unless other statements share its line.
            let separator = if before.bytes().rev().any(|byte| matches!(byte, b';' | b'{' | b'/')) {
                " ".to_owned()
            } else {
                line_end
                    .chars()
                    .chain(before.chars().map(|blank| if blank == '\t' { '\t' } else { ' ' }))
                    .collect()
            };
            let mut text: String =
                statements.iter().map(|line| format!("{}{separator}", line.trim())).collect();
            text.extend(labels.get(&pc).map(|name| format!("{name}: ")));
            Some(TextEdit::new(start, start, text))
        };
        statements.into_iter().map(insertion).collect()
    }
}

/// A method's tokens before its body, and those between the body's braces.
fn split_at_body<'t, 'a>(tokens: &'t [TextToken<'a>]) -> Option<(&'t [TextToken<'a>], &'t [TextToken<'a>])> {
    let close = tokens.iter().rposition(|token| token.text == "}")?;
    let mut depth = 0;
    let open = tokens[..=close].iter().rposition(|token| {
        depth += token.depth_change();
        depth == 0
    })?;
    Some((&tokens[..open], &tokens[open + 1..close]))
}

fn limit_edits(header: &[TextToken], code: &Code) -> Option<Vec<TextEdit>> {
    let stated = |word: &str| header.windows(2).rfind(|pair| pair[0].text == word && pair[1].is_number());
    let end = header.last()?.end();
    let replace =
        |pair: &[TextToken], value: u16| TextEdit::new(pair[1].start, pair[1].end(), value.to_string());
    let stack = code.max_stack;
    let locals = code.max_locals;
    Some(match (stated("stack"), stated("locals")) {
        (Some(first), Some(second)) => vec![replace(first, stack), replace(second, locals)],
        (Some(pair), None) => {
            vec![TextEdit::new(pair[1].start, pair[1].end(), format!("{stack} locals {locals}"))]
        }
        (None, Some(pair)) => {
            vec![TextEdit::new(pair[0].start, pair[1].end(), format!("stack {stack} locals {locals}"))]
        }
        (None, None) => vec![TextEdit::new(end, end, format!(" stack {stack} locals {locals}"))],
    })
}

/// Where the mnemonic of a statement stands, after any labels.
fn mnemonic_start(body: &[TextToken], statement: Span) -> Option<usize> {
    let first = body.partition_point(|token| token.start < statement.start as usize);
    Some(tokens::without_labels(&body[first..]).first()?.start)
}

/// How many tokens the table form of StackMapTable has: it ends at the first word outside its
/// lists that is none of its own.
fn table_size(tokens: &[TextToken]) -> usize {
    let mut in_list = false;
    let belongs = |token: &&TextToken| {
        let was_in_list = in_list;
        in_list = token.text == "[" || in_list && token.text != "]";
        was_in_list
            || token.is_number()
            || FRAME_WORDS.contains(&token.text)
            || ["number_of_entries", "offset_delta", ":", "=", ";", "[", "[]", "{", "}"].contains(&token.text)
    };
    1 + tokens[1..].iter().take_while(belongs).count()
}

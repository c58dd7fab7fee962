//! Listings without comments and empty lines, at four levels of detail.

use crate::classfile::draft::ClassDraft;
use crate::lang::Language;
use crate::lang::jcod::lexer::{Kind, Lexer};
use crate::text::{Diagnostics, Source};
use crate::tools::assemble::{self, AssembleOptions};
use crate::tools::disassemble::{DisassembleOptions, Form, disassemble};

/// About how many times the size of its class a listing has.
const USUAL_GROWTH: usize = 6;

/// What a listing keeps of a class. Each keeps more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fidelity {
    /// Its meaning, less the debug tables and the name of its source.
    Bare,
    Meaning,
    /// Its bytes, in JASM.
    Exact,
    /// Its bytes, in JCOD.
    Bytes,
}

pub(crate) struct ShortListing {
    pub text: String,
    /// What was asked for, or JCOD's if JASM cannot say the file.
    pub fidelity: Fidelity,
}

/// The text that assembles to `path`.
pub(crate) fn listing(path: &str, bytes: &[u8], fidelity: Fidelity) -> Option<ShortListing> {
    let form = match fidelity {
        Fidelity::Bare | Fidelity::Meaning => Form::Plain,
        Fidelity::Exact => Form::Exact,
        Fidelity::Bytes => Form::Jcod,
    };
    let mut options = DisassembleOptions { form, path: Some(path), ..DisassembleOptions::default() };
    let has_debug_tables = fidelity != Fidelity::Bare;
    options.print.no_comments = true;
    options.print.drop_source_file = !has_debug_tables;
    options.print.line_table = has_debug_tables;
    options.print.variables = has_debug_tables;
    options.print.variable_types = has_debug_tables;
    let mut text = Vec::with_capacity(USUAL_GROWTH * bytes.len());
    let is_jcod = disassemble(bytes, &options, &mut text).path?.ends_with(".jcod");
    let text = String::from_utf8(text).ok()?;
    Some(if is_jcod {
        ShortListing {
            text: joined(lines_of(&text).map(without_comment), text.len()),
            fidelity: Fidelity::Bytes,
        }
    } else {
        ShortListing { text: joined(lines_of(&text), text.len()), fidelity }
    })
}

/// The class of a JASM listing.
pub(crate) fn draft(source_name: &str, listing: &str) -> Option<ClassDraft> {
    let source = Source::new(source_name, listing);
    let mut diagnostics = Diagnostics::default();
    let options = AssembleOptions::default();
    let mut drafts = assemble::parse(&source, Language::Jasm, &options, &mut Vec::new(), &mut diagnostics);
    drafts.pop().filter(|_| diagnostics.error_count() == 0)
}

fn without_comment(line: &str) -> &str {
    let mut lexer = Lexer::new(line);
    let tokens = std::iter::repeat_with(|| lexer.next_token()).take_while(|token| token.kind != Kind::End);
    &line[..tokens.last().map_or(0, |token| token.span.end as usize)]
}

/// Puts a header with its limits and its brace on one line, a label with what follows it, and several
/// rows of a line table.
fn joined<'a>(lines: impl Iterator<Item = &'a str>, size: usize) -> String {
    const WIDTH: usize = 100;
    let mut out = String::with_capacity(size);
    let mut last_start = 0;
    for line in lines {
        let content = line.trim_ascii_start();
        if content.is_empty() {
            continue;
        }
        let last = &out[last_start..];
        let is_clause = content == "{" || content.starts_with("stack ") || content.starts_with("throws ");
        let is_row = content.starts_with("line ") && last.len() < WIDTH;
        if last.ends_with(':') && is_label(last.trim_ascii_start()) && content != "}" {
            let own_indent = last.len() - last.trim_ascii_start().len();
            out.replace_range(last_start..last_start + own_indent, &line[..line.len() - content.len()]);
            out.push(' ');
            out.push_str(content);
        } else if (is_clause || is_row) && !last.is_empty() && !last.ends_with([';', '{', '}']) {
            out.push(' ');
            out.push_str(content);
        } else {
            if !out.is_empty() {
                out.push('\n');
            }
            last_start = out.len();
            out.push_str(line);
        }
    }
    out + "\n"
}

/// The printer ends its lines with LF, and so this need not look for CR.
fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', text.as_bytes())
        .map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
}

fn is_label(line: &str) -> bool {
    line.strip_prefix('L')
        .and_then(|rest| rest.strip_suffix(':'))
        .is_some_and(|offset| offset.parse::<u32>().is_ok())
}

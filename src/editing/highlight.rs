//! What each piece of a source is, for colours.

use std::ops::Range;

use super::Document;
use super::tokens::{self, TextToken};
use crate::classfile::descriptor::primitive_letter;
use crate::classfile::opcode::{Opcode, Shape};
use crate::lang::jasm::{self, MentionKind};
use crate::lang::{Language, jasml, jcod};
use crate::text::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HighlightStyle {
    Comment,
    Keyword,
    Mnemonic,
    String,
    Number,
    /// A pool index or a named value.
    Constant,
    Label,
    Class,
    Member,
}

impl Document {
    /// The pieces that reach into `wanted`, in order and without overlap. Plain words are left out.
    pub fn highlight(&self, wanted: Range<usize>) -> Vec<(Span, HighlightStyle)> {
        let mut labels: Vec<u32> = (self.assembly.mentions.iter())
            .filter(|mention| matches!(mention.kind, MentionKind::Label | MentionKind::Region))
            .map(|mention| mention.span.start)
            .collect();
        labels.sort_unstable();
        let mut found = Vec::new();
        let mut before = TextToken { text: "", start: 0 };
        let comments = |gap: Range<usize>| {
            let comments = tokens::comments(&self.text, gap);
            comments.map(|comment| (Span::new(comment.start, comment.end), HighlightStyle::Comment))
        };
        for token in self.tokens(0..self.text.len()) {
            if token.end() >= wanted.start {
                found.extend(comments(before.end()..token.start));
                if token.start > wanted.end {
                    return found;
                }
                let span = Span::new(token.start, token.end());
                let style = match labels.binary_search(&span.start) {
                    Ok(_) => Some(HighlightStyle::Label),
                    Err(_) => self.literal_style(token),
                };
                let count = found.len();
                match style {
                    Some(style) => found.push((span, style)),
                    None => found.extend(self.names_in(span)),
                }
                if found.len() == count {
                    found.extend(self.word_style(token, before).map(|style| (span, style)));
                }
            }
            before = token;
        }
        found.extend(comments(before.end()..self.text.len()));
        found
    }

    fn literal_style(&self, token: TextToken) -> Option<HighlightStyle> {
        Some(match token.text.as_bytes() {
            [b'"' | b'\'', ..] => HighlightStyle::String,
            [b'/', b'*', ..] => HighlightStyle::Comment,
            [b'#', b'0'..=b'9', ..] | [b'&', ..] => HighlightStyle::Constant,
            [b'#' | b'@', ..] => HighlightStyle::Keyword,
            [b'0'..=b'9', ..] | [b'-' | b'+' | b'.', b'0'..=b'9', ..] => HighlightStyle::Number,
            _ => return None,
        })
    }

    fn names_in(&self, span: Span) -> Vec<(Span, HighlightStyle)> {
        let references = self.references();
        let first = references.partition_point(|reference| reference.span.start < span.start);
        let inside = references[first..].iter().take_while(|reference| reference.span.end <= span.end);
        let mut names: Vec<_> = inside
            .map(|found| {
                (
                    found.span,
                    if found.subject.member.is_some() {
                        HighlightStyle::Member
                    } else {
                        HighlightStyle::Class
                    },
                )
            })
            .collect();
        // The rounds of a repetition share their text.
        names.dedup_by_key(|(span, _)| *span);
        names
    }

    fn word_style(&self, token: TextToken, before: TextToken) -> Option<HighlightStyle> {
        let word = token.text;
        let language = self.language;
        if language == Language::Jcod {
            return jcod::keywords().any(|keyword| keyword == word).then_some(HighlightStyle::Keyword);
        }
        let is_branch = |opcode: &Opcode| matches!(opcode.shape, Shape::Branch | Shape::WideBranch);
        let is_keyword = match language {
            Language::Jasm => {
                jasm::words::is_reserved(word.as_bytes()) || jasm::words::CODE_WORDS.contains(&word)
            }
            Language::Jasml => {
                jasml::words::FLAG_WORDS.contains(&word)
                    || before.text == "["
                    || matches!(word, "extends" | "implements" | "throws")
            }
            _ => {
                word.starts_with('.')
                    || matches!(before.text, ".limit" | ".end")
                    || crate::classfile::flags::FLAGS.iter().any(|flag| flag.word == word)
            }
        };
        let is_label = self.text[token.end()..].starts_with(':') || before.opcode().is_some_and(is_branch);
        if language != Language::Jasm && is_label && before.text != "[" {
            Some(HighlightStyle::Label)
        } else if token.opcode().is_some() {
            Some(HighlightStyle::Mnemonic)
        } else {
            let is_type = primitive_letter(word.trim_end_matches("[]").as_bytes()).is_some();
            (is_keyword || is_type).then_some(HighlightStyle::Keyword)
        }
    }
}

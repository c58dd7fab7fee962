//! Definitions, references and renaming for labels, regions, variables and `#n`.

use std::collections::BTreeSet;

use super::references::ReferenceRole;
use super::tokens::TextToken;
use super::{Document, TextEdit, touches};
use crate::lang::jasm::{Mention, MentionKind};
use crate::text::Span;

impl Document {
    fn mention_at(&self, offset: usize) -> Option<&Mention> {
        self.assembly.mentions.iter().find(|mention| touches(mention.span, offset))
    }

    /// `#07` and `#7` are one constant.
    fn name_of(&self, mention: &Mention) -> &str {
        let text = &self.text[mention.span.range()];
        if mention.kind == MentionKind::Constant { text.trim_start_matches(['#', '0']) } else { text }
    }

    /// The mentions of the same kind in the same class, for a constant, or else the same method.
    fn neighbours(&self, of: &Mention) -> impl Iterator<Item = &Mention> {
        self.assembly.mentions.iter().filter(|mention| (mention.kind, mention.scope) == (of.kind, of.scope))
    }

    /// The name at `offset`, if it can be renamed.
    pub fn name_at(&self, offset: usize) -> Option<Span> {
        Some(self.mention_at(offset)?.span)
    }

    /// Every mention of the name at `offset`, in order.
    pub(super) fn occurrences(&self, offset: usize) -> Vec<(Span, ReferenceRole)> {
        let Some(this) = self.mention_at(offset) else { return Vec::new() };
        let same = self.neighbours(this).filter(|other| self.name_of(other) == self.name_of(this));
        let role = |mention: &Mention| {
            if mention.is_definition { ReferenceRole::Declaration } else { ReferenceRole::Use }
        };
        let mut found: Vec<_> = same.map(|mention| (mention.span, role(mention))).collect();
        found.sort_by_key(|(span, _)| span.start);
        found.dedup_by_key(|(span, _)| span.start);
        found
    }

    /// Where the name at `offset` is declared, if that is in this text.
    pub fn definition(&self, offset: usize) -> Option<Span> {
        let local =
            self.occurrences(offset).into_iter().find(|(_, role)| *role == ReferenceRole::Declaration);
        local.map(|(span, _)| span).or_else(|| self.declaration(&self.reference_at(offset)?.subject))
    }

    /// The labels of JASML and Jasmin, whose parsers keep no mentions: each word that starts a line and
    /// has a `:` after it, and that word elsewhere in its method.
    pub(super) fn label_mentions(&self) -> Vec<Mention> {
        let mut mentions = Vec::new();
        for method in self.assembly.files.iter().flat_map(|file| &file.map.methods) {
            let tokens: Vec<TextToken> = self.tokens(method.span.range()).collect();
            let defines = |at: usize| {
                let token = tokens[at];
                let before = self.text[..tokens[at].start].trim_end_matches([' ', '\t']);
                tokens.get(at + 1).is_some_and(|next| next.text == ":")
                    && before.ends_with(['\n', '\r', ':'])
                    && !(token.is_number() || token.text == "default")
            };
            let labels: BTreeSet<_> =
                (0..tokens.len()).filter(|&at| defines(at)).map(|at| tokens[at].text).collect();
            for (at, token) in tokens.iter().enumerate().filter(|(_, token)| labels.contains(token.text)) {
                let span = Span::new(token.start, token.end());
                let scope = method.span.start;
                mentions.push(Mention { kind: MentionKind::Label, span, is_definition: defines(at), scope });
            }
        }
        mentions
    }

    /// A constant is renamed by giving it another index. Fails, with the reason, if the source
    /// would no longer mean the same.
    pub fn rename(&self, offset: usize, new_name: &str) -> Result<Vec<TextEdit>, String> {
        let this =
            self.mention_at(offset).ok_or("only labels, regions, variables and constants can be renamed")?;
        let (text, name) = if this.kind == MentionKind::Constant {
            let index = new_name.strip_prefix('#').unwrap_or(new_name).parse::<std::num::NonZeroU16>();
            let index = index.map_err(|_| "a constant's name is an index from #1 to #65535")?;
            (format!("#{index}"), index.to_string())
        } else {
            (new_name.to_owned(), new_name.to_owned())
        };
        if name != self.name_of(this) && self.neighbours(this).any(|other| self.name_of(other) == name) {
            return Err(format!("`{text}` is already in use"));
        }
        let edits: Vec<_> = self
            .occurrences(offset)
            .into_iter()
            .map(|(span, _)| TextEdit { span, text: text.clone() })
            .collect();
        // The parser knows which words may stand where, and which pool slots are free.
        let is_one_token =
            super::tokens::tokens(&text, 0..text.len(), self.language).map(|token| token.text).eq([&*text]);
        let is_number = text.starts_with(|first: char| first.is_ascii_digit());
        let classes = |edits| self.assemble_after(edits).files.into_iter().map(|file| file.bytes);
        // The name of a variable and the index of a constant are a part of the class.
        let is_only_in_source = !matches!(this.kind, MentionKind::Variable | MentionKind::Constant);
        let changes_class = || is_only_in_source && classes(&edits).ne(classes(&[]));
        if !is_one_token || is_number || self.is_broken_by(&edits) || changes_class() {
            return Err(format!("`{text}` cannot be used here"));
        }
        Ok(edits)
    }
}

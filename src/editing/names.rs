//! Definitions, references and renaming for labels, regions, variables and `#n`.

use super::{Document, Edit, touches};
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

    /// Every mention of the name at `offset`, in order, and whether it is a definition.
    pub fn occurrences(&self, offset: usize) -> Vec<(Span, bool)> {
        let Some(this) = self.mention_at(offset) else { return Vec::new() };
        let same = self.neighbours(this).filter(|other| self.name_of(other) == self.name_of(this));
        let mut found: Vec<_> = same.map(|mention| (mention.span, mention.is_definition)).collect();
        found.sort_by_key(|(span, _)| span.start);
        found.dedup_by_key(|(span, _)| span.start);
        found
    }

    /// A constant is renamed by giving it another index. Fails, with the reason, if the source
    /// would no longer mean the same.
    pub fn rename(&self, offset: usize, new_name: &str) -> Result<Vec<Edit>, String> {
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
        let edits: Vec<_> =
            self.occurrences(offset).into_iter().map(|(span, _)| Edit { span, text: text.clone() }).collect();
        // The parser knows which words may stand where, and which pool slots are free.
        let is_one_token =
            super::tokens::tokens(&text, 0..text.len(), self.language).map(|token| token.text).eq([&*text]);
        let is_number = text.starts_with(|first: char| first.is_ascii_digit());
        if !is_one_token || is_number || self.is_broken_by(&edits) {
            return Err(format!("`{text}` cannot be used here"));
        }
        Ok(edits)
    }
}

//! Makes the labels and regions of each round its own.
//!
//! A name means its definition in the innermost round that has one. A computed name, as `L&{i}`,
//! also belongs to the rounds around its own, so a switch can reach it.

use hashbrown::HashMap;

use crate::lang::jasm::{Mention, MentionKind};
use crate::text::codes::UNDEFINED;
use crate::text::{Diagnostic, Diagnostics, Origins, RoundId};

/// What the label or region at an offset of the expanded text is called in place of its spelling.
pub(crate) type LocalNames = HashMap<u32, Box<str>>;

#[derive(Clone, Copy, PartialEq)]
enum NameScope {
    Here,
    /// A computed name of an inner round.
    Inside(RoundId),
    Ambiguous,
}

/// Works from the mentions of a parse of `text`, and narrows their scopes to match.
pub(crate) fn local_names(
    text: &str,
    origins: &Origins,
    mentions: &mut [Mention],
    diagnostics: &mut Diagnostics,
) -> LocalNames {
    let is_mark = |mention: &Mention| matches!(mention.kind, MentionKind::Label | MentionKind::Region);
    let key = |mention: &Mention| (mention.kind as u8, mention.scope, &text[mention.span.range()]);
    // The first definition of a name keeps it, so that messages can suggest it.
    let mut reach = HashMap::new();
    let mut first = HashMap::new();
    for mention in mentions.iter().filter(|mention| is_mark(mention) && mention.is_definition) {
        let round = origins.round_at(mention.span.start);
        first.entry(key(mention)).or_insert((round, mention.span));
        let is_new = reach.insert((key(mention), round), NameScope::Here) != Some(NameScope::Here);
        for outer in origins.outwards(round).skip(1).filter(|_| is_new && !origins.is_copied(mention.span)) {
            let known = reach.entry((key(mention), outer)).or_insert(NameScope::Inside(round));
            if *known != NameScope::Here && *known != NameScope::Inside(round) {
                *known = NameScope::Ambiguous;
            }
        }
    }
    let mut names = LocalNames::new();
    for mention in mentions.iter_mut().filter(|mention| is_mark(mention)) {
        let key = key(mention);
        let name = &text[mention.span.range()];
        let Some(&(first_round, first_span)) = first.get(&key) else { continue };
        let mut rounds = origins.outwards(origins.round_at(mention.span.start));
        let round = match rounds.find_map(|round| Some((round, *reach.get(&(key, round))?))) {
            Some((round, NameScope::Here) | (_, NameScope::Inside(round))) => round,
            _ => {
                let message = format!("`{name}` belongs to a round of a `#repeat`, and is not known here");
                let error = Diagnostic::error(UNDEFINED, mention.span, message);
                let help = "a name that has the counter in it, as `L&{i}`, is known outside its round";
                diagnostics.push(error.with_related(first_span, "defined here").with_help(help));
                continue;
            }
        };
        mention.scope = mention.scope.max(origins.start_of(round));
        if round != first_round {
            names.insert(mention.span.start, format!("{name} (again, {})", round.0).into());
        }
    }
    names
}

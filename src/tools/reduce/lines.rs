//! The last step, which knows nothing of classes: it drops lines and braced blocks of a listing. So it
//! reaches constants, rows of attributes, raw bytes, and files that only JCOD can say.

use std::ops::Range;

use super::Candidate;
use super::class::Class;
use super::search::{Search, Searched};

/// The most constants of which each is tried alone.
const MOST_CONSTANTS: usize = 200;

/// The ranges of `text` that are a line, or a block with its first and last line, inside `depth` braces.
fn items(text: &str, depth: usize) -> Vec<Range<usize>> {
    let (mut items, mut open, mut start, mut at) = (Vec::new(), 0usize, 0, 0);
    for line in text.split_inclusive('\n') {
        if open == depth {
            start = at;
        }
        let lowest = open.saturating_sub(line.trim_start().starts_with('}').into());
        open = lowest + usize::from(line.trim_end().ends_with('{'));
        at += line.len();
        if open == depth && lowest == depth {
            items.push(start..at);
        }
    }
    items
}

impl Search<'_> {
    pub fn drop_lines(&mut self) -> Searched {
        for number in 0..self.best.classes.len() {
            for depth in 1.. {
                let all = items(&self.best.classes[number].text, depth);
                if all.is_empty() {
                    break;
                }
                self.halving(&all, |search, items| search.without(number, items))?;
                // Constants that refer to each other by index can only go together.
                let (rest, size) = (items(&self.best.classes[number].text, depth), self.best.size());
                let is_constant = |&at: &usize| {
                    self.best.classes[number].text[rest[at].clone()].trim_start().starts_with('#')
                };
                let constants: Vec<_> = (0..rest.len()).filter(is_constant).collect();
                if constants.len() > MOST_CONSTANTS {
                    continue;
                }
                self.each(&constants, |search, &kept| {
                    let others: Vec<_> =
                        constants.iter().filter(|&&at| at != kept).map(|&at| rest[at].clone()).collect();
                    (search.best.size() == size).then(|| search.without(number, &others))?
                })?;
            }
        }
        Ok(())
    }

    /// `items` are ascending ranges of the text of a class.
    fn without(&self, number: usize, items: &[Range<usize>]) -> Option<Candidate> {
        self.replacing([number], |_, class| {
            let ends = [0].into_iter().chain(items.iter().map(|item| item.end));
            let starts = items.iter().map(|item| item.start).chain([class.text.len()]);
            let text = ends.zip(starts).map(|(end, start)| &class.text[end..start]).collect();
            let shorter = Class::of_text(text, class.detail, self.options)?;
            // In JCOD the version is a line too, and other bytes would take its place.
            (shorter.bytes.get(..8) == class.bytes.get(..8)).then_some(shorter)
        })
    }
}

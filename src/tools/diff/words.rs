//! The words in which a part of a class is described, and how they are printed.

use std::hash::{Hash, Hasher};

use hashbrown::HashSet;

use super::constants::ConstantId;
use crate::classfile::attribute::frame::Frame;
use crate::classfile::spelling::tag_word;
use crate::classfile::{ClassFile, Instruction, Tag};
use crate::lang::jasm::Phrases;
use crate::text::Output;
use crate::text::literal::{self, Charset};

/// What serves only to print a word, and takes no part in comparing it.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Shown<T>(pub T);

impl<T> PartialEq for Shown<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Hash for Shown<T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Word<'a> {
    Text(&'static str),
    /// Printed with no blank on either side.
    Tight(&'static str),
    /// Printed with no blank before it.
    Suffix(&'static str),
    Number(i64),
    Flags(u16),
    Letter(u8),
    Bytes(&'a [u8]),
    Quoted(&'a [u8]),
    /// With its index, and the tag that goes without saying.
    Constant(ConstantId, Shown<(u16, Option<Tag>)>),
    /// The rest of the line is only compared. The JASM of these bytes is shown in its place.
    AsInstruction(Shown<&'a [u8]>),
    /// Likewise, for one of [`Description::frames`].
    AsFrame(Shown<usize>),
    /// Starts the line of an instruction, or the line that ends the code.
    Step,
    /// The position of the `Step` with this number.
    Place(u32),
    /// A code offset at which no instruction starts.
    Offset(i64),
    Open,
    Close,
    /// Ends a line.
    End,
}

/// A class or a member. Two of them mean the same if their words are equal.
#[derive(Default)]
pub(crate) struct Description<'a> {
    pub words: Vec<Word<'a>>,
    /// The code offset of each [`Word::Step`], which only serves to name labels.
    pub pcs: Vec<u32>,
    pub frames: Vec<Frame<'a>>,
}

pub(crate) fn lines<'w, 'a>(words: &'w [Word<'a>]) -> impl Iterator<Item = &'w [Word<'a>]> {
    words.split_inclusive(|word| *word == Word::End)
}

/// Prints the words of one class.
pub(crate) struct Speller<'a> {
    class: &'a ClassFile<'a>,
    phrases: Phrases<'a>,
    /// The long constants that were printed whole. Cutting them later keeps the output linear.
    long: HashSet<ConstantId>,
}

impl<'a> Speller<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>) -> Self {
        Speller { class, phrases: Phrases::new(class), long: HashSet::new() }
    }

    /// A line without its line end. `label` names a step.
    pub(crate) fn line(&mut self, line: &[Word], of: &Description, label: impl Fn(u32) -> String) -> String {
        const LONG: usize = 1000;
        let mut out = Vec::new();
        let mut tight = true;
        for (at, word) in line.iter().enumerate() {
            let is_last_comma = *word == Word::Suffix(",") && line.get(at + 1) == Some(&Word::Close);
            if is_last_comma || matches!(word, Word::Step | Word::End) {
                continue;
            }
            if !tight && !matches!(word, Word::Tight(_) | Word::Suffix(_)) {
                out.push(b' ');
            }
            tight = matches!(word, Word::Tight(_));
            let start = out.len();
            let mut constant = None;
            match *word {
                Word::Text(text) | Word::Tight(text) | Word::Suffix(text) => _ = out.put(text),
                Word::Number(number) => _ = out.decimal(number),
                Word::Flags(bits) => _ = out.put("0x").hex(bits, 4),
                Word::Letter(letter) => _ = out.put([b'\'', letter, b'\'']),
                Word::Bytes(bytes) => {
                    for (at, &byte) in bytes.iter().enumerate() {
                        out.put(if at == 0 { "0x" } else { " 0x" }).hex(byte, 2);
                    }
                }
                Word::Quoted(text) => literal::write_string(&mut out, text, Charset::Letters),
                Word::Constant(id, Shown((index, implied))) => {
                    self.constant(&mut out, index, implied);
                    constant = Some(id);
                }
                Word::AsInstruction(Shown(bytes)) => {
                    let text = Instruction::decode(bytes, 0).map(|it| self.phrases.instruction(&it));
                    out.put(text.unwrap_or_default()).put(";");
                    if let Word::Constant(id, _) = line[at + 1] {
                        constant = Some(id);
                    }
                }
                Word::AsFrame(Shown(number)) => {
                    let step = |pc| {
                        line.iter().find_map(|word| match *word {
                            Word::Place(step) if of.pcs[step as usize] == pc => Some(step),
                            _ => None,
                        })
                    };
                    let place = |pc| step(pc).map_or_else(|| format!("offset {pc}"), &label);
                    out.put(self.phrases.frame(&of.frames[number], place).join(" "));
                }
                Word::Place(step) => _ = out.put(label(step)),
                Word::Offset(pc) => _ = out.put("offset ").decimal(pc),
                Word::Open => out.push(b'{'),
                Word::Close => out.push(b'}'),
                Word::Step | Word::End => {}
            }
            if out.len() > start + LONG && constant.is_some_and(|id| !self.long.insert(id)) {
                out.splice(start + 80.., *b"... (as above)");
            }
            if matches!(word, Word::AsInstruction(_) | Word::AsFrame(_)) {
                break;
            }
        }
        String::from_utf8_lossy(&out).into_owned()
    }

    fn constant(&mut self, out: &mut Vec<u8>, index: u16, implied: Option<Tag>) {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_$/".contains(byte);
        // Names are keys in JSON, so their quotes do not depend on which words JASM reserves.
        match self.class.pool.utf8(index).filter(|_| implied == Some(Tag::Utf8)) {
            Some(name @ [b'A'..=b'Z' | b'a'..=b'z' | b'_', ..]) if name.iter().all(is_plain) => {
                _ = out.put(name)
            }
            Some(name) => literal::write_string(out, name, Charset::Letters),
            None => {
                let text = self.phrases.constant(index);
                let untagged = implied.and_then(|tag| text.strip_prefix(tag_word(tag))?.strip_prefix(' '));
                out.put(untagged.unwrap_or(&text));
            }
        }
    }
}

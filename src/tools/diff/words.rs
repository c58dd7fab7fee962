//! The words in which a part of a class is described, and how they are printed.

use super::constants::{ConstantWriter, Id};
use crate::classfile::Tag;
use crate::text::Output;
use crate::text::literal::{self, Charset};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word<'a> {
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
    /// With the tag that goes without saying.
    Constant(Id, Option<Tag>),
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
pub struct Description<'a> {
    pub words: Vec<Word<'a>>,
    /// The code offset of each [`Word::Step`], which only serves to name labels.
    pub pcs: Vec<u32>,
}

pub fn lines<'w, 'a>(words: &'w [Word<'a>]) -> impl Iterator<Item = &'w [Word<'a>]> {
    words.split_inclusive(|word| *word == Word::End)
}

/// Appends a line without its line end.
pub fn write_line(
    out: &mut Vec<u8>,
    line: &[Word],
    constants: &mut ConstantWriter,
    write_label: impl Fn(&mut Vec<u8>, u32),
) {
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
            Word::Quoted(text) => literal::write_string(out, text, Charset::Letters),
            Word::Constant(id, implied) => constants.write(out, id, implied),
            Word::Place(step) => write_label(out, step),
            Word::Offset(pc) => _ = out.put("offset ").decimal(pc),
            Word::Open => out.push(b'{'),
            Word::Close => out.push(b'}'),
            Word::Step | Word::End => {}
        }
    }
}

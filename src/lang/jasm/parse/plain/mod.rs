//! Short cuts through what makes up most of a listing: pool lines, statements and table rows.
//!
//! They read bytes and not tokens. They take only what is spaced as `jdis` prints it and needs no
//! message, and stop before anything else, which the parser then reads as usual. So the language is
//! the same without them, as a test checks.

mod code;
mod pool;

pub(super) use code::KnownMembers;

use super::{Parser, Reading};
use crate::lang::jasm::lexer;
use crate::text::{Span, scan};

impl<'a> Parser<'a> {
    #[inline(always)]
    fn keeps_draft(&self) -> bool {
        self.options.reading != Reading::Syntax
    }

    /// Reads items from the current token on, as long as `item` can. Tells whether it did at all.
    #[inline(always)]
    fn short_cut(&mut self, mut item: impl FnMut(&mut Self, &mut ByteCursor<'a>) -> Option<()>) -> bool {
        if self.mentions.is_some() || self.local_names.is_some() {
            return false;
        }
        let first = self.token.span.start as usize;
        let mut cursor = ByteCursor { text: self.text.as_bytes(), at: first };
        let mut end = first;
        while item(self, &mut cursor).is_some() {
            end = cursor.at;
            cursor.at = scan::indent_end(cursor.text, end);
        }
        if end != first {
            self.token.span = Span::new(end - 1, end);
            self.lexer.resume_at(end);
            self.advance();
        }
        end != first
    }
}

#[derive(Clone, Copy)]
struct ByteCursor<'a> {
    text: &'a [u8],
    at: usize,
}

impl<'a> ByteCursor<'a> {
    #[inline(always)]
    fn skip<const N: usize>(&mut self, wanted: &[u8; N]) -> Option<()> {
        (self.text.get(self.at..self.at + N)? == wanted).then(|| self.at += N)
    }

    /// Lends a copy to a function that is not inlined, so that the cursor itself can stay in registers.
    #[inline(always)]
    fn lend<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let mut copy = *self;
        let result = read(&mut copy);
        self.at = copy.at;
        result
    }

    #[inline(always)]
    fn take_to(&mut self, end: usize) -> &'a [u8] {
        &self.text[std::mem::replace(&mut self.at, end)..end]
    }

    /// Up to seven digits. A leading zero would make them octal.
    #[inline(always)]
    fn decimal(&mut self) -> Option<u32> {
        let rest = self.text.get(self.at..)?;
        let (value, digits) = scan::short_decimal(rest)?;
        self.at += digits;
        (digits == 1 || rest[0] != b'0').then_some(value)
    }

    #[inline(always)]
    fn u2(&mut self) -> Option<u16> {
        self.decimal()?.try_into().ok()
    }

    #[inline(always)]
    fn int(&mut self) -> Option<i32> {
        let sign = if self.skip(b"-").is_some() { -1 } else { 1 };
        Some(sign * self.decimal()? as i32)
    }

    /// The rest of a string of printable ASCII, after its opening quote.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a [u8]> {
        let text = self.take_to(scan::inner_run_end(self.text, self.at, scan::Block::literal)?);
        self.skip(b"\"").filter(|()| text.len() <= u16::MAX.into()).map(|()| text)
    }

    /// Such a string, or a word. The caller checks that the word ends here.
    #[inline(always)]
    fn name(&mut self) -> Option<&'a [u8]> {
        if self.skip(b"\"").is_some() {
            return self.string();
        }
        let word = self.take_to(lexer::ascii_word_end(self.text, self.at)?);
        (word.len() <= u16::MAX.into()).then_some(word)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use crate::classfile::draft::{EncodeOptions, encode};
    use crate::lang::jasm::{self, Mention, ParseOptions, Reading};
    use crate::text::{Diagnostics, Source, codes};

    const LISTING: &str = r#"class a/A version 61:0
{
  Method m:"(I)V"
    stack 9 locals 9
  {
  L0:
    line 10;
    aload_0;
    iload 255;
    iinc 1, -128;
    bipush 127;
    sipush -32768;
    ldc String "text";
    ldc_w int 100;
    ldc class a/B;
    getfield Field size:I;
    new class "[La/B;";
    invokespecial Method java/lang/ref/Reference."<init>":"()V";
    invokestatic InterfaceMethod a/B.m:"()V";
    invokevirtual Method "[I".clone:"()V";
    invokeinterface InterfaceMethod a/B.m:"(J)V", 3;
    getfield Field size:I;
    invokevirtual Method "[I".clone:"()V";
    ifeq L10;
  L10:
    stack_frame_type same;
    goto L0;
  L11:
    stack_frame_type full;
    locals_map int, class a/B, bogus;
    stack_map class "[I";
    return;
  L12:
    LocalVariables: Start Length Slot Name Descriptor
      L0 L12 0 "this" "La/A;"
      L10 L11 1 "n" "I"
    LocalVariableTypes: Start Length Slot Name Signature
      L0 L12 0 "this" "La/A<TT;>;"
  }
  this_class a/C;
  Method n:"()V" {
    getfield Field size:I;
  }
  Attribute A { 0x00 0xfF 0x7A }
  BootstrapMethod #9 #8;
  ConstantPool {
    #1 = Method #2.#3;
    #2 = class #4;
    #3 = NameAndType #5:#6;
    #4 = Utf8 "a/B";
    #5 = Utf8 "m";
    #6 = Utf8 "()V";
    #7 = String #5;
    #8 = MethodType #6;
    #9 = MethodHandle 6:#1;
    #10 = InvokeDynamic 0:#3;
  }
} // The short cuts leave the last bytes of a text to the long way.
"#;

    /// The classes with their source maps, and the messages. Asking for mentions takes the long way.
    fn outcome(text: &str, mentions: Option<&mut Vec<Mention>>) -> String {
        let mut classes = Vec::new();
        let mut diagnostics = Diagnostics::default();
        let source = Source::new("A.jasm", text);
        jasm::parse(
            &source,
            ParseOptions::default(),
            mentions,
            &mut diagnostics,
            &mut |mut class, _, found| {
                classes.push(encode(&mut class, EncodeOptions { widen: false, map: true }, found));
                ControlFlow::Continue(())
            },
        );
        format!("{classes:?} {:?}", diagnostics.into_sorted())
    }

    /// The errors, but for those of a pin that is in the way.
    fn errors(text: &str, reading: Reading) -> String {
        let mut diagnostics = Diagnostics::default();
        let options = ParseOptions { reading, ..ParseOptions::default() };
        let source = Source::new("A.jasm", text);
        jasm::parse(&source, options, None, &mut diagnostics, &mut |_, _, _| ControlFlow::Continue(()));
        let mut errors = diagnostics.into_sorted();
        errors.retain(|found| found.is_error() && found.code != codes::DUPLICATE);
        format!("{errors:?}")
    }

    #[test]
    fn the_long_way_gives_the_same_class_and_messages() {
        let parts =
            r#"| |;|:|.|,|-|0|9|6553|L|L1|"|\|/|//|#|é|_w|x|{|}|wide;|class |stack_map;|var a;|package p;"#;
        let parts = Vec::from_iter(parts.split('|').chain(["\n", "\r\n", "\r"]));
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..4000 {
            let mut text = LISTING.to_string();
            for _ in 0..round % 4 {
                let at = text.floor_char_boundary(random.usize(..text.len()));
                let end = text.ceil_char_boundary(at + random.usize(..2));
                text.replace_range(at..end, parts[random.usize(..parts.len())]);
            }
            text.insert_str(0, if round % 50 == 1 { "package p;" } else { "" });
            assert_eq!(outcome(&text, None), outcome(&text, Some(&mut Vec::new())), "{text}");
            assert_eq!(errors(&text, Reading::Syntax), errors(&text, Reading::Everything), "{text}");
        }
    }
}

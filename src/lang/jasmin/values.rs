//! Names, strings, numbers and references to members.

use super::Parser;
use crate::classfile::descriptor::constant_tag;
use crate::classfile::draft::Ref;
use crate::classfile::flags::{self, ACC_STRICT, ACC_SUPER, FLAGS, Owner};
use crate::classfile::names::with_slashes;
use crate::classfile::{Constant, Tag};
use crate::lang::cursor::{Kind, Parsed, is_in_range, shown};
use crate::text::codes::{BAD_NUMBER, OUT_OF_RANGE, SYNTAX};
use crate::text::literal::{self, Backslash};
use crate::text::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub(crate) enum JasminNumber<'a> {
    /// And whether it has the suffix `L`.
    Whole(i64, bool),
    /// Text that Rust parses, and the kind that a suffix gives it.
    Fraction(&'a str, Option<Tag>),
}

impl<'a> JasminNumber<'a> {
    fn parse(spelling: &'a str) -> Option<Self> {
        let is_negative = spelling.starts_with('-');
        let unsigned = spelling.strip_prefix(['-', '+']).unwrap_or(spelling);
        // These names are of the fork that comes with Soot.
        for (prefix, tag) in [("Float", Tag::Float), ("Double", Tag::Double)] {
            match unsigned.strip_prefix(prefix) {
                Some("Infinity") => {
                    return Some(JasminNumber::Fraction(if is_negative { "-inf" } else { "inf" }, Some(tag)));
                }
                Some("NaN") => return Some(JasminNumber::Fraction("NaN", Some(tag))),
                _ => {}
            }
        }
        let long = unsigned.strip_suffix(['l', 'L']);
        let digits = long.unwrap_or(unsigned);
        let hex = digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X"));
        let (digits, radix) = hex.map_or((digits, 10), |digits| (digits, 16));
        if digits.chars().all(|digit| digit.is_digit(radix)) {
            let value = u64::from_str_radix(digits, radix).ok()?;
            let fits = hex.is_some() || value <= i64::MAX as u64 + u64::from(is_negative);
            let value = if is_negative { value.wrapping_neg() } else { value };
            return fits.then_some(JasminNumber::Whole(value as i64, long.is_some()));
        }
        let (text, tag) = match (spelling.strip_suffix(['f', 'F']), spelling.strip_suffix(['d', 'D'])) {
            (Some(text), _) => (text, Some(Tag::Float)),
            (_, Some(text)) => (text, Some(Tag::Double)),
            _ => (spelling, None),
        };
        let is_number = unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.');
        (is_number && text.parse::<f64>().is_ok()).then_some(JasminNumber::Fraction(text, tag))
    }

    /// What it is where nothing says otherwise.
    pub(crate) fn tag(self) -> Tag {
        match self {
            JasminNumber::Whole(value, false) if i32::try_from(value).is_ok() => Tag::Integer,
            JasminNumber::Whole(..) => Tag::Long,
            JasminNumber::Fraction(_, suffix) => suffix.unwrap_or(Tag::Float),
        }
    }

    /// Whether it can be a constant of this kind.
    pub(crate) fn fits(self, tag: Tag) -> bool {
        match tag {
            Tag::Integer => self.tag() == tag,
            Tag::Long => matches!(self, JasminNumber::Whole(..)),
            _ => matches!(tag, Tag::Float | Tag::Double),
        }
    }
}

/// The kind of constant that holds a value of a base type.
pub(crate) fn number_tag(descriptor: &[u8]) -> Option<Tag> {
    constant_tag(descriptor).filter(|&tag| tag != Tag::String)
}

fn flag_bit(word: &str, owner: Owner) -> Option<u16> {
    match word {
        "fpstrict" => Some(ACC_STRICT),
        // Jasmin 2.4 does not reserve these, so a field may have them as its name.
        "strictfp" if owner != Owner::Field => Some(ACC_STRICT),
        "super" if owner == Owner::Class => Some(ACC_SUPER),
        "super" | "strict" | "identity" | "open" | "transitive" | "mandated" | "module" => None,
        _ => FLAGS.iter().find(|flag| flag.word == word).map(|flag| flag.bit),
    }
}

impl<'a> Parser<'a> {
    pub(super) fn flags(&mut self, owner: Owner) -> u16 {
        let mut bits = 0;
        while let Some(bit) = flag_bit(self.spelling(), owner) {
            bits |= bit;
            self.advance();
        }
        bits
    }

    /// An error if the current word is no flag, although a name of `owner` is still to come after it.
    pub(super) fn refuse_misspelt_flag(&mut self, owner: Owner) -> Parsed {
        let words: Vec<_> = flags::set_in(u16::MAX, owner).map(|flag| flag.word).collect();
        match self.peek().kind {
            Kind::Word if crate::text::nearest(self.spelling(), &words).is_some() => {
                Err(self.unexpected_among("a flag or the name", &words))
            }
            _ => Ok(()),
        }
    }

    /// Consumes a word or quoted text, and gives it as modified UTF-8.
    fn unescaped(&mut self) -> Vec<u8> {
        let kind = self.token.kind;
        let span = self.token.span;
        let quote = usize::from(matches!(kind, Kind::String | Kind::Char));
        let at = span.start as usize + quote;
        let end = span.end as usize - quote;
        let mut out = Vec::new();
        let rule = if quote == 0 { Backslash::KeptUnlessUnicode } else { Backslash::Error };
        let bad = |from, to| self.diagnostics.push(literal::bad_escape(Span::new(at + from, at + to)));
        literal::unescape(&self.text[at..end], rule, &mut out, bad);
        self.advance();
        out
    }

    pub(super) fn at_name(&self) -> bool {
        matches!(self.token.kind, Kind::Word | Kind::Char)
    }

    pub(super) fn name(&mut self, wanted: &str) -> Parsed<Vec<u8>> {
        if self.at_name() { Ok(self.unescaped()) } else { Err(self.unexpected(wanted)) }
    }

    pub(super) fn string(&mut self) -> Parsed<Vec<u8>> {
        match self.token.kind {
            Kind::String => Ok(self.unescaped()),
            _ => Err(self.unexpected("a string in double quotes")),
        }
    }

    /// A string, as a Utf8.
    pub(super) fn string_constant(&mut self) -> Parsed<Ref> {
        self.string().map(|text| self.text_constant(&text))
    }

    /// A string, or any word.
    pub(super) fn any_text(&mut self, wanted: &str) -> Parsed<Vec<u8>> {
        if matches!(self.token.kind, Kind::String | Kind::Number) {
            Ok(self.unescaped())
        } else {
            self.name(wanted)
        }
    }

    /// The constant for text of the token that was just consumed.
    pub(super) fn text_constant(&mut self, text: &[u8]) -> Ref {
        self.utf8(text, self.previous)
    }

    pub(super) fn named(&mut self, tag: Tag, text: &[u8]) -> Ref {
        let text = self.text_constant(text);
        self.class.pool.constant(Constant::Named(tag, text))
    }

    pub(super) fn name_constant(&mut self, wanted: &str) -> Parsed<Ref> {
        self.name(wanted).map(|name| self.text_constant(&name))
    }

    /// The class of a directive, with dots or slashes.
    pub(super) fn class_name(&mut self) -> Parsed<Ref> {
        // Jasmin takes dots for slashes in most names of classes.
        self.name("the name of a class").map(|name| self.named(Tag::Class, &with_slashes(&name)))
    }

    /// The class of an instruction or a frame, which Jasmin stores as it is written.
    pub(super) fn class_operand(&mut self) -> Parsed<Ref> {
        self.name("a class or an array type").map(|name| self.named(Tag::Class, &name))
    }

    /// A method's name and descriptor, which are one word.
    pub(super) fn method_parts(&mut self) -> Parsed<(Vec<u8>, Vec<u8>)> {
        let mut name = self.name("a method with its descriptor, such as `size()I`")?;
        let Some(parenthesis) = name.iter().position(|&byte| byte == b'(') else {
            let error = Diagnostic::error(SYNTAX, self.previous, "this method has no descriptor");
            return Err(self.fail(error.with_help("write it after the name with no blank, as in `size()I`")));
        };
        let descriptor = with_slashes(&name.split_off(parenthesis));
        Ok((name, descriptor))
    }

    /// The Class and the NameAndType of a member at `span`, whose name follows the last slash or dot.
    pub(super) fn member_parts(&mut self, path: &[u8], descriptor: &[u8], span: Span) -> Parsed<(Ref, Ref)> {
        let path = with_slashes(path);
        let Some(slash) = path.iter().rposition(|&byte| byte == b'/') else {
            let error = Diagnostic::error(SYNTAX, span, "this member has no class");
            let class = literal::display(self.class.pool.text(self.class.this_class).unwrap_or(b"a/B"));
            return Err(self.fail(
                error.with_help(format!("put it first, as in `{class}/{}`", literal::display(&path))),
            ));
        };
        let name_and_type =
            Constant::NameAndType(self.text_constant(&path[slash + 1..]), self.text_constant(descriptor));
        Ok((self.named(Tag::Class, &path[..slash]), self.class.pool.constant(name_and_type)))
    }

    pub(super) fn number(&mut self) -> Parsed<JasminNumber<'a>> {
        if self.token.kind != Kind::Number {
            return Err(self.unexpected("a number"));
        }
        let spelling = self.spelling();
        self.advance();
        JasminNumber::parse(spelling).ok_or_else(|| {
            self.error(BAD_NUMBER, self.previous, format!("{} is no number of 64 bits", shown(spelling)))
        })
    }

    /// A whole number, which is an error unless it is a `T`.
    pub(super) fn int<T: TryFrom<i64>>(&mut self) -> Parsed<T> {
        let JasminNumber::Whole(value, _) = self.number()? else {
            return Err(self.error(SYNTAX, self.previous, "expected a whole number"));
        };
        T::try_from(value).map_err(|_| {
            let sign = if T::try_from(-1).is_ok() { "signed" } else { "unsigned" };
            let message = format!("{value} does not fit into {} {sign} bits", 8 * size_of::<T>());
            self.error(OUT_OF_RANGE, self.previous, message)
        })
    }

    /// The number that was just consumed, as a constant that has a fraction if the number does.
    pub(super) fn number_constant(&mut self, number: JasminNumber, tag: Tag) -> Ref {
        let float = |text: &str| text.parse::<f32>().unwrap_or_default();
        let (bits, is_cut) = match (number, tag) {
            (JasminNumber::Whole(value, _), Tag::Integer) => {
                let is_bit_pattern =
                    self.text[self.previous.range()].contains(['x', 'X']) && value >> 32 == 0;
                ((value as u32).into(), i32::try_from(value).is_err() && !is_bit_pattern)
            }
            (JasminNumber::Whole(value, _), Tag::Long) => (value as u64, false),
            (JasminNumber::Whole(value, _), Tag::Float) => ((value as f32).to_bits().into(), false),
            (JasminNumber::Whole(value, _), _) => ((value as f64).to_bits(), false),
            (JasminNumber::Fraction(text, suffix), _) => {
                let is_single = tag == Tag::Float || suffix == Some(Tag::Float);
                let value =
                    if is_single { float(text).into() } else { text.parse::<f64>().unwrap_or_default() };
                let bits = if tag == Tag::Float { float(text).to_bits().into() } else { value.to_bits() };
                (
                    bits,
                    !is_in_range(text.trim_start_matches(['+', '-']), value)
                        && !matches!(text, "inf" | "-inf" | "NaN"),
                )
            }
        };
        if is_cut {
            let message = format!("this number is out of the range of {}", tag.name());
            self.diagnostics.error(OUT_OF_RANGE, self.previous, message);
        }
        self.class.pool.constant(Constant::Number(tag, bits))
    }
}

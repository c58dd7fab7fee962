//! The items that are not lists: numbers, keywords and strings.

use super::{Parser, Stated};
use crate::classfile::Tag;
use crate::lang::cursor::{is_in_range, shown};
use crate::lang::jcod::codes;
use crate::lang::jcod::keyword::{self, Keyword};
use crate::lang::jcod::lexer::Kind;
use crate::lang::jcod::number::{DEFAULT_SIZE, JcodNumber, append_low};
use crate::text::literal::{self, Backslash};
use crate::text::{self, Diagnostic, Span};

impl<'a> Parser<'a> {
    #[inline]
    pub(super) fn check_fit(&mut self, value: u64, size: usize, span: Span) {
        if size < 8 && value >> (8 * size) != 0 {
            self.report_cut(value, size, span);
        }
    }

    #[cold]
    fn report_cut(&mut self, value: u64, size: usize, span: Span) {
        let kept = value & !(u64::MAX << (8 * size));
        let room = if size == 1 { "1 byte".into() } else { format!("{size} bytes") };
        let message = format!("{value} does not fit in {room}, so {kept} is written");
        self.tokens.warn(text::codes::VALUE_CUT, span, message);
    }

    /// Appends the low `size` bytes of `value`, with a warning if it has more.
    #[inline]
    pub(super) fn append(&mut self, value: u64, size: usize, span: Span) {
        self.check_fit(value, size, span);
        append_low(&mut self.out, value, size);
    }

    #[cold]
    pub(super) fn skip_sign(&mut self) {
        self.report_sign(self.tokens.span());
        self.tokens.advance();
    }

    fn report_sign(&mut self, span: Span) {
        let warning = Diagnostic::warning(text::codes::IGNORED, span, "this sign is ignored");
        self.tokens.report(warning.with_help("write a negative number in hex, such as `0xFFFF` for -1"));
    }

    /// Consumes a number token.
    #[inline]
    fn take_number(&mut self) -> Option<(JcodNumber<'a>, Span)> {
        let number = JcodNumber::parse(self.tokens.text());
        let span = self.tokens.span();
        if let Err(rule) = number {
            let message = format!("{} is no number: {rule}", shown(self.tokens.text()));
            self.tokens.error(text::codes::BAD_NUMBER, span, message);
        }
        self.tokens.advance();
        Some((number.ok()?, span))
    }

    #[inline]
    pub(super) fn number(&mut self) {
        if let Some((number, span)) = self.take_number() {
            self.append_number(number, span);
        }
    }

    #[inline]
    fn append_number(&mut self, number: JcodNumber, span: Span) {
        match number {
            JcodNumber::Decimal(value, size) => self.append(value, size.unwrap_or(DEFAULT_SIZE), span),
            JcodNumber::Hex(value, digits @ 2..=16) if digits % 2 == 0 => {
                append_low(&mut self.out, value, digits / 2)
            }
            _ => self.append_rare_number(number, span),
        }
    }

    #[cold]
    fn append_rare_number(&mut self, number: JcodNumber, span: Span) {
        match number {
            JcodNumber::Hex(_, 0) => append_low(&mut self.out, 0, DEFAULT_SIZE),
            JcodNumber::Hex(value, digits) => {
                if digits % 2 == 1 {
                    let message = "this number has an odd count of hex digits, so the first is dropped";
                    let warning = Diagnostic::warning(text::codes::VALUE_CUT, span, message);
                    self.tokens.report(warning.with_help("put a `0` before it"));
                }
                let size = digits / 2;
                self.out.resize(self.out.len() + size.saturating_sub(8), 0);
                self.out.extend_from_slice(&value.to_be_bytes()[8 - size.min(8)..]);
            }
            JcodNumber::Decimal(value, _) | JcodNumber::Long { value, is_hex: false } => {
                self.append(value, DEFAULT_SIZE, span)
            }
            JcodNumber::Long { is_hex: true, .. } => {
                let message = "a hex number takes `L` only straight after `Long`";
                self.tokens.error(text::codes::BAD_NUMBER, span, message);
            }
            JcodNumber::Fraction(_) => self.reject_fraction(span),
        }
    }

    fn reject_fraction(&mut self, span: Span) {
        let message = "a fraction may only stand straight after `Float` or `Double`";
        self.tokens.error(text::codes::BAD_NUMBER, span, message);
    }

    /// A number in brackets or parentheses, whose own size does not matter.
    pub(super) fn stated(&mut self) -> Option<Stated> {
        while self.tokens.kind == Kind::Sign {
            self.skip_sign();
        }
        if self.tokens.kind == Kind::Number {
            let (number, span) = self.take_number()?;
            return match number {
                JcodNumber::Decimal(value, _)
                | JcodNumber::Hex(value, _)
                | JcodNumber::Long { value, .. } => Some((value, span)),
                JcodNumber::Fraction(_) => {
                    self.reject_fraction(span);
                    None
                }
            };
        }
        let stated =
            Keyword::from_word(self.tokens.text()).map(|keyword| (keyword.number().0, self.tokens.span()));
        if stated.is_none() {
            self.tokens.unexpected("a number");
        }
        if matches!(self.tokens.kind, Kind::Word | Kind::String | Kind::Stray) {
            self.tokens.advance();
        }
        stated
    }

    /// Appends a keyword that is already consumed, and what it gives a meaning to.
    #[inline]
    pub(super) fn keyword(&mut self, word: &str, span: Span) {
        let Some(keyword) = Keyword::from_word(word) else { return self.reject_word(word, span) };
        let (value, size) = keyword.number();
        append_low(&mut self.out, value, size);
        let Keyword::Tag(tag) = keyword else { return };
        match (tag, self.tokens.kind) {
            (Tag::Utf8, Kind::String) => self.string(super::Items::Constants),
            (Tag::Integer | Tag::Float | Tag::Long | Tag::Double, Kind::Number | Kind::Sign) => {
                self.numeric_constant(tag, word)
            }
            (_, Kind::String) => {
                let message =
                    format!("`{word}` before a string makes no valid constant: only `Utf8` holds text");
                self.tokens.warn(codes::BROKEN_CONSTANT, span, message);
            }
            _ => {}
        }
    }

    #[cold]
    fn reject_word(&mut self, word: &str, span: Span) {
        let error =
            Diagnostic::error(codes::UNKNOWN_KEYWORD, span, format!("{} is not a keyword", shown(word)));
        self.tokens.report(if self.tokens.is_full() {
            error
        } else {
            error.suggesting(word, keyword::all())
        });
    }

    /// The number straight after a numeric tag. A sign counts only in the forms that the tag sizes.
    fn numeric_constant(&mut self, tag: Tag, word: &str) {
        let sign = (self.tokens.kind == Kind::Sign).then(|| (self.tokens.span(), self.tokens.text() == "-"));
        self.tokens.eat(Kind::Sign);
        let taken = if self.tokens.kind == Kind::Number { self.take_number() } else { None };
        let Some((number, span)) = taken else {
            return sign.into_iter().for_each(|(span, _)| self.report_sign(span));
        };
        while self.tokens.eat(Kind::Comma) {}
        let size = 4 * tag.slots();
        let is_negative = sign.is_some_and(|(_, is_negative)| is_negative);
        let is_alone = !matches!(self.tokens.kind, Kind::Number | Kind::Sign);
        let signed = |value: u64| if is_negative { value.wrapping_neg() } else { value };
        let sign_bit = u64::from(is_negative) << (8 * size - 1);
        let (bits, fits) = match (tag, number) {
            (Tag::Integer, JcodNumber::Decimal(value, None)) if word == "Integer" && is_alone => {
                (signed(value), value <= if is_negative { sign_bit } else { u32::MAX.into() })
            }
            (Tag::Long, JcodNumber::Long { value, .. }) => (signed(value), true),
            (Tag::Float, JcodNumber::Fraction(text)) if let Ok(value) = text.parse::<f32>() => {
                (u64::from(value.to_bits()) | sign_bit, is_in_range(text, value.into()))
            }
            (Tag::Double, JcodNumber::Fraction(text)) if let Ok(value) = text.parse::<f64>() => {
                (value.to_bits() | sign_bit, is_in_range(text, value))
            }
            _ => {
                sign.into_iter().for_each(|(span, _)| self.report_sign(span));
                if is_alone && matches!(number, JcodNumber::Decimal(_, None)) {
                    let message = format!("`{word}` needs {size} bytes, but this number has {DEFAULT_SIZE}");
                    let help = match tag {
                        Tag::Integer => "add the suffix `i`",
                        Tag::Long => "add the suffix `l`",
                        _ => "write a fraction, such as `1.0`, or the bits in hex",
                    };
                    self.tokens
                        .report(Diagnostic::warning(codes::BROKEN_CONSTANT, span, message).with_help(help));
                }
                return self.append_number(number, span);
            }
        };
        if !fits {
            let message = format!("this number does not fit in `{word}`, so its value changes");
            self.tokens.warn(text::codes::VALUE_CUT, span, message);
        }
        append_low(&mut self.out, bits, size);
    }

    /// A string in double quotes. After the Utf8 tag, further strings behind a `;` are joined to it.
    pub(super) fn string(&mut self, among: super::Items) {
        let span = self.tokens.span();
        let has_length = !self.in_debug_extension;
        if has_length {
            self.out.extend_from_slice(&[0; 2]);
        }
        let start = self.out.len();
        self.append_text();
        while (among == super::Items::Constants || !has_length) && self.tokens.string_follows_semicolon() {
            self.tokens.advance();
            // One that is not closed is left for the caller to report.
            if self.tokens.kind == Kind::String {
                self.append_text();
            }
        }
        if !has_length {
            return;
        }
        let size = self.out.len() - start;
        match u16::try_from(size) {
            Ok(size) => self.out[start - 2..start].copy_from_slice(&size.to_be_bytes()),
            Err(_) => {
                let message =
                    format!("this string has {size} bytes, and its length field holds 65535 at most");
                self.tokens.error(crate::classfile::codes::FORMAT_LIMIT, span, message);
            }
        }
        if let Some(slot) = self.pool.slot {
            self.pool.add_string(slot, start, &self.out[start..]);
        }
    }

    /// Consumes a word or a string, and gives its text as modified UTF-8.
    pub(super) fn name(&mut self) -> Option<Vec<u8>> {
        matches!(self.tokens.kind, Kind::Word | Kind::String).then(|| {
            let start = self.out.len();
            self.append_text();
            self.out.split_off(start)
        })
    }

    /// Consumes a word or a string of either kind, and appends its text as modified UTF-8.
    pub(super) fn append_text(&mut self) {
        let token = self.tokens.text();
        let quote = usize::from(self.tokens.kind != Kind::Word);
        literal::unescape(&token[quote..token.len() - quote], Backslash::Error, &mut self.out, |from, to| {
            self.tokens.report(literal::bad_escape(self.tokens.span_within(quote + from, to - from)));
        });
        self.tokens.advance();
    }
}

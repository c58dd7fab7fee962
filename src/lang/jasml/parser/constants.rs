//! Numbers, and the constants that fields, `ldc` and bootstrap methods take.

use std::ops::RangeInclusive;

use super::{Failed, Parsed, Parser, shown};
use crate::classfile::descriptor::constant_tag;
use crate::classfile::draft::Ref;
use crate::classfile::{Constant, Tag};
use crate::lang::cursor::is_in_range;
use crate::lang::jasml::lexer::Kind;
use crate::lang::jasml::{codes, words};
use crate::limits;
use crate::text::{self, mutf8};

/// A number token, taken apart.
struct JavaLiteral {
    is_negative: bool,
    is_hex: bool,
    /// Without sign, `0x`, underscores and suffix.
    digits: String,
    /// What its suffix, or failing that its form, makes it.
    tag: Tag,
    has_suffix: bool,
}

impl JavaLiteral {
    fn parse(spelling: &str) -> Option<JavaLiteral> {
        let unsigned = spelling.strip_prefix(['-', '+']).unwrap_or(spelling);
        let hex = unsigned.strip_prefix("0x").or_else(|| unsigned.strip_prefix("0X"));
        let is_hex = hex.is_some();
        let body = hex.unwrap_or(unsigned);
        let suffix = match body.as_bytes().last()? {
            b'l' | b'L' => Some(Tag::Long),
            b'f' | b'F' if !is_hex => Some(Tag::Float),
            b'd' | b'D' if !is_hex => Some(Tag::Double),
            _ => None,
        };
        let body = &body[..body.len() - usize::from(suffix.is_some())];
        let starts_well = body.starts_with(|first: char| first.is_ascii_digit() || first == '.' || is_hex);
        if !starts_well && !matches!(body, "NaN" | "Infinity") {
            return None;
        }
        let digits = body.replace('_', "");
        let is_whole =
            !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(if is_hex { 16 } else { 10 }));
        let is_fraction = !is_whole && !is_hex && suffix != Some(Tag::Long) && digits.parse::<f64>().is_ok();
        let tag = suffix.unwrap_or(if is_whole { Tag::Integer } else { Tag::Float });
        let is_negative = spelling.starts_with('-');
        (is_whole || is_fraction).then_some(JavaLiteral {
            is_negative,
            is_hex,
            digits,
            tag,
            has_suffix: suffix.is_some(),
        })
    }

    /// Its bits as a number of this kind, if it is in range. As in Java, hex may set the sign bit.
    fn bits(&self, tag: Tag) -> Option<u64> {
        let width = 32 * tag.slots() as u32;
        let mask = u64::MAX >> (64 - width);
        let sign_bit = 1u64 << (width - 1);
        let (bits, value) = match tag {
            Tag::Float => {
                self.digits.parse::<f32>().ok().map(|value| (value.to_bits().into(), value.into()))?
            }
            Tag::Double => self.digits.parse::<f64>().ok().map(|value| (value.to_bits(), value))?,
            _ => {
                let value = u64::from_str_radix(&self.digits, if self.is_hex { 16 } else { 10 }).ok()?;
                let most = if self.is_hex { mask } else { sign_bit - u64::from(!self.is_negative) };
                return (value <= most).then_some(if self.is_negative {
                    value.wrapping_neg() & mask
                } else {
                    value
                });
            }
        };
        let fits = is_in_range(&self.digits, value) || matches!(&self.digits[..], "Infinity" | "NaN");
        fits.then_some(if self.is_negative { bits ^ sign_bit } else { bits })
    }

    /// Whether it may stand for a number of this kind without saying so.
    fn converts_to(&self, tag: Tag) -> bool {
        match tag {
            Tag::Integer => self.tag == tag,
            Tag::Long => matches!(self.tag, Tag::Integer | Tag::Long),
            _ => !self.is_hex && self.tag != Tag::Long,
        }
    }
}

fn java_name(tag: Tag) -> &'static str {
    match tag {
        Tag::Integer => "an int",
        Tag::Long => "a long",
        Tag::Float => "a float",
        _ => "a double",
    }
}

impl Parser<'_> {
    /// A number of the kind `wanted`, or of the kind that it says itself.
    fn number(&mut self, wanted: Option<Tag>) -> Parsed<(Tag, u64)> {
        let spelling = self.spelling();
        let span = self.token.span;
        let is_whole = matches!(wanted, None | Some(Tag::Integer | Tag::Long));
        if is_whole && (self.token.kind == Kind::Char || matches!(spelling, "true" | "false")) {
            let value =
                if self.token.kind == Kind::Char { self.character()? } else { (spelling == "true").into() };
            self.advance();
            return Ok((wanted.unwrap_or(Tag::Integer), value.into()));
        }
        let literal = match JavaLiteral::parse(spelling) {
            Some(literal) if wanted.is_none_or(|tag| literal.converts_to(tag)) => literal,
            None if self.token.kind == Kind::Number => {
                let message = format!("{} is no number", shown(spelling));
                return Err(self.error(text::codes::BAD_NUMBER, span, message));
            }
            _ => return Err(self.unexpected(wanted.map_or("a constant", java_name))),
        };
        let tag = wanted.unwrap_or(literal.tag);
        if literal.has_suffix && literal.tag != tag {
            let message = format!("the suffix is ignored, since this is {}", java_name(tag));
            self.diagnostics.warn(text::codes::IGNORED, span, message);
        }
        let Some(bits) = literal.bits(tag) else {
            let message = format!("{} is out of the range of {}", shown(spelling), java_name(tag));
            return Err(self.error(text::codes::OUT_OF_RANGE, span, message));
        };
        self.advance();
        Ok((tag, bits))
    }

    fn character(&mut self) -> Parsed<u16> {
        let mut text = Vec::new();
        self.unquote(self.token.span, &mut text);
        match mutf8::first_unit(&text) {
            Some((unit, size)) if size == text.len() => Ok(unit),
            _ => Err(self.unexpected("one character")),
        }
    }

    pub(super) fn int(&mut self) -> Parsed<i32> {
        Ok(self.number(Some(Tag::Integer))?.1 as i32)
    }

    /// An int that is an error unless it is a `T`.
    pub(super) fn unsigned<T: TryFrom<i32>>(&mut self) -> Parsed<T> {
        let value = self.int()?;
        T::try_from(value).map_err(|_| {
            let message = format!("{value} is not between 0 and {}", (1u64 << (8 * size_of::<T>())) - 1);
            self.error(text::codes::OUT_OF_RANGE, self.previous, message)
        })
    }

    /// An int for a field of `bits` bits, which must lie in `range`.
    pub(super) fn int_of_bits(&mut self, bits: u32, range: RangeInclusive<i32>) -> Parsed<i32> {
        let value = self.int()?;
        if !range.contains(&value) {
            let message = format!("{value} does not fit into {bits} bits");
            return Err(self.error(text::codes::OUT_OF_RANGE, self.previous, message));
        }
        Ok(value)
    }

    fn number_constant(&mut self, wanted: Option<Tag>) -> Parsed<Ref> {
        let by_bits = [("float", Tag::Float, Tag::Integer), ("double", Tag::Double, Tag::Long)];
        let (tag, bits) = match by_bits
            .into_iter()
            .find(|&(word, tag, _)| wanted.is_none_or(|wanted| wanted == tag) && self.eat(word))
        {
            Some(_) if JavaLiteral::parse(self.spelling()).is_none_or(|literal| !literal.is_hex) => {
                return Err(self.unexpected("the bits in hex"));
            }
            Some((_, tag, whole)) => (tag, self.number(Some(whole))?.1),
            None => self.number(wanted)?,
        };
        Ok(self.class.pool.constant(Constant::Number(tag, bits)))
    }

    /// A string, as a Utf8.
    pub(super) fn string(&mut self) -> Parsed<Ref> {
        if self.token.kind != Kind::String {
            return Err(self.unexpected("a string"));
        }
        let mut text = Vec::new();
        self.unquote(self.token.span, &mut text);
        self.advance();
        Ok(self.utf8(&text, self.previous))
    }

    fn string_constant(&mut self) -> Parsed<Ref> {
        let text = self.string()?;
        Ok(self.class.pool.constant(Constant::Named(Tag::String, text)))
    }

    /// The value of a field, whose type picks the kind of constant.
    pub(super) fn field_constant(&mut self, field_type: &[u8]) -> Parsed<Ref> {
        match constant_tag(field_type) {
            Some(Tag::String) => self.string_constant(),
            Some(tag) => self.number_constant(Some(tag)),
            None => Err(self.wrong_constant(
                "only a field of a primitive type or of `java.lang.String` can have a value",
            )),
        }
    }

    pub(super) fn wrong_constant(&mut self, message: &str) -> Failed {
        self.error(codes::WRONG_CONSTANT, self.previous, message)
    }

    /// Any loadable constant, inside `depth` bootstrap methods.
    pub(super) fn constant(&mut self, depth: usize) -> Parsed<Ref> {
        if self.token.kind == Kind::String {
            self.string_constant()
        } else if self.eat("class")
            || self.token.kind == Kind::Word && self.spelling().contains(['.', '[', '`'])
        {
            self.class_constant()
        } else if self.eat("methodtype") {
            let return_type = self.field_type()?;
            let descriptor = self.method_descriptor(&return_type)?;
            let descriptor = self.utf8(&descriptor, self.previous);
            Ok(self.class.pool.constant(Constant::Named(Tag::MethodType, descriptor)))
        } else if self.eat("methodhandle") {
            self.method_handle()
        } else if self.eat("dynamic") {
            self.dynamic(Tag::Dynamic, depth)
        } else {
            self.number_constant(None)
        }
    }

    fn method_handle(&mut self) -> Parsed<Ref> {
        let Some(kind) = words::handle_kinds().position(|word| word == self.spelling()) else {
            let kinds: Vec<String> = words::handle_kinds().collect();
            let kinds: Vec<&str> = kinds.iter().map(String::as_str).collect();
            return Err(self.unexpected_among("a kind of method handle, such as `invokestatic`", &kinds));
        };
        self.advance();
        let kind = kind as u8 + 1;
        let member = self.member_constant(words::handle_tag(kind))?;
        Ok(self.class.pool.constant(Constant::MethodHandle(kind, member)))
    }

    /// A name and a type, and in braces the bootstrap method and its arguments.
    pub(super) fn dynamic(&mut self, tag: Tag, depth: usize) -> Parsed<Ref> {
        if depth >= limits::NESTING {
            let message = format!("dynamic constants may nest {} deep at most", limits::NESTING);
            return Err(self.error(text::codes::TOO_DEEP, self.previous, message));
        }
        let name_and_type = self.name_and_type(tag)?;
        self.expect("{")?;
        let row = self.bootstrap_row(depth).inspect_err(|_| self.skip_past_brace())?;
        let row = self.class.pool.bootstrap_method(&row);
        Ok(self.class.pool.constant(Constant::Dynamic(tag, row, name_and_type)))
    }

    fn bootstrap_row(&mut self, depth: usize) -> Parsed<Vec<Ref>> {
        self.expect("methodhandle")?;
        let mut row = vec![self.method_handle()?];
        while self.eat(",") {
            row.push(self.constant(depth + 1)?);
        }
        if self.eat("}") { Ok(row) } else { Err(self.unexpected("`,` or `}`")) }
    }

    /// After an error inside braces, so that their end is not taken for the method's.
    fn skip_past_brace(&mut self) {
        let mut depth = 1usize;
        while depth > 0 && self.token.kind != Kind::End {
            depth = depth + usize::from(self.at(b'{')) - usize::from(self.at(b'}'));
            self.advance();
        }
    }
}

//! Units and bodies: the grammar of JCOD, which is turned into bytes as it is read.
//!
//! An error costs one token where it can, so that one run reports several. A unit that is not read
//! to its end gives no file, even with `ignore_errors`.

mod plain;
mod values;

use hashbrown::HashMap;

use self::plain::Records;
use super::codes;
use super::keyword::Keyword;
use super::lexer::Kind;
use super::tokens::{Tokens, Unescaped};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::{FixedVersion, MAGIC, Reader, Version};
use crate::lang::Expectation;
use crate::lang::cursor::shown;
use crate::limits;
use crate::text::{self, Diagnostic, Diagnostics, Source, Span, mutf8};

#[derive(Clone, Copy, Default)]
pub(crate) struct Options<'a> {
    /// Names and texts. Of two with one name the later counts.
    pub macros: &'a [(String, String)],
    pub fixed_version: Option<FixedVersion>,
    /// Whether the units that could be read are given in spite of errors.
    pub ignore_errors: bool,
    /// Whether each unit gets its `items`. The short cuts over many items are not taken then.
    pub with_items: bool,
}

/// One file that a source describes.
pub(crate) struct Unit {
    pub path: String,
    pub bytes: Vec<u8>,
    pub name_span: Span,
    pub expectations: Vec<Expectation>,
    /// Each item that writes bytes, in order: the offset where they start, and its first token.
    pub items: Vec<(usize, Span)>,
}

pub(crate) struct Assembled {
    pub units: Vec<Unit>,
    /// The names of the macros that the source uses.
    pub used_macros: Vec<String>,
}

pub(crate) fn assemble(source: &Source, options: &Options, diagnostics: &mut Diagnostics) -> Assembled {
    let errors_before = diagnostics.error_count();
    let text = Unescaped::new(source.text());
    let tokens = Tokens::new(&text, options.macros, diagnostics);
    // Buffers that start small grow many times, and threads then wait for each other in the allocator.
    let mut parser = Parser::new(tokens, Vec::with_capacity(source.text().len() / 6));
    parser.starts = options.with_items.then(Vec::new);
    let mut units = parser.units();
    let used_macros = parser.tokens.used_macros.iter().map(|&name| name.into()).collect();
    if diagnostics.error_count() > errors_before && !options.ignore_errors {
        units.clear();
    }
    if let Some(fixed) = options.fixed_version {
        units.iter_mut().for_each(|unit| fix_version(&mut unit.bytes, fixed));
    }
    Assembled { units, used_macros }
}

fn fix_version(bytes: &mut [u8], fixed: FixedVersion) {
    let mut reader = Reader::new(bytes, 0);
    if let (Some(MAGIC), Some(minor), Some(major)) = (reader.u4(), reader.u2(), reader.u2()) {
        let version = fixed.apply(Version::new(major, minor));
        bytes[4..6].copy_from_slice(&version.minor.to_be_bytes());
        bytes[6..8].copy_from_slice(&version.major.to_be_bytes());
    }
}

/// The strings in a unit's first array, which is taken for its constant pool.
#[derive(Default)]
struct PoolText {
    seen: bool,
    /// The slot that is being written, while the parser is inside the pool.
    slot: Option<u64>,
    /// Slots and their places in the output. They move to `by_text` if an `Attr` has a name.
    strings: Vec<(u64, std::ops::Range<usize>)>,
    by_text: HashMap<Vec<u8>, u64>,
    /// The slots that hold "SourceDebugExtension", ascending.
    debug_extension: Vec<u64>,
}

impl PoolText {
    /// `start` is where the string is in the output.
    #[inline]
    fn add_string(&mut self, slot: u64, start: usize, string: &[u8]) {
        self.strings.push((slot, start..start + string.len()));
        if string == AttributeKind::SourceDebugExtension.name().as_bytes() {
            self.debug_extension.push(slot);
        }
    }
}

/// A number in brackets or parentheses, and where it stands.
type Stated = (u64, Span);

/// What the count or length before a list measures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Measure {
    Records,
    Bytes,
}

/// The rest of the source cannot be read.
struct Abandoned;

type JcodResult<T = ()> = Result<T, Abandoned>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Items {
    Constants,
    Any,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    out: Vec<u8>,
    depth: usize,
    pool: PoolText,
    /// Strings have no length there.
    in_debug_extension: bool,
    /// The [`Unit::items`] so far, if they are wanted.
    starts: Option<Vec<(usize, Span)>>,
}

const USUAL_STRINGS: usize = 256;

const HEADERS: [&str; 4] = ["class", "interface", "file", "module"];

impl<'a> Parser<'a> {
    fn new(tokens: Tokens<'a>, out: Vec<u8>) -> Self {
        Parser { tokens, out, depth: 0, pool: PoolText::default(), in_debug_extension: false, starts: None }
    }

    fn units(&mut self) -> Vec<Unit> {
        let mut units = Vec::new();
        let mut numbers = HashMap::new();
        while self.tokens.eat(Kind::Semicolon) {}
        if self.tokens.kind == Kind::End {
            let message = "the source has no unit, so nothing is written";
            self.tokens.warn(text::codes::IGNORED, self.tokens.span(), message);
        }
        while self.tokens.kind != Kind::End {
            if self.tokens.eat(Kind::Semicolon) {
                continue;
            }
            let expectations = self.expectations();
            let Some((path, span)) = self.header() else {
                self.skip_to_header();
                continue;
            };
            self.pool = PoolText { strings: Vec::with_capacity(USUAL_STRINGS), ..PoolText::default() };
            if self.unit_body().is_err() {
                break;
            }
            let unit = Unit {
                path,
                bytes: std::mem::take(&mut self.out),
                name_span: self.tokens.source_span(span),
                expectations,
                items: self.starts.as_mut().map(std::mem::take).unwrap_or_default(),
            };
            let (number, earlier) = *numbers.entry(unit.path.clone()).or_insert((units.len(), span));
            if number == units.len() {
                units.push(unit);
                continue;
            }
            let message =
                format!("{} is written twice, so one of the units would be lost", shown(&unit.path));
            let error = Diagnostic::error(text::codes::DUPLICATE, span, message);
            self.tokens.report(error.with_related(earlier, "first written here"));
            units[number] = unit;
        }
        units
    }

    /// The markers before a unit, with their places in the source.
    fn expectations(&mut self) -> Vec<Expectation> {
        let mut expectations = Vec::new();
        while self.tokens.kind == Kind::Marker {
            if let Err(error) = Expectation::add(&mut expectations, self.tokens.text(), self.tokens.span()) {
                self.tokens.report(*error);
            }
            self.tokens.advance();
        }
        expectations.iter_mut().for_each(|it| it.span = self.tokens.source_span(it.span));
        expectations
    }

    fn skip_to_header(&mut self) {
        let mut depth = 0usize;
        while self.tokens.kind != Kind::End {
            match self.tokens.kind {
                Kind::OpenBrace => depth += 1,
                Kind::CloseBrace => depth = depth.saturating_sub(1),
                Kind::Word if depth == 0 && HEADERS.contains(&self.tokens.text()) => return,
                _ => {}
            }
            self.tokens.advance();
        }
    }

    /// The path of the output, and where it is given.
    fn header(&mut self) -> Option<(String, Span)> {
        const WANTED: &str = "`class`, `interface`, `file` or `module`";
        let word = self.tokens.text();
        let span = self.tokens.span();
        if self.tokens.kind != Kind::Word {
            self.tokens.unexpected(WANTED);
            return None;
        }
        if !HEADERS.contains(&word) {
            let message = format!("expected {WANTED}, found {}", shown(word));
            let error = Diagnostic::error(text::codes::SYNTAX, span, message);
            self.tokens.report(error.suggesting(word, HEADERS));
            return None;
        }
        if word == "module" {
            self.tokens.skip_to_brace();
            return Some(("module-info.class".into(), span));
        }
        self.tokens.advance();
        let extension = if self.tokens.kind == Kind::Word && word != "file" { ".class" } else { "" };
        let span = self.tokens.span();
        let Some(name) = self.name() else {
            self.tokens.unexpected("a name, which needs quotes unless it starts with a letter");
            return None;
        };
        let path = mutf8::decode(&name);
        if path.is_none() {
            self.tokens.error(text::codes::BAD_ESCAPE, span, "a file name cannot hold a lone surrogate");
        }
        Some((path? + extension, span))
    }

    fn unit_body(&mut self) -> JcodResult {
        match (self.tokens.kind, self.tokens.text()) {
            (Kind::OpenBrace, _) => self.list(Items::Any).map(drop),
            (Kind::OpenBracket, _) => self.array(Measure::Records),
            (Kind::Word, "Attr" | "Bytes" | "Byte" | "Component") => self.word(),
            (Kind::End, _) => {
                self.tokens.unexpected("`{`");
                Err(Abandoned)
            }
            // Without braces, the items run to the end of the source.
            _ => loop {
                self.items(Items::Any)?;
                if self.tokens.kind == Kind::End {
                    return Ok(());
                }
                self.tokens.error(text::codes::SYNTAX, self.tokens.span(), "this `}` closes nothing");
                self.tokens.advance();
            },
        }
    }

    /// Reads from `{` to `}`, and gives the number of records.
    fn list(&mut self, items: Items) -> JcodResult<u64> {
        let opening = self.tokens.span();
        if !self.tokens.eat(Kind::OpenBrace) {
            self.tokens.unexpected("`{`");
            // The brace is either just ahead, or was left out; its partner shows that it was meant.
            while !matches!(
                self.tokens.kind,
                Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon | Kind::End
            ) {
                self.tokens.advance();
            }
            self.tokens.eat(Kind::OpenBrace);
        }
        if self.depth >= limits::NESTING {
            let message = format!("braces may nest {} deep at most", limits::NESTING);
            self.tokens.error(text::codes::TOO_DEEP, opening, message);
            return Err(Abandoned);
        }
        self.depth += 1;
        let records = self.items(items)?;
        self.depth -= 1;
        if !self.tokens.eat(Kind::CloseBrace) {
            self.tokens.error(text::codes::UNCLOSED, opening, "this `{` is never closed");
            return Err(Abandoned);
        }
        Ok(records)
    }

    /// Reads up to a `}` or the end, and gives the number of records.
    fn items(&mut self, items: Items) -> JcodResult<u64> {
        let mut records = Records::default();
        loop {
            if let Some(starts) = &mut self.starts {
                if matches!(self.tokens.kind, Kind::Comma | Kind::Semicolon) {
                    let out = &mut self.out;
                    let records = &mut records;
                    self.tokens.consume(|text, at| plain::copy_numbers(&text[..=at], at, out, records));
                    continue;
                }
                starts.push((self.out.len(), self.tokens.source_span(self.tokens.span())));
            } else if matches!(self.tokens.kind, Kind::Number | Kind::Comma | Kind::Semicolon)
                && self.tokens.consume(|text, at| plain::copy_numbers(text, at, &mut self.out, &mut records))
            {
                continue;
            }
            if items == Items::Constants {
                if self.tokens.kind == Kind::Word
                    && !self.in_debug_extension
                    && self.starts.is_none()
                    && self.tokens.consume(|text, at| {
                        plain::copy_constants(text, at, &mut self.out, &mut records, &mut self.pool)
                    })
                {
                    continue;
                }
                self.pool.slot = Some(records.ended);
            }
            match self.tokens.kind {
                Kind::CloseBrace | Kind::End => return Ok(records.ended + u64::from(records.is_open)),
                Kind::Sign => {
                    self.skip_sign();
                    continue;
                }
                Kind::Number => self.number(),
                Kind::Word => self.word()?,
                Kind::String => self.string(Items::Any),
                Kind::PureString => self.append_text(),
                Kind::OpenBrace => _ = self.list(Items::Any)?,
                Kind::OpenBracket => self.array(Measure::Records)?,
                _ => {
                    self.tokens.unexpected("a number, a keyword, a string or a list");
                    self.tokens.advance();
                    continue;
                }
            }
            records.is_open = true;
        }
    }

    fn word(&mut self) -> JcodResult {
        let word = self.tokens.text();
        let span = self.tokens.span();
        self.tokens.advance();
        match word {
            "Attr" => return self.attribute(),
            "Bytes" => return self.array(Measure::Bytes),
            "Byte" if self.tokens.kind == Kind::OpenBracket => return self.array(Measure::Bytes),
            "Component" => return self.component(),
            _ => self.keyword(word, span),
        }
        Ok(())
    }

    fn expect(&mut self, kind: Kind, wanted: &str) {
        if self.tokens.eat(kind) {
            return;
        }
        self.tokens.unexpected(wanted);
        let is_boundary =
            |kind| matches!(kind, Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon | Kind::End);
        if matches!(kind, Kind::CloseBracket | Kind::CloseParen) {
            while !is_boundary(self.tokens.kind) && !self.tokens.eat(kind) {
                self.tokens.advance();
            }
        }
    }

    fn array(&mut self, measure: Measure) -> JcodResult {
        let opening = self.tokens.span();
        self.expect(Kind::OpenBracket, "`[`");
        let stated = if matches!(self.tokens.kind, Kind::CloseBracket | Kind::OpenBrace) {
            None
        } else {
            self.stated()
        };
        self.expect(Kind::CloseBracket, "`]`");
        let letter = match self.tokens.text() {
            "z" => Some(0),
            "b" => Some(1),
            "s" => Some(2),
            _ => None,
        };
        if letter.is_some() {
            self.tokens.advance();
        }
        let size = letter.unwrap_or(if measure == Measure::Bytes { 4 } else { 2 });
        self.measured(measure, size, stated, opening)
    }

    /// A list, after its count or length in `size` bytes.
    fn measured(
        &mut self,
        measure: Measure,
        size: usize,
        stated: Option<Stated>,
        opening: Span,
    ) -> JcodResult {
        let is_pool = measure == Measure::Records && !std::mem::replace(&mut self.pool.seen, true);

        let start = self.out.len() + size;
        self.out.resize(start, 0);
        let records = self.list(if is_pool { Items::Constants } else { Items::Any })?;
        if is_pool {
            self.pool.slot = None;
        }
        let real = if measure == Measure::Bytes { (self.out.len() - start) as u64 } else { records };
        let (value, span) = stated.unwrap_or((real, opening));
        if value != real {
            let (noun, unit) =
                if measure == Measure::Bytes { ("length", "byte") } else { ("count", "record") };
            let plural = if real == 1 { "" } else { "s" };
            let message = format!("the stated {noun} is {value}, but the list has {real} {unit}{plural}");
            self.tokens.warn(codes::STATED_SIZE, span, message);
        }
        if size > 0 {
            self.check_fit(value, size, span);
            self.out[start - size..start].copy_from_slice(&value.to_be_bytes()[8 - size..]);
        }
        Ok(())
    }

    /// The `, length)` or `)` that ends the head of an attribute or a component.
    fn stated_length(&mut self) -> Option<Stated> {
        let stated = if self.tokens.eat(Kind::Comma) { self.stated() } else { None };
        self.expect(Kind::CloseParen, "`)`");
        stated
    }

    fn attribute(&mut self) -> JcodResult {
        let opening = self.tokens.span();
        self.expect(Kind::OpenParen, "`(`");
        let is_name = match self.tokens.kind {
            Kind::Word => Keyword::from_word(self.tokens.text()).is_none(),
            kind => kind == Kind::String,
        };
        let (index, span) = if is_name { self.named_slot() } else { self.stated() }.unwrap_or((0, opening));
        self.append(index, 2, span);
        let stated = self.stated_length();
        let is_debug_extension = self.pool.debug_extension.binary_search(&index).is_ok();
        let outer = std::mem::replace(&mut self.in_debug_extension, is_debug_extension);
        self.measured(Measure::Bytes, 4, stated, opening)?;
        self.in_debug_extension = outer;
        Ok(())
    }

    /// The first slot of the pool that holds the current word or string.
    #[cold]
    fn named_slot(&mut self) -> Option<Stated> {
        let span = self.tokens.span();
        let name = self.name()?;
        for (slot, place) in self.pool.strings.drain(..) {
            self.pool.by_text.entry_ref(&self.out[place]).or_insert(slot);
        }
        let slot = self.pool.by_text.get(&name).copied();
        if slot.is_none() {
            let name = text::literal::display(&name);
            let message = format!("the constant pool has no `Utf8 \"{name}\"`");
            let error = Diagnostic::error(text::codes::UNDEFINED, span, message);
            let present = AttributeKind::ALL.iter().map(|kind| kind.name());
            self.tokens.report(
                error.suggesting(
                    &name,
                    present.filter(|name| self.pool.by_text.contains_key(name.as_bytes())),
                ),
            );
        }
        Some((slot?, span))
    }

    fn component(&mut self) -> JcodResult {
        let opening = self.tokens.span();
        self.expect(Kind::OpenParen, "`(`");
        let (tag, span) = self.stated().unwrap_or((0, opening));
        self.append(tag, 1, span);
        let stated = self.stated_length();
        self.measured(Measure::Bytes, 2, stated, opening)
    }
}

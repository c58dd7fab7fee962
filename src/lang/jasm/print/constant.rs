//! Constants: by value where that gives the same constant back, else by index.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::RandomState;

use super::{JasmPrinter, Padded};
use crate::classfile::pool::reference_kind_name;
use crate::classfile::{ClassFile, Constant, Tag, spelling};
use crate::lang::jasm::{lexer, words};
use crate::text::literal::{self, Charset};
use crate::text::{Output, mutf8, put_short, scan};

/// How deep dynamic constants are written inside each other.
const INLINE_DEPTH: usize = 12;
/// A value of at most this many bytes is always short enough to repeat.
const SHORT: usize = 64;
/// The most bytes of a value in a comment.
const COMMENT_SIZE: usize = 200;

/// Where a Utf8 can stand without quotes. Each allows those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bare {
    Nowhere,
    /// Where no keyword has a meaning: as an inner class's or a parameter's name.
    AsLabel,
    AsMember,
    Anywhere,
    /// Asks for quotes whatever the text is.
    Never,
}

/// Whether the first `length` bytes are written as a word. Any that follow only make the search quicker.
#[inline(always)]
fn is_word(bytes: &[u8], length: usize) -> bool {
    // Descriptors and `<init>` need no quotes, but read better with them.
    !matches!(bytes[..length], [b'(' | b'[' | b'<', ..] | [.., b';'] | [])
        && lexer::ascii_word_end(bytes, 0).is_some_and(|end| end >= length)
}

#[inline]
fn bareness(text: &[u8], is_word: bool) -> Bare {
    const LONGEST_KEYWORD: usize = 22;
    if !is_word {
        Bare::Nowhere
    } else if text.len() > LONGEST_KEYWORD || !words::is_reserved(text) {
        Bare::Anywhere
    } else if words::is_soft_keyword(text) && text != b"Signature" {
        Bare::AsMember
    } else {
        Bare::AsLabel
    }
}

/// A name as JASM writes it, in quotes if it needs them.
pub(crate) fn name_text(name: &[u8]) -> String {
    let text = literal::display(name);
    if bareness(name, is_word(name, name.len())) == Bare::Anywhere { text } else { format!("\"{text}\"") }
}

#[derive(Clone, Copy)]
enum Rendered {
    NotYet,
    /// It is malformed, part of a cycle, or too large.
    Impossible,
    Text {
        start: u32,
        end: u32,
        bare: Bare,
    },
}

/// A set of hashes, which may take two that are nearly the same for one.
struct SeenHashes {
    /// Open addressing in a table that is mostly empty, where 0 is a free place.
    marks: Vec<u32>,
}

impl SeenHashes {
    fn with_capacity(count: usize) -> Self {
        SeenHashes { marks: vec![0; (4 * count).next_power_of_two()] }
    }

    /// Tells whether the hash is new.
    #[inline(always)]
    fn insert(&mut self, hash: u64) -> bool {
        let last = self.marks.len() - 1;
        let mark = (hash >> 32) as u32 | 1;
        let mut place = hash as usize & last;
        while self.marks[place] != 0 {
            if self.marks[place] == mark {
                return false;
            }
            place = (place + 1) & last;
        }
        self.marks[place] = mark;
        true
    }
}

/// It takes a third of the time of the derived hash, which feeds the hasher field by field.
#[inline(always)]
fn hash_of(constant: Constant, hasher: &RandomState) -> u64 {
    let pair = |first: u16, second: u16| u64::from(first) << 16 | u64::from(second);
    let bits = match constant {
        Constant::Utf8(text) => {
            let mut state = hasher.build_hasher();
            state.write(text);
            return state.finish();
        }
        Constant::Number(_, bits) => bits,
        Constant::Named(_, name) => name.into(),
        Constant::MethodHandle(kind, member) => pair(kind.into(), member),
        Constant::Member(_, a, b) | Constant::NameAndType(a, b) | Constant::Dynamic(_, a, b) => pair(a, b),
    };
    hasher.hash_one((bits, constant.tag() as u64))
}

#[inline(always)]
fn tag_word(tag: Tag) -> &'static Padded {
    static WORDS: [Padded; 32] = {
        let mut words = [Padded::new(""); 32];
        let mut at = 0;
        while at < Tag::ALL.len() {
            words[Tag::ALL[at] as usize] = Padded::new(spelling::tag_word(Tag::ALL[at]));
            at += 1;
        }
        words
    };
    &WORDS[tag as usize]
}

/// The text of each constant's value, without its tag, made once.
pub(super) struct Values<'a> {
    class: &'a ClassFile<'a>,
    texts: Vec<u8>,
    rendered: Vec<Rendered>,
    /// Each row of BootstrapMethods, and whether a value has it.
    pub bootstrap_methods: Vec<(Vec<u16>, bool)>,
    hex: bool,
    size_budget: usize,
}

impl<'a> Values<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>, hex: bool, size_budget: usize) -> Self {
        Values {
            class,
            texts: Vec::with_capacity(2 * class.pool_end),
            rendered: vec![Rendered::NotYet; class.pool.count()],
            bootstrap_methods: class
                .bootstrap_methods()
                .into_iter()
                .flatten()
                .map(|row| (row, false))
                .collect(),
            hex,
            size_budget,
        }
    }

    /// Whether two constants, or two bootstrap methods, may have the same bytes. If not, no two have
    /// the same value either, since the smallest such pair would be made of the same parts.
    pub(crate) fn has_repeated_entry(&self) -> bool {
        let hasher = RandomState::default();
        let mut seen = SeenHashes::with_capacity(self.class.pool.count() + self.bootstrap_methods.len());
        for (_, constant) in self.class.pool.iter() {
            if !seen.insert(hash_of(constant, &hasher)) {
                return true;
            }
        }
        self.bootstrap_methods.iter().any(|row| !seen.insert(hasher.hash_one(&row.0)))
    }

    /// Where the value's text is. A Utf8 has quotes unless it is at least as `bare` as asked.
    #[inline(always)]
    fn range(&mut self, index: u16, wanted: Bare, depth: usize) -> Option<Range<usize>> {
        if let Rendered::NotYet = self.rendered.get(usize::from(index))? {
            self.render(index, depth)?;
        }
        let Rendered::Text { start, end, bare } = self.rendered[usize::from(index)] else { return None };
        let quote = usize::from(bare >= wanted);
        Some(start as usize + quote..end as usize - quote)
    }

    fn part(&mut self, index: u16, tag: Tag, bare: Bare) -> Option<Range<usize>> {
        (self.class.pool.tag(index)? == tag).then(|| self.range(index, bare, 0))?
    }

    #[inline(never)]
    fn render(&mut self, index: u16, depth: usize) -> Option<()> {
        self.rendered[usize::from(index)] = Rendered::Impossible;
        let pool = &self.class.pool;
        let mut bare = Bare::Nowhere;
        let text = match pool.get(index)? {
            Constant::Utf8(text) => {
                let start = self.texts.len();
                // The next constant's tag is no part of a word or a string, and so ends each search.
                let onward = self.onward_in_pool(text);
                let is_word = is_word(onward, text.len());
                bare = bareness(text, is_word);
                if is_word || scan::literal_end(onward, 0) >= text.len() {
                    self.texts.put("\"").put_range(onward, 0..text.len()).put("\"");
                } else {
                    mutf8::is_canonical(text)
                        .then(|| literal::write_string(&mut self.texts, text, Charset::Letters))?;
                }
                start..self.texts.len()
            }
            Constant::Number(tag, bits) => {
                let start = self.texts.len();
                spelling::write_number(&mut self.texts, tag, bits, self.hex);
                start..self.texts.len()
            }
            Constant::Named(Tag::String, text) => self.part(text, Tag::Utf8, Bare::Never)?,
            Constant::Named(_, name) => self.part(name, Tag::Utf8, Bare::Anywhere)?,
            Constant::NameAndType(name, descriptor) => {
                let name = self.part(name, Tag::Utf8, Bare::AsMember)?;
                let descriptor = self.part(descriptor, Tag::Utf8, Bare::AsMember)?;
                self.join(&[("", name), (":", descriptor)])?
            }
            Constant::Member(tag, class, name_and_type) => {
                let owner = self.part(class, Tag::Class, Bare::Never)?;
                let member = self.part(name_and_type, Tag::NameAndType, Bare::Never)?;
                let is_own_field = tag == Tag::Fieldref && class == self.class.this_class;
                if is_own_field { member } else { self.join(&[("", owner), (".", member)])? }
            }
            Constant::MethodHandle(kind, member) => {
                let Constant::Member(tag, ..) = pool.get(member)? else { return None };
                let member = self.range(member, Bare::Never, 0)?;
                let none = 0..0;
                let (word, blank) =
                    if tag == Tag::Fieldref && kind <= 4 { ("", "") } else { (spelling::tag_word(tag), " ") };
                self.join(&[
                    (reference_kind_name(kind)?, none.clone()),
                    (":", none.clone()),
                    (word, none),
                    (blank, member),
                ])?
            }
            Constant::Dynamic(_, row, name_and_type) => self.dynamic(row.into(), name_and_type, depth)?,
        };
        self.rendered[usize::from(index)] =
            Rendered::Text { start: text.start as u32, end: text.end.try_into().ok()?, bare };
        Some(())
    }

    /// The bytes of the pool from the start of a Utf8's text on.
    #[inline(always)]
    fn onward_in_pool(&self, text: &'a [u8]) -> &'a [u8] {
        let pool = &self.class.bytes[..self.class.pool_end];
        text.first().and_then(|first| pool.element_offset(first)).map_or(text, |start| &pool[start..])
    }

    fn dynamic(&mut self, row: usize, name_and_type: u16, depth: usize) -> Option<Range<usize>> {
        let count = self.bootstrap_methods.get(row).filter(|_| depth < INLINE_DEPTH)?.0.len();
        // Many constants may share one long row; each pays for it here even if it fails.
        self.size_budget = self.size_budget.checked_sub(count)?;
        let handle = self.part(self.bootstrap_methods[row].0[0], Tag::MethodHandle, Bare::Never)?;
        let mut parts = vec![("", handle), (":", self.part(name_and_type, Tag::NameAndType, Bare::Never)?)];
        for number in 1..count {
            let argument = self.bootstrap_methods[row].0[number];
            let tag = self.class.pool.tag(argument)?;
            let value = self.range(argument, Bare::Never, depth + 1)?;
            parts.extend([
                (if number == 1 { " { " } else { ", " }, 0..0),
                (spelling::tag_word(tag), 0..0),
                (" ", value),
            ]);
        }
        parts.push((if count == 1 { " { }" } else { " }" }, 0..0));
        self.bootstrap_methods[row].1 = true;
        self.join(&parts)
    }

    /// Each text, followed by a copy of the range beside it.
    #[inline(always)]
    fn join(&mut self, parts: &[(&str, Range<usize>)]) -> Option<Range<usize>> {
        let start = self.texts.len();
        if start + parts.iter().map(|part| part.1.len()).sum::<usize>() > self.size_budget {
            return None;
        }
        for (text, range) in parts {
            self.texts.put(text);
            match self.texts[range.start..].first_chunk::<64>() {
                Some(&block) if range.len() <= block.len() => _ = self.texts.put_start(&block, range.len()),
                _ => self.texts.extend_from_within(range.clone()),
            }
        }
        Some(start..self.texts.len())
    }
}

impl JasmPrinter<'_> {
    /// The text of a constant of a suitable kind (any, if none is listed), if it may stand for it.
    #[inline(always)]
    fn by_value(&mut self, index: u16, suitable: &[Tag], bare: Bare) -> Option<(Tag, Range<usize>)> {
        let tag = self.class.pool.tag(index).filter(|tag| suitable.is_empty() || suitable.contains(tag))?;
        if self.options.detailed || !self.is_first_of_its_value(index) {
            return None;
        }
        let text = self.values.range(index, bare, 0)?;
        (text.len() <= SHORT || self.out.len() + text.len() < self.size_budget).then_some((tag, text))
    }

    #[inline]
    pub(super) fn is_first_of_its_value(&self, index: u16) -> bool {
        self.assembler_pool.as_ref().is_none_or(|pool| pool.is_first_of_its_value(index))
    }

    pub(super) fn is_by_value(&mut self, index: u16, tag: Tag) -> bool {
        self.by_value(index, &[tag], Bare::Never).is_some()
    }

    #[inline(always)]
    fn value_text(&mut self, text: Range<usize>) -> &mut Self {
        self.out.put_range(&self.values.texts, text);
        self
    }

    /// `#n`, with a comment on what it is and why it is not named.
    pub(super) fn index(&mut self, index: u16) -> &mut Self {
        self.needs_pin |= index != 0;
        if index != 0 && !self.options.no_comments && self.comment.len() < COMMENT_SIZE {
            self.describe(index);
        }
        self.put("#").decimal(index)
    }

    fn describe(&mut self, index: u16) {
        let Some(tag) = self.class.pool.tag(index) else { return self.note("no such constant") };
        let Some(text) = self.values.range(index, Bare::AsMember, 0) else {
            return self.note(format!("a {} that cannot be written by value", tag.name()));
        };
        self.note(if tag == Tag::Utf8 { "" } else { spelling::tag_word(tag) });
        let is_long = text.len() > COMMENT_SIZE;
        let text =
            String::from_utf8_lossy(&self.values.texts[text.start..text.end.min(text.start + COMMENT_SIZE)]);
        self.comment.put(if tag == Tag::Utf8 { "" } else { " " }).put(&*text).put(if is_long {
            "..."
        } else {
            ""
        });
        if !self.options.detailed && !self.is_first_of_its_value(index) {
            self.comment.put(" (an earlier constant has the same value)");
        }
    }

    /// A constant of one kind, without its tag.
    #[inline]
    pub(super) fn untagged(&mut self, index: u16, tag: Tag, bare: Bare) -> &mut Self {
        match self.by_value(index, &[tag], bare) {
            Some((_, text)) => self.value_text(text),
            None => self.index(index),
        }
    }

    #[inline]
    pub(super) fn name(&mut self, index: u16) -> &mut Self {
        self.untagged(index, Tag::Utf8, Bare::AsMember)
    }

    pub(super) fn class_name(&mut self, index: u16) -> &mut Self {
        self.untagged(index, Tag::Class, Bare::Never)
    }

    /// A constant with its tag. The arguments of a dynamic one get a line each.
    #[inline(always)]
    pub(super) fn tagged(&mut self, index: u16, suitable: &[Tag]) -> &mut Self {
        let Some((tag, text)) = self.by_value(index, suitable, Bare::Never) else { return self.index(index) };
        tag_word(tag).put_with_blank(&mut self.out);
        if matches!(tag, Tag::Dynamic | Tag::InvokeDynamic)
            && let Some(Constant::Dynamic(_, row, name_and_type)) = self.class.pool.get(index)
        {
            return self.dynamic(row, name_and_type);
        }
        self.value_text(text)
    }

    /// All parts have a text, since the whole has one.
    #[inline(never)]
    fn dynamic(&mut self, row: u16, name_and_type: u16) -> &mut Self {
        let part = |printer: &mut Self, index| {
            let text = printer.values.range(index, Bare::Never, 0).unwrap_or_default();
            printer.value_text(text);
        };
        let row = self.values.bootstrap_methods[usize::from(row)].0.clone();
        part(self, row[0]);
        part(self.put(":"), name_and_type);
        if row.len() == 1 {
            return self;
        }
        // AsmTools cannot read a method handle straight before a brace, but reads it before `;`.
        let braced = row.last().and_then(|&last| self.class.pool.tag(last)) != Some(Tag::MethodHandle);
        self.put(if braced { " {" } else { "" }).separated(&row[1..], ",", |printer, &argument| {
            let word = printer.class.pool.tag(argument).map_or("", spelling::tag_word);
            part(printer.continuation(word).put(" "), argument);
        });
        if braced {
            self.end("");
            self.line("}");
        }
        self
    }

    /// Every constant at its index, and the bootstrap methods.
    pub(super) fn pool<const N: usize>(&mut self, keyword: &[u8; N]) {
        for (index, constant) in self.class.pool.iter() {
            put_short(&mut self.out, 2 * self.depth, |line| {
                line.put(keyword).decimal(index).put(" = ");
                tag_word(constant.tag()).put_with_blank(line);
                match constant {
                    Constant::Utf8(_) | Constant::Number(..) => line,
                    Constant::Named(_, name) => line.put("#").decimal(name),
                    Constant::Member(_, class, member) => {
                        line.put("#").decimal(class).put(".#").decimal(member)
                    }
                    Constant::NameAndType(name, of) => line.put("#").decimal(name).put(":#").decimal(of),
                    Constant::MethodHandle(kind, member) => line.decimal(kind).put(":#").decimal(member),
                    Constant::Dynamic(_, row, member) => line.decimal(row).put(":#").decimal(member),
                };
            });
            match constant {
                Constant::Utf8(text) => self.pinned_utf8(index, text),
                Constant::Number(tag, bits) => {
                    spelling::write_number(&mut self.out, tag, bits, self.options.hex)
                }
                _ if self.options.detailed && !self.options.no_comments => self.describe(index),
                _ => {}
            }
            self.end(";");
        }
    }

    #[inline(always)]
    fn pinned_utf8(&mut self, index: u16, bytes: &[u8]) {
        if let Some(text) = self.values.range(index, Bare::Never, 0) {
            self.value_text(text);
            return;
        }
        self.note("not canonical modified UTF-8");
        // The block has a blank of its own.
        self.out.pop();
        self.byte_block(bytes);
    }

    pub(super) fn bootstrap_methods(&mut self) {
        let rows: Vec<_> = self.values.bootstrap_methods.iter().map(|row| row.0.clone()).collect();
        let as_table = self.options.tables && !rows.is_empty();
        if as_table {
            self.line("BootstrapMethods").open(" {");
        }
        for (number, row) in rows.iter().enumerate() {
            let index = |printer: &mut Self, &index: &u16| _ = printer.put("#").decimal(index);
            if self.options.detailed && !self.options.no_comments {
                self.describe(row[0]);
            }
            if as_table {
                self.line("").decimal(number).put(": #").decimal(row[0]).put(if row.len() > 1 {
                    "; Arguments: "
                } else {
                    ""
                });
                self.separated(&row[1..], ", ", index);
            } else {
                self.line("BootstrapMethod ").separated(row, " ", index);
            }
            self.end(";");
        }
        if as_table {
            self.close("}");
        }
    }
}

//! The layout of printed JCOD: lines, braces and comments.
//!
//! A value stands on its own line with its name, except in a *table*, whose head names the columns
//! and whose rows take a line each. Counts and lengths are left for the assembler to fill in, unless
//! the text is detailed or the bytes disagree with them.

use crate::classfile::Malformed;
use crate::limits;
use crate::text::literal::{self, Charset};
use crate::text::{Output, mutf8};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Brace {
    /// Around lines.
    Block,
    /// Around the rows of a table.
    Table,
    /// Within a row of a table.
    Inline,
    /// A list without rows, which is closed already.
    Empty,
}

struct Open {
    brace: Brace,
    /// Where in the output a count was left out, and its value.
    omitted_count: Option<(usize, u32)>,
}

/// How far the text and its open braces had come.
#[derive(Clone, Copy)]
pub(crate) struct WriterPosition {
    size: usize,
    opens: usize,
    indent: usize,
}

pub(crate) struct JcodWriter<'o> {
    out: &'o mut Vec<u8>,
    pub detailed: bool,
    /// The size of `out` past which decoding is given up.
    end_of_room: usize,
    opens: Vec<Open>,
    indent: usize,
    /// Whether the line of a table's row is being written.
    in_row: bool,
    /// What must come before the next value of that row.
    separator: &'static str,
    /// What the values of that row stand for.
    row_notes: Vec<u8>,
}

const INDENT: usize = 2;

/// Decoding can turn one byte into hundreds. Past this much text a file is printed in plain hex,
/// which for the largest input is still less than the assembler takes.
pub(crate) const MOST_TEXT: usize = limits::SOURCE_SIZE / 8;

impl<'o> JcodWriter<'o> {
    /// Opens the body of a unit whose header is in `out`.
    pub(crate) fn new(out: &'o mut Vec<u8>, detailed: bool) -> Self {
        out.put(" {\n");
        JcodWriter {
            end_of_room: out.len() + MOST_TEXT,
            out,
            detailed,
            opens: Vec::new(),
            indent: INDENT,
            in_row: false,
            separator: "",
            row_notes: Vec::new(),
        }
    }

    pub(crate) fn finish(self) {
        self.out.put("}\n");
    }

    /// Once it is, the caller may leave out whatever it likes, since all will be taken back.
    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.out.len() > self.end_of_room
    }

    pub(crate) fn mark(&self) -> WriterPosition {
        WriterPosition { size: self.out.len(), opens: self.opens.len(), indent: self.indent }
    }

    /// Takes back all that was written since `mark`.
    pub(crate) fn roll_back(&mut self, mark: WriterPosition) {
        self.out.truncate(mark.size);
        self.opens.truncate(mark.opens);
        self.indent = mark.indent;
        self.in_row = false;
        self.row_notes.clear();
    }

    /// Closes what was opened since `mark`. Those lists may lack rows, so their counts get stated.
    #[cold]
    pub(crate) fn break_off(&mut self, mark: WriterPosition) {
        while let Some(open) = self.opens.get(mark.opens..).and_then(<[Open]>::last) {
            if let Some((at, count)) = open.omitted_count {
                self.out.splice(at..at, count.to_string().into_bytes());
            }
            if self.in_row && open.brace == Brace::Table {
                self.end_row();
            }
            self.close();
        }
    }

    /// Starts a line. The caller ends it.
    #[inline]
    pub(crate) fn line(&mut self) -> &mut Vec<u8> {
        self.out.spaces(self.indent)
    }

    pub(crate) fn comment(&mut self, text: &str) {
        self.line().put("// ").put(text).put("\n");
    }

    /// Says at this spot what is wrong with the input.
    pub(crate) fn damage(&mut self, problem: &Malformed) {
        self.comment(&problem.to_string());
    }

    /// Starts a value, which [`JcodWriter::end_value`] ends.
    #[inline]
    pub(crate) fn value(&mut self) -> &mut Vec<u8> {
        if !self.in_row {
            return self.line();
        }
        self.out.put(std::mem::replace(&mut self.separator, ", "))
    }

    /// A number of 1, 2 or 4 bytes.
    #[inline]
    pub(crate) fn decimal(&mut self, value: u32, size: usize) {
        let out = self.value().decimal(value);
        match size {
            1 => out.push(b'b'),
            4 => out.push(b'i'),
            _ => {}
        }
    }

    #[inline]
    pub(crate) fn hex(&mut self, value: u32, size: usize) {
        self.value().put("0x").hex(value, 2 * size);
    }

    /// `note` says what the value stands for, and may be empty.
    #[inline]
    pub(crate) fn end_value(&mut self, name: &str, offset: usize, note: &[u8]) {
        if !self.in_row {
            self.out.put(";");
            self.end_line(name, offset, note);
        } else if !note.is_empty() {
            let separator = if self.row_notes.is_empty() { " // " } else { ", " };
            self.row_notes.put(separator).put(note);
        }
    }

    #[inline]
    pub(crate) fn end_line(&mut self, name: impl AsRef<[u8]>, offset: usize, note: &[u8]) {
        self.out.put(" // ").put(name);
        if self.detailed {
            let digits = (offset | 0x10).ilog2() / 4 + 1;
            self.out.put(" at 0x").hex(offset as u64, digits as usize);
        }
        if !note.is_empty() {
            self.out.put(": ").put(note);
        }
        self.out.push(b'\n');
    }

    /// Ends a line with `{`. The caller adds the comment.
    fn open(&mut self, brace: Brace, omitted_count: Option<(usize, u32)>) {
        self.out.put(if brace == Brace::Empty { " {};" } else { " {" });
        self.indent += if matches!(brace, Brace::Block | Brace::Table) { INDENT } else { 0 };
        self.opens.push(Open { brace, omitted_count });
    }

    /// Opens a list whose count has 0 to 2 bytes. With `columns`, it is a table.
    pub(crate) fn open_list(
        &mut self,
        name: &str,
        offset: usize,
        count_size: usize,
        count: u32,
        columns: &[u8],
    ) {
        let at = self.value().put("[").len();
        if self.detailed {
            self.out.decimal(count);
        }
        self.out.put(["]z", "]b", "]"][count_size]);
        let brace = match count {
            _ if self.in_row => Brace::Inline,
            0 => Brace::Empty,
            _ if columns.is_empty() => Brace::Block,
            _ => Brace::Table,
        };
        self.open(brace, (!self.detailed).then_some((at, count)));
        match brace {
            Brace::Inline => self.separator = "",
            Brace::Empty => self.end_line(name, offset, b""),
            _ => self.end_line(name, offset, columns),
        }
    }

    /// Opens plain braces. The caller ends the line.
    pub(crate) fn open_group(&mut self) {
        self.line().put("{");
        self.indent += INDENT;
        self.opens.push(Open { brace: Brace::Block, omitted_count: None });
    }

    /// Opens `Attr(#number)` or `Component(number)`. The caller ends the line.
    pub(crate) fn open_headed(&mut self, head: &str, number: u16, length: u32, real_length: usize) {
        let is_stated = self.detailed || length as usize != real_length;
        if length == u32::MAX {
            // AsmTools takes this length for "omitted", so the head is written by hand.
            self.line().put("#").decimal(number).put(", 0xFFFFFFFF,");
        } else if is_stated {
            self.line().put(head).decimal(number).put(", ").decimal(length).put(")");
        } else {
            self.line().put(head).decimal(number).put(")");
        }
        self.open(Brace::Block, None);
    }

    /// Opens bytes after a length of 0, 1, 2 or 4 bytes. The caller ends the line.
    pub(crate) fn open_bytes(&mut self, length_size: usize, length: u32, real_length: usize) {
        if length == u32::MAX {
            self.line().put("0xFFFFFFFF,");
        } else {
            self.line().put("Bytes[");
            if self.detailed || length as usize != real_length {
                self.out.decimal(length);
            }
            self.out.put(["]z", "]b", "]s", "", "]"][length_size]);
        }
        self.open(Brace::Block, None);
    }

    pub(crate) fn close(&mut self) {
        match self.opens.pop().map(|open| open.brace) {
            Some(Brace::Block | Brace::Table) => {
                self.indent -= INDENT;
                self.line().put("};\n");
            }
            Some(Brace::Inline) => {
                self.out.put("}");
                self.separator = ", ";
            }
            Some(Brace::Empty) | None => {}
        }
    }

    /// Starts a row of the innermost list, which is called `list`.
    #[inline]
    pub(crate) fn start_row(&mut self, list: &str, number: usize) {
        match self.opens.last().map(|open| open.brace) {
            Some(Brace::Table) => {
                self.line();
                self.in_row = true;
                self.separator = "";
            }
            Some(Brace::Inline) => self.separator = if number == 0 { "" } else { "; " },
            _ => {
                self.open_group();
                self.out.put(" // ").put(list).put("[").decimal(number).put("]\n");
            }
        }
    }

    #[inline]
    pub(crate) fn end_row(&mut self) {
        match self.opens.last().map(|open| open.brace) {
            Some(Brace::Table) => {
                self.out.push(b';');
                if !self.row_notes.is_empty() {
                    self.out.append(&mut self.row_notes);
                }
                self.out.push(b'\n');
                self.in_row = false;
            }
            Some(Brace::Inline) => {}
            _ => self.close(),
        }
    }

    /// Lines of bytes in hex.
    pub(crate) fn dump(&mut self, bytes: &[u8]) {
        if self.is_full() {
            return;
        }
        for line in bytes.chunks(24) {
            write_hex(self.line(), line).put(";\n");
        }
    }

    /// Lines of bytes that are mostly text.
    pub(crate) fn text(&mut self, bytes: &[u8]) {
        for line in bytes.split_inclusive(|&byte| byte == b'\n').flat_map(|line| line.chunks(100)) {
            if self.is_full() {
                return;
            }
            write_pure_text(self.line(), line).put(";\n");
        }
    }
}

/// Appends bytes as hex numbers of four bytes at most.
#[inline]
pub(crate) fn write_hex<'o>(out: &'o mut Vec<u8>, bytes: &[u8]) -> &'o mut Vec<u8> {
    for (number, word) in bytes.chunks(4).enumerate() {
        if number > 0 {
            out.push(b' ');
        }
        out.put("0x");
        for &byte in word {
            out.put(hex_pair(byte));
        }
    }
    out
}

#[inline]
pub(crate) fn hex_pair(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)])
}

/// Appends bytes as pure strings, with hex for all that would need an escape: AsmTools misreads those.
fn write_pure_text<'o>(out: &'o mut Vec<u8>, bytes: &[u8]) -> &'o mut Vec<u8> {
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && !matches!(byte, b'\'' | b'\\');
    for (number, run) in bytes.chunk_by(|a, b| is_plain(a) == is_plain(b)).enumerate() {
        out.put(if number == 0 { "" } else { ", " });
        if is_plain(&run[0]) {
            out.put("'").put(run).put("'");
        } else {
            write_hex(out, run);
        }
    }
    out
}

/// Appends the length and the bytes of a Utf8 constant. Gives whether they are modified UTF-8.
#[inline]
pub(crate) fn write_utf8(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let is_canonical = mutf8::is_canonical(bytes);
    if is_canonical {
        literal::write_string(out, bytes, Charset::Ascii);
    } else {
        write_pure_text(out.put("Bytes[]s { "), bytes).put(" }");
    }
    is_canonical
}

/// Appends the start of a text for a comment. The bound keeps the output linear in the input.
#[inline]
pub(crate) fn write_excerpt(out: &mut Vec<u8>, bytes: &[u8]) {
    const LONGEST: usize = 80;
    if bytes.len() <= LONGEST {
        literal::write_escaped(out, bytes, Charset::Letters);
    } else {
        let is_continuation = |&at: &usize| bytes[at] & 0xC0 == 0x80;
        let end = (LONGEST - 2..=LONGEST).rev().find(|at| !is_continuation(at)).unwrap_or(LONGEST);
        literal::write_escaped(out, &bytes[..end], Charset::Letters);
        out.put("...");
    }
    // A comment ends its line, and a formatter would drop a trailing blank.
    if bytes.last() == Some(&b' ') && bytes.len() <= LONGEST {
        out.pop();
        out.put("\\40");
    }
}

//! Reading a field and printing it in one step.
//!
//! Java Card's counts often stand apart from their lists, and its layouts depend on flags, so they
//! are written as code in these terms and not declared as those of class files are.

use crate::classfile::{Malformed, Reader};
use crate::lang::jcod::print::writer::{JcodWriter, write_utf8};

pub(crate) type DecodeStep<T = ()> = Result<T, Malformed>;

/// A field's name and its size in bytes.
pub(crate) type Column = (&'static str, usize);

/// Where the number of a list's rows, or of a run's bytes, comes from.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    /// One byte just before.
    U1,
    /// Two bytes just before.
    U2,
    /// A field that was read earlier.
    Known(u32),
}

pub(crate) struct Decoder<'a, 'o> {
    pub writer: &'a mut JcodWriter<'o>,
    pub reader: Reader<'a>,
    pub problems: Vec<Malformed>,
}

impl<'a, 'o> Decoder<'a, 'o> {
    pub(crate) fn new(writer: &'a mut JcodWriter<'o>, bytes: &'a [u8]) -> Self {
        Decoder { writer, reader: Reader::new(bytes, 0), problems: Vec::new() }
    }

    pub(crate) fn report(&mut self, problem: Malformed) {
        self.writer.damage(&problem);
        self.problems.push(problem);
    }

    /// Prints all that remains: by `decode` as far as that goes, and the rest in hex.
    pub(crate) fn whole(&mut self, name: &str, decode: impl FnOnce(&mut Self) -> DecodeStep) {
        let mark = self.writer.mark();
        let problem = match decode(self) {
            Ok(()) if self.reader.is_empty() => return,
            Ok(()) => Malformed::left_over(self.reader.offset(), name, self.reader.rest().len()),
            Err(problem) => problem.inside(name),
        };
        self.writer.break_off(mark);
        self.report(problem);
        self.dump_rest();
    }

    /// Whether `decode` uses up what remains exactly. Nothing is printed or consumed.
    pub(crate) fn fits(&mut self, decode: impl FnOnce(&mut Self) -> DecodeStep) -> bool {
        let mark = self.writer.mark();
        let reader = self.reader;
        let problems = self.problems.len();
        let fits = decode(self).is_ok() && self.reader.is_empty();
        self.writer.roll_back(mark);
        self.reader = reader;
        self.problems.truncate(problems);
        fits
    }

    /// Prints what remains in hex, after a comment that gives the reason.
    pub(crate) fn undecoded(&mut self, reason: &str) {
        self.writer.comment(reason);
        self.dump_rest();
    }

    fn dump_rest(&mut self) {
        let rest = self.reader.take(self.reader.rest().len());
        self.writer.dump(rest.unwrap_or_default());
    }

    /// The next `size` bytes (4 at most) as a number, which is not consumed.
    pub(crate) fn peek(&self, name: &str, size: usize) -> DecodeStep<u32> {
        let bytes = self.reader.rest().get(..size).ok_or_else(|| Malformed::cut_off(&self.reader, name))?;
        Ok(bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte)))
    }

    /// Reads a field, and has `write` print its value and give a note on it.
    pub(crate) fn field(
        &mut self,
        name: &str,
        size: usize,
        write: impl FnOnce(&mut JcodWriter, u32) -> String,
    ) -> DecodeStep<u32> {
        let offset = self.reader.offset();
        let value = self.peek(name, size)?;
        self.reader.take(size);
        let note = write(self.writer, value);
        self.writer.end_value(name, offset, note.as_bytes());
        Ok(value)
    }

    pub(crate) fn number(&mut self, name: &str, size: usize) -> DecodeStep<u32> {
        self.field(name, size, |writer, value| {
            writer.decimal(value, size);
            String::new()
        })
    }

    pub(crate) fn numbers(&mut self, columns: &[Column]) -> DecodeStep {
        columns.iter().try_for_each(|&(name, size)| self.number(name, size).map(drop))
    }

    /// A field in hex, with a note on what it means.
    pub(crate) fn hex(
        &mut self,
        name: &str,
        size: usize,
        note: impl FnOnce(u32) -> String,
    ) -> DecodeStep<u32> {
        self.field(name, size, |writer, value| {
            writer.hex(value, size);
            note(value)
        })
    }

    pub(crate) fn flags(&mut self, name: &str, size: usize, bits: &[(u32, &str)]) -> DecodeStep<u32> {
        self.hex(name, size, |value| flag_names(value, bits))
    }

    /// The count, and the size of the field that holds it, which is not consumed.
    fn count(&self, name: &str, count: Count) -> DecodeStep<(u32, usize)> {
        Ok(match count {
            Count::U1 => (self.peek(name, 1)?, 1),
            Count::U2 => (self.peek(name, 2)?, 2),
            Count::Known(count) => (count, 0),
        })
    }

    /// A list. With `columns`, each row takes one line.
    pub(crate) fn table(
        &mut self,
        name: &str,
        count: Count,
        columns: &str,
        mut row: impl FnMut(&mut Self) -> DecodeStep,
    ) -> DecodeStep {
        let (count, size) = self.count(name, count)?;
        self.writer.open_list(name, self.reader.offset(), size, count, columns.as_bytes());
        self.reader.take(size);
        for number in 0..count as usize {
            if self.writer.is_full() {
                self.reader.take(self.reader.rest().len());
                break;
            }
            self.writer.start_row(name, number);
            row(self).map_err(|problem| problem.inside(&format!("{name}[{number}]")))?;
            self.writer.end_row();
        }
        self.writer.close();
        Ok(())
    }

    /// A list whose rows name their own fields.
    pub(crate) fn list(
        &mut self,
        name: &str,
        count: Count,
        row: impl FnMut(&mut Self) -> DecodeStep,
    ) -> DecodeStep {
        self.table(name, count, "", row)
    }

    /// A list whose rows are plain numbers.
    pub(crate) fn number_table(&mut self, name: &str, count: Count, columns: &[Column]) -> DecodeStep {
        let names: Vec<&str> = columns.iter().map(|column| column.0).collect();
        self.table(name, count, &names.join(", "), |decoder| decoder.numbers(columns))
    }

    /// A structure in braces, whose comment gives the offset by which others refer to it.
    pub(crate) fn group(
        &mut self,
        name: &str,
        base: usize,
        decode: impl FnOnce(&mut Self) -> DecodeStep,
    ) -> DecodeStep {
        let offset = self.reader.offset();
        self.writer.open_group();
        self.writer.end_line(name, offset, format!("offset {}", offset - base).as_bytes());
        decode(self).map_err(|problem| problem.inside(name))?;
        self.writer.close();
        Ok(())
    }

    /// A run of bytes, which `write` prints as whole lines.
    pub(crate) fn run(
        &mut self,
        name: &str,
        length: Count,
        write: impl FnOnce(&mut JcodWriter, &[u8]),
    ) -> DecodeStep<&'a [u8]> {
        let (length, size) = self.count(name, length)?;
        let offset = self.reader.offset();
        let rest = &self.reader.rest()[size..];
        let bytes = rest
            .get(..length as usize)
            .ok_or_else(|| Malformed::overrun(offset, name, length, rest.len()))?;
        self.reader.take(size + bytes.len());
        self.writer.open_bytes(size, length, bytes.len());
        self.writer.end_line(name, offset, b"");
        write(self.writer, bytes);
        self.writer.close();
        Ok(bytes)
    }

    pub(crate) fn bytes(&mut self, name: &str, length: Count) -> DecodeStep {
        self.run(name, length, |writer, bytes| writer.dump(bytes)).map(drop)
    }

    pub(crate) fn text(&mut self, name: &str, length: Count) -> DecodeStep {
        self.run(name, length, |writer, bytes| writer.text(bytes)).map(drop)
    }

    /// A two-byte length and modified UTF-8, as one value.
    pub(crate) fn string(&mut self, name: &str) -> DecodeStep<&'a [u8]> {
        let offset = self.reader.offset();
        let length = self.peek(name, 2)?;
        let rest = &self.reader.rest()[2..];
        let bytes = rest
            .get(..length as usize)
            .ok_or_else(|| Malformed::overrun(offset, name, length, rest.len()))?;
        self.reader.take(2 + bytes.len());
        write_utf8(self.writer.value(), bytes);
        self.writer.end_value(name, offset, b"");
        Ok(bytes)
    }

    /// `minor_version`, `major_version` and the AID of a package.
    pub(crate) fn package(&mut self) -> DecodeStep {
        self.numbers(&[("minor_version", 1), ("major_version", 1)])?;
        self.bytes("AID", Count::U1)
    }
}

pub(crate) fn flag_names(value: u32, bits: &[(u32, &str)]) -> String {
    bits.iter().filter(|(bit, _)| value & bit != 0).map(|(_, name)| *name).collect::<Vec<_>>().join(" ")
}

//! Prints a class as JASM.
//!
//! The text is exact by construction: whatever the typed syntax cannot give back falls to a smaller
//! truth. An operand becomes `#n`, an instruction `bytecode`, an attribute raw bytes. All three hold
//! pool indexes, so a plain listing that needs one starts again with the pool pinned.

mod annotation;
mod class;
mod code;
mod constant;
mod instruction;
mod member;
mod module;
mod options;
mod order;
mod table;
mod typed;

use crate::classfile::attribute::frame::Frame;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::draft::PoolBuilder;
use crate::classfile::{ClassFile, Instruction, Malformed};
use crate::jvm::{Resolver, TypeWalker};
use crate::text::{Decimal, LineIndex, OffsetTexts, Output, reserve_text};
use constant::Values;
pub(crate) use constant::name_text;
pub use options::PrintOptions;
pub(crate) use typed::has_syntax;

/// Why a class that could be framed is still beyond JASM.
pub(crate) fn obstacle(class: &ClassFile) -> Option<Malformed> {
    (usize::from(class.constant_pool_count) != class.pool.count()).then(|| Malformed {
        offset: ClassFile::POOL_START,
        path: "constant pool".into(),
        problem: format!(
            "declares a count of {}, but its entries need {}",
            class.constant_pool_count,
            class.pool.count()
        ),
    })
}

/// What a text says of its class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Printed {
    /// There is no text, since members are selected and the class has none of them.
    Nothing,
    /// Some members, or the declarations.
    Part,
    /// All that a program can see.
    Meaning,
    /// Every byte.
    Bytes,
}

/// Appends the text of a class.
pub(crate) fn print(class: &ClassFile, options: &PrintOptions, out: &mut Vec<u8>) -> Printed {
    let start = out.len();
    let mut printer = JasmPrinter::new(class, options, std::mem::take(out));
    if !class.fields.iter().chain(&class.methods).any(|member| printer.is_selected(member))
        && options.members.is_some()
    {
        *out = printer.out;
        return Printed::Nothing;
    }
    if options.members.is_none() {
        const USUAL_GROWTH: usize = 9;
        reserve_text(&mut printer.out, USUAL_GROWTH * class.bytes.len());
    }
    if let Some(hierarchy) = options.types.filter(|_| !options.no_comments) {
        let resolver = Resolver::new(&[], hierarchy);
        let shown = class.methods.iter().filter(|method| printer.is_selected(method));
        printer.types = TypeWalker::new(class, &resolver).comments(shown);
    }
    if options.exact || options.detailed {
        printer.pin(options.exact);
    } else if printer.has_raw_class_attribute() || PoolBuilder::has_dynamic_twins(class) {
        printer.pin(true);
    }
    printer.class();
    if printer.needs_pin && !printer.pinned && !options.outline {
        printer.out.truncate(start);
        printer.pin(true);
        printer.class();
    }
    let printed = printer.printed();
    *out = printer.out;
    printed
}

struct JasmPrinter<'a> {
    class: &'a ClassFile<'a>,
    options: PrintOptions<'a>,
    out: Vec<u8>,
    values: Values<'a>,
    /// Whether the text declares every constant at its index.
    pinned: bool,
    /// Whether something was printed that is right only if it does.
    needs_pin: bool,
    /// The pool as the assembler will see it, which tells twins apart. `None` if there are none.
    assembler_pool: Option<PoolBuilder>,
    /// Whether the text gives the attributes in their order, and tells twins apart.
    keeps_layout: bool,
    /// The orders of attributes so far, if the text states them.
    orders: Option<order::PrintedOrders>,
    /// Past this size long constants are given by index, so that text stays linear in the class.
    size_budget: usize,
    /// Braces that are open.
    depth: usize,
    /// What goes at the end of the current line.
    comment: Vec<u8>,
    /// For each offset of the current method, what [`code`] knows of it. Empty outside a method.
    marks: Vec<u8>,
    /// The frames of the current method. Its memory serves all methods.
    frames: Vec<Frame<'a>>,
    /// For [`PrintOptions::types`]: the comments of instructions.
    types: OffsetTexts,
    /// Of [`PrintOptions::source_text`].
    source_lines: Option<LineIndex<'a>>,
}

/// A word of at most 15 bytes and blanks after it, ready for [`Output::put_start`].
#[derive(Clone, Copy)]
struct Padded {
    block: [u8; 16],
    length: u8,
}

impl Padded {
    const fn new(word: &str) -> Padded {
        let mut block = [b' '; 16];
        assert!(word.len() < block.len());
        block.split_at_mut(word.len()).0.copy_from_slice(word.as_bytes());
        Padded { block, length: word.len() as u8 }
    }

    #[inline(always)]
    fn put<'o, O: Output>(&self, out: &'o mut O) -> &'o mut O {
        out.put_start(&self.block, self.length.into())
    }

    #[inline(always)]
    fn put_with_blank<'o, O: Output>(&self, out: &'o mut O) -> &'o mut O {
        out.put_start(&self.block, usize::from(self.length) + 1)
    }
}

impl<'a> JasmPrinter<'a> {
    fn new(class: &'a ClassFile<'a>, options: &PrintOptions<'a>, out: Vec<u8>) -> Self {
        let allowance = (1 << 20) + 64 * class.bytes.len();
        let mut options = *options;
        // Text that is meant for editing has every table, with labels in place of offsets.
        if options.exact || options.members.is_some() {
            options.line_table = true;
            options.variables = true;
            options.variable_types = true;
        }
        JasmPrinter {
            class,
            options,
            size_budget: out.len() + allowance,
            out,
            values: Values::new(class, options.hex, allowance),
            pinned: false,
            needs_pin: false,
            assembler_pool: None,
            keeps_layout: false,
            orders: None,
            depth: 0,
            comment: Vec::new(),
            marks: Vec::new(),
            frames: Vec::new(),
            types: OffsetTexts::default(),
            source_lines: options.source_text.map(LineIndex::new),
        }
    }

    fn pin(&mut self, with_orders: bool) {
        self.pinned = true;
        self.keeps_layout = with_orders;
        let has_twins = (with_orders || !self.options.detailed) && self.values.has_repeated_entry();
        self.assembler_pool = has_twins.then(|| PoolBuilder::from_class(self.class));
        self.orders = with_orders.then(order::PrintedOrders::default);
    }

    /// Whether the text is sure to need its pool pinned. Some compilers give every class such an
    /// attribute, and knowing that saves printing it twice.
    fn has_raw_class_attribute(&self) -> bool {
        self.is_whole() && self.entries(self.class.attributes, Place::Class).has_raw()
    }

    fn is_whole(&self) -> bool {
        self.options.members.is_none() && !self.options.outline
    }

    fn printed(&self) -> Printed {
        let PrintOptions { line_table, variables, variable_types, drop_source_file, .. } = self.options;
        let has_all_tables = line_table && variables && variable_types && !drop_source_file;
        if !self.is_whole() {
            Printed::Part
        } else if self.keeps_layout && has_all_tables {
            Printed::Bytes
        } else {
            Printed::Meaning
        }
    }

    /// Whether tables name code offsets by label, which AsmTools cannot read.
    fn is_for_editing(&self) -> bool {
        self.options.exact || self.options.members.is_some()
    }

    #[inline(always)]
    fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.out.put(text);
        self
    }

    #[inline(always)]
    fn decimal(&mut self, number: impl Decimal) -> &mut Self {
        self.out.decimal(number);
        self
    }

    /// Starts a line.
    #[inline(always)]
    fn line(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.out.spaces(2 * self.depth).put(text);
        self
    }

    /// Ends a line, with its comment.
    #[inline(always)]
    fn end(&mut self, text: impl AsRef<[u8]>) {
        self.out.put(text);
        if !self.comment.is_empty() {
            self.flush_comment();
        }
        self.out.push(b'\n');
    }

    #[inline(never)]
    fn flush_comment(&mut self) {
        self.out.put(" // ").put(self.comment.trim_ascii_end());
        self.comment.clear();
    }

    /// Goes on with a statement on the next line.
    fn continuation(&mut self, text: &str) -> &mut Self {
        self.end("");
        self.line("  ").put(text)
    }

    /// Adds to the comment at the end of the current line. The text has no control characters.
    fn note(&mut self, text: impl AsRef<[u8]>) {
        if !self.options.no_comments {
            let separator = if self.comment.is_empty() { "" } else { ", " };
            self.comment.put(separator).put(text);
        }
    }

    fn comment_line(&mut self, text: impl AsRef<[u8]>) {
        if !self.options.no_comments {
            self.line("// ").put(text.as_ref().trim_ascii_end()).put("\n");
        }
    }

    /// An empty line, unless one is there or a block has just opened.
    fn gap(&mut self) {
        if !self.out.ends_with(b"\n\n") && !self.out.ends_with(b"{\n") {
            self.out.push(b'\n');
        }
    }

    fn open(&mut self, text: &str) {
        self.end(text);
        self.depth += 1;
    }

    fn close(&mut self, text: &str) {
        self.depth -= 1;
        self.line("").end(text);
    }

    /// Items with `separator` between them.
    fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut item: impl FnMut(&mut Self, T),
    ) {
        for (number, each) in items.into_iter().enumerate() {
            if number > 0 {
                self.put(separator);
            }
            item(self, each);
        }
    }

    /// ` { 0x00 0x01 }`, on lines of their own if there are many. The last line is not ended.
    fn byte_block(&mut self, bytes: &[u8]) {
        const PER_LINE: usize = 16;
        let row = |printer: &mut Self, row: &[u8]| {
            printer.separated(row, " ", |it, &byte| _ = it.out.put("0x").hex(byte, 2))
        };
        if bytes.len() <= PER_LINE {
            row(self.put(" { "), bytes);
            self.put(if bytes.is_empty() { "}" } else { " }" });
            return;
        }
        self.open(" {");
        for chunk in bytes.chunks(PER_LINE) {
            row(self.line(""), chunk);
            self.end("");
        }
        self.depth -= 1;
        self.line("}");
    }
}

/// Single pieces of JASM for one class, on one line each, for messages, pictures and editors.
pub(crate) struct Phrases<'a>(JasmPrinter<'a>);

impl<'a> Phrases<'a> {
    pub(crate) fn new(class: &'a ClassFile<'a>) -> Self {
        Phrases(JasmPrinter::new(
            class,
            &PrintOptions { no_comments: true, ..PrintOptions::default() },
            Vec::new(),
        ))
    }

    fn take(&mut self) -> String {
        let text = String::from_utf8_lossy(&self.0.out).lines().map(str::trim).collect::<Vec<_>>().join(" ");
        self.0.out.clear();
        text
    }

    /// Without its `;`. A branch to offset 12 reads `L12`.
    pub(crate) fn instruction(&mut self, instruction: &Instruction) -> String {
        self.0.typed_instruction(instruction);
        self.take()
    }

    /// With its tag.
    pub(crate) fn constant(&mut self, index: u16) -> String {
        self.0.tagged(index, &[]);
        self.take()
    }

    /// The statements of an inline frame, each with its `;`. `label` names a code offset.
    pub(crate) fn frame(&mut self, frame: &Frame, label: impl Fn(u32) -> String) -> Vec<String> {
        self.0.inline_frame(frame, AttributeKind::StackMapTable, &|printer, pc| {
            _ = printer.put(label(pc.into()))
        });
        let statements = String::from_utf8_lossy(&self.0.out).lines().map(String::from).collect();
        self.0.out.clear();
        statements
    }
}

//! A method's body: its instructions, and the statements that stand between them.

use hashbrown::HashMap;

use super::JasmPrinter;
use super::typed::Entries;
use crate::classfile::attribute::frame::{Frame, VerificationType};
use crate::classfile::attribute::walk::{Meaning, Walk, WalkEvent};
use crate::classfile::attribute::{
    AttributeKind, LineNumber, LineNumberTable, LocalVariable, LocalVariableTable, Place, Rows, View,
};
use crate::classfile::{Attribute, Code, Tag, descriptor};
use crate::lang::jasm::words::{self, VARIABLE_TABLES};
use crate::text::{Output, put_short, scan};

/// An instruction starts at this offset, or the code ends here.
const BOUNDARY: u8 = 1;
/// Something refers to this offset. It gets a label if it is a boundary.
const TARGET: u8 = 2;
/// `line` statements stand here.
const LINE: u8 = 4;
/// An inline frame stands here.
const FRAME: u8 = 8;

const SCREEN_WIDTH: usize = 120;

/// One of the rarer statements between instructions. At one offset they come in this order, with the
/// label after those that end something, and then the lines and the frame.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Between {
    EndType(u16),
    EndVar(u16),
    EndTry(u16),
    /// The row of the exception table, and its region.
    Catch(u16, u16),
    Try(u16),
    /// The slot, the name and the descriptor or signature.
    Var(u16, u16, u16),
    Type(u16, u16, u16),
    /// The row of the table, and the line.
    LineComment(u32, u16),
}

impl Between {
    fn is_end(self) -> bool {
        matches!(self, Between::EndType(_) | Between::EndVar(_) | Between::EndTry(_))
    }
}

/// Which of a method's tables are written between its instructions.
#[derive(Default)]
pub(super) struct Inline {
    pub handlers: bool,
    pub lines: bool,
    pub variables: bool,
    pub frames: bool,
}

type Plan = Vec<(u32, Between)>;

/// What is still to be printed between the instructions of a method, each in the order of its offsets.
struct Pending<'p, 'a> {
    plan: &'p [(u32, Between)],
    lines: Option<Rows<'a, LineNumber>>,
    frames: &'p [Frame<'a>],
}

/// The rows of either of [`VARIABLE_TABLES`], which have one layout.
pub(super) fn variables(table: Attribute<'_>) -> Option<Rows<'_, LocalVariable>> {
    Some(table.read::<LocalVariableTable>()?.local_variable_table)
}

impl<'a> JasmPrinter<'a> {
    pub(super) fn code(&mut self, code: &Code<'a>) {
        let entries = self.entries(code.attributes, Place::Code);
        let kind = self.frames_kind();
        let mut frames = std::mem::take(&mut self.frames);
        frames.clear();
        if let Some(table) = entries.get(kind) {
            frames.extend(table.frames(kind).flatten());
        }
        let mut plan = Plan::new();
        self.find_boundaries(code);
        let inline = Inline {
            handlers: self.plan_handlers(code, &mut plan),
            lines: self.plan_lines(code, &entries, &mut plan),
            variables: self.plan_variables(code, &entries, &mut plan),
            frames: self.plan_frames(code, &frames),
        };
        self.label_tables(&entries, &inline);
        // It is made of a few sorted runs, which this sort merges.
        plan.sort();
        let lines = entries.view::<LineNumberTable>().map(|table| table.line_number_table);
        self.line("").open("{");
        self.statements(code, Pending { plan: &plan, lines, frames: &frames });
        self.tables(code, &entries, &frames, &inline);
        self.close("}");
        self.marks.clear();
        self.frames = frames;
    }

    fn statements(&mut self, code: &Code, mut pending: Pending<'_, 'a>) {
        // They are put back, since the class may be printed a second time.
        let types = std::mem::take(&mut self.types);
        let mut comments = types.starting_at(code.code_offset);
        let mut instructions = code.instructions();
        loop {
            let pc = instructions.pc();
            let mark = self.marks[pc as usize];
            if mark != BOUNDARY || pending.plan.first().is_some_and(|(at, _)| *at <= pc) {
                self.before_instruction(pc, mark, code, &mut pending);
            }
            if pc as usize == code.code.len() {
                break;
            }
            let start = self.out.len();
            self.instruction_line(&mut instructions);
            if let Some(comment) = comments.take(code.code_offset + pc as usize) {
                self.add_comment(start, comment);
            }
        }
        self.types = types;
    }

    #[inline(always)]
    fn before_instruction(&mut self, pc: u32, mark: u8, code: &Code, pending: &mut Pending<'_, 'a>) {
        while let [(at, between), rest @ ..] = pending.plan
            && (*at < pc || *at == pc && between.is_end())
        {
            pending.plan = rest;
            self.between(*between, code);
        }
        // With offsets, a label stands in the line of its instruction.
        if mark & TARGET != 0 && (!self.shows_offsets() || pc as usize == code.code.len()) {
            put_short(&mut self.out, 2 * self.depth - 2, |line| _ = line.put("L").decimal(pc).put(":\n"));
        }
        while let [(at, between), rest @ ..] = pending.plan
            && *at == pc
        {
            pending.plan = rest;
            self.between(*between, code);
        }
        if mark & LINE != 0
            && let Some(rows) = &mut pending.lines
        {
            while let Some(row) = rows.clone().next().filter(|row| u32::from(row.start_pc) == pc) {
                rows.next();
                put_short(&mut self.out, 2 * self.depth, |line| {
                    line.put("line ").decimal(row.line_number).put(";\n");
                });
            }
        }
        if mark & FRAME != 0
            && let Some(frame) = pending.frames.split_off_first()
        {
            self.inline_frame(frame, self.frames_kind(), &|printer, pc| _ = printer.target(pc.into()));
        }
    }

    /// Puts a comment at the end of the line that begins at `start`, or above it if that is too long.
    fn add_comment(&mut self, start: usize, text: &[u8]) {
        let end = scan::line_end(&self.out, start);
        let fits = end - start + " // ".len() + text.len() <= SCREEN_WIDTH;
        if fits && end + 1 == self.out.len() {
            self.out.pop();
            return self.out.put(" // ").put(text).push(b'\n');
        }
        // No other comment is pending, so its buffer can hold what has to move.
        let place = if fits { end } else { start };
        self.comment.extend_from_slice(&self.out[place..]);
        self.out.truncate(place);
        if fits {
            self.out.put(" // ").put(text);
        } else {
            self.wrapped_comment(text);
        }
        self.out.append(&mut self.comment);
    }

    /// Lines of a comment, which are broken after commas.
    fn wrapped_comment(&mut self, mut text: &[u8]) {
        let indent = 2 * self.depth + "//".len();
        let mut line_width = indent;
        self.line("//");
        while !text.is_empty() {
            let is_last = line_width + text.len() <= SCREEN_WIDTH;
            let comma = if is_last { None } else { text.windows(2).position(|pair| pair == b", ") };
            let (part, rest) = text.split_at(comma.map_or(text.len(), |at| at + ", ".len()));
            if line_width + part.len() > SCREEN_WIDTH && line_width > indent {
                self.put("\n").line("//  ");
                line_width = indent + 2;
            }
            self.out.put(" ").put(part.trim_ascii_end());
            line_width += part.len();
            text = rest;
        }
        self.out.push(b'\n');
    }

    #[inline]
    pub(super) fn shows_offsets(&self) -> bool {
        self.options.offsets || self.options.detailed
    }

    #[inline]
    fn mark(&self, pc: i64) -> u8 {
        usize::try_from(pc).ok().and_then(|pc| self.marks.get(pc)).copied().unwrap_or(0)
    }

    fn is_boundary(&self, pc: impl Into<i64>) -> bool {
        self.mark(pc.into()) & BOUNDARY != 0
    }

    #[inline]
    pub(super) fn has_label(&self, pc: impl Into<i64>) -> bool {
        self.mark(pc.into()) & (BOUNDARY | TARGET) == BOUNDARY | TARGET
    }

    /// Gives an offset a label, unless it is inside an instruction or outside the code.
    #[inline]
    fn label(&mut self, pc: impl Into<i64>) {
        if let Some(mark) = usize::try_from(pc.into()).ok().and_then(|pc| self.marks.get_mut(pc)) {
            *mark |= TARGET;
        }
    }

    fn find_boundaries(&mut self, code: &Code) {
        self.marks.resize(code.code.len() + 1, 0);
        self.marks[code.code.len()] = BOUNDARY;
        let mut instructions = code.instructions();
        while (instructions.pc() as usize) < code.code.len() {
            self.marks[instructions.pc() as usize] |= BOUNDARY;
            if let Some(Ok(instruction)) = instructions.next() {
                instruction.for_each_target(|target| self.label(target));
            }
        }
    }

    /// `catch` lines make rows in the order of their handlers, at the boundaries of instructions.
    fn plan_handlers(&mut self, code: &Code, plan: &mut Plan) -> bool {
        if code.handlers.is_empty() {
            return true;
        }
        let offsets = || code.handlers.iter().flat_map(|row| [row.start_pc, row.end_pc, row.handler_pc]);
        if !code.handlers.is_sorted_by_key(|row| row.handler_pc) || !offsets().all(|pc| self.is_boundary(pc))
        {
            offsets().for_each(|pc| self.label(pc));
            return false;
        }
        let mut regions = HashMap::new();
        for (number, row) in code.handlers.iter().enumerate() {
            let new = regions.len() as u16;
            let region = *regions.entry((row.start_pc, row.end_pc)).or_insert(new);
            if region == new {
                plan.extend([
                    (row.start_pc.into(), Between::Try(region)),
                    (row.end_pc.into(), Between::EndTry(region)),
                ]);
            }
            plan.push((row.handler_pc.into(), Between::Catch(number as u16, region)));
        }
        true
    }

    fn plan_lines(&mut self, code: &Code, entries: &Entries, plan: &mut Plan) -> bool {
        if self.options.line_numbers || self.options.source_text.is_some() {
            for (number, row) in (0..).zip(self.class.lines(code)) {
                plan.push((row.start_pc.into(), Between::LineComment(number, row.line_number)));
            }
        }
        let Some(rows) = entries.view::<LineNumberTable>().map(|it| it.line_number_table) else {
            return false;
        };
        let fits = self.is_for_editing()
            && !self.options.tables
            && rows.len() > 0
            && rows.is_sorted_by_key(|row| row.start_pc)
            && rows.into_iter().all(|row| self.is_boundary(row.start_pc));
        if fits {
            rows.for_each(|row| self.marks[usize::from(row.start_pc)] |= LINE);
        }
        fits
    }

    /// `var` and `type` lines lose the order of the rows, and need ranges that nest properly.
    fn plan_variables(&mut self, code: &Code, entries: &Entries, plan: &mut Plan) -> bool {
        if self.options.tables || self.orders.is_some() || self.is_for_editing() {
            return false;
        }
        let [variables, types] =
            VARIABLE_TABLES.map(|kind| entries.get(kind).and_then(variables).map(Vec::from_iter));
        let Some(mut variables) = variables.filter(|rows| !rows.is_empty()) else { return false };
        if types.as_ref().is_some_and(Vec::is_empty) {
            return false;
        }
        let mut types = types.unwrap_or_default();
        let key = |row: &LocalVariable<View>| (row.index, row.start_pc);
        for rows in [&mut variables, &mut types] {
            rows.sort_unstable_by_key(key);
            let has_bounds = |row: &LocalVariable<View>| {
                row.length > 0 && self.is_boundary(row.start_pc) && self.is_boundary(row.end_pc())
            };
            if !rows.iter().all(has_bounds)
                || !rows.is_sorted_by(|a, b| a.index < b.index || a.end_pc() <= b.start_pc.into())
            {
                return false;
            }
        }
        let has_room = |row: &LocalVariable<View>| {
            let text =
                self.class.pool.utf8(row.descriptor_index).filter(|it| descriptor::is_field_descriptor(it));
            text.is_some_and(|text| {
                usize::from(row.index) + descriptor::slots(text) <= code.max_locals.into()
            })
        };
        if !variables.iter().all(has_room)
            || types.iter().any(|row| variables.binary_search_by_key(&key(row), key).is_err())
        {
            return false;
        }
        for row in variables {
            plan.push((row.start_pc.into(), Between::Var(row.index, row.name_index, row.descriptor_index)));
            plan.push((row.end_pc(), Between::EndVar(row.index)));
        }
        for row in types {
            plan.push((row.start_pc.into(), Between::Type(row.index, row.name_index, row.descriptor_index)));
            plan.push((row.end_pc(), Between::EndType(row.index)));
        }
        true
    }

    fn plan_frames(&mut self, code: &Code, frames: &[Frame]) -> bool {
        for item in frames.iter().flat_map(|frame| frame.locals.chain(frame.stack)) {
            if let VerificationType::Uninitialized(pc) = item {
                self.label(pc);
            }
        }
        let fits = !self.options.tables
            && !frames.is_empty()
            && frames.is_sorted_by(|a, b| a.pc < b.pc)
            && frames.iter().all(|frame| self.is_boundary(frame.pc) && frame.pc as usize != code.code.len());
        if fits {
            frames.iter().for_each(|frame| self.marks[frame.pc as usize] |= FRAME);
        }
        fits
    }

    /// Labels the offsets in the tables that follow the code, so that they survive an edit.
    fn label_tables(&mut self, entries: &Entries<'a>, inline: &Inline) {
        let class = self.class;
        if !self.is_for_editing() {
            return;
        }
        for entry in &entries.all {
            match entry.typed {
                Err(_) | Ok(AttributeKind::StackMapTable | AttributeKind::StackMap) => {}
                Ok(AttributeKind::LineNumberTable) if inline.lines => {}
                Ok(AttributeKind::LocalVariableTable | AttributeKind::LocalVariableTypeTable) => {
                    for row in variables(entry.attribute).into_iter().flatten() {
                        self.label(row.start_pc);
                        self.label(row.end_pc());
                    }
                }
                Ok(kind) => {
                    let mut start = 0;
                    Walk::new(&class.pool, class.version).attribute(
                        kind,
                        entry.attribute,
                        |event| match event {
                            WalkEvent::Field(field) if field.meaning == Meaning::Pc => {
                                start = field.value;
                                self.label(start);
                            }
                            WalkEvent::Field(field) if field.meaning == Meaning::PcLength => {
                                self.label(start + field.value)
                            }
                            _ => {}
                        },
                    );
                }
            }
        }
    }

    /// The one kind of stack map that has syntax in this class.
    pub(super) fn frames_kind(&self) -> AttributeKind {
        words::frames_kind(self.class.version)
    }

    fn between(&mut self, between: Between, code: &Code) {
        match between {
            Between::Try(region) => self.line("try T").decimal(region),
            Between::EndTry(region) => self.line("endtry T").decimal(region),
            Between::Catch(row, region) => self
                .line("catch T")
                .decimal(region)
                .put(" ")
                .catch_type(code.handlers[usize::from(row)].catch_type),
            Between::Var(slot, name, of) => {
                self.line("var ").decimal(slot).put(" ").name(name).put(":").name(of)
            }
            Between::Type(slot, name, of) => {
                self.line("type ").decimal(slot).put(" ").name(name).put(":").name(of)
            }
            Between::EndVar(slot) => self.line("endvar ").decimal(slot),
            Between::EndType(slot) => self.line("endtype ").decimal(slot),
            Between::LineComment(_, line) => return self.line_comment(line),
        }
        .end(";");
    }

    pub(super) fn catch_type(&mut self, class: u16) -> &mut Self {
        if class == 0 {
            self.note("any");
        }
        self.untagged(class, Tag::Class, super::constant::Bare::Never)
    }

    fn line_comment(&mut self, line: u16) {
        let source = self.options.source_text.zip(self.source_lines.as_ref());
        let text = source
            .filter(|_| line > 0)
            .map_or("", |(text, index)| text[index.line_range(usize::from(line) - 1)].trim());
        let text: String = text.chars().take(200).map(|it| if it.is_control() { ' ' } else { it }).collect();
        let number =
            if self.options.line_numbers || text.is_empty() { format!("{line}# ") } else { String::new() };
        self.comment_line(number + &text);
    }
}

//! Lays out and writes the Code attribute and its frames.

use super::encode::Encoder;
use super::{
    Argument, Auto, Body, CodeDraft, FrameDraft, FrameItem, FramePosition, InstructionDraft, Piece, Ref,
    SwitchDraft, Target,
};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::attribute::frame::{FrameKind, VerificationType};
use crate::classfile::opcode::{self, Shape};
use crate::classfile::{Code, Switch, codes};
use crate::limits;
use crate::text::{self, Diagnostic, Severity, Span};

/// The most keys that a `tableswitch` may span. Its size does not follow from that of its source,
/// so this is what the largest valid method has room for.
const MAX_TABLE_SPAN: i64 = Code::MAX_LENGTH as i64 / 4;

/// Widening one branch can push another out of reach. After this many rounds all are widened.
const WIDENING_ROUNDS: usize = 16;

/// Where an instruction stands, and whether it takes its longer form.
#[derive(Clone, Copy)]
struct Placement {
    pc: u32,
    long: bool,
}

/// The distance to a branch's target, which is filled in once all labels have their offsets.
#[derive(Clone, Copy)]
struct Jump {
    /// Its place in the output.
    at: usize,
    /// The number of its instruction.
    instruction: usize,
    /// The code offset that it counts from.
    pc: u32,
    target: Target,
    /// How many times it stands in a row: the default of a `tableswitch` fills all its holes.
    count: u32,
    /// Whether it has two bytes, and not four.
    is_short: bool,
}

/// Where the instructions of one method stand. Its memory serves all methods of a class.
#[derive(Default)]
pub(super) struct Layout {
    /// Where the code starts in the output.
    start: usize,
    placements: Vec<Placement>,
    jumps: Vec<Jump>,
    /// By instruction: whether it is a branch that is widened. It is empty while none is.
    is_far: Vec<bool>,
}

impl Layout {
    pub(super) fn with_capacity(instructions: usize) -> Layout {
        let placements = Vec::with_capacity(instructions);
        Layout { placements, jumps: Vec::with_capacity(instructions / 8), ..Layout::default() }
    }
}

impl Encoder<'_> {
    pub(crate) fn code(&mut self, code: &CodeDraft, span: Span) {
        self.uses_raw_offsets = false;
        self.widens = code.auto.map_or(self.options.widen, |auto| auto != Auto::Off);
        if code.short_header {
            let limits =
                [code.max_stack, code.max_locals].map(|limit| self.fit::<u8>(limit.into(), "a limit", span));
            self.out.extend(limits);
            self.u2(0);
        } else {
            self.u2(code.max_stack);
            self.u2(code.max_locals);
            self.u4(0);
        }
        let start = self.out.len();
        self.lay_out(code);
        if self.out.len() > limits::CLASS_SIZE {
            return self.diagnostics.error(text::codes::TOO_LARGE, span, "the class is past the size limit");
        }
        let length = (self.out.len() - start) as u32;
        if code.short_header {
            let length: u16 = self.fit(length.into(), "a count", span);
            self.out[start - 2..start].copy_from_slice(&length.to_be_bytes());
        } else {
            self.out[start - 4..start].copy_from_slice(&length.to_be_bytes());
        }
        if length > Code::MAX_LENGTH {
            let message = format!("this method has {length} bytes of code; a JVM takes {}", Code::MAX_LENGTH);
            self.diagnostics.warn(codes::CODE_TOO_LONG, span, message);
        }
        self.fill_in_jumps(code);
        let placements = std::mem::take(&mut self.layout.placements);
        if let Some(map) = self.map.methods.last_mut() {
            map.instructions =
                placements.iter().zip(&code.instructions).map(|(at, op)| (at.pc, op.span)).collect();
        }
        self.count(code.handlers.len(), span);
        for handler in &code.handlers {
            for target in [handler.start_pc, handler.end_pc, handler.handler_pc] {
                self.pc(target, span);
            }
            self.constant(handler.catch_type);
        }
        let jumps_by_number = self.uses_raw_offsets;
        self.attributes(&code.attributes, span);
        self.out.extend_from_slice(&code.trailing);
        if self.uses_raw_offsets {
            self.warn_of_stray_offsets(code, &placements, length);
        }
        if !self.layout.is_far.is_empty() {
            self.warn_of_new_targets(code, &placements);
        }
        if (self.uses_raw_offsets || code.has_relative_branch)
            && let Some((widened, _)) =
                code.instructions.iter().zip(&placements).find(|(op, at)| at.long && !op.wide)
        {
            let message =
                "this instruction is widened, but offsets that the method gives as numbers stay as written";
            let error = Diagnostic::error(codes::CODE_MOVED, widened.span, message).with_help("use labels");
            if jumps_by_number {
                self.diagnostics.error_unless_allowed(error);
            } else {
                self.diagnostics.push(Diagnostic { severity: Severity::Warning, ..error });
            }
        }
        self.layout.placements = placements;
    }

    /// An offset that a table gives as a number stays behind when instructions are inserted.
    fn warn_of_stray_offsets(&mut self, code: &CodeDraft, placements: &[Placement], length: u32) {
        let is_stray = |pc: &i64| {
            *pc != i64::from(length) && placements.binary_search_by_key(pc, |at| at.pc.into()).is_err()
        };
        for attribute in &code.attributes {
            let Body::Fields(pieces) = &attribute.body else {
                continue;
            };
            let offset = |piece: &Piece| if let Piece::Offset(pc) = *piece { Some(pc.into()) } else { None };
            if let Some(pc) = pieces.all.iter().filter_map(offset).find(is_stray) {
                let warning = Diagnostic::warning(
                    codes::STRAY_OFFSET,
                    attribute.span,
                    format!("no instruction starts at offset {pc}"),
                );
                self.diagnostics.push(warning.with_help("a label in its place follows an edit"));
            }
        }
    }

    /// A conditional branch that is widened jumps to the instruction after it, which then needs a frame.
    fn warn_of_new_targets(&mut self, code: &CodeDraft, placements: &[Placement]) {
        if !code.attributes.iter().any(|attribute| attribute.kind == Some(AttributeKind::StackMapTable)) {
            return;
        }
        for (branch, _) in code
            .instructions
            .iter()
            .zip(placements)
            .filter(|(op, at)| at.long && op.opcode.inverse().is_some())
        {
            let message =
                "this branch is widened, so a JVM wants a frame after it, and this method writes its own";
            let warning = Diagnostic::warning(codes::CODE_MOVED, branch.span, message);
            self.diagnostics.push(warning.with_help("add that frame if it is missing, or use --auto=all"));
        }
    }

    /// Writes the instructions but for their jumps, and gives every label its offset.
    fn lay_out(&mut self, code: &CodeDraft) {
        self.layout.start = self.out.len();
        self.layout.is_far.clear();
        self.instructions(code);
        let mut round = 0;
        while self.widens
            && self.out.len() <= limits::CLASS_SIZE
            && self.widen_branches(code, round >= WIDENING_ROUNDS)
        {
            // The first round has reported what is wrong with the instructions.
            let reported = std::mem::take(self.diagnostics);
            self.out.truncate(self.layout.start);
            self.instructions(code);
            *self.diagnostics = reported;
            round += 1;
        }
    }

    fn instructions(&mut self, code: &CodeDraft) {
        self.layout.placements.clear();
        self.layout.jumps.clear();
        for instruction in &code.instructions {
            let pc = self.next_pc();
            let long = self.instruction(instruction, pc);
            self.layout.placements.push(Placement { pc, long });
        }
        let end = self.next_pc();
        let placements = &self.layout.placements;
        let offset = |&label: &u32| placements.get(label as usize).map_or(end, |placement| placement.pc);
        self.label_offsets.clear();
        self.label_offsets.extend(code.labels.iter().map(offset));
    }

    #[inline]
    fn next_pc(&self) -> u32 {
        (self.out.len() - self.layout.start) as u32
    }

    /// Tells whether any branch was widened.
    fn widen_branches(&mut self, code: &CodeDraft, all: bool) -> bool {
        let mut changed = false;
        for number in 0..self.layout.jumps.len() {
            let jump = self.layout.jumps[number];
            if jump.is_short && (all || i16::try_from(self.distance(jump.pc, jump.target)).is_err()) {
                self.layout.is_far.resize(code.instructions.len(), false);
                self.layout.is_far[jump.instruction] = true;
                changed = true;
            }
        }
        changed
    }

    fn fill_in_jumps(&mut self, code: &CodeDraft) {
        for number in 0..self.layout.jumps.len() {
            let Jump { at, instruction, pc, target, count, is_short } = self.layout.jumps[number];
            let InstructionDraft { opcode, span, .. } = code.instructions[instruction];
            let distance = self.distance(pc, target);
            if !is_short {
                let distance: i32 = self.fit(distance, "a jump", span);
                self.out[at..].as_chunks_mut().0[..count as usize].fill(distance.to_be_bytes());
                continue;
            }
            if i16::try_from(distance).is_err() {
                let message = format!("`{}` cannot jump by {distance} bytes", opcode.mnemonic);
                let error = Diagnostic::error(codes::BRANCH_TOO_FAR, span, message);
                self.diagnostics.push(error.with_help("--auto widens a branch that is out of reach"));
            }
            self.out[at..at + 2].copy_from_slice(&(distance as u16).to_be_bytes());
        }
    }

    #[inline]
    fn distance(&mut self, pc: u32, target: Target) -> i64 {
        self.offset_of(target).saturating_sub(pc.into())
    }

    /// Tells whether the instruction takes its longer form.
    #[inline]
    fn instruction(&mut self, instruction: &InstructionDraft, pc: u32) -> bool {
        let opcode = instruction.opcode;
        match instruction.operand {
            Argument::None => self.out.push(opcode.byte()),
            Argument::Raw(ref bytes) => self.out.extend_from_slice(bytes),
            Argument::Int(value) if opcode.shape == Shape::Short => {
                self.out.extend([opcode.byte, (value >> 8) as u8, value as u8]);
            }
            Argument::Int(value) => self.out.extend([opcode.byte, value as u8]),
            Argument::Local(index) => {
                let wide = instruction.wide || self.widens && index > 255;
                self.local(instruction, index, wide);
                return wide;
            }
            Argument::Iinc(index, by) => {
                let wide = instruction.wide || self.widens && (index > 255 || i8::try_from(by).is_err());
                self.local(instruction, index, wide);
                self.increment(by, wide, instruction.span);
                return wide;
            }
            Argument::Constant(constant) if opcode.byte() == opcode::LDC => {
                return self.ldc(constant, instruction.span);
            }
            Argument::Constant(constant) => {
                let [high, low] = self.pool.index_of(constant).to_be_bytes();
                self.out.extend([opcode.byte(), high, low]);
                if opcode.byte() == opcode::INVOKEDYNAMIC {
                    self.u2(0);
                }
            }
            Argument::Counted(constant, count) => {
                self.out.push(opcode.byte);
                self.constant(constant);
                self.out.push(count);
                if opcode.shape == Shape::InvokeInterface {
                    self.out.push(0);
                }
            }
            Argument::Branch(target) => return self.branch(instruction, target, pc),
            Argument::Switch(ref switch) => self.switch(instruction, switch, pc),
        }
        false
    }

    /// Tells whether it becomes `ldc_w`.
    fn ldc(&mut self, constant: Ref, span: Span) -> bool {
        let index = self.pool.index_of(constant);
        if index > 255 && constant.as_index() != Some(index) {
            self.out.push(opcode::LDC_W);
            self.u2(index);
            return true;
        }
        if index > 255 {
            let error = Diagnostic::error(codes::LDC_INDEX, span, format!("`ldc` cannot reach #{index}"));
            self.diagnostics.push(error.with_help("use `ldc_w`"));
        }
        self.out.extend([opcode::LDC, index as u8]);
        false
    }

    #[inline]
    fn local(&mut self, instruction: &InstructionDraft, index: u16, wide: bool) {
        if wide {
            self.out.extend([opcode::WIDE, instruction.opcode.byte]);
            return self.u2(index);
        }
        if index > 255 {
            self.warn_of_cut_local(index, instruction.span);
        }
        self.out.extend([instruction.opcode.byte(), index as u8]);
    }

    #[cold]
    fn warn_of_cut_local(&mut self, index: u16, span: Span) {
        let message = format!("local {index} is cut to {}", index as u8);
        let warning = Diagnostic::warning(text::codes::VALUE_CUT, span, message);
        self.diagnostics.push(warning.with_help("put `wide` before the instruction, or use --auto"));
    }

    /// An increment may be written unsigned, as the bits that it has.
    fn increment(&mut self, by: i32, wide: bool, span: Span) {
        let (stored, bits) = if wide { (i32::from(by as i16), 16) } else { (i32::from(by as i8), 8) };
        if by != stored && by >> bits == 0 {
            self.diagnostics.warn(
                text::codes::VALUE_CUT,
                span,
                format!("the increment {by} is stored as {stored}"),
            );
        } else if by != stored {
            let message = format!("the increment {by} does not fit into {bits} bits");
            let error = Diagnostic::error(text::codes::OUT_OF_RANGE, span, message);
            self.diagnostics.push(if wide { error } else { error.with_help("use `wide iinc`, or --auto") });
        }
        if wide { self.u2(by as u16) } else { self.out.push(by as u8) }
    }

    /// Tells whether it is widened.
    fn branch(&mut self, instruction: &InstructionDraft, target: Target, mut pc: u32) -> bool {
        let opcode = instruction.opcode;
        let number = self.layout.placements.len();
        let is_far = self.layout.is_far.get(number) == Some(&true);
        if opcode.shape == Shape::Branch && !is_far {
            let at = self.out.len() + 1;
            self.out.extend([opcode.byte, 0, 0]);
            self.layout.jumps.push(Jump { at, instruction: number, pc, target, count: 1, is_short: true });
            return false;
        }
        if let Some(inverse) = opcode.inverse() {
            // A conditional branch has no long form, so its inverse steps over a `goto_w`.
            self.out.extend([inverse, 0, 8]);
            pc += 3;
        }
        let is_call = matches!(opcode.byte, opcode::JSR | opcode::JSR_W);
        self.out.push(if is_call { opcode::JSR_W } else { opcode::GOTO_W });
        self.long_jump(pc, target);
        is_far
    }

    fn long_jump(&mut self, pc: u32, target: Target) {
        self.add_long_jumps(self.out.len(), 1, pc, target);
        self.u4(0);
    }

    fn add_long_jumps(&mut self, at: usize, count: u32, pc: u32, target: Target) {
        let instruction = self.layout.placements.len();
        self.layout.jumps.push(Jump { at, instruction, pc, target, count, is_short: false });
    }

    fn switch(&mut self, instruction: &InstructionDraft, switch: &SwitchDraft, pc: u32) {
        let span = instruction.span;
        self.out.push(instruction.opcode.byte);
        self.out.extend((0..Switch::padding_size(pc)).map(|_| 0));
        self.long_jump(pc, switch.default);
        if instruction.opcode.shape == Shape::LookupSwitch {
            if !switch.cases.is_sorted_by(|a, b| a.0 < b.0) {
                let message = "the keys do not ascend; they are written as given, and a JVM rejects that";
                self.diagnostics.warn(codes::UNSORTED_SWITCH, span, message);
            }
            self.u4(switch.cases.len() as u32);
            for &(key, target) in &switch.cases {
                self.u4(key as u32);
                self.long_jump(pc, target);
            }
            return;
        }
        let (low, high) = key_range(switch);
        let Some(count) = table_span(switch) else {
            let message = format!("a table of the keys {low} to {high} does not fit into a method");
            return self
                .diagnostics
                .push(Diagnostic::error(codes::FORMAT_LIMIT, span, message).with_help("use `lookupswitch`"));
        };
        self.u4(low as u32);
        self.u4(high as u32);
        // The caller reports that. A few lines can ask for a table of any size.
        if self.out.len() > limits::CLASS_SIZE {
            return;
        }
        let table = self.out.len();
        self.out.resize(table + 4 * count as usize, 0);
        self.add_long_jumps(table, count, pc, switch.default);
        let mut is_given = vec![false; count as usize];
        for &(key, target) in &switch.cases {
            let row = key.abs_diff(low) as usize;
            if std::mem::replace(&mut is_given[row], true) {
                let message = format!("key {key} is repeated; the last wins");
                self.diagnostics.warn(text::codes::IGNORED, span, message);
            }
            self.add_long_jumps(table + 4 * row, 1, pc, target);
        }
    }

    pub(crate) fn frames(&mut self, frames: &[FrameDraft], kind: Option<AttributeKind>, span: Span) {
        let old = kind == Some(AttributeKind::StackMap);
        self.count(frames.len(), span);
        let mut previous = -1;
        for frame in frames {
            let pc = match frame.position {
                FramePosition::At(target) => self.offset_of(target),
                FramePosition::Delta(delta) => {
                    self.uses_raw_offsets = true;
                    previous + 1 + i64::from(delta)
                }
            };
            if old {
                let offset = self.fit(pc, "a code offset", frame.span);
                self.u2(offset);
            } else {
                self.frame_header(frame, pc - previous - 1);
            }
            for list in [&frame.locals, &frame.stack] {
                if old || frame.kind == FrameKind::Full {
                    self.count(list.len(), frame.span);
                }
                list.iter().for_each(|&item| self.frame_item(item, frame.span));
            }
            previous = pc;
        }
    }

    fn frame_header(&mut self, frame: &FrameDraft, delta: i64) {
        for fields in &frame.larval {
            self.out.push(FrameKind::EARLY_LARVAL);
            self.constants(fields, frame.span);
        }
        let delta = self.fit(delta, "an offset_delta", frame.span);
        let kind = frame.kind.reaching(delta);
        if kind != frame.kind && !self.widens {
            let message = format!("an offset_delta of {delta} needs a {}, which is written", kind.name());
            self.diagnostics.warn(codes::BAD_FRAME, frame.span, message);
        }
        kind.write_header(&mut self.out, delta);
    }

    fn frame_item(&mut self, item: FrameItem, span: Span) {
        let item = match item {
            FrameItem::Type(item) => item,
            FrameItem::Invalid(tag) => return self.out.push(tag),
        };
        self.out.push(item.tag());
        match item {
            VerificationType::Object(class) => self.constant(class),
            VerificationType::Uninitialized(target) => self.pc(target, span),
            _ => {}
        }
    }
}

/// The lowest and highest key. Without cases they are the two extremes, the wrong way round.
fn key_range(switch: &SwitchDraft) -> (i32, i32) {
    switch.cases.iter().fold((i32::MAX, i32::MIN), |(low, high), &(key, _)| (low.min(key), high.max(key)))
}

/// How many targets a `tableswitch` has, unless holes would make it too large.
fn table_span(switch: &SwitchDraft) -> Option<u32> {
    let (low, high) = key_range(switch);
    let span = (i64::from(high) - i64::from(low) + 1).max(0);
    (span <= MAX_TABLE_SPAN.max(switch.cases.len() as i64)).then_some(span as u32)
}

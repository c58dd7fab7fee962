//! Lays out and writes the Code attribute and its frames.

use super::encode::Encoder;
use super::{
    Argument, Auto, Body, CodeDraft, FrameDraft, FrameItem, FramePosition, InstructionDraft, Piece, Pieces,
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

impl Encoder<'_> {
    pub(crate) fn code(&mut self, code: &CodeDraft, span: Span) {
        self.uses_raw_offsets = false;
        self.widens = code.auto.map_or(self.options.widen, |auto| auto != Auto::Off);
        let (placements, length) = self.lay_out(code);
        if self.out.len() + length as usize > limits::CLASS_SIZE {
            return self.diagnostics.error(text::codes::TOO_LARGE, span, "the class is past the size limit");
        }
        if code.short_header {
            let limits =
                [code.max_stack, code.max_locals].map(|limit| self.fit::<u8>(limit.into(), "a limit", span));
            self.out.extend(limits);
            self.count(length as usize, span);
        } else {
            self.u2(code.max_stack);
            self.u2(code.max_locals);
            self.u4(length);
        }
        if length > Code::MAX_LENGTH {
            let message = format!("this method has {length} bytes of code; a JVM takes {}", Code::MAX_LENGTH);
            self.diagnostics.warn(codes::CODE_TOO_LONG, span, message);
        }
        for (instruction, &placement) in code.instructions.iter().zip(&placements) {
            self.instruction(instruction, placement);
        }
        if let Some(map) = self.map.methods.last_mut() {
            map.instructions =
                placements.iter().zip(&code.instructions).map(|(at, op)| (at.pc, op.span)).collect();
        }
        self.count(code.handlers.len(), span);
        for handler in &code.handlers {
            for target in [handler.start_pc, handler.end_pc, handler.handler_pc] {
                let pc = self.pc(target, span);
                self.u2(pc);
            }
            self.constant(handler.catch_type);
        }
        let jumps_by_number = self.uses_raw_offsets;
        self.attributes(&code.attributes, span);
        self.out.extend_from_slice(&code.trailing);
        if self.uses_raw_offsets {
            self.warn_of_stray_offsets(code, &placements, length);
        }
        if self.widens {
            self.warn_of_new_targets(code, &placements);
        }
        if self.uses_raw_offsets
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
    }

    /// An offset that a table gives as a number stays behind when instructions are inserted.
    fn warn_of_stray_offsets(&mut self, code: &CodeDraft, placements: &[Placement], length: u32) {
        let is_stray = |pc: &i64| {
            *pc != i64::from(length) && placements.binary_search_by_key(pc, |at| at.pc.into()).is_err()
        };
        for attribute in &code.attributes {
            let Body::Fields(Pieces(pieces)) = &attribute.body else {
                continue;
            };
            let offset =
                |piece: &Piece| if let Piece::Pc(Target::Offset(pc)) = *piece { Some(pc) } else { None };
            if let Some(pc) = pieces.iter().filter_map(offset).find(is_stray) {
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

    /// Places every instruction and label, and gives the length of the code.
    fn lay_out(&mut self, code: &CodeDraft) -> (Vec<Placement>, u32) {
        let mut placements: Vec<_> =
            code.instructions.iter().map(|op| Placement { pc: 0, long: self.starts_long(op) }).collect();
        let mut round = 0;
        loop {
            let mut pc = 0u32;
            for (instruction, placement) in code.instructions.iter().zip(&mut placements) {
                placement.pc = pc;
                pc = pc.saturating_add(size(instruction, pc, placement.long));
            }
            self.label_offsets.clear();
            let offset = |&label: &u32| placements.get(label as usize).map_or(pc, |placement| placement.pc);
            self.label_offsets.extend(code.labels.iter().map(offset));
            if !self.widens || !self.widen_branches(code, &mut placements, round >= WIDENING_ROUNDS) {
                return (placements, pc);
            }
            round += 1;
        }
    }

    #[inline]
    fn starts_long(&mut self, instruction: &InstructionDraft) -> bool {
        let widen = self.widens;
        match instruction.operand {
            Argument::Local(index) => instruction.wide || widen && index > 255,
            Argument::Iinc(index, by) => {
                instruction.wide || widen && (index > 255 || i8::try_from(by).is_err())
            }
            Argument::Constant(constant) if instruction.opcode.byte == opcode::LDC => {
                let index = self.pool.index_of(constant);
                index > 255 && constant.as_index() != Some(index)
            }
            _ => false,
        }
    }

    /// Tells whether any branch was widened.
    fn widen_branches(&mut self, code: &CodeDraft, placements: &mut [Placement], all: bool) -> bool {
        let mut changed = false;
        for (instruction, placement) in code.instructions.iter().zip(placements) {
            if let (Shape::Branch, Argument::Branch(target)) =
                (instruction.opcode.shape, &instruction.operand)
                && !placement.long
                && (all || i16::try_from(self.distance(placement.pc, *target)).is_err())
            {
                placement.long = true;
                changed = true;
            }
        }
        changed
    }

    #[inline]
    fn distance(&mut self, pc: u32, target: Target) -> i64 {
        self.offset_of(target).saturating_sub(pc.into())
    }

    #[inline]
    fn instruction(&mut self, instruction: &InstructionDraft, Placement { pc, long }: Placement) {
        let InstructionDraft { opcode, span, .. } = *instruction;
        match instruction.operand {
            Argument::None => self.out.push(opcode.byte),
            Argument::Raw(ref bytes) => self.out.extend_from_slice(bytes),
            Argument::Int(value) if opcode.shape == Shape::Short => {
                self.out.extend([opcode.byte, (value >> 8) as u8, value as u8]);
            }
            Argument::Int(value) => self.out.extend([opcode.byte, value as u8]),
            Argument::Local(index) => self.local(instruction, index, long),
            Argument::Iinc(index, by) => {
                self.local(instruction, index, long);
                self.increment(by, long, span);
            }
            Argument::Constant(constant) if opcode.shape == Shape::Ldc && !long => {
                let index = self.pool.index_of(constant);
                if index > 255 {
                    let error =
                        Diagnostic::error(codes::LDC_INDEX, span, format!("`ldc` cannot reach #{index}"));
                    self.diagnostics.push(error.with_help("use `ldc_w`"));
                }
                self.out.extend([opcode.byte, index as u8]);
            }
            Argument::Constant(constant) => {
                self.out.push(if long { opcode::LDC_W } else { opcode.byte });
                self.constant(constant);
                if opcode.shape == Shape::InvokeDynamic {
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
            Argument::Branch(target) => self.branch(instruction, target, pc, long),
            Argument::Switch(ref switch) => self.switch(instruction, switch, pc),
        }
    }

    fn local(&mut self, instruction: &InstructionDraft, index: u16, wide: bool) {
        if wide {
            self.out.extend([opcode::WIDE, instruction.opcode.byte]);
            return self.u2(index);
        }
        if index > 255 {
            let message = format!("local {index} is cut to {}", index as u8);
            let warning = Diagnostic::warning(text::codes::VALUE_CUT, instruction.span, message);
            self.diagnostics.push(warning.with_help("put `wide` before the instruction, or use --auto"));
        }
        self.out.extend([instruction.opcode.byte, index as u8]);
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

    fn branch(&mut self, instruction: &InstructionDraft, target: Target, mut pc: u32, long: bool) {
        let InstructionDraft { opcode, span, .. } = *instruction;
        if opcode.shape == Shape::Branch && !long {
            let distance = self.distance(pc, target);
            if i16::try_from(distance).is_err() {
                let message = format!("`{}` cannot jump by {distance} bytes", opcode.mnemonic);
                let error = Diagnostic::error(codes::BRANCH_TOO_FAR, span, message);
                self.diagnostics.push(error.with_help("--auto widens a branch that is out of reach"));
            }
            self.out.push(opcode.byte);
            return self.u2(distance as u16);
        }
        if let Some(inverse) = opcode.inverse() {
            // A conditional branch has no long form, so its inverse steps over a `goto_w`.
            self.out.extend([inverse, 0, 8]);
            pc += 3;
        }
        let is_call = matches!(opcode.byte, opcode::JSR | opcode::JSR_W);
        self.out.push(if is_call { opcode::JSR_W } else { opcode::GOTO_W });
        self.long_jump(pc, target, span);
    }

    fn long_jump(&mut self, pc: u32, target: Target, span: Span) {
        let distance = self.distance(pc, target);
        let distance: i32 = self.fit(distance, "a jump", span);
        self.u4(distance as u32);
    }

    fn switch(&mut self, instruction: &InstructionDraft, switch: &SwitchDraft, pc: u32) {
        let span = instruction.span;
        self.out.push(instruction.opcode.byte);
        self.out.extend((0..Switch::padding_size(pc)).map(|_| 0));
        self.long_jump(pc, switch.default, span);
        if instruction.opcode.shape == Shape::LookupSwitch {
            if !switch.cases.is_sorted_by(|a, b| a.0 < b.0) {
                let message = "the keys do not ascend; they are written as given, and a JVM rejects that";
                self.diagnostics.warn(codes::UNSORTED_SWITCH, span, message);
            }
            self.u4(switch.cases.len() as u32);
            for &(key, target) in &switch.cases {
                self.u4(key as u32);
                self.long_jump(pc, target, span);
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
        let mut targets = vec![None; count as usize];
        for &(key, target) in &switch.cases {
            if targets[key.abs_diff(low) as usize].replace(target).is_some() {
                self.diagnostics.warn(
                    text::codes::IGNORED,
                    span,
                    format!("key {key} is repeated; the last wins"),
                );
            }
        }
        targets.into_iter().for_each(|target| self.long_jump(pc, target.unwrap_or(switch.default), span));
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
            VerificationType::Uninitialized(target) => {
                let pc = self.pc(target, span);
                self.u2(pc);
            }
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

#[inline]
fn size(instruction: &InstructionDraft, pc: u32, long: bool) -> u32 {
    let shape = instruction.opcode.shape;
    let usual = shape.size().unwrap_or(1);
    match instruction.operand {
        Argument::None => 1,
        Argument::Raw(ref bytes) => bytes.len() as u32,
        Argument::Local(_) | Argument::Iinc(..) if long => 2 * usual,
        Argument::Constant(_) if long => usual + 1,
        Argument::Branch(_) if long => 5 + if instruction.opcode.inverse().is_some() { usual } else { 0 },
        Argument::Switch(ref switch) => {
            let words = match shape {
                Shape::TableSwitch => 3 + table_span(switch).unwrap_or(0),
                _ => 2 + 2 * switch.cases.len() as u32,
            };
            words.saturating_mul(4).saturating_add(1 + Switch::padding_size(pc))
        }
        _ => usual,
    }
}

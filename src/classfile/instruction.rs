//! Decoding instructions (JVMS chapter 6) by the shapes in the opcode table.

use super::Reader;
use super::opcode::{self, Opcode, Shape};

/// The cases of a `tableswitch` or `lookupswitch`. Targets are absolute, and may lie anywhere.
#[derive(Clone, Copy, Debug)]
pub struct Switch<'a> {
    pc: u32,
    pub padding: &'a [u8],
    pub default: i64,
    /// `low` and `high` of a `tableswitch`.
    pub range: Option<(i32, i32)>,
    /// Whether `high` is below `low`, or `npairs` below 0. There are no cases then.
    pub inverted: bool,
    words: &'a [[u8; 4]],
}

impl<'a> Switch<'a> {
    /// How many bytes follow the opcode at `pc` before the operands start.
    #[inline]
    pub fn padding_size(pc: u32) -> u32 {
        !pc & 3
    }

    fn read(reader: &mut Reader<'a>, pc: u32, is_table: bool) -> Option<Self> {
        let padding = reader.take(Switch::padding_size(pc) as usize)?;
        let mut word = || Some(reader.u4()? as i32);
        let default = i64::from(pc) + i64::from(word()?);
        let range = if is_table { Some((word()?, word()?)) } else { None };
        let count = match range {
            Some((low, high)) => i64::from(high) - i64::from(low) + 1,
            None => 2 * i64::from(word()?),
        };
        let words = reader.take(usize::try_from(count.max(0) * 4).ok()?)?.as_chunks().0;
        Some(Switch { pc, padding, default, range, inverted: count < i64::from(is_table), words })
    }

    /// Each key with its target, in file order.
    pub fn cases(self) -> impl ExactSizeIterator<Item = (i32, i64)> + Clone {
        let rows = self.words.chunks_exact(if self.range.is_some() { 1 } else { 2 });
        rows.enumerate().map(move |(number, row)| {
            let key =
                self.range.map_or(i32::from_be_bytes(row[0]), |(low, _)| low.wrapping_add(number as i32));
            (key, i64::from(self.pc) + i64::from(i32::from_be_bytes(row[row.len() - 1])))
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    None,
    /// The value of `bipush` or `sipush`, the `atype` of `newarray`, or the byte after `impdep1`.
    Int(i32),
    /// An explicit local index. For `iload_0` and its kin see [`Instruction::local`].
    Local(u16),
    Iinc(u16, i16),
    Constant(u16),
    /// A constant with the count of `invokeinterface` or the dimensions of `multianewarray`.
    Counted(u16, u8),
    /// An absolute target, which may lie anywhere.
    Branch(i64),
    Switch(Switch<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    pub pc: u32,
    /// After `wide`, the instruction that is widened.
    pub opcode: &'static Opcode,
    pub wide: bool,
    pub operand: Operand<'a>,
    /// The whole instruction.
    pub bytes: &'a [u8],
}

impl<'a> Instruction<'a> {
    /// The instruction at `pc`. `None` if its opcode is unknown, it is cut off, or `wide` stands
    /// before something that it cannot widen.
    #[inline(always)]
    pub fn decode(code: &'a [u8], pc: u32) -> Option<Self> {
        let start = Reader::new(code.get(pc as usize..)?, 0);
        let mut reader = start;
        let mut byte = reader.u1()?;
        let wide = byte == opcode::WIDE;
        if wide {
            byte = reader.u1()?;
        }
        let opcode = Opcode::from_byte(byte)?;
        let operand = match (opcode.shape, wide) {
            (Shape::Local, true) => Operand::Local(reader.u2()?),
            (Shape::Iinc, true) => Operand::Iinc(reader.u2()?, reader.u2()? as i16),
            (_, true) | (Shape::Wide, _) => return None,
            (Shape::None, _) => Operand::None,
            (Shape::Byte, _) => Operand::Int((reader.u1()? as i8).into()),
            (Shape::Short, _) => Operand::Int((reader.u2()? as i16).into()),
            (Shape::ArrayType | Shape::Extension, _) => Operand::Int(reader.u1()?.into()),
            (Shape::Local, _) => Operand::Local(reader.u1()?.into()),
            (Shape::Iinc, _) => Operand::Iinc(reader.u1()?.into(), (reader.u1()? as i8).into()),
            (Shape::Ldc, _) => Operand::Constant(reader.u1()?.into()),
            (Shape::Loadable | Shape::Class | Shape::Field | Shape::Method, _) => {
                Operand::Constant(reader.u2()?)
            }
            (Shape::InvokeDynamic, _) => Operand::Constant((reader.u4()? >> 16) as u16),
            (Shape::InvokeInterface, _) => Operand::Counted(reader.u2()?, (reader.u2()? >> 8) as u8),
            (Shape::MultiArray, _) => Operand::Counted(reader.u2()?, reader.u1()?),
            (Shape::Branch, _) => Operand::Branch(i64::from(pc) + i64::from(reader.u2()? as i16)),
            (Shape::WideBranch, _) => Operand::Branch(i64::from(pc) + i64::from(reader.u4()? as i32)),
            (Shape::TableSwitch | Shape::LookupSwitch, _) => {
                Operand::Switch(Switch::read(&mut reader, pc, opcode.shape == Shape::TableSwitch)?)
            }
        };
        Some(Instruction { pc, opcode, wide, operand, bytes: reader.since(start).rest() })
    }

    #[inline]
    pub fn next_pc(&self) -> u32 {
        self.pc + self.bytes.len() as u32
    }

    /// The bytes that the JVMS wants to be zero: after `invokeinterface` and `invokedynamic`, and a
    /// switch's padding.
    #[inline]
    pub fn filler(&self) -> &'a [u8] {
        match (self.opcode.shape, self.operand) {
            (Shape::InvokeInterface, _) => &self.bytes[4..],
            (Shape::InvokeDynamic, _) => &self.bytes[3..],
            (_, Operand::Switch(switch)) => switch.padding,
            _ => &[],
        }
    }

    /// The local variable that it reads or writes, whether an operand or the opcode names it.
    #[inline]
    pub fn local(&self) -> Option<u16> {
        match self.operand {
            Operand::Local(index) | Operand::Iinc(index, _) => Some(index),
            _ => self.opcode.implicit_local().map(|(_, index)| index),
        }
    }

    /// Calls `visit` with each offset that it may jump to; a switch's default comes first.
    #[inline(always)]
    pub fn for_each_target(&self, mut visit: impl FnMut(i64)) {
        match self.operand {
            Operand::Branch(target) => visit(target),
            Operand::Switch(switch) => {
                visit(switch.default);
                switch.cases().for_each(|(_, target)| visit(target));
            }
            _ => {}
        }
    }
}

/// The instructions of a method, in order. Bytes that are none come as `Err((pc, bytes))`: an
/// unknown opcode or a misused `wide` alone, and a cut-off instruction with all that remains.
#[derive(Clone)]
pub struct Instructions<'a> {
    code: &'a [u8],
    pc: u32,
}

impl<'a> Instructions<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        Instructions { code, pc: 0 }
    }

    /// The offset of the next item.
    #[inline]
    pub fn pc(&self) -> u32 {
        self.pc
    }

    /// Steps over the next instruction without decoding it, if it has a fixed size and is `wanted`.
    #[inline(always)]
    pub fn skip_if(&mut self, wanted: impl Fn(&Opcode) -> bool) -> Option<&'static Opcode> {
        // One load, where going through the opcode and its shape would keep the next step waiting.
        static SIZES: [u8; 256] = {
            let mut sizes = [0; 256];
            let mut byte = 0;
            while byte < sizes.len() {
                if let Some(opcode) = Opcode::from_byte(byte as u8)
                    && let Some(size) = opcode.shape.size()
                {
                    sizes[byte] = size as u8;
                }
                byte += 1;
            }
            sizes
        };
        let byte = *self.code.get(self.pc as usize)?;
        let size = u32::from(SIZES[usize::from(byte)]);
        let opcode = Opcode::from_byte(byte).filter(|opcode| size > 0 && wanted(opcode))?;
        self.pc = Some(self.pc + size).filter(|&end| end as usize <= self.code.len())?;
        Some(opcode)
    }
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Result<Instruction<'a>, (u32, &'a [u8])>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let pc = self.pc;
        if let Some(instruction) = Instruction::decode(self.code, pc) {
            self.pc = instruction.next_pc();
            return Some(Ok(instruction));
        }
        let rest = &self.code[pc as usize..];
        let alone = Opcode::from_byte(*rest.first()?).is_none_or(|opcode| opcode.shape == Shape::Wide);
        let bytes = if alone { &rest[..1] } else { rest };
        self.pc += bytes.len() as u32;
        Some(Err((pc, bytes)))
    }
}

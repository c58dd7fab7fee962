//! Decoding instructions (JVMS chapter 6) by the shapes in the opcode table.

use super::Reader;
use super::opcode::{self, Flow, Opcode, Shape};

/// The cases of a `tableswitch` or `lookupswitch`. Targets are absolute, and may lie anywhere.
#[derive(Clone, Copy, Debug)]
pub struct Switch<'a> {
    pc: u32,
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

    fn read(reader: &mut Reader<'a>, pc: u32, shape: Shape) -> Option<Self> {
        let is_table = shape == Shape::TableSwitch;
        reader.take(Switch::padding_size(pc) as usize)?;
        let mut word = || Some(reader.u4()? as i32);
        let default = i64::from(pc) + i64::from(word()?);
        let range = if is_table { Some((word()?, word()?)) } else { None };
        let count = match range {
            Some((low, high)) => i64::from(high) - i64::from(low) + 1,
            None => 2 * i64::from(word()?),
        };
        let words = reader.take(usize::try_from(count.max(0) * 4).ok()?)?.as_chunks().0;
        Some(Switch { pc, default, range, inverted: count < i64::from(is_table), words })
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

/// How an instruction uses a local variable.
#[derive(Clone, Copy)]
pub(crate) struct LocalUse {
    pub index: u32,
    pub size: u32,
    pub is_store: bool,
}

/// By opcode. It is one load, where going through the opcode and its shape would keep the next step waiting.
static FIXED_SIZES: [u8; 256] = {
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

/// A whole instruction. Its operand is read only when it is asked for, so passing one costs little.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    pub pc: u32,
    /// After `wide`, the instruction that is widened.
    pub opcode: &'static Opcode,
    pub wide: bool,
    /// As many as its shape needs.
    bytes: &'a [u8],
}

impl<'a> Instruction<'a> {
    /// The instruction at `pc`. `None` if its opcode is unknown, it is cut off, or `wide` stands
    /// before something that it cannot widen.
    #[inline(always)]
    pub fn decode(code: &'a [u8], pc: u32) -> Option<Self> {
        let rest = code.get(pc as usize..)?;
        let byte = *rest.first()?;
        let mut opcode = Opcode::from_byte(byte)?;
        let mut size = Instruction::fixed_size(byte);
        if size == 0 {
            (opcode, size) = Instruction::of_variable_size(rest, pc)?;
        }
        Some(Instruction { pc, opcode, wide: byte == opcode::WIDE, bytes: rest.get(..size)? })
    }

    /// The size of an instruction that starts with this byte. 0 if that is not fixed, or is no opcode.
    #[inline(always)]
    pub(crate) fn fixed_size(byte: u8) -> usize {
        FIXED_SIZES[usize::from(byte)].into()
    }

    /// The opcode and the size of a switch or a widened instruction.
    #[cold]
    fn of_variable_size(bytes: &[u8], pc: u32) -> Option<(&'static Opcode, usize)> {
        let mut reader = Reader::new(bytes, 0);
        let opcode = Opcode::from_byte(reader.u1()?)?;
        if opcode.shape != Shape::Wide {
            Switch::read(&mut reader, pc, opcode.shape)?;
            return Some((opcode, reader.offset()));
        }
        // The prefix doubles each operand.
        let widened = Opcode::from_byte(reader.u1()?).filter(|widened| widened.has_wide_form())?;
        Some((widened, 2 * widened.shape.size()? as usize))
    }

    /// The whole instruction.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn next_pc(&self) -> u32 {
        self.pc + self.bytes.len() as u32
    }

    #[inline(always)]
    fn u2_at(&self, offset: usize) -> u16 {
        u16::from_be_bytes([self.bytes[offset], self.bytes[offset + 1]])
    }

    #[inline(always)]
    pub fn operand(&self) -> Operand<'a> {
        let bytes = self.bytes;
        let pc = i64::from(self.pc);
        match self.opcode.shape {
            Shape::None | Shape::Wide => Operand::None,
            Shape::Byte => Operand::Int((bytes[1] as i8).into()),
            Shape::Short => Operand::Int((self.u2_at(1) as i16).into()),
            Shape::ArrayType | Shape::Extension => Operand::Int(bytes[1].into()),
            Shape::Local => Operand::Local(self.local_index()),
            Shape::Iinc if self.wide => Operand::Iinc(self.local_index(), self.u2_at(4) as i16),
            Shape::Iinc => Operand::Iinc(self.local_index(), (bytes[2] as i8).into()),
            Shape::Ldc => Operand::Constant(bytes[1].into()),
            Shape::Loadable | Shape::Class | Shape::Field | Shape::Method | Shape::InvokeDynamic => {
                Operand::Constant(self.u2_at(1))
            }
            Shape::InvokeInterface | Shape::MultiArray => Operand::Counted(self.u2_at(1), bytes[3]),
            Shape::Branch => Operand::Branch(pc + i64::from(self.u2_at(1) as i16)),
            Shape::WideBranch => {
                Operand::Branch(pc + i64::from(i32::from_be_bytes([bytes[1], bytes[2], bytes[3], bytes[4]])))
            }
            Shape::TableSwitch | Shape::LookupSwitch => self.switch().map_or(Operand::None, Operand::Switch),
        }
    }

    fn switch(&self) -> Option<Switch<'a>> {
        Switch::read(&mut Reader::new(&self.bytes[1..], 0), self.pc, self.opcode.shape)
    }

    /// The index of the constant that it names.
    #[inline(always)]
    pub fn constant(&self) -> Option<u16> {
        let index = || if self.opcode.shape == Shape::Ldc { self.bytes[1].into() } else { self.u2_at(1) };
        self.opcode.shape.has_constant().then(index)
    }

    /// The count of `invokeinterface`, or the dimensions of `multianewarray`.
    #[inline]
    pub fn count(&self) -> Option<u8> {
        matches!(self.opcode.shape, Shape::InvokeInterface | Shape::MultiArray).then(|| self.bytes[3])
    }

    /// The bytes that the JVMS wants to be zero: after `invokeinterface` and `invokedynamic`, and a
    /// switch's padding.
    #[inline]
    pub fn filler(&self) -> &'a [u8] {
        match self.opcode.shape {
            Shape::InvokeInterface => &self.bytes[4..],
            Shape::InvokeDynamic => &self.bytes[3..],
            Shape::TableSwitch | Shape::LookupSwitch => {
                &self.bytes[1..][..Switch::padding_size(self.pc) as usize]
            }
            _ => &[],
        }
    }

    /// 0 if it uses no local variable. No processor can guess which kind comes next, so this does not branch on that.
    #[inline(always)]
    fn local_index(&self) -> u16 {
        if self.wide {
            return self.u2_at(2);
        }
        let access = self.opcode.local;
        let operand = self.bytes[usize::from(access.has_operand)];
        std::hint::select_unpredictable(access.has_operand, operand, access.implicit_index).into()
    }

    /// The local variable that it reads or writes, whether an operand or the opcode names it.
    #[inline(always)]
    pub fn local(&self) -> Option<u16> {
        (self.opcode.local.slots > 0).then(|| self.local_index())
    }

    #[inline(always)]
    pub(crate) fn local_use(&self) -> Option<LocalUse> {
        let access = self.opcode.local;
        Some(LocalUse { index: self.local()?.into(), size: access.slots.into(), is_store: access.is_store })
    }

    /// The least `max_locals` that it needs.
    #[inline(always)]
    pub fn needed_locals(&self) -> u32 {
        u32::from(self.local_index()) + u32::from(self.opcode.local.slots)
    }

    /// Calls `visit` with each offset that it may jump to; a switch's default comes first.
    #[inline(always)]
    pub fn for_each_target(&self, mut visit: impl FnMut(i64)) {
        if !matches!(self.opcode.flow, Flow::Branch | Flow::Goto | Flow::Jsr | Flow::Switch) {
            return;
        }
        match self.operand() {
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

//! The one table of instructions (JVMS chapter 6).

use super::descriptor;

/// What follows an opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    None,
    Byte,
    Short,
    /// A local index, of two bytes after `wide`.
    Local,
    Iinc,
    /// A one-byte index of a loadable constant.
    Ldc,
    /// A two-byte index of a loadable constant.
    Loadable,
    Class,
    Field,
    Method,
    InvokeInterface,
    InvokeDynamic,
    MultiArray,
    ArrayType,
    Branch,
    WideBranch,
    TableSwitch,
    LookupSwitch,
    Wide,
    /// The second byte of a PicoJava instruction.
    Extension,
}

impl Shape {
    /// The bytes of an instruction with its opcode, unless that depends on what follows.
    #[inline]
    pub const fn size(self) -> Option<u32> {
        use Shape::*;
        Some(match self {
            None => 1,
            Byte | Local | Ldc | ArrayType | Extension => 2,
            Short | Iinc | Loadable | Class | Field | Method | Branch => 3,
            MultiArray => 4,
            InvokeInterface | InvokeDynamic | WideBranch => 5,
            TableSwitch | LookupSwitch | Wide => return Option::None,
        })
    }

    /// Whether the operand is or starts with an index into the pool.
    #[inline]
    pub const fn has_constant(self) -> bool {
        use Shape::*;
        matches!(self, Ldc | Loadable | Class | Field | Method | InvokeInterface | InvokeDynamic | MultiArray)
    }
}

/// Where control goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    /// To the target or to the next instruction.
    Branch,
    Goto,
    Switch,
    Jsr,
    Ret,
    Return,
    Throw,
}

#[derive(Debug)]
pub struct Opcode {
    pub byte: u8,
    pub mnemonic: &'static str,
    pub shape: Shape,
    pub flow: Flow,
    /// What it pops and pushes, with the top of the stack last. `I J F D` are as in descriptors, `A`
    /// is a reference and `R` a return address. `a` to `d` are single slots of any type, and `?` is
    /// whatever the operand says.
    pub pops: &'static str,
    pub pushes: &'static str,
    pub local: LocalAccess,
    pub description: &'static str,
}

/// What an opcode does with a local variable. It follows from the other columns of the table.
#[derive(Clone, Copy, Debug)]
pub struct LocalAccess {
    /// The slots of the variable, or 0 if it uses none.
    pub slots: u8,
    pub is_store: bool,
    /// Whether an operand gives the index.
    pub has_operand: bool,
    /// The index of `iload_0` and its kin.
    pub implicit_index: u8,
}

impl LocalAccess {
    const fn of(byte: u8, shape: Shape, pops: &str, pushes: &str) -> LocalAccess {
        let has_operand = matches!(shape, Shape::Local | Shape::Iinc);
        let implicit_index = match implicit_local(byte) {
            Some((_, index)) => index,
            None if has_operand => 0,
            None => return LocalAccess { slots: 0, is_store: false, has_operand, implicit_index: 0 },
        };
        let is_store = !pops.is_empty();
        let value = if is_store { pops } else { pushes };
        let slots = if matches!(value.as_bytes(), b"J" | b"D") { 2 } else { 1 };
        LocalAccess { slots, is_store, has_operand, implicit_index }
    }
}

const fn implicit_local(byte: u8) -> Option<(u8, u8)> {
    let (general, number) = match byte {
        ILOAD_0..=ALOAD_3 => (ILOAD, byte - ILOAD_0),
        ISTORE_0..=ASTORE_3 => (ISTORE, byte - ISTORE_0),
        _ => return None,
    };
    Some((general + number / 4, number % 4))
}

macro_rules! opcodes {
    ($($byte:literal $name:ident $mnemonic:literal $shape:ident $flow:ident $pops:literal $pushes:literal $description:literal;)*) => {
        $(pub(crate) const $name: u8 = $byte;)*

        static TABLE: [Option<Opcode>; 256] = {
            let mut table = [const { None }; 256];
            $(table[$byte] = Some(Opcode {
                byte: $name,
                mnemonic: $mnemonic,
                shape: Shape::$shape,
                flow: Flow::$flow,
                pops: $pops,
                pushes: $pushes,
                local: LocalAccess::of($name, Shape::$shape, $pops, $pushes),
                description: $description,
            });)*
            table
        };
    };
}

/// Each mnemonic as one number, with zeros after its bytes.
static KEYS: [u128; 256] = {
    let mut keys = [0; 256];
    let mut byte = 0;
    while byte < TABLE.len() {
        if let Some(opcode) = &TABLE[byte] {
            let mut block = [0; 16];
            block.split_at_mut(opcode.mnemonic.len()).0.copy_from_slice(opcode.mnemonic.as_bytes());
            keys[byte] = u128::from_le_bytes(block);
        }
        byte += 1;
    }
    keys
};

/// Each opcode at the hash of its key, or at the next free place. A `match` on the text would take
/// several unpredictable turns.
static BY_HASH: [Option<u8>; PLACES] = {
    let mut places = [None; PLACES];
    let mut byte = 0;
    while byte < TABLE.len() {
        if TABLE[byte].is_some() {
            let mut place = hash(KEYS[byte]);
            while places[place].is_some() {
                place = (place + 1) % PLACES;
            }
            places[place] = Some(byte as u8);
        }
        byte += 1;
    }
    places
};

const PLACES: usize = 2048;

#[inline]
const fn hash(key: u128) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let folded = (key as u64).wrapping_add((key >> 64) as u64);
    (folded.wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - PLACES.ilog2())) as usize
}

impl Opcode {
    /// `nop`, which stands in where raw bytes need an opcode.
    pub const PLACEHOLDER: &'static Opcode = TABLE[NOP as usize].as_ref().unwrap();

    #[inline]
    pub const fn from_byte(byte: u8) -> Option<&'static Opcode> {
        TABLE[byte as usize].as_ref()
    }

    /// Whether `wide` may stand before it.
    #[inline]
    pub fn has_wide_form(&self) -> bool {
        self.local.has_operand
    }

    pub fn all() -> impl Iterator<Item = &'static Opcode> {
        TABLE.iter().flatten()
    }

    #[inline]
    pub fn from_mnemonic(mnemonic: &[u8]) -> Option<&'static Opcode> {
        let mut block = [0; 16];
        block.get_mut(..mnemonic.len())?.copy_from_slice(mnemonic);
        Opcode::from_padded_mnemonic(block, mnemonic.len())
            .filter(|opcode| opcode.mnemonic.len() == mnemonic.len())
    }

    /// The opcode whose mnemonic is the first `size` bytes, of which none is zero.
    #[inline(always)]
    pub fn from_padded_mnemonic(block: [u8; 16], size: usize) -> Option<&'static Opcode> {
        static MASKS: [u128; 16] = {
            let mut masks = [0; 16];
            let mut size = 0;
            while size < masks.len() {
                masks[size] = (1 << (8 * size)) - 1;
                size += 1;
            }
            masks
        };
        let key = u128::from_le_bytes(block) & MASKS.get(size)?;
        let mut place = hash(key);
        loop {
            let byte = BY_HASH[place]?;
            if KEYS[usize::from(byte)] == key {
                return Opcode::from_byte(byte);
            }
            place = (place + 1) % PLACES;
        }
    }

    /// Like [`Opcode::from_mnemonic`], with the names that early drafts of the JVMS used.
    #[inline]
    pub fn from_any_mnemonic(mnemonic: &[u8]) -> Option<&'static Opcode> {
        Opcode::from_mnemonic(mnemonic).or_else(|| {
            Opcode::from_byte(match mnemonic {
                b"invokenonvirtual" => INVOKESPECIAL,
                b"int2byte" => I2B,
                b"int2char" => I2C,
                b"int2short" => I2S,
                _ => return None,
            })
        })
    }

    /// For `iload_0` and its kin: the opcode that takes an operand instead, and the index.
    #[inline]
    pub fn implicit_local(&self) -> Option<(u8, u16)> {
        implicit_local(self.byte).map(|(general, index)| (general, index.into()))
    }

    /// For a conditional branch: the one that jumps when this one does not.
    pub fn inverse(&self) -> Option<u8> {
        match self.byte {
            IFEQ..=IF_ACMPNE => Some(IFEQ + ((self.byte - IFEQ) ^ 1)),
            IFNULL | IFNONNULL => Some(self.byte ^ 1),
            _ => None,
        }
    }
}

/// The `atype` operands of `newarray`, each with its descriptor letter (JVMS table 6.5.newarray-A).
const ARRAY_TYPES: [(u8, u8); 8] =
    [(4, b'Z'), (5, b'C'), (6, b'F'), (7, b'D'), (8, b'B'), (9, b'S'), (10, b'I'), (11, b'J')];

/// The descriptor of the elements that `newarray` makes for an `atype`.
pub(crate) fn array_letter(atype: i32) -> Option<u8> {
    Some(ARRAY_TYPES.iter().find(|row| i32::from(row.0) == atype)?.1)
}

/// Such as `int` for 10.
pub(crate) fn array_type_name(atype: i32) -> Option<&'static str> {
    descriptor::primitive_name(array_letter(atype)?)
}

/// The way back from [`array_type_name`].
pub(crate) fn array_type_named(name: &[u8]) -> Option<u8> {
    let letter = descriptor::primitive_letter(name)?;
    Some(ARRAY_TYPES.iter().find(|row| row.1 == letter)?.0)
}

/// From this version on, `invokestatic` and `invokespecial` can call an interface's method (JVMS 4.9.1).
pub(crate) const INTERFACE_CALLS_SINCE: u16 = 52;

opcodes! {
    0x00 NOP "nop" None Next "" "" "Does nothing";
    0x01 ACONST_NULL "aconst_null" None Next "" "A" "Pushes null";
    0x02 ICONST_M1 "iconst_m1" None Next "" "I" "Pushes the int -1";
    0x03 ICONST_0 "iconst_0" None Next "" "I" "Pushes the int 0";
    0x04 ICONST_1 "iconst_1" None Next "" "I" "Pushes the int 1";
    0x05 ICONST_2 "iconst_2" None Next "" "I" "Pushes the int 2";
    0x06 ICONST_3 "iconst_3" None Next "" "I" "Pushes the int 3";
    0x07 ICONST_4 "iconst_4" None Next "" "I" "Pushes the int 4";
    0x08 ICONST_5 "iconst_5" None Next "" "I" "Pushes the int 5";
    0x09 LCONST_0 "lconst_0" None Next "" "J" "Pushes the long 0";
    0x0A LCONST_1 "lconst_1" None Next "" "J" "Pushes the long 1";
    0x0B FCONST_0 "fconst_0" None Next "" "F" "Pushes the float 0";
    0x0C FCONST_1 "fconst_1" None Next "" "F" "Pushes the float 1";
    0x0D FCONST_2 "fconst_2" None Next "" "F" "Pushes the float 2";
    0x0E DCONST_0 "dconst_0" None Next "" "D" "Pushes the double 0";
    0x0F DCONST_1 "dconst_1" None Next "" "D" "Pushes the double 1";
    0x10 BIPUSH "bipush" Byte Next "" "I" "Pushes a byte as an int";
    0x11 SIPUSH "sipush" Short Next "" "I" "Pushes a short as an int";
    0x12 LDC "ldc" Ldc Next "" "?" "Pushes a constant with an index below 256";
    0x13 LDC_W "ldc_w" Loadable Next "" "?" "Pushes a one-slot constant";
    0x14 LDC2_W "ldc2_w" Loadable Next "" "?" "Pushes a long or double constant";
    0x15 ILOAD "iload" Local Next "" "I" "Pushes an int from a local";
    0x16 LLOAD "lload" Local Next "" "J" "Pushes a long from a local";
    0x17 FLOAD "fload" Local Next "" "F" "Pushes a float from a local";
    0x18 DLOAD "dload" Local Next "" "D" "Pushes a double from a local";
    0x19 ALOAD "aload" Local Next "" "A" "Pushes a reference from a local";
    0x1A ILOAD_0 "iload_0" None Next "" "I" "Pushes the int in local 0";
    0x1B ILOAD_1 "iload_1" None Next "" "I" "Pushes the int in local 1";
    0x1C ILOAD_2 "iload_2" None Next "" "I" "Pushes the int in local 2";
    0x1D ILOAD_3 "iload_3" None Next "" "I" "Pushes the int in local 3";
    0x1E LLOAD_0 "lload_0" None Next "" "J" "Pushes the long in local 0";
    0x1F LLOAD_1 "lload_1" None Next "" "J" "Pushes the long in local 1";
    0x20 LLOAD_2 "lload_2" None Next "" "J" "Pushes the long in local 2";
    0x21 LLOAD_3 "lload_3" None Next "" "J" "Pushes the long in local 3";
    0x22 FLOAD_0 "fload_0" None Next "" "F" "Pushes the float in local 0";
    0x23 FLOAD_1 "fload_1" None Next "" "F" "Pushes the float in local 1";
    0x24 FLOAD_2 "fload_2" None Next "" "F" "Pushes the float in local 2";
    0x25 FLOAD_3 "fload_3" None Next "" "F" "Pushes the float in local 3";
    0x26 DLOAD_0 "dload_0" None Next "" "D" "Pushes the double in local 0";
    0x27 DLOAD_1 "dload_1" None Next "" "D" "Pushes the double in local 1";
    0x28 DLOAD_2 "dload_2" None Next "" "D" "Pushes the double in local 2";
    0x29 DLOAD_3 "dload_3" None Next "" "D" "Pushes the double in local 3";
    0x2A ALOAD_0 "aload_0" None Next "" "A" "Pushes the reference in local 0";
    0x2B ALOAD_1 "aload_1" None Next "" "A" "Pushes the reference in local 1";
    0x2C ALOAD_2 "aload_2" None Next "" "A" "Pushes the reference in local 2";
    0x2D ALOAD_3 "aload_3" None Next "" "A" "Pushes the reference in local 3";
    0x2E IALOAD "iaload" None Next "AI" "I" "Reads an int from an array";
    0x2F LALOAD "laload" None Next "AI" "J" "Reads a long from an array";
    0x30 FALOAD "faload" None Next "AI" "F" "Reads a float from an array";
    0x31 DALOAD "daload" None Next "AI" "D" "Reads a double from an array";
    0x32 AALOAD "aaload" None Next "AI" "A" "Reads a reference from an array";
    0x33 BALOAD "baload" None Next "AI" "I" "Reads a byte or boolean from an array";
    0x34 CALOAD "caload" None Next "AI" "I" "Reads a char from an array";
    0x35 SALOAD "saload" None Next "AI" "I" "Reads a short from an array";
    0x36 ISTORE "istore" Local Next "I" "" "Pops an int into a local";
    0x37 LSTORE "lstore" Local Next "J" "" "Pops a long into a local";
    0x38 FSTORE "fstore" Local Next "F" "" "Pops a float into a local";
    0x39 DSTORE "dstore" Local Next "D" "" "Pops a double into a local";
    0x3A ASTORE "astore" Local Next "A" "" "Pops a reference into a local";
    0x3B ISTORE_0 "istore_0" None Next "I" "" "Pops an int into local 0";
    0x3C ISTORE_1 "istore_1" None Next "I" "" "Pops an int into local 1";
    0x3D ISTORE_2 "istore_2" None Next "I" "" "Pops an int into local 2";
    0x3E ISTORE_3 "istore_3" None Next "I" "" "Pops an int into local 3";
    0x3F LSTORE_0 "lstore_0" None Next "J" "" "Pops a long into local 0";
    0x40 LSTORE_1 "lstore_1" None Next "J" "" "Pops a long into local 1";
    0x41 LSTORE_2 "lstore_2" None Next "J" "" "Pops a long into local 2";
    0x42 LSTORE_3 "lstore_3" None Next "J" "" "Pops a long into local 3";
    0x43 FSTORE_0 "fstore_0" None Next "F" "" "Pops a float into local 0";
    0x44 FSTORE_1 "fstore_1" None Next "F" "" "Pops a float into local 1";
    0x45 FSTORE_2 "fstore_2" None Next "F" "" "Pops a float into local 2";
    0x46 FSTORE_3 "fstore_3" None Next "F" "" "Pops a float into local 3";
    0x47 DSTORE_0 "dstore_0" None Next "D" "" "Pops a double into local 0";
    0x48 DSTORE_1 "dstore_1" None Next "D" "" "Pops a double into local 1";
    0x49 DSTORE_2 "dstore_2" None Next "D" "" "Pops a double into local 2";
    0x4A DSTORE_3 "dstore_3" None Next "D" "" "Pops a double into local 3";
    0x4B ASTORE_0 "astore_0" None Next "A" "" "Pops a reference into local 0";
    0x4C ASTORE_1 "astore_1" None Next "A" "" "Pops a reference into local 1";
    0x4D ASTORE_2 "astore_2" None Next "A" "" "Pops a reference into local 2";
    0x4E ASTORE_3 "astore_3" None Next "A" "" "Pops a reference into local 3";
    0x4F IASTORE "iastore" None Next "AII" "" "Writes an int to an array";
    0x50 LASTORE "lastore" None Next "AIJ" "" "Writes a long to an array";
    0x51 FASTORE "fastore" None Next "AIF" "" "Writes a float to an array";
    0x52 DASTORE "dastore" None Next "AID" "" "Writes a double to an array";
    0x53 AASTORE "aastore" None Next "AIA" "" "Writes a reference to an array";
    0x54 BASTORE "bastore" None Next "AII" "" "Writes a byte or boolean to an array";
    0x55 CASTORE "castore" None Next "AII" "" "Writes a char to an array";
    0x56 SASTORE "sastore" None Next "AII" "" "Writes a short to an array";
    0x57 POP "pop" None Next "a" "" "Drops the top slot";
    0x58 POP2 "pop2" None Next "ab" "" "Drops the top two slots";
    0x59 DUP "dup" None Next "a" "aa" "Copies the top slot";
    0x5A DUP_X1 "dup_x1" None Next "ab" "bab" "Copies the top slot under the second";
    0x5B DUP_X2 "dup_x2" None Next "abc" "cabc" "Copies the top slot under the third";
    0x5C DUP2 "dup2" None Next "ab" "abab" "Copies the top two slots";
    0x5D DUP2_X1 "dup2_x1" None Next "abc" "bcabc" "Copies the top two slots under the third";
    0x5E DUP2_X2 "dup2_x2" None Next "abcd" "cdabcd" "Copies the top two slots under the fourth";
    0x5F SWAP "swap" None Next "ab" "ba" "Exchanges the top two slots";
    0x60 IADD "iadd" None Next "II" "I" "Adds two ints";
    0x61 LADD "ladd" None Next "JJ" "J" "Adds two longs";
    0x62 FADD "fadd" None Next "FF" "F" "Adds two floats";
    0x63 DADD "dadd" None Next "DD" "D" "Adds two doubles";
    0x64 ISUB "isub" None Next "II" "I" "Subtracts two ints";
    0x65 LSUB "lsub" None Next "JJ" "J" "Subtracts two longs";
    0x66 FSUB "fsub" None Next "FF" "F" "Subtracts two floats";
    0x67 DSUB "dsub" None Next "DD" "D" "Subtracts two doubles";
    0x68 IMUL "imul" None Next "II" "I" "Multiplies two ints";
    0x69 LMUL "lmul" None Next "JJ" "J" "Multiplies two longs";
    0x6A FMUL "fmul" None Next "FF" "F" "Multiplies two floats";
    0x6B DMUL "dmul" None Next "DD" "D" "Multiplies two doubles";
    0x6C IDIV "idiv" None Next "II" "I" "Divides two ints";
    0x6D LDIV "ldiv" None Next "JJ" "J" "Divides two longs";
    0x6E FDIV "fdiv" None Next "FF" "F" "Divides two floats";
    0x6F DDIV "ddiv" None Next "DD" "D" "Divides two doubles";
    0x70 IREM "irem" None Next "II" "I" "Gives the remainder of two ints";
    0x71 LREM "lrem" None Next "JJ" "J" "Gives the remainder of two longs";
    0x72 FREM "frem" None Next "FF" "F" "Gives the remainder of two floats";
    0x73 DREM "drem" None Next "DD" "D" "Gives the remainder of two doubles";
    0x74 INEG "ineg" None Next "I" "I" "Negates an int";
    0x75 LNEG "lneg" None Next "J" "J" "Negates a long";
    0x76 FNEG "fneg" None Next "F" "F" "Negates a float";
    0x77 DNEG "dneg" None Next "D" "D" "Negates a double";
    0x78 ISHL "ishl" None Next "II" "I" "Shifts an int left";
    0x79 LSHL "lshl" None Next "JI" "J" "Shifts a long left";
    0x7A ISHR "ishr" None Next "II" "I" "Shifts an int right, keeping its sign";
    0x7B LSHR "lshr" None Next "JI" "J" "Shifts a long right, keeping its sign";
    0x7C IUSHR "iushr" None Next "II" "I" "Shifts an int right, filling with zeros";
    0x7D LUSHR "lushr" None Next "JI" "J" "Shifts a long right, filling with zeros";
    0x7E IAND "iand" None Next "II" "I" "Gives the bitwise AND of two ints";
    0x7F LAND "land" None Next "JJ" "J" "Gives the bitwise AND of two longs";
    0x80 IOR "ior" None Next "II" "I" "Gives the bitwise OR of two ints";
    0x81 LOR "lor" None Next "JJ" "J" "Gives the bitwise OR of two longs";
    0x82 IXOR "ixor" None Next "II" "I" "Gives the bitwise XOR of two ints";
    0x83 LXOR "lxor" None Next "JJ" "J" "Gives the bitwise XOR of two longs";
    0x84 IINC "iinc" Iinc Next "" "" "Adds a constant to an int local";
    0x85 I2L "i2l" None Next "I" "J" "Converts an int to a long";
    0x86 I2F "i2f" None Next "I" "F" "Converts an int to a float";
    0x87 I2D "i2d" None Next "I" "D" "Converts an int to a double";
    0x88 L2I "l2i" None Next "J" "I" "Converts a long to an int";
    0x89 L2F "l2f" None Next "J" "F" "Converts a long to a float";
    0x8A L2D "l2d" None Next "J" "D" "Converts a long to a double";
    0x8B F2I "f2i" None Next "F" "I" "Converts a float to an int";
    0x8C F2L "f2l" None Next "F" "J" "Converts a float to a long";
    0x8D F2D "f2d" None Next "F" "D" "Converts a float to a double";
    0x8E D2I "d2i" None Next "D" "I" "Converts a double to an int";
    0x8F D2L "d2l" None Next "D" "J" "Converts a double to a long";
    0x90 D2F "d2f" None Next "D" "F" "Converts a double to a float";
    0x91 I2B "i2b" None Next "I" "I" "Cuts an int to a byte";
    0x92 I2C "i2c" None Next "I" "I" "Cuts an int to a char";
    0x93 I2S "i2s" None Next "I" "I" "Cuts an int to a short";
    0x94 LCMP "lcmp" None Next "JJ" "I" "Compares two longs: -1, 0 or 1";
    0x95 FCMPL "fcmpl" None Next "FF" "I" "Compares two floats; NaN gives -1";
    0x96 FCMPG "fcmpg" None Next "FF" "I" "Compares two floats; NaN gives 1";
    0x97 DCMPL "dcmpl" None Next "DD" "I" "Compares two doubles; NaN gives -1";
    0x98 DCMPG "dcmpg" None Next "DD" "I" "Compares two doubles; NaN gives 1";
    0x99 IFEQ "ifeq" Branch Branch "I" "" "Jumps if an int == 0";
    0x9A IFNE "ifne" Branch Branch "I" "" "Jumps if an int != 0";
    0x9B IFLT "iflt" Branch Branch "I" "" "Jumps if an int < 0";
    0x9C IFGE "ifge" Branch Branch "I" "" "Jumps if an int >= 0";
    0x9D IFGT "ifgt" Branch Branch "I" "" "Jumps if an int > 0";
    0x9E IFLE "ifle" Branch Branch "I" "" "Jumps if an int <= 0";
    0x9F IF_ICMPEQ "if_icmpeq" Branch Branch "II" "" "Jumps if the lower int == the top one";
    0xA0 IF_ICMPNE "if_icmpne" Branch Branch "II" "" "Jumps if the lower int != the top one";
    0xA1 IF_ICMPLT "if_icmplt" Branch Branch "II" "" "Jumps if the lower int < the top one";
    0xA2 IF_ICMPGE "if_icmpge" Branch Branch "II" "" "Jumps if the lower int >= the top one";
    0xA3 IF_ICMPGT "if_icmpgt" Branch Branch "II" "" "Jumps if the lower int > the top one";
    0xA4 IF_ICMPLE "if_icmple" Branch Branch "II" "" "Jumps if the lower int <= the top one";
    0xA5 IF_ACMPEQ "if_acmpeq" Branch Branch "AA" "" "Jumps if two references are the same";
    0xA6 IF_ACMPNE "if_acmpne" Branch Branch "AA" "" "Jumps if two references differ";
    0xA7 GOTO "goto" Branch Goto "" "" "Jumps";
    0xA8 JSR "jsr" Branch Jsr "" "R" "Calls a subroutine";
    0xA9 RET "ret" Local Ret "" "" "Returns from a subroutine";
    0xAA TABLESWITCH "tableswitch" TableSwitch Switch "I" "" "Jumps through a table of consecutive keys";
    0xAB LOOKUPSWITCH "lookupswitch" LookupSwitch Switch "I" "" "Jumps to the target of a matching key";
    0xAC IRETURN "ireturn" None Return "I" "" "Returns an int";
    0xAD LRETURN "lreturn" None Return "J" "" "Returns a long";
    0xAE FRETURN "freturn" None Return "F" "" "Returns a float";
    0xAF DRETURN "dreturn" None Return "D" "" "Returns a double";
    0xB0 ARETURN "areturn" None Return "A" "" "Returns a reference";
    0xB1 RETURN "return" None Return "" "" "Returns from a void method";
    0xB2 GETSTATIC "getstatic" Field Next "" "?" "Reads a static field";
    0xB3 PUTSTATIC "putstatic" Field Next "?" "" "Writes a static field";
    0xB4 GETFIELD "getfield" Field Next "A" "?" "Reads an instance field";
    0xB5 PUTFIELD "putfield" Field Next "A?" "" "Writes an instance field";
    0xB6 INVOKEVIRTUAL "invokevirtual" Method Next "A?" "?" "Calls an instance method, chosen by the receiver";
    0xB7 INVOKESPECIAL "invokespecial" Method Next "A?" "?" "Calls a constructor, super or private method";
    0xB8 INVOKESTATIC "invokestatic" Method Next "?" "?" "Calls a static method";
    0xB9 INVOKEINTERFACE "invokeinterface" InvokeInterface Next "A?" "?" "Calls an interface method";
    0xBA INVOKEDYNAMIC "invokedynamic" InvokeDynamic Next "?" "?" "Calls what a bootstrap method linked";
    0xBB NEW "new" Class Next "" "A" "Makes an uninitialised object";
    0xBC NEWARRAY "newarray" ArrayType Next "I" "A" "Makes an array of a primitive type";
    0xBD ANEWARRAY "anewarray" Class Next "I" "A" "Makes an array of references";
    0xBE ARRAYLENGTH "arraylength" None Next "A" "I" "Gives the length of an array";
    0xBF ATHROW "athrow" None Throw "A" "" "Throws an exception";
    0xC0 CHECKCAST "checkcast" Class Next "A" "A" "Throws unless a reference is null or of a type";
    0xC1 INSTANCEOF "instanceof" Class Next "A" "I" "Tests whether a reference is of a type";
    0xC2 MONITORENTER "monitorenter" None Next "A" "" "Locks an object";
    0xC3 MONITOREXIT "monitorexit" None Next "A" "" "Unlocks an object";
    0xC4 WIDE "wide" Wide Next "" "" "Gives the next instruction 16-bit operands";
    0xC5 MULTIANEWARRAY "multianewarray" MultiArray Next "?" "A" "Makes an array of arrays";
    0xC6 IFNULL "ifnull" Branch Branch "A" "" "Jumps if a reference is null";
    0xC7 IFNONNULL "ifnonnull" Branch Branch "A" "" "Jumps unless a reference is null";
    0xC8 GOTO_W "goto_w" WideBranch Goto "" "" "Jumps by a 32-bit offset";
    0xC9 JSR_W "jsr_w" WideBranch Jsr "" "R" "Calls a subroutine by a 32-bit offset";
    0xCA BREAKPOINT "breakpoint" None Next "" "" "Reserved for debuggers";
    0xFE IMPDEP1 "impdep1" Extension Next "" "" "Reserved; starts a PicoJava instruction";
    0xFF IMPDEP2 "impdep2" Extension Next "" "" "Reserved; starts a privileged PicoJava instruction";
}

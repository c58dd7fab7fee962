//! The instructions of the Java Card virtual machine (its specification, chapters 7 and 8).

use crate::classfile::Reader;
use crate::lang::jcod::print::writer::{JcodWriter, write_hex};
use crate::text::Output;

/// The mnemonics from opcode 0 on, each run with the number of its operand bytes. For a switch that
/// is the fixed part.
const RUNS: &[(usize, &str)] = &[
    (0, "nop aconst_null sconst_m1 sconst_0 sconst_1 sconst_2 sconst_3 sconst_4 sconst_5"),
    (0, "iconst_m1 iconst_0 iconst_1 iconst_2 iconst_3 iconst_4 iconst_5"),
    (1, "bspush"),
    (2, "sspush"),
    (1, "bipush"),
    (2, "sipush"),
    (4, "iipush"),
    (1, "aload sload iload"),
    (0, "aload_0 aload_1 aload_2 aload_3 sload_0 sload_1 sload_2 sload_3 iload_0 iload_1 iload_2 iload_3"),
    (0, "aaload baload saload iaload"),
    (1, "astore sstore istore"),
    (0, "astore_0 astore_1 astore_2 astore_3 sstore_0 sstore_1 sstore_2 sstore_3"),
    (0, "istore_0 istore_1 istore_2 istore_3 aastore bastore sastore iastore pop pop2 dup dup2"),
    (1, "dup_x swap_x"),
    (0, "sadd iadd ssub isub smul imul sdiv idiv srem irem sneg ineg"),
    (0, "sshl ishl sshr ishr sushr iushr sand iand sor ior sxor ixor"),
    (2, "sinc iinc"),
    (0, "s2b s2i i2b i2s icmp"),
    (1, "ifeq ifne iflt ifge ifgt ifle ifnull ifnonnull if_acmpeq if_acmpne"),
    (1, "if_scmpeq if_scmpne if_scmplt if_scmpge if_scmpgt if_scmple goto"),
    (2, "jsr"),
    (1, "ret"),
    (6, "stableswitch"),
    (10, "itableswitch"),
    (4, "slookupswitch ilookupswitch"),
    (0, "areturn sreturn ireturn return"),
    (2, "getstatic_a getstatic_b getstatic_s getstatic_i putstatic_a putstatic_b putstatic_s putstatic_i"),
    (1, "getfield_a getfield_b getfield_s getfield_i putfield_a putfield_b putfield_s putfield_i"),
    (2, "invokevirtual invokespecial invokestatic"),
    (4, "invokeinterface"),
    (2, "new"),
    (1, "newarray"),
    (2, "anewarray"),
    (0, "arraylength athrow"),
    (3, "checkcast instanceof sinc_w iinc_w"),
    (2, "ifeq_w ifne_w iflt_w ifge_w ifgt_w ifle_w ifnull_w ifnonnull_w if_acmpeq_w if_acmpne_w"),
    (2, "if_scmpeq_w if_scmpne_w if_scmplt_w if_scmpge_w if_scmpgt_w if_scmple_w goto_w"),
    (2, "getfield_a_w getfield_b_w getfield_s_w getfield_i_w"),
    (1, "getfield_a_this getfield_b_this getfield_s_this getfield_i_this"),
    (2, "putfield_a_w putfield_b_w putfield_s_w putfield_i_w"),
    (1, "putfield_a_this putfield_b_this putfield_s_this putfield_i_this"),
];

/// Prints an instruction to a line. `start` is the offset of `code` in the component's `info`.
pub(crate) fn print(writer: &mut JcodWriter, code: &[u8], start: usize) {
    let opcodes = RUNS.iter().flat_map(|&(size, names)| names.split(' ').map(move |name| (name, size)));
    let opcodes: Vec<_> = opcodes.collect();
    let mut reader = Reader::new(code, start);
    while let Some(&opcode) = reader.rest().first() {
        let mut ahead = reader;
        let decoded = opcodes.get(usize::from(opcode)).and_then(|&(mnemonic, size)| {
            let operands = &ahead.take(1 + size)?[1..];
            Some((mnemonic, operands, ahead.take(cases_size(mnemonic, operands)?)?))
        });
        let Some((mnemonic, operands, cases)) = decoded else {
            writer.comment("no whole instruction");
            return writer.dump(reader.rest());
        };
        let out = write_hex(writer.line(), &[opcode]);
        if !operands.is_empty() {
            write_hex(out.put(" "), operands);
        }
        out.put("; // ").decimal(reader.offset()).put(": ").put(mnemonic).put("\n");
        writer.dump(cases);
        reader = ahead;
    }
}

/// The bytes that follow the fixed operands of a switch.
fn cases_size(mnemonic: &str, operands: &[u8]) -> Option<usize> {
    let mut reader = Reader::new(operands.get(2..).unwrap_or_default(), 0);
    let table = |low: i32, high: i32| usize::try_from(2 * (i64::from(high) - i64::from(low) + 1)).ok();
    match mnemonic {
        "stableswitch" => table((reader.u2()? as i16).into(), (reader.u2()? as i16).into()),
        "itableswitch" => table(reader.u4()? as i32, reader.u4()? as i32),
        "slookupswitch" => Some(4 * usize::from(reader.u2()?)),
        "ilookupswitch" => Some(6 * usize::from(reader.u2()?)),
        _ => Some(0),
    }
}

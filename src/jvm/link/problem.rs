//! A finding of linking, with what a report groups it by.

use crate::classfile::{ClassFile, Code, Member};
use crate::jvm::resolve::spelling;

/// A class, or an instruction in it.
#[derive(Clone, Debug, Default)]
pub struct Place {
    pub class: String,
    /// The method's number, and its name and descriptor as in `f:(I)V`.
    pub method: Option<(usize, String)>,
    pub pc: Option<u32>,
    /// In the class file.
    pub offset: usize,
    pub source_file: Option<String>,
    pub line: Option<u16>,
}

impl Place {
    pub fn of_class(class: &ClassFile) -> Place {
        let (name, source_file) =
            (spelling(class.name().unwrap_or_default()), class.source_file().map(spelling));
        Place { class: name, offset: class.pool_end, source_file, ..Place::default() }
    }

    /// A field, or the method that has this number. A method's line is that of its first instruction.
    pub fn of_member(class: &ClassFile, number: usize, member: &Member) -> Place {
        let line = class.code(member).and_then(Result::ok).and_then(|code| line_at(class, &code, 0));
        Place { line, ..Place::without_line(class, number, member) }
    }

    pub fn of_instruction(class: &ClassFile, number: usize, code: &Code, pc: u32) -> Place {
        let (offset, line) = (code.code_offset + pc as usize, line_at(class, code, pc));
        Place { pc: Some(pc), offset, line, ..Place::without_line(class, number, &class.methods[number]) }
    }

    fn without_line(class: &ClassFile, number: usize, member: &Member) -> Place {
        let text = |index| spelling(class.pool.utf8(index).unwrap_or_default());
        let member = format!("{}:{}", text(member.name_index), text(member.descriptor_index));
        Place { method: Some((number, member)), ..Place::of_class(class) }
    }

    pub fn method_name(&self) -> Option<&str> {
        self.method.as_ref().map(|(_, member)| name_of(member))
    }

    pub fn as_frame(&self) -> String {
        let member = self.method.as_ref().map(|(_, member)| &member[..]);
        Place::frame(&self.class, member, self.source_file.as_deref(), self.line, self.pc)
    }

    /// A place as a stack trace has it: `a.B.f(B.java:12)`.
    pub fn frame(
        class: &str,
        member: Option<&str>,
        file: Option<&str>,
        line: Option<u16>,
        pc: Option<u32>,
    ) -> String {
        let class = class.replace('/', ".");
        let Some(name) = member.map(name_of) else { return class };
        match (line, pc) {
            (Some(line), _) => format!("{class}.{name}({}:{line})", file.unwrap_or("Unknown Source")),
            (None, Some(pc)) => format!("{class}.{name}(offset {pc})"),
            (None, None) => format!("{class}.{name}"),
        }
    }
}

/// The name in `f:(I)V` or `x:I`.
fn name_of(member: &str) -> &str {
    member.split_once(":(").or_else(|| member.split_once(':')).map_or(member, |(name, _)| name)
}

/// The source line of an instruction.
fn line_at(class: &ClassFile, code: &Code, pc: u32) -> Option<u16> {
    let before = class.lines(code).filter(|row| u32::from(row.start_pc) <= pc);
    before.max_by_key(|row| row.start_pc).map(|row| row.line_number)
}

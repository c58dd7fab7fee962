//! Where a finding is.

use crate::classfile::names::dotted;
use crate::classfile::{ClassFile, Code, Member};
use crate::jvm::resolve::spelling;

/// A class or a member of it, with what debug information says of its source.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// `None` for a jar or a module, and for a file that is too damaged to name its class.
    pub class: Option<String>,
    /// As in `f:(I)V`.
    pub member: Option<String>,
    /// The name of that member alone.
    pub member_name: Option<String>,
    pub source_file: Option<String>,
    pub line: Option<u16>,
}

impl Site {
    pub fn of_class(class: &ClassFile) -> Site {
        Site {
            class: class.name().map(spelling),
            source_file: class.source_file().map(spelling),
            ..Site::default()
        }
    }

    /// The line of a method is that of the instruction at `pc`.
    pub fn of_member(class: &ClassFile, member: &Member, pc: u32) -> Site {
        let name = spelling(class.pool.utf8(member.name_index).unwrap_or_default());
        let descriptor = spelling(class.pool.utf8(member.descriptor_index).unwrap_or_default());
        let code = class.code(member).and_then(Result::ok);
        Site {
            member: Some(format!("{name}:{descriptor}")),
            member_name: Some(name),
            line: code.and_then(|code| line_at(class, &code, pc)),
            ..Site::of_class(class)
        }
    }

    /// As a stack trace has it: `a.B.f(B.java:12)`. `pc` stands in for a line that is not known.
    pub fn frame(&self, pc: Option<u32>) -> String {
        let class = dotted(self.class.as_deref().unwrap_or_default());
        let Some(name) = &self.member_name else { return class };
        let file = self.source_file.as_deref().unwrap_or("Unknown Source");
        match (self.line, pc) {
            (Some(line), _) => format!("{class}.{name}({file}:{line})"),
            (None, Some(pc)) => format!("{class}.{name}(offset {pc})"),
            (None, None) => format!("{class}.{name}"),
        }
    }
}

/// A class or an instruction in it, kept for a finding that may come later.
#[derive(Clone, Debug)]
pub struct ClassPosition {
    pub site: Site,
    /// An index into the class's methods.
    pub method: Option<usize>,
    pub pc: Option<u32>,
    /// In the class file.
    pub offset: usize,
}

impl ClassPosition {
    pub fn of_class(class: &ClassFile) -> ClassPosition {
        ClassPosition { site: Site::of_class(class), method: None, pc: None, offset: class.pool_end }
    }

    pub fn of_instruction(class: &ClassFile, method: usize, pc: u32) -> ClassPosition {
        let member = &class.methods[method];
        let code = class.code(member).and_then(Result::ok);
        let offset = code.map_or(0, |code| code.code_offset) + pc as usize;
        ClassPosition { site: Site::of_member(class, member, pc), method: Some(method), pc: Some(pc), offset }
    }
}

fn line_at(class: &ClassFile, code: &Code, pc: u32) -> Option<u16> {
    let before = class.lines(code).filter(|row| u32::from(row.start_pc) <= pc);
    before.max_by_key(|row| row.start_pc).map(|row| row.line_number)
}

//! From a place in a class to the text that gave it.

use super::Document;
use crate::classfile::{ClassFile, Member};
use crate::jvm::resolve::spelling;
use crate::text::literal::{self, Charset};
use crate::text::{Span, mutf8};

/// As findings and hits spell it: `f:(I)V`.
pub(crate) fn spell_member(class: &ClassFile, member: &Member) -> String {
    let text = |index| spelling(class.pool.utf8(index).unwrap_or_default());
    format!("{}:{}", text(member.name_index), text(member.descriptor_index))
}

impl Document {
    /// The statement at `pc` of a member such as `f:(I)V`, or else its name. The member is one of the first class.
    pub fn place_of(&self, member: &str, pc: Option<u32>) -> Option<Span> {
        let file = self.assembly.files.first()?;
        let class = ClassFile::read(&file.bytes).ok()?;
        let is_named = |candidate| spell_member(&class, candidate) == member;
        let Some(number) = class.methods.iter().position(is_named) else {
            return file.map.fields.get(class.fields.iter().position(is_named)?).copied();
        };
        let method = file.map.methods.get(number)?;
        Some(pc.and_then(|pc| method.statement_at(pc)).unwrap_or(method.name))
    }

    /// The last literal that has this string, as `jdis` spells it.
    pub fn place_of_string(&self, string: &str) -> Option<Span> {
        let mut literal = Vec::new();
        literal::write_string(&mut literal, &mutf8::encode(string), Charset::Letters);
        let start = memchr::memmem::rfind(self.text.as_bytes(), &literal)?;
        Some(Span::new(start, start + literal.len()))
    }
}

//! The format checks of a Code attribute and its tables (JVMS 4.7.3 and 4.7.12 to 4.7.14).

use hashbrown::HashSet;

use super::attributes::{ends, present};
use super::names::Form;
use super::{Format, require};
use crate::classfile::attribute::AttributeKind::{
    LineNumberTable, LocalVariableTable, LocalVariableTypeTable,
};
use crate::classfile::attribute::Place;
use crate::classfile::{Attribute, ClassFile, Code, Reader, Tag, descriptor};
use crate::jvm::finding::{Fault, Result};
use crate::jvm::verify::method::check_length;

/// The rows of all LocalVariableTable attributes: start, length, name, descriptor and index.
pub fn local_variables(class: &ClassFile, code: &Code) -> impl Iterator<Item = [u16; 5]> {
    let tables = code.attributes.filter(|attribute| attribute.kind(&class.pool) == Some(LocalVariableTable));
    tables.filter_map(|mut table| table.body.rows()).flatten()
}

/// What tells one local variable from another: its start, length, name and index.
type Variable = [u16; 4];

impl<'a> Format<'_, 'a> {
    pub(super) fn check_code(&mut self, attribute: Attribute<'a>, argument_slots: usize) -> Result<Code<'a>> {
        let code = Code::read(attribute.body, self.class.version, &self.class.pool)
            .map_err(|malformed| Fault::format("4.7.3", malformed.to_string()).at_byte(malformed.offset))?;
        require(!code.short_header, "4.7.3", || "Code has the short header of versions before 45.3".into())?;
        require(code.trailing.is_empty(), "4.7.3", || "Code is longer than its content".into())?;
        check_length(&code)?;
        require(argument_slots <= code.max_locals.into(), "4.7.3", || {
            format!("the arguments take {argument_slots} slots, but `locals` is {}", code.max_locals)
        })?;
        let length = code.code.len();
        for (number, handler) in code.handlers.iter().enumerate() {
            let (start, end, entry) = (handler.start_pc, handler.end_pc, handler.handler_pc);
            require(
                start < end && usize::from(end) <= length && usize::from(entry) < length,
                "4.7.3",
                || format!("handler {number} ({start} to {end}, at {entry}) is empty or outside the code"),
            )?;
            self.optional(handler.catch_type, Tag::Class, "a catch type")?;
        }
        self.check_attributes(code.attributes, Place::Code)?;
        self.check_debug_tables(&code)?;
        Ok(code)
    }

    fn check_debug_tables(&mut self, code: &Code<'a>) -> Result {
        let (mut variables, mut generic) = (Vec::new(), Vec::new());
        for table in code.attributes {
            let Some(kind) = table.kind(&self.class.pool).filter(|&kind| self.is_read(kind, Place::Code))
            else {
                continue;
            };
            match kind {
                LineNumberTable => check_lines(table.body, code),
                LocalVariableTable => self.check_variables(table.body, code, false, &mut variables),
                LocalVariableTypeTable => self.check_variables(table.body, code, true, &mut generic),
                _ => Ok(()),
            }
            .map_err(|fault| fault.about(kind.name()).at_byte(table.body.offset()))?;
        }
        if variables.is_empty() || self.major < 49 {
            return Ok(());
        }
        let name = |variable: Variable| self.class.pool.display(variable[2]);
        variables.sort_unstable();
        if let Some(twins) = variables.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Fault::format("4.7.13", format!("LocalVariableTable has {} twice", name(twins[0]))));
        }
        let mut seen = HashSet::new();
        generic.into_iter().try_for_each(|it| {
            require(variables.binary_search(&it).is_ok() && seen.insert(it), "4.7.14", || {
                format!("LocalVariableTypeTable has {} twice, or LocalVariableTable lacks it", name(it))
            })
        })
    }

    fn check_variables(
        &mut self,
        mut body: Reader,
        code: &Code,
        is_generic: bool,
        found: &mut Vec<Variable>,
    ) -> Result {
        for [start, length, name, descriptor, index] in present(body.rows())? {
            self.text(name, Form::FieldName)?;
            let size = match is_generic {
                true => self.expect(descriptor, Tag::Utf8, "a signature").map(|()| 1)?,
                false => descriptor::slots(self.text(descriptor, Form::FieldDescriptor)?),
            };
            let is_inside = usize::from(start) + usize::from(length.max(1)) <= code.code.len();
            let shown = || self.class.pool.display(name);
            require(is_inside, "4.7.13", || format!("the range of {} is outside the code", shown()))?;
            require(usize::from(index) + size <= code.max_locals.into(), "4.7.13", || {
                format!("{} is in local {index}, but `locals` is {}", shown(), code.max_locals)
            })?;
            found.push([start, length, name, index]);
        }
        ends(body)
    }
}

fn check_lines(mut body: Reader, code: &Code) -> Result {
    for [pc, line] in present(body.rows())? {
        require(usize::from(pc) < code.code.len(), "4.7.12", || {
            format!("line {line} starts outside the code")
        })?;
    }
    ends(body)
}

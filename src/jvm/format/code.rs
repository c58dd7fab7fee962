//! The format checks of a Code attribute and its tables (JVMS 4.7.3 and 4.7.12 to 4.7.14).

use super::attributes::{fields, in_attribute};
use super::names::TextForm;
use super::{FormatCheck, require};
use crate::classfile::attribute::{
    AttributeKind, Known, LineNumberTable, LocalVariable, LocalVariableTable, LocalVariableTypeTable, Place,
    View,
};
use crate::classfile::{Attribute, ClassFile, Code, Malformed, Tag, descriptor};
use crate::jvm::finding::{Fault, Result};

/// The rows of all LocalVariableTable attributes.
pub(crate) fn local_variables<'a>(
    class: &ClassFile,
    code: &Code<'a>,
) -> impl Iterator<Item = LocalVariable<View<'a>>> {
    code.attributes.every::<LocalVariableTable>(&class.pool).flat_map(|table| table.local_variable_table)
}

pub(crate) fn malformed_code(malformed: &Malformed) -> Fault {
    Fault::format("4.7.3", malformed.to_string()).at_byte(malformed.offset)
}

pub(crate) fn check_length(code: &Code) -> Result {
    match code.code.len() as u32 {
        1..=Code::MAX_LENGTH => Ok(()),
        length => {
            Err(Fault::format("4.7.3", format!("the code has {length} bytes, but must have 1 to 65535")))
        }
    }
}

/// What tells one local variable from another: its start, length, name and index.
type Variable = [u16; 4];

/// The rows of one method's tables. Their memory serves all methods of a class.
#[derive(Default)]
pub(super) struct VariableRows {
    plain: Vec<Variable>,
    generic: Vec<Variable>,
}

impl<'a> FormatCheck<'_, 'a> {
    pub(super) fn check_code(&mut self, attribute: Attribute<'a>, argument_slots: usize) -> Result<Code<'a>> {
        let code = attribute.code(self.class).map_err(|malformed| malformed_code(&malformed))?;
        let is_short = self.class.version < Code::LONG_HEADER_SINCE && self.jvm.reads_short_code_header();
        require(code.short_header == is_short, "4.7.3", || {
            if is_short {
                "Code lacks the short header of versions before 45.3".into()
            } else {
                "Code has the short header of versions before 45.3".into()
            }
        })?;
        require(code.trailing.is_empty(), "4.7.3", || "Code is longer than its content".into())?;
        check_length(&code)?;
        require(argument_slots <= code.max_locals.into(), "4.7.3", || {
            format!("the arguments take {argument_slots} slots, but `locals` is {}", code.max_locals)
        })?;
        let length = code.code.len();
        for (number, handler) in code.handlers.iter().enumerate() {
            let start = handler.start_pc;
            let end = handler.end_pc;
            let entry = handler.handler_pc;
            require(
                start < end && usize::from(end) <= length && usize::from(entry) < length,
                "4.7.3",
                || format!("handler {number} ({start} to {end}, at {entry}) is empty or outside the code"),
            )?;
            self.optional(handler.catch_type, Tag::Class, "a catch type")?;
        }
        self.check_attributes(code.attributes, Place::Code)?;
        let mut rows = std::mem::take(&mut self.variables);
        self.check_debug_tables(&code, &mut rows)?;
        self.variables = rows;
        Ok(code)
    }

    fn check_debug_tables(&mut self, code: &Code<'a>, rows: &mut VariableRows) -> Result {
        let VariableRows { plain: variables, generic } = rows;
        variables.clear();
        generic.clear();
        for table in code.attributes {
            let Some(kind) = table.kind(&self.class.pool).filter(|&kind| self.is_read(kind, Place::Code))
            else {
                continue;
            };
            match kind {
                LineNumberTable::KIND => check_lines(table, code),
                LocalVariableTable::KIND => self.check_variables(table, kind, code, variables),
                LocalVariableTypeTable::KIND => self.check_variables(table, kind, code, generic),
                _ => Ok(()),
            }
            .map_err(|fault| in_attribute(fault, kind, table))?;
        }
        if variables.is_empty() || self.major < 49 {
            return Ok(());
        }
        let name = |variable: Variable| self.class.pool.display(variable[2]);
        variables.sort_unstable();
        if let Some(twins) = variables.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Fault::format("4.7.13", format!("LocalVariableTable has {} twice", name(twins[0]))));
        }
        generic.sort_unstable();
        let is_twin = |number: usize| number > 0 && generic[number - 1] == generic[number];
        let is_odd = |&number: &usize| is_twin(number) || variables.binary_search(&generic[number]).is_err();
        let Some(number) = (0..generic.len()).find(is_odd) else { return Ok(()) };
        let name = name(generic[number]);
        Err(Fault::format(
            "4.7.14",
            format!("LocalVariableTypeTable has {name} twice, or LocalVariableTable lacks it"),
        ))
    }

    /// Both kinds of table have the same layout.
    fn check_variables(
        &mut self,
        table: Attribute,
        kind: AttributeKind,
        code: &Code,
        found: &mut Vec<Variable>,
    ) -> Result {
        let rows = fields::<LocalVariableTable>(table)?.local_variable_table;
        found.reserve(rows.len());
        for row in rows {
            let LocalVariable { start_pc: start, length, name_index: name, descriptor_index, index } = row;
            self.text(name, TextForm::FieldName)?;
            let size = match kind {
                LocalVariableTable::KIND => {
                    descriptor::slots(self.text(descriptor_index, TextForm::FieldDescriptor)?)
                }
                _ => self.expect(descriptor_index, Tag::Utf8, "a signature").map(|()| 1)?,
            };
            let is_inside = usize::from(start) + usize::from(length.max(1)) <= code.code.len();
            let shown = || self.class.pool.display(name);
            require(is_inside, "4.7.13", || format!("the range of {} is outside the code", shown()))?;
            require(usize::from(index) + size <= code.max_locals.into(), "4.7.13", || {
                format!("{} is in local {index}, but `locals` is {}", shown(), code.max_locals)
            })?;
            found.push([start, length, name, index]);
        }
        Ok(())
    }
}

fn check_lines(table: Attribute, code: &Code) -> Result {
    fields::<LineNumberTable>(table)?.line_number_table.try_for_each(|row| {
        let is_inside = usize::from(row.start_pc) < code.code.len();
        require(is_inside, "4.7.12", || format!("line {} starts outside the code", row.line_number))
    })
}

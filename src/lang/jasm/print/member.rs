//! Modifiers, fields, and methods up to their bodies.

use super::Printer;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::{AttributeKind, Place};
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::flags::{self, ACC_ABSTRACT, ACC_MODULE, ACC_SYNTHETIC, Owner};
use crate::classfile::{Code, Member, Reader, Tag};
use crate::lang::jasm::words::{PARAMETER_TABLES, SYNTHETIC_ATTRIBUTE, SYNTHETIC_FLAG_SINCE};
use crate::text::Output;

impl<'a> Printer<'a> {
    fn synthetic_is_flag(&self) -> bool {
        self.class.version.major >= SYNTHETIC_FLAG_SINCE
    }

    /// Each with a blank after it. Bits that have no word here come first, as a number.
    pub(super) fn flags(&mut self, bits: u16, owner: Owner) -> &mut Self {
        let mut wordless = if owner == Owner::Class { ACC_MODULE } else { 0 };
        if matches!(owner, Owner::Class | Owner::Field | Owner::Method | Owner::InnerClass)
            && !self.synthetic_is_flag()
        {
            wordless |= ACC_SYNTHETIC;
        }
        if let number @ 1.. = flags::unassigned(bits, owner) | bits & wordless {
            self.out.put("0x").hex(number, 4).put(" ");
        }
        for flag in flags::set_in(bits & !wordless, owner) {
            self.put(flag.word).put(" ");
        }
        self
    }

    /// The flags, and the attributes that are written as modifiers.
    pub(super) fn modifiers(&mut self, bits: u16, owner: Owner, entries: &Entries) -> &mut Self {
        if entries.get(AttributeKind::Deprecated).is_some() {
            self.put("deprecated ");
        }
        if entries.get(AttributeKind::Synthetic).is_some() && self.synthetic_is_flag() {
            self.out.put("0x").hex(SYNTHETIC_ATTRIBUTE, 5).put(" ");
            self.note("with a Synthetic attribute");
        } else if entries.get(AttributeKind::Synthetic).is_some() {
            self.put("synthetic ");
        }
        self.flags(bits, owner)
    }

    pub(super) fn is_selected(&self, member: &Member) -> bool {
        let text = |index| self.class.pool.utf8(index).unwrap_or_default();
        self.options
            .members
            .is_none_or(|selects| selects(text(member.name_index), text(member.descriptor_index)))
    }

    pub(super) fn members(&mut self) {
        let class = self.class;
        for (members, place) in [(&class.fields, Place::Field), (&class.methods, Place::Method)] {
            for member in members {
                if self.is_selected(member) {
                    let entries = self.entries(member.attributes, place);
                    if place == Place::Field {
                        self.field(member, &entries)
                    } else {
                        self.method(member, &entries)
                    }
                }
            }
        }
    }

    /// The lines that stand before a declaration.
    pub(super) fn prefix(&mut self, entries: &Entries, place: Place) {
        self.annotations(entries);
        self.raw_attributes(entries, "@");
        self.own_order(entries, place, "@");
    }

    /// `NAME:DESCRIPTOR[:SIGNATURE]`
    pub(super) fn declarator(&mut self, name: u16, descriptor: u16, entries: &Entries) -> &mut Self {
        self.name(name).put(":").name(descriptor);
        if let Some(signature) = entries.index(AttributeKind::Signature) {
            self.put(":").untagged(signature, Tag::Utf8, Bare::Never);
        }
        self
    }

    fn field(&mut self, field: &Member, entries: &Entries) {
        self.prefix(entries, Place::Field);
        self.line("").modifiers(field.access_flags, Owner::Field, entries).put("Field ");
        self.declarator(field.name_index, field.descriptor_index, entries);
        if let Some(value) = entries.index(AttributeKind::ConstantValue) {
            self.put(" = ").tagged(value, &[]);
        }
        self.end(";");
    }

    fn method(&mut self, method: &Member<'a>, entries: &Entries<'a>) {
        let class = self.class;
        let code = entries
            .get(AttributeKind::Code)
            .and_then(|body| Code::read(body, class.version, &class.pool).ok());
        self.gap();
        self.prefix(entries, Place::Method);
        self.line("").modifiers(method.access_flags, Owner::Method, entries).put("Method ");
        self.declarator(method.name_index, method.descriptor_index, entries);
        let parameters = PARAMETER_TABLES.map(|kind| entries.get(kind));
        self.table_lengths(method, &parameters);
        let exceptions = entries.get(AttributeKind::Exceptions).and_then(|mut body| body.indexes());
        if let Some(mut value) = entries.get(AttributeKind::AnnotationDefault) {
            self.put(" default { ").element_value(&mut value);
            // AsmTools drops the token after a default, unless that is `;` or `throws`.
            let is_followed =
                code.is_some() || exceptions.is_some() || parameters.iter().any(Option::is_some);
            self.put(if is_followed { " }," } else { " }" });
        }
        if let Some(exceptions) = exceptions.clone() {
            self.continuation("throws ").class_names(exceptions);
        }
        if let Some(code) = &code {
            self.continuation("stack ").decimal(code.max_stack).put(" locals ").decimal(code.max_locals);
            if code.short_header {
                self.needs_pin = true;
                self.put(" short_header");
            }
        }
        self.parameters(parameters);
        match code {
            Some(code) => {
                self.end("");
                self.code(method, &code);
            }
            // In AsmTools the first `;` ends only the `throws`.
            None => self.end(if exceptions.is_some() && method.access_flags & ACC_ABSTRACT == 0 {
                ";;"
            } else {
                ";"
            }),
        }
    }

    /// States each table of parameters whose length or presence does not follow from its rows.
    fn table_lengths(&mut self, method: &Member, tables: &[Option<Reader>; 3]) {
        for (kind, table) in PARAMETER_TABLES.iter().zip(tables) {
            let Some((&length, rows)) = table.and_then(|table| table.rest().split_first()) else { continue };
            let descriptor = self.class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse);
            let has_rows = if *kind == AttributeKind::MethodParameters {
                length > 0
            } else {
                rows.iter().any(|&byte| byte != 0)
            };
            if !has_rows
                || descriptor.is_none_or(|descriptor| descriptor.parameter_count != usize::from(length))
            {
                self.put(" ").put(kind.name()).put(" ").decimal(length);
            }
        }
    }

    fn parameters(&mut self, mut tables: [Option<Reader>; 3]) {
        let rows = tables.iter_mut().flatten().filter_map(Reader::u1).max().unwrap_or(0);
        let [names, visible, invisible] = &mut tables;
        for number in 0..rows {
            let name = names.as_mut().and_then(|table| Some((table.u2()?, table.u2()?)));
            let counts = [&mut *visible, &mut *invisible]
                .map(|table| table.as_mut().and_then(Reader::u2).unwrap_or(0));
            if name.is_none() && counts == [0, 0] {
                continue;
            }
            self.continuation("").decimal(number).put(":");
            if let Some((name, flags)) = name {
                self.put(" #{ ")
                    .untagged(name, Tag::Utf8, Bare::AsLabel)
                    .put(" ")
                    .flags(flags, Owner::Parameter)
                    .put("}");
            }
            for (opener, count, table) in
                [(" @+", counts[0], &mut *visible), (" @-", counts[1], &mut *invisible)]
            {
                for _ in 0..count {
                    table.as_mut().and_then(|table| self.put(opener).annotation(table));
                }
            }
        }
    }
}

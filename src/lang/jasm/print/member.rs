//! Modifiers, fields, and methods up to their bodies.

use super::JasmPrinter;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::{self, AttributeKind, Parameter, ParameterAnnotations, Place, Rows};
use crate::classfile::descriptor::MethodDescriptor;
use crate::classfile::flags::{self, ACC_ABSTRACT, ACC_MODULE, ACC_SYNTHETIC, Owner};
use crate::classfile::{Member, Tag};
use crate::lang::jasm::words::{PARAMETER_TABLES, SYNTHETIC_ATTRIBUTE, SYNTHETIC_FLAG_SINCE};
use crate::text::{Output, put_short};

/// A method's [`PARAMETER_TABLES`].
#[derive(Clone, Copy)]
struct Parameters<'a> {
    names: Option<Rows<'a, Parameter>>,
    annotations: [Option<Rows<'a, ParameterAnnotations>>; 2],
}

impl Parameters<'_> {
    fn lengths(self) -> [Option<usize>; 3] {
        let [visible, invisible] = self.annotations.map(|table| table.map(|it| it.len()));
        [self.names.map(|it| it.len()), visible, invisible]
    }
}

impl<'a> JasmPrinter<'a> {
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

    /// The comment that the options have for what starts at this offset of the file.
    pub(super) fn given_comment(&mut self, offset: usize) {
        let comments = self.options.comments;
        if let Ok(at) = comments.binary_search_by_key(&offset, |comment| comment.0) {
            self.comment_line(&comments[at].1);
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
        if let Some(signature) = entries.signature() {
            self.put(":").utf8(signature);
        }
        self
    }

    fn field(&mut self, field: &Member, entries: &Entries) {
        self.given_comment(field.bytes.offset());
        self.prefix(entries, Place::Field);
        self.line("").modifiers(field.access_flags, Owner::Field, entries).put("Field ");
        self.declarator(field.name_index, field.descriptor_index, entries);
        if let Some(value) = entries.view::<attribute::ConstantValue>() {
            self.put(" = ").tagged(value.constantvalue_index, &[]);
        }
        self.end(";");
    }

    fn method(&mut self, method: &Member<'a>, entries: &Entries<'a>) {
        let code = entries
            .get(AttributeKind::Code)
            .filter(|_| !self.options.outline)
            .and_then(|it| it.code(self.class).ok());
        if !self.options.outline {
            self.gap();
        }
        self.given_comment(method.bytes.offset());
        self.prefix(entries, Place::Method);
        self.line("").modifiers(method.access_flags, Owner::Method, entries).put("Method ");
        self.declarator(method.name_index, method.descriptor_index, entries);
        let parameters = Parameters {
            names: entries.view::<attribute::MethodParameters>().map(|it| it.parameters),
            annotations: [
                entries
                    .view::<attribute::RuntimeVisibleParameterAnnotations>()
                    .map(|it| it.parameter_annotations),
                entries
                    .view::<attribute::RuntimeInvisibleParameterAnnotations>()
                    .map(|it| it.parameter_annotations),
            ],
        };
        let has_parameters = parameters.lengths() != [None; 3];
        if has_parameters {
            self.table_lengths(method, parameters);
        }
        let exceptions = entries.view::<attribute::Exceptions>().map(|it| it.exception_index_table);
        if let Some(default) = entries.view::<attribute::AnnotationDefault>() {
            self.put(" default { ").element_value(default.default_value);
            // AsmTools drops the token after a default, unless that is `;` or `throws`.
            let is_followed = code.is_some() || exceptions.is_some() || has_parameters;
            self.put(if is_followed { " }," } else { " }" });
        }
        if let Some(exceptions) = exceptions {
            self.continuation("throws ").class_names(exceptions);
        }
        if let Some(code) = &code {
            self.end("");
            put_short(&mut self.out, 2 * self.depth + 2, |line| {
                line.put("stack ").decimal(code.max_stack).put(" locals ").decimal(code.max_locals);
            });
            if code.short_header {
                self.needs_pin = true;
                self.put(" short_header");
            }
        }
        if has_parameters {
            self.parameters(parameters);
        }
        match code {
            Some(code) => {
                self.end("");
                self.code(&code);
            }
            // In AsmTools the first `;` ends only the `throws`.
            None => self.end(
                if exceptions.is_some() && method.access_flags & ACC_ABSTRACT == 0 && !self.options.outline {
                    ";;"
                } else {
                    ";"
                },
            ),
        }
    }

    /// States each table of parameters whose length or presence does not follow from its rows.
    fn table_lengths(&mut self, method: &Member, tables: Parameters) {
        let [visible, invisible] = tables
            .annotations
            .map(|table| table.is_some_and(|mut it| it.any(|row| row.annotations.len() > 0)));
        let has_rows = [tables.names.is_some_and(|it| it.len() > 0), visible, invisible];
        for ((kind, length), has_rows) in PARAMETER_TABLES.iter().zip(tables.lengths()).zip(has_rows) {
            let Some(length) = length else { continue };
            let descriptor = self.class.pool.utf8(method.descriptor_index).and_then(MethodDescriptor::parse);
            if !has_rows || descriptor.is_none_or(|it| it.parameter_count != length) {
                self.put(" ").put(kind.name()).put(" ").decimal(length);
            }
        }
    }

    fn parameters(&mut self, mut tables: Parameters) {
        for number in 0..tables.lengths().into_iter().flatten().max().unwrap_or(0) {
            let name = tables.names.as_mut().and_then(Iterator::next);
            let lists = tables.annotations.each_mut().map(|it| Some(it.as_mut()?.next()?.annotations));
            if name.is_none() && lists.iter().flatten().all(|list| list.len() == 0) {
                continue;
            }
            self.continuation("").decimal(number).put(":");
            if let Some(name) = name {
                self.put(" #{ ").untagged(name.name_index, Tag::Utf8, Bare::AsLabel).put(" ");
                self.flags(name.access_flags, Owner::Parameter).put("}");
            }
            for (opener, list) in [" @+", " @-"].into_iter().zip(lists) {
                list.into_iter().flatten().for_each(|annotation| self.put(opener).annotation(annotation));
            }
        }
    }
}

//! A class's header and its own attributes.

use hashbrown::HashSet;

use super::JasmPrinter;
use super::constant::Bare;
use super::typed::Entries;
use crate::classfile::attribute::layout::Item;
use crate::classfile::attribute::{self, AttributeKind, InnerClass, Place, RecordComponent, Rows};
use crate::classfile::flags::{ACC_ABSTRACT, ACC_INTERFACE, Owner};
use crate::classfile::{Attribute, OBJECT, Tag};
use crate::lang::jasm::words;
use crate::text::literal::{self, Charset};
use crate::text::mutf8;

impl<'a> JasmPrinter<'a> {
    pub(super) fn class(&mut self) {
        let class = self.class;
        let is_whole = self.options.members.is_none();
        for line in self.options.preamble {
            self.comment_line(literal::display(&mutf8::encode(line)));
        }
        if let Some(path) = self.options.file {
            literal::write_string(&mut self.put("file ").out, &mutf8::encode(path), Charset::Letters);
            self.end(";");
        }
        let entries =
            if is_whole { self.entries(class.attributes, Place::Class) } else { Entries::default() };
        self.annotations(&entries);
        let module = entries.view::<attribute::Module>();
        let repeats_interface = self.repeats_interface();
        match module {
            Some(module) => self.module_header(module),
            None => self.header(&entries, !repeats_interface),
        }
        self.put(" version ").decimal(class.version.major).put(":").decimal(class.version.minor).end("");
        self.open("{");
        self.given_comment(0);
        if self.options.detailed {
            self.pool(b"const #");
        }
        self.header_overrides(repeats_interface, module.is_some());
        self.gap();
        if let Some(module) = module {
            self.module_directives(module);
        }
        self.members();
        self.gap();
        if is_whole {
            self.class_attributes(&entries, module.is_some());
            self.needs_pin |= self.values.bootstrap_methods.iter().any(|row| !row.1);
        }
        self.gap();
        self.layout(&entries);
        if self.out.ends_with(b"\n\n") {
            self.out.pop();
        }
        self.close("}");
    }

    fn header(&mut self, entries: &Entries, with_interfaces: bool) {
        let class = self.class;
        // The word `interface` without `class` says `abstract` too.
        let is_interface = !class.access_flags & (ACC_INTERFACE | ACC_ABSTRACT) == 0;
        self.modifiers(
            class.access_flags & !if is_interface { ACC_ABSTRACT } else { 0 },
            Owner::Class,
            entries,
        );
        self.put(if is_interface { "" } else { "class " }).class_name(class.this_class);
        if let Some(signature) = entries.signature() {
            self.put(":").name(signature);
        }
        if class.pool.class_name(class.super_class) != Some(OBJECT)
            || !self.is_first_of_its_value(class.super_class)
        {
            self.put(" extends ").class_name(class.super_class);
        }
        if with_interfaces && !class.interfaces.is_empty() {
            self.put(" implements ").class_names(class.interfaces.iter().copied());
        }
    }

    /// A Utf8 in quotes, or its index.
    #[inline]
    pub(super) fn utf8(&mut self, index: u16) -> &mut Self {
        self.untagged(index, Tag::Utf8, Bare::Never)
    }

    pub(super) fn class_names(&mut self, classes: impl Iterator<Item = u16>) {
        self.separated(classes, ", ", |printer, class| _ = printer.class_name(class));
    }

    /// Whether the assembler would take two of these for one, by name or by index.
    pub(super) fn has_repeats(&self, indexes: impl ExactSizeIterator<Item = u16>, tag: Tag) -> bool {
        let mut seen = HashSet::new();
        indexes.len() > 1
            && !indexes.into_iter().all(|index| seen.insert(self.class.pool.named(tag, index).ok_or(index)))
    }

    fn repeats_interface(&self) -> bool {
        self.has_repeats(self.class.interfaces.iter().copied(), Tag::Class)
    }

    fn header_overrides(&mut self, repeats_interface: bool, is_module: bool) {
        let class = self.class;
        if self.options.class_pair && !is_module {
            self.gap();
            self.line("this_class ").class_name(class.this_class).end(";");
            self.line("super_class ").class_name(class.super_class).end(";");
        }
        if repeats_interface {
            self.line("interfaces ").class_names(class.interfaces.iter().copied());
            self.note("`implements` would drop the repeated one");
            self.end(";");
        }
    }

    fn class_attributes(&mut self, entries: &Entries<'a>, is_module: bool) {
        let has_source_file =
            self.class.attributes.first(AttributeKind::SourceFile, &self.class.pool).is_some();
        if !has_source_file && !is_module && !self.options.drop_source_file {
            self.line("no SourceFile").end(";");
        }
        for entry in &entries.all {
            match entry.typed {
                // The header has it.
                Ok(AttributeKind::Signature) if !is_module => {}
                Ok(kind) => _ = self.class_attribute(kind, entry.attribute),
                Err(_) => {}
            }
        }
        self.raw_attributes(entries, "");
        if !self.class.trailing.is_empty() {
            let trailing = self.class.trailing;
            self.line("TrailingBytes").byte_block(trailing);
            self.end("");
        }
    }

    fn class_attribute(&mut self, kind: AttributeKind, it: Attribute<'a>) -> Option<()> {
        match kind {
            AttributeKind::InnerClasses => self.inner_classes(it.read::<attribute::InnerClasses>()?.classes),
            AttributeKind::Record => self.record(it.read::<attribute::Record>()?.components),
            AttributeKind::SourceDebugExtension => self.debug_extension(it.bytes()),
            AttributeKind::ModuleHashes => self.module_hashes(it.read::<attribute::ModuleHashes>()?),
            AttributeKind::EnclosingMethod => {
                let enclosing = it.read::<attribute::EnclosingMethod>()?;
                self.line("EnclosingMethod ").class_name(enclosing.class_index);
                if enclosing.method_index != 0 {
                    self.put(":").untagged(enclosing.method_index, Tag::NameAndType, Bare::Never);
                }
                self.end(";");
            }
            _ => {
                let item = words::simple_statement(kind)?.0;
                let values = self.numbers_in(kind, it)?;
                let is_long = values.len() > 3;
                self.line(kind.name()).put(if is_long { "" } else { " " });
                self.separated(values, if is_long { "," } else { ", " }, |printer, value| {
                    if is_long {
                        printer.continuation("");
                    }
                    match item {
                        Item::Index(_, Some(tag)) => printer.untagged(value, tag, Bare::Never),
                        _ => printer.decimal(value),
                    };
                });
                self.end(";");
            }
        }
        Some(())
    }

    fn inner_classes(&mut self, rows: Rows<InnerClass>) {
        if self.options.tables {
            self.line("InnerClasses").open(" {");
        }
        for row in rows {
            self.line(if self.options.tables { "" } else { "InnerClass " });
            self.flags(row.inner_class_access_flags, Owner::InnerClass);
            if row.inner_name_index != 0 {
                self.untagged(row.inner_name_index, Tag::Utf8, Bare::AsLabel).put(" = ");
            }
            self.tagged(row.inner_class_info_index, &[Tag::Class]);
            if row.outer_class_info_index != 0 {
                self.put(" of ").tagged(row.outer_class_info_index, &[Tag::Class]);
            }
            self.end(";");
        }
        if self.options.tables {
            self.close("}");
        }
    }

    fn record(&mut self, components: Rows<'a, RecordComponent>) {
        self.line("Record").open(" {");
        for it in components {
            let entries = self.entries(it.attributes, Place::Component);
            self.prefix(&entries, Place::Component);
            self.line("Component ").declarator(it.name_index, it.descriptor_index, &entries).end(";");
        }
        self.close("}");
    }

    fn debug_extension(&mut self, text: &[u8]) {
        self.line("SourceDebugExtension");
        if !mutf8::is_canonical(text) {
            self.byte_block(text);
            return self.end("");
        }
        self.open(" {");
        for line in text.split_inclusive(|&byte| byte == b'\n') {
            literal::write_string(&mut self.line("").out, line, Charset::Letters);
            self.end(";");
        }
        self.close("}");
    }

    /// What pins the bytes and means nothing to a reader.
    fn layout(&mut self, entries: &Entries) {
        if !self.pinned {
            return;
        }
        if !self.options.detailed {
            self.comment_line("The rest pins the layout of the file. New constants go after these.");
        }
        self.own_order(entries, Place::Class, "");
        self.shared_orders();
        self.bootstrap_methods();
        if !self.options.detailed {
            self.line("ConstantPool").open(" {");
            self.pool(b"#");
            self.close("}");
        }
    }
}

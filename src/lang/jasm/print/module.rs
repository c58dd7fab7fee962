//! Module declarations.

use hashbrown::HashSet;

use super::JasmPrinter;
use super::constant::Bare;
use crate::classfile::Tag;
use crate::classfile::attribute::{Module, ModuleHashes, View};
use crate::classfile::flags::{ACC_MODULE, ACC_OPEN, Owner};
use crate::lang::jasm::lexer;
use crate::lang::jasm::words::{self, DIRECTIVES, Directive, DirectiveRow as Row};

impl JasmPrinter<'_> {
    /// Whether all that a `module` declaration implies is true of this class.
    pub(super) fn has_module_shape(&self) -> bool {
        let class = self.class;
        class.access_flags == ACC_MODULE
            && class.name() == Some(b"module-info")
            && self.is_first_of_its_value(class.this_class)
            && class.super_class == 0
            && class.interfaces.is_empty()
            && class.fields.is_empty()
            && class.methods.is_empty()
    }

    pub(super) fn module_header(&mut self, module: Module<View>) {
        self.put(if module.module_flags & ACC_OPEN != 0 { "open module " } else { "module " });
        self.module_part(module.module_name_index, Tag::Module);
        self.module_version(module.module_version_index);
    }

    fn module_version(&mut self, version: u16) {
        if version != 0 {
            self.put(":").utf8(version);
        }
    }

    /// A module's name keeps its dots without quotes, unless its first part is a keyword.
    fn module_part(&mut self, index: u16, tag: Tag) {
        let is_dotted_name = |name: &&[u8]| {
            let mut parts = name.split(|&byte| byte == b'.');
            parts.clone().all(|part| lexer::ascii_word_end(part, 0) == Some(part.len()))
                && !parts.next().is_some_and(words::is_reserved)
        };
        match self.class.pool.named(Tag::Module, index).filter(is_dotted_name) {
            Some(name) if self.is_by_value(index, tag) => self.put(name),
            _ => self.untagged(index, tag, Bare::Never),
        };
    }

    pub(super) fn module_directives(&mut self, module: Module<View>) {
        if let flags @ 1.. = module.module_flags & !ACC_OPEN {
            self.line("ModuleFlags ").flags(flags, Owner::Module);
            self.out.pop();
            self.end(";");
        }
        let [requires, exports, opens, uses, provides] = &DIRECTIVES;
        let row = |subject, flags, version, targets| Row { subject, flags, version, targets };
        let rows = module
            .requires
            .map(|it| row(it.requires_index, it.requires_flags, it.requires_version_index, Vec::new()));
        self.directives(requires, rows);
        let rows =
            module.exports.map(|it| row(it.exports_index, it.exports_flags, 0, it.exports_to.collect()));
        self.directives(exports, rows);
        self.directives(
            opens,
            module.opens.map(|it| row(it.opens_index, it.opens_flags, 0, it.opens_to.collect())),
        );
        self.directives(uses, module.uses.map(|service| row(service, 0, 0, Vec::new())));
        self.directives(
            provides,
            module.provides.map(|it| row(it.provides_index, 0, 0, it.provides_with.collect())),
        );
    }

    fn directives(&mut self, directive: &Directive, rows: impl Iterator<Item = Row<u16>>) {
        self.gap();
        let mut seen = HashSet::new();
        for Row { subject, flags, version, targets } in rows {
            let again = !seen.insert(self.class.pool.named(directive.subject, subject).ok_or(subject))
                || directive.targets.is_some_and(|(_, tag)| self.has_repeats(targets.iter().copied(), tag));
            self.line(if again { "again " } else { "" }).put(directive.word).put(" ");
            self.flags(flags, directive.flags.unwrap_or(Owner::Exports))
                .module_part(subject, directive.subject);
            self.module_version(version);
            if let Some((word, tag)) = directive.targets.filter(|it| !targets.is_empty() || it.0 == "with") {
                self.put(" ").put(word);
                self.separated(targets, ",", |printer, target| printer.put(" ").module_part(target, tag));
            }
            self.end(";");
        }
    }

    pub(super) fn module_hashes(&mut self, table: ModuleHashes<View>) {
        self.line("ModuleHashes ").utf8(table.algorithm_index).open(" {");
        for row in table.hashes {
            self.line("").module_part(row.module_name_index, Tag::Module);
            self.byte_block(row.hash);
            self.end("");
        }
        self.close("}");
    }
}

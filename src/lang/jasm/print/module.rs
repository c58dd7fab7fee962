//! Module declarations.

use hashbrown::HashSet;

use super::Printer;
use super::constant::Bare;
use crate::classfile::flags::{ACC_MODULE, ACC_OPEN, Owner};
use crate::classfile::{Reader, Tag};
use crate::lang::jasm::lexer;
use crate::lang::jasm::words::{self, DIRECTIVES};

impl Printer<'_> {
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

    pub(super) fn module_header(&mut self, mut body: Reader) -> Option<()> {
        let (name, flags, version) = (body.u2()?, body.u2()?, body.u2()?);
        self.put(if flags & ACC_OPEN != 0 { "open module " } else { "module " })
            .module_part(name, Tag::Module);
        self.module_version(version);
        Some(())
    }

    fn module_version(&mut self, version: u16) {
        if version != 0 {
            self.put(":").untagged(version, Tag::Utf8, Bare::Never);
        }
    }

    /// A module's name keeps its dots without quotes, unless its first part is a keyword.
    fn module_part(&mut self, index: u16, tag: Tag) {
        let is_dotted_name = |name: &&[u8]| {
            let mut parts = name.split(|&byte| byte == b'.');
            parts.clone().all(|part| lexer::spelling(part) == lexer::Spelling::Word)
                && !parts.next().is_some_and(words::is_reserved)
        };
        match self.class.pool.named(Tag::Module, index).filter(is_dotted_name) {
            Some(name) if self.is_by_value(index, tag) => self.put(name),
            _ => self.untagged(index, tag, Bare::Never),
        };
    }

    pub(super) fn module_directives(&mut self, mut body: Reader) -> Option<()> {
        if let (_, flags @ 1.., _) = (body.u2()?, body.u2()? & !ACC_OPEN, body.u2()?) {
            self.line("ModuleFlags ").flags(flags, Owner::Module);
            self.out.pop();
            self.end(";");
        }
        for directive in &DIRECTIVES {
            self.gap();
            let mut seen = HashSet::new();
            for _ in 0..body.u2()? {
                let subject = body.u2()?;
                let flags = if directive.flags.is_some() { body.u2()? } else { 0 };
                let version = if directive.has_version() { body.u2()? } else { 0 };
                let targets = directive.targets.and_then(|(word, tag)| Some((word, tag, body.indexes()?)));
                let again = !seen.insert(self.class.pool.named(directive.subject, subject).ok_or(subject))
                    || targets.clone().is_some_and(|(_, tag, targets)| self.has_repeats(targets, tag));
                self.line(if again { "again " } else { "" }).put(directive.word).put(" ");
                self.flags(flags, directive.flags.unwrap_or(Owner::Exports))
                    .module_part(subject, directive.subject);
                self.module_version(version);
                if let Some((word, tag, targets)) =
                    targets.filter(|(word, _, targets)| targets.len() > 0 || *word == "with")
                {
                    self.put(" ").put(word);
                    self.separated(targets, ",", |printer, target| printer.put(" ").module_part(target, tag));
                }
                self.end(";");
            }
        }
        Some(())
    }

    pub(super) fn module_hashes(&mut self, mut body: Reader) -> Option<()> {
        self.line("ModuleHashes ").untagged(body.u2()?, Tag::Utf8, Bare::Never).open(" {");
        for _ in 0..body.u2()? {
            self.line("").module_part(body.u2()?, Tag::Module);
            let length = body.u2()?;
            self.byte_block(body.take(length.into())?);
            self.end("");
        }
        self.close("}");
        Some(())
    }
}

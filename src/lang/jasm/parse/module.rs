//! Module declarations and their directives.

use hashbrown::{HashMap, HashSet};

use super::file::Preamble;
use super::literal::is_name;
use super::modifier::Modifiers;
use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::{AttributeKind, Exports, Module, Opens, Provides, Requires};
use crate::classfile::draft::{Body, Ref};
use crate::classfile::flags::{ACC_MODULE, ACC_OPEN, FLAGS, Owner};
use crate::classfile::{Constant, Tag, Version};
use crate::lang::jasm::codes::DOTTED_NAME;
use crate::lang::jasm::words::{self, DIRECTIVES};
use crate::text::codes::IGNORED;

const DEFAULT_VERSION: Version = Version::new(53, 0);

type DirectiveRow = words::DirectiveRow<Ref>;

#[derive(Default)]
pub(super) struct Directives {
    flags: u16,
    /// One list for each of [`DIRECTIVES`].
    rows: [Vec<DirectiveRow>; 5],
    /// The row that a directive with this list, subject and flags merges into.
    merged: HashMap<(usize, Ref, u16), usize>,
    targets: HashSet<(usize, usize, Ref)>,
}

impl Parser<'_> {
    pub(super) fn module_declaration(&mut self, modifiers: Modifiers, preamble: Preamble) -> Parsed {
        if let Some(span) = modifiers.span {
            self.warn(
                IGNORED,
                span,
                "these have no effect on a module; `ModuleFlags` in its body sets its flags",
            );
        }
        let flags = if self.eat_word("open") { ACC_OPEN } else { 0 };
        if !self.eat_word("module") && !self.eat_word("moduleContent") {
            return Err(self.expected_among("`module`", ["module"]));
        }
        let start = self.token.span;
        let name = self.module_part(Tag::Module)?;
        self.class.name_span = start.to(self.previous);
        let version = self.module_version()?;
        let stated = if self.eat_word("version") { Some(self.version()?) } else { preamble.version };
        self.settle_version(stated, DEFAULT_VERSION);
        let this_class = self.class.pool.named(Tag::Class, b"module-info");
        self.class.access_flags = ACC_MODULE;
        self.class.this_class = this_class;
        self.state.module = Some(Directives { flags, ..Directives::default() });
        self.class_body()?;

        let directives = self.state.module.replace(Directives::default()).unwrap_or_default();
        let [requires, exports, opens, uses, provides] = directives.rows.map(Vec::into_iter);
        let body = Body::of(Module {
            module_name_index: name,
            module_flags: directives.flags,
            module_version_index: version,
            requires: requires
                .map(|it| Requires {
                    requires_index: it.subject,
                    requires_flags: it.flags,
                    requires_version_index: it.version,
                })
                .collect(),
            exports: exports
                .map(|it| Exports {
                    exports_index: it.subject,
                    exports_flags: it.flags,
                    exports_to: it.targets,
                })
                .collect(),
            opens: opens
                .map(|it| Opens { opens_index: it.subject, opens_flags: it.flags, opens_to: it.targets })
                .collect(),
            uses: uses.map(|it| it.subject).collect(),
            provides: provides
                .map(|it| Provides { provides_index: it.subject, provides_with: it.targets })
                .collect(),
        });
        let attribute = self.attribute(AttributeKind::Module, body, self.class.name_span);
        self.class.attributes.push(attribute);
        self.finish_class(this_class, "class".into(), preamble.output);
        Ok(())
    }

    fn module_version(&mut self) -> Parsed<Ref> {
        if self.eat(Kind::Colon) { self.name() } else { Ok(Ref::NONE) }
    }

    /// A module, package or class in a directive. A string is taken as it is.
    pub(super) fn module_part(&mut self, tag: Tag) -> Parsed<Ref> {
        let has_tag = self.eat_part_tag(tag);
        if self.at(Kind::Index) {
            return if has_tag { self.value(tag) } else { self.index() };
        }
        let first = self.token;
        self.dotted_to_scratch("a name")?;
        let span = first.span.to(self.previous);
        if tag != Tag::Module && first.span != span {
            self.scratch.iter_mut().filter(|byte| **byte == b'.').for_each(|byte| *byte = b'/');
            self.warn(DOTTED_NAME, span, "the dots in this name become slashes");
        }
        let name = self.scratch_utf8(span);
        Ok(self.class.pool.constant(Constant::Named(tag, name)))
    }

    /// Eats the tag before such a name, unless it is the name itself.
    fn eat_part_tag(&mut self, tag: Tag) -> bool {
        let is_tag = words::tag(self.word()).or(words::module_tag(self.word())) == Some(tag)
            && is_name(self.peek())
            && !matches!(self.word_of(self.peek()), b"to" | b"with")
            && !self.header_follows(0);
        is_tag && self.eat(Kind::Word)
    }

    /// Tells whether the current word starts a directive, which is then parsed up to its `;`.
    pub(super) fn module_directive(&mut self) -> Parsed<bool> {
        if self.eat_word("ModuleFlags") {
            let flags = self.directive_flags(Owner::Module, false)?;
            self.state.module.get_or_insert_default().flags |= flags;
            return Ok(true);
        }
        let again = self.eat_word("again");
        let Some(list) = DIRECTIVES.iter().position(|directive| directive.word.as_bytes() == self.word())
        else {
            return if again { Err(self.expected("a directive")) } else { Ok(false) };
        };
        let directive = &DIRECTIVES[list];
        let span = self.bump().span;
        let flags = directive.flags.map_or(Ok(0), |owner| self.directive_flags(owner, true))?;
        let subject = self.module_part(directive.subject)?;
        let version = if directive.has_version() { self.module_version()? } else { Ref::NONE };
        let mut row = DirectiveRow { subject, flags, version, targets: Vec::new() };
        if let Some((word, tag)) = directive.targets {
            let has_list = self.eat_word("to") || self.eat_word("with");
            if !has_list && word == "with" && self.at(Kind::Word) {
                return Err(self.expected_among("`with`", ["with"]));
            } else if has_list && !self.at(Kind::Semicolon) {
                self.comma_list(|parser| parser.module_part(tag).map(|target| row.targets.push(target)))?;
            }
        }
        if !self.state.module.get_or_insert_default().add(list, row, again) {
            self.warn(
                IGNORED,
                span,
                "this repeats a directive or a target, and is merged with it; `again` keeps it apart",
            );
        }
        Ok(true)
    }

    /// If a name follows the flags, the last word is that name whatever it is.
    fn directive_flags(&mut self, owner: Owner, name_follows: bool) -> Parsed<u16> {
        let mut flags = 0;
        loop {
            let flag =
                FLAGS.iter().find(|flag| flag.word.as_bytes() == self.word() && flag.owners.contains(&owner));
            let is_name =
                || name_follows && matches!(self.peek().kind, Kind::Semicolon | Kind::Dot | Kind::Colon);
            if let Some(flag) = flag.filter(|_| !is_name()) {
                self.bump();
                flags |= flag.bit;
            } else if self.at(Kind::Number) {
                flags |= self.u2()?;
            } else {
                return Ok(flags);
            }
        }
    }
}

impl Directives {
    /// Adds a row, or merges it into an equal one unless it is given `again`. Tells whether it
    /// stands as it was written.
    fn add(&mut self, list: usize, mut row: DirectiveRow, again: bool) -> bool {
        let rows = &mut self.rows[list];
        let at = if again {
            rows.len()
        } else {
            *self.merged.entry((list, row.subject, row.flags)).or_insert(rows.len())
        };
        let written = row.targets.len();
        row.targets.retain(|&target| again || self.targets.insert((list, at, target)));
        let as_written = at == rows.len() && row.targets.len() == written;
        match rows.get_mut(at) {
            Some(earlier) => earlier.targets.extend(row.targets),
            None => rows.push(row),
        }
        as_written
    }
}

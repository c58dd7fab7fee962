//! From a class to JASML: its header, members and attributes.
//!
//! Each part is printed by a function that gives `None` if JASML cannot say it. That part is then
//! taken back, and named in a comment and in a message: an error if a program could see it, and else a warning.

mod code;
mod values;

use std::collections::BTreeSet;

use super::codes;
use super::words::{self, PLAIN_ATTRIBUTES};
use crate::classfile::attribute::walk::Walk;
use crate::classfile::attribute::{self, AttributeKind, Fact, Place};
use crate::classfile::descriptor::constant_tag;
use crate::classfile::draft::PoolBuilder;
use crate::classfile::flags::Owner;
use crate::classfile::{Attribute, ClassFile, Member, Pool};
use crate::limits;
use crate::text::{self, Diagnostic, Diagnostics, Location, Output, Severity};

#[derive(Clone, Copy, Default)]
pub(crate) struct JasmlLayout {
    pub line_numbers: bool,
    pub labels_on_own_lines: bool,
    /// A comment on each instruction that says what it does.
    pub descriptions: bool,
}

/// Constants are spelled out at each use, so the text could be far larger than the class. It may
/// have this many bytes for each of the class's.
const GROWTH: usize = 2000;

/// Appends the text of `class`, and gives `true`; or reports an error and appends nothing. Text that
/// lacks a part which a program can see comes with an error too.
pub(crate) fn print(
    class: &ClassFile,
    options: JasmlLayout,
    out: &mut Vec<u8>,
    diagnostics: &mut Diagnostics,
) -> bool {
    let start = out.len();
    let mut printer = JasmlPrinter {
        class,
        pool: &class.pool,
        bootstrap_methods: class.bootstrap_methods().unwrap_or_default(),
        options,
        end_of_room: start + class.bytes.len().saturating_mul(GROWTH).min(limits::SOURCE_SIZE / 4),
        out,
        left_out: BTreeSet::new(),
        left_out_unseen: BTreeSet::new(),
    };
    if PoolBuilder::has_dynamic_twins(class) {
        printer.left_out.insert("that equal dynamic constants are resolved separately".into());
    }
    let has_header = printer.class().is_some();
    let refusal = if !printer.has_room() {
        let message = "the text would be too large, since JASML spells out a constant at each use";
        Diagnostic::error(text::codes::TOO_LARGE, Location::Whole, message)
    } else if !has_header {
        let message = "JASML has no notation for the header of this class";
        Diagnostic::error(codes::NOT_IN_JASML, Location::Byte(class.pool_end), message)
    } else {
        diagnostics.extend(loss(&printer.left_out, Severity::Error));
        diagnostics.extend(loss(&printer.left_out_unseen, Severity::Warning));
        return true;
    };
    diagnostics.push(refusal.with_help(HELP));
    out.truncate(start);
    false
}

const HELP: &str = "`classforge jdis` prints all of a class";

fn loss(parts: &BTreeSet<String>, severity: Severity) -> Option<Diagnostic> {
    const MOST_NAMED: usize = 12;
    let mut names: Vec<&str> = parts.iter().take(MOST_NAMED).map(String::as_str).collect();
    names.extend((parts.len() > MOST_NAMED).then_some("and more"));
    let message = format!("left out, as JASML has no notation for it: {}", names.join(", "));
    let error = Diagnostic::error(codes::NOT_IN_JASML, Location::Whole, message).with_help(HELP);
    (!parts.is_empty()).then_some(Diagnostic { severity, ..error })
}

struct JasmlPrinter<'a> {
    class: &'a ClassFile<'a>,
    pool: &'a Pool<'a>,
    bootstrap_methods: Vec<Vec<u16>>,
    options: JasmlLayout,
    out: &'a mut Vec<u8>,
    /// The size that `out` may reach. Text that is taken back counts against it too.
    end_of_room: usize,
    left_out: BTreeSet<String>,
    /// What is left out, but no program can see.
    left_out_unseen: BTreeSet<String>,
}

impl<'a> JasmlPrinter<'a> {
    fn has_room(&self) -> bool {
        self.out.len() <= self.end_of_room
    }

    /// Runs `print`, and takes its text back if it fails.
    fn attempt(&mut self, print: impl FnOnce(&mut Self) -> Option<()>) -> bool {
        let start = self.out.len();
        let is_printed = self.has_room() && print(self).is_some();
        if !is_printed && self.has_room() {
            self.end_of_room -= self.out.len() - start;
            self.out.truncate(start);
        }
        is_printed
    }

    fn leave_out(&mut self, what: String) {
        self.comment_on_loss(&what);
        self.left_out.insert(what);
    }

    fn leave_out_unseen(&mut self, what: String) {
        self.comment_on_loss(&what);
        self.left_out_unseen.insert(what);
    }

    fn comment_on_loss(&mut self, what: &str) {
        if self.has_room() {
            self.out.put("// left out: ").put(what).put(" (see `classforge jdis`)\n");
        }
    }

    fn leave_out_attribute(&mut self, attribute: Attribute) {
        let name = self.pool.display(attribute.name_index);
        if attribute.kind(self.pool).is_some_and(|kind| kind.is(Fact::Debug)) {
            self.leave_out_unseen(name);
        } else {
            self.leave_out(name);
        }
    }

    /// The kind of an attribute that is in its place and has the layout of that kind.
    fn sound_kind(&self, attribute: Attribute, place: Place) -> Option<AttributeKind> {
        let fits = |kind: &AttributeKind| {
            Walk::new(self.pool, self.class.version).attribute(*kind, attribute, |_| {})
        };
        attribute.kind(self.pool).filter(|kind| kind.belongs_in(place)).filter(fits)
    }

    fn class(&mut self) -> Option<()> {
        let class = self.class;
        self.out
            .put("[Major : ")
            .decimal(class.version.major)
            .put("]\n[Minor : ")
            .decimal(class.version.minor)
            .put("]\n");
        self.flags(class.access_flags, Owner::Class);
        self.class_constant(class.this_class)?;
        if class.super_class != 0 {
            self.out.put(" extends ");
            self.class_constant(class.super_class)?;
        }
        self.classes(" implements ", class.interfaces.iter().copied())?;
        self.out.put("{\n");

        let fields_start = self.out.len();
        self.members(&class.fields, "field", Self::field);
        let has_method = self.members(&class.methods, "method", Self::method);
        let fields_end = self.out.len();
        // After a field, an attribute that a field can have would be the field's, so those go first.
        let goes_first = |attribute: &Attribute| {
            !has_method
                && !class.fields.is_empty()
                && attribute.kind(&class.pool).is_some_and(words::is_shared_with_fields)
        };
        class.attributes.filter(goes_first).for_each(|attribute| self.bracket(attribute, Place::Class));
        self.out[fields_start..].rotate_left(fields_end - fields_start);

        // The bootstrap methods stand where they are used.
        let is_implied =
            |attribute: &Attribute| attribute.kind(&class.pool) == Some(AttributeKind::BootstrapMethods);
        for (number, attribute) in
            class.attributes.filter(|found| !goes_first(found) && !is_implied(found)).enumerate()
        {
            self.out.put(if number == 0 { "\n" } else { "" });
            self.bracket(attribute, Place::Class);
        }
        if !class.trailing.is_empty() {
            self.leave_out("the bytes after the class".into());
        }
        self.out.put("}\n");
        Some(())
    }

    /// Gives whether any of them was printed.
    fn members(
        &mut self,
        members: &[Member<'a>],
        noun: &str,
        print: fn(&mut Self, &Member<'a>) -> Option<()>,
    ) -> bool {
        let mut any = false;
        for member in members {
            if self.attempt(|printer| print(printer, member)) {
                any = true;
            } else {
                self.leave_out(format!("the {noun} {}", self.pool.display(member.name_index)));
            }
        }
        any
    }

    /// `before`, and the classes with commas between them; nothing if there are none.
    fn classes(&mut self, before: &str, classes: impl IntoIterator<Item = u16>) -> Option<()> {
        classes.into_iter().enumerate().try_for_each(|(number, class)| {
            self.out.put(if number == 0 { before } else { "," });
            self.class_constant(class)
        })
    }

    /// Prints the first attribute of a kind that has a notation of its own, and takes it out. Tells whether it did.
    fn apart_from(
        &mut self,
        attributes: &mut Vec<Attribute<'a>>,
        (kind, place): (AttributeKind, Place),
        print: impl FnOnce(&mut Self, Attribute<'a>) -> Option<()>,
    ) -> bool {
        let found = attributes.iter().position(|attribute| attribute.kind(self.pool) == Some(kind));
        let found = found.filter(|&at| self.sound_kind(attributes[at], place).is_some());
        found
            .filter(|&at| self.attempt(|printer| print(printer, attributes[at])))
            .map(|at| attributes.remove(at))
            .is_some()
    }

    fn field(&mut self, field: &Member<'a>) -> Option<()> {
        let name = self.pool.utf8(field.name_index)?;
        let descriptor = self.pool.utf8(field.descriptor_index)?;
        self.flags(field.access_flags, Owner::Field);
        self.declaration(None, name, descriptor, false)?;
        let mut attributes: Vec<_> = field.attributes.collect();
        self.apart_from(&mut attributes, (AttributeKind::ConstantValue, Place::Field), |printer, it| {
            let value = it.read::<attribute::ConstantValue>()?.constantvalue_index;
            (printer.pool.tag(value) == constant_tag(descriptor)).then_some(())?;
            printer.out.put(" = ");
            printer.constant(value, 0)
        });
        self.out.put("\n");
        for attribute in attributes {
            self.out.put("\t");
            self.bracket(attribute, Place::Field);
        }
        Some(())
    }

    fn method(&mut self, method: &Member<'a>) -> Option<()> {
        self.flags(method.access_flags, Owner::Method);
        self.declaration(
            None,
            self.pool.utf8(method.name_index)?,
            self.pool.utf8(method.descriptor_index)?,
            true,
        )?;
        let mut attributes: Vec<_> = method.attributes.collect();
        self.apart_from(&mut attributes, (AttributeKind::Exceptions, Place::Method), |printer, it| {
            let classes = it.read::<attribute::Exceptions>()?.exception_index_table;
            printer.classes(" throws ", (classes.len() > 0).then_some(classes)?)
        });
        self.out.put("{\n");
        if words::has_code(method.access_flags) {
            self.apart_from(&mut attributes, (AttributeKind::Code, Place::Method), Self::code)
                .then_some(())?;
        }
        attributes.into_iter().for_each(|attribute| self.bracket(attribute, Place::Method));
        self.out.put("}\n");
        Some(())
    }

    /// A line with an attribute in brackets, or with the comment that it is left out.
    fn bracket(&mut self, attribute: Attribute, place: Place) {
        let kind = self.sound_kind(attribute, place).filter(|kind| PLAIN_ATTRIBUTES.contains(kind));
        if !kind.is_some_and(|kind| self.attempt(|printer| printer.plain_attribute(kind, attribute))) {
            self.leave_out_attribute(attribute);
        }
    }

    fn plain_attribute(&mut self, kind: AttributeKind, it: Attribute) -> Option<()> {
        self.out.put("[").put(kind.name()).put(if it.bytes().is_empty() { "" } else { " :" });
        match kind {
            AttributeKind::Deprecated | AttributeKind::Synthetic => {}
            AttributeKind::Signature => {
                self.out.put(" ");
                self.string(it.read::<attribute::Signature>()?.signature_index)?;
            }
            AttributeKind::SourceFile => {
                self.source_file(self.pool.utf8(it.read::<attribute::SourceFile>()?.sourcefile_index)?)?
            }
            AttributeKind::NestHost => {
                self.classes(" ", [it.read::<attribute::NestHost>()?.host_class_index])?
            }
            AttributeKind::EnclosingMethod => {
                let it = it.read::<attribute::EnclosingMethod>()?;
                self.classes(" class = ", [it.class_index])?;
                self.optional(" , method = ", it.method_index, |printer, it| {
                    printer.name_and_type(it, true)
                })?;
            }
            AttributeKind::InnerClasses => {
                for row in it.read::<attribute::InnerClasses>()?.classes {
                    self.out.put("\naccess = ");
                    self.flags(row.inner_class_access_flags, Owner::InnerClass);
                    self.optional(", name = ", row.inner_name_index, |it, name| {
                        it.simple_name(it.pool.utf8(name)?)
                    })?;
                    self.optional(" , fullname = ", row.inner_class_info_index, Self::class_constant)?;
                    self.optional(" , outername = ", row.outer_class_info_index, Self::class_constant)?;
                }
            }
            _ => self.classes(" ", it.read::<attribute::NestMembers>()?.classes)?,
        }
        self.out.put("]\n");
        Some(())
    }

    /// `before`, and `0` for no constant.
    fn optional(
        &mut self,
        before: &str,
        index: u16,
        print: impl FnOnce(&mut Self, u16) -> Option<()>,
    ) -> Option<()> {
        self.out.put(before).put(if index == 0 { "0" } else { "" });
        if index == 0 { Some(()) } else { print(self, index) }
    }
}

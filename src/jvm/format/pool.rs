//! The format checks of the constant pool (JVMS 4.4).

use hashbrown::HashSet;

use super::names::TextForm;
use super::{FormatCheck, INIT, locate, quoted, require};
use crate::classfile::attribute::BootstrapMethods;
use crate::classfile::draft::Spot;
use crate::classfile::opcode::INTERFACE_CALLS_SINCE;
use crate::classfile::pool::reference_kind_name;
use crate::classfile::{ClassFile, Constant, Instruction, Tag};
use crate::jvm::finding::{Fault, Result};
use crate::text::mutf8;
use crate::text::scan::Block;

impl FormatCheck<'_, '_> {
    pub(super) fn check_pool(&mut self) -> Result {
        let class = self.class;
        if class.pool.count() != usize::from(class.constant_pool_count) {
            let message =
                format!("constant_pool_count is {}, which leaves no room", class.constant_pool_count);
            return Err(Fault::format("4.1", message).at_byte(ClassFile::POOL_START));
        }
        for (index, constant) in class.pool.iter() {
            self.check_constant(index, constant).map_err(|fault| self.at_constant(fault, index))?;
        }
        Ok(())
    }

    #[cold]
    fn at_constant(&self, fault: Fault, index: u16) -> Fault {
        let mut before = Vec::new();
        self.class.pool.iter().take_while(|it| it.0 < index).for_each(|it| it.1.write(&mut before));
        let fault = fault.about(&format!("constant #{index}")).at_spot(Spot::Constant(index));
        let fault = fault.at_byte(ClassFile::POOL_START + 2 + before.len());
        match self.first_user(index) {
            Some((method, pc)) => locate(fault.at(pc), self.class, method),
            None => fault,
        }
    }

    /// The method and offset of the first instruction whose operand is or holds a constant.
    fn first_user(&self, index: u16) -> Option<(usize, u32)> {
        // The longest chain is from a method handle over a member to its class.
        const DEPTH: usize = 2;
        let pool = &self.class.pool;
        let mut holders = HashSet::<u16>::from_iter([index]);
        for _ in 0..DEPTH {
            for (holder, constant) in pool.iter() {
                constant.map(|part, is_row| !is_row && holders.contains(&part) && holders.insert(holder));
            }
        }
        self.class.methods.iter().enumerate().find_map(|(number, method)| {
            let is_user = |it: &Instruction| it.constant().is_some_and(|index| holders.contains(&index));
            Some((number, self.class.code(method)?.ok()?.instructions().flatten().find(is_user)?.pc))
        })
    }

    /// Checks that BootstrapMethods has the rows that the constants name.
    pub(super) fn check_bootstrap_rows(&self) -> Result {
        let Some((row, index)) = self.last_bootstrap else { return Ok(()) };
        let table = self.class.attributes.get::<BootstrapMethods>(&self.class.pool);
        let count = table.map_or(0, |table| table.bootstrap_methods.len());
        require(usize::from(row) < count, "4.4.10", || format!("there is no bootstrap method {row}"))
            .map_err(|fault| self.at_constant(fault, index))
    }

    #[inline(always)]
    fn check_constant(&mut self, index: u16, constant: Constant) -> Result {
        let tag = constant.tag();
        require(self.major >= tag.since(), "4.4", || {
            format!("{} needs version {}", tag.name(), tag.since())
        })?;
        match constant {
            Constant::Utf8(text) if self.is_ascii(text) => Ok(()),
            Constant::Utf8(text) => {
                let is_legal = mutf8::is_canonical(text) || (self.major <= 47 && is_overlong_utf8(text));
                require(is_legal, "4.4.7", || "the text is not modified UTF-8".into())
            }
            Constant::Number(..) => Ok(()),
            Constant::Named(Tag::Class, name) => self.text(name, TextForm::ClassName).map(drop),
            Constant::Named(Tag::MethodType, text) => self.text(text, TextForm::MethodDescriptor).map(drop),
            Constant::Named(_, text) => {
                let is_allowed = tag == Tag::String || self.is_module();
                require(is_allowed, "4.4.11", || format!("only a module may have a {}", tag.name()))?;
                self.expect(text, Tag::Utf8, "its text")
            }
            Constant::NameAndType(name, descriptor) => self.check_name_and_type(name, descriptor),
            Constant::Member(_, class, name_and_type) => {
                self.expect(class, Tag::Class, "its class")?;
                self.check_use(tag, name_and_type)
            }
            Constant::Dynamic(_, row, name_and_type) => {
                self.last_bootstrap = self.last_bootstrap.max(Some((row, index)));
                self.check_use(tag, name_and_type)
            }
            Constant::MethodHandle(kind, member) => self.check_method_handle(kind, member),
        }
    }

    /// Looks at whole blocks, which go on past the end of `text`, a part of the class.
    #[inline(always)]
    fn is_ascii(&self, text: &[u8]) -> bool {
        let start = text.as_ptr().addr().wrapping_sub(self.class.bytes.as_ptr().addr());
        let blocks = self.class.bytes.get(start..).and_then(|rest| rest.get(..text.len() + Block::SIZE));
        blocks.is_some_and(|blocks| mutf8::ascii_end(blocks) >= text.len())
    }

    fn check_name_and_type(&mut self, name: u16, descriptor: u16) -> Result {
        let pool = &self.class.pool;
        let is_method = pool.utf8(descriptor).is_some_and(|text| text.starts_with(b"("));
        let (name_form, form) = TextForm::of_member(if is_method { Tag::Methodref } else { Tag::Fieldref });
        if self.jvm.checks_unused_name_and_type() {
            self.text(name, name_form)?;
        } else {
            self.expect(name, Tag::Utf8, "its name")?;
            if self.major < 51 {
                return self.expect(descriptor, Tag::Utf8, "its descriptor");
            }
        }
        let descriptor = self.text(descriptor, form)?;
        if is_method && self.jvm.matches_name_with_type() {
            self.check_special_name(pool.utf8(name).unwrap_or_default(), descriptor)
        } else {
            Ok(())
        }
    }

    /// Checks that a NameAndType suits the kind of constant that uses it.
    fn check_use(&mut self, tag: Tag, index: u16) -> Result {
        let Constant::NameAndType(name, descriptor) =
            self.constant(index, &[Tag::NameAndType], "its name")?
        else {
            return Ok(());
        };
        let (name_form, form) = TextForm::of_member(tag);
        let descriptor = self.text(descriptor, form)?;
        let name = self.text(name, name_form)?;
        if name.starts_with(b"<") && form == TextForm::MethodDescriptor {
            require(tag != Tag::Methodref || name == INIT, "4.4.2", || {
                format!("a Methodref cannot name {}", quoted(name))
            })?;
            if tag == Tag::Methodref || self.jvm.matches_name_with_type() {
                self.check_special_name(name, descriptor)?;
            }
        }
        Ok(())
    }

    fn check_method_handle(&self, kind: u8, member: u16) -> Result {
        const NEW_INVOKE_SPECIAL: u8 = 8;
        let role = reference_kind_name(kind)
            .ok_or_else(|| Fault::format("4.4.8", format!("{kind} is no reference kind")))?;
        let tags: &[Tag] = match kind {
            1..=4 => return self.expect(member, Tag::Fieldref, role),
            6 | 7 if self.major >= INTERFACE_CALLS_SINCE => &[Tag::Methodref, Tag::InterfaceMethodref],
            9 => return self.expect(member, Tag::InterfaceMethodref, role),
            _ => &[Tag::Methodref],
        };
        self.constant(member, tags, role)?;
        // A member that is malformed has a fault of its own.
        let Some(name) = self.class.pool.member(member).map(|member| member.name) else { return Ok(()) };
        require((name == INIT) == (kind == NEW_INVOKE_SPECIAL), "4.4.8", || {
            format!("{role} cannot name {}", quoted(name))
        })
    }
}

/// Whether text is modified UTF-8 but for characters that take more bytes than they need.
pub(super) fn is_overlong_utf8(mut text: &[u8]) -> bool {
    loop {
        text = match text {
            [] => return true,
            [1..=0x7F, rest @ ..]
            | [0xC0..=0xDF, 0x80..=0xBF, rest @ ..]
            | [0xE0..=0xEF, 0x80..=0xBF, 0x80..=0xBF, rest @ ..] => rest,
            _ => return false,
        }
    }
}

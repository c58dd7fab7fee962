//! The small view of a class that the library promises to other programs.

use super::{ClassFile, Instruction, Malformed, Member, MemberRef, Operand, Tag, Version};
use crate::text::{Diagnostic, literal, mutf8};

/// The names, flags, members and references of a class file, whether or not it is valid. A name
/// that is no proper text comes with escapes, and a missing one is empty.
///
/// ```
/// # use classforge::*;
/// let text = r#"class a/B { Method m:"()V" { getstatic a/C.x:I; return; } }"#;
/// let file = assemble(&Source::new("B.jasm", text), &Default::default()).files.remove(0);
/// let class = ClassView::read(&file.bytes)?;
/// assert_eq!((class.name(), class.methods()[0].name.as_str()), ("a/B".into(), "m"));
/// assert_eq!(class.references()[0].class, "a/C");
/// # Ok::<(), Box<Diagnostic>>(())
/// ```
pub struct ClassView<'a>(ClassFile<'a>);

/// A field or a method that a class declares or refers to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemberView {
    /// Such as `java/lang/String`.
    pub class: String,
    /// Such as `length`.
    pub name: String,
    /// Such as `()I`.
    pub descriptor: String,
    /// `None` for a reference.
    pub access_flags: Option<u16>,
}

/// One instruction of a method. A part that it does not have is `None` or empty.
///
/// ```
/// # use classforge::*;
/// let text = r#"class A { Method m:"()V" { top: ldc "hi"; invokestatic a/Log.say:"(Ljava/lang/String;)V"; goto top; } }"#;
/// let file = assemble(&Source::new("A.jasm", text), &Default::default()).files.remove(0);
/// let code = ClassView::read(&file.bytes)?.instructions(0)?;
/// assert_eq!(code[0].string.as_deref(), Some("hi"));
/// assert_eq!(code[1].member.as_ref().map(|method| method.name.as_str()), Some("say"));
/// assert_eq!((code[2].pc, code[2].mnemonic, code[2].targets[0]), (5, "goto", 0));
/// # Ok::<(), Box<Diagnostic>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InstructionView {
    /// Its offset in the code.
    pub pc: u32,
    /// Its byte. After `wide`, this and the mnemonic are those of the instruction that is widened.
    pub opcode: u8,
    /// Such as `iload_0`.
    pub mnemonic: &'static str,
    /// The local variable that it reads or writes, whether an operand or the opcode names it.
    pub local: Option<u16>,
    /// The value of `bipush` or `sipush`, the increment of `iinc`, the `atype` of `newarray`, the count of
    /// `invokeinterface` or the dimensions of `multianewarray`.
    pub number: Option<i32>,
    /// The index of its operand in the constant pool.
    pub constant: Option<u16>,
    /// That operand, if it is a field or a method.
    pub member: Option<MemberView>,
    /// That operand, if it is a class or an array type.
    pub class: Option<String>,
    /// That operand, if it is a string.
    pub string: Option<String>,
    /// The offsets that it may jump to, which may lie anywhere in an invalid class. A switch has its default
    /// first, and then one for each key.
    pub targets: Vec<i64>,
    /// The keys of a switch.
    pub keys: Vec<i32>,
}

fn reference(member: MemberRef) -> MemberView {
    MemberView {
        class: text(Some(member.class)),
        name: text(Some(member.name)),
        descriptor: text(Some(member.descriptor)),
        access_flags: None,
    }
}

fn text(bytes: Option<&[u8]>) -> String {
    bytes.map(|bytes| mutf8::decode(bytes).unwrap_or_else(|| literal::display(bytes))).unwrap_or_default()
}

impl<'a> ClassView<'a> {
    /// Fails, with the offset, if the bytes do not have the structure of a class file.
    pub fn read(bytes: &'a [u8]) -> Result<Self, Box<Diagnostic>> {
        ClassFile::read(bytes).map(ClassView).map_err(|problem| problem.to_error().into())
    }

    /// Such as `java/lang/String`.
    pub fn name(&self) -> String {
        text(self.0.name())
    }

    /// The class-file version.
    pub fn version(&self) -> Version {
        self.0.version
    }

    /// The bits of JVMS table 4.1-B.
    pub fn access_flags(&self) -> u16 {
        self.0.access_flags
    }

    /// The superclass if there is one, and then the interfaces.
    pub fn supertypes(&self) -> Vec<String> {
        let all = [&self.0.super_class].into_iter().filter(|it| **it != 0).chain(&self.0.interfaces);
        all.map(|&index| text(self.0.pool.named(Tag::Class, index))).collect()
    }

    /// In file order.
    pub fn fields(&self) -> Vec<MemberView> {
        self.0.fields.iter().map(|field| self.declared(field)).collect()
    }

    /// In file order.
    pub fn methods(&self) -> Vec<MemberView> {
        self.0.methods.iter().map(|method| self.declared(method)).collect()
    }

    /// The fields and methods that the constant pool names.
    pub fn references(&self) -> Vec<MemberView> {
        self.0.pool.iter().filter_map(|(index, _)| self.0.pool.member(index)).map(reference).collect()
    }

    /// The code of the method that has this place in [`methods`](Self::methods). It is empty if there is no
    /// such method, or it has no code. Fails, with the offset, at bytes that are no instruction.
    pub fn instructions(&self, method: usize) -> Result<Vec<InstructionView>, Box<Diagnostic>> {
        let Some(code) = self.0.methods.get(method).and_then(|method| self.0.code(method)) else {
            return Ok(Vec::new());
        };
        let code = code.map_err(|malformed| malformed.to_error())?;
        let undecodable = |pc: u32| Malformed {
            offset: code.code_offset + pc as usize,
            path: format!("method {}, Code", self.0.pool.display(self.0.methods[method].name_index)),
            problem: format!("there is no whole instruction at offset {pc}"),
        };
        let view = |decoded| match decoded {
            Ok(instruction) => Ok(self.instruction(&instruction)),
            Err((pc, _)) => Err(undecodable(pc).to_error().into()),
        };
        code.instructions().map(view).collect()
    }

    fn instruction(&self, instruction: &Instruction) -> InstructionView {
        let pool = &self.0.pool;
        let constant = instruction.constant();
        let number = match instruction.operand() {
            Operand::Int(value) => Some(value),
            Operand::Iinc(_, increment) => Some(increment.into()),
            Operand::Counted(_, count) => Some(count.into()),
            _ => None,
        };
        let keys = match instruction.operand() {
            Operand::Switch(switch) => switch.cases().map(|(key, _)| key).collect(),
            _ => Vec::new(),
        };
        let mut targets = Vec::new();
        instruction.for_each_target(|target| targets.push(target));
        let named = |tag| Some(text(Some(pool.named(tag, constant?)?)));
        InstructionView {
            pc: instruction.pc,
            opcode: instruction.opcode.byte,
            mnemonic: instruction.opcode.mnemonic,
            local: instruction.local(),
            number,
            constant,
            member: constant.and_then(|index| pool.member(index)).map(reference),
            class: named(Tag::Class),
            string: named(Tag::String),
            targets,
            keys,
        }
    }

    fn declared(&self, member: &Member) -> MemberView {
        let [name, descriptor] =
            [member.name_index, member.descriptor_index].map(|it| text(self.0.pool.utf8(it)));
        MemberView { class: self.name(), name, descriptor, access_flags: Some(member.access_flags) }
    }
}

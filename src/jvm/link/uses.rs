//! The constants that a method's code uses, those behind `invokedynamic` and dynamic constants included.

use super::bootstrap::{Bootstrap, StaticArgument};
use crate::classfile::opcode;
use crate::classfile::{ClassFile, Code, Constant, MemberRef, Tag};

/// What a method handle of kind 1 to 9 behaves as (JVMS table 5.4.3.5-A). `new` stands for
/// `REF_newInvokeSpecial`.
const HANDLE_BEHAVIOURS: [u8; 9] = [
    opcode::GETFIELD,
    opcode::GETSTATIC,
    opcode::PUTFIELD,
    opcode::PUTSTATIC,
    opcode::INVOKEVIRTUAL,
    opcode::INVOKESTATIC,
    opcode::INVOKESPECIAL,
    opcode::NEW,
    opcode::INVOKEINTERFACE,
];

/// One use of one constant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use<'a> {
    pub pc: u32,
    /// That of the instruction. For a method handle it is what the handle behaves as, and for the
    /// class that a handler catches it is `athrow`.
    pub opcode: u8,
    /// In the pool.
    pub index: u16,
    pub what: Used<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Used<'a> {
    Class(&'a [u8]),
    Member(MemberRef<'a>),
    Handle(MemberRef<'a>),
    /// The descriptor of a MethodType, a call site or a dynamic constant.
    Descriptor(&'a [u8]),
    String(&'a [u8]),
    /// An `invokedynamic`, after all that it needs.
    CallSite,
}

impl<'a> Use<'a> {
    /// The field or method, whether an instruction or a method handle names it.
    pub(crate) fn member(&self) -> Option<MemberRef<'a>> {
        match self.what {
            Used::Member(member) | Used::Handle(member) => Some(member),
            _ => None,
        }
    }

    pub(crate) fn is_virtual_call(&self) -> bool {
        matches!(self.opcode, opcode::INVOKEVIRTUAL | opcode::INVOKEINTERFACE)
    }
}

/// Walks the code of one class.
pub(crate) struct Uses<'c, 'a> {
    class: &'c ClassFile<'a>,
    /// Each a method handle, then its arguments.
    bootstraps: Vec<Vec<u16>>,
}

impl<'c, 'a> Uses<'c, 'a> {
    pub(crate) fn new(class: &'c ClassFile<'a>) -> Self {
        Uses { class, bootstraps: class.bootstrap_methods().unwrap_or_default() }
    }

    /// Visits the uses in the order of the code, and for one instruction in the order in which a JVM
    /// resolves them. Handlers come last. What is malformed is passed over: the verifier reports it.
    pub(crate) fn in_code(&self, code: &Code<'a>, mut visit: impl FnMut(Use<'a>)) {
        let mut entered = hashbrown::HashSet::new();
        for instruction in code.instructions().map_while(Result::ok) {
            let Some(index) = instruction.constant() else { continue };
            let pc = instruction.pc;
            let opcode = instruction.opcode.byte;
            match self.plain(pc, opcode, index) {
                Some(found) => visit(found),
                None => self.dynamic(pc, opcode, index, &mut entered, &mut visit),
            }
        }
        for handler in &code.handlers {
            self.plain(handler.handler_pc.into(), opcode::ATHROW, handler.catch_type).map(&mut visit);
        }
    }

    #[inline]
    fn plain(&self, pc: u32, mut opcode: u8, index: u16) -> Option<Use<'a>> {
        let pool = &self.class.pool;
        let what = match pool.get(index)? {
            Constant::Member(..) => Used::Member(pool.member(index)?),
            Constant::Named(Tag::Class, name) => Used::Class(pool.utf8(name)?),
            Constant::Named(Tag::String, text) => Used::String(pool.utf8(text)?),
            Constant::Named(Tag::MethodType, descriptor) => Used::Descriptor(pool.utf8(descriptor)?),
            Constant::MethodHandle(kind, member) => {
                opcode = *HANDLE_BEHAVIOURS.get(usize::from(kind).checked_sub(1)?)?;
                Used::Handle(pool.member(member)?)
            }
            _ => return None,
        };
        Some(Use { pc, opcode, index, what })
    }

    /// A dynamic constant is `entered` once for a method, which ends cycles and bounds the work.
    fn dynamic(
        &self,
        pc: u32,
        opcode: u8,
        first: u16,
        entered: &mut hashbrown::HashSet<u16>,
        visit: &mut impl FnMut(Use<'a>),
    ) {
        let mut pending = vec![first];
        let mut site = None;
        while let Some(index) = pending.pop() {
            let Some(Constant::Dynamic(tag, row, name_and_type)) = self.class.pool.get(index) else {
                self.plain(pc, opcode, index).map(&mut *visit);
                continue;
            };
            let parts = (self.class.pool.name_and_type(name_and_type), self.bootstrap(row).split_first());
            let (Some((_, descriptor)), Some((&method, arguments))) = parts else { continue };
            if tag == Tag::InvokeDynamic && site.is_none() {
                site = Some(Use { pc, opcode, index, what: Used::CallSite });
            } else if !entered.insert(index) {
                continue;
            }
            self.plain(pc, opcode, method).map(&mut *visit);
            visit(Use { pc, opcode, index, what: Used::Descriptor(descriptor) });
            pending.extend(arguments.iter().rev());
        }
        site.map(visit);
    }

    /// The method handle of a row of BootstrapMethods, then its arguments.
    pub(crate) fn bootstrap(&self, row: u16) -> &[u16] {
        self.bootstraps.get(usize::from(row)).map_or(&[], Vec::as_slice)
    }

    /// What the call site or the dynamic constant of a use gives to its bootstrap method.
    pub(crate) fn bootstrap_of(&self, found: &Use<'a>) -> Option<Bootstrap<'a>> {
        let Constant::Dynamic(_, row, name_and_type) = self.class.pool.get(found.index)? else { return None };
        let (name, descriptor) = self.class.pool.name_and_type(name_and_type)?;
        let (&handle, arguments) = self.bootstrap(row).split_first()?;
        let StaticArgument::Handle(opcode, method) = self.static_argument(handle)? else { return None };
        let arguments = arguments.iter().map(|&index| self.static_argument(index)).collect::<Option<_>>()?;
        Some(Bootstrap { method, opcode, name, descriptor, arguments })
    }

    fn static_argument(&self, index: u16) -> Option<StaticArgument<'a>> {
        Some(match self.class.pool.get(index)? {
            Constant::Number(Tag::Integer, bits) => StaticArgument::Integer(bits as i32),
            Constant::Number(Tag::Long, _) => StaticArgument::OtherNumber(b"J"),
            Constant::Number(Tag::Float, _) => StaticArgument::OtherNumber(b"F"),
            Constant::Number(..) => StaticArgument::OtherNumber(b"D"),
            Constant::Dynamic(..) => StaticArgument::Dynamic,
            _ => {
                let found = self.plain(0, opcode::LDC, index)?;
                match found.what {
                    Used::Class(name) => StaticArgument::Class(name),
                    Used::String(text) => StaticArgument::String(text),
                    Used::Descriptor(descriptor) => StaticArgument::MethodType(descriptor),
                    Used::Handle(member) => StaticArgument::Handle(found.opcode, member),
                    Used::Member(_) | Used::CallSite => return None,
                }
            }
        })
    }
}

/// Visits each field and method that the code of `class` refers to, with the number of the method
/// and the offset. Method handles and the arguments of bootstrap methods count.
pub(crate) fn references<'a>(class: &ClassFile<'a>, mut visit: impl FnMut(usize, u32, MemberRef<'a>)) {
    let uses = Uses::new(class);
    for (number, code) in methods_with_code(class) {
        uses.in_code(&code, |found| found.member().into_iter().for_each(|it| visit(number, found.pc, it)));
    }
}

/// Each method's number and code, where that can be read.
pub(crate) fn methods_with_code<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = (usize, Code<'a>)> {
    class.methods.iter().enumerate().filter_map(|(number, method)| Some((number, class.code(method)?.ok()?)))
}

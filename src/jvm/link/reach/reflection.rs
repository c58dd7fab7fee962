//! What the literals and calls of one method say about the classes that it loads by reflection.

use crate::classfile::MemberRef;
use crate::classfile::descriptor::classes_in;
use crate::classfile::opcode::{LDC, LDC_W};
use crate::jvm::link::uses::{Use, Used};

/// The most bytes that an `ldc_w` takes.
const LDC_SIZE: u32 = 3;

#[derive(Default)]
pub(super) struct ReflectionInMethod<'a> {
    pub strings: Vec<&'a [u8]>,
    /// The literals that stand right before a call which loads a class, with its offset. They are not among `strings`.
    pub loaded_names: Vec<(&'a [u8], u32)>,
    last_string_pc: Option<u32>,
    pub classes: Vec<&'a [u8]>,
    pub loads_by_name: bool,
    /// The first call that loads a class by a name which is not the literal right before it.
    pub computed_name_pc: Option<u32>,
    pub instantiates: bool,
    pub loads_services_pc: Option<u32>,
}

impl<'a> ReflectionInMethod<'a> {
    pub(super) fn note(&mut self, found: &Use<'a>) {
        match found.what {
            Used::String(text) => {
                self.strings.push(text);
                self.last_string_pc = Some(found.pc);
            }
            Used::Class(name) if matches!(found.opcode, LDC | LDC_W) => self.classes.push(name),
            Used::Member(method) => self.note_call(found.pc, method),
            _ => {}
        }
    }

    fn note_call(&mut self, pc: u32, method: MemberRef) {
        match method.name {
            b"forName" | b"loadClass" if method.descriptor.ends_with(b")Ljava/lang/Class;") => {
                self.loads_by_name = true;
                if self.last_string_pc.is_none_or(|string_pc| pc > string_pc + LDC_SIZE) {
                    self.computed_name_pc.get_or_insert(pc);
                } else {
                    self.loaded_names.extend(self.strings.pop().map(|name| (name, pc)));
                }
            }
            b"newInstance" if may_construct(method) => self.instantiates = true,
            b"load" | b"loadInstalled" if method.class == b"java/util/ServiceLoader" => {
                self.loads_services_pc.get_or_insert(pc);
            }
            _ => {}
        }
    }
}

/// Whether a `newInstance` may make an object of a class that the method names, as one of the JDK's factories does not.
fn may_construct(method: MemberRef) -> bool {
    match method.class {
        b"java/lang/reflect/Array" => false,
        class if class.starts_with(b"javax/") => {
            classes_in(method.descriptor).any(|it| it == b"java/lang/Class")
        }
        _ => true,
    }
}

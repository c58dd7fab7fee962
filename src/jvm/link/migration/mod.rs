//! What links and still throws on the JDK in use, as code does that was written for an older one.

mod reflection;
mod throwers;
mod values;

pub(crate) use self::throwers::ThrowingMethods;
use self::values::LiteralUse;
use super::codes;
use crate::classfile::opcode::INSTANCEOF;
use crate::classfile::{ClassFile, Code, Constant, Operand};
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::resolve::spelling;
use crate::jvm::{JvmError, Resolver};

/// The class of the system class loader since Java 9.
const SYSTEM_LOADER: &[u8] = b"jdk/internal/loader/ClassLoaders$AppClassLoader";

/// What the reflection on literals in a class throws, and its casts of the system class loader.
/// Each fault is placed at its instruction.
pub(crate) fn check_class(class: &ClassFile, resolver: &Resolver) -> Vec<Fault> {
    if !may_have_actions(class) {
        return Vec::new();
    }
    let Some(user) = class.name().and_then(|name| resolver.find(name)) else { return Vec::new() };
    let mut reflection = reflection::ReflectionCheck::new(user, resolver);
    let mut faults = Vec::new();
    for (number, method) in class.methods.iter().enumerate() {
        let Some(Ok(code)) = class.code(method) else { continue };
        for (pc, action) in values::actions(class, method, &code) {
            let fault = match action {
                LiteralUse::ForName(name) => reflection.for_name(name),
                LiteralUse::LookUp(member) => reflection.look_up(member),
                LiteralUse::SetAccessible(member) => reflection.set_accessible(member),
                LiteralUse::CastSystemLoader(to) => cast_of_system_loader(to, class, &code, resolver),
            };
            faults.extend(fault.map(|fault| fault.at_instruction(class, number, pc)));
        }
    }
    faults
}

fn may_have_actions(class: &ClassFile) -> bool {
    const NAMES: [&[u8]; 7] = [
        b"forName",
        b"getDeclaredField",
        b"getDeclaredMethod",
        b"getField",
        b"getMethod",
        b"setAccessible",
        b"getSystemClassLoader",
    ];
    class.pool.iter().any(|(_, constant)| matches!(constant, Constant::Utf8(text) if NAMES.contains(&text)))
}

/// A cast to a class outside the JDK is passed over, for the program may name a system class loader of its own.
fn cast_of_system_loader(to: &[u8], class: &ClassFile, code: &Code, resolver: &Resolver) -> Option<Fault> {
    let is_tested = code.instructions().flatten().any(|instruction| {
        instruction.opcode.byte == INSTANCEOF
            && matches!(instruction.operand, Operand::Constant(index) if class.pool.class_name(index) == Some(to))
    });
    let target = resolver.find(to).filter(|target| target.is_trusted())?;
    if is_tested || !resolver.jvm().has_modules() || resolver.find(SYSTEM_LOADER)?.is_subtype_of(&target) {
        return None;
    }
    let message = format!("the system class loader is no {} since Java 9", spelling(to));
    let help = "read the property java.class.path, or load more jars with a new URLClassLoader";
    Some(thrown(JvmError::ClassCast, Subject::class(to), message).help(help))
}

fn thrown(error: JvmError, culprit: Subject, message: String) -> Fault {
    Fault::thrown(error, Cause::ThrowsOnThisJdk, culprit, codes::THROWS_ON_THIS_JDK, message)
}

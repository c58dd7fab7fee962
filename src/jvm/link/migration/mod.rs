//! What links and still throws on the JDK in use, as code does that was written for an older one.

mod members;
mod reflection;
mod throwers;
mod values;

use self::members::MemberKind;
pub(crate) use self::reflection::is_absent;
pub(crate) use self::throwers::ThrowingMethods;
use self::values::{KnownLoader, LiteralUse};
use super::codes;
use crate::classfile::names::with_slashes;
use crate::classfile::opcode::INSTANCEOF;
use crate::classfile::{ClassFile, Code, MemberRef};
use crate::jvm::finding::{Cause, Fault, Subject};
use crate::jvm::resolve::spelling;
use crate::jvm::world::{Class, Delegation, LoaderId};
use crate::jvm::{JvmError, Resolver};

/// The class of the system class loader since Java 9.
const SYSTEM_LOADER: &[u8] = b"jdk/internal/loader/ClassLoaders$AppClassLoader";

/// With one of these, an application's classes get a `URLClassLoader` of Spring Boot's.
const SPRING_BOOT_LAUNCHERS: [&[u8]; 2] =
    [b"org/springframework/boot/loader/Launcher", b"org/springframework/boot/loader/launch/Launcher"];

/// What the reflection on literals in a class throws, and its casts of the system class loader.
/// Each fault is placed at its instruction.
pub(crate) fn check_class(class: &ClassFile, resolver: &Resolver) -> Vec<Fault> {
    let Some(user) = class.name().and_then(|name| resolver.find(name)) else { return Vec::new() };
    let mut reflection = reflection::ReflectionCheck::new(user.clone(), resolver);
    let mut faults = Vec::new();
    for (number, method) in class.methods.iter().enumerate() {
        let Some(Ok(code)) = class.code(method) else { continue };
        for (pc, action) in values::actions(class, method, &code) {
            let fault = match action {
                LiteralUse::ForName(name) => reflection.for_name(name),
                LiteralUse::LookUp(members) => reflection.look_up(&members),
                LiteralUse::SetAccessible(members) => reflection.set_accessible(&members),
                LiteralUse::PrivateLookupIn(name) => reflection.private_lookup_in(name),
                LiteralUse::CastLoader { loader, to } if is_system_loader(loader, &user, resolver) => {
                    cast_of_system_loader(to, class, &code, resolver)
                }
                LiteralUse::CastLoader { .. } => None,
            };
            faults.extend(fault.map(|fault| fault.at_instruction(class, number, pc)));
        }
    }
    faults
}

/// Whether all that [`check_class`] finds starts from a call such as this. Most classes have none.
pub(crate) fn starts_literal_use(method: MemberRef) -> bool {
    match (method.class, method.name) {
        (b"java/lang/Class", b"forName" | b"getClassLoader")
        | (b"java/lang/ClassLoader", b"getSystemClassLoader")
        | (b"java/lang/invoke/MethodHandles", b"privateLookupIn") => true,
        (b"java/lang/Class", name) => MemberKind::asked_by(name).is_some(),
        _ => false,
    }
}

fn is_system_loader(loader: KnownLoader, user: &Class, resolver: &Resolver) -> bool {
    let KnownLoader::Of(name) = loader else { return true };
    let Some(class) = resolver.find_for(user, &with_slashes(name)) else { return false };
    let loader = resolver.world().loader(class.home.loader);
    let is_in_war = loader.delegation == Delegation::ChildFirst;
    let has_own_launcher = || SPRING_BOOT_LAUNCHERS.iter().any(|launcher| resolver.find(launcher).is_some());
    class.home.loader == user.home.loader
        && class.home.loader != LoaderId::BOOT
        && !is_in_war
        && !loader.is_boot_path
        && !has_own_launcher()
}

/// A cast to a class outside the JDK is passed over, for the program may name a system class loader of its own.
fn cast_of_system_loader(to: &[u8], class: &ClassFile, code: &Code, resolver: &Resolver) -> Option<Fault> {
    let is_tested = code.instructions().flatten().any(|instruction| {
        instruction.opcode.byte == INSTANCEOF
            && instruction.constant().and_then(|index| class.pool.class_name(index)) == Some(to)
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

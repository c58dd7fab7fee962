//! What a JVM checks when it derives a class from its supertypes (JVMS 5.3.5 and 5.4.5).

use hashbrown::HashSet;

use super::method::{self, INIT};
use super::types::{Type, Types};
use crate::classfile::ClassFile;
use crate::classfile::flags::{ACC_FINAL, ACC_PRIVATE, ACC_PROTECTED, ACC_PUBLIC, ACC_STATIC};
use crate::jvm::codes;
use crate::jvm::finding::{Fault, JvmError};

/// The part of a class name before the last slash.
pub fn package(name: &[u8]) -> &[u8] {
    &name[..memchr::memrchr(b'/', name).unwrap_or(0)]
}

fn bad(message: String, error: JvmError) -> Fault {
    Fault::new(codes::BAD_SUPERTYPE, message).breaking("5.3.5", error)
}

pub fn check(class: &ClassFile, types: &mut Types) -> Vec<Fault> {
    let superclass = types.class_at(class.super_class);
    let interfaces: Vec<_> = class.interfaces.iter().filter_map(|&index| types.class_at(index)).collect();
    let direct = superclass.iter().map(|&it| (it, false)).chain(interfaces.iter().map(|&it| (it, true)));
    let mut faults = check_ancestors(types, direct.clone().map(|it| it.0).collect());
    faults
        .extend(direct.filter_map(|(supertype, is_interface)| check_direct(types, supertype, is_interface)));
    if let Some(superclass) = superclass {
        check_overriding(class, types, superclass, &mut faults);
    }
    // The supertypes follow `access_flags` and `this_class`.
    faults.into_iter().map(|fault| fault.at_byte(class.pool_end + 4)).collect()
}

/// All supertypes must exist, and none may be its own.
fn check_ancestors(types: &mut Types, direct: Vec<Type>) -> Vec<Fault> {
    let (mut faults, mut seen, mut open) = (Vec::new(), HashSet::new(), HashSet::new());
    open.insert(types.this);
    // Each type on the way up, with those of its supertypes that are still to be visited.
    let mut path = vec![(types.this, direct)];
    while let Some((class, rest)) = path.last_mut() {
        let Some(supertype) = rest.pop() else {
            open.remove(class);
            path.pop();
            continue;
        };
        if open.contains(&supertype) {
            let message = format!("{} is its own supertype", types.show(supertype));
            return vec![bad(message, JvmError::ClassCircularity)];
        }
        if !seen.insert(supertype) {
            continue;
        }
        match types.header(supertype).cloned() {
            Ok(header) => {
                let names = header.superclass().into_iter().chain(header.interfaces());
                path.push((supertype, names.map(|name| types.intern_copy(name)).collect()));
                open.insert(supertype);
            }
            Err(_) => {
                let purpose = format!("load its subtype {}", types.show(*class));
                faults.push(Fault::missing(&types.show(supertype), &purpose));
                types.first_report(supertype);
            }
        }
    }
    faults
}

fn check_direct(types: &mut Types, supertype: Type, is_interface: bool) -> Option<Fault> {
    let header = types.header(supertype).ok()?.clone();
    let this = types.name(types.this);
    let (problem, error) = if header.is_interface() != is_interface {
        (if is_interface { "is a class" } else { "is an interface" }, JvmError::IncompatibleClassChange)
    } else if header.flags & ACC_FINAL != 0 {
        ("is final", JvmError::IncompatibleClassChange)
    } else if !header.permits(this) {
        ("is sealed, and does not permit this class", JvmError::IncompatibleClassChange)
    } else if header.flags & ACC_PUBLIC == 0 && package(types.name(supertype)) != package(this) {
        ("is not public, and is in another package", JvmError::IllegalAccess)
    } else {
        return None;
    };
    let role = if is_interface { "superinterface" } else { "superclass" };
    Some(bad(format!("the {role} {} {problem}", types.show(supertype)), error))
}

fn check_overriding(class: &ClassFile, types: &mut Types, superclass: Type, faults: &mut Vec<Fault>) {
    let mut with_finals = Vec::new();
    // A class that is missing has been reported.
    _ = types.find_upwards(superclass, |types, class| {
        let header = types.header(class)?;
        with_finals.extend(header.has_final_methods.then(|| (class, header.clone())));
        Ok((class == types.this).then_some(()))
    });
    for (number, member) in class.methods.iter().enumerate() {
        let name = class.pool.utf8(member.name_index).unwrap_or_default();
        let descriptor = class.pool.utf8(member.descriptor_index).unwrap_or_default();
        if member.access_flags & ACC_PRIVATE != 0 || method::is_static(class, member) || name == INIT {
            continue;
        }
        let is_overridden = |owner, flags: u16| {
            flags & (ACC_FINAL | ACC_PRIVATE | ACC_STATIC) == ACC_FINAL
                && owner != types.this
                && (flags & (ACC_PUBLIC | ACC_PROTECTED) != 0
                    || package(types.name(owner)) == package(types.name(types.this)))
        };
        let owner = with_finals.iter().find(|(owner, header)| {
            header.member_flags(name, descriptor).is_some_and(|flags| is_overridden(*owner, flags))
        });
        if let Some(&(owner, _)) = owner {
            let message = format!("it overrides a final method of {}", types.show(owner));
            faults.push(super::locate(bad(message, JvmError::IncompatibleClassChange), class, number));
        }
    }
}

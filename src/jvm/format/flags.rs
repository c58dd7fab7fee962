//! Which access flags go together (JVMS 4.1, 4.5 and 4.6).

use super::require;
use crate::classfile::flags::*;
use crate::jvm::finding::Result;

const VISIBILITY: u16 = ACC_PUBLIC | ACC_PRIVATE | ACC_PROTECTED;

fn verdict(flags: u16, section: &'static str, rules: &[(bool, &str)]) -> Result {
    rules
        .iter()
        .try_for_each(|(broken, rule)| require(!broken, section, || format!("flags {flags:#06x}: {rule}")))
}

fn one_visibility(flags: u16) -> (bool, &'static str) {
    ((flags & VISIBILITY).count_ones() > 1, "at most one of public, private and protected may be set")
}

/// For a class, or for a row of InnerClasses.
pub fn check_class(flags: u16, major: u16) -> Result {
    let has = |bits| flags & bits != 0;
    let is_interface = has(ACC_INTERFACE);
    let is_abstract = has(ACC_ABSTRACT) || (is_interface && major < 50);
    verdict(
        flags,
        "4.1",
        &[
            (is_abstract && has(ACC_FINAL), "an abstract class or an interface cannot be final"),
            (is_interface && !is_abstract, "an interface must be abstract"),
            (
                is_interface && major >= 49 && has(ACC_SUPER | ACC_ENUM),
                "an interface cannot be super or an enum",
            ),
            (!is_interface && major >= 49 && has(ACC_ANNOTATION), "an annotation must be an interface"),
            (major >= 53 && has(ACC_MODULE), "a class cannot be a module"),
        ],
    )
}

pub fn check_field(flags: u16, in_interface: bool, major: u16) -> Result {
    const CONSTANT: u16 = ACC_PUBLIC | ACC_STATIC | ACC_FINAL;
    let foreign = ACC_TRANSIENT | if major >= 49 { ACC_ENUM } else { 0 };
    verdict(
        flags,
        "4.5",
        &[
            one_visibility(flags),
            (
                flags & ACC_FINAL != 0 && flags & ACC_VOLATILE != 0,
                "a field cannot be both final and volatile",
            ),
            (
                in_interface && flags & (CONSTANT | foreign) != CONSTANT,
                "an interface's field must be just public, static and final",
            ),
        ],
    )
}

/// For any method but `<clinit>`, whose flags are ignored.
pub fn check_method(flags: u16, in_interface: bool, is_constructor: bool, major: u16) -> Result {
    let has = |bits| flags & bits != 0;
    let since = |first: u16, bits| if major >= first { bits } else { 0 };
    // ACC_STRICT means nothing from version 61 on.
    let strict = if major < 61 { ACC_STRICT } else { 0 };
    let concrete = ACC_FINAL | ACC_NATIVE | ACC_STATIC | since(49, ACC_SYNCHRONIZED | strict);
    let abstract_rule = "an abstract method cannot be private, static, final, native, synchronized or strict";
    if !in_interface {
        let special =
            ACC_STATIC | ACC_FINAL | ACC_SYNCHRONIZED | ACC_NATIVE | ACC_ABSTRACT | since(49, ACC_BRIDGE);
        return verdict(
            flags,
            "4.6",
            &[
                one_visibility(flags),
                (
                    is_constructor && has(special),
                    "a constructor cannot be static, final, synchronized, bridge, native or abstract",
                ),
                (has(ACC_ABSTRACT) && has(concrete | ACC_PRIVATE), abstract_rule),
            ],
        );
    }
    if major < 52 {
        let is_plain =
            has(ACC_PUBLIC) && has(ACC_ABSTRACT) && !has(concrete | since(49, ACC_PRIVATE | ACC_PROTECTED));
        return verdict(
            flags,
            "4.6",
            &[(!is_plain, "before version 52 an interface's method must be just public and abstract")],
        );
    }
    verdict(
        flags,
        "4.6",
        &[
            (has(ACC_PUBLIC) == has(ACC_PRIVATE), "an interface's method must be either public or private"),
            (
                has(ACC_PROTECTED | ACC_FINAL | ACC_NATIVE | ACC_SYNCHRONIZED),
                "an interface's method cannot be protected, final, native or synchronized",
            ),
            (has(ACC_ABSTRACT) && has(concrete | ACC_PRIVATE), abstract_rule),
        ],
    )
}

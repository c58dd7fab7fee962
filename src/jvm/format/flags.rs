//! Which access flags go together (JVMS 4.1, 4.5 and 4.6), for the verifier and for JASM's warnings.

use std::ops::Range;

use Holder::*;

use crate::classfile::flags::*;

/// What has the flags. Those of `<clinit>` are ignored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holder {
    Class,
    InnerClass,
    Field,
    InterfaceField,
    Method,
    Constructor,
    InterfaceMethod,
}

struct Rule {
    holders: &'static [Holder],
    /// The major versions in which a JVM insists on it.
    majors: Range<u16>,
    is_broken: fn(u16) -> bool,
    words: &'static str,
}

const fn rule(
    holders: &'static [Holder],
    majors: Range<u16>,
    is_broken: fn(u16) -> bool,
    words: &'static str,
) -> Rule {
    Rule { holders, majors, is_broken, words }
}

const ALWAYS: Range<u16> = 0..u16::MAX;
const FROM_49: Range<u16> = 49..u16::MAX;
const FROM_52: Range<u16> = 52..u16::MAX;
/// For a rule of the JVMS that HotSpot does not check.
const NEVER: Range<u16> = 0..0;
const TYPES: &[Holder] = &[Class, InnerClass];
const VISIBILITY: u16 = ACC_PUBLIC | ACC_PRIVATE | ACC_PROTECTED;
const ONE_VISIBILITY: &str = "only one of `public`, `private` and `protected` is allowed";

fn all(flags: u16, bits: u16) -> bool {
    flags & bits == bits
}

#[rustfmt::skip]
const RULES: &[Rule] = &[
    rule(&[Field, InterfaceField, Method, Constructor], ALWAYS,
        |it| (it & VISIBILITY).count_ones() > 1, ONE_VISIBILITY),
    rule(&[InnerClass], NEVER, |it| (it & VISIBILITY).count_ones() > 1, ONE_VISIBILITY),
    rule(&[Class, InnerClass, Method], ALWAYS, |it| all(it, ACC_ABSTRACT | ACC_FINAL),
        "`abstract` and `final` conflict"),
    rule(TYPES, ALWAYS, |it| all(it, ACC_INTERFACE | ACC_FINAL), "an interface cannot be `final`"),
    rule(TYPES, 50..u16::MAX, |it| it & (ACC_INTERFACE | ACC_ABSTRACT) == ACC_INTERFACE,
        "an interface must be `abstract`"),
    rule(TYPES, FROM_49, |it| all(it, ACC_INTERFACE) && it & (ACC_SUPER | ACC_ENUM) != 0,
        "an interface cannot be `super` or `enum`"),
    rule(TYPES, FROM_49, |it| it & (ACC_ANNOTATION | ACC_INTERFACE) == ACC_ANNOTATION,
        "an annotation must be an interface"),
    rule(&[Field, InterfaceField], ALWAYS, |it| all(it, ACC_FINAL | ACC_VOLATILE),
        "`final` and `volatile` conflict"),
    rule(&[InterfaceField], ALWAYS, |it| !all(it, ACC_PUBLIC | ACC_STATIC | ACC_FINAL),
        "a field of an interface must be `public static final`"),
    rule(&[InterfaceField], ALWAYS, |it| all(it, ACC_TRANSIENT), "it cannot be `transient`"),
    rule(&[InterfaceField], FROM_49, |it| all(it, ACC_ENUM), "it cannot be `enum`"),
    rule(&[Method], ALWAYS,
        |it| all(it, ACC_ABSTRACT) && it & (ACC_PRIVATE | ACC_STATIC | ACC_NATIVE) != 0,
        "an abstract method cannot be `private`, `static` or `native`"),
    rule(&[Method, InterfaceMethod], FROM_49, |it| all(it, ACC_ABSTRACT | ACC_SYNCHRONIZED),
        "`abstract` and `synchronized` conflict"),
    rule(&[Method, InterfaceMethod], 49..61, |it| all(it, ACC_ABSTRACT | ACC_STRICT),
        "`abstract` and `strict` conflict"),
    rule(&[Constructor], ALWAYS,
        |it| it & (ACC_STATIC | ACC_FINAL | ACC_SYNCHRONIZED | ACC_NATIVE | ACC_ABSTRACT) != 0,
        "a constructor cannot be `static`, `final`, `synchronized`, `native` or `abstract`"),
    rule(&[Constructor], FROM_49, |it| all(it, ACC_BRIDGE), "a constructor cannot be a `bridge`"),
    rule(&[InterfaceMethod], 0..52, |it| !all(it, ACC_PUBLIC | ACC_ABSTRACT),
        "before version 52 a method of an interface must be `public abstract`"),
    rule(&[InterfaceMethod], FROM_49, |it| !matches!(it & VISIBILITY, ACC_PUBLIC | ACC_PRIVATE),
        "a method of an interface must be either `public` or `private`"),
    rule(&[InterfaceMethod], ALWAYS,
        |it| it & (ACC_FINAL | ACC_NATIVE) != 0 || all(it, ACC_ABSTRACT | ACC_STATIC),
        "a method of an interface cannot be `final`, `native` or `abstract static`"),
    rule(&[InterfaceMethod], FROM_52,
        |it| all(it, ACC_SYNCHRONIZED) || all(it, ACC_ABSTRACT | ACC_PRIVATE),
        "a method of an interface cannot be `synchronized` or `private abstract`"),
];

/// For each holder, a bit for each rule that binds it.
const BY_HOLDER: [u32; InterfaceMethod as usize + 1] = {
    let mut bits = [0; _];
    let mut number = 0;
    while number < RULES.len() {
        let mut holders = RULES[number].holders;
        while let [holder, rest @ ..] = holders {
            bits[*holder as usize] |= 1 << number;
            holders = rest;
        }
        number += 1;
    }
    bits
};

#[inline]
fn first_broken(flags: u16, holder: Holder, counts: impl Fn(&Rule) -> bool) -> Option<&'static str> {
    let mut numbers = BY_HOLDER[holder as usize];
    while numbers != 0 {
        let rule = &RULES[numbers.trailing_zeros() as usize];
        if counts(rule) && (rule.is_broken)(flags) {
            return Some(rule.words);
        }
        numbers &= numbers - 1;
    }
    None
}

/// The rule for which a JVM rejects these flags in a class of this version.
#[inline]
pub(crate) fn rejection(flags: u16, holder: Holder, major: u16) -> Option<&'static str> {
    first_broken(flags, holder, |rule| rule.majors.contains(&major.min(u16::MAX - 1)))
}

/// The rule of which JASM warns: one for which a JVM rejects the class, or else one that holds
/// for the newest version.
pub(crate) fn broken_rule(flags: u16, holder: Holder, major: u16) -> Option<&'static str> {
    let holds_today = |rule: &Rule| rule.majors.end == u16::MAX || rule.majors == NEVER;
    rejection(flags, holder, major).or_else(|| first_broken(flags, holder, holds_today))
}

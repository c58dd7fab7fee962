//! Which access flags go together (JVMS 4.1, 4.5 and 4.6), for the verifier and for JASM's warnings.

use std::ops::Range;

use Holder::*;

use crate::classfile::flags::*;

/// What has the flags. Those of `<clinit>` are ignored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holder {
    Class,
    InnerClass,
    Field,
    InterfaceField,
    Method,
    Constructor,
    InterfaceMethod,
}

/// Whether JASM warns of a rule. It may not begin to, since `-strict` would fail released text.
#[derive(PartialEq, Eq)]
enum Jasm {
    Warns,
    Silent,
}

/// Who is bound, the major versions in which a JVM insists, what breaks it, and the rule in words.
struct Rule(&'static [Holder], Range<u16>, Jasm, fn(u16) -> bool, &'static str);

const ALWAYS: Range<u16> = 0..u16::MAX;
const FROM_49: Range<u16> = 49..u16::MAX;
const FROM_52: Range<u16> = 52..u16::MAX;
const NEVER: Range<u16> = 0..0;
const TYPES: &[Holder] = &[Class, InnerClass];
const VISIBILITY: u16 = ACC_PUBLIC | ACC_PRIVATE | ACC_PROTECTED;
const ONE_VISIBILITY: &str = "only one of `public`, `private` and `protected` is allowed";

fn all(flags: u16, bits: u16) -> bool {
    flags & bits == bits
}

#[rustfmt::skip]
const RULES: &[Rule] = &[
    Rule(&[Field, InterfaceField, Method, Constructor], ALWAYS, Jasm::Warns,
        |it| (it & VISIBILITY).count_ones() > 1, ONE_VISIBILITY),
    Rule(&[InnerClass], NEVER, Jasm::Warns, |it| (it & VISIBILITY).count_ones() > 1, ONE_VISIBILITY),
    Rule(&[Class, InnerClass, Method], ALWAYS, Jasm::Warns, |it| all(it, ACC_ABSTRACT | ACC_FINAL),
        "`abstract` and `final` conflict"),
    Rule(TYPES, ALWAYS, Jasm::Silent, |it| all(it, ACC_INTERFACE | ACC_FINAL), "an interface cannot be `final`"),
    Rule(TYPES, 50..u16::MAX, Jasm::Warns, |it| it & (ACC_INTERFACE | ACC_ABSTRACT) == ACC_INTERFACE,
        "an interface must be `abstract`"),
    Rule(TYPES, FROM_49, Jasm::Warns, |it| all(it, ACC_INTERFACE) && it & (ACC_SUPER | ACC_ENUM) != 0,
        "an interface cannot be `super` or `enum`"),
    Rule(TYPES, FROM_49, Jasm::Warns, |it| it & (ACC_ANNOTATION | ACC_INTERFACE) == ACC_ANNOTATION,
        "an annotation must be an interface"),
    Rule(&[Field, InterfaceField], ALWAYS, Jasm::Warns, |it| all(it, ACC_FINAL | ACC_VOLATILE),
        "`final` and `volatile` conflict"),
    Rule(&[InterfaceField], ALWAYS, Jasm::Warns, |it| !all(it, ACC_PUBLIC | ACC_STATIC | ACC_FINAL),
        "a field of an interface must be `public static final`"),
    Rule(&[InterfaceField], ALWAYS, Jasm::Silent, |it| all(it, ACC_TRANSIENT), "it cannot be `transient`"),
    Rule(&[InterfaceField], FROM_49, Jasm::Silent, |it| all(it, ACC_ENUM), "it cannot be `enum`"),
    Rule(&[Method], ALWAYS, Jasm::Warns,
        |it| all(it, ACC_ABSTRACT) && it & (ACC_PRIVATE | ACC_STATIC | ACC_NATIVE) != 0,
        "an abstract method cannot be `private`, `static` or `native`"),
    Rule(&[Method, InterfaceMethod], FROM_49, Jasm::Warns, |it| all(it, ACC_ABSTRACT | ACC_SYNCHRONIZED),
        "`abstract` and `synchronized` conflict"),
    Rule(&[Method, InterfaceMethod], 49..61, Jasm::Silent, |it| all(it, ACC_ABSTRACT | ACC_STRICT),
        "`abstract` and `strict` conflict"),
    Rule(&[Constructor], ALWAYS, Jasm::Silent,
        |it| it & (ACC_STATIC | ACC_FINAL | ACC_SYNCHRONIZED | ACC_NATIVE | ACC_ABSTRACT) != 0,
        "a constructor cannot be `static`, `final`, `synchronized`, `native` or `abstract`"),
    Rule(&[Constructor], FROM_49, Jasm::Silent, |it| all(it, ACC_BRIDGE), "a constructor cannot be a `bridge`"),
    Rule(&[InterfaceMethod], 0..52, Jasm::Silent, |it| !all(it, ACC_PUBLIC | ACC_ABSTRACT),
        "before version 52 a method of an interface must be `public abstract`"),
    Rule(&[InterfaceMethod], FROM_49, Jasm::Silent, |it| !matches!(it & VISIBILITY, ACC_PUBLIC | ACC_PRIVATE),
        "a method of an interface must be either `public` or `private`"),
    Rule(&[InterfaceMethod], ALWAYS, Jasm::Silent,
        |it| it & (ACC_FINAL | ACC_NATIVE) != 0 || all(it, ACC_ABSTRACT | ACC_STATIC),
        "a method of an interface cannot be `final`, `native` or `abstract static`"),
    Rule(&[InterfaceMethod], FROM_52, Jasm::Silent,
        |it| all(it, ACC_SYNCHRONIZED) || all(it, ACC_ABSTRACT | ACC_PRIVATE),
        "a method of an interface cannot be `synchronized` or `private abstract`"),
];

/// For each holder, a bit for each rule that binds it.
const BY_HOLDER: [u32; InterfaceMethod as usize + 1] = {
    let (mut bits, mut number) = ([0; _], 0);
    while number < RULES.len() {
        let mut holders = RULES[number].0;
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
        if counts(rule) && rule.3(flags) {
            return Some(rule.4);
        }
        numbers &= numbers - 1;
    }
    None
}

/// The rule for which a JVM rejects these flags in a class of this version.
#[inline]
pub fn rejection(flags: u16, holder: Holder, major: u16) -> Option<&'static str> {
    first_broken(flags, holder, |rule| rule.1.contains(&major.min(u16::MAX - 1)))
}

/// The rule of which JASM warns, whatever the version.
pub fn warning(flags: u16, holder: Holder) -> Option<&'static str> {
    first_broken(flags, holder, |rule| rule.2 == Jasm::Warns)
}

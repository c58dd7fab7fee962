//! Modifiers, and the warnings about them.

use super::{Kind, Parsed, Parser};
use crate::classfile::attribute::AttributeKind;
use crate::classfile::draft::{AttributeDraft, Body, Ref};
use crate::classfile::flags::*;
use crate::jvm::format::flags::{Holder, broken_rule};
use crate::lang::jasm::codes::BAD_MODIFIERS;
use crate::lang::jasm::words::{DEPRECATED_ATTRIBUTE, SYNTHETIC_ATTRIBUTE, SYNTHETIC_FLAG_SINCE};
use crate::text::Span;
use crate::text::codes::{IGNORED, VALUE_CUT};

/// The word `synthetic`, whose meaning waits for the version.
const SYNTHETIC_WORD: u32 = 0x4_0000;
/// The word `value` or `identity`.
const VALHALLA_WORD: u32 = 0x8_0000;

#[derive(Clone, Copy, Default)]
pub(super) struct Modifiers {
    pub bits: u32,
    /// `None` if there is no modifier.
    pub span: Option<Span>,
}

impl Modifiers {
    pub(crate) fn has(self, flag: u16) -> bool {
        self.bits as u16 & flag != 0
    }

    pub(crate) fn mentions_valhalla(self) -> bool {
        self.bits & VALHALLA_WORD != 0
    }
}

/// Any modifier gives the same bit wherever it stands.
pub(super) fn bits(word: &[u8]) -> Option<u32> {
    match word {
        b"synthetic" => Some(SYNTHETIC_WORD),
        b"deprecated" => Some(DEPRECATED_ATTRIBUTE),
        b"value" => Some(VALHALLA_WORD),
        b"identity" => Some(VALHALLA_WORD | u32::from(ACC_IDENTITY)),
        b"module" | b"open" | b"transitive" => None,
        _ => FLAGS.iter().find(|flag| flag.word.as_bytes() == word).map(|flag| flag.bit.into()),
    }
}

pub(super) fn words() -> impl Iterator<Item = &'static str> {
    FLAGS.iter().map(|flag| flag.word).chain(["deprecated", "value"])
}

impl Parser<'_> {
    /// Adds the modifiers that stand here. `is_name` tells when a modifier's word is a name instead.
    pub(super) fn modifiers(&mut self, modifiers: &mut Modifiers, is_name: impl Fn(&Self) -> bool) -> Parsed {
        let mut is_first = true;
        loop {
            if !std::mem::take(&mut is_first) && self.at(Kind::Comma) {
                let next = self.peek();
                if next.kind == Kind::Number || bits(self.word_of(next)).is_some() {
                    self.bump();
                }
            }
            let span = self.token.span;
            let bits = match bits(self.word()) {
                Some(_) if is_name(self) => return Ok(()),
                Some(bits) => {
                    self.bump();
                    bits
                }
                None if self.at(Kind::Number) => self.numeric_modifier()?,
                None => return Ok(()),
            };
            if modifiers.bits & bits & !VALHALLA_WORD != 0 {
                self.warn(BAD_MODIFIERS, span, "this modifier is repeated");
            }
            *modifiers = Modifiers {
                bits: modifiers.bits | bits,
                span: Some(modifiers.span.unwrap_or(span).to(span)),
            };
        }
    }

    fn numeric_modifier(&mut self) -> Parsed<u32> {
        const ALL: u32 = 0xFFFF | SYNTHETIC_ATTRIBUTE | DEPRECATED_ATTRIBUTE;
        let bits = self.int()? as u32;
        if bits & !ALL != 0 {
            self.warn(
                VALUE_CUT,
                self.previous,
                format!("the bits {:#x} are no modifiers, and are dropped", bits & !ALL),
            );
        }
        Ok(bits & ALL)
    }

    /// The flags of a class or a field. Attributes that modifiers ask for are added.
    pub(super) fn access_flags(
        &mut self,
        modifiers: Modifiers,
        owner: Owner,
        attributes: &mut Vec<AttributeDraft>,
    ) -> u16 {
        let holder = match owner {
            Owner::Field if self.in_interface() => Holder::InterfaceField,
            Owner::Field => Holder::Field,
            _ => Holder::Class,
        };
        self.checked_flags(modifiers, owner, Some(holder), attributes)
    }

    /// The same for a method, whose rules depend on its name.
    pub(super) fn method_flags(
        &mut self,
        modifiers: Modifiers,
        name: Ref,
        attributes: &mut Vec<AttributeDraft>,
    ) -> u16 {
        let in_interface = self.in_interface();
        let holder = match self.look_up_utf8(name) {
            Some(b"<clinit>") => None,
            Some(b"<init>") => Some(Holder::Constructor),
            _ if in_interface => Some(Holder::InterfaceMethod),
            _ => Some(Holder::Method),
        };
        self.checked_flags(modifiers, Owner::Method, holder, attributes)
    }

    fn checked_flags(
        &mut self,
        modifiers: Modifiers,
        owner: Owner,
        holder: Option<Holder>,
        attributes: &mut Vec<AttributeDraft>,
    ) -> u16 {
        let bits = self.settle_synthetic(modifiers.bits);
        let span = modifiers.span.unwrap_or(self.previous);
        for (bit, kind) in [
            (SYNTHETIC_ATTRIBUTE, AttributeKind::Synthetic),
            (DEPRECATED_ATTRIBUTE, AttributeKind::Deprecated),
        ] {
            if bits & bit != 0 {
                attributes.push(self.attribute(kind, Body::Fields(Default::default()), span));
            }
        }
        self.check_flags(bits as u16, owner, holder, span);
        bits as u16
    }

    /// The flags of something that has no attributes.
    pub(super) fn plain_flags(&mut self, modifiers: Modifiers, owner: Owner) -> u16 {
        let span = modifiers.span.unwrap_or(self.previous);
        let bits = match owner {
            Owner::InnerClass => self.settle_synthetic(modifiers.bits),
            _ if modifiers.bits & SYNTHETIC_WORD != 0 => modifiers.bits | u32::from(ACC_SYNTHETIC),
            _ => modifiers.bits,
        };
        if bits & (SYNTHETIC_ATTRIBUTE | DEPRECATED_ATTRIBUTE) != 0 {
            self.warn(IGNORED, span, "a modifier that makes an attribute has no effect here");
        }
        let holder = (owner == Owner::InnerClass).then_some(Holder::InnerClass);
        self.check_flags(bits as u16, owner, holder, span);
        bits as u16
    }

    fn settle_synthetic(&self, bits: u32) -> u32 {
        match bits & SYNTHETIC_WORD {
            0 => bits,
            _ if self.class.version.major >= SYNTHETIC_FLAG_SINCE => bits | u32::from(ACC_SYNTHETIC),
            _ => bits | SYNTHETIC_ATTRIBUTE,
        }
    }

    fn check_flags(&mut self, flags: u16, owner: Owner, holder: Option<Holder>, span: Span) {
        let lacks = |bits| self.state.has_value_rules && flags & bits == 0;
        let in_value_class = self.class.access_flags & ACC_IDENTITY == 0;
        let unassigned = unassigned(flags, owner);
        let problem = if unassigned != 0 {
            &format!("the flags {unassigned:#06x} mean nothing here")
        } else if let Some(rule) =
            holder.and_then(|holder| broken_rule(flags, holder, self.class.version.major))
        {
            rule
        } else if owner == Owner::Field && in_value_class && lacks(ACC_STATIC | ACC_STRICT_INIT) {
            "a field of a value class must be `static` or `strict`"
        } else if owner == Owner::Class && lacks(ACC_FINAL | ACC_ABSTRACT | ACC_IDENTITY) {
            "in this version a class must be `final`, `abstract` or `identity`"
        } else {
            return;
        };
        self.warn(BAD_MODIFIERS, span, problem);
    }
}

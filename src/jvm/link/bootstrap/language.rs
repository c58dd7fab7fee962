//! The bootstrap methods behind Java's string concatenation, records and switches.

use super::conversion::{OBJECT, STRING, type_of_class};
use super::{Bootstrap, BootstrapChecker, StaticArgument, refusal, unfit_class};
use crate::classfile::descriptor::{MethodDescriptor, class_of};
use crate::jvm::finding::Result;

/// In the recipe of a concatenation, what stands for an argument and for a constant.
const ARGUMENT_TAG: u8 = 1;
const CONSTANT_TAG: u8 = 2;

const MOST_CONCATENATED_SLOTS: usize = 200;

impl BootstrapChecker<'_> {
    pub(super) fn check_concatenation(&self, bootstrap: &Bootstrap) -> Result {
        let Some(site) = MethodDescriptor::parse(bootstrap.descriptor) else { return Ok(()) };
        if let [StaticArgument::String(recipe), constants @ ..] = &bootstrap.arguments[..] {
            let count = |tag| memchr::memchr_iter(tag, recipe).count();
            if count(ARGUMENT_TAG) != site.parameter_count || count(CONSTANT_TAG) != constants.len() {
                return Err(refusal(bootstrap, "is given a recipe that does not fit its arguments"));
            }
        }
        if site.parameter_slots > MOST_CONCATENATED_SLOTS {
            return Err(refusal(
                bootstrap,
                &format!("takes values of {MOST_CONCATENATED_SLOTS} slots at most"),
            ));
        }
        if !self.is_subtype(STRING, site.return_type)? {
            return Err(refusal(bootstrap, "gives a String, which its call site does not return"));
        }
        Ok(())
    }

    pub(super) fn check_switch(&self, bootstrap: &Bootstrap) -> Result {
        let Some(site) = MethodDescriptor::parse(bootstrap.descriptor) else { return Ok(()) };
        let parameters: Vec<&[u8]> = site.parameters().collect();
        let (&[selector, b"I"], b"I") = (&parameters[..], site.return_type) else {
            return Err(refusal(
                bootstrap,
                "needs a call site that takes a value and an int, and returns an int",
            ));
        };
        if bootstrap.method.name != b"enumSwitch" {
            let is_label = |it: &StaticArgument| {
                !matches!(it, StaticArgument::MethodType(_) | StaticArgument::Handle(..))
            };
            return require_labels(bootstrap, is_label);
        }
        let Some(selector) = class_of(selector) else {
            return Err(refusal(bootstrap, "switches only on an enum"));
        };
        if !self.class(selector)?.is_enum() {
            return Err(unfit_class(selector, "is no enum, as a switch on it needs"));
        }
        require_labels(bootstrap, |label| match label {
            StaticArgument::Class(name) => *name == selector,
            other => matches!(other, StaticArgument::String(_) | StaticArgument::Dynamic),
        })
    }
}

fn require_labels(bootstrap: &Bootstrap, is_label: impl Fn(&StaticArgument) -> bool) -> Result {
    if bootstrap.arguments.iter().all(is_label) {
        return Ok(());
    }
    Err(refusal(bootstrap, "is given a label that it cannot switch on"))
}

/// The `equals`, `hashCode` or `toString` of a record.
pub(crate) fn check_record_method(bootstrap: &Bootstrap) -> Result {
    let [StaticArgument::Class(record), StaticArgument::String(names), getters @ ..] =
        &bootstrap.arguments[..]
    else {
        return Ok(());
    };
    let record = type_of_class(record);
    let expected = match bootstrap.name {
        b"equals" => [b"(", &record[..], OBJECT, b")Z"].concat(),
        b"hashCode" => [b"(", &record[..], b")I"].concat(),
        b"toString" => [b"(", &record[..], b")", STRING].concat(),
        _ => return Err(refusal(bootstrap, "makes only `equals`, `hashCode` and `toString`")),
    };
    if bootstrap.descriptor.starts_with(b"(") && bootstrap.descriptor != expected {
        return Err(refusal(bootstrap, "is given a call site of another type than the method that it makes"));
    }
    let name_count = names.split(|&byte| byte == b';').filter(|name| !name.is_empty()).count();
    if bootstrap.name == b"toString" && name_count != getters.len() {
        return Err(refusal(bootstrap, "is given more or fewer names than components"));
    }
    Ok(())
}

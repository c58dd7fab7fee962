//! The ways to name a method or a field: with a descriptor, or with types as Java writes them.

use super::query::bad_query;
use crate::classfile::descriptor::{MethodDescriptor, class_of, dimensions, element_type, primitive_letter};
use crate::classfile::names::internal_form;
use crate::text::{Diagnostic, mutf8};
use crate::tools::pattern::{ClassPattern, matches};

/// What an error message may have before the type of a member.
const MODIFIERS: [&str; 6] = ["public", "protected", "private", "static", "final", "abstract"];

#[derive(Clone, Debug)]
pub(crate) struct MemberPattern {
    pub class: ClassPattern,
    pub name: Vec<u8>,
    types: MemberTypes,
    pub overrides_count: bool,
}

#[derive(Clone, Debug)]
enum MemberTypes {
    /// With wildcards.
    Descriptor(Vec<u8>),
    Method {
        parameters: Vec<TypePattern>,
        result: Option<TypePattern>,
    },
    Field(TypePattern),
}

/// A type as Java writes it, such as `int` or `java.util.Map.Entry[]`.
#[derive(Clone, Debug)]
struct TypePattern {
    element: ElementPattern,
    dimensions: usize,
}

#[derive(Clone, Debug)]
enum ElementPattern {
    /// With its letter in a descriptor.
    Primitive(u8),
    Class(ClassPattern),
}

impl MemberPattern {
    pub(crate) fn new(text: &str) -> Result<Self, Box<Diagnostic>> {
        MemberPattern::parse(text).ok_or_else(|| {
            let help = "write `a.B.name`, `void a.B.name(int, String)` or `a.B.name:(ILjava/lang/String;)V`";
            bad_query(format!("`{text}` does not name a member")).with_help(help).into()
        })
    }

    fn parse(text: &str) -> Option<Self> {
        // The line of an error may be pasted whole. JASM has quotes too, and Java writes `a.B::f` and `a.B#f`.
        let message = text.rsplit_once("Error: ").map_or(text, |(_, message)| message);
        let reordered = in_usual_order(message);
        let message = reordered.as_deref().unwrap_or(message);
        let plain =
            message.replace(['"', '\''], "").replace("::new", ".<init>").replace("::", ".").replace('#', ".");
        let (path, types) = split_types(plain.trim())?;
        let (class, name) = path.rsplit_once(['.', '/']).unwrap_or(("*", path));
        if class.is_empty() || name.is_empty() || path.contains('(') {
            return None;
        }
        Some(MemberPattern {
            class: ClassPattern::new(class),
            name: mutf8::encode(name),
            types,
            overrides_count: false,
        })
    }

    pub(crate) fn has_name(&self, name: &[u8]) -> bool {
        matches(&self.name, name)
    }

    pub(crate) fn has_descriptor(&self, descriptor: &[u8]) -> bool {
        match &self.types {
            MemberTypes::Descriptor(pattern) => matches(pattern, descriptor),
            MemberTypes::Field(pattern) => pattern.matches(descriptor),
            MemberTypes::Method { parameters, result } => {
                MethodDescriptor::parse(descriptor).is_some_and(|method| {
                    method.parameter_count == parameters.len()
                        && method
                            .parameters()
                            .zip(parameters)
                            .all(|(parameter, pattern)| pattern.matches(parameter))
                        && result.as_ref().is_none_or(|pattern| pattern.matches(method.return_type))
                })
            }
        }
    }
}

/// HotSpot names the class first for a missing constructor and, from 21 on, for a missing field.
fn in_usual_order(message: &str) -> Option<String> {
    if let Some((class, constructor)) =
        message.trim().strip_suffix(" not found").and_then(|it| it.split_once(": method "))
    {
        return Some(constructor.replace("<init>", &format!("{class}.<init>")));
    }
    let (class, field) = message.strip_prefix("Class ")?.split_once(" does not have member field ")?;
    let (field_type, name) = field.rsplit_once(' ')?;
    Some(format!("{field_type} {class}.{name}"))
}

/// Gives the class and the name, and what the rest of the text says of the types.
fn split_types(text: &str) -> Option<(&str, MemberTypes)> {
    let descriptor =
        |text: &str| (!text.is_empty()).then(|| MemberTypes::Descriptor(mutf8::encode(&internal_form(text))));
    if let Some((path, after_colon)) = text.split_once(':') {
        return Some((path, descriptor(after_colon)?));
    }
    let Some(open) = text.find('(') else {
        return match split_result(text)? {
            (Some(field_type), path) => Some((path, MemberTypes::Field(field_type))),
            (None, path) => Some((path, descriptor("*")?)),
        };
    };
    // Java 8 writes `a.B.f(I)V`.
    let Some(list) = text[open + 1..].strip_suffix(')') else {
        return Some((&text[..open], descriptor(&text[open..])?));
    };
    let parameters = list.split(',').filter(|_| !list.trim().is_empty()).map(TypePattern::parse);
    let (result, path) = split_result(text[..open].trim_end())?;
    Some((path, MemberTypes::Method { parameters: parameters.collect::<Option<_>>()?, result }))
}

/// Takes the modifiers and the type from the start of `static int a.B.f`. Kotlin allows blanks in a name,
/// which a descriptor after it keeps from being read so.
fn split_result(mut text: &str) -> Option<(Option<TypePattern>, &str)> {
    while let Some((word, rest)) = text.split_once(' ') {
        if !MODIFIERS.contains(&word) {
            let is_type = !rest.trim_start().contains(' ') && !word.contains('*');
            return Some(if is_type {
                (Some(TypePattern::parse(word)?), rest.trim_start())
            } else {
                (None, text)
            });
        }
        text = rest.trim_start();
    }
    Some((None, text))
}

impl TypePattern {
    fn parse(text: &str) -> Option<TypePattern> {
        let mut name = text.trim();
        let mut dimensions = 0;
        while let Some(element) = name.strip_suffix("[]").or_else(|| name.strip_suffix("...")) {
            name = element;
            dimensions += 1;
        }
        if name.is_empty() || name.contains([' ', '<', '>', ';', '[', '(', ')']) {
            return None;
        }
        let element = match primitive_letter(name.as_bytes()) {
            Some(letter) => ElementPattern::Primitive(letter),
            None => ElementPattern::Class(ClassPattern::new(name)),
        };
        Some(TypePattern { element, dimensions })
    }

    fn matches(&self, field_type: &[u8]) -> bool {
        let element = element_type(field_type);
        let has_element = match &self.element {
            ElementPattern::Primitive(letter) => element == [*letter],
            ElementPattern::Class(pattern) => class_of(element).is_some_and(|class| pattern.matches(class)),
        };
        has_element && dimensions(field_type) == self.dimensions
    }
}

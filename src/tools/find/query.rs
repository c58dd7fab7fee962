//! What `find` looks for.

use memchr::memmem::Finder;
use regex_lite::Regex;

use super::{Hit, codes};
use crate::classfile::MemberRef;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::pattern::{ClassPattern, matches};

/// One question for [`find`](super::find).
///
/// A class is named as `a.b.C`, `a/b/C` or just `C`, and a nested one with `$` or a dot. A member is
/// `CLASS.name` or just `name`, with an optional `:descriptor`. In all of them `*` stands for any
/// characters, and `?` for one.
#[derive(Clone, Debug)]
pub struct Query {
    pub(super) wanted: Wanted,
    /// Bytes that any class file with a hit must hold.
    needle: Option<Finder<'static>>,
}

#[derive(Clone, Debug)]
pub(super) enum Wanted {
    Calls(MemberPattern),
    Field(MemberPattern),
    Type(ClassPattern),
    String(Regex),
    Subtypes(ClassPattern),
    Annotated(ClassPattern),
    Class(ClassPattern),
}

impl Query {
    /// The calls of a method or constructor, method references included. A call counts if it resolves to
    /// the method, whichever subclass it names.
    pub fn calls(method: &str) -> Result<Query, Box<Diagnostic>> {
        let method = MemberPattern::new(method)?;
        Ok(Query { needle: needle(&method.name), wanted: Wanted::Calls(method) })
    }

    /// The reads and writes of a field, whichever subclass they name.
    pub fn field(field: &str) -> Result<Query, Box<Diagnostic>> {
        let field = MemberPattern::new(field)?;
        Ok(Query { needle: needle(&field.name), wanted: Wanted::Field(field) })
    }

    /// The uses of a class in code, declarations, generic signatures and annotations.
    pub fn uses_of_type(class: &str) -> Query {
        let class = ClassPattern::new(class);
        Query { needle: needle(&class.0), wanted: Wanted::Type(class) }
    }

    /// The strings in which a regular expression matches: literals, constants of fields, the fixed parts
    /// of concatenations, and values of annotations.
    pub fn string(regex: &str) -> Result<Query, Box<Diagnostic>> {
        let regex =
            Regex::new(regex).map_err(|error| bad(format!("`{regex}` is no regular expression: {error}")))?;
        Ok(Query { needle: None, wanted: Wanted::String(regex) })
    }

    /// The classes that extend or implement a type, directly or not.
    pub fn subtypes(class: &str) -> Query {
        Query { needle: None, wanted: Wanted::Subtypes(ClassPattern::new(class)) }
    }

    /// The classes, members and parameters that carry an annotation.
    pub fn annotated(annotation: &str) -> Query {
        let class = ClassPattern::new(annotation);
        Query { needle: needle(&class.0), wanted: Wanted::Annotated(class) }
    }

    /// The classes of this name.
    pub fn class(class: &str) -> Query {
        Query { needle: None, wanted: Wanted::Class(ClassPattern::new(class)) }
    }

    /// For [`calls`](Self::calls): the calls of the methods that override it count too.
    pub fn with_overrides(mut self) -> Query {
        if let Wanted::Calls(method) = &mut self.wanted {
            method.overrides_count = true;
        }
        self
    }

    /// For [`class`](Self::class), which needs nothing but the name: the hit, if this is one.
    #[doc(hidden)]
    pub fn hit_by_name(&self, name: &str) -> Option<Hit> {
        let is_hit = matches!(&self.wanted, Wanted::Class(pattern) if pattern.matches(&mutf8::encode(name)));
        let (member, pc, source_file, line) = Default::default();
        is_hit.then(|| Hit {
            class: name.into(),
            member,
            pc,
            source_file,
            line,
            relation: "is",
            target: name.into(),
        })
    }

    /// False if the class file can have no hit, which saves reading it.
    pub(super) fn may_be_in(&self, class_file: &[u8]) -> bool {
        self.needle.as_ref().is_none_or(|needle| needle.find(class_file).is_some())
    }
}

fn bad(message: String) -> Diagnostic {
    Diagnostic::error(codes::BAD_QUERY, Location::Whole, message)
}

/// The longest part of a pattern that stands for itself.
fn needle(pattern: &[u8]) -> Option<Finder<'static>> {
    let longest = pattern.split(|byte| b"*?/$".contains(byte)).max_by_key(|part| part.len())?;
    Some(Finder::new(longest).into_owned())
}

#[derive(Clone, Debug)]
pub(super) struct MemberPattern {
    pub class: ClassPattern,
    name: Vec<u8>,
    descriptor: Vec<u8>,
    pub overrides_count: bool,
}

impl MemberPattern {
    fn new(text: &str) -> Result<Self, Box<Diagnostic>> {
        // JASM puts names and descriptors in quotes, and Java writes `a.B::f` and `a.B#f`.
        let plain = text.replace('"', "").replace("::", ".").replace('#', ".");
        let (path, descriptor) = plain.split_once(':').unwrap_or((&plain, "*"));
        let (class, name) = path.rsplit_once(['.', '/']).unwrap_or(("*", path));
        if class.is_empty() || name.is_empty() || descriptor.is_empty() || path.contains('(') {
            let help = "write `a.B.name`, or with a descriptor `a.B.name:(ILjava/lang/String;)V`";
            return Err(bad(format!("`{text}` does not name a member")).with_help(help).into());
        }
        let name = if name == "new" && text.contains("::") { "<init>" } else { name };
        let (name, descriptor) = (mutf8::encode(name), mutf8::encode(&descriptor.replace('.', "/")));
        Ok(MemberPattern { class: ClassPattern::new(class), name, descriptor, overrides_count: false })
    }

    /// Whatever its class.
    pub fn has_name_of(&self, member: MemberRef) -> bool {
        matches(&self.name, member.name) && matches(&self.descriptor, member.descriptor)
    }
}

//! What `find` looks for.

use memchr::memmem::Finder;
use regex_lite::Regex;

use super::member_pattern::MemberPattern;
use super::{Hit, HitRelation, SubtypeSearch, codes};
use crate::jvm::finding::Site;
use crate::text::{Diagnostic, Location, mutf8};
use crate::tools::pattern::ClassPattern;

/// One question for [`find`](super::find).
///
/// A class is named as `a.b.C`, `a/b/C` or just `C`, and a nested one with `$` or a dot. A member is
/// `CLASS.name` or just `name`, with an optional `:descriptor`, or with types as in
/// `void a.B.f(int, String)`. In all of them `*` stands for any
/// characters, and `?` for one.
#[derive(Clone, Debug)]
pub struct Query {
    pub(super) question: FindQuestion,
    /// Bytes that any class file with a hit must hold.
    needle: Option<Finder<'static>>,
    includes_hidden: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum FindQuestion {
    Calls(MemberPattern),
    Field(MemberPattern),
    Type(ClassPattern),
    String(Regex),
    Subtypes(ClassPattern),
    Annotated(ClassPattern),
    Class(ClassPattern),
}

impl Query {
    fn new(needle: Option<Finder<'static>>, question: FindQuestion) -> Query {
        Query { question, needle, includes_hidden: false }
    }

    /// The calls of a method or constructor, method references included. A call counts if it resolves to
    /// the method, whichever subclass it names.
    pub fn calls(method: &str) -> Result<Query, Box<Diagnostic>> {
        let method = MemberPattern::new(method)?;
        Ok(Query::new(needle(&method.name), FindQuestion::Calls(method)))
    }

    /// The reads and writes of a field, whichever subclass they name.
    pub fn field(field: &str) -> Result<Query, Box<Diagnostic>> {
        let field = MemberPattern::new(field)?;
        Ok(Query::new(needle(&field.name), FindQuestion::Field(field)))
    }

    /// The uses of a class in code, declarations, generic signatures and annotations.
    pub fn uses_of_type(class: &str) -> Query {
        let class = ClassPattern::new(class);
        Query::new(needle(&class.0), FindQuestion::Type(class))
    }

    /// The strings in which a regular expression matches: literals, constants of fields, the fixed parts
    /// of concatenations, and values of annotations.
    pub fn string(regex: &str) -> Result<Query, Box<Diagnostic>> {
        let regex = Regex::new(regex)
            .map_err(|error| bad_query(format!("`{regex}` is no regular expression: {error}")))?;
        Ok(Query::new(None, FindQuestion::String(regex)))
    }

    /// The classes that extend or implement a type, directly or not.
    pub fn subtypes(class: &str) -> Query {
        Query::new(None, FindQuestion::Subtypes(ClassPattern::new(class)))
    }

    /// The classes, members and parameters that carry an annotation.
    pub fn annotated(annotation: &str) -> Query {
        let class = ClassPattern::new(annotation);
        Query::new(needle(&class.0), FindQuestion::Annotated(class))
    }

    /// The classes of this name.
    pub fn class(class: &str) -> Query {
        Query::new(None, FindQuestion::Class(ClassPattern::new(class)))
    }

    /// For [`calls`](Self::calls): the calls of the methods that override it count too, also where
    /// a bridge joins the two.
    pub fn with_overrides(mut self) -> Query {
        if let FindQuestion::Calls(method) = &mut self.question {
            method.overrides_count = true;
        }
        self
    }

    /// For a search of a whole application: the copies of a class that Java does not load count too.
    pub fn with_hidden(self) -> Query {
        Query { includes_hidden: true, ..self }
    }
}

impl Query {
    pub(crate) fn includes_hidden(&self) -> bool {
        self.includes_hidden
    }

    /// Whether [`Query::hit_by_name`] answers it.
    pub(crate) fn is_for_names(&self) -> bool {
        matches!(self.question, FindQuestion::Class(_))
    }

    /// Whether neither [`Query::hit_by_name`] nor [`Query::subtype_search`] answers it.
    pub(crate) fn needs_class_file(&self) -> bool {
        !matches!(self.question, FindQuestion::Class(_) | FindQuestion::Subtypes(_))
    }

    pub(crate) fn hit_by_name(&self, name: &str) -> Option<Hit> {
        let FindQuestion::Class(pattern) = &self.question else { return None };
        let site = || Site { class: Some(name.into()), ..Site::default() };
        pattern.matches(&mutf8::encode(name)).then(|| Hit::new(site(), None, HitRelation::Is, name.into()))
    }

    pub(crate) fn subtype_search(&self) -> Option<SubtypeSearch<'_>> {
        let FindQuestion::Subtypes(pattern) = &self.question else { return None };
        Some(SubtypeSearch::new(pattern))
    }

    /// False if the class file can have no hit, which saves reading it.
    pub(super) fn may_be_in(&self, class_file: &[u8]) -> bool {
        self.needle.as_ref().is_none_or(|needle| needle.find(class_file).is_some())
    }
}

pub(crate) fn bad_query(message: String) -> Diagnostic {
    Diagnostic::error(codes::BAD_QUERY, Location::Whole, message)
}

/// The longest part of a pattern that stands for itself.
fn needle(pattern: &[u8]) -> Option<Finder<'static>> {
    let longest = pattern.split(|byte| b"*?/$".contains(byte)).max_by_key(|part| part.len())?;
    Some(Finder::new(longest).into_owned())
}

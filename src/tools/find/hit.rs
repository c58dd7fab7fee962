//! What `find` gives.

use std::fmt;

use crate::jvm::finding::Site;

/// A place that a [`Query`](super::Query) asks for. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// Such as `a/B`.
    pub class: String,
    /// A method as `f:(I)V`, or a field as `x:I`.
    pub member: Option<String>,
    /// The offset in the method's code.
    pub pc: Option<u32>,
    /// The name of the source file, if the class has it.
    pub source_file: Option<String>,
    /// The line in that file, if the class has it.
    pub line: Option<u16>,
    /// What the place does with `target`: `calls`, `refers to`, `reads`, `writes`, `uses`, `holds`,
    /// `extends`, `implements`, `carries` or `is`.
    pub relation: &'static str,
    /// A member as the reference spells it, a class, or a string.
    pub target: String,
    kind: HitRelation,
    member_name: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum HitRelation {
    Calls,
    RefersTo,
    Reads,
    Writes,
    Uses,
    Holds,
    Extends,
    Implements,
    Carries,
    Is,
}

impl HitRelation {
    fn name(self) -> &'static str {
        match self {
            HitRelation::Calls => "calls",
            HitRelation::RefersTo => "refers to",
            HitRelation::Reads => "reads",
            HitRelation::Writes => "writes",
            HitRelation::Uses => "uses",
            HitRelation::Holds => "holds",
            HitRelation::Extends => "extends",
            HitRelation::Implements => "implements",
            HitRelation::Carries => "carries",
            HitRelation::Is => "is",
        }
    }
}

impl Hit {
    pub(super) fn new(site: Site, pc: Option<u32>, relation: HitRelation, target: String) -> Hit {
        Hit {
            class: site.class.unwrap_or_default(),
            member: site.member,
            pc,
            source_file: site.source_file,
            line: site.line,
            relation: relation.name(),
            target,
            kind: relation,
            member_name: site.member_name,
        }
    }
}

impl fmt::Display for Hit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let site = Site {
            class: Some(self.class.clone()),
            member_name: self.member_name.clone(),
            source_file: self.source_file.clone(),
            line: self.line,
            ..Site::default()
        };
        let frame = site.frame(self.pc);
        match self.kind {
            HitRelation::Is => f.write_str(&frame),
            HitRelation::Holds => write!(f, "{frame} holds {:?}", self.target),
            _ => write!(f, "{frame} {} {}", self.relation, self.target),
        }
    }
}

/// What [`find`](super::find) gives for one class.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// In the order of the class file.
    pub hits: Vec<Hit>,
    /// Classes that are not in the hierarchy, and with which there might be more hits.
    pub missing: Vec<String>,
}

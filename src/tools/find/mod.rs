//! `find`: who calls a method, uses a field or type, holds a string, extends a class or carries an annotation.

pub mod codes;
pub(super) mod declarations;
mod query;
mod signature;

use std::collections::BTreeSet;
use std::fmt;

use declarations::{Mention, mentions};
use hashbrown::HashMap;
pub use query::Query;
use query::{MemberPattern, Wanted};

use super::pattern::ClassPattern;

use crate::classfile::flags::{ACC_PRIVATE, ACC_STATIC};
use crate::classfile::{Attributes, ClassFile, Member, MemberRef, Tag, opcode};
use crate::jvm::Hierarchy;
use crate::jvm::lineage::Gap;
use crate::jvm::link::Place;
use crate::jvm::link::uses::{Use, Used, Uses, classes_in};
use crate::jvm::resolve::{self, Resolver, Unresolved, element_class, spell, spelling};
use crate::text::{Diagnostic, Location};

/// A place that a [`Query`] asks for. It prints as one line.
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
}

impl fmt::Display for Hit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frame = Place::frame(
            &self.class,
            self.member.as_deref(),
            self.source_file.as_deref(),
            self.line,
            self.pc,
        );
        match self.relation {
            "is" => f.write_str(&frame),
            "holds" => write!(f, "{frame} holds {:?}", self.target),
            relation => write!(f, "{frame} {relation} {}", self.target),
        }
    }
}

/// What [`find`] gives for one class.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Found {
    /// In the order of the class file.
    pub hits: Vec<Hit>,
    /// Classes that are not in the hierarchy, and with which there might be more hits.
    pub missing: Vec<String>,
}

/// Searches one class file. Names are resolved as a JVM does, in the class itself and then in `hierarchy`.
///
/// It fails if the bytes are no class, unless they plainly hold nothing that is asked for.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, Query, Source, assemble, find};
///
/// let text = r#"
///     class Base version 52:0 { static native Method open:"()V"; }
///     class Sub extends Base version 52:0 { }
///     class App version 52:0 {
///         static Method run:"()V" stack 0 { invokestatic Method Sub.open:"()V"; return; }
///     }"#;
/// let files = assemble(&Source::new("App.jasm", text), &AssembleOptions::default()).files;
/// let hierarchy = Hierarchy::default();
/// files.iter().for_each(|file| hierarchy.add(&file.bytes));
///
/// let found = find(&files[2].bytes, &Query::calls("Base.open")?, &hierarchy)?;
/// assert_eq!(found.hits[0].member.as_deref(), Some("run:()V"));
/// assert_eq!(found.hits[0].target, "Sub.open:()V");
/// # Ok::<(), Box<classforge::Diagnostic>>(())
/// ```
pub fn find(class_file: &[u8], query: &Query, hierarchy: &Hierarchy) -> Result<Found, Box<Diagnostic>> {
    if !query.may_be_in(class_file) {
        return Ok(Found::default());
    }
    let class = ClassFile::read(class_file).map_err(|malformed| malformed.to_error())?;
    let resolver = Resolver::new(&[class_file], hierarchy);
    let mut search = Search { class: &class, resolver, wanted: &query.wanted, found: Found::default() };
    match &query.wanted {
        Wanted::Class(pattern) => search.own_name(pattern),
        Wanted::Subtypes(pattern) => _ = search.supertypes(pattern),
        _ => search.everywhere(),
    }
    search.found.missing.sort_unstable();
    search.found.missing.dedup();
    Ok(search.found)
}

/// Warnings for the end of a search that lacked classes, or left out hits in hidden ones.
pub fn reservations(missing: &BTreeSet<String>, hidden_hits: usize) -> Vec<Diagnostic> {
    let warning = |message: String| Diagnostic::warning(codes::HITS_LEFT_OUT, Location::Whole, message);
    let lacking = missing.first().map(|first| match missing.len() {
        1 => format!("there may be more hits, since class {first} is not found"),
        count => format!("there may be more hits, since {count} classes are not found, such as {first}"),
    });
    let hidden =
        (hidden_hits > 0).then(|| format!("hits in hidden copies of classes are left out: {hidden_hits}"));
    let lacking = lacking.map(|message| warning(message).with_help("give the missing jars with -cp"));
    lacking
        .into_iter()
        .chain(hidden.map(|message| warning(message).with_help("--hidden lists them")))
        .collect()
}

/// A relation and its target.
type Answer = Option<(&'static str, String)>;

struct Search<'s, 'a> {
    class: &'s ClassFile<'a>,
    resolver: Resolver<'s>,
    wanted: &'s Wanted,
    found: Found,
}

impl<'a> Search<'_, 'a> {
    fn hit(&mut self, place: Place, (relation, target): (&'static str, String)) {
        let Place { class, method, pc, source_file, line, .. } = place;
        let hit =
            Hit { class, member: method.map(|(_, member)| member), pc, source_file, line, relation, target };
        if self.found.hits.last() != Some(&hit) {
            self.found.hits.push(hit);
        }
    }

    fn own_name(&mut self, pattern: &ClassPattern) {
        if let Some(name) = self.class.name().filter(|name| pattern.matches(name)) {
            self.hit(Place::of_class(self.class), ("is", spelling(name)));
        }
    }

    fn supertypes(&mut self, pattern: &ClassPattern) -> Option<()> {
        let this = self.resolver.lineage(self.class.name()?)?;
        // A plain name is looked up at once, however deep the hierarchy. Other patterns need a walk.
        let named = pattern.literal().filter(|&name| name != this.name() && this.is_subtype(name));
        let mut above = this.supertypes().flat_map(|class| class.header.supertypes());
        let Some(name) = named.or_else(|| above.find(|name| pattern.matches(name))) else {
            if let Some(Gap::Missing { class, .. }) = &this.gap {
                self.found.missing.push(spelling(class));
            }
            return None;
        };
        let relation =
            if this.header.is_interface() || this.is_subclass(name) { "extends" } else { "implements" };
        self.hit(Place::of_class(self.class), (relation, spelling(name)));
        Some(())
    }

    fn everywhere(&mut self) {
        let class = self.class;
        let supertypes = std::iter::once(&class.super_class).chain(&class.interfaces);
        let supertypes = supertypes.filter_map(|&index| class.pool.class_name(index));
        self.declaration(supertypes, class.attributes, || Place::of_class(class));
        for field in &class.fields {
            self.member(field, || Place::of_member(class, 0, field));
        }
        let (uses, mut answers) = (Uses::new(class), HashMap::new());
        for (number, method) in class.methods.iter().enumerate() {
            let place = || Place::of_member(class, number, method);
            self.member(method, place);
            let Some(Ok(code)) = class.code(method) else { continue };
            self.declaration(std::iter::empty(), code.attributes, place);
            uses.in_code(&code, |found| {
                let key = (found.index, found.opcode, std::mem::discriminant(&found.what));
                if let Some(answer) = answers.entry(key).or_insert_with(|| self.in_code(&found)).clone() {
                    self.hit(Place::of_instruction(class, number, &code, found.pc), answer);
                }
            });
        }
    }

    fn member(&mut self, member: &Member<'a>, place: impl Fn() -> Place) {
        let types = classes_in(self.class.pool.utf8(member.descriptor_index).unwrap_or_default());
        self.declaration(types, member.attributes, place);
    }

    /// Each answer is a hit once, however often a declaration gives it.
    fn declaration(
        &mut self,
        types: impl Iterator<Item = &'a [u8]>,
        attributes: Attributes,
        place: impl Fn() -> Place,
    ) {
        if matches!(self.wanted, Wanted::Calls(_) | Wanted::Field(_)) {
            return;
        }
        let (mut answers, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        let mut visit =
            |mention: Mention| answers.extend(self.mention(mention).filter(|it| seen.insert(it.clone())));
        types.for_each(|name| visit(Mention::Type(name)));
        mentions(attributes, &self.class.pool, &mut visit);
        answers.into_iter().for_each(|answer| self.hit(place(), answer));
    }

    fn mention(&self, mention: Mention) -> Answer {
        let (relation, target, is_hit) = match (self.wanted, mention) {
            (Wanted::Type(pattern), Mention::Type(name) | Mention::Annotation(name)) => {
                ("uses", name, pattern.matches(name))
            }
            (Wanted::Annotated(pattern), Mention::Annotation(name)) => {
                ("carries", name, pattern.matches(name))
            }
            (Wanted::String(regex), Mention::String(text)) => {
                ("holds", text, regex.is_match(&spelling(text)))
            }
            _ => return None,
        };
        is_hit.then(|| (relation, spelling(target)))
    }

    fn in_code(&mut self, found: &Use) -> Answer {
        match (self.wanted, found.what) {
            (Wanted::Calls(pattern), Used::Member(member) | Used::Handle(member))
                if member.tag != Tag::Fieldref =>
            {
                let relation = if matches!(found.what, Used::Handle(_)) { "refers to" } else { "calls" };
                self.means(member, pattern).then(|| (relation, spell(member)))
            }
            (Wanted::Field(pattern), Used::Member(member) | Used::Handle(member))
                if member.tag == Tag::Fieldref =>
            {
                let relation = if matches!(found.opcode, opcode::PUTFIELD | opcode::PUTSTATIC) {
                    "writes"
                } else {
                    "reads"
                };
                self.means(member, pattern).then(|| (relation, spell(member)))
            }
            // In the recipe of a concatenation, U+0001 and U+0002 stand for the other parts.
            (Wanted::String(_), Used::String(recipe))
                if found.opcode == opcode::INVOKEDYNAMIC && !recipe.is_empty() =>
            {
                let mut parts = recipe.split(|byte| matches!(byte, 1 | 2)).filter(|part| !part.is_empty());
                parts.find_map(|part| self.mention(Mention::String(part)))
            }
            (Wanted::String(_), Used::String(text)) => self.mention(Mention::String(text)),
            (Wanted::Type(_), Used::Class(name)) => self.mention(Mention::Type(element_class(name)?)),
            (Wanted::Type(_), Used::Member(member) | Used::Handle(member)) => {
                let mut types = element_class(member.class).into_iter().chain(classes_in(member.descriptor));
                types.find_map(|name| self.mention(Mention::Type(name)))
            }
            (Wanted::Type(_), Used::Descriptor(descriptor)) => {
                classes_in(descriptor).find_map(|name| self.mention(Mention::Type(name)))
            }
            _ => None,
        }
    }

    /// Whether a reference means the member that a class of the pattern declares or inherits.
    fn means(&mut self, member: MemberRef, pattern: &MemberPattern) -> bool {
        if !pattern.has_name_of(member) {
            return false;
        }
        if pattern.class.matches(member.class) {
            return true;
        }
        if member.name == b"<init>" {
            return false;
        }
        let named = self.resolver.members_of(member.class);
        let declared = named.as_ref().map_err(Clone::clone).and_then(|named| resolve::look_up(named, member));
        let (named, declared) = match (named, declared) {
            (Ok(named), Ok(declared)) => (named, declared),
            (_, Err(Unresolved::Missing { class })) => {
                // Whatever a missing supertype would inherit, it is the member of that class too.
                let is_hit = pattern.class.matches(&class);
                self.found.missing.extend((!is_hit).then(|| spelling(&class)));
                return is_hit;
            }
            _ => return false,
        };
        let may_override = pattern.overrides_count && declared.flags & (ACC_PRIVATE | ACC_STATIC) == 0;
        let has_it = |class: &_| {
            resolve::look_up(class, member).is_ok_and(|its| {
                its.class.name() == declared.class.name()
                    || may_override && its.flags & (ACC_PRIVATE | ACC_STATIC) == 0
            })
        };
        match pattern.class.literal().and_then(|name| named.supertype(name)) {
            Some(class) => has_it(&class),
            None => named.supertypes().filter(|class| pattern.class.matches(class.name())).any(has_it),
        }
    }
}

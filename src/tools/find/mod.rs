//! `find`: who calls a method, uses a field or type, holds a string, extends a class or carries an annotation.

pub(crate) mod codes;
pub(super) mod declarations;
mod hit;
mod member_pattern;
mod members;
mod query;
mod search;
mod signature;
mod subtypes;
mod supertypes;

use hit::HitRelation;
pub use hit::{Found, Hit};
use query::FindQuestion;
pub use query::Query;
pub(crate) use subtypes::{DirectSupertypes, Subtype, SubtypeSearch};
pub(crate) use supertypes::KnownSupertypes;

use crate::classfile::ClassFile;
use crate::jvm::finding::Site;
use crate::jvm::resolve::spelling;
use crate::jvm::{Hierarchy, Resolver};
use crate::text::Diagnostic;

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
    find_knowing(class_file, query, hierarchy, &mut KnownSupertypes::default())
}

/// As [`find`], for one of many classes. `known` must serve one query, and hierarchies of one world.
pub(crate) fn find_knowing(
    class_file: &[u8],
    query: &Query,
    hierarchy: &Hierarchy,
    known: &mut KnownSupertypes,
) -> Result<Found, Box<Diagnostic>> {
    if !query.may_be_in(class_file) {
        return Ok(Found::default());
    }
    let class = ClassFile::read(class_file).map_err(|malformed| malformed.to_error())?;
    let found = match &query.question {
        FindQuestion::Class(pattern) => {
            let name = class.name().filter(|name| pattern.matches(name));
            let hit =
                name.map(|name| Hit::new(Site::of_class(&class), None, HitRelation::Is, spelling(name)));
            Found { hits: hit.into_iter().collect(), missing: Vec::new() }
        }
        FindQuestion::Subtypes(pattern) => {
            let Some(subtype) = Subtype::of(&class) else { return Ok(Found::default()) };
            SubtypeSearch::new(pattern)
                .find(&subtype, &|name| DirectSupertypes::in_hierarchy(hierarchy, name))
        }
        question => {
            let resolver = Resolver::new(&[class_file], hierarchy);
            // A class that another copy hides has a world of its own.
            let is_shared = std::ptr::eq(resolver.world(), Resolver::new(&[], hierarchy).world());
            let known = if is_shared { known } else { &mut KnownSupertypes::default() };
            search::search(&class, question, &resolver, known)
        }
    };
    Ok(found)
}

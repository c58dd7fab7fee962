//! What code outside a library can see of the changes between two versions, and which of them stop
//! it from linking.
//!
//! A change *breaks* if some class that was compiled against the old version gets a LinkageError with
//! the new one (JLS chapter 13), or does not start. Members are looked up as the JVM does, so one that
//! moved to a supertype is still there.

mod change;
mod classes;
mod members;
mod modules;
mod new_methods;
mod promises;
mod releases;
mod version;

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

pub(crate) use self::change::ApiChange;
use self::change::ApiChangeKind;
use self::new_methods::NewMethods;
use self::version::Surface;
pub(crate) use self::version::{LibraryClass, LibraryVersion};
use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::jvm::finding::Site;
use crate::jvm::resolve::spelling;
use crate::text::mutf8;
use crate::tools::pattern::ClassPattern;

/// What a review of two versions of a library leaves out. Start from [`Default`].
///
/// A class is named as `a.b.C`, `a/b/C` or just `C`, with `*` and `?` as wildcards.
///
/// ```
/// let mut review = classforge::ApiReview::default();
/// review.exclude.push("*.internal.*".into());
/// review.exclude_annotated.push("com.google.common.annotations.Beta".into());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ApiReview {
    /// Only these classes are reviewed. None means all.
    pub classes: Vec<String>,
    /// These classes are not.
    pub exclude: Vec<String>,
    /// Nor is a member, a class or a package that carries one of these annotations. The old version
    /// decides, for what it has.
    pub exclude_annotated: Vec<String>,
    /// Whether a higher class-file version is no change.
    pub ignore_version: bool,
}

/// The classes that a review is about.
struct ApiScope {
    classes: Vec<ClassPattern>,
    excluded: Vec<ClassPattern>,
}

impl ApiScope {
    fn of(review: &ApiReview) -> ApiScope {
        ApiScope { classes: patterns(&review.classes), excluded: patterns(&review.exclude) }
    }

    fn has(&self, class: &[u8]) -> bool {
        let is_chosen = self.classes.is_empty() || self.classes.iter().any(|pattern| pattern.matches(class));
        // A nested class goes with the classes around it.
        let outer_names = memchr::memchr_iter(b'$', class).map(|end| &class[..end]);
        let mut names = outer_names.chain([class]);
        is_chosen && !names.any(|name| self.excluded.iter().any(|pattern| pattern.matches(name)))
    }
}

fn patterns(texts: &[String]) -> Vec<ClassPattern> {
    texts.iter().map(|text| ClassPattern::new(text)).collect()
}

struct Reviewer<'a> {
    old: Surface<'a>,
    new: Surface<'a>,
    /// The old classes and interfaces that can have a subtype outside the library.
    open: HashSet<Box<[u8]>>,
    changes: Vec<ApiChange>,
    new_methods: NewMethods,
}

/// The changes of the modules and of the release that is needed, and then those of the classes, by
/// package and name. `release` is that of the clients' JVM, if it is known.
pub(crate) fn diff_api(
    old: &LibraryVersion,
    new: &LibraryVersion,
    review: &ApiReview,
    release: Option<u16>,
) -> Vec<ApiChange> {
    let scope = ApiScope::of(review);
    let markers = patterns(&review.exclude_annotated);
    let mut reviewer = Reviewer {
        old: Surface::new(old, &markers),
        new: Surface::new(new, &markers),
        open: HashSet::new(),
        changes: Vec::new(),
        new_methods: NewMethods::default(),
    };
    reviewer.find_open_classes();
    reviewer.modules(&scope);
    if !review.ignore_version {
        reviewer.releases(&scope, release);
    }
    let first_of_a_class = reviewer.changes.len();
    let names: BTreeSet<&String> = old.classes.keys().chain(new.classes.keys()).collect();
    let mut names = Vec::from_iter(names);
    names.sort_by_key(|name| name.rsplit_once('/').unwrap_or(("", name)));
    for name in names.into_iter().map(|name| mutf8::encode(name)).filter(|name| scope.has(name)) {
        reviewer.class(&name);
    }
    reviewer.settle_new_methods();
    let mut changes = std::mem::take(&mut reviewer.changes);
    for of_one_class in changes.chunk_by_mut(|one, next| one.class == next.class) {
        reviewer.add_sources(of_one_class);
    }
    for change in &mut changes[first_of_a_class..] {
        change.is_exported = reviewer.is_exported(&change.class);
    }
    changes
}

fn has(flags: u16, bits: u16) -> bool {
    flags & bits != 0
}

fn member_name(key: &NameAndDescriptor) -> String {
    format!("{}:{}", spelling(&key.name), spelling(&key.descriptor))
}

impl Reviewer<'_> {
    fn find_open_classes(&mut self) {
        let mut pending: Vec<_> =
            self.old.own_classes().filter(|class| self.old.is_extensible(class)).collect();
        while let Some(class) = pending.pop() {
            if self.open.insert(class.name().into()) {
                pending.extend(class.direct_supertypes().iter().cloned());
            }
        }
    }

    fn note(&mut self, class: &[u8], kind: ApiChangeKind) -> &mut ApiChange {
        self.changes.push_mut(ApiChange::new(spelling(class), kind))
    }

    fn note_member(&mut self, class: &[u8], key: &NameAndDescriptor, kind: ApiChangeKind) -> &mut ApiChange {
        let change = self.note(class, kind);
        change.member = Some(member_name(key));
        change
    }

    /// The clients that a change can break are those of the old version.
    fn is_exported(&self, class: &str) -> bool {
        let is_old = self.old.library.classes.contains_key(class);
        let library = if is_old { self.old.library } else { self.new.library };
        let package = class.rsplit_once('/').unwrap_or_default().0;
        library.module_of(class).is_none_or(|module| modules::exports_to_all(module, package))
    }

    /// For the changes of one class.
    fn add_sources(&self, changes: &mut [ApiChange]) -> Option<()> {
        let name = mutf8::encode(&changes.first()?.class);
        let new_file = self.new.library.hierarchy.class_file(&name);
        let is_new = new_file.is_some();
        let file = new_file.or_else(|| self.old.library.hierarchy.class_file(&name))?;
        let class = ClassFile::read(&file).ok()?;
        let methods = class.methods.iter().filter(|_| is_new);
        let methods: HashMap<_, _> =
            methods.map(|method| (member_name(&NameAndDescriptor::of(&class, method)), method)).collect();
        for change in changes {
            let method = change.member.as_ref().and_then(|member| methods.get(member));
            let site =
                method.map_or_else(|| Site::of_class(&class), |method| Site::of_member(&class, method, 0));
            change.source_file = site.source_file;
            change.source_line = site.line;
        }
        Some(())
    }
}

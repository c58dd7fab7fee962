//! `link`: every `LinkageError` that the code of an application can meet.

pub(crate) mod baseline;
pub(crate) mod driver;
pub(crate) mod entry_points;
pub(crate) mod groups;
pub(crate) mod hints;
pub(crate) mod optional;
mod patterns;
pub(crate) mod report;

use std::ops::ControlFlow;

use hashbrown::HashSet;

use self::driver::{ApplicationClasses, ClassLocation, LinkPass, ListedClass, link_classes};
use self::entry_points::EntryClasses;
use self::groups::Packages;
use self::hints::Hints;
use crate::classfile::ClassFile;
use crate::jvm::finding::Name;
use crate::jvm::world::{Class, ClassId, LoaderId, Trust};
use crate::jvm::{Finding, Hierarchy, Resolver};
use crate::text::Diagnostic;

/// How [`link`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkOptions {
    /// Main classes, such as `app.Main`. If there are any, the code that they can reach is judged, in
    /// the libraries too, and no other.
    pub from: Vec<String>,
    /// Whether the search starts at every method of the inputs, so that they are judged in full and the
    /// libraries as far as the inputs reach.
    pub from_inputs: bool,
    /// Whether an `Application` reports one message for each cause, and not each finding.
    pub by_cause: bool,
    /// Whether it then reports every cause, and not only the worst of each kind.
    pub all_causes: bool,
}

/// Finds every `LinkageError` that the code of `classes` can meet, `VerifyError` included.
///
/// `classes` come before those of `hierarchy`, and of two with one name the first counts. A class that
/// is in neither is taken to be missing at run time. An error that a handler around the use deals
/// with has the severity of a warning. The call fails if a class of [`LinkOptions::from`] is not found.
///
/// ```
/// use classforge::{AssembleOptions, Hierarchy, JvmError, LinkOptions, Source, assemble, link};
///
/// let text = r#"
///     public class java/lang/Object extends #0 version 52:0 { }
///     public class Library version 52:0 { }
///     public class App version 52:0 {
///         static Method run:"()V" stack 0 { invokestatic Method Library.open:"()V"; return; }
///     }"#;
/// let files = assemble(&Source::new("App.jasm", text), &AssembleOptions::default()).files;
/// let hierarchy = Hierarchy::default();
/// hierarchy.add(&files[0].bytes);
/// hierarchy.add(&files[1].bytes);
///
/// let findings = link(&[&files[2].bytes], &hierarchy, &LinkOptions::default())?;
/// assert_eq!(findings[0].jvm_error(), Some(JvmError::NoSuchMethod));
/// assert_eq!(findings[0].target(), Some("Library.open:()V"));
/// # Ok::<(), Box<classforge::Diagnostic>>(())
/// ```
pub fn link(
    classes: &[impl AsRef<[u8]>],
    hierarchy: &Hierarchy,
    options: &LinkOptions,
) -> Result<Vec<Finding>, Box<Diagnostic>> {
    link_files(classes.iter().map(AsRef::as_ref).collect(), hierarchy, options)
}

fn link_files(
    mut files: Vec<&[u8]>,
    hierarchy: &Hierarchy,
    options: &LinkOptions,
) -> Result<Vec<Finding>, Box<Diagnostic>> {
    let mut names = HashSet::new();
    files.retain(|file| {
        let name = ClassFile::read(file).ok().and_then(|class| class.name());
        name.is_none_or(|name| names.insert(Name::from(name)))
    });
    let resolver = Resolver::new(&files, hierarchy);
    let mut classes = InMemory { files, names, resolver: &resolver };
    let findings = link_classes(&mut classes, &resolver, &EntryClasses::of(options))?.findings;
    let groups = groups::group(&findings, &Packages::default());
    let mut hints = Hints::new(&resolver, &|_| Vec::new());
    Ok(report::in_full(&findings, &groups, &mut hints).map(|located| *located.finding).collect())
}

/// Class files that come before those of a hierarchy.
struct InMemory<'a> {
    files: Vec<&'a [u8]>,
    names: HashSet<Name>,
    resolver: &'a Resolver<'a>,
}

impl ApplicationClasses for InMemory<'_> {
    fn for_each_input(&self, mut visit: impl FnMut(LoaderId, &[u8])) {
        for class in self.files.iter().filter_map(|file| ClassFile::read(file).ok()) {
            visit(self.resolver.loader(), class.name().unwrap_or_default());
        }
    }

    fn loaders(&self) -> Vec<LoaderId> {
        vec![self.resolver.loader()]
    }

    fn locate(&self, _: Option<&Class>) -> ClassLocation {
        ClassLocation::default()
    }

    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(Option<ClassId>) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) {
        let resolver = self.resolver;
        let world = resolver.world();
        let loader = resolver.loader();
        let mut visit = |bytes: &[u8]| {
            let class = ClassFile::read(bytes).ok();
            let id = class.as_ref().and_then(|class| world.id_of(loader, class.name()?));
            if !wanted(id) {
                return ControlFlow::Continue(());
            }
            let locate = &ClassLocation::default;
            take(work(ListedClass {
                id,
                bytes,
                class: class.as_ref(),
                resolver,
                is_in_hierarchy: false,
                locate,
            }))
        };
        let is_jdk_pass = matches!(pass, LinkPass::SearchJdk(_));
        if !is_jdk_pass && self.files.iter().try_for_each(|file| visit(file)).is_break() {
            return;
        }
        if matches!(pass, LinkPass::JudgeInputs) {
            return;
        }
        for name in world.names(loader).iter().filter(|name| !self.names.contains(*name)) {
            let is_in_jdk = world.trust_of(loader, name) == Some(Trust::Trusted);
            if is_in_jdk != is_jdk_pass || !wanted(world.id_of(loader, name)) {
                continue;
            }
            if world.class_file(loader, name).is_some_and(|bytes| visit(&bytes).is_break()) {
                return;
            }
        }
    }
}

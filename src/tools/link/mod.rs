//! `link`: every `LinkageError` that the code of an application can meet.

pub mod baseline;
pub mod driver;
pub mod groups;
pub mod hints;
pub mod report;

use std::ops::ControlFlow;

use hashbrown::HashSet;

use self::driver::{ClassLocation, ClassSet, LinkPass, ListedClass, link_classes};
use self::groups::Packages;
use self::hints::Hints;
use crate::classfile::ClassFile;
use crate::jvm::finding::Name;
use crate::jvm::{Finding, Hierarchy, Resolver};
use crate::text::Diagnostic;

/// How [`link`] works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LinkOptions {
    /// Main classes, such as `app.Main`. If there are any, only what they can reach is judged.
    pub from: Vec<String>,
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
    let findings = link_classes(&mut InMemory { files, names, resolver: &resolver }, &resolver, options)?;
    let groups = groups::group(&findings, &Packages::default());
    let mut hints = Hints::new(&resolver, &|_| Vec::new());
    Ok(report::in_full(&findings, &groups, &mut hints).map(|located| located.finding).collect())
}

/// Class files that come before those of a hierarchy.
struct InMemory<'a> {
    files: Vec<&'a [u8]>,
    names: HashSet<Name>,
    resolver: &'a Resolver<'a>,
}

impl ClassSet for InMemory<'_> {
    fn input_names(&self) -> HashSet<Name> {
        self.names.clone()
    }

    fn map<T: Send>(
        &mut self,
        pass: LinkPass,
        wanted: impl Fn(&[u8]) -> bool + Sync,
        work: impl Fn(ListedClass) -> T + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) {
        let resolver = self.resolver;
        let mut visit = |bytes: &[u8]| {
            let class = ClassFile::read(bytes).ok();
            if class.as_ref().and_then(ClassFile::name).is_some_and(|name| !wanted(name)) {
                return ControlFlow::Continue(());
            }
            let locate = &ClassLocation::default;
            take(work(ListedClass { bytes, class: class.as_ref(), resolver, is_in_hierarchy: false, locate }))
        };
        if pass != LinkPass::SearchJdk && self.files.iter().try_for_each(|file| visit(file)).is_break() {
            return;
        }
        if pass == LinkPass::Judge {
            return;
        }
        for name in resolver.hierarchy().names() {
            let is_jdk = || resolver.header(&name).is_some_and(|header| header.is_trusted);
            if self.names.contains(&name) || !wanted(&name) || is_jdk() != (pass == LinkPass::SearchJdk) {
                continue;
            }
            if resolver.class_file(&name).is_some_and(|bytes| visit(&bytes).is_break()) {
                return;
            }
        }
    }
}

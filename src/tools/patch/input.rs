//! What a run of `patch` works on.

use crate::classfile::{ClassFile, NameAndDescriptor};
use crate::jvm::Hierarchy;
use crate::text::{Diagnostic, Source, mutf8};

/// A file that says what to change.
pub(crate) struct PatchInput<'a> {
    /// As messages call it.
    pub name: &'a str,
    pub action: PatchAction,
    pub content: PatchContent<'a>,
    /// The path, or the end of the path, of the copy of a class that it is for.
    pub copy: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PatchAction {
    /// The members of a source replace those of the target's classes, or are added to them. A class
    /// file replaces its class.
    Merge,
    /// Its classes replace those of the target.
    Replace,
    /// Its classes are new to the target.
    Add,
}

#[derive(Clone, Copy)]
pub(crate) enum PatchContent<'a> {
    Source(&'a Source<'a>),
    ClassFile(&'a [u8]),
}

impl<'a> PatchInput<'a> {
    pub(crate) fn source(&self) -> Option<&'a Source<'a>> {
        match self.content {
            PatchContent::Source(source) => Some(source),
            PatchContent::ClassFile(_) => None,
        }
    }

    /// Its source, if that gives members and not whole classes.
    pub(crate) fn members(&self) -> Option<&'a Source<'a>> {
        self.source().filter(|_| self.action == PatchAction::Merge)
    }
}

/// A class of a [`PatchTarget`].
pub(crate) struct StoredClass {
    pub name: String,
    /// From the outermost archive, such as `BOOT-INF/lib/b.jar!a/B.class`.
    pub path: String,
}

impl StoredClass {
    /// What its path has before its name, such as `META-INF/versions/11/`.
    pub(crate) fn root(&self) -> &str {
        let stem = self.path.strip_suffix(".class").unwrap_or_default();
        stem.strip_suffix(&self.name).unwrap_or_default()
    }
}

/// How a copy of a class stands among the others. The better one is the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    /// The JVM that is imitated loads it.
    Loaded,
    /// Another release or another class loader does.
    LoadedElsewhere,
    Hidden,
}

/// A class that a manifest or a list of service providers names.
pub(crate) struct EntryPoint {
    pub class: String,
    /// The public member by which it is started.
    pub member: Option<NameAndDescriptor>,
    pub named_by: String,
}

/// An archive or a class file. A class is asked for by its place among [`PatchTarget::classes`].
pub(crate) trait PatchTarget {
    fn classes(&self) -> Vec<StoredClass>;

    /// What the paths of an archive's own entries start with. `None` for a class file.
    fn prefix(&self) -> Option<String>;

    fn read(&self, class: usize) -> Result<Vec<u8>, Box<Diagnostic>>;

    /// What a class is judged beside, or else most of them.
    fn hierarchy(&self, class: Option<usize>) -> &Hierarchy;

    /// The classes with the API of a release, if that is older than the JDK and no JVM was named.
    fn older_hierarchy(&self, release: u16) -> Option<Hierarchy>;

    fn precedence(&self, _class: usize) -> Precedence {
        Precedence::Loaded
    }

    /// Visits the classes outside the target that may use it.
    fn each_client(&self, visit: &mut dyn FnMut(&[u8]));

    fn entry_points(&self) -> Vec<EntryPoint> {
        Vec::new()
    }

    /// Whether the JDK or a library has a class of this name too.
    fn is_supplied_elsewhere(&self, _name: &str) -> bool {
        false
    }
}

/// Calls its argument with each of some class files.
pub(crate) type ClassWalk<'a> = dyn Fn(&mut dyn FnMut(&[u8])) + 'a;

/// A class file as a [`PatchTarget`].
pub(crate) struct OneClass<'a> {
    pub class_file: &'a [u8],
    pub hierarchy: &'a Hierarchy,
    /// See [`PatchTarget::older_hierarchy`].
    pub older_hierarchy: &'a dyn Fn(u16) -> Option<Hierarchy>,
    pub clients: &'a ClassWalk<'a>,
}

impl PatchTarget for OneClass<'_> {
    fn classes(&self) -> Vec<StoredClass> {
        let name = ClassFile::read(self.class_file).ok().and_then(|class| mutf8::decode(class.name()?));
        vec![StoredClass { name: name.unwrap_or_default(), path: String::new() }]
    }

    fn prefix(&self) -> Option<String> {
        None
    }

    fn read(&self, _: usize) -> Result<Vec<u8>, Box<Diagnostic>> {
        Ok(self.class_file.into())
    }

    fn hierarchy(&self, _: Option<usize>) -> &Hierarchy {
        self.hierarchy
    }

    fn older_hierarchy(&self, release: u16) -> Option<Hierarchy> {
        (self.older_hierarchy)(release)
    }

    fn each_client(&self, visit: &mut dyn FnMut(&[u8])) {
        (self.clients)(visit);
    }
}

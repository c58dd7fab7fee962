//! One class of a class path.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use super::layers::{Layer, Role};
use super::names::{Kind, Listed, Names, View};
use super::{ClassPath, package_of};
use crate::classfile::ClassFile;
use crate::files::input::{Buffer, Input, Place, Root};
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::limits;
use crate::text::{literal, mutf8};

/// A class file on a [`ClassPath`]. Nothing is read until [`ClassEntry::read`].
#[derive(Clone)]
pub struct ClassEntry<'a> {
    pub(super) class_path: &'a ClassPath,
    pub(super) names: &'a Names,
    pub(super) listed: Cow<'a, Listed>,
}

impl<'a> ClassEntry<'a> {
    /// The name under which Java would look for it, such as `java/util/Map$Entry`. Empty if it
    /// stands for something that could not be opened.
    pub fn name(&self) -> &str {
        &self.listed.name
    }

    /// Where it is, such as `app.jar!BOOT-INF/lib/b.jar!a/B.class`.
    pub fn location(&self) -> String {
        self.input().name()
    }

    /// The jar, folder or file that holds it, such as `app.jar!BOOT-INF/lib/b.jar`.
    pub fn container(&self) -> String {
        self.layer().root.name()
    }

    /// Its bytes.
    pub fn read(&self) -> Result<Vec<u8>, Failure> {
        self.read_into(&mut Buffer::default()).map(<[u8]>::to_vec)
    }

    /// Whether Java never loads it: another copy comes first, its package is the JDK's, or its
    /// folder is for another release. A class file that was named as an input is never hidden.
    pub fn is_hidden(&self) -> bool {
        self.listed.kind == Kind::Stored
            && self.name() != "module-info"
            && !self.counting_copy().is_some_and(|copy| copy.is(self))
    }

    /// The copy that Java loads in its place.
    pub fn hidden_by(&self) -> Option<ClassEntry<'a>> {
        self.is_hidden().then(|| self.counting_copy()).flatten()
    }

    fn counting_copy(&self) -> Option<ClassEntry<'a>> {
        self.class_path.first(self.name(), &|| self.view())
    }

    pub(super) fn layer(&self) -> &'a Layer {
        self.names.layer(&self.listed)
    }

    pub(super) fn is(&self, other: &ClassEntry) -> bool {
        std::ptr::eq(self.names, other.names) && self.listed.is(&other.listed)
    }

    /// What it is judged beside. Unless a release was asked for, a class for a newer one has that.
    pub(super) fn view(&self) -> View {
        let (mut view, layer) = (self.class_path.view(), self.layer());
        view.war = layer.war;
        view.is_unpacked = self.listed.release > 0 && matches!(*layer.root, Root::Folder(_));
        if self.class_path.0.options.release.is_none() && (layer.is_multi_release || view.is_unpacked) {
            view.release = view.release.max(self.listed.release);
        }
        view
    }

    /// Whether it comes before the JDK's class of its name, so that a JDK can be worked on.
    pub(super) fn precedes_jdk(&self) -> bool {
        let layer = self.layer();
        self.listed.kind == Kind::Loose
            || layer.role == Role::Input && *layer.is_jdk_part.get_or_init(|| self.is_among_jdk_classes())
    }

    fn is_among_jdk_classes(&self) -> bool {
        let neighbour = |name| {
            let mut copies = self.names.copies(name).into_iter();
            let listed = copies.find(|copy| copy.layer == self.listed.layer)?;
            Some(ClassEntry { listed, ..*self })
        };
        let module = || {
            let bytes = neighbour("module-info")?.read().ok()?;
            self.class_path.jdk().module_info(&mutf8::decode(ClassFile::read(&bytes).ok()?.module_name()?)?)
        };
        match &*self.layer().root {
            Root::Image(_) => true,
            Root::Archive(archive) if archive.is_jmod() => true,
            // No application can define a class in `java`. Old jars carry some all the same.
            Root::Folder(_) if self.neighbours().any(|file| file.name.starts_with("java/")) => true,
            _ => {
                ["java/lang/Object", "java/lang/Class", "java/lang/String"]
                    .map(neighbour)
                    .iter()
                    .all(Option::is_some)
                    || module().is_some()
            }
        }
    }

    fn neighbours(&self) -> impl Iterator<Item = &Listed> {
        let start = self.names.listed.partition_point(|file| file.layer < self.listed.layer);
        self.names.listed[start..].iter().take_while(|file| file.layer == self.listed.layer)
    }
}

#[doc(hidden)]
impl ClassEntry<'_> {
    pub fn input(&self) -> Input<'_> {
        self.layer().root.input(&self.listed.place)
    }

    pub fn read_into<'b>(&'b self, buffer: &'b mut Buffer) -> Result<&'b [u8], Failure> {
        self.input().read(if self.is_source() { limits::SOURCE_SIZE } else { limits::CLASS_SIZE }, buffer)
    }

    /// For a class that [`is_loaded`](Self::is_loaded) by `hierarchy`, so that the two read it once.
    pub fn read_with(&self, hierarchy: &Hierarchy, buffer: &mut Buffer) -> Result<Arc<[u8]>, Failure> {
        hierarchy.read(&mutf8::encode(self.name()), || self.read_into(buffer).map(Arc::from))
    }

    pub fn path_in_file(&self) -> Option<String> {
        self.input().path_in_file()
    }

    pub fn is_input(&self) -> bool {
        matches!(self.layer().role, Role::Input | Role::Compiled)
    }

    pub fn is_jdk(&self) -> bool {
        self.layer().role == Role::Jdk
    }

    pub fn is_source(&self) -> bool {
        self.listed.kind == Kind::Source
    }

    pub fn is_failure(&self) -> bool {
        self.listed.kind == Kind::Failure
    }

    /// Whether it is the very copy that the hierarchy for judging it has under its name.
    pub fn is_loaded(&self) -> bool {
        self.counting_copy().is_some_and(|copy| copy.is(self))
    }

    /// The JDK's module that it is in.
    pub fn module(&self) -> Option<&str> {
        match (&self.listed.place, &*self.layer().root) {
            (Place::InImage(path), _) => path.split('/').next(),
            (_, Root::Archive(archive)) if archive.is_jmod() => archive.disk_path()?.file_stem()?.to_str(),
            _ => None,
        }
    }

    pub fn package(&self) -> &str {
        package_of(self.name())
    }

    /// Whether `class`, its contents, has another name. That goes to the class path's warnings.
    pub fn warn_if_misplaced(&self, class: &ClassFile) -> bool {
        let is_other = |&own: &&[u8]| own != self.name().as_bytes() && own != mutf8::encode(self.name());
        let other = class.name().filter(is_other);
        if let Some(own) = other.filter(|_| self.listed.kind == Kind::Stored) {
            let message = "the class is stored under another name than its own, so Java cannot load it";
            let mut warning = Failure::warning(codes::MISPLACED_CLASS, self.location(), message);
            warning.diagnostic.notes.push(format!("its own name is {}", literal::display(own)));
            self.class_path.warn(warning);
        }
        other.is_some()
    }
}

impl fmt::Debug for ClassEntry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ClassEntry").field(&self.location()).finish()
    }
}

//! One class of a class path.

use std::fmt;
use std::sync::Arc;

use super::ClassPath;
use super::index::{ClassIndex, IndexedFile, ListedAs};
use super::layers::{Layer, LayerRole};
use super::search::{LoaderView, Scope};
use crate::classfile::ClassFile;
use crate::classfile::names::package_of;
use crate::files::input::{Buffer, FileInRoot, Input, Root};
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::jvm::modules::ModuleDescriptor;
use crate::jvm::world::FileId;
use crate::limits;
use crate::text::{literal, mutf8};

/// A class file on a [`ClassPath`]. Nothing is read until [`ClassEntry::read`].
#[derive(Clone)]
pub struct ClassEntry<'a> {
    pub(super) class_path: &'a ClassPath,
    pub(super) index: &'a ClassIndex,
    pub(super) listed: IndexedFile<'a>,
}

impl<'a> ClassEntry<'a> {
    /// The name under which Java would look for it, such as `java/util/Map$Entry`. Empty if it
    /// stands for something that could not be opened.
    pub fn name(&self) -> &str {
        self.listed.name()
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
        self.listed.kind == ListedAs::Stored
            && self.name() != "module-info"
            && !self.counting_copy().is_some_and(|copy| copy.is(self))
    }

    /// The copy that Java loads in its place.
    pub fn hidden_by(&self) -> Option<ClassEntry<'a>> {
        self.is_hidden().then(|| self.counting_copy()).flatten()
    }

    fn counting_copy(&self) -> Option<ClassEntry<'a>> {
        Some(self.class_path.first(self.name(), self.view(self.class_path.main_view()))?.1)
    }

    pub(super) fn layer(&self) -> &'a Layer {
        self.index.layer(&self.listed)
    }

    pub(super) fn is(&self, other: &ClassEntry) -> bool {
        std::ptr::eq(self.index, other.index) && self.listed.is(&other.listed)
    }

    /// The loader that it is judged by. Unless a release was asked for, a class for a newer one has that.
    pub(super) fn view(&self, main: LoaderView) -> LoaderView {
        let layer = self.layer();
        let is_unpacked = self.listed.release > 0 && layer.is_folder();
        let has_own_release =
            self.class_path.options().release.is_none() && (layer.is_multi_release || is_unpacked);
        let release = if has_own_release { main.release.max(self.listed.release) } else { main.release };
        let scope = match layer.war {
            Some(war) => Scope::War(war),
            None if layer.is_on_boot_path => Scope::BootPath,
            None => Scope::Container,
        };
        LoaderView { release, is_unpacked, scope, ..main }
    }

    /// Tells it from the other copies of its name.
    pub(super) fn file_id(&self) -> FileId {
        let version = u64::from(self.listed.release) << 1 | u64::from(self.listed.is_below);
        FileId(u64::from(self.layer_number()) << 32 | version)
    }

    /// Tells its jar or folder from the others. A class that goes by its own name has none.
    pub(super) fn code_source(&self) -> Option<u32> {
        (self.listed.kind == ListedAs::Stored).then(|| self.layer_number())
    }

    /// Unique among the layers of all indexes.
    fn layer_number(&self) -> u32 {
        const INDEXES: u32 = 8;
        self.listed.layer * INDEXES + self.class_path.number_of(self.index)
    }

    /// Whether it is in an input that is a part of some JDK. It then comes before the JDK in use, so
    /// that a JDK can be worked on.
    pub(super) fn is_part_of_some_jdk(&self) -> bool {
        let layer = self.layer();
        layer.role == LayerRole::Input && *layer.is_jdk_part.get_or_init(|| self.is_among_jdk_classes())
    }

    fn is_among_jdk_classes(&self) -> bool {
        let neighbour = |name| {
            let listed = self.index.copies(name).find(|copy| copy.layer == self.listed.layer)?;
            Some(ClassEntry { listed, ..*self })
        };
        let is_module_of_jdk = || {
            let bytes = neighbour("module-info").and_then(|class| class.read().ok()).unwrap_or_default();
            let in_jdk = self.class_path.jdk().descriptors();
            ModuleDescriptor::read(&bytes)
                .is_some_and(|own| in_jdk.iter().any(|module| module.name == own.name))
        };
        match &*self.layer().root {
            Root::Image(_) => true,
            Root::Archive(archive) if archive.is_jmod() => true,
            // No application can define a class in `java`. Old jars carry some all the same.
            Root::Folder(_)
                if self
                    .index
                    .in_layer(self.listed.layer)
                    .iter()
                    .any(|file| file.name().starts_with("java/")) =>
            {
                true
            }
            _ => {
                let core = ["java/lang/Object", "java/lang/Class", "java/lang/String"];
                core.into_iter().all(|name| neighbour(name).is_some()) || is_module_of_jdk()
            }
        }
    }
}

#[doc(hidden)]
impl ClassEntry<'_> {
    pub fn input(&self) -> Input<'_> {
        self.layer().root.input(&self.listed.place)
    }

    pub(crate) fn read_into<'b>(&'b self, buffer: &'b mut Buffer) -> Result<&'b [u8], Failure> {
        self.input().read(if self.is_source() { limits::SOURCE_SIZE } else { limits::CLASS_SIZE }, buffer)
    }

    /// For a class that [`is_loaded`](Self::is_loaded) by `hierarchy`, so that the two read it once.
    pub(crate) fn read_with(&self, hierarchy: &Hierarchy, buffer: &mut Buffer) -> Result<Arc<[u8]>, Failure> {
        hierarchy.read(&mutf8::encode(self.name()), || self.read_into(buffer).map(Arc::from))
    }

    pub(crate) fn path_in_file(&self) -> Option<String> {
        self.input().path_in_file()
    }

    pub(crate) fn is_input(&self) -> bool {
        matches!(self.layer().role, LayerRole::Input | LayerRole::Compiled)
    }

    pub(crate) fn is_jdk(&self) -> bool {
        self.layer().role == LayerRole::Jdk
    }

    pub(crate) fn is_source(&self) -> bool {
        self.listed.kind == ListedAs::Source
    }

    pub(crate) fn is_failure(&self) -> bool {
        self.listed.kind == ListedAs::Failure
    }

    /// Whether it is the very copy that the hierarchy for judging it has under its name.
    pub(crate) fn is_loaded(&self) -> bool {
        self.counting_copy().is_some_and(|copy| copy.is(self))
    }

    /// As [`is_loaded`](Self::is_loaded), given that hierarchy. It has mostly looked for the name already.
    pub(crate) fn is_loaded_by(&self, hierarchy: &Hierarchy) -> bool {
        // Loose files of one name and folder have the same id.
        if self.listed.kind != ListedAs::Stored {
            return self.is_loaded();
        }
        hierarchy.state().world.file_id(hierarchy.loader(), &mutf8::encode(self.name()))
            == Some(self.file_id())
    }

    /// The JDK's module that it is in.
    pub fn module(&self) -> Option<&str> {
        match (&self.listed.place, &*self.layer().root) {
            (FileInRoot::InImage(path), _) => path.split('/').next(),
            (_, Root::Archive(archive)) if archive.is_jmod() => archive.disk_path()?.file_stem()?.to_str(),
            _ => None,
        }
    }

    /// The number of its folder below `META-INF/versions`.
    pub fn release(&self) -> Option<u16> {
        Some(self.listed.release).filter(|&release| release > 0)
    }

    /// Whether both are in the same jar or folder.
    pub(crate) fn has_container_of(&self, other: &ClassEntry) -> bool {
        Arc::ptr_eq(&self.layer().root, &other.layer().root)
    }

    /// Tells the loader that has its jar or folder from the application's other loaders.
    pub(crate) fn loader(&self) -> impl Copy + Eq + std::hash::Hash + use<> {
        self.layer().war
    }

    pub(crate) fn package(&self) -> &str {
        package_of(self.name())
    }

    /// Whether `class`, its contents, has another name. That goes to the class path's warnings.
    pub(crate) fn warn_if_misplaced(&self, class: &ClassFile) -> bool {
        let is_other = |&own: &&[u8]| own != self.name().as_bytes() && own != mutf8::encode(self.name());
        let other = class.name().filter(is_other);
        if let Some(own) = other.filter(|_| self.listed.kind == ListedAs::Stored) {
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

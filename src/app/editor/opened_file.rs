//! A jar or a class file in memory, as one release of Java sees it.

use std::rc::Rc;
use std::sync::Arc;

use crate::app::application::{Application, ApplicationOptions};
use crate::classfile::{ClassFile, MAGIC};
use crate::files::archive::{self, Archive};
use crate::files::class_path::{ClassEntry, Hierarchies};
use crate::files::input::Inputs;
use crate::files::{Failure, codes};
use crate::jvm::{Jvm, release_of};

/// A clone shares the bytes.
#[derive(Clone)]
pub struct OpenedFile {
    pub name: String,
    pub bytes: Arc<[u8]>,
    pub application: Application,
    pub hierarchies: Rc<Hierarchies>,
    /// In the order of the class path's classes.
    pub classes: Arc<[ClassCopyName]>,
}

/// One copy of a class.
pub struct ClassCopyName {
    /// Such as `app.jar!lib/b.jar!a/B.class`.
    pub location: String,
    /// Such as `a/B`.
    pub name: String,
    pub lowercase_name: String,
    pub is_hidden: bool,
    /// `None` if it simply lies at its name, and Java loads it.
    pub copy: Option<CopyRemark>,
}

/// Where a copy of a class lies, and why Java does not load it.
pub struct CopyRemark {
    /// A word or two, for a list.
    pub tag: String,
    pub sentence: String,
}

/// Whether a file is an archive, by its contents or else by its name.
pub(crate) fn is_archive(name: &str, bytes: &[u8]) -> bool {
    let may_be = archive::starts_like_archive(bytes) || archive::has_archive_extension(name);
    may_be && !bytes.starts_with(&MAGIC.to_be_bytes())
}

pub(crate) fn is_class_file(name: &str, bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC.to_be_bytes()) || archive::has_extension(name, &["class"])
}

impl OpenedFile {
    /// Fails if an archive's list of entries is damaged, or has no class.
    pub fn new(name: &str, bytes: Arc<[u8]>, options: &ApplicationOptions) -> Result<Self, Failure> {
        let inputs = if is_archive(name, &bytes) {
            let archive = Archive::new(name.into(), bytes.clone())?;
            archive.entries().try_for_each(|entry| entry.map(drop))?;
            Inputs::of_archive(archive)
        } else {
            Inputs::in_memory(vec![(name.into(), bytes.to_vec())])
        };
        let application = Application::of_inputs(inputs, options);
        let classes: Arc<[_]> = application.class_path().classes().map(|entry| copy_name(&entry)).collect();
        if classes.is_empty() {
            return Err(Failure::new(codes::NOTHING_FOUND, name, "it has no classes"));
        }
        let hierarchies = Rc::new(application.class_path().hierarchies());
        Ok(OpenedFile { name: name.into(), bytes, application, hierarchies, classes })
    }

    pub fn is_archive(&self) -> bool {
        is_archive(&self.name, &self.bytes)
    }

    pub fn release(&self) -> Option<u16> {
        self.application.options().class_path.release
    }

    /// The newest release that one of the classes is made for.
    pub fn newest_release(&self) -> Option<u16> {
        let release =
            |entry: ClassEntry| Some(release_of(ClassFile::read(&entry.read().ok()?).ok()?.version));
        let loaded = self.application.class_path().classes().filter(|entry| !entry.is_hidden());
        loaded.filter_map(release).filter(|release| Jvm::RELEASES.contains(release)).max()
    }

    pub fn find(&self, location: &str) -> Result<(&ClassCopyName, ClassEntry<'_>), Failure> {
        let mut classes = self.classes.iter().zip(self.application.class_path().classes());
        let found = classes.find(|(class, _)| class.location == location);
        found.ok_or_else(|| Failure::new(codes::NOTHING_FOUND, location, "there is no such class"))
    }
}

fn copy_name(entry: &ClassEntry) -> ClassCopyName {
    let location = entry.location();
    let name = if entry.name().is_empty() { location.clone() } else { entry.name().to_owned() };
    let lowercase_name = name.to_lowercase();
    ClassCopyName { location, name, lowercase_name, is_hidden: entry.is_hidden(), copy: copy_remark(entry) }
}

fn copy_remark(entry: &ClassEntry) -> Option<CopyRemark> {
    let place = place_in_file(entry);
    let mut tags = Vec::new();
    let mut sentences = Vec::new();
    if entry.is_hidden() {
        tags.push("hidden".to_owned());
        sentences.push(match entry.hidden_by() {
            Some(other) if other.is_jdk() => "Java loads the JDK's class, and not this one.".to_owned(),
            Some(other) => {
                let other = place_in_file(&other).unwrap_or_else(|| "the root of the jar".to_owned());
                format!("Java loads the copy in {other}, and not this one.")
            }
            None => "This release of Java does not load this class.".to_owned(),
        });
    }
    if let Some(place) = place {
        let last_part = place.rsplit(['/', '!']).next().unwrap_or_default();
        tags.push(entry.release().map_or_else(|| last_part.to_owned(), |release| format!("Java {release}+")));
        sentences.push(format!("This copy is in {place}."));
    }
    (!tags.is_empty()).then(|| CopyRemark { tag: tags.join(", "), sentence: sentences.join(" ") })
}

/// What stands before the class's name in its path, such as `lib/b.jar` or `META-INF/versions/11`.
fn place_in_file(entry: &ClassEntry) -> Option<String> {
    let path = entry.path_in_file()?;
    let place = path.strip_suffix(&format!("{}.class", entry.name()))?.trim_end_matches(['/', '!']);
    (!place.is_empty()).then(|| place.to_owned())
}

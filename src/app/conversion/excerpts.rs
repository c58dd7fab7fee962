//! Keeps some members of a class, as `jdis --method` shows them, from replacing the whole class or its text.

use std::borrow::Cow;
use std::path::Path;
use std::sync::OnceLock;

use hashbrown::HashSet;

use crate::app::output::{Destination, classes_of};
use crate::classfile::{ClassFile, Member};
use crate::files::archive::Archive;
use crate::files::input::{Buffer, Inputs, read_file};
use crate::files::output::is_stored_file;
use crate::files::{Failure, codes, index};
use crate::limits;
use crate::text::Source;
use crate::tools::assemble::OutputFile;
use crate::tools::patch::is_excerpt;

/// What a destination holds before a job.
pub(crate) struct EarlierOutput<'a, 'w> {
    destination: &'a Destination<'w>,
    archive: OnceLock<Option<Archive>>,
    /// Those of the one text that it is.
    classes: OnceLock<Vec<OutputFile>>,
}

impl<'a, 'w> EarlierOutput<'a, 'w> {
    pub(crate) fn of(destination: &'a Destination<'w>) -> Self {
        EarlierOutput { destination, archive: OnceLock::new(), classes: OnceLock::new() }
    }

    /// The file that an output called `path` would replace.
    fn read(&self, path: &str) -> Option<Vec<u8>> {
        if let Some(archive_path) = self.destination.archive_path() {
            let archive = self
                .archive
                .get_or_init(|| archive_path.is_file().then(|| Archive::open(archive_path).ok())?);
            return archive.as_ref()?.read(path, limits::SOURCE_SIZE)?.ok();
        }
        read(&self.destination.location_of(path)?)
    }

    /// The classes of the text that one called `path` would replace, unless that is an excerpt.
    fn whole_classes(&self, path: &str) -> Cow<'_, [OutputFile]> {
        let assemble_whole = || {
            let bytes = self.read(path).unwrap_or_default();
            let source = Source::new("", &bytes);
            if is_excerpt(source.text()) { Vec::new() } else { classes_of(&source) }
        };
        if self.destination.is_one_file() {
            Cow::Borrowed(self.classes.get_or_init(assemble_whole))
        } else {
            Cow::Owned(assemble_whole())
        }
    }

    /// Fails if `class`, which an excerpt gives, would take the place of one that has more. That may
    /// also be in an archive among the `inputs`, whose other entries are copied.
    pub(crate) fn check_class(
        &self,
        class: &OutputFile,
        inputs: &Inputs,
        input: &str,
    ) -> Result<(), Failure> {
        if self.destination.is_forced() {
            return Ok(());
        }
        let among_inputs = inputs.archives().filter_map(|it| it.read(&class.path, limits::CLASS_SIZE)?.ok());
        let mut others = self.read(&class.path).into_iter().chain(among_inputs);
        if others.any(|whole| has_more(&whole, &class.bytes)) {
            Err(replaces_class(input, &class.path))
        } else {
            Ok(())
        }
    }

    /// Fails if `text`, which is of a class that was picked from an archive, would replace another text
    /// in a folder. No index is written for such texts, so nothing says that the other is unedited.
    pub(crate) fn check_picked_text(&self, path: &str, text: &[u8]) -> Result<(), Failure> {
        let is_indexed = |root: &Path| root.join(index::FILE_NAME).exists();
        let folder = self.destination.folder_path().filter(|root| !is_indexed(root));
        let location = folder.and_then(|_| self.destination.location_of(path));
        match location.filter(|_| !self.destination.is_forced()) {
            Some(location) if read(&location).is_some_and(|old| old != text) => {
                let failure = Failure::new(
                    codes::WOULD_REPLACE,
                    location.display(),
                    "differs, and may have been edited",
                );
                Err(failure.with_help("write to another place; --force replaces the file"))
            }
            _ => Ok(()),
        }
    }

    /// Fails if `text`, which shows a part of a class, would replace a text that has more of it.
    pub(crate) fn check_text(&self, path: &str, text: &[u8]) -> Result<(), Failure> {
        let Some(name) = self.destination.unforced_path() else { return Ok(()) };
        let whole_classes = self.whole_classes(path);
        if whole_classes.is_empty() {
            return Ok(());
        }
        let loses = |part: &OutputFile| {
            whole_classes.iter().any(|whole| whole.path == part.path && has_more(&whole.bytes, &part.bytes))
        };
        if !classes_of(&Source::new("", text)).iter().any(loses) {
            return Ok(());
        }
        let location = self.destination.location_of(path).unwrap_or_else(|| name.into());
        let message = "has the whole text of a class, and would be replaced by a part of it";
        let help = "save the part under another name, for `classforge patch`; --force replaces the file";
        Err(Failure::new(codes::WOULD_REPLACE, location.display(), message).with_help(help))
    }
}

pub(crate) fn replaces_class(input: &str, path: &str) -> Failure {
    let message = format!("shows only some members, and would replace the whole of `{path}`");
    let help = "`classforge patch` puts such members back into their class; --force writes them alone";
    Failure::new(codes::WOULD_REPLACE, input, message).with_help(help)
}

fn read(location: &Path) -> Option<Vec<u8>> {
    is_stored_file(location)
        .then(|| read_file(location, limits::SOURCE_SIZE, &mut Buffer::default()).map(Vec::from).ok())?
}

/// Whether the class file `whole` has a member, a method's code or attributes that `part` lacks.
fn has_more(whole: &[u8], part: &[u8]) -> bool {
    let (Ok(whole), Ok(part)) = (ClassFile::read(whole), ClassFile::read(part)) else { return false };
    !members(&whole).is_subset(&members(&part)) || whole.attributes.count() > part.attributes.count()
}

#[derive(PartialEq, Eq, Hash)]
struct MemberOutline<'a> {
    name: Option<&'a [u8]>,
    descriptor: Option<&'a [u8]>,
    has_code: bool,
}

fn members<'a>(class: &ClassFile<'a>) -> HashSet<MemberOutline<'a>> {
    let outline = |member: &Member<'a>| MemberOutline {
        name: class.pool.utf8(member.name_index),
        descriptor: class.pool.utf8(member.descriptor_index),
        has_code: class.code(member).is_some(),
    };
    class.fields.iter().chain(&class.methods).map(outline).collect()
}

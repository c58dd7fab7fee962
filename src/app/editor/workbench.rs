//! What the playground keeps: a part of a JDK, and a jar or a class file with its edits. All is in
//! memory, and on one thread.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;

use super::jdk_facts::JdkFacts;
use super::opened_file::{self, OpenedFile};
use super::overview::JarOverview;
use super::patching::{KeptEdit, PatchReport};
use super::search::{self, SearchIndex, SearchResult, SearchRow};
use crate::app::application::{Application, ApplicationOptions};
use crate::app::patch::Patch;
use crate::classfile::ClassFile;
use crate::editing::{Document, DocumentSettings, spell_member};
use crate::files::archive::{ArchiveWriter, Packed, Time};
use crate::files::input::Inputs;
use crate::files::{Failure, codes};
use crate::jvm::Hierarchy;
use crate::text::Source;
use crate::tools::assemble::{AssembleOptions, Auto, assemble};
use crate::tools::disassemble::{DisassembleOptions, Form, disassemble};
use crate::tools::patch;

/// Paths and contents.
type JdkFiles = Arc<[(String, Vec<u8>)]>;

pub struct Workbench {
    jdk: JdkFacts,
    /// By release, once they were needed.
    jdk_files: BTreeMap<u16, JdkFiles>,
    release: u16,
    /// The JDK alone, for a text that is no part of a file.
    without_file: Option<Application>,
    edited: Option<EditedFile>,
}

struct EditedFile {
    original: Arc<[u8]>,
    /// With the edits.
    current: OpenedFile,
    edits: Vec<KeptEdit>,
    index: SearchIndex,
    shown: Option<ShownClass>,
}

/// The class whose text is in the editor. An edit of that text is a patch of the file as it was when
/// the text was printed, so a second edit takes the place of the first.
struct ShownClass {
    file: OpenedFile,
    edit_count: usize,
    location: String,
    /// The class file, if the text has only one of its members.
    excerpt_of: Option<Vec<u8>>,
}

/// What a file has turned out to be.
pub struct FileOpening {
    /// Its text, if it is a source. That changes nothing here.
    pub source: Option<String>,
    pub is_archive: bool,
}

pub struct ShownText {
    pub name: String,
    pub text: String,
    /// What tells this copy of its class from others.
    pub copy: Option<String>,
}

impl Workbench {
    /// The text that [`Workbench::new`] takes, from the JDK in use. `None` if there is none.
    pub fn jdk_facts() -> Result<Option<String>, Failure> {
        JdkFacts::collect()
    }

    /// `None` if the text is not that of [`Workbench::jdk_facts`].
    pub fn new(jdk_facts: String) -> Option<Workbench> {
        let jdk = JdkFacts::read(jdk_facts)?;
        let release = jdk.release;
        Some(Workbench { jdk, jdk_files: BTreeMap::new(), release, without_file: None, edited: None })
    }

    pub fn jdk_release(&self) -> u16 {
        self.jdk.release
    }

    /// Of the JVM that judges.
    pub fn release(&self) -> u16 {
        self.release
    }

    pub fn set_release(&mut self, release: u16) -> Result<(), Failure> {
        if release == self.release {
            return Ok(());
        }
        self.release = release;
        self.without_file = None;
        let options = self.options();
        let Some(edited) = &mut self.edited else { return Ok(()) };
        let shown = edited.shown.as_mut().map(|shown| &mut shown.file);
        for file in shown.into_iter().chain([&mut edited.current]) {
            *file = OpenedFile::new(&file.name, file.bytes.clone(), &options)?;
        }
        Ok(())
    }

    fn options(&mut self) -> ApplicationOptions {
        self.options_for(self.release)
    }

    fn options_for(&mut self, release: u16) -> ApplicationOptions {
        let jdk = self.jdk_files.entry(release.min(self.jdk.release));
        let mut options =
            ApplicationOptions { threads: Some(NonZeroUsize::MIN), progress: true, ..Default::default() };
        options.class_path.release = Some(release);
        options.class_path.jdk_files = Some(jdk.or_insert_with(|| self.jdk.files(release).into()).clone());
        options
    }

    /// A jar or a class file takes the place of the open one, and sets the release: the JDK's, or
    /// that of a newer class. After a failure all is as before.
    pub fn open(&mut self, name: &str, bytes: Vec<u8>) -> Result<FileOpening, Failure> {
        let is_archive = opened_file::is_archive(name, &bytes);
        if !is_archive && !opened_file::is_class_file(name, &bytes) {
            return Ok(FileOpening { source: Some(text_of(name, &bytes)?), is_archive });
        }
        let original: Arc<[u8]> = bytes.into();
        let mut current = OpenedFile::new(name, original.clone(), &self.options_for(self.jdk.release))?;
        let release = current.newest_release().unwrap_or_default().max(self.jdk.release);
        if current.release() != Some(release) {
            current = OpenedFile::new(name, original.clone(), &self.options_for(release))?;
        }
        self.release = release;
        self.without_file = None;
        let index = SearchIndex::default();
        self.edited = Some(EditedFile { original, current, edits: Vec::new(), index, shown: None });
        Ok(FileOpening { source: None, is_archive })
    }

    pub fn close(&mut self) {
        self.edited = None;
    }

    fn edited(&mut self) -> Result<&mut EditedFile, Failure> {
        self.edited
            .as_mut()
            .ok_or_else(|| Failure::new(codes::NOTHING_FOUND, "the page", "no class or jar is open"))
    }

    /// The name and the bytes of the open file, with its edits.
    pub fn file(&mut self) -> Result<(&str, &[u8]), Failure> {
        let file = &self.edited()?.current;
        Ok((&file.name, &file.bytes))
    }

    /// `progress` is called for each class that has to be read.
    pub fn search(&mut self, query: &str, progress: &mut dyn FnMut()) -> Result<SearchResult, Failure> {
        let edited = self.edited()?;
        Ok(edited.index.search(&edited.current, query, progress))
    }

    /// A class that cannot be read has none.
    pub fn methods(&mut self, location: &str) -> Result<Vec<SearchRow>, Failure> {
        let (class, entry) = self.edited()?.current.find(location)?;
        Ok(search::method_rows(class, &entry.read().unwrap_or_default()))
    }

    pub fn overview(
        &mut self,
        progress: &(dyn Fn(&str, usize, usize) + Sync),
    ) -> Result<JarOverview, Failure> {
        JarOverview::of(&self.edited()?.current, progress)
    }

    /// A member as `jdis --method` prints it, or else the whole class as `jdis --exact` does.
    pub fn show(&mut self, location: &str, member: Option<&str>) -> Result<ShownText, Failure> {
        let edited = self.edited()?;
        edited.shown = None;
        let (class, entry) = edited.current.find(location)?;
        let bytes = entry.read()?;
        let stem = class.name.rsplit(['/', '!']).next().unwrap_or_default().trim_end_matches(".class");
        let excerpt = member.and_then(|member| excerpt(&bytes, member));
        let is_excerpt = excerpt.is_some();
        let (extension, text) = match excerpt {
            Some(text) => ("jasm".to_owned(), text),
            None => exact_text(location, &bytes)?,
        };
        let shown = ShownText {
            name: format!("{stem}.{extension}"),
            text,
            copy: class.copy.as_ref().map(|copy| copy.sentence.clone()),
        };
        edited.shown = Some(ShownClass {
            file: edited.current.clone(),
            edit_count: edited.edits.len(),
            location: location.to_owned(),
            excerpt_of: is_excerpt.then_some(bytes),
        });
        Ok(shown)
    }

    fn application(&mut self) -> Application {
        if let Some(edited) = &self.edited {
            return edited.shown.as_ref().map_or(&edited.current, |shown| &shown.file).application.clone();
        }
        let options = self.options();
        self.without_file.get_or_insert_with(|| Application::of_inputs(Inputs::default(), &options)).clone()
    }

    /// It shares what has been read, and keeps to itself the classes that a text adds.
    fn hierarchy(&mut self) -> Hierarchy {
        let shown = self.edited.as_ref().and_then(|edited| edited.shown.as_ref());
        if let Some(shown) = shown
            && let Ok((_, entry)) = shown.file.find(&shown.location)
        {
            return shown.file.hierarchies.of(&entry).overlaid(|_| None);
        }
        self.application().class_path().hierarchy()
    }

    /// A text, judged beside the open file and the JDK.
    pub fn document(&mut self, name: &str, text: String, auto: Auto) -> Document {
        let hierarchy = self.hierarchy();
        match self.edited.as_ref().and_then(|edited| edited.shown.as_ref()?.excerpt_of.as_ref()) {
            Some(class_file) => Document::excerpt(name, text, Some(class_file), hierarchy),
            None => Document::new(name, text, DocumentSettings { language: None, auto }, hierarchy),
        }
    }

    /// Those of the open file and of the JDK, for completion.
    pub fn class_names(&mut self) -> Vec<String> {
        self.application().class_path().names().collect()
    }

    /// Patches the file with the edited text of what is shown, unless that is refused.
    /// `patch` has the flags, and nothing else yet.
    pub fn keep(&mut self, source: &Source, auto: Auto, mut patch: Patch) -> Result<PatchReport, Failure> {
        let hierarchy = self.hierarchy();
        let edited = self.edited()?;
        let Some(shown) = &edited.shown else {
            return Err(Failure::new(codes::NOTHING_FOUND, source.name(), "no class is shown"));
        };
        patch.copy = shown.file.find(&shown.location)?.1.path_in_file().filter(|_| shown.file.is_archive());
        if shown.excerpt_of.is_some() {
            patch.merge_file(source.name(), source.text());
        } else {
            let options = AssembleOptions {
                auto,
                hierarchy: Some(&hierarchy),
                leaves_hierarchy: true,
                ..AssembleOptions::default()
            };
            match &assemble(source, &options).files[..] {
                [class] => patch.replace_file(&class.path, class.bytes.clone()),
                // `patch` says what is wrong with it.
                _ => patch.replace_file(source.name(), source.text()),
            }
        }
        let report = PatchReport::of(&shown.file, patch);
        let Some(bytes) = report.patched.clone() else { return Ok(report) };
        let patched = OpenedFile::new(&shown.file.name, bytes, shown.file.application.options())?;
        let edit = KeptEdit::new(&report, &patched)?;
        edited.current = patched;
        let replaced = edited.edits.split_off(shown.edit_count);
        for class in replaced.iter().chain([&edit]).flat_map(|edit| &edit.classes) {
            edited.index.forget(&edited.current, &class.location);
        }
        edited.edits.push(edit);
        Ok(report)
    }

    /// Takes back the last edit. Nothing is shown after that.
    pub fn undo(&mut self) -> Result<(), Failure> {
        let edited = self.edited()?;
        let Some((last, earlier)) = edited.edits.split_last() else { return Ok(()) };
        let name = &edited.current.name;
        let bytes = KeptEdit::apply_all(earlier, name, &edited.original)?;
        edited.current = OpenedFile::new(name, bytes, edited.current.application.options())?;
        last.classes.iter().for_each(|class| edited.index.forget(&edited.current, &class.location));
        edited.edits.pop();
        edited.shown = None;
        Ok(())
    }

    /// Those of the classes that have an edit.
    pub fn edited_locations(&self) -> Vec<&str> {
        let edits = self.edited.iter().flat_map(|edited| &edited.edits);
        edits.flat_map(|edit| &edit.classes).map(|class| class.location.as_str()).collect()
    }

    /// A jar of files, given by their paths and contents.
    pub fn pack(files: impl IntoIterator<Item = (String, Vec<u8>)>) -> io::Result<Vec<u8>> {
        let mut writer = ArchiveWriter::new(Vec::new(), None);
        for (path, bytes) in files {
            if writer.contains(&path) {
                return Err(io::Error::other(format!("two files have the name {path}")));
            }
            writer.add(&path, Time::FIXED, &Packed::stored(bytes))?;
        }
        writer.finish(&[])
    }
}

fn text_of(name: &str, bytes: &[u8]) -> Result<String, Failure> {
    let source = Source::new(name, bytes);
    if source.text().contains('\0') {
        return Err(Failure::new(codes::CANNOT_READ, name, "it is not a class, a jar or a source"));
    }
    if let Some(problem) = source.problem.as_ref().filter(|problem| problem.is_error()) {
        return Err(Failure { name: name.into(), diagnostic: problem.clone().into() });
    }
    Ok(source.text().to_owned())
}

fn excerpt(class_file: &[u8], spelling: &str) -> Option<String> {
    let class = ClassFile::read(class_file).ok()?;
    let member =
        class.methods.iter().chain(&class.fields).find(|member| spell_member(&class, member) == spelling)?;
    Some(patch::excerpt(
        class_file,
        class.pool.utf8(member.name_index)?,
        class.pool.utf8(member.descriptor_index)?,
    ))
}

/// The extension of its language, which is JCOD for a damaged class, and the text.
fn exact_text(location: &str, class_file: &[u8]) -> Result<(String, String), Failure> {
    let options = DisassembleOptions { form: Form::Exact, ..DisassembleOptions::default() };
    let mut text = Vec::new();
    let listing = disassemble(class_file, &options, &mut text);
    let Some(path) = listing.path else {
        let error = listing.diagnostics.into_iter().find(|message| message.is_error());
        let unreadable = || Failure::new(codes::CANNOT_READ, location, "it cannot be shown as text");
        return Err(error
            .map_or_else(unreadable, |error| Failure { name: location.into(), diagnostic: error.into() }));
    };
    let extension = path.rsplit('.').next().unwrap_or_default();
    Ok((extension.to_owned(), String::from_utf8_lossy(&text).into_owned()))
}

//! Takes the results of a job in order, and puts them where a [`Destination`] says.
//!
//! A worker turns what it made into a [`Product`], which includes compressing it. A file or an archive
//! appears only at [`Sink::finish`].

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use std::sync::PoisonError;

use super::folder::FolderSink;
use super::replacing::{self, FileKind};
use super::{Destination, OutputLayout, OutputStream};
use crate::files::archive::{
    ArchiveWriter, Deflater, EXECUTABLE_FILE, Packed, Stamp, Time, harmless_comment, has_archive_extension,
    has_extension,
};
use crate::files::index::{ArchiveDetails, file_digest};
use crate::files::output::{AtomicFile, FileMode, FileSet, check_path, is_device};
use crate::files::{Failure, codes, packing};

/// What a job makes. Texts can follow one another in one file. Classes cannot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Medium {
    Text,
    Binary,
}

/// Where a [`Product`] comes from.
#[derive(Clone, Copy, Default)]
pub(crate) struct ProductOrigin {
    /// As in the archive that it came from.
    pub stamp: Option<Stamp>,
    pub mode: FileMode,
    pub is_resource: bool,
}

/// One output file.
pub(crate) struct Product {
    /// With `/`, which ends the path of a folder.
    pub path: String,
    pub origin: ProductOrigin,
    /// Of its bytes, if it is a resource or stands for an entry in a folder.
    pub digest: u64,
    /// How many earlier resources had this path and other bytes.
    pub namesakes: usize,
    body: ProductBody,
}

enum ProductBody {
    Plain(Vec<u8>),
    Packed(Packed),
}

impl Product {
    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.body {
            ProductBody::Plain(bytes) => bytes,
            ProductBody::Packed(packed) => packed.data(),
        }
    }

    fn is_jcod(&self) -> bool {
        has_extension(&self.path, &["jcod"])
    }

    pub(crate) fn is_folder(&self) -> bool {
        self.path.ends_with('/')
    }
}

impl ProductOrigin {
    /// The mode that the entry had, unless the resource's file was made runnable since, or the reverse.
    fn entry_mode(self) -> Option<u16> {
        let is_executable = self.mode.is_executable();
        let Some(mode) = self.stamp.and_then(|stamp| stamp.mode) else {
            return is_executable.then_some(EXECUTABLE_FILE);
        };
        let was_executable = FileMode::from_unix(mode.into()).is_executable();
        if !self.is_resource || !cfg!(unix) || is_executable == was_executable {
            Some(mode)
        } else if is_executable {
            Some(mode | (mode & 0o444) >> 2)
        } else {
            Some(mode & !0o111)
        }
    }
}

/// What a job tells a [`Sink`] before its first product.
pub(crate) struct SinkPlan<'a> {
    pub medium: Medium,
    /// The archive that the output stands for as a whole, if it does.
    pub whole: Option<WholeArchive>,
    /// Gives the files that the job reads, which are not to be replaced.
    pub inputs: &'a (dyn Fn() -> FileSet + Sync),
}

#[derive(Clone, Default)]
pub(crate) struct WholeArchive {
    pub details: ArchiveDetails,
    pub launcher: Vec<u8>,
}

pub(crate) struct Sink<'a, 'w> {
    destination: &'a Destination<'w>,
    plan: SinkPlan<'a>,
    state: SinkState<'a>,
}

enum SinkState<'a> {
    /// Nothing is made or locked before the first product.
    Unopened,
    /// Texts, one after another, and whether the first is JCOD.
    Texts(AtomicFile, bool),
    StreamOfTexts,
    /// A class that is held back until it is known to be the only one, with its input's name.
    Single(Product, String),
    Folder(Box<FolderSink<'a>>),
    Archive {
        writer: Box<ArchiveWriter<AtomicFile>>,
        /// For every entry.
        time: Option<Time>,
        /// Whether an entry has come out of an archive, so that this one is no new start.
        is_repacked: bool,
    },
    /// The reader has gone, or writing has failed in a way that spoils the whole output.
    Closed,
}

/// What has become of an output.
#[derive(Default)]
pub(crate) struct SinkReport {
    pub failures: Vec<Failure>,
    pub is_refused: bool,
}

impl Destination<'_> {
    pub(in crate::app) fn product(
        &self,
        path: String,
        bytes: Cow<[u8]>,
        origin: ProductOrigin,
        deflater: &mut Deflater,
    ) -> Product {
        let is_listed = origin.stamp.is_some() && self.tree_root().is_some();
        let digest = if origin.is_resource || is_listed { file_digest(&bytes) } else { 0 };
        let body = if self.archive_path().is_some() {
            // Launchers such as Spring Boot's can read a nested jar only if it is stored.
            let was_stored = origin.stamp.map_or_else(|| has_archive_extension(&path), |it| it.stored);
            let is_stored = was_stored || !self.compresses;
            let mut packed =
                if is_stored { Packed::stored(bytes.into_owned()) } else { deflater.pack(&bytes) };
            let is_resource = origin.is_resource && !path.ends_with('/');
            packed.mode = ProductOrigin { is_resource, ..origin }.entry_mode();
            ProductBody::Packed(packed)
        } else {
            ProductBody::Plain(bytes.into_owned())
        };
        Product { path, origin, digest, namesakes: 0, body }
    }
}

impl<'a, 'w> Sink<'a, 'w> {
    pub(crate) fn new(destination: &'a Destination<'w>, plan: SinkPlan<'a>) -> Self {
        Sink { destination, plan, state: SinkState::Unopened }
    }

    /// Whether further products would be thrown away, so that the job can stop.
    pub(crate) fn is_closed(&self) -> bool {
        match &self.state {
            SinkState::Folder(folder) => folder.is_hopeless(),
            state => matches!(state, SinkState::Closed),
        }
    }

    /// `input` names the product's origin in messages.
    pub(crate) fn put(&mut self, product: Product, input: &str) -> Result<(), Failure> {
        let destination = self.destination;
        if destination.is_nowhere() {
            return Ok(());
        }
        if matches!(self.state, SinkState::Unopened) {
            self.state = SinkState::Closed;
            if destination.is_one_file() && self.plan.medium == Medium::Binary {
                self.state = SinkState::Single(product, input.into());
                return Ok(());
            }
            self.state = self.open(&product)?;
        }
        let mode = product.origin.mode;
        let written = match &mut self.state {
            SinkState::Texts(_, is_jcod)
                if *is_jcod != product.is_jcod()
                    && !destination.is_forced
                    && !is_device(destination.name()) =>
            {
                self.state = SinkState::Closed;
                let message = "would hold both JASM and JCOD, which no assembler reads from one file";
                let failure = Failure::new(codes::OUTPUT_CLASH, destination.name().display(), message);
                return Err(
                    failure.with_help("use -d DIR, or a name that ends in .zip; --force joins the texts")
                );
            }
            SinkState::Texts(file, _) => file.restrict(mode).and_then(|()| file.write_all(product.bytes())),
            SinkState::StreamOfTexts => destination.stream().map_or(Ok(()), |it| it.write(product.bytes())),
            SinkState::Single(..) => return self.put_second(product, input),
            SinkState::Folder(folder) => return folder.put(&product, input),
            SinkState::Archive { writer, time, is_repacked } => {
                *is_repacked |= product.origin.stamp.is_some();
                check_entry_name(writer, &product, input)?;
                // What came out of an archive goes back entry for entry.
                let adds_folders = self.plan.medium == Medium::Binary
                    && product.origin.stamp.is_none()
                    && !has_extension(destination.name(), &["cap"]);
                add_entry(writer, &product, *time, adds_folders)
            }
            SinkState::Unopened | SinkState::Closed => Ok(()),
        };
        if written.is_err() {
            self.state = SinkState::Closed;
        }
        destination.unless_pipe_broke(written)
    }

    fn open(&mut self, first: &Product) -> Result<SinkState<'a>, Failure> {
        let destination = self.destination;
        match &destination.layout {
            OutputLayout::Folder(root) => self.open_folder(root, false),
            OutputLayout::FlatFolder(root) => self.open_folder(root, true),
            OutputLayout::Archive(path) => self.open_archive(path),
            OutputLayout::File(path) => {
                if !destination.is_forced {
                    replacing::refuse_edited(path)?;
                    replacing::refuse_other_than_listing(path, first.bytes())?;
                }
                destination
                    .create(path, FileMode::default())
                    .map(|file| SinkState::Texts(file, first.is_jcod()))
            }
            OutputLayout::Writer(_) => Ok(SinkState::StreamOfTexts),
            OutputLayout::Nowhere => Ok(SinkState::Closed),
        }
    }

    fn open_folder(&self, root: &Path, is_flat: bool) -> Result<SinkState<'a>, Failure> {
        let folder = FolderSink::open(root, is_flat, self.destination, &self.plan)?;
        Ok(SinkState::Folder(Box::new(folder)))
    }

    fn open_archive(&self, path: &Path) -> Result<SinkState<'a>, Failure> {
        let destination = self.destination;
        if !destination.is_forced {
            let is_of_texts = self.plan.medium == Medium::Text;
            let kind = if is_of_texts { FileKind::ArchiveOfTexts } else { FileKind::ArchiveOfClasses };
            replacing::refuse_other_kind(path, kind)?;
        }
        let time = Time::from_environment()?;
        let mode = self.plan.whole.as_ref().map(|whole| whole.details.mode).unwrap_or_default();
        let mut writer = Box::new(destination.create(path, mode)?.into_archive());
        if let Some(whole) = &self.plan.whole {
            writer.write(&whole.launcher).map_err(|error| destination.failure(&error))?;
        }
        Ok(SinkState::Archive { writer, time, is_repacked: false })
    }

    /// One file cannot hold two classes.
    fn put_second(&mut self, product: Product, input: &str) -> Result<(), Failure> {
        let held = std::mem::replace(&mut self.state, SinkState::Closed);
        let spare_folder = self.destination.stream().and_then(|stream| stream.spare_folder.as_deref());
        let (SinkState::Single(first, first_input), Some(root)) = (held, spare_folder) else {
            let name = self.destination.name().display();
            let failure = Failure::new(codes::OUTPUT_CLASH, name, "one file cannot hold several classes");
            return Err(failure.with_help("use -d DIR, or a name that ends in .jar"));
        };
        self.state = self.open_folder(root, true)?;
        let first_written = self.put(first, &first_input);
        first_written.and(self.put(product, input))
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Failure> {
        if let SinkState::Folder(folder) = &mut self.state { folder.take_warnings() } else { Vec::new() }
    }

    /// Unless the job `is_complete`, an unpacked archive stays marked as unfinished.
    pub(crate) fn finish(&mut self, is_complete: bool) -> SinkReport {
        let destination = self.destination;
        let written = match std::mem::replace(&mut self.state, SinkState::Closed) {
            SinkState::Folder(folder) => return folder.finish(is_complete),
            SinkState::Texts(file, _) => destination.unless_pipe_broke(file.commit()),
            SinkState::Single(product, _) => destination.write_class(&product),
            SinkState::Archive { writer, is_repacked, .. } => self.finish_archive(*writer, is_repacked),
            SinkState::Unopened | SinkState::StreamOfTexts | SinkState::Closed => Ok(()),
        };
        SinkReport { is_refused: written.is_err(), failures: written.err().into_iter().collect() }
    }

    fn finish_archive(&self, writer: ArchiveWriter<AtomicFile>, is_repacked: bool) -> Result<(), Failure> {
        if let Some(path) = self.destination.unforced_path().filter(|_| self.plan.medium == Medium::Binary) {
            if self.plan.whole.is_some() && !is_repacked {
                replacing::refuse_larger_archive(path, |entry| writer.contains(entry))?;
            } else {
                replacing::refuse_unrelated_archive(path, |entry| writer.contains(entry))?;
            }
        }
        let comment = match (&self.plan.whole, self.plan.medium) {
            (None, _) => &[],
            (Some(whole), Medium::Text) => packing::comment_among_texts(&whole.details),
            (Some(whole), Medium::Binary) => &whole.details.comment[..],
        };
        let written = writer.finish(&harmless_comment(comment)).and_then(AtomicFile::commit);
        self.destination.unless_pipe_broke(written)
    }
}

fn check_entry_name(
    writer: &ArchiveWriter<AtomicFile>,
    product: &Product,
    input: &str,
) -> Result<(), Failure> {
    check_path(&product.path, input)?;
    if writer.contains(&product.path) && !product.is_folder() {
        let message = format!("the archive already has an entry `{}`", product.path);
        return Err(Failure::new(codes::OUTPUT_CLASH, input, message));
    }
    Ok(())
}

fn add_entry(
    writer: &mut ArchiveWriter<AtomicFile>,
    product: &Product,
    time: Option<Time>,
    adds_folders: bool,
) -> io::Result<()> {
    let ProductBody::Packed(packed) = &product.body else { return Ok(()) };
    if product.is_folder() && writer.contains(&product.path) {
        return Ok(());
    }
    let time = time.or(product.origin.stamp.map(|stamp| stamp.time)).unwrap_or(Time::FIXED);
    writer.output().restrict(product.origin.mode)?;
    if adds_folders {
        writer.add_folders_of(&product.path, time)?;
    }
    writer.add(&product.path, time, packed)
}

impl Destination<'_> {
    fn write_class(&self, product: &Product) -> Result<(), Failure> {
        let Some(path) = self.path() else {
            return self.unless_pipe_broke(self.stream().map_or(Ok(()), |it| it.write(product.bytes())));
        };
        if !self.is_forced {
            replacing::refuse_other_kind(path, FileKind::of_contents(product.bytes()))?;
        }
        let mut file = self.create(path, product.origin.mode)?;
        self.unless_pipe_broke(file.write_all(product.bytes()).and_then(|()| file.commit()))
    }
}

impl OutputStream<'_> {
    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.write_all(bytes)?;
        writer.flush()
    }
}

//! An archive and its entries. Nothing is kept for each entry until a name is looked up.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::{DefaultHashBuilder, HashMap};

use super::directory::{Directory, Headers, Record, damaged};
use super::storage::{Handle, Storage};
use super::{Inflater, JMOD_CLASSES, JMOD_MAGIC, MANIFEST, Manifest, STORED, Stamp};
use crate::files::output::FileMode;
use crate::files::{Failure, codes};
use crate::{limits, text};

#[derive(Clone)]
pub struct Archive(Arc<Opened>);

struct Opened {
    name: String,
    storage: Storage,
    directory: Directory,
    magic: Vec<u8>,
    /// The archive that holds this one, and its path there.
    outer: Option<(Archive, String)>,
    survey: Survey,
    /// The classes and the other entries apart, since a look for one resource must not index every class.
    by_name: [OnceLock<HashMap<Box<[u8]>, Record>>; 2],
    /// These two are used in the outermost archive only. The warnings go by the entries' names.
    warnings: Mutex<BTreeMap<String, Failure>>,
    nested_bytes: AtomicU64,
}

/// What only the whole directory can tell.
#[derive(Default)]
struct Survey {
    /// The offsets of the central headers that Java passes over for another of their name, sorted.
    superseded: Vec<u64>,
    manifest: Option<Record>,
    signature: Option<Record>,
    has_jar_index: bool,
    libraries: Vec<Record>,
    /// The offset of the first local header.
    first: u64,
    /// The sorted offsets of all local headers, if the stated sizes do not fit into the file.
    starts: Vec<u64>,
}

/// One entry of an [`Archive`]: a file or, if its path ends in `/`, a folder.
#[derive(Clone)]
pub struct Entry<'a> {
    pub(in crate::files) archive: &'a Archive,
    pub(in crate::files) record: Cow<'a, Record>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let storage = Storage::on_disk(path).map_err(|error| Failure::reading(path, &error))?;
        Archive::over(path.display().to_string(), storage, None)
    }

    pub fn new(name: String, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self, Failure> {
        Archive::over(name, Storage::in_memory(bytes), None)
    }

    fn over(name: String, storage: Storage, outer: Option<(Archive, String)>) -> Result<Self, Failure> {
        let mut handle = Handle::default();
        let failed = |what, error| failure(&name, what, &error);
        let directory =
            Directory::find(&storage, &mut handle).map_err(|error| failed("is not a zip archive", error))?;
        let magic = storage.bytes(0, JMOD_MAGIC.len(), &mut handle).unwrap_or_default();
        let survey = Survey::of(&storage, &directory).map_err(|error| failed(BAD_LIST, error))?;
        let (by_name, warnings, nested_bytes) = Default::default();
        let opened =
            Opened { name, storage, directory, magic, outer, survey, by_name, warnings, nested_bytes };
        Ok(Archive(Arc::new(opened)))
    }

    /// As messages name it: `app.jar`, or `app.jar!lib/b.jar`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn is_jmod(&self) -> bool {
        self.0.magic == JMOD_MAGIC
    }

    /// Itself, and then the archives that hold it.
    fn and_outer(&self) -> impl Iterator<Item = &Archive> {
        std::iter::successors(Some(self), |archive| archive.0.outer.as_ref().map(|(outer, _)| outer))
    }

    /// The archive that is a file of its own, and holds this one or is it.
    pub fn outermost(&self) -> &Archive {
        self.and_outer().last().unwrap_or(self)
    }

    /// Where it is on disk, if it is a file of its own.
    pub fn disk_path(&self) -> Option<&Path> {
        self.0.storage.path().filter(|_| self.0.outer.is_none())
    }

    /// The permissions for a copy of it, from the file that it is or is in.
    pub fn mode(&self) -> FileMode {
        let file = self.outermost().0.storage.mode();
        if self.0.outer.is_none() { file } else { file.not_executable() }
    }

    /// The way from the outermost archive to `path` in this one, such as `lib/b.jar!a/B.class`.
    pub fn path_in_file(&self, path: &str) -> String {
        match &self.0.outer {
            Some((outer, own_path)) => outer.path_in_file(&format!("{own_path}!{path}")),
            None => path.into(),
        }
    }

    /// All entries in the directory's order, also those that are superseded. An error is the last item.
    pub fn entries(&self) -> impl Iterator<Item = Result<Entry<'_>, Failure>> + Send {
        let Opened { storage, directory, .. } = &*self.0;
        let mut headers = Some(Headers::new(storage, directory, directory.start));
        std::iter::from_fn(move || {
            let record = headers.as_mut()?.advance().transpose()?.map(|header| header.record());
            if record.is_err() {
                headers = None;
            }
            let entry = record.map(|record| Entry { archive: self, record: Cow::Owned(record) });
            Some(entry.map_err(|error| failure(self.name(), BAD_LIST, &error)))
        })
    }

    pub fn superseded(&self) -> impl Iterator<Item = Entry<'_>> {
        let entries = (!self.0.survey.superseded.is_empty()).then(|| self.entries());
        entries.into_iter().flatten().flatten().filter(Entry::is_superseded)
    }

    /// The entries that may be archives with classes, in order.
    pub fn libraries(&self) -> impl Iterator<Item = Entry<'_>> {
        let records = self.0.survey.libraries.iter();
        records
            .map(|record| Entry { archive: self, record: Cow::Borrowed(record) })
            .filter(|it| !it.is_superseded())
    }

    /// The entry that Java gives for this [`Entry::path`].
    pub fn entry(&self, path: &str) -> Option<Entry<'_>> {
        let is_class = |name: &[u8]| name.ends_with(b".class");
        let wants_class = is_class(path.as_bytes());
        let by_name = self.0.by_name[usize::from(wants_class)].get_or_init(|| {
            let is_wanted =
                |entry: &Entry| is_class(entry.record.key()) == wants_class && !entry.is_superseded();
            let entries = self.entries().flatten().filter(is_wanted);
            entries.map(|entry| (entry.record.key().into(), entry.record.into_owned())).collect()
        });
        let record = by_name.get([self.prefix(), path].concat().as_bytes())?;
        Some(Entry { archive: self, record: Cow::Borrowed(record) })
    }

    /// The contents of [`Archive::entry`].
    pub fn read(&self, path: &str, limit: usize) -> Option<Result<Vec<u8>, Failure>> {
        Some(self.entry(path)?.read(limit, &mut Inflater::default()).map(<[u8]>::to_vec))
    }

    pub fn has_manifest(&self) -> bool {
        self.0.survey.manifest.is_some()
    }

    /// Whether it has `META-INF/INDEX.LIST`.
    pub fn has_jar_index(&self) -> bool {
        self.0.survey.has_jar_index
    }

    /// Empty if there is none that can be read.
    pub fn manifest(&self) -> Manifest {
        self.manifest_bytes().map(|bytes| Manifest::parse(&bytes)).unwrap_or_default()
    }

    pub fn manifest_bytes(&self) -> Option<Vec<u8>> {
        let entry = Entry { archive: self, record: Cow::Borrowed(self.0.survey.manifest.as_ref()?) };
        entry.read(limits::CLASS_SIZE, &mut Inflater::default()).ok().map(<[u8]>::to_vec)
    }

    /// The name of a file of its signature, if it is signed.
    pub fn signature(&self) -> Option<String> {
        Some(Entry { archive: self, record: Cow::Borrowed(self.0.survey.signature.as_ref()?) }.name())
    }

    pub fn has_preamble(&self) -> bool {
        !super::starts_like_archive(&self.0.magic)
    }

    /// What stands before the first entry, such as a launch script.
    pub fn preamble(&self) -> Result<Vec<u8>, Failure> {
        if self.0.survey.first > limits::SOURCE_SIZE as u64 {
            let message = format!("more than {} MiB stand before its first entry", limits::SOURCE_SIZE >> 20);
            return Err(Failure::new(text::codes::TOO_LARGE, self.name(), message));
        }
        let bytes = self.0.storage.bytes(0, self.0.survey.first as usize, &mut Handle::default());
        bytes.map_err(|error| failure(self.name(), "is damaged", &error))
    }

    pub fn comment(&self) -> &[u8] {
        &self.0.directory.comment
    }

    /// What reading has found odd since the last call, here and in the archives around and inside it.
    pub fn take_warnings(&self) -> impl Iterator<Item = Failure> + use<> {
        let mut warnings = self.outermost().0.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::take(&mut *warnings).into_values()
    }

    pub(super) fn warn(&self, warning: Failure) {
        let mut warnings = self.outermost().0.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        warnings.insert(warning.name.clone(), warning);
    }

    pub(super) fn prefix(&self) -> &'static str {
        if self.is_jmod() { JMOD_CLASSES } else { "" }
    }

    pub(super) fn storage(&self) -> &Storage {
        &self.0.storage
    }

    /// The offset that the data of the entry at `local` cannot pass.
    pub(super) fn bound(&self, local: u64) -> u64 {
        next_start(&self.0.survey.starts, local).unwrap_or(self.0.directory.start)
    }
}

const BAD_LIST: &str = "its list of entries is damaged";

/// Damage is put as `what`. Anything else is the disk's failure.
pub(super) fn failure(name: &str, what: &str, error: &io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
            Failure::new(codes::BAD_ARCHIVE, name, format!("{what}: {error}"))
        }
        _ => Failure::reading(Path::new(name), error),
    }
}

fn next_start(starts: &[u64], local: u64) -> Option<u64> {
    starts.get(starts.partition_point(|&start| start <= local)).copied()
}

impl Survey {
    /// It ends at a damaged header, which [`Archive::entries`] reports in its turn.
    fn of(storage: &Storage, directory: &Directory) -> io::Result<Survey> {
        let mut survey = Survey { first: directory.start, ..Survey::default() };
        let hasher = DefaultHashBuilder::default();
        let mut names = Vec::new();
        let mut total = 0_u64;
        let mut headers = Headers::new(storage, directory, directory.start);
        while let Ok(Some(header)) = headers.advance() {
            let [_, packed_size, local] = header.extent();
            total = total.saturating_add(packed_size);
            survey.first = survey.first.min(local);
            names.push((hasher.hash_one(header.key()), header.at));
            if header.name().eq_ignore_ascii_case(MANIFEST.as_bytes()) {
                survey.manifest = Some(header.record());
            } else if header.name() == b"META-INF/INDEX.LIST" {
                survey.has_jar_index = true;
            } else if header.name().ends_with(b".jar") || header.name().ends_with(b".war") {
                survey.libraries.push(header.record());
            } else if survey.signature.is_none()
                && header.name().get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"META-INF/"))
                && super::is_signature(&String::from_utf8_lossy(header.name()))
            {
                survey.signature = Some(header.record());
            }
        }
        names.sort_unstable();
        let alike = names.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
        let mut suspects: Vec<u64> = alike.flatten().map(|&(_, at)| at).collect();
        if !suspects.is_empty() {
            suspects.sort_unstable();
            survey.superseded = superseded(&suspects, Headers::new(storage, directory, directory.start));
        }
        if total > directory.start {
            survey.starts = starts(Headers::new(storage, directory, directory.start), directory.start)?;
        }
        Ok(survey)
    }
}

/// Those of the headers at `suspects` that lose to another of their name.
fn superseded(suspects: &[u64], mut headers: Headers) -> Vec<u64> {
    let mut winners = HashMap::<Vec<u8>, (bool, u64)>::new();
    let mut losers = Vec::new();
    while let Ok(Some(header)) = headers.advance() {
        if suspects.binary_search(&header.at).is_ok() {
            let rank = (header.key() == header.name(), header.at);
            let winner = winners.entry(header.key().into()).or_insert(rank);
            if *winner != rank {
                losers.push(rank.min(*winner).1);
                *winner = rank.max(*winner);
            }
        }
    }
    losers.sort_unstable();
    losers
}

/// Java does not mind a packed size that is too large, so the next entry has to bound each one.
fn starts(mut headers: Headers, end: u64) -> io::Result<Vec<u64>> {
    let mut extents = Vec::new();
    while let Ok(Some(header)) = headers.advance() {
        let [_, packed_size, local] = header.extent();
        extents.push((local, packed_size));
    }
    let mut starts: Vec<u64> = extents.iter().map(|&(local, _)| local.min(end)).collect();
    starts.sort_unstable();
    let bounded = |&(local, packed_size): &(u64, u64)| {
        packed_size.min(next_start(&starts, local).unwrap_or(end).saturating_sub(local))
    };
    // Entries that share their data could make a small file unpack to any size.
    if extents.iter().map(bounded).fold(0, u64::saturating_add) > end {
        return Err(damaged("together they are larger than the file"));
    }
    Ok(starts)
}

impl Entry<'_> {
    /// The name as the archive holds it.
    pub fn raw_name(&self) -> &[u8] {
        self.record.name()
    }

    /// If not, [`Entry::path`] is only a likeness of the name.
    pub fn has_unicode_name(&self) -> bool {
        self.record.has_unicode_name()
    }

    /// The name that Java finds it by, without a jmod's `classes/`. `None` for the other sections of a jmod.
    pub fn path(&self) -> Option<&str> {
        let key = self.record.key_text();
        // Stripping the empty `prefix` of a jar would cost a call of `memcmp` for each entry.
        if self.archive.is_jmod() { key.strip_prefix(JMOD_CLASSES) } else { Some(key) }
    }

    /// As messages name it: `lib.jar!a/B.class`.
    pub fn name(&self) -> String {
        [self.archive.name(), "!", &String::from_utf8_lossy(self.raw_name())].concat()
    }

    pub fn stamp(&self) -> Stamp {
        Stamp { time: self.record.time, stored: self.record.method == STORED, mode: self.record.mode }
    }

    /// Whether it looks like what classforge makes of a source or a plain file. The `jar` tool, Maven and
    /// Gradle give their entries other flags, extra fields or modes.
    pub fn seems_assembled(&self) -> bool {
        self.record.has_own_form && self.record.mode.is_none_or(|mode| mode == super::EXECUTABLE_FILE)
    }

    /// Whether Java takes another entry of the same name: the last one.
    pub fn is_superseded(&self) -> bool {
        self.archive.0.survey.superseded.binary_search(&self.record.central).is_ok()
    }

    pub fn is_signature(&self) -> bool {
        super::signature::is_signature(&String::from_utf8_lossy(self.raw_name()))
    }

    /// Opens it as an archive. A stored one is read in place, and a deflated one is held in memory.
    pub fn open_archive(&self) -> Result<Archive, Failure> {
        if self.archive.and_outer().count() > limits::ARCHIVE_NESTING {
            let message = format!("archives may nest {} deep", limits::ARCHIVE_NESTING);
            return Err(Failure::new(text::codes::TOO_DEEP, self.name(), message));
        }
        let storage = if self.record.method == STORED && !self.record.is_encrypted {
            let data = self.data_range(&mut Handle::default()).map_err(|error| self.failure(&error))?;
            self.archive.storage().part(data.start, data.end - data.start)
        } else {
            let held = &self.archive.outermost().0.nested_bytes;
            if held.load(Ordering::Relaxed) > limits::SOURCE_SIZE as u64 {
                let message =
                    format!("the archives inside one may unpack to {} MiB in all", limits::SOURCE_SIZE >> 20);
                return Err(Failure::new(text::codes::TOO_LARGE, self.name(), message));
            }
            let bytes = self.read(limits::SOURCE_SIZE, &mut Inflater::default())?.to_vec();
            held.fetch_add(bytes.len() as u64, Ordering::Relaxed);
            Storage::in_memory(bytes)
        };
        let path = self.path().unwrap_or_default().to_owned();
        Archive::over(self.name(), storage, Some((self.archive.clone(), path)))
    }
}

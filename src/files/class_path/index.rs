//! The index of the class names in some layers, which all threads share.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::ops::Deref;
use std::path::{Component, Path};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::layers::{Layer, LayerRole, Layers};
use crate::classfile::ClassFile;
use crate::classfile::folders::{CLASS_FOLDERS, VERSIONS};
use crate::files::input::{Buffer, FileInRoot, FolderFile, Input, Root};
use crate::files::{Failure, codes};
use crate::jvm::modules::ModuleDescriptor;
use crate::limits;
use crate::text::mutf8;

/// The last release that knows nothing of [`VERSIONS`].
pub(crate) const BASE_RELEASE: u16 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ListedAs {
    /// A class that Java finds by its path.
    Stored,
    /// A class that goes by its own name, wherever it lies.
    Loose,
    Source,
    Failure,
}

#[derive(Clone)]
enum ListedName {
    Own(Box<str>),
    /// So many bytes before the `.class` of its entry's name. A copy would be a quarter of the index.
    InEntry(usize),
}

#[derive(Clone)]
pub(crate) struct Listed {
    name: ListedName,
    pub place: FileInRoot,
    pub kind: ListedAs,
    pub layer: u32,
    /// The number of its folder below [`VERSIONS`], or 0.
    pub release: u16,
    /// Whether it is in one of [`CLASS_FOLDERS`].
    pub is_below: bool,
    /// The one of the same name that Java would try next.
    next: Option<u32>,
}

/// A file of an index. It is a fifth of the size of a `Cow`, and some jobs hold one for every class.
#[derive(Clone)]
pub(crate) enum IndexedFile<'a> {
    InIndex(&'a Listed),
    Probed(Box<Listed>),
}

impl Deref for IndexedFile<'_> {
    type Target = Listed;

    fn deref(&self) -> &Listed {
        match self {
            IndexedFile::InIndex(listed) => listed,
            IndexedFile::Probed(listed) => listed,
        }
    }
}

impl From<Listed> for IndexedFile<'_> {
    fn from(listed: Listed) -> Self {
        IndexedFile::Probed(listed.into())
    }
}

pub(crate) struct ClassIndex {
    pub layers: Layers,
    /// In order.
    pub listed: Vec<Listed>,
    /// The one of each name in `listed` that Java would try first.
    by_name: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// The layers that are asked for each name, because listing them would cost more.
    probed: Vec<u32>,
}

impl ClassIndex {
    pub(crate) fn of(layers: Layers) -> ClassIndex {
        ClassIndex::of_some(layers, |_| true)
    }

    /// Leaves out the classes whose names are not `wanted`, unless they are probed.
    pub(crate) fn of_some(mut layers: Layers, wanted: impl Fn(&str) -> bool) -> ClassIndex {
        let mut listed = Vec::new();
        let mut probed = Vec::new();
        for (layer, number) in layers.layers.iter().zip(0..) {
            if layer.role != LayerRole::Input && matches!(*layer.root, Root::Folder(_) | Root::Image(_)) {
                probed.push(number);
            } else {
                let start = listed.len();
                listed.extend(list(layer, number).filter(|file| wanted(file.name())));
                layers.warnings.extend(review(layer, &mut listed[start..]));
            }
        }
        ClassIndex { probed, ..ClassIndex::of_listed(layers, listed) }
    }

    /// `listed` is in the order of its layers.
    pub(crate) fn of_listed(layers: Layers, mut listed: Vec<Listed>) -> ClassIndex {
        let hasher = DefaultHashBuilder::default();
        let mut by_name = HashTable::with_capacity(listed.len());
        let is_class = |&at: &usize| matches!(listed[at].kind, ListedAs::Stored | ListedAs::Loose);
        let mut order: Vec<usize> = (0..listed.len()).filter(is_class).collect();
        order.sort_by_key(|&at| (listed[at].layer, listed[at].is_below, Reverse(listed[at].release)));
        for at in order.into_iter().rev() {
            let name_of = |&other: &u32| listed[other as usize].name();
            let name = listed[at].name();
            let rehash = |other: &u32| hasher.hash_one(name_of(other));
            let slot = by_name.entry(hasher.hash_one(name), |other| name_of(other) == name, rehash);
            let next = std::mem::replace(slot.or_insert(at as u32).into_mut(), at as u32);
            listed[at].next = Some(next).filter(|&next| next != at as u32);
        }
        ClassIndex { layers, listed, by_name, hasher, probed: Vec::new() }
    }

    pub(crate) fn layer(&self, listed: &Listed) -> &Layer {
        &self.layers.layers[listed.layer as usize]
    }

    /// Every copy of a class, in the order in which Java would try them.
    pub(crate) fn copies<'a>(&'a self, name: &str) -> impl Iterator<Item = IndexedFile<'a>> {
        let is_named = |&at: &u32| self.listed[at as usize].name() == name;
        let first = self.by_name.find(self.hasher.hash_one(name), is_named);
        let numbers = std::iter::successors(first.copied(), |&at| self.listed[at as usize].next);
        let listed = numbers.map(|at| IndexedFile::InIndex(&self.listed[at as usize]));
        let probed =
            self.probed.iter().filter_map(move |&layer| self.probe(layer, name)).map(IndexedFile::from);
        merged_by_key(listed, probed, |copy| copy.layer)
    }

    /// The files of a layer that is listed.
    pub(crate) fn in_layer(&self, layer: u32) -> &[Listed] {
        let [start, end] = [layer, layer + 1].map(|it| self.listed.partition_point(|file| file.layer < it));
        &self.listed[start..end]
    }

    fn probe(&self, layer: u32, name: &str) -> Option<Listed> {
        let path = format!("{name}.class");
        let place = match &*self.layers.layers[layer as usize].root {
            Root::Image(image) => FileInRoot::InImage(image.locate(&path)?.into()),
            Root::Folder(folder) => {
                // The name comes from a class file, and must not lead out of the folder.
                let stays = Path::new(&path).components().all(|part| matches!(part, Component::Normal(_)));
                (stays && folder.root.join(&path).is_file())
                    .then(|| FileInRoot::InFolder(FolderFile::new(&path)))?
            }
            _ => return None,
        };
        Some(Listed::new(name, place, ListedAs::Stored, layer))
    }

    /// The files of the layers with this role, in order. This lists those that are otherwise probed.
    pub(crate) fn all(&self, role: LayerRole) -> impl Iterator<Item = IndexedFile<'_>> + Send {
        let layers = self.layers.layers.iter().zip(0..).filter(move |(layer, _)| layer.role == role);
        layers.flat_map(|(layer, number)| {
            let probed = self.probed.contains(&number).then(|| list(layer, number));
            self.in_layer(number)
                .iter()
                .map(IndexedFile::InIndex)
                .chain(probed.into_iter().flatten().map(IndexedFile::from))
        })
    }

    /// Those of its `module-info` classes that can be read.
    pub(crate) fn descriptors(&self) -> impl Iterator<Item = ModuleDescriptor> {
        let mut buffer = Buffer::default();
        self.copies("module-info").filter_map(move |listed| {
            let input = self.layer(&listed).root.input(&listed.place);
            ModuleDescriptor::read(input.read(limits::CLASS_SIZE, &mut buffer).ok()?)
        })
    }
}

impl Listed {
    fn new(name: &str, place: FileInRoot, kind: ListedAs, layer: u32) -> Listed {
        Listed {
            name: ListedName::Own(name.into()),
            place,
            kind,
            layer,
            release: 0,
            is_below: false,
            next: None,
        }
    }

    pub(crate) fn stored(name: &str, input: Input, layer: u32) -> Listed {
        Listed::new(name, input.into_place(), ListedAs::Stored, layer)
    }

    #[inline]
    pub(crate) fn name(&self) -> &str {
        match (&self.name, &self.place) {
            (ListedName::Own(name), _) => name,
            (ListedName::InEntry(length), FileInRoot::InArchive(record)) => {
                let end = record.key_text().len() - ".class".len();
                &record.key_text()[end - length..end]
            }
            (ListedName::InEntry(_), _) => "",
        }
    }

    /// Whether it is the same file as `other`, of the same [`ClassIndex`] and name.
    pub(crate) fn is(&self, other: &Listed) -> bool {
        match self.kind {
            ListedAs::Stored => {
                (self.layer, self.release, self.is_below) == (other.layer, other.release, other.is_below)
            }
            _ => std::ptr::eq(self, other),
        }
    }
}

/// The classes of a layer and, of an input, also its sources and what cannot be read.
fn list(layer: &Layer, number: u32) -> impl Iterator<Item = Listed> + Send {
    let mut buffer = Buffer::default();
    layer.root.inputs().filter_map(move |input| {
        let mut listed = Listed::new("", FileInRoot::Whole, ListedAs::Stored, number);
        if input.failure().is_some() {
            listed.kind = ListedAs::Failure;
        } else if let Some(path) = input.inner_path() {
            if input.matches(&["class"]) {
                let in_module = matches!(*layer.root, Root::Image(_)).then(|| path.split_once('/')).flatten();
                let name = listed.take_folders(in_module.map_or(path, |(_, path)| path));
                listed.name = ListedName::of(name, &input);
            } else {
                listed.kind =
                    (layer.role == LayerRole::Input && input.is_source()).then_some(ListedAs::Source)?;
            }
        } else if layer.role == LayerRole::Jdk {
            // A JDK in memory has a root for each file, named as in an image.
            listed.name = ListedName::Own(listed.take_folders(input.name().split_once('/')?.1).into());
        } else if !input.is_source() {
            listed.kind = ListedAs::Loose;
            listed.name = ListedName::Own(own_name(&input, &mut buffer).unwrap_or_default().into());
        } else {
            listed.kind = ListedAs::Source;
        }
        listed.place = input.into_place();
        Some(listed)
    })
}

impl ListedName {
    /// `name` is a part of the path of `input`.
    fn of(name: &str, input: &Input) -> ListedName {
        let stem = input.archive().and(input.inner_path()).and_then(|path| path.strip_suffix(".class"));
        if stem.is_some_and(|stem| stem.ends_with(name)) {
            ListedName::InEntry(name.len())
        } else {
            ListedName::Own(name.into())
        }
    }
}

impl Listed {
    /// Notes the folders that a class lies below, and gives its name.
    fn take_folders<'p>(&mut self, path: &'p str) -> &'p str {
        let mut name = path.strip_suffix(".class").unwrap_or(path);
        // The two kinds of folder occur in either order.
        for _ in 0..2 {
            if let Some(rest) = CLASS_FOLDERS.iter().find_map(|folder| name.strip_prefix(folder))
                && !self.is_below
            {
                self.is_below = true;
                name = rest;
            } else if let Some((release, rest)) = split_version(name)
                && self.release == 0
            {
                self.release = release;
                name = rest;
            }
        }
        name
    }
}

/// Two sorted sequences as one, taking no more of them than is needed. Of two equal items that of `first` comes first.
pub(super) fn merged_by_key<T, K: Ord>(
    first: impl Iterator<Item = T>,
    second: impl Iterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> impl Iterator<Item = T> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || match (first.peek(), second.peek()) {
        (Some(one), Some(other)) if key(other) < key(one) => second.next(),
        _ => first.next().or_else(|| second.next()),
    })
}

/// The release and the rest of a path below [`VERSIONS`].
pub(crate) fn split_version(path: &str) -> Option<(u16, &str)> {
    let (number, rest) = path.strip_prefix(VERSIONS)?.split_once('/')?;
    let release = number.parse().ok().filter(|&release| release >= BASE_RELEASE)?;
    (!number.starts_with(['0', '+'])).then_some((release, rest))
}

fn own_name(input: &Input, buffer: &mut Buffer) -> Option<String> {
    mutf8::decode(ClassFile::read(input.read(limits::CLASS_SIZE, buffer).ok()?).ok()?.name()?)
}

/// Looks at an input as a whole, and warns if Java would not find its classes.
fn review(layer: &Layer, listed: &mut [Listed]) -> Option<Failure> {
    let warning = |message| Failure::warning(codes::MISPLACED_CLASS, layer.root.name(), message);
    match &*layer.root {
        _ if layer.role != LayerRole::Input => None,
        Root::Archive(_) if !layer.is_multi_release => {
            listed.iter().find(|file| file.release > 0 && file.name() != "module-info")?;
            let message =
                "Java loads nothing below META-INF/versions, as the manifest lacks `Multi-Release: true`";
            Some(warning(message))
        }
        Root::Folder(_) => {
            // A folder in which no class lies at its name is no class path's root, but a heap of files.
            let mut buffer = Buffer::default();
            let mut names = Vec::new();
            for file in listed.iter().filter(|file| file.kind == ListedAs::Stored) {
                names.push(own_name(&layer.root.input(&file.place), &mut buffer));
                if names.last()?.as_deref() == Some(file.name()) {
                    return None;
                }
            }
            let has_names = names.iter().any(Option::is_some);
            for (file, name) in listed.iter_mut().filter(|file| file.kind == ListedAs::Stored).zip(names) {
                file.kind = ListedAs::Loose;
                file.name = ListedName::Own(name.unwrap_or_default().into());
                file.release = 0;
            }
            let message =
                "no class lies at the path of its name, so `java -cp` would find none in this folder";
            has_names.then(|| warning(message).with_help("they are taken by their own names all the same"))
        }
        _ => None,
    }
}

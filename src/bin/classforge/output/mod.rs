//! Outputs: standard output, a folder, one file or an archive.
//!
//! A worker turns what it made into a [`Product`], which includes compressing it. One [`Writer`]
//! then takes the products in order.

mod signals;

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

pub use self::signals::{TEMPORARIES, on_interrupt};
use classforge::internal::app::output::Destination;
use classforge::internal::files::archive::{
    Archive, ArchiveWriter, Changes, Deflater, Packed, Stamp, Time, has_archive_extension, has_extension,
};
use classforge::internal::files::output::{AtomicFile, Contents, FileMode, OutputFolder, Tree, check_path};
pub use classforge::internal::files::output::{Lock, refuse_input};
use classforge::internal::files::{Failure, codes};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Write below DIR, in a folder for each package
    #[arg(short = 'd', value_name = "DIR")]
    tree: Option<PathBuf>,
    /// Write straight into DIR
    #[arg(short = 'w', value_name = "DIR")]
    flat: Option<PathBuf>,
    /// Write one file, or an archive if FILE ends in .jar, .zip, .war, .ear, .aar or .cap
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["tree", "flat"])]
    output: Option<PathBuf>,
    /// Do not compress the archive
    #[arg(long, requires = "output")]
    store: bool,
}

impl OutputArgs {
    pub fn target(&self) -> Target {
        match (&self.output, &self.flat, &self.tree) {
            (Some(path), ..) if path == Path::new("-") => Target::File(None),
            (Some(path), ..) if has_archive_extension(path) => {
                Target::Archive { path: path.clone(), store: self.store }
            }
            (Some(path), ..) => Target::File(Some(path.clone())),
            (None, Some(root), _) => Target::Flat(root.clone()),
            (None, None, Some(root)) => Target::Tree(root.clone()),
            (None, None, None) => Target::Unstated,
        }
    }
}

pub enum Target {
    /// Text goes to standard output. So does a single class, unless that is a terminal; else
    /// classes go to the current folder.
    Unstated,
    Tree(PathBuf),
    Flat(PathBuf),
    /// One file, or standard output.
    File(Option<PathBuf>),
    Archive {
        path: PathBuf,
        store: bool,
    },
    Nowhere,
}

/// Texts can follow one another in one file. Classes cannot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Text,
    Binary,
}

/// One output file.
pub struct Product {
    /// With `/`, which ends the path of a folder.
    path: String,
    /// As in the archive that it came from.
    stamp: Option<Stamp>,
    is_executable: bool,
    body: Body,
}

enum Body {
    Plain(Vec<u8>),
    Packed(Packed),
}

impl Product {
    pub fn bytes(&self) -> &[u8] {
        match &self.body {
            Body::Plain(bytes) => bytes,
            Body::Packed(packed) => packed.data(),
        }
    }

    pub fn make_executable(&mut self) {
        self.is_executable = true;
        if let Body::Packed(packed) = &mut self.body {
            packed.is_executable = true;
        }
    }

    pub fn is_folder(&self) -> bool {
        self.path.ends_with('/')
    }
}

impl Target {
    pub fn product(
        &self,
        path: String,
        bytes: Cow<[u8]>,
        stamp: Option<Stamp>,
        deflater: &mut Deflater,
    ) -> Product {
        // Launchers such as Spring Boot's can read a nested jar only if it is stored.
        let stored = stamp.map_or_else(|| has_archive_extension(&path), |stamp| stamp.stored);
        let body = match self {
            Target::Archive { store: false, .. } if !stored => Body::Packed(deflater.pack(&bytes)),
            Target::Archive { .. } => Body::Packed(Packed::stored(bytes.into_owned())),
            _ => Body::Plain(bytes.into_owned()),
        };
        Product { path, stamp, is_executable: false, body }
    }

    /// The file or folder that the user named.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Target::Tree(path) | Target::Flat(path) | Target::Archive { path, .. } => Some(path),
            Target::File(path) => path.as_deref(),
            Target::Unstated | Target::Nowhere => None,
        }
    }
}

/// Takes products in order. A file or an archive appears only at [`Writer::finish`].
pub struct Writer<'a> {
    /// For messages.
    path: &'a Path,
    sink: Sink,
    content: Content,
    /// Files that are not to be replaced.
    inputs: Vec<PathBuf>,
    warnings: Vec<Failure>,
}

enum Sink {
    /// Texts, one after another, to a file or to standard output.
    Texts(Option<AtomicFile>),
    /// A class that is held back until it is known to be the only one.
    Single {
        held: Option<(Product, String)>,
        file: Option<PathBuf>,
        may_use_folder: bool,
    },
    Folder {
        tree: Box<Tree>,
        flat: bool,
    },
    Archive {
        writer: ArchiveWriter<AtomicFile>,
        time: Option<Time>,
        adds_folders: bool,
    },
    Nowhere,
    /// The reader has gone, or writing has failed in a way that spoils the whole output.
    Closed,
}

impl<'a> Writer<'a> {
    /// With `indexed`, a tree gets an index of the products that came from archives.
    pub fn new(target: &'a Target, content: Content, indexed: bool) -> Result<Self, Failure> {
        Writer::sparing(target, content, indexed, Vec::new())
    }

    /// No file in a folder replaces one of `inputs`.
    pub fn sparing(
        target: &'a Target,
        content: Content,
        indexed: bool,
        inputs: Vec<PathBuf>,
    ) -> Result<Self, Failure> {
        let sink = match (target, content) {
            (Target::Unstated | Target::File(None), Content::Text) => Sink::Texts(None),
            (Target::File(Some(path)), Content::Text) => Sink::Texts(Some(create(path)?)),
            (Target::File(file), Content::Binary) => {
                Sink::Single { held: None, file: file.clone(), may_use_folder: false }
            }
            (Target::Unstated, Content::Binary) if io::stdout().is_terminal() => {
                Sink::flat(Path::new("."), &inputs)
            }
            (Target::Unstated, Content::Binary) => {
                Sink::Single { held: None, file: None, may_use_folder: true }
            }
            (Target::Flat(root), _) => Sink::flat(root, &inputs),
            (Target::Tree(root), _) => {
                let tree = Tree::new(folder(root).sparing(inputs.clone()));
                Sink::Folder { tree: Box::new(if indexed { tree.with_index() } else { tree }), flat: false }
            }
            (Target::Archive { path, .. }, _) => Sink::Archive {
                time: Time::from_environment()?,
                writer: create(path)?.into_archive(),
                adds_folders: content == Content::Binary && !has_extension(path, &["cap"]),
            },
            (Target::Nowhere, _) => Sink::Nowhere,
        };
        Ok(Writer {
            path: target.path().unwrap_or(Path::new("stdout")),
            sink,
            content,
            inputs,
            warnings: Vec::new(),
        })
    }

    /// Whether further products would be thrown away, so that the run can stop.
    pub fn is_closed(&self) -> bool {
        matches!(self.sink, Sink::Closed)
    }

    pub fn prints_text(&self) -> bool {
        matches!(self.sink, Sink::Texts(None))
    }

    /// `input` names the product's origin in messages.
    pub fn put(&mut self, product: Product, input: &str) -> Result<(), Failure> {
        let (name, bytes) = (&product.path[..], product.bytes());
        let written = match &mut self.sink {
            Sink::Texts(Some(file)) => file.write_all(bytes),
            Sink::Texts(None) => write_stdout(bytes),
            Sink::Single { held: held @ None, .. } => {
                *held = Some((product, input.into()));
                Ok(())
            }
            Sink::Single { held, may_use_folder: true, .. } => {
                let first = held.take();
                self.sink = Sink::flat(Path::new("."), &self.inputs);
                let first = first.map_or(Ok(()), |(product, input)| self.put(product, &input));
                return first.and(self.put(product, input));
            }
            Sink::Single { .. } => {
                self.sink = Sink::Closed;
                let failure = Failure::new(
                    codes::OUTPUT_CLASH,
                    self.path.display(),
                    "one file cannot hold several classes",
                );
                return Err(failure.with_help("use -d DIR, or a name that ends in .jar"));
            }
            Sink::Folder { tree, flat } => {
                let name = if *flat { name.rsplit('/').next().unwrap_or(name) } else { name };
                let stamp = product.stamp.filter(|_| self.content == Content::Text && !*flat);
                let written =
                    tree.put(name, Contents { bytes, is_executable: product.is_executable }, stamp, input);
                if tree.is_hopeless() {
                    self.sink = Sink::Closed;
                }
                return written.map(|warning| self.warnings.extend(warning));
            }
            Sink::Archive { writer, time, adds_folders } => {
                check_path(name, input)?;
                let time = time.or(product.stamp.map(|stamp| stamp.time)).unwrap_or(Time::FIXED);
                // What came out of an archive goes back entry for entry.
                let place = if *adds_folders && product.stamp.is_none() { name } else { "" };
                match &product.body {
                    Body::Packed(packed) if !writer.contains(name) => {
                        writer.add_folders_of(place, time).and_then(|()| writer.add(name, time, packed))
                    }
                    _ if product.is_folder() => Ok(()),
                    _ => {
                        return Err(Failure::new(
                            codes::OUTPUT_CLASH,
                            input,
                            format!("the archive already has an entry `{name}`"),
                        ));
                    }
                }
            }
            Sink::Nowhere | Sink::Closed => Ok(()),
        };
        if written.is_err() {
            self.sink = Sink::Closed;
        }
        unless_pipe_closed(written, self.path)
    }

    /// With `is_whole`, a tree stands for whole archives, and so has a warning for each other file in it.
    pub fn finish_with_warnings(mut self, is_whole: bool) -> Vec<Failure> {
        let mut failures = std::mem::take(&mut self.warnings);
        match &mut self.sink {
            Sink::Folder { tree, .. } if is_whole => failures.extend(tree.strangers()),
            _ => {}
        }
        failures.extend(self.finish().err());
        failures
    }

    pub fn finish(self) -> Result<(), Failure> {
        let written = match self.sink {
            Sink::Texts(Some(file)) => file.commit(),
            Sink::Single { held: Some((product, _)), file: None, .. } => write_stdout(product.bytes()),
            Sink::Single { held: Some((product, _)), file: Some(path), .. } => {
                AtomicFile::create_with_mode(&path, FileMode::default(), &TEMPORARIES)
                    .and_then(|mut file| file.write_all(product.bytes()).and_then(|()| file.commit()))
            }
            Sink::Folder { tree, .. } => return tree.finish(),
            Sink::Archive { writer, .. } => writer.finish(&[]).and_then(AtomicFile::commit),
            _ => Ok(()),
        };
        unless_pipe_closed(written, self.path)
    }
}

impl Sink {
    fn flat(root: &Path, inputs: &[PathBuf]) -> Sink {
        Sink::Folder { tree: Box::new(Tree::new(folder(root).sparing(inputs.into()))), flat: true }
    }
}

/// The name of standard output among files.
pub const STDOUT: &str = "-";

pub fn folder(root: &Path) -> OutputFolder {
    OutputFolder::new(root, &TEMPORARIES)
}

fn create(path: &Path) -> Result<AtomicFile, Failure> {
    AtomicFile::create_with_mode(path, FileMode::default(), &TEMPORARIES)
        .map_err(|error| Failure::writing(path, &error))
}

/// One file, or standard output for `-`.
pub fn file(path: &Path) -> Destination<'static> {
    if path == STDOUT { stdout() } else { Destination::file(path).with_temporaries(&TEMPORARIES) }
}

pub fn stdout() -> Destination<'static> {
    Destination::writer(io::stdout()).with_temporaries(&TEMPORARIES).with_writer_name("stdout")
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    file(path).with_force(true).write_file(bytes, None)
}

pub fn write_archive(path: &Path, archive: &Archive, changes: &Changes) -> Result<(), Failure> {
    file(path).write_archive(archive, changes)
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    print_if_read(bytes).map(drop)
}

/// As [`print`], and tells whether the reader is still there.
pub fn print_if_read(bytes: &[u8]) -> Result<bool, Failure> {
    let written = write_stdout(bytes);
    let is_read = written.is_ok();
    unless_pipe_closed(written, Path::new("stdout")).map(|()| is_read)
}

fn write_stdout(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes)?;
    stdout.flush()
}

fn unless_pipe_closed(result: io::Result<()>, path: &Path) -> Result<(), Failure> {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::writing(path, &error)),
        _ => Ok(()),
    }
}

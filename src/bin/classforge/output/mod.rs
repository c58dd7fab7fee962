//! Outputs: standard output, a folder, one file or an archive.
//!
//! A worker turns what it made into a [`Product`], which includes compressing it. One [`Writer`]
//! then takes the products in order.

mod atomic;
mod folder;

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

pub use self::atomic::{AtomicFile, write_file};
pub use self::folder::OutputFolder;
use classforge::internal::files::archive::{
    ArchiveWriter, Deflater, Packed, Stamp, Time, has_archive_extension,
};
use classforge::internal::files::{Failure, codes, index};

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
        Product { path, stamp, body }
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
        folder: OutputFolder,
        flat: bool,
        index: Option<String>,
    },
    Archive {
        writer: ArchiveWriter<AtomicFile>,
        time: Option<Time>,
    },
    Nowhere,
    /// The reader has gone, or writing has failed in a way that spoils the whole output.
    Closed,
}

impl<'a> Writer<'a> {
    /// With `indexed`, a tree gets an index of the products that came from archives.
    pub fn new(target: &'a Target, content: Content, indexed: bool) -> Result<Self, Failure> {
        let create = |path: &Path| AtomicFile::create(path).map_err(|error| Failure::writing(path, &error));
        let sink = match (target, content) {
            (Target::Unstated | Target::File(None), Content::Text) => Sink::Texts(None),
            (Target::File(Some(path)), Content::Text) => Sink::Texts(Some(create(path)?)),
            (Target::File(file), Content::Binary) => {
                Sink::Single { held: None, file: file.clone(), may_use_folder: false }
            }
            (Target::Unstated, Content::Binary) if io::stdout().is_terminal() => Sink::flat(Path::new(".")),
            (Target::Unstated, Content::Binary) => {
                Sink::Single { held: None, file: None, may_use_folder: true }
            }
            (Target::Flat(root), _) => Sink::flat(root),
            (Target::Tree(root), _) => Sink::Folder {
                folder: OutputFolder::new(root),
                flat: false,
                index: indexed.then(String::new),
            },
            (Target::Archive { path, .. }, _) => {
                Sink::Archive { time: Time::from_environment()?, writer: create(path)?.into_archive() }
            }
            (Target::Nowhere, _) => Sink::Nowhere,
        };
        Ok(Writer { path: target.path().unwrap_or(Path::new("stdout")), sink })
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
                self.sink = Sink::flat(Path::new("."));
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
            Sink::Folder { folder, flat, index } => {
                let name = if *flat { name.rsplit('/').next().unwrap_or(name) } else { name };
                folder.write(name, bytes, input)?;
                if let (Some(index), Some(stamp)) = (index, product.stamp) {
                    index::push_line(index, name, stamp);
                }
                Ok(())
            }
            Sink::Archive { writer, time } => {
                folder::check_path(name, input)?;
                match &product.body {
                    Body::Packed(packed) if !writer.contains(name) => writer.add(
                        name,
                        time.or(product.stamp.map(|stamp| stamp.time)).unwrap_or(Time::FIXED),
                        packed,
                    ),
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

    pub fn finish(self) -> Result<(), Failure> {
        let written = match self.sink {
            Sink::Texts(Some(file)) => file.commit(),
            Sink::Single { held: Some((product, _)), file: None, .. } => write_stdout(product.bytes()),
            Sink::Single { held: Some((product, _)), file: Some(path), .. } => AtomicFile::create(&path)
                .and_then(|mut file| file.write_all(product.bytes()).and_then(|()| file.commit())),
            Sink::Folder { mut folder, index: Some(lines), .. } if !lines.is_empty() => {
                return folder.write(
                    index::FILE_NAME,
                    [index::HEADING, &lines].concat().as_bytes(),
                    index::FILE_NAME,
                );
            }
            Sink::Archive { writer, .. } => writer.finish(&[]).and_then(AtomicFile::commit),
            _ => Ok(()),
        };
        unless_pipe_closed(written, self.path)
    }
}

impl Sink {
    fn flat(root: &Path) -> Sink {
        Sink::Folder { folder: OutputFolder::new(root), flat: true, index: None }
    }
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub fn print(bytes: &[u8]) -> Result<(), Failure> {
    unless_pipe_closed(write_stdout(bytes), Path::new("stdout"))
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

//! The inputs of a job, with all that they are judged beside.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::launch::Launch;
use super::threads::Threads;
use crate::files::Failure;
use crate::files::class_path::{ClassPath, ClassPathOptions};
use crate::files::input::Inputs;
use crate::limits;
use crate::tools::assemble::Auto;

/// Jars, folders, class files and sources, with one method for each command.
///
/// Each job reports to a closure, one [`Event`](super::event::Event) at a time and in the order of the
/// inputs, and gives a [`Summary`](super::event::Summary) of counts. A job fails only if it cannot run
/// at all. What is wrong with one input is an event, and the other inputs are still processed.
///
/// ```
/// use classforge::{Application, ApplicationOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let sources = folder.path();
/// let mut options = ApplicationOptions::default();
/// options.class_path.libraries.push("lib/*".into());
/// let app = Application::open([sources], &options)?;
/// assert!(Application::open(["no-such.jar"], &options).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Application {
    class_path: ClassPath,
    options: ApplicationOptions,
    is_in_memory: bool,
    launch: Option<Launch>,
}

/// What an [`Application`] has beside its inputs. Start from [`Default`].
///
/// ```
/// let mut options = classforge::ApplicationOptions::default();
/// options.class_path.release = Some(17);
/// options.auto = classforge::Auto::Missing;
/// options.macros.push(("SIZE".into(), "16".into()));
/// options.threads = std::num::NonZeroUsize::new(1);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ApplicationOptions {
    /// The libraries, the JDK and the JVM that is imitated.
    pub class_path: ClassPathOptions,
    /// `--auto`: what is computed for the methods of the inputs that are sources.
    pub auto: Auto,
    /// `-D`: names and their texts, for the macros and named values of those sources.
    pub macros: Vec<(String, String)>,
    /// The number of threads. `None` is one for each core. With one, no thread is started.
    pub threads: Option<NonZeroUsize>,
    /// Whether jobs report their progress. That takes a count of the inputs first.
    pub progress: bool,
}

impl Application {
    /// Opens `inputs`, and fails if one cannot be opened. Each is a jar or another archive, a folder,
    /// a class file, a source, `dir/*`, `outer.jar!inner.jar`, or `-` for standard input.
    pub fn open(
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        options: &ApplicationOptions,
    ) -> Result<Application, Failure> {
        let application = Application::new(inputs, options);
        application.inputs().failure().cloned().map_or(Ok(application), Err)
    }

    /// Like [`Application::open`], but each job reports an input that cannot be opened in its turn,
    /// and goes on with the others. The command line does this.
    pub fn new(inputs: impl IntoIterator<Item: AsRef<Path>>, options: &ApplicationOptions) -> Application {
        Application::of_inputs(Inputs::open(&paths_of(inputs), limits::SOURCE_SIZE), options)
    }

    /// Like [`Application::new`], for a job that takes no sources. An input that is no file may be the
    /// name of a class on the class path or in the JDK, such as `java.util.Map.Entry`.
    pub fn with_named_classes(
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        options: &ApplicationOptions,
    ) -> Application {
        let class_path = ClassPath::with_named_classes(&paths_of(inputs), &options.class_path);
        Application { class_path, options: options.clone(), is_in_memory: false, launch: None }
    }

    /// Like [`Application::new`], for inputs that are held in memory, each as a file's name and its
    /// bytes. No file is read on their behalf, so a manifest's `Class-Path` is passed over.
    pub fn in_memory(files: Vec<(String, Vec<u8>)>, options: &ApplicationOptions) -> Application {
        Application { is_in_memory: true, ..Application::of_inputs(Inputs::in_memory(files), options) }
    }

    /// The same inputs, which are not opened again, with other options.
    pub fn with_options(&self, options: &ApplicationOptions) -> Application {
        Application {
            is_in_memory: self.is_in_memory,
            ..Application::of_inputs(self.inputs().clone(), options)
        }
    }

    /// The inputs' class files, the libraries and the JDK. The classes of sources are not among them.
    pub fn class_path(&self) -> &ClassPath {
        &self.class_path
    }

    /// The inputs as a message about all of them names them, such as `app.jar and 2 more`.
    pub fn name(&self) -> &str {
        self.inputs().name()
    }
}

#[doc(hidden)]
impl Application {
    pub(crate) fn of_inputs(inputs: Inputs, options: &ApplicationOptions) -> Application {
        let class_path = ClassPath::new(inputs, &options.class_path);
        Application { class_path, options: options.clone(), is_in_memory: false, launch: None }
    }

    pub fn inputs(&self) -> &Inputs {
        self.class_path.inputs()
    }

    pub fn options(&self) -> &ApplicationOptions {
        &self.options
    }

    pub fn threads(&self) -> Threads {
        Threads::new(self.options.threads)
    }

    pub(super) fn with_launch(self, launch: Launch) -> Application {
        Application { launch: Some(launch), ..self }
    }

    pub(super) fn launch(&self) -> Option<&Launch> {
        self.launch.as_ref()
    }

    /// Whether the inputs were given as bytes, so that no file is to be read on their behalf.
    pub(crate) fn is_in_memory(&self) -> bool {
        self.is_in_memory
    }
}

fn paths_of(inputs: impl IntoIterator<Item: AsRef<Path>>) -> Vec<PathBuf> {
    inputs.into_iter().map(|path| path.as_ref().into()).collect()
}

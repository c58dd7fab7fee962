//! An application as a command line of `java` starts it. The line is read, and never run.

mod command_line;
mod paths;
mod words;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use self::command_line::{CommandLine, Start};
use super::application::{Application, ApplicationOptions};
use super::codes;
use super::event::{Event, Events};
use crate::files::Failure;
use crate::files::archive::{Archive, Manifest};
use crate::files::class_path::{ClassPath, ClassPathOptions, jdk};
use crate::files::input::Inputs;
use crate::files::jar_checks::JarFinding;
use crate::jvm::JvmError;
use crate::jvm::finding::{Cause, Fault, Subject};

/// The classes that the JVM calls by itself, by their names as they were written.
#[derive(Clone, Debug, Default)]
pub(crate) struct EntryPoints {
    /// `None` with `-m`, for the module then names it.
    pub main_class: Option<String>,
    pub agent_classes: Vec<String>,
    pub launcher_agent: Option<String>,
    /// The value of `java.system.class.loader`.
    pub system_loader: Option<String>,
}

/// What a command line adds to an application's class path.
#[derive(Clone, Debug, Default)]
pub(crate) struct Launch {
    entry_points: EntryPoints,
    /// Why `java` ends before it loads any.
    refusals: Vec<JarFinding>,
    warnings: Vec<Failure>,
}

impl Application {
    /// The application that a command line of `java` starts. Its first word is `java`, or the path of one.
    ///
    /// As `java` does, this also reads argument files, `CLASSPATH`, `JDK_JAVA_OPTIONS`, `JAVA_TOOL_OPTIONS`
    /// and `_JAVA_OPTIONS`. The line adds to `options`, but a JDK that they name takes the place of its own.
    /// [`Application::link`] then judges all the code that the main class and the agents can reach.
    ///
    /// ```no_run
    /// use std::ops::ControlFlow;
    /// use classforge::{Application, ApplicationOptions, LinkOptions};
    ///
    /// let line = ["java", "-Xmx1g", "-cp", "app.jar:lib/*", "app.Main", "--verbose"];
    /// let app = Application::started_by(line, &ApplicationOptions::default())?;
    /// let summary = app.link(&LinkOptions::default(), |_| ControlFlow::Continue(()))?;
    /// println!("{} findings", summary.findings);
    /// # Ok::<(), classforge::Failure>(())
    /// ```
    pub fn started_by(
        line: impl IntoIterator<Item: AsRef<OsStr>>,
        options: &ApplicationOptions,
    ) -> Result<Application, Failure> {
        let words: Vec<OsString> = line.into_iter().map(|word| word.as_ref().into()).collect();
        let (java, arguments) = words.split_first().ok_or_else(|| wrong_line("it is empty"))?;
        let mut options = options.clone();
        options.class_path.jdk = Some(jdk_of(Path::new(java), &options.class_path)?);
        let release = ClassPath::new(Inputs::default(), &options.class_path).hierarchy().jvm().release();
        let line = CommandLine::read(arguments, release)?;

        let mut launch =
            Launch { warnings: paths::apply(&line, release, &mut options.class_path)?, ..Launch::default() };
        for agent in line.values_after("-javaagent:") {
            let jar = agent.split_once('=').map_or(agent, |(jar, _options)| jar);
            launch.add_agent(Path::new(jar), &mut options.class_path)?;
        }
        let system_loader = line.values_after("-Djava.system.class.loader=").last();
        launch.entry_points.system_loader = system_loader.map(String::from);
        let inputs = match &line.start {
            Start::Class(class) => {
                launch.entry_points.main_class = Some(class.clone());
                Inputs::none_called(class)
            }
            Start::Jar(path) => Inputs::of_archive(launch.add_main_jar(path)?),
            Start::Module(module) => {
                options.class_path.module = Some(module.clone());
                Inputs::none_called(module)
            }
        };
        Ok(Application::of_inputs(inputs, &options).with_launch(launch))
    }

    /// What the application's command line starts. Without one, that is nothing.
    /// `None` if `java` would refuse to start, which has then been reported.
    pub(crate) fn entry_points(&self, events: &mut Events) -> Option<EntryPoints> {
        let Some(launch) = self.launch() else { return Some(EntryPoints::default()) };
        events.failures(launch.warnings.iter().cloned());
        for (file, finding) in &launch.refusals {
            events.send(Event::Finding { file, finding });
            events.summary.rejected += 1;
        }
        launch.refusals.is_empty().then(|| launch.entry_points.clone())
    }
}

impl Launch {
    fn add_main_jar(&mut self, path: &Path) -> Result<Archive, Failure> {
        let archive = Archive::open(path)?;
        let manifest = archive.manifest();
        let launcher = self.class_named_by(&archive, &manifest, "Main-Class");
        self.entry_points.main_class = launcher.and(manifest.main_class()).map(String::from);
        self.entry_points.launcher_agent = manifest.launcher_agent().map(String::from);
        Ok(archive)
    }

    fn add_agent(&mut self, path: &Path, options: &mut ClassPathOptions) -> Result<(), Failure> {
        let archive = Archive::open(path)?;
        let manifest = archive.manifest();
        let class = self.class_named_by(&archive, &manifest, "Premain-Class");
        self.entry_points.agent_classes.extend(class);
        let folder = path.parent().unwrap_or(path);
        options.boot_class_path.extend(manifest.words("Boot-Class-Path").map(|jar| folder.join(jar)));
        options.libraries.push(path.into());
        options.add_modules.push("java.instrument".into());
        Ok(())
    }

    fn class_named_by(&mut self, archive: &Archive, manifest: &Manifest, attribute: &str) -> Option<String> {
        let jar = archive.name();
        let refusal = |error, message: String| {
            Fault::thrown(error, Cause::CannotStart, Subject::Jar(jar.into()), codes::CANNOT_LAUNCH, message)
        };
        let fault = match (&manifest.error, manifest.get(attribute)) {
            (None, Some(class)) => return Some(class.trim().into()),
            (Some(error), _) => {
                refusal(JvmError::Io, format!("Java cannot read the manifest of {jar}: {error}"))
            }
            (None, None) => {
                refusal(JvmError::ClassNotFound, format!("the manifest of {jar} has no {attribute}"))
                    .note("it counts only before the first empty line, and only if its own line ends")
            }
        };
        self.refusals.push((jar.into(), fault.into()));
        None
    }
}

fn jdk_of(java: &Path, options: &ClassPathOptions) -> Result<PathBuf, Failure> {
    let is_launcher = |path: &Path| path.file_stem().is_some_and(|name| name == "java" || name == "javaw");
    if !is_launcher(java) && !java.canonicalize().is_ok_and(|real| is_launcher(&real)) {
        let failure = wrong_line(format!("it starts with `{}`, and not with `java`", java.display()));
        return Err(failure.with_help("the form is `classforge link -- java -cp app.jar app.Main`"));
    }
    options.jdk.clone().or_else(|| jdk::home_of(java)).ok_or_else(|| {
        wrong_line(format!("`{}` is not found, or belongs to no JDK", java.display()))
            .with_help("--jdk, before `--`, names the JDK to judge it by")
    })
}

fn wrong_line(problem: impl Into<String>) -> Failure {
    Failure::new(codes::BAD_JAVA_COMMAND, "the command line of java", problem)
}

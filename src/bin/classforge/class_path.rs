//! The flags that say where other classes are, and which JVM would load them.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use classforge::internal::files::class_path::jdk;
use classforge::internal::files::input::Inputs;
use classforge::internal::limits;
use classforge::{ClassPath, ClassPathOptions};

#[derive(clap::Args, Clone, Default)]
pub struct ClassPathArgs {
    /// Where to find other classes: jars, folders and `dir/*`, separated as for java (also -cp)
    #[arg(long, value_name = "PATH")]
    pub class_path: Option<OsString>,
    /// The JDK whose classes to use [default: JAVA_HOME, else the java on PATH]
    #[arg(long, value_name = "HOME", value_parser = jdk::parse_home)]
    pub jdk: Option<PathBuf>,
    /// The Java release whose JVM to imitate, 8 or later [default: the JDK's, or a newer class's own]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(8..=1000))]
    pub release: Option<u16>,
    /// Accept classes that use that release's preview features
    #[arg(long)]
    pub enable_preview: bool,
    /// Let the class path use a package that the JDK does not export
    #[arg(long, value_name = "MODULE/PACKAGE[=ALL-UNNAMED]", value_parser = parse_export)]
    pub add_exports: Vec<String>,
    /// Give the class path modules that it lacks by default, such as jdk.incubator.vector
    #[arg(long, value_name = "MODULE,...", value_delimiter = ',')]
    pub add_modules: Vec<String>,
}

impl ClassPathArgs {
    pub fn options(&self) -> ClassPathOptions {
        let mut options = ClassPathOptions::default();
        options.libraries = self.class_path.iter().flat_map(env::split_paths).collect();
        options.jdk = self.jdk.clone();
        options.release = self.release;
        options.preview = self.enable_preview;
        options.add_exports = self.add_exports.clone();
        options.add_modules = self.add_modules.clone();
        options
    }

    /// What cannot be opened is an input that cannot be read.
    pub fn open(&self, inputs: &[PathBuf]) -> ClassPath {
        ClassPath::new(Inputs::open(inputs, limits::SOURCE_SIZE), &self.options())
    }

    /// For a command that takes no sources. An input that is no file may be a class's name.
    pub fn open_named(&self, inputs: &[PathBuf]) -> ClassPath {
        ClassPath::with_named_classes(inputs, &self.options())
    }
}

fn parse_export(text: &str) -> Result<String, &'static str> {
    match text.split('=').next().and_then(|pair| pair.split_once('/')) {
        Some((module, package)) if !module.is_empty() && !package.is_empty() => Ok(text.into()),
        _ => Err("an export is like java.base/sun.nio.ch=ALL-UNNAMED"),
    }
}

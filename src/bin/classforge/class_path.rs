//! The flags that say where other classes are, and which JVM would load them.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use classforge::ClassPathOptions;

#[derive(clap::Args, Clone, Default)]
pub struct ClassPathArgs {
    /// Where to find other classes: jars, folders and `dir/*`, separated as for java (also -cp)
    #[arg(long, value_name = "PATH")]
    pub class_path: Option<OsString>,
    /// The JDK whose classes to use [default: JAVA_HOME, else the java on PATH]
    #[arg(long, value_name = "HOME", value_parser = parse_home)]
    pub jdk: Option<PathBuf>,
    /// The Java release whose JVM to imitate, 8 or later [default: the JDK's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(8..=1000))]
    pub release: Option<u16>,
    /// Accept classes that use that release's preview features
    #[arg(long)]
    pub enable_preview: bool,
    #[command(flatten)]
    pub modules: ModuleArgs,
}

#[derive(clap::Args, Clone, Default)]
pub struct ModuleArgs {
    /// Where to find modules: jars, folders with a module-info.class, and folders of those
    #[arg(short = 'p', long, value_name = "PATH")]
    module_path: Option<OsString>,
    /// The main module, and its main class
    #[arg(long, value_name = "MODULE[/CLASS]")]
    module: Option<String>,
    /// More modules to resolve, such as jdk.incubator.vector or ALL-MODULE-PATH
    #[arg(long, value_name = "MODULE,...", value_delimiter = ',')]
    add_modules: Vec<String>,
    /// Let a module read others
    #[arg(long, value_name = "MODULE=TARGET,...")]
    add_reads: Vec<String>,
    /// Let other modules, or the class path, use a package that is not exported
    #[arg(long, value_name = "MODULE/PACKAGE[=TARGET,...]", value_parser = parse_export)]
    add_exports: Vec<String>,
    /// The same, and open the package to reflection
    #[arg(long, value_name = "MODULE/PACKAGE[=TARGET,...]", value_parser = parse_export)]
    add_opens: Vec<String>,
    /// Put jars or folders before a module's own classes
    #[arg(long, value_name = "MODULE=PATH")]
    patch_module: Vec<String>,
}

impl ClassPathArgs {
    pub fn options(&self) -> ClassPathOptions {
        let mut options = ClassPathOptions::default();
        options.libraries = self.class_path.iter().flat_map(env::split_paths).collect();
        options.jdk = self.jdk.clone();
        options.release = self.release;
        options.preview = self.enable_preview;
        let modules = self.modules.clone();
        options.module_path = modules.module_path.iter().flat_map(env::split_paths).collect();
        options.module = modules.module;
        options.add_modules = modules.add_modules;
        options.add_reads = modules.add_reads;
        options.add_exports = modules.add_exports;
        options.add_opens = modules.add_opens;
        options.patch_module = modules.patch_module;
        options
    }
}

fn parse_home(text: &str) -> Result<PathBuf, &'static str> {
    ClassPathOptions::check_jdk(text.as_ref()).map(|()| text.into())
}

fn parse_export(text: &str) -> Result<String, &'static str> {
    match text.split('=').next().and_then(|pair| pair.split_once('/')) {
        Some((module, package)) if !module.is_empty() && !package.is_empty() => Ok(text.into()),
        _ => Err("an export is like java.base/sun.nio.ch=ALL-UNNAMED"),
    }
}

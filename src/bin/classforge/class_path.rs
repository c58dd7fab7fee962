//! The flags that say where other classes are.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use classforge::internal::files::class_path::jdk;
use classforge::{ClassPath, ClassPathOptions, Hierarchy};

#[derive(clap::Args, Clone, Default)]
pub struct ClassPathArgs {
    /// Where to find other classes: jars, folders and `dir/*`, separated as for java (also -cp)
    #[arg(long, value_name = "PATH")]
    pub class_path: Option<OsString>,
    /// The JDK whose classes to use [default: JAVA_HOME, else the java on PATH]
    #[arg(long, value_name = "HOME", value_parser = jdk::parse_home)]
    pub jdk: Option<PathBuf>,
}

impl ClassPathArgs {
    /// The JDK, then `extra_roots` (jars and folders), then the class path.
    pub fn class_path(&self, extra_roots: &[PathBuf]) -> ClassPath {
        let entries = self.class_path.iter().flat_map(env::split_paths);
        let mut options = ClassPathOptions::default();
        (options.jdk, options.libraries) =
            (self.jdk.clone(), extra_roots.iter().cloned().chain(entries).collect());
        ClassPath::open([""; 0], &options).expect("only an input can fail")
    }

    pub fn hierarchy(&self, extra_roots: &[PathBuf]) -> Hierarchy {
        self.class_path(extra_roots).hierarchy()
    }
}

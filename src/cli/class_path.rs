//! Where the class hierarchy comes from: the class path and a JDK.

use std::ffi::OsString;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ClassPathArgs {
    /// Where to find other classes: jars, folders and `dir/*`, separated as for java (also -cp)
    #[arg(long, value_name = "PATH")]
    class_path: Option<OsString>,
    /// The JDK whose classes to use [default: JAVA_HOME, else the java on PATH]
    #[arg(long, value_name = "HOME")]
    jdk: Option<PathBuf>,
}

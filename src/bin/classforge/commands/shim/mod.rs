//! `classforge shim`: a jar that stands in for AsmTools, and starts classforge.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{AssembleOptions, Destination, Failure, Source, assemble};

use crate::output;
use crate::report::Reporter;

const SOURCE_NAME: &str = "shim.jasm";
const SOURCE: &str = include_str!("shim.jasm");

const RESOURCES: [(&str, &str); 2] = [
    ("META-INF/MANIFEST.MF", "Manifest-Version: 1.0\r\nMain-Class: org.openjdk.asmtools.Main\r\n\r\n"),
    // `jtreg -version` shows these.
    (
        "org/openjdk/asmtools/util/productinfo.properties",
        concat!(
            "PRODUCT_NAME_LONG=classforge\nPRODUCT_VERSION=",
            env!("CARGO_PKG_VERSION"),
            "\nPRODUCT_MILESTONE=shim\nPRODUCT_BUILDNUMBER=0\nPRODUCT_DATE=undated\n"
        ),
    ),
];

#[derive(clap::Args)]
#[command(after_help = "Example:
  classforge shim -o asmtools.jar && jtreg -J-Xbootclasspath/a:asmtools.jar tests

The jar starts the binary that the variable CLASSFORGE names, or else classforge on PATH,
or else this binary.")]
pub struct ShimArgs {
    /// The jar to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(args: ShimArgs) -> ExitCode {
    Reporter::default().conclude(write_jar(args.output))
}

fn write_jar(path: PathBuf) -> Result<(), Failure> {
    let text = SOURCE.replace("PATH_OF_THE_WRITER", &own_path_in_jasm());
    let assembly = assemble(&Source::new(SOURCE_NAME, &text), &AssembleOptions::default());
    if let Some(error) = assembly.diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        return Err(Failure { name: SOURCE_NAME.into(), diagnostic: Box::new(error.clone()) });
    }
    let resources = RESOURCES.map(|(path, text)| (path, text.as_bytes()));
    let classes = assembly.files.iter().map(|file| (&file.path[..], &file.bytes[..]));
    let destination = Destination::archive(path).with_temporaries(&output::TEMPORARIES);
    destination.write_files(resources.into_iter().chain(classes))
}

/// Every character is escaped, so that no name of a folder can end the string.
fn own_path_in_jasm() -> String {
    let path = std::env::current_exe().unwrap_or_else(|_| "classforge".into());
    path.to_string_lossy().encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect()
}

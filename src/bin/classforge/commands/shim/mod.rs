//! `classforge shim`: a jar that stands in for AsmTools, and starts classforge.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::output::{Content, Target, Writer};
use crate::report::Reporter;
use classforge::internal::files::archive::{Deflater, MANIFEST};
use classforge::internal::text::Source;
use classforge::internal::tools::assemble::{AssembleOptions, assemble};

const SOURCE_NAME: &str = "shim.jasm";
const SOURCE: &str = include_str!("shim.jasm");

const RESOURCES: [(&str, &str); 2] = [
    (MANIFEST, "Manifest-Version: 1.0\r\nMain-Class: org.openjdk.asmtools.Main\r\n\r\n"),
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
pub struct Args {
    /// The jar to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(args: Args) -> ExitCode {
    let text = SOURCE.replace("PATH_OF_THE_WRITER", &own_path_in_jasm());
    let (reporter, source) = (Reporter::default(), Source::new(SOURCE_NAME, &text));
    let assembly = assemble(&source, &AssembleOptions::default());
    reporter.render(SOURCE_NAME, Some(&source), &assembly.diagnostics).print();
    if assembly.has_errors() {
        return ExitCode::FAILURE;
    }
    let (target, mut deflater) = (Target::Archive { path: args.output, store: false }, Deflater::default());
    let classes = assembly.files.iter().map(|file| (&file.path[..], &file.bytes[..]));
    reporter.conclude(Writer::new(&target, Content::Binary, false).and_then(|mut writer| {
        for (path, bytes) in RESOURCES.map(|(path, text)| (path, text.as_bytes())).into_iter().chain(classes)
        {
            writer.put(target.product(path.into(), bytes.into(), None, &mut deflater), SOURCE_NAME)?;
        }
        writer.finish()
    }))
}

/// Every character is escaped, so that no name of a folder can end the string.
fn own_path_in_jasm() -> String {
    let path = std::env::current_exe().unwrap_or_else(|_| "classforge".into());
    path.to_string_lossy().encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect()
}

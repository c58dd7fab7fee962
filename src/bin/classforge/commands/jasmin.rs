//! Jasmin's command line, for the Makefiles and scripts of compiler courses.

use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, ConversionOptions, Destination, Language};

use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::conversion::conclude;
use crate::output::TEMPORARIES;
use crate::report::Reporter;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  classforge jasmin Hello.j
  classforge jasmin -g -d out *.j

A link or a copy of classforge that is named jasmin is this command. `classforge jasm` takes the
same sources, and has more flags.")]
pub struct JasminArgs {
    /// Sources in Jasmin, whatever their extension
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// Write below DIR, in a folder for each package
    #[arg(short = 'd', value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Number the lines as the source does, whatever its .line directives say
    #[arg(short = 'g')]
    line_numbers: bool,
    /// The encoding of the sources [default: UTF-8]
    #[arg(short = 'e', value_name = "ENCODING")]
    encoding: Option<String>,
    /// Go ahead where a file would be lost
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: JasminArgs) -> ExitCode {
    let mut options = ConversionOptions::default();
    options.assemble.language = Some(Language::Jasmin);
    options.assemble.line_numbers = args.line_numbers;
    options.encoding = args.encoding;
    let destination = Destination::folder(args.folder).with_force(args.force).with_temporaries(&TEMPORARIES);
    let application =
        Application::new(&args.inputs, &application_options(&ClassPathArgs::default(), Jobs::default()));
    let mut printer = args.reporter.printer();
    let result = application.assemble(&options, &destination, |event| printer.show(event));
    conclude(printer, result, "assembled", &destination)
}

//! `classforge cfg`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use classforge::Application;
use classforge::internal::FlowRequest;

use crate::arguments::{Jobs, application_options};
use crate::class_path::ClassPathArgs;
use crate::output::{self, STDOUT};
use crate::report::Reporter;
use crate::selection::SelectionArgs;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Notation {
    /// For Graphviz
    Dot,
    /// A Mermaid flowchart
    Mermaid,
    /// A finished picture
    Svg,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge cfg --class StringUtils --method isEmpty -o flow.svg lib.jar")]
pub struct CfgArgs {
    /// A class file, an archive, a folder, or the name of a class
    input: PathBuf,
    #[command(flatten)]
    selection: SelectionArgs,
    /// The notation [default: by the extension of FILE (.svg, .mmd), else dot]
    #[arg(long = "format", value_name = "FORMAT")]
    notation: Option<Notation>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace FILE even if it is of another kind
    #[arg(long, requires = "output")]
    force: bool,
    /// Spell classes and members as JASM does, with their packages
    #[arg(long)]
    full_names: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
}

impl CfgArgs {
    fn notation(&self) -> &'static str {
        let extension =
            self.output.as_ref().and_then(|path| path.extension()).unwrap_or_default().to_ascii_lowercase();
        match (self.notation, extension.to_str()) {
            (Some(Notation::Svg), _) | (None, Some("svg")) => "svg",
            (Some(Notation::Mermaid), _) | (None, Some("mmd" | "mermaid")) => "mermaid",
            _ => "dot",
        }
    }
}

pub fn run(args: CfgArgs) -> ExitCode {
    let request = FlowRequest {
        classes: &args.selection.classes,
        methods: &args.selection.members,
        notation: args.notation(),
        full_names: args.full_names,
    };
    let destination =
        output::file(args.output.as_deref().unwrap_or(Path::new(STDOUT))).with_force(args.force);
    let options = application_options(&args.class_path, Jobs::default());
    let mut printer = args.reporter.printer();
    let application = Application::with_named_classes([&args.input], &options);
    let result = application.flow_graph(&request, &destination, |event| printer.show(event));
    if printer.finish(result, |_| String::new()).is_some() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

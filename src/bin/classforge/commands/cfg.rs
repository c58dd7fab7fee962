//! `classforge cfg`: finds one method, and draws its control-flow graph.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::class_path::ClassPathArgs;
use crate::output;
use crate::report::Reporter;
use crate::selection::Selection;
use classforge::internal::classfile::ClassFile;
use classforge::internal::classfile::attribute::AttributeKind;
use classforge::internal::files::archive::has_extension;
use classforge::internal::files::input::{Buffer, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::limits;
use classforge::internal::text::literal;
use classforge::internal::tools::cfg::picture::{Names, Picture, short_member};
use classforge::internal::tools::cfg::{svg, text};

/// How many methods the error about an ambiguous choice lists.
const LISTED: usize = 20;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// For Graphviz
    Dot,
    /// A Mermaid flowchart
    Mermaid,
    /// A finished picture
    Svg,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  classforge cfg --class StringUtils --method isEmpty -o flow.svg lib.jar")]
pub struct Args {
    /// A class file, an archive, a folder, or the name of a class
    input: PathBuf,
    #[command(flatten)]
    selection: Selection,
    /// The notation [default: by the extension of FILE (.svg, .mmd), else dot]
    #[arg(long = "format", value_name = "FORMAT")]
    notation: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Spell classes and members as JASM does, with their packages
    #[arg(long)]
    full_names: bool,
    #[command(flatten)]
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
}

pub fn run(args: Args) -> ExitCode {
    let Err(failure) = draw(&args) else { return ExitCode::SUCCESS };
    args.reporter.failure(&failure).print();
    ExitCode::FAILURE
}

fn draw(args: &Args) -> Result<(), Failure> {
    let class_path = args.class_path.open_named(std::slice::from_ref(&args.input));
    let inputs = class_path.inputs_and_their_jars();
    args.output.iter().try_for_each(|path| output::refuse_input(path, inputs.disk_paths()))?;
    let picture = find(&inputs, &args.selection, if args.full_names { Names::Full } else { Names::Short });
    args.reporter.failures(inputs.warnings().into_iter().chain(class_path.warnings())).print();
    let picture = picture?;
    let format = args.notation.unwrap_or(match &args.output {
        Some(path) if has_extension(path, &["svg"]) => Format::Svg,
        Some(path) if has_extension(path, &["mmd", "mermaid"]) => Format::Mermaid,
        _ => Format::Dot,
    });
    let text = match format {
        Format::Dot => text::dot(&picture),
        Format::Mermaid => text::mermaid(&picture),
        Format::Svg => svg::svg(&picture).map_err(|why| {
            Failure::new(classforge::internal::text::codes::TOO_LARGE, inputs.name(), why)
                .with_help("--format dot has no such limit, and Graphviz can draw it")
        })?,
    };
    match &args.output {
        Some(path) if path != "-" => output::write_file(path, text.as_bytes()),
        _ => output::print(text.as_bytes()),
    }
}

/// The picture of the one chosen method that has code.
fn find(inputs: &Inputs, selection: &Selection, spelling: Names) -> Result<Picture, Failure> {
    let (mut buffer, mut picture, mut damage) = (Buffer::default(), None, None);
    let (mut names, mut count, mut has_no_code) = (Vec::new(), 0, false);
    for input in inputs.matching(&["class"]) {
        let malformed = |problem: classforge::internal::classfile::Malformed| Failure {
            name: input.name(),
            diagnostic: Box::new(problem.to_error()),
        };
        let class = match ClassFile::read(input.read(limits::CLASS_SIZE, &mut buffer)?) {
            Ok(class) if selection.has_class(class.name().unwrap_or_default()) => class,
            Ok(_) => continue,
            // It only matters if the method is found nowhere else.
            Err(problem) => {
                damage.get_or_insert_with(|| malformed(problem));
                continue;
            }
        };
        let text = |index| class.pool.utf8(index).unwrap_or_default();
        for method in &class.methods {
            if !selection.has_member(text(method.name_index), text(method.descriptor_index)) {
                continue;
            }
            if method.attributes.first(AttributeKind::Code, &class.pool).is_none() {
                has_no_code = true;
                continue;
            }
            count += 1;
            if count > LISTED {
                continue;
            }
            let [owner, name, descriptor] =
                [class.name().unwrap_or_default(), text(method.name_index), text(method.descriptor_index)]
                    .map(literal::display);
            let title = format!("{owner}.{name}:{descriptor}");
            // The copies in a multi-release jar differ only in their paths.
            names.push(if names.contains(&title) {
                format!("{title} in {}", input.name())
            } else {
                title.clone()
            });
            if count == 1 {
                let short = || {
                    format!(
                        "{owner}.{}",
                        short_member(text(method.name_index), text(method.descriptor_index))
                    )
                };
                let title = if spelling == Names::Short { short() } else { title };
                let draw = |code| Picture::with_names(title, &class, &code, spelling);
                picture = class.code(method).map(|code| code.map(draw).map_err(malformed));
            }
        }
    }
    match picture {
        Some(picture) if count == 1 => picture,
        Some(_) => {
            let more = if count > LISTED { "\n..." } else { "" };
            Err(Failure::new(codes::AMBIGUOUS, inputs.name(), format!("{count} methods match")).with_help(
                format!("choose with --class and --method NAME:DESCRIPTOR:\n{}{more}", names.join("\n")),
            ))
        }
        None if has_no_code => {
            Err(Failure::new(codes::NOTHING_FOUND, inputs.name(), "the method has no code"))
        }
        None => Err(damage.unwrap_or_else(|| selection.miss(inputs))),
    }
}

//! `classforge find`.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::{Application, ClassEntry, Diagnostic, Event, Failure, Hit, Query};
use serde_json::json;

use crate::USAGE;
use crate::arguments::ApplicationArgs;
use crate::output;
use crate::report::{Format, Reporter, json_line, printable};

/// How much of the output waits to be written, unless a terminal shows it.
const BUFFER_SIZE: usize = 8 << 10;

#[derive(clap::Args)]
#[command(
    after_help = "A class is a.b.C, a/b/C or just C. A member is CLASS.name or just name, with an optional :DESCRIPTOR.
Both take * and ? as wildcards. Several questions give the hits of each.

Examples:
  classforge find 'lib/*' --calls java.lang.System.exit
  classforge find app.jar --string '^jdbc:'
  classforge find 'lib/*' --class org.slf4j.Logger

Exit status: 0 hits, 1 none, 2 could not run."
)]
pub struct FindArgs {
    /// Where to look: jars, folders, class files, sources, `dir/*`, or @FILE for the arguments in FILE
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    questions: Questions,
    /// With --calls: the calls of methods that override it count too
    #[arg(long, requires = "calls")]
    overrides: bool,
    /// Look also in the classes that Java does not load, because another copy hides them
    #[arg(long)]
    hidden: bool,
    #[command(flatten)]
    application: ApplicationArgs,
    #[command(flatten)]
    reporter: Reporter,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
struct Questions {
    /// Who calls this method, also through a subclass or a method reference
    #[arg(long, value_name = "METHOD")]
    calls: Vec<String>,
    /// Who reads or writes this field
    #[arg(long, value_name = "FIELD")]
    field: Vec<String>,
    /// Who uses this type, in code or in a declaration
    #[arg(long = "type", value_name = "CLASS")]
    types: Vec<String>,
    /// Who holds a string in which this matches
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    string: Vec<String>,
    /// Who extends or implements this type, directly or not
    #[arg(long, value_name = "CLASS")]
    subtypes: Vec<String>,
    /// Who carries this annotation
    #[arg(long, value_name = "CLASS")]
    annotated: Vec<String>,
    /// Which jars hold this class, hidden copies and those on -cp included
    #[arg(long, value_name = "GLOB")]
    class: Vec<String>,
}

impl FindArgs {
    fn queries(&self) -> Result<Vec<Query>, Box<Diagnostic>> {
        let questions = &self.questions;
        let mut queries = Vec::new();
        for method in &questions.calls {
            let query = Query::calls(method)?;
            queries.push(if self.overrides { query.with_overrides() } else { query });
        }
        for field in &questions.field {
            queries.push(Query::field(field)?);
        }
        queries.extend(questions.types.iter().map(|class| Query::uses_of_type(class)));
        for regex in &questions.string {
            queries.push(Query::string(regex)?);
        }
        queries.extend(questions.subtypes.iter().map(|class| Query::subtypes(class)));
        queries.extend(questions.annotated.iter().map(|class| Query::annotated(class)));
        queries.extend(questions.class.iter().map(|class| Query::class(class)));
        Ok(if self.hidden { queries.into_iter().map(Query::with_hidden).collect() } else { queries })
    }

    fn line(&self, class: &ClassEntry, hit: &Hit) -> String {
        let jar = class.container();
        let is_hidden = class.is_hidden();
        let name_of =
            |copy: ClassEntry| if copy.container() == jar { copy.location() } else { copy.container() };
        let hidden_by = if is_hidden { class.hidden_by().map(name_of) } else { None };
        if self.reporter.format == Format::Json {
            return json_line(&json!({
                "jar": jar, "file": class.location(), "class": hit.class, "member": hit.member, "pc": hit.pc,
                "source_file": hit.source_file, "line": hit.line, "relation": hit.relation,
                "target": hit.target, "hidden": is_hidden, "hidden_by": hidden_by,
            }));
        }
        let remark = match hidden_by {
            Some(other) => format!(" (hidden by {other})"),
            None if is_hidden => " (not loaded by this JVM)".into(),
            None => String::new(),
        };
        printable(&format!("{jar}: {hit}{remark}")).into_owned()
    }
}

/// The lines on their way to standard output.
struct Lines {
    waiting: String,
    most_waiting: usize,
    failure: Option<Failure>,
}

impl Lines {
    fn push(&mut self, line: &str) -> ControlFlow<()> {
        self.waiting.extend([line, "\n"]);
        if self.waiting.len() > self.most_waiting { self.flush() } else { ControlFlow::Continue(()) }
    }

    /// It breaks if nobody reads them.
    fn flush(&mut self) -> ControlFlow<()> {
        match output::print_if_read(std::mem::take(&mut self.waiting).as_bytes()) {
            Ok(true) => return ControlFlow::Continue(()),
            Ok(false) => {}
            Err(failure) => self.failure = Some(failure),
        }
        ControlFlow::Break(())
    }
}

pub fn run(args: FindArgs) -> ExitCode {
    let mut printer = args.reporter.printer();
    printer.silence();
    printer.group_causes(false);
    let queries = match args.queries() {
        Ok(queries) => queries,
        Err(diagnostic) => {
            printer.failure(&Failure { name: "the command line".into(), diagnostic });
            return ExitCode::from(USAGE);
        }
    };
    let most_waiting = if io::stdout().is_terminal() { 0 } else { BUFFER_SIZE };
    let mut lines = Lines { waiting: String::new(), most_waiting, failure: None };
    let application = Application::new(&args.inputs, &args.application.options());
    let result = application.find(&queries, |event| {
        if let Event::Hit { class, hit, .. } = event {
            return lines.push(&args.line(class, hit));
        }
        lines.flush()?;
        printer.show(event)
    });
    _ = lines.flush();
    match printer.finish(lines.failure.map_or(result, Err), |_| String::new()) {
        Some(summary) if summary.failed == 0 => ExitCode::from(u8::from(summary.hits == 0)),
        _ => ExitCode::from(USAGE),
    }
}

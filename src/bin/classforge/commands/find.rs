//! `classforge find`.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use classforge::Diagnostic;
use classforge::internal::files::class_path::{ClassEntry, ClassPath, Hierarchies};
use classforge::internal::files::input::Buffer;
use classforge::internal::files::{Failure, codes};
use classforge::internal::tools::find::{self, Found, Hit, Query};
use serde_json::json;

use crate::class_path::ClassPathArgs;
use crate::output;
use crate::pipeline::Jobs;
use crate::report::{Format, Reporter, json_line, printable};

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
pub struct Args {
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
    class_path: ClassPathArgs,
    #[command(flatten)]
    reporter: Reporter,
    #[command(flatten)]
    jobs: Jobs,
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

impl Args {
    /// All but those of `--class`, which read no class.
    fn queries(&self) -> Result<Vec<Query>, Box<Diagnostic>> {
        let Questions { calls, field, types, string, subtypes, annotated, .. } = &self.questions;
        let widen = |query: Query| if self.overrides { query.with_overrides() } else { query };
        (calls.iter().map(|it| Query::calls(it).map(widen)))
            .chain(field.iter().map(|it| Query::field(it)))
            .chain(types.iter().map(|it| Ok(Query::uses_of_type(it))))
            .chain(string.iter().map(|it| Query::string(it)))
            .chain(subtypes.iter().map(|it| Ok(Query::subtypes(it))))
            .chain(annotated.iter().map(|it| Ok(Query::annotated(it))))
            .collect()
    }

    fn line(&self, class: &ClassEntry, hit: &Hit) -> String {
        let (jar, is_hidden) = (class.container(), class.is_hidden());
        let hidden_by = class
            .hidden_by()
            .map(|copy| if copy.container() == jar { copy.location() } else { copy.container() });
        if self.reporter.format == Format::Json {
            let Hit { class: name, member, pc, source_file, line, relation, target, .. } = hit;
            return json_line(&json!({
                "jar": jar, "file": class.location(), "class": name, "member": member, "pc": pc,
                "source_file": source_file, "line": line, "relation": relation, "target": target,
                "hidden": is_hidden, "hidden_by": hidden_by,
            })) + "\n";
        }
        let remark = match hidden_by {
            Some(other) => format!(" (hidden by {other})"),
            None if is_hidden => " (not loaded by this JVM)".into(),
            None => String::new(),
        };
        format!("{}\n", printable(&format!("{jar}: {hit}{remark}")))
    }
}

/// What a run has seen so far.
#[derive(Default)]
struct Totals {
    classes: usize,
    hits: usize,
    hidden_hits: usize,
    missing: BTreeSet<String>,
    has_failed: bool,
}

pub fn run(args: Args) -> ExitCode {
    let Some(class_path) = super::application::open(&args.class_path, &args.inputs, args.reporter, args.jobs)
    else {
        return ExitCode::from(crate::USAGE);
    };
    let name = class_path.inputs().name();
    let queries = match args.queries() {
        Ok(queries) => queries,
        Err(error) => {
            args.reporter.render("the command line", None, &[*error]).print();
            return ExitCode::from(crate::USAGE);
        }
    };
    let totals = search(&args, &class_path, &queries);
    args.reporter.failures(class_path.warnings()).print();
    args.reporter.render(name, None, &find::reservations(&totals.missing, totals.hidden_hits)).print();
    if totals.classes == 0 {
        args.reporter
            .failure(&Failure::new(codes::NOTHING_FOUND, name, "there is no class to search"))
            .print();
    }
    ExitCode::from(if totals.has_failed || totals.classes == 0 {
        crate::USAGE
    } else {
        (totals.hits == 0).into()
    })
}

fn search(args: &Args, class_path: &ClassPath, queries: &[Query]) -> Totals {
    let (mut totals, hierarchies) = (Totals::default(), class_path.hierarchies());
    let by_name: Vec<_> = args.questions.class.iter().map(|it| Query::class(it)).collect();
    let libraries = (!by_name.is_empty()).then(|| class_path.library_classes()).into_iter().flatten();
    let classes = class_path.classes().chain(class_path.compiled_classes()).chain(libraries);
    let work = |buffer: &mut Buffer, class: ClassEntry| {
        let mut found = search_class(&class, buffer, queries, &hierarchies)?;
        let is_empty = found.hits.is_empty() && found.missing.is_empty();
        let is_left_out = !args.hidden && !is_empty && class.is_hidden();
        let hidden_hits = if is_left_out { std::mem::take(&mut found).hits.len() } else { 0 };
        found.hits.extend(by_name.iter().find_map(|query| query.hit_by_name(class.name())));
        let lines: String = found.hits.iter().map(|hit| args.line(&class, hit)).collect();
        Ok((lines, found, hidden_hits))
    };
    args.jobs.run(classes, work, |result: Result<(String, Found, usize), Failure>| {
        totals.classes += 1;
        let printed = result.map(|(lines, found, hidden_hits)| {
            (totals.hits, totals.hidden_hits) =
                (totals.hits + found.hits.len(), totals.hidden_hits + hidden_hits);
            totals.missing.extend(found.missing);
            if lines.is_empty() { Ok(true) } else { output::print_if_read(lines.as_bytes()) }
        });
        if let Err(failure) | Ok(Err(failure)) = &printed {
            args.reporter.failure(failure).print();
            totals.has_failed = true;
        }
        if matches!(printed, Ok(Err(_) | Ok(false))) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    totals
}

fn search_class(
    class: &ClassEntry,
    buffer: &mut Buffer,
    queries: &[Query],
    hierarchies: &Hierarchies,
) -> Result<Found, Failure> {
    let mut all = Found::default();
    if class.is_failure() || class.is_input() && !queries.is_empty() {
        let bytes = class.read_into(buffer)?;
        for query in queries {
            let found = find::find(bytes, query, hierarchies.of(class));
            let found = found.map_err(|diagnostic| Failure { name: class.location(), diagnostic })?;
            all.hits.extend(found.hits);
            all.missing.extend(found.missing);
        }
    }
    Ok(all)
}

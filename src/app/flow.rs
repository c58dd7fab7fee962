//! `cfg`: finds one method, and draws its control-flow graph.

use std::ops::ControlFlow;

use super::application::Application;
use super::conversion::Selection;
use super::event::{Event, Events, Summary};
use super::output::Destination;
use crate::classfile::attribute::AttributeKind;
use crate::classfile::{ClassFile, Member, NameAndDescriptor};
use crate::files::class_path::{ClassEntry, ClassPath};
use crate::files::input::Buffer;
use crate::files::{Failure, codes};
use crate::text::codes::SYNTAX;
use crate::text::literal::display;
use crate::text::{Diagnostic, Location};
use crate::tools::cfg::picture::{NameStyle, Picture, short_member};
use crate::tools::cfg::text;

/// How many methods the error about an ambiguous choice lists.
const MOST_LISTED: usize = 20;

/// The control-flow graph of a method, as text in the `notation` `dot`, `mermaid` or, with that feature, `svg`.
///
/// `method` is a name, with `:DESCRIPTOR` if that is needed to choose one method.
///
/// ```
/// use classforge::{AssembleOptions, Source, assemble, flow_graph};
///
/// let text = r#"class A version 49:0 { static Method f:"(I)V" stack 1 { iload_0; ifeq end; nop; end: return; } }"#;
/// let class = &assemble(&Source::new("A.jasm", text), &AssembleOptions::default()).files[0].bytes;
/// assert!(flow_graph(class, "f", "mermaid")?.starts_with("flowchart TD"));
/// assert!(flow_graph(class, "g", "svg").is_err());
/// # Ok::<(), Box<classforge::Diagnostic>>(())
/// ```
pub fn flow_graph(class_file: &[u8], method: &str, notation: &str) -> Result<String, Box<Diagnostic>> {
    let selection = Selection::new(&[], &[method.into()]);
    let mut search = MethodSearch::new(&selection, NameStyle::Short);
    search.look_in(class_file, "the class");
    let miss = || Failure::new(codes::NOTHING_FOUND, "", format!("no method matches `{method}`"));
    draw(&search.finish("", miss).map_err(|failure| failure.diagnostic)?, notation)
}

/// Which method [`Application::flow_graph`] draws, and how.
pub struct FlowRequest<'a> {
    pub classes: &'a [String],
    pub methods: &'a [String],
    /// As for [`flow_graph`].
    pub notation: &'a str,
    /// Whether classes and members are spelt as in JASM.
    pub full_names: bool,
}

#[doc(hidden)]
impl Application {
    /// Draws the one chosen method that has code, from the copy of its class that Java loads.
    pub fn flow_graph(
        &self,
        request: &FlowRequest,
        destination: &Destination,
        mut on_event: impl FnMut(Event) -> ControlFlow<()> + Send,
    ) -> Result<Summary, Failure> {
        let mut events = Events::new(self, &mut on_event);
        destination.refuse_inputs(self.inputs().disk_paths())?;
        let class_path = self.with_all_nested_jars().class_path().clone();
        let selection = Selection::new(request.classes, request.methods);
        let mut search = MethodSearch::new(
            &selection,
            if request.full_names { NameStyle::Full } else { NameStyle::Short },
        );
        let mut buffer = Buffer::default();
        for entry in
            class_path.entries().filter(|entry| entry.is_failure() || entry.input().matches(&["class"]))
        {
            if !yields_to_another_copy(&entry, &class_path) {
                search.look_in(entry.read_into(&mut buffer)?, &entry.location());
            }
        }
        events.failures(self.class_path().warnings().into_iter().chain(class_path.warnings()));
        let picture = search.finish(self.name(), || selection.miss(&class_path.inputs_and_their_jars()))?;
        let text = draw(&picture, request.notation)
            .map_err(|diagnostic| Failure { name: self.name().into(), diagnostic })?;
        destination.write_file(text.as_bytes(), None)?;
        events.summary.files = 1;
        Ok(events.finish())
    }
}

/// The wars of an ear each load their own copy, so those stay to be chosen from.
fn yields_to_another_copy(entry: &ClassEntry, class_path: &ClassPath) -> bool {
    let is_other_input = |loaded: ClassEntry| loaded.is_input() && loaded.location() != entry.location();
    let may_yield = entry.is_hidden() || entry.release().is_some();
    may_yield && class_path.find(entry.name()).is_some_and(is_other_input)
}

fn draw(picture: &Picture, notation: &str) -> Result<String, Box<Diagnostic>> {
    let error = |code, message| Diagnostic::error(code, Location::Whole, message);
    match notation {
        "dot" => Ok(text::dot(picture)),
        "mermaid" => Ok(text::mermaid(picture)),
        #[cfg(feature = "svg")]
        "svg" => crate::tools::cfg::svg::svg(picture).map_err(|reason| {
            error(crate::text::codes::TOO_LARGE, reason)
                .with_help("--format dot has no such limit, and Graphviz can draw it")
                .into()
        }),
        _ => Err(error(SYNTAX, format!("`{notation}` is none of dot, mermaid and svg")).into()),
    }
}

struct MethodSearch<'a> {
    selection: &'a Selection,
    style: NameStyle,
    /// Of the first method.
    picture: Option<Result<Picture, Failure>>,
    count: usize,
    /// Of the first few.
    titles: Vec<String>,
    has_method_without_code: bool,
    /// The first class that is malformed. It only matters if the method is found nowhere else.
    damage: Option<Failure>,
}

impl<'a> MethodSearch<'a> {
    fn new(selection: &'a Selection, style: NameStyle) -> Self {
        MethodSearch {
            selection,
            style,
            picture: None,
            count: 0,
            titles: Vec::new(),
            has_method_without_code: false,
            damage: None,
        }
    }

    fn look_in(&mut self, class_file: &[u8], file: &str) {
        let class = match ClassFile::read(class_file) {
            Ok(class) => class,
            Err(problem) => {
                self.damage.get_or_insert_with(|| Failure {
                    name: file.into(),
                    diagnostic: problem.to_error().into(),
                });
                return;
            }
        };
        if !self.selection.has_class(class.name().unwrap_or_default()) {
            return;
        }
        for method in &class.methods {
            let key = NameAndDescriptor::of(&class, method);
            if !self.selection.has_member(&key.name, &key.descriptor) {
                continue;
            }
            if method.attributes.first(AttributeKind::Code, &class.pool).is_some() {
                self.take(&class, method, &key, file);
            } else {
                self.has_method_without_code = true;
            }
        }
    }

    fn take(&mut self, class: &ClassFile, method: &Member, key: &NameAndDescriptor, file: &str) {
        self.count += 1;
        if self.count > MOST_LISTED {
            return;
        }
        let owner = display(class.name().unwrap_or_default());
        let full_title = format!("{owner}.{key}");
        if self.count == 1 {
            let title = match self.style {
                NameStyle::Short => format!("{owner}.{}", short_member(&key.name, &key.descriptor)),
                NameStyle::Full => full_title.clone(),
            };
            self.picture = class.code(method).map(|code| match code {
                Ok(code) => Ok(Picture::with_names(title, class, &code, self.style)),
                Err(problem) => Err(Failure { name: file.into(), diagnostic: problem.to_error().into() }),
            });
        }
        let is_further_copy = self.titles.contains(&full_title);
        self.titles.push(if is_further_copy { format!("{full_title} in {file}") } else { full_title });
    }

    /// `name` is that of the inputs. `miss` gives the error if no method is chosen at all.
    fn finish(self, name: &str, miss: impl FnOnce() -> Failure) -> Result<Picture, Failure> {
        if self.count > 1 {
            let more = if self.count > MOST_LISTED { "\n..." } else { "" };
            let help = format!(
                "choose with --class and --method NAME:DESCRIPTOR:\n{}{more}",
                self.titles.join("\n")
            );
            return Err(
                Failure::new(codes::AMBIGUOUS, name, format!("{} methods match", self.count)).with_help(help)
            );
        }
        match self.picture {
            Some(picture) => picture,
            None if self.has_method_without_code => {
                Err(Failure::new(codes::NOTHING_FOUND, name, "the method has no code"))
            }
            None => Err(self.damage.unwrap_or_else(miss)),
        }
    }
}

//! `--class` and `--method`: choosing by name, and the nearest names when nothing is chosen.

use classforge::internal::classfile::ClassFile;
use classforge::internal::files::input::{Buffer, Inputs};
use classforge::internal::files::{Failure, codes};
use classforge::internal::limits;
use classforge::internal::text::{literal, mutf8};
use classforge::internal::tools::pattern::{ClassPattern, matches};

/// How many names a miss lists.
const NEAREST: usize = 5;

#[derive(clap::Args)]
pub struct Selection {
    /// Only these classes: a.b.C, a/b/C or just C, with * and ? as wildcards
    #[arg(long = "class", value_name = "GLOB")]
    classes: Vec<String>,
    /// Only these methods or fields, such as isEmpty, 'get*' or 'max:(II)I'
    #[arg(long = "method", value_name = "NAME[:DESCRIPTOR]")]
    members: Vec<String>,
}

impl Selection {
    pub fn of_classes(classes: Vec<String>) -> Self {
        Selection { classes, members: Vec::new() }
    }

    /// Whether everything is chosen.
    pub fn is_everything(&self) -> bool {
        self.classes.is_empty() && self.members.is_empty()
    }

    pub fn names_members(&self) -> bool {
        !self.members.is_empty()
    }

    /// `name` is in the class file's own form.
    pub fn has_class(&self, name: &[u8]) -> bool {
        self.classes.is_empty() || self.classes.iter().any(|pattern| ClassPattern::new(pattern).matches(name))
    }

    pub fn has_member(&self, name: &[u8], descriptor: &[u8]) -> bool {
        self.members.is_empty()
            || self.members.iter().any(|pattern| {
                // JASM puts the descriptor in quotes, so a pasted one may have them.
                let pattern = mutf8::encode(&pattern.replace('"', ""));
                matches(&pattern, name) || matches(&pattern, &[name, b":", descriptor].concat())
            })
    }

    /// The error for a `line` that no chosen method has. `None` if no method is chosen at all.
    pub fn miss_of_line(&self, inputs: &Inputs, line: u16) -> Option<Failure> {
        let (mut buffer, mut nearest) = (Buffer::default(), None::<(u16, String)>);
        let mut has_methods = false;
        for input in inputs.matching(&["class"]) {
            let Ok(Ok(class)) = input.read(limits::CLASS_SIZE, &mut buffer).map(ClassFile::read) else {
                continue;
            };
            let name = class.name().unwrap_or_default();
            for (method, lines) in methods_and_lines(&class).filter(|_| self.has_class(name)) {
                if self.has_member(method[0], method[1]) {
                    has_methods = true;
                    let Some(own) = lines.into_iter().min_by_key(|own| own.abs_diff(line)) else { continue };
                    if nearest.as_ref().is_none_or(|(best, _)| own.abs_diff(line) < best.abs_diff(line)) {
                        nearest = Some((own, [name, method[0]].map(literal::display).join(".")));
                    }
                }
            }
        }
        let help = match nearest {
            Some((own, method)) => {
                format!("the nearest is line {own}, in {method}; a nested class has its own lines")
            }
            None => "the classes were compiled without line numbers".into(),
        };
        let failure = Failure::new(codes::NOTHING_FOUND, inputs.name(), format!("no method has line {line}"));
        has_methods.then(|| failure.with_help(help))
    }

    /// The error for a run that chose nothing, with the nearest names that `inputs` do have.
    pub fn miss(&self, inputs: &Inputs) -> Failure {
        let (mut classes, mut members) = (Nearest::default(), Nearest::default());
        let (mut buffer, mut found_class) = (Buffer::default(), false);
        for input in inputs.matching(&["class"]) {
            let Ok(Ok(class)) = input.read(limits::CLASS_SIZE, &mut buffer).map(ClassFile::read) else {
                continue;
            };
            let name = class.name().unwrap_or_default();
            if !self.has_class(name) {
                for pattern in self.classes.iter().map(|pattern| pattern.replace('.', "/")) {
                    let compared = if pattern.contains('/') { name } else { simple_name(name) };
                    classes.offer(&pattern, compared, || literal::display(name));
                }
                continue;
            }
            found_class = true;
            for member in class.methods.iter().chain(&class.fields) {
                let show = || {
                    format!(
                        "{}:{}",
                        class.pool.display(member.name_index),
                        class.pool.display(member.descriptor_index)
                    )
                };
                for pattern in &self.members {
                    let wanted = pattern.split_once(':').map_or(&pattern[..], |(name, _)| name);
                    members.offer(wanted, class.pool.utf8(member.name_index).unwrap_or_default(), show);
                }
            }
        }
        let (noun, patterns, nearest) = if self.classes.is_empty() || found_class {
            ("method", &self.members, members)
        } else {
            ("class", &self.classes, classes)
        };
        let failure = Failure::new(
            codes::NOTHING_FOUND,
            inputs.name(),
            format!("no {noun} matches `{}`", patterns.join("` or `")),
        );
        let names: Vec<String> = nearest.0.into_iter().map(|(_, name)| name).collect();
        if names.is_empty() {
            failure
        } else {
            failure.with_help(format!("the nearest are:\n{}", names.join("\n")))
        }
    }
}

/// The name and descriptor of each method that has code for this source line.
pub fn methods_at_line(class_file: &[u8], line: u16) -> Vec<[&[u8]; 2]> {
    let Ok(class) = ClassFile::read(class_file) else { return Vec::new() };
    methods_and_lines(&class).filter(|(_, lines)| lines.contains(&line)).map(|(method, _)| method).collect()
}

fn methods_and_lines<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = ([&'a [u8]; 2], Vec<u16>)> {
    class.methods.iter().filter_map(|method| {
        let lines = class.lines(&class.code(method)?.ok()?).map(|row| row.line_number).collect();
        Some(([class.pool.utf8(method.name_index)?, class.pool.utf8(method.descriptor_index)?], lines))
    })
}

/// The best names so far, each with its likeness, best first.
#[derive(Default)]
struct Nearest(Vec<(f64, String)>);

impl Nearest {
    fn offer(&mut self, wanted: &str, name: &[u8], show: impl Fn() -> String) {
        let likeness = strsim::jaro_winkler(&wanted.to_lowercase(), &literal::display(name).to_lowercase());
        let rank = self.0.partition_point(|(other, _)| *other >= likeness);
        if rank < NEAREST
            && let name = show()
            && self.0.iter().all(|(_, other)| *other != name)
        {
            self.0.insert(rank, (likeness, name));
            self.0.truncate(NEAREST);
        }
    }
}

fn simple_name(name: &[u8]) -> &[u8] {
    name.rsplit(|&byte| byte == b'/').next().unwrap_or(name)
}

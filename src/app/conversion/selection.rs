//! `--class` and `--method`: choosing by name, and the nearest names when nothing is chosen.

use crate::classfile::ClassFile;
use crate::classfile::names::internal_form;
use crate::files::input::{Buffer, Inputs};
use crate::files::{Failure, codes};
use crate::limits;
use crate::text::{literal, mutf8};
use crate::tools::pattern::{ClassPattern, matches};

/// How many names a miss lists.
const NEAREST: usize = 5;

/// No patterns of a kind choose everything of that kind.
#[derive(Default)]
pub(crate) struct Selection {
    classes: Vec<String>,
    class_patterns: Vec<ClassPattern>,
    members: Vec<String>,
    member_patterns: Vec<Vec<u8>>,
}

impl Selection {
    pub(crate) fn new(classes: &[String], members: &[String]) -> Self {
        // JASM puts the descriptor in quotes, so a pasted one may have them.
        let member_pattern = |member: &String| mutf8::encode(&member.replace('"', "")).to_vec();
        Selection {
            classes: classes.into(),
            class_patterns: classes.iter().map(|class| ClassPattern::new(class)).collect(),
            members: members.into(),
            member_patterns: members.iter().map(member_pattern).collect(),
        }
    }

    pub(crate) fn is_everything(&self) -> bool {
        self.classes.is_empty() && self.members.is_empty()
    }

    pub(crate) fn names_members(&self) -> bool {
        !self.members.is_empty()
    }

    /// `name` is in the class file's own form.
    pub(crate) fn has_class(&self, name: &[u8]) -> bool {
        self.classes.is_empty() || self.class_patterns.iter().any(|pattern| pattern.matches(name))
    }

    pub(crate) fn has_member(&self, name: &[u8], descriptor: &[u8]) -> bool {
        let fits = |pattern: &Vec<u8>| {
            matches(pattern, name) || matches(pattern, &[name, b":", descriptor].concat())
        };
        self.members.is_empty() || self.member_patterns.iter().any(fits)
    }

    /// The error for a `line` that no chosen method has. `None` if no method is chosen at all.
    pub(crate) fn miss_of_line(&self, inputs: &Inputs, line: u16) -> Option<Failure> {
        let mut nearest = None::<(u16, String)>;
        let mut has_methods = false;
        for_each_class(inputs, |class| {
            let class_name = class.name().unwrap_or_default();
            if !self.has_class(class_name) {
                return;
            }
            for method in methods_with_lines(class).filter(|it| self.has_member(it.name, it.descriptor)) {
                has_methods = true;
                let Some(own) = method.lines.into_iter().min_by_key(|own| own.abs_diff(line)) else {
                    continue;
                };
                if nearest.as_ref().is_none_or(|(best, _)| own.abs_diff(line) < best.abs_diff(line)) {
                    nearest = Some((own, [class_name, method.name].map(literal::display).join(".")));
                }
            }
        });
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
    pub(crate) fn miss(&self, inputs: &Inputs) -> Failure {
        let mut classes = NearestNames::default();
        let mut members = NearestNames::default();
        let mut has_class = self.classes.is_empty();
        for_each_class(inputs, |class| {
            let name = class.name().unwrap_or_default();
            if self.has_class(name) {
                has_class = true;
                self.offer_members(class, &mut members);
            } else {
                self.offer_class(name, &mut classes);
            }
        });
        if has_class {
            members.into_failure(inputs, "method", &self.members)
        } else {
            classes.into_failure(inputs, "class", &self.classes)
        }
    }

    fn offer_class(&self, name: &[u8], nearest: &mut NearestNames) {
        let simple_name = name.rsplit(|&byte| byte == b'/').next().unwrap_or(name);
        for pattern in self.classes.iter().map(|pattern| internal_form(pattern)) {
            let compared = if pattern.contains('/') { name } else { simple_name };
            nearest.offer(&pattern, compared, || literal::display(name));
        }
    }

    fn offer_members(&self, class: &ClassFile, nearest: &mut NearestNames) {
        for member in class.methods.iter().chain(&class.fields) {
            let show =
                || [member.name_index, member.descriptor_index].map(|it| class.pool.display(it)).join(":");
            for pattern in &self.members {
                let wanted = pattern.split_once(':').map_or(&pattern[..], |(name, _)| name);
                nearest.offer(wanted, class.pool.utf8(member.name_index).unwrap_or_default(), show);
            }
        }
    }
}

/// Passes over those that cannot be read.
fn for_each_class(inputs: &Inputs, mut visit: impl FnMut(&ClassFile)) {
    let mut buffer = Buffer::default();
    for input in inputs.matching(&["class"]) {
        if let Ok(Ok(class)) = input.read(limits::CLASS_SIZE, &mut buffer).map(ClassFile::read) {
            visit(&class);
        }
    }
}

/// The name and descriptor of each method that has code for this source line.
pub(crate) fn methods_at_line(class_file: &[u8], line: u16) -> hashbrown::HashSet<[&[u8]; 2]> {
    let Ok(class) = ClassFile::read(class_file) else { return Default::default() };
    let methods = methods_with_lines(&class).filter(|method| method.lines.contains(&line));
    methods.map(|method| [method.name, method.descriptor]).collect()
}

struct MethodLines<'a> {
    name: &'a [u8],
    descriptor: &'a [u8],
    lines: Vec<u16>,
}

fn methods_with_lines<'a>(class: &ClassFile<'a>) -> impl Iterator<Item = MethodLines<'a>> {
    class.methods.iter().filter_map(|method| {
        Some(MethodLines {
            name: class.pool.utf8(method.name_index)?,
            descriptor: class.pool.utf8(method.descriptor_index)?,
            lines: class.lines(&class.code(method)?.ok()?).map(|row| row.line_number).collect(),
        })
    })
}

/// The best names so far, each with its likeness, best first.
#[derive(Default)]
struct NearestNames(Vec<(f64, String)>);

impl NearestNames {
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

    fn into_failure(self, inputs: &Inputs, noun: &str, patterns: &[String]) -> Failure {
        let message = format!("no {noun} matches `{}`", patterns.join("` or `"));
        let failure = Failure::new(codes::NOTHING_FOUND, inputs.name(), message);
        let names: Vec<String> = self.0.into_iter().map(|(_, name)| name).collect();
        if names.is_empty() {
            failure
        } else {
            failure.with_help(format!("the nearest are:\n{}", names.join("\n")))
        }
    }
}

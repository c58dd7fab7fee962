//! From a binary file to text: chooses the language, the members and the file names.

use crate::classfile::{ClassFile, Malformed};
use crate::lang::jasm::{self, PrintOptions};
use crate::lang::jcod;
use crate::limits;
use crate::text::{Diagnostic, Diagnostics, Location, Severity, codes, mutf8};

/// How to [`disassemble`]. Start from [`Default`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct DisassembleOptions<'a> {
    /// What the text keeps.
    pub form: Form,
    /// The details of JASM. Of JCOD only `detailed`.
    pub print: PrintOptions<'a>,
    /// The path that the text must assemble to, if not the class's own name.
    #[doc(hidden)]
    pub path: Option<&'a str>,
    /// The path to take if the class has no name that is fit for a file.
    #[doc(hidden)]
    pub fallback_name: Option<&'a str>,
    /// For a Java Card Method component: the Descriptor component beside it.
    #[doc(hidden)]
    pub descriptor: Option<&'a [u8]>,
    /// Whether warnings are errors. The text is printed all the same.
    pub strict: bool,
    /// Whether a file that JASM cannot frame is an error, although its JCOD is printed.
    pub best_effort: bool,
}

/// The kinds of text that a class can become.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// JASM that assembles to a class of the same meaning, without debug tables.
    #[default]
    Plain,
    /// JASM that assembles to the same bytes.
    Exact,
    /// JCOD, which assembles to the same bytes.
    Jcod,
}

/// What [`disassemble`] says about the text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// A file name for the text, such as `a/b/C.jasm`. `None` if there is no text.
    pub path: Option<String>,
    /// Errors and warnings, at byte offsets.
    pub diagnostics: Vec<Diagnostic>,
}

/// Appends the text of a class file to `out`, as UTF-8. Bytes that do not have the structure of a
/// class come out as JCOD in every form, with a warning.
pub fn disassemble(bytes: &[u8], options: &DisassembleOptions, out: &mut Vec<u8>) -> Listing {
    if bytes.len() > limits::CLASS_SIZE {
        let message = format!("a class file may have {} MiB at most", limits::CLASS_SIZE >> 20);
        return Listing {
            path: None,
            diagnostics: vec![Diagnostic::error(codes::TOO_LARGE, Location::Whole, message)],
        };
    }
    let mut diagnostics = Diagnostics::default();
    let class = ClassFile::read(bytes);
    let own_path = class.as_ref().ok().and_then(own_path);
    let path = options.path.or(own_path.as_deref()).or(options.fallback_name).unwrap_or("unnamed.class");
    let obstacle = class.as_ref().map_or_else(|problem| Some(problem.clone()), jasm::obstacle);
    let extension = match (options.form, &class, obstacle) {
        (Form::Plain | Form::Exact, Ok(class), None) => {
            let file = Some(path).filter(|&path| own_path.as_deref() != Some(path));
            let selects = options.print.members.filter(|_| !options.print.outline);
            let comments =
                &selects.map_or(Vec::new(), |selects| super::patch::origin::comments(class, selects));
            let print = PrintOptions { exact: options.form == Form::Exact, file, comments, ..options.print };
            jasm::print(class, &print, out).then_some("jasm")
        }
        (Form::Jcod, ..) => {
            jcod::print_with(bytes, path, options.descriptor, options.print.detailed, out, &mut diagnostics);
            Some("jcod")
        }
        (.., obstacle) => {
            let report = |problem| {
                if options.best_effort {
                    Malformed::to_error(&problem)
                } else {
                    Malformed::to_warning(&problem)
                }
            };
            diagnostics.extend(obstacle.map(|problem| {
                report(problem).with_note("JASM cannot say this, so the file is printed as JCOD")
            }));
            jcod::print(bytes, path, options.print.detailed, out, &mut Diagnostics::default());
            Some("jcod")
        }
    };
    let mut diagnostics = diagnostics.into_sorted();
    diagnostics.iter_mut().filter(|_| options.strict).for_each(|found| found.severity = Severity::Error);
    let stem = path.strip_suffix(".class").unwrap_or(path);
    Listing { path: extension.map(|extension| format!("{stem}.{extension}")), diagnostics }
}

/// `a/b/C.class` for the class `a/b/C`, if that is a relative path that any disk could hold.
pub(super) fn own_path(class: &ClassFile) -> Option<String> {
    const LONGEST_PART: usize = 240;
    const LONGEST_PATH: usize = 1000;
    let name = mutf8::decode(class.name()?)?;
    let is_fit = |part: &str| !matches!(part, "" | "." | "..") && part.len() <= LONGEST_PART;
    let is_unfit = |character: char| character.is_control() || matches!(character, '\\' | ':');
    (name.len() <= LONGEST_PATH && !name.contains(is_unfit) && name.split('/').all(is_fit))
        .then(|| name + ".class")
}

//! The jobs that turn each input into files: the assemblers, the disassemblers and `convert`.

mod assemble;
mod convert;
mod disassemble;
mod excerpts;
mod jasml;
mod job;
mod resources;
mod selection;

pub(crate) use self::selection::Selection;
use crate::tools::assemble::AssembleOptions;
use crate::tools::disassemble::DisassembleOptions;

/// How an [`Application`](super::application::Application) is assembled, disassembled or converted. Start
/// from [`Default`]. Each job reads the fields that concern it.
///
/// ```
/// use std::ops::ControlFlow;
/// use classforge::{Application, ApplicationOptions, ConversionOptions, Destination, Form};
///
/// # let folder = tempfile::tempdir()?;
/// # let [source, jar, tree] = ["A.jasm", "app.jar", "tree"].map(|name| folder.path().join(name));
/// # std::fs::write(&source, "class demo/A version 61:0 { }")?;
/// let mut options = ConversionOptions::default();
/// let sources = Application::open([&source], &ApplicationOptions::default())?;
/// sources.assemble(&options, &Destination::archive(&jar), |_| ControlFlow::Continue(()))?;
///
/// options.disassemble.form = Form::Exact;
/// let app = Application::open([&jar], &ApplicationOptions::default())?;
/// let summary = app.disassemble(&options, &Destination::folder(&tree), |_| ControlFlow::Continue(()))?;
/// assert_eq!((summary.files, summary.errors), (1, 0));
/// assert!(tree.join("demo/A.jasm").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ConversionOptions<'a> {
    /// For each source. The application gives the `hierarchy` and adds its macros, and its `auto` counts
    /// if this one is off. With JCOD as the `language`, only the `.jcod` files of a folder are assembled.
    pub assemble: AssembleOptions<'a>,
    /// For each class. An exact `form` makes `convert` keep the bytes of each class too.
    pub disassemble: DisassembleOptions<'a>,
    /// `jasmin -e`: the encoding of the sources that are assembled, such as `windows-1252`, if not UTF-8.
    pub encoding: Option<String>,
    /// `-nowarn`: no warning is reported.
    pub hide_warnings: bool,
    /// `--all-files`: pack the files of version control and of editors too, and those that may be secret.
    pub all_files: bool,
    /// `--drop-signature`: leave a signed jar's signature out.
    pub drop_signature: bool,
    /// `--class`: disassemble only the classes that match one of these patterns.
    pub classes: Vec<String>,
    /// `--method`: print only the members that match one of these, each a name or `name:descriptor`.
    pub members: Vec<String>,
    /// `--line`: print only the methods that have this source line.
    pub line: Option<u16>,
    /// `--types`: comment each instruction with the stack and locals before it.
    pub types: bool,
    /// `-lnt`: show source lines as comments, where a class's source file is found.
    pub source_lines: bool,
    /// `-sl`: the same, with a warning where it is not.
    pub require_source: bool,
    /// `-sysinfo`: start each text with its file's path, time, size and SHA-256.
    pub file_details: bool,
    /// `-f`: the name of each text, in its package's folder.
    pub file_stem: Option<String>,
    /// `jasml -r`: JASML's jobs descend into the subfolders of a folder.
    pub recurse: bool,
    /// `jasml -o`: JASML's jobs replace outputs that exist.
    pub overwrite: bool,
    /// JASML's jobs write beside each input, and use the destination only for standard input.
    pub beside_inputs: bool,
    /// `jasml -s`: labels stand on lines of their own.
    pub labels_on_own_lines: bool,
    /// `jasml -h`: a comment describes each instruction.
    pub describe_instructions: bool,
}

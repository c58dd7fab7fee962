//! What `jdis` prints, and how.

use crate::jvm::Hierarchy;

/// The details of a listing, each with the flag of `jdis` that it mirrors. All are off by default.
///
/// ```
/// # use classforge::*;
/// # let text = r#"class A { Method m:"()V" { nop; return; } }"#;
/// # let class = assemble(&Source::new("A.jasm", text), &Default::default()).files.remove(0).bytes;
/// let (mut options, mut listing) = (DisassembleOptions::default(), Vec::new());
/// options.print.offsets = true;
/// disassemble(&class, &options, &mut listing);
/// assert!(String::from_utf8_lossy(&listing).contains("1: return;"));
/// ```
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct PrintOptions<'a> {
    /// `--exact`: the text gives back the same bytes. All debug tables are printed.
    #[doc(hidden)]
    pub exact: bool,
    /// The path for a `file` line.
    #[doc(hidden)]
    pub file: Option<&'a str>,
    /// `-g`: the pool first, indexes for names, and code offsets.
    pub detailed: bool,
    /// `-gg`, unless `-drop:classes`: `this_class` and `super_class` lines.
    pub class_pair: bool,
    /// `-nc`
    pub no_comments: bool,
    /// `-pc`
    pub offsets: bool,
    /// `-hx`
    pub hex: bool,
    /// `-table`
    pub tables: bool,
    /// `-lnt:table`
    pub line_table: bool,
    /// `-lnt:numbers`
    pub line_numbers: bool,
    /// `-lnt:lines` and `-sl`: the text of the class's source file.
    pub source_text: Option<&'a str>,
    /// `-lvt:vars`
    pub variables: bool,
    /// `-lvt:types`
    pub variable_types: bool,
    /// `-drop:source`
    pub drop_source_file: bool,
    /// `--members`: declarations without their code.
    pub outline: bool,
    /// `-sysinfo`: lines for a comment before the class.
    #[doc(hidden)]
    pub preamble: &'a [String],
    /// A comment for each of these members, by its offset in the file, in order. The class's is at 0.
    #[doc(hidden)]
    pub comments: &'a [(usize, String)],
    /// `--types`: comment each instruction with the stack and locals before it.
    pub types: Option<&'a Hierarchy>,
    /// `--method`: which members to print, by name and descriptor. They come with their debug
    /// tables, and the class with its header only. If none is chosen, nothing is printed.
    pub members: Option<&'a MemberFilter<'a>>,
}

pub(crate) type MemberFilter<'a> = dyn Fn(&[u8], &[u8]) -> bool + Sync + 'a;

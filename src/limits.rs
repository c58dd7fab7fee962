//! The stated limits on input. `docs/limits.md` lists them.

/// The most bytes in one source text. Spans are `u32`, and a byte that cannot be decoded becomes three.
pub(crate) const SOURCE_SIZE: usize = 1 << 30;

/// The most bytes in one binary input, such as a class file.
pub(crate) const CLASS_SIZE: usize = 64 << 20;

/// The most bytes in all the classes of one JASM source, which a few words can make large.
pub(crate) const OUTPUT_SIZE: usize = 256 << 20;

/// The most bytes that `#let` and `#repeat` may add to a source, with those that they compute.
pub(crate) const EXPANSION_SIZE: usize = 64 << 20;

/// The most rounds, definitions and substitutions in one source.
pub(crate) const EXPANSION_STEPS: usize = 4_000_000;

/// How deep braces, annotations, attributes and inline dynamic constants may nest.
pub(crate) const NESTING: usize = 200;

/// How deep archives may nest. A jar in a war in an ear is 2 deep.
pub(crate) const ARCHIVE_NESTING: usize = 8;

/// The most errors, and the most warnings, that are kept for one input.
pub(crate) const DIAGNOSTICS: usize = 1000;

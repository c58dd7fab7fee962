//! JASM.

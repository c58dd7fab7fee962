//! From a source to files.

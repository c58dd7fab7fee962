//! JASML.

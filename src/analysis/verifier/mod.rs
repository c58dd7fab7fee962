//! Format checks, verification and frame inference.

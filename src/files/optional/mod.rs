//! The libraries that a jar declares optional.

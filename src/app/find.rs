//! A part of the application layer.

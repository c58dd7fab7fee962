//! Walks bytes by their declared layout.

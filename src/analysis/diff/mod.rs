//! What differs between two classes.

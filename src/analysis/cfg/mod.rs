//! The basic blocks of a method.

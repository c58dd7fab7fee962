//! From a class file to text.

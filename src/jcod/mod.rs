//! JCOD.

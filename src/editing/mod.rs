//! What an editor asks about a source, as plain data.

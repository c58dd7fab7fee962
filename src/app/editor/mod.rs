//! What the language server and the playground do with files.

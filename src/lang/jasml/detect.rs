//! Tells JASML from OpenJDK's JASM, since files of both are called `.jasm`.

use super::lexer::{Kind, Lexer};
use super::words::FLAG_WORDS;

/// Whether the text starts with `[`, or has a JASML header and nothing that only JASM has.
/// Near-empty text such as `class A {}` fits both, and is taken for JASM.
pub(crate) fn is_jasml(text: &str) -> bool {
    let mut lexer = Lexer { text, at: 0 };
    let first = lexer.clone().next_token();
    if first.kind != Kind::Word || !FLAG_WORDS.contains(&&text[first.span.range()]) {
        return first.kind == Kind::Mark(b'[');
    }
    let mut in_header = true;
    let mut has_evidence = false;
    let mut earlier = ["", ""];
    loop {
        let token = lexer.next_token();
        let spelling = &text[token.span.range()];
        match token.kind {
            Kind::End => return has_evidence && !in_header,
            Kind::Word => has_evidence |= spelling.contains(['.', '[']),
            Kind::Mark(b'{') => in_header = false,
            Kind::Mark(b',') => {}
            _ if in_header => return false,
            Kind::Stray if matches!(spelling, ";" | "/" | "#" | "@") => return false,
            Kind::Mark(b':') if earlier[0] == "Method" => return false,
            Kind::Mark(b':') if earlier == ["[", "SourceFile"] => _ = lexer.free_text(),
            Kind::Mark(b'[' | b'(') => has_evidence = true,
            _ => {}
        }
        earlier = [earlier[1], spelling];
    }
}

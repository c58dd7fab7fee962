//! The diagnostic codes of JCOD.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    STATED_SIZE = "stated-size": "A stated count or length differs from the real one, and is written as stated.";
    BROKEN_CONSTANT = "broken-constant": "What follows a constant's tag has the wrong size for that tag.";
    UNKNOWN_KEYWORD = "unknown-keyword": "JCOD has no keyword of this name.";
    MACRO_LIMIT = "macro-limit": "A macro refers to itself, or macros expand to more text than the stated limit.";
    MALFORMED_CARD_FILE = "malformed-card-file": "A Java Card component or export file does not follow its layout.";
}

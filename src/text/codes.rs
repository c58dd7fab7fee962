//! The diagnostic codes that all languages share.

super::codes! {
    ALL;

    TOO_LARGE = "too-large": "An input is past a stated size limit.";
    TOO_DEEP = "too-deep": "Something nests deeper than the stated limit.";
    TOO_MANY_MESSAGES = "too-many-messages": "An input has more errors or warnings than are shown.";
    NOT_UTF8 = "not-utf8": "A text has bytes that are not UTF-8, outside its comments.";
    BAD_UTF16 = "bad-utf16": "The source starts with a UTF-16 byte-order mark, but is not UTF-16.";
    SYNTAX = "syntax": "The text does not follow the grammar.";
    UNCLOSED = "unclosed": "A string, comment or brace is never closed.";
    BAD_NUMBER = "bad-number": "A number is malformed.";
    BAD_ESCAPE = "bad-escape": "A backslash escape is malformed.";
    OUT_OF_RANGE = "out-of-range": "A number does not fit where it stands.";
    VALUE_CUT = "value-cut": "A value is cut to the size of its field.";
    IGNORED = "ignored": "Something that is written has no effect on the output.";
    DUPLICATE = "duplicate": "Something that must be unique is given twice.";
    NOTHING_FOUND = "nothing-found": "The inputs hold no file, class or method of the kind that was asked for.";
    AMBIGUOUS = "ambiguous": "Several members match where one is needed.";
    UNKNOWN_MNEMONIC = "unknown-mnemonic": "No instruction has this name.";
    UNDEFINED = "undefined": "A label, region, variable or macro is used but never defined.";
}

//! The diagnostic codes of JASM.

crate::text::codes! {
    ALL;

    STRAY_CHARACTER = "stray-character": "A character starts no token.";
    NO_VERSION = "no-version": "A class states no version, and gets the default.";
    VERSION_OVERRIDDEN = "version-overridden": "`-fixcv` replaces the version that a class states.";
    NO_CLASS_WORD = "no-class-word": "A class header has neither `class` nor `interface`.";
    BAD_MODIFIERS = "bad-modifiers": "Modifiers are repeated, conflict, or mean nothing where they stand.";
    BAD_METHOD = "bad-method": "A method's name or descriptor breaks a rule of the JVMS.";
    UNEXPECTED_TAG = "unexpected-tag": "A constant is not of the kind that its place needs.";
    UNDECLARED_INDEX = "undeclared-index": "An operand is a pool index that no `const` line declares.";
    POOL_GAP = "pool-gap": "The `const` lines leave some indexes out.";
    BAD_REGION = "bad-region": "A `try` region lacks its start or its end.";
    BAD_VARIABLE = "bad-variable": "A local variable's slot is out of range, in use or not open, or is never closed.";
    DOTTED_NAME = "dotted-name": "A name has dots. In a module they become slashes, and in a class's header they start the file's extension.";
    UNEXPECTED_VERDICT = "unexpected-verdict": "A class does not get the verdict that its `#[expect]` states.";
    SMALL_DEFAULT = "small-default": "`stack` or `locals` is omitted, and the code needs more than the default.";
}

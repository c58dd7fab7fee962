//! The diagnostic codes of reading and encoding class files.

crate::text::codes! {
    ALL;

    MALFORMED_CLASS = "malformed-class": "The bytes do not have the structure of a class file.";
    FORMAT_LIMIT = "format-limit": "A count, length or string is too large for its field in a class file.";
    BRANCH_TOO_FAR = "branch-too-far": "A branch does not reach its target with a 16-bit offset.";
    LDC_INDEX = "ldc-index": "`ldc` is given a pool index above 255.";
    BAD_FRAME = "bad-frame": "A stack map frame cannot be written as the kind that is given.";
    UNSORTED_SWITCH = "unsorted-switch": "The keys of a `lookupswitch` do not ascend, so a JVM rejects it.";
    CODE_TOO_LONG = "code-too-long": "A method has more than 65,535 bytes of code, so a JVM rejects it.";
    POOL_MISMATCH = "pool-mismatch": "A patch has raw bytes, and pins constants that the class does not have at those indexes.";
    STRAY_OFFSET = "stray-offset": "A table or a type annotation gives a code offset at which no instruction starts.";
    CODE_MOVED = "code-moved": "An instruction was widened in a method that gives code offsets as numbers, or writes its own frames.";
}

//! The diagnostic codes of verification and frame inference.

crate::text::codes! {
    ALL;

    CLASS_FORMAT = "class-format": "The class fails a format check, so a JVM does not load it.";
    CLASS_VERSION = "class-version": "The JVM does not load this class-file version, or it is newer than the verifier knows.";
    BAD_MODULE = "bad-module": "The module system refuses this `module-info`.";
    BAD_SUPERTYPE = "bad-supertype": "The class may not extend, implement or override what it does.";
    BAD_DEPENDENCY = "bad-dependency": "A supertype, or a class that verification loads, is itself rejected.";
    CLASS_NOT_FOUND = "class-not-found": "The answer depends on a class that is not on the class path.";
    BAD_INSTRUCTION = "bad-instruction": "An instruction or its operand breaks a static constraint.";
    BAD_TARGET = "bad-target": "A branch, handler or table refers to an offset where no instruction starts.";
    WRONG_TYPE = "wrong-type": "An instruction finds a value of a type that it cannot use.";
    STACK_UNDERFLOW = "stack-underflow": "An instruction needs more values than the stack holds.";
    LIMIT_EXCEEDED = "limit-exceeded": "The code needs more `stack` or `locals` than the method declares.";
    FALLS_OFF_END = "falls-off-end": "Execution can run past the last instruction.";
    MISSING_FRAME = "missing-frame": "A place that needs a stack map frame has none.";
    INVALID_FRAME = "invalid-frame": "A stack map frame is malformed.";
    FRAME_MISMATCH = "frame-mismatch": "The types on a path do not fit the frame that it leads to.";
    BAD_MERGE = "bad-merge": "Two paths meet with stacks that do not agree.";
    UNINITIALIZED = "uninitialized": "An object or a constructor is used at the wrong stage of initialisation.";
    STRICT_FIELD = "strict-field": "A strict field is not set before the superclass's constructor is called, or a final one is set later.";
    BAD_ACCESS = "bad-access": "A protected member or a super method is used from where it may not be.";
    BAD_SUBROUTINE = "bad-subroutine": "`jsr` or `ret` is misused.";
    UNREACHABLE_CODE = "unreachable-code": "No path leads to an instruction, and no frame was found that fits it.";
    NO_FRAME_POSSIBLE = "no-frame-possible": "No computed stack map frame can describe a state.";
    CANNOT_ASK = "cannot-ask": "The JVM that `verify --ask` names does not start.";
    TOO_COMPLEX = "too-complex": "Analysing a method takes more work than the stated limit.";
}

//! The diagnostic codes of `patch`.

crate::text::codes! {
    STALE_PATCH = "stale-patch": "The member to patch is not the one that `jdis --method` showed.";
    STILL_IN_USE = "still-in-use": "A patch removes or restricts something that other code uses.";
    INLINED_CONSTANT = "inlined-constant": "A patch changes a constant, of which compiled code keeps copies.";
    CODE_LEFT_OUT = "code-left-out": "Unreachable code for which no frames fit is left out of a patched method.";
    NOT_VERIFIED = "not-verified": "A JVM rejects the class even without the patch, so the new code is not verified.";
    OTHER_COPY = "other-copy": "A jar has a further copy of a patched class, which stays as it is.";
}

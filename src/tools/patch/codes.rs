//! The diagnostic codes of `patch`.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    STALE_PATCH = "stale-patch": "The member to patch is not the one that `jdis --method` showed.";
    STILL_IN_USE = "still-in-use": "A patch removes, restricts or changes something that other code needs.";
    INLINED_CONSTANT = "inlined-constant": "A patch changes a constant, of which compiled code keeps copies.";
    HEADER_NOT_PATCHED = "header-not-patched": "A patch states a version, flags, supertypes or an attribute that its class would not get.";
    LIKELY_MISSPELT = "likely-misspelt": "A patch adds a member that nothing uses, and whose name resembles another's.";
    NEEDS_NEWER_JAVA = "needs-newer-java": "A new class needs a newer Java than the classes of the target do.";
    NESTED_CLASS_LEFT_OUT = "nested-class-left-out": "A compiled class is given without a nested class that has changed too.";
    OUTSIDE_MODULE = "outside-module": "A patch does not fit the descriptor of a modular jar.";
    CODE_LEFT_OUT = "code-left-out": "Unreachable code for which no frames fit is left out of a patched method.";
    NOT_VERIFIED = "not-verified": "A JVM rejects the class even without the patch, so the new code cannot be verified.";
    OTHER_COPY = "other-copy": "A jar has a further copy of a patched class, which stays as it is.";
}

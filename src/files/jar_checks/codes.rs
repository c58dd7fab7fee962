//! The diagnostic codes of what Java checks in a jar.

pub(crate) use crate::files::codes::UNREADABLE_MANIFEST;

crate::text::codes! {
    #[cfg(test)]
    ALL;

    SEALED_PACKAGE = "sealed-package": "A package is sealed in one jar, and has classes in another.";
    MIXED_SIGNERS = "mixed-signers": "The classes of one package do not all have the same signers.";
    STALE_SIGNATURE = "stale-signature": "A jar's manifest or one of its classes is not as it was signed.";
    STALE_JAR_INDEX = "stale-jar-index": "A jar's `INDEX.LIST` keeps Java 17 and older from finding a package.";
}

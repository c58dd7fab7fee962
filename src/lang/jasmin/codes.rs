//! The diagnostic codes of Jasmin.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    KRAKATAU = "krakatau": "A `.j` source is in Krakatau's language, not in Jasmin's.";
    ATTRIBUTE_FILE = "jasmin-attribute-file": "The file that an `.attribute` names cannot be read.";
    FIRST_FRAME = "jasmin-first-frame": "The locals of a method's first `.stack` come after its parameters.";
    EARLY_INVOKEDYNAMIC = "jasmin-invokedynamic": "Jasmin's `invokedynamic` has a form that no JVM runs.";
}

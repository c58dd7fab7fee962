//! The diagnostic codes of JASML.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    UNKNOWN_ATTRIBUTE = "jasml-attribute": "JASML has no bracketed attribute of this name in this place.";
    WRONG_CONSTANT = "jasml-constant": "A constant is not of a kind that its field or instruction takes.";
    SWITCH_SIZE = "jasml-switch": "A switch has another number of entries than it announces.";
    NOT_IN_JASML = "not-in-jasml": "JASML has no notation for a part of the class, so it is left out.";
}

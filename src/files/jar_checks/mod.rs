//! What Java checks in a jar, apart from its classes.

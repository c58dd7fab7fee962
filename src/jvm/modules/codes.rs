//! The diagnostic codes of modules and class loaders.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    BAD_MODULE_PATH = "bad-module-path": "An entry of the module path is no module that Java can read.";
    MODULE_GRAPH = "module-graph": "The modules cannot be resolved or defined together, so the JVM does not start.";
    PROHIBITED_PACKAGE = "prohibited-package": "A jar has a class in a package below `java`, which only the JDK may define.";
    LOADER_CONSTRAINT = "loader-constraint": "A war and its container each have their own copy of a class that they pass to each other.";
    BAD_MODULE_FLAG = "bad-module-flag": "A flag about modules is one that `java` refuses.";
}

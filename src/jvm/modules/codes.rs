//! The diagnostic codes of the module path.

crate::text::codes! {
    BAD_MODULE = "bad-module": "An entry of the module path is no module that Java can read.";
    MODULE_GRAPH = "module-graph": "The modules cannot be resolved or defined together, so the JVM does not start.";
    BAD_MODULE_FLAG = "bad-module-flag": "A flag about modules is one that `java` refuses.";
}

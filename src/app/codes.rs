//! The diagnostic codes of the application layer.

crate::text::codes! {
    #[cfg(test)]
    ALL;

    BAD_JAVA_COMMAND = "bad-java-command": "The command line after `link --` is not one with which `java` starts an application.";
    CANNOT_LAUNCH = "cannot-launch": "`java` refuses the jar after `-jar` or `-javaagent`, or finds no class to start in its manifest.";
}

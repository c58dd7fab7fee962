package classforge.internal;

/** Which libraries go on the module path, if the project is a module. The others stay on the class path. */
public enum ModuleRule {
    /** There is no module path. */
    NONE,
    /** As in Maven: those that the project requires, directly or not, and those that provide their services. */
    REQUIRED,
    /** As in Gradle: those with a descriptor or an {@code Automatic-Module-Name}. */
    NAMED
}

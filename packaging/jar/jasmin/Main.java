package jasmin;

import classforge.internal.Launcher;

/** Jasmin's command line, for the scripts that start {@code jasmin.Main}. */
public final class Main {
    private Main() {}

    /** Returns if all sources are assembled, and otherwise ends the JVM with the command's status. */
    public static void main(String[] arguments) {
        Launcher.main("jasmin", arguments);
    }
}

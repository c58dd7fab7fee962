package org.openjdk.asmtools;

import classforge.internal.Command;
import classforge.internal.Launcher;
import java.io.PrintWriter;
import java.util.List;

/** Replaces the class of this name in shim.jasm, so that the shim's other classes start the jar's own binary. */
final class Binary {
    private Binary() {}

    static int run(List<String> first, String[] arguments, PrintWriter log) {
        return log == null ? Launcher.inherit(first, arguments) : new Command(first, arguments).run(log, log);
    }
}

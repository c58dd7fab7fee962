package classforge.internal;

import java.io.PrintStream;
import java.io.PrintWriter;
import java.util.Collections;
import java.util.spi.ToolProvider;

/** The tool {@code classforge}. This class alone needs Java 9, and Java 8 never loads it. */
public final class Provider implements ToolProvider {
    public Provider() {}

    @Override
    public String name() {
        return "classforge";
    }

    @Override
    public int run(PrintWriter out, PrintWriter err, String... arguments) {
        return new Command(Collections.emptyList(), arguments).run(out, err);
    }

    @Override
    public int run(PrintStream out, PrintStream err, String... arguments) {
        return new Command(Collections.emptyList(), arguments).run(out, err);
    }
}

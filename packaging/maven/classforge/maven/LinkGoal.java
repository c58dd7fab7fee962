package classforge.maven;

import classforge.internal.Build;
import java.io.File;
import java.io.IOException;

/** The goal {@code link}. */
public final class LinkGoal extends Goal {
    private File baseline;
    private boolean writeBaseline;

    @Override
    void run(Build build) throws IOException {
        if (writeBaseline) {
            afterCompiling(build).writeBaseline(baseline, arguments);
        } else {
            afterCompiling(build).link(baseline, arguments);
        }
    }
}

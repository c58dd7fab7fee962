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
            build.writeBaseline(classes(), baseline, options());
        } else {
            build.link(classes(), baseline, options());
        }
    }
}

package classforge.maven;

import classforge.internal.Build;
import java.io.IOException;

/** The goals {@code verify} and {@code test-verify}. */
public final class VerifyGoal extends Goal {
    @Override
    void run(Build build) throws IOException {
        afterCompiling(build).verify(arguments);
    }
}

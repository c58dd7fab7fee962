package classforge.maven;

import classforge.internal.Build;
import classforge.internal.Folders;
import classforge.internal.Scratch;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;

/** The goals {@code verify} and {@code test-verify}. */
public final class VerifyGoal extends CheckGoal {
    @Override
    void check(Build build) throws IOException {
        if (Folders.filesIn(assembledDirectory).isEmpty()) {
            build.verify(arguments);
            return;
        }
        // An assembled class is judged by its source, which may expect an error. So the others are set apart.
        try (Scratch scratch = new Scratch()) {
            File others = scratch.resolve(outputDirectory.getName()).toFile();
            for (Path file : compiledClasses()) {
                Folders.writeIfChanged(Folders.counterpart(file, outputDirectory, others), Files.readAllBytes(file));
            }
            build.compiled = Collections.singleton(others);
            build.verify(arguments);
        }
    }
}

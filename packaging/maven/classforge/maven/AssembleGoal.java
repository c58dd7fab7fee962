package classforge.maven;

import classforge.internal.Build;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;

/** The goals {@code assemble} and {@code test-assemble}. */
public final class AssembleGoal extends Goal {
    @Override
    void run(Build build) throws IOException {
        // The class of a source that is gone must go too, unless javac has written one of that name since.
        for (Path earlier : Build.filesIn(assembledDirectory)) {
            Path copy = copyOf(earlier);
            if (Files.exists(copy) && Arrays.equals(Files.readAllBytes(copy), Files.readAllBytes(earlier))) {
                Files.delete(copy);
            }
        }
        build.flags = new ArrayList<>(arguments);
        if (auto) {
            build.flags.add(0, "--auto");
        }
        Files.createDirectories(assembledDirectory.toPath());
        Files.write(flagsFile(), build.flags);
        build.assemble(assembledDirectory);
        for (Path file : Build.filesIn(assembledDirectory)) {
            Files.createDirectories(copyOf(file).getParent());
            Files.write(copyOf(file), Files.readAllBytes(file));
        }
    }

    private Path copyOf(Path assembled) {
        return outputDirectory.toPath().resolve(assembledDirectory.toPath().relativize(assembled));
    }
}

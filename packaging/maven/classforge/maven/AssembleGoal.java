package classforge.maven;

import classforge.internal.Build;
import classforge.internal.Folders;
import classforge.internal.Scratch;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;

/** The goals {@code assemble} and {@code test-assemble}. */
public final class AssembleGoal extends Goal {
    @Override
    void run(Build build) throws IOException {
        build.flags = assemblyFlags(auto, arguments);
        // If a source has an error, the output folder and the record of it stay as they were.
        try (Scratch scratch = new Scratch()) {
            File fresh = scratch.resolve("classes").toFile();
            build.assemble(fresh);
            removeClassesNotIn(fresh);
            for (Path file : Folders.filesIn(fresh)) {
                byte[] bytes = Files.readAllBytes(file);
                Folders.writeIfChanged(Folders.counterpart(file, fresh, assembledDirectory), bytes);
                Folders.writeIfChanged(Folders.counterpart(file, fresh, outputDirectory), bytes);
            }
        }
    }

    /** The class of a source that is gone must go too, unless javac has written one of that name since. */
    private void removeClassesNotIn(File fresh) throws IOException {
        boolean hasRemoved = false;
        for (Path earlier : Folders.filesIn(assembledDirectory)) {
            if (Files.exists(Folders.counterpart(earlier, assembledDirectory, fresh))) {
                continue;
            }
            Path copy = Folders.counterpart(earlier, assembledDirectory, outputDirectory);
            if (Folders.holds(copy, Files.readAllBytes(earlier))) {
                Files.delete(copy);
                hasRemoved = true;
            }
            Files.delete(earlier);
        }
        if (hasRemoved) {
            makeJavacRun();
        }
    }

    /** Java may have used the class. The compiler plugin notices no class that is gone, but one that is new. */
    private void makeJavacRun() throws IOException {
        for (Path file : Folders.filesIn(outputDirectory)) {
            if (file.toString().endsWith(".class")) {
                Files.setLastModifiedTime(file, FileTime.fromMillis(System.currentTimeMillis()));
                return;
            }
        }
    }
}

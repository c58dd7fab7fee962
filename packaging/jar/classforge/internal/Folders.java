package classforge.internal;

import java.io.File;
import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Work on a build's folders. */
public final class Folders {
    private Folders() {}

    /** The files below a folder, sorted; none if it does not exist. */
    public static List<Path> filesIn(File folder) throws IOException {
        if (!folder.isDirectory()) {
            return Collections.emptyList();
        }
        try (Stream<Path> all = Files.walk(folder.toPath(), FileVisitOption.FOLLOW_LINKS)) {
            return all.filter(Files::isRegularFile).sorted().collect(Collectors.toList());
        }
    }

    /** The path below {@code to} that {@code file} has below {@code from}. */
    public static Path counterpart(Path file, File from, File to) {
        return to.toPath().resolve(from.toPath().relativize(file));
    }

    public static boolean holds(Path file, byte[] bytes) throws IOException {
        return Files.isRegularFile(file) && Arrays.equals(Files.readAllBytes(file), bytes);
    }

    /** A file that has these bytes keeps its time, by which a compiler tells whether it must run again. */
    public static void writeIfChanged(Path file, byte[] bytes) throws IOException {
        if (!holds(file, bytes)) {
            file.toAbsolutePath().getParent().toFile().mkdirs();
            Files.write(file, bytes);
        }
    }
}

package classforge.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A temporary folder for the files of one command. */
public final class Scratch implements Closeable {
    private final Path folder = Files.createTempDirectory("classforge").toAbsolutePath();

    public Scratch() throws IOException {}

    public Path resolve(String name) {
        return folder.resolve(name);
    }

    /** One argument that stands for all of these: a class path can be longer than a command line may be. */
    public String argumentFile(List<String> words) throws IOException {
        StringBuilder text = new StringBuilder();
        for (String word : words) {
            if (word.contains("\n") || word.contains("\r")) {
                throw new IOException("an argument has a line break: " + word);
            }
            text.append('"').append(word.replace("\"", "\"'\"'\"")).append("\"\n");
        }
        return "@" + Files.write(resolve("arguments"), text.toString().getBytes(UTF_8));
    }

    /** Messages without the name of this folder, which is gone by the time they are read. */
    public String withoutPath(String messages) {
        return messages.replace(folder + File.separator, "");
    }

    @Override
    public void close() throws IOException {
        delete(folder);
    }

    private static void delete(Path path) throws IOException {
        if (Files.isDirectory(path, NOFOLLOW_LINKS)) {
            try (DirectoryStream<Path> children = Files.newDirectoryStream(path)) {
                for (Path child : children) {
                    delete(child);
                }
            }
        }
        Files.delete(path);
    }
}

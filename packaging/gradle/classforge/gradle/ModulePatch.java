package classforge.gradle;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Collections;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.gradle.api.file.FileCollection;
import org.gradle.process.CommandLineArgumentProvider;

/**
 * Tells javac that the assembled classes belong to the module that it compiles, which cannot read the class path.
 * Both collections are inputs of the task already.
 */
final class ModulePatch implements CommandLineArgumentProvider {
    private static final Pattern COMMENT_OR_STRING =
            Pattern.compile("(?s)//[^\\r\\n]*|/\\*.*?\\*/|\"(?:\\\\.|[^\"\\\\])*+\"");
    private static final Pattern DECLARATION = Pattern.compile("\\bmodule\\s+([^{;()@]+)\\{");

    private final FileCollection javaFolders;
    private final FileCollection assembled;

    ModulePatch(FileCollection javaFolders, FileCollection assembled) {
        this.javaFolders = javaFolders;
        this.assembled = assembled;
    }

    @Override
    public Iterable<String> asArguments() {
        for (File folder : javaFolders) {
            File source = new File(folder, "module-info.java");
            if (source.isFile() && !assembled.getAsFileTree().isEmpty()) {
                Matcher declaration = DECLARATION.matcher(COMMENT_OR_STRING.matcher(read(source)).replaceAll(" "));
                // If there is none, javac says what is wrong.
                if (declaration.find()) {
                    String name = declaration.group(1).replaceAll("\\s", "");
                    return Arrays.asList("--patch-module", name + "=" + assembled.getAsPath());
                }
            }
        }
        return Collections.emptyList();
    }

    private static String read(File source) {
        try {
            return new String(Files.readAllBytes(source.toPath()), UTF_8);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }
}

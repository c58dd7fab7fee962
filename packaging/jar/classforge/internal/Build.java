package classforge.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import classforge.ClassforgeException;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The steps that the Maven and Gradle plugins share. A step that fails throws {@link ClassforgeException}. The checks
 * assemble the sources again, with the same flags, so that a finding can name its line.
 */
public final class Build {
    private static final Pattern INPUT = Pattern.compile(".*\\.(class|jasm|jcod|jasml|j)");

    public File project;
    public File jdk;
    public Collection<File> libraries;

    /** Folders of JASM, and the flags to assemble them with. */
    public Collection<File> sources;
    public List<String> flags;

    /** The folders with the project's classes; the files and folders there that other compilers wrote; their sources. */
    public Collection<File> outputs = Collections.emptyList();
    public Collection<File> compiled = Collections.emptyList();
    public Collection<File> sourceRoots = Collections.emptyList();

    public Consumer<Message> log;

    /** The files below a folder, sorted; none if it does not exist. */
    public static List<Path> filesIn(File folder) throws IOException {
        if (!folder.isDirectory()) {
            return Collections.emptyList();
        }
        try (Stream<Path> all = Files.walk(folder.toPath(), FileVisitOption.FOLLOW_LINKS)) {
            return all.filter(Files::isRegularFile).sorted().collect(Collectors.toList());
        }
    }

    /** Makes {@code output} hold the classes of the sources, and no others. */
    public void assemble(File output) throws IOException {
        for (Path stale : filesIn(output)) {
            Files.delete(stale);
        }
        run("jasm", sources, outputs, join(flags, Arrays.asList("-d", output.getPath())));
    }

    public void verify(List<String> options) throws IOException {
        run("jasm", sources, outputs, join(join(flags, options), Arrays.asList("--verify", "--nowrite")));
        run("verify", compiled, outputs, options);
    }

    /** Fails on findings that the baseline lacks. One that does not exist yet is empty. */
    public void link(File baseline, List<String> options) throws IOException {
        link(baseline.exists() ? join(options, Arrays.asList("--baseline", baseline.getPath())) : options);
    }

    public void writeBaseline(File baseline, List<String> options) throws IOException {
        link(join(options, Arrays.asList("--write-baseline", baseline.getPath())));
    }

    private void link(List<String> options) throws IOException {
        try (Scratch scratch = new Scratch()) {
            File numbered = scratch.resolve("jasm.jar").toFile();
            run("jasm", sources, outputs, join(flags, Arrays.asList("-g", "--nowarn", "-o", numbered.getPath())));
            run("link", join(Collections.singleton(numbered), compiled), Collections.emptyList(), options);
        }
    }

    private void run(String command, Collection<File> inputs, Collection<File> own, List<String> options)
            throws IOException {
        List<String> paths = withContent(inputs);
        if (paths.isEmpty()) {
            return;
        }
        List<String> words = new ArrayList<>(Arrays.asList("--message-format", "short", "--jdk", jdk.getPath()));
        Stream<String> present = join(own, libraries).stream().filter(File::exists).map(File::getPath);
        String classPath = present.collect(Collectors.joining(File.pathSeparator));
        if (!classPath.isEmpty()) {
            Collections.addAll(words, "-cp", classPath);
        }
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        int status;
        try (Scratch scratch = new Scratch()) {
            String arguments = scratch.argumentFile(join(join(words, options), paths));
            status = Launcher.run(Arrays.asList(command, arguments), project, printed, printed);
        }
        List<Path> sourceFiles = new ArrayList<>();
        for (File folder : sources) {
            sourceFiles.addAll(filesIn(folder));
        }
        for (String line : new String(printed.toByteArray(), UTF_8).split("\r?\n")) {
            if (!line.isEmpty()) {
                log.accept(new Message(line, sourceRoots, sourceFiles));
            }
        }
        if (status != 0) {
            throw new ClassforgeException("classforge " + command + " exited with " + status + "; see its messages");
        }
    }

    /** The files, and the folders that hold a source or a class. The others would be errors as inputs. */
    private static List<String> withContent(Collection<File> inputs) throws IOException {
        List<String> kept = new ArrayList<>();
        for (File input : inputs) {
            if (input.isFile() || filesIn(input).stream().anyMatch(file -> INPUT.matcher(file.toString()).matches())) {
                kept.add(input.getAbsolutePath());
            }
        }
        return kept;
    }

    private static <T> List<T> join(Collection<T> first, Collection<T> second) {
        List<T> both = new ArrayList<>(first);
        both.addAll(second);
        return both;
    }
}

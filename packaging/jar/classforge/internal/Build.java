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

/** The steps that the Maven and Gradle plugins share. A step that fails throws {@link ClassforgeException}. */
public final class Build {
    private static final Pattern SOURCE = Pattern.compile(".*\\.(jasm|jcod|jasml|j)");

    private final File project;
    private final List<String> common = new ArrayList<>(Arrays.asList("--message-format", "short"));
    private final Collection<File> sourceRoots;
    private final Consumer<Message> log;

    /** {@code sourceRoots} hold the sources of the classes that other compilers wrote. */
    public Build(
            File project, File jdk, Collection<File> classPath, Collection<File> sourceRoots, Consumer<Message> log) {
        this.project = project;
        this.sourceRoots = sourceRoots;
        this.log = log;
        Collections.addAll(common, "--jdk", jdk.getPath());
        Stream<String> present = classPath.stream().filter(File::exists).map(File::getPath);
        String path = present.collect(Collectors.joining(File.pathSeparator));
        if (!path.isEmpty()) {
            Collections.addAll(common, "-cp", path);
        }
    }

    /** The files below a folder, sorted; none if it does not exist. */
    public static List<Path> filesIn(File folder) throws IOException {
        if (!folder.isDirectory()) {
            return Collections.emptyList();
        }
        try (Stream<Path> all = Files.walk(folder.toPath(), FileVisitOption.FOLLOW_LINKS)) {
            return all.filter(Files::isRegularFile).sorted().collect(Collectors.toList());
        }
    }

    /** The folders that hold a source or a class, and the files. The others would be errors as inputs. */
    private static List<File> withContent(Collection<File> inputs) throws IOException {
        List<File> kept = new ArrayList<>();
        for (File input : inputs) {
            Stream<String> names = filesIn(input).stream().map(Path::toString);
            if (input.isFile() || names.anyMatch(name -> name.endsWith(".class") || SOURCE.matcher(name).matches())) {
                kept.add(input);
            }
        }
        return kept;
    }

    /** Makes {@code output} hold the classes of these folders, and no others. */
    public void assemble(Collection<File> sources, File output, List<String> options) throws IOException {
        for (Path stale : filesIn(output)) {
            Files.delete(stale);
        }
        run("jasm", sources, options, "-d", output.getPath());
    }

    public void verify(Collection<File> inputs, List<String> options) throws IOException {
        run("verify", inputs, options);
    }

    /** Fails on findings that the baseline lacks. One that does not exist yet is empty. */
    public void link(Collection<File> inputs, File baseline, List<String> options) throws IOException {
        String[] flag = baseline.exists() ? new String[] {"--baseline", baseline.getPath()} : new String[0];
        run("link", inputs, options, flag);
    }

    public void writeBaseline(Collection<File> inputs, File baseline, List<String> options) throws IOException {
        run("link", inputs, options, "--write-baseline", baseline.getPath());
    }

    private void run(String command, Collection<File> inputs, List<String> options, String... last) throws IOException {
        List<File> present = withContent(inputs);
        if (present.isEmpty()) {
            return;
        }
        List<String> words = new ArrayList<>(common);
        words.addAll(options);
        Collections.addAll(words, last);
        present.forEach(input -> words.add(input.getAbsolutePath()));
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        int status;
        try (Scratch scratch = new Scratch()) {
            status = Launcher.run(Arrays.asList(command, scratch.argumentFile(words)), project, printed, printed);
        }
        for (String line : new String(printed.toByteArray(), UTF_8).split("\r?\n")) {
            if (!line.isEmpty()) {
                log.accept(new Message(line, sourceRoots));
            }
        }
        if (status != 0) {
            throw new ClassforgeException("classforge " + command + " exited with " + status + "; see its messages");
        }
    }
}

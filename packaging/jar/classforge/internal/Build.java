package classforge.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import classforge.ClassforgeException;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/**
 * The steps that the Maven and Gradle plugins share. A step that fails throws {@link ClassforgeException}. The checks
 * assemble the sources again, with the same flags, so that a finding can name its line.
 */
public final class Build {
    private static final Pattern INPUT = Pattern.compile(".*\\.(class|jasm|jcod|jasml|j)");

    public File project;
    public File jdk;

    /** The release that the project is compiled for, as javac takes it; null if the build states none. */
    public String targetRelease;

    /** What is there at run time, and then what a container provides. */
    public Collection<File> libraries;

    public ModuleRule moduleRule = ModuleRule.NONE;

    /** Folders of JASM, and the flags to assemble them with. */
    public Collection<File> sources;
    public List<String> flags;

    /** The folders with the project's classes and resources; those that other compilers write to; their sources. */
    public Collection<File> outputs = Collections.emptyList();
    public Collection<File> compiled = Collections.emptyList();
    public Collection<File> sourceRoots = Collections.emptyList();

    public Consumer<Message> log;

    /** Makes {@code output} hold the classes of the sources, and no others. */
    public void assemble(File output) throws IOException {
        for (Path stale : Folders.filesIn(output)) {
            Files.delete(stale);
        }
        assembleWith(Arrays.asList("-d", output.getPath()));
    }

    public void verify(List<String> options) throws IOException {
        assembleWith(join(options, Arrays.asList("--verify", "--nowrite")));
        try (Scratch scratch = new Scratch()) {
            List<File> inputs = withContent(compiled);
            List<String> paths = new RunTimePaths(this, inputs, scratch).flags(Releases.ofJdk(jdk));
            report(run("verify", inputs, join(paths, options)));
        }
    }

    /** Fails on findings that the baseline lacks. One that does not exist yet is empty. */
    public void link(File baseline, List<String> options) throws IOException {
        List<String> known = baseline.exists() ? Arrays.asList("--baseline", baseline.getPath()) : new ArrayList<>();
        try (Scratch scratch = new Scratch()) {
            List<File> inputs = linkInputs(scratch);
            RunTimePaths paths = new RunTimePaths(this, inputs, scratch);
            Map<Integer, Result> results = new LinkedHashMap<>();
            for (int release : releasesToLink(options)) {
                results.put(release, run("link", inputs, linkOptions(paths, release, join(known, options))));
            }
            report(Result.ofReleases(results));
        }
    }

    /** The baseline gets the findings of every release, and stays as it is if one of them cannot be linked. */
    public void writeBaseline(File baseline, List<String> options) throws IOException {
        try (Scratch scratch = new Scratch()) {
            List<File> inputs = linkInputs(scratch);
            if (inputs.isEmpty()) {
                return;
            }
            RunTimePaths paths = new RunTimePaths(this, inputs, scratch);
            List<String> lines = new ArrayList<>();
            for (int release : releasesToLink(options)) {
                // It starts as a copy, since `link` keeps the comments and patterns of the file that it replaces.
                Path draft = scratch.resolve(release + "-" + baseline.getName());
                if (baseline.exists()) {
                    Files.copy(baseline.toPath(), draft);
                }
                List<String> write = Arrays.asList("--write-baseline", draft.toString());
                report(run("link", inputs, linkOptions(paths, release, join(write, options))));
                List<String> written = Files.readAllLines(draft);
                written.removeAll(new LinkedHashSet<>(lines));
                lines.addAll(written);
            }
            Folders.writeIfChanged(baseline.toPath(), (String.join("\n", lines) + "\n").getBytes(UTF_8));
        }
    }

    /** Fails if a program that was compiled against {@code earlier} might not link against {@code current}. */
    public void checkApi(File earlier, File current, List<String> options) throws IOException {
        List<String> flags = join(RunTimePaths.classPath(libraries), options);
        Result result = run("diff", Arrays.asList(earlier, current), join(Collections.singleton("--api"), flags));
        for (String line : result.lines) {
            log.accept(Message.ofApiChange(line));
        }
        if (result.status == 1) {
            throw new ClassforgeException("classforge: these changes break programs that use " + earlier.getName());
        }
        result.requireSuccess();
    }

    private void assembleWith(List<String> options) throws IOException {
        List<String> classPath = RunTimePaths.classPath(join(outputs, libraries));
        report(run("jasm", withContent(sources), join(classPath, join(flags, options))));
    }

    /** The sources' classes, with line numbers, come first. So they hide their copies among the compiled ones. */
    private List<File> linkInputs(Scratch scratch) throws IOException {
        File numbered = scratch.resolve("jasm").toFile();
        assembleWith(Arrays.asList("-g", "--nowarn", "-d", numbered.getPath()));
        return withContent(join(Collections.singleton(numbered), compiled));
    }

    /** A project must link on the oldest Java that it is for, and on the one that builds and tests it. */
    private Set<Integer> releasesToLink(List<String> options) throws IOException {
        String chosen = valueOf("release", options);
        if (chosen != null) {
            return Collections.singleton(Releases.parse(chosen));
        }
        int ofJdk = Releases.ofJdk(jdk);
        int target = targetRelease == null ? ofJdk : Releases.parse(targetRelease);
        return new LinkedHashSet<>(Arrays.asList(target, Math.max(target, ofJdk)));
    }

    private List<String> linkOptions(RunTimePaths paths, int release, List<String> options) throws IOException {
        List<String> words = new ArrayList<>(paths.flags(release));
        Collections.addAll(words, "--jdk", jdk.getPath(), "--release", Integer.toString(release));
        if (valueOf("from", options) == null) {
            words.add("--from-inputs");
        }
        return join(words, options);
    }

    /** The last value of a long flag, or null. */
    private static String valueOf(String flag, List<String> options) {
        String value = null;
        for (int index = 0; index < options.size(); index++) {
            String[] parts = options.get(index).split("=", 2);
            boolean isFlag = parts[0].equals("-" + flag) || parts[0].equals("--" + flag);
            if (isFlag && parts.length == 2) {
                value = parts[1];
            } else if (isFlag && index + 1 < options.size()) {
                value = options.get(index + 1);
            }
        }
        return value;
    }

    /** With no inputs, there is nothing to run. */
    private Result run(String command, List<File> inputs, List<String> options) throws IOException {
        if (inputs.isEmpty()) {
            return new Result(command, 0, "");
        }
        List<String> words = join(Arrays.asList("--message-format", "short"), options);
        inputs.forEach(input -> words.add(input.getAbsolutePath()));
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        try (Scratch scratch = new Scratch()) {
            ProcessBuilder builder = Launcher.withJdk(jdk.getAbsolutePath()).directory(project);
            int status = Launcher.run(builder, Arrays.asList(command, scratch.argumentFile(words)), printed, printed);
            return new Result(command, status, new String(printed.toByteArray(), UTF_8));
        }
    }

    private void report(Result result) throws IOException {
        List<Path> sourceFiles = new ArrayList<>();
        for (File folder : sources) {
            sourceFiles.addAll(Folders.filesIn(folder));
        }
        for (String line : result.lines) {
            log.accept(Message.of(line, sourceRoots, sourceFiles));
        }
        result.requireSuccess();
    }

    /** The files, and the folders that hold a source or a class. The others would be errors as inputs. */
    private static List<File> withContent(Collection<File> inputs) throws IOException {
        List<File> kept = new ArrayList<>();
        for (File input : inputs) {
            if (input.isFile() || Folders.filesIn(input).stream().anyMatch(Build::isInput)) {
                kept.add(input);
            }
        }
        return kept;
    }

    private static boolean isInput(Path file) {
        return INPUT.matcher(file.toString()).matches();
    }

    static <T> List<T> join(Collection<T> first, Collection<T> second) {
        List<T> both = new ArrayList<>(first);
        both.addAll(second);
        return both;
    }
}

package classforge.internal;

import classforge.ClassforgeException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/** The class path and the module path on which a project's classes run, as flags of {@code verify} and {@code link}. */
final class RunTimePaths {
    private static final String DESCRIPTOR = "module-info.class";
    private static final int FIRST_WITH_MODULES = 9;

    private final Build build;
    private final List<File> inputs;
    private final Scratch scratch;

    RunTimePaths(Build build, List<File> inputs, Scratch scratch) {
        this.build = build;
        this.inputs = inputs;
        this.scratch = scratch;
    }

    List<String> flags(int release) throws IOException {
        boolean isModule = build.outputs.stream().anyMatch(folder -> new File(folder, DESCRIPTOR).isFile());
        if (!isModule || build.moduleRule == ModuleRule.NONE || release < FIRST_WITH_MODULES) {
            List<File> others = Build.join(build.outputs, build.libraries);
            others.removeAll(inputs);
            return classPath(others);
        }
        if (Releases.parse(System.getProperty("java.specification.version")) < FIRST_WITH_MODULES) {
            throw new ClassforgeException("classforge: to check a module, the build must run on Java 9 or later");
        }
        return flagsOfModule(release);
    }

    private List<String> flagsOfModule(int release) throws IOException {
        File own = asOneFolder(build.outputs);
        Modules modules = new Modules(new File(own, DESCRIPTOR), build.libraries, release);
        List<File> modulePath = build.moduleRule == ModuleRule.REQUIRED ? modules.required() : modules.named();
        List<File> others = new ArrayList<>(build.libraries);
        others.removeAll(modulePath);

        List<String> words = new ArrayList<>(classPath(others));
        Collections.addAll(words, "--module-path", path(Build.join(Collections.singleton(own), modulePath)));
        Collections.addAll(words, "--add-modules", String.join(",", modules.roots(modulePath)));
        List<File> patches = new ArrayList<>(inputs);
        patches.remove(own);
        if (!patches.isEmpty()) {
            Collections.addAll(words, "--patch-module", modules.ownName() + "=" + path(patches));
        }
        return words;
    }

    /** A module must hold each package that it exports, so the outputs of several compilers are put together. */
    private File asOneFolder(Collection<File> folders) throws IOException {
        if (folders.size() == 1) {
            return folders.iterator().next();
        }
        File whole = scratch.resolve("module").toFile();
        for (File folder : folders) {
            for (Path file : Folders.filesIn(folder)) {
                Path copy = Folders.counterpart(file, folder, whole);
                if (!Files.exists(copy)) {
                    Files.createDirectories(copy.getParent());
                    Files.copy(file, copy);
                }
            }
        }
        return whole;
    }

    static List<String> classPath(Collection<File> entries) {
        String path = path(entries);
        return path.isEmpty() ? Collections.emptyList() : Arrays.asList("-cp", path);
    }

    private static String path(Collection<File> entries) {
        return entries.stream()
                .filter(File::exists)
                .map(File::getAbsolutePath)
                .collect(Collectors.joining(File.pathSeparator));
    }
}

package classforge.maven;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Folders;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** A goal that judges the project's classes. */
abstract class CheckGoal extends Goal {
    abstract void check(Build build) throws IOException;

    @Override
    final void run(Build build) throws IOException {
        if (compiledClasses().isEmpty() && hasJavaSource(build)) {
            throw new ClassforgeException("classforge: the Java sources are not compiled yet; run `compile` first");
        }
        build.compiled = Collections.singleton(outputDirectory);
        build.flags = assemblyFlags(auto, Collections.emptyList());
        // The sources are assembled as the POM has it, whether or not that execution has run.
        for (Settings settings : Settings.ofGoal(project, "classforge:classforge-maven-plugin", assembleGoal)) {
            build.flags = assemblyFlags(Boolean.parseBoolean(settings.value("auto")), settings.list("arguments"));
            String folder = settings.value("sourceDirectory");
            if (folder != null) {
                build.sources = Collections.singleton(project.getBasedir().toPath().resolve(folder).toFile());
            }
        }
        check(build);
    }

    /** The classes in the output folder that other compilers wrote. */
    final List<Path> compiledClasses() throws IOException {
        List<Path> classes = new ArrayList<>();
        for (Path file : Folders.filesIn(outputDirectory)) {
            boolean isAssembled = Files.exists(Folders.counterpart(file, outputDirectory, assembledDirectory));
            if (file.toString().endsWith(".class") && !isAssembled) {
                classes.add(file);
            }
        }
        return classes;
    }

    /** A parent project has no compiler, and a package's declaration may give no class. */
    private boolean hasJavaSource(Build build) throws IOException {
        if (project.getPackaging().equals("pom")) {
            return false;
        }
        for (File root : build.sourceRoots) {
            for (Path file : Folders.filesIn(root)) {
                if (file.toString().endsWith(".java") && !file.endsWith("package-info.java")) {
                    return true;
                }
            }
        }
        return false;
    }
}

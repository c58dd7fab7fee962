package classforge.maven;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Message;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.maven.plugin.AbstractMojo;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.plugin.MojoFailureException;

/** What all goals share. Maven sets the fields, as plugin.xml describes. */
abstract class Goal extends AbstractMojo {
    private File basedir;
    private File jdk;
    private boolean skip;
    private boolean auto;
    private List<String> arguments = Collections.emptyList();
    private List<String> sourceRoots;
    private List<String> classPath;
    private List<String> runtimeClassPath = Collections.emptyList();
    File sourceDirectory;
    File outputDirectory;

    /** Holds the classes that were last assembled, which tells them from javac's in the output folder. */
    File assembledDirectory;

    abstract void run(Build build) throws IOException;

    @Override
    public final void execute() throws MojoExecutionException, MojoFailureException {
        if (skip) {
            getLog().info("Skipped");
            return;
        }
        Set<File> path = files(classPath);
        path.addAll(files(runtimeClassPath));
        if (!readsOwnOutput()) {
            path.remove(outputDirectory);
        }
        try {
            run(new Build(basedir, jdk, path, files(sourceRoots), this::log));
        } catch (ClassforgeException error) {
            throw new MojoFailureException(error.getMessage(), error);
        } catch (IOException error) {
            throw new MojoExecutionException("classforge: " + error, error);
        }
    }

    /** Whether the output folder is on the class path. A check has its classes as inputs instead. */
    boolean readsOwnOutput() {
        return false;
    }

    final List<String> options() {
        List<String> options = new ArrayList<>();
        if (auto) {
            options.add("--auto");
        }
        options.addAll(arguments);
        return options;
    }

    /** The project's classes, with sources in place of those that were assembled: then a finding has a line. */
    final List<File> classes() throws IOException {
        List<File> inputs = new ArrayList<>(Collections.singleton(sourceDirectory));
        for (Path file : Build.filesIn(outputDirectory)) {
            Path assembled = assembledDirectory.toPath().resolve(outputDirectory.toPath().relativize(file));
            if (file.toString().endsWith(".class") && !Files.exists(assembled)) {
                inputs.add(file.toFile());
            }
        }
        return inputs;
    }

    private static Set<File> files(List<String> paths) {
        return paths.stream().map(File::new).collect(Collectors.toCollection(LinkedHashSet::new));
    }

    /** In the form of maven-compiler-plugin. */
    private void log(Message message) {
        String line = message.format("%1$s:[%2$s,%3$s] %5$s");
        if (message.isError()) {
            getLog().error(line);
        } else {
            getLog().warn(line);
        }
    }
}

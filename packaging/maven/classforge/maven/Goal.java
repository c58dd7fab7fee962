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
    boolean auto;
    List<String> arguments = Collections.emptyList();
    private List<String> sourceRoots;
    private List<String> classPath;
    private List<String> runtimeClassPath = Collections.emptyList();
    private File sourceDirectory;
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
        Build build = new Build();
        build.project = basedir;
        build.jdk = jdk;
        build.libraries = files(classPath);
        build.libraries.addAll(files(runtimeClassPath));
        build.libraries.remove(outputDirectory);
        build.sources = Collections.singleton(sourceDirectory);
        build.outputs = Collections.singleton(outputDirectory);
        build.sourceRoots = files(sourceRoots);
        build.log = this::log;
        try {
            run(build);
        } catch (ClassforgeException error) {
            throw new MojoFailureException(error.getMessage(), error);
        } catch (IOException error) {
            throw new MojoExecutionException("classforge: " + error, error);
        }
    }

    /** Holds the flags that the sources were last assembled with, for the goals that check them. */
    final Path flagsFile() {
        return new File(assembledDirectory + ".flags").toPath();
    }

    /** Completes {@code build} with what the earlier goals have left. */
    final Build afterCompiling(Build build) throws IOException {
        build.flags = Files.exists(flagsFile()) ? Files.readAllLines(flagsFile()) : Collections.emptyList();
        build.compiled = new ArrayList<>();
        for (Path file : Build.filesIn(outputDirectory)) {
            Path assembled = assembledDirectory.toPath().resolve(outputDirectory.toPath().relativize(file));
            if (file.toString().endsWith(".class") && !Files.exists(assembled)) {
                build.compiled.add(file.toFile());
            }
        }
        return build;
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

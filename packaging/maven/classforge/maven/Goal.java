package classforge.maven;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Message;
import classforge.internal.ModuleRule;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.maven.plugin.AbstractMojo;
import org.apache.maven.plugin.MojoExecutionException;
import org.apache.maven.plugin.MojoFailureException;
import org.apache.maven.project.MavenProject;

/** What all goals share. Maven sets the fields, as plugin.xml describes. */
abstract class Goal extends AbstractMojo {
    MavenProject project;
    private File jdk;
    private boolean skip;
    boolean auto;
    List<String> arguments = Collections.emptyList();
    private List<String> sourceRoots;
    private List<String> classPath;
    private List<String> runtimeClassPath = Collections.emptyList();
    private boolean useModulePath;
    private File sourceDirectory;
    File outputDirectory;

    /** The goal that assembles the sources of these classes. */
    String assembleGoal;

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
        build.project = project.getBasedir();
        build.jdk = jdk;
        // What only the compile class path has is provided by a container.
        build.libraries = files(runtimeClassPath);
        build.libraries.addAll(files(classPath));
        build.libraries.remove(outputDirectory);
        build.moduleRule = useModulePath ? ModuleRule.REQUIRED : ModuleRule.NONE;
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

    static List<String> assemblyFlags(boolean auto, List<String> arguments) {
        List<String> flags = new ArrayList<>(arguments);
        if (auto) {
            flags.add(0, "--auto");
        }
        return flags;
    }

    private static Set<File> files(List<String> paths) {
        return paths.stream().map(File::new).collect(Collectors.toCollection(LinkedHashSet::new));
    }

    /** In the form of maven-compiler-plugin. */
    private void log(Message message) {
        String line = message.format("%1$s:[%2$s,%3$s] %5$s");
        if (message.level() == Message.Level.ERROR) {
            getLog().error(line);
        } else if (message.level() == Message.Level.WARNING) {
            getLog().warn(line);
        } else {
            getLog().info(line);
        }
    }
}

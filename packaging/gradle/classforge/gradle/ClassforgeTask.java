package classforge.gradle;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Message;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import javax.inject.Inject;
import org.gradle.api.DefaultTask;
import org.gradle.api.GradleException;
import org.gradle.api.file.ConfigurableFileCollection;
import org.gradle.api.file.DirectoryProperty;
import org.gradle.api.file.ProjectLayout;
import org.gradle.api.file.RegularFileProperty;
import org.gradle.api.provider.ListProperty;
import org.gradle.api.provider.Property;
import org.gradle.api.tasks.CacheableTask;
import org.gradle.api.tasks.Classpath;
import org.gradle.api.tasks.IgnoreEmptyDirectories;
import org.gradle.api.tasks.Input;
import org.gradle.api.tasks.InputFiles;
import org.gradle.api.tasks.Internal;
import org.gradle.api.tasks.Nested;
import org.gradle.api.tasks.OutputDirectory;
import org.gradle.api.tasks.PathSensitive;
import org.gradle.api.tasks.PathSensitivity;
import org.gradle.api.tasks.SkipWhenEmpty;
import org.gradle.api.tasks.TaskAction;
import org.gradle.jvm.toolchain.JavaLauncher;
import org.gradle.work.DisableCachingByDefault;

/** A task that runs one command of classforge. */
@DisableCachingByDefault(because = "only assembling has an output")
public abstract class ClassforgeTask extends DefaultTask {
    /** The command's inputs: folders of sources or of classes. */
    @InputFiles
    @SkipWhenEmpty
    @IgnoreEmptyDirectories
    @PathSensitive(PathSensitivity.RELATIVE)
    public abstract ConfigurableFileCollection getFolders();

    @Classpath
    public abstract ConfigurableFileCollection getClasspath();

    /** Where the sources of compiled classes are, for messages. */
    @Internal
    public abstract ConfigurableFileCollection getSourceRoots();

    /** The JDK whose classes count. */
    @Nested
    public abstract Property<JavaLauncher> getLauncher();

    @Input
    public abstract Property<Boolean> getAuto();

    /** More flags for the command. */
    @Input
    public abstract ListProperty<String> getArguments();

    @Inject
    protected abstract ProjectLayout getLayout();

    abstract void run(Build build, Collection<File> inputs, List<String> options) throws IOException;

    @TaskAction
    public final void runCommand() throws IOException {
        List<String> options = new ArrayList<>();
        if (getAuto().get()) {
            options.add("--auto");
        }
        options.addAll(getArguments().get());
        File jdk = getLauncher().get().getMetadata().getInstallationPath().getAsFile();
        File project = getLayout().getProjectDirectory().getAsFile();
        Build build = new Build(project, jdk, getClasspath().getFiles(), getSourceRoots().getFiles(), this::log);
        try {
            run(build, getFolders().getFiles(), options);
        } catch (ClassforgeException error) {
            throw new GradleException(error.getMessage());
        }
    }

    /** In the form of javac, with a column as in a C compiler's. */
    private void log(Message message) {
        String line = message.format("%s:%s:%s: %s: %s");
        if (message.isError()) {
            getLogger().error("{}", line);
        } else {
            getLogger().warn("{}", line);
        }
    }

    /** Runs {@code jasm}. */
    @CacheableTask
    public abstract static class Assemble extends ClassforgeTask {
        @OutputDirectory
        public abstract DirectoryProperty getDestinationDirectory();

        @Override
        void run(Build build, Collection<File> inputs, List<String> options) throws IOException {
            build.assemble(inputs, getDestinationDirectory().get().getAsFile(), options);
        }
    }

    /** Runs {@code verify}. */
    @DisableCachingByDefault(because = "it has no output")
    public abstract static class Verify extends ClassforgeTask {
        @Override
        void run(Build build, Collection<File> inputs, List<String> options) throws IOException {
            build.verify(inputs, options);
        }
    }

    /** Runs {@code link}. */
    @DisableCachingByDefault(because = "it has no output")
    public abstract static class Link extends ClassforgeTask {
        /** A task without outputs always runs, so this need not be tracked. */
        @Internal
        public abstract RegularFileProperty getBaseline();

        @Override
        void run(Build build, Collection<File> inputs, List<String> options) throws IOException {
            build.link(inputs, getBaseline().get().getAsFile(), options);
        }
    }

    /** Runs {@code link --write-baseline}. */
    @DisableCachingByDefault(because = "its output is a source file")
    public abstract static class WriteBaseline extends Link {
        @Override
        void run(Build build, Collection<File> inputs, List<String> options) throws IOException {
            build.writeBaseline(inputs, getBaseline().get().getAsFile(), options);
        }
    }
}

package classforge.gradle;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Message;
import java.io.IOException;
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
import org.gradle.api.tasks.TaskAction;
import org.gradle.jvm.toolchain.JavaLauncher;
import org.gradle.work.DisableCachingByDefault;

/** A task that runs one command of classforge. */
@DisableCachingByDefault(because = "only assembling has an output")
public abstract class ClassforgeTask extends DefaultTask {
    /** Folders of JASM. */
    @InputFiles
    @IgnoreEmptyDirectories
    @PathSensitive(PathSensitivity.RELATIVE)
    public abstract ConfigurableFileCollection getSources();

    /** For a check: the folders of the classes that were assembled, and of those that other compilers wrote. */
    @Classpath
    public abstract ConfigurableFileCollection getAssembled();

    @Classpath
    public abstract ConfigurableFileCollection getCompiled();

    @Classpath
    public abstract ConfigurableFileCollection getClasspath();

    /** Where the sources of compiled classes are, for messages. */
    @Internal
    public abstract ConfigurableFileCollection getSourceRoots();

    /** The JDK whose classes count. */
    @Nested
    public abstract Property<JavaLauncher> getLauncher();

    /** The flags that the sources are assembled with. */
    @Input
    public abstract ListProperty<String> getFlags();

    /** More flags for a check. */
    @Input
    public abstract ListProperty<String> getArguments();

    @Inject
    protected abstract ProjectLayout getLayout();

    abstract void run(Build build) throws IOException;

    @TaskAction
    public final void runCommand() throws IOException {
        Build build = new Build();
        build.project = getLayout().getProjectDirectory().getAsFile();
        build.jdk = getLauncher().get().getMetadata().getInstallationPath().getAsFile();
        build.libraries = getClasspath().getFiles();
        build.sources = getSources().getFiles();
        build.flags = getFlags().get();
        build.outputs = getAssembled().plus(getCompiled()).getFiles();
        build.compiled = getCompiled().getFiles();
        build.sourceRoots = getSourceRoots().getFiles();
        build.log = this::log;
        try {
            run(build);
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
        void run(Build build) throws IOException {
            build.assemble(getDestinationDirectory().get().getAsFile());
        }
    }

    /** Runs {@code verify}. */
    @DisableCachingByDefault(because = "it has no output")
    public abstract static class Verify extends ClassforgeTask {
        @Override
        void run(Build build) throws IOException {
            build.verify(getArguments().get());
        }
    }

    /** Runs {@code link}. */
    @DisableCachingByDefault(because = "it has no output")
    public abstract static class Link extends ClassforgeTask {
        /** A task without outputs always runs, so this need not be tracked. */
        @Internal
        public abstract RegularFileProperty getBaseline();

        @Override
        void run(Build build) throws IOException {
            build.link(getBaseline().get().getAsFile(), getArguments().get());
        }
    }

    /** Runs {@code link --write-baseline}. */
    @DisableCachingByDefault(because = "its output is a source file")
    public abstract static class WriteBaseline extends Link {
        @Override
        void run(Build build) throws IOException {
            build.writeBaseline(getBaseline().get().getAsFile(), getArguments().get());
        }
    }
}

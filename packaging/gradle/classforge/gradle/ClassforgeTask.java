package classforge.gradle;

import classforge.ClassforgeException;
import classforge.internal.Build;
import classforge.internal.Message;
import classforge.internal.ModuleRule;
import java.io.File;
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
import org.gradle.api.tasks.Optional;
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

    /** For a check: the folders of the project's classes and resources. */
    @Classpath
    public abstract ConfigurableFileCollection getOwnOutput();

    /** Those of them that other compilers wrote. */
    @Classpath
    public abstract ConfigurableFileCollection getCompiled();

    @Classpath
    public abstract ConfigurableFileCollection getClasspath();

    /** Whether a project with a module descriptor is judged on the module path. */
    @Input
    public abstract Property<Boolean> getUseModulePath();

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
        build.moduleRule = getUseModulePath().get() ? ModuleRule.NAMED : ModuleRule.NONE;
        build.sources = getSources().getFiles();
        build.flags = getFlags().get();
        build.outputs = getOwnOutput().getFiles();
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
        if (message.level() == Message.Level.ERROR) {
            getLogger().error("{}", line);
        } else if (message.level() == Message.Level.WARNING) {
            getLogger().warn("{}", line);
        } else {
            getLogger().info("{}", line);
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

        /** The release that the project is compiled for. */
        @Input
        @Optional
        public abstract Property<String> getTargetRelease();

        @Override
        void run(Build build) throws IOException {
            build.targetRelease = getTargetRelease().getOrNull();
            build.link(getBaseline().get().getAsFile(), getArguments().get());
        }
    }

    /** Runs {@code link --write-baseline}. */
    @DisableCachingByDefault(because = "its output is a source file")
    public abstract static class WriteBaseline extends Link {
        @Override
        void run(Build build) throws IOException {
            build.targetRelease = getTargetRelease().getOrNull();
            build.writeBaseline(getBaseline().get().getAsFile(), getArguments().get());
        }
    }

    /** Runs {@code diff --api}. */
    @DisableCachingByDefault(because = "it has no output")
    public abstract static class CheckApi extends ClassforgeTask {
        /** One jar, whose API must be kept. */
        @Classpath
        public abstract ConfigurableFileCollection getEarlierJar();

        @Classpath
        public abstract RegularFileProperty getCurrentJar();

        @Override
        void run(Build build) throws IOException {
            if (getEarlierJar().getFiles().size() != 1) {
                throw new GradleException("classforge: checkApi needs one of earlierJar and earlierVersion");
            }
            File current = getCurrentJar().get().getAsFile();
            if (getEarlierJar().contains(current)) {
                throw new GradleException("classforge: the earlier jar is the one that this build makes, " + current);
            }
            build.checkApi(getEarlierJar().getSingleFile(), current, getArguments().get());
        }
    }
}

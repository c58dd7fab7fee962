package classforge.gradle;

import java.util.Collections;
import java.util.concurrent.Callable;
import org.gradle.api.Project;
import org.gradle.api.artifacts.Configuration;
import org.gradle.api.artifacts.Dependency;
import org.gradle.api.file.ConfigurableFileCollection;
import org.gradle.api.file.FileCollection;
import org.gradle.api.provider.Provider;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.TaskProvider;
import org.gradle.api.tasks.bundling.Jar;
import org.gradle.api.tasks.compile.JavaCompile;

/** The tasks of one source set. */
final class SourceSetTasks {
    private final Project project;
    private final ClassforgeExtension settings;
    private final SourceSet sourceSet;
    private final TaskProvider<JavaCompile> javac;
    private final FileCollection sources;
    private final FileCollection assembled;
    private final ConfigurableFileCollection assemblyPath;
    private final ConfigurableFileCollection provided;

    SourceSetTasks(Project project, ClassforgeExtension settings, SourceSet sourceSet) {
        this.project = project;
        this.settings = settings;
        this.sourceSet = sourceSet;
        javac = project.getTasks().named(sourceSet.getCompileJavaTaskName(), JavaCompile.class);
        sources = project.files("src/" + sourceSet.getName() + "/jasm");
        assemblyPath = project.files();
        provided = project.files();
        assembled = project.files(registerAssemble());
    }

    void register() {
        ((ConfigurableFileCollection) sourceSet.getOutput().getClassesDirs()).from(assembled);
        project.getTasks().named(sourceSet.getClassesTaskName(), task -> task.dependsOn(assembled));
        // Only when the script has run is the class path final, and the order of the compilers known.
        project.afterEvaluate(evaluated -> {
            provided.from(ProvidedLibraries.of(project, sourceSet));
            orderCompilers();
        });

        TaskProvider<?> verify = registerCheck(sourceSet.getTaskName("verify", "classes"), ClassforgeTask.Verify.class,
                "Tells whether a JVM would accept the " + sourceSet.getName() + " classes.");
        if (!SourceSet.isMain(sourceSet)) {
            return;
        }
        TaskProvider<?> link = registerLink("linkClasses", ClassforgeTask.Link.class,
                "Fails on each linkage error that the baseline lacks.");
        registerLink("writeLinkBaseline", ClassforgeTask.WriteBaseline.class,
                "Records the present linkage errors as known.");
        TaskProvider<?> api = registerCheckApi();
        project.getTasks().named("check", task -> {
            task.dependsOn(when(settings.getVerify(), verify));
            task.dependsOn(when(settings.getLink(), link));
            task.dependsOn(when(project.provider(this::hasEarlierJar), api));
        });
    }

    private void orderCompilers() {
        assemblyPath.from(sourceSet.getCompileClasspath());
        if (settings.getAfterJava().get()) {
            assemblyPath.from(sourceSet.getJava().getClassesDirectory());
            return;
        }
        sourceSet.setCompileClasspath(sourceSet.getCompileClasspath().plus(assembled));
        ModulePatch patch = new ModulePatch(sourceSet.getJava().getSourceDirectories(), assembled);
        javac.configure(task -> task.getOptions().getCompilerArgumentProviders().add(patch));
    }

    private TaskProvider<?> registerAssemble() {
        String name = sourceSet.getCompileTaskName("jasm");
        return project.getTasks().register(name, ClassforgeTask.Assemble.class, task -> {
            task.setDescription("Assembles the " + sourceSet.getName() + " JASM sources.");
            task.getSources().from(sources);
            task.getClasspath().from(assemblyPath);
            task.getDestinationDirectory().convention(
                    project.getLayout().getBuildDirectory().dir("classes/jasm/" + sourceSet.getName()));
        });
    }

    private <T extends ClassforgeTask> TaskProvider<T> registerCheck(String name, Class<T> type, String description) {
        return project.getTasks().register(name, type, task -> {
            task.setGroup("verification");
            task.setDescription(description);
            task.dependsOn(sourceSet.getClassesTaskName());
            task.getSources().from(sources);
            task.getOwnOutput().from(sourceSet.getOutput());
            task.getCompiled().from(sourceSet.getOutput().getClassesDirs().minus(assembled));
            task.getSourceRoots().from(sourceSet.getAllSource().getSourceDirectories());
            Callable<FileCollection> libraries =
                    () -> sourceSet.getRuntimeClasspath().plus(provided).minus(sourceSet.getOutput());
            task.getClasspath().from(libraries);
        });
    }

    private TaskProvider<?> registerLink(String name, Class<? extends ClassforgeTask.Link> type, String description) {
        TaskProvider<? extends ClassforgeTask.Link> link = registerCheck(name, type, description);
        link.configure(task -> task.getTargetRelease().convention(project.provider(this::targetRelease)));
        return link;
    }

    private String targetRelease() {
        JavaCompile task = javac.get();
        return task.getOptions().getRelease().map(String::valueOf).getOrElse(task.getTargetCompatibility());
    }

    private TaskProvider<?> registerCheckApi() {
        TaskProvider<ClassforgeTask.CheckApi> api = registerCheck("checkApi", ClassforgeTask.CheckApi.class,
                "Fails on each change that breaks a user of an earlier jar.");
        api.configure(task -> {
            task.getEarlierJar().from((Callable<Object>) this::earlierJar);
            task.getCurrentJar().convention(
                    project.getTasks().named(sourceSet.getJarTaskName(), Jar.class).flatMap(Jar::getArchiveFile));
        });
        return api;
    }

    private boolean hasEarlierJar() {
        return settings.getEarlierJar().isPresent() || settings.getEarlierVersion().isPresent();
    }

    /** None, one, or both: the task says what is wrong. */
    private FileCollection earlierJar() {
        ConfigurableFileCollection jars = project.files();
        if (settings.getEarlierJar().isPresent()) {
            jars.from(settings.getEarlierJar());
        }
        if (settings.getEarlierVersion().isPresent()) {
            String version = settings.getEarlierVersion().get();
            String coordinates = project.getGroup() + ":" + project.getName() + ":" + version;
            Dependency earlier = project.getDependencies().create(coordinates);
            Configuration configuration = project.getConfigurations().detachedConfiguration(earlier);
            jars.from(configuration.setTransitive(false));
        }
        return jars;
    }

    private static Callable<Object> when(Provider<Boolean> wanted, Object task) {
        return () -> wanted.get() ? task : Collections.emptyList();
    }
}

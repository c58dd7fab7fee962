package classforge.gradle;

import java.util.Collections;
import java.util.concurrent.Callable;
import org.gradle.api.Plugin;
import org.gradle.api.Project;
import org.gradle.api.file.ConfigurableFileCollection;
import org.gradle.api.file.FileCollection;
import org.gradle.api.plugins.JavaPlugin;
import org.gradle.api.plugins.JavaPluginExtension;
import org.gradle.api.provider.Property;
import org.gradle.api.tasks.SourceSet;
import org.gradle.api.tasks.TaskProvider;
import org.gradle.jvm.toolchain.JavaToolchainService;

/** Gives each source set a folder {@code jasm}, and tasks that assemble, verify and link. */
public final class ClassforgePlugin implements Plugin<Project> {
    @Override
    public void apply(Project project) {
        project.getPluginManager().apply(JavaPlugin.class);
        ClassforgeExtension settings = project.getExtensions().create("classforge", ClassforgeExtension.class);
        settings.getAuto().convention(false);
        settings.getAfterJava().convention(false);
        settings.getVerify().convention(false);
        settings.getLink().convention(false);
        settings.getBaseline().convention(project.getLayout().getProjectDirectory().file("link-baseline.txt"));

        JavaPluginExtension java = project.getExtensions().getByType(JavaPluginExtension.class);
        JavaToolchainService toolchains = project.getExtensions().getByType(JavaToolchainService.class);
        project.getTasks().withType(ClassforgeTask.class).configureEach(task -> {
            task.getLauncher().convention(toolchains.launcherFor(java.getToolchain()));
            task.getFlags().addAll(settings.getAuto().map(auto -> Collections.nCopies(auto ? 1 : 0, "--auto")));
            task.getFlags().addAll(settings.getArguments());
        });
        project.getTasks().withType(ClassforgeTask.Link.class).configureEach(task -> {
            task.getBaseline().convention(settings.getBaseline());
        });
        java.getSourceSets().all(sourceSet -> new Tasks(project, settings, sourceSet).register());
    }

    /** The tasks of one source set. */
    private static final class Tasks {
        private final Project project;
        private final ClassforgeExtension settings;
        private final SourceSet sourceSet;
        private final ConfigurableFileCollection sources;
        private final ConfigurableFileCollection assemblyPath;

        Tasks(Project project, ClassforgeExtension settings, SourceSet sourceSet) {
            this.project = project;
            this.settings = settings;
            this.sourceSet = sourceSet;
            sources = project.files("src/" + sourceSet.getName() + "/jasm");
            assemblyPath = project.files();
        }

        void register() {
            FileCollection assembled = assembled();
            ((ConfigurableFileCollection) sourceSet.getOutput().getClassesDirs()).from(assembled);
            project.getTasks().named(sourceSet.getClassesTaskName(), task -> task.dependsOn(assembled));
            // Only when the script has run is the class path final, and the order of the compilers known.
            project.afterEvaluate(evaluated -> {
                assemblyPath.from(sourceSet.getCompileClasspath());
                if (settings.getAfterJava().get()) {
                    assemblyPath.from(sourceSet.getJava().getClassesDirectory());
                } else {
                    sourceSet.setCompileClasspath(sourceSet.getCompileClasspath().plus(assembled));
                }
            });

            TaskProvider<?> verify = check(sourceSet.getTaskName("verify", "classes"), ClassforgeTask.Verify.class,
                    "Tells whether a JVM would accept the " + sourceSet.getName() + " classes.", assembled);
            if (SourceSet.isMain(sourceSet)) {
                TaskProvider<?> link = check("linkClasses", ClassforgeTask.Link.class,
                        "Fails on each linkage error that the baseline lacks.", assembled);
                check("writeLinkBaseline", ClassforgeTask.WriteBaseline.class,
                        "Records the present linkage errors as known.", assembled);
                project.getTasks().named("check", task -> {
                    task.dependsOn(when(settings.getVerify(), verify), when(settings.getLink(), link));
                });
            }
        }

        private FileCollection assembled() {
            String name = sourceSet.getCompileTaskName("jasm");
            return project.files(project.getTasks().register(name, ClassforgeTask.Assemble.class, task -> {
                task.setDescription("Assembles the " + sourceSet.getName() + " JASM sources.");
                task.getSources().from(sources);
                task.getClasspath().from(assemblyPath);
                task.getDestinationDirectory().convention(
                        project.getLayout().getBuildDirectory().dir("classes/jasm/" + sourceSet.getName()));
            }));
        }

        private TaskProvider<?> check(
                String name, Class<? extends ClassforgeTask> type, String description, FileCollection assembled) {
            return project.getTasks().register(name, type, task -> {
                FileCollection own = sourceSet.getOutput().getClassesDirs();
                task.setGroup("verification");
                task.setDescription(description);
                task.dependsOn(sourceSet.getClassesTaskName());
                task.getSources().from(sources);
                task.getAssembled().from(assembled);
                task.getCompiled().from(own.minus(assembled));
                task.getSourceRoots().from(sourceSet.getAllSource().getSourceDirectories());
                // What is there at run time counts first; the rest is what a container provides.
                task.getClasspath().from(sourceSet.getRuntimeClasspath().plus(assemblyPath).minus(own));
            });
        }

        private static Callable<Object> when(Property<Boolean> wanted, Object task) {
            return () -> wanted.get() ? task : Collections.emptyList();
        }
    }
}

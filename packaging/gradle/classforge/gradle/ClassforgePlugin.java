package classforge.gradle;

import java.util.Collections;
import org.gradle.api.Plugin;
import org.gradle.api.Project;
import org.gradle.api.plugins.JavaPlugin;
import org.gradle.api.plugins.JavaPluginExtension;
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
            task.getUseModulePath().convention(java.getModularity().getInferModulePath());
            task.getFlags().addAll(settings.getAuto().map(auto -> Collections.nCopies(auto ? 1 : 0, "--auto")));
            task.getFlags().addAll(settings.getArguments());
        });
        project.getTasks().withType(ClassforgeTask.Link.class).configureEach(task -> {
            task.getBaseline().convention(settings.getBaseline());
        });
        java.getSourceSets().all(sourceSet -> new SourceSetTasks(project, settings, sourceSet).register());
    }
}

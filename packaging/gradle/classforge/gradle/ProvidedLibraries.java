package classforge.gradle;

import java.util.HashMap;
import java.util.Map;
import org.gradle.api.Project;
import org.gradle.api.artifacts.Configuration;
import org.gradle.api.artifacts.ConfigurationContainer;
import org.gradle.api.artifacts.ModuleIdentifier;
import org.gradle.api.artifacts.component.ComponentIdentifier;
import org.gradle.api.artifacts.component.ModuleComponentIdentifier;
import org.gradle.api.artifacts.result.ResolvedComponentResult;
import org.gradle.api.attributes.Attribute;
import org.gradle.api.file.FileCollection;
import org.gradle.api.tasks.SourceSet;

/**
 * What a container is taken to provide at run time: the {@code compileOnly} libraries, with all that they need to run.
 * The compile class path would not do. It lacks those needs, and may have another version of a library that is there
 * at run time, whose classes would stand in for those that are gone.
 */
final class ProvidedLibraries {
    private final Configuration runtime;
    private Map<ModuleIdentifier, String> runtimeVersions;

    private ProvidedLibraries(Configuration runtime) {
        this.runtime = runtime;
    }

    /** For when the build script has run. */
    static FileCollection of(Project project, SourceSet sourceSet) {
        ConfigurationContainer all = project.getConfigurations();
        Configuration compile = all.getByName(sourceSet.getCompileClasspathConfigurationName());
        Configuration runtime = all.getByName(sourceSet.getRuntimeClasspathConfigurationName());
        Configuration provided = all.create(sourceSet.getTaskName("classforge", "providedClasspath"));
        provided.setDescription("The compileOnly libraries of the " + sourceSet.getName() + " classes, as they run.");
        provided.setCanBeConsumed(false);
        provided.extendsFrom(all.getByName(sourceSet.getCompileOnlyConfigurationName()));
        // This gives the versions, so the configuration needs no lock of its own.
        provided.shouldResolveConsistentlyWith(compile);
        provided.getResolutionStrategy().deactivateDependencyLocking();
        runtime.getAttributes().keySet().forEach(key -> copyAttribute(project, key, runtime, provided));

        ProvidedLibraries libraries = new ProvidedLibraries(runtime);
        FileCollection declared = provided.getIncoming()
                .artifactView(view -> view.componentFilter(libraries::fitsRuntime))
                .getFiles();
        // A script may also add files to the compile class path itself.
        return declared.plus(sourceSet.getCompileClasspath().minus(compile));
    }

    private static <T> void copyAttribute(Project project, Attribute<T> key, Configuration from, Configuration to) {
        to.getAttributes().attributeProvider(key, project.provider(() -> from.getAttributes().getAttribute(key)));
    }

    private boolean fitsRuntime(ComponentIdentifier component) {
        if (!(component instanceof ModuleComponentIdentifier)) {
            return true;
        }
        ModuleComponentIdentifier module = (ModuleComponentIdentifier) component;
        String atRuntime = runtimeVersions().get(module.getModuleIdentifier());
        return atRuntime == null || atRuntime.equals(module.getVersion());
    }

    private Map<ModuleIdentifier, String> runtimeVersions() {
        if (runtimeVersions == null) {
            runtimeVersions = new HashMap<>();
            for (ResolvedComponentResult each : runtime.getIncoming().getResolutionResult().getAllComponents()) {
                if (each.getModuleVersion() != null) {
                    runtimeVersions.put(each.getModuleVersion().getModule(), each.getModuleVersion().getVersion());
                }
            }
        }
        return runtimeVersions;
    }
}

package classforge.maven;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.maven.model.Plugin;
import org.apache.maven.model.PluginExecution;
import org.apache.maven.project.MavenProject;
import org.codehaus.plexus.util.xml.Xpp3Dom;

/** The configuration of an execution in the POM. Maven has merged its plugin's into it. */
final class Settings {
    private final Xpp3Dom configuration;

    private Settings(Object configuration) {
        this.configuration = configuration == null ? new Xpp3Dom("configuration") : (Xpp3Dom) configuration;
    }

    /** Those of each execution of a goal that is not turned off. {@code key} is the plugin's group and artifact. */
    static List<Settings> ofGoal(MavenProject project, String key, String goal) {
        List<Settings> found = new ArrayList<>();
        Plugin plugin = project.getPlugin(key);
        if (plugin != null) {
            for (PluginExecution execution : plugin.getExecutions()) {
                if (execution.getGoals().contains(goal) && !"none".equals(execution.getPhase())) {
                    found.add(new Settings(execution.getConfiguration()));
                }
            }
        }
        return found;
    }

    /** Null if the parameter is not set, or is a property that is not. */
    String value(String parameter) {
        Xpp3Dom child = configuration.getChild(parameter);
        String value = child == null ? null : child.getValue();
        return value == null || value.isEmpty() || value.startsWith("${") ? null : value;
    }

    List<String> list(String parameter) {
        List<String> values = new ArrayList<>();
        Xpp3Dom child = configuration.getChild(parameter);
        if (child == null) {
            return values;
        }
        for (Xpp3Dom item : child.getChildren()) {
            values.add(item.getValue());
        }
        // Maven takes a list as one text with commas, too.
        if (value(parameter) != null) {
            Collections.addAll(values, value(parameter).split(","));
        }
        return values;
    }
}

package classforge.maven;

import classforge.internal.Build;
import classforge.internal.Releases;
import java.io.File;
import java.io.IOException;
import java.util.Comparator;
import java.util.Objects;
import java.util.stream.Stream;

/** The goal {@code link}. */
public final class LinkGoal extends CheckGoal {
    private File baseline;
    private boolean writeBaseline;

    /** The properties that the compiler plugin takes where its configuration is silent. */
    private String compilerRelease;
    private String compilerTarget;

    @Override
    void check(Build build) throws IOException {
        build.targetRelease = Settings.ofGoal(project, "org.apache.maven.plugins:maven-compiler-plugin", "compile")
                .stream()
                .map(this::releaseOf)
                .filter(Objects::nonNull)
                // A second execution may compile a module's descriptor, for a newer release.
                .min(Comparator.comparing(Releases::parse))
                .orElse(null);
        if (writeBaseline) {
            build.writeBaseline(baseline, arguments);
        } else {
            build.link(baseline, arguments);
        }
    }

    private String releaseOf(Settings compiler) {
        return Stream.of(compiler.value("release"), compilerRelease, compiler.value("target"), compilerTarget)
                .filter(release -> release != null && !release.isEmpty())
                .findFirst()
                .orElse(null);
    }
}

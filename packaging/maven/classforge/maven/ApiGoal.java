package classforge.maven;

import classforge.ClassforgeException;
import classforge.internal.Build;
import java.io.File;
import java.io.IOException;
import org.apache.maven.artifact.Artifact;
import org.apache.maven.execution.MavenSession;
import org.eclipse.aether.RepositorySystem;
import org.eclipse.aether.artifact.DefaultArtifact;
import org.eclipse.aether.resolution.ArtifactRequest;
import org.eclipse.aether.resolution.ArtifactResolutionException;

/** The goal {@code check-api}. */
public final class ApiGoal extends CheckGoal {
    private File earlierJar;
    private String earlierVersion;
    private MavenSession session;
    private RepositorySystem resolver;

    @Override
    void check(Build build) throws IOException {
        if (project.getPackaging().equals("pom")) {
            return;
        }
        if ((earlierJar == null) == (earlierVersion == null)) {
            throw new ClassforgeException("classforge: check-api needs one of earlierJar and earlierVersion");
        }
        // Only the jar has the manifest, which may name the module.
        File current = project.getArtifact().getFile();
        if (current == null || !current.isFile()) {
            throw new ClassforgeException("classforge: check-api compares the project's jar; run `package` with it");
        }
        build.checkApi(earlierJar != null ? earlierJar : resolveEarlierVersion(), current, arguments);
    }

    private File resolveEarlierVersion() {
        Artifact own = project.getArtifact();
        if (earlierVersion.equals(own.getVersion())) {
            throw new ClassforgeException("classforge: earlierVersion is the project's own version, " + earlierVersion);
        }
        String extension = own.getArtifactHandler().getExtension();
        DefaultArtifact earlier = new DefaultArtifact(own.getGroupId(), own.getArtifactId(), extension, earlierVersion);
        ArtifactRequest request = new ArtifactRequest(earlier, project.getRemoteProjectRepositories(), null);
        try {
            return resolver.resolveArtifact(session.getRepositorySession(), request).getArtifact().getFile();
        } catch (ArtifactResolutionException error) {
            throw new ClassforgeException("classforge: " + error.getMessage(), error);
        }
    }
}

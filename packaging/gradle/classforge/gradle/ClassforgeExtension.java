package classforge.gradle;

import org.gradle.api.file.RegularFileProperty;
import org.gradle.api.provider.ListProperty;
import org.gradle.api.provider.Property;

/** The block {@code classforge { … }} of a build script. */
public abstract class ClassforgeExtension {
    /** Whether frames and limits that a source omits are computed, as by {@code --auto}. */
    public abstract Property<Boolean> getAuto();

    /** Whether sources are assembled after javac has run. Then they can need its classes, but not it theirs. */
    public abstract Property<Boolean> getAfterJava();

    /** Whether {@code check} runs {@code verifyClasses}. */
    public abstract Property<Boolean> getVerify();

    /** Whether {@code check} runs {@code linkClasses}. */
    public abstract Property<Boolean> getLink();

    /** The findings of {@code link} that do not fail the build. */
    public abstract RegularFileProperty getBaseline();

    /** A jar whose API the project must keep. If this or the next is set, {@code check} runs {@code checkApi}. */
    public abstract RegularFileProperty getEarlierJar();

    /** The version of this project, in its repositories, whose API it must keep. */
    public abstract Property<String> getEarlierVersion();

    /** More flags for {@code jasm}. */
    public abstract ListProperty<String> getArguments();
}

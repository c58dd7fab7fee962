package classforge.internal;

import classforge.ClassforgeException;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.util.Properties;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The numbers of Java's releases. */
public final class Releases {
    /** classforge imitates no older JVM. */
    private static final int OLDEST = 8;

    private static final Pattern VERSION = Pattern.compile("\"?(?:1\\.)?(\\d{1,4}).*");

    private Releases() {}

    /** From {@code 17}, {@code 1.8} or {@code "21.0.2"}. */
    public static int parse(String version) {
        Matcher parts = VERSION.matcher(version.trim());
        if (!parts.matches()) {
            throw new ClassforgeException("classforge: `" + version + "` is not a release of Java");
        }
        return Math.max(OLDEST, Integer.parseInt(parts.group(1)));
    }

    /** Every JDK from 9 on has the file {@code release} in its home. Java 8's {@code jre} folder has none. */
    static int ofJdk(File home) throws IOException {
        File file = new File(home, "release");
        Properties release = new Properties();
        if (file.exists()) {
            try (InputStream in = Files.newInputStream(file.toPath())) {
                release.load(in);
            }
        }
        return parse(release.getProperty("JAVA_VERSION", Integer.toString(OLDEST)));
    }
}

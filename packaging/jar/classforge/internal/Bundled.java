package classforge.internal;

import classforge.ClassforgeException;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Locale;
import java.util.zip.CRC32;

/** The binary that the jar holds for this platform, and its copy in the cache. */
final class Bundled {
    private final String platform;
    private final String sha256;
    private final long crc;

    /** The copy that this JVM has checked. A program that makes many calls need not read it for each. */
    private static volatile Checked checked;

    private Bundled(String[] row) {
        platform = row[0];
        sha256 = row[1];
        crc = Long.parseLong(row[2]);
    }

    static boolean isWindows() {
        return system().equals("windows");
    }

    /** The path of a binary that is ready to start. */
    static String binary() {
        String platform = system() + "-" + processor();
        StringBuilder others = new StringBuilder();
        for (String[] row : Contents.BINARIES) {
            if (row[0].equals(platform)) {
                return new Bundled(row).unpacked().toString();
            }
            others.append(others.length() == 0 ? "" : ", ").append(row[0]);
        }
        String named = System.getenv("CLASSFORGE");
        if (named == null || named.isEmpty()) {
            throw new ClassforgeException("classforge: this jar has no binary for " + platform + ", only for " + others
                    + "; build one with cargo, and set CLASSFORGE to its path");
        }
        return named;
    }

    static String system() {
        String name = System.getProperty("os.name").toLowerCase(Locale.ROOT);
        return name.startsWith("windows") ? "windows" : name.startsWith("mac") ? "macos" : name;
    }

    private static String processor() {
        String name = System.getProperty("os.arch");
        return name.equals("amd64") ? "x86_64" : name.equals("arm64") ? "aarch64" : name;
    }

    private Path unpacked() {
        String root = Cache.root();
        try {
            Path folder = Cache.privateFolder(root, Contents.VERSION + "-" + sha256.substring(0, 16));
            Path file = folder.resolve(isWindows() ? "classforge.exe" : "classforge");
            Checked present = new Checked(file.toFile());
            if (!present.isSameAs(checked)) {
                if (isIntact(file.toFile())) {
                    checked = present;
                } else {
                    unpack(file);
                }
            }
            if (!file.toFile().canExecute() && !(file.toFile().setExecutable(true) && file.toFile().canExecute())) {
                throw new IOException("its file system does not let programs run (noexec)");
            }
            return file;
        } catch (IOException | InvalidPathException error) {
            throw new ClassforgeException("classforge: cannot use the cache " + root + ": " + Cache.reason(error)
                    + "; set " + Cache.VARIABLE + " to another folder", error);
        }
    }

    /** Finds damage since unpacking. SHA-256 would double the time of a run, and nobody else can write here. */
    private boolean isIntact(File file) {
        CRC32 found = new CRC32();
        byte[] buffer = new byte[1 << 13];
        try (InputStream in = new FileInputStream(file)) {
            for (int count; (count = in.read(buffer)) >= 0; ) {
                found.update(buffer, 0, count);
            }
        } catch (IOException absent) {
            return false;
        }
        return found.getValue() == crc;
    }

    /** The file gets its name only when it is whole and checked, so JVMs that race need no lock. */
    private void unpack(Path file) throws IOException {
        Path partial = Files.createTempFile(file.getParent(), "partial", null);
        try {
            try (OutputStream out = Files.newOutputStream(partial)) {
                extract(out);
            }
            if (!new BigInteger(1, digest(partial)).equals(new BigInteger(sha256, 16))) {
                throw damaged("has the wrong SHA-256");
            }
            partial.toFile().setExecutable(true);
            Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException error) {
            // Windows refuses to replace the file once the winner of the race runs it.
            if (!isIntact(file.toFile())) {
                throw error;
            }
        } finally {
            Files.deleteIfExists(partial);
        }
    }

    private void extract(OutputStream out) throws IOException {
        try (InputStream in = Bundled.class.getResourceAsStream("/classforge/bin/" + platform)) {
            if (in == null) {
                throw damaged("is missing");
            }
            byte[] buffer = new byte[1 << 16];
            for (int count; (count = read(in, buffer)) >= 0; ) {
                out.write(buffer, 0, count);
            }
        }
    }

    /** A failure to read is the jar's fault, and one to write is the cache's. */
    private int read(InputStream in, byte[] buffer) {
        try {
            return in.read(buffer);
        } catch (IOException error) {
            throw damaged("cannot be read: " + error.getMessage());
        }
    }

    private static byte[] digest(Path file) throws IOException {
        try {
            return MessageDigest.getInstance("SHA-256").digest(Files.readAllBytes(file));
        } catch (NoSuchAlgorithmException error) {
            throw new AssertionError("every Java platform has SHA-256", error);
        }
    }

    private ClassforgeException damaged(String fault) {
        return new ClassforgeException(
                "classforge: the jar is damaged (its binary for " + platform + " " + fault + "); get a new copy");
    }

    /** A file, with the size and time that it had before it was read. */
    private static final class Checked {
        private final File file;
        private final long length;
        private final long time;

        Checked(File file) {
            this.file = file;
            length = file.length();
            time = file.lastModified();
        }

        boolean isSameAs(Checked other) {
            return other != null && file.equals(other.file) && length == other.length && time == other.time;
        }
    }
}

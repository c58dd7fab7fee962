package classforge.internal;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import classforge.ClassforgeException;
import java.io.File;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;

/** The folder that binaries are unpacked into. */
final class Cache {
    static final String VARIABLE = "CLASSFORGE_CACHE";

    private Cache() {}

    static String root() {
        String named = variable(VARIABLE);
        if (named != null) {
            return named;
        }
        String system = Bundled.system();
        String caches = variable(system.equals("windows") ? "LOCALAPPDATA" : "XDG_CACHE_HOME");
        if (caches == null || !new File(caches).isAbsolute()) {
            String home = system.equals("windows") ? null : variable("HOME");
            String usual =
                    system.equals("windows") ? "AppData/Local" : system.equals("macos") ? "Library/Caches" : ".cache";
            File folder = new File(home != null ? home : System.getProperty("user.home"), usual);
            if (!folder.isAbsolute()) {
                throw new ClassforgeException(
                        "classforge: there is no home folder to keep the binary in; set " + VARIABLE + " to a folder");
            }
            caches = folder.getPath();
        }
        return new File(caches, "classforge").getPath();
    }

    /** A folder in {@code root} that only this user can write to. On Windows it has the rights of its parent. */
    static Path privateFolder(String root, String name) throws IOException {
        Path folder = Paths.get(root, name).toAbsolutePath();
        if (Bundled.isWindows()) {
            return Files.isDirectory(folder) ? folder : Files.createDirectories(folder);
        }
        if (!folder.toFile().isDirectory()) {
            Files.createDirectories(
                    folder, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
        }
        PosixFileAttributes found = Files.readAttributes(folder, PosixFileAttributes.class, NOFOLLOW_LINKS);
        if (!found.isDirectory()) {
            throw new IOException(folder + " is a link");
        }
        if (found.permissions().contains(PosixFilePermission.GROUP_WRITE)
                || found.permissions().contains(PosixFilePermission.OTHERS_WRITE)) {
            throw new IOException("other users can write to " + folder);
        }
        if (!found.owner().getName().equals(System.getProperty("user.name")) && !ownsNewFiles(found, folder)) {
            throw new IOException(folder + " belongs to " + found.owner().getName());
        }
        return folder;
    }

    /** For a user who has no name, as in many containers. */
    private static boolean ownsNewFiles(PosixFileAttributes found, Path folder) throws IOException {
        Path probe = Files.createTempFile(folder, "owner", null);
        try {
            return Files.getOwner(probe).equals(found.owner());
        } finally {
            Files.delete(probe);
        }
    }

    /** Java's own message for some failures is the file's name alone. */
    static String reason(Exception error) {
        if (error instanceof AccessDeniedException || error instanceof NoSuchFileException) {
            return "it cannot be written";
        }
        return error.getMessage() + (error instanceof FileAlreadyExistsException ? " is not a folder" : "");
    }

    private static String variable(String name) {
        String value = System.getenv(name);
        return value == null || value.isEmpty() ? null : value;
    }
}

package classforge;

import static java.nio.charset.StandardCharsets.UTF_8;

import classforge.internal.Launcher;
import classforge.internal.Scratch;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.zip.Deflater;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/**
 * classforge for a Java program, such as a unit test that needs a class which javac will not write.
 *
 * <pre>{@code
 * Map<String, byte[]> classes = Classforge.assemble("public class Empty version 52:0 {}");
 * Class<?> empty = Classforge.loader(classes, null).loadClass("Empty");
 * }</pre>
 *
 * <p>Options are those of the command line. Other classes are looked for in the running JDK and on
 * {@code java.class.path}, unless {@code --jdk} or {@code -cp} says otherwise. Each call starts one process, and
 * any number of threads may call at once. Failures are thrown as {@link ClassforgeException}.
 */
public final class Classforge {
    private static final String SUFFIX = ".class";

    private Classforge() {}

    /** Assembles JASM as {@code jasm} does, and gives each class under its binary name. Warnings go to stderr. */
    public static Map<String, byte[]> assemble(String source, String... options) {
        try (Scratch scratch = new Scratch()) {
            // In an archive, a class can have a name that the file system or the locale would refuse.
            Path jar = scratch.resolve("classes.jar");
            Path text = Files.write(scratch.resolve("Source.jasm"), source.getBytes(UTF_8));
            Run run = new Run(scratch, "jasm", options, "--store", "-o", jar.toString(), text.toString());
            if (run.status != 0 && run.messages.contains("empty-source")) {
                // The command refuses to write an empty archive, but a source may define no class.
                new Run(scratch, "jasm", options, "--nowrite", text.toString()).output();
                return new LinkedHashMap<>();
            }
            run.output();
            Map<String, byte[]> classes = new LinkedHashMap<>();
            try (ZipInputStream zip = new ZipInputStream(new BufferedInputStream(Files.newInputStream(jar)))) {
                for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
                    if (entry.isDirectory()) {
                        continue;
                    }
                    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
                    Launcher.copy(zip, bytes);
                    classes.put(binaryName(entry.getName()), bytes.toByteArray());
                }
            }
            return classes;
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private static String binaryName(String path) {
        String name = path.endsWith(SUFFIX) ? path.substring(0, path.length() - SUFFIX.length()) : path;
        return name.replace('/', '.');
    }

    /** A class as JASM, as {@code jdis} prints it. Warnings go to stderr. */
    public static String disassemble(byte[] classFile, String... options) {
        try (Scratch scratch = new Scratch()) {
            Path file = Files.write(scratch.resolve("Input.class"), classFile);
            return new Run(scratch, "jdis", options, file.toString()).output();
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    /** Tells whether a JVM would accept a class. */
    public static Verdict verify(byte[] classFile, String... options) {
        try (Scratch scratch = new Scratch()) {
            Path file = Files.write(scratch.resolve("Input.class"), classFile);
            return new Run(scratch, "verify", options, file.toString()).verdict();
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    /** Tells whether a JVM would accept classes that may refer to one another, given by their binary names. */
    public static Verdict verify(Map<String, byte[]> classes, String... options) {
        try (Scratch scratch = new Scratch()) {
            Path jar = scratch.resolve("classes.jar");
            try (ZipOutputStream zip = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(jar)))) {
                zip.setLevel(Deflater.NO_COMPRESSION);
                for (Map.Entry<String, byte[]> entry : classes.entrySet()) {
                    zip.putNextEntry(new ZipEntry(entry.getKey().replace('.', '/') + SUFFIX));
                    zip.write(entry.getValue());
                }
            }
            return new Run(scratch, "verify", options, jar.toString()).verdict();
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    /** A new loader that defines these classes itself, even if {@code parent} has them, and asks that for others. */
    public static ClassLoader loader(Map<String, byte[]> classes, ClassLoader parent) {
        Map<String, byte[]> own = new HashMap<>(classes);
        return new ClassLoader(parent) {
            @Override
            protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
                byte[] bytes = own.get(name);
                if (bytes == null) {
                    return super.loadClass(name, resolve);
                }
                Class<?> loaded = findLoadedClass(name);
                return loaded != null ? loaded : defineClass(name, bytes, 0, bytes.length);
            }
        };
    }

    /** One finished command. */
    private static final class Run {
        private final ByteArrayOutputStream out = new ByteArrayOutputStream();
        private final String messages;
        private final int status;

        Run(Scratch scratch, String command, String[] options, String... last) throws IOException {
            List<String> words = new ArrayList<>();
            List<String> given = Arrays.asList(options);
            String classPath = System.getProperty("java.class.path", "");
            if (!classPath.isEmpty() && given.stream().noneMatch(w -> w.matches("--?(cp|class-?path)(=.*)?"))) {
                Collections.addAll(words, "-cp", classPath);
            }
            words.addAll(given);
            Collections.addAll(words, last);
            ByteArrayOutputStream err = new ByteArrayOutputStream();
            ProcessBuilder builder = Launcher.withJdk(System.getProperty("java.home"));
            status = Launcher.run(builder, Arrays.asList(command, scratch.argumentFile(words)), out, err);
            messages = scratch.withoutPath(new String(err.toByteArray(), UTF_8));
        }

        String output() {
            if (status != 0) {
                throw failure();
            }
            System.err.print(messages);
            return new String(out.toByteArray(), UTF_8);
        }

        Verdict verdict() {
            if (status != 0 && status != 1 && status != 3) {
                throw failure();
            }
            return new Verdict(status, messages);
        }

        private ClassforgeException failure() {
            return new ClassforgeException(messages.isEmpty() ? "classforge exited with " + status : messages.trim());
        }
    }
}

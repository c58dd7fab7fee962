package classforge.internal;

import classforge.ClassforgeException;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;

/**
 * Starts the binary. What {@code java -jar} runs uses no lambda, regular expression or formatter: loading any of them
 * takes longer than assembling a file.
 */
public final class Launcher {
    /** The exit status when the binary cannot be started, as for any command that could not run. */
    public static final int CANNOT_RUN = 2;

    private Launcher() {}

    public static void main(String[] arguments) {
        // Scripts that are written for Jasmin say `java -jar jasmin.jar`.
        boolean isJasmin = new File(System.getProperty("java.class.path", "")).getName().equals("jasmin.jar");
        exitUnlessZero(inherit(isJasmin ? Arrays.asList("jasmin") : new ArrayList<String>(), arguments));
    }

    /** The main method of one command. */
    public static void main(String command, String[] arguments) {
        exitUnlessZero(inherit(Arrays.asList(command), arguments));
    }

    private static void exitUnlessZero(int status) {
        if (status != 0) {
            System.exit(status);
        }
    }

    /** Runs {@code first} and then the arguments of a main method, on the streams of this process. */
    public static int inherit(List<String> first, String[] arguments) {
        try {
            Process process = start(new ProcessBuilder().inheritIO(), Arguments.ofMain(first, arguments));
            Runtime.getRuntime().addShutdownHook(new Stopper(process));
            return process.waitFor();
        } catch (ClassforgeException | InterruptedException error) {
            System.err.println(error.getMessage());
        } catch (LinkageError | ArrayIndexOutOfBoundsException error) {
            System.err.println("classforge: the jar is damaged (" + error + "); get a new copy");
        }
        return CANNOT_RUN;
    }

    /** For a command that finds classes in this JDK. {@code --jdk} would also refuse the classes of a newer Java. */
    public static ProcessBuilder withJdk(String home) {
        ProcessBuilder builder = new ProcessBuilder();
        builder.environment().put("JAVA_HOME", home);
        return builder;
    }

    /** Runs a command with no input, in the folder and environment of {@code builder}. The streams may be one. */
    public static int run(ProcessBuilder builder, List<String> arguments, OutputStream out, OutputStream err)
            throws IOException {
        Process process = start(builder.redirectErrorStream(out == err), Arguments.of(arguments));
        try {
            process.getOutputStream().close();
            // Reading a pipe cannot be interrupted, so this thread only waits.
            FutureTask<Void> output = pump(process.getInputStream(), out);
            pump(process.getErrorStream(), err).get();
            output.get();
            return process.waitFor();
        } catch (InterruptedException error) {
            Thread.currentThread().interrupt();
            throw new ClassforgeException("classforge: interrupted", error);
        } catch (ExecutionException error) {
            throw new IOException(error.getCause());
        } finally {
            process.destroy();
        }
    }

    public static void copy(InputStream from, OutputStream to) throws IOException {
        byte[] buffer = new byte[1 << 13];
        for (int count; (count = from.read(buffer)) >= 0; ) {
            to.write(buffer, 0, count);
        }
    }

    private static FutureTask<Void> pump(InputStream from, OutputStream to) {
        FutureTask<Void> task = new FutureTask<>(new Callable<Void>() {
            @Override
            public Void call() throws IOException {
                try (InputStream closed = from) {
                    copy(closed, to);
                }
                return null;
            }
        });
        Thread thread = new Thread(task, "classforge output");
        thread.setDaemon(true);
        thread.start();
        return task;
    }

    private static Process start(ProcessBuilder builder, List<String> arguments) {
        String binary = Bundled.binary();
        builder.command().add(binary);
        builder.command().addAll(arguments);
        try {
            return builder.start();
        } catch (IOException error) {
            Throwable reason = error.getCause() != null ? error.getCause() : error;
            throw new ClassforgeException("classforge: cannot start " + binary + ": " + reason.getMessage(), error);
        }
    }

    /** Keeps the binary from outliving a JVM that is told to stop. */
    private static final class Stopper extends Thread {
        private final Process process;

        Stopper(Process process) {
            super("classforge stopper");
            this.process = process;
        }

        @Override
        public void run() {
            try {
                // Ctrl-C has reached the binary too, which may be saving its work.
                if (process.isAlive() && !process.waitFor(1, TimeUnit.SECONDS)) {
                    process.destroy();
                    process.waitFor(5, TimeUnit.SECONDS);
                }
            } catch (InterruptedException error) {
                process.destroy();
            }
        }
    }
}

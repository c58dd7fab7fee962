package classforge.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import classforge.ClassforgeException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.io.PrintWriter;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** A command line that another Java program runs. Every failure is a message and a status. */
public final class Command {
    private final List<String> words;

    public Command(List<String> first, String[] arguments) {
        words = new ArrayList<>(first);
        Collections.addAll(words, arguments);
        if (words.contains(null)) {
            throw new NullPointerException("an argument is null");
        }
    }

    public int run(PrintStream out, PrintStream err) {
        try {
            return Launcher.run(new ProcessBuilder(), words, out, err);
        } catch (IOException | ClassforgeException error) {
            err.println(error.getMessage());
            return Launcher.CANNOT_RUN;
        } finally {
            out.flush();
            err.flush();
        }
    }

    public int run(PrintWriter out, PrintWriter err) {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        ByteArrayOutputStream messages = new ByteArrayOutputStream();
        try {
            int status = Launcher.run(new ProcessBuilder(), words, output, messages);
            err.print(new String(messages.toByteArray(), UTF_8));
            out.print(UTF_8.newDecoder().decode(ByteBuffer.wrap(output.toByteArray())));
            return status;
        } catch (CharacterCodingException error) {
            err.println("classforge: the output is not text; name a place for it with -d or -o");
        } catch (IOException | ClassforgeException error) {
            err.println(error.getMessage());
        } finally {
            out.flush();
            err.flush();
        }
        return Launcher.CANNOT_RUN;
    }
}

package classforge.internal;

import java.io.File;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** One line that classforge printed with {@code --message-format short}, and its place in a source. */
public final class Message {
    /** The levels of a build's log. */
    public enum Level {
        ERROR,
        WARNING,
        INFO
    }

    private static final Pattern SHORT = Pattern.compile(
            "(?<file>.*?)(?::(?<line>\\d+):(?<column>\\d+))?: (?<level>error|warning)\\[(?<code>.*?)\\]: (?<text>.*)");

    /** As {@code link} names a place in a class: {@code a.B.f(B.java:7)}. */
    private static final Pattern FRAME =
            Pattern.compile("(?<package>\\S+[./])?[^\\s./]+\\.[^\\s.]+\\((?<file>[^:/]+):(?<line>\\d+)\\)");

    private final String printed;
    private final Level level;

    /** Null unless the message has a place in one of the project's sources. */
    private String file;
    private String line;
    private String column = "1";
    private String text;

    private Message(String printed, Level level) {
        this.printed = printed;
        this.level = level;
    }

    /** {@code loose} are the sources that need not lie in their package's folder. */
    static Message of(String printed, Collection<File> sourceRoots, Collection<Path> loose) {
        Matcher parts = SHORT.matcher(printed);
        if (!parts.matches()) {
            return new Message(printed, printed.startsWith("error") ? Level.ERROR : Level.WARNING);
        }
        Message message = new Message(printed, levelOf(parts));
        message.text = parts.group("text") + " [" + parts.group("code") + "]";
        Matcher frame = FRAME.matcher(message.text);
        if (parts.group("line") != null) {
            message.file = parts.group("file");
            message.line = parts.group("line");
            message.column = parts.group("column");
        } else if (frame.lookingAt()) {
            message.file = sourceOf(frame, sourceRoots, loose);
            message.line = frame.group("line");
        }
        return message;
    }

    /** A line of {@code diff --api}. A change that breaks nothing is only information. */
    static Message ofApiChange(String printed) {
        Matcher parts = SHORT.matcher(printed);
        if (parts.matches()) {
            return new Message(printed, levelOf(parts));
        }
        boolean isError = printed.startsWith("BREAKS") || printed.startsWith("error");
        return new Message(printed, isError ? Level.ERROR : Level.INFO);
    }

    private static Level levelOf(Matcher parts) {
        return Level.valueOf(parts.group("level").toUpperCase(Locale.ROOT));
    }

    /** A source is in its package's folder below a root, or else it is the only loose one of its name. */
    private static String sourceOf(Matcher frame, Collection<File> sourceRoots, Collection<Path> loose) {
        String name = frame.group("file");
        String folder = frame.group("package") == null ? "" : frame.group("package").replace('.', '/');
        for (File root : sourceRoots) {
            File source = new File(root, folder + name);
            if (source.isFile()) {
                return source.getPath();
            }
        }
        List<Path> named =
                loose.stream().filter(each -> each.getFileName().toString().equals(name)).collect(Collectors.toList());
        return named.size() == 1 ? named.get(0).toString() : null;
    }

    public Level level() {
        return level;
    }

    /** The line in a compiler's form. The format's arguments are file, line, column, severity and text. */
    public String format(String withPosition) {
        String severity = level.name().toLowerCase(Locale.ROOT);
        return file == null ? printed : String.format(withPosition, file, line, column, severity, text);
    }
}

package classforge.internal;

import java.io.File;
import java.nio.file.Path;
import java.util.Collection;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One line that classforge printed with {@code --message-format short}, and its place in a source. */
public final class Message {
    private static final Pattern SHORT = Pattern.compile("(.*?)(?::(\\d+):(\\d+))?: (error|warning)\\[(.*?)\\]: (.*)");

    /** As {@code link} names a place in a class: {@code a.B.f(B.java:7)}. */
    private static final Pattern FRAME = Pattern.compile("(\\S+[./])?[^\\s./]+\\.[^\\s.]+\\(([^:/]+):(\\d+)\\)");

    private String file;
    private String line;
    private String column = "1";
    private String severity;
    private String text;
    private final String printed;

    /** A source is in its package's folder below a root, or else it is the only loose one of its name. */
    Message(String printed, Collection<File> sourceRoots, Collection<Path> loose) {
        this.printed = printed;
        Matcher parts = SHORT.matcher(printed);
        if (!parts.matches()) {
            severity = printed.startsWith("error") ? "error" : "warning";
            return;
        }
        severity = parts.group(4);
        text = parts.group(6) + " [" + parts.group(5) + "]";
        Matcher frame = FRAME.matcher(text);
        if (parts.group(2) != null) {
            file = parts.group(1);
            line = parts.group(2);
            column = parts.group(3);
        } else if (frame.lookingAt()) {
            String path = (frame.group(1) == null ? "" : frame.group(1).replace('.', '/')) + frame.group(2);
            Object[] named = loose.stream().filter(each -> each.getFileName().toString().equals(frame.group(2))).toArray();
            file = sourceRoots.stream().map(root -> new File(root, path))
                    .filter(File::isFile).map(File::getPath).findFirst().orElse(named.length == 1 ? named[0].toString() : null);
            line = frame.group(3);
        }
    }

    public boolean isError() {
        return severity.equals("error");
    }

    /** The line in a compiler's form. The format's arguments are file, line, column, severity and text. */
    public String format(String withPosition) {
        return file == null ? printed : String.format(withPosition, file, line, column, severity, text);
    }
}

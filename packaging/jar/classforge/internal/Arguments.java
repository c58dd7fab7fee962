package classforge.internal;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/**
 * Gets arguments to the binary unchanged. Java turns what the locale lacks into {@code ?}, and on Windows it drops
 * quotation marks. So unless all are plain, they travel percent-encoded, behind a flag that tells the binary so.
 */
final class Arguments {
    private static final String ENCODED = "--percent-encoded";
    private static final String HEX = "0123456789ABCDEF";

    private Arguments() {}

    static List<String> of(List<String> words) {
        return arePlain(words) ? words : encoded(bytesOf(words));
    }

    /** The same for the arguments of a main method, which Java may have damaged already in decoding them. */
    static List<String> ofMain(List<String> first, String[] arguments) {
        List<String> words = new ArrayList<>(first);
        Collections.addAll(words, arguments);
        if (arePlain(words)) {
            return words;
        }
        List<byte[]> bytes = bytesOf(words);
        // Linux keeps the bytes. Arguments from an @file of the java command are not among them.
        String[] given = commandLine();
        for (int back = 1; back <= Math.min(arguments.length, given.length); back++) {
            byte[] original = given[given.length - back].getBytes(ISO_8859_1);
            if (!new String(original, locale()).equals(arguments[arguments.length - back])) {
                break;
            }
            bytes.set(bytes.size() - back, original);
        }
        return encoded(bytes);
    }

    private static String[] commandLine() {
        try {
            String all = new String(Files.readAllBytes(Paths.get("/proc/self/cmdline")), ISO_8859_1);
            return all.substring(0, Math.max(0, all.length() - 1)).split("\0", -1);
        } catch (IOException notLinux) {
            return new String[0];
        }
    }

    /** The encoding of file names, as the binary reads it. */
    private static Charset locale() {
        String name = System.getProperty("sun.jnu.encoding", "UTF-8");
        return Bundled.isWindows() || !Charset.isSupported(name) ? UTF_8 : Charset.forName(name);
    }

    private static List<byte[]> bytesOf(List<String> words) {
        Charset locale = locale();
        List<byte[]> bytes = new ArrayList<>();
        for (String word : words) {
            bytes.add(word.getBytes(locale.newEncoder().canEncode(word) ? locale : UTF_8));
        }
        return bytes;
    }

    private static boolean arePlain(List<String> words) {
        for (String word : words) {
            for (int index = 0; index < word.length(); index++) {
                if (!isPlain(word.charAt(index))) {
                    return false;
                }
            }
        }
        return !words.contains("");
    }

    private static boolean isPlain(int character) {
        return character >= ' ' && character <= '~' && character != '"';
    }

    /** The empty word is a lone {@code %}. */
    private static List<String> encoded(List<byte[]> words) {
        List<String> encoded = new ArrayList<>(Collections.singleton(ENCODED));
        for (byte[] word : words) {
            StringBuilder text = new StringBuilder(word.length == 0 ? "%" : "");
            for (byte each : word) {
                if (isPlain(each) && each != '%') {
                    text.append((char) each);
                } else {
                    text.append('%').append(HEX.charAt(each >> 4 & 15)).append(HEX.charAt(each & 15));
                }
            }
            encoded.add(text.toString());
        }
        return encoded;
    }
}

import java.io.BufferedWriter;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.zip.ZipFile;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.util.CheckClassAdapter;
import org.objectweb.asm.util.TraceClassVisitor;

/** {@code Asm text|check JAR}: runs ASM's Textifier or CheckClassAdapter on every class, in one JVM. */
public class Asm {
    public static void main(String[] arguments) throws Exception {
        var text = new BufferedWriter(new OutputStreamWriter(System.out, StandardCharsets.UTF_8), 1 << 16);
        try (var jar = new ZipFile(arguments[1]); var out = new PrintWriter(text)) {
            for (var entry : Collections.list(jar.entries())) {
                var reader = new ClassReader(jar.getInputStream(entry));
                if (arguments[0].equals("text")) {
                    reader.accept(new TraceClassVisitor(out), 0);
                } else {
                    CheckClassAdapter.verify(reader, false, out);
                }
            }
        }
    }
}

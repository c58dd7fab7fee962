import java.lang.classfile.ClassFile;
import java.util.Collections;
import java.util.zip.ZipFile;

/** {@code ClassFileVerify JAR}: runs the JDK's ClassFile.verify on every class, and counts its errors. */
public class ClassFileVerify {
    public static void main(String[] arguments) throws Exception {
        var classFile = ClassFile.of();
        int errors = 0;
        try (var jar = new ZipFile(arguments[0])) {
            for (var entry : Collections.list(jar.entries())) {
                if (entry.getName().endsWith(".class")) {
                    errors += classFile.verify(jar.getInputStream(entry).readAllBytes()).size();
                }
            }
        }
        System.out.println(errors);
    }
}

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.File;
import java.io.FileInputStream;
import java.lang.invoke.MethodHandles.Lookup;
import java.lang.reflect.Field;
import java.net.URL;
import java.net.URLClassLoader;

/**
 * Prints, on one line for each question, what this JVM throws when it loads and links a class.
 *
 * <p>Usage: {@code Judge QUESTIONS JAR...}. QUESTIONS holds a count and then, for each, a name, a
 * length and a class file. The file is defined in a loader of its own; if it is empty, the class of
 * that name is taken from the jars. From JDK 9 on, java.lang.invoke must be opened.
 */
public class Judge {
    static final class Loader extends URLClassLoader {
        Loader(URL[] jars) {
            super(jars, ClassLoader.getSystemClassLoader().getParent());
        }

        Class<?> define(byte[] bytes) {
            return defineClass(null, bytes, 0, bytes.length);
        }
    }

    /** Looking for a field links a class. Unlike reflection, it loads no type that a member names. */
    static void link(Lookup trusted, Class<?> loaded) throws Throwable {
        try {
            trusted.findStaticGetter(loaded, "no such field", int.class);
        } catch (NoSuchFieldException linked) {
            return;
        } catch (IllegalAccessException failed) {
            throw failed.getCause();
        }
    }

    public static void main(String[] args) throws Exception {
        Field field = Lookup.class.getDeclaredField("IMPL_LOOKUP");
        field.setAccessible(true);
        Lookup trusted = (Lookup) field.get(null);
        URL[] jars = new URL[args.length - 1];
        for (int i = 1; i < args.length; i++) {
            jars[i - 1] = new File(args[i]).toURI().toURL();
        }
        Loader shared = new Loader(jars);
        DataInputStream in = new DataInputStream(new BufferedInputStream(new FileInputStream(args[0])));
        StringBuilder out = new StringBuilder();
        for (int left = in.readInt(); left > 0; left--) {
            String name = in.readUTF().replace('/', '.');
            byte[] bytes = new byte[in.readInt()];
            in.readFully(bytes);
            try (Loader own = bytes.length == 0 ? null : new Loader(jars)) {
                link(trusted, own == null ? Class.forName(name, false, shared) : own.define(bytes));
                out.append("accepted\t\n");
            } catch (Throwable error) {
                String message = String.valueOf(error.getMessage()).split("\n", 2)[0];
                out.append(error.getClass().getName() + "\t" + message.replaceAll("[^ -~]", "?") + "\n");
            }
        }
        System.out.print(out);
    }
}

import java.nio.file.Files;
import java.nio.file.Path;

/** Links each class in a folder, which is on the class path, and prints the error or "accepted". */
public class Link {
    public static void main(String[] args) throws Exception {
        Path root = Path.of(args[0]);
        for (Path file : Files.walk(root).filter(Files::isRegularFile).toArray(Path[]::new)) {
            String name = root.relativize(file).toString().replace('\\', '/').replace(".class", "");
            try {
                // Asking for the fields links a class, even an interface, and initialises nothing.
                Class.forName(name.replace('/', '.'), false, Link.class.getClassLoader()).getDeclaredFields();
                System.out.println(name + " accepted");
            } catch (LinkageError error) {
                System.out.println(name + " " + error.getClass().getName());
            }
        }
    }
}

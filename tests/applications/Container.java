import java.io.File;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;

/** Starts the war in each folder as a servlet container would, and prints a line with what it throws. */
public class Container {
    public static void main(String[] folders) throws Exception {
        for (String folder : folders) {
            URL common = new File(folder, "common.jar").toURI().toURL();
            URL war = new URL("jar:" + new File(folder, "site.war").toURI() + "!/WEB-INF/classes/");
            ClassLoader site = new WarLoader(war, new URLClassLoader(new URL[] {common}, null));
            try {
                site.loadClass("web.Main").getMethod("main", String[].class).invoke(null, (Object) new String[0]);
                System.out.println("runs");
            } catch (InvocationTargetException thrown) {
                System.out.println(thrown.getCause().toString().replace('\n', ' '));
            } catch (LinkageError thrown) {
                System.out.println(thrown.toString().replace('\n', ' '));
            }
        }
    }

    static class WarLoader extends URLClassLoader {
        WarLoader(URL classes, ClassLoader container) {
            super(new URL[] {classes}, container);
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            Class<?> known = findLoadedClass(name);
            if (known != null) {
                return known;
            }
            boolean isOwn = findResource(name.replace('.', '/') + ".class") != null;
            return isOwn && !name.startsWith("jakarta.servlet.") ? findClass(name) : super.loadClass(name, resolve);
        }
    }
}

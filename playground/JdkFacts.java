import java.io.IOException;
import java.lang.invoke.MethodType;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReader;
import java.lang.module.ModuleReference;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * Prints what the playground knows of the JDK that runs this: its release, and then a line for each
 * public class of {@link #MODULES} and each of their supertypes. A line has the name, a tab, and
 * JASM for the class with its public and protected members, without code.
 */
public final class JdkFacts {
    private static final List<String> MODULES = List.of("java.base", "java.logging", "java.sql");
    private static final int VISIBLE = Modifier.PUBLIC | Modifier.PROTECTED;
    private static final int VARARGS = 0x80;

    private final Map<String, String> lines = new TreeMap<>();

    private JdkFacts() {}

    public static void main(String[] arguments) throws IOException, ClassNotFoundException {
        JdkFacts facts = new JdkFacts();
        for (String name : MODULES) {
            facts.addModule(ModuleFinder.ofSystem().find(name).orElseThrow());
        }
        StringBuilder out = new StringBuilder(Runtime.version().feature() + "\n");
        facts.lines.forEach((name, jasm) -> out.append(name).append('\t').append(jasm).append('\n'));
        System.out.print(out);
    }

    private void addModule(ModuleReference module) throws IOException, ClassNotFoundException {
        Set<String> exported = module.descriptor().exports().stream()
                .filter(export -> !export.isQualified())
                .map(ModuleDescriptor.Exports::source)
                .collect(Collectors.toSet());
        try (ModuleReader reader = module.open()) {
            for (String path : reader.list().filter(path -> path.endsWith(".class")).toList()) {
                String name = path.substring(0, path.length() - ".class".length()).replace('/', '.');
                if (exported.contains(name.substring(0, Math.max(name.lastIndexOf('.'), 0)))) {
                    Class<?> type = Class.forName(name, false, ClassLoader.getPlatformClassLoader());
                    if ((type.getModifiers() & VISIBLE) != 0) {
                        add(type);
                    }
                }
            }
        }
    }

    private void add(Class<?> type) {
        if (type == null || lines.containsKey(name(type))) {
            return;
        }
        lines.put(name(type), header(type) + " {" + String.join("", members(type)) + "}");
        add(type.getSuperclass());
        Arrays.stream(type.getInterfaces()).forEach(this::add);
    }

    private static String header(Class<?> type) {
        // A protected member class is public in its own file.
        int flags = type.getModifiers() & (Modifier.FINAL | Modifier.ABSTRACT);
        flags |= (type.getModifiers() & VISIBLE) != 0 ? Modifier.PUBLIC : 0;
        return Modifier.toString(flags)
                + (type.isInterface() ? " interface " : " class ") + name(type)
                + (type.getSuperclass() == null ? "" : " extends " + name(type.getSuperclass()))
                + (type.getInterfaces().length == 0 ? "" : " implements " + names(type.getInterfaces()))
                + " version " + (Runtime.version().feature() + 44) + ":0";
    }

    private static Set<String> members(Class<?> type) {
        Set<String> members = new TreeSet<>();
        if (type.isSealed()) {
            members.add("PermittedSubclasses " + names(type.getPermittedSubclasses()) + ";");
        }
        for (Field field : type.getDeclaredFields()) {
            members.add(member(field, "Field", field.getName(), field.getType().descriptorString()));
        }
        for (Constructor<?> constructor : type.getDeclaredConstructors()) {
            MethodType signature = MethodType.methodType(void.class, constructor.getParameterTypes());
            members.add(member(constructor, "Method", "<init>", signature.descriptorString()));
        }
        for (Method method : type.getDeclaredMethods()) {
            MethodType signature = MethodType.methodType(method.getReturnType(), method.getParameterTypes());
            members.add(member(method, "Method", method.getName(), signature.descriptorString()));
        }
        return members;
    }

    private static String member(Member member, String kind, String name, String descriptor) {
        int flags = member.getModifiers();
        if ((flags & VISIBLE) == 0) {
            return "";
        }
        // `native` and `varargs` together mark a signature polymorphic method.
        int kept = VISIBLE | Modifier.STATIC | Modifier.FINAL | Modifier.ABSTRACT | Modifier.NATIVE;
        String varargs = member instanceof Method && (flags & VARARGS) != 0 ? " varargs" : "";
        return "%s%s %s \"%s\":\"%s\";".formatted(Modifier.toString(flags & kept), varargs, kind, name, descriptor);
    }

    private static String names(Class<?>[] types) {
        return Arrays.stream(types).map(JdkFacts::name).collect(Collectors.joining(", "));
    }

    private static String name(Class<?> type) {
        return type.getName().replace('.', '/');
    }
}

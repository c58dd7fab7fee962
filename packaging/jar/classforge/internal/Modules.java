package classforge.internal;

import classforge.ClassforgeException;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.lang.module.FindException;
import java.lang.module.InvalidModuleDescriptorException;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.jar.Manifest;
import java.util.stream.Collectors;
import java.util.zip.ZipFile;

/** Chooses the libraries for a project's module path, as the build tools do. This class needs Java 9. */
final class Modules {
    private static final String DESCRIPTOR = "module-info.class";
    private static final int MINOR_VERSION_OFFSET = 4;
    private static final int JAVA_9 = 53;

    private final ModuleDescriptor own;

    /** The libraries that can be modules, in their order. */
    private final List<Candidate> candidates = new ArrayList<>();

    Modules(File ownDescriptor, Collection<File> libraries, int release) throws IOException {
        own = descriptor(Files.readAllBytes(ownDescriptor.toPath()), ownDescriptor);
        for (File library : libraries) {
            File descriptor = new File(library, DESCRIPTOR);
            if (descriptor.isFile()) {
                byte[] classFile = Files.readAllBytes(descriptor.toPath());
                candidates.add(new Candidate(library, descriptor(classFile, library), true));
            } else if (library.isFile() && library.getName().endsWith(".jar")) {
                addJar(library, release);
            }
        }
    }

    String ownName() {
        return own.name();
    }

    /** The project's module, and those that it needs only with {@code static}: a container may provide them. */
    List<String> roots(List<File> modulePath) {
        List<String> roots = new ArrayList<>(List.of(own.name()));
        for (Candidate candidate : candidates) {
            if (modulePath.contains(candidate.file) && isRequiredBy(own, candidate)) {
                roots.add(candidate.descriptor.name());
            }
        }
        return roots;
    }

    /** {@link ModuleRule#NAMED}. */
    List<File> named() {
        return candidates.stream().filter(each -> each.isNamed).map(each -> each.file).collect(Collectors.toList());
    }

    /** {@link ModuleRule#REQUIRED}. */
    List<File> required() {
        Set<Candidate> chosen = new HashSet<>();
        Deque<ModuleDescriptor> pending = new ArrayDeque<>(List.of(own));
        while (!pending.isEmpty()) {
            ModuleDescriptor user = pending.remove();
            for (Candidate candidate : candidates) {
                if ((isRequiredBy(user, candidate) || serves(user, candidate)) && chosen.add(candidate)) {
                    pending.add(candidate.descriptor);
                }
            }
        }
        return candidates.stream().filter(chosen::contains).map(each -> each.file).collect(Collectors.toList());
    }

    /** Another module's {@code requires static} resolves nothing, so such a library stays on the class path. */
    private boolean isRequiredBy(ModuleDescriptor user, Candidate candidate) {
        for (ModuleDescriptor.Requires requires : user.requires()) {
            boolean isStatic = requires.modifiers().contains(ModuleDescriptor.Requires.Modifier.STATIC);
            if (requires.name().equals(candidate.descriptor.name()) && (user == own || !isStatic)) {
                return true;
            }
        }
        return false;
    }

    private static boolean serves(ModuleDescriptor user, Candidate candidate) {
        return !candidate.descriptor.isAutomatic()
                && candidate.descriptor.provides().stream().anyMatch(each -> user.uses().contains(each.service()));
    }

    private void addJar(File file, int release) throws IOException {
        Runtime.Version version = Runtime.Version.parse(Integer.toString(release));
        try (JarFile jar = new JarFile(file, false, ZipFile.OPEN_READ, version)) {
            JarEntry entry = jar.getJarEntry(DESCRIPTOR);
            if (entry != null) {
                try (InputStream in = jar.getInputStream(entry)) {
                    candidates.add(new Candidate(file, descriptor(in.readAllBytes(), file), true));
                }
                return;
            }
            Manifest manifest = jar.getManifest();
            String name = manifest == null ? null : manifest.getMainAttributes().getValue("Automatic-Module-Name");
            addAutomatic(file, name != null);
        }
    }

    private void addAutomatic(File file, boolean isNamed) {
        try {
            ModuleFinder.of(file.toPath()).findAll().forEach(module -> {
                candidates.add(new Candidate(file, module.descriptor(), isNamed));
            });
        } catch (FindException cannotBeAModule) {
            // It stays on the class path. If a module requires it, `link` says that it is missing.
        }
    }

    /** It is read as Java 9's, since the project may be for a newer Java than the one that runs the build. */
    private static ModuleDescriptor descriptor(byte[] classFile, File origin) {
        try {
            return ModuleDescriptor.read(ByteBuffer.wrap(classFile).putInt(MINOR_VERSION_OFFSET, JAVA_9));
        } catch (InvalidModuleDescriptorException | IndexOutOfBoundsException error) {
            throw new ClassforgeException("classforge: the module descriptor of " + origin + " is invalid: " + error);
        }
    }

    private static final class Candidate {
        final File file;
        final ModuleDescriptor descriptor;

        /** Whether it states its name. Otherwise that comes from its file's. */
        final boolean isNamed;

        Candidate(File file, ModuleDescriptor descriptor, boolean isNamed) {
            this.file = file;
            this.descriptor = descriptor;
            this.isNamed = isNamed;
        }
    }
}

//! Which handlers deal with a service provider that cannot be made.

use crate::common::{Sandbox, has_java, other_jdk};
use crate::{java, main_classes};

const IMPORTS: &str = "import java.util.*; import static java.util.ServiceLoader.load;";

const HELPERS: &str = "
interface Gone { void f(); }
interface Sound {}
interface Broken {}
class Absent {}
class Orphan extends Absent implements Broken {}
class Help {
    static Iterable<Gone> kept;
    static <T> List<T> list(Iterable<T> all) { List<T> list = new ArrayList<>(); all.forEach(list::add); return list; }
    static <T> Iterable<T> wrap(Iterable<T> all) { return all::iterator; }
    static void start() { list(kept); }
}";

/// The provider of `Gone` is missing, and that of `Broken` lacks its superclass.
fn programs(bodies: &[&str]) -> Option<Sandbox> {
    let sandbox = has_java().then(Sandbox::new)?;
    sandbox.write("Main.java", format!("{IMPORTS}{}{HELPERS}", main_classes(bodies)));
    sandbox.jdk("javac", "--release 8 -d . Main.java").ok();
    std::fs::remove_file(sandbox.path("Absent.class")).unwrap();
    sandbox.write("META-INF/services/Gone", "Missing\n").write("META-INF/services/Broken", "Orphan\n");
    Some(sandbox)
}

#[test]
fn a_handler_beside_the_iteration_does_not_count() {
    let bodies = [
        "for (Gone it : load(Gone.class)) try { it.f(); } catch (ServiceConfigurationError e) {}",
        "Iterable<Gone> all = a.length == 0 ? load(Gone.class) : null; for (Gone it : all) {}
         try { for (String word : Arrays.asList(a)) {} } catch (Throwable e) {}",
        "Iterable<Gone> all = load(Gone.class); try { System.out.println(all); } catch (Error e) {} for (Gone it : all) {}",
        "ServiceLoader<Gone> all = load(Gone.class); try { for (Gone it : all) {} } catch (Error e) {}
         all.reload(); for (Gone it : all) {}",
        "Iterator<Gone> all = java.util.stream.StreamSupport.stream(load(Gone.class).spliterator(), false).iterator();
         while (all.hasNext()) try { all.next(); } catch (Error e) {}",
        "for (Gone it : load(Gone.class)) {} try { a.clone(); } catch (Throwable e) {}",
        "for (Gone it : load(Gone.class)) {}
         try { for (Sound it : load(Sound.class)) {} } catch (ServiceConfigurationError e) {}",
        "Iterator<Gone> all; try { all = load(Gone.class).iterator(); } catch (Error e) { return; } all.next();",
        "Iterable<Gone> all = null; try { all = load(Gone.class); } catch (Error e) {} for (Gone it : all) {}",
        "Iterator<Gone> all = load(Gone.class).iterator(); try { all.hasNext(); } catch (Error e) {} all.next();",
        "List<Gone> all = Help.list(load(Gone.class)); try { for (Gone it : all) {} } catch (Throwable e) {}",
        "java.util.stream.StreamSupport.stream(load(Gone.class).spliterator(), false).count();
         try { a.clone(); } catch (Throwable e) {}",
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    for number in 0..bodies.len() {
        java(&sandbox, &format!("Main{number}")).throws("ServiceConfigurationError", "bad-service");
    }
}

#[test]
fn a_handler_around_the_iteration_counts() {
    let bodies = [
        "Iterable<Gone> all = load(Gone.class);
         for (String word : Arrays.asList(a)) {}
         try { for (Gone it : all) {} } catch (Throwable e) {}",
        "for (Iterator<Gone> all = load(Gone.class).iterator(); all.hasNext();)
             try { all.next(); } catch (ServiceConfigurationError e) {}",
        "Iterable<Gone> all = load(Gone.class);
         System.out.println(all);
         try { Help.list(all); } catch (Throwable e) {}
         for (String word : Arrays.asList(a)) {}",
        "Iterable<Gone> all = Help.wrap(load(Gone.class)); try { all.forEach(System.out::println); } catch (Error e) {}",
        "Iterable<Gone> all = load(Gone.class); Runnable job = () -> Help.list(all); try { job.run(); } catch (Error e) {}",
        "Help.kept = load(Gone.class); try { Help.start(); } catch (ServiceConfigurationError e) {}
         for (String word : Arrays.asList(a)) {}",
        "try { load(Gone.class).iterator().hasNext(); } catch (ServiceConfigurationError e) {}",
        "Iterable<Gone> all = load(Gone.class); Runnable job = new Runnable() { public void run() { Help.list(all); } };
         try { job.run(); } catch (Error e) {}",
    ];
    let Some(sandbox) = programs(&bodies) else { return };
    for number in 0..bodies.len() {
        let line = java(&sandbox, &format!("Main{number}"));
        line.run().ok();
        line.link().ok().stderr_has("bad-service");
    }
}

#[test]
fn from_java_9_on_has_next_loads_the_class() {
    let body = "for (Iterator<Broken> all = load(Broken.class).iterator(); all.hasNext();)
                    try { all.next(); } catch (Throwable e) {}";
    let (Some(sandbox), Some(old)) = (programs(&[body]), other_jdk(8)) else { return };
    let handled = "a handler around the use catches this error";
    java(&sandbox, "Main0").run().exits(1).stderr_has("NoClassDefFoundError");
    assert!(!java(&sandbox, "Main0").link().exits(1).stderr.contains(handled));
    java(&sandbox, "Main0").on(&old).run().ok();
    java(&sandbox, "Main0").on(&old).link().stderr_has(handled);
}

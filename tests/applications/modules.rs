//! Random module graphs. Each has a program that makes every one of its calls.
//!
//! Module `mN` has the packages `pN` and `qN`, each with a class `C`. The class path has the package `cp`.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::common::Sandbox;
use crate::common::zip::Entry;
use crate::{Tally, case_count, classes, java, jdks, main_class, throwables, write_jar};

/// A provider whose module does not read that of its service.
const RARE_SEEDS: [u64; 1] = [690];

const SERVICE: &str = "p1/Service";

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Jar,
    Folder,
    Automatic,
}

struct Generator {
    random: Rng,
    module_count: usize,
    /// In percent of the usual, how often it writes what may be a fault.
    carelessness: u32,
    /// All that was written, for a failure's message.
    listing: String,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    fn slip(&mut self, percent: u32) -> bool {
        self.random.u32(..10_000) < percent * self.carelessness
    }

    fn some_module(&mut self) -> String {
        format!("m{}", self.random.usize(..self.module_count))
    }

    /// A class that the code of module `number` may use. No chain of these leads back.
    fn callee(&mut self, number: usize) -> Option<String> {
        if self.slip(6) {
            return Some("cp/C".into());
        }
        let later = self.random.choice(number + 1..self.module_count)?;
        Some(format!("{}{later}/C", if self.slip(12) { 'q' } else { 'p' }))
    }

    fn calls(&mut self, number: usize) -> String {
        let mut code = String::new();
        for _ in 0..self.random.usize(..3) {
            if let Some(class) = self.callee(number) {
                code += &format!("invokestatic {class}.run:\"()V\"; ");
            }
        }
        if self.slip(10) {
            let class = ["java/sql/Date", "java/util/logging/Level", "sun/nio/ch/IOUtil", "sun/misc/Signal"];
            code += &format!("ldc class {}; pop; ", self.random.choice(class).unwrap());
        }
        code
    }

    fn class(&mut self, name: &str, number: usize) -> String {
        let superclass = self.callee(number).filter(|_| self.chance(15));
        let superclass = superclass.as_deref().unwrap_or("java/lang/Object");
        let calls = self.calls(number);
        format!(
            "public super class {name} extends {superclass} version 52:0 {{ public static Method run:\"()V\" {{ {calls}return; }} }}\n"
        )
    }

    fn requires(&mut self, number: usize) -> String {
        let mut text = String::from("requires mandated java.base; ");
        for other in (0..self.module_count).filter(|&other| other != number) {
            if if other > number { !self.slip(25) } else { self.slip(3) } {
                let transitive = if self.chance(35) { "transitive " } else { "" };
                let optional = if self.slip(15) { "static " } else { "" };
                text += &format!("requires {transitive}{optional}m{other}; ");
            }
        }
        for (directive, percent) in
            [("absent", 1), ("static gone", 10), ("transitive java.sql", 25), ("jdk.unsupported", 20)]
        {
            if self.chance(percent) {
                text += &format!("requires {directive}; ");
            }
        }
        text
    }

    fn descriptor(&mut self, number: usize, packages: &[String], provides: bool) -> String {
        let is_open = self.chance(10);
        let mut body = self.requires(number);
        for package in packages {
            if if package.starts_with('q') { self.chance(15) } else { !self.slip(10) } {
                let targets =
                    if self.slip(15) { format!(" to {}", self.some_module()) } else { String::new() };
                body += &format!("exports {package}{targets}; ");
            } else if !is_open && self.chance(25) {
                body += &format!("opens {package}; ");
            }
        }
        if self.slip(1) {
            body += "exports nothing; ";
        }
        if if number == 0 { !self.slip(50) } else { self.slip(3) } {
            body += &format!("uses {SERVICE}; ");
        }
        if provides {
            body += &format!("provides {SERVICE} with q{number}/Provider; ");
        }
        if self.chance(30) {
            let left_out = usize::from(self.slip(10));
            body += &format!("ModulePackages {}; ", packages[..packages.len() - left_out].join(", "));
        }
        format!("{}module m{number} version 53:0 {{ {body}}}\n", if is_open { "open " } else { "" })
    }

    /// Writes a module into the folder `mods`.
    fn write_module(&mut self, sandbox: &Sandbox, number: usize) {
        let form =
            self.random.choice([Form::Jar, Form::Jar, Form::Jar, Form::Folder, Form::Automatic]).unwrap();
        let mut packages = vec![format!("p{number}"), format!("q{number}")];
        let mut text = String::new();
        for package in &packages {
            text += &self.class(&format!("{package}/C"), number);
        }
        for (package, percent) in [("shared", 12), ("java/mine", 1), ("javax/sql", 1), ("cp", 2)] {
            if self.slip(percent) {
                text += &format!("public class {package}/Other version 52:0 {{ }}\n");
                packages.push(package.into());
            }
        }
        if self.slip(1) {
            text += "class Unnamed version 52:0 { }\n";
        }
        match number {
            0 => text += &main_class("p0/Main", &self.main_code()),
            1 => text += &format!("public abstract interface {SERVICE} version 52:0 {{ }}\n"),
            _ => {}
        }
        let provides = number > 0 && self.chance(20);
        if provides {
            text += &self.provider(number);
        }
        if form != Form::Automatic {
            text += &self.descriptor(number, &packages, provides);
        }
        let mut entries = classes(&text);
        if form == Form::Automatic && provides {
            entries.push(Entry::new("META-INF/services/p1.Service", format!("q{number}.Provider\n")));
        }
        let place =
            if form == Form::Folder { format!("mods/m{number}") } else { format!("mods/m{number}-1.0.jar") };
        self.listing += &format!("// {place}\n{text}\n");
        if form == Form::Folder {
            entries
                .iter()
                .for_each(|entry| _ = sandbox.write(format!("{place}/{}", entry.name), &entry.contents));
        } else {
            write_jar(sandbox, &place, &entries);
        }
        if self.slip(1) {
            write_jar(sandbox, &format!("mods/m{number}-2.0.jar"), &entries);
            self.listing += "// and a second copy\n";
        }
    }

    fn provider(&mut self, number: usize) -> String {
        let access = if self.slip(20) { "" } else { "public" };
        format!(
            r#"public super class q{number}/Provider implements {SERVICE} version 52:0 {{
                 {access} Method "<init>":"()V" {{ aload_0; invokespecial java/lang/Object."<init>":"()V"; return; }} }}
            "#
        )
    }

    fn main_code(&mut self) -> String {
        let mut code = String::from("invokestatic p0/C.run:\"()V\"; ");
        if self.chance(20) {
            code += &format!(
                r#"ldc class {SERVICE};
                   invokestatic java/util/ServiceLoader.load:"(Ljava/lang/Class;)Ljava/util/ServiceLoader;";
                   invokevirtual java/util/ServiceLoader.spliterator:"()Ljava/util/Spliterator;"; iconst_0;
                   invokestatic java/util/stream/StreamSupport.stream:"(Ljava/util/Spliterator;Z)Ljava/util/stream/Stream;";
                   invokeinterface java/util/stream/Stream.toArray:"()[Ljava/lang/Object;", 1; pop; "#
            );
        }
        code
    }

    /// Writes an application, and gives the arguments of `java`.
    fn write(&mut self, sandbox: &Sandbox) -> String {
        (0..self.module_count).for_each(|number| self.write_module(sandbox, number));
        let on_class_path =
            r#"public super class cp/C version 52:0 { public static Method run:"()V" { return; } }"#;
        let code = self.main_code();
        let text = format!("{on_class_path}\n{}", main_class("cp/Main", &code));
        write_jar(sandbox, "cp.jar", &classes(&text));
        self.listing += &format!("// cp.jar\n{text}\n");

        let mut arguments = String::from("-p mods -cp cp.jar");
        let is_modular = self.chance(80);
        if self.chance(if is_modular { 20 } else { 90 }) {
            let some = self.some_module();
            let choices = ["ALL-MODULE-PATH", "ALL-MODULE-PATH", "m0", &some, "ALL-DEFAULT"];
            arguments += &format!(" --add-modules {}", self.random.choice(choices).unwrap());
        }
        for _ in 0..self.random.usize(..4) {
            arguments += &self.access_flag();
        }
        if self.chance(8) {
            let number = self.random.usize(..self.module_count);
            let name = if self.chance(70) { format!("p{number}/C") } else { "shared/Patched".into() };
            let text = self.class(&name, number);
            write_jar(sandbox, "patch.jar", &classes(&text));
            self.listing += &format!("// patch.jar\n{text}\n");
            arguments += &format!(" --patch-module m{number}=patch.jar");
        }
        if self.slip(6) {
            arguments += &format!(" --limit-modules {}", self.some_module());
        }
        arguments + if is_modular { " -m m0/p0.Main" } else { " cp.Main" }
    }

    fn access_flag(&mut self) -> String {
        let number = self.random.usize(..self.module_count);
        let target = if self.chance(30) { "ALL-UNNAMED".into() } else { self.some_module() };
        match self.random.u8(..4) {
            0 | 1 => format!(" --add-reads m{number}={target}"),
            2 => format!(" --add-exports m{number}/q{number}={target}"),
            _ => format!(" --add-opens m{number}/p{number}={target}"),
        }
    }
}

#[test]
fn link_names_what_a_jvm_throws_for_a_random_module_graph() {
    for jdk in jdks() {
        let mut tally = Tally::default();
        for seed in (0..case_count(25)).chain(RARE_SEEDS).collect::<BTreeSet<_>>() {
            let mut random = Rng::with_seed(seed);
            let module_count = random.usize(2..=5);
            let carelessness = random.choice([10, 30, 100]).unwrap();
            let mut generator = Generator { random, module_count, carelessness, listing: String::new() };
            let sandbox = Sandbox::new();
            let arguments = generator.write(&sandbox);
            let ran = java(&sandbox, &jdk, &arguments);
            let printed = ran.stdout + &ran.stderr;
            let thrown = throwables(&printed).into_iter().next().filter(|_| ran.status != Some(0));
            // The launcher names no exception for a main class that its module lacks.
            let thrown =
                thrown.or((ran.status != Some(0)).then(|| "java.lang.ClassNotFoundException".into()));
            let launcher = jdk.join("bin").join("java");
            let link =
                sandbox.run(&format!("link --message-format json -- {} {arguments}", launcher.display()));
            tally.add(thrown.as_ref(), &link, || {
                format!("seed {seed}\n{}java {arguments}\n{printed}", generator.listing)
            });
        }
        tally.conclude(&jdk);
    }
}

"""The Maven and Gradle examples, offline."""

import os
import shutil

from support import DIST, JAVA_HOME, QUICK, ROOT, Case

REPOSITORY = DIST / "repository"
GREETER = "src/main/jasm/Greeter.jasm"
MAIN = "src/main/java/demo/Main.java"


class Example:
    """The story that both examples go through. A subclass says how to build."""

    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "packaging/examples" / self.name, self.folder, dirs_exist_ok=True)
        self.env["JAVA_HOME"] = str(JAVA_HOME)

    def edit(self, name, old, new):
        """Gives the number of the line."""
        text = (self.folder / name).read_text()
        self.write(name, text.replace(old, new, 1))
        return text[: text.index(old)].count("\n") + 1

    def test_it_runs_jasm_and_fails_on_what_is_new(self):
        self.write("src/main/jasm/Gone.jasm", "class demo/Gone version 52:0 {}")
        printed = self.build(self.everything)
        self.assertIn("Hello from JASM!", printed)
        self.assertNotIn("optional/Tracer", printed)
        self.assertTrue((self.folder / self.test_classes / "demo/Fixture.class").exists())
        self.assertTrue((self.folder / self.classes / "demo/Gone.class").exists())

        (self.folder / "src/main/jasm/Gone.jasm").unlink()
        line = self.edit(GREETER, "Main.shout", "Main.whisper")
        # For Java 8 javac allows this, but the JVM that runs the build would not.
        call = self.edit(MAIN, "greet(true));", "greet(true)); sun.nio.ch.IOUtil.load();")
        printed = self.build(self.checks, status=1)
        self.assertRegex(printed, self.error_at(GREETER, line) + ".*whisper")
        self.assertRegex(printed, self.error_at(MAIN, call) + ".*closed-module")
        self.assertFalse((self.folder / self.classes / "demo/Gone.class").exists())
        self.build(self.write_baseline)
        self.assertIn("whisper", (self.folder / "link-baseline.txt").read_text())

        line = self.edit(GREETER, "    return;", "    iconst_0; ireturn;")
        self.assertRegex(self.build(self.checks, status=1), self.error_at(GREETER, line) + ".*trace")


class Maven(Example, Case):
    name, classes, test_classes = "maven", "target/classes", "target/test-classes"
    everything = ("process-test-classes", "exec:java")
    checks = ("process-classes",)
    write_baseline = ("process-classes", "-Dclassforge.writeBaseline")

    def setUp(self):
        super().setUp()
        # Debian's plugins, since there is no network.
        self.run_("cp", "-rs", "/usr/share/maven-repo", "m2")
        self.env["MAVEN_OPTS"] = " ".join(QUICK)

    def build(self, goals, status=0):
        places = (f"-Dmaven.repo.local={self.folder}/m2", f"-Dclassforge.repository={REPOSITORY}")
        return self.run_(shutil.which("mvn"), "--offline", "--batch-mode", *places, *goals, status=status)

    def error_at(self, file, line):
        return rf"\[ERROR\] {self.folder}/{file}:\[{line},\d+\] "


class Gradle(Example, Case):
    name, classes, test_classes = "gradle", "build/classes/jasm/main", "build/classes/jasm/test"
    everything = ("check", "run")
    checks = ("check",)
    write_baseline = ("writeLinkBaseline",)

    def setUp(self):
        super().setUp()
        self.env |= {"GRADLE_USER_HOME": str(self.folder / "gradle home"), "JAVA_OPTS": " ".join(QUICK)}
        self.write("gradle.properties", f"org.gradle.jvmargs={' '.join(QUICK)}\n")
        self.addCleanup(self.build, ["--stop"])  # Only the daemon of this test's own Gradle home.

    def build(self, tasks, status=0):
        flags = ("--offline", "--configuration-cache", "--warning-mode=fail")
        repository = f"-Pclassforge.repository={REPOSITORY}"
        return self.run_(os.environ["GRADLE"], *flags, repository, *tasks, status=status)

    def error_at(self, file, line):
        return rf"(?m)^{self.folder}/{file}:{line}:\d+: error: "

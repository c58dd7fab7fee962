"""The Maven and Gradle examples, offline."""

import shutil

from build_tools import Gradle, Maven
from support import ROOT

GREETER = "src/main/jasm/Greeter.jasm"
MAIN = "src/main/java/demo/Main.java"


class Example:
    """The story that both examples go through."""

    def setUp(self):
        super().setUp()
        shutil.copytree(ROOT / "packaging/examples" / self.name, self.folder, dirs_exist_ok=True)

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
        self.assertRegex((self.folder / "link-baseline.txt").read_text(), "(?s)whisper.*IOUtil")

        line = self.edit(GREETER, "    return;", "    iconst_0; ireturn;")
        self.assertRegex(self.build(self.checks, status=1), self.error_at(GREETER, line) + ".*trace")


class MavenExample(Example, Maven):
    name, classes, test_classes = "maven", "target/classes", "target/test-classes"
    everything = ("process-test-classes", "exec:java")
    checks = ("process-classes",)
    write_baseline = ("process-classes", "-Dclassforge.writeBaseline")


class GradleExample(Example, Gradle):
    name, classes, test_classes = "gradle", "build/classes/jasm/main", "build/classes/jasm/test"
    everything = ("check", "run")
    checks = ("check",)
    write_baseline = ("writeLinkBaseline",)

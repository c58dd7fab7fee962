"""What differs on Windows, under Wine."""

import os
import pty
import shutil
import subprocess
import zipfile
from pathlib import Path

from support import JAR, QUICK, Case

FORGE, JDK = os.environ["CLASSFORGE"], os.environ["WINDOWS_JDK"]
DRIVE_C = Path(os.environ["WINEPREFIX"], "drive_c")


def windows(path):
    return "Z:" + str(path).replace("/", "\\")


class Windows(Case):
    def setUp(self):
        super().setUp()
        self.env |= {name: os.environ[name] for name in ("WINEPREFIX", "WINEDEBUG")}
        self.env["JAVA_HOME"] = windows(JDK)

    def forge(self, *arguments, **options):
        return self.run_(FORGE, *arguments, **options)

    def library(self, name, superclass, output):
        self.write(f"{name}.jasm", f"public super class {name} extends {superclass} version 52:0 {{}}")
        self.forge("jasm", "-o", output, f"{name}.jasm")

    def test_wildcards_name_files_but_stay_in_patterns(self):
        self.forge("jasm", "-w", "out", r"examples\H*.jasm", "examples/Lambd?.JASM")
        self.assertCountEqual([file.stem for file in self.folder.glob("out/*")], ["Hello", "Lambda"])
        self.write("Help.txt", "")
        self.assertIn("Hello, world", self.forge("jdis", "--class", "Hel*", "out"))
        self.assertIn("*.none", self.forge("jasm", "*.none", status=1))

    def test_a_class_path_has_semicolons_drives_and_stars(self):
        self.library("A", "java/lang/Object", "a.jar")
        (self.folder / "lib").mkdir()
        self.library("B", "A", r"lib\b.jar")
        self.library("C", "B", "C.class")
        self.forge("verify", "C.class", "-cp", windows(self.folder / "a.jar") + r";lib\*")
        self.assertNotIn("panicked", self.forge("verify", "C.class", "-cp", r"lib\*", status=3))

    def test_a_manifest_names_a_file_on_a_drive(self):
        (DRIVE_C / "my libs").mkdir()
        self.addCleanup(shutil.rmtree, DRIVE_C / "my libs")
        self.library("A", "java/lang/Object", r"C:\my libs\a.jar")
        self.library("B", "A", "B.class")
        for url in ("file:/C:/my%20libs/a.jar", "file:///c:/my%20libs/a.jar", "/C:/my%20libs/a.jar"):
            with self.subTest(url), zipfile.ZipFile(self.folder / "app.jar", "w") as jar:
                jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\r\nClass-Path: {url}\r\n\r\n")
                jar.write(self.folder / "B.class", "B.class")
                jar.close()
                self.forge("verify", "app.jar")

    def test_an_input_can_be_replaced(self):
        self.forge("jasm", "-o", "app.jar", "examples/Hello.jasm")
        self.write("Fix.jasm", self.forge("jdis", "--method", "main", "app.jar").replace("world", "Windows"))
        self.forge("patch", "--in-place", "app.jar", "Fix.jasm")
        self.assertIn("Hello, Windows", self.forge("jdis", "app.jar"))
        self.write("Untidy.jasm", "class   A   {   }")
        self.forge("fmt", "Untidy.jasm")
        self.forge("fmt", "--check", "Untidy.jasm")

    def test_a_path_can_be_longer_than_260_characters(self):
        name = "/".join(["package" * 10] * 5) + "/Größe"
        self.write("Long.jasm", f'super class "{name}" version 52:0 {{}}')
        self.forge("jasm", "-d", r"out\.\deep", "Long.jasm")
        self.assertTrue((self.folder / f"out/deep/{name}.class").exists())
        self.forge("verify", "out", windows(self.folder / f"out/deep/{name}.class"))

    def test_names_that_a_folder_cannot_hold_are_refused_but_fit_a_jar(self):
        names = ("Ab", "aB", "nul")
        self.write("Names.jasm", "\n".join(f"super class {name} version 52:0 {{}}" for name in names))
        said = self.forge("jasm", "-d", "out", "Names.jasm", status=1)
        self.assertRegex(said, r"(?s)output-clash.*aB\.class.*unsafe-path.*nul\.class")
        self.assertEqual([file.name for file in self.folder.glob("out/*")], ["Ab.class"])
        self.assertIn("class Ab ", self.forge("jdis", "out/Ab.class"))
        self.forge("jasm", "-o", "names.jar", "Names.jasm")
        with zipfile.ZipFile(self.folder / "names.jar") as jar:
            self.assertLessEqual({f"{name}.class" for name in names}, set(jar.namelist()))

    def test_a_console_shows_unicode(self):
        self.write("U.jasm", 'class U { static Field f:"Ljava/lang/String;" = String "größe λ"; }')
        self.write("Bad.jasm", "class Bad { größe_λ }")
        self.forge("jasm", "-o", "U.class", "U.jasm")
        for command in (("jdis", "U.class"), ("jasm", "Bad.jasm")):
            screen, terminal = pty.openpty()
            streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
            subprocess.run([FORGE, *command], cwd=self.folder, env=self.env, timeout=600, **streams)
            shown = os.read(screen, 1 << 16).decode("utf-8", "replace")
            os.close(terminal)
            os.close(screen)
            self.assertRegex(shown, "(?s)größe.*λ")

    def test_the_jar_runs_on_a_jvm_for_windows(self):
        self.env["CLASSFORGE_CACHE"] = windows(self.cache)
        java = ("wine", f"{JDK}/bin/java.exe", *QUICK, "-jar", windows(JAR))
        self.run_(*java, "jasm", "-cp", "", "-w", "größe 100%", r"examples\H*.jasm")
        self.assertTrue((self.folder / "größe 100%/Hello.class").exists())
        self.write("M.jcod", "class M { &TEXT }")
        self.run_(*java, "jcoder", '-DTEXT="a b";', "-o", "M.class", "M.jcod")
        self.assertEqual((self.folder / "M.class").read_bytes(), b"\0\3a b")

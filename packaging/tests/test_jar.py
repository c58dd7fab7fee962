"""classforge.jar: the launcher and its cache, the shim, the ToolProvider and the Java API."""

import os
import shlex
import shutil
import subprocess
import time
import zipfile
from pathlib import Path

from support import JAR, JAVA_HOME, ROOT, Case, blocks, java

OLDEST, NEWEST = os.environ["JDK_8"], os.environ["JDK_25"]
HELLO = ("jasm", "-d", "out", "examples/Hello.jasm")


class Launcher(Case):
    def forge(self, *arguments, jar=JAR, flags=(), home=JAVA_HOME, **options):
        return self.run_(*java(home), *flags, "-jar", jar, *arguments, **options)

    def refused(self, *wanted, **options):
        """One line, with no stack trace, and nothing done."""
        (line,) = self.forge(*HELLO, status=2, **options).splitlines()
        for text in wanted:
            self.assertIn(text, line)
        self.assertFalse((self.folder / "out").exists())

    def unpacked(self):
        (binary,) = self.cache.glob("*/*")
        return binary

    def test_the_readme_runs_on_the_oldest_and_the_newest_java(self):
        for home in (OLDEST, NEWEST):
            with self.subTest(home):
                self.follow_readme(shlex.join(map(str, [*java(home), "-jar", JAR])) + ' "$@"')
                shutil.rmtree(self.cache)

    def test_sixteen_jvms_start_at_once_on_an_empty_cache(self):
        options = {"cwd": self.folder, "env": self.env, "stderr": subprocess.PIPE}
        jvms = [
            subprocess.Popen([*java(home), "-jar", JAR, "jasm", "-d", f"out{number}", HELLO[-1]], **options)
            for number, home in enumerate([OLDEST, NEWEST] * 8)
        ]
        self.assertEqual([(jvm.communicate()[1], jvm.returncode) for jvm in jvms], [(b"", 0)] * 16)
        self.assertEqual(len(list(self.folder.glob("out*/Hello.class"))), 16)
        self.assertEqual(self.unpacked().parent.stat().st_mode & 0o777, 0o700)

    def test_it_unpacks_once_and_again_after_damage(self):
        self.forge(*HELLO)
        inode, whole = self.unpacked().stat().st_ino, self.unpacked().read_bytes()
        self.forge(*HELLO, flags=["-Duser.name=?"])
        self.assertEqual(self.unpacked().stat().st_ino, inode)
        self.unpacked().write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
        self.forge(*HELLO)
        self.assertTrue(self.unpacked().read_bytes() == whole)

    def test_bytes_pass_through_the_standard_streams(self):
        source = (self.folder / "examples/Empty.jcod").read_bytes()
        made = subprocess.check_output([*java(), "-jar", JAR, "jcoder", "-"], input=source, env=self.env)
        self.assertEqual(made[:4], b"\xca\xfe\xba\xbe")

    def test_arguments_arrive_unchanged_in_any_locale(self):
        names = ["é 日本 😀".encode(), b'a "b" \\ %41 $HOME *', b"latin-1 \xe9"]
        for home, locale in [(OLDEST, "C"), (JAVA_HOME, "C"), (NEWEST, "C"), (NEWEST, "C.UTF-8")]:
            with self.subTest(home=home, locale=locale):
                for name in names:
                    shutil.copy(self.folder / HELLO[-1], os.fsencode(self.folder) + b"/" + name)
                self.forge("jasm", "-cp", "", "-nowrite", *names, home=home, env={"LC_ALL": locale})

    def test_the_binary_ends_with_the_jvm(self):
        reader, writer = os.pipe()
        with subprocess.Popen([*java(), "-jar", JAR, "jasm", "-"], stdin=reader, env=self.env) as jvm:
            while not any(file.read_text() for file in Path(f"/proc/{jvm.pid}/task").glob("*/children")):
                time.sleep(0.1)
            time.sleep(1)
            jvm.terminate()
        os.close(reader)
        with self.assertRaises(BrokenPipeError):
            os.write(writer, b" ")
        os.close(writer)

    def test_another_platform_is_named_and_can_bring_its_own_binary(self):
        self.refused("no binary for linux-s390x", "set CLASSFORGE", flags=["-Dos.arch=s390x"])
        self.forge("--version", env={"CLASSFORGE": "/nowhere"})
        self.forge(*HELLO, flags=["-Dos.arch=s390x"], env={"CLASSFORGE": str(self.unpacked())})

    def test_a_cache_that_others_can_change_is_refused(self):
        self.forge("--version")
        self.unpacked().parent.chmod(0o777)
        self.refused("other users can write", "CLASSFORGE_CACHE")
        if os.geteuid() == 0:
            self.unpacked().parent.chmod(0o700)
            os.chown(self.unpacked().parent, 12345, 12345)
            self.refused("belongs to 12345")
        self.forge(*HELLO, env={"CLASSFORGE_CACHE": "elsewhere"})

    def test_a_read_only_or_no_exec_cache_gets_one_message(self):
        self.cache.mkdir(parents=True)
        for option, wanted in [("ro", "Read-only"), ("noexec", "noexec")]:
            mount = f'mount -t tmpfs -o {option} none "$HOME/.cache/classforge" && exec "$@"'
            private = ("unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh")
            if subprocess.run([*private, "true"], env=self.env, capture_output=True).returncode != 0:
                self.skipTest("no file system can be mounted here")
            (line,) = self.run_(*private, *java(), "-jar", JAR, *HELLO, status=2).splitlines()
            self.assertRegex(line, f"cannot use the cache .*{wanted}.*CLASSFORGE_CACHE")

    def test_a_damaged_jar_gets_one_message(self):
        with zipfile.ZipFile(JAR) as archive:
            entries = [each for each in archive.infolist() if "/bin/" in each.filename]
            cache_class = archive.getinfo("classforge/internal/Cache.class")
        for damaged in (entries, [cache_class]):
            data = bytearray(JAR.read_bytes())
            for entry in damaged:
                middle = entry.header_offset + entry.compress_size // 2
                data[middle : middle + 64] = bytes(64)
            (self.folder / "damaged.jar").write_bytes(data)
            self.refused("the jar is damaged", jar="damaged.jar")
        self.assertEqual(list(self.cache.glob("*/*")), [])


class InAnotherProgram(Case):
    def test_jtreg_needs_only_the_jar(self):
        home = Path(shutil.which("jtreg")).resolve().parents[1]
        shutil.copytree(home, self.folder / "jtreg", ignore_dangling_symlinks=True)
        shutil.copy(JAR, self.folder / "jtreg/lib/asmtools.jar")
        for label, text in blocks("docs/jtreg.md", r"\w+"):
            if label.startswith("file="):
                self.write(label.removeprefix("file="), text)
        jtreg = (*java(), "-jar", "jtreg/lib/jtreg.jar")
        self.assertIn("Passed: T.java", self.run_(*jtreg, "-v1", "t/T.java"))
        self.assertTrue(any(self.cache.glob("*/classforge")), "jtreg did not start classforge")

    def test_asmtools_main_classes_work_in_an_empty_environment(self):
        self.env = {}
        home = f"-Duser.home={self.folder}"
        self.run_(*java(OLDEST), home, "-cp", JAR, "org.openjdk.asmtools.jasm.Main", "-d", "é", HELLO[-1])
        printed = self.run_(*java(), home, "-cp", JAR, "org.openjdk.asmtools.Main", "jdis", "é/Hello.class")
        self.assertIn("Hello, world", printed)

    def test_it_is_jasmin_by_its_main_class_and_by_its_name(self):
        self.write("Empty.j", ".class public a/Empty\n.super java/lang/Object\n")
        self.write("Wrong.j", ".class Wrong\n.nonsense\n")
        shutil.copy(JAR, self.folder / "jasmin.jar")
        for number, start in enumerate([("-cp", JAR, "jasmin.Main"), ("-jar", "jasmin.jar")]):
            self.run_(*java(OLDEST), *start, "-d", f"out{number}", "Empty.j")
            self.assertTrue((self.folder / f"out{number}/a/Empty.class").exists())
            self.assertIn("Wrong.j:2", self.run_(*java(), *start, "Wrong.j", status=1))

    def test_the_api_and_the_tool_provider(self):
        for label, text in blocks("docs/build-tools.md", "java"):
            self.write(label.removeprefix("file="), text)
        here, path = ROOT / "packaging/tests", f"{JAR}:classes"
        javac = (JAVA_HOME / "bin/javac", "-J-XX:TieredStopAtLevel=1", "-encoding", "UTF-8", "-d", "classes")
        self.run_(*javac, "--release", "8", "-cp", JAR, "Answer.java", here / "UsesApi.java")
        self.run_(*javac, here / "UsesProvider.java")
        self.assertEqual(self.run_(*java(), "-cp", path, "Answer"), "42\n")
        for home in (OLDEST, NEWEST):
            self.assertEqual(self.run_(*java(home), "-ea", "-cp", path, "UsesApi", env={"LC_ALL": "C"}), "")
        self.assertEqual(self.run_(*java(), "-ea", "-cp", path, "UsesProvider"), "")

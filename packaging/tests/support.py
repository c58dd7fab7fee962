"""What the tests of the release files share. packaging/check and packaging/matrix run them."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DIST = Path(os.environ.get("CLASSFORGE_DIST", ROOT / "target/dist"))
JAR = DIST / "classforge.jar"
JAVA_HOME = Path(shutil.which("javac")).resolve().parents[1]
QUICK = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]


def java(home=JAVA_HOME):
    return [Path(home, "bin/java"), *QUICK]


def blocks(page, language):
    """The label and text of each fenced block of a page."""
    return re.findall(rf"^```{language}\b ?(.*?)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


class Case(unittest.TestCase):
    """Works outside the checkout, with a home of its own and neither Rust nor classforge on PATH."""

    maxDiff = None

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="classforge test "))
        # Gradle's daemon writes as it ends.
        self.addCleanup(shutil.rmtree, self.folder, ignore_errors=True)
        self.cache = self.folder / ".cache/classforge"
        self.env = {"PATH": f"{JAVA_HOME}/bin:/usr/bin:/bin", "HOME": str(self.folder), "LC_ALL": "C.UTF-8"}
        shutil.copytree(ROOT / "examples", self.folder / "examples")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, "utf-8")

    def run_(self, *command, status=0, env=None, **options):
        """Gives what the command printed, on either stream."""
        options = {"cwd": self.folder, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT} | options
        done = subprocess.run(command, env=self.env | (env or {}), timeout=1200, **options)
        printed = done.stdout.decode("utf-8", "replace")
        self.assertEqual(done.returncode, status, f"{command}\n{printed}")
        return printed

    def follow_readme(self, function):
        """Runs the README's transcripts, with `classforge` defined as this shell function."""
        transcripts = "".join(text for _, text in blocks("README.md", "console"))
        steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", transcripts, re.M)
        self.assertIn("Hello, world\n", [expected for _, expected in steps])
        for command, expected in steps:
            status = int((re.findall(r"# exit (\d+)", command) or [0])[0])
            printed = self.run_("sh", "-c", f"classforge() {{ {function}; }}\n{command}", status=status)
            parts = (
                "(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in expected.splitlines()
            )
            self.assertRegex(printed, rf"\A{''.join(parts)}\Z", command)

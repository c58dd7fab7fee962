"""For the binary that CLASSFORGE starts, perhaps through an emulator."""

import os
import zipfile

from support import JAVA_HOME, Case

FORGE = os.environ["CLASSFORGE"]
LIBRARY = JAVA_HOME / "lib/jrt-fs.jar"


def classes(jar):
    with zipfile.ZipFile(jar) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name.endswith(".class")}


class AnyPlatform(Case):
    def setUp(self):
        super().setUp()
        self.env["JAVA_HOME"] = str(JAVA_HOME)

    def test_the_readme_runs(self):
        self.follow_readme(f'"{FORGE}" "$@"')

    def test_a_jar_comes_back_byte_for_byte_and_verifies(self):
        for there, back in ((["jdis", "--exact"], "jasm"), (["jdec"], "jcoder")):
            self.run_(FORGE, *there, "-o", f"{back}.zip", LIBRARY)
            self.run_(FORGE, back, "-o", f"{back}.jar", f"{back}.zip")
            self.assertTrue(classes(self.folder / f"{back}.jar") == classes(LIBRARY) != {})
        # In a jar these classes would be hidden by the JDK's own.
        self.run_(FORGE, "jasm", "-w", "flat", "jasm.zip")
        self.run_(FORGE, "verify", "flat")

"""Maven and Gradle, offline and each with a home of its own."""

import os
import shutil

from support import DIST, JAVA_HOME, QUICK, Case

REPOSITORY = DIST / "repository"
(VERSION,) = (folder.name for folder in REPOSITORY.glob("classforge/classforge/*"))


class BuildTool(Case):
    def setUp(self):
        super().setUp()
        self.env["JAVA_HOME"] = str(JAVA_HOME)

    def edit(self, name, old, new):
        """Gives the number of the line."""
        text = (self.folder / name).read_text()
        self.write(name, text.replace(old, new, 1))
        return text[: text.index(old)].count("\n") + 1


class Maven(BuildTool):
    def setUp(self):
        super().setUp()
        # Debian's plugins, since there is no network.
        self.run_("cp", "-rs", "/usr/share/maven-repo", "m2")
        self.env["MAVEN_OPTS"] = " ".join(QUICK)

    def build(self, goals, status=0):
        flags = ("--offline", "--batch-mode", "-Daether.offline.protocols=file")
        places = (f"-Dmaven.repo.local={self.folder}/m2", f"-Dclassforge.repository={REPOSITORY}")
        return self.run_(shutil.which("mvn"), *flags, *places, *goals, status=status)

    def error_at(self, file, line):
        return rf"\[ERROR\] {self.folder}/{file}:\[{line},\d+\] "


class Gradle(BuildTool):
    def setUp(self):
        super().setUp()
        self.env |= {"GRADLE_USER_HOME": str(self.folder / "gradle home"), "JAVA_OPTS": " ".join(QUICK)}
        self.write("gradle home/gradle.properties", f"org.gradle.jvmargs={' '.join(QUICK)}\n")
        self.addCleanup(self.build, ["--stop"])  # Only the daemon of this test's own Gradle home.

    def build(self, tasks, status=0):
        flags = ("--offline", "--configuration-cache", "--warning-mode=fail")
        repository = f"-Pclassforge.repository={REPOSITORY}"
        return self.run_(os.environ["GRADLE"], *flags, repository, *tasks, status=status)

    def error_at(self, file, line):
        return rf"(?m)^{self.folder}/{file}:{line}:\d+: error: "

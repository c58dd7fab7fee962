"""Runs the tests in packaging/tests, with the tools that they need."""

from __future__ import annotations

import os
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from . import platforms, tools

SHARED = tools.ROOT.parent / "shared"
MAVEN_REPOSITORY = "/usr/share/maven-repo"
MAVEN = (
    "maven",
    "junit5",  # The compiler plugin needs its POM, though Debian does not say so.
    "libexec-maven-plugin-java",
    "libmaven-compiler-plugin-java",
    "libmaven-jar-plugin-java",
    "libmaven-resources-plugin-java",
)


def unittest(modules: Iterable[str], env: Mapping[str, str]) -> None:
    path = {"PYTHONPATH": str(tools.PACKAGING / "tests")}
    tools.show(sys.executable, "-B", "-m", "unittest", *modules, env={**env, **path})


def install() -> dict[str, str]:
    """Installs what `test_host` needs, and gives the variables that tell the tests where it is."""
    tools.debian("default-jdk-headless", "jtreg7", *MAVEN)
    pytest()
    env = {"GRADLE": str(tools.gradle() / "bin/gradle")}
    for release, home in ((8, "."), (25, "lib/jvm")):
        name = f"JDK_{release}"
        env[name] = os.environ.get(name) or str(tools.conda(name, "bin/java", f"openjdk={release}") / home)
    return env


def test_host(dist: Path) -> None:
    """Tests the release files in `dist` that are for this machine."""
    env = install() | {"CLASSFORGE_DIST": str(dist)}
    unittest(["test_archives", "test_jar", "test_plugins", "test_builds"], env)
    run_scenarios(dist, env)


def run_scenarios(dist: Path, env: Mapping[str, str]) -> None:
    """The scenarios of the plugins lie outside the repository, and run if they are there."""
    for file in SHARED.glob("*/test_plugins.py"):
        with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(dist / "classforge.jar") as jar:
            binary = Path(jar.extract(f"classforge/bin/{platforms.host().name}", scratch))
            binary.chmod(0o755)
            more = {"CLASSFORGE": str(binary), "MAVEN_REPO": MAVEN_REPOSITORY, "PYTHONDONTWRITEBYTECODE": "1"}
            report = Path(scratch, "report.xml")
            flags = ("-q", "-rs", "-p", "no:cacheprovider", f"--junit-xml={report}")
            tools.show(pytest(), *flags, file, env={**env, **more})
            if "<skipped" in report.read_text("utf-8"):
                raise tools.Failure("a scenario that is skipped has not passed")


def pytest() -> Path:
    return tools.pypi("pytest", "pytest")

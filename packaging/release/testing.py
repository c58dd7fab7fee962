"""Runs the tests in packaging/tests, with the tools that they need."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from . import tools

MAVEN = (
    "maven",
    "junit5",  # The compiler plugin needs its POM, though Debian does not say so.
    "libexec-maven-plugin-java",
    "libmaven-compiler-plugin-java",
    "libmaven-resources-plugin-java",
)


def unittest(modules: Iterable[str], env: Mapping[str, str]) -> None:
    path = {"PYTHONPATH": str(tools.PACKAGING / "tests")}
    tools.show(sys.executable, "-B", "-m", "unittest", *modules, env={**env, **path})


def install() -> dict[str, str]:
    """Installs what `test_host` needs, and gives the variables that tell the tests where it is."""
    tools.debian("default-jdk-headless", "jtreg7", *MAVEN)
    env = {"GRADLE": str(tools.gradle() / "bin/gradle")}
    for release, home in ((8, "."), (25, "lib/jvm")):
        name = f"JDK_{release}"
        env[name] = os.environ.get(name) or str(tools.conda(name, "bin/java", f"openjdk={release}") / home)
    return env


def test_host(dist: Path) -> None:
    """Tests the release files in `dist` that are for this machine."""
    unittest(["test_archives", "test_jar", "test_plugins"], install() | {"CLASSFORGE_DIST": str(dist)})

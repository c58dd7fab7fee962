"""classforge.jar, and the Maven repository that holds it and the two plugins."""

from __future__ import annotations

import hashlib
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from . import maven_plugin, tools
from .archives import Crate, Files, below, read_tree, zipped

MANIFEST = "META-INF/MANIFEST.MF"
# Java 8 never loads these.
NEED_JAVA_9 = {tools.PACKAGING / f"jar/classforge/internal/{name}.java" for name in ("Modules", "Provider")}


def jar(crate: Crate, binaries: Files, runnable: Path) -> bytes:
    """`binaries` are by platform. `runnable` writes the shim, whose classes the jar takes over."""
    with tempfile.TemporaryDirectory() as scratch:
        shim, contents, classes = (Path(scratch, name) for name in ("shim.jar", "Contents.java", "classes"))
        tools.run(runnable, "shim", "-o", shim)
        with zipfile.ZipFile(shim) as archive:
            files = {name: archive.read(name) for name in archive.namelist() if not name.endswith("/")}
        contents.write_text(_contents(crate, binaries))
        sources = {contents, *_sources("jar")}
        # The two groups use each other, so all are compiled for Java 9 first.
        _javac(9, sources, classes)
        _javac(8, sources - NEED_JAVA_9, classes)
        files |= read_tree(classes)
    del files[MANIFEST]
    manifest = _manifest(
        crate, "Main-Class: classforge.internal.Launcher", "Automatic-Module-Name: classforge"
    )
    services = {"META-INF/services/java.util.spi.ToolProvider": b"classforge.internal.Provider\n"}
    licences = below("META-INF", crate.licences)
    return zipped(manifest | services | licences | files | below("classforge/bin", binaries))


def _contents(crate: Crate, binaries: Files) -> str:
    """A class, since reading a resource would add a fifth to the time of each run."""
    rows = ", ".join(
        f'{{"{name}", "{hashlib.sha256(data).hexdigest()}", "{zlib.crc32(data)}"}}'
        for name, data in binaries.items()
    )
    return f"""package classforge.internal;
final class Contents {{
    static final String VERSION = "{crate.version}";
    static final String[][] BINARIES = {{{rows}}};
}}
"""


def repository(crate: Crate, main_jar: bytes) -> Files:
    """The files of a Maven repository. The plugins are compiled against the build tools' own jars."""
    with tempfile.TemporaryDirectory() as scratch:
        main, maven, gradle = (Path(scratch, name) for name in ("classforge.jar", "maven", "gradle"))
        main.write_bytes(main_jar)
        _javac(8, _sources("maven"), maven, main, tools.maven() / "lib/*")
        gradle_jars = tools.gradle() / "lib"
        _javac(8, _sources("gradle"), gradle, main, gradle_jars / "*", gradle_jars / "plugins/*")
        maven_files, gradle_files = read_tree(maven), read_tree(gradle)
    maven_files["META-INF/maven/plugin.xml"] = maven_plugin.descriptor(crate.version)
    gradle_files["META-INF/gradle-plugins/classforge.properties"] = (
        b"implementation-class=classforge.gradle.ClassforgePlugin\n"
    )
    manifest = _manifest(crate)
    return {
        **_artifact(crate, "classforge", "jar", main_jar, None),
        **_artifact(
            crate, maven_plugin.ARTIFACT, "maven-plugin", zipped(manifest | maven_files), "classforge"
        ),
        **_artifact(crate, "classforge-gradle-plugin", "jar", zipped(manifest | gradle_files), "classforge"),
        # Gradle finds a plugin by this marker.
        **_artifact(crate, "classforge.gradle.plugin", "pom", None, "classforge-gradle-plugin"),
    }


def _artifact(crate: Crate, name: str, packaging: str, content: bytes | None, needs: str | None) -> Files:
    def coordinates(artifact: str) -> str:
        tags = {"groupId": "classforge", "artifactId": artifact, "version": crate.version}
        return "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items())

    dependencies = f"<dependency>{coordinates(needs)}</dependency>" if needs else ""
    dependencies += maven_plugin.DEPENDENCY if packaging == "maven-plugin" else ""
    pom = f"""<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  {coordinates(name)}
  <packaging>{packaging}</packaging>
  <licenses><license><name>{crate.licence}</name></license></licenses>
  <dependencies>{dependencies}</dependencies>
</project>
"""
    stem = f"classforge/{name}/{crate.version}/{name}-{crate.version}"
    files = {f"{stem}.pom": pom.encode()} | ({f"{stem}.jar": content} if content else {})
    return files | {f"{file}.sha1": hashlib.sha1(data).hexdigest().encode() for file, data in files.items()}


def _manifest(crate: Crate, *more: str) -> Files:
    lines = ("Manifest-Version: 1.0", f"Implementation-Version: {crate.version}", *more, "")
    return {MANIFEST: "".join(f"{line}\r\n" for line in lines).encode()}


def _sources(folder: str) -> list[Path]:
    return list((tools.PACKAGING / folder).rglob("*.java"))


def _javac(release: int, sources: Iterable[Path], classes: Path, *class_path: Path) -> None:
    # Build tools' jars name files and annotations that they lack, and new JDKs warn of old releases.
    lints = "-Xlint:all,-options,-path,-classfile"
    flags = [
        "--release",
        str(release),
        "-encoding",
        "UTF-8",
        "-proc:none",
        lints,
        "-J-XX:TieredStopAtLevel=1",
    ]
    flags += ["-Werror"] if os.environ.get("CI") else []
    path = os.pathsep.join(map(str, class_path or [classes]))
    tools.run(tools.javac(), *flags, "-cp", path, "-d", classes, *sorted(sources))

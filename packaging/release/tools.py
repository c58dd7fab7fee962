"""The tools that packaging needs. Each is installed below target/packaging when it is first asked for."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGING = ROOT / "packaging"
TOOLS = (ROOT / "target" / "packaging").resolve()

RUST = "1.96.0"
# Standard libraries that come built: two for type checks, and one that playground/build can use.
PREBUILT = ("aarch64-apple-darwin", "x86_64-pc-windows-msvc", "wasm32-unknown-unknown")


class Failure(Exception):
    """A reason to stop that needs no traceback."""


def run(*command: str | Path, env: Mapping[str, str] | None = None) -> str:
    """Runs a command in the project's root, and gives its standard output."""
    return _run(command, env, subprocess.PIPE)


def show(*command: str | Path, env: Mapping[str, str] | None = None) -> None:
    """The same for a command whose output is for the user."""
    _run(command, env, None)


def environment(changes: Mapping[str, str]) -> dict[str, str]:
    return {**os.environ, **changes}


def _run(command: Sequence[str | Path], env: Mapping[str, str] | None, stdout: int | None) -> str:
    try:
        done = subprocess.run(command, cwd=ROOT, env=environment(env or {}), stdout=stdout, encoding="utf-8")
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode != 0:
        raise Failure(f"{' '.join(map(str, command))} exited with status {done.returncode}")
    return done.stdout


def conda(name: str, proof: str, *arguments: str) -> Path:
    """Installs packages from conda-forge, unless the file `proof` shows that they are there."""
    home = TOOLS / name
    if not (home / proof).exists():
        if not shutil.which("micromamba"):
            raise Failure(f"{name} is installed with micromamba, which is not on PATH")
        run("micromamba", "create", "-q", "-y", "-p", home, "-c", "conda-forge", *arguments)
    return home


def pypi(program: str, *requirements: str) -> Path:
    """Installs packages from PyPI, unless their `program` is there."""
    scripts = TOOLS / "python" / "bin"
    if not (scripts / "pip").exists():
        run(sys.executable, "-m", "venv", scripts.parent)
    if not (scripts / program).exists():
        run(scripts / "pip", "install", "-q", *requirements)
    return scripts / program


def debian(*packages: str) -> None:
    """Installs Debian packages. Only the checks do this, and it takes root."""
    if subprocess.run(["dpkg", "--status", *packages], capture_output=True).returncode != 0:
        run("apt-get", "update", "-qq")
        install = ("apt-get", "install", "-y", "-qq", "--no-install-recommends")
        run(*install, *packages, env={"DEBIAN_FRONTEND": "noninteractive"})


def cross_rust() -> dict[str, str]:
    """The environment for a Rust that has the standard library's source, and so can build for any target."""
    packages = ("rust", "rust-src", *(f"rust-std-{triple}" for triple in PREBUILT))
    home = conda("rust", "lib/rustlib/src", *(f"{package}={RUST}" for package in packages))
    # RUSTC_BOOTSTRAP lets a stable cargo take -Zbuild-std.
    return {"PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}", "RUSTC_BOOTSTRAP": "1"}


def zigbuild() -> Path:
    """Cargo with Zig as the C compiler and linker. Zig is in the same folder."""
    return pypi("cargo-zigbuild", "cargo-zigbuild==0.24.1", "ziglang==0.15.2")


def javac() -> Path:
    """The compiler of JAVA_HOME or on PATH if it has --release, which came with Java 9."""
    home = os.environ.get("JAVA_HOME")
    found = shutil.which("javac", path=str(Path(home, "bin")) if home else None)
    if found and "--release" in subprocess.run([found, "-help"], capture_output=True, text=True).stdout:
        return Path(found)
    return conda("jdk", "bin/javac", "openjdk=17") / "bin" / "javac"


def maven() -> Path:
    """Maven's home."""
    return _home("mvn") or _home("mvn", conda("maven", "bin/mvn", "--no-deps", "maven")) or _unusable("Maven")


def gradle() -> Path:
    """Gradle's home. One on PATH is not used: Debian's, for one, is too old."""
    return _home("gradle", conda("gradle", "bin/gradle", "--no-deps", "gradle=9.3.1")) or _unusable("Gradle")


def _home(program: str, prefix: Path | None = None) -> Path | None:
    found = shutil.which(program, path=prefix and str(prefix / "bin"))
    home = Path(found).resolve().parents[1] if found else None
    return home if home and any(home.glob("lib/*.jar")) else None


def _unusable(tool: str) -> Path:
    raise Failure(f"{tool} in {TOOLS} has no jars; remove its folder to have it installed again")

"""Profile-guided builds: a binary counts its branches in typical work, and the counts guide the others."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from . import platforms, tools
from .platforms import Rust

# Java, Groovy and Kotlin from Gradle's release, whose version is fixed. The benchmark times none of them.
TRAINING_JARS = ("gradle-core-[0-9]*", "ant-[0-9]*", "groovy-[0-9]*", "kotlin-stdlib-*", "javaparser-core-*")

# For each of those jars, in this order. `lib/*` stands for all of Gradle's libraries.
TRAINING_COMMANDS = (
    "jdis --exact --store -o exact.zip in.jar",
    "jasm --store -o exact.jar exact.zip",
    "jdis -o plain.zip in.jar",
    "jasm -o plain.jar plain.zip",
    "jasm --auto=all -cp lib/* -o auto.jar plain.zip",
    "jdis --types -cp lib/* -o types.zip in.jar",
    "jdec -o jcod.zip in.jar",
    "jcoder -o jcod.jar jcod.zip",
    "jdis --exact -d tree in.jar",
    "fmt --check tree",
    "convert -d converted tree",
    "diff in.jar auto.jar",
    "diff --api -cp lib/* in.jar plain.jar",
    "verify in.jar -cp lib/*",
    "link in.jar -cp lib/*",
    "link in.jar -cp lib/* --from-inputs",
    "link in.jar --message-format json",
    "find in.jar --calls java.lang.System.exit",
    "find in.jar --subtypes java.lang.Runnable -cp lib/*",
    "find in.jar --string cache",
)

# Findings, differences and undecided classes are part of the work.
COMPLETED = (0, 1, 3)


def flags_for(rust: Rust) -> list[str]:
    """Trains a profile, and gives the flags with which this Rust uses it."""
    profdata, libraries = _profdata(rust), tools.gradle() / "lib"
    trainer = platforms.compile_trainer(rust)
    profile = rust.target_folder / "classforge.profdata"
    with tempfile.TemporaryDirectory() as scratch:
        _train(trainer, libraries, Path(scratch))
        tools.run(profdata, "merge", "-o", profile, *Path(scratch).glob("*.profraw"))
    # A function that differs between targets is compiled without its counts, which needs no warning.
    return [f"-Cprofile-use={profile}", "-Cllvm-args=-no-pgo-warn-mismatch"]


def _train(trainer: Path, libraries: Path, scratch: Path) -> None:
    for number, pattern in enumerate(TRAINING_JARS):
        folder = scratch / str(number)
        folder.mkdir()
        (jar,) = libraries.glob(pattern)
        shutil.copy(jar, folder / "in.jar")
        for command in TRAINING_COMMANDS:
            _count(trainer, command, libraries, folder)


def _count(trainer: Path, command: str, libraries: Path, folder: Path) -> None:
    """Runs a command in `folder`, and adds its counts to a file beside that."""
    words = [str(libraries / "*") if word == "lib/*" else word for word in command.split()]
    env = tools.environment(
        {
            "LLVM_PROFILE_FILE": str(folder.parent / "%m.profraw"),
            "JAVA_HOME": str(tools.javac().resolve().parents[1]),
        }
    )
    # On several threads, counts would be lost.
    done = subprocess.run([trainer, *words, "-j", "1"], cwd=folder, env=env, capture_output=True)
    if done.returncode not in COMPLETED or not _has_output(words, folder):
        messages = done.stderr.decode(errors="replace")[-2000:]
        raise tools.Failure(f"in training, `{command}` exited with status {done.returncode}:\n{messages}")


def _has_output(words: list[str], folder: Path) -> bool:
    outputs = (words[index + 1] for index, word in enumerate(words) if word in ("-o", "-d"))
    return all((folder / output).exists() for output in outputs)


def _profdata(rust: Rust) -> Path:
    """LLVM's tool for profiles, which must be as new as the compiler's LLVM. rustup may have installed it."""
    if found := shutil.which("llvm-profdata", path=rust.host_libraries().with_name("bin")):
        return Path(found)
    version = re.sub(r"\.\d+$", "", rust.describe("LLVM version"))
    return tools.conda(f"llvm-{version}", "bin/llvm-profdata", f"llvm-tools={version}") / "bin/llvm-profdata"

#!/usr/bin/env python3
"""Times classforge and its peers on the same work, checks the output, and prints Markdown.

The peers come from the environment, and each may be absent:
  KRAKATAU   the krak2 binary
  ASMTOOLS9  the jar of AsmTools 9.1
  ASMTOOLS7  the jar of AsmTools 7.0
  ASM        a jar with all of ASM
  JDK_25     the home of a JDK 25
  SPARK      the folder of Spark's jars
The classes, javap and jdeps are those of JAVA_HOME, or of the java on PATH.

Without --dist or --binary, it first runs packaging/build, and makes the plain build.
"""

import argparse
import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import corpus
from application import spark
from base import base, scale
from growth import growth, limits
from small import api, small
from targets import targets
from workbench import PEERS, Builds, Workbench, find_peers

PROJECT = Path(__file__).resolve().parent.parent
SECTIONS = {each.__name__: each for each in (targets, base, spark, small, api, scale, growth, limits)}


def parse_arguments() -> argparse.Namespace:
    def absolute(name: str) -> Path:
        return Path(name).resolve()

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all"
    )
    timed = parser.add_mutually_exclusive_group()
    timed.add_argument("--dist", type=absolute, metavar="DIR", help="time what packaging/build wrote there")
    timed.add_argument("--binary", type=absolute, metavar="FILE", help="time this binary, and no jar")
    parser.add_argument("--plain", type=absolute, metavar="FILE", help="a plain build, to time beside it")
    parser.add_argument("--runs", type=int, default=3, help="how many runs each median is taken from")
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="for a trial: every Nth class or jar"
    )
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no such section: {', '.join(unknown)}")
    return args


def find_builds(args: argparse.Namespace, scratch: Path) -> Builds:
    if args.binary:
        return Builds(args.binary, args.plain)
    if args.dist:
        return packaged(args.dist, args.plain, scratch)
    subprocess.run([PROJECT / "packaging/build"], stdout=sys.stderr, check=True)
    cargo = ["cargo", "build", "--release", "--locked", "--bins", "--example=inflate"]
    subprocess.run(cargo, cwd=PROJECT, check=True)
    plain = PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "classforge"
    return packaged(PROJECT / "target/dist", args.plain or plain, scratch)


def packaged(dist: Path, plain: Path | None, scratch: Path) -> Builds:
    """The binary comes out of the jar, so the two are the same build."""
    jar, binary = dist / "classforge.jar", scratch / "classforge"
    with zipfile.ZipFile(jar) as archive:
        binary.write_bytes(archive.read(f"classforge/bin/linux-{platform.machine()}"))
    binary.chmod(0o755)
    return Builds(binary, plain, jar)


def main() -> None:
    args, peers, jdk = parse_arguments(), find_peers(), corpus.find_jdk().resolve()
    with tempfile.TemporaryDirectory(prefix="classforge-bench-") as scratch:
        builds = find_builds(args, Path(scratch))
        os.environ |= {"JAVA_HOME": str(jdk), "CLASSFORGE_CACHE": str(Path(scratch, "cache"))}
        print(f"From one run on {os.cpu_count()} cores, with {jdk.name}; rounds: {args.runs}.")
        if absent := [name for variable, name in PEERS.items() if variable not in peers]:
            print(f"Absent: {', '.join(absent)}.")
        with contextlib.chdir(scratch):
            bench = Workbench(builds, peers, jdk, args.runs, args.every)
            for name in args.sections or SECTIONS:
                started = time.monotonic()
                SECTIONS[name](bench)
                print(f"({name} took {time.monotonic() - started:.0f} s)", file=sys.stderr)


if __name__ == "__main__":
    main()

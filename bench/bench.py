#!/usr/bin/env python3
"""Times classforge and its peers on the same work, checks the output, and prints Markdown tables.

The peers come from the environment, and each may be absent:
  KRAKATAU        the krak2 binary
  ASMTOOLS9       the jar of AsmTools 9.1
  ASMTOOLS7       the jar of AsmTools 7.0
  ASM             a jar with all of ASM
  JDK_25          the home of a JDK 25
  SPARK           the folder of Spark's jars
  CLASSFORGE_JAR  the jar that packaging/build writes
The classes, javap and jdeps are those of JAVA_HOME, or of the java on PATH.
"""

import argparse
import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

import corpus
from application import spark
from base import analysis, exact, jcod, plain, small, tree
from growth import limits, scale, shapes
from workbench import Workbench, find_peers

PROJECT = Path(__file__).resolve().parent.parent
SECTIONS = {
    it.__name__: it for it in (exact, jcod, plain, analysis, tree, small, spark, scale, shapes, limits)
}


def build() -> Path:
    subprocess.run(
        ["cargo", "build", "--release", "--locked", "--bins", "--example=inflate"], cwd=PROJECT, check=True
    )
    return PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / "classforge"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default: all"
    )
    parser.add_argument("--binary", type=Path, help="with examples/inflate beside it; default: build both")
    parser.add_argument("--runs", type=int, default=5, help="how many runs each median is taken from")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth class, for a trial")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no such section: {', '.join(unknown)}")
    binary, peers, jdk = (args.binary or build()).resolve(), find_peers(), corpus.find_jdk().resolve()
    with tempfile.TemporaryDirectory(prefix="classforge-bench-") as scratch, contextlib.chdir(scratch):
        benchmark = Workbench(binary, peers, jdk, args.runs, args.every)
        print(f"base.jar: {len(benchmark.classes)} classes, {benchmark.size / 1e6:.1f} MB, from {jdk.name}.")
        print(f"{os.cpu_count()} cores; medians of {args.runs} runs, with the range of each ratio.")
        for name in args.sections or SECTIONS:
            SECTIONS[name](benchmark)


if __name__ == "__main__":
    main()

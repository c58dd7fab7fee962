"""The sections on how time and memory grow with the input."""

import re
from collections.abc import Callable
from pathlib import Path

import corpus
from report import duration, heading, megabytes, ratio, require, row
from workbench import Workbench


def scale(bench: Workbench) -> None:
    heading(
        "Ten times java.base", ("Work", "Time", "Growth", "Heap", "Resident", "Heap at 10", "Resident at 10")
    )
    corpus.write_jar(Path("base10.jar"), corpus.jdk_classes(bench.jdk, 10 * bench.size))
    expected = corpus.checksums(Path("base10.jar"))

    def measure(work: str, files: str) -> None:
        jobs = [bench.ours(f"{work} {files.format(times)}") for times in ("", "10")]
        small, large = (megabytes(bench.meter.memory(job)) for job in jobs)
        one, ten = bench.meter.samples(jobs)
        row(f"`{work}`", duration(one), ratio(ten, one), *small, *large)

    for there, back in (("jdis --exact", "jasm"), ("jdec", "jcoder")):
        measure(f"{there} --store", "-o text{0}.zip base{0}.jar")
        measure(f"{back} --store", "-o back{0}.jar text{0}.zip")
        require(corpus.checksums(Path("back10.jar")) == expected, f"{back} changed a class")
    measure("diff", "base{0}.jar back{0}.jar")
    Path("text10.zip").unlink()


def shapes(bench: Workbench) -> None:
    heading("Ten times as many", ("Work", "Of", "Time", "At 10 times", "Growth"))
    cases: list[tuple[str, str, int, Callable[[int], str]]] = [
        ("patch -o {0}.new.jar {0}.jar {0}.jasm", "classes", 300, corpus.many_classes),
        ("jdis --types -o {0}.types.jasm {0}.jar", "methods", 2000, corpus.many_methods),
        ("link {0}.jar", "superclasses", 300, corpus.deep_hierarchy),
        ("verify {0}.jar", "superclasses", 300, corpus.deep_hierarchy),
    ]
    for work, noun, count, source in cases:
        for name, size in (("few", count), ("many", 10 * count)):
            Path(f"{name}.jasm").write_text(source(size))
            bench.meter.run(bench.ours(f"jasm --auto -o {name}.jar {name}.jasm"))
        few, many = bench.meter.samples([bench.ours(work.format(name)) for name in ("few", "many")])
        row(f"`{short(work)}`", f"{count} {noun}", duration(few), duration(many), ratio(many, few))
    heading("One large source", ("Work", "Source", "Heap", "Resident"))
    Path("large.jasm").write_text(corpus.many_classes(50_000_000 // len(corpus.many_classes(1))))
    memory = bench.meter.memory(bench.ours("jasm -o large.jar large.jasm"))
    row("`jasm`", f"{Path('large.jasm').stat().st_size / 1e6:.0f} MB", *megabytes(memory))
    require(Path("large.jar").exists(), "large.jasm gave no jar")


def limits(bench: Workbench) -> None:
    heading("One class at the format's limits", ("Work", "A quarter", "All of it", "Growth (4 is linear)"))
    sizes = {"quarter": 0.25, "whole": 1.0}
    for name, share in sizes.items():
        Path(f"{name}.jasm").write_text(corpus.huge_class(share))
        Path("edited.jasm").write_text(corpus.huge_class(share).replace("iinc 0, 1", "iinc 0, 2"))
        bench.meter.run(bench.ours(f"jasm --auto -o {name}.edited.class edited.jasm"))
    for work in (
        "jasm --auto -o {0}.class {0}.jasm",
        "jdis -o {0}.plain.jasm {0}.class",
        "jdis --types -o {0}.types.jasm {0}.class",
        "jdis --exact -o {0}.exact.jasm {0}.class",
        "jasm -o {0}.exact.class {0}.exact.jasm",
        "jdec -o {0}.jcod {0}.class",
        "jcoder -o {0}.jcod.class {0}.jcod",
        "jasml -d -o --out {0} {0}.class",
        "verify {0}.class",
        "diff {0}.class {0}.edited.class",
        "cfg --method m0 {0}.class",
        "fmt --check {0}.plain.jasm",
        "patch -o {0}.patched.class {0}.class {0}.plain.jasm",
    ):
        status = int(work.startswith("diff"))
        quarter, whole = bench.meter.samples([bench.ours(work.format(name), (status,)) for name in sizes])
        row(f"`{short(work)}`", duration(quarter), duration(whole), ratio(whole, quarter))
    for copy in ("whole.exact.class", "whole.jcod.class"):
        require(Path(copy).read_bytes() == Path("whole.class").read_bytes(), f"{copy} differs")


def short(work: str) -> str:
    return re.split(" -o| {", work)[0]

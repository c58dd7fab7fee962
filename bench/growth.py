"""The sections on how the cost of each command, and of each report format, grows with its input."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import sources
from measure import Job
from report import Table, duration, heading, median_ratio, megabytes, ratio, yes_or_no
from workbench import Workbench, on_one_thread, says

MOST_GROWTH = 12
FORMATS = ("human", "short", "json")
WITH_SARIF = (*FORMATS, "sarif")


@dataclass(frozen=True)
class Work:
    """In `arguments`, `{0}` is the stem of the input's files. In `proof`, `{0}` is the last item's number."""

    arguments: str
    status: int = 0
    proof: str = ""  # what it must print; a command that writes a file need print nothing
    formats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Shape:
    """An input that grows in one way. It is written to `{0}.jasm`, and assembled to `{0}.jar`."""

    noun: str
    count: int
    source: Callable[[int], str]
    works: tuple[Work, ...]
    # More files, each with its suffix and the text for a count.
    others: tuple[tuple[str, Callable[[int], str]], ...] = ()
    # Folders with a source for each item, each with its suffix and the text for an item's number.
    folders: tuple[tuple[str, Callable[[int], str]], ...] = ()


SHAPES = (
    Shape(
        "classes",
        500,
        sources.many_classes,
        (
            Work("jasm -o {0}.new.jar {0}.jasm"),
            Work("jasm --auto=all -o {0}.new.jar {0}.jasm"),
            Work("jdis -o {0}.plain.jasm {0}.jar"),
            Work("jdis --exact -o {0}.exact.jasm {0}.jar"),
            Work("jdis --types -o {0}.types.jasm {0}.jar"),
            Work("jdec -o {0}.jcod {0}.jar"),
            Work("jcoder -o {0}.new.jar {0}.jcod"),
            Work("jasml -d --out {0}.jasml.zip {0}.jar"),
            Work("jasml -c --out {0}.jasml.jar {0}.jasml.zip"),
            Work("convert -o {0}.short.jasm {0}.jcod"),
            Work("fmt --check {0}.exact.jasm"),
            Work("verify {0}.jar"),
            Work("link {0}.jar"),
            Work("diff {0}.jar {0}.new.jar"),
            Work("patch -o {0}.patched.jar {0}.jar {0}.plain.jasm"),
        ),
    ),
    Shape(
        "methods",
        4000,
        sources.many_methods,
        (
            Work("jasm --auto -o {0}.new.jar {0}.jasm"),
            Work("jasm -o {0}.new.jar {0}.j"),
            Work("jdis --types -o {0}.types.jasm {0}.jar"),
            Work("convert -o {0}.short.jasm {0}.jasm"),
            Work("verify {0}.jar"),
        ),
        others=((".j", sources.jasmin_methods),),
    ),
    Shape("blocks", 400, sources.long_method, (Work("cfg --method m {0}.jar", proof="ifeq"),)),
    Shape(
        "methods", 300, sources.one_bad_method, (Work("reduce --same-verdict -q -o {0}.less.jasm {0}.jar"),)
    ),
    Shape("values", 100_000, sources.annotation_array, (Work("jasm -o {0}.new.jar {0}.jasm"),)),
    Shape("raw attributes", 3000, sources.attributes_among_rows, (Work("jasm -o {0}.new.jar {0}.jasm"),)),
    Shape("interfaces of one class", 1000, sources.rival_interfaces, (Work("link {0}.jar"),)),
    Shape(
        "superclasses",
        300,
        sources.instantiated_hierarchy,
        (
            Work("verify {0}.jar"),
            Work("link {0}.jar"),
            Work("link --from Start {0}.jar"),
            Work("find --subtypes D0 {0}.jar", proof="D{0}"),
        ),
    ),
    Shape(
        "overriding subclasses",
        300,
        sources.overriding_hierarchy,
        (
            Work("find --calls D1*.m {0}.jar", proof="D10"),
            Work("find --calls Absent.m {0}.jar", 1),
            Work("find --calls java.lang.Object.m --overrides {0}.jar", 1),
            Work("find --calls R*.m --overrides {0}.jar", proof="D{0}"),
        ),
    ),
    Shape(
        "blocks for one class",
        300,
        sources.many_methods,
        (Work("patch -o {0}.patched.jar {0}.jar {0}.blocks.jasm", proof="m{0}"),),
        others=((".blocks.jasm", sources.one_block_for_each_method),),
    ),
    Shape(
        "sources for one class",
        300,
        sources.many_methods,
        (Work("patch -o {0}.patched.jar {0}.jar {0}.fixes/*.jasm", proof="m{0}"),),
        folders=((".fixes", sources.block_for_method),),
    ),
    Shape(
        "sources that pin constants and add a member",
        300,
        sources.many_methods,
        (Work("patch -o {0}.patched.jar {0}.jar {0}.fixes/*.jasm", proof="added{0}"),),
        folders=((".fixes", sources.block_with_pins),),
    ),
    Shape("calls in a chain", 1000, sources.call_chain, (Work("link --from L0 {0}.jar", 1, "L{0}"),)),
    Shape(
        "rejected classes",
        1000,
        sources.rejected_classes,
        (
            Work("jasm --verify --nowrite {0}.jasm", 1, "wrong-type", FORMATS),
            Work("verify {0}.jar", 1, "C0", WITH_SARIF),
        ),
    ),
    Shape(
        "missing members",
        1000,
        sources.missing_members,
        (
            Work("link {0}.jar", 1, "Library.gone", WITH_SARIF),
            Work("link --write-baseline {0}.txt {0}.jar"),
            Work("link --baseline {0}.txt {0}.jar"),
        ),
    ),
    Shape(
        "missing classes",
        1000,
        sources.missing_classes,
        (
            Work("link {0}.jar", 1, "absent", WITH_SARIF),
            Work("link --baseline {0}.patterns {0}.jar"),
            Work("find --calls *.f {0}.jar", 0, "absent{0}", FORMATS),
        ),
        others=((".patterns", sources.baseline_patterns),),
    ),
    Shape(
        "changed methods",
        1000,
        sources.public_methods,
        (
            Work("jasm --auto -o {0}.renamed.jar {0}.renamed.jasm"),
            Work("diff {0}.jar {0}.renamed.jar", 1, "Api", FORMATS),
            Work("diff --api {0}.jar {0}.renamed.jar", 1, "m{0}", WITH_SARIF),
            Work("patch @{0}.removals -o {0}.patched.jar {0}.jar"),
        ),
        others=(
            (".renamed.jasm", lambda count: sources.public_methods(count, "renamed")),
            (".removals", lambda count: "".join(f"--remove Api.m{n}\n" for n in range(count))),
        ),
    ),
)


def growth(bench: Workbench) -> None:
    heading("Ten times as many")
    table = Table("Work", "Of", "CPU time", "At 10 times", "Growth", f"At most {MOST_GROWTH}")
    for number, shape in enumerate(SHAPES):
        counts = {f"few{number}": shape.count, f"many{number}": 10 * shape.count}
        for stem, count in counts.items():
            write_inputs(bench, shape, stem, count)
        for work in each_format(shape.works):
            if not bench.supports(work.arguments):
                continue
            few, many = bench.meter.samples(
                [job_of(bench, work, stem, count) for stem, count in counts.items()]
            )
            is_linear = median_ratio(many.cpu, few.cpu) <= MOST_GROWTH
            cells = duration(few.cpu), duration(many.cpu), ratio(many.cpu, few.cpu), yes_or_no(is_linear)
            table.add(label(work.arguments), f"{shape.count:,} {shape.noun}", *cells)
    table.print()
    large_sources(bench)


def write_inputs(bench: Workbench, shape: Shape, stem: str, count: int) -> None:
    for suffix, text in ((".jasm", shape.source), *shape.others):
        Path(stem + suffix).write_text(text(count))
    for suffix, text in shape.folders:
        Path(stem + suffix).mkdir()
        for number in range(count):
            Path(stem + suffix, f"{number}.jasm").write_text(text(number))
    bench.prepare(f"jasm --auto -o {stem}.jar {stem}.jasm")


def each_format(works: tuple[Work, ...]) -> Iterator[Work]:
    for work in works:
        if not work.formats:
            yield work
        for name in work.formats:
            yield replace(work, arguments=f"{work.arguments} --message-format {name}")


def job_of(bench: Workbench, work: Work, stem: str, count: int) -> Job:
    job = bench.ours(work.arguments.format(stem), says(work.proof.format(count - 1)), (work.status,))
    command = work.arguments.split()[0]
    return on_one_thread(job) if bench.supports(f"{command} --jobs") else job


def label(arguments: str) -> str:
    """A command without its files."""
    command = re.sub(r" (-o |--out )?\{0\}\S*", "", arguments).replace("@{0}.removals", "--remove")
    return f"`{command}`, Jasmin" if arguments.endswith(".j") else f"`{command}`"


def large_sources(bench: Workbench) -> None:
    table = Table("One large source for `jasm`", "Size", "Heap", "Resident")
    count = 50_000_000 // len(sources.many_classes(1))
    for name, text in (
        ("Many classes", sources.many_classes(count)),
        ("One annotation", sources.annotation_array(2_000_000)),
    ):
        Path("large.jasm").write_text(text)
        memory = bench.meter.memory(bench.ours("jasm -o large.jar large.jasm"))
        table.add(name, f"{len(text) / 1e6:.0f} MB", *megabytes(memory))
    table.print()


def limits(bench: Workbench) -> None:
    heading("One class at the format's limits")
    table = Table("Work", "A quarter of it", "All of it", "Growth (4 is linear)")
    sizes = {"quarter": 0.25, "whole": 1.0}
    for name, share in sizes.items():
        Path(f"{name}.jasm").write_text(sources.huge_class(share))
        Path("edited.jasm").write_text(sources.huge_class(share).replace("iinc 0, 1", "iinc 0, 2"))
        bench.prepare(f"jasm --auto -o {name}.edited.class edited.jasm")
    for work in (
        Work("jasm --auto -o {0}.class {0}.jasm"),
        Work("jdis -o {0}.plain.jasm {0}.class"),
        Work("jdis --types -o {0}.types.jasm {0}.class"),
        Work("jdis --exact -o {0}.exact.jasm {0}.class"),
        Work("jasm -o {0}.exact.class {0}.exact.jasm"),
        Work("jdec -o {0}.jcod {0}.class"),
        Work("jcoder -o {0}.jcod.class {0}.jcod"),
        Work("jasml -d --out {0}.jasml.zip {0}.class"),
        Work("verify {0}.class"),
        Work("diff {0}.class {0}.edited.class", 1, "iinc"),
        Work("cfg --method m0 {0}.class", proof="iinc"),
        Work("fmt --check {0}.plain.jasm"),
        Work("patch -o {0}.patched.class {0}.class {0}.plain.jasm"),
    ):
        quarter, whole = bench.meter.samples([job_of(bench, work, name, 0) for name in sizes])
        table.add(
            label(work.arguments), duration(quarter.cpu), duration(whole.cpu), ratio(whole.cpu, quarter.cpu)
        )
    for copy in ("whole.exact.class", "whole.jcod.class"):
        if Path(copy).read_bytes() != Path("whole.class").read_bytes():
            raise SystemExit(f"Wrong output: {copy} differs")
    table.print()

"""The section on the ratios that the project aims at."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import corpus
from application import Spark
from measure import Job, Times
from report import Table, duration, heading, median_ratio, megabytes, paragraph, ratio, yes_or_no
from workbench import Peer, Workbench, has_classes_of, has_each_class, is_silent, on_one_thread

# The rows against a peer are quick, and vary most.
PEER_REPEAT = 2

# What the large jar needs. Indexing all of Spark's jars would add to the commands that take a class path.
LIBRARIES = "libraries/scala-*:libraries/jline*"


@dataclass(frozen=True)
class Seconds:
    """The CPU time of each run of some work, with the binary and with the plain build."""

    binary: list[float]
    plain: list[float]

    def __add__(self, other: "Seconds") -> "Seconds":
        def sums(first: list[float], second: list[float]) -> list[float]:
            return [one + another for one, another in zip(first, second, strict=True)]

        return Seconds(sums(self.binary, other.binary), sums(self.plain, other.plain))


def targets(bench: Workbench) -> None:
    heading("Targets")
    application = Spark(bench) if "SPARK" in bench.peers else None
    against_peers(bench, application)
    if application is None:
        return
    paragraph("CPU time on one thread, against other work of the same binary:")
    table = Table("Work", "CPU time", "Against", "Its time", "Times as long", "Plain build", "Target", "Met")
    on_spark(bench, application, table)
    (large_jar,) = Path("spark").glob("scala-compiler-*")
    on_large_jar(bench, large_jar, table)
    table.print()
    memory_on_spark(bench, application)


def against_peers(bench: Workbench, application: Spark | None) -> None:
    paragraph("Wall time on all cores, against a peer:")
    table = Table("Work", "Time", "Against", "Its time", "Times as fast", "Plain build", "Target", "Met")

    def add(work: str, job: Job, peers: Sequence[Peer], target: float) -> None:
        for peer in peers:
            jobs = [peer.job, job, *bench.in_plain_build(job)]
            samples = bench.meter.samples(jobs, PEER_REPEAT, warm=True)
            theirs, ours, *plain = (times.wall for times in samples)
            ratios = ratio(theirs, ours), ratio(theirs, plain[0]) if plain else ""
            is_met = median_ratio(theirs, ours) >= target
            table.add(
                work, duration(ours), peer.name, duration(theirs), *ratios, f"{target}", yes_or_no(is_met)
            )

    there = bench.ours(
        "jdis --exact --store -o exact.zip base.jar", has_each_class("exact.zip", ".jasm", "base.jar")
    )
    add("`jdis --exact --store` of `java.base`", there, bench.krakatau("dis -r --out k.zip base.jar"), 8)
    back = bench.ours("jasm --store -o exact.jar exact.zip", has_classes_of("exact.jar", "base.jar"))
    add("`jasm --store` of that text", back, bench.krakatau("asm --out k.jar k.zip"), 23)
    if application is not None:
        add("`link` of Spark's `hive-*` jars", application.link_hive(), [application.jdeps_hive()], 2.5)
    table.print()


def on_spark(bench: Workbench, application: Spark, table: Table) -> None:
    jobs = (application.find_calls(), application.verify(), application.link(), application.find_subtypes())
    calls, verify, link, subtypes = cpu_times(bench, jobs)
    add_cost(table, "`verify` of Spark", verify, "`find --calls`", calls, 3.2)
    add_cost(table, "`link` of Spark", link, "`find --calls`", calls, 5)
    add_cost(table, "`find --subtypes` on Spark", subtypes, "`find --calls`", calls, 1.2)


def on_large_jar(bench: Workbench, original: Path, table: Table) -> None:
    jar = Path("classes-only.jar")
    corpus.write_jar(jar, list(corpus.classes_in(original).items())[:: bench.every])
    # `fmt` takes no archive. So all that read the text get a folder, and all results go into archives.
    bench.prepare(f"jdis --exact -d large {jar}")

    def text_job(command: str, output: str, source: str | Path) -> Job:
        return bench.ours(f"{command} --store -o {output} {source}", has_each_class(output, ".jasm", jar))

    jdis, types, jasm, auto, fmt, convert = cpu_times(
        bench,
        [
            text_job("jdis --exact", "large.zip", jar),
            text_job(f"jdis --types -cp {LIBRARIES}", "types.zip", jar),
            bench.ours("jasm --store -o large.jar large", has_classes_of("large.jar", jar)),
            bench.ours(f"jasm --auto=all -cp {LIBRARIES} --store -o auto.jar large"),
            bench.ours("fmt --check large", is_silent),
            text_job(f"convert -cp {LIBRARIES}", "converted.zip", "large"),
        ],
    )
    bench.meter.run(bench.ours(f"verify -cp {LIBRARIES} auto.jar", is_silent))
    bench.prepare("jasm -o types.jar types.zip")
    bench.prepare(f"diff --ignore debug {jar} types.jar")
    bench.prepare(f"jasm -cp {LIBRARIES} -o converted.jar converted.zip")
    bench.prepare(f"diff --ignore debug,frames {jar} converted.jar")

    add_cost(
        table, "`convert` of `scala-compiler`'s exact text", convert, "`jdis` plus `jasm`", jdis + jasm, 3
    )
    add_cost(table, "`fmt --check` of that text", fmt, "`jasm`", jasm, 1)
    add_cost(table, "`jasm --auto=all` of that text", auto, "`jasm`", jasm, 2)
    add_cost(table, "`jdis --types` of that jar", types, "`jdis --exact`", jdis, 2.5)


def memory_on_spark(bench: Workbench, application: Spark) -> None:
    paragraph("Memory on all cores:")
    table = Table("Work", "Heap", "Resident", "Target", "Met")
    for work, job, target in (
        ("`link` of Spark", application.link(), 300),
        ("`find --subtypes` on Spark", application.find_subtypes(), 150),
    ):
        if memory := bench.meter.memory(job):
            table.add(work, *megabytes(memory), f"{target} MB", yes_or_no(memory.resident <= target))
    table.print()


def cpu_times(bench: Workbench, jobs: Sequence[Job]) -> list[Seconds]:
    """The plain build runs first in each round, so that the files which are left are the binary's."""
    own = [on_one_thread(job) for job in jobs]
    plain = [each for job in own for each in bench.in_plain_build(job)]
    samples = bench.meter.samples([*plain, *own])
    of_plain = samples[: len(plain)] or [Times() for _ in own]
    return [Seconds(ours.cpu, other.cpu) for ours, other in zip(samples[len(plain) :], of_plain, strict=True)]


def add_cost(table: Table, work: str, cost: Seconds, against: str, unit: Seconds, target: float) -> None:
    ratios = ratio(cost.binary, unit.binary), ratio(cost.plain, unit.plain) if cost.plain else ""
    is_met = median_ratio(cost.binary, unit.binary) <= target
    table.add(
        work, duration(cost.binary), against, duration(unit.binary), *ratios, f"{target}", yes_or_no(is_met)
    )

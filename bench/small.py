"""The sections on one small file, and on the jar's Java API."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

import sources
from measure import Job
from report import Table, duration, heading, ratio
from workbench import Peer, Workbench, is_silent, says

REPEAT = 20
JVM_RUNS = 15


def small(bench: Workbench) -> None:
    heading("One small file")
    table = Table("Work", "Time", "Plain build", "Peer", "Peer's time", "Ratio")
    Path("Hello.jasm").write_text(sources.HELLO_JASM)
    bench.prepare("jasm -o Hello.class Hello.jasm")
    expected = Path("Hello.class").read_bytes()

    def assembly(*program: str | Path, runs: int | None = None) -> Job:
        return Job(
            [*program, "jasm", "-d", "small", "Hello.jasm"],
            Path("small"),
            output_is_folder=True,
            most_runs=runs,
            check=lambda _: Path("small/Hello.class").read_bytes() == expected,
        )

    def add(work: str, job: Job, plain_jobs: Sequence[Job], peers: Sequence[Peer]) -> None:
        ours, *others = bench.meter.samples([job, *plain_jobs, *(peer.job for peer in peers)], REPEAT)
        plain = duration(others.pop(0).wall) if plain_jobs else ""
        cells = (f"`{work}`", duration(ours.wall), plain)
        for peer, times in zip(peers, others, strict=True):
            table.add(*cells, peer.name, duration(times.wall), ratio(times.wall, ours.wall))
        if not peers:
            table.add(*cells, "", "", "")

    for peer in bench.krakatau("dis --out Hello.j Hello.class"):
        bench.meter.run(peer.job)
    asmtools = bench.asmtools("ASMTOOLS9", "jasm", "small9", [Path("Hello.jasm")], runs=JVM_RUNS)
    jasm = assembly(bench.builds.binary)
    krakatau = bench.krakatau("asm --out Hello.k.class Hello.j")
    add("jasm Hello.jasm", jasm, bench.in_plain_build(jasm), krakatau + asmtools)

    java = bench.jdk / "bin" / "java"
    hello = Peer("`java Hello`", Job([java, "-cp", ".", "Hello"], most_runs=JVM_RUNS, check=says("Hello")))
    verify = bench.ours("verify Hello.class", is_silent)
    add("verify Hello.class", verify, bench.in_plain_build(verify), [hello])
    if bench.builds.jar:
        through_jar = assembly(java, "-jar", bench.builds.jar, runs=JVM_RUNS)
        add("java -jar classforge.jar jasm Hello.jasm", through_jar, [], asmtools)
    table.print()


def api(bench: Workbench) -> None:
    """JavaApi.java prints a line for each of these calls, with the seconds of each run."""
    if not bench.builds.jar:
        return
    heading("The jar's Java API")
    Path("Hello.jasm").write_text(sources.HELLO_JASM)
    Path("Many.jasm").write_text(sources.many_classes(2000))
    bench.prepare("jasm -o Hello.class Hello.jasm")
    bench.prepare("jasm --auto -o many.jar Many.jasm")
    same_work = {
        "`assemble`, one class": "jasm --store -o one.jar Hello.jasm",
        "`disassemble`, one class": "jdis Hello.class",
        "`verify`, one class": "verify Hello.class",
        "`assemble`, 2,000 classes": "jasm --auto --store -o all.jar Many.jasm",
        "`verify`, 2,000 classes": "verify many.jar",
    }
    tools, source = bench.jdk / "bin", Path(__file__).with_name("JavaApi.java")
    subprocess.run([tools / "javac", "-cp", bench.builds.jar, "-d", "api", source], check=True)
    class_path = f"api{os.pathsep}{bench.builds.jar}"
    bench.meter.run(Job([tools / "java", "-cp", class_path, "JavaApi", "Hello.jasm", "Many.jasm"]))
    calls = [[float(word) for word in line.split()] for line in bench.meter.printed().splitlines()]
    table = Table("Call, in a running JVM", "Time", "The command's time")
    for (call, arguments), seconds in zip(same_work.items(), calls, strict=True):
        (times,) = bench.meter.samples([bench.ours(arguments)], repeat=3)
        table.add(call, duration(seconds), duration(times.wall))
    table.print()
